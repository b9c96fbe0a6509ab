"""What every protocol's decoder does. A port and a log go through the same steps."""

from abc import ABC, abstractmethod
from collections import Counter
from typing import Any, ClassVar, Generic, TypeVar

from hil.errors import counted
from hil.receivers.framing import Frame, Framer
from hil.receivers.has_warnings import has_warnings
from hil.receivers.interleaved import Line
from hil.receivers.protocol import Protocol
from hil.receivers.registry import RTCM
from onboard import Epoch, EpochBlock, GpsTime
from onboard.ephemerides.received import ReceivedEphemerides
from onboard.raw_receiver import RawReceiver


class Decoder(ABC):
    """Bytes in any chunks in, epochs out. What the satellites send goes to `ephemerides`.

    `date` is a time within three days of the first epoch, for a stream that does not tell its week.
    """

    def __init__(self, ephemerides: ReceivedEphemerides, date: GpsTime | None = None) -> None:
        self.receiver = RawReceiver(ephemerides)
        self._remarks: dict[str, None] = {}
        self.interleaved_messages = 0  # of corrections that a recording has kept
        self._interleaved, self._byte_count = Framer(Line), 0
        self._second_stream: Any = None  # their decoder, once there are any
        self._latest_ns: int | None = None

    def read(self, chunk: bytes) -> list[EpochBlock]:
        blocks, start = [], 0
        for line in self._interleaved.feed(chunk):
            end = line.end - self._byte_count
            blocks += self._dated(self._read(chunk[start:end]))
            start = end
            self._take_interleaved(line)
        self._byte_count += len(chunk)
        return blocks + self._dated(self._read(chunk[start:]))

    def flush(self) -> list[EpochBlock]:
        """At the end of the stream: the epochs that were waiting for more."""
        return []

    def feed(self, chunk: bytes) -> list[Epoch]:
        return [epoch for block in self.read(chunk) for epoch in block]

    def finish(self) -> list[Epoch]:
        return [epoch for block in self.flush() for epoch in block]

    @property
    def damaged_frames(self) -> int:
        return int(self.receiver.counts.damaged_frames) + self._interleaved.damaged

    @property
    def ends_in_a_frame(self) -> bool:
        return self.receiver.ends_in_a_frame

    @property
    def timeless_epochs(self) -> int:
        return int(self.receiver.counts.timeless_epochs)

    @property
    def other_systems(self) -> Counter[str]:
        return self.receiver.other_systems

    @property
    def overruns(self) -> int:
        """How often the receiver has said that it dropped messages."""
        return 0

    def why_timeless(self) -> str:
        return "the receiver never found the time; record for longer, with a clear sky"

    def warnings(self) -> list[str]:
        """Of what was not used, or that the user should know. Damage is not among them."""
        found = [*self._remarks, *has_warnings(self.receiver.has)]
        if count := self.receiver.counts.other_source_epochs:
            source = "a second source, such as another antenna or station"
            found.append(f"skipped {counted(count, 'epoch')} from {source}")
        return found + self.correction_warnings()

    def correction_warnings(self) -> list[str]:
        """Those of `warnings` that are about interleaved corrections."""
        found = self._second_stream.warnings() if self._second_stream else []
        return [f"the stream of corrections: {one}" for one in found]

    def phase_sigmas_cycles(self, frame: Frame) -> list[float]:
        """The receiver's own, which the filter does not use, for `inspect` to show."""
        return []

    @abstractmethod
    def name_of(self, frame: Frame) -> str:
        """The maker's name for its message."""

    @abstractmethod
    def _read(self, chunk: bytes) -> list[EpochBlock]:
        """The protocol's own frames. Interleaved lines pass as any other text does."""

    def _dated(self, blocks: list[EpochBlock]) -> list[EpochBlock]:
        self._latest_ns = int(blocks[-1].times_ns[-1]) if blocks else self._latest_ns
        return blocks

    def _take_interleaved(self, line: Line) -> None:
        self.interleaved_messages += 1
        if self._second_stream is None:
            self._second_stream = RTCM.load("second_stream").SecondStreamDecoder(self.receiver)
        now = GpsTime.from_nanoseconds(self._latest_ns) if self._latest_ns else None
        self._second_stream.hear(line.rtcm, now)

    def _remark(self, warning: str) -> None:
        self._remarks[warning] = None


OwnFrame = TypeVar("OwnFrame", bound=Frame)


class FramedDecoder(Decoder, Generic[OwnFrame]):
    """For a protocol that the core does not read, whose frames a library parses."""

    MALFORMED: ClassVar[tuple[type[Exception], ...]]  # raised for nonsense under a sound checksum

    def __init__(self, ephemerides: ReceivedEphemerides, framer: Framer[OwnFrame]) -> None:
        super().__init__(ephemerides)
        self._framer, self._malformed = framer, 0

    def _read(self, chunk: bytes) -> list[EpochBlock]:
        blocks = []
        for frame in self._framer.feed(chunk):
            try:
                blocks += self._take(frame)
            except self.MALFORMED:
                self._malformed += 1
        return blocks

    @property
    def damaged_frames(self) -> int:
        return self._framer.damaged + self._malformed + self._interleaved.damaged

    @property
    def ends_in_a_frame(self) -> bool:
        return self._framer.ends_in_a_frame

    @abstractmethod
    def _take(self, frame: OwnFrame) -> list[EpochBlock]: ...


def open_decoder(
    protocol: Protocol, ephemerides: ReceivedEphemerides, date: GpsTime | None = None
) -> Decoder:
    decoder: Decoder = protocol.load("decoder").DECODER(ephemerides, date)
    return decoder
