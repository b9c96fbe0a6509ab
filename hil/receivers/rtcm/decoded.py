"""leonav's own message in a recording: corrections that did not come as RTCM, or the time."""

import struct

import numpy as np

from hil.receivers.rtcm.framer import Frame, to_frame
from onboard.arrays import Records
from onboard.ephemerides.corrections import CORRECTION
from onboard.gps_time import WEEK_S, GpsTime

DECODED = 99  # RTCM leaves the numbers up to 100 to experiments
_START = (DECODED << 4 | 1).to_bytes(2)  # with four bits for what follows
_TIME_START, _TIME = (DECODED << 4).to_bytes(2), struct.Struct(">HI")  # a week, and its seconds
# The fields of `leonav_correction`, the same on every processor.
_LAYOUT = np.dtype(
    [
        *[("satellite", ">i2"), ("kind", "i1"), ("service", ">i4"), ("issue", ">i2")],
        ("time", [("week", ">i2"), ("seconds", ">f8")]),
        *[("validity_s", ">f4"), ("is_centre_of_mass", "i1"), ("values", ">f4", 8)],
    ]
)
_MOST_IN_A_FRAME = (1023 - len(_START)) // _LAYOUT.itemsize


def time_frame(week: int, seconds: float) -> bytes:
    """It dates the corrections that come before a receiver's first epoch."""
    return to_frame(_TIME_START + _TIME.pack(week % (1 << 16), int(seconds % WEEK_S)))


def time_in(frame: Frame) -> GpsTime | None:
    body = frame.payload[len(_TIME_START) :]
    is_time = frame.payload.startswith(_TIME_START) and len(body) == _TIME.size
    return GpsTime(*_TIME.unpack(body)) if is_time else None


def to_frames(corrections: Records) -> list[bytes]:
    packed = _converted(corrections, _LAYOUT)
    firsts = range(0, len(packed), _MOST_IN_A_FRAME)
    return [to_frame(_START + packed[first:][:_MOST_IN_A_FRAME].tobytes()) for first in firsts]


def corrections_in(frame: Frame) -> Records | None:
    """None if it is of another layout."""
    body = frame.payload[len(_START) :]
    if not frame.payload.startswith(_START) or len(body) % _LAYOUT.itemsize:
        return None
    return _converted(np.frombuffer(body, _LAYOUT), CORRECTION)


def _converted(records: Records, layout: np.dtype[np.void]) -> Records:
    result = np.zeros(len(records), layout)
    for name in _LAYOUT.names or ():
        result[name] = records[name]
    return result
