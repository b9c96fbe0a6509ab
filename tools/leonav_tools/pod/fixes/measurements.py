"""The fixes as measurements of an arc: their residuals, their weights, and their normal points."""

import numpy as np

from leonav_tools.estimation.equations import robust_sigma
from leonav_tools.pod.fixes.arc import BIAS, SLOW_ERROR, STATES, TILT, Arc, in_batches
from leonav_tools.pod.fixes.settings import FixSettings
from leonav_tools.pod.fixes.smoother import Estimates, NormalPoints
from onboard import EpochBlock
from onboard.arrays import Floats
from onboard.epoch import OBSERVATION
from onboard.fixes import FixBlock
from onboard.frames import orbital_axes
from onboard.models import find_poses, motions_of
from onboard.vectors import matvec, unit

# A receiver's own sigmas count only relative to each other, and only within these ratios.
_SIGMA_RATIOS = (0.5, 100.0)
_FREEDOM = 5.0  # of Student's t: fixes are often several sigmas off when few satellites are in view
WILD_SIGMAS = 7.0  # in three dimensions
_LEAST_SPREAD_M = 0.05


class Measurements:
    """Everything is on the orbit's axes: radial, along-track and cross-track."""

    def __init__(self, arc: Arc, fixes: FixBlock, settings: FixSettings) -> None:
        seconds = arc.earth.seconds(fixes.times_ns)
        self.segments, self._count = arc.segments(seconds), len(arc)
        self._directions = unit(arc.starts[:, :3])
        bases, self._partials = np.zeros((len(fixes), 6)), np.zeros((len(fixes), 3, STATES))
        axes = np.zeros((len(fixes), 3, 3))
        for rows in in_batches(len(fixes)):
            bases[rows], partials = arc.linearise(seconds[rows])
            axes[rows] = orbital_axes(bases[rows, :3], bases[rows, 3:])
            self._partials[rows] = axes[rows] @ partials[:, :3]
        centres_m = fixes.positions_m - _levers_m(fixes, bases, settings)
        self.values_m = matvec(axes, centres_m - bases[:, :3])
        self.ratios = np.ones(len(fixes))
        if (known := fixes.sigmas_m > 0).any():
            own_m = fixes.sigmas_m[known]
            self.ratios[known] = (own_m / np.median(own_m)).clip(*_SIGMA_RATIOS)

    def normal_points(self, weights: Floats) -> NormalPoints:
        """`weights` are from 0 to 1. The receiver's own sigmas are applied beside them."""
        weights = weights / self.ratios**2
        sums = np.bincount(self.segments, weights, self._count).astype(float)
        shares = weights / np.where(sums > 0, sums, 1.0)[self.segments]
        held, firsts = np.unique(self.segments, return_index=True)
        values_m, partials = np.zeros((self._count, 3)), np.zeros((self._count, 3, STATES))
        values_m[held] = np.add.reduceat(shares[:, None] * self.values_m, firsts)
        partials[held] = np.add.reduceat(shares[:, None, None] * self._partials, firsts)
        ratios = np.bincount(self.segments, shares * self.ratios, self._count)
        partials[..., SLOW_ERROR] = np.multiply.outer(ratios, np.eye(3))
        partials[..., BIAS] = np.eye(3)
        partials[:, 2, TILT] = self._directions
        return NormalPoints(values_m, partials, sums)

    def residuals_m(self, estimates: Estimates) -> Floats:
        """The fixes less the orbit, so with all of their own errors."""
        return self.values_m - matvec(self._partials, estimates.vectors[self.segments])

    def orbit_variances_m2(self, estimates: Estimates) -> Floats:
        variances_m2 = np.zeros_like(self.values_m)
        for rows in in_batches(len(variances_m2)):
            spread = self._partials[rows] @ estimates.covariances[self.segments[rows]]
            variances_m2[rows] = (spread * self._partials[rows]).sum(axis=2)
        return variances_m2.clip(0)

    def spreads_m(self, estimates: Estimates, weights: Floats) -> Floats:
        """The robust sigma on each axis, of the fixes that have any weight."""
        scaled_m = (self._offsets_m(estimates) / self.ratios[:, None])[weights > 0]
        return np.maximum([robust_sigma(axis) for axis in scaled_m.T], _LEAST_SPREAD_M)

    def reweigh(self, estimates: Estimates, weights: Floats) -> Floats:
        """Student's weights, with zero for a wild fix."""
        offsets_m, spreads_m = self._offsets_m(estimates), self.spreads_m(estimates, weights)
        variances = np.outer(self.ratios, spreads_m) ** 2 + self.orbit_variances_m2(estimates)
        squares = (offsets_m**2 / variances).sum(axis=1)
        student = np.minimum((_FREEDOM + 3) / (_FREEDOM + squares), 1.0)
        return np.where(squares < WILD_SIGMAS**2, student, 0.0)

    def _offsets_m(self, estimates: Estimates) -> Floats:
        return self.residuals_m(estimates) - estimates.vectors[self.segments, BIAS]


def _levers_m(fixes: FixBlock, states: Floats, settings: FixSettings) -> Floats | float:
    if settings.is_orbit:
        return 0.0
    # The models of attitude take epochs, so these are empty ones.
    block = EpochBlock.from_arrays(fixes.times_ns, 0 * fixes.times_ns, np.zeros(0, OBSERVATION))
    block = settings.with_attitudes(block) if settings.with_attitudes else block
    poses = find_poses(settings.config, block.epochs, motions_of(states[:, :3], states[:, 3:]))
    return np.asarray(poses["lever_m"], np.float64)
