"""The GNSS satellites at the network's epochs: their orbits, attitudes, antennas and clocks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from hil.errors import warn
from hil.formats.readers.antex import read_antex
from leonav_tools.models.gravitation import Gravitation
from leonav_tools.network import solar_radiation as solar
from leonav_tools.network.box_wing import BoxWing, find_block
from leonav_tools.network.initial_orbits import GNSS_NODE_STEP_S, InitialOrbits
from leonav_tools.network.propagation import Propagator
from onboard.arrays import Flags, Floats, Integers
from onboard.ephemerides.antennas import NADIRS_DEG, Antenna
from onboard.satellites import satellite_name
from onboard.vectors import dots, matvec

# The slowest satellites turn at 0.1°/s. One that cannot keep up needs about this long to recover.
_FASTEST_YAW_RAD_S, _RECOVERY_S = np.radians(0.06), 900.0
_SMALL_OFFSET_M = 0.05  # from the yaw axis; a wrong yaw then costs a range about a centimetre


@dataclass(frozen=True, eq=False)
class SatelliteStates:
    """[satellite, epoch], on Earth-fixed axes. Velocities are inertial."""

    numbers: Integers
    seconds: Floats
    positions_m: Floats
    velocities_m_s: Floats
    axes: Floats
    has_attitude: Flags  # its attitude is known well enough
    antennas_m: Floats  # [satellite, band]: the offset, and the pattern by degrees from the nadir
    clocks_m: Floats


class SpaceSegment:
    """The current orbits, with their `partials` [satellite, epoch, axis, parameter]."""

    def __init__(
        self,
        gravitation: Gravitation,
        initial: InitialOrbits,
        seconds: Floats,
        antennas: Mapping[int, Antenna],
    ) -> None:
        earth = gravitation.earth
        self._rotations, self._suns_m = earth.rotations(seconds), earth.body_m("Sun", seconds)
        self._is_orbit_normal = solar.find_orbit_normal(
            initial.numbers, initial.states, self._suns_m[0]
        )
        self.usual_ecom_m_s2, self.ecom_sigmas_m_s2 = solar.ecom_priors(self._is_orbit_normal)
        radiation = solar.Radiation(
            earth, self._is_orbit_normal, _bodies(antennas, initial.numbers)
        )
        self.propagator = Propagator(
            gravitation, initial.states, seconds[-1], GNSS_NODE_STEP_S, radiation, initial.ecom_m_s2
        )
        self.propagator.converge(100.0)
        self.first_clocks_m = initial.clocks[:, :1] + initial.clocks[:, 1:] * seconds
        antennas_m = _tabulate_antennas(antennas, initial.numbers)
        self._update(initial.numbers, seconds, antennas_m, np.nan_to_num(self.first_clocks_m))

    def correct(self, changes: Floats) -> None:
        self.propagator.correct(changes)
        self._update(self.gnss.numbers, self.gnss.seconds, self.gnss.antennas_m, self.gnss.clocks_m)

    def set_clocks(self, clocks_m: Floats) -> None:
        self.gnss: SatelliteStates = replace(self.gnss, clocks_m=clocks_m)

    def _update(
        self, numbers: Integers, seconds: Floats, antennas_m: Floats, clocks_m: Floats
    ) -> None:
        columns = self.propagator.columns(seconds)
        states, rotations = columns[..., 0], self._rotations
        self.partials: Floats = rotations @ columns[..., :3, 1:]
        axes = solar.body_axes(states, self._suns_m, self._is_orbit_normal)
        step_s = seconds[1] - seconds[0]
        yaws_rad = np.arctan2(
            dots(axes[..., 1, :], states[..., 3:]), dots(axes[..., 0, :], states[..., 3:])
        )
        yaw_steps_rad = np.abs(np.diff(np.unwrap(yaws_rad), append=np.unwrap(yaws_rad)[:, -1:]))
        # The clock takes up a wrong yaw's wind-up, but not the antenna's swing about the axis.
        is_off_axis = np.hypot(*antennas_m[:, 0, :2].T)[:, None] > _SMALL_OFFSET_M
        is_eclipsed = solar.sunlit_fractions(states[..., :3], self._suns_m) < 1
        is_unknown = (yaw_steps_rad > _FASTEST_YAW_RAD_S * step_s) | (
            is_eclipsed & is_off_axis & ~self._is_orbit_normal[:, None]
        )
        for _ in range(round(_RECOVERY_S / step_s)):
            is_unknown[:, 1:] |= is_unknown[:, :-1] & is_off_axis
        fixed = matvec(rotations, states[..., :3]), matvec(rotations, states[..., 3:])
        self.gnss = SatelliteStates(
            numbers, seconds, *fixed, axes @ rotations.mT, ~is_unknown, antennas_m, clocks_m
        )


def find_satellite_antennas(paths: Sequence[Path], time_ns: int) -> dict[int, Antenna]:
    antennas = (one for path in paths for one in read_antex(path).satellites)
    return {one.satellite: one for one in antennas if one.first_ns <= time_ns <= one.last_ns}


def _bodies(antennas: Mapping[int, Antenna], numbers: Integers) -> BoxWing:
    kinds = [antennas[one].block if one in antennas else "" for one in numbers.tolist()]
    if unknown := sorted({kind for kind in kinds if kind and not find_block(kind)}):
        warn(f"the mass, size and power of a typical satellite stand for {', '.join(unknown)}")
    return BoxWing.of(list(map(find_block, kinds)))


def _tabulate_antennas(valid: Mapping[int, Antenna], numbers: Integers) -> Floats:
    table, missing = np.zeros((len(numbers), 2, 3 + len(NADIRS_DEG))), []
    for index, number in enumerate(numbers.tolist()):
        sampled = valid[number].sampled() if number in valid else []
        if bands := [one for one in sampled if one is not None]:
            table[index] = bands  # a single band stands for both
        else:
            missing.append(satellite_name(number))
    if missing:
        names = "the satellites" if len(missing) == len(numbers) else ", ".join(missing)
        warn(f"no ANTEX file has the antennas of {names}, so expect errors of decimetres")
    return table
