import numpy as np
import pytest

from leonav_tools.models.yaw_turns import is_turning
from onboard.satellites import satellite_number

RADIUS_M, RATE_DEG_S = 26_560e3, 0.008356
ANGLES_DEG = np.arange(-180, 180, 0.05)  # from midnight


def turning(beta_deg, block, satellite="G01"):
    angles, beta = np.radians(ANGLES_DEG), np.radians(beta_deg)
    cosines, sines, zeros = np.cos(angles), np.sin(angles), 0 * angles
    states = np.column_stack([cosines, sines, zeros, -sines, cosines, zeros])
    sun_m = 1.5e11 * np.array([-np.cos(beta), 0, np.sin(beta)])
    number, states = np.array(satellite_number(satellite)), states * np.repeat([RADIUS_M, 3874], 3)
    return is_turning(number, np.array(block), states, sun_m)


@pytest.mark.parametrize("beta_deg", [0.1, -1, 2, 4, 4.6, 20])
@pytest.mark.parametrize("fastest_deg_s", [0.11, 0.2])
def test_a_satellite_that_lags_its_nominal_yaw_is_turning(beta_deg, fastest_deg_s):
    """Kouba's (2009) equation 2, followed at a limited rate."""
    nominal = np.arctan2(-np.tan(np.radians(beta_deg)), np.sin(np.radians(ANGLES_DEG)))
    nominal_deg = np.degrees(np.roll(nominal, 1800))  # from a quiet part of the orbit
    yaws_deg, step_deg = [nominal_deg[0]], fastest_deg_s * 0.05 / RATE_DEG_S
    for wanted_deg in nominal_deg[1:]:
        yaws_deg.append(yaws_deg[-1] + np.clip(wanted_deg - yaws_deg[-1], -step_deg, step_deg))
    lags = np.roll(np.abs(nominal_deg - yaws_deg) > 1, -1800)
    ours = turning(beta_deg, "BLOCK IIR-M")
    assert lags.any() or beta_deg > 2
    assert ours[lags].all()
    assert ours.mean() < (0.17 if abs(beta_deg) < 4.5 else 1e-9)


def test_only_some_blocks_lose_their_yaw_in_the_shadow_and_the_oldest_recover_slowly():
    shadow_deg = 9.67  # half of it, with the Sun 10° from the plane
    for block, end_deg in (("BLOCK IIF", shadow_deg), ("BLOCK IIA", shadow_deg + 15)):
        ends_deg = ANGLES_DEG[turning(10, block)][[0, -1]]
        assert ends_deg == pytest.approx([-shadow_deg, end_deg], abs=0.1)
        assert not turning(14, block).any()
    assert not turning(10, "GALILEO-2", "E01").any()


def test_beidou_2_stops_steering_all_round_but_a_geostationary_one_never_steers():
    assert turning(3, "BEIDOU-2M", "C11").all()
    assert not turning(3, "BEIDOU-2G", "C01").any()
