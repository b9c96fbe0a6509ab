"""Writes the orbit CSV: one row for each observation epoch, solved or not."""

from collections.abc import Sequence

import numpy as np

from firmware_bridge.text import write_rows
from hil.formats.readers.orbit_columns import orbit_columns
from hil.formats.text.time_systems import to_date_bytes
from hil.formats.writers.labels import DEFAULT_LABELS, Labels
from hil.formats.writers.output_file import Output
from onboard.solution import STATUSES, SolutionBlock

# By the end of a column's name. Nine decimals give back every nanosecond of a week.
_DECIMALS = {"_m": 4, "_m_s": 5, "_seconds": 9, "pdop": 2}


def _decimals(name: str) -> int:
    return next((own for end, own in _DECIMALS.items() if name.endswith(end)), 0)


class CsvWriter:
    def __init__(self, output: Output, labels: Labels = DEFAULT_LABELS) -> None:
        self._output, self._labels, self._has_header = output, labels, False

    def write(self, block: SolutionBlock) -> None:
        columns = orbit_columns(block)
        frame, system = self._labels.frame, self._labels.time_system
        columns["time"] = to_date_bytes(block.times_ns, system)
        columns["status"] = np.array(STATUSES, np.bytes_)[block.records["status"]]
        if not self._labels.has_status:
            columns["status"] = np.where(block.solved, b"", b"none")
            columns["satellites"] = columns["alert"] = np.full(len(block), np.nan)
        if (frame, system) != (DEFAULT_LABELS.frame, DEFAULT_LABELS.time_system):
            columns["frame"] = np.full(len(block), frame.encode())
            columns["time_system"] = np.full(len(block), system.encode())
        if not self._has_header:
            self._output.write(",".join(columns) + "\n")
        for rows in write_rows(list(columns.values()), list(map(_decimals, columns))):
            self._output.write(rows)
        self._has_header = True

    def finish(self, comments: Sequence[str] = ()) -> None:
        self._output.flush()
