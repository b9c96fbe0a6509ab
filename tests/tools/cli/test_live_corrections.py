"""`leonav live --corrections`, from files, ports and a caster on the loopback interface."""

import base64
import json
import logging
import re
import ssl
import subprocess
from contextlib import closing
from threading import Thread

import numpy as np
import pytest

from hil import InputError, Recording
from hil.link import Receiver
from hil.link.correction_queue import CorrectionQueue
from hil.link.correction_sources import open_corrections
from hil.link.ntrip import CasterStream
from hil.receivers.decoder import open_decoder
from hil.receivers.interleaved import to_line
from hil.receivers.rtcm.framer import Framer
from hil.receivers.ubx import PROTOCOL as UBX
from onboard import Config, EpochBlock, GpsTime, Navigator
from onboard.ephemerides.corrections import CORRECTION
from onboard.ephemerides.provider import CORRECTED
from onboard.ephemerides.received import ReceivedEphemerides
from tests.support import files
from tests.support.bench import Wire, bursts, serving, wait_for
from tests.support.convbin import unpacked
from tests.support.flight import Receiver as SimulatedReceiver
from tests.support.real_data import find, program
from tests.support.sky import LIGHT, START
from tests.support.ssr import Caster, frame_name, message, packed

USER, PASSWORD = "ada", "s3cret/#@word"
SECRETS = ("s3cret", base64.b64encode(f"{USER}:{PASSWORD}".encode()).decode()[:12])
LINE = rb"leonav-rtcm3:\d{4}:([A-Za-z0-9+/=]+)\r\n"
ORBIT = message("combined", 1000, {5: {}})


@pytest.fixture(autouse=True)
def home(monkeypatch, tmp_path):
    monkeypatch.setenv("NETRC", str(tmp_path / "netrc"))
    monkeypatch.setenv("NTRIP_USER", USER)
    monkeypatch.setenv("NTRIP_PASSWORD", PASSWORD)
    monkeypatch.setattr("hil.link.correction_stream.FIRST_RETRY_S", 0.01)
    monkeypatch.setattr("hil.link.correction_stream.LAST_RETRY_S", 0.05)


@pytest.fixture
def caster(request):
    with closing(Caster(version=getattr(request, "param", 2))) as caster:
        yield caster


@pytest.fixture
def faulty(log):
    """The flight of `log` with broadcast clocks that are off by metres, and their corrections."""
    records = log.receiver.constellation.records()
    errors_m = np.random.default_rng(0).uniform(-1.5, 1.5, len(records))
    records["clock_bias_s"] += errors_m / LIGHT
    log.navigation = log.write("faulty.nav", files.navigation(records))
    rows = {
        int(one["satellite"]): {"issue": one["orbit_issue"], "clock": [-error_m]}
        for one, error_m in zip(records, errors_m, strict=True)
        if one["satellite"] < 100
    }
    seconds = (int(START.seconds) + 10 * step for step in range(-2, 40))
    log.messages = [message("combined", one, rows, interval_s=10) for one in seconds]
    return log


def error_m(leonav, rows, log):
    path = log.write("orbit.csv", rows)
    return json.loads(leonav("compare", path, log.truth, "--skip", 100, "--json").out)["3d"][
        "rms_m"
    ]


@pytest.mark.parametrize("model", ["f9", "oem7", "mosaic"])
def test_corrections_improve_the_orbit_and_the_recording_gives_the_same_rows(
    leonav, wire, faulty, tmp_path, model
):
    raw = b"".join(bursts(faulty.observations, faulty.navigation, model=model))
    plain, kept = faulty.write("plain.log", raw), tmp_path / "kept.log"
    stream = faulty.write("stream.rtcm3", b"".join(faulty.messages))
    wire.send(raw, 300)
    options = ("--epochs", 40, "--no-configure", "--record", kept)
    live = leonav("live", wire.address, "--corrections", stream, *options)
    again = leonav("replay", kept)
    assert (live.status, live.out) == (0, again.out)
    assert live.out == leonav("replay", plain, stream).out
    assert error_m(leonav, live.out, faulty) < 0.5 * error_m(
        leonav, leonav("replay", plain).out, faulty
    )
    assert "0 damaged frames" in live.err
    assert "damaged" not in again.err
    assert "corrections: playing, 41 messages" in live.err
    # Every byte is kept, and no frame is broken.
    assert re.sub(LINE, b"", kept.read_bytes()) == raw
    assert (
        list(map(base64.b64decode, re.findall(LINE, kept.read_bytes())[1:])) == faulty.messages[:41]
    )


