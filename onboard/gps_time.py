"""GPS time: one instant as a week and seconds, many as whole nanoseconds since 6 January 1980.

Neither form is one float since 1980, whose 0.2 µs step would be 2 mm of orbit.
"""

import math
import warnings
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from firmware_bridge import dtype_of
from onboard.arrays import Flags, Integers, Records

WEEK_S = 604_800
SECOND_NS = 1_000_000_000
DAY_NS = 86_400 * SECOND_NS
WEEK_NS = WEEK_S * SECOND_NS
GPS_ORIGIN_MJD, GPS_ORIGIN_JULIAN_DATE = 44_244, 2_444_244.5
# Both lie near the end of this century. What is later is taken for damage.
LAST_WEEK, LAST_MJD = 6_000, 88_000
FOREVER_NS = 2**62
TT_MINUS_GPS_S = 51.184
TIME = dtype_of("leonav_time")

_ORIGIN = np.datetime64("1980-01-06", "ns")
_LAST_YEAR = 2099
_GPS_MINUS_SCALE_S = {
    "GPS": 0,
    "GAL": 0,
    "QZS": 0,
    "IRN": 0,
    "BDT": 14,
    "BDS": 14,
    "TAI": -19,
    "TT": -TT_MINUS_GPS_S,
}
UTC_SCALES = ("UTC", "GLO")  # RINEX's GLO is UTC
TIME_SCALES = (*_GPS_MINUS_SCALE_S, *UTC_SCALES)


@dataclass(frozen=True, order=True, slots=True)
class GpsTime:
    """An instant of GPS time. Seconds outside the week are carried into `week`."""

    week: int
    seconds: float

    def __post_init__(self) -> None:
        if math.isfinite(self.seconds) and not 0 <= self.seconds < WEEK_S:
            weeks, seconds = divmod(self.seconds, WEEK_S)
            if seconds == WEEK_S:  # rounding of a tiny negative number
                weeks, seconds = weeks + 1, 0.0
            object.__setattr__(self, "week", self.week + int(weeks))
            object.__setattr__(self, "seconds", seconds)

    @classmethod
    def from_nanoseconds(cls, nanoseconds: int) -> Self:
        week, rest = divmod(int(nanoseconds), WEEK_NS)
        return cls(week, rest / SECOND_NS)

    @classmethod
    def from_iso(cls, text: str) -> Self:
        """From a GPS date such as `2010-07-27T10:23:00`."""
        return cls.from_nanoseconds(int(from_datetimes(np.array(text, "datetime64[ns]"))))

    @classmethod
    def from_day(cls, text: str) -> Self:
        """The noon of a day such as `2010-07-27`."""
        with suppress(ValueError):
            if "1980-01-06" <= (day := date.fromisoformat(text).isoformat()) < "2090":
                return cls.from_iso(f"{day}T12")
        raise ValueError(f"{text!r} is not a day from 1980 to 2089, such as 2010-07-27")

    @property
    def nanoseconds(self) -> int:
        return self.week * WEEK_NS + round(self.seconds * SECOND_NS)

    def __add__(self, seconds: float) -> "GpsTime":
        return GpsTime(self.week, self.seconds + seconds)

    def __sub__(self, earlier: "GpsTime") -> float:
        return (self.week - earlier.week) * WEEK_S + (self.seconds - earlier.seconds)

    def __str__(self) -> str:
        return describe(self.nanoseconds)


def to_records(nanoseconds: Integers) -> Records:
    """The core's week and seconds."""
    times = np.zeros(len(nanoseconds), TIME)
    times["week"] = nanoseconds // WEEK_NS
    times["seconds"] = nanoseconds % WEEK_NS / SECOND_NS
    return times


def from_records(times: Records) -> Integers:
    return from_week_seconds(times["week"], times["seconds"])


def from_week_seconds(week: ArrayLike, seconds: ArrayLike) -> Integers:
    whole_weeks: Integers = np.asarray(week).astype(np.int64) * WEEK_NS
    with np.errstate(invalid="ignore", over="ignore"):  # the core refuses a time that is no number
        nanoseconds: Integers = whole_weeks + np.rint(np.asarray(seconds) * SECOND_NS).astype(
            np.int64
        )
        return nanoseconds


