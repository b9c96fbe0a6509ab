"""Reads named columns from CSV, as leonav writes it or as a spreadsheet saves it."""

import csv
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hil.problems import InputError, warn
from hil.text.fields import to_floats
from hil.text.lines import read_lines
from onboard.arrays import Floats, Integers
from onboard.gps_time import WEEK_S, from_datetimes, from_week_seconds

_DELIMITERS = ",;\t"
_LAST_WEEK = 6_000
_DATE = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d([.,]\d{1,18})?)?)?", re.ASCII)


@dataclass(frozen=True, eq=False)
class Table:
    path: Path
    columns: dict[str, Sequence[str]]  # by lower-case name
    line_numbers: list[int]
    decimal_comma: bool

    def numbers(self, *names: str) -> Floats:
        """One column for each name, NaN where a cell is empty."""
        return np.column_stack([self._numbers(name) for name in names])

    def times_ns(self) -> Integers:
        """From `gps_week` and `gps_seconds`, or else from `time`."""
        if "gps_week" in self.columns and "gps_seconds" in self.columns:
            weeks, seconds = self.numbers("gps_week", "gps_seconds").T
            sound = (
                (weeks >= 0) & (weeks <= _LAST_WEEK) & (weeks % 1 == 0) & (abs(seconds) <= WEEK_S)
            )
            if not sound.all():
                raise self._error("gps_week and gps_seconds are no GPS time", int(sound.argmin()))
            return from_week_seconds(weeks, seconds)
        if "time" not in self.columns:
            raise InputError(
                "it has neither gps_week and gps_seconds, nor a time column", self.path
            )
        dates = [self._date(row, cell.strip()) for row, cell in enumerate(self.columns["time"])]
        return from_datetimes(np.array(dates, "datetime64[ns]"))

    def _date(self, row: int, cell: str) -> np.datetime64:
        # A zone would say that this is not GPS time, and numpy would shift it without a word.
        if _DATE.fullmatch(cell) and "1980" <= cell[:4] <= "2099":
            with suppress(ValueError):
                return np.datetime64(cell.replace(",", "."), "ns")
        raise self._error(f"{cell[:40]!r} is not a GPS time such as 2010-07-27T10:23:00", row)

    def _numbers(self, name: str) -> Floats:
        if name not in self.columns:
            raise InputError(f"it has no column {name}", self.path)
        cells = [cell.strip().encode() for cell in self.columns[name]]
        if self.decimal_comma:
            cells = [cell.replace(b",", b".") for cell in cells]
        texts = np.array([cell[:41] for cell in cells], "S41")
        filled = (texts != b"") & (np.char.lower(texts) != b"nan")
        values = np.full(len(texts), np.nan)
        values[filled] = to_floats(texts[filled])
        bad = filled & (np.isnan(values) | (np.char.str_len(texts) > 40))
        if bad.any():
            row = int(bad.argmax())
            raise self._error(f"{name} is {self.columns[name][row][:40]!r}, not a number", row)
        return values

    def _error(self, cause: str, row: int) -> InputError:
        return InputError(cause, self.path, self.line_numbers[row])


def read_table(path: Path, key_column: str) -> Table:
    """The table whose header is the first line that names `key_column`."""
    lines = read_lines(path)
    texts = list(lines)
    for start, text in enumerate(texts):
        delimiter = max(_DELIMITERS, key=text.count)
        names = [name.strip(' "').lower() for name in text.split(delimiter)]
        if key_column in names and len(names) > 1:
            first_row = start + 1
            break
    else:
        raise InputError(f"no header line names the column {key_column}", path)

    rows, numbers = [], []
    reader = csv.reader(texts[first_row:], delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            number = first_row + reader.line_num
            if not "".join(cells).strip() or [cell.strip().lower() for cell in cells] == names:
                continue
            if len(cells) < len(names) and number == len(lines) and lines.ends_in_mid_line:
                warn("the file ends inside a row; the rows before it are used", path, number)
            elif "".join(cells[len(names) :]).strip():
                cause = f"the row has {len(cells)} cells, but the header has {len(names)}"
                raise InputError(cause, path, number)
            else:
                rows.append([*cells, *[""] * len(names)][: len(names)])
                numbers.append(number)
    except csv.Error as error:
        raise InputError(f"this is not CSV: {error}", path, first_row + reader.line_num) from None
    if not rows:
        raise InputError("the table has no rows", path)
    columns = dict[str, Sequence[str]](zip(names, zip(*rows, strict=True), strict=True))
    return Table(path, columns, numbers, decimal_comma=delimiter != ",")
