"""Keeps a reduced-dynamic orbit from fit to fit: its path, its manoeuvres and its sigmas."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicHermiteSpline

from hil.errors import InputError
from leonav_tools.estimation.dynamics import KNOWN_POLE_RAD, Grid, ReducedDynamics, Trajectory
from leonav_tools.estimation.equations import Equations, Fit, robust_sigma
from leonav_tools.estimation.positions import PositionModel
from leonav_tools.estimation.settings import PAPER, Stochastic
from leonav_tools.estimation.variance_components import VarianceComponents
from leonav_tools.models.earth import ARCSECOND_RAD, Earth
from leonav_tools.models.gravitation import Gravitation
from onboard import Config, SolutionBlock
from onboard.arrays import Flags, Floats

# After a longer gap the orbit starts afresh.
LONGEST_GAP_S = 3 * 3600.0
_LONGEST_PATH_STEP_S = 310.0  # the first path cannot be interpolated over more than five minutes
# The forces at the old path are still good to 1e-9 m/s² this far from it.
_FARTHEST_FROM_PATH_M = 5.0
_MANOEUVRE_SIGMAS = 9.0  # of an acceleration or pulse; far beyond the force model's errors
_LARGEST_FREE_SHARE = 0.3  # of the segments; more is lasting thrust, not manoeuvres
_WRONG_POLE_RAD, _WRONG_POLE_SIGMAS = 0.01 * ARCSECOND_RAD, 5.0  # beyond both, the table is wrong
_FIRST_SIGMA_FACTOR = 4.0  # over `PAPER`, so that the first fit is not held too tightly
_LARGEST_SIGMA_FACTOR = 1e3  # likewise
_FEWEST_FOR_A_SIGMA = 20  # segments; fewer say too little of their variance
# The prior of the constant accelerations (Earth radiation) when the antenna offset is estimated.
_SMALL_CONSTANT_M_S2 = 1e-8


@dataclass(frozen=True, eq=False)
class Epochs:
    """True times, and the best Earth-fixed states at them so far."""

    seconds: Floats
    positions_m: Floats
    velocities_m_s: Floats

    @classmethod
    def of(cls, solutions: SolutionBlock, earth: Earth) -> "Epochs":
        seconds = earth.seconds(solutions.times_ns)
        return cls(seconds, solutions.positions_m, solutions.velocities_m_s)


class DynamicOrbit:
    """The reduced-dynamic orbit. Epochs outside its segments get kinematic positions."""

    def __init__(
        self,
        gravitation: Gravitation,
        config: Config,
        seconds: Floats,
        first_path: Epochs,
        *,
        stochastic: Stochastic,
        spacing_s: float,
        sigma: float | None,
        holds_constants: bool,
    ) -> None:
        """`sigma` is that of the accelerations or pulses; None has it estimated."""
        self._gravitation, self._config = gravitation, config
        self._stochastic, self._given_sigma = stochastic, sigma
        self._holds_constants = holds_constants
        path_s = first_path.seconds
        self.grid = grid = Grid.over(float(seconds[-1]), spacing_s)
        self._is_empty = np.bincount(grid.segments(seconds), minlength=len(grid.has_orbit)) == 0
        for times_s, longest_s in ((seconds, LONGEST_GAP_S), (path_s, _LONGEST_PATH_STEP_S)):
            for gap in np.flatnonzero(np.diff(times_s) > longest_s):
                inside = self._segments_between(times_s[gap] + 1, times_s[gap + 1] - 1)
                grid.has_orbit[inside] = False
        if not grid.has_orbit.any():
            raise InputError("there is too little data: no stretch is long enough for an orbit")
        spline = CubicHermiteSpline(path_s, first_path.positions_m, first_path.velocities_m_s)
        self._path = np.concatenate([spline(grid.nodes_s), spline(grid.nodes_s, 1)], axis=-1)
        self._trajectory = Trajectory(gravitation, config, grid, self._path)
        self.free: Flags = np.zeros(len(grid.has_orbit), bool)  # for a manoeuvre
        self._empirical = VarianceComponents(np.full(3, PAPER[stochastic][1]), grows_freely=True)
        self._empirical.sigmas = np.full(3, sigma or _FIRST_SIGMA_FACTOR * PAPER[stochastic][1])
        self.trusts_pole: bool | None = None if gravitation.earth.has_orientation else False

    @property
    def sigmas(self) -> Floats:
        """Of the accelerations or pulses: radial, along-track and cross-track."""
        return self._empirical.sigmas

    def release(self, first_s: float, last_s: float) -> None:
        """Makes that span kinematic, with the whole of any data gap that it touches."""
        self.free[self._segments_between(first_s, last_s)] = True
        gaps = np.cumsum(~self._is_empty)
        near = np.convolve(self.free, np.ones(3), "full")[1:-1] > 0
        self.free |= self._is_empty & np.isin(gaps, gaps[near & self._is_empty])

    def manoeuvres_s(self) -> list[tuple[float, float]]:
        """The spans that `release` has made kinematic."""
        edges = np.flatnonzero(np.diff(self.free, prepend=False, append=False))
        ends_s = [self.grid.length_s * edge for edge in edges.tolist()]
        return list(zip(ends_s[::2], ends_s[1::2], strict=True))

    def add_to(self, equations: Equations, epochs: Epochs) -> PositionModel:
        covered = self.add_dynamics(equations).covers(epochs.seconds)
        return self.position_model(epochs.seconds, epochs.positions_m).freed(equations, ~covered)

    def add_dynamics(self, equations: Equations) -> ReducedDynamics:
        self.dynamics = dynamics = ReducedDynamics(
            equations, self._trajectory, self._stochastic, self.sigmas, self.free
        )
        if self.trusts_pole:
            equations.priors[dynamics.pole] = KNOWN_POLE_RAD
        if self._holds_constants:
            equations.priors[dynamics.constants[[0, 2]]] = _SMALL_CONSTANT_M_S2
        return dynamics

    def position_model(self, seconds: Floats, others_m: Floats) -> PositionModel:
        """`others_m` stand where there is no orbit."""
        covered = self.dynamics.covers(seconds)
        states, own_parameters, own_partials = self.dynamics.linearise(seconds[covered])
        parameters = np.full((len(seconds), own_parameters.shape[1]), -1)
        bases_m, partials = others_m.copy(), np.zeros((len(seconds), 3, parameters.shape[1]))
        bases_m[covered], partials[covered] = states[:, :3], own_partials[:, :3]
        parameters[covered] = own_parameters
        return PositionModel(bases_m, parameters, partials)

    def has_changed(self, fit: Fit) -> bool:
        """Relinearises, or frees a manoeuvre's segments. If it does, the fit must be repeated."""
        if self._finds_manoeuvre(fit):
            return True
        active = self.dynamics.active[self.grid.has_orbit]
        # Just inside each segment, so that its last node is not taken for the next one's first.
        nodes_s = self.grid.nodes_s[active]
        nodes_s = nodes_s.clip(nodes_s[:, :1] + 1e-8, nodes_s[:, -1:] - 1e-8)
        path = self.dynamics.states(fit, nodes_s.ravel()).reshape(*nodes_s.shape, 6)
        if np.abs(path - self._path[active])[..., :3].max(initial=0) < _FARTHEST_FROM_PATH_M:
            return False
        self._path[active] = path
        self._trajectory = Trajectory(self._gravitation, self._config, self.grid, self._path)
        return True

    def learn(self, fit: Fit) -> float:
        """Tests the pole, and estimates the sigmas. Returns their change, as a share."""
        if self.trusts_pole is None:
            pole = self.dynamics.pole
            limits = np.maximum(_WRONG_POLE_SIGMAS * np.sqrt(fit.variances[pole]), _WRONG_POLE_RAD)
            self.trusts_pole = bool((np.abs(fit.estimates[pole]) < limits).all())
        rows = self.dynamics.empirical_rows
        if self._given_sigma or len(rows) < _FEWEST_FOR_A_SIGMA:
            return 0.0
        change = self._empirical.learn(fit, rows, np.arange(3))
        largest = _LARGEST_SIGMA_FACTOR * PAPER[self._stochastic][1]
        self._empirical.sigmas = self.sigmas.clip(max=largest)
        return change

    def _finds_manoeuvre(self, fit: Fit) -> bool:
        scores = fit.scores(self.dynamics.empirical_rows)
        if not scores.size:
            return False
        sizes = (np.abs(scores) / [max(robust_sigma(axis), 1) for axis in scores.T]).max(axis=1)
        if sizes.max() < _MANOEUVRE_SIGMAS:
            return False
        time_s = self.dynamics.empirical_s[sizes.argmax()]
        self.release(time_s - 1, time_s + 1)
        if (self.free & ~self._is_empty).sum() > max(_LARGEST_FREE_SHARE * len(self.free), 4):
            raise InputError(
                "the force model does not fit much of the arc, as under lasting thrust; "
                "use --mode kinematic"
            )
        return True

    def _segments_between(self, first_s: float, last_s: float) -> slice:
        if last_s < 0 or first_s > self.grid.length_s * len(self.grid.has_orbit):
            return slice(0)
        first, last = self.grid.segments(np.array([first_s, last_s]))
        return slice(first, last + 1)
