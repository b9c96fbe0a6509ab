"""Small versions of the two papers' experiments, and what can go wrong in a network."""

import json
import re
import tomllib
from contextlib import nullcontext
from types import SimpleNamespace

import numpy as np
import pytest

from hil import InputError, read_orbit
from hil.formats.readers.sp3 import read_sp3
from hil.formats.writers.output_file import replacing
from hil.formats.writers.sinex import write_sinex
from leonav_tools.analysis.comparison import compare
from leonav_tools.analysis.constellations import compare_constellations, nodes_of
from leonav_tools.cli.network import _LEO_MARK
from leonav_tools.models.sites import Sites
from leonav_tools.network import NetworkSettings, determine_orbits
from leonav_tools.network.leos import antenna_offset_m
from leonav_tools.network.simulation import NetworkScenario, load_network, signals, simulate_network
from leonav_tools.network.simulation import folder as simulation
from onboard import GpsTime
from tests.support.files import labelled, usual_header
from tests.support.manual import section

SMALL = {
    "duration_s": 43_200,
    "constellations": ["gps"],
    "stations": {"count": 20},
    "leos": {"count": 0},
}
# The papers' gains are those of geometry, which force errors of a real size would hide.
GOOD_FORCES = {"unmodelled_m_s2": 1e-10}
IN_THIS_PROCESS = SimpleNamespace(map=lambda work, items, progress: [*map(work, items)])


def errors_m(result, truth):
    orbits = nodes_of(result.numbers, result.times_ns, result.positions_m)
    found = compare_constellations(orbits, truth, None)
    return {one.name: one.rms_m[3] for one in found.classes}


def solve(files, without="?", **settings):
    inputs = [path for path in files.inputs if not path.name.startswith(without)]
    result = determine_orbits(inputs, NetworkSettings(**settings))
    return result, errors_m(result, read_sp3(files.truth).orbits)


@pytest.mark.long
def test_low_orbiters_improve_gps_and_geostationary_orbits_and_get_their_own(leonav, tmp_path):
    changes = {"constellations": ["gps", "beidou-2"], "leos": {"count": 6, "planes": 3}}
    files = simulate_network(load_network("leo-augmented", SMALL | GOOD_FORCES | changes), tmp_path)
    alone, earlier = solve(files, "L", interval_s=600, fix=False)[1], tmp_path / "leos"
    earlier.mkdir()
    (earlier / "stale.sp3").write_text(f"/* {_LEO_MARK}")
    (earlier / "foreign.sp3").write_text("/* another program's")
    words = "network", *files.inputs, "--out", tmp_path, "--reference", files.truth, "--json"
    found = json.loads(leonav(*words, "--interval", 600, "--no-fix").out)
    classes = {name: one["rms_m"]["3d"] for name, one in found["reference"]["classes"].items()}
    assert (found["stations"], found["leos"], len(classes)) == (20, 6, 4)
    assert classes["GPS MEO"] < 0.6 * alone["GPS MEO"] < 0.1
    assert classes["BeiDou GEO"] < 0.4 * alone["BeiDou GEO"]
    assert [path.stem for path in earlier.glob("[a-z]*")] == ["foreign"]
    orbits = (read_orbit(tmp_path / folder / "L003.sp3") for folder in ("leos", "truth"))
    assert compare(*orbits).position["3d"].rms < 0.05
    assert 'class="badge">simulated' in (tmp_path / "report.html").read_text()


@pytest.mark.long
def test_a_low_orbiter_s_antenna_comes_from_its_header_unless_one_is_given(write):
    placed = labelled(f"{0.9:14.4f}{0.2:14.4f}{-1.1:14.4f}", "ANTENNA: DELTA X/Y/Z")
    path = write(usual_header(extra=placed))
    assert antenna_offset_m(path, NetworkSettings()).tolist() == [1.1, 0.9, -0.2]
    given = NetworkSettings(leo_antenna_offset_m=(0.4, 0, 0))
    assert antenna_offset_m(path, given).tolist() == [0.4, 0, 0]


@pytest.mark.long
def test_regional_stations_and_gps_improve_beidou_s_overlaps(tmp_path):
    changes = {"duration_s": 86_400, "stations": {"count": 24, "regional_count": 8}}
    files, found = (
        simulate_network(load_network("beidou-network", GOOD_FORCES | changes), tmp_path),
        [],
    )
    for without, systems in (("?", "GC"), ("R", "GC"), ("?", "C")):
        early, late = (
            solve(
                files,
                without,
                systems=systems,
                start=GpsTime.from_iso(start),
                hours=16,
                fix=False,
                interval_s=600,
            )[0]
            for start in ("2024-01-11T00:00:00", "2024-01-11T08:00:00")
        )
        overlap_m = errors_m(early, nodes_of(late.numbers, late.times_ns, late.positions_m))
        found.append((overlap_m["BeiDou IGSO"], np.nanmean(early.dilutions[early.numbers == 206])))
    (joint_m, joint_odop), (global_m, global_odop), (single_m, _) = found
    assert joint_m < min(global_m, single_m)
    assert joint_odop < global_odop


@pytest.mark.long
def test_unflagged_slips_are_found_at_300_s_and_at_30_s(tmp_path):
    for interval_s in (300, 30):
        stations = {"count": 20, "slips_per_day": 10}
        scenario = load_network(
            "leo-augmented", SMALL | {"interval_s": interval_s, "stations": stations}
        )
        result, found = solve(simulate_network(scenario, tmp_path))
        assert (found["GPS MEO"] < 0.12, result.phase_rms_m < 0.012) == (True, True)


