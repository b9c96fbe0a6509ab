"""Learns the sigmas of a kind of observation from its residuals."""

import numpy as np

from leonav_tools.estimation.equations import Fit, robust_sigma
from onboard.arrays import Floats, Integers

_NOISE_BIN_DEG, _NOISE_BINS = 15, 7  # from the boresight; the last is beyond 90°
_FEWEST_SCORES = 100  # a class with fewer takes the factor of all classes together
# Rows with less say too little of their own noise.
_LEAST_REDUNDANCY = 0.05


def noise_classes(systems: Integers, off_boresight_rad: Floats) -> Integers:
    """By constellation, and by the angle from the antenna's axis."""
    bins = np.nan_to_num(np.degrees(off_boresight_rad) // _NOISE_BIN_DEG).clip(0, _NOISE_BINS - 1)
    return np.asarray(systems * _NOISE_BINS + bins.astype(np.int64))


def smooth_sigmas(sigmas: Floats, systems: Integers | int, off_boresight_rad: Floats) -> Floats:
    """From one for each class, without steps: geometric between the classes' middles."""
    places = np.nan_to_num(np.degrees(off_boresight_rad) / _NOISE_BIN_DEG - 0.5)
    places = systems * _NOISE_BINS + places.clip(0, _NOISE_BINS - 1)
    return np.asarray(np.exp(np.interp(places, np.arange(len(sigmas)), np.log(sigmas))))


class Noise:
    def __init__(self, first: float, least: float, systems: int = 4) -> None:
        self._least = least
        self.sigmas: Floats = np.tile(first * np.linspace(0.7, 1.8, _NOISE_BINS), systems)

    def learn(
        self, fit: Fit, rows: Integers, classes: Integers, sigma_factor: float = 1.0
    ) -> float:
        """Scales each class by the spread of its scores. Returns the mean change, as a share.

        `sigma_factor` is how much wider the rows' sigmas were made than these.
        """
        is_checked = (fit.redundancies(rows) > _LEAST_REDUNDANCY) & np.isfinite(fit.sigmas[rows])
        scores, classes = sigma_factor * fit.scores(rows)[is_checked], classes[is_checked]
        if not len(scores):
            return 0.0
        factors = np.full(len(self.sigmas), robust_sigma(scores))
        for one in np.flatnonzero(np.bincount(classes) >= _FEWEST_SCORES):
            factors[one] = robust_sigma(scores[classes == one])
        old, self.sigmas = self.sigmas, np.maximum(self.sigmas * factors, self._least)
        return float(np.abs(np.log(self.sigmas / old))[classes].mean())
