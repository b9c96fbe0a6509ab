"""Turns columns of characters into numbers and satellites, all rows at once."""

import math
from functools import lru_cache
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from firmware_bridge.text import read_decimals
from onboard.arrays import Flags, Floats, Integers
from onboard.satellites import SYSTEM_LETTERS

Characters: TypeAlias = NDArray[np.uint8]

BLANK = np.uint8(ord(" "))
NO_SATELLITE = -1

_SYSTEM_OF_LETTER = np.full(256, NO_SATELLITE)
_SYSTEM_OF_LETTER[list(SYSTEM_LETTERS.encode())] = range(len(SYSTEM_LETTERS))
_SYSTEM_OF_LETTER[list(SYSTEM_LETTERS.lower().encode())] = range(len(SYSTEM_LETTERS))
_SYSTEM_OF_LETTER[BLANK] = SYSTEM_LETTERS.index("G")
_DIGITS = np.zeros(256, np.int64)
_DIGITS[list(b"0123456789")] = range(10)
# Fortran writes D for an exponent. What else float() takes (1_0, NUL padding) is no number here.
_FOR_FLOAT = bytes.maketrans(b"Dd_\0", b"EE??")


def parse_numbers(characters: Characters) -> tuple[Floats, Flags]:
    """Each row's value, NaN if it has none, and which rows are neither blank nor a number."""
    values, left = read_decimals(characters)
    if left.any():
        texts = characters[left].tobytes().translate(_FOR_FLOAT)
        values[left] = to_floats(np.frombuffer(texts, f"S{characters.shape[1]}"))
        left &= np.isnan(values)
    return values, left


def to_floats(texts: NDArray[np.bytes_]) -> Floats:
    """NaN for each text that is not a finite number."""
    try:
        with np.errstate(over="ignore"):
            values = texts.astype(np.float64)
    except ValueError:
        values = np.array([to_float(text) for text in texts.tolist()], np.float64)
    values[np.isinf(values)] = np.nan
    return values


def to_float(text: str | bytes) -> float:
    """One field; NaN if it is not a finite number."""
    raw = text.encode() if isinstance(text, str) else text
    try:
        value = float(raw.translate(_FOR_FLOAT))
    except ValueError:
        return np.nan
    return value if math.isfinite(value) else np.nan


def is_digit(characters: Characters) -> Flags:
    return (characters >= ord("0")) & (characters <= ord("9"))


def parse_digits(characters: Characters) -> Integers:
    """Single digits; anything else is 0."""
    return _DIGITS.take(characters)


def parse_satellites(characters: Characters) -> Integers:
    """Numbers from names such as `G07`, `G 7` and ` 7` (GPS); `NO_SATELLITE` for anything else."""
    systems, tens, units = _SYSTEM_OF_LETTER[characters[:, 0]], characters[:, 1], characters[:, 2]
    prns = 10 * parse_digits(tens) + parse_digits(units)
    valid = (systems >= 0) & is_digit(units) & (is_digit(tens) | (tens == BLANK)) & (prns > 0)
    return np.where(valid, 100 * systems + prns, NO_SATELLITE)


def to_satellite(name: str) -> int:
    return _to_satellite(name[:3].encode("latin-1", "replace").ljust(3))


@lru_cache(maxsize=1024)
def _to_satellite(raw: bytes) -> int:
    return int(parse_satellites(np.frombuffer(raw, np.uint8)[None])[0])
