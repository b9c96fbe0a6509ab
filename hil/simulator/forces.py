"""The forces on the spacecraft, at many positions at once. Vectors are inertial."""

import numpy as np

from hil.simulator import scenario
from hil.simulator.space import (
    EQUATOR_RADIUS_M,
    POLAR_RADIUS_M,
    SPIN_RAD_S,
    World,
    earth_fixed,
    inertial,
    turn_about_pole,
)
from onboard.arrays import Floats
from onboard.gravity import FIELD_GM_M3_S2, FIELD_RADIUS_M, field_coefficients
from onboard.vectors import dots, lengths, unit

# More than the filter's default, so that it meets gravity which it does not know.
_TRUE_GRAVITY_DEGREE = 100
SUN_GM_M3_S2, MOON_GM_M3_S2 = 1.32712440041e20, 4.9028e12
_LOVE_NUMBER = 0.3  # k2, of the solid Earth's tides
_SUNLIGHT_M_S2 = 4.56e-6 * 0.015  # N/m² at 1 AU, times m²/kg
# The US Standard Atmosphere of 1976, and beyond it a guess.
_HEIGHTS_KM = (100, 150, 200, 300, 400, 500, 600, 700, 800, 1000, 3000)
_DENSITIES_KG_M3 = np.array(
    [5.6e-7, 2.1e-9, 2.5e-10, 1.9e-11, 2.8e-12, 5.2e-13, 1.1e-13, 3.1e-14, 1.1e-14, 3.6e-15, 1e-17]
)
_THRUST_RISE_S = 1.0  # the time that the thrust takes to rise or fall
_BULGE_LAG_RAD, _BULGE_SHARE, _GUST_SHARE = np.radians(40), 0.5, 0.05


class Forces:
    def __init__(self, world: World, settings: scenario.Orbit) -> None:
        self._world, self._settings = world, settings
        self._switches_s = settings.burn_at_s + np.array([0.0, settings.burn_s])
        self._coefficients = field_coefficients()[
            : _TRUE_GRAVITY_DEGREE + 1, :, : _TRUE_GRAVITY_DEGREE + 1
        ]
        random = world.random("air density")
        self._gusts = 2 * np.pi / random.uniform(600, 30_000, 8), random.uniform(0, 2 * np.pi, 8)

    def at(self, seconds: Floats, positions_m: Floats, velocities_m_s: Floats) -> Floats:
        sun_m, fixed_m = self._world.sun_m(seconds), earth_fixed(positions_m, seconds)
        # The frame has no precession, so that shows as a Coriolis force.
        turning = -2 * np.cross(self._world.precession_rad_s(seconds), velocities_m_s)
        total: Floats = (
            inertial(harmonics_m_s2(self._coefficients, fixed_m), seconds)
            + tidal_m_s2(SUN_GM_M3_S2, sun_m, positions_m)
            + tidal_m_s2(MOON_GM_M3_S2, self._world.moon_m(seconds), positions_m)
            - _SUNLIGHT_M_S2 * lit_shares(sun_m, positions_m)[:, None] * unit(sun_m)
            + self._drag(seconds, sun_m, positions_m, velocities_m_s)
            + turning
        )
        return total

    def thrust(self, seconds: Floats, positions_m: Floats, velocities_m_s: Floats) -> Floats:
        if not any(self._settings.burn_m_s):
            return np.zeros(3)
        openings = np.tanh((seconds[:, None] - self._switches_s) / _THRUST_RISE_S) @ [0.5, -0.5]
        up, normal = unit(positions_m), unit(np.cross(positions_m, velocities_m_s))
        whole_m_s = np.tensordot(self._settings.burn_m_s, [up, np.cross(normal, up), normal], 1)
        return np.asarray(openings[:, None] * whole_m_s / self._settings.burn_s)

    def switches_within(self, start_s: float, span_s: float) -> bool:
        off_middle_s = np.abs(self._switches_s - start_s - span_s / 2)
        return any(self._settings.burn_m_s) and bool(
            off_middle_s.min() < span_s / 2 + 10 * _THRUST_RISE_S
        )

    def _drag(
        self, seconds: Floats, sun_m: Floats, positions_m: Floats, velocities_m_s: Floats
    ) -> Floats:
        up = unit(positions_m)
        ground_m = EQUATOR_RADIUS_M - (EQUATOR_RADIUS_M - POLAR_RADIUS_M) * up[:, 2] ** 2
        heights_km = (lengths(positions_m) - ground_m) / 1e3
        densities = np.exp(np.interp(heights_km, _HEIGHTS_KM, np.log(_DENSITIES_KG_M3)))
        densities *= 1 + _BULGE_SHARE * dots(up, unit(turn_about_pole(sun_m, _BULGE_LAG_RAD)))
        rates, phases = self._gusts
        densities *= 1 + _GUST_SHARE * np.sin(np.outer(seconds, rates) + phases).sum(axis=1)
        wind_m_s = np.cross(SPIN_RAD_S, positions_m) - velocities_m_s
        drag: Floats = (self._settings.drag_area_m2_kg / 2 * densities * lengths(wind_m_s))[
            :, None
        ] * wind_m_s
        return drag


