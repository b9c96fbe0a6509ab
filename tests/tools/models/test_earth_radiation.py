import erfa
import numpy as np
import pytest

from leonav_tools.models.earth_radiation import earth_pressures_n_m2

RADIUS_M = 6_378_136.3


def summed_over_the_globe(position_m, days_from_solstice, sun_m):
    """Knocke's equations as printed, over 200,000 equal patches of the whole surface."""
    count = 200_000
    sines, turns = 1 - (2 * np.arange(count) + 1) / count, np.pi * (3 - 5**0.5) * np.arange(count)
    normals = erfa.s2c(turns, np.arcsin(sines))
    season, second = np.cos(2 * np.pi * days_from_solstice / 365.25), (3 * sines**2 - 1) / 2
    albedos = 0.34 + 0.10 * season * sines + 0.29 * second
    emissivities = 0.68 - 0.07 * season * sines - 0.18 * second
    exitances = 4.56e-6 * (albedos * (normals @ sun_m / erfa.DAU).clip(0) + emissivities / 4)
    rays_m = position_m - RADIUS_M * normals
    distances_m = np.linalg.norm(rays_m, axis=1)
    facing = ((rays_m * normals).sum(axis=1) / distances_m).clip(0)
    return (exitances * facing * 4 * RADIUS_M**2 / count / distances_m**3) @ rays_m


@pytest.mark.parametrize("height_m", [450e3, 1340e3, 20_200e3])
@pytest.mark.parametrize(("days", "declination_deg"), [(0, -23.44), (91.3, 0), (182.6, 23.44)])
def test_the_pressure_equals_a_sum_over_the_whole_surface(height_m, days, declination_deg):
    sun_m = erfa.DAU * erfa.s2c(0.0, np.radians(declination_deg))
    places = np.radians([[0, declination_deg], [40, 60], [90, -10], [110, -80], [180, 20], [0, 90]])
    positions_m = (RADIUS_M + height_m) * erfa.s2c(*places.T)
    expected = np.array([summed_over_the_globe(one, days, sun_m) for one in positions_m])
    ours = earth_pressures_n_m2(positions_m.reshape(2, 3, 3), sun_m).reshape(-1, 3)
    np.testing.assert_allclose(ours, expected, 0, 0.01 * np.abs(expected).max())
