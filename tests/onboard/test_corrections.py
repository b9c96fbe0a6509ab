"""Corrections in the core: which apply when, and what the filter makes of them."""

from functools import cache

import numpy as np
import pytest

from benchmarks import corrections as trials
from benchmarks.made_corrections import made_corrections
from firmware_bridge import ffi, lib, pointer
from hil import Recording
from hil.errors import silenced
from hil.inputs.file_lists import sort_by_kind
from hil.inputs.products import load_products
from onboard import BroadcastEphemerides, Config, GpsTime, Navigator
from onboard.ephemerides.antennas import Antenna, Antennas, PhaseCentre
from onboard.ephemerides.corrections import CORRECTION, CorrectionKind, HeardCorrections
from onboard.ephemerides.provider import BROADCAST, CORRECTED, NO_SOURCE, SATELLITE_STATE
from onboard.ephemerides.received import ReceivedEphemerides
from onboard.ephemerides.store import EphemerisStore
from onboard.epoch import OBSERVATION, EpochBlock
from onboard.gps_time import FOREVER_NS, SECOND_NS
from onboard.vectors import lengths, unit
from tests.support import sky
from tests.support.real_data import DATA, DAYS, GRACE_CONFIG, find, load_day

ORBIT, CLOCK, BIASES = CorrectionKind.ORBIT, CorrectionKind.CLOCK, CorrectionKind.CODE_BIASES
NUMBERS = [1, 2, 3, 4, 5]


def sets(issue=7, system="G"):
    records = sky.Constellation(system).records()[:5].copy()
    records["orbit_issue"] = issue
    return records


START = GpsTime(*sets()["orbit_time"][0].tolist())


def sent(kind, values=(), satellites=NUMBERS, at_s=0, heard_s=None, **fields):
    records, time = np.zeros(len(satellites), CORRECTION), START + at_s
    records["satellite"], records["kind"], records["time"] = (
        satellites,
        kind,
        (time.week, time.seconds),
    )
    records["values"] = np.nan if kind == BIASES else 0
    records["values"][:, : np.shape(values)[-1]] = values
    for name, value in ({"issue": 7, "validity_s": 60} | fields).items():
        records[name] = value
    return HeardCorrections.at(
        (START + (at_s if heard_s is None else heard_s)).nanoseconds, records
    )


def pair(**fields):
    return [sent(ORBIT, **fields), sent(CLOCK, **fields)]


def states(corrections, at_s, records=None, source=None):
    source = source or BroadcastEphemerides(sets() if records is None else records)
    source.corrections.add(HeardCorrections.join(corrections))
    rows = np.zeros(5, OBSERVATION)
    rows["satellite"] = sorted(source.satellites)
    return source.states(rows, np.full(5, (START + at_s).nanoseconds))


def first_source(corrections, at_s, records=None):
    return states(corrections, at_s, records)["source"][0]


def test_an_orbit_moves_on_the_axes_of_the_earth_fixed_velocity_and_with_its_rates():
    orbit = sent(ORBIT, [0.1, 0.5, -0.3, 0, 0.01, 0], [1])
    clock = sent(CLOCK, [0.2, 0.01, 0.001], [1])
    own, plain = states([*pair(), orbit, clock], 10)[0], states([], 10)[0]
    along, across = (
        unit(plain["velocity_m_s"]),
        unit(np.cross(plain["position_m"], plain["velocity_m_s"])),
    )
    expected_m = 0.1 * np.cross(along, across) + 0.6 * along - 0.3 * across
    np.testing.assert_allclose(own["position_m"] - plain["position_m"], expected_m, atol=1e-6)
    assert own["clock_m"] - plain["clock_m"] == pytest.approx(0.4, abs=1e-6)
    assert own["clock_rate_m_s"] - plain["clock_rate_m_s"] == pytest.approx(0.03, abs=1e-6)


def test_a_correction_counts_from_its_hearing_ages_and_expires():
    late = pair(heard_s=8)
    sources = [first_source(late, at_s) for at_s in (7.9, 8, 60, 60.1)]
    assert sources == [BROADCAST, CORRECTED, CORRECTED, BROADCAST]
    doubts_m = [states(pair(validity_s=600), at_s)["accuracy_m"][0] for at_s in (10, 60, 500)]
    assert 0 == doubts_m[0] < doubts_m[1] < 0.1 < doubts_m[2]


