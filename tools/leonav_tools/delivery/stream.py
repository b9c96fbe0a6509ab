"""The one way by which a command writes an orbit."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from hil.errors import InputError, counted, warn
from hil.formats.readers.leap_seconds import check_leap_seconds
from hil.formats.readers.reference_frames import EARTH_FIXED, FrameRotation
from hil.formats.text.time_systems import Grid
from hil.formats.writers.labels import Labels
from hil.formats.writers.orbit import ORBIT_WRITERS
from hil.formats.writers.orbit_sp3 import MOST_EPOCHS
from hil.formats.writers.output_file import Output, replacing
from hil.formats.writers.spool import Spool
from leonav_tools.delivery.options import FITTED_SUFFIXES, OutputOptions
from leonav_tools.delivery.resampling import Resampler, own_grid
from leonav_tools.delivery.rows import solutions_of, turned
from onboard import SolutionBlock
from onboard.arrays import Floats, Integers
from onboard.gps_time import SECOND_NS, describe_span

if TYPE_CHECKING:
    from leonav_tools.delivery.elements import Elements
    from leonav_tools.delivery.tle_fit import TleFit


def write_orbit(
    path: Path,
    options: OutputOptions,
    times_ns: Integers,
    states: Floats,
    covariances: Floats | None = None,
) -> TleFit | None:
    """Writes a whole orbit, given as `solutions_of` takes it. The fit is that of a TLE or OMM."""
    with replacing(path) as output:
        delivery = Delivery(output, path, options)
        delivery.write(solutions_of(times_ns, states, covariances))
        return delivery.finish()


class Delivery:
    """Takes Earth-fixed rows in time order, block by block. Its memory does not grow with them.

    The suffix of `path` chooses the format, which is CSV if there is no path. Options that the
    format cannot hold are refused at once.
    """

    def __init__(
        self, output: Output, path: Path | None, options: OutputOptions, has_status: bool = True
    ) -> None:
        suffix = path.suffix.lower() if path else ".csv"
        options.check(suffix, path)
        self._route: _Table | Elements
        if suffix in FITTED_SUFFIXES:
            from leonav_tools.delivery.elements import Elements

            self._route = Elements(output, path, suffix, options)
        else:
            self._route = _Table(output, path, suffix, options, has_status)

    def write(self, block: SolutionBlock) -> None:
        if len(block):
            self._route.write(block)

    def finish(self) -> TleFit | None:
        """For a TLE or an OMM it returns the fit, whose text states the error."""
        return self._route.finish()


class _Table:
    """Resamples the rows, turns them, and hands them to their format's writer."""

    def __init__(
        self, output: Output, path: Path | None, suffix: str, options: OutputOptions, status: bool
    ) -> None:
        labels = Labels(options.frame, options.time_system, options.space_object, status)
        self._writer, self._path, self._options = (
            ORBIT_WRITERS[suffix](output, labels),
            path,
            options,
        )
        self._rotation = FrameRotation(options.frame, path, options.erp_files)
        self._grid = Grid.of(options.step_s, options.time_system) if options.step_s else None
        # SP3 is always on a grid, which may depend on all the rows.
        self._spool = Spool() if suffix == ".sp3" else None
        self._resampler = Resampler(self._grid) if self._grid and not self._spool else None
        self._checks_leaps = options.time_system == "UTC"
        self._has_input = self._has_output = False

    def write(self, block: SolutionBlock) -> None:
        self._has_input |= bool(block.solved.any())
        if self._spool:
            self._spool.add(block)
        else:
            self._pass_on(self._resampler.add(block) if self._resampler else [block])

    def finish(self) -> None:
        if self._spool and self._spool.count:
            self._resampler = Resampler(self._grid_for_sp3(self._spool))
            for block in self._spool.drain():
                self._pass_on(self._resampler.add(block))
        if self._resampler:
            self._pass_on(self._resampler.finish())
        if self._has_input and not self._has_output:
            cause = "no point of the grid lies where the orbit is known; give a shorter --step"
            raise InputError(cause, self._path)
        self._writer.finish([*self._options.comments, *filter(None, [self._rotation.caveat])])

    def _grid_for_sp3(self, spool: Spool) -> Grid:
        grid = self._grid or own_grid(spool, self._options.time_system)
        step = f"{grid.step_ns / SECOND_NS:g} s"
        count = round((spool.last_ns - spool.first_ns) / grid.step_ns) + 1
        if count >= MOST_EPOCHS:
            cause = f"{describe_span(spool.first_ns, spool.last_ns)} at {step} is more epochs"
            raise InputError(f"{cause} than SP3 holds; give a longer --step", self._path)
        if not self._grid and spool.count > count + 1:
            cause = f"SP3 has one step, so {counted(spool.count, 'row')} become {count:,} at {step}"
            warn(f"{cause}; --step chooses another", self._path)
        return grid

    def _pass_on(self, blocks: Iterable[SolutionBlock]) -> None:
        for block in blocks:
            self._has_output |= bool(block.solved.any())
            if self._checks_leaps:
                self._checks_leaps = check_leap_seconds(int(block.times_ns[-1]), self._path)
            if self._options.frame != EARTH_FIXED:
                block = turned(block, self._rotation.from_earth_fixed(block.times_ns))
            self._writer.write(block)
