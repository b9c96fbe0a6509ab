"""Reads what the dynamic mode is told: manoeuvres in CSV, and the pole in the IGS's ERP format."""

import re
from math import radians
from pathlib import Path

import numpy as np

from hil.errors import InputError, Warnings, listed, warn
from hil.formats.text.fields import to_float
from hil.formats.text.line_reader import read_lines
from onboard.arrays import Floats
from onboard.gps_time import DAY_NS, GPS_ORIGIN_MJD, LAST_MJD, SECOND_NS, GpsTime, from_scale
from onboard.uploads import EarthOrientation, Manoeuvre

MANOEUVRE_COLUMNS = ("dv_radial_m_s", "dv_along_m_s", "dv_cross_m_s")
_OPTIONAL_COLUMNS = ("duration_s", "sigma_m_s")
# The units of ERP version 2 (µas, 0.1 µs), and the largest plausible values in radians and seconds.
_UNITS = np.array([radians(1e-6 / 3600)] * 2 + [1e-7] * 2)
_LIMITS = np.array([1e-5, 1e-5, 100, 0.1])
_LARGEST_UT1_LESS_UTC_S = 10.0  # leap seconds keep it under 0.9 s


def read_manoeuvres(path: Path) -> list[Manoeuvre]:
    from hil.formats.text.table import read_table

    table = read_table(path, MANOEUVRE_COLUMNS, _OPTIONAL_COLUMNS)
    if table.other_names:  # a misspelt duration would make every burn an impulse
        advice = f"the optional ones are {' and '.join(_OPTIONAL_COLUMNS)}"
        warn(f"columns that are not used: {listed(table.other_names)}; {advice}", path)
    speeds_m_s = table.numbers(*MANOEUVRE_COLUMNS)
    durations_s, sigmas_m_s = (
        np.nan_to_num(table.columns.get(name, 0.0 * table.times_ns)) for name in _OPTIONAL_COLUMNS
    )
    manoeuvres, causes = [], dict[int, str]()
    for row, time_ns in enumerate(table.times_ns.tolist()):
        start, speeds = GpsTime.from_nanoseconds(time_ns), np.nan_to_num(speeds_m_s[row]).tolist()
        try:
            if np.isnan(speeds_m_s[row]).all():
                raise ValueError("the manoeuvre has no speed")
            manoeuvres.append(
                Manoeuvre(start, tuple(speeds), float(durations_s[row]), float(sigmas_m_s[row]))
            )
        except ValueError as error:
            causes[row] = str(error)
    table = table.without((np.isin(np.arange(len(speeds_m_s)), [*causes]), causes.__getitem__))
    for row, axis in np.argwhere(np.isnan(table.numbers(*MANOEUVRE_COLUMNS)))[:1]:
        cause = f"{MANOEUVRE_COLUMNS[axis]} has no value, and is taken as zero"
        warn(cause, path, int(table.line_numbers[row]))
    return manoeuvres


def read_erp(path: Path) -> list[EarthOrientation]:
    return [
        EarthOrientation(GpsTime.from_nanoseconds(round(days * DAY_NS)), x, y, excess_s, ut1_s)
        for days, x, y, ut1_s, excess_s in read_erp_table(path).tolist()
    ]


def read_erp_table(path: Path) -> Floats:
    """Rows in time order: days since 6 January 1980, the pole's x and y in radians, and UT1 less
    UTC and the excess length of day in seconds."""
    lines, warnings, rows = read_lines(path), Warnings(path), list[list[float]]()
    for row, text in enumerate(lines):
        date, *values = [to_float(word) for word in text.split()[:6]] or [np.nan]
        if not GPS_ORIGIN_MJD < date < LAST_MJD:
            if re.search(r"\bMJD\b.*\b(UT1R|LODR)", text, re.IGNORECASE):
                cause = "its UT1R and LODR lack the zonal tides, so UT1 is up to 3 ms off"
                warnings.once(f"{cause}; use a file with UT1-UTC", lines.number(row))
            continue
        # One field more is asked for, or the last might be cut short.
        if len(values) == 5 and (np.abs(values[:4] * _UNITS) < _LIMITS).all():
            rows.append([date - GPS_ORIGIN_MJD, *(values[:4] * _UNITS)])
        else:
            warnings.warn("the row is unreadable, and is skipped", lines.number(row))
    if not rows:
        raise InputError("the file holds no Earth rotation parameters", path)
    table = np.array(sorted(rows, key=lambda one: one[0]))
    # The format also allows UT1 less TAI, which is never within a second of zero.
    if (is_tai := table[:, 3] < -_LARGEST_UT1_LESS_UTC_S).any():
        utc_ns = (table[is_tai, 0] * DAY_NS).astype(np.int64)
        table[is_tai, 3] += (from_scale(utc_ns, "UTC") - from_scale(utc_ns, "TAI")) / SECOND_NS
    return table
