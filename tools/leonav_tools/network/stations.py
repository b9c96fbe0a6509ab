"""A receiver on the ground, held near the position that SINEX files give it."""

import numpy as np

from hil.errors import warn
from leonav_tools.estimation.equations import Equations, Fit
from leonav_tools.estimation.ground import Ground, add_troposphere
from leonav_tools.estimation.positions import PositionModel
from leonav_tools.models.earth import Earth
from leonav_tools.models.sites import Sites
from leonav_tools.network.receivers import Receiver, SiteModel, Tracks
from onboard.arrays import Floats, Records
from onboard.ephemerides.antennas import Antenna

_FREE_SIGMA_M, _FARTHEST_FROM_SINEX_M = 1e3, 5e3  # farther is another station of that name
# An antenna's ionosphere-free centre lies some 5 to 15 cm above its base.
_UNKNOWN_ANTENNA_M = 0.1
# The periods of M2 and K1, and the sigmas of their cosines and sines at a station that has no BLQ
# entry: upward, eastward and northward.
_UNKNOWN_LOADING = {44_714.0: (0.01, 0.003, 0.003), 86_164.0: (0.007, 0.002, 0.002)}
# A delay that is straight between these elevations takes up the errors of the antenna's pattern and
# of the mapping functions.
_PATTERN_NODES_DEG = (0, 10, 15, 25, 40, 60, 90)
_KNOWN_PATTERN_SIGMA_M, _UNKNOWN_PATTERN_SIGMA_M = 0.003, 0.01
_TROPOSPHERE_STEP_S = 1800.0
# Geodetic receivers' residuals are level above 45°, and grow as 1 / sin(elevation) below it.
_FULL_WEIGHT_SINE, _SIGMA_FACTOR = 0.7, 0.8


class Station(Receiver):
    marker_m: Floats

    def __init__(
        self,
        tracks: Tracks,
        rough_m: Floats,
        earth: Earth,
        seconds: Floats,
        sites: Sites,
        antenna: Antenna | None,
        loading: Floats | None,
        mask_deg: float,
    ) -> None:
        self.tracks, self._earth, self._seconds, self._antenna = tracks, earth, seconds, antenna
        self._loading, self._lowest_sine = loading, np.sin(np.radians(mask_deg))
        given = sites.position(tracks.name[:4], earth.origin_ns) or sites.position(
            tracks.path.name[:4], earth.origin_ns
        )
        if given and np.linalg.norm(given[0] - rough_m) > _FARTHEST_FROM_SINEX_M:
            warn("SINEX's station of its name stands elsewhere, and is not used", tracks.path)
            given = None
        self.is_held = given is not None
        self.given_m, sigma_m = given or (rough_m, _FREE_SIGMA_M)
        self._sigmas_m = np.hypot(sigma_m, [0 if antenna else _UNKNOWN_ANTENNA_M, 0, 0])
        self._stand_at(self.given_m)

    def add_antenna(self, equations: Equations) -> PositionModel:
        self._parameters = equations.add_parameters(3, 10 * _FREE_SIGMA_M)
        axes = self._ground.site.axes
        off_m = axes @ (self.given_m - self.marker_m)
        first_s = np.full(3, self._seconds[self.tracks.epochs.min()])
        equations.add_rows(first_s, off_m, self._sigmas_m, (self._parameters, 1.0))
        position = PositionModel.at(self.positions_m).moved(self._parameters, axes.T)
        for period_s, sigmas_m in _UNKNOWN_LOADING.items() if self._loading is None else ():
            angles_rad = 2 * np.pi * self._seconds[:, None, None] / period_s
            for wave in (np.cos(angles_rad), np.sin(angles_rad)):
                position = position.moved(equations.add_parameters(3, sigmas_m), wave * axes.T)
        return position

    def model_site(self, equations: Equations, rays: Records, seconds: Floats) -> SiteModel:
        delays_m, partials = self._ground.delays_m(
            rays["direction"], self.tracks.rows["iono_factor"]
        )
        term = add_troposphere(equations, seconds, partials, _TROPOSPHERE_STEP_S)
        sines = rays["direction"] @ self._ground.site.axes[0]
        elevations_deg = np.degrees(np.arcsin(sines.clip(-1, 1)))
        steps = np.interp(elevations_deg, _PATTERN_NODES_DEG, range(len(_PATTERN_NODES_DEG)))
        nodes = np.nan_to_num(steps).astype(np.int64).clip(max=len(_PATTERN_NODES_DEG) - 2)[
            :, None
        ] + [0, 1]
        sigma_m = _KNOWN_PATTERN_SIGMA_M if self._antenna else _UNKNOWN_PATTERN_SIGMA_M
        parameters = equations.add_parameters(len(_PATTERN_NODES_DEG), sigma_m)
        pattern = parameters[nodes], 1 - np.abs(nodes - steps[:, None])
        sigma_factor = _SIGMA_FACTOR * _FULL_WEIGHT_SINE / sines.clip(0.02, _FULL_WEIGHT_SINE)
        return SiteModel(delays_m, [term, pattern], sigma_factor, sines > self._lowest_sine)

    def move_antenna(self, fit: Fit) -> bool:
        self._stand_at(self.marker_m + fit.of(self._parameters) @ self._ground.site.axes)
        return False

    def _stand_at(self, marker_m: Floats) -> None:
        self.marker_m = marker_m
        self._ground = Ground(
            self._earth, marker_m, self.tracks.header, self._antenna, self._loading
        )
        self.positions_m = marker_m + self._ground.levers_m(self._seconds)
        self.velocities_m_s = np.zeros(self.positions_m.shape)
