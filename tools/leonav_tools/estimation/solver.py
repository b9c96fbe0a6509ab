"""Sparse least squares that goes through time, and drops each parameter after its last row.

So time and memory grow with the length of the arc, and not with its square. Each stage adds its
rows to the normal equations of the parameters that are still alive, and eliminates those that end
there by LAPACK's Cholesky factorisation. The way back gives the solution and the covariances within
each stage (Takahashi, Fagan and Chin, 1973).
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.linalg import blas, lapack

from leonav_tools.estimation.spool import Spool
from onboard.arrays import Floats, Integers

# Up to here a stage's rows are multiplied as a dense matrix.
_LARGEST_DENSE_FRONT = 400


class SingularError(ArithmeticError):
    """The rows do not determine the parameters."""


@dataclass(frozen=True, eq=False)
class _Stage:
    rows: slice
    front: Integers  # the parameters alive, in the order of their elimination
    ending: int  # how many of them end here


class Solver:
    """For one design matrix and any weights. A row of weight zero still has a variance."""

    def __init__(self, design: sparse.csr_array, stages: Integers) -> None:
        self._rows = np.argsort(stages, kind="stable")
        design, stages = design[self._rows], stages[self._rows]
        lasts = np.full(design.shape[1], stages[-1] + 1)
        lasts[design.indices] = np.repeat(stages, np.diff(design.indptr))
        self._order = np.argsort(lasts, kind="stable")
        self._indices = np.argsort(self._order)
        self._design = _renumbered(design, self._indices)
        self.parameter_count = design.shape[1]
        self._stages, lasts, alive = list[_Stage](), lasts[self._order], np.zeros(0, np.int64)
        starts = [*np.flatnonzero(np.diff(stages, prepend=stages[0] - 1)).tolist(), len(stages)]
        for first, end in pairwise(starts):
            met = self._design.indices[design.indptr[first] : design.indptr[end]]
            is_alive = np.zeros(len(lasts), bool)
            is_alive[alive] = is_alive[met] = True
            front = np.flatnonzero(is_alive)
            ending = int(np.searchsorted(lasts[front], stages[first], side="right"))
            self._stages.append(_Stage(slice(first, end), front, ending))
            alive = front[ending:]
        self._factors = Spool()
        self._priors: Floats = np.zeros(0)
        self._weights: Floats = np.zeros(0)

    def design(self) -> sparse.csr_array:
        """As it was given."""
        return _renumbered(self._design[np.argsort(self._rows)], self._order)

    def factorise(self, weights: Floats, prior_weights: Floats) -> None:
        """Each parameter is also held to zero, with its prior weight."""
        self._weights = weights = weights[self._rows]
        self._priors = prior_weights[self._order]
        self._factors, alive, carried = Spool(), np.zeros(0, np.int64), np.zeros((0, 0))
        for stage in self._stages:
            normal, ending = self._normal(stage, weights[stage.rows]), stage.ending
            indices = np.searchsorted(stage.front, alive)
            _add_at(normal, indices, carried)
            normal[range(ending), range(ending)] += self._priors[stage.front[:ending]]
            lower, failure = lapack.dpotrf(normal[:ending, :ending], lower=True)
            if failure:
                raise SingularError
            coupling = _divide(lower, normal[:ending, ending:])
            alive, carried = stage.front[ending:], normal[ending:, ending:]
            carried -= coupling.T @ coupling
            self._factors.append((lower, coupling))

    def solve(self, values: Floats) -> tuple[Floats, Floats]:
        """The estimates, and the fitted values."""
        right = self._design.T @ (self._weights * values[self._rows])
        estimates, fitted = self._substitute(right[:, None])[:, 0], np.empty(len(values))
        fitted[self._rows] = self._design @ estimates
        return estimates[self._indices], fitted

    def unexplained(self, values: Floats) -> Floats:
        """The residuals of their fit, times their weights."""
        residuals = values - self.solve(values)[1]
        residuals[self._rows] *= self._weights
        return residuals

    def whiten(self, columns: sparse.csr_array) -> Floats:
        """Y, such that eliminating the parameters takes YᵀY off these further columns' normals."""
        weighted = sparse.csr_array(self._design.T)
        weighted.data = weighted.data * self._weights[weighted.indices]
        return self._substitute(
            (weighted @ columns[self._rows]).toarray(order="C"), goes_back=False
        )

    def gains(self, parameters: Integers) -> Floats:
        """[row, parameter]: what a unit of each row's value adds to their estimates."""
        units = np.zeros((len(self._order), len(parameters)))
        units[self._indices[parameters], range(len(parameters))] = 1.0
        gains = np.empty((len(self._rows), len(parameters)))
        gains[self._rows] = self._weights[:, None] * (self._design @ self._substitute(units))
        return gains

    def covariance(self, parameters: Integers) -> Floats:
        """Of these with each other."""
        indices = self._indices[parameters]
        # Stages that end before all of them play no part.
        firsts = [
            int(stage.front[0])
            for stage in self._stages
            if stage.ending and stage.front[0] <= indices.min()
        ]
        units = np.zeros((len(self._order) - firsts[-1], len(indices)))
        units[indices - firsts[-1], range(len(indices))] = 1.0
        return self._substitute(units, firsts[-1])[indices - firsts[-1]]

    def variances(self) -> tuple[Floats, Floats]:
        """Of each row's fitted value, and of each parameter."""
        of_rows, of_parameters = np.zeros(len(self._rows)), 1 / self._priors
        later, known = np.zeros(0, np.int64), np.zeros((0, 0))
        for index, stage in reversed(list(enumerate(self._stages))):
            lower, coupling = self._factors[index]
            indices = np.searchsorted(later, stage.front[stage.ending :])
            rest, inverse = known[np.ix_(indices, indices)], _divide(lower, np.eye(stage.ending))
            gains = inverse.T @ coupling
            across = -gains @ rest
            own = inverse.T @ inverse - across @ gains.T
            later, known = stage.front, np.block([[own, across], [across.T, rest]])
            of_parameters[stage.front[: stage.ending]] = own.diagonal()
            local = self._local(stage)
            of_rows[self._rows[stage.rows]] = (local * (local @ known)).sum(axis=1)
        return of_rows, of_parameters[self._indices]

    def _local(self, stage: _Stage) -> Floats | sparse.csr_array:
        starts = self._design.indptr[stage.rows.start : stage.rows.stop + 1]
        entries, shape = slice(starts[0], starts[-1]), (len(starts) - 1, len(stage.front))
        columns = np.searchsorted(stage.front, self._design.indices[entries])
        if len(stage.front) > _LARGEST_DENSE_FRONT:
            return sparse.csr_array(
                (self._design.data[entries], columns, starts - starts[0]), shape
            )
        local = np.zeros(shape)
        local[np.repeat(np.arange(shape[0]), np.diff(starts)), columns] = self._design.data[entries]
        return local

    def _normal(self, stage: _Stage, weights: Floats) -> Floats:
        local = self._local(stage)
        normal = local.T @ (local * weights[:, None])
        return np.asarray(normal if isinstance(normal, np.ndarray) else normal.toarray(order="C"))

    def _substitute(self, right: Floats, first_index: int = 0, goes_back: bool = True) -> Floats:
        """Forward and back substitution, in place. `right` begins at a front's `first_index`."""
        steps = [
            (
                index,
                stage.front[: stage.ending] - first_index,
                stage.front[stage.ending :] - first_index,
            )
            for index, stage in enumerate(self._stages)
            if stage.ending and stage.front[0] >= first_index
        ]
        for index, own, rest in steps:
            lower, coupling = self._factors[index]
            right[own] = _divide(lower, right[own])
            right[rest] -= coupling.T @ right[own]
        for index, own, rest in steps[::-1] if goes_back else ():
            lower, coupling = self._factors[index]
            right[own] = _divide(lower, right[own] - coupling @ right[rest], is_transposed=True)
        return right


def _renumbered(design: sparse.csr_array, numbers: Integers) -> sparse.csr_array:
    indices = numbers.astype(design.indices.dtype)[design.indices]
    return sparse.csr_array((design.data, indices, design.indptr), design.shape)


def _add_at(normal: Floats, indices: Integers, part: Floats) -> None:
    if len(indices) <= _LARGEST_DENSE_FRONT:
        normal[np.ix_(indices, indices)] += part
        return
    # Row by row it stays in the cache, and is several times as fast.
    for index, row in zip(indices.tolist(), part, strict=True):
        normal[index][indices] += row


def _divide(lower: Floats, right: Floats, is_transposed: bool = False) -> Floats:
    if not right.size:
        return right.copy()
    return np.asarray(blas.dtrsm(1.0, lower, right, lower=True, trans_a=is_transposed))
