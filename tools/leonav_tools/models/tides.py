"""What the tides add to the gravity field's coefficients, as [time, degree, C or S, order]."""

from functools import cache
from importlib.resources import files
from math import factorial

import numpy as np
from scipy.special import lpmv

from hil.formats.readers.ocean_tides import OceanTides, doodson_multipliers
from leonav_tools.models.earth import BODY_GM_M3_S2, Earth
from onboard.arrays import Floats
from onboard.gravity import FIELD_GM_M3_S2, FIELD_RADIUS_M

# Of the built-in ocean tides. Higher degrees change a fitted orbit at 450 km by under a millimetre.
BUILT_IN_DEGREE, BUILT_IN_UNIT = 30, 1e-14
# Table 6.3, for an anelastic Earth: by degree and order, and what degree 2 gives to degree 4.
_LOVE_NUMBERS = {
    2: (0.30190, 0.29830 - 0.00144j, 0.30102 - 0.00130j),
    3: (0.093, 0.093, 0.093, 0.094),
}
_PLUS_NUMBERS = (-0.00089, -0.00080, -0.00057)
# Table 6.5, above 1e-12: in phase and out of phase, in units of 1e-12.
_RESONANCES = {
    "55.565": 16.6 - 6.7j,
    "56.554": -1.2 + 0.8j,
    "57.555": -5.5 + 4.3j,
    "65.455": -1.2 + 3.7j,
    "75.555": 0.6 + 6.3j,
    "75.565": 0.2 + 2.6j,
    "145.545": -1.3 + 0.1j,
    "145.555": -6.8 + 0.6j,
    "155.655": 1.3 - 0.1j,
    "162.556": -1.9 + 0.1j,
    "163.555": -43.4 + 2.9j,
    "164.556": 1.6 - 0.1j,
    "165.545": -8.8 + 0.5j,
    "165.555": 470.9 - 30.2j,
    "165.565": 68.1 - 4.6j,
    "165.575": -1.6 + 0.1j,
    "166.554": -20.6 - 0.3j,
    "167.555": -5.0 + 0.3j,
    "175.455": -2.1 + 0.1j,
    "255.555": -1.2 + 0.0j,
}


def solid_tides(earth: Earth, seconds: Floats, bodies_m: dict[str, Floats]) -> Floats:
    """Section 6.2 with the permanent tide, and the pole tides (6.4, 6.5). Bodies are in ITRF."""
    changes = np.zeros((len(seconds), 5, 5), complex)  # C - i S
    for name, position_m in bodies_m.items():
        distance_m = np.linalg.norm(position_m, axis=1)
        turn = np.exp(-1j * np.arctan2(position_m[:, 1], position_m[:, 0]))
        for degree, numbers in _LOVE_NUMBERS.items():
            size = (
                BODY_GM_M3_S2[name] / FIELD_GM_M3_S2 * (FIELD_RADIUS_M / distance_m) ** (degree + 1)
            )
            for order, number in enumerate(numbers):
                shape = _legendre(degree, order, position_m[:, 2] / distance_m) * turn**order
                changes[:, degree, order] += number * size * shape / (2 * degree + 1)
                if degree == 2:
                    changes[:, 4, order] += _PLUS_NUMBERS[order] * size * shape / 5

    arguments = earth.tide_arguments(seconds)
    for name, amplitude in _RESONANCES.items():
        multipliers = doodson_multipliers(name)
        wave = 1e-12 * amplitude * np.exp(1j * arguments @ multipliers)
        changes[:, 2, multipliers[0]] += -1j * wave if multipliers[0] == 1 else wave

    m1, m2 = earth.wobble_arcseconds(seconds)
    changes[:, 2, 1] -= 1.333e-9 * (m1 + 0.0115 * m2) + 2.1778e-10 * (m1 - 0.01724 * m2)
    changes[:, 2, 1] += 1j * (1.333e-9 * (m2 - 0.0115 * m1) + 1.7232e-10 * (m2 - 0.03365 * m1))
    return np.stack([changes.real, -changes.imag], axis=2)


@cache
def built_in_ocean_tides() -> OceanTides:
    """FES2004's 18 main waves."""
    waves, size = dict[str, Floats](), BUILT_IN_DEGREE + 1
    for line in (files(__package__) / "fes2004.txt").read_text("utf-8").splitlines():
        if not line.startswith("#"):
            number, degree, *values = line.split()
            wave = waves.setdefault(number, np.zeros((2, size, 2, size)))
            wave[:, int(degree), :, : int(degree) + 1] = np.array(values, float).reshape(2, 2, -1)
    multipliers = np.array([*map(doodson_multipliers, waves)])
    return OceanTides(multipliers, BUILT_IN_UNIT * np.array([*waves.values()]))


def ocean_tides(model: OceanTides, arguments: Floats, degree: int) -> Floats:
    angles = arguments @ model.multipliers.T
    waves = np.stack([np.cos(angles), np.sin(angles)], axis=2)
    return np.tensordot(waves, model.amplitudes[:, :, : degree + 1, :, : degree + 1], 2)


def _legendre(degree: int, order: int, sines: Floats) -> Floats:
    """Fully normalised, and without the sign of Condon and Shortley."""
    share = factorial(degree - order) / factorial(degree + order)
    norm = np.sqrt((2 - (order == 0)) * (2 * degree + 1) * share)
    return np.asarray((-1) ** order * norm * lpmv(order, degree, sines), np.float64)
