"""However a file is damaged, the only exception that escapes is the input error.

LEONAV_FUZZ_ROUNDS sets how many damaged copies of each sample are tried.
"""

import gzip
import lzma
import os
import re
from contextlib import suppress
from dataclasses import replace
from functools import partial

import hatanaka
import ncompress
import numpy as np
import pytest

from hil import InputError, Recording, load_config, read_orbit, replay
from hil.formats.config_files import shipped
from hil.formats.readers.icgem import read_icgem
from hil.formats.readers.ocean_loading import read_ocean_loading
from hil.formats.writers.ocean_loading import write_ocean_loading
from hil.formats.writers.output_file import replacing
from hil.formats.writers.sinex import write_sinex
from hil.receivers.ubx.firmware import Firmware
from hil.receivers.ubx.framer import Framer, to_frame
from hil.simulator import load_scenario
from hil.target.frames import Deframer, frame
from leonav_tools.analysis.comparison import compare
from leonav_tools.analysis.inspection import inspect
from leonav_tools.campaign.grid import make_grid, parse_variation
from leonav_tools.models.sites import Sites
from leonav_tools.network.simulation import load_network
from onboard import Config
from tests.support import files, sky
from tests.support.bench import bursts
from tests.support.files import Log, labelled
from tests.support.packing import content_of, zipped
from tests.support.real_data import find

ROUNDS = int(os.environ.get("LEONAV_FUZZ_ROUNDS", "60"))
JUNK = [b"9", b"-", b" ", b"\n", b"*", b"\0", b"\xff", b"E+99", b"nan", b"999999", b">", b"  4"]
JUNK += [b'"', b",", b";", b"[", b"{", b"=", b".", b"\\", b"\t", "²٣".encode()]
NUMBERS = [b"0", b"-1", b"1e308", b"-9e99", b"1e-320", b"inf", b"nan", b"9" * 25, b"", b"0.5"]
GPS = sky.Constellation("G")


def damaged(content, seed):
    """Bytes are overwritten, numbers made extreme, lines lost, repeated or moved, and ends cut."""
    rng, text = np.random.default_rng(seed), bytearray(content)
    for _ in range(rng.integers(1, 6)):
        place, kind = int(len(text) * rng.random() ** 2), rng.random()
        if kind < 0.5:
            junk = JUNK[rng.integers(len(JUNK))]
            text[place : place + rng.choice([0, len(junk), len(junk), 90])] = junk
        elif kind < 0.85 and (
            match := re.compile(rb"-?\d[\d.]*([DEe][-+]?\d+)?").search(text, place)
        ):
            start, end = match.span()
            text[start:end] = NUMBERS[rng.integers(len(NUMBERS))].rjust(end - start)
        elif lines := bytes(text).splitlines(keepends=True):
            line = lines.pop(int(len(lines) * rng.random() ** 2))
            for _ in range(rng.integers(3)):
                lines.insert(rng.integers(len(lines) + 1), line)
            text = bytearray(b"".join(lines))
    return bytes(text[: rng.integers(len(text) + 1)] if rng.random() < 0.2 else text)


@pytest.fixture
def fuzz(write):
    def fuzz(content, action, damage=damaged):
        """The sound sample has to pass, or the damage would reach nothing."""
        content = content.encode() if isinstance(content, str) else content
        action(write(content, "damaged"))
        for seed in range(ROUNDS):
            try:
                with suppress(InputError):
                    action(write(damage(content, seed), "damaged"))
            except Exception as error:
                error.add_note(f"with the seed {seed}")
                raise

    return fuzz


@pytest.fixture
def log(tmp_path):
    return Log(tmp_path, 8)


def run_filter(*paths, **settings):
    return list(replay(Recording(paths, Config(**settings))))


@pytest.mark.parametrize("version", [2.11, 3.04])
def test_observations(fuzz, log, version):
    extra = labelled("G   10   1 D1C", "SYS / SCALE FACTOR") + labelled(
        f"{'':48}GLO", "TIME OF FIRST OBS"
    )
    text = files.usual_header(version, extra) + "".join(files.epoch_texts(log.epochs, version))
    fuzz(text.replace("GLO", "GPS"), lambda path: run_filter(path, log.navigation))
    fuzz(text, inspect)


@pytest.mark.parametrize(
    "pack",
    [
        hatanaka.rnx2crx,
        partial(gzip.compress, mtime=0),
        lzma.compress,
        lambda content: ncompress.compress(content),
        zipped,
        lambda content: content.decode().encode("utf-16"),
    ],
    ids=["Hatanaka", "gzip", "xz", "Z", "zip", "UTF-16"],
)
def test_packings(fuzz, log, pack):
    fuzz(pack(log.observations.read_bytes()), inspect)


