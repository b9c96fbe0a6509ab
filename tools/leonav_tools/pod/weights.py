"""The sigmas of one receiver's observations and of their slow errors, learnt from fit to fit."""

import numpy as np

from leonav_tools.estimation.equations import NONE, Fit
from leonav_tools.estimation.noise import Noise, smooth_sigmas
from leonav_tools.estimation.variance_components import VarianceComponents
from leonav_tools.pod.ranges import Ranges, RangeSigmas
from leonav_tools.pod.tracking import Tracking
from onboard.arrays import Floats, Integers

# A code's errors last for minutes. Beside phases they get no parameters, but a wider sigma.
_CODE_SIGMA_FACTOR = 4.0
# Beside GRAPHIC the code still has the ionosphere in it, and serves only for the clock.
_SINGLE_CODE_SIGMA_M = 10.0
_USUAL_SLOW_TIME_S, _SLOW_TIME_LIMITS_S = 300.0, (30.0, 1800.0)
_INERTIA = 20.0  # observations' worth, which keeps that time where the data say little
# A station's slow errors over its noise. Learnt ones come out so large and so lasting that
# fewer ambiguities can be fixed.
_GROUND_SLOW_SHARE = 1.5
# By observable: the phase's first and least sigma, and the first sigma of the slow error.
_SIGMAS_M = {"iono-free": (0.004, 0.001, 0.003), "graphic": (0.2, 0.005, 0.05), "code": (1, 1, 0.3)}


class Weights:
    """`classes` are those of `noise_classes`, one for each observation."""

    def __init__(self, tracking: Tracking, is_on_ground: bool) -> None:
        self._tracking = tracking
        self._ties_slow = is_on_ground and tracking.observable != "code"
        first_m, least_m, slow_m = _SIGMAS_M[tracking.observable]
        self.codes, self.phases = Noise(0.7, 0.05), Noise(first_m, least_m)
        self.slow = VarianceComponents(Noise(slow_m, 0.0).sigmas)
        self.slow_time_s = _USUAL_SLOW_TIME_S
        # Clocks of one walk from node to node differ threefold in how they move between them.
        self._clocks = VarianceComponents(np.ones(tracking.satellites.max() + 1))
        self.code_factor = 1.0 if tracking.observable == "code" else _CODE_SIGMA_FACTOR

    def sigmas(self, classes: Integers, off_boresight_rad: Floats) -> RangeSigmas:
        systems = self._tracking.satellites // 100
        codes_m = self.codes.sigmas[classes]
        if self._tracking.observable == "graphic":
            codes_m[:] = _SINGLE_CODE_SIGMA_M
        return RangeSigmas(
            self.code_factor * codes_m,
            self.phases.sigmas[classes],
            smooth_sigmas(self.slow.sigmas, systems, off_boresight_rad),
            self.slow_time_s,
            self._clocks.sigmas[self._tracking.satellites],
        )

    def whole_sigmas_m(self, off_boresight_rad: Floats) -> Floats:
        """Of a phase's noise and slow error together, in the commonest constellation."""
        system = int(np.bincount(self._tracking.satellites // 100).argmax())
        sigmas_m = np.hypot(self.phases.sigmas, self.slow.sigmas)
        return smooth_sigmas(sigmas_m, system, off_boresight_rad)

    def learn(self, fit: Fit, ranges: Ranges, classes: Integers) -> float:
        """Returns the largest change, as a share."""
        slow, errors = ranges.slow_errors, ranges.errors
        changes = [
            self.phases.learn(fit, ranges.phase_rows, classes[ranges.phases]),
            self._clocks.learn(fit, errors.rows, self._tracking.satellites[errors.observations]),
        ]
        if self._ties_slow:
            self.slow.sigmas = _GROUND_SLOW_SHARE * self.phases.sigmas
        else:
            stretch = self._find_stretch(fit, ranges)
            changes.append(abs(np.log(stretch)))
            changes.append(self.slow.learn(fit, slow.rows, classes[slow.observations]))
            self.slow_time_s *= stretch
            self.slow.sigmas = self.slow.sigmas * np.sqrt(stretch)  # which keeps the steps' size
        if self._tracking.observable != "graphic":
            own = classes[ranges.codes]
            changes.append(self.codes.learn(fit, ranges.code_rows, own, self.code_factor))
        return max(changes)

    def _find_stretch(self, fit: Fit, ranges: Ranges) -> float:
        """The factor on the slow errors' correlation time at which their levels and their steps
        are both as large as expected (after Wood and Fasiolo, 2017)."""
        slow = ranges.slow_errors
        is_kept = slow.parameters != NONE
        levels, sigmas_m = slow.parameters[is_kept], ranges.slow_sigmas_m[is_kept]
        squares = (fit.estimates[levels] / sigmas_m) ** 2, fit.weighted_residuals(slow.rows) ** 2
        expected = 1 - fit.variances[levels] / sigmas_m**2, fit.redundancies(slow.rows)
        of_levels, of_steps = (np.sum(squares, 1) + _INERTIA) / (np.sum(expected, 1) + _INERTIA)
        time_s = np.clip(self.slow_time_s * np.sqrt(of_levels / of_steps), *_SLOW_TIME_LIMITS_S)
        return float(time_s / self.slow_time_s)
