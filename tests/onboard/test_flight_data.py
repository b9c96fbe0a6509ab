"""The filter on real flight and ground data."""

import numpy as np
import pytest

from benchmarks.injection import (
    JUMP_STYLES,
    JUMPS_S,
    Trial,
    false_slip_share,
    reported,
    with_jumps,
)
from hil import Recording, load_config
from leonav_tools.models.earth import Earth
from leonav_tools.models.station import Site
from onboard import Config, EpochBlock, GpsTime, Navigator
from onboard.signals import wavelengths_m
from tests.support.real_data import GRACE_CONFIG, copy_of, find, load_day, untouched

PAPER = load_config(preset="luojia-1a").updated({"antenna_offset_m": (0.45, 0, 0)})


def inject(day, style, sizes, config):
    """Checks the jumps and the false alarms. Gives the solutions, and which slips were found."""
    trial = Trial(day.block, style, sizes, seed=list(JUMP_STYLES).index(style))
    solutions = day.run_filter(trial.block, config)
    assert reported(solutions, "clock_jump") == trial.jumps
    assert false_slip_share(trial.block, solutions, trial.slips) < 0.001
    return solutions, (trial.sizes, trial.found(solutions))


@pytest.mark.parametrize(
    ("name", "aim_m"), [("grace-b", 0.35), ("grace-a", 0.40), ("grace-a-broadcast", 1.2)]
)
def test_the_default_filter_reaches_its_aim(name, aim_m):
    solutions = untouched(name)
    score = load_day(name).score(solutions)
    assert score.position["3d"].rms <= aim_m
    assert score.solved >= 0.99 * score.epochs
    assert score.velocity.rms < 0.01
    sigmas_m = np.linalg.norm(solutions.records["sigma_m"][solutions.solved][180:], axis=1)
    assert 0.5 < np.sqrt(np.mean(sigmas_m**2)) / score.position["3d"].rms < 2


def test_the_paper_s_filter_does_as_well_as_in_the_paper():
    day = load_day("grace-b")
    assert 2 * day.rms(untouched("grace-b")) < day.rms(day.run_filter(config=PAPER)) < 2.6


def test_the_faulty_pass_of_g32_is_found_and_nothing_else_is_excluded():
    [event] = [one for one in untouched("grace-b").events if one.kind == "satellite_excluded"]
    assert event.satellite == "G32"
    assert 0 < event.time - GpsTime.from_iso("2010-07-27T10:23:00") < 120
    assert event.size_m == pytest.approx(15, abs=3)


def test_a_start_in_the_middle_of_the_faulty_pass_is_not_dragged():
    day = load_day("grace-b")
    solutions = day.run_filter(day.block.take(np.arange(3800, 4100)))
    assert {one.satellite for one in solutions.events if one.kind == "satellite_excluded"} == {
        "G32"
    }
    assert day.rms(solutions) < 0.6


def test_the_untouched_day_has_no_jumps_and_hardly_any_slips():
    assert reported(untouched("grace-b"), "clock_jump") == set()
    assert false_slip_share(load_day("grace-b").block, untouched("grace-b")) < 0.001


@pytest.mark.parametrize("style", JUMP_STYLES)
def test_injected_jumps_and_slips_are_reported_and_cost_little(style):
    day = load_day("grace-b")
    solutions, (sizes, found) = inject(day, style, [2, 5, 2, 77] * 25, GRACE_CONFIG)
    assert found[sizes >= 5].mean() >= 0.99
    assert found[sizes == 2].mean() >= 0.90
    assert day.rms(solutions) < 1.2 * day.rms(untouched("grace-b"))


def test_small_jumps_of_the_codes_alone_are_never_taken_for_phases_of_another_scale():
    day = load_day("grace-b")
    jumps_s = {epoch: (-1) ** epoch * 1e-6 for epoch in range(17, 8600, 7)}
    solutions = day.run_filter(with_jumps(day.block, jumps_s, "added to the code"))
    assert reported(solutions, "phase_mismatch") == set()
    assert len(reported(solutions, "clock_jump")) >= 0.995 * len(jumps_s)


@pytest.mark.parametrize("style", JUMP_STYLES)
def test_no_ambiguity_is_lost_to_a_jump(style):
    day = load_day("grace-b")
    solutions = day.run_filter(
        with_jumps(day.block, dict(zip(range(400, 8400, 400), JUMPS_S, strict=True)), style)
    )
    slips = [len(reported(one, "cycle_slip")) for one in (solutions, untouched("grace-b"))]
    assert slips[0] <= slips[1] + 1
    # New ambiguities would multiply the sigmas.
    assert (solutions.records["sigma_m"] <= 1.2 * untouched("grace-b").records["sigma_m"]).all()


@pytest.mark.parametrize("style", JUMP_STYLES)
def test_the_paper_s_test_finds_jumps_and_slips_at_1_hz(style):
    day = load_day("gras")
    _, (_, found) = inject(day, style, [4, 5, 9, 77] * 25, PAPER)
    assert found.mean() >= 0.99


