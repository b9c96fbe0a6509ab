"""The last fit, as an orbit with its sigmas and all that a user judges it by."""

from dataclasses import dataclass

import numpy as np

from hil import InputError, Recording
from hil.problems import warn
from leonav_tools.pod.adjustment import Adjustment
from leonav_tools.pod.equations import Fit
from leonav_tools.pod.integers import FixOutcome
from leonav_tools.pod.models.earth import ARCSECOND_RAD, Earth
from leonav_tools.pod.places import Places
from leonav_tools.pod.settings import PodSettings
from onboard import SolutionBlock, Status
from onboard.arrays import Flags, Floats, Integers
from onboard.frames import orbital_axes
from onboard.gps_time import SECOND_NS, describe_span, to_records
from onboard.gravity import FIELD_GM_M3_S2
from onboard.solution import SOLUTION, STATUSES

# A position that is less certain than this, or than ten times the usual, is left out.
LARGEST_SIGMA_M = 0.5
_NOTED_GAP_S = 300.0
_SUSPECT_OFFSET_M, _SUSPECT_SWING_M = 0.05, 0.2


@dataclass(frozen=True, eq=False)
class Residuals:
    times_ns: Integers
    satellites: Integers
    off_boresight_rad: Floats
    values_m: Floats

    @property
    def rms_m(self) -> float:
        return float(np.sqrt(np.sum(self.values_m**2) / max(len(self.values_m), 1)))


@dataclass(frozen=True, eq=False)
class Arcs:
    """Those in use. Where nothing was fixed, all are False."""

    satellites: Integers
    first_times_ns: Integers
    lengths_s: Floats
    has_wide_lane: Flags
    has_narrow_lane: Flags
    numbers: Integers  # their places in the fixing
    first_wind_ups_cycles: Floats


@dataclass(frozen=True, eq=False)
class Steering:
    """The accelerations or pulses: radial, along-track and cross-track."""

    times_ns: Integers
    values: Floats
    sigmas: Floats
    constants_m_s2: Floats


@dataclass(frozen=True, eq=False)
class PodResult:
    orbit: SolutionBlock  # its sigmas are formal, and it has no protection levels
    kind: str  # reduced-dynamic, kinematic or static
    observable: str
    settings: PodSettings
    phases: Residuals  # or GRAPHIC's
    codes: Residuals
    rejected_share: float  # of the phases that the filter had passed
    arcs: Arcs
    integers: FixOutcome
    steering: Steering | None
    manoeuvres_ns: list[tuple[int, int]]  # the stretches that are kinematic for one
    antenna_m: tuple[Floats, Floats] | None  # the estimated offset and its sigmas
    antenna_axes: str


def conclude(
    adjustment: Adjustment,
    integers: FixOutcome,
    recording: Recording,
    earth: Earth,
    settings: PodSettings,
) -> PodResult:
    tracking, orbit, equations = adjustment.tracking, adjustment.orbit, adjustment.set_up()
    if integers.fixing and not integers.why_float:
        integers.fixing.constrain(equations, adjustment.ranges, tracking.spans_s()[0])
    rows = _Rows(adjustment, earth)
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
        steering = Steering(
            earth.times_ns(dynamics.steering_s),
            fit.residuals[dynamics.steering],
            orbit.sigmas,
            fit.estimates[dynamics.constants],
        )
    result = PodResult(
        rows.solutions(fit),
        "reduced-dynamic" if orbit else "static" if adjustment.is_static else "kinematic",
        recording.config.observable,
        settings,
        residuals(ranges.phases, ranges.residuals_m(fit)),
        residuals(ranges.codes, fit.residuals[ranges.code_rows]),
        1 - len(ranges.phases) / tracking.offered,
        _arcs(adjustment, integers),
        integers,
        steering,
        _spans_ns(earth, orbit.manoeuvres_s()) if orbit else [],
        _antenna(adjustment, fit, recording),
        "radial, along-track, cross-track"
        if recording.config.attitude == "earth-pointing"
        else "body x, y, z",
    )
    _warn_of_flaws(result, adjustment, fit, recording, earth)
    return result


