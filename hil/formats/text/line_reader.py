"""Reads a text file in batches of lines, within the limits on its size."""

from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Self

import numpy as np

from firmware_bridge.text import count_lines
from hil.errors import InputError, warn
from hil.formats.text import compact_rinex
from hil.formats.text.compression import Chunks, DamagedStreamError, Progress, decompressed
from hil.formats.text.encoding import plain_text
from hil.formats.text.lines import Lines
from hil.formats.text.size_check import SizeCheck, describe_size
from hil.limits import LARGEST_BYTES, LARGEST_RECORD_BYTES, LONGEST_LINE

BATCH_BYTES = 1 << 20
_HEAD_BYTES = 1 << 13
_LEAST_LINE_BYTES = 16  # a shorter line costs as much, so it counts as this towards a batch


class LineReader:
    """Hands out a file's lines in batches, so that memory does not grow with its length.

    Without `most_bytes` it may be endless.
    """

    def __init__(
        self, path: Path, progress: Progress | None = None, most_bytes: int | None = LARGEST_BYTES
    ) -> None:
        self.path = path
        self.finished = False
        self._progress, self._size_check = progress, SizeCheck(path, most_bytes)
        self._chunks = _text_chunks(path, self._note_progress)
        self._partial_line = b""
        self._batch = Lines(b"")

    @property
    def cut_line(self) -> int | None:
        """The number of the file's last line, once that has come, if it has no end."""
        return self._batch.number(len(self._batch) - 1) if self._batch.ends_in_mid_line else None

    def __iter__(self) -> Iterator[str]:
        while not self.finished:
            yield from self.read()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._chunks.close()

    def read(self, keep_from: int | None = None, size: float = BATCH_BYTES) -> Lines:
        """The next batch, which starts again at row `keep_from` of the last one."""
        keep_from = len(self._batch) if keep_from is None else keep_from
        first_number = self._batch.number(keep_from)
        parts = [self._batch.tail(keep_from), self._partial_line]
        if len(parts[0]) > LARGEST_RECORD_BYTES:
            limit = describe_size(LARGEST_RECORD_BYTES)
            cause = f"the header or epoch that starts here has over {limit}"
            raise InputError(cause, self.path, first_number)
        damage = self._gather(parts, size)
        text, self._partial_line = _whole_lines(parts, self.finished)
        self._batch = Lines(text, first_number)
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
        gathered = unbroken = 0
        try:
            for chunk in self._chunks:
                parts.append(chunk)
                lines = count_lines(chunk)
                gathered += max(len(chunk), _LEAST_LINE_BYTES * lines)
                unbroken = 0 if lines else unbroken + len(chunk)
                if unbroken > LONGEST_LINE:
                    return None
                self._size_check.add(len(chunk), lines)
                if gathered >= size:
                    return None
        except DamagedStreamError as error:
            self.finished = True
            return str(error)
        self.finished = True
        return None

    def _note_progress(self, stored_bytes: int) -> None:
        self._size_check.stored_bytes_read = stored_bytes
        if self._progress:
            self._progress(stored_bytes)


def _whole_lines(parts: list[bytes], is_last: bool) -> tuple[bytes, bytes]:
    """Their text, and what follows its last line feed unless the file ends there. Empties them."""
    rest = list[bytes]()
    while parts and not is_last:
        head, feed, tail = parts.pop().rpartition(b"\n")
        rest.insert(0, tail)
        if feed:
            parts += head, feed
            break
    text = b"".join(parts)
    parts.clear()
    return text, b"".join(rest)


def read_lines(path: Path, most_bytes: int = LARGEST_BYTES) -> Lines:
    """A whole file, for formats that are needed all at once."""
    with LineReader(path, most_bytes=most_bytes) as reader:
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
