"""A run of RINEX epochs under one header, whose values are parsed only when asked for."""

from dataclasses import dataclass

import numpy as np

from hil.errors import Warnings, counted
from hil.formats.readers.observation_header import FIELDS_PER_LINE, ObservationHeader
from hil.formats.text.fields import NO_SATELLITE, parse_digits, parse_satellites
from hil.formats.text.lines import Lines
from onboard.arrays import Flags, Floats, Integers, ranks_within
from onboard.satellites import SYSTEM_LETTERS

FIELD_WIDTH = 16
VALUE_WIDTH = 14
SATELLITES_PER_LINE = 12  # in a RINEX 2 epoch line


@dataclass(frozen=True, eq=False)
class Column:
    values: Floats  # NaN where there is none
    lock_digits: Integers
    strength_digits: Integers


class ObservationTable:
    """One entry of `satellites` and `owners` (its epoch) for each satellite record."""

    def __init__(
        self,
        header: ObservationHeader,
        lines: Lines,
        epoch_rows: Integers,
        counts: Integers,
        times_ns: Integers,
        power_failed: Flags,
        warnings: Warnings,
    ) -> None:
        self.header = header
        self.times_ns = times_ns
        self.power_failed = power_failed
        self._lines = lines
        self._warnings = warnings

        owners, ranks = np.repeat(np.arange(len(counts)), counts), ranks_within(counts)
        if header.version < 3:
            line, index = np.divmod(ranks, SATELLITES_PER_LINE)
            names = lines.cut(epoch_rows[owners] + line, 32 + 3 * index, 3)
            first_rows = epoch_rows + -(-counts // SATELLITES_PER_LINE)
            rows = first_rows[owners] + ranks * header.lines_per_satellite
        else:
            rows = epoch_rows[owners] + 1 + ranks
            names = lines.cut(rows, 0, 3)
        satellites = parse_satellites(names)
        named = satellites != NO_SATELLITE
        self._report(rows[~named], "record", "without a satellite's name")
        self.satellites, self.owners, self._rows = satellites[named], owners[named], rows[named]
        self._systems = self.satellites // 100

    def records_of(self, system: str) -> Integers:
        return np.flatnonzero(self._systems == SYSTEM_LETTERS.index(system))

    def column(self, system: str, name: str) -> Column:
        """One observation type, for the `records_of` a system."""
        index = self.header.types[system].index(name)
        rows = self._rows[self.records_of(system)]
        if self.header.version < 3:
            rows, start = rows + index // FIELDS_PER_LINE, index % FIELDS_PER_LINE * FIELD_WIDTH
        else:
            start = 3 + index * FIELD_WIDTH
        values, bad = self._lines.numbers(rows, start, VALUE_WIDTH)
        self._report(rows[bad], f"{name} field", "without a number")
        values[values == 0] = np.nan  # RINEX writes a missing value as blank or zero
        digits = parse_digits(self._lines.cut(rows, start + VALUE_WIDTH, 2))
        factor = self.header.scale_factor(system, name)
        return Column(values / factor, digits[:, 0], digits[:, 1])

    def _report(self, rows: Integers, noun: str, problem: str) -> None:
        if len(rows):
            cause = f"skipped {counted(len(rows), noun)} {problem}, the first on this line"
            self._warnings.warn(cause, self._lines.number(rows[0]))
