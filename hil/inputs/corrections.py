"""Corrections and ephemerides from files without observations: E6 pages, and receivers' logs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from hil.errors import warn
from hil.formats.readers.kinds import Kind
from hil.formats.readers.receiver_log import read_product_log
from onboard.arrays import Records
from onboard.ephemerides.broadcast import EPHEMERIS
from onboard.ephemerides.corrections import CorrectionKind, HeardCorrections
from onboard.gps_time import GpsTime
from onboard.satellites import FILTER_SYSTEMS, SYSTEM_NAMES


@dataclass(frozen=True, eq=False)
class HeardProducts:
    corrections: HeardCorrections
    sets: Records = field(default_factory=lambda: np.zeros(0, EPHEMERIS))
    klobuchar: Sequence[float] | None = None


def read_heard_products(
    files: Mapping[Kind, Sequence[Path]], date: GpsTime | None
) -> dict[Path, HeardProducts]:
    """A receiver's log that has epochs, or nothing at all, is not among them."""
    found = {}
    for path in files.get(Kind.E6_PAGES, ()):
        from hil.formats.readers.e6_pages import read_e6_pages

        corrections, decoder = read_e6_pages(path)
        if len(corrections):
            found[path] = HeardProducts(corrections)
        else:
            cause = "record for two minutes or more" if decoder.counts.pages else "all are dummies"
            warn(f"not used: its pages make no whole set of corrections; {cause}", path)
    for path in files.get(Kind.RECEIVER_LOG, ()):
        if held := read_product_log(path, date):
            found[path] = HeardProducts(*held)
    return found


def warn_of_rivals(files: Mapping[Path, HeardCorrections]) -> None:
    """The core follows one service for each constellation."""
    first_paths: dict[int, tuple[int, Path]] = {}
    for path, heard in files.items():
        clocks = heard.records[heard.records["kind"] == CorrectionKind.CLOCK]
        pairs = np.unique(np.column_stack([clocks["satellite"] // 100, clocks["service"]]), axis=0)
        for system, service in pairs.tolist():
            other, other_path = first_paths.setdefault(system, (service, path))
            if other != service and other_path != path:
                name = SYSTEM_NAMES[FILTER_SYSTEMS[system]]
                cause = f"{other_path} corrects {name} too, by another service"
                warn(
                    f"{cause}; the one that is heard first is followed until it falls silent", path
                )
