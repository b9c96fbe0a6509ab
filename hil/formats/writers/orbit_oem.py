"""Writes the orbit as a CCSDS Orbit Ephemeris Message (502.0-B-2, keyword form)."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from operator import itemgetter

import numpy as np

from hil.errors import InputError
from hil.formats.text.time_systems import to_dates
from hil.formats.writers import ccsds
from hil.formats.writers.labels import DEFAULT_LABELS, Labels
from hil.formats.writers.output_file import Output
from hil.formats.writers.spool import Spool
from onboard.gps_time import SECOND_NS
from onboard.solution import SolutionBlock

_STATE = "%s %.7f %.7f %.7f %.8f %.8f %.8f\n"
# A prediction's covariance is nearly singular, and stays positive only with all its digits.
_TRIANGLE = "".join(" ".join(["%.15e"] * count) + "\n" for count in range(1, 7))
# Readers interpolate within a segment, so a gap starts a new one: an interval longer than both.
SHORTEST_GAP_NS, GAP_STEPS = 120 * SECOND_NS, 1.5
_LAGRANGE_DEGREE = 7
_CHARACTERS_AT_ONCE = 1 << 20

_Row = tuple[int, str, str, str]  # its segment, its date, its state's text and its covariance's


class OemWriter:
    """A state vector needs a velocity, so epochs that have none are left out."""

    def __init__(self, output: Output, labels: Labels = DEFAULT_LABELS) -> None:
        self._output, self._labels = output, labels
        self._spool = Spool()

    def write(self, block: SolutionBlock) -> None:
        rows = np.flatnonzero(block.records["has_velocity"])
        self._spool.add(SolutionBlock(block.records.take(rows)))

    def finish(self, comments: Sequence[str] = ()) -> None:
        if not self._spool.count:
            raise InputError("no epoch has a velocity, which OEM needs; write .csv or .sp3")
        self._output.write(ccsds.header("OEM", comments))
        for _, rows in groupby(self._rows(), itemgetter(0)):
            self._write_segment(rows)
        self._output.flush()

    def _rows(self) -> Iterator[_Row]:
        longest_ns = max(SHORTEST_GAP_NS, GAP_STEPS * self._spool.usual_step_ns())
        segment = last_ns = 0
        for block in self._spool.drain():
            states_km = np.hstack([block.positions_m, block.velocities_m_s]) / 1e3
            covariances_km2 = block.covariances / 1e6
            is_known = np.einsum("nii->ni", covariances_km2).min(axis=1) > 0
            for time_ns, date, state, triangle, has_covariance in zip(
                block.times_ns.tolist(),
                to_dates(block.times_ns, self._labels.time_system),
                states_km.tolist(),
                covariances_km2[:, *np.tril_indices(6)].tolist(),
                is_known.tolist(),
                strict=True,
            ):
                segment += not 0 < time_ns - last_ns <= longest_ns
                last_ns, covariance = time_ns, ""
                # The oem package refuses a file with a covariance at 23:59:60.
                if has_covariance and ":60." not in date:
                    covariance = ccsds.keywords(
                        {"EPOCH": date, "COV_REF_FRAME": self._labels.frame}
                    )
                    covariance += _TRIANGLE % tuple(triangle)
                yield segment, date, _STATE % (date, *state), covariance

    def _write_segment(self, rows: Iterator[_Row]) -> None:
        from tempfile import TemporaryFile

        with (
            TemporaryFile("w+", encoding="utf-8") as states,
            TemporaryFile("w+", encoding="utf-8") as covariances,
        ):
            start, stop, count = "", "", 0
            for _, stop, state, covariance in rows:
                start, count = start or stop, count + 1
                states.write(state)
                covariances.write(covariance)
            self._output.write(self._metadata(start, stop, count))
            if covariances.tell():
                states.write("\nCOVARIANCE_START\n")
                covariances.write("COVARIANCE_STOP\n")
            for file in (states, covariances):
                file.seek(0)
                while text := file.read(_CHARACTERS_AT_ONCE):
                    self._output.write(text)

    def _metadata(self, start: str, stop: str, count: int) -> str:
        labels, fields = self._labels, dict[str, object](START_TIME=start, STOP_TIME=stop)
        if count > 1:
            degree = min(_LAGRANGE_DEGREE, count - 1)
            fields |= {"INTERPOLATION": "LAGRANGE", "INTERPOLATION_DEGREE": degree}
        names = ccsds.metadata(labels.space_object, labels.frame, labels.time_system)
        return f"\nMETA_START\n{names}{ccsds.keywords(fields)}META_STOP\n\n"
