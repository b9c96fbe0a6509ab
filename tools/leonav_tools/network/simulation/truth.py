"""The true orbits. Their forces on the surfaces differ from any that the estimator can fit."""

from collections.abc import Callable, Sequence

import numpy as np

from hil.simulator.constellations import block_of, nominal_states
from hil.simulator.forces import lit_shares
from hil.simulator.orbits import WINDOW_STEPS, propagate_window
from hil.simulator.space import EQUATOR_RADIUS_M, LIGHT_M_S, SPIN_RAD_S, World, axes_from
from leonav_tools.network.simulation.planet import Planet
from leonav_tools.network.simulation.scenario import NetworkScenario
from onboard.arrays import Flags, Floats, Integers
from onboard.vectors import dots, lengths, matvec, unit

# From times [time] and the positions and velocities [time, satellite, axis].
Surface = Callable[[Floats, Floats, Floats], Floats]

GNSS_STEP_S, LEO_STEP_S = 30.0, 15.0  # between an orbit's nodes
_SUNLIGHT_N_M2, _ASTRONOMICAL_UNIT_M, _ALBEDO = 4.56e-6, 1.495978707e11, 0.31
# A GNSS satellite is a cube with two wings, and has this much of each for a kilogram.
_FACE_M2_KG, _WINGS_M2_KG, _POWER_W_KG = 3.2e-3, 0.015, 0.165
_FACE_SPECULAR, _WINGS_PUSH, _WINGS_SPREAD = 0.12, 1.15, 0.1
_RADIATOR_M_S2, _WING_TILT_M_S2 = 4e-10, 8e-10  # sigmas: along the wings, and across the light
_LOW_SUN_SINE = np.sin(np.radians(4))  # below it BeiDou-2 does not steer in yaw
_DRAG_M_S2, _SCALE_HEIGHT_M = 1e-7, 9e4  # on a LEO at 500 km
_LEO_AREA_M2_KG, _GUSTS_M_S2 = 0.0066, 3e-9
_GUST_PERIODS_S = np.array([1500.0, 2700, 4100, 9500])


def propagate_gnss(
    scenario: NetworkScenario, world: World, planet: Planet, seconds: Floats
) -> tuple[Integers, Floats, Flags]:
    """Their numbers, Earth-fixed positions [satellite, time], and which do not steer in yaw."""
    nominal = nominal_states(world)
    kept = {
        number: block
        for number in sorted(nominal)
        if (block := block_of(number)) and block.constellation in scenario.constellations
    }
    numbers, firsts = np.array([*kept]), np.array([nominal[number] for number in kept])
    sines = unit(np.cross(firsts[:, :3], firsts[:, 3:])) @ unit(planet.sun_m(0.0))
    is_orbit_normal = np.array(
        [
            block.is_geostationary or (block.constellation == "beidou-2" and is_low)
            for block, is_low in zip(kept.values(), np.abs(sines) < _LOW_SUN_SINE, strict=True)
        ]
    )
    draws = world.random("radiation pressure").normal(size=(numbers.max() + 1, 9))[numbers]
    wings_m2_kg = _WINGS_M2_KG * (1 + _WINGS_SPREAD * draws[:, :1])
    errors_m_s2 = scenario.unmodelled_m_s2 * draws[:, 3:]
    faces_m2_kg = _FACE_M2_KG + errors_m_s2[:, :3] / _SUNLIGHT_N_M2

    def surface(seconds: Floats, positions_m: Floats, velocities_m_s: Floats) -> Floats:
        suns_m, up = planet.sun_m(seconds)[:, None], unit(positions_m)
        sun = unit(suns_m - positions_m)
        axes = axes_from(-up, np.cross(np.where(is_orbit_normal[:, None], velocities_m_s, sun), up))
        local = matvec(axes, sun)
        # The wings turn about y. Each face takes the light's momentum, and gives some back.
        facing = local * [1, 0, 1]
        pushes = wings_m2_kg * lengths(facing)[..., None] * (local + (_WINGS_PUSH - 1) * facing)
        for axis, normal in enumerate(np.eye(3)):
            cosines = local[..., axis : axis + 1]
            matt = (1 - _FACE_SPECULAR) * (local + 2 / 3 * np.sign(cosines) * normal)
            mirrored = 2 * _FACE_SPECULAR * cosines * normal
            pushes += faces_m2_kg[:, axis : axis + 1] * np.abs(cosines) * (matt + mirrored)
        across_m_s2 = _WING_TILT_M_S2 * draws[:, 1:2] + errors_m_s2[:, 3:4] * local[..., 2:] ** 2
        biases_m_s2 = across_m_s2 * np.cross(local, [0, 1, 0])
        biases_m_s2[..., 1] += _RADIATOR_M_S2 * draws[:, 2]
        lit = _sunlight(suns_m, positions_m)
        total = lit * matvec(axes.mT, biases_m_s2 - _SUNLIGHT_N_M2 * pushes)
        below_m2_kg = 1.7 * faces_m2_kg[:, 2:] + _WINGS_PUSH * wings_m2_kg * np.abs(local[..., 2:])
        upward = below_m2_kg * _earthlight_n_m2(suns_m, positions_m) + _POWER_W_KG / LIGHT_M_S
        upward += (errors_m_s2[:, 4:5] - errors_m_s2[:, 5:] * local[..., 2:]) / 3
        return np.asarray(total + upward * up)

    states = _propagate(planet, firsts, surface, GNSS_STEP_S, seconds)
    return numbers, states[..., :3], is_orbit_normal


