"""SGP4's elements, fitted to orbits."""

import numpy as np
import pytest
from sgp4.io import fix_checksum

from hil import InputError, read_orbit
from hil.formats.writers.element_sets import tle_lines
from leonav_tools.delivery.tle_fit import fit_tle
from tests.support import orbits
from tests.support.real_data import find

START = "2021-03-03T06:00:18"
DAY = orbits.times_ns(START, np.arange(0, 86_401, 300))
# The inclination, node, eccentricity, perigee, anomaly and mean motion.
SHAPES = {
    "sun-synchronous": " 97.5000 123.4567 0012345 234.5678 345.6789 15.05000000",
    "circular and equatorial": "  0.0000   0.0000 0000000   0.0000 359.9999 14.50000000",
    "decaying": " 51.6000 359.9990 0005000  10.0000 170.0000 16.10000000",
    "retrograde": "144.0000  40.0000 0100000 300.0000 180.0000 14.80000000",
    "transfer": " 27.0000  10.0000 7200000 180.0000  20.0000  2.28000000",
    "geostationary": "  0.0500  80.0000 0002000 100.0000 200.0000  1.00270000",
}


@pytest.mark.parametrize("shape", SHAPES)
def test_sgp4_s_own_orbit_is_found_again(shape):
    states = orbits.sgp4_orbit(
        (orbits.LINES[0], fix_checksum(f"2 48001 {SHAPES[shape]} 1234")), DAY
    )
    fit = fit_tle(DAY, states)
    found = orbits.sgp4_orbit(tle_lines(fit.elements), DAY)
    assert np.linalg.norm((found - states)[:, :3], axis=1).max() == pytest.approx(
        fit.max_m, abs=0.3
    )
    # The last digit of an angle is 12 m in a low orbit, and 74 m in a geostationary one.
    assert fit.max_m < 4e-6 * np.linalg.norm(states[:, :3], axis=1).max()


def test_the_epoch_may_be_chosen_and_then_the_elements_are_the_original_s():
    fit = fit_tle(DAY, orbits.sgp4_orbit(orbits.LINES, DAY), epoch_ns=int(DAY[0]))
    first, second = tle_lines(fit.elements)
    assert (first[18:32], second[8:25]) == (orbits.LINES[0][18:32], orbits.LINES[1][8:25])
    assert 1.05e-4 < fit.elements.bstar < 1.2e-4  # from the prior toward the truth


def test_wild_rows_and_missing_velocities_do_not_spoil_the_fit(caplog):
    states = orbits.sgp4_orbit(orbits.LINES, DAY)
    given = states * [1, 1, 1, np.nan, np.nan, np.nan]
    given[[7, 100, -1], :3] += 1e6
    fit = fit_tle(DAY, given)
    assert np.median(fit.errors_m) < 100
    assert "may hold a manoeuvre or wild rows" in caplog.text


@pytest.mark.parametrize("name", ["grace-a*/reference*", "grace-b*/reference*", "sentinel*/S6A*"])
def test_a_real_orbit_is_followed_as_well_as_sgp4_can(name, caplog):
    real = read_orbit(*find(name))
    fit = fit_tle(real.times_ns, np.hstack([real.positions_m, real.velocities_m_s]))
    assert 100 < fit.rms_m < 800
    assert caplog.messages == []


def test_a_short_arc_keeps_an_ordinary_drag_and_is_warned_of(caplog):
    seconds = np.arange(0, 600, 10.0)
    fit = fit_tle(orbits.times_ns(START, seconds), orbits.oblate_orbit(seconds))
    assert fit.elements.bstar == pytest.approx(1e-4, rel=0.1)
    assert "less than one revolution" in caplog.text


@pytest.mark.parametrize(
    ("state", "count", "message"),
    [
        ([4313748.9, 452888.7, 4661044.0, 0, 0, 0], 9, "not in orbit"),
        ([7e6, 0, 0, 0, 0, 20_000], 9, "fit no orbit"),
        ([7e6, 0, 0, 0, 0, 0], 9, "fit no orbit"),
        ([7e6, 0, 0, 0, 0, 7500], 2, "at least 3 positions"),
    ],
)
def test_what_has_no_tle_is_refused(state, count, message):
    with pytest.raises(InputError, match=message):
        fit_tle(DAY[:count], np.tile(np.array(state, float), (count, 1)))
