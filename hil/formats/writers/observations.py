"""Writes observations as RINEX 3.04."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from hil.formats.writers.output_file import Output
from hil.formats.writers.rinex_header import END, labelled, opening
from onboard.arrays import Flags, Floats, Integers
from onboard.gps_time import SECOND_NS, to_calendar
from onboard.satellites import satellite_name


@dataclass(frozen=True, eq=False)
class Measurements:
    """Epochs, and one row for each of their satellites."""

    times_ns: Integers
    counts: Integers
    satellites: Integers
    values: Floats  # [row, signal, kind]: code in m, phase in cycles, Doppler in Hz, C/N0 in dB-Hz
    lost_lock: Flags
    true_cycles: Floats | None = None  # [row, signal]: a simulation's ambiguity and wind-up


class ObservationWriter:
    """`signals` gives each system's signals, such as `1C`; all systems have equally many."""

    def __init__(
        self,
        output: Output,
        marker: str,
        signals: Mapping[str, Sequence[str]],
        with_doppler: bool,
        interval_s: float,
        remark: str,
        marker_type: str = "SPACEBORNE",
        antenna: str = "",
        glonass_channels: Mapping[str, int] | None = None,
    ) -> None:
        self._output = output
        self._kinds = "CLDS" if with_doppler else "CLS"
        fields = "".join("%14.3f%s " if kind == "L" else "%14.3f  " for kind in self._kinds)
        self._format = ("%s" + fields * len(next(iter(signals.values())))).rstrip() + "\n"
        system = next(iter(signals)) if len(signals) == 1 else "M"
        lines = [
            opening(3.04, "OBSERVATION DATA", system, remark),
            labelled(marker, "MARKER NAME"),
            labelled(marker_type, "MARKER TYPE"),
            labelled("", "OBSERVER / AGENCY"),
            labelled("", "REC # / TYPE / VERS"),
            labelled(f"{'':20}{antenna}".rstrip(), "ANT # / TYPE"),
            labelled(f"{0:14.4f}" * 3, "ANTENNA: DELTA H/E/N"),
        ]
        for letter, names in signals.items():
            types = [kind + name for name in names for kind in self._kinds]
            lines.append(
                labelled(f"{letter}{len(types):5d} {' '.join(types)}", "SYS / # / OBS TYPES")
            )
        lines += [labelled(letter, "SYS / PHASE SHIFT") for letter in signals]
        slots = [f"{name} {channel:2d} " for name, channel in (glonass_channels or {}).items()]
        for first in range(0, len(slots), 8):
            lead = "    " if first else f"{len(slots):3d} "
            lines.append(labelled(lead + "".join(slots[first : first + 8]), "GLONASS SLOT / FRQ #"))
        lines += [
            labelled("DBHZ", "SIGNAL STRENGTH UNIT"),
            labelled(f"{interval_s:10.3f}", "INTERVAL"),
        ]
        self._header = "".join(lines)

    def write(self, measurements: Measurements) -> None:
        dates = [
            (*date, rest_ns / SECOND_NS)
            for *date, rest_ns in to_calendar(measurements.times_ns).tolist()
        ]
        if self._header:
            first = "{:6d}{:6d}{:6d}{:6d}{:6d}{:13.7f}     GPS".format(*dates[0])
            self._output.write(self._header + labelled(first, "TIME OF FIRST OBS") + END)
            self._header = ""

        numbers, which = np.unique(measurements.satellites, return_inverse=True)
        columns = [np.array([satellite_name(number) for number in numbers])[which]]
        for signal in measurements.values.transpose(1, 2, 0):
            for kind in self._kinds:
                columns.append(signal["CLDS".index(kind)])
                if kind == "L":
                    columns.append(np.where(measurements.lost_lock, "1", " "))
        rows = [self._format % row for row in zip(*(one.tolist() for one in columns), strict=True)]
        lines, start = [], 0
        for date, count in zip(dates, measurements.counts.tolist(), strict=True):
            lines.append("> {} {:02d} {:02d} {:02d} {:02d}{:11.7f}  0{:3d}\n".format(*date, count))
            lines += rows[start : start + count]
            start += count
        self._output.write("".join(lines))
