"""Real logs of NovAtel, Septentrio and RTCM receivers: against convbin, damaged, and replayed."""

import re

import numpy as np
import pytest

import leonav as package
from hil import InputError, Recording
from hil.formats.readers.navigation import read_navigation
from hil.formats.readers.receiver_log import protocol_of
from hil.receivers.decoder import open_decoder
from leonav_tools.analysis.inspection import inspect
from onboard import EpochBlock
from onboard.ephemerides.received import ReceivedEphemerides
from onboard.epoch import HALF_CYCLE, LOST_LOCK
from tests.support.bench import NMEA
from tests.support.convbin import (
    assert_same_ephemerides,
    by_issue,
    by_time_and_satellite,
    convbin,
    read_block,
    unpacked,
)
from tests.support.real_data import find

# Each log's protocol as convbin names it, and the day that it needs for RTCM.
LOGS = {
    "novatel-range.bin.gz": ("nov", ""),
    "novatel-rangecmp.bin.gz": ("nov", ""),
    "novatel-oem729.bin": ("nov", ""),
    "septentrio.sbf": ("sbf", ""),
    "legacy.rtcm3": ("rtcm3", "2009/12/18"),
    "msm7.rtcm3": ("rtcm3", "2022/12/13"),
}
SHORT_LOGS = {
    "ublox/ubx_2008*": 30_000,
    "receivers/novatel-rangecmp.bin.gz": 30_000,
    "receivers/novatel-range.asc.gz": 60_000,
    "receivers/septentrio.sbf": 83_028,
    "receivers/legacy.rtcm3": 8_000,
}


def path_of(name):
    return find(f"receivers/{name}")[0]


def positions_m(name, **settings):
    orbit = package.replay(path_of(name), **settings)
    return np.column_stack([orbit[f"{axis}_m"] for axis in "xyz"])


@pytest.mark.parametrize("name", LOGS)
def test_the_observations_equal_convbin_s_to_their_last_digit(tmp_path, name):
    observations, _ = convbin(tmp_path, unpacked(f"receivers/{name}"), *LOGS[name])
    ours, theirs = (by_time_and_satellite(read_block(one)) for one in (path_of(name), observations))
    is_sbf = name.endswith("sbf")
    # Debian's drops an SBF channel that begins with the second band, and scales its C/N0 wrongly.
    assert ours.keys() == theirs.keys() or (is_sbf and ours.keys() > theirs.keys())
    is_later = np.array([time_ns for time_ns, _ in theirs]) > min(ours)[0] + 10**9
    ours, theirs = np.array([ours[key] for key in theirs]), np.array(list(theirs.values()))
    assert len(ours) > 300
    for field in ("code_m", "phase_cycles", "second_code_m", "second_phase_cycles"):
        np.testing.assert_allclose(ours[field], theirs[field], rtol=0, atol=0.000501, err_msg=field)
    # It keeps a Doppler in single precision.
    np.testing.assert_allclose(ours["doppler_hz"], theirs["doppler_hz"], rtol=1e-7, atol=0.000501)
    if not is_sbf:
        np.testing.assert_allclose(ours["cn0_dbhz"], theirs["cn0_dbhz"], rtol=0, atol=0.000501)
    assert (ours["signal"] == theirs["signal"]).all()
    has_phase = np.isfinite(theirs["phase_cycles"])
    assert not ((ours["flags"] ^ theirs["flags"]) & HALF_CYCLE)[has_phase].any()
    is_lost = [one["flags"] & LOST_LOCK > 0 for one in (ours, theirs)]
    assert is_lost[0][is_lost[1] & has_phase].all()
    assert (is_lost[0] & ~is_lost[1] & is_later).sum() <= 2  # it does not mark a first lock


@pytest.mark.parametrize("name", ["novatel-oem729.bin", "legacy.rtcm3", "msm7.rtcm3"])
def test_the_ephemerides_equal_convbin_s(tmp_path, name):
    theirs = read_navigation(convbin(tmp_path, unpacked(f"receivers/{name}"), *LOGS[name])[1])
    recording = Recording([path_of(name)])
    list(recording.blocks())
    assert_same_ephemerides(recording.ephemerides.heard, theirs.records)
    # Two of the OEM729's come after its last epoch.
    assert len(by_issue(theirs.records)) - len(by_issue(recording.ephemerides.heard)) <= 2


