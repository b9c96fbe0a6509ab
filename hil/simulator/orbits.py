"""True orbits: propagated from elements, or read from a file."""

from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import solve_ivp
from scipy.interpolate import make_interp_spline

from hil.errors import InputError
from hil.formats.readers.orbit import read_orbit
from hil.simulator import scenario
from hil.simulator.forces import Forces
from hil.simulator.space import EQUATOR_RADIUS_M, GM_M3_S2, World, inertial, turn_about_pole
from onboard.arrays import Floats
from onboard.gps_time import describe_span
from onboard.vectors import lengths

Force = Callable[[Floats, Floats, Floats], Floats]  # of times, positions and velocities

_J2, _J3, _J4 = 1.08262668e-3, -2.53265649e-6, -1.61962159e-6  # EGM96
_SPLINE_DEGREE = 7
_LOW_STEP_S, _BURN_STEP_S = 10.0, 1.0  # between nodes: coasting, and where the thrust switches
WINDOW_STEPS, _PICARD_ROUNDS = 90, 8
_REENTRY_M = 100e3
_LOW_MARGIN_S = 240.0  # beyond both ends, where the spline is poor
_LONGEST_FILE_STEP_S = 120.0  # a low orbit with sparser nodes interpolates badly
# What a file may lack at either end: an epoch is sampled early or late by the clock's error.
OVERHANG_S = 1.0


class Trajectory:
    """Inertial positions [time, ..., 3] at nodes, and a spline through them."""

    def __init__(self, seconds: Floats, positions_m: Floats) -> None:
        self.first_s, self.last_s = float(seconds[0]), float(seconds[-1])
        self._spline = make_interp_spline(seconds, positions_m, _SPLINE_DEGREE)

    def positions_m(self, seconds: Floats) -> Floats:
        return np.asarray(self._spline(seconds), np.float64)

    def velocities_m_s(self, seconds: Floats) -> Floats:
        return np.asarray(self._spline(seconds, 1), np.float64)

    def within(self, seconds: Floats) -> Floats:
        return seconds[(seconds >= self.first_s) & (seconds <= self.last_s)]


def spacecraft_orbit(settings: scenario.Orbit, world: World) -> Trajectory:
    if settings.file is None:
        orbit = _propagate_spacecraft(settings, world)
    else:
        orbit = _read(Path(settings.file), settings.satellite, world)
    seconds = orbit.within(world.grid(_LOW_STEP_S, 0.0))
    heights_km = (lengths(orbit.positions_m(seconds)) - EQUATOR_RADIUS_M) / 1e3
    slack_km = 30  # the Earth's flattening moves an orbit up and down
    lowest_km, highest_km = scenario.LOWEST_ORBIT_KM, scenario.HIGHEST_ORBIT_KM
    if ((heights_km < lowest_km - slack_km) | (heights_km > highest_km + slack_km)).any():
        raise InputError(
            f"the orbit runs from {heights_km.min():,.0f} to {heights_km.max():,.0f} km high; "
            f"it must stay between {lowest_km} and {highest_km:,} km",
            Path(settings.file) if settings.file else None,
        )
    return orbit


def states_from_elements(
    axis_m: ArrayLike,
    eccentricity: ArrayLike,
    inclination_rad: ArrayLike,
    node_rad: ArrayLike,
    perigee_rad: ArrayLike,
    latitude_rad: ArrayLike,
) -> Floats:
    """Position and velocity [..., 6]. `latitude_rad` is the angle from the ascending node."""
    ahead = np.exp(1j * np.asarray(latitude_rad))
    apse = np.asarray(eccentricity) * np.exp(1j * np.asarray(perigee_rad))
    parameter_m = np.asarray(axis_m) * (1 - np.abs(apse) ** 2)
    position = parameter_m / (1 + (ahead * apse.conj()).real) * ahead
    velocity = 1j * np.sqrt(GM_M3_S2 / parameter_m) * (ahead + apse)
    cosine, sine = np.cos(inclination_rad), np.sin(inclination_rad)
    tilted = [
        np.stack([flat.real, flat.imag * cosine, flat.imag * sine], axis=-1)
        for flat in (position, velocity)
    ]
    return np.concatenate([turn_about_pole(vector, node_rad) for vector in tilted], axis=-1)


