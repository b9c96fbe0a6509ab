"""The forces on the GNSS satellites' surfaces."""

import numpy as np
import pytest

from hil.formats.readers.sp3 import read_sp3
from leonav_tools.models.earth import Earth
from leonav_tools.models.gravitation import Gravitation
from leonav_tools.network.box_wing import BoxWing, find_block
from leonav_tools.network.propagation import Propagator
from leonav_tools.network.solar_radiation import Radiation, ecom_priors
from leonav_tools.network.space_segment import find_satellite_antennas
from onboard.ephemerides.orbits import interpolate_orbits
from onboard.models import satellite_axes
from onboard.vectors import matvec
from tests.support.real_data import find


def test_the_earth_and_the_antenna_push_a_satellite_outward():
    """At midnight a GPS IIF has its z face and its panels to the Earth's infrared alone."""
    position_m, sun_m = np.array([[[2.656e7, 0, 0]]]), np.array([[-1.496e11, 1e8, 0]])
    found = BoxWing.of(["BLOCK IIF"]).earth_and_antenna_m_s2(
        satellite_axes(position_m, sun_m), position_m, sun_m
    )
    infrared_w_m2 = 245 * (6.378 / 26.56) ** 2
    area_m2 = 5.4 * 5 / 3 + 22.25 * (1 + 0.1 + 0.2 / 3)
    expected_m_s2 = (240 + infrared_w_m2 * area_m2) / 3e8 / 1633
    assert found[0, 0] == pytest.approx([expected_m_s2, 0, 0], abs=0.04 * expected_m_s2)


@pytest.mark.parametrize(
    ("kind", "block"),
    [
        ("BLOCK IIA", "BLOCK II"),
        ("BLOCK IIIA", "BLOCK III"),
        ("BLOCK IIR-B", "BLOCK IIR"),
        ("GLONASS-K1", "GLONASS-K"),
        ("QZSS", None),
    ],
)
def test_a_block_is_found_by_its_antex_type(kind, block):
    assert find_block(kind) == block


def test_each_block_s_own_box_fits_esa_s_orbits_better_than_a_typical_one():
    sp3, antex = find("network*/esa18835*", "models/igs14*")
    orbits = read_sp3(sp3).orbits
    times_ns = np.unique(orbits.times_ns)[4:-4]
    earth, antennas = Earth(int(times_ns[0]), 86_400), find_satellite_antennas([antex], times_ns[0])
    numbers = [one for one in np.unique(orbits.satellites) if "IIR" in antennas[one].block][:6]
    seconds, is_normal = earth.seconds(times_ns), np.zeros(len(numbers), bool)
    rows = np.repeat(numbers, len(seconds)), np.tile(times_ns, len(numbers))
    fixed = np.hstack(interpolate_orbits(orbits, *rows)).reshape(len(numbers), -1, 6)
    states = matvec(np.linalg.inv(earth.state_rotations(seconds)), fixed)

    def misfit_m(blocks):
        forces, usual = Radiation(earth, is_normal, BoxWing.of(blocks)), ecom_priors(is_normal)[0]
        orbit = Propagator(Gravitation(earth, 12), states[:, 0], seconds[-1], 300, forces, usual)
        orbit.converge(1.0)
        columns = orbit.columns(seconds)[:, :, :3].reshape(len(numbers), -1, 14)[..., :12]
        left_m = states[..., :3].reshape(len(numbers), -1) - columns[..., 0]
        basis = np.linalg.qr(columns[..., 1:])[0]
        return np.sqrt(3) * np.std(left_m - matvec(basis, matvec(basis.mT, left_m)))

    own_m = misfit_m([find_block(antennas[one].block) for one in numbers])
    assert own_m < min(0.02, misfit_m([None] * len(numbers)))
