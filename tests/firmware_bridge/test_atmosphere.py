"""The core's Klobuchar model, called directly."""

import erfa
import numpy as np
import pytest

from firmware_bridge._core import ffi, lib

# The customary test case of this model: a user at 40° N, 100° W, at 20:45 UT.
TERMS = [3.82e-8, 1.49e-8, -1.79e-7, 0, 1.43e5, 0, -3.28e5, 1.13e5]
LATITUDE, LONGITUDE, SECONDS_OF_WEEK = np.radians(40), np.radians(-100), 593_100.0


def delay_m(elevation_deg, azimuth_deg, seconds=SECONDS_OF_WEEK):
    up, east = erfa.s2c(LONGITUDE, LATITUDE), erfa.s2c(LONGITUDE + np.pi / 2, 0)
    direction = erfa.s2c(*np.radians([azimuth_deg, elevation_deg])) @ [np.cross(up, east), east, up]
    site = ffi.new("leonav_site *")
    lib.leonav_find_site(list(erfa.gd2gc(1, LONGITUDE, LATITUDE, 0)), site)
    terms = ffi.new("leonav_klobuchar *", [TERMS[:4], TERMS[4:]])
    return lib.leonav_klobuchar_delay(terms, site, list(direction), seconds)


def test_the_delay_is_that_of_the_example():
    assert delay_m(20, 210) == pytest.approx(23.784, abs=1e-3)


def test_the_night_has_five_nanoseconds_in_the_zenith():
    assert delay_m(90, 0, SECONDS_OF_WEEK - 43_200) == pytest.approx(1.499, abs=1e-3)


def test_a_ray_from_below_the_horizon_counts_as_horizontal():
    assert delay_m(-19.8, 210) == pytest.approx(delay_m(0, 210))
