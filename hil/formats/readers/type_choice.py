"""Chooses among observation types for each satellite, without flapping between them.

A satellite takes a better type as soon as it has a value for it, and goes back to a worse one only
when the better has been missing for a while. No choice depends on how a file is cut into tables.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hil.formats.readers.observation_table import Column, ObservationTable
from onboard.arrays import Flags, Integers
from onboard.signals import SIGNAL_WAIT_NS

NO_TYPE = -1
_PRNS = 100


@dataclass(frozen=True, eq=False)
class SystemRecords:
    """One system's records of a table."""

    table: ObservationTable
    system: str
    prns: Integers
    times_ns: Integers

    @classmethod
    def of(cls, table: ObservationTable, system: str) -> "SystemRecords":
        rows = table.records_of(system)
        return cls(table, system, table.satellites[rows] % 100, table.times_ns[table.owners[rows]])

    def __len__(self) -> int:
        return len(self.prns)


class LastValues:
    """Each satellite's last value, carried from one table to the next."""

    def __init__(self) -> None:
        self._values = np.full(_PRNS, -1, np.int64)

    def before(self, prns: Integers, values: Integers, counts: Flags) -> Integers:
        """For each record, its satellite's last value that `counts`, in an earlier one; or −1."""
        order, found = (
            np.argsort(prns.astype(np.uint8), kind="stable"),
            np.empty(len(prns), np.int64),
        )
        places = np.maximum.accumulate(np.where(counts[order], np.arange(len(prns)), -1))
        places = np.concatenate([[-1], places[:-1]])
        is_own = (places >= 0) & (prns[order][places] == prns[order])
        found[order] = np.where(is_own, values[order][places], self._values[prns[order]])
        self.note(prns[counts], values[counts])
        return found

    def note(self, prns: Integers, values: Integers) -> None:
        self._values[prns] = values  # of repeated places, the last is kept


class TypeChooser:
    """For one file. `in_use` are the types that have given a value, by system."""

    def __init__(self) -> None:
        self.in_use = defaultdict[str, dict[str, None]](dict)
        self._seen_ns = defaultdict[tuple[str, str], LastValues](LastValues)

    def choose(
        self, records: SystemRecords, types: Sequence[str], wanted: Flags
    ) -> tuple[Integers, Column]:
        """For each record that is `wanted`, its place in `types` or `NO_TYPE`, and its value."""
        places, open_rows = np.full(len(records), NO_TYPE), wanted.copy()
        chosen = Column(np.full(len(records), np.nan), 0 * places, 0 * places)
        listed = records.table.header.types.get(records.system, ())
        for place, name in enumerate(types):
            if name not in listed or not open_rows.any():
                continue
            column = records.table.column(records.system, name)
            taken = self._takers(records, name, open_rows & np.isfinite(column.values), open_rows)
            places[taken] = place
            np.copyto(chosen.values, column.values, where=taken)
            np.copyto(chosen.lock_digits, column.lock_digits, where=taken)
            np.copyto(chosen.strength_digits, column.strength_digits, where=taken)
            open_rows &= ~taken
        return places, chosen

    def _takers(self, records: SystemRecords, name: str, has_value: Flags, rows: Flags) -> Flags:
        seen = self._seen_ns[records.system, name]
        if has_value.any():
            self.in_use[records.system][name] = None
        if np.array_equal(has_value, rows):
            seen.note(records.prns[rows], records.times_ns[rows])
            return has_value
        last_ns = seen.before(records.prns, records.times_ns, has_value)
        is_awaited = np.abs(records.times_ns - last_ns) <= SIGNAL_WAIT_NS
        return np.asarray(has_value | (rows & is_awaited))
