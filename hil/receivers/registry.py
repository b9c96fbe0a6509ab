"""The protocols that leonav speaks, and which of them a stream is in."""

from collections import Counter
from importlib import import_module

from hil.receivers.protocol import Protocol

# RTCM comes last: where a maker's own protocol has measurements too, it is often a base station's.
_FOLDERS = ("ubx", "novatel", "sbf", "rtcm")
PROTOCOLS: tuple[Protocol, ...] = tuple(
    import_module(f"hil.receivers.{folder}").PROTOCOL for folder in _FOLDERS
)
RTCM = PROTOCOLS[-1]
_SURE_FRAMES = 200  # of RTCM, after which the maker's own measurements are no longer waited for


class Recogniser:
    """Counts each protocol's sound frames."""

    def __init__(self) -> None:
        self.frames, self.measurements = Counter[Protocol](), Counter[Protocol]()
        self._framers = {protocol: protocol.framer() for protocol in PROTOCOLS}

    def feed(self, chunk: bytes) -> None:
        for protocol, framer in self._framers.items():
            frames = framer.feed(chunk)
            self.frames[protocol] += len(frames)
            self.measurements[protocol] += sum(frame.has_measurements for frame in frames)

    @property
    def is_sure(self) -> bool:
        """Whether more of the stream is unlikely to change `protocol`."""
        *makers, standard = (self.measurements[one] for one in PROTOCOLS)
        return any(makers) or standard >= _SURE_FRAMES

    @property
    def false_headers(self) -> int:
        """The most that any protocol has had since its last sound frame."""
        return max(framer.unexplained for framer in self._framers.values())

    @property
    def protocol(self) -> Protocol | None:
        """The first that has brought measurements, or else the one with the most frames."""
        likeliest = max(PROTOCOLS, key=lambda one: self.frames[one])
        measuring = (one for one in PROTOCOLS if self.measurements[one])
        return next(measuring, likeliest if self.frames[likeliest] else None)