def test_ubx_also_under_sound_checksums(fuzz, log):
    def resealed(content, seed):
        rng, frames = np.random.default_rng(seed), []
        for one in Framer().feed(content):
            payload = np.frombuffer(one.payload, np.uint8).copy()
            hit = rng.random(len(payload)) < 0.01
            payload[hit] = rng.choice([0, 0x7F, 0xFF, rng.integers(256)], hit.sum())
            frames.append(to_frame(one.identity, payload.tobytes()))
        return b"".join(frames)

    content = b"".join(bursts(log.observations, log.navigation))
    fuzz(content, run_filter)
    fuzz(content, run_filter, resealed)


def orbit_rows(columns, values):
    rows = (f"2147,{280_790 + 20 * row},{values}\n" for row in range(8))
    return f"gps_week,gps_seconds,{columns}\n{''.join(rows)}"


def bias_line(kind, codes):
    return f" {kind}  G063 G01 {'':9} {codes:9} 2021:062:00000 2021:063:00000 ns   {1.5:21.4f}\n"


COMPANIONS = {
    "navigation 2": lambda: files.navigation(GPS.records(), 2.11),
    "navigation 4": lambda: files.navigation(GPS.records(), 4.0),
    "SP3": lambda: files.sp3(files.precise_epochs(GPS, np.arange(-5, 6) * 900.0)),
    "clocks": lambda: files.clock_file(
        [(f"G{prn:02d}", 30 * step, prn) for step in (-9, -8) for prn in range(1, 9)]
    ),
    "ANTEX": lambda: (
        labelled("     1.4            M", "ANTEX VERSION / SYST")
        + files.antenna("G01", 2000, 2030, {"G01": 900, "G02": 800})
        + files.antenna("G02", 2000, None, {"G01": 900})
    ),
    "DCB": lambda: f"DIFFERENTIAL (P1-C1) CODE BIASES\n{'G01':26}    1.500\n{'G02':26}   -0.500\n",
    "Bias-SINEX": lambda: (
        f"%=BIA 1.00\n{bias_line('DSB', 'C1C  C1W')}{bias_line('OSB', 'C1W')}%=ENDBIA\n"
    ),
    "ERP": lambda: "version 2\nMJD X Y UT1 LOD\n" + "59276.5 60000 380000 -1700000 900 9\n" * 3,
    "attitudes": lambda: orbit_rows("q_w,q_x,q_y,q_z", "0.5,0.5,-0.5,0.5"),
    "manoeuvres": lambda: orbit_rows(
        "duration_s,dv_radial_m_s,dv_along_m_s,dv_cross_m_s,sigma_m_s", "5,0,0.001,0,0.01"
    ),
}


@pytest.mark.parametrize("kind", COMPANIONS)
def test_the_files_that_go_with_a_log(fuzz, log, kind):
    others = [] if kind.startswith(("navigation", "SP3")) else [log.write("a", COMPANIONS["SP3"]())]
    settings = {"attitude": "quaternions"} if kind == "attitudes" else {}

    def use(path):
        inspect(path)
        run_filter(log.observations, path, *others, mode="dynamic", **settings)

    fuzz(COMPANIONS[kind](), use)


@pytest.mark.parametrize(
    "name",
    [
        "formats/clock-ex*",
        "formats/igs14_small*",
        "sentinel*/*BIA*",
        "formats/KMS*MN*",
        "formats/rovn*",
        "laser*/*.npt",
        "laser*/*.sgf",
        "laser*/*ecc*",
        "models/fes*",
    ],
)
def test_real_files(fuzz, name):
    [path] = find(name)
    content = content_of(path)
    size = 200_000 if "ecc" in name else 60_000
    fuzz(content[: content.rfind(b"\n", 0, size) + 1], inspect)


