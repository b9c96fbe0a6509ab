"""Folders, and wildcards that no shell has expanded, as FILE arguments."""

import glob
import os
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

from hil.problems import InputError, warn
from hil.readers.kinds import identify

_LISTS = ("files", "reference")
# What these options name is no input among the others, even if it lies in their folder.
_SINGLES = ("out", "events", "report", "record", "config", "reference", "orbit")


def expand_file_lists(options: Namespace) -> None:
    singles = (getattr(options, name, None) for name in _SINGLES)
    named = {os.path.realpath(one) for one in singles if isinstance(one, Path)}
    for name in _LISTS:
        if isinstance(paths := getattr(options, name, None), list):
            setattr(options, name, [found for path in paths for found in _expand(path, named)])


def _expand(path: Path, named: set[str]) -> Iterator[Path]:
    if os.path.isdir(path):  # noqa: PTH112 - pathlib raises for a name that is too long
        pattern = f"{glob.escape(str(path))}/*"
    elif not os.path.lexists(path) and set("*?[") & set(str(path)):
        pattern = str(path)
    else:
        yield path
        return
    count = 0
    for found in sorted(map(Path, glob.glob(pattern))):  # noqa: PTH207 - it may be absolute
        if found.is_file() and os.path.realpath(found) not in named:
            try:
                identify(found)
            except InputError as error:
                warn(f"skipped {error}")
                continue
            count += 1
            yield found
    if not count:
        raise InputError("no file that leonav reads is there", path)
