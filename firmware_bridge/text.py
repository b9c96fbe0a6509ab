"""Text to numbers and back in C, where numpy is too slow. Other threads run meanwhile."""

from collections.abc import Iterator, Sequence
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from firmware_bridge._core import ffi, lib

MOST_COMPACT_TYPES: int = lib.BRIDGE_CRX_TYPES
_ROOM_BYTES = 1 << 20  # the largest epoch of Compact RINEX has 0.7 MB


def count_lines(text: bytes) -> int:
    return int(lib.bridge_count_lines(text, len(text)))


class IndexedText:
    """A text, and in `ends` the places of its line feeds."""

    def __init__(self, text: bytes) -> None:
        self._text, self.ends = text, np.empty(count_lines(text), np.int64)
        self._ends = ffi.from_buffer("int64_t[]", self.ends)
        lib.bridge_find_line_ends(text, len(text), self._ends)
        self.ends.flags.writeable = False

    def cut(
        self, rows: NDArray[np.int64], start: int | NDArray[np.int64], width: int
    ) -> NDArray[np.uint8]:
        """`width` characters of each of `rows`, from column `start`, and blanks where none are."""
        fields = np.empty((len(rows), width), np.uint8)
        columns = (ffi.NULL, start)
        if isinstance(start, np.ndarray):
            columns = (_integers(np.broadcast_to(start, len(rows))), 0)
        lines = self._text, self._ends, len(self.ends)
        lib.bridge_cut_fields(
            *lines, _integers(rows), len(rows), *columns, width, ffi.from_buffer(fields)
        )
        return fields


def read_decimals(fields: NDArray[np.uint8]) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """Each row's value, NaN for a blank one; and which are left to a slower and fuller reader."""
    values, left = np.empty(len(fields)), np.empty(len(fields), np.bool_)
    lib.bridge_read_decimals(
        ffi.from_buffer(np.ascontiguousarray(fields, np.uint8)),
        *fields.shape,
        ffi.from_buffer("double[]", values),
        ffi.from_buffer("uint8_t[]", left),
    )
    return values, left


def write_rows(columns: Sequence[NDArray[Any]], decimals: Sequence[int]) -> Iterator[str]:
    """Lines of CSV, many at a time, from columns of bytes or of numbers. NaN is an empty cell."""
    rows = len(columns[0])
    if any(one.shape != (rows,) or one.itemsize > lib.BRIDGE_LONGEST_NUMBER for one in columns):
        raise ValueError("the columns must be of one length, and their texts short")
    if not 0 <= min(decimals) <= max(decimals) <= lib.BRIDGE_MOST_DECIMALS:
        raise ValueError(f"a number has up to {lib.BRIDGE_MOST_DECIMALS} decimals")
    cells = [
        (ffi.NULL, ffi.from_buffer(np.ascontiguousarray(one)), 0, one.itemsize)
        if one.dtype.kind == "S"
        else (ffi.from_buffer("double[]", np.ascontiguousarray(one, float)), ffi.NULL, own, 0)
        for one, own in zip(columns, decimals, strict=True)
    ]
    room = np.empty(_ROOM_BYTES // 4 + len(cells) * (lib.BRIDGE_LONGEST_NUMBER + 1), np.uint8)
    table, row = ffi.new("bridge_column[]", cells), ffi.new("int64_t *")
    while row[0] < rows:
        size = lib.bridge_write_rows(table, len(cells), rows, row, ffi.from_buffer(room), len(room))
        yield str(room.data[:size], "utf-8")


class Stop(IntEnum):
    NEEDS_TEXT = lib.BRIDGE_CRX_NEEDS_TEXT
    NEEDS_ROOM = lib.BRIDGE_CRX_NEEDS_ROOM
    EVENT = lib.BRIDGE_CRX_EVENT
    DAMAGE = lib.BRIDGE_CRX_DAMAGE


class CompactEpochs:
    """Expands the epochs of Compact RINEX. Headers and events are for the caller."""

    def __init__(self) -> None:
        self._state = ffi.new("bridge_crx *")
        self._room = np.empty(_ROOM_BYTES, np.uint8)

    def start_file(self, version: int) -> None:
        self._state.version, self._state.types = version, [0] * len(self._state.types)
        self.restart()

    def set_types(self, systems: bytes, count: int) -> None:
        """For the satellites whose names start with one of `systems`."""
        for system in systems:
            self._state.types[system] = count
        self.restart()

    def restart(self) -> None:
        """The next epoch has to be given whole."""
        self._state.epochs[self._state.last].length = 0

    def expand(self, text: bytes, start: int) -> tuple[bytes, int, Stop]:
        """The RINEX of the epochs from `start` on, where they end, and why."""
        used, made = ffi.new("int64_t *", min(max(start, 0), len(text))), ffi.new("int64_t *")
        room = ffi.from_buffer(self._room), len(self._room)
        stop = lib.bridge_expand_epochs(self._state, text, len(text), used, *room, made)
        return self._room[: made[0]].tobytes(), used[0], Stop(stop)


def _integers(values: NDArray[np.int64]) -> Any:
    return ffi.from_buffer("int64_t[]", np.ascontiguousarray(values, np.int64))
