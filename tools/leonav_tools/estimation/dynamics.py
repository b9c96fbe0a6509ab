"""The reduced-dynamic orbit as parameters and rows of the least-squares problem.

This is multiple shooting. Each segment of the arc has its own initial state, which a continuity
constraint ties to the end of the segment before it. So linearisation errors grow for one segment
only, each parameter is short-lived, and a manoeuvre or a gap is a constraint that is left out.
"""

from dataclasses import dataclass

import numpy as np

from leonav_tools.estimation.equations import NONE, Equations, Fit, Term
from leonav_tools.estimation.settings import Stochastic
from leonav_tools.models.atmosphere import Atmosphere
from leonav_tools.models.earth import ARCSECOND_RAD
from leonav_tools.models.earth_radiation import earth_pressures_n_m2
from leonav_tools.models.gravitation import Gravitation, gradients
from leonav_tools.models.shooting import FEWEST_NODES, shoot
from onboard import Config
from onboard.arrays import Flags, Floats, Integers
from onboard.frames import orbital_axes
from onboard.models import find_accelerations, motions_of
from onboard.vectors import matvec, unit

_LEO_NODE_STEP_S = 10.0  # resolves gravity to degree 120, whose period is about 45 s
# Far below the orbit's accuracy, and far enough from zero for double precision.
_CONTINUITY_SIGMA_M = 2e-5
_SEGMENT_STATE_SIGMAS = (1e3,) * 3 + (10.0,) * 3  # in m and m/s; loose, so the data decide
_CONSTANT_SIGMA_M_S2, _DRAG_SIGMA, _RADIATION_SIGMA = 1e-6, 10.0, 3.0  # likewise loose
KNOWN_POLE_RAD, UNKNOWN_POLE_RAD = 3e-4 * ARCSECOND_RAD, 0.5 * ARCSECOND_RAD


