"""The sigmas of one receiver's observations and of their slow errors, learnt from fit to fit."""

import numpy as np

from leonav_tools.estimation.equations import Fit
from leonav_tools.estimation.noise import Noise
from leonav_tools.estimation.variance_components import VarianceComponents
from leonav_tools.pod.ranges import Ranges, RangeSigmas
from leonav_tools.pod.tracking import Tracking
from onboard.arrays import Floats, Integers

# A code's errors last for minutes. Beside phases they get no parameters, but a wider sigma.
_CODE_SIGMA_FACTOR = 4.0
# Beside GRAPHIC the code still has the ionosphere in it, and serves only for the clock.
_SINGLE_CODE_SIGMA_M = 10.0
# By observable: the phase's first and least sigma, and the first sigma of the slow error.
_SIGMAS_M = {"iono-free": (0.004, 0.001, 0.003), "graphic": (0.2, 0.02, 0.05), "code": (1, 1, 0.3)}


class Weights:
    """`classes` are those of `noise_classes`, one for each observation."""

    def __init__(self, tracking: Tracking) -> None:
        self._tracking = tracking
        first_m, least_m, slow_m = _SIGMAS_M[tracking.observable]
        self.codes, self.phases = Noise(0.7, 0.05), Noise(first_m, least_m)
        self.slow = VarianceComponents(Noise(slow_m, 0.0).sigmas)
        # Clocks of one walk from node to node differ threefold in how they move between them.
        self._clocks = VarianceComponents(np.ones(tracking.satellites.max() + 1))
        self.code_factor = 1.0 if tracking.observable == "code" else _CODE_SIGMA_FACTOR

    def sigmas(self, classes: Integers) -> RangeSigmas:
        codes_m = self.codes.sigmas[classes]
        if self._tracking.observable == "graphic":
            codes_m[:] = _SINGLE_CODE_SIGMA_M
        return RangeSigmas(
            self.code_factor * codes_m,
            self.phases.sigmas[classes],
            self.slow.sigmas[classes],
            self._clocks.sigmas[self._tracking.satellites],
        )

    def whole_sigmas_m(self, classes: Integers) -> Floats:
        """Of a phase's noise and slow error together."""
        return np.asarray(np.hypot(self.phases.sigmas, self.slow.sigmas)[classes])

    def learn(self, fit: Fit, ranges: Ranges, classes: Integers) -> float:
        """Returns the largest change, as a share."""
        slow, errors = ranges.slow_errors, ranges.errors
        changes = [
            self.phases.learn(fit, ranges.phase_rows, classes[ranges.phases]),
            self.slow.learn(fit, slow.rows, classes[slow.observations]),
            self._clocks.learn(fit, errors.rows, self._tracking.satellites[errors.observations]),
        ]
        if self._tracking.observable != "graphic":
            own = classes[ranges.codes]
            changes.append(self.codes.learn(fit, ranges.code_rows, own, self.code_factor))
        return max(changes)