def from_datetimes(dates: NDArray[np.datetime64]) -> Integers:
    return np.asarray(dates - _ORIGIN).astype("timedelta64[ns]").astype(np.int64)


def to_datetimes(nanoseconds: ArrayLike) -> NDArray[np.datetime64]:
    return np.asarray(_ORIGIN + np.asarray(nanoseconds).astype("timedelta64[ns]"))


def from_calendar(fields: ArrayLike) -> tuple[Integers, Flags]:
    """Rows of year, month, day, hour, minute and second; also which rows are real dates.

    Two-digit years run from 1980 to 2079.
    """
    table = np.array(fields, dtype=np.float64, ndmin=2)
    year = table[:, 0]
    table[:, 0] += np.where(year < 80, 2000, np.where(year < 100, 1900, 0))
    lowest = np.array([1980, 1, 1, 0, 0, 0])
    valid = ((table >= lowest) & (table <= [_LAST_YEAR, 12, 31, 24, 60, 61])).all(axis=1)
    valid &= (table[:, :5] == np.floor(table[:, :5])).all(axis=1)
    table[~valid] = lowest
    year, month, day, hour, minute = table[:, :5].astype(np.int64).T
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
    whole = from_datetimes(days) + (hour * 3600 + minute * 60) * SECOND_NS
    nanoseconds = whole + np.rint(table[:, 5] * SECOND_NS).astype(np.int64)
    return nanoseconds, valid & (days.astype("datetime64[M]") == months) & (nanoseconds >= 0)


def from_date(*fields: float) -> int | None:
    """The same for one date with a whole year, and many times faster. None if it is no date."""
    *wholes, second = fields
    year, month, day, hour, minute = map(int, wholes)
    if wholes == [year, month, day, hour, minute] and year <= _LAST_YEAR:
        with suppress(ValueError):
            days = (date(year, month, day) - date(1980, 1, 6)).days
            if days >= 0 and 0 <= hour <= 24 and 0 <= minute <= 60 and 0 <= second <= 61:
                return ((days * 24 + hour) * 60 + minute) * 60 * SECOND_NS + round(
                    second * SECOND_NS
                )
    return None


def to_calendar(nanoseconds: Integers) -> Integers:
    """Rows of year, month, day, hour, minute and nanoseconds of the minute."""
    days = to_datetimes(nanoseconds).astype("datetime64[D]")
    months = days.astype("datetime64[M]")
    year, month = np.divmod(months.astype(np.int64), 12)
    minutes, rest = np.divmod(nanoseconds % DAY_NS, 60 * SECOND_NS)
    day = (days - months.astype("datetime64[D]")).astype(np.int64) + 1
    return np.column_stack([year + 1970, month + 1, day, minutes // 60, minutes % 60, rest])


def from_scale(nanoseconds: Integers, scale: str, seconds: ArrayLike = 0.0) -> Integers:
    """GPS time from clock readings in one of `TIME_SCALES`.

    `seconds` are the readings' own, which tell a leap second, 23:59:60, from the next day's first.
    """
    if scale in _GPS_MINUS_SCALE_S:
        return nanoseconds + round(_GPS_MINUS_SCALE_S[scale] * SECOND_NS)
    import erfa

    year, month, day = to_calendar(nanoseconds - SECOND_NS * (np.asarray(seconds) >= 60)).T[:3]
    with warnings.catch_warnings():
        # ERFA calls any year long after its release dubious, and uses its last leap second.
        warnings.simplefilter("ignore")
        tai_minus_utc_s = erfa.dat(year, month, day, 0.0)
    return nanoseconds + (np.asarray(tai_minus_utc_s).astype(np.int64) - 19) * SECOND_NS


def to_iso(nanoseconds: Integers) -> list[str]:
    """ISO 8601 with nine decimals."""
    texts: list[str] = np.datetime_as_string(to_datetimes(nanoseconds), unit="ns").tolist()
    return texts


def describe(nanoseconds: int) -> str:
    """ISO 8601 without trailing zeros, for messages."""
    return to_iso(np.array([nanoseconds]))[0].rstrip("0").rstrip(".")


def describe_span(first_ns: int, last_ns: int) -> str:
    return f"{describe(first_ns)} to {describe(last_ns)}"
