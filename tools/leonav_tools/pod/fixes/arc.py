"""The orbit over a run of segments, as a linear function of each segment's state vector."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from leonav_tools.estimation.dynamics import Grid, Trajectory
from leonav_tools.models.atmosphere import Atmosphere
from leonav_tools.models.gravitation import Gravitation
from onboard import Config, Manoeuvre
from onboard.arrays import Floats, Integers
from onboard.gps_time import SECOND_NS
from onboard.vectors import lengths, matvec, unit

# Short beside the correlation times of the forces' and the fixes' errors.
SEGMENT_S = 120.0
# The state vector. Vectors after the first two are radial, along-track and cross-track.
MOTION = slice(0, 6)  # celestial position and velocity at the segment's start, less the path's
EMPIRICAL = slice(6, 9)  # accelerations
DRAG = slice(9, 12)  # they add to the factor of 1: a constant, a slow and a fast change
DRAG_FACTOR, RADIATION_FACTOR, POLE = 9, 12, slice(13, 15)
PULSE = slice(15, 18)  # the velocity that a burn gives in this segment, beyond the planned one
SLOW_ERROR, BIAS = slice(18, 21), slice(21, 24)  # of the fixes
# Accelerations once a revolution, along and across the track. Each is the product of a celestial
# vector with the direction of the satellite, which needs neither a node nor a perigee.
PERIODIC = slice(24, 30)
TILT = slice(30, 33)  # the fixes' cross-track error once a revolution, in the same form
STATES = 33
# The column of `Segments.states` for each state up to the pulse.
_COLUMNS = [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 10, 10, 11, 12, 13, 7, 8, 9]
_TIMES_AT_ONCE = 1024
_SHORTEST_BURN_S = 0.01  # an impulse is spread over this
_BURN_ERROR_SHARE = 0.05  # of a burn whose sigma is not given, as in the core
# The forces at the old path are still good to 2e-9 m/s² this far from it.
FARTHEST_FROM_PATH_M = 10.0


@dataclass(frozen=True, eq=False)
class Forces:
    gravitation: Gravitation
    atmosphere: Atmosphere
    config: Config
    burns: Sequence[Manoeuvre]


def in_batches(count: int) -> Iterator[slice]:
    """Of so many times, whose partials would take too much memory all at once."""
    return (slice(first, first + _TIMES_AT_ONCE) for first in range(0, count, _TIMES_AT_ONCE))


def segment_grid(first: int, count: int) -> Grid:
    return Grid(SEGMENT_S, np.arange(first + count) >= first)


class Arc:
    """Linearised about `path`: Earth-fixed states [segment, node, 6] from segment `first` on."""

    def __init__(self, forces: Forces, path: Floats, first: int = 0) -> None:
        self.forces, self.path, self.first = forces, path, first
        self.earth, grid = forces.gravitation.earth, segment_grid(first, len(path))
        trajectory = Trajectory(forces.gravitation, forces.config, grid, path, forces.atmosphere)
        self._segments, self._node_rotations = trajectory.segments, trajectory.node_rotations
        self._node_ages_s = grid.nodes_s[0] - grid.nodes_s[0, 0]
        self.starts = self._segments.firsts[:, :, 0]
        # The variance that the planned burns give each segment's pulse.
        self.burn_variances = np.zeros(len(path))
        for burn in forces.burns:
            shares = np.diff(self._burn_ages_s(burn), axis=1)[:, 0] / _duration_s(burn)
            sigma_m_s = burn.sigma_m_s or _BURN_ERROR_SHARE * np.linalg.norm(burn.delta_v_m_s)
            self.burn_variances += shares * sigma_m_s**2
        self.ends, partials = self._celestial(np.arange(len(path)), np.full(len(path), SEGMENT_S))
        self.transitions = np.tile(np.eye(STATES), (len(path), 1, 1))
        self.transitions[:, MOTION] = partials
        # How far each segment ends from the next one's start, when all states are zero.
        self.defects = np.zeros((len(path), STATES))
        self.defects[:-1, MOTION] = self.ends[:-1] - self.starts[1:]

    def __len__(self) -> int:
        return len(self.path)

    @property
    def end_s(self) -> float:
        return (self.first + len(self)) * SEGMENT_S

    def segments(self, seconds: Floats) -> Integers:
        return (seconds // SEGMENT_S - self.first).astype(np.int64).clip(0, len(self) - 1)

    def linearise(self, seconds: Floats) -> tuple[Floats, Floats]:
        """Earth-fixed states with a state vector of zero, and their partials by it."""
        segments = self.segments(seconds)
        bases, partials = self._celestial(segments, seconds - (segments + self.first) * SEGMENT_S)
        rotations = self.earth.state_rotations(seconds)
        return matvec(rotations, bases), rotations @ partials

    def path_of(self, vectors: Floats) -> tuple[Floats, Floats]:
        """The path that the segments' state vectors give, and how far each segment moves."""
        segments = np.arange(len(self)).repeat(len(self._node_ages_s))
        ages_s, states = np.tile(self._node_ages_s, len(self)), np.zeros((len(segments), 6))
        for rows in in_batches(len(segments)):
            bases, partials = self._celestial(segments[rows], ages_s[rows])
            states[rows] = bases + matvec(partials, vectors[segments[rows]])
        path = matvec(self._node_rotations, states).reshape(self.path.shape)
        return path, lengths((path - self.path)[..., :3]).max(axis=1)

    def _celestial(self, segments: Integers, ages_s: Floats) -> tuple[Floats, Floats]:
        columns = self._segments.states(segments, ages_s)
        bases, partials = columns[..., 0], np.zeros((len(segments), 6, STATES))
        partials[..., : PULSE.stop] = columns[..., _COLUMNS]
        partials[..., PULSE] /= SEGMENT_S
        directions = unit(self.starts[segments, :3])[:, None, None]
        partials[..., PERIODIC] = (columns[..., 8:10, None] * directions).reshape(-1, 6, 6)
        for burn in self.forces.burns:
            spans_s = self._burn_ages_s(burn)[segments]
            rows = np.flatnonzero(spans_s[:, 1] > spans_s[:, 0])
            if not len(rows):
                continue
            # Variation of constants: the thrust so far, as a change of the segment's first state.
            on, off = (
                self._segments.states(segments[rows], np.minimum(one_s, ages_s[rows]))
                for one_s in spans_s[rows].T
            )
            before, after = (np.linalg.solve(one[..., 1:7], one[..., 7:10]) for one in (on, off))
            per_thrust = columns[rows, :, 1:7] @ (after - before)
            bases[rows] += per_thrust @ burn.delta_v_m_s / _duration_s(burn)
            partials[rows, :, PULSE] = per_thrust / np.diff(spans_s[rows])[:, None]
        return bases, partials

    def _burn_ages_s(self, burn: Manoeuvre) -> Floats:
        """When the thrust starts and ends within each segment."""
        start_s = (burn.start.nanoseconds - self.earth.origin_ns) / SECOND_NS
        ages_s = start_s - SEGMENT_S * (self.first + np.arange(len(self)))
        return np.add.outer(ages_s, [0.0, _duration_s(burn)]).clip(0, SEGMENT_S)


def _duration_s(burn: Manoeuvre) -> float:
    return max(burn.duration_s, _SHORTEST_BURN_S)
