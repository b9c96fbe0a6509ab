"""The core's gravity field, EGM2008, and its sum over any other coefficients."""

import numpy as np

from firmware_bridge import ffi, lib, pointer
from onboard.arrays import Flags, Floats

FIELD_GM_M3_S2, FIELD_RADIUS_M = 3.986004415e14, 6_378_136.3
HIGHEST_DEGREE: int = lib.LEONAV_MAX_DEGREE


def field_coefficients() -> Floats:
    """[degree, C or S, order]: tide-free and fully normalised; zeros below degree 2."""
    is_given = _given(HIGHEST_DEGREE)
    coefficients = np.zeros(is_given.shape)
    coefficients[is_given] = ffi.unpack(lib.bridge_field(), int(is_given.sum()))
    return coefficients


def field_accelerations(coefficients: Floats, positions_m: Floats) -> Floats:
    """Of degree 2 and up, from one field or from one for each Earth-fixed position.

    The coefficients are rounded to single precision.
    """
    degree = coefficients.shape[-1] - 1
    if not 2 <= degree <= HIGHEST_DEGREE or coefficients.shape[:-3] not in (
        (),
        positions_m.shape[:1],
    ):
        raise ValueError(f"a field has a degree from 2 to {HIGHEST_DEGREE}")
    fields = np.ascontiguousarray(coefficients[..., _given(degree)], np.float32)
    accelerations_m_s2 = np.zeros((len(positions_m), 3))
    lib.bridge_gravity(
        len(positions_m),
        pointer("double", np.ascontiguousarray(positions_m)),
        pointer("float", fields),
        fields.shape[1] if fields.ndim > 1 else 0,
        degree,
        pointer("double", accelerations_m_s2),
    )
    return accelerations_m_s2


def _given(degree: int) -> Flags:
    degrees, _, orders = np.indices((degree + 1, 2, degree + 1))
    return np.asarray((degrees >= 2) & (orders <= degrees))
