import numpy as np
import pytest

from hil import load_config
from onboard import Config, Epoch, EpochBlock, EpochError, GpsTime, Navigator, Observation
from tests.support.flight import Flight, Receiver


def test_a_block_gives_the_same_numbers_as_single_steps():
    receiver = Receiver(systems="GC", interval_s=10)
    epochs = [receiver.measure() for _ in range(60)]
    stepping, running = (Navigator(Config(), receiver.constellation.broadcast()) for _ in range(2))
    for whole, epoch in zip(running.run(EpochBlock.of(epochs)), epochs, strict=True):
        single = stepping.step(epoch)
        assert whole.time == single.time
        assert whole.position_m.tolist() == single.position_m.tolist()


@pytest.mark.parametrize("preset", [None, "luojia-1a"])
def test_filterpy_agrees_while_satellites_rise_set_and_slip(preset):
    config = load_config(preset=preset).updated({"elevation_mask_deg": 10})
    core, check = (Flight(config, backend, interval_s=30) for backend in ("c", "filterpy"))
    for flight in (core, check):
        flight.run(seconds=900)
        flight.receiver.jump_clock(1e-3, "code alone")
        flight.receiver.slip(flight.receiver.in_view[0], 200)
        flight.run(seconds=900)
    for ours, theirs in zip(core.solutions, check.solutions, strict=True):
        assert ours.position_m == pytest.approx(theirs.position_m, abs=1e-4, rel=0)
        assert ours.sigma_m == pytest.approx(theirs.sigma_m, rel=1e-4)
        assert ours.clock_m == pytest.approx(theirs.clock_m, abs=1e-4, rel=0)
    assert core.solutions[-1].sigma_m.tolist() != check.solutions[-1].sigma_m.tolist()


def test_an_epoch_out_of_order_is_refused_and_changes_nothing():
    disturbed, steady = Flight(), Flight()
    disturbed.run(seconds=10)
    with pytest.raises(EpochError, match="not later than"):
        disturbed.navigator.step(Receiver().measure())
    assert (
        disturbed.run(seconds=5).position_m.tolist() == steady.run(seconds=15).position_m.tolist()
    )


def test_a_refused_block_hands_back_the_epochs_before_the_bad_one(flight):
    first, second = flight.receiver.measure(), flight.receiver.measure()
    with pytest.raises(EpochError) as refusal:
        flight.navigator.run(EpochBlock.of([first, second, second]))
    assert refusal.value.done.solved.tolist() == [True, True]


@pytest.mark.parametrize("seconds", [np.nan, np.inf])
def test_a_time_that_is_no_number_is_refused(flight, seconds):
    with pytest.raises(EpochError, match="not a valid time"):
        flight.navigator.step(Epoch.of(GpsTime(2147, seconds), []))


def test_an_empty_epoch_or_unknown_satellites_give_no_solution(flight):
    start = flight.receiver.start
    assert flight.navigator.step(Epoch.of(start, [])).position_m is None
    strangers = [Observation(name, 2e7) for name in ("R01", "J01", "S20", "G64", "G00")]
    assert flight.navigator.step(Epoch.of(start + 1, strangers)).status == "none"


def test_more_satellites_than_channels_are_solved():
    flight = Flight(Config(elevation_mask_deg=-90, grazing_height_m=0), systems="GEC")
    flight.receiver.lowest_elevation_deg = -90
    flight.run(seconds=2)
    assert len(flight.receiver.in_view) == 72
    assert flight.errors_m() < 3


def test_a_block_whose_counts_do_not_add_up_never_reaches_the_core():
    block = EpochBlock.of([Receiver().measure()])
    with pytest.raises(ValueError, match="do not add up"):
        EpochBlock(block.epochs, block.observations[:3])


def test_a_wrong_satellite_name_or_back_end_is_named(flight):
    with pytest.raises(ValueError, match="'GPS7' is not a satellite name"):
        Epoch.of(flight.receiver.start, [Observation("GPS7", 2e7)])
    with pytest.raises(ValueError, match="'fortran' is not one of c, filterpy"):
        Navigator(Config(), flight.ephemerides, "fortran")
