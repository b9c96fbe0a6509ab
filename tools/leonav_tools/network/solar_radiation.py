"""How a GNSS satellite faces the Sun: its attitude, the Earth's shadow, and the five ECOM terms."""

from dataclasses import dataclass

import erfa
import numpy as np

from leonav_tools.models.earth import Earth
from leonav_tools.network.box_wing import BoxWing
from onboard.arrays import Flags, Floats, Integers
from onboard.gravity import FIELD_RADIUS_M
from onboard.models import satellite_axes
from onboard.satellites import is_beidou_geo, satellite_number
from onboard.vectors import dots, unit

ECOM_TERMS = 5
_SIGMAS_M_S2 = (1e-7, 1e-9, 3e-9, 3e-9, 3e-9, 1.5e-9, 5e-10)
_ORBIT_NORMAL_SIGMAS_M_S2 = (1e-7, 2e-8, 5e-9, 5e-9, 5e-9, 3e-9, 5e-10)
_SUN_DIAMETER_RAD = 0.0093
# BeiDou-2's inclined satellites stop steering while the Sun is this near their plane.
_LOW_SUN_RAD = np.radians(4)
_INCLINED_BEIDOU_2 = range(satellite_number("C06"), satellite_number("C19"))


def find_orbit_normal(numbers: Integers, states: Floats, sun_m: Floats) -> Flags:
    """The satellites that keep their panels' axis across the orbit, and do not steer in yaw."""
    normals = unit(np.cross(states[:, :3], states[:, 3:]))
    is_low = np.abs(normals @ unit(sun_m)) < np.sin(_LOW_SUN_RAD)
    return np.asarray(is_beidou_geo(numbers) | (is_low & np.isin(numbers, _INCLINED_BEIDOU_2)))


def body_axes(states: Floats, suns_m: Floats, is_orbit_normal: Flags) -> Floats:
    """[satellite, time] of the IGS frame's rows: z to the Earth, x to the Sun's side or ahead."""
    ahead_m = states[..., :3] + states[..., 3:]
    toward_m = np.where(is_orbit_normal[:, None, None], ahead_m, suns_m)
    return satellite_axes(states[..., :3], toward_m)


def sunlit_fractions(positions_m: Floats, suns_m: Floats) -> Floats:
    """Linear across the penumbra. The core's overlap of two discs would move the orbits of
    eclipsing satellites by up to 16 mm from those of release 0.1.0."""
    radii_m = np.linalg.norm(positions_m, axis=-1)
    apart_rad = np.arccos((-dots(positions_m, unit(suns_m - positions_m)) / radii_m).clip(-1, 1))
    margins_rad = apart_rad - np.arcsin((FIELD_RADIUS_M / radii_m).clip(max=1))
    return np.asarray((0.5 + margins_rad / _SUN_DIAMETER_RAD).clip(0, 1))


@dataclass(frozen=True, eq=False)
class Radiation:
    """The body's known forces, and the ECOM terms of Beutler et al. (1994): D0 to the Sun, Y0 along
    the panels, and B0, Bc and Bs, in m/s² at 1 AU. The angle counts from the Sun's direction in the
    orbit. Two more take up the errors of the known forces: D2c of Arnold et al. (2015), and a
    constant one upward."""

    earth: Earth
    is_orbit_normal: Flags
    body: BoxWing

    def sunlight(self, seconds: Floats, states: Floats) -> Floats:
        suns_m, positions_m = self.earth.body_m("Sun", seconds), states[..., :3]
        d = unit(suns_m - positions_m)
        axes = body_axes(states, suns_m, self.is_orbit_normal)
        b = unit(np.cross(d, axes[..., 1, :]))
        dusk = unit(np.cross(np.cross(positions_m, states[..., 3:]), suns_m))
        sines = dots(unit(positions_m), dusk)
        cosines = np.sqrt((1 - sines**2).clip(0)) * np.sign(dots(positions_m, suns_m))
        ecom = d, np.cross(b, d), b, cosines[..., None] * b, sines[..., None] * b
        twice = (cosines**2 - sines**2)[..., None] * d
        terms = np.stack([self.body.sunlight_m_s2(axes, d), *ecom, twice, unit(positions_m)], -1)
        strengths = sunlit_fractions(positions_m, suns_m) * erfa.DAU**2 / dots(suns_m, suns_m)
        terms[..., :-1] *= strengths[..., None, None]
        return np.asarray(terms)

    def smooth(self, seconds: Floats, states: Floats) -> Floats:
        suns_m = self.earth.body_m("Sun", seconds)
        axes = body_axes(states, suns_m, self.is_orbit_normal)
        return self.body.earth_and_antenna_m_s2(axes, states[..., :3], suns_m)


def ecom_priors(is_orbit_normal: Flags) -> tuple[Floats, Floats]:
    """[satellite, term] of the usual values and their sigmas. Panels that do not face the Sun are
    accelerated sideways."""
    values = np.tile([-1e-7, 0, 0, 0, 0, 0, 0], (len(is_orbit_normal), 1))
    return values, np.where(is_orbit_normal[:, None], _ORBIT_NORMAL_SIGMAS_M_S2, _SIGMAS_M_S2)
