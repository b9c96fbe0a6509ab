"""Reads orbits and clocks from SP3, versions a to d."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from hil.errors import InputError, Warnings, counted
from hil.formats.readers.antex import antenna_models
from hil.formats.readers.rinex_header import check_time_scale
from hil.formats.text.fields import NO_SATELLITE, parse_satellites, to_float
from hil.formats.text.line_reader import read_lines
from hil.formats.text.lines import Lines
from onboard.arrays import Floats, Integers
from onboard.ephemerides.nodes import Nodes, usual_step_ns
from onboard.gps_time import SECOND_NS, from_calendar, from_scale
from onboard.satellites import LIGHT_M_S

_DATE = ((2, 5), (7, 3), (10, 3), (13, 3), (16, 3), (19, 12))
_VECTOR = ((4, 14), (18, 14), (32, 14))
_NO_CLOCK_US = 999_999.0
_SIGMA_EXPONENTS = ((61, 2), (64, 2), (67, 2), (70, 3))  # of x, y and z in mm, and the clock in ps
_FLAGS_COLUMN, _FLAGS = 74, b"EP  MP"  # a clock event or prediction; a manoeuvre or prediction
_NAMES_COLUMN, _NAMES_PER_LINE = 9, 17
_LARGEST_SIGMA_M = 100.0  # the highest exponents stand for "too large to write"
_INERTIAL_FRAMES = re.compile(r"J2|EME|[GI]CR[FS]|ECI|TEME|[MT]OD|INER", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Sp3:
    """All in metres, seconds and GPS time. A satellite has no node where it has no value."""

    version: str
    frame: str
    agency: str
    time_scale: str
    epochs_ns: Integers
    orbits: Nodes
    velocities: Nodes
    clocks: Nodes
    antenna_models: tuple[str, ...]  # that its frame and its comments name, such as IGS20


def read_sp3(path: Path) -> Sp3:
    lines, warnings = read_lines(path), Warnings(path)
    first_line = next((text for text in lines if text.strip()), "")
    frame, agency = first_line[46:51].strip(), first_line[56:60].strip()
    if _INERTIAL_FRAMES.match(frame):
        raise InputError(f"the frame is {frame}; only Earth-fixed orbits (ITRF) can be read", path)
    time_scale = _time_scale(lines, path)
    epoch_rows = lines.starting_with(b"* ")
    times_ns, dated = from_calendar(dates := lines.table(epoch_rows, *_DATE))
    for row in epoch_rows[~dated]:
        warnings.warn("the epoch has no valid time, and is skipped", lines.number(row))
    times_ns = np.where(dated, from_scale(times_ns, time_scale, dates[:, 5] * dated), -1)
    step_ns = usual_step_ns(times_ns[dated])

    rows, satellites, times, positions_km = _records(lines, b"P", epoch_rows, times_ns, warnings)
    clocks_us = lines.numbers(rows, 46, 14)[0]
    flags = lines.cut(rows, _FLAGS_COLUMN, len(_FLAGS)) == np.frombuffer(_FLAGS, np.uint8)
    clock_events, predicted_clocks, _, _, manoeuvres, predicted_orbits = flags.T
    orbit_sigmas_m, clock_sigmas_m = _stated_sigmas_m(lines, rows, satellites)
    has_xyz, timed = positions_km.any(axis=1), np.abs(clocks_us) < _NO_CLOCK_US
    if not has_xyz.any():
        raise InputError("the file holds no positions", path)
    orbits = Nodes.of(
        satellites[has_xyz],
        times[has_xyz],
        1e3 * positions_km[has_xyz],
        step_ns,
        manoeuvres[has_xyz],
        predicted_orbits[has_xyz],
        orbit_sigmas_m[has_xyz],
    )
    clocks_m = 1e-6 * LIGHT_M_S * clocks_us[timed]
    clocks = Nodes.of(
        satellites[timed],
        times[timed],
        clocks_m,
        step_ns,
        clock_events[timed],
        predicted_clocks[timed],
        clock_sigmas_m[timed],
    )

    _, satellites, times, speeds_dm_s = _records(lines, b"V", epoch_rows, times_ns, warnings)
    moving = speeds_dm_s.any(axis=1)
    velocities = Nodes.of(satellites[moving], times[moving], speeds_dm_s[moving] / 10, step_ns)
    velocities = _in_true_unit(velocities, orbits, warnings)

    if not len(lines.starting_with(b"EOF")):
        cause = (
            f"the file is cut off after {counted(len(epoch_rows), 'epoch')}; what is whole is used"
        )
        warnings.warn(cause, lines.number(len(lines) - 1))
    comments = " ".join(map(lines.text, lines.starting_with(b"/*")[:99]))
    models = antenna_models(" ".join([frame, *re.findall(r"PCV:(\S+)", comments)]))
    epochs_ns = np.array(sorted(set(times_ns[dated].tolist())))
    return Sp3(
        first_line[1:2], frame, agency, time_scale, epochs_ns, orbits, velocities, clocks, models
    )


def _stated_sigmas_m(lines: Lines, rows: Integers, satellites: Integers) -> tuple[Floats, Floats]:
    """Of each record's orbit and clock: the larger of the header's and its own; zero if unknown."""
    by_satellite_mm = np.zeros(satellites.max(initial=0) + 1)
    name_rows, sigma_rows = lines.starting_with(b"+ "), lines.starting_with(b"++")
    pairs, places = np.divmod(
        np.arange(min(len(name_rows), len(sigma_rows)) * _NAMES_PER_LINE), _NAMES_PER_LINE
    )
    names = parse_satellites(lines.cut(name_rows[pairs], _NAMES_COLUMN + 3 * places, 3))
    exponents = lines.numbers(sigma_rows[pairs], _NAMES_COLUMN + 3 * places, 3)[0]
    stated = (names != NO_SATELLITE) & (names < len(by_satellite_mm)) & (exponents > 0)
    by_satellite_mm[names[stated]] = 2 ** exponents[stated].clip(max=99)
    orbits_mm, clocks_ps = by_satellite_mm[satellites], np.zeros(len(rows))
    for text in map(lines.text, lines.starting_with(b"%f")[:1]):
        bases = np.array([to_float(text[3:13])] * 3 + [to_float(text[14:26])]).clip(0, 2)
        exponents = lines.table(rows, *_SIGMA_EXPONENTS).clip(0, 999)
        own = np.power(
            bases, exponents, np.zeros_like(exponents), where=(exponents > 0) & (bases > 1)
        )
        orbits_mm, clocks_ps = np.maximum(orbits_mm, own[:, :3].max(axis=1)), own[:, 3]
    sigmas_m = np.minimum([1e-3 * orbits_mm, 1e-12 * LIGHT_M_S * clocks_ps], _LARGEST_SIGMA_M)
    return sigmas_m[0], sigmas_m[1]


def _in_true_unit(velocities: Nodes, orbits: Nodes, warnings: Warnings) -> Nodes:
    """Some writers give m/s or km/s for the format's dm/s. The positions show which it is."""
    starts = orbits.locate(velocities.satellites, velocities.times_ns)
    speeds_m_s = np.linalg.norm(velocities.values[starts >= 0], axis=1)
    if not len(starts := starts[starts >= 0]):
        return velocities
    chords_m = np.linalg.norm(orbits.values[starts + 1] - orbits.values[starts], axis=1)
    ratio = np.median(chords_m * SECOND_NS / np.diff(orbits.times_ns)[starts] / speeds_m_s)
    for unit, factor in (("m/s", 10), ("km/s", 10_000)):
        if abs(ratio / factor - 1) < 0.2:
            warnings.warn(f"its velocities fit its positions only in {unit}, and are read so")
            return replace(velocities, values=factor * velocities.values)
    return velocities