def test_serve_plays_a_recording_with_its_corrections(leonav, faulty):
    parts = bursts(faulty.observations, faulty.navigation)
    pairs = zip(parts, faulty.messages[2:], strict=False)
    kept = faulty.write("kept.ubx", b"".join(part + to_line(one) for part, one in pairs))
    with serving(kept, "--speed", "inf") as address:
        live = leonav("live", address, "--epochs", 40)
    assert live.out == leonav("replay", kept).out
    assert "the stream of corrections: by the size of its radial corrections" in live.err
    assert re.search("recorded correction messages +40", leonav("inspect", kept).out)


@pytest.mark.parametrize(
    "name", [pytest.param("msm7.rtcm3", marks=pytest.mark.long), "novatel-rangecmp.asc.gz"]
)
def test_real_logs_in_rtcm_and_in_ascii_are_recorded_with_their_corrections(leonav, write, name):
    [path] = find(f"receivers/{name}")
    recording = Recording([path])
    first = next(iter(recording)).time
    sets = [one for one in recording.ephemerides.heard if one["satellite"] < 100]
    rows = {int(one["satellite"]): {"issue": one["orbit_issue"], "orbit": [0, 1]} for one in sets}
    times = range(int(first.seconds), int(first.seconds) + 60, 5)
    stream = write(b"".join(message("combined", one, rows, igs=True) for one in times))
    kept, options = stream.with_name("kept"), ("--epochs", 50, "--no-configure")
    with serving(path, "--speed", "inf") as address:
        live = leonav("live", address, "--corrections", stream, "--record", kept, *options)
    assert leonav("replay", kept).out.startswith(live.out)
    assert live.out.count("\n") == 51
    assert not leonav("replay", path).out.startswith(live.out)


def test_pages_of_galileo_has_are_played_and_recorded_too(leonav, wire, write, tmp_path):
    [navigation] = find("has-2023-189/SEPT*")
    lines = unpacked("has-2023-189/pages.txt.gz").splitlines(keepends=True)
    pages = write(b"".join(lines[:4000]), "pages.txt")
    start = GpsTime.from_iso("2023-07-08T04:03:00")
    log = files.Log(tmp_path, 8, SimulatedReceiver(interval_s=10.0, start=start))
    wire.send(b"".join(bursts(log.observations)))
    with Receiver(wire.address, corrections=pages, configure=False, record=tmp_path / "k") as own:
        next(one for one in own if one.time - start > 69)
    recording = Recording([tmp_path / "k", navigation])
    block = EpochBlock.of(list(recording))
    expected = Recording([log.observations, navigation, pages]).ephemerides
    rows, times_ns = (
        block.observations[-block.counts[-1] :],
        block.times_ns[[-1] * block.counts[-1]],
    )
    ours, theirs = (one.states(rows, times_ns) for one in (recording.ephemerides, expected))
    assert (ours["source"] == CORRECTED).sum() > 1
    np.testing.assert_array_equal(ours["position_m"], theirs["position_m"])


