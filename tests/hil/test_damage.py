"""However a file is damaged, the only exception that escapes is the input error."""

import gzip
from contextlib import suppress

import hatanaka
import numpy as np
import pytest

from hil import InputError, Recording, replay
from hil.writers.output_file import replacing
from hil.writers.sinex import write_sinex
from leonav_tools.analysis.inspection import inspect
from leonav_tools.analysis.sites import Sites
from tests.support import files, sky
from tests.support.files import Log
from tests.support.real_data import find

ROUNDS = 60
JUNK = [b"9", b"-", b" ", b"\n", b"*", b"\0", b"\xff", b"E+99", b"nan", b"999999", b">", b"  4"]


def damaged(content, seed):
    rng, text = np.random.default_rng(seed), bytearray(content)
    for _ in range(rng.integers(1, 6)):
        place = int(len(text) * rng.random() ** 2)
        junk = JUNK[rng.integers(len(JUNK))]
        text[place : place + rng.choice([0, len(junk), len(junk), 90])] = junk
    return bytes(text[: rng.integers(len(text))] if rng.random() < 0.2 else text)


def survivors(write, content, action):
    count = 0
    for seed in range(ROUNDS):
        with suppress(InputError):
            action(write(damaged(content, seed), "damaged"))
            count += 1
    return count


@pytest.mark.parametrize("kind", ["RINEX 2", "RINEX 3", "Hatanaka", "gzip", "navigation", "SP3"])
def test_damaged_inputs_of_a_replay(tmp_path, write, kind):
    log = Log(tmp_path, 8)
    rinex = log.observations.read_bytes()
    content, other = {
        "RINEX 2": (
            (files.usual_header(2.11) + "".join(files.epoch_texts(log.epochs, 2.11))).encode(),
            log.navigation,
        ),
        "RINEX 3": (rinex, log.navigation),
        "Hatanaka": (hatanaka.rnx2crx(rinex), log.navigation),
        "gzip": (gzip.compress(rinex, mtime=0), log.navigation),
        "navigation": (log.navigation.read_bytes(), log.observations),
        "SP3": (
            files.sp3(
                files.precise_epochs(sky.Constellation("G"), np.arange(-5, 6) * 900.0)
            ).encode(),
            log.observations,
        ),
    }[kind]
    assert survivors(write, content, lambda path: list(replay(Recording([path, other])))) > 0


@pytest.mark.parametrize(
    "name",
    [
        "formats/clock-ex*",
        "formats/igs14_small*",
        "grace-b*/P1C1*",
        "sentinel*/*BIA*",
        "formats/KMS*MN*",
        "laser*/*.npt",
        "laser*/*.sgf",
        "sentinel*/*.ERP",
        "models/fes*",
    ],
)
def test_damaged_products(write, name):
    [path] = find(name)
    content = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
    assert survivors(write, content[:60_000], inspect) > 0


@pytest.mark.parametrize("suffix", ["csv", "oem"])
def test_damaged_orbits(log, leonav, write, suffix):
    orbit = log.folder / f"orbit.{suffix}"
    leonav("replay", log.observations, log.navigation, "--out", orbit)
    assert survivors(write, orbit.read_bytes(), inspect) > 0


def test_damaged_stations(write, tmp_path):
    with replacing(path := tmp_path / "stations.snx") as output:
        write_sinex(output, {"ABCD": np.full(3, 4e6), "EFGH": np.full(3, -4e6)}, 0.01, 10**18, "")
    assert survivors(write, path.read_bytes(), lambda one: Sites([one]).position("ABCD", 0)) > 0


def test_a_small_archive_of_endless_lines_is_refused(write):
    bomb = gzip.compress(b"%=SNX 2.02\n" + b"\n" * 20_000_000, 1)
    with pytest.raises(InputError, match="over 1 GB or 15,000,000 lines"):
        inspect(write(bomb))
