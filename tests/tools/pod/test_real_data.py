"""`leonav pod` on the GRACE days and on a ground station."""

import json

import numpy as np
import pytest

from hil import read_orbit
from tests.support.real_data import DAYS, find

ESBC = ["ground/ESBC*crx*", "ground/GRG*", "models/igs14*"]


@pytest.fixture
def pod(leonav, tmp_path):
    def run(patterns, *options):
        result = leonav(
            "pod", *find(*patterns), "--out", tmp_path / "orbit.sp3", "--json", *options
        )
        assert result.status == 0, result.err
        return json.loads(result.out)

    return run


def summary_of(pod, day, *options):
    reference = find(*DAYS[day])[0].with_name("reference.sp3")
    return pod(DAYS[day], "--reference", reference, *options)


@pytest.mark.parametrize(("day", "aim_m"), [("grace-a", 0.028), ("grace-b", 0.035)])
def test_two_frequencies_give_centimetres_and_the_same_antenna_on_both_twins(
    pod, tmp_path, day, aim_m
):
    found = summary_of(pod, day, "--antenna-offset", "0.45,0,0")
    assert found["reference"]["rms_m"]["3d"] < aim_m
    assert found["reference"]["rms_m"]["3d"] < 2.5 * np.linalg.norm(found["sigma_m"])
    assert found["phase_rms_m"] < 0.012
    assert (found["solved"], found["manoeuvres"]) == (found["epochs"], [])
    assert found["antenna"]["offset_m"][0] == pytest.approx(0.405, abs=0.01)
    assert 0 < found["turning_phases"] < 0.05 * found["phases"]
    assert "no file gives phase biases" in found["why_float"]
    assert np.isfinite(read_orbit(tmp_path / "orbit.sp3").velocities_m_s).all()


@pytest.mark.parametrize("day", ["grace-a", "grace-b"])
@pytest.mark.long
def test_graphic_alone_gives_eight_centimetres(pod, day):
    found = summary_of(pod, day, "--antenna-offset", "0.45,0,0", "--observable", "graphic")
    assert found["reference"]["rms_m"]["3d"] < 0.08


@pytest.mark.parametrize("products", [["grace-fo*/igs*"], []])
def test_a_log_of_codes_alone_is_fitted_better_than_the_filter_does(pod, tmp_path, products):
    (reference,), page = find("grace-fo*/reference.csv"), tmp_path / "pod.html"
    patterns = ["grace-fo*/obs.rnx", "grace-fo*/brdc*", *products]
    found = pod(patterns, "--reference", reference, "--report", page)
    assert (found["observable"], found["phases"], found["phase_rms_m"]) == ("code", 0, None)
    assert found["solved"] >= 199
    assert found["reference"]["rms_m"]["3d"] < 0.42  # the dynamic filter has 0.55 and 0.61 m
    assert "from codes alone" in page.read_text()


@pytest.mark.parametrize(
    ("options", "largest_m"),
    [
        ("", 0.05),
        ("--stochastic pulses", 0.05),
        ("--mode kinematic --antenna-offset 0.405,0,0", 0.05),
    ],
)
def test_an_unknown_antenna_pulses_and_a_kinematic_orbit_do_as_well(pod, options, largest_m):
    assert summary_of(pod, "grace-a", *options.split())["reference"]["rms_m"]["3d"] < largest_m


def test_broadcast_ephemerides_still_beat_the_filter(pod):
    assert (
        summary_of(pod, "grace-a-broadcast", "--antenna-offset", "0.45,0,0")["reference"]["rms_m"][
            "3d"
        ]
        < 0.37
    )


def test_an_offset_that_is_held_and_wrong_is_pointed_out(leonav, tmp_path):
    options = "--antenna-offset", "0.25,0,0", "--no-estimate-antenna", "--out", tmp_path / "a.csv"
    assert "the antenna is +0.15 m radially" in leonav("pod", *find(*DAYS["grace-a"]), *options).err


@pytest.mark.long
def test_a_station_s_ambiguities_are_fixed_with_integer_clocks(pod):
    found = pod(ESBC)
    rates = found["fix_rates"]["over 30 minutes"]
    assert (found["kind"], found["fixed"], rates["arcs"] > 80) == ("static", True, True)
    assert rates["wide_lane"] >= 0.97
    assert rates["narrow_lane"] >= 0.93
    # The header's position is in ETRS89, which the plate has carried 0.8 m from the ITRF.
    assert (
        np.linalg.norm(np.subtract(found["position_m"], [3582105.291, 532589.731, 5232754.805])) < 1
    )


def test_biases_that_do_not_go_with_the_clocks_leave_it_float(pod, monkeypatch):
    random = np.random.default_rng(0)
    wrong = dict(enumerate(random.uniform(-1, 1, 200)))
    monkeypatch.setattr("hil.formats.readers.clocks._read_wide_lanes", lambda lines: wrong)
    assert "not whole" in pod(ESBC, "--interval", 120)["why_float"]