def test_the_paper_s_test_raises_no_false_alarms_at_1_hz():
    day = load_day("gras")
    solutions = day.run_filter(config=PAPER)
    assert reported(solutions, "clock_jump") == set()
    assert false_slip_share(day.block, solutions) < 0.001


def test_c_and_filterpy_agree_to_a_millimetre_over_the_day():
    theirs, ours = load_day("grace-b").run_filter(backend="filterpy"), untouched("grace-b")
    assert (theirs.solved == ours.solved).all()
    assert 0 < np.nanmax(np.linalg.norm(theirs.positions_m - ours.positions_m, axis=1)) < 1e-3


def test_single_steps_with_precise_products_give_the_block_s_numbers():
    day = load_day("grace-a")
    navigator = Navigator(GRACE_CONFIG, day.ephemerides)
    stepped = [navigator.step(epoch).position_m for epoch in day.block.take(np.arange(120))]
    assert np.array_equal(stepped, untouched("grace-a").positions_m[:120])


def test_a_receiver_twenty_times_noisier_needs_no_tuning():
    day = load_day("grace-b")
    block = copy_of(day.block)
    noise_m = 10 ** ((48 - block.observations["cn0_dbhz"]) / 20)
    block.observations["code_m"] += np.random.default_rng(0).normal(0, noise_m)
    solutions = day.run_filter(block)
    assert day.rms(solutions) < 0.8
    # G32 now passes the test at its first epoch. It is found later, and mended without a reset.
    assert [name for _, name in reported(solutions, "satellite_excluded")] == ["G32"]
    assert reported(solutions, "reset") == set()
    assert false_slip_share(day.block, solutions) < 0.001


def test_a_far_stronger_ionosphere_needs_no_tuning():
    day = load_day("grace-b")
    block = copy_of(day.block)
    observations, seconds = block.observations, 10.0 * block.owners

    # A crest at each equator crossing, which each satellite's ray meets at its own time.
    crest = np.sin(2 * np.pi * (seconds + 9 * observations["satellite"]) / 5640) ** 8
    delays_m = (2 + 8 * crest) * (2 + np.sin(seconds / 600 + observations["satellite"]))
    observations["code_m"] += delays_m
    observations["phase_cycles"] -= delays_m / wavelengths_m(observations)
    assert day.rms(day.run_filter(block)) < 1.2


@pytest.mark.parametrize(
    ("settings", "scatter_m"), [({}, 0.5), ({"use_gps": False, "use_galileo": False}, 1.0)]
)
def test_a_ground_station_stays_where_it_is(settings, scatter_m):
    day = load_day("esbc")
    solutions = day.run_filter(config=Config(**settings))
    offsets_m = solutions.positions_m - (3582105.291, 532589.731, 5232754.805)  # its header's
    assert np.linalg.norm(offsets_m.mean(axis=0)) < 3
    assert np.linalg.norm(offsets_m.std(axis=0)) < scatter_m


@pytest.mark.parametrize("settings", [{}, {"use_galileo": False}])
def test_a_cold_start_log_alone_is_solved_though_its_codes_drift_and_step(settings):
    solutions = load_day("u-blox").run_filter(config=Config(**settings))
    positions_m = solutions.positions_m[solutions.solved]
    assert len(positions_m) > 540
    own_fix_m = (4313748.9, 452888.7, 4661044.0)
    assert np.linalg.norm(np.median(positions_m, axis=0) - own_fix_m) < 6
    assert np.linalg.norm(positions_m.std(axis=0)) < 4
    assert len(solutions.events) < 40


@pytest.mark.parametrize("observable", ["graphic", "iono-free"])
def test_a_ground_station_s_sigmas_are_true_with_precise_products(observable):
    """Without a state for the troposphere, half of the ionosphere-free errors pass 3σ."""
    config = Config(observable=observable, use_beidou=False)
    recording = Recording(find("ground/ESBC*", "ground/GRG*", "models/igs14*"), config)
    block = EpochBlock.join(list(recording.blocks())).take(np.arange(1440))
    solutions = Navigator(config, recording.ephemerides).run(block)
    earth, site = Earth(int(block.times_ns[0]), 43_200), Site(solutions.positions_m[-1])
    still_m = solutions.positions_m - site.tides_m(earth, earth.seconds(block.times_ns))
    errors_m = (still_m - np.median(still_m, axis=0))[120:]
    assert (np.abs(errors_m) < 3 * solutions.records["sigma_m"][120:]).mean(axis=0).min() > 0.99
    assert np.linalg.norm(errors_m.std(axis=0)) < {"graphic": 0.14, "iono-free": 0.055}[observable]
    print(
        np.linalg.norm(errors_m.std(axis=0)),
        np.linalg.norm(np.median(solutions.records["sigma_m"], 0)),
        (np.abs(errors_m) < 3 * solutions.records["sigma_m"][120:]).mean(axis=0),
    )