def propagate_leos(
    firsts: Floats, randoms: Sequence[np.random.Generator], planet: Planet, seconds: Floats
) -> Floats:
    """Earth-fixed states [orbiter, time], from celestial ones."""
    phases_rad = np.array([one.uniform(0, 2 * np.pi, (3, len(_GUST_PERIODS_S))) for one in randoms])
    sizes = np.array([[one.uniform(0.7, 1.3)] for one in randoms])

    def surface(seconds: Floats, positions_m: Floats, velocities_m_s: Floats) -> Floats:
        suns_m, up = planet.sun_m(seconds)[:, None], unit(positions_m)
        ahead = unit(velocities_m_s - np.cross(SPIN_RAD_S, positions_m))
        heights_m = lengths(positions_m)[..., None] - EQUATOR_RADIUS_M
        bulges = 1 + dots(up, unit(suns_m))[..., None] / 2
        drag = _DRAG_M_S2 * np.exp((5e5 - heights_m) / _SCALE_HEIGHT_M) * bulges * ahead
        light_n_m2 = _earthlight_n_m2(suns_m, positions_m) * up
        light_n_m2 -= _SUNLIGHT_N_M2 * _sunlight(suns_m, positions_m) * unit(suns_m)
        waves = np.sin(2 * np.pi * seconds[:, None, None, None] / _GUST_PERIODS_S + phases_rad)
        gusts = _GUSTS_M_S2 * np.sqrt(2 / len(_GUST_PERIODS_S)) * waves.sum(axis=3)
        return np.asarray(sizes * (_LEO_AREA_M2_KG * light_n_m2 - drag) + gusts)

    firsts = (firsts.reshape(-1, 2, 3) @ planet.from_celestial.T).reshape(-1, 6)
    return _propagate(planet, firsts, surface, LEO_STEP_S, seconds)


def _sunlight(suns_m: Floats, positions_m: Floats) -> Floats:
    """As a share of that at 1 AU."""
    shares = lit_shares(suns_m, positions_m) * (_ASTRONOMICAL_UNIT_M / lengths(suns_m)) ** 2
    return np.asarray(shares[..., None])


def _earthlight_n_m2(suns_m: Floats, positions_m: Floats) -> Floats:
    """Of a uniform Earth: a lit plane from nearby, and Lambert's sphere from afar."""
    nearness = (EQUATOR_RADIUS_M / lengths(positions_m)) ** 2
    cosines = dots(unit(positions_m), unit(suns_m)).clip(-1, 1)
    far = 2 / 3 * (np.sqrt(1 - cosines**2) + np.arccos(-cosines) * cosines) / np.pi
    reflected = nearness * cosines.clip(0) + (1 - nearness) * far
    shares = nearness * (1 - nearness / 4) * (_ALBEDO * reflected + (1 - _ALBEDO) / 4)
    return np.asarray(_SUNLIGHT_N_M2 * shares[..., None])


def _propagate(
    planet: Planet, firsts: Floats, surface: Surface, step_s: float, seconds: Floats
) -> Floats:
    """Earth-fixed states [satellite, time], at `seconds` that are whole steps."""

    def forces(seconds: Floats, positions_m: Floats, velocities_m_s: Floats) -> Floats:
        motion = seconds, positions_m, velocities_m_s
        return planet.gravity_m_s2(*motion) + surface(*motion)

    windows = [firsts[None]]
    for start_s in np.arange(0, seconds[-1], WINDOW_STEPS * step_s).tolist():
        windows.append(propagate_window(start_s, windows[-1][-1], step_s, forces)[1:])
    states = np.vstack(windows)[np.rint(seconds / step_s).astype(np.int64)].swapaxes(0, 1)
    rotations, turning = planet.rotations(seconds), planet.rotations(seconds + 0.5)
    turning -= planet.rotations(seconds - 0.5)
    velocities_m_s = matvec(rotations, states[..., 3:]) + matvec(turning, states[..., :3])
    return np.dstack([matvec(rotations, states[..., :3]), velocities_m_s])
