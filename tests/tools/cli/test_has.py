"""Galileo HAS from the command line, and in the flight build."""

import gzip
import io
import json
import struct
import subprocess
import tomllib

import numpy as np
import pytest

from benchmarks.corrections import START, flight_scenario
from hil import Recording, read_orbit
from hil.errors import silenced
from hil.formats.readers.e6_pages import read_e6_pages
from hil.formats.readers.receiver_log import read_product_log
from hil.receivers.novatel.framer import Log, checksum, to_frame
from hil.simulator import simulate
from leonav_tools.analysis.comparison import compare
from onboard import Config
from tests.support.bench import bursts
from tests.support.real_data import DATA, find, program


def real(*names):
    return find(*(f"has-2023-189/{name}*" for name in names))


def page_rows(last_s=3600):
    rows = map(str.split, gzip.decompress(real("pages")[0].read_bytes()).decode().splitlines())
    return [row for row in rows if int(row[1]) < START.seconds + last_s]


def positions_m(text):
    rows = np.genfromtxt(io.StringIO(text), delimiter=",", names=True)
    return np.column_stack([rows[f"{axis}_m"] for axis in "xyz"])


@pytest.fixture(scope="module")
def flown(tmp_path_factory):
    """Twenty simulated minutes, with CODE's products as the truth."""
    find("has-*/pages*", "models/igs14*")
    folder = tmp_path_factory.mktemp("has")
    with silenced():
        scenario = flight_scenario(DATA, folder, 2, 1).model_copy(update={"duration_s": 1200})
        return simulate(scenario, folder / "flight")


def test_sisre_finds_the_range_errors_that_the_defaults_cover(leonav, tmp_path):
    reference = ["--reference", *real("COD"), *find("models/igs14*")]
    plain = json.loads(leonav("sisre", *real("SEPT"), *reference, "--json").out)
    out = tmp_path / "has.toml"
    own = json.loads(
        leonav("sisre", *real("SEPT", "pages"), *reference, "--json", "--out", out).out
    )
    assert [round(plain[name]["rms_m"]["average"], 3) for name in own] == [0.31, 0.155]
    assert own["GPS"]["rms_m"]["average"] <= 0.19
    assert np.hypot(own["Galileo"]["rms_m"]["average"], own["Galileo"]["constant_m"]) <= 0.155
    assert 0.1 < own["GPS"]["constant_m"] <= Config().calibrated_bias_sigma_m
    written = tomllib.loads(out.read_text())
    assert list(written) == ["corrected_overbound_sigma_m", "corrected_overbound_bias_m"]
    assert all(0.6 < value / getattr(Config(), name) <= 1 for name, value in written.items())
    assert "GPS also has constant errors of 0.19" in out.read_text()


def test_replay_is_causal_and_names_what_stays_uncorrected(leonav, flown, write):
    files = flown.inputs[0], *real("SEPT")
    plain, whole = leonav("replay", *files), leonav("replay", *files, *real("pages"))
    cut = leonav("replay", *files, write("\n".join(map(" ".join, page_rows(600)))))
    same = [
        int(np.argmax((positions_m(one.out) != positions_m(whole.out)).any(axis=1)))
        for one in (plain, cut)
    ]
    assert same == [1, 61]
    assert "no correction names an ephemeris that is at hand for G02" in whole.err
    assert "no satellite is corrected at 55 of its epochs" in cut.err


def test_corrections_that_cannot_be_used_are_named(leonav, flown, write):
    observations = flown.inputs[0]
    other_day = leonav("replay", observations, *real("SEPT"), *find("receivers/novatel-has.bin"))
    assert "the corrections are not used: none is valid" in other_day.err
    assert "novatel-has.bin covers 2023-08-19" in other_day.err
    precise = leonav("replay", observations, *real("SEPT", "pages", "COD"))
    assert "the corrections are not used: the precise products are better" in precise.err
    few = write("\n".join(map(" ".join, page_rows(2))))
    assert "make no whole set" in leonav("replay", observations, *real("SEPT"), few).err
    assert "add a navigation" in leonav("replay", observations, *real("pages")).err
    rivals = leonav("replay", observations, *real("SEPT", "pages"), *find("receivers/ssr-has*"))
    assert "corrects GPS too, by another service" in rivals.err


