"""RTCM 3 in, epochs, ephemerides and corrections out."""

import math
from collections import deque
from functools import lru_cache
from typing import Any, NamedTuple

from pyrtcm import RTCMMessageError, RTCMParseError, RTCMReader, RTCMTypeError

from hil.receivers import framing
from hil.receivers.decoder import FramedDecoder
from hil.receivers.rtcm.epochs import EpochGatherer, Messages
from hil.receivers.rtcm.framer import MSM, Frame, Framer
from hil.receivers.rtcm.measurements import LegacySignals, msm_signals, satellites_of_other_system
from hil.receivers.rtcm.navigation import EPHEMERIDES, GPS_WEEKS, Broadcast
from hil.receivers.rtcm.ssr import SsrDecoder
from hil.receivers.rtcm.ssr_header import SERVICE_FRAME, FileClock, header_of, igs_number
from hil.receivers.rtcm.week import DATE_MESSAGES, WeekFinder, full_week, nearest
from onboard import EpochBlock, GpsTime
from onboard.ephemerides.received import ReceivedEphemerides
from onboard.gps_time import WEEK_S
from onboard.raw_receiver import RawSignal
from onboard.satellites import FILTER_SYSTEMS

_MOST_HELD = 10_000  # epochs and other messages, while the week is not known
_DATE_WAIT_S = 30  # for the stream's own week, which is surer than the date that was given
_EARLIEST_SENDING_S = 2 * 3600  # before toe
_LEGACY_WITH_WHOLE_RANGES = (1002, 1004)
_WINDOWS = ("", "under 30 s", "30 to 60 s", "1 to 2 min", "2 to 4 min", "4 to 8 min", "over 8 min")


class _Correction(NamedTuple):
    frame: Frame
    heard_s: float | None  # of the week, by the corrections' own epochs


