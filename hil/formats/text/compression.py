"""Streams a file's bytes through whichever of gzip, bzip2, xz, zip and Unix compress it uses."""

import bz2
import gzip
import lzma
import zlib
from collections.abc import Callable, Generator
from contextlib import ExitStack
from dataclasses import dataclass
from io import BufferedIOBase
from pathlib import Path
from typing import IO, Any, TypeAlias, cast

from hil.errors import ForeignFileError, InputError
from hil.limits import FREE_GROWTH_BYTES, LARGEST_GROWTH

Chunks: TypeAlias = Generator[bytes, None, None]
Progress: TypeAlias = Callable[[int], None]

CHUNK_BYTES = 1 << 16
WORKBOOK = "this is a spreadsheet or another office document; save a table as CSV"
_DEEPEST_NESTING = 3


class DamagedStreamError(Exception):
    """Decompression stopped early. All that came before is good."""


@dataclass(frozen=True)
class _GrowthLimit:
    """Refuses a file as soon as it has grown too much, so that no time or room is spent on it."""

    path: Path
    raw: BufferedIOBase

    def check(self, unpacked_bytes: int) -> None:
        if unpacked_bytes > FREE_GROWTH_BYTES + LARGEST_GROWTH * self.raw.tell():
            cause = f"it unpacks to over {LARGEST_GROWTH} times its size, which no real data does"
            raise InputError(f"{cause}; if it is sound, unpack it first", self.path)


class _LimitedReader(BufferedIOBase):
    def __init__(self, stream: BufferedIOBase, limit: _GrowthLimit) -> None:
        self._stream, self._limit, self._bytes = stream, limit, 0

    def read(self, size: int | None = -1) -> bytes:
        return self._counted(self._stream.read(size))

    def read1(self, size: int = -1) -> bytes:
        return self._counted(self._stream.read1(size))

    def write(self, data: Any) -> int:
        return self._stream.write(self._counted(data))

    def seek(self, offset: int, whence: int = 0) -> int:
        return self._stream.seek(offset, whence)

    def _counted(self, data: bytes) -> bytes:
        self._bytes += len(data)
        self._limit.check(self._bytes)
        return data


def decompressed(path: Path, progress: Progress | None = None) -> Chunks:
    """The file's content. `progress` is told how many of its bytes on disk have been read."""
    with ExitStack() as stack:
        raw = stack.enter_context(_open(path))
        stream: BufferedIOBase = raw
        limit = _GrowthLimit(path, raw)
        try:
            for _ in range(_DEEPEST_NESTING):
                inner = _unwrap(stream, limit, stack)
                if inner is None:
                    break
                stream = _LimitedReader(stack.enter_context(inner), limit)
            # read1 hands over what it has, where read would drop it on meeting damage.
            while chunk := stream.read1(CHUNK_BYTES):
                if progress:
                    progress(raw.tell())
                yield chunk
        except EOFError:
            raise DamagedStreamError("the compressed data is cut off") from None
        except (OSError, zlib.error, lzma.LZMAError, ValueError) as error:
            raise DamagedStreamError(f"the data cannot be unpacked or read ({error})") from None
        except Exception as error:
            # zipfile is imported only when it is needed, so its error is known by name.
            if type(error).__name__ != "BadZipFile":
                raise
            raise DamagedStreamError(f"the zip archive is damaged ({error})") from None


def _open(path: Path) -> BufferedIOBase:
    try:
        if path.is_dir():
            raise InputError("this is a folder; name the files in it", path)
        if path.exists() and not path.is_file():
            raise InputError("this is a pipe or a device; save the data to a file first", path)
        return path.open("rb")
    except FileNotFoundError:
        raise InputError("no such file", path) from None
    except OSError as error:
        raise InputError(f"cannot be opened: {error.strerror}", path) from None


def _unwrap(stream: BufferedIOBase, limit: _GrowthLimit, stack: ExitStack) -> BufferedIOBase | None:
    magic = stream.read(6)
    stream.seek(0)
    source = cast(IO[bytes], stream)
    if magic.startswith(b"\x1f\x8b"):
        return gzip.GzipFile(fileobj=source)
    if magic.startswith(b"BZh"):
        return bz2.BZ2File(source)
    if magic.startswith(b"\xfd7zXZ"):
        return lzma.LZMAFile(source)
    if magic.startswith(b"\x1f\x9d"):
        return _uncompress(source, limit, stack)
    # A zip is read from its end, which inside another packing takes unpacking all of that.
    if magic.startswith(b"PK\x03\x04") and stream is limit.raw:
        return _unzip(source, limit.path, stack)
    return None


def _uncompress(source: IO[bytes], limit: _GrowthLimit, stack: ExitStack) -> BufferedIOBase:
    import tempfile

    import ncompress

    # ncompress cannot be read in pieces; a spool on disk keeps the memory flat.
    spool = cast(BufferedIOBase, stack.enter_context(tempfile.TemporaryFile()))  # noqa: SIM115
    try:
        ncompress.decompress(source, _LimitedReader(spool, limit))
        spool.seek(0)
    except OSError as error:
        cause = f"cannot be unpacked into {tempfile.gettempdir()}: {error.strerror}"
        raise InputError(cause, limit.path) from None
    return spool


def _unzip(source: IO[bytes], path: Path, stack: ExitStack) -> BufferedIOBase:
    import zipfile

    archive = stack.enter_context(zipfile.ZipFile(source))
    members = [
        member
        for member in archive.infolist()
        if not member.is_dir() and not member.filename.startswith("__MACOSX/")
    ]
    if {member.filename for member in members} & {"xl/workbook.xml", "content.xml"}:
        raise ForeignFileError(WORKBOOK, path)
    if len(members) != 1:
        cause = f"the archive holds {len(members)} files; unpack it and name them"
        raise ForeignFileError(cause, path)
    try:
        return cast(BufferedIOBase, archive.open(members[0]))
    except RuntimeError:  # also NotImplementedError
        raise InputError(
            "the archive is encrypted or of an unusual kind; unpack it", path
        ) from None