@pytest.mark.long
def test_fixing_improves_three_systems_and_glonass_stays_float(tmp_path):
    changes = {"constellations": load_network("leo-augmented").constellations}
    files = simulate_network(load_network("leo-augmented", SMALL | changes), tmp_path)
    (result, fixed_m), (unfixed, float_m) = (solve(files, fix=one) for one in (True, False))
    assert [one.system for one in result.ambiguities] == ["GPS", "Galileo", "BeiDou"]
    assert min(one.fixed / one.count for one in result.ambiguities) > 0.5
    assert (unfixed.ambiguities, fixed_m["GLONASS MEO"] < 0.15) == ((), True)
    assert all(fixed_m[f"{one} MEO"] < 0.7 * float_m[f"{one} MEO"] for one in ("GPS", "Galileo"))


@pytest.mark.long
def test_phases_that_hold_no_whole_cycles_stay_float_with_a_warning(tmp_path, monkeypatch, caplog):
    measure = signals.measure

    def measure_with_fractions(scenario, fleet, receiver, random):
        found = measure(scenario, fleet, receiver, random)
        found.values[..., 1] += random.random(100)[found.satellites, None]  # in both phases alike
        return found

    monkeypatch.setattr(signals, "measure", measure_with_fractions)
    monkeypatch.setattr(simulation, "open_workers", lambda: nullcontext(IN_THIS_PROCESS))
    result, found = solve(simulate_network(load_network("leo-augmented", SMALL), tmp_path))
    assert "the ambiguities of GPS stay float" in caplog.text
    assert (result.ambiguities[0].fixed, found["GPS MEO"] < 0.15) == (0, True)


def test_a_station_without_a_velocity_moves_as_its_neighbours_do(tmp_path):
    markers_m = {f"S00{index}": np.array([6.378e6, 1e5 * index, 0]) for index in range(5)}
    paths, year_ns = [tmp_path / "early.snx", tmp_path / "late.snx"], 31_557_600 * 10**9
    moved_m = {name: one + np.array([0, 0.2, 0.1]) for name, one in markers_m.items()}
    moved_m["S002"] += 1  # by an earthquake
    del markers_m["S000"]
    for path, stations_m, years in zip(paths, (markers_m, moved_m), (30, 40), strict=True):
        with replacing(path) as output:
            write_sinex(output, stations_m, 0.001, years * year_ns, "")
    position_m, sigma_m = Sites(paths).position("S000", 36 * year_ns)
    assert position_m == pytest.approx([6.378e6, 0.12, 0.06], abs=1e-3)
    assert sigma_m < 0.02 < 0.1 < Sites(paths[1:]).position("S000", 36 * year_ns)[1]


def test_a_manoeuvre_a_broken_log_and_an_unknown_station_are_named(tmp_path, monkeypatch, caplog):
    propagate = simulation.propagate_gnss

    def propagate_with_burn(scenario, world, planet, seconds):
        numbers, positions_m, flags = propagate(scenario, world, planet, seconds)
        positions_m[numbers == 7] *= 1 + 1e-2 * (seconds[:, None] - 20_000).clip(0) / 2.66e7
        return numbers, positions_m, flags

    monkeypatch.setattr(simulation, "propagate_gnss", propagate_with_burn)
    files = simulate_network(load_network("leo-augmented", SMALL), tmp_path)
    log, sinex = tmp_path / "inputs/S005.rnx", tmp_path / "inputs/stations.snx"
    log.write_text(log.read_text().replace("C2W L2W", "C7X L7X"))
    sinex.write_text(sinex.read_text().replace("S009", "ELSE"))
    loading = tmp_path / "inputs/loading.blq"
    loading.write_text(loading.read_text().replace("S011", "ELSE").replace("S012", "s012_gps"))
    result, found = solve(files)
    assert "no BLQ file has S011;" in caplog.text
    assert re.search("as after a manoeuvre: G07", caplog.text)
    assert re.search("S005.rnx: it has no code and phase on two frequencies", caplog.text)
    assert "no SINEX file has S009" in caplog.text
    assert (7 in result.numbers, len(result.numbers), found["GPS MEO"] < 0.15) == (False, 30, True)


def test_the_simulation_repeats_itself_and_replaces_only_its_own_files(leonav, write, tmp_path):
    scenario, out = (
        write("duration_s = 3600\n[stations]\ncount = 4\n", "small.toml"),
        tmp_path / "net",
    )
    texts = []
    for _ in range(2):
        assert "4 stations and 0 LEOs" in leonav("simulate", scenario, "--out", out).err
        texts.append((out / "inputs/S002.rnx").read_text().partition("END OF HEADER")[2])
    assert texts[0] == texts[1]
    (out / "inputs/mine.txt").write_text("mine")
    assert "would be lost" in leonav("simulate", scenario, "--out", out).err
    assert (out / "inputs/S002.rnx").exists()
    with pytest.raises(
        InputError, match=r"no setting 'planes' in stations; it belongs under \[leos"
    ):
        load_network(scenario, {"stations": {"planes": 3}})
    assert "this is a network" in leonav("campaign", "leo-augmented", "--runs", 1, "--out", out).err


def test_every_setting_is_listed_with_its_default():
    table = section("simulation", "Networks")
    listed = dict(re.findall(r"(?m)^\| `([\w.]+)` \| `(.*?)` \|", table))
    settings = tomllib.loads("".join(f"{name} = {text}\n" for name, text in listed.items()))
    assert (
        NetworkScenario.model_validate(settings).model_dump(exclude_unset=True)
        == NetworkScenario().model_dump()
    )
