"""Solves the equation of motion and its variational equations on many short segments at once.

Near a path r0 whose forces are known, r'' = f(r0) + G (r − r0) + P p is linear in each segment's
initial state and in the parameters p. It is integrated as a spline through the segment's nodes, by
Picard iteration, with one column for each unknown and one for the particular solution.
"""

from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np
from scipy.interpolate import BSpline, make_interp_spline

from onboard.arrays import Floats, Integers

_SPLINE_DEGREE = 7
FEWEST_NODES = _SPLINE_DEGREE + 1
_MOST_PICARD_ROUNDS = 30
_TIMES_AT_ONCE = 2048


@dataclass(frozen=True, eq=False)
class Segments:
    """Column 0 is the motion from `firsts`. Its partials by that and by the parameters follow."""

    length_s: float
    firsts: Floats  # [segment, position and velocity, column]
    accelerations: Floats  # [segment, node, axis, column]

    def states(self, segments: Integers, ages_s: Floats) -> Floats:
        """[time, position and velocity, column], that long after the start of each segment."""
        once, twice = _integrals(self.accelerations.shape[1])
        states = self.firsts[segments]
        states[:, :3] += ages_s[:, None, None] * states[:, 3:]
        # Sorted by segment, times share their segment's accelerations, which then need no copy.
        order = np.argsort(segments, kind="stable")
        for first in range(0, len(segments), _TIMES_AT_ONCE):
            rows = order[first : first + _TIMES_AT_ONCE]
            shares = ages_s[rows] / self.length_s
            weights = np.stack([self.length_s**2 * twice(shares), self.length_s * once(shares)], 1)
            gained = np.empty((len(rows), 2, 3 * states.shape[2]))
            starts = np.flatnonzero(np.diff(segments[rows], prepend=-1)).tolist()
            for start, end in pairwise([*starts, len(rows)]):
                own = self.accelerations[segments[rows[start]]]
                np.matmul(weights[start:end], own.reshape(len(own), -1), out=gained[start:end])
            states[rows] += gained.reshape(len(rows), 6, -1)
        return states


def shoot(
    length_s: float, path: Floats, forces: Floats, gradients: Floats, force_partials: Floats
) -> Segments:
    """All arrays are [segment, node, ...]: the path's states, its accelerations, their gradients,
    and their partials [axis, parameter]."""
    count, nodes = path.shape[:2]
    shares = np.linspace(0, 1, nodes)
    twice = length_s**2 * _integrals(nodes)[1](shares)
    firsts = np.zeros((count, 6, 7 + force_partials.shape[-1]))
    firsts[:, :, 0], firsts[:, :, 1:7] = path[:, 0], np.eye(6)
    coasting = firsts[:, None, :3] + length_s * shares[:, None, None] * firsts[:, None, 3:]
    coasting[..., 0] -= path[..., :3]
    given = np.concatenate(
        [forces[..., None], np.zeros((count, nodes, 3, 6)), force_partials], axis=-1
    )

    # Round k leaves an error of (n t)^2k / (2k)!, where n² is at most the gradient's norm.
    growth, error = length_s**2 * float(np.linalg.norm(gradients, axis=(-2, -1)).max()), 1.0
    accelerations = given
    for iteration in range(1, _MOST_PICARD_ROUNDS):
        moved = (twice @ accelerations.reshape(count, nodes, -1)).reshape(given.shape)
        accelerations = given + gradients @ (coasting + moved)
        error *= growth / (2 * iteration * (2 * iteration - 1))
        if error < 1e-10:
            break
    return Segments(length_s, firsts, accelerations)


@cache
def _integrals(nodes: int) -> tuple[BSpline, BSpline]:
    """Of each node's cardinal spline over a segment of length 1, once and twice."""
    basis = make_interp_spline(np.linspace(0, 1, nodes), np.eye(nodes), _SPLINE_DEGREE)
    return basis.antiderivative(1), basis.antiderivative(2)
