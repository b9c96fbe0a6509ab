"""Refuses a text that is beyond a limit before time and memory are spent on parsing it."""

from contextlib import closing, suppress
from pathlib import Path

from firmware_bridge.text import count_lines
from hil.errors import InputError
from hil.formats.text.compression import DamagedStreamError, decompressed
from hil.formats.text.encoding import plain_text
from hil.limits import FREE_GROWTH_BYTES, LARGEST_GROWTH, MOST_LINES

# A file that is heading for this share of a limit is measured first. Real ones stay below it.
_SUSPECT_SHARE = 0.25


class SizeCheck:
    """Counts a file's text as it is read. Without `most_bytes`, only its growth is limited."""

    def __init__(self, path: Path, most_bytes: int | None) -> None:
        self.stored_bytes_read = 0
        self._path, self._most_bytes = path, most_bytes
        self._bytes = self._lines = self._stored_bytes = 0
        self._is_measured = False

    def add(self, size: int, lines: int) -> None:
        self._count(size, lines)
        if not self._is_measured and self._is_suspect():
            self._is_measured, whole = True, SizeCheck(self._path, self._most_bytes)
            with (
                suppress(DamagedStreamError),
                closing(plain_text(decompressed(self._path))) as chunks,
            ):
                for chunk in chunks:
                    whole._count(len(chunk), count_lines(chunk))

    def _count(self, size: int, lines: int) -> None:
        self._stored_bytes = self._stored_bytes or self._path.stat().st_size
        self._bytes += size
        self._lines += lines
        if self._most_bytes is None:
            return
        if max(self._bytes, self._stored_bytes) > self._most_bytes:
            excess = describe_size(self._most_bytes)
        elif self._lines > MOST_LINES:
            excess = f"{MOST_LINES:,} lines"
        else:
            return
        raise InputError(f"unpacked, it has over {excess}, the limit for its kind", self._path)

    def _is_suspect(self) -> bool:
        """By what the file will come to, if it goes on as it has so far."""
        factor = self._stored_bytes / max(self.stored_bytes_read, 1) / _SUSPECT_SHARE
        if factor * self._bytes > FREE_GROWTH_BYTES + LARGEST_GROWTH * self._stored_bytes:
            return True
        return self._most_bytes is not None and (
            factor * self._bytes > self._most_bytes or factor * self._lines > MOST_LINES
        )


def describe_size(count: int) -> str:
    return f"{count / 1e9:g} GB" if count >= 1e9 else f"{count / 1e6:g} MB"
