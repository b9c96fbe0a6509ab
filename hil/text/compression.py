"""Streams a file's bytes through whichever of gzip, bzip2, xz, zip and Unix compress it uses."""

import bz2
import gzip
import lzma
import tempfile
import zlib
from collections.abc import Callable, Generator
from contextlib import ExitStack
from io import BufferedIOBase
from pathlib import Path
from typing import IO, TypeAlias, cast

from hil.problems import InputError

Chunks: TypeAlias = Generator[bytes, None, None]
Progress: TypeAlias = Callable[[int], None]

CHUNK_BYTES = 1 << 16
_DEEPEST_NESTING = 3


class DamagedStreamError(Exception):
    """Decompression stopped early. All that came before is good."""


def decompressed(path: Path, progress: Progress | None = None) -> Chunks:
    """The file's content. `progress` is told how many of its bytes on disk have been read."""
    with ExitStack() as stack:
        raw = stack.enter_context(_open(path))
        stream: BufferedIOBase = raw
        try:
            for _ in range(_DEEPEST_NESTING):
                inner = _unwrap(stream, path, stack)
                if inner is None:
                    break
                stream = stack.enter_context(inner)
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


def _unwrap(stream: BufferedIOBase, path: Path, stack: ExitStack) -> BufferedIOBase | None:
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
        return _uncompress(source, stack)
    if magic.startswith(b"PK\x03\x04"):
        return _unzip(source, path, stack)
    return None


def _uncompress(source: IO[bytes], stack: ExitStack) -> BufferedIOBase:
    import ncompress

    # ncompress cannot be read in pieces; a spool on disk keeps the memory flat.
    spool = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    ncompress.decompress(source, spool)
    spool.seek(0)
    return cast(BufferedIOBase, spool)


def _unzip(source: IO[bytes], path: Path, stack: ExitStack) -> BufferedIOBase:
    import zipfile

    archive = stack.enter_context(zipfile.ZipFile(source))
    members = [
        member
        for member in archive.infolist()
        if not member.is_dir() and not member.filename.startswith("__MACOSX/")
    ]
    if len(members) != 1:
        raise InputError(f"the archive holds {len(members)} files; unpack it and name them", path)
    try:
        return cast(BufferedIOBase, archive.open(members[0]))
    except RuntimeError:
        raise InputError(
            "the archive is encrypted or of an unusual kind; unpack it", path
        ) from None