@pytest.mark.parametrize("suffix", ["csv", "sp3", "oem"])
def test_orbits_as_either_side_of_a_comparison(fuzz, log, leonav, suffix):
    orbit = log.folder / f"orbit.{suffix}"
    leonav("replay", log.observations, log.navigation, "--out", orbit)
    shifted, distances_m = read_orbit(orbit), []
    shifted = replace(shifted, positions_m=np.add(shifted.positions_m, (1, -2, 2)))

    def use(path):
        for tested, reference in ((read_orbit(path), shifted), (shifted, read_orbit(path))):
            score = compare(tested, reference)
            sizes_m = np.linalg.norm(score.errors_m, axis=1)
            assert score.position["3d"].rms == pytest.approx(np.sqrt(np.mean(sizes_m**2)))
            # At a time that the reference has once, the error is the plain distance.
            for row, size_m in zip(score.rows, sizes_m, strict=True):
                same = reference.positions_m[reference.times_ns == tested.times_ns[row]]
                if len(same) == 1 and np.isfinite(same).all():
                    distances_m.append(np.linalg.norm(tested.positions_m[row] - same))
                    assert size_m == pytest.approx(distances_m[-1], rel=1e-6, abs=1e-3)

    fuzz(orbit.read_bytes(), use)
    assert distances_m[:16] == pytest.approx([3] * 16)  # the undamaged file, on both sides


@pytest.mark.parametrize("suffix", ["tle", "omm"])
def test_element_sets(fuzz, log, leonav, suffix):
    path = log.folder / f"orbit.{suffix}"
    leonav("convert", log.truth, "--out", path, "--object", "MY SAT,2021-006A,48001")
    fuzz(2 * path.read_bytes(), read_orbit)


@pytest.mark.parametrize("suffix", ["csv", "oem"])
def test_inertial_orbits(fuzz, log, leonav, suffix):
    path, options = log.folder / f"orbit.{suffix}", ["--frame", "teme", "--time-system", "utc"]
    leonav("replay", log.observations, log.navigation, "--out", path, "--step", 60, *options)
    fuzz(path.read_bytes(), read_orbit)


def test_a_spreadsheet_s_orbit(fuzz):
    rows = (f"2021-03-03 06:0{minute}:00,5;7.000.000,25;-1,5;2\n" for minute in range(9))
    fuzz(f"Ours\ntime;X (m);Y (m);Z (m)\n{''.join(rows)}", read_orbit)


def test_events(fuzz):
    line = (
        '{"gps_week": 2147, "gps_seconds": 1.5, "kind": "outlier", "size_m": 3, "satellite": "G07"}'
    )
    fuzz(f"{line}\n" * 3, inspect)


def test_stations(fuzz, tmp_path):
    with replacing(path := tmp_path / "stations.snx") as output:
        write_sinex(output, {"ABCD": np.full(3, 4e6), "EFGH": np.full(3, -4e6)}, 0.01, 10**18, "")
    fuzz(path.read_bytes(), lambda one: Sites([one]).position("ABCD", 0))


def test_ocean_loading(fuzz, tmp_path):
    with replacing(path := tmp_path / "stations.blq") as output:
        write_ocean_loading(output, dict.fromkeys(["ABCD", "EFGH"], np.full((2, 3, 11), 0.01)), "")
    fuzz(path.read_bytes(), read_ocean_loading)


def test_gravity_fields(fuzz):
    changes = "gfct 2 0 1e-9 0 0 0 20050101\ntrnd 2 0 1e-11 0 0 0\nacos 2 0 1e-11 0 0 0 0.5"
    fuzz(files.icgem(extra=changes), lambda path: read_icgem(path).coefficients(2024))


@pytest.mark.parametrize(
    ("folder", "name", "load"),
    [
        ("presets", "luojia-1a", load_config),
        ("", "fault-storm", load_scenario),
        ("", "sentinel-6a", load_scenario),
        ("networks", "leo-augmented", load_network),
    ],
)
def test_settings(fuzz, folder, name, load):
    fuzz(re.sub("#.*", "", shipped(folder)[name].read_text()), load)


@pytest.mark.parametrize("text", ["receiver.channels=8,12", "filter.alert_limit_m=[1,2,3],[4,5,6]"])
def test_a_campaign_s_variations(fuzz, text):
    def use(path):
        name, values = parse_variation(path.read_bytes().decode(errors="surrogateescape"))
        make_grid("iss-orbit", {name: values})

    fuzz(text, use)


def test_what_a_target_or_a_client_of_serve_sends(fuzz):
    reply, counts = b"\x83\x01\xc0\xdb", []

    def use(path):
        replies = Deframer().feed(path.read_bytes())
        assert set(replies) <= {reply}
        counts.append(len(replies))
        Firmware().answer(to_frame(b"\x06\x8a", path.read_bytes()))

    fuzz(b"\0\1\0\0" + b"\x21\0\x11\x20\x08" * 4 + frame(reply) * 3, use)
    assert counts[0] == 3 > min(counts)
