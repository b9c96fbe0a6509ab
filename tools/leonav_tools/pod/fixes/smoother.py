"""The Kalman filter over an arc's segments, and the modified Bryson-Frazier smoother.

A batch solution's normal equations cannot hold a prediction: the continuity of its segments and
the uncertainty of the days ahead differ by more than double precision spans.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from leonav_tools.pod.fixes.arc import PULSE, STATES, Arc, in_batches
from leonav_tools.pod.fixes.processes import Processes
from onboard.arrays import Floats
from onboard.vectors import matvec

_PULSES = np.isin(np.arange(STATES), np.arange(STATES)[PULSE])


@dataclass(frozen=True, eq=False)
class NormalPoints:
    """The weighted mean of each segment's fixes, on the orbit's axes."""

    values_m: Floats  # [segment, axis]
    partials: Floats  # [segment, axis, state]
    weights: Floats  # their sum; zero where the segment has none


@dataclass(frozen=True, eq=False)
class Estimates:
    vectors: Floats  # [segment, state]
    covariances: Floats

    def states(self, arc: Arc, seconds: Floats) -> tuple[Floats, Floats]:
        """Earth-fixed positions and velocities, and their covariances."""
        states, covariances = np.zeros((len(seconds), 6)), np.zeros((len(seconds), 6, 6))
        for rows in in_batches(len(seconds)):
            segments, (bases, partials) = arc.segments(seconds[rows]), arc.linearise(seconds[rows])
            states[rows] = bases + matvec(partials, self.vectors[segments])
            covariances[rows] = partials @ self.covariances[segments] @ partials.mT
        return states, 0.5 * (covariances + covariances.mT)


@dataclass(frozen=True, eq=False)
class Filtered:
    """The innovations are [segment, model, ...]. The rest is of the first model alone."""

    estimates: Estimates  # after each segment's update
    gains: Floats
    innovations_m: Floats
    innovation_covariances: Floats


@dataclass(frozen=True, eq=False)
class Smoothed:
    estimates: Estimates
    # The slope and the curvature of the log-likelihood, by a step of each segment's states.
    scores: Floats
    information: Floats
    chi_square: float  # of all innovations


def run_filter(
    arc: Arc,
    points: NormalPoints | None,
    models: Sequence[Processes],
    pulse_variances: Floats,
    start: tuple[Floats, Floats] | None = None,
) -> Filtered:
    """Runs several models side by side. `start` is a first state vector and its covariance."""
    count, diagonal = len(arc), np.arange(STATES)
    decays, priors = np.array([[one.decays, one.variances] for one in models]).swapaxes(0, 1)
    kept, renewed = decays[:, :, None] * decays[:, None], priors * (1 - decays**2)
    whites = np.array([np.diag(one.white_m**2) for one in models])
    pulses = np.outer(pulse_variances + arc.burn_variances, _PULSES)
    vector, covariance = np.zeros((len(models), STATES)), priors[:, None] * np.eye(STATES)
    if start:
        vector[:], covariance[:] = start
    vectors, covariances = np.zeros((count, STATES)), np.zeros((count, STATES, STATES))
    gains, innovations = np.zeros((count, STATES, 3)), np.zeros((count, len(models), 3))
    spreads = np.tile(np.eye(3), (count, len(models), 1, 1))
    for index, transition in enumerate(arc.transitions):
        covariance[:, diagonal, diagonal] += pulses[index]
        if points and points.weights[index]:
            partials = points.partials[index]
            across = partials @ covariance
            spreads[index] = across @ partials.T + whites / points.weights[index]
            innovations[index] = points.values_m[index] - vector @ partials.T
            gain = np.linalg.solve(spreads[index], across).mT
            vector = vector + (gain @ innovations[index, :, :, None])[..., 0]
            covariance = covariance - gain @ across
            covariance, gains[index] = 0.5 * (covariance + covariance.mT), gain[0]
        vectors[index], covariances[index] = vector[0], covariance[0]
        vector = (vector @ transition.T + arc.defects[index]) * decays
        covariance = transition @ covariance @ transition.T * kept
        covariance[:, diagonal, diagonal] += renewed
    return Filtered(Estimates(vectors, covariances), gains, innovations, spreads)


def smooth(arc: Arc, points: NormalPoints, model: Processes, pulse_variances: Floats) -> Smoothed:
    """Bierman (1973). It inverts no state covariance, so a state may be known exactly."""
    filtered = run_filter(arc, points, [model], pulse_variances)
    partials = points.partials * (points.weights > 0)[:, None, None]
    weighted = np.linalg.solve(filtered.innovation_covariances[:, 0], partials).mT.astype(float)
    own_scores = matvec(weighted, filtered.innovations_m[:, 0])
    # In place and segment by segment: each array of a day's matrices takes 13 MB.
    own_information, estimates = weighted @ partials, filtered.estimates
    score, information, identity = np.zeros(STATES), np.zeros((STATES, STATES)), np.eye(STATES)
    decays = model.decays[:, None]
    for index in range(len(arc) - 1, -1, -1):
        covariance = estimates.covariances[index]
        estimates.vectors[index] += covariance @ score
        covariance -= covariance @ information @ covariance
        passed = identity - filtered.gains[index] @ partials[index]
        own_scores[index] += score @ passed
        own_information[index] += passed.T @ information @ passed
        back = decays * arc.transitions[index - 1]
        score, information = own_scores[index] @ back, back.T @ own_information[index] @ back
    innovations = filtered.innovations_m[..., None]
    squares = innovations * np.linalg.solve(filtered.innovation_covariances, innovations)
    return Smoothed(estimates, own_scores, own_information, float(squares.sum()))
