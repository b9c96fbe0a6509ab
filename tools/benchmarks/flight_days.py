"""The real flight days, and the command line that each benchmark shares."""

import argparse
import sys
from dataclasses import dataclass
from pathlib import Path

from onboard import EpochBlock
from onboard.gps_time import SECOND_NS

ANTENNA_OFFSET = "0.45,0,0"
SKIP_S = 1800


@dataclass(frozen=True)
class FlightDay:
    title: str
    folder: str
    patterns: tuple[str, ...]

    def files(self, data: Path) -> list[Path]:
        return [path for one in self.patterns for path in sorted((data / self.folder).glob(one))]

    def reference(self, data: Path) -> Path:
        return data / self.folder / "reference.sp3"


GRACE_B = FlightDay(
    "GRACE-B, precise", "grace-b-2010-208", ("GRCB2080.10D", "COD*.EPH", "*.DCB", "igs05.atx.gz")
)
FLIGHT_DAYS = (
    GRACE_B,
    FlightDay("GRACE-A, precise", "grace-a-2007-080", ("*.gz",)),
    FlightDay("GRACE-A, broadcast", "grace-a-2007-080", ("graa0800.07o.gz", "brdc0800.07n.gz")),
)


def duty_cycled(block: EpochBlock) -> EpochBlock:
    """As if the receiver were on for the first 40 % of each hour. The other epochs stay, empty."""
    is_on = (block.times_ns - block.times_ns[0]) // SECOND_NS % 3600 < 1440
    observations = block.observations[is_on[block.owners]]
    return EpochBlock.from_arrays(block.times_ns, block.counts * is_on, observations)


def data_folder(description: str | None) -> Path:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--data", type=Path, default=Path("../shared/data"), metavar="FOLDER")
    data: Path = parser.parse_args().data
    if not all(day.reference(data).exists() for day in FLIGHT_DAYS):
        sys.exit(f"{data} does not hold the GRACE days; name their folder with --data")
    return data.resolve()
