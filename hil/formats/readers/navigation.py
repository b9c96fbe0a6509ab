"""Reads GPS, Galileo and BeiDou ephemerides and Klobuchar terms from RINEX 2, 3 and 4."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from hil.errors import Warnings
from hil.formats.readers import rinex_header
from hil.formats.readers.modern_navigation import MODERN_MESSAGES, ModernMessage, fill_modern_fields
from hil.formats.text.fields import BLANK, NO_SATELLITE, is_digit, parse_satellites, to_float
from hil.formats.text.line_reader import read_lines
from hil.formats.text.lines import Lines
from onboard.arrays import Flags, Floats, Integers, Records
from onboard.ephemerides.broadcast import EPHEMERIS, with_signal_delays
from onboard.gps_time import (
    SECOND_NS,
    WEEK_NS,
    WEEK_S,
    from_calendar,
    from_records,
    from_scale,
    from_week_seconds,
    to_records,
)
from onboard.satellites import (
    FILTER_SYSTEMS,
    FIRST_UNUSED_SATELLITE,
    ionosphere_free_factor,
    system_letter,
)

_RECORD_LINES = 8
_WIDTH = 19
_VERSION_2_DATE = ((2, 3), (5, 3), (8, 3), (11, 3), (14, 3), (17, 5))
_VERSION_3_DATE = ((3, 5), (8, 3), (11, 3), (14, 3), (17, 3), (20, 3))
_VERSION_2_SYSTEMS = {"N": "G", "L": "E", "E": "E", "G": "R", "H": "S", "J": "J"}
_LEGACY = "legacy"
_LEGACY_MESSAGES = ("LNAV", "INAV", "FNAV", "D1", "D2")
# Where each element stands among a record's numbers, four to a line, the date being number 0.
ELEMENTS = {
    "clock_bias_s": 1,
    "clock_drift_s_s": 2,
    "clock_drift_rate_s_s2": 3,
    "crs_m": 5,
    "mean_motion_offset_rad_s": 6,
    "mean_anomaly_rad": 7,
    "cuc_rad": 8,
    "eccentricity": 9,
    "cus_rad": 10,
    "sqrt_semi_major_axis": 11,
    "cic_rad": 13,
    "node_rad": 14,
    "cis_rad": 15,
    "inclination_rad": 16,
    "crc_m": 17,
    "perigee_rad": 18,
    "node_rate_rad_s": 19,
    "inclination_rate_rad_s": 20,
}
_TOE, _SOURCES, _ACCURACY, _HEALTH, _DELAY, _SECOND_DELAY, _SENT, _FIT = 12, 21, *range(24, 30)
_ISSUE = 4
_LONGEST_FIT_HOURS = 146  # IS-GPS-200, table 20-XII


@dataclass(frozen=True, eq=False)
class Navigation:
    version: float
    records: Records  # of leonav_ephemeris
    klobuchar: dict[int, list[float]]  # by the time from which the terms hold
    other_records: int  # of systems and messages that the filter does not use


def read_navigation(path: Path) -> Navigation:
    lines, warnings = read_lines(path), Warnings(path)
    starts = lines.containing(rinex_header.START)
    parts, klobuchar, others, version = [], {}, 0, 0.0
    for start, stop in zip(starts, [*starts[1:], len(lines)], strict=True):  # joined files
        body = np.arange(rinex_header.header_end(lines, start, path), stop)
        header = rinex_header.header_lines(lines, start, stop - len(body))
        version = rinex_header.read_version(header[0], path)
        rows, satellites, lengths = _find_records(lines, body, version, header[0].text)
        labels = _labels(lines, rows, satellites, version)
        messages = [
            _Message(lines, version, warnings, label) for label in sorted(set(labels) - {""})
        ]
        records = _joined(
            one.read(*(own[labels == one.label] for own in (rows, satellites, lengths)))
            for one in messages
        )
        parts.append(records)
        others += int((labels == "").sum())
        if len(records) and (terms := _header_klobuchar(header)):
            klobuchar[int(from_records(records["clock_time"]).min())] = terms
        klobuchar |= _body_klobuchar(lines, body)
    return Navigation(version, _without_spares(_joined(parts)), klobuchar, others)


def _joined(parts: Iterable[Records]) -> Records:
    return np.concatenate([np.zeros(0, EPHEMERIS), *parts], dtype=EPHEMERIS)


def _find_records(
    lines: Lines, body: Integers, version: float, first_line: str
) -> tuple[Integers, Integers, Integers]:
    """The first row of each record, its satellite, and its number of lines."""
    leads = lines.cut(body, 0, 3)
    opens = is_digit(leads[:, 1]) if version < 3 else leads[:, 0] != BLANK
    rows, names = body[opens], leads[opens]
    lengths = np.diff(rows, append=body[-1] + 1 if len(body) else 0)
    if version < 3:
        names = np.roll(names, 1, axis=1)
        names[:, 0] = ord(_VERSION_2_SYSTEMS.get(first_line[20:21].upper(), "G"))
    satellites = parse_satellites(names)
    named = satellites != NO_SATELLITE
    return rows[named], satellites[named], lengths[named]


def _labels(lines: Lines, rows: Integers, satellites: Integers, version: float) -> NDArray[np.str_]:
    """`_LEGACY`, or a key of `MODERN_MESSAGES`; empty for a record that is not used."""
    labels = np.where(satellites < FIRST_UNUSED_SATELLITE, _LEGACY, "")
    for place in np.flatnonzero(labels != "") if version >= 4 else ():
        message = "".join(lines.text(rows[place] - 1).split()[3:4])
        label = f"{system_letter(satellites[place])} {message}"
        if message not in _LEGACY_MESSAGES:
            labels[place] = label if label in MODERN_MESSAGES else ""
    return labels


@dataclass(frozen=True, eq=False)
class _Message:
    """Reads the records of one kind."""

    lines: Lines
    version: float
    warnings: Warnings
    label: str

    def read(self, rows: Integers, satellites: Integers, lengths: Integers) -> Records:
        modern = MODERN_MESSAGES.get(self.label)
        whole = lengths >= (modern.lines if modern else _RECORD_LINES)
        self._skip(rows[~whole], "is cut off")
        rows, satellites = rows[whole], satellites[whole]
        readings_ns, numbers, valid = self._parse(rows, modern.sent if modern else _SENT)
        self._skip(rows[~valid], "has an unreadable field")
        satellites, readings_ns, numbers = satellites[valid], readings_ns[valid], numbers[valid]
        if modern:
            return _from_modern(satellites, readings_ns, numbers, modern)
        records = _from_legacy(satellites, readings_ns, numbers)
        return records.take(np.flatnonzero(~_is_spare_galileo(records, numbers)))

    def _parse(self, rows: Integers, sent: int) -> tuple[Integers, Floats, Flags]:
        """What follows the time of transmission may be anything."""
        indent, date = (3, _VERSION_2_DATE) if self.version < 3 else (4, _VERSION_3_DATE)
        readings_ns, valid = from_calendar(self.lines.table(rows, *date))
        numbers = np.zeros((len(rows), sent + 2))
        for index in range(1, sent + 2):
            numbers[:, index], bad = _field(self.lines, rows, index, indent)
            valid &= ~bad | (index >= sent)
        valid &= np.isfinite(numbers[:, [*ELEMENTS.values(), _TOE]]).all(axis=1)
        valid &= np.abs(numbers[:, _TOE]) <= WEEK_S
        valid &= numbers[:, ELEMENTS["sqrt_semi_major_axis"]] > 0
        return readings_ns, numbers, valid

    def _skip(self, rows: Integers, cause: str) -> None:
        for row in rows:
            self.warnings.warn(f"the ephemeris {cause}, and is skipped", self.lines.number(row))


def _field(lines: Lines, rows: Integers, index: int, indent: int) -> tuple[Floats, Flags]:
    """The number `index` of each record, counted as in `ELEMENTS`."""
    return lines.numbers(rows + index // 4, indent + index % 4 * _WIDTH, _WIDTH)


def _orbits(
    satellites: Integers, readings_ns: Integers, numbers: Floats, toes_s: Floats, sent_s: Floats
) -> Records:
    """With the elements and the times, which every message has."""
    records = np.zeros(len(satellites), EPHEMERIS)
    records["satellite"] = satellites
    for name, index in ELEMENTS.items():
        records[name] = numbers[:, index]
    beidou = satellites // 100 == FILTER_SYSTEMS.index("C")
    lag_ns = np.where(beidou, from_scale(readings_ns, "BDT") - readings_ns, 0)
    sent_s = np.where(np.abs(sent_s) <= 2 * WEEK_S, sent_s, 0.0)
    # The week field may have ten bits, or be the week of transmission; the date is reliable.
    records["clock_time"] = to_records(readings_ns + lag_ns)
    records["orbit_time"] = to_records(_nearest(toes_s, readings_ns) + lag_ns)
    records["transmit_time"] = to_records((_nearest(sent_s, readings_ns) + lag_ns) * (sent_s != 0))
    return records


def _from_modern(
    satellites: Integers, readings_ns: Integers, numbers: Floats, message: ModernMessage
) -> Records:
    # GPS's toe is its toc, and the field holds the time of the prediction.
    toes_s = np.where(satellites < 100, readings_ns % WEEK_NS / SECOND_NS, numbers[:, _TOE])
    records = _orbits(satellites, readings_ns, numbers, toes_s, numbers[:, message.sent])
    fill_modern_fields(records, numbers, message)
    records["takes_no_corrections"] = 1
    _fill_precise_group_delays(records, records["group_delay_s"])
    return records


def _fill_precise_group_delays(records: Records, delays_s: Floats) -> None:
    """BeiDou's broadcast clock is that of B3I; precise clocks combine it with B1I."""
    beidou = records["satellite"] // 100 == FILTER_SYSTEMS.index("C")
    records["precise_group_delay_s"] = np.where(beidou, -ionosphere_free_factor("C"), 1) * delays_s


