"""RTCM 3 frames: RTCM 10403, section 4."""

from hil.receivers import framing
from onboard.raw_receiver import crc24q

_HEADER, _CHECKSUM = 3, 3
LEGACY_GPS = range(1001, 1005)
LEGACY_GLONASS = range(1009, 1013)
EPHEMERIS_MESSAGES = (1019, 1042, 1045, 1046)  # those that are decoded
# Seven kinds of MSM for each system, by its RINEX letter.
MSM = {
    first + kind: letter
    for first, letter in zip(range(1070, 1140, 10), "GRESJCI", strict=True)
    for kind in range(1, 8)
}


class Frame(framing.Frame):
    SYNC, HEADER_SIZE = b"\xd3", _HEADER

    @staticmethod
    def size_of(header: bytearray) -> int | None:
        length = header[1] << 8 | header[2]  # its first six bits are reserved, and zero
        return _HEADER + length + _CHECKSUM if 2 <= length < 1024 else None

    @staticmethod
    def is_sound(data: bytes) -> bool:
        return not crc24q(data)

    @property
    def identity(self) -> int:
        return self.bits(0, 12)

    @property
    def payload(self) -> bytes:
        return self.data[_HEADER:-_CHECKSUM]

    @property
    def system(self) -> str | None:
        """The RINEX letter of its measurements; None if it has none."""
        number = self.identity
        return "G" if number in LEGACY_GPS else "R" if number in LEGACY_GLONASS else MSM.get(number)

    @property
    def has_measurements(self) -> bool:
        return self.system is not None

    @property
    def station(self) -> int:
        return self.bits(12, 12)

    @property
    def is_last_of_epoch(self) -> bool:
        """By the multiple message bit, or the synchronous GNSS flag."""
        return not self.bits(51 if self.identity in LEGACY_GLONASS else 54, 1)

    @property
    def milliseconds(self) -> int:
        """Its measurements' tag: of the system's own week, or for GLONASS of Moscow's day."""
        if self.system == "R":
            return self.bits(24 if self.identity in LEGACY_GLONASS else 27, 27)
        return self.bits(24, 30)

    @property
    def time_tag(self) -> tuple[int, float] | None:
        """GLONASS's and BeiDou's are in other time scales, and belong to the others' epoch."""
        return None if self.system in (None, "R", "C") else (0, self.milliseconds / 1e3)

    def bits(self, first: int, count: int) -> int:
        """Of the payload's first twenty bytes."""
        head = int.from_bytes(self.payload[:20].ljust(20, b"\0"))
        return head >> 160 - first - count & (1 << count) - 1


class Framer(framing.Framer[Frame]):
    def __init__(self) -> None:
        super().__init__(Frame)


def to_frame(payload: bytes) -> bytes:
    body = Frame.SYNC + len(payload).to_bytes(2) + payload
    return body + crc24q(body).to_bytes(_CHECKSUM)
