"""Broadcast ephemerides, chosen and evaluated by the core."""

from collections.abc import Iterable, Sequence

import numpy as np

from firmware_bridge import dtype_of, lib, pointer
from onboard.arrays import Floats, Integers, Records
from onboard.ephemerides.antennas import Antennas
from onboard.ephemerides.biases import CodeBias, CodeBiases
from onboard.ephemerides.corrections import Candidates, Corrections
from onboard.ephemerides.nodes import sort_keys
from onboard.ephemerides.provider import CORRECTED, SATELLITE_STATE, served_rows
from onboard.gps_time import GpsTime, from_records, to_records
from onboard.satellites import LIGHT_M_S
from onboard.signals import CLOCK_SIGNAL, SYSTEM_SIGNALS
from onboard.vectors import unit

EPHEMERIS = dtype_of("leonav_ephemeris")
_NO_TGD_S = -127.5 * 2.0**-31  # as leonav_has_group_delay has it
# By system: the signals whose delays the legacy message tells, as its own clock needs them.
_LEGACY_SIGNALS = np.arange(SYSTEM_SIGNALS) < np.array([[2], [3], [3]])


class BroadcastEphemerides:
    """A growing set of `leonav_ephemeris` records and Klobuchar terms.

    `biases` only add what the broadcast message lacks, such as GPS C/A against P(Y).
    `corrections` apply wherever they have been heard and are valid. Those that lead to the centre
    of mass need `antennas`.
    """

    def __init__(self, records: Records | None = None, biases: Iterable[CodeBias] = ()) -> None:
        self._records = np.zeros(0, EPHEMERIS)
        self._satellites = np.zeros(0, np.int64)
        self._klobuchar: dict[int, Sequence[float]] = {}
        self._biases = CodeBiases(biases)
        self.corrections, self.antennas = Corrections(), Antennas(())
        if records is not None:
            self.add(records)

    @property
    def satellites(self) -> set[int]:
        return set(self._satellites.tolist())

    def add(self, records: Records) -> None:
        joined = np.concatenate([self._records, records], dtype=EPHEMERIS)
        self._records = with_signal_delays(_in_order(joined), joined)
        self._satellites = self._records["satellite"].astype(np.int64)

    def add_klobuchar(self, from_ns: int, terms: Sequence[float]) -> None:
        """Four alpha and four beta terms, valid from `from_ns`. The earliest also hold before."""
        if len(terms) != 8:
            raise ValueError(f"Klobuchar's model has 8 terms, not {len(terms)}")
        self._klobuchar[from_ns] = terms

    def klobuchar(self, times_ns: Integers) -> Floats:
        if not self._klobuchar:
            return np.zeros((len(times_ns), 8))
        starts = sorted(self._klobuchar)
        latest = np.maximum(np.searchsorted(starts, times_ns, side="right") - 1, 0)
        return np.array([self._klobuchar[start] for start in starts], np.float64)[latest]

    def states(self, observations: Records, times_ns: Integers) -> Records:
        observations = np.ascontiguousarray(observations)
        states = self._evaluate(observations, times_ns)
        if self._biases:
            satellites = observations["satellite"].astype(np.int64)
            delays_m = signal_delays_m(self.latest_sets(satellites, times_ns))
            listed_m = delays_m[:, [CLOCK_SIGNAL]] + self._biases.delays_m(observations, times_ns)
            is_kept = _LEGACY_SIGNALS.take(satellites // 100, 0, mode="clip") | np.isnan(listed_m)
            fill_biases(states, observations, np.where(is_kept, delays_m, listed_m))
        if self.corrections:
            tables = self._candidates(observations["satellite"], times_ns)
            self.corrections.correct(states, observations, times_ns, tables)
            self._add_antennas(states, observations["satellite"], times_ns)
        return states

    def latest_sets(self, satellites: Integers, times_ns: Integers) -> Records:
        """For their group delays, which are constant for months: any set will do, stale or not.

        A satellite that has sent none gets a set of zeros.
        """
        return _latest(self._records, satellites, times_ns)

    def precise_group_delays_m(self, satellite: int, times_ns: Integers) -> Floats:
        """The signal's delay against precise clocks; NaN if the satellite sent no ephemeris."""
        return precise_group_delays_m(self.latest_sets(np.full(len(times_ns), satellite), times_ns))

    def select(self, satellite: int, time: GpsTime) -> Records:
        """The one set of those added that a receiver would use; empty if there is none."""
        own = self._records.take(np.flatnonzero(self._satellites == satellite))
        table = pointer("leonav_ephemeris", own)
        chosen = lib.leonav_select_ephemeris(table, len(own), satellite, (time.week, time.seconds))
        return own[chosen - table :][:1] if chosen else own[:0]

    def _add_antennas(self, states: Records, satellites: Integers, times_ns: Integers) -> None:
        """The depth goes into the position, where a broadcast message has it too."""
        bare = np.flatnonzero((states["source"] == CORRECTED) & (states["has_antenna"] == 0))
        own = states.take(bare)
        for satellite, rows in served_rows(own, satellites[bare]):
            self.antennas.fill(own, rows, satellite, times_ns[bare[rows]])
        own["position_m"] -= own["antenna_offset_m"][:, 2:] * unit(own["position_m"])
        own["antenna_offset_m"][:, 2] = 0
        states[bare] = own

    def _evaluate(self, observations: Records, times_ns: Integers) -> Records:
        return evaluate(*self._added(observations["satellite"]), observations, times_ns)

    def _candidates(self, satellites: Integers, times_ns: Integers) -> list[Candidates]:
        return [self._added(satellites)]

    def _added(self, satellites: Integers) -> Candidates:
        firsts = np.searchsorted(self._satellites, satellites, side="left")
        ends = np.searchsorted(self._satellites, satellites, side="right")
        return Candidates(self._records, firsts, ends)


def evaluate(
    records: Records, firsts: Integers, ends: Integers, observations: Records, times_ns: Integers
) -> Records:
    """For each observation, the state by the best of `records[first:end]`, its satellite's."""
    states = np.zeros(len(times_ns), SATELLITE_STATE)
    lib.bridge_broadcast_states(
        pointer("leonav_ephemeris", records),
        len(times_ns),
        pointer("int64_t", firsts),
        pointer("int64_t", ends),
        pointer("leonav_observation", observations),
        pointer("leonav_time", to_records(times_ns)),
        pointer("leonav_satellite_state", states),
    )
    return states


def precise_group_delays_m(sets: Records) -> Floats:
    """NaN where there is no set, or GPS says that it has no TGD."""
    delays_s = sets["precise_group_delay_s"]
    is_known = (sets["satellite"] > 100) | ((sets["satellite"] > 0) & (delays_s > _NO_TGD_S))
    return np.where(is_known, LIGHT_M_S * delays_s, np.nan)


def signal_delays_m(sets: Records) -> Floats:
    """Against each set's clock, with a column for each signal; NaN where it does not tell."""
    delays_m = np.full((len(sets), SYSTEM_SIGNALS), np.nan)
    lib.bridge_broadcast_delays(
        len(sets), pointer("leonav_ephemeris", sets), pointer("double", delays_m)
    )
    return delays_m


def fill_biases(states: Records, observations: Records, delays_m: Floats) -> None:
    """Writes the biases of the observations' own signals, and guesses those that are NaN."""
    lib.bridge_fill_biases(
        len(states),
        pointer("leonav_observation", np.ascontiguousarray(observations)),
        pointer("double", np.ascontiguousarray(delays_m)),
        pointer("leonav_satellite_state", states),
    )


def with_signal_delays(records: Records, donors: Records) -> Records:
    """A copy, with each delay that a set lacks from a set of its satellite that has it."""
    records, times_ns = records.copy(), from_records(records["orbit_time"])
    for column in np.flatnonzero(donors["signal_delays_s"].any(axis=0)):
        own_s = records["signal_delays_s"][:, column]
        knowing = _in_order(donors.take(np.flatnonzero(donors["signal_delays_s"][:, column])))
        lent_s = _latest(knowing, records["satellite"], times_ns)["signal_delays_s"][:, column]
        own_s[:] = np.where(own_s, own_s, lent_s)
    return records


def _in_order(records: Records) -> Records:
    return records.take(np.lexsort((from_records(records["orbit_time"]), records["satellite"])))


def _latest(ordered: Records, satellites: Integers, times_ns: Integers) -> Records:
    """Each satellite's last set by then, or else its first, or else zeros."""
    if not len(ordered):
        return np.zeros(len(satellites), EPHEMERIS)
    keys = sort_keys(ordered["satellite"], from_records(ordered["orbit_time"]))
    rows = np.searchsorted(keys, sort_keys(satellites, times_ns), side="right") - 1
    rows = np.maximum(rows, np.searchsorted(ordered["satellite"], satellites))
    sets = ordered.take(rows, mode="clip")
    sets[sets["satellite"] != satellites] = np.zeros((), EPHEMERIS)
    return sets
