"""A sample of bounded size, from rows that come in blocks."""

import numpy as np

from onboard.arrays import Floats


class EvenSample:
    """Every row while there are at most `most`; then every second, every fourth, and so on."""

    def __init__(self, most: float) -> None:
        self.stride = 1
        self._most, self._count, self._parts = most, 0, list[Floats]()

    def add(self, rows: Floats) -> None:
        self._parts.append(rows[-self._count % self.stride :: self.stride].copy())
        self._count += len(rows)
        while self._count > self._most * self.stride:
            self._parts, self.stride = [self.rows()[::2].copy()], 2 * self.stride

    def rows(self) -> Floats:
        return np.concatenate(self._parts)