@pytest.mark.parametrize("caster", [1, 2], indirect=True)
def test_a_caster_s_stream_is_lost_and_found_again_while_the_filter_carries_on(
    leonav, wire, faulty, caster, tmp_path, caplog, monkeypatch
):
    caplog.set_level(logging.DEBUG)
    parts, kept, sources = bursts(faulty.observations, faulty.navigation), tmp_path / "kept", []
    monkeypatch.setattr(
        "hil.link.receiver.open_corrections",
        lambda *given: sources.append(open_corrections(*given)) or sources[0],
    )

    def feed():
        wait_for(lambda: sources)
        for number, part in enumerate(parts):
            if number == 10:
                caster.answer = b"HTTP/1.1 503 Busy\r\n\r\n"
                caster.outbox.put(None)
                wait_for(lambda: len(caster.requests) > 2)
            caster.answer = caster.answer if number < 25 else None
            if number and not caster.answer:
                caster.outbox.put(packed([(12, 1029), (80, 0)]) + faulty.messages[number + 1])
                wait_for(lambda: sources[0].queue)
            wire.send(part)
            size = len(b"".join(parts[: number + 1]))
            wait_for(lambda: kept.exists() and len(re.sub(LINE, b"", kept.read_bytes())) == size)  # noqa: B023

    (feeder := Thread(target=feed)).start()
    options = ("--epochs", 40, "--no-configure", "--record", kept, "--events", tmp_path / "events")
    live = leonav("live", wire.address, "--corrections", caster.address, *options)
    feeder.join()
    assert (live.status, live.out) == (0, leonav("replay", kept).out)
    assert ",none," not in live.out
    for cause in ("the corrections are lost", "status 503", "the corrections are back"):
        assert live.err.count(cause) == 1
    assert "24 messages, 1 reconnection" in live.err
    texts = [live.out, live.err, caplog.text, (tmp_path / "events").read_text()]
    assert not any(secret in text for secret in SECRETS for text in texts)
    assert not any(secret.encode() in kept.read_bytes() for secret in SECRETS)


def test_a_recording_is_decoded_alike_however_it_is_cut_up(faulty):
    parts = bursts(faulty.observations, faulty.navigation)[:6]
    data = b"".join(to_line(one) + part for one, part in zip(faulty.messages, parts, strict=False))

    def positions_m(size):
        decoder = open_decoder(UBX, received := ReceivedEphemerides())
        chunks = (data[start : start + size] for start in range(0, len(data), size))
        epochs = [epoch for chunk in chunks for epoch in decoder.feed(chunk)]
        assert decoder.interleaved_messages == 6
        return Navigator(Config(), received).run(EpochBlock.of(epochs)).records["position_m"]

    np.testing.assert_array_equal(positions_m(7), positions_m(len(data)))


def test_a_stream_s_ephemerides_serve_and_one_of_another_week_is_not_used(tmp_path):
    frames = Framer().feed(unpacked("receivers/ssr-has.rtcm3.gz"))[:70]
    heard = {}
    for week in (2275, 2276):
        folder = tmp_path / str(week)
        folder.mkdir()
        log = files.Log(folder, 2, SimulatedReceiver(interval_s=10.0, start=GpsTime(week, 352_780)))
        first, second = bursts(log.observations)
        decoder = open_decoder(UBX, received := ReceivedEphemerides())
        [_, epoch] = decoder.feed(first + b"".join(to_line(one.data) for one in frames) + second)
        sets = heard.setdefault("sets", received.heard).copy()
        sets["orbit_time"]["week"] = sets["clock_time"]["week"] = week
        sets["transmit_time"]["week"] = week
        received.add(sets)
        times_ns = np.full(len(epoch.observations), epoch.time.nanoseconds)
        heard[week] = received.states(epoch.observations, times_ns)["source"], decoder.warnings()
    assert len(heard["sets"]) == 51
    assert CORRECTED in heard[2275][0]
    assert CORRECTED not in heard[2276][0]
    assert any("from the receiver's time are not used" in one for one in heard[2276][1])


@pytest.mark.parametrize(
    ("caster", "mount", "cause"),
    [
        (2, "/SSRB", "the caster has no mount SSRB"),
        (1, "/SSRB", "there is no mount SSRB, so the caster sends its source table; it has SSRA\n"),
        (2, "", "no mount is given, so the caster sends its source table; it has SSRA\n"),
    ],
    indirect=["caster"],
)
def test_a_wrong_mount_is_named_at_the_start(leonav, wire, caster, tmp_path, mount, cause):
    address = caster.address.replace("/SSRA", mount)
    result = leonav("live", wire.address, "--corrections", address, "--record", tmp_path / "kept")
    assert (result.status, (tmp_path / "kept").exists()) == (1, False)
    assert cause in result.err


