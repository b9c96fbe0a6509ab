"""The ionosphere's delay as parameters, for codes that have no phase to cancel it."""

import numpy as np

from leonav_tools.estimation.equations import Equations
from onboard.arrays import Floats, Integers

# The vertical delay on L1, and its gradients toward two level axes: where their learning starts.
FIRST_WALKS_M_SQRT_S = np.array([0.02, 0.005, 0.005])
_FIRST_SIGMAS_M, _LOOSE_SIGMA_M = (20.0, 1.0, 1.0), 1e3


def add_ionosphere(
    equations: Equations, seconds: Floats, walks_m_sqrt_s: Floats
) -> tuple[Integers, Integers]:
    """Random walks from epoch to epoch. Returns their parameters and rows, as [epoch, kind]."""
    delays = equations.add_parameters((len(seconds), 3), _LOOSE_SIGMA_M)
    equations.priors[delays[0]] = _FIRST_SIGMAS_M
    sigmas_m = np.outer(np.sqrt(np.diff(seconds)), walks_m_sqrt_s).ravel()
    terms = (delays[1:].ravel(), 1.0), (delays[:-1].ravel(), -1.0)
    return delays, equations.add_rows(seconds[1:].repeat(3), 0.0, sigmas_m, *terms).reshape(-1, 3)


def ionosphere_partials(mappings: Floats, directions: Floats) -> Floats:
    """`directions` are on the radial, along-track and cross-track axes."""
    return mappings[:, None] * np.column_stack([np.ones(len(mappings)), directions[:, 1:]])
