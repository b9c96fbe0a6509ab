"""Carries Earth-fixed states over the short way between two rows of an orbit."""

from functools import cache

import numpy as np

from leonav_tools.models.stepping import aim, runge_kutta
from onboard.arrays import Floats, Integers
from onboard.frames import SPIN_RAD_S
from onboard.gravity import FIELD_GM_M3_S2, FIELD_RADIUS_M, field_accelerations, field_coefficients
from onboard.vectors import lengths

LOWEST_ORBIT_M = FIELD_RADIUS_M + 100e3  # below it a receiver does not fall, and goes straight on
_DEGREE = 50  # the rest, with the Sun, the Moon and drag, is under 1e-5 m/s² above 400 km
_LONGEST_STEP_S = 10.0
_SHOOTING_ROUNDS = 3


def advance(states: Floats, seconds: Floats) -> Floats:
    """In one step, of up to ten seconds."""
    return runge_kutta(_rates, states, seconds)


class Arcs:
    """The free fall from each of the `states`, over its own span of time."""

    def __init__(self, states: Floats, spans_s: Floats) -> None:
        counts = np.ceil(np.abs(spans_s) / _LONGEST_STEP_S).astype(np.int64).clip(1)
        self._steps_s, self._firsts = spans_s / counts, np.cumsum(counts + 1) - counts - 1
        self._nodes = np.zeros((int((counts + 1).sum()), 6))
        self._nodes[self._firsts] = states
        for step in range(counts.max(initial=0)):
            rows = self._firsts[counts > step] + step
            self._nodes[rows + 1] = advance(self._nodes[rows], self._steps_s[counts > step])
        self.ends: Floats = self._nodes[self._firsts + counts]

    def states(self, arcs: Integers, ages_s: Floats) -> Floats:
        steps = np.rint(ages_s / self._steps_s[arcs]).astype(np.int64)
        return advance(
            self._nodes[self._firsts[arcs] + steps], ages_s - steps * self._steps_s[arcs]
        )


def velocities_toward(positions_m: Floats, targets_m: Floats, spans_s: Floats) -> Floats:
    """Those with which each position reaches its target after that time, which may be negative."""

    def fly(states: Floats) -> Floats:
        return Arcs(states.reshape(-1, 6), np.tile(spans_s, len(states))).ends.reshape(states.shape)

    guesses = np.hstack([positions_m, (targets_m - positions_m) / spans_s[:, None]])
    return aim(fly, guesses, targets_m, _SHOOTING_ROUNDS)[:, 3:]


def _rates(states: Floats) -> Floats:
    rates = np.hstack([states[:, 3:], np.zeros((len(states), 3))])
    falls = lengths(states[:, :3]) > LOWEST_ORBIT_M
    positions_m, velocities_m_s = states[falls, :3], states[falls, 3:]
    rates[falls, 3:] = (
        field_accelerations(_field(), positions_m)
        - FIELD_GM_M3_S2 * positions_m / lengths(positions_m)[:, None] ** 3
        - np.cross(SPIN_RAD_S, 2 * velocities_m_s + np.cross(SPIN_RAD_S, positions_m))
    )
    return rates


@cache
def _field() -> Floats:
    return field_coefficients()[: _DEGREE + 1, :, : _DEGREE + 1]
