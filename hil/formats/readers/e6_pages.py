"""Reads Galileo's E6 pages from text, one a line: week, second, PRN, signal, length, and hex."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from hil.errors import InputError, Warnings
from hil.formats.text.line_reader import LineReader
from hil.receivers.has_warnings import has_warnings
from onboard.arrays import Records
from onboard.ephemerides.corrections import HeardCorrections
from onboard.gps_time import WEEK_S
from onboard.has import E6_PAGE, HasDecoder

_SEPARATOR = re.compile(r"[\s,;\"']+")
_LINE = re.compile(r"(\d{1,4}) (\d{1,6}(?:\.\d*)?) E?\d{1,3} \w+ \d{1,3} (?:0X)?([0-9A-F]{116,})")
_CRC_BYTES, _PAGE_BYTES = 61, 64  # the least that holds the CRC, and the most that is kept


def read_e6_pages(path: Path) -> tuple[HeardCorrections, HasDecoder]:
    """The corrections of Galileo's High Accuracy Service, and the decoder for its counts."""
    decoder, warnings = HasDecoder(), Warnings(path)
    with LineReader(path) as reader:
        pages = np.fromiter(_pages(reader, warnings), E6_PAGE)
    if not len(pages):
        raise InputError("no line holds a whole E6 page", path)
    corrections = decoder.take(_in_order(pages))
    for cause in has_warnings(decoder):
        warnings.warn(cause)
    return corrections, decoder


def _in_order(pages: Records) -> Records:
    """A file may hold one satellite's pages after another's."""
    return pages.take(np.lexsort((pages["time"]["seconds"], pages["time"]["week"])))


def _pages(lines: Iterable[str], warnings: Warnings) -> Iterator[tuple[object, ...]]:
    for number, line in enumerate(lines, 1):
        words = _SEPARATOR.sub(" ", line).strip().upper()
        fields = _LINE.fullmatch(words)
        if fields and int(fields[1]) and float(fields[2]) < WEEK_S and len(fields[3]) % 2 == 0:
            bits = bytes.fromhex(fields[3])[:_PAGE_BYTES]
            padded = np.frombuffer(bits.ljust(_PAGE_BYTES, b"\0"), np.uint8)
            yield (int(fields[1]), float(fields[2])), len(bits) >= _CRC_BYTES, padded
        elif words[:1].isdigit():  # any other is a heading or a comment
            warnings.warn("the line is no E6 page, and is skipped", number)