def test_only_the_named_issue_of_the_right_message_is_corrected():
    other = sets()
    other["takes_no_corrections"] = 1
    assert first_source(pair(issue=8), 5) == first_source(pair(), 5, other) == BROADCAST
    assert first_source([sent(ORBIT), sent(CLOCK, issue=8)], 5) == BROADCAST
    assert first_source([sent(CLOCK)], 5) == first_source([sent(ORBIT)], 5) == BROADCAST


def test_beidou_s_issue_counts_its_toe():
    records = sets(system="C")
    issue = int((records["orbit_time"]["seconds"][0] - 14) % 604_800 / 720) % 240
    for shift, source in ((0, CORRECTED), (1, BROADCAST)):
        own = pair(satellites=records["satellite"], issue=issue + shift)
        assert first_source(own, 5, records) == source


def test_the_last_issue_serves_until_orbit_clock_and_ephemeris_have_all_changed():
    source, newer = ReceivedEphemerides(), sets(8)
    newer["clock_bias_s"] += 1e-8
    for row in range(5):
        source.hear(START.nanoseconds, sets()[row : row + 1])
        source.hear((START + 15).nanoseconds, newer[row : row + 1])
    heard = [*pair(), sent(ORBIT, at_s=20, issue=8), sent(CLOCK, at_s=30, issue=8)]
    source.corrections.add(HeardCorrections.join(heard))
    rows = np.zeros(3, OBSERVATION)
    rows["satellite"], times_ns = 1, START.nanoseconds + np.array([10, 25, 35]) * SECOND_NS
    own, old = source.states(rows, times_ns), BroadcastEphemerides(sets()).states(rows, times_ns)
    assert (own["source"] == CORRECTED).all()
    np.testing.assert_allclose(own["clock_m"] - old["clock_m"], [0, 0, 2.998], atol=1e-3)


def test_do_not_use_outweighs_the_broadcast_message_until_a_later_clock():
    flagged = [*pair(), sent(CorrectionKind.DO_NOT_USE, satellites=[1], at_s=10)]
    assert states(flagged, 15)[["source", "is_unhealthy"]][:2].tolist() == [
        (NO_SOURCE, 1),
        (CORRECTED, 0),
    ]
    assert first_source([*flagged, sent(CLOCK, at_s=5, heard_s=12)], 15) == NO_SOURCE
    assert first_source([*flagged, sent(CLOCK, at_s=20)], 25) == CORRECTED


def test_no_correction_revives_an_unhealthy_satellite():
    records = sets()
    records["healthy"] = 0
    assert first_source(pair(), 5, records) == NO_SOURCE


def test_a_withdrawal_voids_its_own_service_alone():
    for service, source in ((0, BROADCAST), (1, CORRECTED)):
        withdrawal = sent(CorrectionKind.WITHDRAWAL, satellites=[0], at_s=2, service=service)
        assert first_source([*pair(), withdrawal], 5) == source


def test_a_second_service_is_followed_only_when_the_first_is_silent():
    assert first_source([*pair(), *pair(at_s=100, service=1)], 105) == BROADCAST
    assert first_source([*pair(), *pair(at_s=130, service=1)], 135) == CORRECTED


def test_what_all_clocks_and_biases_share_is_taken_out():
    plain, own_m = states([], 15), np.array([[0.3], [-0.2], [0], [0.1], [-0.1]])
    biases = sent(BIASES, np.repeat(2 + own_m + plain["code_bias_m"][:, None], 3, axis=1))
    source = BroadcastEphemerides(sets())
    states([sent(ORBIT), sent(CLOCK, own_m - 20), biases], 5, source=source)
    rows = np.zeros(5, OBSERVATION)
    rows["satellite"] = NUMBERS
    source.corrections.hear((START + 10).nanoseconds, sent(CLOCK, own_m - 19.7, at_s=10).records)
    own = source.states(rows, np.full(5, (START + 15).nanoseconds))
    for name in ("clock_m", "code_bias_m"):
        np.testing.assert_allclose(own[name] - plain[name], own_m[:, 0], atol=1e-5)
    assert (own["bias_quality"] == lib.LEONAV_BIAS_CALIBRATED).all()


def test_a_correction_that_contradicts_the_broadcast_message_is_doubted():
    stated = sent(CorrectionKind.STATED_ACCURACY, [0.4], [2])
    doubts_m = states([*pair(), sent(CLOCK, [30], [1]), stated], 5)["accuracy_m"]
    assert doubts_m[0] > 20
    np.testing.assert_allclose(doubts_m[1:], [0.4, 0, 0, 0], atol=1e-6)


