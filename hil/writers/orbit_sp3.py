"""Writes the orbit as SP3-d, with velocities and the receiver's clock."""

import numpy as np

from hil.writers.output_file import Output
from hil.writers.spool import Spool
from onboard.arrays import Integers
from onboard.ephemerides.nodes import usual_step_ns
from onboard.gps_time import DAY_NS, SECOND_NS, WEEK_NS, to_calendar
from onboard.satellites import LIGHT_M_S
from onboard.solution import SolutionBlock

SATELLITE = "L01"
_NO_CLOCK = 999_999.999999
_RESOLUTION_NS = 10
_GPS_ORIGIN_MJD = 44_244
_RECORD = "%s%s%14.6f%14.6f%14.6f%14.6f\n"


class Sp3Writer:
    """An epoch with no solution has zero coordinates, which is how SP3 says so."""

    def __init__(self, output: Output) -> None:
        self._output = output
        self._spool = Spool()

    def write(self, block: SolutionBlock) -> None:
        self._spool.add(block)

    def finish(self) -> None:
        for index, block in enumerate(self._spool.drain()):
            times_ns = (block.times_ns + _RESOLUTION_NS // 2) // _RESOLUTION_NS * _RESOLUTION_NS
            if index == 0:
                self._output.write(_header(times_ns, self._spool.count))
            self._output.write(_body(block, times_ns))
        self._output.write("EOF\n")
        self._output.flush()


def _dates(times_ns: Integers) -> list[str]:
    return [
        f"{year:4d} {month:2d} {day:2d} {hour:2d} {minute:2d} {rest_ns / SECOND_NS:11.8f}"
        for year, month, day, hour, minute, rest_ns in to_calendar(times_ns).tolist()
    ]


def _header(times_ns: Integers, count: int) -> str:
    week, of_week_ns = divmod(int(times_ns[0]), WEEK_NS)
    day, of_day_ns = divmod(int(times_ns[0]), DAY_NS)
    step_s = round(usual_step_ns(times_ns) / SECOND_NS, 3)
    lines = [
        f"#dV{_dates(times_ns[:1])[0]} {count:7d} u+U   ITRF  FIT LNAV",
        f"## {week:4d} {of_week_ns / SECOND_NS:15.8f} {step_s:14.8f} "
        f"{_GPS_ORIGIN_MJD + day:5d} {of_day_ns / DAY_NS:15.13f}",
        f"+    1   {SATELLITE}" + "  0" * 16,
        *["+        " + "  0" * 17] * 4,
        *["++       " + "  0" * 17] * 5,
        "%c L  cc GPS ccc cccc cccc cccc cccc ccccc ccccc ccccc ccccc",
        "%c cc cc ccc ccc cccc cccc cccc cccc ccccc ccccc ccccc ccccc",
        *["%f  0.0000000  0.000000000  0.00000000000  0.000000000000000"] * 2,
        *["%i    0    0    0    0      0      0      0      0         0"] * 2,
        "/* leonav: centre of mass, forward filter",
        "/* In the frame of the GNSS orbits that were used",
        "/* Epochs are true GPS time: the time tag less the clock error",
        "/* The clock is the receiver's",
    ]
    return "\n".join(lines) + "\n"


def _body(block: SolutionBlock, times_ns: Integers) -> str:
    clocks_us = block.records["clock_m"] / LIGHT_M_S * 1e6
    clocks_us[~block.solved | (np.abs(clocks_us) >= _NO_CLOCK)] = _NO_CLOCK
    positions_km = (block.records["position_m"] / 1e3).tolist()
    velocities_dm_s = (block.records["velocity_m_s"] * 10).tolist()
    return "".join(
        f"*  {date}\n"
        + _RECORD % ("P", SATELLITE, *position, clock)
        + _RECORD % ("V", SATELLITE, *velocity, _NO_CLOCK)
        for date, position, clock, velocity in zip(
            _dates(times_ns), positions_km, clocks_us.tolist(), velocities_dm_s, strict=True
        )
    )
