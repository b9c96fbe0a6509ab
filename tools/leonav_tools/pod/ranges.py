"""The rows of code and phase, with the parameters that belong to them alone.

Code and phase each have a clock at every epoch. That costs nothing, since the ambiguities take up
the difference anyway, and no jump or drift of one against the other can do harm.
"""

from dataclasses import dataclass

import numpy as np

from leonav_tools.estimation.equations import NONE, Equations, Fit, Term
from leonav_tools.estimation.receiver_clock import common_clock
from leonav_tools.pod.tracking import Tracking
from onboard import Config
from onboard.arrays import Floats, Integers
from onboard.ephemerides.provider import CORRECTED, PRECISE
from onboard.gps_time import SECOND_NS
from onboard.satellites import is_beidou_geo

_AMBIGUITY_SIGMA_M, _CLOCK_SIGMA_M = 100.0, 1e4  # loose priors, so that the data decide
# As in the core: a clock's random walk has heavier tails than its median shows, and a caesium
# clock's walk is assumed where the product shows none.
_CLOCK_WALK_FACTOR, _UNKNOWN_WALK_M2_S = 2.0, 0.007**2
_SMALLEST_ERROR_M = 1e-4  # a smaller error gets no parameter
# A broadcast range's error drifts faster than its clock's, since the line of sight moves.
_BROADCAST_WALK_FACTOR = 2.5
_CORRECTED_TIME_S = 2000.0  # the correlation time of a corrected range's error, as in the core
# By the quality of a state's bias: unknown, the group delay alone, calibrated.
_CODE_BIAS_SIGMAS_M = np.array([3.0, 1.0, 0.4])


@dataclass(frozen=True, eq=False)
class PrefitResiduals:
    """Observed less computed, for each observation; and the terms that code and phase share."""

    seconds: Floats
    codes_m: Floats
    phases_m: Floats
    terms: list[tuple[Integers, Floats]]


@dataclass(frozen=True, eq=False)
class RangeSigmas:
    """For each observation."""

    codes_m: Floats
    phases_m: Floats
    slow_m: Floats  # of the main observation's slow error
    slow_time_s: float  # its correlation time
    clock_factors: Floats  # on the sigma that a precise clock's nodes suggest


@dataclass(frozen=True, eq=False)
class MarkovErrors:
    """A first-order Gauss-Markov error of each main observation along its arc."""

    parameters: Integers
    changes_m2: Floats  # about the variance of each one's change
    rows: Integers  # that tie each to the one before
    observations: Integers  # those rows'


