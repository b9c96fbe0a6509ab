"""Fits the force model to the positions of a given orbit."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import make_interp_spline

from hil import InputError, Orbit
from hil.readers.icgem import GravityField
from hil.readers.ocean_tides import OceanTides
from leonav_tools.models.earth import Earth
from leonav_tools.models.gravitation import Gravitation
from leonav_tools.pod.dynamics import KNOWN_POLE_RAD, Flight, Grid, ReducedDynamics
from leonav_tools.pod.equations import Equations
from leonav_tools.pod.places import Places
from leonav_tools.pod.settings import PAPER, PodSettings
from onboard import Config
from onboard.arrays import Floats
from onboard.frames import orbital_axes
from onboard.gps_time import SECOND_NS
from onboard.vectors import turned

_STEP_S, _LONGEST_STEP_S, _SPLINE_DEGREE = 30, 120, 7
_POSITION_SIGMA_M = 0.01


@dataclass(frozen=True, eq=False)
class OrbitFit:
    """Radial, along-track and cross-track."""

    residuals_m: Floats
    constants_m_s2: Floats

    @property
    def rms_m(self) -> float:
        return float(np.sqrt((self.residuals_m**2).sum(axis=1).mean()))


def fit_orbit(
    orbit: Orbit,
    settings: PodSettings | None = None,
    field: GravityField | None = None,
    ocean: OceanTides | None = None,
) -> OrbitFit:
    """To a position every 30 s, each taken as good to a centimetre. The sigma is the paper's unless
    the settings have one."""
    settings, known = settings or PodSettings(), np.isfinite(orbit.positions_m[:, 0])
    times_ns, positions_m = orbit.times_ns[known], orbit.positions_m[known]
    steps_s = np.diff(times_ns) / SECOND_NS
    if len(steps_s) < _SPLINE_DEGREE or not 0 < steps_s.min() <= steps_s.max() <= _LONGEST_STEP_S:
        raise InputError(f"a fit needs a position at least every {_LONGEST_STEP_S} s", orbit.path)
    earth = Earth(int(times_ns[0]), steps_s.sum())
    spline = make_interp_spline(earth.seconds(times_ns), positions_m, _SPLINE_DEGREE)
    grid = Grid.over(steps_s.sum(), settings.leg_s)
    path = np.concatenate([spline(grid.nodes_s), spline(grid.nodes_s, 1)], axis=-1)
    flight = Flight(Gravitation(earth, settings.gravity_degree, field, ocean), Config(), grid, path)

    equations, sigma = Equations(settings.leg_s), settings.sigma or PAPER[settings.stochastic][1]
    dynamics = ReducedDynamics(
        equations, flight, settings.stochastic, np.full(3, sigma), ~grid.flown
    )
    if earth.has_orientation:
        equations.priors[dynamics.pole] = KNOWN_POLE_RAD
    seconds = earth.seconds(times_ns)[:: max(round(_STEP_S / np.median(steps_s)), 1)]
    states, parameters, partials = dynamics.linearise(seconds)
    axes = orbital_axes(states[:, :3], states[:, 3:])
    rows = Places(states[:, :3], parameters, partials[:, :3]).probe(equations, seconds, axes)
    equations.values[rows] = turned(axes, spline(seconds) - states[:, :3])
    equations.sigmas[rows] = _POSITION_SIGMA_M
    fit = equations.fit()
    return OrbitFit(fit.residuals[rows], fit.estimates[dynamics.constants])
