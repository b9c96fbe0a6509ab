"""Learns the sigmas of the random processes in a fit, by Förstner's (1979) iteration."""

import numpy as np

from leonav_tools.estimation.equations import Fit
from leonav_tools.estimation.outliers import LIMIT_SIGMAS
from onboard.arrays import Floats, Integers

# The usual sigma counts as this many observations, so it stays where the data say little.
_PRIOR_REDUNDANCY = 2.0


class VarianceComponents:
    """One sigma for each class. A class's rows have sigmas in proportion to it.

    Faults not yet screened count for little, and the usual sigmas hold where the data are weak.
    With `grows_freely` neither keeps a sigma down: that suits errors that may have any size.
    """

    def __init__(self, usual: Floats, grows_freely: bool = False) -> None:
        self._grows_freely = grows_freely
        self._usual = self.sigmas = usual

    def learn(self, fit: Fit, rows: Integers, classes: Integers) -> float:
        """Returns the change as a share, in the mean over what the rows can tell."""
        if not rows.size:
            return 0.0
        rows, classes = (one.ravel() for one in np.broadcast_arrays(rows, classes))
        old, redundancies = self.sigmas, fit.redundancies(rows)
        largest = np.inf if self._grows_freely else LIMIT_SIGMAS
        squares = redundancies * np.minimum(fit.scores(rows) ** 2, largest**2)
        sums, counts = (np.bincount(classes, one, len(old)) for one in (squares, redundancies))
        variances = sums * old**2 + _PRIOR_REDUNDANCY * self._usual**2
        self.sigmas = np.sqrt(variances / (counts + _PRIOR_REDUNDANCY))
        if self._grows_freely:
            self.sigmas = np.maximum(self.sigmas, old * np.sqrt(sums / counts))
        return float(np.average(np.abs(np.log(self.sigmas / old)), weights=counts))
