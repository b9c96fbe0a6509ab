"""Chooses an orbit's writer by the suffix of its file."""

from collections.abc import Callable
from typing import Protocol

from hil.writers.orbit_csv import CsvWriter
from hil.writers.orbit_oem import OemWriter
from hil.writers.orbit_sp3 import Sp3Writer
from hil.writers.output_file import Output
from onboard.solution import SolutionBlock


class OrbitWriter(Protocol):
    def write(self, block: SolutionBlock) -> None: ...

    def finish(self) -> None: ...


ORBIT_WRITERS: dict[str, Callable[[Output], OrbitWriter]] = {
    ".csv": CsvWriter,
    ".sp3": Sp3Writer,
    ".oem": OemWriter,
}
