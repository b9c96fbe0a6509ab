"""An ASCII log as its binary twin, so that the core decodes both. They have the same fields."""

import struct
from collections.abc import Callable
from typing import Any

from hil.receivers.novatel.framer import FINE_STEERING, Line, Log, to_frame

_UNKNOWN_TIME = 20
# A letter for each field: those of `struct`, and X for a word in hex, T for a truth value, E for
# a name that the core does not need, and S for bytes in hex.
_FIELDS = {
    Log.GPSEPHEM: "Id5I16dI5dT2d",
    Log.RAWEPHEM: "3I3S",
    Log.RAWGPSSUBFRAME: "i2IS",
    Log.IONUTC: "8d2I2d2I2iI",
    Log.GALEPHEMERIS: "I2T8B2I15dI3dI5d",
    Log.GALINAVEPHEMERIS: "I8BH2B2I20d",
    Log.GALFNAVEPHEMERIS: "I4BH2B2I19d",
    Log.GALINAVRAWWORD: "2IES",
    Log.GALCNAVRAWPAGE: "3IS",
    Log.GALCLOCK: "2di4Ii",
    Log.BDSEPHEMERIS: "2IdI2d2I3d2I15d",
    Log.BDSRAWNAVSUBFRAME: "2IEIS",
    Log.BDSIONO: "I8d",
    Log.RANGE: "I",
    **dict.fromkeys((Log.RANGECMP, Log.RANGECMP2, Log.RANGECMP4, Log.RANGECMP5), "I"),
    Log.RANGECMP3: "I",
}
_RANGE_SIGNAL = "2Hdfd4fX"


def _packer(letter: str, parse: Callable[[bytes], Any]) -> Callable[[bytes], bytes]:
    pack = struct.Struct(f"<{letter}").pack
    return lambda text: pack(parse(text))


_PACKERS: dict[str, Callable[[bytes], bytes]] = {
    **{letter: _packer(letter, int) for letter in "BHIi"},
    **{letter: _packer(letter, float) for letter in "fd"},
    "X": _packer("I", lambda text: int(text, 16)),
    "T": _packer("I", lambda text: text in (b"TRUE", b"1")),
    "E": _packer("I", lambda _: 0),
    "S": lambda text: bytes.fromhex(text.decode()),
}


def _spelt_out(letters: str) -> str:
    spelt, count = "", ""
    for letter in letters:
        if letter.isdigit():
            count += letter
        else:
            spelt, count = spelt + letter * int(count or 1), ""
    return spelt


_LETTERS = {log: _spelt_out(letters) for log, letters in _FIELDS.items()}
_SIGNAL_LETTERS = _spelt_out(_RANGE_SIGNAL)


def to_binary(line: Line) -> bytes | None:
    """Empty if the core has no use for the log, and None if its fields are not the log's own."""
    if line.identity not in _LETTERS:
        return b""
    log, fields = Log(line.identity), line.payload.split(b",")
    letters = _LETTERS[log]
    if log is Log.GALCNAVRAWPAGE and len(fields) > len(letters):  # later firmware splits a number
        letters = "IIHHS"
    if line.has_measurements:  # a count, and then its signals
        letters += (_SIGNAL_LETTERS if log is Log.RANGE else "S") * (len(fields) - 1)
    if len(fields) < len(_LETTERS[log]):
        return None
    try:
        body = b"".join(_PACKERS[one](text) for one, text in zip(letters, fields, strict=False))
        name, _, _, _, status, week, seconds, *_ = line.header_fields
        time_status = _UNKNOWN_TIME if status == b"UNKNOWN" else FINE_STEERING
        source = name.endswith(b"_1")
        return to_frame(log, body, int(week), float(seconds), time_status, source=source)
    except (ValueError, OverflowError, struct.error):
        return None
