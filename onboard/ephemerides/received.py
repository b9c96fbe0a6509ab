"""Broadcast ephemerides as a receiver hears them: each counts only from when it arrived."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np

from onboard.arrays import Floats, Integers, Records
from onboard.ephemerides.biases import CodeBias
from onboard.ephemerides.broadcast import (
    EPHEMERIS,
    BroadcastEphemerides,
    evaluate,
    with_signal_delays,
)
from onboard.ephemerides.corrections import Candidates
from onboard.ephemerides.nodes import sort_keys
from onboard.ephemerides.provider import NO_SOURCE
from onboard.utc import LeapSeconds


class ReceivedEphemerides(BroadcastEphemerides):
    """Each set counts from when it was received, so live and replay give the same states.

    A satellite's latest set is used. What was given to `add`, from files, serves where that is
    missing or stale.
    """

    def __init__(self, records: Records | None = None, biases: Iterable[CodeBias] = ()) -> None:
        super().__init__(records, biases)
        self._sets = defaultdict[int, dict[int, Records]](dict)  # by satellite and arrival
        self._terms: dict[int, Sequence[float]] = {}
        self._table: tuple[Integers, Records] | None = None
        self.leap_seconds: LeapSeconds | None = None  # the last that were heard
        self._held_back: list[Callable[[], None]] | None = None

    @property
    def heard(self) -> Records:
        """By satellite, in the order of their arrival."""
        return self._sorted()[1]

    @property
    def satellites(self) -> set[int]:
        return super().satellites | self._sets.keys()

    @property
    def has_klobuchar(self) -> bool:
        return bool(self._terms)

    def hear(self, from_ns: int, record: Records) -> None:
        self._in_turn(partial(self._add_set, from_ns, record))

    def hear_klobuchar(self, from_ns: int, terms: Sequence[float]) -> None:
        self._in_turn(partial(self._add_terms, from_ns, terms))

    def hear_corrections(self, from_ns: int, records: Records) -> None:
        self._in_turn(partial(self.corrections.hear, from_ns, records))

    @contextmanager
    def holding_back(self) -> Iterator[list[Callable[[], None]]]:
        """For a decoder in another thread: what it hears counts only once it is called."""
        self._held_back = held = list[Callable[[], None]]()
        try:
            yield held
        finally:
            self._held_back = None

    def _in_turn(self, change: Callable[[], None]) -> None:
        if self._held_back is None:
            change()
        else:
            self._held_back.append(change)

    def _add_set(self, from_ns: int, record: Records) -> None:
        self._sets[int(record["satellite"][0])][from_ns] = record
        self._table = None

    def _add_terms(self, from_ns: int, terms: Sequence[float]) -> None:
        earlier = [start_ns for start_ns in self._terms if start_ns <= from_ns]
        if not earlier or self._terms[max(earlier)] != terms:
            self._terms[from_ns] = terms

    def keep_only_the_latest(self) -> None:
        """For a stream without end. What is kept counts from any time, should the clock go back."""
        self.corrections.forget_the_past()
        histories: list[dict[int, Any]] = [*self._sets.values(), self._terms]
        for history in histories:
            if history and list(history) != [0]:
                latest = history.popitem()[1]
                history.clear()
                history[0] = latest
                self._table = None

    def klobuchar(self, times_ns: Integers) -> Floats:
        terms, starts = super().klobuchar(times_ns), sorted(self._terms)
        latest = np.searchsorted(np.array(starts, np.int64), times_ns, side="right") - 1
        if (known := latest >= 0).any():
            terms[known] = np.array([self._terms[start] for start in starts])[latest[known]]
        return terms

    def latest_sets(self, satellites: Integers, times_ns: Integers) -> Records:
        sets, latest = super().latest_sets(satellites, times_ns), self._latest(satellites, times_ns)
        sets[latest >= 0] = self.heard[latest[latest >= 0]]
        return sets

    def _evaluate(self, observations: Records, times_ns: Integers) -> Records:
        latest = self._latest(observations["satellite"], times_ns)
        states = evaluate(self.heard, latest.clip(0), latest + 1, observations, times_ns)
        if len(self._records):
            is_healthy = np.append(self.heard["healthy"], 1)[latest] > 0
            rows = np.flatnonzero((states["source"] == NO_SOURCE) & is_healthy)
            states[rows] = super()._evaluate(observations.take(rows), times_ns[rows])
        return states

    def _candidates(self, satellites: Integers, times_ns: Integers) -> list[Candidates]:
        latest = self._latest(satellites, times_ns)
        return [Candidates(self.heard, latest.clip(0), latest + 1), self._added(satellites)]

    def _latest(self, satellites: Integers, times_ns: Integers) -> Integers:
        """Rows of `heard`, or −1."""
        keys, records = self._sorted()
        rows = np.searchsorted(keys, sort_keys(satellites, times_ns), side="right") - 1
        return np.where(np.append(records["satellite"], -1)[rows] == satellites, rows, -1)

    def _sorted(self) -> tuple[Integers, Records]:
        if self._table is None:
            arrivals = [
                (number, start)
                for number, own in sorted(self._sets.items())
                for start in sorted(own)
            ]
            sets = [
                np.zeros(0, EPHEMERIS),
                *(self._sets[number][start] for number, start in arrivals),
            ]
            keys = sort_keys(*np.array(arrivals, np.int64).reshape(-1, 2).T)
            heard = np.concatenate(sets, dtype=EPHEMERIS)
            self._table = keys, with_signal_delays(heard, self._records)
        return self._table
