"""A batch of lines, from which numpy cuts whole columns at once."""

import re
from collections.abc import Iterator

import numpy as np

from firmware_bridge.text import IndexedText
from hil.formats.text.encoding import decode
from hil.formats.text.fields import Characters, parse_numbers
from onboard.arrays import Flags, Floats, Integers

_CONTENT = re.compile(rb"[^ \t\n\x1a\0]")  # DOS ends a file with Ctrl-Z


class Lines:
    """Consecutive lines of a file. Beyond the end of a line, or of them all, is blank."""

    def __init__(self, text: bytes, first_number: int = 1) -> None:
        self.first_number = first_number
        self.ends_in_mid_line = bool(text) and not text.endswith(b"\n")
        self._text = text + b"\n" if self.ends_in_mid_line else text
        self._indexed = IndexedText(self._text)
        self._ends = self._indexed.ends
        self._starts = np.concatenate([[0], self._ends + 1])[:-1]
        self.lengths: Integers = self._ends - self._starts
        # Files joined with `cat` ask the same for each of their parts.
        self._starting_with: dict[bytes, Integers] = {}
        self._containing: dict[bytes, list[int]] = {}

    def __len__(self) -> int:
        return len(self._ends)

    def __iter__(self) -> Iterator[str]:
        start = 0
        while (end := self._text.find(b"\n", start)) >= 0:
            yield decode(self._text[start:end])
            start = end + 1

    def text(self, row: int) -> str:
        return decode(self._text[self._starts.item(row) : self._ends.item(row)])

    def number(self, row: int) -> int:
        """The line's number in its file, counted from 1."""
        return self.first_number + int(row)

    def tail(self, row: int) -> bytes:
        """The text from `row` on."""
        if row >= len(self):
            return b""
        return self._text[self._starts[row] : len(self._text) - self.ends_in_mid_line]

    def cut(self, rows: Integers, start: int | Integers, width: int) -> Characters:
        """`width` characters of each of `rows`, from column `start`."""
        return self._indexed.cut(rows, start, width)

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

    def first_with_content(self, first: int, stop: int) -> int | None:
        match = _CONTENT.search(self._text, self._starts[first], self._ends[stop - 1])
        return int(np.searchsorted(self._ends, match.start())) if match else None

    def starting_with(self, prefix: bytes) -> Integers:
        if prefix not in self._starting_with:
            rows = np.flatnonzero(np.frombuffer(self._text, np.uint8)[self._starts] == prefix[0])
            matches = self.cut(rows, 0, len(prefix)) == np.frombuffer(prefix, np.uint8)
            self._starting_with[prefix] = rows[matches.all(axis=1)]
        return self._starting_with[prefix]

    def containing(self, text: bytes) -> list[int]:
        """The rows that hold `text`, which should be rare."""
        if text not in self._containing:
            # A single letter is found many times faster, and lines of numbers lack most letters.
            indices = [self._text.find(text) if all(one in self._text for one in text) else -1]
            while indices[-1] >= 0:
                indices.append(self._text.find(text, indices[-1] + len(text)))
            indices.pop()
            self._containing[text] = sorted(set(np.searchsorted(self._ends, indices).tolist()))
        return self._containing[text]
