"""The choices that shape an orbit's file, and which formats can hold them."""

from dataclasses import dataclass
from pathlib import Path

from hil.errors import InputError, warn
from hil.formats.readers.reference_frames import EARTH_FIXED
from hil.formats.readers.space_object import SpaceObject

FITTED_SUFFIXES = (".tle", ".omm")


@dataclass(frozen=True)
class OutputOptions:
    frame: str = EARTH_FIXED  # one of FRAMES
    time_system: str = "GPS"  # one of TIME_SYSTEMS
    step_s: float | None = None  # without one, the rows keep their own times where they can
    space_object: SpaceObject = SpaceObject()  # noqa: RUF009  (it is frozen)
    erp_files: tuple[Path, ...] = ()
    comments: tuple[str, ...] = ()  # for the header of a format that has one
    tle_epoch_ns: int | None = None  # in GPS time; without one, that of the last row

    def check(self, suffix: str, path: Path | None) -> None:
        """Refuses what a file of that suffix cannot hold."""
        frame, system = f"--frame {self.frame.lower()}", f"--time-system {self.time_system.lower()}"
        if suffix == ".sp3":
            nature, refused = "SP3 is Earth-fixed", frame if self.frame != EARTH_FIXED else ""
        elif suffix == ".tlm":
            nature = "telemetry is Earth-fixed and in GPS time"
            refused = frame if self.frame != EARTH_FIXED else system * (self.time_system != "GPS")
        elif suffix in FITTED_SUFFIXES:
            nature = "SGP4's elements are in TEME and UTC"
            is_other = self.frame not in (EARTH_FIXED, "TEME")
            refused = frame if is_other else system * (self.time_system == "TAI")
        else:
            nature = refused = ""
        if refused:
            raise InputError(f"{nature}; leave out {refused}, or write .oem or .csv", path)
        if suffix == ".tle":
            from hil.formats.writers.element_sets import LARGEST_TLE_NUMBER

            if self.space_object.number > LARGEST_TLE_NUMBER:
                cause = f"a TLE holds catalogue numbers up to {LARGEST_TLE_NUMBER}; write .omm"
                raise InputError(cause, path)
        if suffix in (".csv", ".tlm") and self.space_object != SpaceObject():
            warn(f"--object is not used, since a {suffix} file has no place for it", path)
