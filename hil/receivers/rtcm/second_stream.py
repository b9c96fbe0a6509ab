"""RTCM corrections and ephemerides that come beside a receiver's own output."""

from collections import deque

from hil.receivers.rtcm.decoded import DECODED, corrections_in, time_in
from hil.receivers.rtcm.decoder import RtcmDecoder
from hil.receivers.rtcm.framer import Frame
from onboard import EpochBlock, GpsTime
from onboard.ephemerides.received import ReceivedEphemerides
from onboard.gps_time import WEEK_NS, WEEK_S, from_records
from onboard.raw_receiver import RawReceiver

_MOST_BETWEEN_EPOCHS = 2000  # frames, so that a receiver without the time cannot fill the memory
_FARTHEST_S = 600  # from the receiver's time
_TOO_FAR = f"those that are over {_FARTHEST_S} s from the receiver's time are not used"


class SecondStreamDecoder(RtcmDecoder):
    """What it hears goes to `receiver`, and so counts from that one's next epoch."""

    def __init__(self, receiver: RawReceiver) -> None:
        super().__init__(ReceivedEphemerides())
        self.receiver = receiver
        self._waiting = deque[bytes](maxlen=_MOST_BETWEEN_EPOCHS)
        self._now, self._allowance = GpsTime(0, 0.0), 0

    def hear(self, data: bytes, now: GpsTime | None) -> None:
        """One frame. `now` is the receiver's latest epoch."""
        if told := time_in(Frame(data, 0)):
            now = now or told
        else:
            self._waiting.append(data)
        if now and now != self._now:
            self._now, self._allowance = now, _MOST_BETWEEN_EPOCHS
        while self._waiting and self._allowance:
            self._allowance -= 1
            self._week.assume(self._now)
            self._read(self._waiting.popleft())
            self._place(self._now)

    def _take(self, frame: Frame) -> list[EpochBlock]:
        if frame.identity != DECODED:
            return [] if frame.has_measurements else super()._take(frame)
        if (corrections := corrections_in(frame)) is None:
            self._remark("some are not used, because a later leonav has recorded them")
        elif (abs(from_records(corrections["time"]) - self._now.nanoseconds) > WEEK_NS / 2).any():
            self._remark(_TOO_FAR)
        else:
            self.receiver.take_corrections(corrections, self._now)
        return []

    def _place(self, now: GpsTime) -> None:
        if abs(now - self._now) <= _FARTHEST_S:
            super()._place(now)
            return
        self._unplaced.clear()
        self._remark(_TOO_FAR)
        if abs(now - self._now) > WEEK_S / 2:  # the first were taken for this week's
            self.receiver.take_corrections(self._ssr.withdraw(self._now), self._now)
