"""The ground tools' physics, against brahe, the IERS's own example, and real orbits."""

from dataclasses import replace
from importlib import resources

import brahe
import numpy as np
import pytest
from scipy.integrate import solve_ivp

from generators import ocean_tides
from hil import InputError, read_orbit
from hil.formats.readers.icgem import read_icgem
from hil.formats.readers.ocean_tides import read_ocean_tides
from leonav_tools.analysis.comparison import projection_factors
from leonav_tools.models.earth import Earth
from leonav_tools.models.gravitation import Gravitation, gradients
from leonav_tools.models.shooting import shoot
from leonav_tools.models.station import Site
from leonav_tools.models.tides import built_in_ocean_tides
from leonav_tools.pod import PodSettings
from onboard import GpsTime
from onboard.gravity import FIELD_GM_M3_S2, field_accelerations, field_coefficients
from tests.support.files import icgem
from tests.support.orbit_fit import fit_rms_m
from tests.support.real_data import find

START = GpsTime.from_iso("2024-01-11T00:00:00")
POLE = np.array([[0.0, 0.0, 1.0]])
STATE = np.array([4e6, 3e6, 4.6e6, -5.2e3, -1.1e3, 5.3e3])


def sentinel():
    orbit = read_orbit(*find("sentinel*/S6A*"))
    day = slice(720, 720 + 8641)
    return replace(orbit, times_ns=orbit.times_ns[day], positions_m=orbit.positions_m[day])


@pytest.mark.parametrize("stochastic", ["accelerations", "pulses"])
def test_the_force_model_fits_a_real_day_of_sentinel_6a_to_millimetres(stochastic):
    settings, ocean = PodSettings(stochastic=stochastic), built_in_ocean_tides()
    still = replace(ocean, amplitudes=0 * ocean.amplitudes[:, :, :3, :, :3])
    built_in, without = (fit_rms_m(sentinel(), settings, ocean=one) for one in (None, still))
    assert 2 * built_in < without < 0.01


def test_the_built_in_tides_are_what_the_generator_prints(monkeypatch, capsys):
    (path,) = find("models/fes*")
    monkeypatch.setattr("sys.argv", ["ocean_tides", str(path)])
    ocean_tides.main()
    assert (
        capsys.readouterr().out
        == (resources.files("leonav_tools.models") / "fes2004.txt").read_text()
    )
    ours, whole = built_in_ocean_tides(), read_ocean_tides(path)
    assert ours.multipliers.tolist() == whole.multipliers.tolist()
    expected = whole.amplitudes[:, :, 2:31, :, :31]
    np.testing.assert_allclose(ours.amplitudes[:, :, 2:], expected, 0, 0.51e-14)


def test_a_field_of_low_degree_does_not():
    assert fit_rms_m(sentinel(), PodSettings(gravity_degree=20)) > 0.02


def test_the_earth_turns_as_brahe_s_does():
    brahe.set_global_eop_provider(brahe.FileEOPProvider.from_default_standard(True, "Hold"))
    seconds = np.linspace(0, 86400, 7)
    ours = Earth(START.nanoseconds, 86400).state_rotations(seconds) @ STATE
    epochs = [brahe.Epoch.from_gps_date(START.week, START.seconds + one) for one in seconds]
    theirs = np.array([brahe.state_eci_to_ecef(epoch, STATE) for epoch in epochs])
    # They differ by the ocean's tides and the celestial pole's offsets.
    np.testing.assert_allclose(ours[:, :3], theirs[:, :3], rtol=0, atol=0.05)
    np.testing.assert_allclose(ours[:, 3:], theirs[:, 3:], rtol=0, atol=2e-4)


def test_an_erp_file_agrees_with_the_iers_and_one_of_another_day_is_not_used(caplog):
    files, seconds = find("sentinel*/*.ERP"), np.linspace(0, 86400, 7)
    own, table = (Earth(START.nanoseconds, 86400, one).rotations(seconds) for one in (files, ()))
    assert 0 < np.abs((own - table) @ STATE[:3]).max() < 0.02
    assert Earth((START + 30 * 86400.0).nanoseconds, 86400, files).has_orientation
    assert "not used: it covers 2024-01-10 to" in caplog.text.replace("T00:00:00", "")


def test_the_earth_turns_evenly_through_a_leap_second_and_beyond_the_table():
    for date, is_known in (("2016-12-31T12:00:00", True), ("2070-01-01T00:00:00", False)):
        earth = Earth(GpsTime.from_iso(date).nanoseconds, 86400)
        matrices = earth.state_rotations(np.linspace(0, 86400, 200))
        rates = np.linalg.norm(matrices[:, 3:, :3], 2, axis=(1, 2))
        assert earth.has_orientation == is_known
        np.testing.assert_allclose(rates, 7.292115e-5, rtol=2e-7)


def fall(position_m):
    field = np.zeros((3, 2, 3))
    field[2, 0, 0] = field_coefficients()[2, 0, 0]
    central = FIELD_GM_M3_S2 * position_m / np.linalg.norm(position_m, axis=-1, keepdims=True) ** 3
    return field_accelerations(field, position_m) - central


