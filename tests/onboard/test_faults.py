"""Faulty satellites, at start-up and later, on a simulated flight."""

import numpy as np
import pytest

from hil import load_config
from onboard import Config, Navigator
from onboard.satellites import satellite_number
from tests.support.flight import Flight, Receiver

both_tunings = pytest.mark.parametrize(
    "config", [Config(), load_config(preset="luojia-1a")], ids=["default", "luojia-1a"]
)


def first_in_view(**receiver):
    scout = Receiver(**receiver)
    scout.measure()
    return scout.in_view


def excluded(flight):
    return [event.satellite for event in flight.events if event.kind == "satellite_excluded"]


@both_tunings
@pytest.mark.parametrize("error_m", [30, -150, 3e3, 3e5, 6.591e6])
@pytest.mark.parametrize("rank", [0, 2, 5])
def test_the_start_up_fix_survives_a_bad_satellite(config, error_m, rank):
    flight, satellite = Flight(config), first_in_view()[rank]
    flight.receiver.code_errors_m[satellite] = error_m
    flight.run(seconds=10)
    assert flight.errors_m(last=10).max() < 5
    assert excluded(flight) == [satellite]


def test_the_start_up_fix_survives_two_bad_satellites():
    flight, satellites = Flight(systems="GE"), first_in_view(systems="GE")[1:3]
    flight.receiver.code_errors_m.update(zip(satellites, (2e6, -40), strict=True))
    flight.run(seconds=10)
    assert flight.errors_m(last=10).max() < 5
    assert sorted(excluded(flight)) == sorted(satellites)


@pytest.mark.parametrize("error_m", [100, 1e5])
def test_five_satellites_that_disagree_give_no_start_up_fix(flight, error_m):
    flight.receiver.channels = 5
    flight.receiver.code_errors_m[first_in_view()[3]] = error_m
    assert flight.run(seconds=3).status == "none"


def test_a_fault_that_slipped_in_among_four_satellites_is_thrown_out_later():
    flight = Flight(Config(max_pdop=100), interval_s=10)
    flight.receiver.channels = 4
    flight.receiver.code_errors_m[first_in_view()[1]] = 40
    flight.run(seconds=30)
    assert flight.errors_m() > 30
    flight.receiver.channels = 99
    flight.run(seconds=100)
    assert flight.errors_m() < 4
    assert first_in_view()[1] in excluded(flight)


@both_tunings
def test_a_code_that_goes_wrong_in_mid_pass_is_excluded(config):
    flight = Flight(config)
    flight.run(seconds=40)
    satellite = flight.receiver.in_view[2]
    flight.receiver.code_errors_m[satellite] = 25
    flight.run(seconds=40)
    assert excluded(flight) == [satellite]
    assert np.ptp(flight.errors_m(last=45)) < 1.5


@pytest.mark.parametrize("rate_m_s", [0.05, 5.0])
def test_a_satellite_clock_that_runs_away_does_not_take_the_orbit_along(rate_m_s):
    flight = Flight(interval_s=10, systems="GE")
    flight.run(seconds=300)
    satellite = flight.receiver.in_view[0]
    for _ in range(40):
        flight.receiver.code_errors_m[satellite] += 10 * rate_m_s
        flight.receiver.phase_errors_m[satellite] += 10 * rate_m_s
        flight.run(seconds=10)
    assert set(excluded(flight)) == {satellite}
    assert flight.errors_m(last=40).max() < 3


def test_a_change_of_ephemeris_puts_no_step_in_the_orbit():
    steady, changed = Flight(interval_s=10), Flight(interval_s=10)
    newer = changed.receiver.constellation.records(after_s=295)
    rng = np.random.default_rng(1)
    newer["clock_bias_s"] += rng.normal(0, 3e-9, len(newer))
    newer["mean_anomaly_rad"] += rng.normal(0, 1e-7, len(newer))
    changed.ephemerides.add(newer)
    step_m = changed.run(seconds=310).position_m - steady.run(seconds=310).position_m
    assert 0 < np.linalg.norm(step_m) < 0.05
    assert changed.events == []


def test_an_unhealthy_satellite_is_not_used(flight):
    count = flight.run(seconds=5).satellites
    newer = flight.receiver.constellation.records(after_s=4)
    newer["healthy"] = newer["satellite"] != satellite_number(flight.receiver.in_view[0])
    flight.ephemerides.add(newer)
    assert flight.run(seconds=1).satellites == count - 1


def test_a_gross_code_among_four_satellites_gives_no_solution_rather_than_a_wrong_one(flight):
    flight.receiver.channels = 4
    flight.navigator = Navigator(Config(max_pdop=100), flight.ephemerides)
    assert flight.run(seconds=10).status == "graphic"
    flight.receiver.code_errors_m[flight.receiver.in_view[0]] = 2e4
    flight.run(seconds=10)
    assert not (flight.errors_m(last=10) > 50).any()
    assert flight.solutions[-1].status == "none"


def test_poor_geometry_gives_no_solution():
    assert Flight(Config(max_pdop=1.01)).run(seconds=3).status == "none"
