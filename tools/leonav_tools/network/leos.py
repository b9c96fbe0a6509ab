"""A receiver in a low orbit, Earth-pointing, with the orbit model of `leonav pod`."""

from pathlib import Path

import numpy as np
from scipy.interpolate import make_interp_spline

from hil.errors import InputError
from hil.inputs.header_antenna import with_header_antenna
from leonav_tools.estimation.dynamic_orbit import DynamicOrbit, Epochs
from leonav_tools.estimation.equations import Equations, Fit
from leonav_tools.estimation.positions import PositionModel
from leonav_tools.models.gravitation import Gravitation
from leonav_tools.network.receivers import Receiver, SiteModel, Tracks
from leonav_tools.network.settings import NetworkSettings
from leonav_tools.network.space_segment import SatelliteStates
from onboard import Config
from onboard.arrays import Flags, Floats, Records
from onboard.frames import orbital_axes
from onboard.satellites import LIGHT_M_S

SEGMENT_S = 1200.0  # between the changes of the empirical accelerations
_SPLINE_DEGREE, _PATH_STEP_S, _LONGEST_SPLINE_GAP_S = 7, 30.0, 950.0
_LARGEST_CODE_RMS_M = 30.0  # of an epoch's code solution; more means a faulty code
_LEO_MASK_SINE = np.sin(np.radians(1))


def antenna_offset_m(path: Path, settings: NetworkSettings) -> Floats:
    """Radial, along-track and cross-track: as given for all, or else as the log's header has it."""
    radial_m, along_m, cross_m = settings.leo_antenna_offset_m
    config = with_header_antenna(
        Config(antenna_offset_m=(radial_m, along_m, cross_m), observable="iono-free"), [path]
    )
    x_m, y_m, z_m = config.antenna_body_offset_m  # Earth-pointing
    return np.array([radial_m - z_m, along_m + x_m, cross_m - y_m])


class Leo(Receiver):
    def __init__(
        self,
        tracks: Tracks,
        gnss: SatelliteStates,
        usable: Flags,
        gravitation: Gravitation,
        settings: NetworkSettings,
    ) -> None:
        self.tracks, self._seconds = tracks, gnss.seconds
        self.sigma_factor = 1.0  # multiplies the sigmas
        self._offset_m = antenna_offset_m(tracks.path, settings)
        positions_m, code_rms_m = tracks.locate(gnss, usable)
        instants_s = gnss.seconds - tracks.clocks_m / LIGHT_M_S
        instants_s[tracks.epochs] += tracks.rows["late_s"]
        is_valid = code_rms_m < _LARGEST_CODE_RMS_M
        is_bad = (code_rms_m >= _LARGEST_CODE_RMS_M)[tracks.epochs]
        tracks.has_code[is_bad] = tracks.has_phase[is_bad] = False
        seconds, states = _first_path(instants_s[is_valid], positions_m[is_valid])
        if not len(seconds):
            raise InputError("its codes give no stretch of orbit", tracks.path)
        self.orbit = DynamicOrbit(
            gravitation,
            Config(mode="dynamic"),
            gnss.seconds,
            Epochs(seconds, states[:, :3], states[:, 3:]),
            stochastic="accelerations",
            spacing_s=SEGMENT_S,
            sigma=settings.leo_sigma_m_s2,
            holds_constants=True,
        )
        self.orbit.trusts_pole = gravitation.earth.has_orientation
        # Epochs without an orbit are not used, so any state will do for them.
        self.positions_m, self.velocities_m_s = (
            np.tile(part, (len(gnss.seconds), 1)) for part in np.split(states[0], 2)
        )

    def add_antenna(self, equations: Equations) -> PositionModel:
        dynamics = self.orbit.add_dynamics(equations)
        self._has_orbit = has_orbit = dynamics.covers(self._seconds)
        self.velocities_m_s[has_orbit] = dynamics.linearise(self._seconds[has_orbit])[0][:, 3:]
        position = self.orbit.position_model(self._seconds, self.positions_m)
        levers_m = self._offset_m @ orbital_axes(position.bases_m, self.velocities_m_s)
        self.positions_m = position.bases_m
        return PositionModel(position.bases_m + levers_m, position.parameters, position.partials)

    def model_site(self, equations: Equations, rays: Records, seconds: Floats) -> SiteModel:
        usable = (rays["sin_elevation"] > _LEO_MASK_SINE) & self._has_orbit[self.tracks.epochs]
        return SiteModel(
            np.zeros(len(seconds)), [], np.full(len(seconds), self.sigma_factor), usable
        )

    def move_antenna(self, fit: Fit) -> bool:
        return self.orbit.has_changed(fit)


def _first_path(seconds: Floats, positions_m: Floats) -> tuple[Floats, Floats]:
    """Times and states, by a spline through each run of positions."""
    times_s, states = [np.zeros(0)], [np.zeros((0, 6))]
    for run in np.split(
        np.arange(len(seconds)), np.flatnonzero(np.diff(seconds) > _LONGEST_SPLINE_GAP_S) + 1
    ):
        if len(run) > _SPLINE_DEGREE:
            spline = make_interp_spline(seconds[run], positions_m[run], _SPLINE_DEGREE)
            ends = (seconds[run[[0, -1]]] / _PATH_STEP_S).round()
            times_s.append(_PATH_STEP_S * np.arange(ends[0], ends[1] + 1))
            states.append(np.hstack([spline(times_s[-1]), spline(times_s[-1], 1)], dtype=float))
    return np.concatenate(times_s), np.vstack(states)
