"""State-space corrections to broadcast ephemerides. Each counts from when it was heard."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple, Self

import numpy as np

from firmware_bridge import dtype_of, ffi, lib, pointer
from onboard.arrays import Flags, Integers, Records
from onboard.gps_time import SECOND_NS, to_records

CORRECTION = dtype_of("leonav_correction")
HAS_SERVICE: int = lib.LEONAV_HAS_SERVICE
LONGEST_VALIDITY_NS = 3600 * SECOND_NS  # the core's LONGEST_VALIDITY_S


class CorrectionKind(IntEnum):
    ORBIT = lib.LEONAV_ORBIT_CORRECTION
    CLOCK = lib.LEONAV_CLOCK_CORRECTION
    CODE_BIASES = lib.LEONAV_CODE_BIASES
    STATED_ACCURACY = lib.LEONAV_STATED_ACCURACY
    DO_NOT_USE = lib.LEONAV_DO_NOT_USE
    WITHDRAWAL = lib.LEONAV_WITHDRAWAL


def bias_place(system: int, signal: str) -> int:
    """Where the bias of a signal such as "1C" stands among the values; −1 if it has no place."""
    return int(lib.leonav_bias_place(system, signal.encode()))


@dataclass(frozen=True, eq=False)
class HeardCorrections:
    """`leonav_correction` records, and when each was heard."""

    heard_ns: Integers
    records: Records

    def __len__(self) -> int:
        return len(self.records)

    @classmethod
    def at(cls, heard_ns: int, records: Records) -> Self:
        return cls(np.full(len(records), heard_ns, np.int64), records)

    @classmethod
    def join(cls, parts: Iterable["HeardCorrections"]) -> Self:
        """In the order of their hearing."""
        parts = [cls.at(0, np.zeros(0, CORRECTION)), *parts]
        heard_ns = np.concatenate([one.heard_ns for one in parts])
        order = np.argsort(heard_ns, kind="stable")
        records = np.concatenate([one.records for one in parts], dtype=CORRECTION)
        return cls(heard_ns[order], records.take(order))

    def take(self, rows: slice | Flags) -> Self:
        return type(self)(self.heard_ns[rows], self.records[rows])


class Candidates(NamedTuple):
    """For each observation, the ephemerides `sets[first:end]` that a correction may name."""

    sets: Records
    firsts: Integers
    ends: Integers


class Corrections:
    """The core's store of corrections, and the corrections that have yet to reach it.

    It goes through time as a receiver would. Asked for an earlier time, it starts again.
    """

    def __init__(self) -> None:
        self._listed = HeardCorrections.join([])
        self._heard: dict[int, Records] = {}
        self._store = ffi.NULL
        self._reached_ns = 0

    def __bool__(self) -> bool:
        return bool(len(self._listed) or self._heard or self._store)

    def add(self, corrections: HeardCorrections) -> None:
        """From a file."""
        self._listed, self._store = HeardCorrections.join([self._listed, corrections]), ffi.NULL

    def hear(self, heard_ns: int, records: Records) -> None:
        """All that a stream has brought since its last epoch, with the time of the next."""
        self._heard[heard_ns] = records

    def forget_the_past(self) -> None:
        """For a stream without end: drops those that have reached the core, or have expired."""
        after_ns = max(self._reached_ns, next(reversed(self._heard), 0) - LONGEST_VALIDITY_NS)
        self._heard = {at: one for at, one in self._heard.items() if at > after_ns}

    def correct(
        self,
        states: Records,
        observations: Records,
        times_ns: Integers,
        tables: Sequence[Candidates],
    ) -> None:
        """Changes the broadcast `states` that have a correction."""
        if not len(states):
            return
        order = np.argsort(times_ns, kind="stable")
        times_ns, ordered = times_ns[order], states.take(order)
        due = self._due(int(times_ns[0]), int(times_ns[-1]))
        ranges = [
            (
                pointer("leonav_ephemeris", sets),
                pointer("int64_t", firsts[order]),
                pointer("int64_t", ends[order]),
            )
            for sets, firsts, ends in tables
        ]
        heard = pointer("int64_t", due.heard_ns), pointer("leonav_correction", due.records)
        lib.bridge_correct_states(
            self._store,
            (len(due), *heard),
            len(ranges),
            ranges,
            len(ordered),
            pointer("int64_t", times_ns),
            pointer("leonav_time", to_records(times_ns)),
            pointer("leonav_observation", observations.take(order)),
            pointer("leonav_satellite_state", ordered),
        )
        states[order] = ordered

    def _due(self, first_ns: int, last_ns: int) -> HeardCorrections:
        """Those heard up to `last_ns` that the store has not had."""
        if not self._store or first_ns < self._reached_ns:
            self._store, self._reached_ns = ffi.new("leonav_corrections *"), 0
            lib.leonav_init_corrections(self._store)
        after_ns = max(self._reached_ns, first_ns - LONGEST_VALIDITY_NS)
        self._reached_ns = last_ns
        rows = slice(*np.searchsorted(self._listed.heard_ns, [after_ns, last_ns], side="right"))
        heard = (
            HeardCorrections.at(at, one)
            for at, one in self._heard.items()
            if after_ns < at <= last_ns
        )
        return HeardCorrections.join([self._listed.take(rows), *heard])