def propagate(states: Floats, seconds: Floats) -> Trajectory:
    """GNSS orbits from `states` [..., 6] at second 0, both ways, under zonal terms to J4."""

    def rates(_: float, flat: Floats) -> Floats:
        now = flat.reshape(-1, 6)
        return np.hstack([now[:, 3:], _gravity(now[:, :3])]).ravel()

    def integrate(times_s: Floats) -> Floats:
        span = (0.0, float(times_s[-1]))
        run = solve_ivp(rates, span, states.ravel(), "DOP853", times_s, rtol=1e-11, atol=1e-6)
        return np.asarray(run.y.T, np.float64)

    halves = integrate(seconds[seconds < 0][::-1])[::-1], integrate(seconds[seconds >= 0])
    return Trajectory(seconds, np.vstack(halves).reshape(-1, *states.shape)[..., :3])


def propagate_window(
    start_s: float, firsts: Floats, step_s: float, forces: Force, thrust: Force | None = None
) -> Floats:
    """States [node, ..., 6] over `WINDOW_STEPS`, by Picard's iteration.

    The costly `forces` are found once, on the path that the zonal terms give.
    """
    steps, (once, twice) = np.arange(WINDOW_STEPS + 1.0), _window_integrals()
    seconds, first_m_s = start_s + step_s * steps, firsts[..., 3:]
    positions_m = coasting_m = firsts[..., :3] + np.multiply.outer(step_s * steps, first_m_s)
    rest = np.zeros(coasting_m.shape)
    velocities_m_s = rest + first_m_s
    for turn in range(2 * _PICARD_ROUNDS):
        if turn == _PICARD_ROUNDS:
            rest = forces(seconds, positions_m, velocities_m_s) - _gravity(positions_m)
        accelerations = _gravity(positions_m) + rest
        if thrust:
            accelerations += thrust(seconds, positions_m, velocities_m_s)
        positions_m = coasting_m + np.tensordot(step_s**2 * twice, accelerations, 1)
        velocities_m_s = first_m_s + np.tensordot(step_s * once, accelerations, 1)
    return np.concatenate([positions_m, velocities_m_s], axis=-1)


@cache
def _window_integrals() -> tuple[Floats, ...]:
    steps = np.arange(WINDOW_STEPS + 1.0)
    basis = make_interp_spline(steps, np.eye(len(steps)), _SPLINE_DEGREE)
    return tuple(np.asarray(basis.antiderivative(times)(steps), np.float64) for times in (1, 2))


def _propagate_spacecraft(settings: scenario.Orbit, world: World) -> Trajectory:
    """The spacecraft, from second 0 both ways, a window of nodes at a time."""
    forces = Forces(world, settings)

    def window(start: Floats, step_s: float) -> Floats:
        """Rows of time, position and velocity."""
        states = propagate_window(start[0], start[1:], step_s, forces.at, forces.thrust)
        return np.column_stack([start[0] + step_s * np.arange(len(states)), states])

    windows = [window(np.append(0.0, _first_state(settings, world)), -_LOW_STEP_S)[::-1]]
    while (start := windows[-1][-1])[0] < world.duration_s + _LOW_MARGIN_S:
        is_abrupt = forces.switches_within(start[0], WINDOW_STEPS * _LOW_STEP_S)
        windows.append(window(start, _BURN_STEP_S if is_abrupt else _LOW_STEP_S)[1:])
        if not lengths(windows[-1][:, 1:4]).min() > EQUATOR_RADIUS_M + _REENTRY_M:
            raise InputError(
                f"the orbit comes below {_REENTRY_M / 1e3:g} km after {start[0]:,.0f} s; "
                f"it must stay between {scenario.LOWEST_ORBIT_KM} and "
                f"{scenario.HIGHEST_ORBIT_KM:,} km"
            )
    nodes = np.vstack(windows)
    return Trajectory(nodes[:, 0], nodes[:, 1:4])


