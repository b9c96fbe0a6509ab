"""Plain integration of states [..., position and velocity], for short or rough flights."""

from collections.abc import Callable

import numpy as np

from onboard.arrays import Floats

_NUDGE_M_S = 0.01


def runge_kutta(rates: Callable[[Floats], Floats], states: Floats, steps_s: Floats) -> Floats:
    """One step of the fourth-order method, with its own length for each state."""
    step_s = steps_s[..., None]
    first = rates(states)
    second = rates(states + step_s / 2 * first)
    third = rates(states + step_s / 2 * second)
    fourth = rates(states + step_s * third)
    return states + step_s / 6 * (first + 2 * (second + third) + fourth)


def aim(fly: Callable[[Floats], Floats], guesses: Floats, targets_m: Floats, rounds: int) -> Floats:
    """The states, at the guesses' positions, that `fly` carries to the targets. This is Lambert's
    problem by Newton's method. `fly` gets four versions of all states, as [version, state, 6]."""
    states, nudges = guesses.copy(), _NUDGE_M_S * np.eye(6)[2:, None]
    nudges[0] = 0.0
    for _ in range(rounds):
        reached_m = fly(states + nudges)[..., :3]
        slopes = np.nan_to_num(np.moveaxis(reached_m[1:] - reached_m[0], 0, -1) / _NUDGE_M_S)
        states[:, 3:] += (np.linalg.pinv(slopes) @ (targets_m - reached_m[0])[..., None])[..., 0]
    return states
