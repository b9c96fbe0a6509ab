"""A true station: how the tides and the ocean's load move it, and the troposphere above it."""

import erfa
import numpy as np

from hil.simulator.forces import MOON_GM_M3_S2, SUN_GM_M3_S2
from hil.simulator.space import EQUATOR_RADIUS_M, GM_M3_S2, World, axes_from
from leonav_tools.network.simulation.planet import K1, WAVES, Planet
from onboard.arrays import Floats
from onboard.vectors import lengths, matvec, unit

_LOVE, _SHIDA, _CORE_RESONANCE_M = 0.6078, 0.0847, 0.013  # the last lifts K1 at 45° of latitude
# The sigma of each wave's load upward, as on a coast; sideways it is a quarter of that.
_LOADS_M = np.array([0.010, 0.0035, 0.002, 0.001, 0.006, 0.004, 0.002, 0.001])
_LOAD_ERROR = 0.1  # of the BLQ file's waves, as a share
_LEADS_RAD = np.radians([0, 0, 0, 0, 90, -90, -90, -90])  # of Schwiderski's arguments on Doodson's
_BLQ_WAVES = 11
# Herring (1992): a, b and c of the hydrostatic and of the wet mapping function, times 1,000. The
# columns go with 1, the latitude's cosine, the height in km, and the temperature less 10 °C.
_HYDROSTATIC = (
    (1.2320, 0.0139, -0.0209, 0.00215),
    (3.1612, -0.1600, -0.0331, 0.00206),
    (71.244, -4.293, -0.149, -0.0021),
)
_WET = (
    (0.583, -0.011, -0.052, 0.0014),
    (1.402, -0.102, -0.101, 0.0020),
    (45.85, -1.91, -1.29, 0.015),
)
_PRESSURE_SIGMA_HPA, _TEMPERATURE_SIGMA_K = 8.0, 3.0


class TrueSite:
    def __init__(self, name: str, marker_m: Floats, world: World, planet: Planet) -> None:
        self._marker_m, self._planet = marker_m, planet
        random = world.random(f"site of {name}")
        self._longitude_rad, latitude_rad, height_m = erfa.gc2gd(2, marker_m)
        # South, east and up.
        self._axes = axes_from(
            erfa.s2c(self._longitude_rad, latitude_rad), np.cross([0, 0, 1.0], marker_m)
        )
        draws = random.normal(size=(2, 3, len(WAVES), 2)) @ [1, 1j] / np.sqrt(2)
        self._loads_m = np.outer([1, 0.25, 0.25], _LOADS_M) * draws[0]  # up, west and south
        surveyed_m = self._loads_m * (1 + _LOAD_ERROR * draws[1])
        surveyed_m = np.pad(surveyed_m, ((0, 0), (0, _BLQ_WAVES - len(WAVES))))
        self.blq_table = np.array([np.abs(surveyed_m), -np.angle(surveyed_m, deg=True)])

        pressure_hpa = 1013.25 * np.exp(-height_m / 8400) + random.normal(0, _PRESSURE_SIGMA_HPA)
        self._hydrostatic_m = 0.002277 * pressure_hpa * (1 + 0.0026 * np.cos(2 * latitude_rad))
        sine, summer = np.sin(latitude_rad), unit(planet.sun_m(-30.0))[2] / 0.4
        celsius = 28 - 38 * sine**2 + 15 * summer * sine * abs(sine)
        celsius += random.normal(0, _TEMPERATURE_SIGMA_K)
        weather = 1e-3 * np.array([1, np.cos(latitude_rad), height_m / 1e3, celsius - 10])
        self._mappings = np.array([_HYDROSTATIC, _WET]) @ weather

    def positions_m(self, seconds: Floats) -> Floats:
        """Earth-fixed."""
        planet, up = self._planet, unit(self._marker_m)
        angles_rad, rotations = planet.tide_angles_rad(seconds), planet.rotations(seconds)
        loads_m = (np.exp(1j * (angles_rad + _LEADS_RAD)) @ self._loads_m.T).real
        positions_m = self._marker_m + loads_m[:, ::-1] * [1, -1, 1] @ self._axes
        for gm_m3_s2, body_m in ((SUN_GM_M3_S2, planet.sun_m), (MOON_GM_M3_S2, planet.moon_m)):
            fixed_m = matvec(rotations, body_m(seconds))
            sizes_m = gm_m3_s2 / GM_M3_S2 * EQUATOR_RADIUS_M**4 / lengths(fixed_m)[:, None] ** 3
            cosines = unit(fixed_m) @ up[:, None]
            sideways = 3 * _SHIDA * cosines * (unit(fixed_m) - cosines * up)
            positions_m += sizes_m * (_LOVE * (3 * cosines**2 - 1) / 2 * up + sideways)
        lifts_m = _CORE_RESONANCE_M * np.sin(angles_rad[:, K1] + self._longitude_rad)
        return np.asarray(positions_m + np.outer(lifts_m, 2 * up[2] * np.hypot(*up[:2]) * up))

    def troposphere_m(self, directions: Floats, wet_m: Floats) -> Floats:
        """Along Earth-fixed directions. `wet_m` are each one's wet zenith delay and its two
        gradients, which are mapped as by MacMillan (1995)."""
        local = directions @ self._axes.T
        sines, (a, b, c) = local[:, 2:], self._mappings.T
        dry, wet = ((1 + a / (1 + b / (1 + c))) / (sines + a / (sines + b / (sines + c)))).T
        slopes_m = (local[:, :2] / sines * wet_m[:, 1:]).sum(axis=1)
        return np.asarray(dry * (self._hydrostatic_m + slopes_m) + wet * wet_m[:, 0])
