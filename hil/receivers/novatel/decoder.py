"""Hands a NovAtel receiver's bytes to the core, and after each ASCII log its binary twin."""

from hil.errors import counted
from hil.receivers.decoder import Decoder
from hil.receivers.framing import Frame
from hil.receivers.novatel.ascii import to_binary
from hil.receivers.novatel.framer import Line, LineFinder, Log
from onboard import EpochBlock, GpsTime
from onboard.ephemerides.received import ReceivedEphemerides
from onboard.raw_receiver import CoreProtocol

_NAMES: dict[object, str] = {log.value: log.name for log in Log}


class NovatelDecoder(Decoder):
    def __init__(self, ephemerides: ReceivedEphemerides, date: GpsTime | None = None) -> None:
        super().__init__(ephemerides, date)
        self._lines, self._malformed, self._size = LineFinder(), 0, 0

    def _read(self, chunk: bytes) -> list[EpochBlock]:
        parts, start = [], 0
        for line in self._lines.feed(chunk):
            twin, end = to_binary(line), line.end - self._size
            self._malformed += twin is None
            parts += [chunk[start:end], twin or b""]
            start = end
        self._size += len(chunk)
        return self.receiver.read(CoreProtocol.NOVATEL, b"".join([*parts, chunk[start:]]))

    @property
    def damaged_frames(self) -> int:
        return super().damaged_frames + self._lines.damaged + self._malformed

    @property
    def ends_in_a_frame(self) -> bool:
        return super().ends_in_a_frame or self._lines.ends_in_a_line

    def warnings(self) -> list[str]:
        unread = counted(count := self.receiver.counts.unread_frames, "log")
        cause = (
            f"skipped {unread} of RANGECMP3, or of RANGECMP4 between the whole seconds, which are "
            "not decoded; log RANGE or RANGECMP instead"
        )
        return super().warnings() + [cause] * bool(count)

    def name_of(self, frame: Frame) -> str:
        if isinstance(frame, Line):
            return frame.name
        return _NAMES.get(frame.identity, f"log {frame.identity}")


DECODER = NovatelDecoder
