"""Reads how the ocean's tides move stations, from the BLQ files of Bos and Scherneck's service."""

import re
from pathlib import Path

import numpy as np

from hil.errors import InputError, warn
from hil.formats.text.fields import to_float
from hil.formats.text.line_reader import read_lines
from onboard.arrays import Floats

WAVES = ("M2", "S2", "N2", "K2", "K1", "O1", "P1", "Q1", "MF", "MM", "SSA")
_ROWS = 6  # amplitudes and then phases, each upward, westward and southward
_LARGEST_AMPLITUDE_M = 0.2  # the largest on Earth are about 0.06 m
_ORDER = re.compile(r"COLUMN ORDER:(.*)")


def read_ocean_loading(path: Path) -> dict[str, Floats]:
    """By the name in capitals: [amplitude in metres or phase lag in degrees, axis, wave]."""
    lines, entries = read_lines(path), list[tuple[str, int, list[list[float]]]]()
    for row, text in enumerate(lines):
        text, line = text.strip().upper(), lines.number(row)
        if (order := _ORDER.search(text)) and tuple(order[1].split()[: len(WAVES)]) != WAVES:
            raise InputError(f"its columns must be those of {' '.join(WAVES)}", path, line)
        if not text or text.startswith("$$"):
            continue
        # A phase of −100° or less may touch the one before it.
        numbers = [to_float(word) for word in re.sub(r"(?<=\d)-", " -", text).split()]
        if len(numbers) < 3 or np.isnan(numbers).sum() > len(numbers) / 2:
            entries.append((text.split()[0], line, []))
        elif len(numbers) != len(WAVES) or not np.isfinite(numbers).all():
            raise InputError(
                f"a row must have {len(WAVES)} numbers, with spaces between", path, line
            )
        elif not entries:
            raise InputError("the station's name must stand on a line before its rows", path, line)
        else:
            entries[-1][2].append(numbers)
    stations = dict[str, Floats]()
    for name, line, rows in entries:
        if not rows:
            warn(f"the line is skipped, since no rows follow it: {name}", path, line)
        elif name in stations:
            warn(f"the second entry of {name} is not used", path, line)
        else:
            stations[name] = _checked(name, rows, path, line)
    if not stations:
        raise InputError("it holds no station; the service's reply should follow its header", path)
    return stations


def _checked(name: str, rows: list[list[float]], path: Path, line: int) -> Floats:
    if len(rows) != _ROWS:
        cause = f"{name} has {len(rows)} rows, where three of amplitudes and three of phases belong"
        raise InputError(cause, path, line)
    table = np.reshape(rows, (2, 3, len(WAVES)))
    if not ((table[0] >= 0) & (table[0] < _LARGEST_AMPLITUDE_M)).all():
        cause = (
            f"the amplitudes of {name} are no displacements in metres; ask the service for those"
        )
        raise InputError(cause, path, line)
    return table
