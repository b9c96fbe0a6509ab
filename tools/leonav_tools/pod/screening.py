"""Finds in a fit's residuals the slips and outliers that the filter let through."""

import numpy as np

from leonav_tools.compute.groups import largest
from leonav_tools.estimation.equations import Fit, robust_sigma
from leonav_tools.estimation.outliers import LIMIT_SIGMAS, spikes_and_slips
from leonav_tools.pod.ranges import Ranges
from leonav_tools.pod.tracking import Tracking
from onboard.arrays import Flags, Floats, Integers

# Half the step of a slip of one cycle on both bands.
_SMALLEST_SLIP_M = 0.05


def screen(tracking: Tracking, ranges: Ranges, fit: Fit, code_factor: float) -> int:
    """Drops outliers and splits arcs. Returns how many it found.

    A fault shows on the other satellites too, so only an epoch's worst is taken in one round.
    `code_factor` is how much wider the codes' sigmas were made than their noise.
    """
    scores = code_factor * fit.scores(ranges.code_rows)
    wrong_codes = _worst(tracking.owners[ranges.codes], scores)
    tracking.has_code[ranges.codes[wrong_codes]] = False
    return len(wrong_codes) + (_screen_phases(tracking, ranges, fit) if len(ranges.phases) else 0)


def _screen_phases(tracking: Tracking, ranges: Ranges, fit: Fit) -> int:
    phases, epochs = ranges.phases, tracking.owners[ranges.phases]
    steps_m = np.diff(ranges.whole_residuals_m(fit), prepend=0) * ranges.continues
    scores = steps_m / np.sqrt(ranges.step_variances_m2(fit))
    stepped = _worst(epochs, scores, np.abs(steps_m) > _SMALLEST_SLIP_M)
    spikes, slips = spikes_and_slips(steps_m, stepped)

    arcs, scores = tracking.arcs[phases], fit.scores(ranges.phase_rows)
    outliers = _worst(epochs, scores)
    outliers = np.union1d(spikes, outliers[~np.isin(arcs[outliers], arcs[stepped])])
    tracking.has_phase[phases[outliers]] = False
    tracking.split(phases[slips])
    return len(slips) + len(outliers)


def _worst(epochs: Integers, scores: Floats, is_candidate: Flags | bool = True) -> Integers:
    sizes, usual = np.abs(scores) * is_candidate, max(robust_sigma(scores), 1)
    return largest(epochs, np.where(sizes > LIMIT_SIGMAS * usual, sizes, np.nan))
