"""The true Earth: how it turns, its gravity field with the tides, and the Sun and the Moon.

It shares published tables with the estimator, but no code, and departs from the estimator's models
about as far as the real Earth does. Vectors are inertial, on the Earth-fixed axes of the start.
"""

from importlib.resources import files
from pathlib import Path

import astropy_iers_data
import erfa
import numpy as np
from scipy.interpolate import CubicSpline

from hil.simulator.forces import MOON_GM_M3_S2, SUN_GM_M3_S2, harmonics_m_s2, tidal_m_s2
from hil.simulator.space import HOUR_S, LIGHT_M_S, World
from onboard.arrays import Floats
from onboard.gps_time import DAY_NS, GPS_ORIGIN_MJD, SECOND_NS, TT_MINUS_GPS_S, from_scale
from onboard.gravity import FIELD_GM_M3_S2, FIELD_RADIUS_M, HIGHEST_DEGREE, field_coefficients
from onboard.vectors import dots, lengths, matvec

# Doodson's numbers, and the multiples of the lunar time and of the Moon's, the Sun's and the lunar
# perigee's longitudes.
WAVES = {
    "255.555": (2, 0, 0, 0),  # M2
    "273.555": (2, 2, -2, 0),  # S2
    "245.655": (2, -1, 0, 1),  # N2
    "275.555": (2, 2, 0, 0),  # K2
    "165.555": (1, 1, 0, 0),  # K1
    "145.555": (1, -1, 0, 0),  # O1
    "163.555": (1, 1, -2, 0),  # P1
    "135.655": (1, -2, 0, 1),  # Q1
}
K1 = 4
# Those three mean longitudes at J2000, and their daily changes (Meeus, 1998).
_LONGITUDES_DEG = np.array([[218.3164, 280.4665, 83.3532], [13.17639648, 0.98564736, 0.11140353]])
# IERS Conventions 2010, tables 8.2 and 8.3: each wave's sine and cosine in the pole's x and y, in
# µas, and in UT1, in µs. The lesser waves, which the estimator has, stand for its errors.
_WOBBLES = np.array(
    [
        [-330, -27, 38, 196, -16.2, -7.1],
        [-144, 64, 59, 87, -7.5, -0.2],
        [-57, -13, 11, 33, -3.8, -1.6],
        [-38, 19, 18, 23, -2.1, 0.0],
        [-77, -152, 152, -77, -17.6, 8.5],
        [49, 133, -133, 49, 16.0, -12.1],
        [26, 51, -51, 26, 5.5, -3.1],
        [6, 26, -26, 6, 5.1, -2.5],
    ]
)
_CORE_RESONANCE = 4.7e-10  # what the free core nutation adds to the solid tide's C21 and S21 at K1
_OCEAN_DEGREE, _OCEAN_UNIT = 20, 1e-14
_OCEAN_ERROR = 0.05  # of each coefficient: about how far ocean tide models differ
_FAINTEST = 1e-4  # a degree is left out where the height weakens it to this share


