"""The pattern of the receiver's antenna: read from ANTEX, estimated, and written."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest

from hil import Orbit, load_config, read_orbit
from hil.formats.readers.antex import read_receiver_antennas
from hil.formats.writers.antex import write_receiver_antenna
from hil.formats.writers.output_file import replacing
from hil.simulator import load_scenario, simulate
from leonav_tools.analysis.comparison import compare
from leonav_tools.pod import PodSettings, determine_orbit
from onboard.ephemerides.antennas import PhaseCentre

SHORT = {"duration_s": 3 * 3600, "interval_s": 60, "gnss": {"constellations": ["gps"]}}
ANGLES_DEG, AZIMUTHS_DEG = np.arange(0, 91, 5.0), np.arange(0, 361, 5.0)
BOTH = ("G01", "G02")


@pytest.fixture(scope="module")
def flight(tmp_path_factory):
    return simulate(load_scenario("sentinel-6a", SHORT), tmp_path_factory.mktemp("flight"))


@pytest.fixture
def antex(tmp_path):
    def antex(name, bands):
        with replacing(path := tmp_path / "given.atx") as output:
            write_receiver_antenna(output, name, bands, [])
        return path

    return antex


def flat(*offset_m):
    return PhaseCentre(np.array(offset_m, float), ANGLES_DEG, 0 * ANGLES_DEG)


def errors_m(flight, *files, **settings):
    settings = PodSettings(fix=False, estimate_antenna=False, estimate_pattern=False, **settings)
    orbit = determine_orbit([*flight.inputs, *files], load_config(flight.config), settings).orbit
    return compare(Orbit.of(orbit), read_orbit(flight.truth)).errors_m


def test_an_antex_offset_acts_north_east_and_up_and_in_the_bands_combination(flight, antex):
    """The antenna is said to be where it is not, which moves a kinematic orbit the other way."""
    plain_m = errors_m(flight, mode="kinematic")
    path = antex("PATCH NONE", {"G01": flat(0.1, 0.2, 0.3), "G02": flat(0.1, 0.2, 0.2)})
    up_m = 0.3 + 1.5457 * 0.1
    for azimuth_deg, ahead_m, right_m in ((0, 0.1, 0.2), (90, -0.2, 0.1)):
        settings = {"antenna_type": "PATCH", "antenna_azimuth_deg": azimuth_deg}
        moves_m = np.median(errors_m(flight, path, mode="kinematic", **settings) - plain_m, axis=0)
        assert moves_m == pytest.approx([-up_m, -ahead_m, right_m], abs=0.003)


def test_bands_whose_phase_centres_lie_apart_get_the_difference_in_their_wide_lanes(flight, antex):
    """The first is raised 0.1 m less than the second, which keeps their combination in place."""
    path = antex("PATCH", {"G01": flat(0, 0, 0.15457), "G02": flat(0, 0, 0.25457)})
    config, kinematic = load_config(flight.config), PodSettings(mode="kinematic")
    plain = determine_orbit(flight.inputs, config, kinematic)
    apart = determine_orbit(
        [*flight.inputs, path], config, replace(kinematic, antenna_type="PATCH")
    )
    changes = apart.integers.fixing.wide_cycles - plain.integers.fixing.wide_cycles
    arcs, phases, heights = plain.arcs, plain.phases, []
    for satellite, first_ns, length_s in zip(
        arcs.satellites, arcs.first_times_ns, arcs.lengths_s, strict=True
    ):
        ages_s = (phases.times_ns - first_ns) / 1e9
        own = (phases.satellites == satellite) & (ages_s >= 0) & (ages_s <= length_s)
        heights.append(np.cos(phases.off_boresight_rad[own]).mean())
    # The mean heights are not weighted as the wide lanes are, so the slope agrees roughly.
    per_metre = 2 * 1575.42 * 1227.6 / 2803.02 / 299.792
    assert np.polyfit(heights, changes[arcs.numbers], 1)[0] == pytest.approx(
        -0.1 * per_metre, rel=0.4
    )


@pytest.mark.long
def test_a_wrong_pattern_is_estimated_away_and_the_written_one_serves_a_later_run(
    flight, antex, leonav, tmp_path
):
    lobes = np.outer(np.cos(np.radians(3 * AZIMUTHS_DEG)), np.sin(np.radians(ANGLES_DEG)) ** 2)
    wrong = PhaseCentre.of_grid(np.zeros(3), ANGLES_DEG, 0.04 * lobes)
    given, written = antex("PATCH NONE", dict.fromkeys(BOTH, wrong)), tmp_path / "written.atx"

    def pod(path, *options):
        words = "--config", flight.config, "--antenna-type", "PATCH NONE", "--no-fix", "--json"
        words += "--out", tmp_path / "orbit.sp3", "--reference", flight.truth
        return json.loads(leonav("pod", *flight.inputs, path, *words, *options).out)

    held, learnt = pod(given, "--no-estimate-pattern"), pod(given, "--write-pattern", written)
    later = pod(written, "--no-estimate-pattern")
    assert later["pattern"]["file"] == str(written)
    for found in (learnt, later):
        assert found["phase_rms_m"] < 0.5 * held["phase_rms_m"]
        assert found["reference"]["rms_m"]["3d"] < min(0.03, held["reference"]["rms_m"]["3d"])
    left = read_receiver_antennas(written, ["PATCH NONE"])["PATCH NONE"].bands["G02"]
    assert left.azimuth_pattern_m[:, :16].std() < 0.6 * wrong.azimuth_pattern_m[:, :16].std()
    assert "PATCH           NONE" in written.read_text()


def test_another_type_is_pointed_out_and_a_missing_band_refused(flight, antex, leonav, tmp_path):
    words = "pod", *flight.inputs, "--out", tmp_path / "orbit.sp3", "--mode", "kinematic"
    path = antex("PATCH", {"G01": flat(0, 0, 0)})
    assert re.search("it has 'PATCH', but .* --antenna-type", leonav("pod", path, *words[1:]).err)
    result = leonav("pod", path, *words[1:], "--antenna-type", "PATCH")
    assert (result.status, "lacks a band" in result.err) == (1, True)
    result = leonav(*words, "--antenna-type", "HELIX")
    assert (result.status, "no ANTEX file has the antenna 'HELIX'" in result.err) == (1, True)
    result = leonav(*words, "--write-pattern", tmp_path / "new.atx")
    assert (result.status, "without --mode kinematic" in result.err) == (1, True)
    assert not (tmp_path / "new.atx").exists()


def test_a_written_antenna_is_read_back(antex):
    grid_m = np.random.default_rng(0).uniform(-2, 2, (len(AZIMUTHS_DEG), len(ANGLES_DEG)))
    centre = PhaseCentre.of_grid(np.array([0.001, -0.002, 0.4]), ANGLES_DEG, grid_m)
    path = antex("A LONG NAME", {"G01": centre, "G02": replace(centre, offset_m=np.zeros(3))})
    read = read_receiver_antennas(path, ["A LONG NAME"])["A LONG NAME"].bands["G01"]
    for name, value in vars(centre).items():
        np.testing.assert_allclose(getattr(read, name), value, 0, 6e-6)
