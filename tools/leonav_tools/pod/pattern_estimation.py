"""Estimates the pattern of the receiver's antenna from a fit's residuals.

The orbit, the clocks and the ambiguities absorb much of a pattern, so a mean of the residuals would
show only part of it. This solves for the pattern together with all of those, by conjugate gradients
with the fit's own factors. The prior is a Gaussian process over the sky, which also carries the
pattern into directions that were seldom seen.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.linalg import cho_factor, cho_solve
from scipy.sparse.linalg import LinearOperator, cg

from leonav_tools.estimation.equations import Fit, sparse_rows
from leonav_tools.pod.ranges import Ranges
from onboard.arrays import Floats, Integers
from onboard.ephemerides.antennas import (
    PhaseCentre,
    antenna_angles_deg,
    antenna_directions,
    bilinear,
)

_GRID_DEG = 5
_CORRELATION_DEG = 10.0  # about the width of the fringes that a spacecraft's surfaces cause
_PATTERN_SHARE = 0.7  # of the errors' sigma, which is half of their variance
_MOST_GRADIENT_STEPS = 30  # in one round; the next goes on from there
_GRADIENT_TOLERANCE = 3e-3  # of the first round's gradient


class PatternEstimate:
    """Directions are unit vectors, north, east and up on the antenna."""

    def __init__(self, directions: Floats, sigmas_at: Callable[[Floats], Floats]) -> None:
        """The grid reaches as far from the boresight as the `directions` do, and at least to the
        horizon. `sigmas_at` gives the sigma of the phases' errors by that angle in radians."""
        rings = int(np.ceil(np.max(antenna_angles_deg(directions)[0], initial=90) / _GRID_DEG)) + 1
        self._angles_deg = _GRID_DEG * np.arange(rings, dtype=float)
        self._nodes, angles_deg, precision = _grid(rings)
        sigmas_m = _PATTERN_SHARE * sigmas_at(np.radians(angles_deg))
        self._prior = precision / np.outer(sigmas_m, sigmas_m)
        self._values_m, self._enough = np.zeros(len(sigmas_m)), 0.0

    @property
    def centre(self) -> PhaseCentre:
        return PhaseCentre.of_grid(np.zeros(3), self._angles_deg, self._values_m[self._nodes])

    def improve(self, fit: Fit, ranges: Ranges, directions: Floats) -> None:
        """The phases, which have these `directions`, were fitted with this estimate taken off."""
        rows, prior = ranges.phase_rows, self._prior
        partials = self._partials(len(fit.residuals), rows, directions)
        right = partials.T @ (fit.residuals / fit.sigmas**2) - prior @ self._values_m
        if not self._enough:
            self._enough = _GRADIENT_TOLERANCE * float(np.linalg.norm(right))
            # Ambiguities and slow errors leave little but a phase's steps from epoch to epoch, so
            # the normals of those are near the true ones.
            steps = partials[rows] - partials[np.roll(rows, 1)]
            weights = ranges.continues / ranges.step_variances_m2(fit)
            rough = (steps.T @ (steps * weights[:, None])).toarray()
            self._rough = cho_factor(prior + rough, overwrite_a=True, check_finite=False)

        def normal(change_m: Floats) -> Floats:
            unexplained = fit.solver.unexplained(partials @ change_m)
            return np.asarray(prior @ change_m + partials.T @ unexplained)

        def precondition(gradient: Floats) -> Floats:
            return np.asarray(cho_solve(self._rough, gradient, check_finite=False))

        matrix, inverse = (
            LinearOperator(prior.shape, one, dtype=float) for one in (normal, precondition)
        )
        self._values_m += cg(
            matrix, right, atol=self._enough, maxiter=_MOST_GRADIENT_STEPS, M=inverse
        )[0]

    def _partials(self, count: int, rows: Integers, directions: Floats) -> sparse.csr_array:
        angles_deg, azimuths_deg = antenna_angles_deg(directions)
        columns = angles_deg.clip(max=self._angles_deg[-1]) / _GRID_DEG
        cells, weights = bilinear(azimuths_deg / _GRID_DEG, columns, self._nodes.shape)
        entries = rows[:, None], self._nodes.ravel()[cells], weights
        return sparse_rows((count, len(self._values_m)), entries)


@lru_cache(maxsize=2)
def _grid(rings: int) -> tuple[Integers, Floats, Floats]:
    """The nodes' numbers as [azimuth, ring], their angles from the boresight, and the inverse of
    their correlations. A pole is one node, and 360° is 0°."""
    count = 360 // _GRID_DEG
    is_ring = _GRID_DEG * np.arange(rings) % 180 > 0
    cells = np.arange(count + 1)[:, None] % count * is_ring + count * np.arange(rings)
    numbers, nodes = np.unique(cells, return_inverse=True)
    angles_deg, azimuths_deg = _GRID_DEG * np.array(divmod(numbers, count), float)
    places = antenna_directions(angles_deg, azimuths_deg)
    apart_deg = np.degrees(np.arccos((places @ places.T).clip(-1, 1)))
    precision = np.linalg.inv(np.exp(-apart_deg / _CORRELATION_DEG))
    return nodes.reshape(cells.shape), angles_deg, np.asarray(precision, np.float64)
