"""The observations that the batch fits: their combinations, their arcs, and which are still in."""

import numpy as np

from leonav_tools.pod.first_pass import FirstPass
from onboard import Config, Ephemerides
from onboard.arrays import Flags, Floats, Integers, Records
from onboard.ephemerides.provider import CORRECTED, PRECISE
from onboard.epoch import BANDS_HZ, Band
from onboard.gps_time import SECOND_NS
from onboard.satellites import LIGHT_M_S
from onboard.signals import signal_codes, wavelengths_m

# A shorter arc tells little beyond its own ambiguity, and cannot be screened.
_FEWEST_IN_AN_ARC = 4


class Tracking:
    """One entry for each observation, by epoch. `phases_m` is GRAPHIC on one frequency."""

    def __init__(self, first: FirstPass, config: Config, ephemerides: Ephemerides) -> None:
        self.block, observations = first.block, first.block.observations
        self.owners, self.satellites = self.block.owners, observations["satellite"].astype(np.int64)
        self.times_ns = self.block.times_ns[self.owners]
        self.states: Records = ephemerides.states(observations, self.times_ns)
        self.observable, self.is_iono_free = config.observable, config.observable == "iono-free"
        self.first_hz = self.second_hz = LIGHT_M_S / wavelengths_m(observations)
        # Equal numbers for the same signals of a system, and for those of one satellite.
        pairs = signal_codes(observations, "second_signal") * self.is_iono_free
        pairs |= signal_codes(observations, "signal") << 16 | self.satellites // 100 << 32
        self.signals = np.unique(pairs, return_inverse=True)[1]
        self.sources = np.unique(1000 * self.signals + self.satellites, return_inverse=True)[1]
        codes_m = np.nan_to_num(observations["code_m"])
        phases_m = np.nan_to_num(observations["phase_cycles"]) * LIGHT_M_S / self.first_hz
        self.has_code, self.has_phase = first.has_code.copy(), first.has_phase.copy()
        if self.is_iono_free:
            self._combine(codes_m, phases_m)
        else:
            self.codes_m = codes_m - self.states["code_bias_m"]
            self.guesses_m = self.states["code_bias_sigma_m"]  # of delays that no product gives
            self.phases_m = (codes_m + phases_m) / 2
            self.wind_up_m = LIGHT_M_S / self.first_hz / 2
            self.iono_factors = 0 * codes_m
            self.has_phase &= (codes_m != 0) & (self.observable == "graphic")
        # A code has no ambiguity to lose, so its errors go on for as long as its satellite does.
        self.arcs = self.sources if self.observable == "code" else first.arcs
        self.offered, self.turning = int(self.has_main.sum()), 0
        self._break_with_the_products()

    @property
    def has_main(self) -> Flags:
        """Of the observations that carry the orbit: the phases, or else the codes."""
        return self.has_code if self.observable == "code" else self.has_phase

    @property
    def arc_count(self) -> int:
        return int(self.arcs.max()) + 1

    def along_arcs(self) -> tuple[Integers, Flags]:
        """The main observations in use, arc by arc, and whether each continues the one before."""
        rows = np.flatnonzero(self.has_main)
        rows = rows[np.argsort(self.arcs[rows], kind="stable")]
        return rows, np.diff(self.arcs[rows], prepend=-1) == 0

    def leave_out_turns(self, turns: Flags) -> None:
        """A satellite may come out of its turn a whole cycle of wind-up off, so its arc ends."""
        self.turning = int((self.has_phase & turns).sum())
        self.offered -= self.turning
        self.has_phase &= ~turns
        order = np.argsort(self.arcs, kind="stable")
        self.split(order[1:][np.diff(turns[order])])

    def spans_s(self) -> tuple[Floats, Floats]:
        """Each arc's first and last time after the first epoch; NaN for one that is not in use."""
        ends_s = np.full((2, self.arc_count), np.nan)
        seconds = (self.times_ns[self.has_phase] - self.times_ns[0]) / SECOND_NS
        np.fmin.at(ends_s[0], self.arcs[self.has_phase], seconds)
        np.fmax.at(ends_s[1], self.arcs[self.has_phase], seconds)
        return ends_s[0], ends_s[1]

    def unwrapped(self, turns: Floats) -> Floats:
        """The wind-ups, made continuous from each observation of a satellite to its next."""
        order, counted = np.argsort(self.satellites, kind="stable"), np.empty(len(turns))
        counted[order] = np.unwrap(turns[order], period=1.0)
        return counted

    def split(self, rows: Integers) -> None:
        """Begins a new arc at each of these observations, and drops arcs that are too short."""
        order = np.argsort(self.arcs, kind="stable")
        begins = (np.diff(self.arcs[order], prepend=-1) != 0) | np.isin(order, rows)
        self.arcs = np.empty(len(order), np.int64)
        self.arcs[order] = np.cumsum(begins) - 1
        self.has_phase &= np.bincount(self.arcs, self.has_phase)[self.arcs] >= _FEWEST_IN_AN_ARC

    def _combine(self, codes_m: Floats, phases_m: Floats) -> None:
        observations, first_hz = self.block.observations, self.first_hz
        bands = observations["second_band"].clip(Band.L2, max(Band))
        self.second_hz = second_hz = np.array([BANDS_HZ.get(band, 0.0) for band in Band])[bands]
        second_codes_m = np.nan_to_num(observations["second_code_m"])
        second_phases_m = np.nan_to_num(observations["second_phase_cycles"]) * LIGHT_M_S / second_hz
        self.iono_factors = factor = second_hz**2 / (first_hz**2 - second_hz**2)
        biases_m = self.states["iono_free_bias_m"][np.arange(len(bands)), bands]
        self.guesses_m = self.states["iono_free_sigma_m"][np.arange(len(bands)), bands]
        self.codes_m = codes_m + factor * (codes_m - second_codes_m) - biases_m
        self.phases_m = phases_m + factor * (phases_m - second_phases_m)
        self.wind_up_m = LIGHT_M_S / (first_hz + second_hz)
        self.wide_lanes_cycles = self.wide_lane(phases_m, second_phases_m, codes_m, second_codes_m)

    def wide_lane(
        self, phases_m: Floats, second_phases_m: Floats, codes_m: Floats, second_codes_m: Floats
    ) -> Floats:
        """Melbourne and Wübbena's combination of these values, in cycles."""
        first_hz, second_hz = self.first_hz, self.second_hz
        narrow_m = (first_hz * codes_m + second_hz * second_codes_m) / (first_hz + second_hz)
        wide = first_hz * phases_m - second_hz * second_phases_m - (first_hz - second_hz) * narrow_m
        return np.asarray(wide / LIGHT_M_S)

    def _break_with_the_products(self) -> None:
        """Ends arcs where the broadcast set or the day's clock file changes, since ranges step."""
        states, order = self.states, np.argsort(self.arcs, kind="stable")
        in_seam = (states["source"] == PRECISE) & (states["seam_walk_m2_s"] > 0)
        issues = states["issue"] * (states["source"] != CORRECTED)  # corrections undo their steps
        marks = np.column_stack([issues, states["source"], in_seam])[order]
        self.has_phase &= ~in_seam
        self.split(order[1:][np.diff(marks, axis=0).any(axis=1)])
