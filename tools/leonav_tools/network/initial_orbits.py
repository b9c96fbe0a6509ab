"""A priori orbits and clocks: the force model, fitted to SP3 or broadcast orbits."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hil.errors import InputError, silenced, warn
from hil.formats.readers.kinds import Kind
from hil.formats.readers.sp3 import read_sp3
from hil.inputs.products import load_products
from leonav_tools.models.earth import Earth
from leonav_tools.models.gravitation import Gravitation
from leonav_tools.network.box_wing import BoxWing
from leonav_tools.network.propagation import Propagator, propagate_j2
from leonav_tools.network.solar_radiation import Radiation, ecom_priors, find_orbit_normal
from onboard.arrays import Floats, Integers
from onboard.ephemerides.nodes import Nodes
from onboard.ephemerides.orbits import interpolate_orbits
from onboard.epoch import OBSERVATION
from onboard.gps_time import DAY_NS, SECOND_NS, describe_span
from onboard.satellites import FIRST_UNUSED_SATELLITE, satellite_name
from onboard.vectors import matvec

ORBIT_KINDS = (Kind.SP3, Kind.NAVIGATION)
GRAVITY_DEGREE, GNSS_NODE_STEP_S = 12, 300.0  # enough at the height of GNSS orbits
_SAMPLE_STEP_NS = 900 * SECOND_NS  # the spacing of the coarsest SP3 files
_OLDEST_NS = 7 * DAY_NS  # the age of the oldest orbits that may serve
_FEWEST_POSITIONS, _MOST_FIT_ROUNDS = 8, 10
_LOWEST_RADIUS_M = 1.5e7  # anything lower is no GNSS satellite
_FIT_SETTLED_M, _LARGEST_FIT_RMS_M = 10.0, 500.0  # a larger RMS means a manoeuvre or bad data
_POSITION_SIGMA_M = 1.0  # about that of a broadcast orbit


@dataclass(frozen=True, eq=False)
class InitialOrbits:
    """At the arc's first epoch."""

    numbers: Integers
    states: Floats  # celestial
    ecom_m_s2: Floats
    clocks: Floats  # [satellite, metres and their rate]; NaN where there is none


