"""GPS time as a clock in UTC or TAI shows it, and even grids on such a clock."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from onboard.arrays import Flags, Integers
from onboard.gps_time import SECOND_NS, from_scale, to_datetimes

TIME_SYSTEMS = ("GPS", "UTC", "TAI")


def to_readings(times_ns: Integers, system: str) -> tuple[Integers, Flags]:
    """The inverse of `from_scale`, and which times lie in a leap second. Those read 23:59:59."""

    def lead_ns(readings_ns: Integers) -> Integers:
        return from_scale(readings_ns, system) - readings_ns

    # Just after midnight in GPS time, UTC still has the day before and its leap seconds.
    readings_ns = times_ns - lead_ns(times_ns - lead_ns(times_ns))
    is_leap = from_scale(readings_ns, system) > times_ns
    return readings_ns - SECOND_NS * is_leap, is_leap


def gps_less_utc_s(times_ns: Integers) -> Integers:
    return (times_ns - to_readings(times_ns, "UTC")[0]) // SECOND_NS


def to_date_bytes(times_ns: Integers, system: str) -> NDArray[np.bytes_]:
    """ISO 8601 with nine decimals. A leap second is 23:59:60."""
    readings_ns, is_leap = to_readings(times_ns, system)
    dates = to_datetimes(readings_ns).astype("S29")
    for row in np.flatnonzero(is_leap).tolist():
        dates[row] = dates[row].replace(b":59.", b":60.")
    return dates


def to_dates(times_ns: Integers, system: str) -> list[str]:
    return [date.decode() for date in to_date_bytes(times_ns, system).tolist()]


@dataclass(frozen=True)
class Grid:
    """The instants at which the clock reads `phase_ns` and a whole number of steps.

    A leap second has no point of its own, so the interval that holds it is one second longer.
    """

    step_ns: int
    system: str = "GPS"
    phase_ns: int = 0

    @classmethod
    def of(cls, step_s: float, system: str) -> Self:
        """The step is rounded to a microsecond, the most that other programs keep of a date."""
        return cls(round(step_s * 1e6) * 1000, system)

    def first_after(self, time_ns: int) -> int:
        """The number of the first point after that GPS time."""
        [reading_ns], [is_leap] = to_readings(np.array([time_ns]), self.system)
        if is_leap:
            reading_ns += SECOND_NS - 1 - reading_ns % SECOND_NS
        return (int(reading_ns) - self.phase_ns) // self.step_ns + 1

    def times_ns(self, first: int, stop: int) -> Integers:
        """The GPS times of the points with those numbers."""
        return from_scale(np.arange(first, stop) * self.step_ns + self.phase_ns, self.system)
