"""What a station or a low orbiter measures, on two frequencies."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from hil.formats.writers.observations import Measurements
from hil.simulator import scenario as flight
from hil.simulator.antenna import wind_up_cycles
from hil.simulator.ionosphere import DELAY_M, Ionosphere
from hil.simulator.orbits import Trajectory
from hil.simulator.rays import trace
from hil.simulator.satellites import Fleet
from hil.simulator.space import LIGHT_M_S, axes_from, earth_fixed, inertial
from leonav_tools.network.simulation.ground import TrueSite
from leonav_tools.network.simulation.scenario import NetworkScenario
from onboard.arrays import Floats, Integers
from onboard.vectors import dots, unit

_MULTIPATH_TIME_S = 900.0
# The zenith delay beyond a standard atmosphere's dry one, and its gradients.
_WET_M, _WET_SIGMAS_M, _WET_TIME_S = (0.15, 0, 0), (0.03, 5e-4, 5e-4), 6 * 3600.0
# The sigmas of a receiver's code biases: for each system, and for each GLONASS satellite beside.
_SYSTEM_BIAS_M, _CHANNEL_BIAS_M = 3.0, 0.5
_CN0_DBHZ, _GLONASS = 45.0, 3


@dataclass(frozen=True, eq=False)
class TrueReceiver:
    positions_m: Callable[[Floats], Floats]  # inertial, at these times
    lowest_sine: float
    phase_noise_m: float
    code_noise_m: float
    slips_per_day: float = 0.0
    # For a station: the delays of rays, from their epochs and Earth-fixed directions.
    troposphere: Callable[[Integers, Floats], Floats] | None = None


def station(scenario: NetworkScenario, site: TrueSite, random: np.random.Generator) -> TrueReceiver:
    settings = scenario.stations
    wet_m = _WET_M + _WET_SIGMAS_M * _gauss_markov(
        random, (scenario.epochs, 3), scenario.interval_s / _WET_TIME_S
    )

    def positions_m(seconds: Floats) -> Floats:
        return inertial(site.positions_m(seconds), seconds)

    def troposphere(epochs: Integers, directions: Floats) -> Floats:
        return site.troposphere_m(directions, wet_m[epochs])

    noises = settings.phase_noise_m, settings.code_noise_m
    return TrueReceiver(
        positions_m, np.sin(np.radians(5)), *noises, settings.slips_per_day, troposphere
    )


def orbiter(scenario: NetworkScenario, seconds: Floats, positions_m: Floats) -> TrueReceiver:
    orbit = Trajectory(seconds, inertial(positions_m, seconds))
    return TrueReceiver(
        orbit.positions_m, 0.0, scenario.leos.phase_noise_m, scenario.leos.code_noise_m
    )


def measure(
    scenario: NetworkScenario, fleet: Fleet, receiver: TrueReceiver, random: np.random.Generator
) -> Measurements:
    """The antenna points away from the Earth. Half of a station's noise variance is multipath."""
    world = fleet.world
    tags_s = scenario.interval_s * np.arange(scenario.epochs, dtype=np.float64)
    clocks_s = random.uniform(-4e-4, 4e-4) + 1e-8 * random.normal(size=len(tags_s)).cumsum()
    seconds = tags_s - clocks_s
    positions_m, satellites_m = receiver.positions_m(seconds), fleet.orbits.positions_m(seconds)
    velocities_m_s = receiver.positions_m(seconds + 1) - positions_m
    sines = dots(unit(satellites_m - positions_m[:, None]), unit(positions_m)[:, None])
    tracked = sines > receiver.lowest_sine
    opens = tracked & ~np.vstack([np.zeros(len(fleet), bool), tracked[:-1]])
    owners, which = np.nonzero(tracked)
    rays = trace(fleet, seconds, tracked, satellites_m, (positions_m, velocities_m_s))
    ranges_m, growth = rays.ranges_m + LIGHT_M_S * clocks_s[owners], np.ones(len(owners))
    if receiver.troposphere:
        ranges_m += receiver.troposphere(owners, earth_fixed(rays.directions, rays.seconds))
        growth = 0.5 / sines[tracked].clip(max=0.5)
    content_tecu = Ionosphere(flight.Ionosphere(), world).content_tecu(
        rays.seconds, rays.receivers_m, rays.directions
    )

    axes = axes_from(positions_m, np.cross(positions_m, velocities_m_s))[owners]
    turns = np.unwrap(wind_up_cycles(tracked, rays, axes), period=1.0, axis=0).astype(float)
    chance = receiver.slips_per_day * scenario.duration_s / 86_400 / tracked.sum()
    slips = random.random(tracked.shape) < chance

    values = np.full((len(owners), 2, 4), _CN0_DBHZ)
    for band in range(2):
        wavelengths_m = fleet.wavelengths_m[which, band]
        delays_m = DELAY_M * wavelengths_m**2 * content_tecu
        systems = fleet.numbers[which] // 100
        biases_m = fleet.group_delays_m[which, band] + random.normal(0, _SYSTEM_BIAS_M, 4)[systems]
        biases_m += random.normal(0, _CHANNEL_BIAS_M, len(fleet))[which] * (systems == _GLONASS)
        steps = opens * random.integers(-10_000, 10_000, opens.shape)
        steps += slips * random.integers(-5, 6, opens.shape)
        multipath = _gauss_markov(
            random, (*tracked.shape, 2), scenario.interval_s / _MULTIPATH_TIME_S
        )[tracked]
        white = random.normal(size=multipath.shape)
        noise = growth * ((multipath + white) / np.sqrt(2) if receiver.troposphere else white).T
        values[:, band, 0] = ranges_m + delays_m + biases_m + receiver.code_noise_m * noise[0]
        phases_m = ranges_m - delays_m + fleet.phase_delays_m[which, band]
        phases_m += receiver.phase_noise_m * noise[1] + random.random(4)[systems] * wavelengths_m
        values[:, band, 1] = phases_m / wavelengths_m + (turns + steps.cumsum(axis=0))[tracked]
    return Measurements(
        world.times_ns(tags_s), tracked.sum(axis=1), fleet.numbers[which], values, opens[tracked]
    )


def _gauss_markov(random: np.random.Generator, shape: tuple[int, ...], step: float) -> Floats:
    """Of unit variance along the first axis, whose `step` is in correlation times."""
    kept, innovations = np.exp(-step), random.normal(size=shape)
    innovations[1:] *= np.sqrt(1 - kept**2)
    return np.asarray(lfilter([1.0], [1.0, -kept], innovations, axis=0), np.float64)