class Planet:
    def __init__(self, world: World) -> None:
        self._start_days = world.start_ns / DAY_NS + GPS_ORIGIN_MJD
        hours_s = world.grid(HOUR_S, 4 * HOUR_S)
        self._orientation = CubicSpline(hours_s, _orientation(world.times_ns(hours_s)))
        date = self._date(hours_s + TT_MINUS_GPS_S)
        self._precession = CubicSpline(hours_s, erfa.c2i06a(*date))
        self.from_celestial = self._celestial_rotations(np.zeros(1))[0]
        self.sun_m, self.moon_m = (
            CubicSpline(hours_s, erfa.DAU * au @ self.from_celestial.T)
            for au in (-erfa.epv00(*date)[0]["p"], erfa.moon98(*date)["p"])
        )
        self._field, self._tides = field_coefficients(), _ocean_tides()
        self._tides *= world.random("ocean tides").normal(1, _OCEAN_ERROR, self._tides.shape)
        self._tides[K1, [1, 0], 2, [0, 1], 1] += _CORE_RESONANCE

    def rotations(self, seconds: Floats) -> Floats:
        """From the inertial axes to the Earth-fixed ones."""
        return np.asarray(self._celestial_rotations(seconds) @ self.from_celestial.T)

    def tide_angles_rad(self, seconds: Floats) -> Floats:
        """[time, wave]"""
        date = self._date(seconds + self._orientation(seconds)[:, 2])
        days = date[0] - erfa.DJ00 + date[1]
        longitudes_deg = _LONGITUDES_DEG[0] + np.outer(days, _LONGITUDES_DEG[1])
        moon, sun, perigee = np.radians(longitudes_deg).T
        lunar_time = erfa.gmst82(*date) + np.pi - moon
        return np.asarray((np.array([*WAVES.values()]) @ [lunar_time, moon, sun, perigee]).T)

    def gravity_m_s2(self, seconds: Floats, positions_m: Floats, velocities_m_s: Floats) -> Floats:
        """[time, satellite, axis]"""
        rotations, radii_m = self.rotations(seconds)[:, None], lengths(positions_m)[..., None]
        fixed_m, count = matvec(rotations, positions_m).reshape(-1, 3), positions_m.shape[1]
        degree = int(np.log(_FAINTEST) / np.log(FIELD_RADIUS_M / radii_m.min()))
        size = min(degree, HIGHEST_DEGREE) + 1
        angles_rad = self.tide_angles_rad(seconds)
        waves = np.stack([np.cos(angles_rad), np.sin(angles_rad)], axis=2)
        tides = np.tensordot(self._tides[:, :, :size, :, :size], waves, ([0, 1], [1, 2]))
        fixed = harmonics_m_s2(self._field[:size, :, :size], fixed_m)
        fixed += harmonics_m_s2(tides.repeat(count, axis=-1), fixed_m)
        total = matvec(rotations.mT, fixed.reshape(positions_m.shape))
        total += FIELD_GM_M3_S2 * positions_m / radii_m**3  # both sums have the central term
        for gm_m3_s2, body_m in ((SUN_GM_M3_S2, self.sun_m), (MOON_GM_M3_S2, self.moon_m)):
            bodies_m = body_m(seconds).repeat(count, axis=0)
            total += tidal_m_s2(gm_m3_s2, bodies_m, positions_m.reshape(-1, 3)).reshape(total.shape)
        # Schwarzschild's term.
        outward = 4 * FIELD_GM_M3_S2 / radii_m - dots(velocities_m_s, velocities_m_s)[..., None]
        ahead = 4 * dots(positions_m, velocities_m_s)[..., None]
        relativity = outward * positions_m + ahead * velocities_m_s
        return np.asarray(total + FIELD_GM_M3_S2 / LIGHT_M_S**2 / radii_m**3 * relativity)

    def _celestial_rotations(self, seconds: Floats) -> Floats:
        angles_rad = self.tide_angles_rad(seconds)
        wobbles = np.sin(angles_rad) @ _WOBBLES[:, ::2] + np.cos(angles_rad) @ _WOBBLES[:, 1::2]
        x, y, ahead_s = (self._orientation(seconds) + 1e-6 * wobbles).T
        pole = erfa.pom00(erfa.DAS2R * x, erfa.DAS2R * y, erfa.sp00(*self._date(seconds)))
        turn_rad = erfa.era00(*self._date(seconds + ahead_s))
        return np.asarray(erfa.c2tcio(self._precession(seconds), turn_rad, pole))

    def _date(self, seconds: Floats) -> tuple[float, Floats]:
        day, share = divmod(self._start_days, 1)
        return erfa.DJM0 + day, share + seconds / erfa.DAYSEC


def _orientation(times_ns: np.ndarray) -> Floats:
    """The pole in arcseconds and UT1 less GPS time, from the IERS's table. Beyond it UT1 is UTC."""
    days = times_ns / DAY_NS + GPS_ORIGIN_MJD
    rows = [
        [float(line[first:end]) for first, end in ((7, 15), (18, 27), (37, 46), (58, 68))]
        for line in Path(astropy_iers_data.IERS_A_FILE).read_text("ascii").splitlines()
        if line[58:68].strip() and days[0] - 4 < float(line[7:15]) < days[-1] + 4
    ]
    if not rows or rows[-1][0] < days[-1] - 1:
        rows = [[day, 0.0, 0.0, 0.0] for day in days[[0, -1]]]
    table = np.array(rows)
    utc_ns = ((table[:, 0] - GPS_ORIGIN_MJD) * DAY_NS).astype(np.int64)
    table[:, 3] += (utc_ns - from_scale(utc_ns, "UTC")) / SECOND_NS
    return np.asarray(CubicSpline(table[:, 0], table[:, 1:])(days), np.float64)


def _ocean_tides() -> Floats:
    """FES2004, as [wave, of the cosine or the sine, degree, C or S, order]."""
    tides, numbers = np.zeros((len(WAVES), 2, _OCEAN_DEGREE + 1, 2, _OCEAN_DEGREE + 1)), [*WAVES]
    for line in (files("leonav_tools") / "models/fes2004.txt").read_text("utf-8").splitlines():
        number, degree, *values = line.split()
        if number in WAVES and (size := int(degree) + 1) <= _OCEAN_DEGREE + 1:
            tides[numbers.index(number), :, size - 1, :, :size] = np.reshape(values, (2, 2, size))
    return _OCEAN_UNIT * tides