def _time_scale(lines: Lines, path: Path) -> str:
    for row in lines.starting_with(b"%c")[:1]:
        scale = lines.text(row)[9:12].strip()
        if scale not in ("", "ccc"):  # versions a and b are always in GPS time
            return check_time_scale(scale, path, lines.number(row))
    return "GPS"


def _records(
    lines: Lines, letter: bytes, epoch_rows: Integers, times_ns: Integers, warnings: Warnings
) -> tuple[Integers, Integers, Integers, Floats]:
    """Row, satellite, time and vector of each valid record that starts with `letter`."""
    rows = lines.starting_with(letter)
    times = np.append(times_ns, -1)[np.searchsorted(epoch_rows, rows) - 1]
    rows, times = rows[times >= 0], times[times >= 0]
    satellites = parse_satellites(lines.cut(rows, 1, 3))
    vectors = lines.table(rows, *_VECTOR)
    valid = (satellites != NO_SATELLITE) & (np.abs(vectors) < 1e7).all(axis=1)
    for row in rows[~valid]:
        warnings.warn("the record is unreadable, and is skipped", lines.number(row))
    # Where an epoch line was lost, its records would pass for the epoch before.
    _, firsts = np.unique(
        np.searchsorted(epoch_rows, rows) * 1000 + np.maximum(satellites, 0), return_index=True
    )
    repeated = valid.copy()
    repeated[firsts] = False
    for row in rows[repeated][:1]:
        warnings.warn("a satellite stands twice in an epoch; the first is used", lines.number(row))
    valid &= ~repeated
    return rows[valid], satellites[valid], times[valid], vectors[valid]
