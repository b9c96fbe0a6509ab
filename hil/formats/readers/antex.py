"""Reads the antennas of GNSS satellites and of receivers from ANTEX 1.3 and 1.4."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path
from string import ascii_letters

import numpy as np

from hil.errors import InputError, Warnings, warn
from hil.formats.text.fields import NO_SATELLITE, to_float, to_satellite
from hil.formats.text.line_reader import read_lines
from hil.formats.text.lines import Lines
from onboard.arrays import Floats, Integers
from onboard.ephemerides.antennas import Antenna, PhaseCentre
from onboard.gps_time import FOREVER_NS, from_date

_LABEL_COLUMN = 60
_SATELLITE_NAME = re.compile(r"[A-Z]\d\d {17}")
_GPS_ORIGIN_YEAR = 1980
# IGS14, IGb14, ITR14 and ITRF2014 share one antenna model. Those before 2005 were relative.
_MODEL = re.compile(r"(?:IG[SBC]|ITR(?:F|F20)?)(05|08|1\d|[2-7]\d|R3)(?!\d)")


@dataclass(frozen=True, eq=False)
class Antex:
    version: float
    satellites: list[Antenna]
    receiver_antennas: int  # counted, not read
    model: str  # such as IGS20; empty if the file does not say


def antenna_models(text: str) -> tuple[str, ...]:
    """The IGS's antenna models that belong to the frames and ANTEX files named in `text`."""
    return tuple(dict.fromkeys(f"IGS{year}" for year in _MODEL.findall(text.upper())))


def _entries(path: Path) -> tuple[Lines, float, list[Integers]]:
    """The file's version, and the rows that are used of each antenna."""
    lines = read_lines(path)
    version = to_float(next((text for text in lines if text.strip()), "")[:8])
    if not version < 2:
        raise InputError(f"ANTEX version {version:g} is not supported; use a 1.4 file", path, 1)
    labels = lines.cut(np.arange(len(lines)), _LABEL_COLUMN, 14).view("S14")[:, 0]
    starts = np.flatnonzero(labels == b"TYPE / SERIAL ").tolist()
    # Most lines are rows of azimuth-dependent patterns, which only a receiver's antenna needs.
    needed = np.isin(labels.view(np.uint8)[::14], list(ascii_letters.encode()))
    needed[lines.starting_with(b"   NOAZI")] = True
    stops = [*starts[1:], len(lines)]
    spans = zip(starts, stops, strict=False)
    return lines, version, [start + np.flatnonzero(needed[start:stop]) for start, stop in spans]


def read_receiver_antennas(path: Path, names: Collection[str]) -> dict[str, Antenna]:
    """Those of the types, each with its radome, that the file has. Offsets are north, east and
    up, and patterns depend on the azimuth where the file's do."""
    (lines, _, entries), found = _entries(path), {}
    for rows in entries:
        text = lines.text(rows[0])
        if (name := " ".join(text[:20].split())) in names and not text[20:40].strip():
            try:
                found[name] = _read_antenna(lines, np.arange(rows[0], rows[-1] + 1), NO_SATELLITE)
            except ValueError as error:
                warn(f"the antenna {name} is skipped: {error}", path, lines.number(rows[0]))
    return found


def receiver_types(path: Path) -> list[str]:
    lines, _, entries = _entries(path)
    texts = (lines.text(rows[0]) for rows in entries)
    return [" ".join(text[:20].split()) for text in texts if not text[20:40].strip()]


def read_antex(path: Path) -> Antex:
    (lines, version, entries), warnings = _entries(path), Warnings(path)
    antennas, receivers = [], 0
    for rows in entries:
        name = lines.text(start := rows[0])[20:40]
        if not _SATELLITE_NAME.fullmatch(name):
            receivers += 1
        elif (satellite := to_satellite(name)) != NO_SATELLITE:
            try:
                antennas.append(_read_antenna(lines, rows, satellite))
            except ValueError as error:
                warnings.warn(f"the antenna of {name[:3]} is skipped: {error}", lines.number(start))
    header = [lines.text(row) for row in range(min(entries[0][0] if entries else 0, 9))]
    if any(text[:1] == "R" and "PCV TYPE" in text for text in header):
        cause = "its calibrations are relative, and products since 2006 need absolute ones"
        warnings.warn(f"{cause}; use the ANTEX file that the orbits name")
    return Antex(version, antennas, receivers, _model(lines, path))