@dataclass(frozen=True, eq=False)
class Grid:
    """Segments of equal length from second 0 on. `has_orbit` marks those that are modelled."""

    length_s: float
    has_orbit: Flags

    @classmethod
    def over(cls, span_s: float, spacing_s: float) -> "Grid":
        count = max(round(span_s / spacing_s), 1)
        return cls(span_s / count, np.ones(count, bool))

    @property
    def nodes_s(self) -> Floats:
        """[segment, node], for the segments that have an orbit."""
        shares = np.linspace(0, 1, max(round(self.length_s / _LEO_NODE_STEP_S) + 1, FEWEST_NODES))
        return self.length_s * (np.flatnonzero(self.has_orbit)[:, None] + shares)

    def segments(self, seconds: Floats) -> Integers:
        return (seconds // self.length_s).astype(np.int64).clip(0, len(self.has_orbit) - 1)


class Trajectory:
    """The motion linearised about `path`, which holds Earth-fixed states at the grid's nodes.

    Without an `atmosphere` the drag is the core's.
    """

    def __init__(
        self,
        gravitation: Gravitation,
        config: Config,
        grid: Grid,
        path: Floats,
        atmosphere: Atmosphere | None = None,
    ) -> None:
        self.grid, self.earth = grid, gravitation.earth
        seconds, fixed = grid.nodes_s.ravel(), path.reshape(-1, 6)
        self.node_rotations = matrices = self.earth.state_rotations(seconds)
        states = matvec(np.linalg.inv(matrices).astype(float), fixed)
        rotations = matrices[:, :3, :3]
        suns_m = matvec(rotations, self.earth.body_m("Sun", seconds))
        others = find_accelerations(config, motions_of(fixed[:, :3], fixed[:, 3:]), suns_m)
        if atmosphere:
            per_area = atmosphere.drag_per_area(self.earth.times_ns(seconds), fixed)
            others["drag_m_s2"] = config.drag_area_m2_kg * per_area
        # The Earth's light meets the same surface as the Sun's, so one factor scales both.
        earthshine_n_m2 = earth_pressures_n_m2(fixed[:, :3], suns_m)
        others["radiation_m_s2"] += config.radiation_area_m2_kg * earthshine_n_m2
        surface = others["drag_m_s2"], others["radiation_m_s2"]
        forces = gravitation.accelerations(seconds, states[:, :3], rotations)
        forces += matvec(rotations.mT, sum(surface) + others["relativity_m_s2"])
        axes = orbital_axes(fixed[:, :3], fixed[:, 3:])
        per_unit = np.hstack([axes, np.stack(surface, axis=1), others["pole_m_s2_rad"]]) @ rotations
        parts = states, forces, gradients(states[:, :3], rotations[:, 2]), per_unit.mT
        self.segments = shoot(
            grid.length_s, *(part.reshape(*path.shape[:2], *part.shape[1:]) for part in parts)
        )


class ReducedDynamics:
    """Adds a trajectory to the equations, except for the segments that are `free`.

    `sigmas` are those of the accelerations or the pulses: radial, along-track and cross-track.
    """

    def __init__(
        self,
        equations: Equations,
        trajectory: Trajectory,
        stochastic: Stochastic,
        sigmas: Floats,
        free: Flags,
    ) -> None:
        self._trajectory, grid = trajectory, trajectory.grid
        self.active = grid.has_orbit & ~free
        self._indices = np.cumsum(grid.has_orbit) - 1  # among the segments that have an orbit
        count = int(grid.has_orbit.sum())
        self.constants = equations.add_parameters(3, _CONSTANT_SIGMA_M_S2)
        self.factors = equations.add_parameters(2, (_DRAG_SIGMA, _RADIATION_SIGMA))
        self.pole = equations.add_parameters(2, UNKNOWN_POLE_RAD)
        firsts = equations.add_parameters((count, 6), _SEGMENT_STATE_SIGMAS)
        accelerations = np.full((count, 3), NONE)
        if stochastic == "accelerations":
            accelerations = equations.add_parameters((count, 3), 1.0)
        shared = np.concatenate([self.constants, self.factors, self.pole])
        self._parameters = np.hstack([firsts, np.tile(shared, (count, 1)), accelerations])

        joined = np.flatnonzero(self.active[:-1] & self.active[1:])
        continuity = self._add_continuity(equations, joined)
        # The rows [segment, axis] that constrain the accelerations or pulses, and their times.
        self.empirical_rows = continuity[:, 3:]
        self.empirical_s: Floats = (joined + 1.0).astype(float) * grid.length_s
        if stochastic == "accelerations":
            segments = np.flatnonzero(self.active)
            term = accelerations[self._indices[segments]].ravel(), -1.0
            self.empirical_s = (segments + 0.5) * grid.length_s
            rows = equations.add_rows(self.empirical_s.repeat(3), 0.0, 1.0, term)
            self.empirical_rows = rows.reshape(-1, 3)
        equations.sigmas[self.empirical_rows] = sigmas

    def covers(self, seconds: Floats) -> Flags:
        return self.active[self._trajectory.grid.segments(seconds)]

    def linearise(self, seconds: Floats) -> tuple[Floats, Integers, Floats]:
        """Earth-fixed states with all parameters zero, the parameters, and the partials by them."""
        segments = self._trajectory.grid.segments(seconds)
        columns = self._columns(segments, seconds - segments * self._trajectory.grid.length_s)
        columns = self._trajectory.earth.state_rotations(seconds) @ columns
        return columns[..., 0], self._parameters[self._indices[segments]], columns[..., 1:]

    def states(self, fit: Fit, seconds: Floats) -> Floats:
        """Earth-fixed positions and velocities."""
        states, parameters, partials = self.linearise(seconds)
        return states + matvec(partials, fit.of(parameters))

    def _columns(self, segments: Integers, ages_s: Floats) -> Floats:
        """A segment's own accelerations act as the constant ones do."""
        columns = self._trajectory.segments.states(self._indices[segments], ages_s)
        return np.concatenate([columns, columns[..., 7:10]], axis=-1)

    def _add_continuity(self, equations: Equations, segments: Integers) -> Integers:
        """Ties each segment's end to the next one's start, on the orbit's axes: [segment, 6]."""
        length_s, following = self._trajectory.grid.length_s, self._indices[segments] + 1
        ends = self._columns(segments, np.full(len(segments), length_s))
        starts = self._trajectory.segments.firsts[following, :, 0]
        normals = np.cross(starts[:, :3], starts[:, 3:])
        axes = np.stack([starts[:, :3], np.cross(normals, starts[:, :3]), normals], axis=1)
        to_orbital = np.zeros((len(segments), 6, 6))
        to_orbital[:, :3, :3] = to_orbital[:, 3:, 3:] = unit(axes)
        terms: list[Term] = [
            (
                self._parameters[following - 1].repeat(6, axis=0),
                (to_orbital @ ends[..., 1:]).reshape(-1, ends.shape[2] - 1),
            ),
            (self._parameters[following, :6].repeat(6, axis=0), -to_orbital.reshape(-1, 6)),
        ]
        sigmas = np.tile(_CONTINUITY_SIGMA_M / np.repeat([1, length_s], 3), len(segments))
        jumps = matvec(to_orbital, starts - ends[..., 0]).ravel()
        return equations.add_rows(
            (segments.repeat(6) + 1).astype(float) * length_s, jumps, sigmas, *terms
        ).reshape(-1, 6)
