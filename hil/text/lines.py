"""Reads a text file as batches of lines, from which numpy cuts whole columns at once."""

from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from types import TracebackType
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hil.problems import InputError, warn
from hil.text import compact_rinex
from hil.text.compression import Chunks, DamagedStreamError, Progress, decompressed
from hil.text.encoding import decode, plain_text
from hil.text.fields import BLANK, Characters, parse_numbers
from onboard.arrays import Flags, Floats, Integers

BATCH_BYTES = 1 << 21
LONGEST_LINE = 1 << 16
# Of a file that is held whole. A day of 5 s clocks has 0.2 GB in two million lines.
LARGEST_BYTES, MOST_LINES = 10**9, 15_000_000
_WIDEST_CUT = 128
_HEAD_BYTES = 1 << 13


class Lines:
    """Consecutive lines of a file. Beyond the end of a line, or of them all, is blank."""

    def __init__(self, text: bytes, first_number: int = 1) -> None:
        self.first_number = first_number
        self.ends_in_mid_line = bool(text) and not text.endswith(b"\n")
        self._text = text + b"\n" * self.ends_in_mid_line + b" " * _WIDEST_CUT
        self._bytes = np.frombuffer(self._text, np.uint8)
        self._ends = np.flatnonzero(self._bytes == ord("\n"))
        self._starts = np.concatenate([[0], self._ends + 1])[:-1]
        self.lengths: Integers = self._ends - self._starts

    def __len__(self) -> int:
        return len(self._ends)

    def __iter__(self) -> Iterator[str]:
        return map(self.text, range(len(self)))

    def text(self, row: int) -> str:
        return decode(self._text[self._starts[row] : self._ends[row]])

    def number(self, row: int) -> int:
        """The line's number in its file, counted from 1."""
        return self.first_number + int(row)

    def tail(self, row: int) -> bytes:
        """The text from `row` on."""
        if row >= len(self):
            return b""
        return self._text[self._starts[row] : -_WIDEST_CUT - self.ends_in_mid_line]

    def cut(self, rows: Integers, start: int | Integers, width: int) -> Characters:
        """`width` characters of each of `rows`, from column `start`."""
        inside = np.minimum(rows, len(self) - 1)
        ends = self._ends[inside]
        begins = np.where(rows > inside, ends, np.minimum(self._starts[inside] + start, ends))
        characters: Characters = sliding_window_view(self._bytes, width)[begins]
        short = np.flatnonzero(ends - begins < width)
        beyond = np.arange(width) >= (ends - begins)[short, None]
        characters[short] = np.where(beyond, BLANK, characters[short])
        return characters

    def numbers(self, rows: Integers, start: int | Integers, width: int) -> tuple[Floats, Flags]:
        """A right-aligned field: its values, NaN if blank, and which rows hold no number."""
        values, bad = parse_numbers(self.cut(rows, start, width))
        if self.ends_in_mid_line:
            # Half a number is still a number, and a wrong one.
            halved = (rows == len(self) - 1) & (self.lengths[-1] < start + width)
            bad |= halved & ~np.isnan(values)
            values[halved] = np.nan
        return values, bad

    def table(self, rows: Integers, *fields: tuple[int, int]) -> Floats:
        """One column for each (start, width); NaN where there is no number."""
        return np.column_stack([self.numbers(rows, *field)[0] for field in fields])

    def starting_with(self, prefix: bytes) -> Integers:
        rows = np.flatnonzero(self._bytes[self._starts] == prefix[0])
        matches = self.cut(rows, 0, len(prefix)) == np.frombuffer(prefix, np.uint8)
        found: Integers = rows[matches.all(axis=1)]
        return found

    def containing(self, text: bytes) -> list[int]:
        """The rows that hold `text`, which should be rare."""
        rows, at = [], self._text.find(text)
        while at >= 0:
            rows.append(int(np.searchsorted(self._ends, at)))
            at = self._text.find(text, self._ends[rows[-1]])
        return rows


class LineReader:
    """Hands out a file's lines in batches, so that memory does not grow with its length."""

    def __init__(self, path: Path, progress: Progress | None = None) -> None:
        self.path = path
        self.finished = False
        self._chunks = _text_chunks(path, progress)
        self._partial_line = b""
        self._batch = Lines(b"")

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self._chunks.close()

    def read(self, keep_from: int | None = None, size: float = BATCH_BYTES) -> Lines:
        """The next batch, which starts again at row `keep_from` of the last one."""
        keep_from = len(self._batch) if keep_from is None else keep_from
        first_number = self._batch.number(keep_from)
        parts = [self._batch.tail(keep_from), self._partial_line]
        damage = self._gather(parts, size)
        text = b"".join(parts)
        whole = len(text) if self.finished else text.rfind(b"\n") + 1
        self._batch, self._partial_line = Lines(text[:whole], first_number), text[whole:]
        too_long = np.append(self._batch.lengths, len(self._partial_line)) > LONGEST_LINE
        if too_long.any():
            cause = f"the line is longer than {LONGEST_LINE:,} characters"
            raise InputError(cause, self.path, self._batch.number(int(too_long.argmax())))
        if damage and first_number == 1 and not text:
            raise InputError(damage, self.path)
        if damage:
            last = self._batch.number(len(self._batch) - 1)
            warn(f"{damage}; all that could be unpacked is used", self.path, last)
        return self._batch

    def _gather(self, parts: list[bytes], size: float) -> str | None:
        gathered = lines = 0
        try:
            for chunk in self._chunks:
                parts.append(chunk)
                gathered += len(chunk)
                if gathered >= size:
                    return None
                lines += chunk.count(b"\n") if size > BATCH_BYTES else 0
                if gathered > LARGEST_BYTES or lines > MOST_LINES:
                    cause = (
                        f"unpacked, it has over {LARGEST_BYTES / 1e9:g} GB or {MOST_LINES:,} lines"
                    )
                    raise InputError(f"{cause}; only observations may be larger", self.path)
        except DamagedStreamError as error:
            self.finished = True
            return str(error)
        self.finished = True
        return None


def read_lines(path: Path) -> Lines:
    """A whole file, for formats that are needed all at once."""
    with LineReader(path) as reader:
        return reader.read(size=np.inf)


def read_head(path: Path) -> bytes:
    """The first lines, by which a format is recognised. Compact RINEX stays compact."""
    with closing(plain_text(decompressed(path))) as chunks:
        head, damage = _take_head(chunks)
    if damage and not head:
        raise InputError(str(damage), path)
    return head


def _take_head(chunks: Chunks) -> tuple[bytes, DamagedStreamError | None]:
    head = b""
    try:
        for chunk in chunks:
            head += chunk
            if len(head) >= _HEAD_BYTES:
                break
    except DamagedStreamError as error:
        return head, error
    return head, None


def _text_chunks(path: Path, progress: Progress | None) -> Chunks:
    with closing(plain_text(decompressed(path, progress))) as chunks:
        head, damage = _take_head(chunks)
        if compact_rinex.MARK in head.lstrip()[:80]:
            yield from compact_rinex.expanded(head.lstrip(), chunks)
        else:
            yield head
            yield from chunks
        if damage:
            raise damage
