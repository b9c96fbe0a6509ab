"""Gathers parameters and weighted rows from several models, and gives their fit."""

from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from leonav_tools.estimation.solver import Solver
from onboard.arrays import Floats, Integers

# Parameters and their coefficients, which broadcast to [row] or [row, term]. −1 is no parameter.
Term: TypeAlias = tuple[ArrayLike, ArrayLike]
NONE = -1


class Equations:
    """`sigmas` and `priors` may be changed between fits. An infinite sigma leaves its row out.

    Rows are taken in the order of their times, `stage_s` at once.
    """

    def __init__(self, stage_s: float) -> None:
        self._stage_s = stage_s
        self.priors: Floats = np.zeros(0)
        self.sigmas: Floats = np.zeros(0)
        self.values: Floats = np.zeros(0)
        self._stages: Integers = np.zeros(0, np.int64)
        self._parts: list[sparse.csr_array] = []  # the rows that the solver has not been given
        self._solver: Solver | None = None

    def add_parameters(self, shape: int | tuple[int, ...], sigmas: ArrayLike) -> Integers:
        """They start at zero, with these sigmas."""
        priors, first = np.broadcast_to(np.asarray(sigmas, float), shape), len(self.priors)
        self.priors = np.append(self.priors, priors)
        return first + np.arange(priors.size).reshape(priors.shape)

    def add_rows(
        self, seconds: Floats, values: ArrayLike, sigmas: ArrayLike, *terms: Term
    ) -> Integers:
        """Returns the numbers of the rows."""
        rows = len(self.values) + np.arange(len(seconds))
        entries = []
        for term in terms:
            parameters, factors = np.broadcast_arrays(*term)
            owners = np.arange(len(rows)).reshape(-1, *[1] * (parameters.ndim - 1))
            entries.append((owners, parameters, factors))
        self._parts.append(sparse_rows((len(rows), len(self.priors)), *entries))
        self.values = np.append(self.values, np.broadcast_to(values, len(rows)))
        self.sigmas = np.append(self.sigmas, np.broadcast_to(sigmas, len(rows)))
        stages = (seconds // self._stage_s).astype(np.int64)
        self._stages = np.append(self._stages, stages)
        return rows

    @property
    def solver(self) -> Solver:
        solver = self._solver
        if not solver or self._parts or solver.parameter_count < len(self.priors):
            parts, self._parts = [solver.design(), *self._parts] if solver else self._parts, []
            count = len(self.priors)
            parts = [
                sparse.csr_array((one.data, one.indices, one.indptr), (one.shape[0], count))
                for one in parts
            ]
            self._solver = solver = Solver(sparse.vstack(parts, "csr"), self._stages)
        return solver

    def factorise(self) -> None:
        """It replaces the last fit, whose variances can then no longer be asked for."""
        self.solver.factorise(self.sigmas**-2, self.priors**-2)

    def fit(self) -> "Fit":
        self.factorise()
        return self.refit(0.0)

    def refit(self, known: Floats | float) -> "Fit":
        """With the last factors, and with what is `known` of the values taken off them."""
        values = self.values - known
        estimates, fitted = self.solver.solve(values)
        return Fit(estimates, fitted, values - fitted, self.sigmas.copy(), self.solver)


@dataclass(frozen=True, eq=False)
class Fit:
    estimates: Floats
    fitted: Floats
    residuals: Floats
    sigmas: Floats
    solver: Solver

    @property
    def row_variances(self) -> Floats:
        return self._variances[0]

    @property
    def variances(self) -> Floats:
        return self._variances[1]

    def of(self, parameters: Integers) -> Floats:
        """Their estimates; zero where there is no parameter."""
        return np.where(parameters == NONE, 0.0, self.estimates[parameters])

    def redundancies(self, rows: Integers) -> Floats:
        """The share of a row's own error that shows in its residual."""
        return (1 - self.row_variances[rows] / self.sigmas[rows] ** 2).clip(1e-6, 1)

    def weighted_residuals(self, rows: Integers) -> Floats:
        """Residuals over the observations' sigmas. Unlike `scores`, they need no covariance."""
        return self.residuals[rows] / self.sigmas[rows]

    def scores(self, rows: Integers) -> Floats:
        """Residuals over their own sigmas (Baarda's w); zero for a row that is left out."""
        return self.weighted_residuals(rows) / np.sqrt(self.redundancies(rows))

    @cached_property
    def _variances(self) -> tuple[Floats, Floats]:
        return self.solver.variances()


def sparse_rows(
    shape: tuple[int, int], *entries: tuple[ArrayLike, ArrayLike, ArrayLike]
) -> sparse.csr_array:
    """From rows, columns and values that broadcast. Those in the column −1 are left out."""
    parts = []
    for entry in entries:
        rows, columns, values = np.broadcast_arrays(*entry)
        used = columns != NONE
        parts.append((rows[used].astype(np.int32), columns[used].astype(np.int32), values[used]))
    rows, columns, values = map(np.concatenate, zip(*parts, strict=True))
    return sparse.csr_array((values.astype(float, copy=False), (rows, columns)), shape)


def robust_sigma(scores: Floats) -> float:
    """The standard deviation about zero, from the median absolute deviation."""
    return 1.4826 * float(np.median(np.abs(scores)))
