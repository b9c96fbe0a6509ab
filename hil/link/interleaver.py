"""Joins a receiver's bytes and corrections into the one stream that is recorded and decoded."""

import math
from collections.abc import Callable

from hil.link.protocol_choice import ProtocolChoice
from hil.receivers.epoch_starts import EpochStarts
from hil.receivers.interleaved import to_line
from hil.receivers.registry import PROTOCOLS, RTCM
from hil.receivers.rtcm.decoded import time_frame

_MOST_HELD = 1 << 16  # bytes: more than any frame


class Interleaver:
    """Corrections go right before the first frame of an epoch, so that they break no frame.

    For that, bytes are held until the frame that they belong to is whole, which delays no epoch.
    `due` gives the corrections for an epoch at so many seconds of the week.
    """

    def __init__(self, due: Callable[[float], list[bytes]]) -> None:
        self.messages = 0
        self._due = due
        self._finders = {one: (one.framer(), EpochStarts()) for one in PROTOCOLS}
        self._held, self._sent = bytearray(), 0

    def feed(self, chunk: bytes, choice: ProtocolChoice) -> bytes:
        self._held += chunk
        end, epochs = self._sent + len(self._held) - _MOST_HELD, []
        for protocol, (framer, starts) in self._finders.items():
            for frame in framer.feed(chunk) if choice.protocol in (None, protocol) else ():
                end = max(end, frame.end)
                interval_s, tag = starts.interval_before(frame), frame.time_tag
                if interval_s is None or tag is None or not math.isfinite(tag[1]):
                    continue
                # RTCM's tags have no week, so there the first epoch has to be decoded first.
                if tag[0] or (protocol is RTCM and interval_s):
                    epochs.append((frame.end - len(frame.data), *tag))
        parts = []
        for start, week, seconds in sorted(epochs):
            if start >= self._sent:
                frames = self._due(seconds)
                time = [time_frame(week, seconds)] if week and frames and not self.messages else []
                parts += [self._release(start), *map(to_line, time + frames)]
                self.messages += len(frames)
        return b"".join([*parts, self._release(end)])

    def flush(self) -> bytes:
        return self._release(self._sent + len(self._held))

    def _release(self, end: int) -> bytes:
        data = bytes(self._held[: max(end - self._sent, 0)])
        del self._held[: len(data)]
        self._sent += len(data)
        return data