class Ranges:
    """`mains` are the observations that carry the orbit: the `phases`, or else the `codes`."""

    def __init__(
        self,
        equations: Equations,
        tracking: Tracking,
        prefit: PrefitResiduals,
        sigmas: RangeSigmas,
        config: Config,
    ) -> None:
        self._tracking, self._prefit = tracking, prefit
        self.mains, self.continues = tracking.along_arcs()
        has_phases = tracking.observable != "code"
        self.phases = self.mains if has_phases else self.mains[:0]
        self.codes = np.flatnonzero(tracking.has_code) if has_phases else self.mains
        self._spans_s = np.diff(tracking.times_ns[self.mains], prepend=0) / SECOND_NS
        self._spans_s[~self.continues] = np.inf
        factors = sigmas.clock_factors[self.mains]
        self.errors = self._add_markov_errors(equations, *self._range_errors(config, factors))
        kept = np.exp(-self._spans_s / sigmas.slow_time_s)
        self.slow_sigmas_m = slow_m = sigmas.slow_m[self.mains]
        self.slow_errors = self._add_markov_errors(
            equations, kept * slow_m / np.roll(slow_m, 1), slow_m**2 * (1 - kept**2)
        )
        errors: list[Term] = [(self.errors.parameters, 1.0), (self.slow_errors.parameters, 1.0)]
        self.code_rows = self._add_codes(equations, sigmas.codes_m, [] if has_phases else errors)
        self.main_rows, self.phase_rows = self.code_rows, self.code_rows[:0]
        if has_phases:
            self.main_rows = self.phase_rows = self._add_phases(equations, sigmas.phases_m, errors)

    def clocks_m(self, fit: Fit) -> Floats:
        """Of the code, at each epoch, against the first constellation."""
        return self._first_clocks_m + fit.estimates[self._clocks]

    def ambiguities_m(self, fit: Fit) -> Floats:
        return self.first_ambiguities_m + fit.estimates[self.ambiguities]

    def whole_residuals_m(self, fit: Fit) -> Floats:
        """Of `mains`, with the slow errors and those of the satellites' clocks left in."""
        return self.residuals_m(fit) + fit.of(self.errors.parameters)

    def residuals_m(self, fit: Fit) -> Floats:
        """Of `mains`, with the slow errors left in."""
        return fit.residuals[self.main_rows] + fit.of(self.slow_errors.parameters)

    def step_variances_m2(self, fit: Fit) -> Floats:
        """Of the change of each of `mains` from the one before."""
        noises_m2 = fit.sigmas[self.main_rows] ** 2
        return (
            noises_m2 + np.roll(noises_m2, 1) + self.errors.changes_m2 + self.slow_errors.changes_m2
        )

    def _terms(self, rows: Integers) -> list[Term]:
        return [(parameters[rows], factors[rows]) for parameters, factors in self._prefit.terms]

    def _add_codes(self, equations: Equations, sigmas_m: Floats, errors: list[Term]) -> Integers:
        tracking, rows = self._tracking, self.codes
        epochs, values_m = tracking.owners[rows], self._prefit.codes_m[rows]
        self._first_clocks_m = _means(epochs, values_m, len(tracking.block))
        self._clocks = equations.add_parameters(len(tracking.block), _CLOCK_SIGMA_M)
        # The receiver has a bias for each pair of signals, against the first system's commonest.
        signals = equations.add_parameters(int(tracking.signals.max()) + 1, _CLOCK_SIGMA_M)
        is_first = tracking.satellites // 100 == tracking.satellites.min() // 100
        signals[np.bincount(tracking.signals[is_first]).argmax()] = NONE
        is_corrected = tracking.states["source"] == CORRECTED  # which leaves another bias
        _, firsts, which = np.unique((2 * tracking.sources + is_corrected)[rows], True, True)
        qualities = tracking.states["bias_quality"][rows[firsts]]
        bias_sigmas_m = np.hypot(_CODE_BIAS_SIGMAS_M[qualities], tracking.guesses_m[rows[firsts]])
        biases = equations.add_parameters(len(firsts), bias_sigmas_m)
        return equations.add_rows(
            self._prefit.seconds[rows],
            values_m - self._first_clocks_m[epochs],
            sigmas_m[rows],
            *self._terms(rows),
            (self._clocks[epochs], 1.0),
            (signals[tracking.signals[rows]], 1.0),
            (biases[which], 1.0),
            *errors,
        )

    def _add_phases(self, equations: Equations, sigmas_m: Floats, errors: list[Term]) -> Integers:
        tracking, rows = self._tracking, self.phases
        epochs = tracking.owners[rows]
        arcs = tracking.arcs[rows]
        values_m = self._prefit.phases_m[rows]
        clocks_m = common_clock(epochs, values_m, self.continues, len(tracking.block))
        self.first_ambiguities_m = _means(arcs, values_m - clocks_m[epochs], tracking.arc_count)
        self.ambiguities = equations.add_parameters(tracking.arc_count, _AMBIGUITY_SIGMA_M)
        clocks = equations.add_parameters(len(tracking.block), _CLOCK_SIGMA_M)
        return equations.add_rows(
            self._prefit.seconds[rows],
            values_m - clocks_m[epochs] - self.first_ambiguities_m[arcs],
            sigmas_m[rows],
            *self._terms(rows),
            (clocks[epochs], 1.0),
            (self.ambiguities[arcs], 1.0),
            *errors,
        )

    def _range_errors(self, config: Config, clock_factors: Floats) -> tuple[Floats, Floats]:
        """Between a precise clock's nodes that is a random walk pinned at both ends."""
        states, spans_s = self._tracking.states[self.mains], self._spans_s
        ages_s = states["node_age_s"]
        waits_s = states["node_wait_s"]
        walks = states["clock_walk_m2_s"]
        walks = (
            clock_factors**2 * _CLOCK_WALK_FACTOR * np.where(walks > 0, walks, _UNKNOWN_WALK_M2_S)
        )
        since_s = np.minimum(spans_s, ages_s)
        shares = waits_s / np.maximum(waits_s + since_s, 1e-9)
        # Even a precise geostationary orbit is metres off along the track.
        is_geo = is_beidou_geo(self._tracking.satellites[self.mains])
        is_precise = (states["source"] == PRECISE) & ~is_geo & (states["is_predicted"] == 0)
        is_precise &= states["accuracy_m"] < config.broadcast_sigma_m / 2
        walk = _BROADCAST_WALK_FACTOR * config.broadcast_walk_m_sqrt_s
        is_corrected = states["source"] == CORRECTED
        usual_m = config.corrected_sigma_m or Config.corrected_sigma_m
        sigmas_m = np.where(
            is_corrected, np.hypot(usual_m, states["accuracy_m"]), config.broadcast_sigma_m
        )
        times_s = np.where(
            is_corrected, _CORRECTED_TIME_S, 2 * (config.broadcast_sigma_m / walk) ** 2
        )
        fading = np.exp(-spans_s / times_s)
        kept = np.where(is_precise, shares * (ages_s > spans_s), fading)
        broadcast_m2 = sigmas_m**2 * (1 - fading**2)
        return kept, np.where(is_precise, walks * since_s * shares, broadcast_m2)

    def _add_markov_errors(
        self, equations: Equations, kept: Floats, steps_m2: Floats
    ) -> MarkovErrors:
        has_error = steps_m2 > _SMALLEST_ERROR_M**2
        errors = np.full(len(self.mains), NONE)
        errors[has_error] = equations.add_parameters(int(has_error.sum()), _AMBIGUITY_SIGMA_M)
        before = np.where(kept > 0, np.roll(errors, 1), NONE)
        rows = equations.add_rows(
            self._prefit.seconds[self.mains[has_error]],
            0.0,
            np.sqrt(steps_m2[has_error]),
            (errors[has_error], 1.0),
            (before[has_error], -kept[has_error]),
        )
        # An error that ends, at a clock's node, takes all its variance with it.
        variances_m2 = steps_m2 + np.roll(steps_m2, 1) * (1 - kept) ** 2 * self.continues
        return MarkovErrors(errors, variances_m2, rows, self.mains[has_error])


def _means(groups: Integers, values: Floats, count: int) -> Floats:
    return np.asarray(
        np.bincount(groups, values, count) / np.bincount(groups, minlength=count).clip(1)
    )
