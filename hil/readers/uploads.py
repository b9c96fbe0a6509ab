"""Reads what the dynamic mode is told: manoeuvres in CSV, and the pole in the IGS's ERP format."""

from math import radians
from pathlib import Path

import numpy as np

from hil.problems import InputError, Warnings
from hil.text.fields import to_float
from hil.text.lines import read_lines
from hil.text.table import read_table
from onboard.gps_time import DAY_NS, GpsTime
from onboard.uploads import EarthOrientation, Manoeuvre

MANOEUVRE_COLUMNS = ("dv_radial_m_s", "dv_along_m_s", "dv_cross_m_s")
_GPS_ORIGIN_MJD = 44_244
_LAST_MJD = 88_000
# The units of version 2.
_ANGLE_RAD, _DAY_S = radians(1e-6 / 3600), 1e-7


def read_manoeuvres(path: Path) -> list[Manoeuvre]:
    table = read_table(path, MANOEUVRE_COLUMNS[1])
    times_ns, speeds_m_s = table.times_ns(), table.numbers(*MANOEUVRE_COLUMNS)
    durations_s, sigmas_m_s = (
        np.nan_to_num(table.numbers(name)[:, 0]) if name in table.columns else 0.0 * times_ns
        for name in ("duration_s", "sigma_m_s")
    )
    manoeuvres = []
    for row, line in enumerate(table.line_numbers):
        if np.isnan(speeds_m_s[row]).all():
            raise InputError("the manoeuvre has no speed", path, line)
        start = GpsTime.from_nanoseconds(int(times_ns[row]))
        speeds = np.nan_to_num(speeds_m_s[row]).tolist()
        try:
            manoeuvres.append(
                Manoeuvre(start, tuple(speeds), float(durations_s[row]), float(sigmas_m_s[row]))
            )
        except ValueError as error:
            raise InputError(str(error), path, line) from None
    return manoeuvres


def read_erp(path: Path) -> list[EarthOrientation]:
    """Its rows begin with the date, the pole's x and y, UT1 less UTC, and the length of day."""
    lines, warnings, rows = read_lines(path), Warnings(path), list[EarthOrientation]()
    for row, text in enumerate(lines):
        date, *values = [to_float(word) for word in text.split()[:6]] or [np.nan]
        if not _GPS_ORIGIN_MJD < date < _LAST_MJD:
            continue
        try:
            x, y, _, day, _ = values  # one field more, or the last may be cut short
            start = GpsTime.from_nanoseconds(round((date - _GPS_ORIGIN_MJD) * DAY_NS))
            rows.append(EarthOrientation(start, x * _ANGLE_RAD, y * _ANGLE_RAD, day * _DAY_S))
        except ValueError:
            warnings.warn("the row is unreadable, and is skipped", lines.number(row))
    if not rows:
        raise InputError("the file holds no Earth rotation parameters", path)
    return sorted(rows, key=lambda one: one.start.nanoseconds)
