"""Makes the last fit, and turns it into the result."""

import numpy as np

from hil import Recording
from leonav_tools.estimation.equations import Fit
from leonav_tools.models.earth import Earth
from leonav_tools.pod.adjustment import Adjustment
from leonav_tools.pod.ambiguity_resolution import FixOutcome
from leonav_tools.pod.orbit_rows import OrbitRows
from leonav_tools.pod.quality_warnings import warn_of_weaknesses
from leonav_tools.pod.result import Arcs, EmpiricalForces, Pattern, PodResult, Residuals
from leonav_tools.pod.settings import PodSettings
from onboard.arrays import Floats, Integers, rms


def make_result(
    adjustment: Adjustment,
    integers: FixOutcome,
    recording: Recording,
    earth: Earth,
    settings: PodSettings,
) -> PodResult:
    tracking, orbit, equations = adjustment.tracking, adjustment.orbit, adjustment.set_up()
    if integers.fixing and not integers.why_float:
        integers.fixing.constrain(equations, adjustment.ranges, tracking.spans_s()[0])
    rows = OrbitRows(adjustment, earth)
    fit, ranges = equations.fit(), adjustment.ranges

    def residuals(observations: Integers, values_m: Floats) -> Residuals:
        order = np.argsort(observations)
        own = observations[order]
        angles_rad = adjustment.off_boresight_rad[own]
        return Residuals(
            tracking.times_ns[own], tracking.satellites[own], angles_rad, values_m[order]
        )

    steering = None
    if orbit:
        dynamics = orbit.dynamics
        steering = EmpiricalForces(
            earth.times_ns(dynamics.empirical_s),
            fit.residuals[dynamics.empirical_rows],
            orbit.sigmas,
            fit.estimates[dynamics.constants],
        )
    phases_m, codes_m = ranges.residuals_m(fit), fit.residuals[ranges.code_rows]
    if tracking.observable == "code":
        phases_m, codes_m = np.zeros(0), phases_m
    result = PodResult(
        rows.solutions(fit),
        "reduced-dynamic" if orbit else "static" if adjustment.is_static else "kinematic",
        recording.config.observable,
        settings,
        residuals(ranges.phases, phases_m),
        residuals(ranges.codes, codes_m),
        1 - len(ranges.mains) / tracking.offered,
        _arcs(adjustment, integers),
        integers,
        steering,
        _spans_ns(earth, orbit.manoeuvres_s()) if orbit else [],
        _antenna(adjustment, fit, recording),
        "radial, along-track, cross-track"
        if recording.config.attitude == "earth-pointing"
        else "body x, y, z",
        _pattern(adjustment),
        tracking.turning,
    )
    warn_of_weaknesses(result, adjustment, fit, recording, earth)
    return result


def _spans_ns(earth: Earth, spans_s: list[tuple[float, float]]) -> list[tuple[int, int]]:
    return [(first, last) for first, last in earth.times_ns(np.round(spans_s)).tolist()]


def _arcs(adjustment: Adjustment, integers: FixOutcome) -> Arcs:
    tracking, fixing = adjustment.tracking, integers.fixing
    rows, continues = tracking.along_arcs()
    rows, (firsts_s, lasts_s) = rows[~continues & tracking.has_phase[rows]], tracking.spans_s()
    numbers, none = tracking.arcs[rows], np.zeros(len(rows), bool)
    return Arcs(
        tracking.satellites[rows],
        tracking.times_ns[rows],
        (lasts_s - firsts_s)[numbers],
        fixing.wide.fixed[numbers] if fixing else none,
        fixing.narrow.fixed[numbers] if fixing else none,
        numbers,
        adjustment.wind_ups_cycles[rows],
    )


def _pattern(adjustment: Adjustment) -> Pattern | None:
    antenna = adjustment.receiver_antenna
    if not antenna or not (antenna.source or antenna.estimate):
        return None
    estimate_rms_m = None
    if antenna.estimate:
        estimate_rms_m = rms(
            antenna.estimate.centre.delays_m(adjustment.on_antenna[adjustment.ranges.phases])
        )
    return Pattern(antenna.name, antenna.model(), antenna.source, estimate_rms_m)


def _antenna(
    adjustment: Adjustment, fit: Fit, recording: Recording
) -> tuple[Floats, Floats] | None:
    if not adjustment.estimates_antenna:
        return None
    config, (x, y, z) = recording.config, recording.config.antenna_body_offset_m
    given_m = np.array([x, y, z])
    if config.attitude == "earth-pointing":
        given_m = np.add(config.antenna_offset_m, [-z, x, -y])
    sigmas_m = np.where(adjustment.antenna < 0, np.nan, np.sqrt(fit.variances[adjustment.antenna]))
    return given_m + fit.of(adjustment.antenna), sigmas_m
