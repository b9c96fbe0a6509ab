"""Decides whether ambiguities are fixed, and keeps the fixed solution only if it holds up."""

from dataclasses import dataclass, replace

import numpy as np

from hil import InputError, Recording
from leonav_tools.pod.adjustment import Adjustment
from leonav_tools.pod.lanes import Fixing, fix_ambiguities
from leonav_tools.pod.phase_biases import find_phase_biases, has_phase_biases

_LARGEST_RMS_GROWTH = 2.0  # of the phase residuals; more means wrong integers


@dataclass(frozen=True, eq=False)
class FixOutcome:
    fixing: Fixing | None = None  # what was found, even if it is not used
    why_float: str | None = None


def fix_if_possible(
    adjustment: Adjustment, recording: Recording, wanted: bool | None
) -> FixOutcome:
    """With `wanted`, a lack of what fixing needs is an error."""
    if wanted is False:
        return FixOutcome(why_float="fixing is switched off")
    tracking, products = adjustment.tracking, recording.products
    lack = None
    if not tracking.is_iono_free:
        lack = "fixing needs the phases of two frequencies"
    elif not (products.precise and has_phase_biases(products)):
        lack = "no file gives phase biases; add a Bias-SINEX file that has them, or CNES's clocks"
    else:
        biases = find_phase_biases(tracking, products)
        if not np.isfinite(biases.wide_lanes_cycles + biases.phases_m).any():
            lack = "the biases are not for this day and these signals; C/A code also needs P1-C1"
    if lack and wanted:
        raise InputError(f"--fix: {lack}", recording.log.paths[0])
    if lack:
        return FixOutcome(why_float=lack)

    adjustment.phase_biases_m = np.nan_to_num(biases.phases_m)
    order = tracking.along_arcs()[0]
    changes = np.diff(
        np.nan_to_num([biases.phases_m[order], biases.wide_lanes_cycles[order]], nan=1e3)
    )
    tracking.split(order[1:][np.abs(changes).max(axis=0) > 1e-3])
    equations = adjustment.set_up()
    fit, rows = equations.fit(), adjustment.ranges.phase_rows
    if antenna := adjustment.receiver_antenna:
        delays_m = antenna.band_delays_m(adjustment.on_antenna)
        cycles = biases.wide_lanes_cycles + tracking.wide_lane(*delays_m, *delays_m)
        biases = replace(biases, wide_lanes_cycles=cycles)
    fixing = fix_ambiguities(tracking, biases, adjustment.classes, adjustment.ranges, fit)
    if not fixing.narrow.links:
        return FixOutcome(fixing, "no ambiguity is both known well enough and whole")
    advice = (
        "check that the biases go with the clocks, and give the antennas that those were made with"
    )
    if fixing.wide.is_chance or fixing.narrow.is_chance:
        return FixOutcome(fixing, f"too many ambiguities are not whole; {advice}")
    fixing.constrain(equations, adjustment.ranges, tracking.spans_s()[0])
    if np.std(equations.fit().residuals[rows]) > _LARGEST_RMS_GROWTH * np.std(fit.residuals[rows]):
        return FixOutcome(fixing, f"the whole cycles spoil the fit; {advice}")
    return FixOutcome(fixing)
