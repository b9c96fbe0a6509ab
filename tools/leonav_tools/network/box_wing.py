"""What is known beforehand of the forces on a GNSS satellite's surfaces, by its block.

A box with two wings (Rodriguez-Solano, Hugentobler and Steigenberger, 2012) takes sunlight and the
Earth's radiation, and the antenna's beam pushes it away from the Earth.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from leonav_tools.models.earth_radiation import earth_pressures_n_m2
from onboard.arrays import Floats
from onboard.satellites import LIGHT_M_S
from onboard.vectors import dots, lengths, matvec, unit

_SUNLIGHT_N_M2 = 4.56e-6  # at 1 AU
_PANEL_SHARES = 0.1, 0.1  # of the Earth's radiation, that is reflected specularly and diffusely
# By the start of the ANTEX type, the longest that fits: the mass in kg and the transmitted power
# in W; the areas of the x, y and z faces and of the panels in m², and the faces' specular shares.
# The surfaces follow the box-wing table of Geoscience Australia's Ginan. Masses, powers and
# BeiDou-3's areas are typical values, which have not been checked against the IGS's metadata.
_BLOCKS = {
    "BLOCK II": (975, 50, 2.7, 3.0, 2.9, 11.9, 0.11, 0.11, 0.10),
    "BLOCK IIR": (1080, 60, 4.1, 4.5, 4.25, 13.9, 0.0, 0.0, 0.0),
    "BLOCK IIR-M": (1080, 145, 4.1, 4.5, 4.25, 13.9, 0.0, 0.0, 0.0),
    "BLOCK IIF": (1633, 240, 5.7, 7.0, 5.4, 22.25, 0.11, 0.11, 0.0),
    "BLOCK III": (2161, 300, 6.05, 8.4, 4.4, 22.25, 0.11, 0.11, 0.0),
    "GLONASS": (1415, 65, 4.5, 6.0, 2.1, 30.85, 0.11, 0.11, 0.11),
    "GLONASS-K": (935, 135, 2.1, 4.35, 1.7, 17.0, 0.11, 0.11, 0.14),
    "GALILEO": (696, 135, 1.3, 3.0, 3.0, 10.8, 0.0, 0.08, 0.08),
    "GALILEO-2": (709, 265, 1.3, 2.8, 3.0, 10.8, 0.0, 0.41, 0.18),
    "BEIDOU-2G": (1550, 185, 3.8, 4.4, 3.4, 22.7, 0.11, 0.11, 0.0),
    "BEIDOU-2I": (1280, 185, 3.8, 4.4, 3.4, 22.7, 0.11, 0.11, 0.0),
    "BEIDOU-2M": (1180, 130, 3.8, 4.4, 3.4, 22.7, 0.11, 0.11, 0.0),
    "BEIDOU-3": (2900, 310, 8.5, 7.6, 5.0, 35.4, 0.11, 0.11, 0.0),
    "BEIDOU-3M": (945, 310, 2.9, 3.6, 2.2, 20.4, 0.11, 0.11, 0.0),
    "BEIDOU-3M-SECM": (1030, 280, 1.25, 3.1, 2.6, 10.8, 0.11, 0.11, 0.0),
    "SIMULATED": (1100, 180, 3.5, 3.5, 3.5, 17.0, 0.1, 0.1, 0.1),
}
_TYPICAL = "SIMULATED"


def find_block(antenna_type: str) -> str | None:
    return max((name for name in _BLOCKS if antenna_type.startswith(name)), key=len, default=None)


@dataclass(frozen=True, eq=False)
class BoxWing:
    """Arrays are [satellite, 1, ...], and areas are over the mass."""

    faces_m2_kg: Floats
    specular_shares: Floats
    panels_m2_kg: Floats
    thrusts_m_s2: Floats

    @classmethod
    def of(cls, blocks: Sequence[str | None]) -> "BoxWing":
        """A satellite of no known block is taken for a typical one."""
        table = np.array([_BLOCKS[block or _TYPICAL] for block in blocks])[:, None]
        per_kg = table / table[..., :1]
        return cls(per_kg[..., 2:5], table[..., 6:], per_kg[..., 5:6], per_kg[..., 1:2] / LIGHT_M_S)

    def sunlight_m_s2(self, axes: Floats, toward_sun: Floats) -> Floats:
        """On the box at 1 AU, less its mean push from the Sun. The ECOM's D0 holds that, and the
        push on the panels."""
        angles_rad = np.linspace(0, np.pi, 36)
        around = np.column_stack([np.sin(angles_rad), 0 * angles_rad, np.cos(angles_rad)])
        means = dots(self._on_box(around), around).mean(axis=1)[:, None, None]
        pushes = matvec(axes.mT, self._on_box(matvec(axes, toward_sun))) - means * toward_sun
        return np.asarray(_SUNLIGHT_N_M2 * pushes)

    def earth_and_antenna_m_s2(self, axes: Floats, positions_m: Floats, suns_m: Floats) -> Floats:
        pressures_n_m2 = earth_pressures_n_m2(positions_m, suns_m)
        away = unit(pressures_n_m2)
        normals = unit(np.cross(axes[..., 1, :], np.cross(suns_m, axes[..., 1, :])))
        cosines, (specular, diffuse) = dots(normals, away)[..., None], _PANEL_SHARES
        on_panels = (1 - specular) * np.abs(cosines) * away
        on_panels += 2 * cosines * (diffuse / 3 + specular * np.abs(cosines)) * normals
        pushes = matvec(axes.mT, self._on_box(matvec(axes, -away))) + self.panels_m2_kg * on_panels
        thrusts_m_s2 = -self.thrusts_m_s2 * axes[..., 2, :]
        return np.asarray(lengths(pressures_n_m2)[..., None] * pushes + thrusts_m_s2)

    def _on_box(self, toward: Floats) -> Floats:
        """On the body's axes, for a unit pressure. Its blankets emit at once what they absorb."""
        lit, matt = self.faces_m2_kg * np.abs(toward), 1 - self.specular_shares
        normal = lit * (2 / 3 * matt * np.sign(toward) + 2 * self.specular_shares * toward)
        return np.asarray(-dots(lit, matt)[..., None] * toward - normal)
