"""Least squares of many blocks of rows, each with parameters of its own, that share some others.

Eliminating everything in the order of time would couple all blocks, at a cost that grows with the
cube of their number. Here each block eliminates only its own parameters. The reduced normal
equations of the shared ones are never formed, and are solved by conjugate gradients with a
two-level preconditioner (Toselli and Widlund, 2005): a dense solution on a coarse basis, which
holds what is weakly determined, plus a cheap one for the rest. Its cost is linear in the blocks.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import cho_solve, lapack, solve_triangular

from leonav_tools.compute.workers import cores
from leonav_tools.estimation.equations import Equations, Fit
from leonav_tools.estimation.solver import SingularError
from onboard.arrays import Floats, Integers

# The error that may be left, as a chi-square summed over all parameters; and as a share of the
# first one, which is about what double precision can reach.
_LARGEST_ERROR, _LARGEST_SHARE = 0.05, 1e-13
_MOST_ITERATIONS = 500
_MOST_THREADS = 4  # each holds a dense matrix or two


@dataclass(frozen=True, eq=False)
class Block:
    equations: Equations
    links: sparse.csr_array  # [row, quantity]: the partials by the shared quantities


@dataclass(frozen=True, eq=False)
class Shared:
    """The shared parameters and their priors. Blocks see quantities that are linear in them."""

    quantities: sparse.csr_array  # [quantity, parameter]
    means: Floats
    sigmas: Floats
    basis: sparse.csr_array  # [parameter, coarse parameter]
    # Holds coarse parameters that only the priors determine, where rounding errors would rule.
    coarse_weights: Floats


class Coarse:
    """The reduced normal equations on the coarse basis. Their inverse is the covariance, but for
    what the parameters outside the basis would add to it."""

    def __init__(self, blocks: Sequence[Block], shared: Shared) -> None:
        self._basis, self._quantities = shared.basis, shared.quantities @ shared.basis
        self.size = shared.basis.shape[1]
        normal = (shared.basis.T @ (shared.basis * shared.sigmas[:, None] ** -2)).toarray()
        normal += np.diag(shared.coarse_weights)
        # BLAS's own threads would spend their time waiting between the many small products.
        with ThreadPoolExecutor(min(cores(), _MOST_THREADS)) as threads:
            for part in threads.map(self._reduce, blocks):
                normal -= part
        self._lower, failure = lapack.dpotrf(normal, lower=True, overwrite_a=True)
        if failure:
            raise SingularError

    def _reduce(self, block: Block) -> Floats:
        """The negative of its normal equations, with its own parameters eliminated."""
        design = block.links @ self._quantities
        taken = block.equations.solver.whiten(design)
        own = sparse.coo_array(design.T @ (design * block.equations.sigmas[:, None] ** -2))
        part = taken.T @ taken
        part[own.coords] -= own.data
        return part

    def solve(self, right: Floats) -> Floats:
        coarse = cho_solve((self._lower, True), self._basis.T @ right, check_finite=False)
        return np.asarray(self._basis @ coarse)

    def of_shared(self, parameters: Integers) -> Floats:
        """Their partials by the coarse parameters."""
        return np.asarray(self._basis[parameters].toarray())

    def of_quantities(self, quantities: Integers) -> Floats:
        return np.asarray(self._quantities[quantities].toarray())

    def of_block(self, block: Block, parameters: Integers) -> Floats:
        """Of a block's own parameters, which also have the covariance that its solver gives."""
        gains = block.equations.solver.gains(parameters)
        return np.asarray(-(self._quantities.T @ (block.links.T @ gains)).T)

    def roots(self, partials: Floats) -> Floats:
        """A row for each row of such partials. Their products are the covariances."""
        found = solve_triangular(self._lower, partials.T, lower=True, check_finite=False)
        return np.asarray(found.T)


def fit_blocks(
    blocks: Sequence[Block], shared: Shared, precondition: Callable[[Floats], Floats]
) -> tuple[Floats, list[Fit]]:
    """The shared parameters, and each block's fit. Its variances take those as known."""

    def reduce(rows: Callable[[Block], Floats]) -> Floats:
        sums = np.zeros(shared.quantities.shape[0])
        for block in blocks:
            sums += block.links.T @ block.equations.solver.unexplained(rows(block))
        return np.asarray(shared.quantities.T @ sums)

    def multiply(parameters: Floats) -> Floats:
        quantities = shared.quantities @ parameters
        return reduce(lambda block: block.links @ quantities) + parameters / shared.sigmas**2

    right = reduce(lambda block: block.equations.values) + shared.means / shared.sigmas**2
    estimates = _conjugate_gradients(multiply, precondition, right)
    quantities = shared.quantities @ estimates
    return estimates, [block.equations.refit(block.links @ quantities) for block in blocks]


def _conjugate_gradients(
    multiply: Callable[[Floats], Floats], precondition: Callable[[Floats], Floats], right: Floats
) -> Floats:
    """Unlike scipy's, it stops by the preconditioned residual, which has no unit."""
    estimates, direction = np.zeros(len(right)), precondition(right)
    error = float(right @ direction)
    largest = max(_LARGEST_ERROR, _LARGEST_SHARE * error)
    for _ in range(_MOST_ITERATIONS):
        if error <= largest:
            return estimates
        product = multiply(direction)
        step = error / (direction @ product)
        estimates, right = estimates + step * direction, right - step * product
        slope = precondition(right)
        earlier, error = error, float(right @ slope)
        direction = slope + error / earlier * direction
    raise SingularError
