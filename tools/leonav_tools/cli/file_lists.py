"""Turns a command's FILE arguments, with their folders and wildcards, into files."""

from argparse import Namespace
from collections.abc import Callable
from pathlib import Path

from hil.formats.readers.kinds import Kind, identify
from hil.inputs.file_lists import KnownFiles, find_files
from leonav_tools.cli.arguments.fixes import fix_hints

_LISTS = ("files", "reference")
# A file that one of these options names is not an input, even if it lies in an input folder.
_SINGLES = ("out", "events", "report", "record", "config", "reference", "orbit")


def expand_file_lists(options: Namespace) -> list[str]:
    """Returns a message for each file that is skipped."""
    if options.command == "inspect":  # it has something to say of every file
        return []
    singles = [one for name in _SINGLES if isinstance(one := getattr(options, name, None), Path)]
    messages = []
    for name in _LISTS:
        if isinstance(names := getattr(options, name, None), list):
            kinds, skipped = find_files(names, singles, _identifier(options))
            setattr(options, name, KnownFiles(kinds))
            messages += [f"skipped {error}" for error in skipped]
    return messages


def _identifier(options: Namespace) -> Callable[[Path], Kind]:
    if not getattr(options, "fix_columns", None):
        return identify
    from hil.inputs.fixes import identify_with

    return identify_with(fix_hints(options))
