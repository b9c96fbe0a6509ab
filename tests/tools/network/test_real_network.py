"""`leonav network`, `compare` and `laser` on 13 February 2016."""

import gzip
import json
from dataclasses import replace

import numpy as np
import pytest

from hil.formats.readers.clocks import read_clocks
from hil.formats.readers.kinds import Kind
from hil.formats.readers.sp3 import read_sp3
from hil.formats.writers import sp3
from hil.inputs.file_lists import sort_by_kind
from leonav_tools.analysis.constellations import compare_constellations, nodes_of
from leonav_tools.models.earth import Earth
from leonav_tools.network import NetworkSettings, determine_orbits
from leonav_tools.network.initial_orbits import fit_initial_orbits
from onboard import GpsTime
from onboard.ephemerides.nodes import sort_keys
from onboard.satellites import satellite_name
from tests.support.real_data import find

INPUTS = ("network*/*.Z", "network*/*.snx.gz", "models/igs14*")
YESTERDAY, TODAY = "network*/esa18835*", "network*/esa18836*"


@pytest.mark.long
def test_thirteen_stations_give_gps_and_glonass_orbits_and_clocks(leonav, tmp_path):
    [reference] = find(TODAY)
    result = leonav("network", *find(*INPUTS, YESTERDAY), "--out", tmp_path)
    assert result.status == 0
    # Some receivers log another satellite as R17, thousands of kilometres off.
    assert "too few stations see them at once: R17" in result.err
    assert "for lack of an orbit to start from: G04" in result.err
    classes = json.loads(leonav("compare", tmp_path / "orbits.sp3", reference, "--json").out)[
        "classes"
    ]
    assert (classes["GPS MEO"]["satellites"], classes["GPS MEO"]["median_3d_m"] < 0.125) == (
        31,
        True,
    )
    assert classes["GLONASS MEO"]["median_3d_m"] < 0.18
    summary = json.loads((tmp_path / "summary.json").read_text())
    gps = [one for one in summary["satellites"].values() if one["class"] == "GPS MEO"]
    sigma_m = np.median([one["sigma_m"] for one in gps])
    [(system, doubles)] = summary["double_differences"].items()
    assert (system, 0.5 < doubles["fixed"] / doubles["count"] < 1) == ("GPS", True)
    assert "double differences fixed" in result.err
    assert sigma_m < classes["GPS MEO"]["median_3d_m"] < 2.5 * sigma_m
    assert "ODOP" in (tmp_path / "report.html").read_text()

    ours, theirs = read_clocks(tmp_path / "clocks.clk").clocks, read_sp3(reference).clocks
    keys = [sort_keys(one.satellites, one.times_ns) for one in (ours, theirs)]
    _, own, other = np.intersect1d(*keys, return_indices=True)
    departures_m = (ours.values[own] - theirs.values[other])[ours.satellites[own] < 100]
    assert np.percentile(np.abs(departures_m), 90) < 3


@pytest.mark.long
def test_starting_orbits_moved_by_100_m_give_the_same_result(tmp_path):
    [path] = find(YESTERDAY)
    file, random = read_sp3(path), np.random.default_rng(0)
    shifts_km, lines = (
        random.normal(size=(100, 3)),
        gzip.decompress(path.read_bytes()).decode().splitlines(),
    )
    shifts_km *= 0.1 / np.linalg.norm(shifts_km, axis=1, keepdims=True)
    for row, line in enumerate(lines):
        if line.startswith("PG"):
            moved_km = np.array(line[4:46].split(), float) + shifts_km[int(line[2:4])]
            lines[row] = line[:4] + "".join(f"{one:14.6f}" for one in moved_km) + line[46:]
    (moved := tmp_path / "moved.sp3").write_text("\n".join(lines) + "\n")
    assert np.abs(read_sp3(moved).orbits.values - file.orbits.values).max() > 90
    first, second = (
        determine_orbits([*find(*INPUTS), start], NetworkSettings(systems="G", interval_s=600))
        for start in (path, moved)
    )
    assert np.abs(first.positions_m - second.positions_m).max() < 0.01


