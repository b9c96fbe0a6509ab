"""The way of an orbit into a TLE or an OMM."""

from pathlib import Path

import numpy as np

from hil.formats.writers.element_sets import element_text
from hil.formats.writers.output_file import Output
from leonav_tools.delivery.options import OutputOptions
from leonav_tools.delivery.tle_fit import MOST_SAMPLES, TleFit, fit_tle
from onboard import SolutionBlock


class Elements:
    """Keeps an even sample of the rows, and fits SGP4's elements to it."""

    def __init__(self, output: Output, path: Path | None, suffix: str, options: OutputOptions):
        self._output, self._path, self._suffix, self._options = output, path, suffix, options
        self._samples = self._last = SolutionBlock.of_events(())
        self._count, self._stride = 0, 1

    def write(self, block: SolutionBlock) -> None:
        records = block.records[block.solved]
        is_sample = (self._count + np.arange(len(records))) % self._stride == 0
        self._samples = SolutionBlock.join([self._samples, SolutionBlock(records[is_sample])])
        self._count += len(records)
        self._last = SolutionBlock(records[-1:]) if len(records) else self._last
        while len(self._samples) > MOST_SAMPLES:
            self._samples, self._stride = (
                SolutionBlock(self._samples.records[::2]),
                2 * self._stride,
            )

    def finish(self) -> TleFit:
        rows, options = self._samples, self._options
        if (self._count - 1) % self._stride:
            rows = SolutionBlock.join([rows, self._last])
        states = np.hstack([rows.positions_m, rows.velocities_m_s])
        fit = fit_tle(
            rows.times_ns, states, options.space_object, options.tle_epoch_ns, options.erp_files
        )
        self._output.write(element_text(self._suffix, fit.elements, [*options.comments, str(fit)]))
        self._output.flush()
        return fit
