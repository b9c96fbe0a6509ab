"""One receiver's least-squares problem, which is set up again from what each fit has shown."""

from dataclasses import replace

import numpy as np

from leonav_tools.estimation.dynamic_orbit import DynamicOrbit, Epochs
from leonav_tools.estimation.equations import NONE, Equations, Fit
from leonav_tools.estimation.ground import Ground, add_troposphere
from leonav_tools.estimation.noise import noise_classes
from leonav_tools.estimation.positions import PositionModel
from leonav_tools.estimation.variance_components import VarianceComponents
from leonav_tools.models.earth import Earth
from leonav_tools.pod.first_pass import FirstPass
from leonav_tools.pod.ionosphere import USUAL_WALKS_M_SQRT_S, add_ionosphere, ionosphere_partials
from leonav_tools.pod.pattern_estimation import PatternEstimate
from leonav_tools.pod.ranges import PrefitResiduals, Ranges
from leonav_tools.pod.receiver_antenna import ReceiverAntenna
from leonav_tools.pod.tracking import Tracking
from leonav_tools.pod.weights import Weights
from onboard import Config
from onboard.arrays import Floats, Integers
from onboard.frames import orbital_axes
from onboard.models import find_lines_of_sight, find_poses, motions_of
from onboard.vectors import dots, matvec

_EPOCHS_IN_A_STAGE = 4  # that the solver takes at once
_LARGEST_CLOCK_CHANGE_M = 100.0  # from the filter's; more is a jump of the codes alone
_GROSS_CHANGE = 1.0  # of the logarithm of a sigma, in one round
_STATION_SIGMA_M, _LOST_M = 100.0, 10.0  # a loose prior; the sigma of a lost epoch


