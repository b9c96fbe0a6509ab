"""How well a link is doing, in words."""

import math
from collections import Counter
from collections.abc import Iterable

from hil.errors import counted
from hil.link import Receiver

_BIN_RATIO = 1.02  # a quantile is good to 2 %
_SHORTEST_S = 1e-5


def link_errors(receiver: Receiver) -> str:
    recorder, decoder = receiver.recorder, receiver.decoder
    overruns, damaged = (decoder.overruns, decoder.damaged_frames) if decoder else (0, 0)
    parts = [
        f"{counted(receiver.received_bytes, 'byte')} received",
        *([f"{recorder.written_bytes:,} recorded"] if recorder else []),
        f"{receiver.dropped_bytes:,} dropped",
        counted(damaged, "damaged frame"),
        counted(receiver.connection.reconnections, "reconnection"),
        *([f"{counted(overruns, 'overrun')} in the receiver"] if overruns else []),
    ]
    text = ", ".join(parts)
    if (source := receiver.corrections) and receiver.interleaver:
        messages = counted(receiver.interleaver.messages, "message")
        reconnections = counted(source.reconnections, "reconnection")
        text += f"\ncorrections: {source.state}, {messages}, {reconnections}"
    return text


class Latencies:
    """From the reading of a frame's last byte to its row, in bins so that memory does not grow."""

    def __init__(self) -> None:
        self._counts = Counter[int]()

    def add(self, latencies_s: Iterable[float]) -> None:
        self._counts.update(
            math.ceil(math.log(max(one, _SHORTEST_S), _BIN_RATIO)) for one in latencies_s
        )

    def quantile_s(self, share: float) -> float:
        """Too high by up to a bin."""
        left = share * self._counts.total()
        for power, count in sorted(self._counts.items()):
            left -= count
            if left <= 0:
                return float(_BIN_RATIO**power)
        return math.nan

    def __str__(self) -> str:
        if not self._counts:
            return "not known yet"
        median_ms, high_ms = (1e3 * self.quantile_s(share) for share in (0.5, 0.99))
        return f"median {median_ms:,.1f} ms, 99th percentile {high_ms:,.1f} ms"