def test_a_centre_of_mass_gets_its_antenna():
    heard = [sent(ORBIT, [1.5], is_centre_of_mass=1), sent(CLOCK)]
    centre = PhaseCentre(np.array([0, 0, 1.5]), np.zeros(1), np.zeros(1))
    source = BroadcastEphemerides(sets())
    source.antennas = Antennas([Antenna(1, 0, FOREVER_NS, {"G01": centre})])
    own = states(heard, 5, source=source)[:2]
    heights_m = lengths(own["position_m"]) - lengths(states([], 5)["position_m"][:2])
    np.testing.assert_allclose(heights_m, [0, 1.5], atol=1e-3)
    assert own["has_antenna"].tolist() == [1, 0]


def test_an_upset_anywhere_costs_corrections_and_gives_no_wrong_state():
    store, rows = EphemerisStore(), np.zeros(5, OBSERVATION)
    store.upload(sets(), START)
    rows["satellite"] = NUMBERS
    block = EpochBlock.from_arrays(np.array([(START + 5).nanoseconds]), np.array([5]), rows)
    arguments = (
        store._store,
        pointer("leonav_epoch", block.epochs),
        pointer("leonav_observation", rows),
    )

    def corrected(memory):
        found = np.zeros(5, SATELLITE_STATE)
        own = pointer("leonav_satellite_state", found)
        lib.leonav_stored_states(*arguments, own, ffi.new("leonav_klobuchar *"))
        return lib.leonav_correct_states(memory, *arguments, own), found

    memory = ffi.new("leonav_corrections *")
    lib.leonav_init_corrections(memory)
    plain = corrected(memory)[1]
    for one in pointer(
        "leonav_correction", HeardCorrections.join([sent(ORBIT, [0, 1]), sent(CLOCK)]).records
    ):
        assert lib.leonav_take_correction(memory, ffi.addressof(one)) == lib.LEONAV_OK
    expected, sound = corrected(memory)[1], bytes(ffi.buffer(memory))
    assert (expected["source"] == CORRECTED).all()
    for place in range(0, ffi.offsetof("leonav_corrections", "satellites", 2), 3):
        ffi.buffer(memory)[:] = sound[:place] + bytes([sound[place] ^ 16]) + sound[place + 1 :]
        error, found = corrected(memory)
        assert error == lib.LEONAV_UPSET
        assert ((found == expected) | (found == plain)).all()


@pytest.mark.parametrize(
    ("fields", "error"),
    [
        ({"values": [np.inf]}, lib.LEONAV_BAD_ARGUMENT),
        ({"satellites": [300]}, lib.LEONAV_BAD_ARGUMENT),
        ({"validity_s": np.nan}, lib.LEONAV_BAD_ARGUMENT),
        ({"time": (0, 0)}, lib.LEONAV_BAD_TIME),
        ({"satellites": [33]}, lib.LEONAV_FULL),
    ],
)
def test_nonsense_is_refused(fields, error):
    memory = ffi.new("leonav_corrections *")
    lib.leonav_init_corrections(memory)
    record = pointer("leonav_correction", sent(CLOCK, **fields).records)
    assert lib.leonav_take_correction(memory, record) == error


def test_zero_stands_for_a_new_setting_s_default():
    navigator = Navigator(Config(corrected_sigma_m=0), BroadcastEphemerides())
    assert Navigator.restore(navigator.save(), navigator.ephemerides).config == Config()


def test_has_leads_to_the_phase_centres_of_code_s_final_orbits():
    with silenced():
        own = load_products(sort_by_kind(find("has-*/SEPT*", "has-*/pages*")))
        final = load_products(sort_by_kind(find("has-*/*SP3*", "models/igs14*")))
    rows = np.zeros(200, OBSERVATION)
    rows["satellite"], times_ns = np.arange(200), np.full(200, (trials.START + 1800).nanoseconds)
    found, true = (one.ephemerides.states(rows, times_ns) for one in (own, final))
    kept = found["source"] == CORRECTED
    errors_m = lengths(found["position_m"] - true["position_m"]) - lengths(true["antenna_offset_m"])
    assert kept.sum() >= 12
    assert np.abs(errors_m[kept]).max() < 0.12


@cache
def grace_corrections():
    products = Recording(find(*DAYS["grace-a"]), Config(observable="iono-free")).products
    times_ns = load_day("grace-a-broadcast").block.times_ns[:1440]
    return products.broadcast, made_corrections(products, times_ns)


