"""The link's frames, as `firmware_bridge/core/pil/link.h` lays them out."""

import re
import zlib
from enum import IntEnum
from functools import cache
from itertools import takewhile
from typing import Any

import numpy as np

from onboard.arrays import Records

VERSION = 4
# The first member that a version added to a struct. An older image is sent those before it.
_ADDED_IN = {
    **dict.fromkeys(("signal", "code_bias_sigma_m", "signal_delays_s", "fates"), 2),
    "covariance": 3,
    **dict.fromkeys(("corrected_sigma_m", "takes_no_corrections"), 4),
}
CATCHING_UP = 2  # a wish of a step, from version 3 on
IS_REPLY = 128
_END, _ESCAPE = b"\xc0", b"\xdb"
_ESCAPED_END, _ESCAPED_ESCAPE = b"\xdb\xdc", b"\xdb\xdd"
_ZEROS = re.compile(b"\0{3,127}")
_CHECKSUM_BYTES = 4
_LARGEST_FRAME = 1 << 22  # several times the record of the largest build


class Request(IntEnum):
    HELLO = 1
    START = 2
    STEP = 3
    FLUSH = 4
    EARTH = 5
    MANOEUVRE = 6
    SAVE = 7
    RESTORE = 8
    BROADCAST = 9
    RECEIVE = 10
    CANCEL = 11
    RECONFIGURE = 12
    RESET = 13


def frame(content: bytes) -> bytes:
    """Of a request."""
    checked = content + zlib.crc32(content).to_bytes(_CHECKSUM_BYTES, "little")
    escaped = checked.replace(_ESCAPE, _ESCAPED_ESCAPE).replace(_END, _ESCAPED_END)
    return _END + _ZEROS.sub(lambda run: _ESCAPE + bytes([len(run[0])]), escaped) + _END


class Deframer:
    def __init__(self) -> None:
        self._pending = b""

    def feed(self, data: bytes) -> list[bytes]:
        """The contents of the intact replies that `data` completes."""
        *whole, rest = (self._pending + data).split(_END)
        self._pending = rest if len(rest) < _LARGEST_FRAME else b""
        plain = (one.replace(_ESCAPED_END, _END).replace(_ESCAPED_ESCAPE, _ESCAPE) for one in whole)
        parts = ((one[:-_CHECKSUM_BYTES], one[-_CHECKSUM_BYTES:]) for one in plain)
        return [
            content
            for content, checksum in parts
            if content and zlib.crc32(content) == int.from_bytes(checksum, "little")
        ]


@cache
def on_the_wire(dtype: np.dtype[Any], version: int = VERSION) -> np.dtype[Any]:
    """The members that `version` knows, least significant byte first and with no padding."""
    if dtype.names:
        known = takewhile(lambda name: version >= _ADDED_IN.get(name, 1), dtype.names)
        return np.dtype([(name, on_the_wire(dtype[name])) for name in known])
    return np.dtype((dtype.base.newbyteorder("<"), dtype.shape))


def pack(records: Records, version: int = VERSION) -> bytes:
    layout = on_the_wire(records.dtype, version)
    return records[list(layout.names or ())].astype(layout).tobytes()


class Body:
    """A reply, read from its start. Raises `ValueError` if it is too short."""

    def __init__(self, data: bytes) -> None:
        self.rest = data

    def take(self, dtype: np.dtype[Any], count: int = 1, version: int = VERSION) -> Records:
        packed = np.frombuffer(self.rest, on_the_wire(dtype, version), count)
        self.rest = self.rest[packed.nbytes :]
        records = np.zeros(count, dtype)
        records[list(packed.dtype.names) if packed.dtype.names else slice(None)] = packed
        return records

    def word(self) -> int:
        return int(self.take(np.dtype("u4"))[0])
