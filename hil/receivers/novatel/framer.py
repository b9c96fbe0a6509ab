"""NovAtel's logs, in binary and in ASCII: OEM7 commands and logs manual, chapter 1."""

import re
import struct
from enum import IntEnum
from zlib import crc32

from hil.receivers import framing

SYNC = b"\xaa\x44\x12"
# Sync, the header's size, the message, its type, the port, the body's size, a sequence number,
# idle time, the time's status, week, milliseconds, the receiver's status, reserved, the firmware.
HEADER = struct.Struct("<3sBHBBHHBBHIIHH")
FINE_STEERING = 180
_CHECKSUM = 4
_LONGEST_BODY = 32_768
_LONGEST_LINE = 1 << 16
_LINE = re.compile(rb"#([A-Z][A-Z0-9]*)A(_1)?,[ -\"$-:<-~]*;[ -\"$-)+-~]*\*[0-9a-fA-F]{8}")
_LINE_START = re.compile(rb"#[A-Z][A-Z0-9]*A(?:_1)?,")


class Log(IntEnum):
    GPSEPHEM = 7
    IONUTC = 8
    RAWGPSSUBFRAME = 25
    RAWEPHEM = 41
    RANGE = 43
    RANGECMP = 140
    BESTXYZ = 241
    GALCLOCK = 1121
    GALEPHEMERIS = 1122
    RANGECMP2 = 1273
    GALINAVEPHEMERIS = 1309
    GALFNAVEPHEMERIS = 1310
    GALINAVRAWWORD = 1414
    BDSIONO = 1590
    BDSRAWNAVSUBFRAME = 1695
    BDSEPHEMERIS = 1696
    RANGECMP3 = 1734
    RANGECMP4 = 2050
    GALCNAVRAWPAGE = 2239
    RANGECMP5 = 2537


_RANGES = {log for log in Log if log.name.startswith("RANGE")}


def checksum(data: bytes) -> int:
    """The CRC-32 of zlib without its two inversions."""
    return crc32(data, 0xFFFFFFFF) ^ 0xFFFFFFFF


class Frame(framing.Frame):
    SYNC, HEADER_SIZE = SYNC, 10

    @staticmethod
    def size_of(header: bytearray) -> int | None:
        length = header[8] | header[9] << 8
        is_plausible = header[3] >= HEADER.size and length <= _LONGEST_BODY
        return header[3] + length + _CHECKSUM if is_plausible else None

    @staticmethod
    def is_sound(data: bytes) -> bool:
        return not checksum(data)

    @property
    def identity(self) -> int:
        return self.data[4] | self.data[5] << 8

    @property
    def payload(self) -> bytes:
        return self.data[self.data[3] : -_CHECKSUM]

    @property
    def has_measurements(self) -> bool:
        return self.identity in _RANGES

    @property
    def time_tag(self) -> tuple[int, float] | None:
        if not self.has_measurements:
            return None
        week, milliseconds = struct.unpack_from("<HI", self.data, 14)
        return week, milliseconds / 1e3


class Line(Frame):
    """A log in ASCII, from its # to its checksum. One that `Log` lacks has the identity zero."""

    @property
    def name(self) -> str:
        return self.data[1 : self.data.index(b",")].decode().removesuffix("_1").removesuffix("A")

    @property
    def identity(self) -> int:
        return Log.__members__.get(self.name, 0)

    @property
    def header_fields(self) -> list[bytes]:
        return self.data[: self.data.index(b";")].split(b",")

    @property
    def payload(self) -> bytes:
        return self.data[self.data.index(b";") + 1 : self.data.rindex(b"*")]

    @property
    def time_tag(self) -> tuple[int, float] | None:
        try:
            week, seconds = self.header_fields[5:7]
            return (int(week), float(seconds)) if self.has_measurements else None
        except ValueError:
            return None


class LineFinder:
    def __init__(self) -> None:
        self.damaged = 0
        self._tail, self._size = b"", 0

    @property
    def ends_in_a_line(self) -> bool:
        return bool(_LINE_START.match(self._tail))

    def feed(self, chunk: bytes) -> list[Line]:
        text, self._size = self._tail + chunk, self._size + len(chunk)
        lines, searched = [], 0
        for match in _LINE.finditer(text):
            data, searched = match[0], match.end()
            if checksum(data[1:-9]) == int(data[-8:], 16):
                lines.append(Line(data, self._size - len(text) + searched))
        start = text.rfind(b"#", max(searched, len(text) - _LONGEST_LINE))
        self._tail = text[start:] if start >= 0 else b""
        self.damaged += len(_LINE_START.findall(text)) - len(lines) - self.ends_in_a_line
        return lines


class Framer(framing.Framer[Frame]):
    """Of both forms."""

    def __init__(self) -> None:
        super().__init__(Frame)
        self._lines = LineFinder()

    def feed(self, chunk: bytes) -> list[Frame]:
        return sorted([*super().feed(chunk), *self._lines.feed(chunk)], key=lambda one: one.end)


def to_frame(
    log: int,
    body: bytes,
    week: int = 0,
    seconds: float = 0.0,
    time_status: int = FINE_STEERING,
    receiver_status: int = 0,
    source: int = 0,
) -> bytes:
    when = (time_status, week, round(1e3 * seconds))
    head = HEADER.pack(
        SYNC, HEADER.size, log, source, 0x20, len(body), 0, 0, *when, receiver_status, 0, 0
    )
    return head + body + checksum(head + body).to_bytes(_CHECKSUM, "little")