@pytest.mark.parametrize(
    ("name", "solved", "day"),
    [
        ("novatel-oem729.bin", 30, "2023-08-19"),
        ("septentrio.sbf", 11, "2025-04-01"),
        ("legacy.rtcm3", 146, "2009-12-18"),
        ("msm7.rtcm3", 54, "2022-12-13"),
        ("msm7-week-end.rtcm3", 76, "2012-10-13"),
    ],
)
def test_a_log_replays_with_no_other_file(leonav, name, solved, day):
    result = leonav("replay", path_of(name))
    assert re.search(rf"epochs, {day}T.*\n{solved} solved", result.err)


@pytest.mark.parametrize("name", ["novatel-range", "novatel-rangecmp"])
def test_novatel_s_orbit_lies_at_its_own_fix_and_is_the_same_from_text(name):
    text = unpacked(f"receivers/{name}.asc.gz").decode("latin1")
    fixes = [line.split(",")[2:5] for line in re.findall(r"#BESTXYZA.*;(.*)", text)]
    own_m = np.median(np.array(fixes, float), axis=0)
    binary_m, text_m = positions_m(f"{name}.bin.gz"), positions_m(f"{name}.asc.gz")
    # The log has no ionospheric terms, so on one frequency the first minute is some metres off.
    assert np.linalg.norm(binary_m - own_m, axis=1)[60:].max() < 5
    two_bands_m = positions_m(f"{name}.bin.gz", observable="iono-free")
    assert np.linalg.norm(two_bands_m - own_m, axis=1).max() < 2
    # The text gives a satellite's clock to six digits, which is up to 0.15 m of its range.
    assert np.linalg.norm(binary_m - text_m, axis=1).max() < 0.4


def decoded(protocol, data, size):
    received = ReceivedEphemerides()
    decoder = open_decoder(protocol, received)
    chunks = (data[start : start + size] for start in range(0, len(data), size))
    epochs = [epoch for chunk in chunks for epoch in decoder.feed(chunk)] + decoder.finish()
    return EpochBlock.of(epochs), received.heard, decoder.damaged_frames


def assert_same(ours, theirs):
    assert ours[0].times_ns.tolist() == theirs[0].times_ns.tolist()
    for own, other in ((ours[0].observations, theirs[0].observations), (ours[1], theirs[1])):
        for name in own.dtype.names:
            np.testing.assert_array_equal(own[name], other[name], err_msg=name)


def frames_of(pattern):
    protocol = protocol_of(find(pattern)[0])
    frames = protocol.framer().feed(unpacked(pattern)[: SHORT_LOGS[pattern]])
    return protocol, frames