def test_pod_takes_the_pages_and_is_surer_with_them(leonav, flown, tmp_path):
    files, sigmas_m = (flown.inputs[0], *real("SEPT")), []
    for pages in ([], real("pages")):
        result = leonav("pod", *files, *pages, "--no-estimate-antenna", "--out", tmp_path / "o.csv")
        rows = np.genfromtxt(tmp_path / "o.csv", delimiter=",", names=True)
        sigmas_m.append(np.linalg.norm([np.median(rows[f"sigma_{axis}_m"]) for axis in "xyz"]))
        score = compare(read_orbit(tmp_path / "o.csv"), read_orbit(flown.truth))
        assert score.position["3d"].rms < 2 * sigmas_m[-1]
        assert ("no precise orbits" in result.err) == (not pages)
    assert sigmas_m[1] < 0.8 * sigmas_m[0]


def test_pages_are_read_as_people_save_them(write, caplog):
    rows = page_rows(60)
    expected = read_e6_pages(write("\n".join(map("\t".join, rows))))[0].records.tobytes()
    by_satellite = [",".join(row).upper() for row in sorted(rows, key=lambda row: row[2])]
    text = "\r\n".join(["week,tow,prn,type,length,page", *by_satellite, "2269,532860,7,6,62,ff"])
    assert read_e6_pages(write("\ufeff" + text))[0].records.tobytes() == expected
    assert f"line {len(rows) + 2}: the line is no E6 page" in caplog.text
    rows[9][5] = rows[9][5][:20] + "0000" + rows[9][5][24:]
    read_e6_pages(write("\n".join(map(" ".join, rows))))
    assert "skipped 1 E6 page with a wrong CRC" in caplog.text


def test_inspect_describes_pages(leonav):
    facts = json.loads(leonav("inspect", *real("pages"), "--json").out)
    facts = facts[0] if isinstance(facts, list) else facts
    assert (facts["messages"], facts["clock_interval_s"]) == (432, 10)
    assert facts["services"] == ["Galileo HAS"]


def novatel_page(row):
    body = struct.pack("<3I", 0, int(row[2]), 0) + bytes.fromhex(row[5])[:58]
    return to_frame(Log.GALCNAVRAWPAGE, body, int(row[0]), int(row[1]))


@pytest.mark.parametrize("numbers", ["0,7,1", "0,7,1,1"])
def test_novatel_s_ascii_pages_give_the_binary_ones_corrections(write, numbers):
    lines = [
        f"GALCNAVRAWPAGEA,COM1,0,50.0,SATTIME,{row[0]},{row[1]}.000,0,0,0;{numbers},{row[5][:116]}"
        for row in page_rows(30)
    ]
    text = "".join(f"#{line}*{checksum(line.encode()):08x}\r\n" for line in lines)
    binary = b"".join(map(novatel_page, page_rows(30)))
    found = [read_product_log(write(one), None)[0].records for one in (text, binary)]
    assert len(found[0]) > 200
    assert found[0].tobytes() == found[1].tobytes()


@pytest.fixture(scope="module")
def novatel_log(flown):
    """With each page before the epoch that follows it."""
    with silenced():
        parts = bursts(flown.inputs[0], *real("SEPT"), model="oem7")
        times_ns = [epoch.time.nanoseconds for epoch in Recording(flown.inputs)]
    for row in reversed(page_rows(1180)):
        place = np.searchsorted(
            times_ns, (START + (int(row[1]) + 1e-3 - START.seconds)).nanoseconds
        )
        parts[place] = novatel_page(row) + parts[place]
    (path := flown.truth.with_name("has.bin")).write_bytes(b"".join(parts))
    return path


def test_a_receiver_s_own_pages_correct_its_log(leonav, novatel_log):
    recording, sources = Recording([novatel_log]), []
    for block in recording.blocks():
        states = recording.ephemerides.states(block.observations, block.times_ns[block.owners])
        sources += np.bincount(block.owners, states["source"] == 3).tolist()
    assert sources[0] == 0
    assert min(sources[10:]) >= 6


@pytest.mark.long
def test_the_flight_build_gives_the_desk_s_orbit_with_has(leonav, novatel_log, exported, tmp_path):
    sources = [exported / "example/with_has.c", *exported.glob("src/*.c")]
    flags = ["-std=c99", "-O1", "-Wall", "-Wextra", "-Werror", "-DLEONAV_MAX_CHANNELS=32"]
    flags += ["-DLEONAV_MAX_STATES=247"]
    words = [program("gcc"), *flags, f"-I{exported}/include", *sources, "-lm", "-o", tmp_path / "a"]
    subprocess.run(words, check=True)
    text = subprocess.check_output([tmp_path / "a"], input=novatel_log.read_bytes()).decode()
    assert int(text.rsplit(",", 1)[1]) >= 6
    ours = positions_m(leonav("replay", novatel_log).out)
    np.testing.assert_allclose(positions_m(text), ours, rtol=0, atol=2e-3)
