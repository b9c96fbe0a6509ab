"""The ionosphere's delay as parameters, for codes that have no phase to cancel it."""

import numpy as np

from leonav_tools.estimation.equations import Equations
from onboard.arrays import Floats, Integers, Records

# On L1: the vertical delays of the ionosphere and of the plasmasphere, and the first one's
# gradients along and across the track.
USUAL_WALKS_M_SQRT_S = np.array([0.02, 0.01, 0.005, 0.005])
_FIRST_SIGMAS_M, _LOOSE_SIGMA_M = (20.0, 3.0, 1.0, 1.0), 1e3


def add_ionosphere(
    equations: Equations, seconds: Floats, walks_m_sqrt_s: Floats
) -> tuple[Integers, Integers]:
    """Random walks from epoch to epoch. Returns their parameters and rows, as [epoch, kind]."""
    kinds = len(walks_m_sqrt_s)
    delays = equations.add_parameters((len(seconds), kinds), _LOOSE_SIGMA_M)
    equations.priors[delays[0]] = _FIRST_SIGMAS_M
    sigmas_m = np.outer(np.sqrt(np.diff(seconds)), walks_m_sqrt_s).ravel()
    terms = (delays[1:].ravel(), 1.0), (delays[:-1].ravel(), -1.0)
    rows = equations.add_rows(seconds[1:].repeat(kinds), 0.0, sigmas_m, *terms)
    return delays, rows.reshape(-1, kinds)


def ionosphere_partials(lines: Records, directions: Floats) -> Floats:
    """For the core's `lines` of sight, whose `directions` are on the orbit's axes."""
    slopes = lines["mapping"][:, None] * directions[:, 1:]
    return np.column_stack([lines["mapping"], lines["high_mapping"], slopes])