def _without_spares(records: Records) -> Records:
    """A satellite's legacy sets take the delays of its modern ones, and then stand for them."""
    is_modern = records["signal_delays_s"].any(axis=1) | (records["axis_rate_m_s"] != 0)
    has_legacy = np.isin(records["satellite"], records["satellite"][~is_modern])
    lacks_b1 = (records["satellite"] > 200) & (records["group_delay_s"] == 0)  # as B-CNAV3 does
    kept = np.flatnonzero(~(is_modern & (has_legacy | lacks_b1)))
    return with_signal_delays(records.take(kept), records)


def _from_legacy(satellites: Integers, readings_ns: Integers, numbers: Floats) -> Records:
    records = _orbits(satellites, readings_ns, numbers, numbers[:, _TOE], numbers[:, _SENT])
    gps, galileo, beidou = (satellites // 100 == FILTER_SYSTEMS.index(name) for name in "GEC")
    numbers = np.nan_to_num(numbers)
    fit_hours = numbers[:, _FIT]
    records["fit_interval_s"] = 3600 * fit_hours * (gps & (fit_hours <= _LONGEST_FIT_HOURS))
    records["accuracy_m"] = numbers[:, _ACCURACY]
    # Galileo sends a negative accuracy when it has no prediction, and must then not be used.
    records["healthy"] = (numbers[:, _HEALTH] == 0) & (numbers[:, _ACCURACY] >= 0)

    delay_s = numbers[:, _DELAY]
    uses_e5b = galileo & ~_refers_to_e5a(numbers)
    records["group_delay_s"] = np.where(uses_e5b, numbers[:, _SECOND_DELAY], delay_s)
    records["takes_no_corrections"] = galileo & ~uses_e5b
    _fill_precise_group_delays(records, delay_s)
    records["second_group_delay_s"] = np.select(
        [galileo, beidou], [delay_s, numbers[:, _SECOND_DELAY]]
    )
    clock_issues = np.select(
        [gps, beidou], [numbers[:, _SECOND_DELAY], numbers[:, _FIT]], numbers[:, _ISSUE]
    )
    records["orbit_issue"], records["clock_issue"] = np.clip(
        [numbers[:, _ISSUE], clock_issues], 0, 1023
    )
    return records


def _nearest(seconds_of_week: Floats, near_ns: Integers) -> Integers:
    offsets_ns = from_week_seconds(0, seconds_of_week) - near_ns
    return np.asarray(near_ns + (offsets_ns + WEEK_NS // 2) % WEEK_NS - WEEK_NS // 2)


def _refers_to_e5a(numbers: Floats) -> Flags:
    """RINEX 3.05, table A8: bit 1 of the data sources is F/NAV, and bit 8 its E5a clock."""
    sources = np.nan_to_num(numbers[:, _SOURCES]).clip(0, 1 << 16).astype(np.int64)
    return np.asarray(sources & (1 << 1 | 1 << 8) != 0)


def _is_spare_galileo(records: Records, numbers: Floats) -> Flags:
    """F/NAV records of satellites that also have I/NAV, which is the message of E1."""
    satellites = records["satellite"]
    galileo = satellites // 100 == FILTER_SYSTEMS.index("E")
    fnav = galileo & _refers_to_e5a(numbers)
    return np.asarray(fnav & np.isin(satellites, satellites[galileo & ~fnav]))


def _header_klobuchar(header: list[rinex_header.HeaderLine]) -> list[float] | None:
    halves = {}
    for line in header:
        for half, label, key in ((0, "ION ALPHA", "GPSA"), (1, "ION BETA", "GPSB")):
            if line.has_label(label) or line.text.startswith(key):
                indent = 2 if line.has_label(label) else 5
                starts = range(indent, indent + 48, 12)
                halves[half] = [to_float(line.text[start : start + 12]) for start in starts]
    terms = halves.get(0, []) + halves.get(1, [])
    return terms if len(terms) == 8 and np.isfinite(terms).all() else None


def _body_klobuchar(lines: Lines, body: Integers) -> dict[int, list[float]]:
    """RINEX 4 has the terms as records of their own."""
    rows = np.intersect1d(lines.starting_with(b"> ION G"), body[:-3], assume_unique=True) + 1
    times_ns, valid = from_calendar(lines.table(rows, *_VERSION_3_DATE))
    terms = np.column_stack([_field(lines, rows, index, 4)[0] for index in range(1, 9)])
    valid &= np.isfinite(terms).all(axis=1)
    return dict(zip(times_ns[valid].tolist(), terms[valid].tolist(), strict=True))