def harmonics_m_s2(coefficients: Floats, positions_m: Floats) -> Floats:
    """The gradient in spherical coordinates, with the Legendre functions degree by degree.

    The coefficients may have a last axis, with one value for each position.
    """
    radii_m, up = lengths(positions_m), unit(positions_m)
    sines, cosines = up[:, 2], np.hypot(up[:, 0], up[:, 1]).clip(1e-12)
    longitudes, orders = np.arctan2(up[:, 1], up[:, 0]), np.arange(len(coefficients))[:, None]
    waves = np.exp(1j * orders * longitudes)
    older, last = np.zeros(waves.shape), np.zeros(waves.shape)
    older[0], last[0], last[1] = 1.0, np.sqrt(3) * sines, np.sqrt(3) * cosines
    upward, northward, eastward = np.zeros((3, len(radii_m))) - [[1], [0], [0]]
    for n in range(2, len(coefficients)):
        m, row = orders[: n + 1], older[: n + 1]
        ahead = np.sqrt((4 * n * n - 1) / (n * n - m[:n] ** 2))
        back = np.sqrt(((n - 1) ** 2 - m[:n] ** 2) / (4 * (n - 1) ** 2 - 1))
        row[:n] = ahead * (sines * last[:n] - back * row[:n])
        row[n] = np.sqrt(1 + 0.5 / n) * cosines * last[n - 1]
        slopes = (
            np.sqrt((n * n - m**2) * (2 * n + 1) / (2 * n - 1)) * last[: n + 1] - n * sines * row
        )
        terms = (coefficients[n, 0, : n + 1] - 1j * coefficients[n, 1, : n + 1]).reshape(n + 1, -1)
        terms = terms * waves[: n + 1]
        weights = (FIELD_RADIUS_M / radii_m) ** n
        upward -= (n + 1) * weights * (row * terms.real).sum(axis=0)
        northward += weights * (slopes * terms.real).sum(axis=0) / cosines
        eastward -= weights * (m * row * terms.imag).sum(axis=0) / cosines
        older, last = last, older
    east = np.column_stack([-np.sin(longitudes), np.cos(longitudes), 0 * longitudes])
    sums = upward[:, None] * up + northward[:, None] * np.cross(up, east) + eastward[:, None] * east
    accelerations: Floats = FIELD_GM_M3_S2 / radii_m[:, None] ** 2 * sums
    return accelerations


def tidal_m_s2(gm_m3_s2: float, body_m: Floats, positions_m: Floats) -> Floats:
    """The body's own pull, and that of the bulge which it raises on the Earth."""
    toward_m, up, line = body_m - positions_m, unit(positions_m), unit(body_m)
    direct = toward_m / lengths(toward_m)[:, None] ** 3 - line / lengths(body_m)[:, None] ** 2
    cosines = dots(up, line)[:, None]
    size = _LOVE_NUMBER * EQUATOR_RADIUS_M**5 / (lengths(body_m) ** 3 * lengths(positions_m) ** 4)
    bulge = 3 * cosines * (line - cosines * up) - 1.5 * (3 * cosines**2 - 1) * up
    total: Floats = gm_m3_s2 * (direct + size[:, None] * bulge)
    return total


def lit_shares(sun_m: Floats, positions_m: Floats) -> Floats:
    """The shadow is a cylinder with a soft edge."""
    line = unit(sun_m)
    clearances_m = lengths(np.cross(positions_m, line)) - EQUATOR_RADIUS_M
    return np.where(dots(positions_m, line) > 0, 1.0, 0.5 + 0.5 * np.tanh(clearances_m / 5e4))