class _Rows:
    """The orbit model's rows are at the time tags read as GPS time, and fill the gaps. The others
    are at the instants of their measurements."""

    def __init__(self, adjustment: Adjustment, earth: Earth) -> None:
        self._adjustment, self._earth = adjustment, earth
        epochs, tags_s, orbit = adjustment.epochs, adjustment.tags_s, adjustment.orbit
        self._flown_s = np.zeros(0)
        self._own = np.ones(len(tags_s), bool)
        if orbit:
            step_s, spans_s = np.median(np.diff(tags_s)).round(3), np.diff(tags_s)
            gaps = np.flatnonzero(spans_s > 1.5 * step_s)
            filled = [
                tags_s[gap] + step_s * np.arange(1, round(spans_s[gap] / step_s)) for gap in gaps
            ]
            self._own = ~orbit.dynamics.covers(epochs.seconds)
            # A manoeuvre may lie anywhere in its gap.
            filled = [one for one in filled if orbit.dynamics.covers(one).all()]
            seconds = np.concatenate([tags_s[~self._own], *filled])
            self._flown_s = seconds[orbit.dynamics.covers(seconds)]
        states = np.hstack([epochs.positions_m, epochs.velocities_m_s])
        self._probes = self._probe(adjustment.places, epochs.seconds, states)[self._own]
        if orbit and len(self._flown_s):
            states, parameters, partials = orbit.dynamics.linearise(self._flown_s)
            places = Places(states[:, :3], parameters, partials[:, :3])
            self._probes = np.vstack([self._probes, self._probe(places, self._flown_s, states)])

    def solutions(self, fit: Fit) -> SolutionBlock:
        adjustment, epochs, tracking = (
            self._adjustment,
            self._adjustment.epochs,
            self._adjustment.tracking,
        )
        seconds = np.concatenate([epochs.seconds[self._own], self._flown_s])
        states = np.hstack([adjustment.places.positions_m(fit), epochs.velocities_m_s])[self._own]
        if adjustment.orbit and len(self._flown_s):
            states = np.vstack([states, adjustment.orbit.dynamics.states(fit, self._flown_s)])
        sigmas_m = np.sqrt(fit.row_variances[self._probes].clip(0))
        nearest = np.searchsorted(adjustment.tags_s, self._flown_s).clip(max=len(self._own) - 1)
        owners = np.append(
            np.flatnonzero(self._own),
            np.where(adjustment.tags_s[nearest] == self._flown_s, nearest, -1),
        )
        counts = np.bincount(tracking.owners[tracking.has_phase], minlength=len(self._own))

        records = np.zeros(len(seconds), SOLUTION)
        records["position_m"], records["velocity_m_s"] = states[:, :3], states[:, 3:]
        records["sigma_m"], records["orbital_sigma_m"] = sigmas_m[:, :3], sigmas_m[:, 3:]
        records["satellites"] = np.append(counts, 0)[owners]
        records["clock_m"] = np.append(adjustment.clocks_m(fit), np.nan)[owners]
        records["protection_m"], records["has_velocity"] = np.nan, 1
        records["on_ground"] = adjustment.ground is not None
        measured = STATUSES.index(Status.IONO_FREE if tracking.is_iono_free else Status.GRAPHIC)
        records["status"] = np.where(
            records["satellites"], measured, STATUSES.index(Status.PROPAGATED)
        )
        sizes_m = np.linalg.norm(sigmas_m[:, :3], axis=1)
        usual_m = np.median(sizes_m[records["satellites"] > 0])
        records[~(sizes_m <= np.clip(10 * usual_m, LARGEST_SIGMA_M, 20 * LARGEST_SIGMA_M))] = (
            np.zeros((), SOLUTION)
        )
        records["time"] = to_records(self._earth.times_ns(seconds))
        return SolutionBlock(records.take(np.argsort(seconds)))

    def _probe(self, places: Places, seconds: Floats, states: Floats) -> Integers:
        velocities_m_s = states[:, 3:] * (self._adjustment.ground is None)
        axes = orbital_axes(states[:, :3], velocities_m_s)
        both = np.hstack([np.broadcast_to(np.eye(3), axes.shape), axes])
        return places.probe(self._adjustment.equations, seconds, both)


