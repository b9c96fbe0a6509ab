"""`leonav pod` on simulated flights: integers, and all that can go wrong with an arc."""

import json
import re

import numpy as np
import pytest

from benchmarks import sentinel
from hil import InputError, Orbit, load_config, read_orbit
from hil.simulator import load_scenario, simulate
from leonav_tools.analysis.comparison import compare
from leonav_tools.pod import PodSettings, determine_orbit
from tests.support.real_data import DATA, find

SHORT = {"duration_s": 4 * 3600, "interval_s": 30, "gnss": {"constellations": ["gps"]}}


@pytest.fixture
def simulate_flight(tmp_path):
    def simulate_flight(**changes):
        return simulate(load_scenario("sentinel-6a", SHORT | changes), tmp_path / "flight")

    return simulate_flight


def solve(files, *others, **settings):
    """The result and its errors, which have to lie within the sigmas that it gives."""
    result = determine_orbit(
        [*files.inputs, *others], load_config(files.config), PodSettings(**settings)
    )
    orbit = result.orbit
    states = orbit.positions_m, orbit.velocities_m_s
    score = compare(Orbit(files.truth, orbit.times_ns, *states), read_orbit(files.truth))
    assert (np.abs(score.errors_m) < 0.03 + 5 * orbit.orbital_sigmas_m[score.rows]).all()
    return result, score.position["3d"].rms


def test_the_paper_s_experiment_fixes_nearly_all_and_none_wrongly(tmp_path):
    find(f"{sentinel.FOLDER}/*")
    experiment = sentinel.Experiment(DATA, tmp_path, {"duration_s": 8 * 3600, "interval_s": 30})
    outcome = experiment.run("both", "accelerations")
    assert (outcome.narrow_lanes > 0.9, outcome.wrong) == (True, 0)
    assert outcome.rms_m[1] < min(0.015, 0.75 * outcome.rms_m[0])
    clusters = outcome.result.integers.fixing.narrow
    clusters.cycles[clusters.links[-1][1]] += 1
    assert experiment.count_wrong(outcome.result) > 0


def test_beidou_is_fixed_too_and_the_wrong_pole_of_the_tables_is_noticed(simulate_flight, caplog):
    result, rms_m = solve(simulate_flight(gnss={"constellations": ["gps", "beidou-3"]}))
    assert result.integers.why_float is None
    assert result.arcs.has_narrow_lane[result.arcs.satellites > 200].mean() > 0.7
    assert rms_m < 0.025
    assert "the pole is estimated" in caplog.text  # the simulator's is at zero


def test_l2c_on_half_of_the_satellites_gets_a_receiver_bias_of_its_own(simulate_flight):
    files, lines = simulate_flight(), []
    for line in files.inputs[0].read_text().splitlines():
        if line.startswith("G    8"):
            line = f"G   10{line[6:38]} C2L L2L".ljust(60) + line[60:]
        elif re.match(r"G\d[13579]", line) and line[67:81].strip():
            line = f"{line[:67]:131}{float(line[67:81]) + 3:14.3f}{line[81:99]}"
        lines.append(line + "\n")
    files.inputs[0].write_text("".join(lines))
    result, rms_m = solve(files)
    assert rms_m < 0.03
    is_l2c = result.arcs.satellites % 2 == 1
    assert 0.3 < is_l2c.mean() < 0.7
    assert not result.arcs.has_narrow_lane[is_l2c].any()  # the bias file lacks that signal
    assert result.arcs.has_narrow_lane[~is_l2c].mean() > 0.7


def test_slips_outliers_and_clock_jumps_cost_little(simulate_flight):
    faults = [
        {"kind": "cycle_slip", "per_hour": 20, "cycles": [1, 3]},
        {"kind": "phase_outlier", "per_hour": 20, "cycles": [0.3, 5]},
        {"kind": "code_outlier", "per_hour": 20},
        {"kind": "biased_pass", "per_hour": 1},
        {"kind": "clock_jump", "at_s": [3000, 9000]},
        {"kind": "clock_jump", "at_s": 6000, "code_only": True},
    ]
    result, rms_m = solve(simulate_flight(faults=faults))
    assert rms_m < 0.025
    assert (result.integers.why_float, result.manoeuvres_ns) == (None, [])


def test_the_batch_finds_the_slips_that_the_filter_has_not_reported(simulate_flight, monkeypatch):
    monkeypatch.setattr("leonav_tools.pod.first_pass._keys_of", lambda *_: np.zeros(0, np.int64))
    result, rms_m = solve(
        simulate_flight(faults=[{"kind": "cycle_slip", "per_hour": 10, "cycles": [1, 50]}])
    )
    assert (rms_m < 0.025, result.rejected_share < 0.03) == (True, True)


@pytest.mark.parametrize("stochastic", ["accelerations", "pulses"])
@pytest.mark.parametrize(("speed_m_s", "seconds"), [(0.002, 10), (0.5, 60), (2, 900)])
def test_a_manoeuvre_is_named_and_solved_kinematically(
    simulate_flight, caplog, speed_m_s, seconds, stochastic
):
    files = simulate_flight(
        orbit={"burn_m_s": [0, speed_m_s, 0], "burn_at_s": 7000, "burn_s": seconds}
    )
    result, rms_m = solve(files, stochastic=stochastic)
    [span_ns] = result.manoeuvres_ns
    first_s, last_s = (np.array(span_ns) - result.orbit.times_ns[0]) / 1e9
    assert first_s < 7000 + 5 < last_s < first_s + 3700
    assert "a manoeuvre lies within" in caplog.text
    assert (result.orbit.solved.all(), rms_m < 0.03) == (True, True)


