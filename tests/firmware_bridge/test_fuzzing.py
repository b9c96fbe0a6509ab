"""libFuzzer on the flight build, from sound inputs on. LEONAV_FUZZ_RUNS makes it longer."""

import os
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest

from hil.receivers.novatel.framer import Log as NovatelLog
from hil.receivers.novatel.framer import to_frame
from hil.receivers.registry import PROTOCOLS
from hil.target import Target
from hil.target.channel import Channel
from leonav_tools.export.sample import simulate_sample
from onboard import Config, EarthOrientation, GpsTime, Manoeuvre, Navigator
from tests.support import has
from tests.support.bench import bursts
from tests.support.files import Log
from tests.support.flight import Receiver
from tests.support.real_data import program
from tests.support.targets import SANITIZERS, on_terminal

pytestmark = pytest.mark.long

HARNESSES = Path(__file__).with_name("fuzz")
RUNS = os.environ.get("LEONAV_FUZZ_RUNS", "3000")
# The small field keeps a gap of days quick.
FLAGS = ["-O1", "-g", "-DLEONAV_MAX_DEGREE=10", *SANITIZERS.split()]
CONFIGS = [
    Config(gravity_degree=10),
    Config(gravity_degree=10, mode="dynamic", observable="iono-free"),
    Config(gravity_degree=10, mode="dynamic", slip_test="prediction", estimate_range_errors=False),
]


@pytest.fixture(scope="module")
def fuzz(exported, tmp_path_factory):
    folder, includes = tmp_path_factory.mktemp("fuzz"), [f"-I{exported}", f"-I{exported}/include"]
    compiler = [program("clang"), *FLAGS, *includes]
    sources = [
        *exported.glob("src/*.c"),
        *(exported / f"pil/{name}.c" for name in ("frames", "requests", "layouts")),
    ]
    subprocess.run(
        [
            *compiler,
            "-fsanitize=fuzzer-no-link",
            "-fno-sanitize-coverage=trace-cmp",
            "-c",
            *sources,
        ],
        cwd=folder,
        check=True,
    )

    def run(name, seeds, least_coverage=1500, runs_factor=1):
        (corpus := folder / f"{name}-corpus").mkdir()
        for index, seed in enumerate(seeds):
            (corpus / str(index)).write_bytes(seed)
        unused = {"frames", "requests"} if name != "link" else set()
        objects = [path for path in folder.glob("*.o") if path.stem not in unused]
        words = [*compiler, "-fsanitize=fuzzer", HARNESSES / f"{name}.c", *objects, "-o", name]
        subprocess.run(words, cwd=folder, check=True)
        words = [
            folder / name,
            corpus,
            "-seed=1",
            f"-runs={int(RUNS) * runs_factor}",
            "-timeout=60",
            "-detect_leaks=0",
        ]
        done = subprocess.run(words, cwd=folder, stderr=subprocess.PIPE, text=True)
        assert done.returncode == 0, done.stderr[-4000:]
        # It has reached the filter, and not only the checks in front of it.
        assert int(re.findall(r"cov: (\d+)", done.stderr)[-1]) > least_coverage

    return run


def test_no_record_leads_the_core_astray(fuzz):
    sample, records = simulate_sample(), []
    for config in CONFIGS:
        navigator = Navigator(config, sample.ephemerides)
        records.append(navigator.save())
        navigator.run(sample.block.take(np.arange(20)))
        records.append(navigator.save())
    fuzz("record", records)


def test_no_bytes_on_the_link_stop_the_image(fuzz, desk_image, monkeypatch):
    sample, sessions, ask = simulate_sample(), [], Channel.ask
    start = GpsTime.from_nanoseconds(sample.block.times_ns[0])
    uploads = [Manoeuvre(start + 15.0, (0, 0.01, 0)), EarthOrientation(start, 1e-6, 1e-6)]

    def note(channel, kind, body=b""):
        part = bytes([kind, len(sessions[-1]) % 256]) + body
        sessions[-1] += len(part).to_bytes(2, "little") + part
        return ask(channel, kind, body)

    monkeypatch.setattr(Channel, "ask", note)
    with on_terminal(desk_image) as address:
        for config in CONFIGS:
            sessions.append(b"\x04\x80\xdb\x7f\xdb\xc0")
            with Target(address) as target:
                navigator = Navigator(config, sample.ephemerides, target, uploads)
                target.restore(navigator.save())
                navigator.run(sample.block.take(np.arange(4)), with_tracks=True)
                satellite = int(sample.block.observations["satellite"][0])
                target.evaluate(sample.ephemerides.select(satellite, start), start)
                navigator.finish()
    fuzz("link", sessions)


def test_no_bytes_from_a_receiver_lead_the_decoders_astray(fuzz, tmp_path):
    log, random, seeds = (
        Log(tmp_path, 3, Receiver("GEC", frequencies=2)),
        np.random.default_rng(0),
        [],
    )
    for kind, (protocol, model) in enumerate(zip(PROTOCOLS, ("f9", "oem7"), strict=False), 1):
        data = b"".join(bursts(log.observations, log.navigation, model=model))
        frames = [one.data for one in protocol.framer().feed(data)]
        if model == "oem7":  # and the logs that the virtual receiver does not send
            body = bytes([200, 0, 0, 0, 0x61, 0]) + random.bytes(250)
            frames += [to_frame(one, body, 2300, one) for one in NovatelLog]
        # Each without its checksum, which the harness adds.
        pieces = [
            bytes([kind]) + (len(one) - 2 * kind).to_bytes(2, "little") + one[: -2 * kind]
            for one in frames
        ]
        for start in range(0, len(pieces), 12):
            part = b"".join([pieces[-1], *pieces[start : start + 20]])
            seeds += [b"\5\0\0\0" + part, random.bytes(4) + part]
    fuzz("receiver", seeds, least_coverage=700, runs_factor=4)


def test_no_page_leads_has_astray(fuzz):
    flags = has.MASK | has.ORBITS | has.CLOCKS | has.CODE_BIASES
    blocks = has.mask() + has.orbits(0, 0, 0) + has.clocks(1, 2, 3) + has.bits((14, 4), (5, 33))
    some = has.bits((0, 4), (1, 4), (0, 4), (3, 2), (0b011, 3), (-10, 13), (4095, 13))
    pages = [
        *has.pages(flags, blocks + "0" * 300, second=0),
        *has.pages(has.SOME_CLOCKS, some, second=1, message_id=1),
    ]
    body = b"".join(b"\1" + page["bits"][:58].tobytes() for page in pages)
    fuzz("has", [bytes(3) + body, b"\1\2\3" + body], least_coverage=500, runs_factor=4)