def test_a_leg_and_its_partials_are_those_of_an_integrator():
    seconds, acceleration = np.linspace(0, 900, 91), np.array([1e-5, -2e-5, 3e-5])
    change = np.array([0.3, -0.2, 0.5, 1e-3, 2e-3, -1e-3])

    def propagate(state, acceleration):
        def rates(_, now):
            return np.append(now[3:], fall(now[None, :3])[0] + acceleration)

        return solve_ivp(
            rates, (0, 900), state, "DOP853", dense_output=True, rtol=1e-13, atol=1e-9
        ).sol

    path = propagate(STATE, 0)(seconds).T
    path[1:, :3] += np.random.default_rng(0).normal(0, 0.5, (90, 3))  # it need not be smooth
    force_partials = np.broadcast_to(acceleration[:, None], (1, 91, 3, 1))
    segments = shoot(
        900, path[None], fall(path[:, :3])[None], gradients(path[:, :3], POLE)[None], force_partials
    )
    ages_s = np.array([3.3, 444.4, 900])
    ours = segments.states(np.zeros(3, int), ages_s) @ [1, *change, 1]
    theirs = propagate(STATE + change, acceleration)(ages_s).T
    np.testing.assert_allclose(ours[:, :3], theirs[:, :3], rtol=0, atol=2e-5)
    np.testing.assert_allclose(ours[:, 3:], theirs[:, 3:], rtol=0, atol=1e-7)


def test_a_station_s_tide_is_that_of_the_iers_s_test_case():
    earth = Earth((GpsTime.from_iso("2009-04-13T00:00:00") + 15.0).nanoseconds, 1)
    bodies_m = {
        "Sun": np.array([[137859926952.015, 54228127881.4350, 23509422341.6960]]),
        "Moon": np.array([[-179996231.920342, -312468450.131567, -169288918.592160]]),
    }
    site = Site(np.array([4075578.385, 931852.890, 4801570.154]))
    moved_m = site.solid_tides_m(bodies_m, earth.tide_arguments(np.zeros(1)))[0]
    np.testing.assert_allclose(moved_m, [0.0770042, 0.0630406, 0.0551657], rtol=0, atol=1e-3)


def test_the_troposphere_has_its_known_size_in_the_zenith_and_at_five_degrees():
    site = Site(np.array([4517591.0, 0, 4487348.0]))  # 45° north, at sea level
    angles = np.radians([90, 5])
    delays_m, partials = site.troposphere(
        np.c_[np.sin(angles), np.cos(angles)] @ site.axes[:2], 20.33
    )
    np.testing.assert_allclose([delays_m[0], delays_m[1] / delays_m[0]], [2.307, 10.13], rtol=2e-3)
    np.testing.assert_allclose(partials, [[1, 0, 0], [10.75, 92.4, 0]], rtol=2e-3, atol=1e-9)


def test_the_user_s_range_takes_the_paper_s_shares_at_sentinel_6a_s_height():
    factors = projection_factors(np.array([6371 / (6371 + 1346)]))
    np.testing.assert_allclose(np.ravel(factors), [0.64, 0.54], atol=0.005)


def test_an_icgem_field_is_brought_to_the_core_s_radius_and_tide_system(write, leonav):
    expected = field_coefficients()[:5, :, :5]
    path = write(icgem("tide_system zero_tide", radius=6378137.0), "field.gfc")
    found = read_icgem(path).coefficients(2024)
    expected[2, 0, 0] += 4.1736e-9
    np.testing.assert_allclose(found[2:], expected[2:], rtol=1e-9, atol=1e-20)
    assert "ICGEM" in leonav("inspect", path).out
    earth, start = Earth(START.nanoseconds, 1), np.zeros(1)
    ours, given = (
        Gravitation(earth, 4, field).accelerations(start, STATE[None, :3], earth.rotations(start))
        for field in (None, read_icgem(write(icgem())))
    )
    assert 0 < np.abs(ours - given).max() < 3e-8


@pytest.mark.parametrize(
    ("head", "extra"),
    [
        ("", "gfct 3 1 1e-9 0 0 0 20200101\ntrnd 3 1 1e-10 0 0 0\nacos 3 1 2e-10 0 0 0 8.0"),
        (
            "format icgem2.0",
            "gfct 3 1 7e-9 0 0 0 20100101.0000 20200101.0000\n"
            "gfct 3 1 1e-9 0 0 0 20200101.0000 20500101.0000\n"
            "trnd 3 1 1e-10 0 0 0 20200101.0000 20500101.0000\n"
            "acos 3 1 2e-10 0 0 0 20200101.0000 20500101.0000 8.0",
        ),
    ],
)
def test_its_changes_in_time_are_applied(write, head, extra):
    change = (
        read_icgem(write(icgem(head, extra))).coefficients(2024)[3, 0, 1]
        - field_coefficients()[3, 0, 1]
    )
    assert change == pytest.approx(1e-9 + 4e-10 - 2e-10, rel=1e-4)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (icgem(degree=3), "cut off"),
        (icgem(extra="gfc 3 1 x 0"), "line 23: the term is unreadable"),
        (icgem(extra="trnd 3 1 1e-10 0 0 0"), "unreadable"),
        (icgem("norm unnormalized"), "not fully normalised"),
        (icgem(radius=1738e3), "not the Earth's"),
    ],
    ids=["cut", "letter", "no epoch", "norm", "moon"],
)
def test_a_damaged_field_is_refused(write, text, cause):
    with pytest.raises(InputError, match=cause):
        read_icgem(write(text))


def test_ocean_tides_need_their_unit_and_whole_rows(write):
    title, row = (
        "Doodson Darw  l   m    DelC+     DelS+       DelC-     DelS-\n",
        "255.555 M2 2 2 1 2 3 4\n",
    )
    tides = read_ocean_tides(write(f"(unit = 10^-11)\n{title}{row}"))
    assert tides.multipliers.tolist() == [[2, 0, 0, 0, 0, 0]]
    np.testing.assert_allclose(tides.amplitudes[0, :, 2, :, 2], 1e-11 * np.array([[4, -2], [6, 2]]))
    for text, cause in ((title + row, "unit"), (f"(unit = 10^-11)\n{title}{row[:-5]}", "line 3")):
        with pytest.raises(InputError, match=cause):
            read_ocean_tides(write(text))
