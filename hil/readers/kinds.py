"""Recognises a file's format by its content."""

import re
from contextlib import closing, suppress
from enum import StrEnum
from itertools import islice
from pathlib import Path

from hil.problems import InputError
from hil.text.compact_rinex import MARK
from hil.text.compression import DamagedStreamError, decompressed
from hil.text.lines import read_head
from hil.ubx.framer import Framer


class Kind(StrEnum):
    OBSERVATIONS = "RINEX observations"
    UBX = "a u-blox log"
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
    OEM = "CCSDS OEM"
    EVENTS = "a list of events"
    SETTINGS = "TOML settings"
    REPORT = "a leonav report"


SIMULATED_MARK = "SIMULATED by leonav"
NMEA = rb"\$[A-Z]{4,5},[ -~]{,200}\*[0-9A-F]{2}"
_UBX_SEARCH_CHUNKS = 256


# N is GPS or mixed navigation; RINEX 2 gave the other systems a letter each.
_RINEX_TYPES = {b"O": Kind.OBSERVATIONS, b"C": Kind.CLOCKS} | dict.fromkeys(
    (b"N", b"G", b"H", b"L", b"E", b"J"), Kind.NAVIGATION
)
_PATTERNS = {
    Kind.REPORT: rb'(?s)\A<!DOCTYPE html>.{,99}<meta name="generator" content="leonav',
    Kind.EVENTS: rb'\A\{.*"gps_week"',
    Kind.ANTEX: rb"\A.*ANTEX VERSION",
    Kind.SP3: rb"\A#[a-dA-D ][PV ] ?\d.*\n##",
    Kind.BIAS_SINEX: rb"\A%=BIA",
    Kind.SINEX: rb"\A%=SNX",
    Kind.CRD: rb"(?i)\A(00.*\n)*H1 +CRD\b",
    Kind.CPF: rb"(?i)\A(00.*\n)*H1 +CPF\b",
    Kind.OEM: rb"\ACCSDS_OEM_VERS",
    Kind.DCB: rb"DIFFERENTIAL \(.*\) CODE BIASES",
    Kind.ERP: rb"(?is)\Aversion +2\b.*\bMJD\b",
    Kind.GRAVITY: rb"(?m)^\s*(begin_of_head|end_of_head|earth_gravity_constant)\b",
    Kind.OCEAN_TIDES: rb"(?i)Doodson +Darw.*DelC\+",
    Kind.MANOEUVRE_CSV: rb"(?i)\bdv_(radial|along|cross)_m_s\b",
    Kind.ATTITUDE_CSV: rb"(?i)\bq_w\b",
    Kind.ORBIT_CSV: rb"(?i)\bx_m\b",
    Kind.SETTINGS: rb"\A(#.*\n\s*)*(\[+\w+\]+|[a-z_0-9]+ *=)",
}


def identify(path: Path) -> Kind:
    if _holds_ubx(path, 1):
        return Kind.UBX
    head = read_head(path).lstrip()
    if not head and path.suffix == ".jsonl":  # a run in which nothing happened
        return Kind.EVENTS
    if not head:
        raise InputError("the file is empty", path)
    first_line = head.partition(b"\n")[0].upper()
    if MARK in first_line:
        return Kind.OBSERVATIONS
    if b"RINEX VERSION" in first_line:
        letter = re.match(rb"[\d.]*\s*(.)", first_line)
        return _RINEX_TYPES.get(letter[1] if letter else b"", Kind.OTHER_RINEX)
    for kind, pattern in _PATTERNS.items():
        if re.search(pattern, head):
            return kind
    if re.match(rb"(?i)<(!doctype )?html", head):
        raise InputError("this is a web page, not data; the download may have needed a login", path)
    if _holds_ubx(path, _UBX_SEARCH_CHUNKS):  # it may begin with NMEA, or at a wrong baud rate
        return Kind.UBX
    if re.search(NMEA, head):
        raise InputError("this is NMEA, which has no raw measurements; enable RXM-RAWX", path)
    raise InputError(
        "the format is not recognised; leonav reads RINEX, UBX, SP3, ANTEX, DCB, Bias-SINEX, ERP, "
        "SINEX, ICGEM, ocean tides, CRD, CPF, OEM, "
        "and orbits, attitudes or manoeuvres in CSV",
        path,
    )


def _holds_ubx(path: Path, most_chunks: int) -> bool:
    framer = Framer()
    with suppress(DamagedStreamError), closing(decompressed(path)) as chunks:
        return any(framer.feed(chunk) for chunk in islice(chunks, most_chunks))
    return False


def is_simulated(path: Path) -> bool:
    return SIMULATED_MARK.encode() in read_head(path)
