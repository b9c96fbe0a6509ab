"""A second stream's RTCM frames among a receiver's bytes, which is how a recording keeps them.

Each is a line of text in base64, in which no receiver's protocol can find the start of a frame.
"""

from base64 import b64decode, b64encode
from binascii import Error

from hil.receivers import framing
from onboard.raw_receiver import crc24q

_MARK, _DIGITS, _END = b"leonav-rtcm3:", 4, b"\r\n"
_HEADER = len(_MARK) + _DIGITS + 1


class Line(framing.Frame):
    SYNC, HEADER_SIZE = _MARK, _HEADER

    @staticmethod
    def size_of(header: bytearray) -> int | None:
        digits = header[len(_MARK) : -1]
        return _HEADER + int(digits) + len(_END) if digits.isdigit() else None

    @staticmethod
    def is_sound(data: bytes) -> bool:
        try:
            return not crc24q(b64decode(data[_HEADER : -len(_END)], validate=True))
        except Error:
            return False

    @property
    def rtcm(self) -> bytes:
        return b64decode(self.data[_HEADER : -len(_END)])

    @property
    def identity(self) -> bytes:
        return _MARK

    @property
    def has_measurements(self) -> bool:
        return False

    @property
    def time_tag(self) -> None:
        return None


def to_line(rtcm: bytes) -> bytes:
    text = b64encode(rtcm)
    return b"%s%0*d:%s%s" % (_MARK, _DIGITS, len(text), text, _END)
