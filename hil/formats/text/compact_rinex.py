"""Streams RINEX out of Compact RINEX (Hatanaka, 2008). The epochs are expanded in C."""

import re
from contextlib import closing

from firmware_bridge.text import MOST_COMPACT_TYPES, CompactEpochs, Stop, count_lines
from hil.formats.text.compression import Chunks, DamagedStreamError
from hil.limits import LARGEST_RECORD_BYTES

MARK = b"CRINEX VERS"
_LABEL_COLUMN = 60
_ANY_SYSTEM = bytes(range(256))
# By the version: how an epoch's line starts if it is given whole, and the column of its count.
_LAYOUTS = {b"1.0": (b"&", 29), b"3.0": (b">", 32)}
_FILLER = b" \t\n\x1a\0"


def expanded(head: bytes, chunks: Chunks) -> Chunks:
    """RINEX from the Compact RINEX that starts with `head`. Files joined with `cat` are fine.

    Damage costs the epochs up to the next one that is given whole, and is raised at the end.
    """
    with closing(chunks):
        expander = _Expander()
        yield from expander.feed(head)
        for chunk in chunks:
            yield from expander.feed(chunk)
        expander.finish()


class _Expander:
    def __init__(self) -> None:
        self._epochs = CompactEpochs()
        self._text, self._at = b"", 0  # what is not yet expanded starts there
        self._lines_before = 0  # the text
        self._start, self._count_column = _LAYOUTS[b"1.0"]
        self._in_header, self._is_lost = True, False
        self._records_due = 0  # of an event
        self._damaged_line: int | None = None

    def feed(self, chunk: bytes) -> Chunks:
        self._lines_before += count_lines(self._text) - count_lines(self._text[self._at :])
        self._text, self._at = self._text[self._at :] + chunk, 0
        while (part := self._next_part()) is not None:
            if part:
                yield part
        if len(self._text) - self._at > LARGEST_RECORD_BYTES:
            raise DamagedStreamError("the Compact RINEX is damaged: its lines have no ends")

    def finish(self) -> None:
        if self._damaged_line:
            raise DamagedStreamError(
                f"the Compact RINEX has damaged epochs, the first at its line {self._damaged_line}"
            )
        if self._text[self._at :].strip(_FILLER):
            raise DamagedStreamError("the Compact RINEX is cut off")

    def _next_part(self) -> bytes | None:
        """None if more text is needed."""
        if self._is_lost:
            return self._skip()
        if self._in_header or self._records_due:
            return None if (line := self._take_line()) is None else self._header_line(line)
        rinex, self._at, stop = self._epochs.expand(self._text, self._at)
        if stop is Stop.EVENT:
            return rinex + self._event_line()
        if stop is Stop.DAMAGE:
            self._step_over_damage()
        return None if stop is Stop.NEEDS_TEXT and not rinex else rinex

    def _take_line(self) -> bytes | None:
        start, end = self._at, self._text.find(b"\n", self._at)
        if end < 0:
            return None
        self._at = end + 1
        return self._text[start:end].rstrip()

    def _header_line(self, line: bytes) -> bytes:
        label = line[_LABEL_COLUMN:]
        self._records_due = max(self._records_due - 1, 0)
        if MARK in label:
            self._start_file(line[line.index(MARK, _LABEL_COLUMN) - _LABEL_COLUMN :][:20].strip())
        elif label.startswith(b"# / TYPES OF OBSERV") and line[:6].strip():
            self._set_types(_ANY_SYSTEM, line[:6])
        elif label.startswith(b"SYS / # / OBS TYPES") and line[:1].strip():
            self._set_types(line[:1], line[3:6])
        elif b"END OF HEADER" in label:
            self._in_header = False
        return b"" if MARK in label or label.startswith(b"CRINEX PROG") else line + b"\n"

    def _start_file(self, version: bytes) -> None:
        if version not in _LAYOUTS:
            name = version.decode("latin-1")
            raise DamagedStreamError(
                f"Compact RINEX {name!r} is neither 1.0 nor 3.0; expand it with crx2rnx"
            )
        self._start, self._count_column = _LAYOUTS[version]
        self._epochs.start_file(int(version[:1]))
        self._in_header, self._records_due = True, 0

    def _set_types(self, systems: bytes, field: bytes) -> None:
        if (count := _count(field)) > MOST_COMPACT_TYPES:
            cause = f"it has {count} observation types, and Compact RINEX is read with up to"
            raise DamagedStreamError(f"{cause} {MOST_COMPACT_TYPES}; expand it with crx2rnx")
        self._epochs.set_types(systems, count)

    def _event_line(self) -> bytes:
        """An event and its records stand as they are."""
        line = self._take_line() or b""
        if not line.startswith(self._start):
            return b""
        self._epochs.restart()
        self._records_due = _count(line[self._count_column :][:3])
        return (line.replace(b"&", b" ", 1) if self._start == b"&" else line) + b"\n"

    def _step_over_damage(self) -> None:
        number = None if self._damaged_line else count_lines(self._text[: self._at]) + 1
        start, line = self._at, self._take_line() or b""
        if MARK in line:  # the next file, which is no damage
            self._at, self._in_header = start, True
            return
        if number and line.strip(_FILLER):
            self._damaged_line = self._lines_before + number
        self._epochs.restart()
        self._is_lost = True

    def _skip(self) -> bytes | None:
        """To an epoch that is given whole, or to the next file."""
        pattern = re.compile(rb"(?m)^%b[ \d]\d.*\n|^.*%b.*\n" % (self._start, MARK))
        if found := pattern.search(self._text, self._at):
            self._at, self._is_lost, self._in_header = found.start(), False, MARK in found[0]
            return b""
        self._at = max(self._text.rfind(b"\n") + 1, self._at)
        return None


def _count(field: bytes) -> int:
    return int(field) if field.strip().isdigit() else 0