def fly_grace(is_on, backend="c", epochs=1440, **settings):
    """Four real hours, with corrections made from the final products while `is_on`."""
    (source, heard), config = grace_corrections(), GRACE_CONFIG.updated(settings)
    day = load_day("grace-a-broadcast", config.observable)
    source.corrections = type(source.corrections)()
    source.corrections.add(heard.take(is_on((heard.heard_ns - heard.heard_ns[0]) / SECOND_NS)))
    solutions = Navigator(config, source, backend).run(day.block.take(np.arange(epochs)))
    score = day.score(solutions, 600)
    return solutions, score, solutions.protection_levels_m[score.rows]


@pytest.mark.parametrize(("mode", "limit_m"), [("kinematic", 0.45), ("dynamic", 0.3)])
def test_good_corrections_halve_a_real_flight_s_errors_and_levels_with_no_preset(mode, limit_m):
    _, plain, plain_levels_m = fly_grace(lambda s: s < 0, mode=mode)
    _, score, levels_m = fly_grace(lambda s: s >= 0, mode=mode)
    assert score.position["3d"].rms < min(limit_m, 0.6 * plain.position["3d"].rms)
    assert np.median(levels_m) < 0.5 * np.median(plain_levels_m)
    assert (np.abs(score.errors_m) < levels_m).all()


@pytest.mark.parametrize("observable", ["graphic", "iono-free"])
def test_corrections_come_and_go_without_a_step_or_a_lost_arc(observable):
    settings = {"mode": "dynamic", "observable": observable}
    steady, steady_score, _ = fly_grace(lambda s: s < 0, **settings)
    solutions, score, levels_m = fly_grace(lambda s: s % 1800 > 900, **settings)

    def slips(of):
        """Within 30 s of the corrections' coming, or of their expiry."""
        first_ns = grace_corrections()[1].heard_ns[0]
        events = [one for one in of.events if one.kind in ("cycle_slip", "reset")]
        seconds = np.array([(one.time.nanoseconds - first_ns) / SECOND_NS % 1800 for one in events])
        return ((np.abs(seconds - 90) <= 30) | (np.abs(seconds - 910) <= 30)).sum()

    def largest_step_m(of):
        return lengths(np.diff(of.errors_m, axis=0)).max()

    assert slips(solutions) <= slips(steady)
    assert largest_step_m(score) < 1.5 * largest_step_m(steady_score)
    assert score.position["3d"].rms < 0.8 * steady_score.position["3d"].rms
    assert (np.abs(score.errors_m) < levels_m).all()


def test_filterpy_agrees_while_corrections_come_and_go():
    ours, theirs = (fly_grace(lambda s: s % 400 > 250, one, 90)[0] for one in ("c", "filterpy"))
    assert 0 < np.nanmax(lengths(ours.positions_m - theirs.positions_m)) < 1e-3


@cache
def has_flight():
    find("has-*/pages*", "models/igs14*")
    return trials.CorrectedFlight(DATA)


def test_stepping_gives_the_numbers_of_a_block():
    flight = has_flight()
    block = flight.block.take(np.arange(60))
    whole, steps = (Navigator(Config(), flight.ephemerides(flight.corrections)) for _ in range(2))
    positions_m = [steps.step(epoch).position_m for epoch in block]
    np.testing.assert_array_equal(whole.run(block).positions_m, positions_m)


@pytest.mark.long
def test_simulated_orbits_are_better_with_real_has_and_within_their_levels():
    find("has-*/pages*", "models/igs14*")
    flights = trials.flights(DATA)
    for mode in ("kinematic", "dynamic"):
        plain = np.array([one.score(one.run(None, mode=mode)) for one in flights])
        own = np.array([one.score(one.run(one.corrections, mode=mode)) for one in flights])
        assert np.linalg.norm(own[:, 0]) < 0.96 * np.linalg.norm(plain[:, 0])
        assert np.median(own[:, 1]) < 0.9 * np.median(plain[:, 1])
        assert own[:, 2].max() < 1


@pytest.mark.long
@pytest.mark.parametrize("settings", [{}, {"mode": "dynamic", "observable": "iono-free"}])
def test_no_fault_of_the_corrections_gives_an_error_beyond_the_level(settings):
    flight = has_flight()
    sound = flight.run(flight.corrections, **settings).positions_m
    for name, changes in trials.faults(flight.most_used()).items():
        for change in changes:
            solutions = flight.run(change(flight.corrections), **settings)
            assert flight.score(solutions)[2] < 1, name
            assert (solutions.positions_m != sound).any(), name
