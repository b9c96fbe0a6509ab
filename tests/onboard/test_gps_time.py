import numpy as np
import pytest

from onboard import GpsTime
from onboard.gps_time import SECOND_NS, from_calendar, from_scale, to_calendar


def test_a_date_is_its_week_and_second():
    time = GpsTime.from_iso("2010-07-27T00:00:00.000000001")
    assert (time.week, time.seconds) == (1594, 172_800.000000001)  # as in that day's SP3 header
    assert str(time) == "2010-07-27T00:00:00.000000001"


def test_seconds_carry_into_the_week():
    assert GpsTime(2000, 604_799.5) + 1 == GpsTime(2001, 0.5)
    assert GpsTime(2000, -1e-20) == GpsTime(2000, 0.0)
    assert GpsTime(2001, 0.5) - GpsTime(2000, 604_799.5) == 1


@pytest.mark.parametrize(
    ("scale", "date", "ahead_s"),
    [
        ("UTC", "2016-12-31T23:59:59", 17),
        ("UTC", "2017-01-01T00:00:00", 18),
        ("GLO", "2007-03-21T00:00:00", 14),
        ("TAI", "2020-01-01T00:00:00", -19),
        ("BDT", "2020-01-01T00:00:00", 14),
        ("GAL", "2020-01-01T00:00:00", 0),
    ],
)
def test_other_time_scales_become_gps_time(scale, date, ahead_s):
    reading_ns = np.array([GpsTime.from_iso(date).nanoseconds])
    assert from_scale(reading_ns, scale) - reading_ns == ahead_s * SECOND_NS


def test_two_digit_years_and_leap_days_go_there_and_back():
    times_ns, valid = from_calendar([[99, 12, 31, 23, 59, 59.999], [0, 2, 29, 1, 2, 3]])
    assert valid.all()
    assert to_calendar(times_ns).tolist() == [
        [1999, 12, 31, 23, 59, 59_999_000_000],
        [2000, 2, 29, 1, 2, 3 * SECOND_NS],
    ]


@pytest.mark.parametrize(
    "fields",
    [
        [2021, 2, 29, 0, 0, 0],
        [2021, 13, 1, 0, 0, 0],
        [1979, 1, 1, 0, 0, 0],
        [2021, 1, 1.5, 0, 0, 0],
        [np.nan] * 6,
    ],
)
def test_what_is_no_date_is_marked(fields):
    assert not from_calendar(fields)[1][0]