def test_a_wrong_or_missing_password_is_named_and_not_shown(leonav, wire, caster, monkeypatch):
    caster.login = "ada:other"
    result = leonav("live", wire.address, "--corrections", caster.address)
    assert "refuses the user ada or the password (from NTRIP_PASSWORD)" in result.err
    assert not any(secret in result.err for secret in SECRETS)
    monkeypatch.delenv("NTRIP_USER")
    assert "set NTRIP_USER too" in leonav("live", "x", "--corrections", caster.address).err
    monkeypatch.delenv("NTRIP_PASSWORD")
    assert "needs a user and a password" in leonav("live", "x", "--corrections", caster.address).err


@pytest.mark.parametrize(
    "address",
    [
        f"ntrip://{USER}:{PASSWORD}@127.0.0.1:1/SSRA",
        f"NTRIPS://:{PASSWORD}@127.0.0.1:1",
        f"http://{USER}:{PASSWORD}@127.0.0.1:1/SSRA",
        f"{USER}:{PASSWORD}@127.0.0.1:1/SSRA",
        "ntrip://127.0.0.1:1/SSRA?password=s3cret",
        "ntrip://ada:s3cret/SSRA",
    ],
)
def test_a_password_in_the_address_is_refused_and_not_echoed(leonav, wire, address):
    result = leonav("live", wire.address, "--corrections", address)
    assert result.status
    assert re.search("password in an address is refused|has the form ntrip://", result.err)
    with pytest.raises(InputError) as caught:
        Receiver(wire.address, corrections=address)
    assert "s3cret" not in result.err + str(caught.value)


def test_nor_is_it_echoed_from_a_wrong_place(leonav):
    address = f"ntrip://{USER}:{PASSWORD}@127.0.0.1:1/SSRA"
    for words in (["live", address], ["replay", "log", f"--corrections={address}"], [address]):
        assert "s3cret" not in leonav(*words).err


def first_frames(source, told=None):
    with closing(open_corrections(source, 9600, (told if told is not None else []).append)) as own:
        wait_for(lambda: own.state == "receiving")
        return own.due(1000.0)


def test_the_password_may_stand_in_netrc_which_no_error_quotes(caster, monkeypatch, write):
    monkeypatch.delenv("NTRIP_USER")
    monkeypatch.delenv("NTRIP_PASSWORD")
    write(f"default login {USER} password {PASSWORD}\n", "netrc")
    with pytest.raises(InputError, match="needs a user and a password"):
        first_frames(caster.address)
    write(f"machine 127.0.0.1 login {USER} {PASSWORD}\n", "netrc")
    with pytest.raises(InputError, match="cannot be understood") as caught:
        first_frames(caster.address)
    assert caught.value.__context__ is None
    assert "s3cret" not in str(caught.value)
    write(f"machine 127.0.0.1\r\n login {USER}\r\n password {PASSWORD}\r\n", "netrc")
    caster.outbox.put(ORBIT)  # in one packet with the answer
    assert first_frames(caster.address) == [ORBIT]


