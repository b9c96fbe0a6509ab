"""From the names that a user gives, folders and wildcards among them, to files by their kind."""

import glob
import os
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from pathlib import Path

from hil.errors import ForeignFileError, InputError, warn
from hil.formats.readers.kinds import Kind, identify


class KnownFiles(list[Path]):
    """Files that `find_files` has identified."""

    def __init__(self, kinds: Mapping[Path, Kind]) -> None:
        super().__init__(kinds)
        self.kinds = kinds


def find_files(
    names: Iterable[str | Path],
    left_out: Iterable[Path] = (),
    identify: Callable[[Path], Kind] = identify,
) -> tuple[dict[Path, Kind], list[InputError]]:
    """Each file once, and why others are skipped. Folders and wildcards never give `left_out`.

    A named file that is missing or damaged is an error. One of a foreign format is only skipped,
    since a shell's wildcard names those too. The files that it has given are not read again.
    """
    if isinstance(names, KnownFiles):
        return dict(names.kinds), []
    kinds, skipped = dict[Path, Kind](), list[InputError]()
    seen, hidden = set[str](), set(map(os.path.realpath, left_out))
    for name in map(Path, names):
        matches = matching_files(name)
        if matches == []:
            skipped.append(InputError("no file is there", name))
        for path in [name] if matches is None else matches:
            real = os.path.realpath(path)
            if real in seen or (matches and real in hidden):
                continue
            seen.add(real)
            try:
                kinds[path] = identify(path)
            except InputError as error:
                if matches is None and not isinstance(error, ForeignFileError):
                    raise
                skipped.append(error)
    if skipped and not kinds:
        raise skipped[0]
    return kinds, skipped


def matching_files(name: Path) -> list[Path] | None:
    """Those in a folder, without its subfolders, or those of a wildcard. None for other names."""
    if os.path.isdir(name):  # noqa: PTH112 - pathlib raises for a name that is too long
        pattern = f"{glob.escape(str(name))}/*"
    elif not os.path.lexists(name) and set("*?[") & set(str(name)):
        pattern = str(name)
    else:
        return None
    found = map(Path, glob.glob(pattern))  # noqa: PTH207 - it may be absolute
    return sorted(path for path in found if path.is_file())


def sort_by_kind(
    names: Iterable[str | Path], identify: Callable[[Path], Kind] = identify
) -> defaultdict[Kind, list[Path]]:
    (kinds, skipped), by_kind = find_files(names, (), identify), defaultdict[Kind, list[Path]](list)
    for error in skipped:
        warn(f"skipped {error}")
    for path, kind in kinds.items():
        by_kind[kind].append(path)
    return by_kind


def name_the_unused(
    by_kind: Mapping[Kind, Sequence[Path]],
    used: Collection[Kind],
    remarks: Mapping[Kind, str] | None = None,
) -> None:
    for kind, paths in by_kind.items():
        for path in paths if kind not in used else ():
            warn(f"not used: it is {kind}{(remarks or {}).get(kind, '')}", path)


def first_of(paths: Sequence[Path]) -> Path | None:
    """For a kind of which one file can be used."""
    for path in paths[1:]:
        warn("not used: another file of its kind comes before it", path)
    return paths[0] if paths else None
