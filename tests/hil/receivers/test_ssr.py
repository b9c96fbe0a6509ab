"""RTCM's and the IGS's state-space messages: their values, issues, times and datums."""

import json

import numpy as np
import pytest

from hil.formats.readers.kinds import Kind
from hil.inputs.products import load_products
from hil.receivers.rtcm.decoded import corrections_in, to_frames
from hil.receivers.rtcm.decoder import RtcmDecoder
from hil.receivers.rtcm.framer import Framer, to_frame
from hil.receivers.rtcm.ssr_header import header_of
from onboard import GpsTime
from onboard.ephemerides.corrections import CorrectionKind as Sort
from onboard.ephemerides.corrections import bias_place
from onboard.ephemerides.provider import CORRECTED, NO_SOURCE
from onboard.ephemerides.received import ReceivedEphemerides
from onboard.epoch import OBSERVATION
from onboard.frames import orbital_axes
from onboard.gps_time import SECOND_NS, WEEK_NS, from_records
from onboard.satellites import satellite_name
from onboard.vectors import matvec
from tests.support.convbin import unpacked
from tests.support.real_data import find
from tests.support.ssr import frame_name, message, packed

WEEK, NOW = 2275, 300_000
FORMATS = pytest.mark.parametrize("igs", [False, True])


def frames_of(name, most=None):
    return Framer().feed(unpacked(f"receivers/{name}.rtcm3*"))[:most]


def decode(frames, date=GpsTime(WEEK, NOW)):  # noqa: B008
    decoder = RtcmDecoder(ReceivedEphemerides(), date)
    decoder.receiver.expects_epochs = False
    assert not decoder.feed(b"".join(getattr(one, "data", one) for one in frames))
    assert not decoder.finish()
    return decoder.receiver.unpublished()[0], decoder


def records_of(frames, kind=None):
    records = decode(frames)[0].records
    return records if kind is None else records[records["kind"] == kind]


def by_cssrlib(frame):
    """What it makes of one message, with RTCM's signs and about the middle of the interval."""
    from cssrlib.rtcm import rtcm

    decoder = rtcm()
    decoder.week, decoder.monlevel = WEEK, 0
    decoder.decode(frame.data)
    return decoder


def assert_as_cssrlib(frame):
    from cssrlib.gnss import sat2id

    header, theirs = header_of(frame), by_cssrlib(frame)
    lead_s = header.interval_s / 2 * (header.interval_s > 1)
    # A clock needs an orbit before it, and a bias needs a time.
    rows, names = {prn: {} for prn in range(1, 37)}, (header.issue, header.service)
    start = message("orbit", header.seconds, rows, header.system, True, 1, *names)
    records, found = records_of([start, frame])[len(rows) :], theirs.lc[0]

    def ours(kind):
        return {satellite_name(one["satellite"]): one for one in records[records["kind"] == kind]}

    orbits, clocks, biases = map(ours, (Sort.ORBIT, Sort.CLOCK, Sort.CODE_BIASES))
    for own, table in ((orbits, found.dorb), (clocks, found.dclk), (biases, found.cbias)):
        assert set(own) == set(map(sat2id, table or ()))
    for row, (number, offsets_m) in enumerate((found.dorb or {}).items()):
        values, rates_m_s = orbits[sat2id(number)]["values"], theirs.ddorb_n[row]
        assert values[:3] + lead_s * values[3:6] == pytest.approx(-offsets_m, abs=1e-6)
        assert values[3:6] == pytest.approx(-rates_m_s, abs=1e-9)
        step = 120 if header.system == "C" else 1024
        assert orbits[sat2id(number)]["issue"] % step == found.iode[number] % step
        assert orbits[sat2id(number)]["time"]["seconds"] == theirs.tow
    for number, clock_m in (found.dclk or {}).items():
        offset_m, rate_m_s, square = clocks[sat2id(number)]["values"][:3]
        assert offset_m + (rate_m_s + square * lead_s) * lead_s == pytest.approx(clock_m, abs=2e-6)
    for number, table in (found.cbias or {}).items():
        expected = np.full(8, np.nan)
        for name, bias_m in table.items():
            if (place := bias_place("GEC".index(header.system), name[1:])) >= 0:
                expected[place] = -bias_m
        np.testing.assert_allclose(biases[sat2id(number)]["values"], expected, atol=1e-6)
    return len(records)


