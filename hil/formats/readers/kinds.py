"""Recognises a file's format by its content."""

import re
from collections.abc import Iterator
from enum import StrEnum
from itertools import pairwise
from pathlib import Path

from hil.errors import ForeignFileError, InputError
from hil.formats.text.compact_rinex import MARK
from hil.formats.text.compression import WORKBOOK
from hil.formats.text.encoding import decode, is_binary
from hil.formats.text.line_reader import read_head


class Kind(StrEnum):
    OBSERVATIONS = "RINEX observations"
    RECEIVER_LOG = "a receiver's log"
    NAVIGATION = "RINEX navigation"
    CLOCKS = "clock RINEX"
    OTHER_RINEX = "RINEX of another type"
    SP3 = "SP3 orbits"
    ANTEX = "ANTEX antennas"
    DCB = "DCB code biases"
    BIAS_SINEX = "Bias-SINEX"
    SINEX = "SINEX stations"
    CRD = "CRD laser ranges"
    CPF = "a CPF orbit"
    ORBIT_CSV = "orbit CSV"
    ATTITUDE_CSV = "attitude CSV"
    MANOEUVRE_CSV = "manoeuvre CSV"
    ERP = "Earth rotation parameters"
    GRAVITY = "an ICGEM gravity field"
    OCEAN_TIDES = "ocean tide coefficients"
    SPACE_WEATHER = "space weather"
    OEM = "CCSDS OEM"
    OMM = "CCSDS OMM"
    TLE = "two-line elements"
    TELEMETRY = "leonav telemetry"
    EVENTS = "a list of events"
    SETTINGS = "TOML settings"
    REPORT = "a leonav report"
    FIX_TABLE = "a table of position fixes"
    NMEA = "NMEA"
    RTKLIB_SOLUTION = "an RTKLIB solution"
    E6_PAGES = "Galileo E6 pages"
    OCEAN_LOADING = "BLQ ocean loading"


SIMULATED_MARK = "SIMULATED by leonav"
NMEA = rb"\$[A-Z]{4,5},[ -~]{,200}\*[0-9A-Fa-f]{2}"
RTKLIB_HEADER = rb"(?m)^%\s+(GPST|UTC|JST)[\s,;]+(x-ecef|latitude|e-baseline)"
_ABBREVIATED_NOVATEL = rb"(?m)^(\[\w+\])?<RANGE\w* \w+ "


# N is GPS or mixed navigation; RINEX 2 gave the other systems a letter each.
_RINEX_TYPES = {b"O": Kind.OBSERVATIONS, b"C": Kind.CLOCKS} | dict.fromkeys(
    (b"N", b"G", b"H", b"L", b"E", b"J"), Kind.NAVIGATION
)
_PRODUCTS = {
    Kind.ANTEX: rb"\A.*ANTEX VERSION",
    Kind.SP3: rb"\A#[a-dA-D ][PV ] ?\d.*\n##",
    Kind.BIAS_SINEX: rb"\A%=BIA",
    Kind.DCB: rb"DIFFERENTIAL \(.{,20}\) CODE BIASES",
}
_PATTERNS = {
    Kind.REPORT: rb'(?s)\A<!DOCTYPE html>.{,99}<meta name="generator" content="leonav',
    Kind.EVENTS: rb'\A((```|//|#).*\n\s*)*+(\[\s*)?\{[^}]*"gps_week"',
    Kind.SINEX: rb"\A%=SNX",
    Kind.CRD: rb"(?i)\A(00.*\n)*H1 +CRD\b",
    Kind.CPF: rb"(?i)\A(00.*\n)*H1 +CPF\b",
    Kind.OEM: rb"\ACCSDS_OEM_VERS",
}
# These may stand anywhere in the first lines, so they count only in a text.
_TEXT_PATTERNS = {
    Kind.RTKLIB_SOLUTION: RTKLIB_HEADER,
    Kind.OMM: rb"(?i)CCSDS_OMM_VERS|\bRA_OF_ASC_NODE\b",
    Kind.TLE: rb"(?m)^\W{,9}1\W{1,9}\w?\d{1,4}[A-Z]?\W.{,40}\d\.\d{8}\W{1,9}0?\.\d{8}\W",
    Kind.E6_PAGES: rb"(?m)^\W?\d{3,4}\W+\d[\d.]*(\W+\w+){3}\W+(0[xX])?[0-9A-Fa-f]{116}",
    Kind.ERP: rb"(?is)\Aversion +2\b.*\bMJD\b",
    Kind.GRAVITY: rb"(?m)^[ \t]*(begin_of_head|end_of_head|earth_gravity_constant)\b",
    Kind.SPACE_WEATHER: rb"(?i)DATATYPE CssiSpaceWeather|\bF10\.7[_ -]?OBS",
    Kind.OCEAN_TIDES: rb"(?i)Doodson +Darw.{,80}DelC\+",
    Kind.OCEAN_LOADING: (
        rb"(?im)^ *\$\$.{,80}(ocean loading|COLUMN ORDER: +M2|lon/lat:)"
        rb"|(^([ \t]*0?\.\d{5}){11}[ \t]*\n){3}"
    ),
}
_SETTINGS = rb"\A(#.*\n\s*)*+(\[+\w+\]+[ \t]*(#|\n|\Z)|[\w.]+ *=)"
_TABLES = {
    Kind.MANOEUVRE_CSV: {"dv_radial_m_s", "dv_along_m_s", "dv_cross_m_s"},
    Kind.ATTITUDE_CSV: {"q_w"},
    Kind.ORBIT_CSV: {"x_m"},
}
_ROWS_OF_NUMBERS = rb"(?m)(^[-+\d][^,;\t\n]{,40}([,;\t] *[-+]?\d[^,;\t\n]{,40}){3}.*\n){3}"
_OLD_OFFICE_MARK = b"\xd0\xcf\x11\xe0"
_LONGEST_HEADER_LINE = 4096