@pytest.mark.parametrize("pattern", SHORT_LOGS)
def test_a_damaged_frame_loses_that_frame_alone_whatever_the_chunks(pattern):
    (protocol, frames), random = frames_of(pattern), np.random.default_rng(1)
    with_measurements = [row for row, frame in enumerate(frames) if frame.has_measurements]
    for trial, size in enumerate((7, 100, 1000, 4097, 1 << 20, 333)):
        row = (
            random.choice(with_measurements[1:-1])
            if trial % 2
            else random.integers(len(frames) - 2)
        )
        before, after = ([one.data for one in part] for part in (frames[:row], frames[row + 1 :]))
        own = bytearray(frames[row].data)
        if trial < 2:  # it is cut short
            del own[len(own) // 2 :]
        else:  # its length, in one protocol or another, or its body
            own[random.choice([2, 5, 7, 9]) if trial < 5 else len(own) // 2] ^= 0x11
        expected = decoded(protocol, b"".join(before + after), 1 << 20)
        assert len(expected[0]) > 8
        assert_same(decoded(protocol, b"".join([*before, own, *after]), size), expected)


@pytest.mark.parametrize("pattern", SHORT_LOGS)
def test_text_noise_and_false_headers_between_the_frames_change_nothing(pattern):
    (protocol, frames), random = frames_of(pattern), np.random.default_rng(2)
    traps = [
        b"\xb5\x62\x02\x15\xff\x0f",
        b"\xaa\x44\x12\x1c\x2b\0\0\0\0\x20",
        b"$@\0\0\xbb\x0f\0\x20",
    ]
    others = [NMEA, b"<OK\r\n[COM1]", b"$R: sso\r\nCOM1>", b"\xd3\x03\xff", b"#RANGEA,C", *traps]
    parts = [
        others[row % len(others)] * (1 + 40 * (row == 9)) + random.bytes(row % 20) + frame.data
        for row, frame in enumerate(frames)
    ]
    clean = decoded(protocol, b"".join(frame.data for frame in frames), 1 << 20)
    mixed = decoded(protocol, b"".join(parts), 211)
    assert_same(mixed, clean)
    assert (clean[2], mixed[2] > 0) == (0, True)


def test_a_log_is_found_behind_much_nmea_and_beside_a_base_station_s_rtcm(write):
    rtcm, own = unpacked("receivers/legacy.rtcm3")[:9000], unpacked("receivers/septentrio.sbf")
    assert protocol_of(write(NMEA * 5000 + rtcm + own)).name == "SBF"
    assert protocol_of(write(unpacked("receivers/septentrio-has.sbf") + rtcm)).name == "RTCM 3"


@pytest.mark.parametrize(
    ("name", "advice"),
    [("novatel-has.bin", "RANGE"), ("septentrio-has.sbf", "MeasEpoch"), ("ssr.rtcm3", "MSM4")],
)
def test_a_log_without_measurements_names_its_maker_s_message(name, advice):
    message = f"no raw measurements, and no fix with a date; enable .*{advice}"
    with pytest.raises(InputError, match=message):
        package.replay(path_of(name))


def test_a_log_of_ephemerides_alone_serves_as_a_navigation_file(write, caplog):
    protocol, frames = frames_of("receivers/novatel-rangecmp.bin.gz")
    ranges, others = (
        write(b"".join(one.data for one in frames if one.has_measurements == wanted), name)
        for wanted, name in ((True, "ranges"), (False, "others"))
    )
    with pytest.raises(InputError, match=f"enable {protocol.navigation_messages}"):
        package.replay(ranges)
    rtcm = protocol_of(path_of("ssr.rtcm3")).framer().feed(unpacked("receivers/ssr.rtcm3"))
    names = write(b"".join(one.data for one in rtcm if one.identity == 1302), "names")
    orbit = package.replay([others, ranges, names])
    assert np.isfinite(orbit["x_m"]).all()
    assert re.findall(r"skipped \S*/(\S+): it holds no", caplog.text) == ["names"]


@pytest.mark.parametrize(
    ("name", "kind", "message", "count"),
    [
        ("novatel-range.asc.gz", "a NovAtel log", "RANGE", 545),
        ("septentrio.sbf", "a Septentrio SBF log", "MeasEpoch", 12),
        ("legacy.rtcm3", "an RTCM 3 log", "1004", 186),
    ],
)
def test_inspect_names_the_protocol_and_its_messages(name, kind, message, count):
    facts = inspect(path_of(name))
    assert (facts["kind"], facts["frames"][message], facts["epochs"]) == (kind, count, count)
    assert facts["used"] > 200


@pytest.mark.long
@pytest.mark.parametrize("name", ["novatel-range.bin.gz", "legacy.rtcm3", "septentrio.sbf"])
def test_a_report_takes_the_log(leonav, tmp_path, name):
    orbit, page = tmp_path / "orbit.csv", tmp_path / "page.html"
    assert leonav("replay", path_of(name), "--out", orbit).status == 0
    assert leonav("report", orbit, path_of(name), "--out", page).status == 0
    assert "G0" in page.read_text() or "G1" in page.read_text()