@pytest.mark.parametrize(
    ("name", "most", "least"), [("ssr", None, 1000), ("ssr-igs", None, 200), ("ssr-has", 200, 1000)]
)
def test_real_streams_give_cssrlib_s_values(name, most, least):
    frames = [one for one in frames_of(name, most) if header_of(one)]
    used = [one for one in frames if header_of(one).system in ("G", "E", "C")]
    assert sum(map(assert_as_cssrlib, used)) > least


@FORMATS
@pytest.mark.parametrize("system", "GE")
@pytest.mark.parametrize("kind", ["orbit", "clock", "combined"])
def test_messages_that_no_sample_has_give_cssrlib_s_values(kind, system, igs):
    random = np.random.default_rng(1)
    rows = {
        prn: {
            "issue": 7 * prn,
            "orbit": random.normal(0, [1] * 3 + [1e-3] * 3),
            "clock": [0.3, 0.01],
        }
        for prn in range(1, 30)
    }
    [frame] = Framer().feed(message(kind, NOW, rows, system, igs, interval_s=10))
    assert assert_as_cssrlib(frame) >= len(rows)


@FORMATS
def test_the_terms_refer_to_the_middle_of_the_interval_unless_it_is_one_second(igs):
    row = {5: {"orbit": [1, 2, 3, 0.01, 0.02, 0.04], "clock": [2, 0.1, 0.001]}}
    orbit, clock = records_of([message("combined", NOW, row, igs=igs, interval_s=10)])
    assert orbit["values"][:6] == pytest.approx([-0.95, -1.9, -2.8, -0.01, -0.02, -0.04])
    assert clock["values"][:3] == pytest.approx([1.525, 0.09, 0.001])
    assert (orbit["time"].tolist(), orbit["validity_s"]) == ((WEEK, NOW), 100)
    orbit, clock = records_of([message("combined", NOW, row, igs=igs)])
    assert (orbit["values"][0], clock["values"][0]) == (-1, 2)


@FORMATS
def test_a_high_rate_clock_adds_to_the_polynomial_of_its_own_interval(igs):
    frames = [
        message("orbit", NOW, {5: {"issue": 9}}, igs=igs, interval_s=60),
        message("clock", NOW, {5: {"clock": [2, 0.1]}}, igs=igs, interval_s=10),
        message("high-rate", NOW + 7, {5: {"high_rate": 0.05}}, igs=igs),
        message("high-rate", NOW + 12, {5: {"high_rate": 0.05}}, igs=igs),  # its clock was lost
    ]
    _, fast = records_of(frames, Sort.CLOCK)
    assert (fast["issue"], fast["time"]["seconds"]) == (9, NOW + 7)
    assert fast["values"][:2] == pytest.approx([2.25, 0.1])


@FORMATS
def test_accuracies_follow_rtklib_s_table_and_missing_values_are_left_out(igs):
    rows = {1: {"ura": 0}, 2: {"ura": 1}, 3: {"ura": 0b011_010}, 4: {"ura": 63}}
    missing = {1: {"orbit": [0, -209.7152]}, 2: {"clock": [-209.7152]}, 3: {"clock": [-209.7151]}}
    records = records_of(
        [message("combined", NOW, missing, igs=igs), message("ura", NOW, rows, igs=igs)]
    )
    stated = records[records["kind"] == Sort.STATED_ACCURACY]
    assert stated["satellite"].tolist() == [2, 3, 4]
    assert stated["values"][:, 0] == pytest.approx([0.00025, 0.0395, 6.01325])
    assert records[:3][["satellite", "kind"]].tolist() == [(2, 0), (3, 0), (3, 1)]


