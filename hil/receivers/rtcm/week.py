"""Finds the week of a stream whose measurements tell only the time within it.

Galileo's and BeiDou's ephemerides have a whole week number, and GLONASS's and two other messages a
date. GPS's week rolls over after twenty years; the leap seconds between GLONASS's tags and the
others' then tell which twenty it is.
"""

from collections import deque
from typing import Any

import numpy as np

from hil.receivers.rtcm.epochs import Messages
from hil.receivers.rtcm.navigation import GPS_WEEKS, Broadcast
from onboard.gps_time import GPS_ORIGIN_MJD, LAST_WEEK, SECOND_NS, WEEK_S, GpsTime, from_scale

DATE_MESSAGES = (1013, 1020, 1029)
_GLONASS_EPHEMERIS = 1020
_DAY_S = 86_400
# An ephemeris whose toe is farther from the epoch is stale, and may be of another week.
_FRESH_S = 4 * 3600
# A GPS set with an earlier toe was first sent the week before, and senders name either week.
_FIRST_SURE_TOE_S = 3600
_VOTES = 3  # of different satellites, to overturn a week


def nearest(seconds: float, near: GpsTime) -> GpsTime:
    return GpsTime(near.week + round((near.seconds - seconds) / WEEK_S), seconds)


def full_week(week: int, near: int) -> int:
    return week + GPS_WEEKS * round((near - week) / GPS_WEEKS)


class WeekFinder:
    """`now` is within half a week of the latest epoch, once the stream has told."""

    def __init__(self, date: GpsTime | None) -> None:
        self.now: GpsTime | None = None
        self._date = date
        self._seconds: float | None = None
        self._leap_s: float | None = None
        self._short_time: GpsTime | None = None  # with GPS's ten bits of week
        self._early: dict[int, Broadcast] = {}  # that came before the first epoch
        self._votes = deque[tuple[int, int]](maxlen=_VOTES)
        self._has_voted = False

    @property
    def possible_days(self) -> list[str]:
        """The first two since RTCM 3 was made that GPS's week allows."""
        days = [str(one)[:10] for one in self._eras()]
        return [day for day in days if day >= "2004"][:2]

    def take_epoch(self, epoch: Messages) -> None:
        if epoch.gps_ms is None:
            return
        self._leap_s = epoch.leap_s or self._leap_s
        self.take_seconds(epoch.gps_ms / 1e3)
        if not self.now and epoch.leap_s:
            self.now = self._by_leap_seconds()

    def take_seconds(self, seconds: float) -> None:
        """Of the week, by an epoch or a correction."""
        self._seconds = seconds
        if self.now:
            self.now = nearest(seconds, self.now)
        while self._early:
            self.take_ephemeris(self._early.popitem()[1])

    def assume(self, now: GpsTime) -> None:
        """A receiver's time, which holds unless the stream's own ephemerides name a week."""
        if not self._has_voted:
            self.now = now

    def take_ephemeris(self, broadcast: Broadcast) -> None:
        if self._seconds is None:
            self._early[broadcast.satellite] = broadcast
            return
        is_gps, week = broadcast.satellite < 100, broadcast.week
        if abs(broadcast.toe_s - self._seconds) > _FRESH_S or not broadcast.record["healthy"][0]:
            return
        if is_gps and broadcast.toe_s < _FIRST_SURE_TOE_S:
            return
        if is_gps and not (near := self.now or self._date):
            self._short_time = GpsTime(week, self._seconds)
            self.now = self._by_leap_seconds()
            return
        self._vote(broadcast.satellite, full_week(week, near.week) if is_gps and near else week)

    def take_date(self, message: Any) -> None:
        if message.DF002 != _GLONASS_EPHEMERIS:
            day = message.DF051 - GPS_ORIGIN_MJD
        elif message.DF131 and message.DF134 and message.DF129:  # in four years from 1996
            day = GpsTime.from_iso(f"{1992 + 4 * message.DF134}-01-01").nanoseconds
            day = day // (_DAY_S * SECOND_NS) + message.DF129 - 1
        else:
            return
        if not self.now and day > 0:
            self.now = GpsTime(0, _DAY_S * (day + 0.5))

    def _vote(self, satellite: int, week: int) -> None:
        assert self._seconds is not None
        if not self._votes or self._votes[-1][0] != satellite:
            self._votes.append((satellite, week))
        is_agreed = len(set(self._votes)) == _VOTES and {one for _, one in self._votes} == {week}
        if not self.now or is_agreed:
            self.now, self._has_voted = GpsTime(week, self._seconds), True

    def _eras(self) -> list[GpsTime]:
        if not (time := self._short_time):
            return []
        return [GpsTime(week, time.seconds) for week in range(time.week, LAST_WEEK, GPS_WEEKS)]

    def _by_leap_seconds(self) -> GpsTime | None:
        if not self._leap_s or not (eras := self._eras()):
            return None
        times_ns = np.array([one.nanoseconds for one in eras])
        leaps_s = (from_scale(times_ns, "UTC") - times_ns) / SECOND_NS
        pairs = zip(eras, leaps_s, strict=True)
        return next((era for era, leap_s in pairs if leap_s == self._leap_s), None)