def fit_initial_orbits(
    files: Mapping[Kind, Sequence[Path]], numbers: Integers, first_ns: int, last_ns: int
) -> InitialOrbits:
    """For those `numbers` that the files have, from the day before the arc or its first day."""
    paths = [path for kind in ORBIT_KINDS for path in files.get(kind, ())]
    if not paths:
        raise InputError("no file gives orbits to start from; add a navigation or an SP3 file")
    times_ns = np.arange(first_ns - _OLDEST_NS, last_ns, _SAMPLE_STEP_NS)
    table = _tabulate(files, numbers, times_ns)
    is_known = np.isfinite(table[..., 0])
    counts = is_known.sum(axis=0)
    full = np.flatnonzero(counts > counts.max() / 2)
    if len(full) < _FEWEST_POSITIONS:
        cause = f"no file has the tracked satellites in {describe_span(first_ns, last_ns)}"
        raise InputError(f"{cause}, or in the week before", paths[0])
    day = DAY_NS // _SAMPLE_STEP_NS
    first = max(full[0], min(_OLDEST_NS // _SAMPLE_STEP_NS, full[-1] + 1 - day))
    window = slice(min(first, _OLDEST_NS // _SAMPLE_STEP_NS), first + day)
    kept = is_known[:, window].sum(axis=1) >= _FEWEST_POSITIONS
    numbers, times_ns, table = numbers[kept], times_ns[window], table[kept, window]
    if np.isnan(table[..., 6]).all():
        raise InputError("it holds no satellite clocks; add a navigation file", paths[0])

    origin_ns = int(times_ns[0])
    with silenced():
        span_s = (max(times_ns[-1], first_ns) - origin_ns) / SECOND_NS
        earth = Earth(origin_ns, span_s, files.get(Kind.ERP, ()))
    propagator, rms_m = _fit(earth, numbers, earth.seconds(times_ns), table[..., :6], span_s)
    is_valid = rms_m < _LARGEST_FIT_RMS_M
    if names := ", ".join(map(satellite_name, numbers[~is_valid])):
        warn(f"left out, since no free flight fits their orbits here: {names}", paths[0])
    if not is_valid.any():
        raise InputError("no free flight fits its orbits", paths[0])
    states = propagator.columns(earth.seconds(np.array([first_ns])))[:, 0, :, 0]
    seconds = (times_ns - first_ns) / SECOND_NS
    clocks = np.array([_clock_line(seconds, one) for one in table[..., 6]])
    return InitialOrbits(
        numbers[is_valid], states[is_valid], propagator.values[is_valid], clocks[is_valid]
    )


def _tabulate(
    files: Mapping[Kind, Sequence[Path]], numbers: Integers, times_ns: Integers
) -> Floats:
    """[satellite, time] of Earth-fixed position, velocity and clock. SP3 comes first."""
    satellites, instants_ns = numbers.repeat(len(times_ns)), np.tile(times_ns, len(numbers))
    table = np.full((len(satellites), 7), np.nan)
    if paths := files.get(Kind.NAVIGATION):
        rows = np.flatnonzero(satellites < FIRST_UNUSED_SATELLITE)
        observations = np.zeros(len(rows), OBSERVATION)
        observations["satellite"] = satellites[rows]
        ephemerides = load_products({Kind.NAVIGATION: paths}).ephemerides
        states = ephemerides.states(observations, instants_ns[rows])
        values = np.column_stack(
            [states[name] for name in ("position_m", "velocity_m_s", "clock_m")]
        )
        table[rows[states["source"] > 0]] = values[states["source"] > 0]
    if precise := [read_sp3(path) for path in files.get(Kind.SP3, ())]:
        orbits = Nodes.merge([file.orbits for file in precise])
        found = np.hstack(interpolate_orbits(orbits, satellites, instants_ns))
        table[:, :6] = np.where(np.isnan(found), table[:, :6], found)
        clocks = Nodes.merge([file.clocks for file in precise])
        before = clocks.locate(satellites, instants_ns)
        rows, before = np.flatnonzero(before >= 0), before[before >= 0]
        ends_ns, ends_m = (one[[before, before + 1]] for one in (clocks.times_ns, clocks.values))
        shares = (instants_ns[rows] - ends_ns[0]) / (ends_ns[1] - ends_ns[0])
        table[rows, 6] = ends_m[0] + shares * (ends_m[1] - ends_m[0])
    table[~(np.linalg.norm(table[:, :3], axis=1) > _LOWEST_RADIUS_M)] = np.nan
    return table.reshape(len(numbers), len(times_ns), 7)


def _fit(
    earth: Earth, numbers: Integers, seconds: Floats, fixed: Floats, span_s: float
) -> tuple[Propagator, Floats]:
    """The fitted orbits, and each satellite's RMS residual."""
    states = matvec(np.linalg.inv(earth.state_rotations(seconds)).astype(float), fixed)
    is_known = np.isfinite(states[..., 0])
    earliest = is_known.argmax(axis=1)
    steps = int(seconds[earliest].max() // GNSS_NODE_STEP_S) + 1
    starts = states[range(len(states)), earliest]
    firsts = propagate_j2(starts, -seconds[earliest] / steps, steps)[:, -1]
    is_orbit_normal = find_orbit_normal(numbers, firsts, earth.body_m("Sun", seconds)[0])
    radiation = Radiation(earth, is_orbit_normal, BoxWing.of([None] * len(numbers)))
    usual, sigmas = ecom_priors(is_orbit_normal)
    propagator = Propagator(
        Gravitation(earth, GRAVITY_DEGREE), firsts, span_s, GNSS_NODE_STEP_S, radiation, usual
    )
    scales = np.hstack([np.tile([1.0] * 3 + [1e-4] * 3, (len(numbers), 1)), sigmas])
    for _ in range(_MOST_FIT_ROUNDS):
        columns = propagator.columns(seconds)[:, :, :3] * is_known[..., None, None]
        residuals_m = np.nan_to_num(states[..., :3] - columns[..., 0]).reshape(len(numbers), -1)
        design = columns[..., 1:].reshape(*residuals_m.shape, -1) * scales[:, None]
        normal = design.mT @ design + np.diag([0.0] * 6 + [_POSITION_SIGMA_M**2] * usual.shape[1])
        right = matvec(design.mT, residuals_m)
        right[:, 6:] += _POSITION_SIGMA_M**2 * (usual - propagator.values) / sigmas
        changes = np.linalg.solve(normal, right[..., None])[..., 0]
        if propagator.correct(changes * scales) < _FIT_SETTLED_M:
            break
    left_m = residuals_m - matvec(design, changes)
    return propagator, np.sqrt((left_m**2).sum(axis=1) / is_known.sum(axis=1))


def _clock_line(seconds: Floats, clocks_m: Floats) -> tuple[float, float]:
    """The offset and drift, from medians, so that a clock jump does no harm."""
    seconds, clocks_m = seconds[np.isfinite(clocks_m)], clocks_m[np.isfinite(clocks_m)]
    if len(seconds) < 2:
        return np.nan, np.nan
    rate_m_s = np.median(np.diff(clocks_m) / np.diff(seconds))
    return float(np.median(clocks_m - rate_m_s * seconds)), float(rate_m_s)