def test_tls_is_used_with_a_certificate_that_can_be_verified(tmp_path, monkeypatch):
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    command = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN=caster"
    names = ("-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate)
    subprocess.run([program("openssl"), *command.split(), *names], check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, key)
    with closing(Caster(tls=context)) as caster:
        address = caster.address.replace("ntrip", "ntrips")
        with pytest.raises(InputError, match="its certificate cannot be verified"):
            first_frames(address)
        assert not caster.requests
        monkeypatch.setattr("pygnssutils.gnssntripclient.findcacerts", lambda: str(certificate))
        caster.outbox.put(ORBIT)
        assert first_frames(address) == [ORBIT]


def test_chunks_may_be_cut_anywhere():
    class Trickle:
        data = b"3;name=x\r\nabc\r\nA\r\n01234\r\n789\r\n1\r\n\n\r\n"

        def settimeout(self, _):
            pass

        def recv(self, _):
            first, self.data = self.data[:1], self.data[1:]
            return first

    stream = CasterStream(Trickle(), b"", is_chunked=True)
    assert b"".join(stream.read() for _ in Trickle.data) == b"abc01234\r\n789\n"


@pytest.mark.parametrize(
    ("sent", "cause"),
    [(b"", "it is silent"), (b"$GPGGA", "no RTCM 3"), (packed([(12, 1077), (99, 0)]), "of 1077")],
)
def test_a_stream_without_corrections_is_named_and_a_silent_one_opened_again(
    caster, monkeypatch, sent, cause
):
    monkeypatch.setattr("hil.link.correction_stream.QUIET_S", 0.2)
    caster.outbox.put(sent)
    told = []
    with closing(open_corrections(caster.address, 0, told.append)) as source:
        wait_for(lambda: any("lost" in one for one in told))
        assert source.due(0.0) == []
    assert cause in told[0]


def test_a_caster_that_is_down_at_the_start_is_waited_for(caster):
    caster.answer, told = b"HTTP/1.1 503 Busy\r\n\r\n", []
    with closing(open_corrections(caster.address, 0, told.append)) as source:
        caster.answer = None
        caster.outbox.put(ORBIT)
        wait_for(lambda: source.state == "receiving")
    assert "status 503; the filter carries on" in told[0]


@pytest.mark.parametrize("answer", [b"SSH-2.0-OpenSSH_9.2p1 Debian\r\n", b"\xd3\0\2ab", b"hi"])
def test_another_kind_of_server_is_named(caster, answer):
    caster.answer = answer
    with pytest.raises(InputError, match="does not answer as an NTRIP caster"):
        first_frames(caster.address)


def test_a_serial_port_is_a_source_and_a_wrong_name_or_file_is_refused(ubx):
    with closing(Wire()) as line:
        line.send(frame_name("ITRF2020") + ORBIT)
        assert first_frames(line.address) == [frame_name("ITRF2020"), ORBIT]
    with pytest.raises(InputError, match="no such file or port"):
        first_frames("absent.rtcm3")
    with pytest.raises(InputError, match="holds no orbit or clock corrections"):
        first_frames(ubx)


def test_a_stream_that_runs_ahead_waits_for_the_receiver_but_one_wrong_tag_holds_nothing_up(caster):
    frames = [message("orbit", one, {5: {}}) for one in (1000, 1010, 4000, 1020, 1030)]
    frames.insert(2, frame_name("ITRF2020"))
    caster.outbox.put(b"".join(frames))
    told = []
    with closing(open_corrections(caster.address, 0, told.append)) as source:
        wait_for(lambda: len(source.queue) == 6)
        found = [source.due(one) for one in (900.0, 999.9, 1010.0, 1020.0, 1030.0)]
    assert found == [[], frames[:1], frames[1:3], frames[3:5], frames[5:]]
    assert told == [f"{caster.address}: the corrections are 100 s ahead, and have to wait"]


def test_memory_is_bounded_while_the_receiver_gives_no_epoch(ubx):
    queue, [frame] = CorrectionQueue(), Framer().feed(ORBIT)
    for _ in range(21_000):
        queue.put(frame)
    assert (len(queue), len(queue.due(1000.0)), len(queue)) == (20_000, 1000, 0)
    decoder = open_decoder(UBX, ReceivedEphemerides())
    line = to_line(message("orbit", int(START.seconds) + 390, {5: {}}))
    decoder.read(ubx.read_bytes() + 2500 * line)
    assert len(decoder.receiver.unpublished()[0]) == 2000


def test_memory_is_bounded_while_no_satellite_is_tracked():
    received, records = ReceivedEphemerides(), np.zeros(1, CORRECTION)
    for minute in range(600):
        received.hear_corrections((START + 60 * minute).nanoseconds, records)
        received.keep_only_the_latest()
    assert len(received.corrections._heard) == 60
