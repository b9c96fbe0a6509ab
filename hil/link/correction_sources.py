"""Where a live run's corrections come from: a file, a port, or an NTRIP caster."""

import os
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path

from hil.errors import InputError
from hil.link.correction_file import CorrectionFile
from hil.link.correction_stream import CorrectionStream
from hil.link.credentials import WHERE
from hil.link.port import Port

CORRECTIONS_BAUD = 115_200


def open_corrections(
    source: str | Path, baud: int, tell: Callable[[str], None]
) -> CorrectionFile | CorrectionStream:
    address = str(source)
    if os.path.isfile(address):  # noqa: PTH113 - pathlib raises for a name that is too long
        return CorrectionFile(Path(address), tell)
    scheme, rest = address.split("://", 1) if "://" in address else ("", address)
    if re.search(r"(?s):.*@", rest):
        raise InputError(f"a password in an address is refused, since others can see it; {WHERE}")
    if scheme.lower() in ("ntrip", "ntrips"):
        from hil.link.ntrip import Caster

        return CorrectionStream(address, Caster(address).open, tell)
    if scheme.lower() in ("socket", "rfc2217") or os.path.exists(address):  # noqa: PTH110
        return CorrectionStream(address, partial(Port, address, baud), tell)
    if re.fullmatch(r"(?i)(\\\\\.\\)?COM\d+", address):  # Windows
        return CorrectionStream(address, partial(Port, address, baud), tell)
    raise InputError(
        "there is no such file or port; corrections come from a file, a device, socket://HOST:PORT "
        "or ntrip://HOST:PORT/MOUNT",
        address.partition("?")[0],
    )