class RtcmDecoder(FramedDecoder[Frame]):
    """Messages are held back until the week is known, and then none of them is lost.

    Ephemerides and corrections are dated by the next epoch, or in a stream without epochs by the
    corrections' own times.
    """

    MALFORMED = (RTCMMessageError, RTCMParseError, RTCMTypeError)

    def __init__(self, ephemerides: ReceivedEphemerides, date: GpsTime | None = None) -> None:
        super().__init__(ephemerides, Framer())
        self._date, self._week = date, WeekFinder(date)
        self._gatherer, self._legacy = EpochGatherer(), LegacySignals()
        self._held = deque[Messages | Broadcast | _Correction]()
        # Those that came while an epoch was being gathered, and must not count for it.
        self._overtaking = deque[Broadcast | _Correction](maxlen=_MOST_HELD)
        self._first_s: float | None = None
        self._latest: GpsTime | None = None
        self._unplaced = deque[Broadcast | _Correction](maxlen=_MOST_HELD)  # until they are dated
        self._dropped, self._has_epochs = 0, False
        self._ssr, self._clock = SsrDecoder(), FileClock()
        self._last_sets: dict[tuple[int, bool], bytes] = {}

    def flush(self) -> list[EpochBlock]:
        self._hold(self._gatherer.flush())
        self._week.now = self._week.now or self._date
        blocks = self._release()
        if self._latest and not self._has_epochs:
            self._place(self._latest)
        elif self._first_s is None:
            self._place_by_their_own_times()
        return blocks

    @property
    def timeless_epochs(self) -> int:
        held = sum(isinstance(one, Messages) for one in self._held)
        return super().timeless_epochs + self._dropped + held

    def why_timeless(self) -> str:
        told = (
            f"tells only that it is {' or '.join(days)}"
            if (days := self._week.possible_days)
            else "does not tell its week"
        )
        return f"this RTCM stream {told}; give the day on which it starts as --date YYYY-MM-DD"

    def warnings(self) -> list[str]:
        cause = "its BeiDou messages are tagged in GPS time, against the standard, and are so taken"
        found = super().warnings() + [cause] * (self._gatherer.beidou_lag_ms == 0)
        is_undated = not (self._week.now or self._has_epochs) and self._first_s is not None
        return [self.why_timeless()] * is_undated + found + self._ssr.warnings()

    def name_of(self, frame: framing.Frame) -> str:
        assert isinstance(frame, Frame)
        number = igs_number(frame)
        return str(frame.identity) if number is None else f"{frame.identity}_{number:03d}"

    def _take(self, frame: Frame) -> list[EpochBlock]:
        if frame.has_measurements:
            self._has_epochs = True
            self._hold(self._gatherer.take(frame))
        elif frame.identity in EPHEMERIDES:
            self._week.take_ephemeris(broadcast := _broadcast(frame.identity, frame.data))
            self._queue(broadcast)
        elif (header := header_of(frame)) or frame.identity == SERVICE_FRAME:
            self._clock.take(header)
            if self._clock.seconds is not None and not self._has_epochs:
                self._week.take_seconds(self._clock.seconds % WEEK_S)
                self._wait_for_week(self._clock.seconds)
            self._queue(_Correction(frame, self._clock.seconds))
        elif frame.identity in DATE_MESSAGES and not self._week.now:
            self._week.take_date(_parse(frame))
        while len(self._held) > _MOST_HELD:
            self._dropped += isinstance(self._held.popleft(), Messages)
        return self._release()

    def _queue(self, item: Broadcast | _Correction) -> None:
        (self._overtaking if self._gatherer.is_gathering else self._held).append(item)

    def _hold(self, epochs: list[Messages]) -> None:
        for epoch in epochs:
            if epoch.gps_ms is None:
                continue
            self._held += [epoch, *self._overtaking]
            self._overtaking.clear()
            self._week.take_epoch(epoch)
            self._wait_for_week(epoch.gps_ms / 1e3)

    def _wait_for_week(self, seconds: float) -> None:
        self._first_s = seconds if self._first_s is None else self._first_s
        if abs(math.remainder(seconds - self._first_s, WEEK_S)) >= _DATE_WAIT_S:
            self._week.now = self._week.now or self._date

    def _release(self) -> list[EpochBlock]:
        blocks = []
        while self._held and (now := self._week.now):
            item = self._held.popleft()
            if not isinstance(item, Messages):
                self._unplaced.append(item)
                heard_s = item.heard_s if isinstance(item, _Correction) else None
                if heard_s is not None and not self._has_epochs:
                    self._place(nearest(heard_s % WEEK_S, now))
                continue
            assert item.gps_ms is not None
            tag = nearest(item.gps_ms / 1e3, now)
            self._place(tag)
            blocks += self.receiver.take_signals(tag, self._signals(item), item.station)
        return blocks

    def _place(self, now: GpsTime) -> None:
        self._note_week(now)
        while self._unplaced:
            item = self._unplaced.popleft()
            if isinstance(item, Broadcast):
                self._take_ephemeris(item, now)
                continue
            try:
                if len(corrections := self._ssr.take(item.frame, now)):
                    self.receiver.take_corrections(corrections, now)
            except self.MALFORMED:
                self._malformed += 1

    def _place_by_their_own_times(self) -> None:
        """For a stream of ephemerides alone. GPS's need another system's week, or the date."""
        items = [*self._unplaced, *self._held]
        sets = [one for one in items if isinstance(one, Broadcast)]
        weeks = [one.week for one in sets if one.satellite >= 100]
        near = weeks[0] if weeks else self._date.week if self._date else None
        for one in sets if near else ():
            self._take_ephemeris(one, GpsTime(full_week(one.week, near or 0), one.toe_s))
        if sets and not near:
            self._remark(self.why_timeless())
        if any(isinstance(one, _Correction) and header_of(one.frame) for one in items):
            self._remark("its biases are not used, because it has no orbits or clocks to date them")

    def _note_week(self, tag: GpsTime) -> None:
        if (before := self._latest or self._date) and abs(tag - before) > WEEK_S / 2:
            self._remark(f"by its own week it is of {str(tag)[:10]}, and not of {str(before)[:10]}")
        self._latest = tag

    def _take_ephemeris(self, broadcast: Broadcast, now: GpsTime) -> None:
        """Its week is that of toe or that of its sending. One of another week is stale."""
        toe = nearest(broadcast.toe_s, now)
        weeks = {one.week % GPS_WEEKS for one in (now, toe, toe + -_EARLIEST_SENDING_S)}
        key, content = (broadcast.satellite, broadcast.is_fnav), broadcast.record.tobytes()
        # A caster's repeats must not displace a later set that the receiver has heard.
        is_repeat = not self._has_epochs and self._last_sets.get(key) == content
        if broadcast.week % GPS_WEEKS in weeks and not is_repeat:
            self._last_sets[key] = content
            self.receiver.take_ephemeris(broadcast.record, now, broadcast.is_fnav)

    def _signals(self, epoch: Messages) -> list[RawSignal]:
        """Where a signal stands in two messages the first counts, so the finest come first."""
        signals = []
        for frame in sorted(
            epoch.frames, key=lambda one: -(one.identity in MSM) * (one.identity % 10)
        ):
            try:
                signals += self._signals_in(frame)
            except self.MALFORMED:
                self._malformed += 1
        return signals

    def _signals_in(self, frame: Frame) -> list[RawSignal]:
        number, system = frame.identity, frame.system or ""
        if system not in FILTER_SYSTEMS:
            return satellites_of_other_system(frame)
        is_msm = number in MSM
        if not (number % 10 >= 4 if is_msm else number in _LEGACY_WITH_WHOLE_RANGES):
            self._remark(f"message {number} lacks the whole ranges; turn one of MSM4 to MSM7 on")
            return []
        message = _parse(frame)
        is_divergence_free, window = (
            (message.DF417, message.DF418) if is_msm else (message.DF007, message.DF008)
        )
        if window and not is_divergence_free:
            self._remark(
                f"the receiver smooths its codes over {_WINDOWS[min(window, 6)]}; the filter finds "
                "the window, and does better if it is given as code_smoothing_s"
            )
        return list(msm_signals(message, system) if is_msm else self._legacy.of(message))


@lru_cache(maxsize=512)  # each set is sent again and again
def _broadcast(number: int, data: bytes) -> Broadcast:
    return EPHEMERIDES[number](RTCMReader.parse(data, validate=0))


def _parse(frame: Frame) -> Any:
    return RTCMReader.parse(frame.data, validate=0)


DECODER = RtcmDecoder
