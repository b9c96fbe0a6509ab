"""Exact linear constraints on many values, kept as the values' dependence on those still free."""

from collections.abc import Iterable

import numpy as np
from scipy import sparse

from leonav_tools.estimation.equations import sparse_rows
from onboard.arrays import Floats

_ZERO = 1e-9  # the factors are small whole numbers, or simple fractions


class Constraints:
    """Sparse Gaussian elimination. Each value is its constant plus multiples of the free values."""

    def __init__(self, count: int) -> None:
        self.count = 0  # of the independent constraints
        self.constants: Floats = np.zeros(count)
        self._factors = [{index: 1.0} for index in range(count)]
        self._users = [{index} for index in range(count)]

    def add(self, indices: Iterable[int], factors: Iterable[float], total: float) -> bool:
        """Sets a sum of multiples of values. False if earlier constraints already determine it."""
        row = dict[int, float]()
        for index, factor in zip(indices, factors, strict=True):
            total -= factor * self.constants[index]
            for free, own in self._factors[index].items():
                row[free] = row.get(free, 0.0) + factor * own
        if not (row := {free: one for free, one in row.items() if abs(one) > _ZERO}):
            return False
        pivot = min(row, key=lambda free: len(self._users[free]))  # Markowitz's choice
        scale, users, self._users[pivot] = row.pop(pivot), self._users[pivot], set()
        for user in users:
            terms = self._factors[user]
            share = terms.pop(pivot) / scale
            self.constants[user] += share * total
            for free, factor in row.items():
                terms[free] = terms.get(free, 0.0) - share * factor
                self._users[free].add(user)
                if abs(terms[free]) < _ZERO:
                    del terms[free]
                    self._users[free].remove(user)
        self.count += 1
        return True

    def partials(self) -> sparse.csr_array:
        """[value, value]: by the free ones. The others' columns are empty."""
        entries = [(row, *term) for row, own in enumerate(self._factors) for term in own.items()]
        rows, columns, factors = np.reshape(entries, (-1, 3)).T
        return sparse_rows((len(self._factors),) * 2, (rows, columns, factors))
