"""Output that replaces an existing file only once it is complete."""

import os
import stat
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TextIO

from hil.errors import InputError


def refuse_overwriting(outputs: Iterable[Path | None], inputs: Iterable[Path | None]) -> None:
    taken = [(path, "is also an input") for path in inputs if path]
    for output in filter(None, outputs):
        for other, cause in taken:
            if _is_same_file(output, other):
                raise InputError(f"this output {cause}; choose another name", output)
        taken.append((output, "is named twice"))


def _is_same_file(first: Path, second: Path) -> bool:
    try:
        return first.samefile(second) and first.is_file()
    except OSError:
        return os.path.realpath(first) == os.path.realpath(second)


class Output:
    """A text stream whose failures name its file."""

    def __init__(self, stream: TextIO, path: Path) -> None:
        self._stream = stream
        self._path = path

    def write(self, text: str) -> None:
        with naming_failures(self._path):
            self._stream.write(text)

    def write_bytes(self, data: bytes) -> None:
        """For a binary format, which writes no text."""
        self.write("")  # a growing file starts afresh
        with naming_failures(self._path):
            self._stream.buffer.write(data)

    def flush(self) -> None:
        with naming_failures(self._path):
            self._stream.flush()

    def close(self) -> None:
        with naming_failures(self._path):
            self._stream.close()


@contextmanager
def naming_failures(path: Path) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise InputError("the program that reads it has closed the pipe", path) from None
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", path) from None


def refuse_file_as_folder(path: Path) -> None:
    with naming_failures(path):
        if path.exists() and not path.is_dir():
            raise InputError("this is a file, and the output is a folder", path)


def make_folder(path: Path) -> None:
    refuse_file_as_folder(path)
    with naming_failures(path):
        path.mkdir(parents=True, exist_ok=True)


@contextmanager
def replacing(path: Path) -> Iterator[Output]:
    """Writes beside `path`, and takes its name on success. A pipe or device is written directly."""
    target = Path(os.path.realpath(path))
    with naming_failures(path):
        in_place = path.exists() and not path.is_file()
        draft = path if in_place else target.with_name(f".leonav-{os.urandom(4).hex()}.part")
        if not in_place and target.exists() and not os.access(target, os.W_OK):
            raise InputError("cannot be written: it is read-only", path)
        stream = draft.open("w" if in_place else "x", encoding="utf-8", newline="\n")
    try:
        yield Output(stream, path)
        with naming_failures(path):
            stream.close()
            if not in_place:
                if target.exists():
                    draft.chmod(stat.S_IMODE(target.stat().st_mode))
                draft.replace(target)
    finally:
        with suppress(OSError):
            stream.close()
        if not in_place:
            draft.unlink(missing_ok=True)


def replace_together(texts: Mapping[Path, str]) -> None:
    """If one of the files cannot be written, none is replaced."""
    with ExitStack() as stack:
        for path, text in texts.items():
            make_folder(path.parent)
            output = stack.enter_context(replacing(path))
            output.write(text)
            output.close()


class _GrowingOutput(Output):
    is_begun = False

    def write(self, text: str) -> None:
        if not self.is_begun and self._path.is_file():
            with naming_failures(self._path):
                self._stream.truncate(0)
        self.is_begun = True
        super().write(text)


@contextmanager
def growing(path: Path) -> Iterator[Output]:
    """Writes in place, for others to follow. What was there stays until the first write."""
    is_new = not os.path.lexists(path)
    with naming_failures(path):
        stream = path.open("a", encoding="utf-8", newline="\n")
    output = _GrowingOutput(stream, path)
    try:
        yield output
        output.flush()
    finally:
        with suppress(OSError):
            stream.close()
        if is_new and not output.is_begun:
            path.unlink(missing_ok=True)