def issues_of_clocks(*steps):
    """A step is seconds and an orbit's issue, or None for a clock; and any other keywords."""
    frames = [
        message("clock", NOW + seconds, {5: {}}, interval_s=5, **dict(*more))
        if issue is None
        else message(
            "orbit", NOW + seconds, {5: {"issue": issue}}, **{"interval_s": 10, **dict(*more)}
        )
        for seconds, issue, *more in steps
    ]
    heard, decoder = decode(frames)
    clocks = heard.records[heard.records["kind"] == Sort.CLOCK]
    found = dict(zip(clocks["time"]["seconds"] - NOW, clocks["issue"], strict=True))
    return found, any("orbit message before them is missing" in one for one in decoder.warnings())


def test_a_clock_takes_its_orbit_s_issue_whichever_comes_first():
    steps = [(0, 8), (0, None), (5, None), (10, None), (10, 9), (15, None)]
    assert issues_of_clocks(*steps) == ({0: 8, 5: 8, 10: 9, 15: 9}, False)
    assert issues_of_clocks((0, 8), (10, 9), (5, None)) == ({5: 8}, False)


def test_clocks_are_dropped_while_a_lost_orbit_makes_their_issue_unsure():
    steps = [(0, 8), (5, None), (10, None), (15, None), (20, 9), (20, None)]
    assert issues_of_clocks(*steps) == ({5: 8, 20: 9}, True)


def test_a_clock_never_joins_an_orbit_of_another_iod_ssr_or_provider():
    assert issues_of_clocks((0, 8), (5, None, {"iod": 1}))[0] == {}
    assert issues_of_clocks((0, 8), (5, None, {"service": 8}))[0] == {}


def test_orbits_may_come_less_often_than_they_state():
    orbits = [(seconds, 8, {"interval_s": 5}) for seconds in range(0, 300, 60)]
    assert issues_of_clocks(*orbits, (295, None), (300, None))[0] == {295: 8}


def test_a_second_service_is_named_and_takes_over_only_after_a_silence():
    times = {0: 7, 10: 8, 20: 7, 100: 8, 120: 8, 130: 7}
    frames = [message("orbit", NOW + one, {5: {}}, service=times[one]) for one in times]
    heard, decoder = decode(frames)
    assert (heard.records["time"]["seconds"] - NOW).tolist() == [0, 20, 120]
    assert "second provider or solution are not used" in decoder.warnings()[0]