def _gravity(positions_m: Floats) -> Floats:
    radius = lengths(positions_m)
    sine, near = positions_m[..., 2] / radius, EQUATOR_RADIUS_M / radius
    # The slopes of the Legendre polynomials of degree 2 to 5.
    slopes: Sequence[Floats] = (
        3 * sine,
        (15 * sine**2 - 3) / 2,
        (35 * sine**3 - 15 * sine) / 2,
        (315 * sine**4 - 210 * sine**2 + 15) / 8,
    )
    terms = _J2 * near**2, _J3 * near**3, _J4 * near**4
    outward = sum(term * slope for term, slope in zip(terms, slopes[1:], strict=True)) - 1
    accelerations: Floats = (outward / radius)[..., None] * positions_m
    accelerations[..., 2] -= sum(
        term * slope for term, slope in zip(terms, slopes[:-1], strict=True)
    )
    return GM_M3_S2 / radius[..., None] ** 2 * accelerations


def _first_state(settings: scenario.Orbit, world: World) -> Floats:
    tilt, perigee, latitude = np.radians(
        [settings.inclination_deg, settings.perigee_deg, settings.latitude_argument_deg]
    )
    if settings.node_local_time_h is None:
        node = world.equinox_rad + np.radians(settings.node_deg)
    else:
        sun_m = world.sun_m(np.zeros(1))[0]
        node = np.arctan2(sun_m[1], sun_m[0]) + np.radians(15 * (settings.node_local_time_h - 12))
    axis_m = EQUATOR_RADIUS_M + 1e3 * settings.altitude_km
    # J2 swings the osculating axis about the mean one, by up to 10 km.
    axis_m += 1.5 * _J2 * EQUATOR_RADIUS_M**2 / axis_m * np.sin(tilt) ** 2 * np.cos(2 * latitude)
    return states_from_elements(axis_m, settings.eccentricity, tilt, node, perigee, latitude)


def _read(path: Path, satellite: str | None, world: World) -> Trajectory:
    orbit = read_orbit(path, satellite)
    known = np.isfinite(orbit.positions_m[:, 0]) & (np.diff(orbit.times_ns, prepend=-1) > 0)
    seconds, positions_m = world.seconds(orbit.times_ns[known]), orbit.positions_m[known]
    near = np.abs(seconds - world.duration_s / 2) <= world.duration_s / 2 + 2 * _LOW_MARGIN_S
    seconds, positions_m = seconds[near], positions_m[near]
    check_covers(seconds, world, describe_span(*orbit.times_ns[[0, -1]]), path)
    if (step_s := np.diff(seconds).max()) > _LONGEST_FILE_STEP_S:
        cause = f"it has {step_s:g} s without a position; the limit is {_LONGEST_FILE_STEP_S:g} s"
        raise InputError(cause, path)
    return Trajectory(seconds, inertial(positions_m, seconds))


def check_covers(seconds: Floats, world: World, span: str, path: Path) -> None:
    """Refuses nodes that are too few for a spline, or that leave out part of the flight."""
    if (
        len(seconds) <= _SPLINE_DEGREE
        or max(seconds[0], world.duration_s - seconds[-1]) > OVERHANG_S
    ):
        needed = describe_span(*world.times_ns(np.array([0.0, world.duration_s])))
        fewest = _SPLINE_DEGREE + 1
        cause = f"it covers {span}, but the scenario needs {fewest} or more epochs over {needed}"
        raise InputError(f"{cause}; change its start or duration_s", path)