def _spans_ns(earth: Earth, spans_s: list[tuple[float, float]]) -> list[tuple[int, int]]:
    return [(first, last) for first, last in earth.times_ns(np.round(spans_s)).tolist()]


def _arcs(adjustment: Adjustment, integers: FixOutcome) -> Arcs:
    tracking, fixing = adjustment.tracking, integers.fixing
    rows, goes_on = tracking.along_arcs()
    rows, (firsts_s, lasts_s) = rows[~goes_on], tracking.spans_s()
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


def _warn_of_flaws(
    result: PodResult, adjustment: Adjustment, fit: Fit, recording: Recording, earth: Earth
) -> None:
    source, orbit, solutions = recording.log.paths[0], adjustment.orbit, result.orbit
    if not solutions.solved.any():
        raise InputError("there is too little data: no position is known to ten metres", source)
    times_ns = solutions.times_ns
    measured_ns = times_ns[solutions.solved & ~solutions.propagated]
    for gap in np.flatnonzero(np.diff(measured_ns) > 1.01 * _NOTED_GAP_S * SECOND_NS)[:10]:
        first_ns, last_ns = measured_ns[gap : gap + 2].round(-9).tolist()
        inside = (times_ns > measured_ns[gap]) & (times_ns < measured_ns[gap + 1])
        fate = (
            "the orbit model bridges it"
            if inside.any() and solutions.solved[inside].all()
            else "the orbit has a hole"
        )
        warn(f"there is a gap from {describe_span(first_ns, last_ns)}; {fate}", source)
    for span_ns in result.manoeuvres_ns:
        warn(
            f"a manoeuvre lies within {describe_span(*span_ns)}; the orbit is kinematic there",
            source,
        )
    if orbit is None or result.steering is None:
        return
    if orbit.trusts_pole is False:
        off = np.hypot(*fit.estimates[orbit.dynamics.pole]) / ARCSECOND_RAD
        cause = f'the data put the pole {off:.3f}" from that of the tables'
        if not earth.has_orientation:
            cause = "no table has the Earth's rotation for that day; "
            cause += "add an ERP file, or upgrade astropy-iers-data"
        warn(f"{cause}; the pole is estimated", source)
    # An antenna that is not where it is said to be shows as an acceleration: a constant one, or one
    # that changes if the attitude is wrong. Along the track it cannot be told from drag.
    motion_s2 = FIELD_GM_M3_S2 / np.linalg.norm(adjustment.epochs.positions_m[0]) ** 3
    pushes_m_s2 = result.steering.values[:, [0, 2]]
    if result.settings.stochastic == "pulses":
        pushes_m_s2 = pushes_m_s2 / orbit.grid.length_s
    push_m_s2 = np.sqrt(np.sum(pushes_m_s2**2) / max(len(pushes_m_s2), 1))
    if push_m_s2 / motion_s2 > _SUSPECT_SWING_M:
        warn(
            f"the force model lacks {1e9 * push_m_s2:,.0f} nm/s²; unless that is thrust or a "
            "coarse gravity field, the attitude is wrong, and the orbit off by about "
            f"{push_m_s2 / motion_s2:.1f} m",
            source,
        )
    constants, stiffness = orbit.dynamics.constants[[0, 2]], motion_s2 * np.array([-3, 1])
    doubts_m = 5 * np.sqrt(fit.variances[constants]) / np.abs(stiffness)
    offsets_m = fit.estimates[constants] / stiffness
    if (np.abs(offsets_m) > _SUSPECT_OFFSET_M + doubts_m).any():
        warn(
            f"the forces suggest that the antenna is {offsets_m[0]:+.2f} m radially and "
            f"{offsets_m[1]:+.2f} m across the track from where it is given, and the orbit off by "
            "as much; leave out --no-estimate-antenna",
            source,
        )