def test_beidou_is_in_its_own_time_in_rtcm_and_in_gps_time_at_the_igs():
    row = {20: {"issue": 288_000 // 720 % 240}}
    [own], [igs] = (records_of([message("orbit", 290_000, row, "C", one)]) for one in (False, True))
    assert (own["time"]["seconds"], igs["time"]["seconds"]) == (290_014, 290_000)
    assert own["issue"] == igs["issue"] == 160
    # The real stream's is 160 at 08:24 on a Sunday, for the set of 08:00.
    real = records_of(frames_of("ssr-igs", 4), Sort.ORBIT)
    assert set(real["issue"][real["satellite"] > 200]) == {8 * 3600 // 720}


def test_a_file_s_corrections_count_ten_seconds_after_their_epoch_and_in_its_order():
    times = [604_790, 604_795, 604_780, 5]
    heard, _ = decode([message("orbit", one, {5: {}}) for one in times], GpsTime(WEEK, 600_000))
    assert ((heard.heard_ns - WEEK * WEEK_NS) // SECOND_NS - 604_800).tolist() == [0, 5, 5, 15]
    assert heard.records["time"]["week"].tolist() == [WEEK] * 3 + [WEEK + 1]


def test_in_a_stream_with_epochs_corrections_count_from_the_next_one():
    frames = frames_of("msm7", 150)
    place = next(row for row in range(100, 150) if frames[row].identity == 1077)
    seconds = frames[place].milliseconds // 1000
    data = [one.data for one in frames]
    data.insert(place + 1, message("combined", seconds - 20, {5: {}}))  # within that epoch
    received, times_ns = ReceivedEphemerides(), []
    received.corrections.hear = lambda heard_ns, _: times_ns.append(heard_ns)
    RtcmDecoder(received).feed(b"".join(data))
    assert times_ns == [GpsTime(2240, seconds + 1).nanoseconds]


def test_galileo_s_stream_is_a_product_by_itself_with_its_biases_half_a_day_old(write, caplog):
    path = write(b"".join(one.data for one in frames_of("ssr-has", 330)))
    ephemerides = load_products({Kind.RECEIVER_LOG: [path]}).ephemerides
    observations = np.zeros(72, OBSERVATION)
    observations["satellite"] = [*range(1, 37), *range(101, 137)]

    def states_at(seconds):
        return ephemerides.states(observations, np.full(72, GpsTime(WEEK, seconds).nanoseconds))

    early, late, expired = map(states_at, (352_761, 352_850, 353_100))
    assert (early["source"] != NO_SOURCE).sum() > 45 < (late["source"] == CORRECTED).sum()
    assert CORRECTED not in {*early["source"], *expired["source"]}
    corrected = late["source"] == CORRECTED
    assert (late["bias_quality"][corrected] != early["bias_quality"][corrected]).all()
    assert [one.message.partition(": ")[2] for one in caplog.records] == [
        "by the size of its radial corrections, its orbits are those of the antenna's phase centre"
    ]


def test_a_real_corrected_orbit_runs_on_where_the_broadcast_one_steps(write):
    """Only the right signs, axes and issues make up for the step."""
    path = write(b"".join(one.data for one in frames_of("ssr-has", 1500)))
    ephemerides = load_products({Kind.RECEIVER_LOG: [path]}).ephemerides
    times_ns = GpsTime(WEEK, 352_800).nanoseconds + SECOND_NS * np.arange(600)
    observations = np.zeros((600, 72), OBSERVATION)
    observations["satellite"] = [*range(1, 37), *range(101, 137)]
    states = ephemerides.states(observations.ravel(), times_ns.repeat(72)).reshape(600, 72)
    before, after = states[:-1], states[1:]
    is_new = before["issue"] != after["issue"]
    is_new &= (before["source"] == CORRECTED) & (after["source"] == CORRECTED)
    before, after = before[is_new], after[is_new]
    moved_m = (before["velocity_m_s"] + after["velocity_m_s"]) / 2
    assert len(before) > 20
    assert abs(after["position_m"] - before["position_m"] - moved_m).max() < 0.002
    assert abs(after["clock_m"] - before["clock_m"] - before["clock_rate_m_s"]).max() < 0.03


def test_ephemerides_alone_serve_as_a_navigation_file():
    sets = [one for one in frames_of("ssr-has", 60) if one.identity in (1019, 1046)]
    found = decode(sets, None)[1].receiver.unpublished()[1]
    assert (len(found), set(found["orbit_time"]["week"])) == (51, {WEEK})
    gps = [one for one in sets if one.identity == 1019]
    assert "--date" in decode(gps, None)[1].warnings()[0]
    assert len(decode(gps)[1].receiver.unpublished()[1]) == 29


@pytest.mark.parametrize(
    ("folder", "navigation", "orbits", "time"),
    [
        ("has-2023-189", "SEPT*", "*SP3.gz", "2023-07-08T04:30"),
        ("ground", "*_MN.rnx.gz", "*177*SP3.gz", "2020-06-25T12:00"),
    ],
)
@pytest.mark.parametrize("system", "GE")
def test_real_centres_of_mass_are_told_by_their_radial_corrections(
    folder, navigation, orbits, time, system
):
    broadcast, precise = (
        load_products({kind: find(f"{folder}/{name}")}).ephemerides
        for kind, name in ((Kind.NAVIGATION, navigation), (Kind.SP3, orbits))
    )
    observations = np.zeros(36, OBSERVATION)
    observations["satellite"] = 100 * "GE".index(system) + np.arange(1, 37)
    times_ns = np.full(36, GpsTime.from_iso(time).nanoseconds)
    sent, true = (one.states(observations, times_ns) for one in (broadcast, precise))
    known = np.flatnonzero((sent["source"] != NO_SOURCE) & (true["source"] != NO_SOURCE))
    axes = orbital_axes(true["position_m"][known], true["velocity_m_s"][known])
    offsets_m = matvec(axes, sent["position_m"][known] - true["position_m"][known])
    rows = {row + 1: {"orbit": one} for row, one in zip(known.tolist(), offsets_m, strict=True)}
    heard, decoder = decode([message("orbit", NOW, rows, system)])
    assert len(heard) > 5
    assert heard.records["is_centre_of_mass"].all()
    assert decoder.warnings()[0].endswith("the centre of mass")


@pytest.mark.parametrize("name", ["ssr", "ssr-igs", "ssr-has"])
def test_real_phase_centres_are_told_from_any_one_message(name):
    for frame in frames_of(name, 9):
        if (header := header_of(frame)) and header.has_orbits and header.system != "R":
            records = records_of([frame])
            assert len(records)
            assert not records["is_centre_of_mass"].any()


@FORMATS
def test_a_regional_datum_is_named_and_not_used(igs):
    heard, decoder = decode([message("combined", NOW, {5: {}}, igs=igs, regional=True)])
    assert not len(heard)
    assert "in a regional datum, and are not used" in decoder.warnings()[0]


def test_a_regional_stream_that_names_its_frame_only_later_is_withdrawn():
    heard, decoder = decode(frames_of("ssr"))
    assert heard.records["kind"].tolist().index(Sort.WITHDRAWAL) == len(heard) - 1
    assert heard.heard_ns[-1] - heard.heard_ns[0] <= 10 * SECOND_NS
    assert "in the regional datum ETRF2000" in decoder.warnings()[0]
    assert len(records_of([frame_name("ITRF2020"), message("orbit", NOW, {5: {}})])) == 1


def test_what_is_not_used_is_named_once():
    phases = packed([(12, 1265), (20, NOW), (64, 0)])
    draft = packed([(12, 1258), (20, NOW), (30, 0), (6, 1), (161, 0)])
    warnings = decode([*frames_of("ssr-igs"), phases, phases, draft])[1].warnings()
    for name in ("GLONASS", "VTEC", "phase biases", "another draft of message 1258"):
        assert sum(name in one for one in warnings) == 1


def test_inspect_describes_a_stream_and_asks_for_a_date_if_it_needs_one(leonav, write):
    path = write(b"".join(one.data for one in frames_of("ssr-has", 200)))
    [facts] = json.loads(leonav("inspect", path, "--json").out)
    assert facts["first_heard"] == "2023-08-17T01:59:22"
    assert (facts["clock_interval_s"], facts["services"]) == (10, ["provider 270/1"])
    assert len(facts["corrected_satellites"]) == 51 <= facts["ephemerides"]
    [igs] = find("receivers/ssr-igs.rtcm3")
    assert "give the day on which it starts as --date" in leonav("inspect", igs).err
    assert "4076 023: 1" in leonav("inspect", igs, "--date", "2024-01-08").out


def test_leonav_s_own_message_keeps_every_field():
    records = records_of(frames_of("ssr-has", 60))
    frames = Framer().feed(b"".join(to_frames(records)))
    kept = np.concatenate([corrections_in(one) for one in frames], dtype=records.dtype)
    assert len(frames) > 5
    for name in records.dtype.names:
        np.testing.assert_array_equal(kept[name], records[name])


def test_nonsense_under_a_sound_checksum_raises_nothing():
    random, frames = np.random.default_rng(0), []
    for frame in 4 * [*frames_of("ssr-igs"), *frames_of("ssr-has", 12), *frames_of("ssr", 22)]:
        payload = bytearray(frame.payload)
        for place in random.integers(1, 12, 2):
            payload[place] = random.integers(256)
        frames.append(to_frame(bytes(payload[: random.integers(2, 3 * len(payload))])))
    heard, decoder = decode(frames)
    assert decoder.damaged_frames
    assert from_records(heard.records["time"]).min() > 0