def identify(path: Path) -> Kind:
    head = read_head(path).lstrip()
    return (not is_binary(head) and _identify_gnss_text(head)) or _identify_other(head, path)


def _identify_gnss_text(head: bytes) -> Kind | None:
    """The commonest files, which are known without loading any other format's reader."""
    first_line = head.partition(b"\n")[0].upper()
    if MARK in first_line:
        return Kind.OBSERVATIONS
    if b"RINEX VERSION" in first_line:
        letter = re.match(rb"[\d.]*\s*(.)", first_line)
        return _RINEX_TYPES.get(letter[1] if letter else b"", Kind.OTHER_RINEX)
    return next((kind for kind, own in _PRODUCTS.items() if re.search(own, head)), None)


def _identify_other(head: bytes, path: Path) -> Kind:
    from hil.formats.readers.receiver_log import SEARCH_CHUNKS, has_frames
    from hil.formats.readers.telemetry import holds_telemetry

    if has_frames(path, 1):
        return Kind.RECEIVER_LOG
    if holds_telemetry(path, 1):
        return Kind.TELEMETRY
    if not head and path.suffix == ".jsonl":  # a run in which nothing happened
        return Kind.EVENTS
    if not head:
        raise InputError("the file is empty", path)
    if damaged := _identify_gnss_text(head):
        return damaged
    for kind, pattern in _PATTERNS.items():
        if re.search(pattern, head):
            return kind
    is_text = not is_binary(head)
    if is_text and (text_kind := _identify_text(head, path)):
        return text_kind
    if has_frames(path, SEARCH_CHUNKS):
        return Kind.RECEIVER_LOG
    if holds_telemetry(path, SEARCH_CHUNKS):  # among the packets of other instruments
        return Kind.TELEMETRY
    if re.search(NMEA, head) and not re.search(_ABBREVIATED_NOVATEL, head):
        return Kind.NMEA
    raise ForeignFileError(_describe_foreign(head, is_text), path)


def _identify_text(head: bytes, path: Path) -> Kind | None:
    from hil.formats.readers.fixes.sheet import has_fix_header
    from hil.formats.readers.receiver_log import has_frames

    for kind, pattern in _TEXT_PATTERNS.items():
        if re.search(pattern, head):
            return kind
    if re.match(rb"(?i)<(!doctype )?html", head):
        raise InputError("this is a web page, not data; the download may have needed a login", path)
    for names in _possible_headers(head):
        if table := next((kind for kind, own in _TABLES.items() if own & names), None):
            return table
    if has_fix_header(head):
        return Kind.FIX_TABLE
    # A receiver's prompt, such as [USB1], looks like a section's name.
    is_toml = re.match(_SETTINGS, head) and not re.search(_ABBREVIATED_NOVATEL, head)
    return Kind.SETTINGS if is_toml and not has_frames(path, 2) else None


def _possible_headers(head: bytes) -> Iterator[set[str]]:
    from hil.formats.text.headings import read_headings

    lines = [line[:_LONGEST_HEADER_LINE] for line in decode(head).split("\n")]
    for pair in pairwise([*lines, ""]):
        yield {heading.name for heading in read_headings(*pair)}


def _describe_foreign(head: bytes, is_text: bool) -> str:
    from hil.formats.text.table import TIME_COLUMNS

    if re.search(_ABBREVIATED_NOVATEL, head):
        return "this is NovAtel's abbreviated ASCII, which has no checksums; log RANGEB or RANGEA"
    if head.startswith(_OLD_OFFICE_MARK):
        return WORKBOOK
    if is_text and any(names.intersection(TIME_COLUMNS) for names in _possible_headers(head)):
        return (
            "the table has neither x_m, y_m and z_m for an orbit, nor q_w to q_z for an attitude, "
            "nor dv_along_m_s for manoeuvres; name its columns so, or those of fixes with "
            "--fix-columns"
        )
    if is_text and re.search(_ROWS_OF_NUMBERS, head):
        return "the format is not recognised; if it is a table of fixes, give --fix-columns"
    kind = "format" if is_text else "binary format"
    return f"the {kind} is not recognised; leonav inspect --help lists those that it reads"


def is_simulated(path: Path) -> bool:
    return SIMULATED_MARK.encode() in read_head(path)
