"""Corrections on their way from their own thread to the receiver's next epoch."""

import math
from collections import deque
from threading import Lock

from hil.receivers.rtcm.framer import Frame
from hil.receivers.rtcm.ssr_header import header_of
from onboard.gps_time import WEEK_S

_MOST_WAITING = 20_000  # frames, of at most 1 kB: over two hours of a stream
_MOST_AT_ONCE = 1000  # a few minutes of one; what is older has expired
# On a bench, a stream may run ahead of the receiver. One that is farther ahead is of another time.
_LEAST_LEAD_S, _MOST_LEAD_S = 1, 7200
_LOOK_AHEAD = 20  # early messages, so that one with a wrong tag holds up no others


class CorrectionQueue:
    """A correction of the future would displace the one that is valid, so it waits for its time."""

    def __init__(self) -> None:
        self.lead_s = 0.0  # of the first that was left waiting
        self._waiting = deque[tuple[int | None, bytes]](maxlen=_MOST_WAITING)
        self._lock = Lock()

    def __len__(self) -> int:
        return len(self._waiting)

    def put(self, frame: Frame) -> None:
        header = header_of(frame)
        seconds = header.seconds if header and header.tells_the_time else None
        with self._lock:
            self._waiting.append((seconds, frame.data))

    def due(self, seconds: float) -> list[bytes]:
        """For an epoch at these seconds of the week."""
        count, leads_s = 0, list[float]()
        with self._lock:
            for place, (own_s, _) in enumerate(self._waiting, 1):
                lead_s = 0.0 if own_s is None else math.remainder(own_s - seconds, WEEK_S)
                if _LEAST_LEAD_S < lead_s < _MOST_LEAD_S:
                    leads_s.append(lead_s)
                elif own_s is not None or not leads_s:
                    count, leads_s = place, []
                if len(leads_s) == _LOOK_AHEAD:
                    break
            self.lead_s = leads_s[0] if leads_s else 0.0
            return [self._waiting.popleft()[1] for _ in range(count)][-_MOST_AT_ONCE:]