def _model(lines: Lines, path: Path) -> str:
    """By the entries' SINEX codes, or else by the file's name."""
    texts = map(lines.text, lines.containing(b"SINEX CODE"))
    codes = Counter(text[:5] for text in texts if text[_LABEL_COLUMN:].startswith("SINEX CODE"))
    names = [code for code, _ in codes.most_common(1)]
    return next(iter(antenna_models(" ".join([*names, path.name]))), "")


def _read_antenna(lines: Lines, rows: Integers, satellite: int) -> Antenna:
    first_ns, last_ns, bands = 0, FOREVER_NS, dict[str, PhaseCentre]()
    azimuth_step_deg, azimuth_rows = 0.0, list[list[float]]()
    band, first_deg, step_deg, offset_mm = "", 0.0, 1.0, None
    for text in map(lines.text, rows):
        label = text[_LABEL_COLUMN:].rstrip()
        if label == "ZEN1 / ZEN2 / DZEN":
            first_deg, _, step_deg = _numbers(text[2:20], 6)
        elif label == "DAZI" and satellite == NO_SATELLITE:
            (azimuth_step_deg,) = _numbers(text[:8], 8)
        elif label == "VALID FROM":
            first_ns = _read_date(text)
        elif label == "VALID UNTIL":
            last_ns = _read_date(text)
        elif label in ("START OF FREQUENCY", "END OF FREQUENCY"):
            if band in bands and azimuth_step_deg:
                grid_m = _azimuth_pattern_m(azimuth_rows, azimuth_step_deg, bands[band])
                bands[band] = replace(bands[band], azimuth_pattern_m=grid_m)
            band = text[3:6].replace(" ", "0") if label.startswith("START") else ""
            offset_mm, azimuth_rows = None, []
        elif label == "NORTH / EAST / UP":
            offset_mm = np.array(_numbers(text[:30], 10))
        elif text.startswith("   NOAZI") and band and offset_mm is not None:
            pattern_mm = np.array(_numbers(text[8:].rstrip(), 8) or [0.0])
            angles_deg = first_deg + step_deg * np.arange(len(pattern_mm))
            bands[band] = PhaseCentre(offset_mm / 1e3, angles_deg, pattern_mm / 1e3)
        elif label in ("END OF ANTENNA", "START OF ANTENNA"):  # some files lack the first
            return Antenna(satellite, first_ns, last_ns, bands, lines.text(rows[0])[:20].strip())
        elif band in bands and azimuth_step_deg and text.strip() and not label[:1].isalpha():
            azimuth_rows.append(_numbers(text.rstrip(), 8))
    raise ValueError("it is cut off")


def _azimuth_pattern_m(rows: list[list[float]], step_deg: float, centre: PhaseCentre) -> Floats:
    """Each row is an azimuth, and the pattern there in millimetres."""
    if len(rows) < 2 or any(len(row) != 1 + len(centre.pattern_m) for row in rows):
        raise ValueError("its pattern lacks values at some azimuths")
    table = np.array(rows)
    if not np.allclose(table[:, 0], np.linspace(0, 360, len(rows)), rtol=0, atol=0.06):
        raise ValueError(f"its azimuths do not run from 0° to 360° in steps of {step_deg:g}°")
    return np.asarray(table[:, 1:] / 1e3)


def _numbers(text: str, width: int) -> list[float]:
    fields = [text[start : start + width] for start in range(0, len(text), width)]
    try:
        values = [float(field) for field in fields]
    except ValueError:
        values = [np.nan]
    if not abs(sum(values)) < 1e9:
        raise ValueError("a field is not a number")
    return values


def _read_date(text: str) -> int:
    fields = [*_numbers(text[:30], 6), *_numbers(text[30:43], 13)]
    if fields[0] <= _GPS_ORIGIN_YEAR:  # the first satellites are older than GPS time
        return 0
    if (time_ns := from_date(*fields)) is None:
        raise ValueError("its dates are not valid")
    return time_ns
