"""Clock jumps, cycle slips and outliers, on a simulated flight."""

import numpy as np
import pytest

from benchmarks.injection import JUMP_STYLES
from hil import load_config
from onboard import Config
from onboard.satellites import satellite_name
from tests.support import sky
from tests.support.flight import Flight

PAPER = load_config(preset="luojia-1a")
both_tunings = pytest.mark.parametrize("config", [Config(), PAPER], ids=["default", "luojia-1a"])


@both_tunings
@pytest.mark.parametrize("style", JUMP_STYLES)
@pytest.mark.parametrize("jump_s", [1e-6, -1e-3])
def test_a_clock_jump_keeps_every_ambiguity_and_puts_no_step_in_the_orbit(config, style, jump_s):
    flight = Flight(config)
    flight.receiver.code_noise_m = 0.05
    flight.run(seconds=40)
    flight.receiver.jump_clock(jump_s, style)
    flight.run(seconds=1)
    assert flight.new_ambiguities() == set()
    flight.run(seconds=10)
    assert flight.event_kinds() == ["clock_jump"]
    assert flight.events[0].size_m == pytest.approx(sky.LIGHT * jump_s, abs=0.5)
    assert np.ptp(flight.errors_m(last=15)) < 0.3


@both_tunings
def test_steering_at_the_paper_s_rate_is_followed_without_false_slips(config):
    flight = Flight(config)
    flight.run(seconds=10)
    steers = flight.receiver.rng.random(300) < 0.3
    for steer in steers:
        flight.receiver.jump_clock(-3e-7 * steer)
        flight.run(seconds=1)
    assert set(flight.event_kinds()) == {"clock_jump"}
    assert len(flight.events) == pytest.approx(steers.sum(), abs=3)


@both_tunings
def test_a_change_of_drift_or_a_small_step_does_not_ring_for_ever(config):
    flight = Flight(config)
    flight.run(seconds=20)
    flight.receiver.jump_clock(5e-9)
    flight.run(seconds=20)
    assert flight.events == []
    flight.receiver.clock_drift += 1e-7
    flight.run(seconds=20)
    flight.events.clear()
    flight.run(seconds=20)
    assert flight.events == []


@both_tunings
@pytest.mark.parametrize("cycles", [4, -1000, 10**7])
@pytest.mark.parametrize("jump_s", [0, 1e-3])
def test_a_slip_is_reported_with_its_own_epoch_and_size(config, cycles, jump_s):
    flight = Flight(config)
    flight.run(seconds=30)
    satellite = flight.receiver.in_view[2]
    flight.receiver.slip(satellite, cycles)
    flight.receiver.jump_clock(jump_s)
    flight.run(seconds=10)
    assert flight.event_list() == [("clock_jump", None)] * (jump_s > 0) + [
        ("cycle_slip", satellite)
    ]
    assert flight.events[-1].time == sky.START + 30
    assert flight.events[-1].size_m == pytest.approx(0.1903 * cycles, abs=0.1, rel=1e-3)
    assert np.ptp(flight.errors_m(last=12)) < 1.5


def test_the_paper_starts_a_new_ambiguity_after_a_slip_and_the_default_repairs_it():
    for config, restarts in ((PAPER, True), (Config(), False)):
        flight = Flight(config)
        flight.run(seconds=30)
        flight.receiver.slip(flight.receiver.in_view[0], 7)
        flight.run(seconds=2)
        assert flight.new_ambiguities() == set(flight.receiver.in_view[:restarts])


@both_tunings
def test_a_phase_that_steps_back_is_an_outlier_and_keeps_its_ambiguity(config):
    flight = Flight(config)
    flight.run(seconds=30)
    satellite = flight.receiver.in_view[1]
    for cycles in (9, -9):
        flight.receiver.slip(satellite, cycles)
        flight.run(seconds=1)
        assert flight.new_ambiguities() == set()
    flight.run(seconds=10)
    assert flight.event_list() == [("outlier", satellite)]


@pytest.mark.parametrize(("interval_s", "channels", "cycles"), [(1, 9, 1), (1, 4, 2), (30, 9, 3)])
def test_geometry_sees_slips_that_prediction_cannot(interval_s, channels, cycles):
    flight = Flight(interval_s=interval_s)
    flight.receiver.channels = channels
    flight.run(seconds=40 * interval_s)
    satellite = flight.receiver.in_view[1]
    flight.receiver.slip(satellite, cycles)
    flight.run(seconds=3 * interval_s)
    assert flight.event_list() == [("cycle_slip", satellite)]