def test_an_announced_one_is_too(simulate_flight, write):
    burns = write(
        "time,dv_radial_m_s,dv_along_m_s,dv_cross_m_s\n2024-01-11T01:00:30,0,1e-6,0\n", "b.csv"
    )
    assert len(solve(simulate_flight(), burns)[0].manoeuvres_ns) == 1


@pytest.mark.parametrize(
    ("seconds", "burn_m_s", "fate"),
    [(1500, 0, "the orbit model bridges it"), (1500, 0.05, "has a hole"), (12000, 0, "has a hole")],
)
def test_a_gap_is_named_and_bridged_only_if_it_can_be(
    simulate_flight, caplog, seconds, burn_m_s, fate
):
    outage = {"kind": "outage", "at_s": 6000, "duration_s": seconds}
    burn = {"burn_m_s": [0, burn_m_s, 0], "burn_at_s": 6400}
    result, _ = solve(simulate_flight(faults=[outage], orbit=burn, duration_s=12000 + seconds))
    assert re.search(f"a gap from 2024-01-11T01:39:30 to .*{fate}", caplog.text)
    assert result.orbit.propagated.any() == ("bridges" in fate)


def test_one_frequency_is_found_by_itself_and_a_tumbling_antenna_in_the_body_frame(simulate_flight):
    files = simulate_flight(receiver={"frequencies": 1})
    result, rms_m = solve(files)
    assert (result.observable, rms_m < 0.1) == ("graphic", True)
    assert "two frequencies" in result.integers.why_float
    assert list(result.pattern.bands) == ["G01"]
    files = simulate_flight(
        attitude={"mode": "tumbling", "tumble_deg_s": 0.1}, antenna={"cn0_dbhz": [50, 45, 40]}
    )
    files.config.write_text(
        files.config.read_text().replace("[0.9, 0.0, -1.1]", "[0.87, 0.04, -1.1]")
    )
    np.testing.assert_allclose(solve(files)[0].antenna_m[0], [0.9, 0, -1.1], rtol=0, atol=0.01)


def test_too_little_data_is_refused_and_a_wrong_attitude_named(simulate_flight, caplog):
    with pytest.raises(InputError, match="too little data: 10 minutes"):
        solve(simulate_flight(duration_s=600))
    files = simulate_flight(attitude={"mode": "sun-pointing"}, antenna={"cn0_dbhz": [50, 45, 40]})
    files.config.write_text("antenna_offset_m = [1.1, 0.9, 0]")
    determine_orbit(files.inputs, load_config(files.config))
    assert re.search(r"the attitude is wrong, and the orbit off by about [1-3]\.", caplog.text)


def test_the_command_writes_an_orbit_a_summary_and_a_report(simulate_flight, leonav, tmp_path):
    files, (orbit, page) = simulate_flight(), (tmp_path / "orbit.csv", tmp_path / "pod.html")
    words = "pod", *files.inputs, "--config", files.config, "--out", orbit
    result = leonav(*words, "--report", page, "--reference", files.truth)
    assert (result.status, result.out) == (0, "")
    assert re.search(r"fixed, over 30 minutes: (9\d|100)\.\d % of the wide lanes", result.err)
    figures = json.loads(re.search(r'json">(.*?)</script>', page.read_text())[1])
    assert set(figures) == {"errors", "residuals", "angles", "rates", "fractions", "steering"}
    assert 'class="badge">simulated' in page.read_text()
    found = json.loads(leonav("compare", orbit, files.truth, "--json").out)
    assert 0 < found["oure_m"] < found["3d"]["rms_m"] < 0.025
    written = read_orbit(orbit)
    assert np.isfinite([written.positions_m, written.velocities_m_s]).all()
    result = leonav(*words, "--no-fix", "--mode", "kinematic", "--report", page)
    assert "float: fixing is switched off" in result.err

    before = orbit.read_text()
    for extra, cause in (("--spacing 5", "from 60 to 1800"), ("--sigma nan", "must be from")):
        result = leonav(*words, *extra.split())
        assert (result.status, cause in result.err) == (1, True)
    result = leonav("pod", *files.inputs[:-1], "--fix", "--out", orbit)
    assert (result.status, "--fix: no file gives phase biases" in result.err) == (1, True)
    assert orbit.read_text() == before


def test_biases_of_each_band_s_own_antenna_get_the_difference_of_the_two(simulate_flight):
    """The bands of every other satellite are moved 0.1 m apart, keeping their combination."""
    files = simulate_flight()
    antennas, biases = files.inputs[4:6]
    biases.write_text(biases.read_text().replace("-BIAS/DESC", " APC_MODEL   IGS20\n-BIAS/DESC"))
    plain = solve(files)[0].integers.fixing.wide_cycles
    lines, shifts_mm = (
        antennas.read_text().splitlines(),
        iter([100 * 1.5457, 100 * 2.5457, 0, 0] * 99),
    )
    for row, line in enumerate(lines):
        if "NORTH / EAST / UP" in line:
            lines[row] = f"{line[:20]}{float(line[20:30]) + next(shifts_mm):10.2f}{line[30:]}"
    antennas.write_text("\n".join(lines) + "\n")
    changes = solve(files)[0].integers.fixing.wide_cycles - plain
    assert np.ptp(changes[plain != 0]) == pytest.approx(
        0.1 * 2 * 1575.42 * 1227.6 / 2803.02 / 299.792, abs=0.02
    )


@pytest.mark.long
def test_weak_data_still_loosen_a_force_model_that_is_wrong(tmp_path):
    """The tables' pole is not the simulator's, by too little for these data to prove it."""
    scenario = load_scenario("cubesat-tumbling", {"duration_s": 14400, "interval_s": 10})
    result, rms_m = solve(simulate(scenario, tmp_path), estimate_pattern=False)
    assert (rms_m < 1.0, result.steering.sigmas[2] > 1e-7) == (True, True)
