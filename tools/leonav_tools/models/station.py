"""A receiver on the ground: how tides move it, and the troposphere and antenna above it."""

from collections.abc import Mapping

import erfa
import numpy as np

from hil.formats.readers.ocean_tides import doodson_multipliers
from leonav_tools.models.earth import BODY_GM_M3_S2, Earth
from onboard.arrays import Floats
from onboard.ephemerides.antennas import PhaseCentre
from onboard.gravity import FIELD_GM_M3_S2, FIELD_RADIUS_M
from onboard.vectors import matvec

# Table 7.3a, above 0.2 mm: the radial correction in phase and out of phase, in millimetres.
_RESONANCES_MM = {
    "145.555": (-0.51, 0.0),
    "163.555": (-1.23, 0.07),
    "165.545": (-0.22, 0.01),
    "165.555": (12.00, -0.78),
    "165.565": (1.73, -0.12),
    "166.554": (-0.50, 0.03),
}
# Niell (1996): a, b and c at the latitudes 15, 30, 45, 60 and 75 degrees, times 1,000.
_LATITUDES_DEG = np.arange(15, 76, 15)
_DRY_MEANS = (
    (1.2769934, 1.2683230, 1.2465397, 1.2196049, 1.2045996),
    (2.9153695, 2.9152299, 2.9288445, 2.9022565, 2.9024912),
    (62.610505, 62.837393, 63.721774, 63.824265, 64.258455),
)
_DRY_SWINGS = (
    (0.0, 0.012709626, 0.026523662, 0.034000452, 0.041202191),
    (0.0, 0.021414979, 0.030160779, 0.072562722, 0.11723375),
    (0.0, 0.090128400, 0.043497037, 0.84795348, 1.7037206),
)
_WET = (
    (0.58021897, 0.56794847, 0.58118019, 0.59727542, 0.61641693),
    (1.4275268, 1.5138625, 1.4572752, 1.5007428, 1.7599082),
    (43.472961, 46.729510, 43.908931, 44.626982, 54.736038),
)
_PER_KILOMETRE = (2.53e-5, 5.49e-3, 1.14e-3)  # Niell's height correction
_LOWEST_SINE = 0.02  # about 1°; the mapping functions diverge below it


class Site:
    def __init__(self, position_m: Floats) -> None:
        self.position_m = position_m
        self.longitude_rad, self.latitude_rad, self.height_m = erfa.gc2gd(2, position_m)
        east = np.array([-np.sin(self.longitude_rad), np.cos(self.longitude_rad), 0.0])
        up = erfa.s2c(self.longitude_rad, self.latitude_rad)
        self.axes: Floats = np.array([up, east, np.cross(up, east)])  # up, east, north

    def tides_m(self, earth: Earth, seconds: Floats) -> Floats:
        """The solid Earth's and the pole's, but not the ocean's load."""
        rotations = earth.rotations(seconds)
        bodies_m = {
            name: matvec(rotations, earth.body_m(name, seconds)) for name in ("Sun", "Moon")
        }
        solid_m = self.solid_tides_m(bodies_m, earth.tide_arguments(seconds))
        wobble = np.exp(-1j * self.longitude_rad) * np.dot(
            [1, 1j], earth.wobble_arcseconds(seconds)
        )
        latitude = self.latitude_rad
        local_mm = [  # equation 7.26
            -33 * np.sin(2 * latitude) * wobble.real,
            -9 * np.sin(latitude) * wobble.imag,
            -9 * np.cos(2 * latitude) * wobble.real,
        ]
        return np.asarray(solid_m + 1e-3 * np.transpose(local_mm) @ self.axes)

    def solid_tides_m(self, bodies_m: Mapping[str, Floats], arguments: Floats) -> Floats:
        """Section 7.1.1 to about a millimetre, with the permanent part."""
        up = self.position_m / np.linalg.norm(self.position_m)
        flatness = 1.5 * up[2] ** 2 - 0.5
        love, shida = 0.6078 - 0.0006 * flatness, 0.0847 + 0.0002 * flatness
        moved_m = np.zeros((len(arguments), 3))
        for name, body_m in bodies_m.items():
            parallax = FIELD_RADIUS_M / np.linalg.norm(body_m, axis=1, keepdims=True)
            toward = body_m * parallax / FIELD_RADIUS_M
            cosine = toward @ up[:, None]
            radial = love * (1.5 * cosine**2 - 0.5) + parallax * 0.292 * (
                2.5 * cosine**3 - 1.5 * cosine
            )
            sideways = 3 * shida * cosine + parallax * 0.015 * (7.5 * cosine**2 - 1.5)
            size_m = BODY_GM_M3_S2[name] / FIELD_GM_M3_S2 * FIELD_RADIUS_M * parallax**3
            moved_m += size_m * (radial * up + sideways * (toward - cosine * up))
        angles = arguments @ np.transpose([*map(doodson_multipliers, _RESONANCES_MM)])
        angles += self.longitude_rad
        sizes_m = 1e-3 * np.sin(2 * np.arcsin(up[2])) * np.array([*_RESONANCES_MM.values()])
        return np.asarray(
            moved_m + np.outer(np.sin(angles) @ sizes_m[:, 0] + np.cos(angles) @ sizes_m[:, 1], up)
        )

    def troposphere(self, directions: Floats, years: float) -> tuple[Floats, Floats]:
        """The dry delay in a standard atmosphere; and what a metre of the wet zenith delay and of
        its gradients to the east and the north add (Chen and Herring, 1997). `years` count from
        2000."""
        local = directions @ self.axes.T
        sines, height_m = local[:, 0].clip(_LOWEST_SINE), np.clip(self.height_m, -1e3, 4e4)
        season = np.cos(2 * np.pi * (years - 28 / 365.25)) * np.copysign(1, self.latitude_rad)
        dry = continued_fraction(sines, self._terms(_DRY_MEANS) - season * self._terms(_DRY_SWINGS))
        dry += (1 / sines - continued_fraction(sines, np.array(_PER_KILOMETRE))) * height_m / 1e3
        pressure_hpa = 1013.25 * (1 - 2.2557e-5 * height_m) ** 5.2568
        gravity = 1 - 0.00266 * np.cos(2 * self.latitude_rad) - 2.8e-7 * height_m
        slopes = local[:, 1:] / (sines**2 + 0.0032 * np.sqrt(1 - sines.clip(0, 1) ** 2))[:, None]
        wet = np.column_stack([continued_fraction(sines, self._terms(_WET)), slopes])
        return 0.0022768 * pressure_hpa / gravity * dry, wet

    def antenna_delays_m(self, centre: PhaseCentre, directions: Floats) -> Floats:
        return centre.delays_m(directions @ self.axes[::-1].T)

    def _terms(self, table: tuple[tuple[float, ...], ...]) -> Floats:
        latitude_deg = abs(np.degrees(self.latitude_rad))
        return np.asarray(
            1e-3 * np.array([np.interp(latitude_deg, _LATITUDES_DEG, row) for row in table])
        )


def continued_fraction(sines: Floats, terms: Floats) -> Floats:
    a, b, c = terms
    return np.asarray((1 + a / (1 + b / (1 + c))) / (sines + a / (sines + b / (sines + c))))