class Adjustment:
    """It is kinematic until it is given an `orbit`, or made static."""

    def __init__(
        self,
        first: FirstPass,
        tracking: Tracking,
        config: Config,
        earth: Earth,
        site: Ground | ReceiverAntenna,
    ) -> None:
        self.ground = ground = site if isinstance(site, Ground) else None
        self.receiver_antenna = site if isinstance(site, ReceiverAntenna) else None
        self.tracking, self._config = tracking, config
        self.epochs = Epochs.of(first.solutions, earth)
        self.tags_s = earth.seconds(tracking.block.times_ns)
        self._first_clocks_m = first.solutions.records["clock_m"]
        self.orbit: DynamicOrbit | None = None
        self.is_static = self.estimates_antenna = self.estimates_pattern = False
        self.weights = Weights(tracking, ground is not None)
        self._ionosphere = VarianceComponents(USUAL_WALKS_M_SQRT_S)
        self.phase_biases_m: Floats | float = 0.0
        self._ground_levers_m = ground.levers_m(self.epochs.seconds) if ground else 0.0

    def set_up(self) -> Equations:
        interval_s = float(np.median(np.diff(self.tags_s)))
        self.equations = equations = Equations(_EPOCHS_IN_A_STAGE * interval_s)
        self.position = position = self._add_position()
        self.antenna = np.full(3, NONE)
        if self.estimates_antenna:
            position = position.moved(*self._add_antenna())
        prefit = self._model(position)
        sigmas = self.weights.sigmas(self.classes, self.off_boresight_rad)
        self.ranges = Ranges(equations, self.tracking, prefit, sigmas, self._config)
        return equations

    def move(self, fit: Fit) -> float:
        """Linearises about the fit from now on. Returns the largest move."""
        old_m, velocities_m_s = self.epochs.positions_m, self.epochs.velocities_m_s.copy()
        if self.orbit:
            covered = self.orbit.dynamics.covers(self.epochs.seconds)
            states = self.orbit.dynamics.states(fit, self.epochs.seconds[covered])
            velocities_m_s[covered] = states[:, 3:]
        # An epoch with too few satellites has wandered off, and stays where the filter had it.
        sigmas_m = np.sqrt(
            np.where(self.position.parameters < 0, 0, fit.variances[self.position.parameters])
        )
        is_lost = (sigmas_m[:, -3:] > _LOST_M).any(axis=1, keepdims=True)
        positions_m = np.where(is_lost, old_m, self.position.positions_m(fit))
        self.epochs = replace(self.epochs, positions_m=positions_m, velocities_m_s=velocities_m_s)
        return float(np.abs(positions_m - old_m).max())

    def clocks_m(self, fit: Fit) -> Floats:
        """The filter's clock is kept where a jump in the codes did not move the sampling."""
        clocks_m = self.ranges.clocks_m(fit)
        is_same = np.abs(clocks_m - self._first_clocks_m) < _LARGEST_CLOCK_CHANGE_M
        return np.where(is_same, clocks_m, self._first_clocks_m)

    def learn(self, fit: Fit) -> float:
        """Estimates the sigmas and the pattern anew. Returns their largest change, as a share."""
        changes = [self.orbit.learn(fit) if self.orbit else 0.0]
        if changes[0] > _GROSS_CHANGE:  # the residuals then show the orbit, not the observations
            return changes[0]
        changes.append(self.weights.learn(fit, self.ranges, self.classes))
        if self.tracking.observable == "code":
            rows = self._ionosphere_rows
            changes.append(self._ionosphere.learn(fit, rows, np.arange(rows.shape[1])))
        if self.estimates_pattern and self.receiver_antenna and max(changes) < _GROSS_CHANGE:
            changes.append(self._learn_pattern(fit, self.receiver_antenna))
        return max(changes)

    def _learn_pattern(self, fit: Fit, antenna: ReceiverAntenna) -> float:
        """A first estimate counts as a change, so that the sigmas are learnt again with it."""
        phases, is_first = self.ranges.phases, antenna.estimate is None
        if antenna.estimate is None:
            antenna.estimate = PatternEstimate(self.on_antenna[phases], self.weights.whole_sigmas_m)
        antenna.estimate.improve(fit, self.ranges, self.on_antenna[phases])
        return float(is_first)

    def _add_position(self) -> PositionModel:
        equations, positions_m = self.equations, self.epochs.positions_m
        if self.orbit:
            return self.orbit.add_to(equations, self.epochs)
        if self.is_static:
            middle_m = np.tile(np.median(positions_m, axis=0), (len(positions_m), 1))
            self.epochs = replace(self.epochs, positions_m=middle_m, velocities_m_s=0 * middle_m)
            return PositionModel.at(middle_m).moved(
                equations.add_parameters(3, _STATION_SIGMA_M), np.eye(3)
            )
        return PositionModel.at(positions_m).freed(equations, np.ones(len(positions_m), bool))

    def _add_antenna(self) -> tuple[Integers, Floats]:
        """The offset is on the orbit's axes for an Earth-pointing satellite, whose along-track part
        is not observable. Otherwise it is on the body's axes."""
        epochs, config = self.epochs, self._config
        self.antenna = self.equations.add_parameters(3, config.antenna_sigma_m)
        if config.attitude == "earth-pointing":
            self.antenna[1] = NONE
            return self.antenna, orbital_axes(epochs.positions_m, epochs.velocities_m_s).mT
        motions = motions_of(epochs.positions_m, epochs.velocities_m_s)
        units = (
            config.updated({"antenna_offset_m": (0, 0, 0), "antenna_body_offset_m": axis})
            for axis in np.eye(3)
        )
        levers_m = [
            find_poses(one, self.tracking.block.epochs, motions)["lever_m"] for one in units
        ]
        return self.antenna, np.stack(levers_m, axis=2)

    def _model(self, position: PositionModel) -> PrefitResiduals:
        tracking, epochs, owners = self.tracking, self.epochs, self.tracking.owners
        antennas = motions_of(
            epochs.positions_m, epochs.velocities_m_s, epochs.seconds - self.tags_s
        )
        poses = find_poses(self._config, tracking.block.epochs, antennas)
        antennas["position_m"] += poses["lever_m"] + self._ground_levers_m
        lines = find_lines_of_sight(self._config, tracking.block, tracking.states, antennas)
        directions = lines["direction"]
        cosines = dots(directions, poses["antenna"][owners, 2])
        self.off_boresight_rad = np.arccos(cosines.clip(-1, 1))
        self.classes = noise_classes(tracking.satellites // 100, self.off_boresight_rad)

        beyond_m = (position.bases_m - epochs.positions_m)[owners]
        ranges_m = lines["range_m"] - dots(directions, beyond_m)
        seconds = epochs.seconds[owners]
        partials = -np.einsum("ni,nik->nk", directions, position.partials[owners])
        terms = [(position.parameters[owners], partials)]
        if self.ground:
            delays_m, partials = self.ground.delays_m(directions, tracking.iono_factors)
            ranges_m += delays_m
            terms.append(add_troposphere(self.equations, seconds, partials))
        if antenna := self.receiver_antenna:
            self.on_antenna = antenna.directions(poses["antenna"][owners], directions)
            ranges_m += antenna.delays_m(self.on_antenna)
        if tracking.observable == "code":
            delays, self._ionosphere_rows = add_ionosphere(
                self.equations, self.tags_s, self._ionosphere.sigmas
            )
            axes = orbital_axes(epochs.positions_m, epochs.velocities_m_s * (not self.ground))
            partials = ionosphere_partials(lines, matvec(axes[owners], directions))
            terms.append((delays[owners], partials))
        self.wind_ups_cycles = tracking.unwrapped(lines["wind_up_cycles"])
        phases_m = ranges_m + tracking.wind_up_m * self.wind_ups_cycles + self.phase_biases_m
        return PrefitResiduals(
            seconds, tracking.codes_m - ranges_m, tracking.phases_m - phases_m, terms
        )
