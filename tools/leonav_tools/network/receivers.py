"""What stations and low orbiters share: their observations in the arc, and a first position."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from leonav_tools.estimation.equations import NONE, Equations, Fit, sparse_rows
from leonav_tools.estimation.positions import PositionModel
from leonav_tools.network.observations import Log
from leonav_tools.network.space_segment import SatelliteStates
from onboard.arrays import Flags, Floats, Integers, Records
from onboard.ephemerides.antennas import NADIRS_DEG
from onboard.models import find_rays, motions_of
from onboard.satellites import LIGHT_M_S
from onboard.vectors import dots, matvec, unit

_FEWEST_PHASES = 3  # in an arc; a shorter one cannot be screened
_FEWEST_FOR_A_POSITION, _POSITION_ROUNDS = 5, 8  # one satellite to spare, for the residuals


class Tracks:
    """A receiver's observations, by satellite and time. `which` is each one's satellite index."""

    def __init__(self, log: Log, numbers: Integers, first_slot: int, count: int) -> None:
        self.name, self.path, self.header = log.name, log.path, log.header
        epochs = log.rows["slot"] - first_slot
        self.rows = log.rows[
            np.isin(log.rows["satellite"], numbers) & (epochs >= 0) & (epochs < count)
        ]
        self.which: Integers = np.searchsorted(numbers, self.rows["satellite"]).astype(np.int64)
        self.epochs: Integers = self.rows["slot"] - first_slot
        self.begins: Flags = np.diff(self.rows["arc"], prepend=-1) != 0
        self.has_code, self.has_phase = np.ones((2, len(self.rows)), bool)
        self.clocks_m: Floats = np.zeros(count)
        # Once ambiguities are fixed: the arc's number in the network, and its ambiguity or NaN.
        self.numbers: Integers = np.full(len(self.rows), NONE)
        self.fixed_m: Floats = np.full(len(self.rows), np.nan)

    def model_ranges(
        self, gnss: SatelliteStates, positions_m: Floats, velocities_m_s: Floats
    ) -> Records:
        """The core's rays from these Earth-fixed states, with both clocks and the pattern added."""
        which, epochs, clocks_m = self.which, self.epochs, self.clocks_m[self.epochs]
        delays_s = self.rows["late_s"] - clocks_m / LIGHT_M_S
        receivers = motions_of(positions_m[epochs], velocities_m_s[epochs], delays_s)

        def combined(columns: Integers) -> Floats:
            first_m, second_m = (gnss.antennas_m[which[:, None], band, columns] for band in (0, 1))
            return np.asarray(first_m + self.rows["iono_factor"][:, None] * (first_m - second_m))

        axes = gnss.axes[which, epochs]
        centres_m = gnss.positions_m[which, epochs] + matvec(axes.mT, combined(np.arange(3)))
        rays = find_rays(receivers, centres_m, gnss.velocities_m_s[which, epochs], axes)
        nadirs_deg = np.degrees(np.arccos((-dots(rays["direction"], axes[:, 2])).clip(-1, 1)))
        steps = np.interp(nadirs_deg, NADIRS_DEG, np.arange(len(NADIRS_DEG)))
        before = np.nan_to_num(steps).astype(np.int64).clip(max=len(NADIRS_DEG) - 2)
        lower_m, upper_m = (combined(3 + before[:, None] + step)[:, 0] for step in (0, 1))
        pattern_m = lower_m + (steps - before) * (upper_m - lower_m)
        rays["range_m"] += pattern_m + clocks_m - gnss.clocks_m[which, epochs]
        return rays

    def wind_ups_m(self, rays: Records) -> Floats:
        """Whole cycles count from each arc's start, so that they stay the same from fit to fit."""
        cycles, arcs = np.unwrap(rays["wind_up_cycles"], period=1.0), self.rows["arc"]
        cycles -= cycles[np.searchsorted(arcs, arcs)].round()
        return np.asarray(self.rows["narrow_lane_m"] * cycles)

    def locate(self, gnss: SatelliteStates, usable: Flags) -> tuple[Floats, Floats]:
        """Positions from the codes alone, and their RMS residuals; NaN where there are too few.

        They hold at the instants of measurement, and lack the atmosphere. Sets the clocks.
        """
        count, epochs = len(self.clocks_m), self.epochs
        by_epoch = sparse_rows((count, len(epochs)), (epochs, np.arange(len(epochs)), 1.0))
        middles_m = by_epoch @ gnss.positions_m[self.which, epochs]
        positions_m = 6.4e6 * unit(middles_m + 1)  # on the ground below the satellites
        counts = np.bincount(epochs[usable], minlength=count)
        is_enough = counts >= _FEWEST_FOR_A_POSITION
        for _ in range(_POSITION_ROUNDS):
            rays = self.model_ranges(gnss, positions_m, 0 * positions_m)
            residuals_m = (self.rows["code_m"] - rays["range_m"]) * usable
            design = np.column_stack([-rays["direction"], np.ones(len(epochs))]) * usable[:, None]
            normal = (by_epoch @ (design[:, :, None] * design[:, None]).reshape(-1, 16)).reshape(
                -1, 4, 4
            )
            normal, right = normal + 1e-9 * np.eye(4), by_epoch @ (design * residuals_m[:, None])
            changes_m = np.linalg.solve(normal, right[..., None])[..., 0] * is_enough[:, None]
            positions_m += changes_m[:, :3].clip(-3e6, 3e6)
            self.clocks_m += changes_m[:, 3]
        squares_m2 = np.bincount(epochs, residuals_m**2, count) / (counts - 4).clip(1)
        positions_m[~is_enough] = squares_m2[~is_enough] = np.nan
        return positions_m, np.sqrt(squares_m2)

    def arcs(self, usable: Flags) -> tuple[Integers, Flags]:
        """The phases in use, and whether each continues the arc of the one before it.

        No arc spans an epoch that is not `usable`: the wind-up's whole cycles there are unknown.
        """
        arcs = np.cumsum(self.begins | ~usable)
        is_used = self.has_phase & usable
        rows = np.flatnonzero(is_used & (np.bincount(arcs, is_used)[arcs] >= _FEWEST_PHASES))
        return rows, np.diff(arcs[rows], prepend=-1) == 0


@dataclass(frozen=True, eq=False)
class SiteModel:
    """What a kind of receiver adds to each observation."""

    delays_m: Floats
    terms: list[tuple[Integers, Floats]]
    sigma_factor: Floats  # multiplies the sigmas
    usable: Flags


class Receiver(ABC):
    """`positions_m` and `velocities_m_s` are Earth-fixed at each epoch, as they stand."""

    tracks: Tracks
    positions_m: Floats
    velocities_m_s: Floats
    marker_m: Floats | None = None  # of one that turns with the Earth

    @abstractmethod
    def add_antenna(self, equations: Equations) -> PositionModel: ...

    @abstractmethod
    def model_site(self, equations: Equations, rays: Records, seconds: Floats) -> SiteModel: ...

    def move(self, fit: Fit, clocks_m: Floats) -> bool:
        """Linearises about the fit from now on. True if its own model has changed by that."""
        self.tracks.clocks_m += clocks_m
        return self.move_antenna(fit)

    @abstractmethod
    def move_antenna(self, fit: Fit) -> bool: ...
