"""The coefficients of the core's gravity field, EGM2008."""

import numpy as np

from firmware_bridge import ffi, lib
from onboard.arrays import Floats

FIELD_GM_M3_S2, FIELD_RADIUS_M = 3.986004415e14, 6_378_136.3
HIGHEST_DEGREE: int = lib.LEONAV_MAX_DEGREE


def field_coefficients() -> Floats:
    """[degree, C or S, order]: tide-free and fully normalised; zeros below degree 2."""
    degrees, _, orders = np.indices((HIGHEST_DEGREE + 1, 2, HIGHEST_DEGREE + 1))
    is_given = (degrees >= 2) & (orders <= degrees)
    coefficients = np.zeros(degrees.shape)
    coefficients[is_given] = ffi.unpack(lib.bridge_field(), int(is_given.sum()))
    return coefficients
