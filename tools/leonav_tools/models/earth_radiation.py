"""The pressure of the sunlight that the Earth reflects, and of the heat that it emits.

Knocke, Ries and Tapley (1988): a diffuse sphere whose albedo and emissivity vary with the latitude
and the season. It holds at any height, for a low orbiter as for a GNSS satellite.
"""

import erfa
import numpy as np

from onboard.arrays import Floats
from onboard.gravity import FIELD_RADIUS_M
from onboard.vectors import dots, lengths, unit

_SUNLIGHT_N_M2 = 4.56e-6  # at one astronomical unit
# Of the Legendre polynomials of degree 0, 1 and 2. That of degree 1 is December's.
_ALBEDO, _EMISSIVITY = (0.34, 0.10, 0.29), (0.68, -0.07, -0.18)
_OBLIQUITY_SINE = 0.3978
# The Earth's disc is summed over rings, by Gauss's rule, and sectors: to 1 % of the largest value.
_RINGS, _SECTORS = 4, 8
_DISCS_AT_ONCE = 4096


def earth_pressures_n_m2(positions_m: Floats, suns_m: Floats) -> Floats:
    """The light's flux of momentum, as a vector. Times Cr·A/m it is a sphere's acceleration.

    The arguments broadcast. Their z is the Earth's axis, so they may be Earth-fixed or celestial.
    """
    shape = np.broadcast_shapes(positions_m.shape, suns_m.shape)
    positions_m, suns_m = (
        np.broadcast_to(one, shape).reshape(-1, 3) for one in (positions_m, suns_m)
    )
    pressures_n_m2 = np.empty(positions_m.shape)
    for first in range(0, len(positions_m), _DISCS_AT_ONCE):
        rows = slice(first, first + _DISCS_AT_ONCE)
        pressures_n_m2[rows] = _sum_over_disc(positions_m[rows], suns_m[rows])
    return pressures_n_m2.reshape(shape)


def _sum_over_disc(positions_m: Floats, suns_m: Floats) -> Floats:
    """The elements are [point, ring, sector], and the sectors count from the Sun's side."""
    up, sun = unit(positions_m), unit(suns_m)
    across = unit(np.cross(up, sun + 1e-9))  # the Sun may stand straight above
    axes = np.stack([up, np.cross(across, up), across], axis=1)
    ratios = (lengths(positions_m) / FIELD_RADIUS_M).clip(1)[:, None]
    nodes, weights = np.polynomial.legendre.leggauss(_RINGS)
    depths = 1 - np.sqrt(1 - ratios**-2)  # the disc's solid angle over 2π
    nadirs_rad = np.arccos(1 - depths * (nodes + 1) / 2)
    # At the Earth's centre, between the satellite and the ring.
    central_rad = np.arcsin(ratios * np.sin(nadirs_rad)) - nadirs_rad
    azimuths_rad = 2 * np.pi * (np.arange(_SECTORS) + 0.5) / _SECTORS
    around = np.stack([np.cos(azimuths_rad), np.sin(azimuths_rad)])

    def cosines(local: Floats) -> Floats:
        """Between a direction on `axes` and each element's normal."""
        level = np.sin(central_rad)[..., None] * (local[:, 1:] @ around)[:, None]
        return np.asarray((local[:, :1] * np.cos(central_rad))[..., None] + level)

    sines = cosines(axes[..., 2])  # of the latitudes
    winters = (-sun[:, 2] / _OBLIQUITY_SINE)[:, None, None]
    seasonal, zonal = winters * sines, 1.5 * sines**2 - 0.5
    albedos, emissivities = (a + b * seasonal + c * zonal for a, b, c in (_ALBEDO, _EMISSIVITY))
    lit = cosines(dots(axes, sun[:, None])).clip(0)
    fluxes = (albedos * lit + emissivities / 4) * (depths * weights / _SECTORS)[..., None]
    radial = dots(fluxes.sum(axis=2), np.cos(nadirs_rad))
    level = -np.einsum("nrs,nr->ns", fluxes, np.sin(nadirs_rad)) @ around.T
    local = np.column_stack([radial, level])
    sunlight_n_m2 = _SUNLIGHT_N_M2 * erfa.DAU**2 / dots(suns_m, suns_m)
    return np.asarray(sunlight_n_m2[:, None] * np.einsum("ni,nij->nj", local, axes))