def test_broadcast_ephemerides_give_orbits_and_clocks_to_start_from():
    files = sort_by_kind(find("ground/ESBC*", "ground/GRG*"))
    final, first_ns = (
        read_sp3(files[Kind.SP3][-1]),
        GpsTime.from_iso("2020-06-25T00:00:00").nanoseconds,
    )
    orbits, clocks = (one.where(one.times_ns == first_ns) for one in (final.orbits, final.clocks))
    start = fit_initial_orbits(
        {Kind.NAVIGATION: files[Kind.NAVIGATION]},
        orbits.satellites,
        first_ns,
        first_ns + 86_400 * 10**9,
    )
    fixed_m = start.states[:, :3] @ Earth(first_ns, 1).rotations(np.zeros(1))[0].T
    departures_m = np.linalg.norm(
        fixed_m - orbits.values[np.isin(orbits.satellites, start.numbers)], axis=1
    )
    assert (len(start.numbers) > 45, np.median(departures_m) < 5) == (True, True)
    assert (
        np.median(
            np.abs(start.clocks[:, 0] - clocks.values[np.isin(clocks.satellites, start.numbers)])
        )
        < 3
    )


def test_a_helmert_fit_finds_a_shift_a_turn_and_a_scale(leonav, tmp_path):
    [path] = find(TODAY)
    orbits, shift_m, turn_rad = read_sp3(path).orbits, [0.1, -0.2, 0.3], [1e-8, 2e-8, -3e-8]
    moved = replace(
        orbits, values=orbits.values * (1 + 4e-9) + shift_m + np.cross(turn_rad, orbits.values)
    )
    found = compare_constellations(moved, orbits, path, helmert=True)
    np.testing.assert_allclose(found.helmert, [*shift_m, *turn_rad, 4e-9], rtol=1e-4)
    assert max(one.rms_m[3] for one in found.satellites) < 1e-4

    numbers, times_ns = np.unique(orbits.satellites), np.unique(orbits.times_ns)
    higher_m = orbits.values * (1 + 0.25 / np.linalg.norm(orbits.values, axis=1, keepdims=True))
    table_m = higher_m.reshape(len(numbers), len(times_ns), 3)
    half = compare_constellations(nodes_of(numbers, times_ns, table_m), orbits, path, 43_200)
    assert (half.satellites[0].count, half.classes[0].rms_m) == (
        48,
        pytest.approx((0.25, 0, 0, 0.25), abs=1e-6),
    )
    names = list(map(satellite_name, numbers))
    (high := tmp_path / "high.sp3").write_text(
        sp3.whole_file(times_ns, names, table_m.swapaxes(0, 1), None, [])
    )
    assert "GLONASS MEO 24 0.250 0.000 0.000 0.250" in " ".join(
        leonav("compare", high, path).out.split()
    )
    assert "ppb" in leonav("compare", high, path, "--helmert").out
    assert (
        "shares no satellite and time"
        in leonav("compare", high, *find(YESTERDAY), "--skip", 60).err
    )


@pytest.mark.parametrize(
    ("patterns", "options", "cause"),
    [
        (INPUTS, "", "no file gives orbits to start from"),
        (("network*/b*.Z", YESTERDAY), "", "too little data: 3 stations"),
        (("network*/[bs]*.Z", YESTERDAY), "", "add a SINEX file"),
        (("network*/[bs]*.Z", YESTERDAY), "--start 2016-02-13T22:00:00", "2.0 h in the arc"),
        (("network*/[bs]*.Z", "sentinel*/*ORB*"), "", "no file has the tracked satellites"),
        (INPUTS, "--systems GX", "letters of GECR"),
        (INPUTS, "--start noon", "is not a time"),
    ],
)
def test_what_cannot_give_orbits_is_refused_with_its_cause(
    leonav, tmp_path, patterns, options, cause
):
    result = leonav("network", *find(*patterns), "--out", tmp_path, *options.split())
    assert (result.status, cause in result.err, list(tmp_path.iterdir())) == (1, True, []), (
        result.err
    )
