"""All that attracts a satellite: the Earth with its tides, the Sun, the Moon and the planets."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from hil.formats.readers.icgem import GravityField, read_icgem
from hil.formats.readers.kinds import Kind
from hil.formats.readers.ocean_tides import OceanTides, read_ocean_tides
from hil.inputs.file_lists import first_of
from leonav_tools.models.earth import ARCSECOND_RAD, BODY_GM_M3_S2, Earth
from leonav_tools.models.tides import built_in_ocean_tides, ocean_tides, solid_tides
from onboard.arrays import Floats
from onboard.gravity import (
    FIELD_GM_M3_S2,
    FIELD_RADIUS_M,
    HIGHEST_DEGREE,
    field_accelerations,
    field_coefficients,
)
from onboard.vectors import matvec

FORCE_KINDS = (Kind.GRAVITY, Kind.OCEAN_TIDES)
J2 = 1.08262668e-3
# Table 6.2: C20, tide-free, C30 and C40 at 2000.0, and their yearly changes.
_ZONAL_TERMS = {
    2: (-0.48416531e-3, 11.6e-12),
    3: (0.9571612e-6, 4.9e-12),
    4: (0.5399659e-6, 4.7e-12),
}
_POINTS_AT_ONCE = 1024


def read_force_files(
    files: Mapping[Kind, Sequence[Path]],
) -> tuple[GravityField | None, OceanTides | None]:
    field, ocean = (first_of(files.get(kind, ())) for kind in FORCE_KINDS)
    return read_icgem(field) if field else None, read_ocean_tides(ocean) if ocean else None


class Gravitation:
    """Unless others are given, the field is EGM2008 as the Conventions carry it to the date, and
    the ocean's tides are FES2004's."""

    def __init__(
        self,
        earth: Earth,
        degree: int = HIGHEST_DEGREE,
        field: GravityField | None = None,
        ocean: OceanTides | None = None,
    ) -> None:
        self.earth, self._ocean = earth, ocean or built_in_ocean_tides()
        start = np.zeros(1)
        if field:
            coefficients = field.coefficients(2000 + earth.years(start)[0])
            self._gm_m3_s2 = field.gm_m3_s2
        else:
            coefficients, self._gm_m3_s2 = _conventional_field(earth, start), FIELD_GM_M3_S2
        self._field = coefficients[: degree + 1, :, : degree + 1]
        # The core sums in single precision, which would cost C20 1e-9 m/s².
        self._lost_flattening = coefficients[2, 0, 0] - float(np.float32(coefficients[2, 0, 0]))

    def accelerations(self, seconds: Floats, positions_m: Floats, rotations: Floats) -> Floats:
        """Celestial, as `positions_m` are. `rotations` are the Earth's at those times."""
        fixed_m = matvec(rotations, positions_m)
        bodies_m = {name: self.earth.body_m(name, seconds) for name in BODY_GM_M3_S2}
        tide_bodies_m = {name: matvec(rotations, bodies_m[name]) for name in ("Sun", "Moon")}
        changes = solid_tides(self.earth, seconds, tide_bodies_m)
        changes[:, 2, 0, 0] += self._lost_flattening
        fixed = field_accelerations(self._field, fixed_m) + field_accelerations(changes, fixed_m)
        arguments = self.earth.tide_arguments(seconds)
        for first in range(0, len(seconds), _POINTS_AT_ONCE):
            rows = slice(first, first + _POINTS_AT_ONCE)
            changes = ocean_tides(self._ocean, arguments[rows], len(self._field) - 1)
            fixed[rows] += field_accelerations(changes, fixed_m[rows])
        total = matvec(rotations.mT, fixed) - self._gm_m3_s2 * _inverse_square(positions_m)
        for name, body_m in bodies_m.items():
            total += BODY_GM_M3_S2[name] * (
                _inverse_square(body_m - positions_m) - _inverse_square(body_m)
            )
        return total


def gradients(positions_m: Floats, poles: Floats) -> Floats:
    """Of the central term and J2, three by three. `poles` are the Earth's axis, as unit vectors."""
    radii_m = np.linalg.norm(positions_m, axis=1)[:, None, None]
    up, pole = positions_m[:, :, None] / radii_m, poles[:, :, None]
    sine = up.mT @ pole
    flattening = (
        (5 * sine**2 - 1) * np.eye(3)
        + (5 - 35 * sine**2) * up * up.mT
        + 10 * sine * (up * pole.mT + pole * up.mT)
        - 2 * pole * pole.mT
    )
    shape = 3 * up * up.mT - np.eye(3) + 1.5 * J2 * (FIELD_RADIUS_M / radii_m) ** 2 * flattening
    return np.asarray(FIELD_GM_M3_S2 / radii_m**3 * shape)


def _inverse_square(vectors: Floats) -> Floats:
    return np.asarray(vectors / np.linalg.norm(vectors, axis=1, keepdims=True) ** 3)


def _conventional_field(earth: Earth, start: Floats) -> Floats:
    field = field_coefficients()
    for degree, (value, rate) in _ZONAL_TERMS.items():
        field[degree, 0, 0] = value + rate * earth.years(start)[0]
    # Equation 6.5: the figure's axis follows the mean pole.
    x, y = (ARCSECOND_RAD * one[0] for one in earth.secular_pole_arcseconds(start))
    flat, (c22, s22) = np.sqrt(3) * field[2, 0, 0], field[2, :, 2]
    field[2, :, 1] = flat * x - x * c22 + y * s22, -flat * y - y * c22 - x * s22
    return field