@pytest.mark.parametrize("in_code", [False, True])
def test_with_no_other_test_code_minus_phase_tells_a_slip_from_an_outlier(in_code):
    flight = Flight(PAPER, interval_s=30)
    flight.run(seconds=300)
    satellite = flight.receiver.in_view[0]
    (flight.receiver.code_errors_m if in_code else flight.receiver.phase_errors_m)[satellite] = 50
    flight.run(seconds=30)
    flight.receiver.code_errors_m.clear()
    flight.run(seconds=30)
    assert (satellite in flight.new_ambiguities()) != in_code
    assert flight.event_list() == [("outlier" if in_code else "cycle_slip", satellite)]
    assert flight.events[0].time == sky.START + 300
    assert flight.errors_m(last=2).max() < 3


def test_a_satellite_below_the_mask_has_no_events():
    flight = Flight(Config(elevation_mask_deg=20), systems="GE")
    flight.run(seconds=20)
    flight.receiver.slip(flight.receiver.in_view[-1], 500)
    flight.receiver.slip(flight.receiver.in_view[0], 500)
    flight.run(seconds=5)
    assert flight.event_list() == [("cycle_slip", flight.receiver.in_view[0])]


def test_several_slips_in_one_epoch_are_all_found(flight):
    flight.run(seconds=30)
    slipped = flight.receiver.in_view[1:7:2]
    for satellite, cycles in zip(slipped, (5, -8, 300), strict=True):
        flight.receiver.slip(satellite, cycles)
    flight.run(seconds=5)
    assert sorted(flight.event_list()) == [("cycle_slip", one) for one in sorted(slipped)]


def test_half_of_the_satellites_may_slip_at_once():
    flight = Flight(systems="GC")
    flight.run(seconds=3)
    slipped = flight.receiver.in_view[::2]
    for rank, satellite in enumerate(slipped):
        flight.receiver.slip(satellite, 100 + 30 * rank)
    flight.run(seconds=10)
    assert sorted(flight.event_list()) == [("cycle_slip", one) for one in sorted(slipped)]
    assert flight.errors_m(last=10).max() < 2


@both_tunings
def test_a_lost_lock_on_every_satellite_is_no_clock_jump(config):
    flight = Flight(config)
    flight.run(seconds=30)
    for satellite in flight.receiver.in_view:
        flight.receiver.slip(satellite, flight.receiver.rng.integers(-(10**6), 10**6))
        flight.receiver.flagged.add(satellite)
    flight.run(seconds=10)
    assert set(flight.event_kinds()) == {"cycle_slip"}
    assert flight.errors_m(last=10).max() < 5


def test_a_slip_in_the_last_epoch_is_reported_by_finish(flight):
    flight.run(seconds=20)
    flight.receiver.slip(flight.receiver.in_view[0], 12)
    flight.run(seconds=1)
    assert flight.events == []
    assert [event.kind for event in flight.navigator.finish()] == ["cycle_slip"]
    assert flight.navigator.finish() == ()


@both_tunings
@pytest.mark.parametrize("error_m", [30, -6.591e6])
def test_a_wrong_code_is_rejected_and_the_arc_goes_on(config, error_m):
    flight = Flight(config)
    flight.run(seconds=30)
    satellite = flight.receiver.in_view[0]
    for flight.receiver.code_errors_m[satellite] in (error_m, 0):
        flight.run(seconds=1)
        assert flight.new_ambiguities() == set()
    assert flight.event_list() == [("outlier", satellite)]
    assert np.ptp(flight.errors_m(last=4)) < 1.5


def test_a_manoeuvre_is_not_taken_for_slips():
    flight = Flight(interval_s=10)
    flight.run(seconds=300)
    flight.receiver.state[3:] += (3.0, -2.0, 40.0)
    flight.run(seconds=30)
    assert flight.events == []
    assert flight.errors_m(last=3).max() < 2
    assert flight.velocity_error_m_s() < 0.02


def test_code_and_phase_that_drift_apart_on_all_satellites_do_no_harm(flight):
    for _ in range(200):
        for satellite in map(satellite_name, flight.receiver.constellation.numbers):
            flight.receiver.phase_errors_m[satellite] += 0.9
        flight.run(seconds=1)
    assert flight.errors_m(last=50).max() < 3


@pytest.mark.parametrize(("gap_s", "survives"), [(20, True), (3000, False)])
def test_a_gap_is_reported_and_only_a_long_one_ends_the_arcs(flight, gap_s, survives):
    flight.run(seconds=30)
    before = set(flight.receiver.in_view)
    flight.receiver.switch_off(gap_s)
    flight.run(seconds=1)
    assert flight.new_ambiguities() == set(flight.receiver.in_view) - (
        before if survives else set()
    )
    flight.run(seconds=5)
    assert flight.event_kinds() == ["gap"]
    assert flight.errors_m(last=6).max() < 5


def test_arcs_outlive_a_spell_of_three_satellites(flight):
    flight.run(seconds=30)
    flight.receiver.channels = 3
    assert flight.run(seconds=10).status == "none"
    flight.receiver.channels = 99
    assert flight.run(seconds=1).status == "graphic"
    assert flight.new_ambiguities() == set(flight.receiver.in_view[3:])
