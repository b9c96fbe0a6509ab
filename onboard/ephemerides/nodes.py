"""Tables of values by satellite and time, in which every hole is known."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Self

import numpy as np

from onboard.arrays import Flags, Floats, Integers
from onboard.gps_time import SECOND_NS

# How far past the end of a run a value is still given: a light time, or a tag such as 59.999 s.
_MARGIN_NS = SECOND_NS // 2
# Nodes further apart than this many nominal steps have a hole between them.
_HOLE_STEPS = 1.5
# The core's own: a stated sigma up to this is that of an ordinary final product.
USUAL_PRECISE_ACCURACY_M = 0.2


@dataclass(frozen=True, eq=False)
class Nodes:
    """One row a node, sorted by satellite and then time. Build it with `of` or `merge`."""

    satellites: Integers
    times_ns: Integers
    values: Floats
    steps_ns: Integers  # the nominal spacing of the node's product
    breaks: Flags  # a manoeuvre or clock event lies between the node before and this one
    products: Integers  # which of the merged products the node came from
    predicted: Flags
    sigmas_m: Floats  # as the product states them; zero if it does not

    @classmethod
    def of(
        cls,
        satellites: Integers,
        times_ns: Integers,
        values: Floats,
        step_ns: int,
        breaks: Flags | None = None,
        predicted: Flags | None = None,
        sigmas_m: Floats | None = None,
    ) -> Self:
        count = len(times_ns)
        unsorted = cls(
            satellites,
            times_ns,
            values,
            np.full(count, step_ns),
            np.zeros(count, bool) if breaks is None else breaks,
            np.zeros(count, np.int64),
            np.zeros(count, bool) if predicted is None else predicted,
            np.zeros(count, np.float32) if sigmas_m is None else sigmas_m.astype(np.float32),
        )
        return cls.merge([unsorted])

    @classmethod
    def merge(cls, tables: Sequence["Nodes"]) -> Self:
        """Where two tables hold the same node, one without predictions wins, or else the one that
        starts later. A prediction is dropped wherever another table has estimates."""
        tables = sorted(
            tables,
            key=lambda one: (not one.predicted.any(), int(one.times_ns.min()) if len(one) else 0),
        )
        tables = [table._without_overtaken_predictions(tables) for table in tables]
        columns = {
            field.name: np.concatenate([getattr(table, field.name) for table in tables])
            for field in fields(cls)
        }
        columns["products"] = np.repeat(np.arange(len(tables)), [len(one) for one in tables])
        keys = sort_keys(columns["satellites"], columns["times_ns"])
        order = np.argsort(keys, kind="stable")
        order = order[np.diff(keys[order], append=-1) != 0]
        return cls(**{name: column[order] for name, column in columns.items()})

    def _without_overtaken_predictions(self, tables: Sequence["Nodes"]) -> "Nodes":
        """By constellation: a satellite that a later product leaves out may have manoeuvred."""
        if not self.predicted.any():
            return self
        overtaken = np.zeros(len(self), bool)
        for other in (one.where(~one.predicted) for one in tables if one is not self):
            for system in np.unique(other.satellites // 100):
                times_ns = other.times_ns[other.satellites // 100 == system]
                inside = (self.times_ns >= times_ns.min()) & (self.times_ns <= times_ns.max())
                overtaken |= inside & (self.satellites // 100 == system)
        return self.where(~(overtaken & self.predicted))

    def where(self, keep: Flags) -> "Nodes":
        return Nodes(*(getattr(self, field.name)[keep] for field in fields(self)))

    def __len__(self) -> int:
        return len(self.times_ns)

    @cached_property
    def linked(self) -> Flags:
        """Whether values may be interpolated between each node and the next."""
        limit_ns = _HOLE_STEPS * np.maximum(self.steps_ns[:-1], self.steps_ns[1:])
        linked = np.zeros(len(self), bool)
        linked[:-1] = (np.diff(self.satellites) == 0) & (np.diff(self.times_ns) <= limit_ns)
        linked[:-1] &= ~self.breaks[1:]
        return linked

    @cached_property
    def runs(self) -> tuple[Integers, Integers]:
        """For each node, the first and last node of the unbroken run that holds it."""
        lasts = np.flatnonzero(~self.linked)
        lengths = np.diff(lasts, prepend=-1)
        return np.repeat(lasts - lengths + 1, lengths), np.repeat(lasts, lengths)

    @cached_property
    def _sorted_keys(self) -> Integers:
        return sort_keys(self.satellites, self.times_ns)

    def locate(self, satellites: Integers, times_ns: Integers) -> Integers:
        """The node that starts the interval around each time, or −1 if there is none."""
        found = np.full(len(times_ns), -1)
        if not len(self):
            return found
        for nudge_ns in (0, -_MARGIN_NS, _MARGIN_NS):
            if not len(rows := np.flatnonzero(found < 0)):
                break
            keys = sort_keys(satellites[rows], times_ns[rows] + nudge_ns)
            before = np.maximum(np.searchsorted(self._sorted_keys, keys, side="right") - 1, 0)
            inside = self.linked[before] & (self._sorted_keys[before] <= keys)
            found[rows[inside]] = before[inside]
        return found

    def quality(self, satellites: Integers, times_ns: Integers) -> tuple[Flags, Floats]:
        """For each time, whether a node beside it is predicted, and the larger stated sigma.

        A satellite whose nodes are all as good as final ones is not looked up, and gets zeros.
        """
        predicted, sigmas_m = np.zeros(len(times_ns), bool), np.zeros(len(times_ns))
        rows = np.flatnonzero(self._is_poor.take(satellites, mode="clip"))
        starts = self.locate(satellites[rows], times_ns[rows])
        rows, ends = rows[starts >= 0], starts[starts >= 0] + np.array([[0], [1]])
        predicted[rows] = self.predicted[ends].any(axis=0)
        sigmas_m[rows] = self.sigmas_m[ends].max(axis=0)
        return predicted, sigmas_m

    @cached_property
    def _is_poor(self) -> Flags:
        """By satellite. The last is not, and stands for all beyond it."""
        is_poor = self.predicted | (self.sigmas_m > USUAL_PRECISE_ACCURACY_M)
        return np.append(np.bincount(self.satellites[is_poor]) > 0, False)


def usual_step_ns(times_ns: Integers) -> int:
    """The median spacing of the distinct times; 0 if there are fewer than two."""
    steps = np.diff(np.sort(times_ns))
    steps = np.sort(steps[steps > 0])
    return int(steps[(len(steps) - 1) // 2]) if len(steps) else 0


def sort_keys(satellites: Integers, times_ns: Integers) -> Integers:
    """One sortable integer: the satellite above 52 bits of microseconds, enough until 2122."""
    keys: Integers = (satellites.astype(np.int64) << 52) + np.clip(
        times_ns // 1000, 0, (1 << 52) - 1
    )
    return keys
