"""What RTKLIB's own readers make of a file, from the trace that its library writes."""

import ctypes
import ctypes.util
import os
import re

import numpy as np

from onboard.gps_time import from_datetimes
from tests.support.packing import content_of
from tests.support.real_data import missing

# Debian ships no header, so its structs are plain memory, of well over their size.
STRUCT_BYTES = 30_000_000


def traced(path, folder, reader, *tracer):
    name = ctypes.util.find_library("RTKLib") or missing("needs Debian's librtklib1")
    library, struct = ctypes.CDLL(name, os.RTLD_LAZY), ctypes.create_string_buffer(STRUCT_BYTES)
    suffix = {"readsp3": "sp3", "readrnxc": "clk", "readpcv": "atx"}[reader]  # it goes by that
    copy, trace = folder / f"copy.{suffix}", folder / "trace"
    copy.write_bytes(content_of(path))
    library.traceopen(bytes(trace))
    library.tracelevel(4)
    getattr(library, reader)(bytes(copy), struct, 0)
    for name in tracer:
        getattr(library, name)(1, struct)
    library.traceclose()
    return trace.read_text()


def by_satellite_and_time(trace):
    """The numbers of the lines that begin with a date, without those that are all zero."""
    rows = re.findall(r"(?m)^(\d{4})/(\d\d)/(\d\d) (\S+) +\d+ (\w\d\d) +(.*)$", trace)
    return {
        (name, int(from_datetimes(np.datetime64(f"{year}-{month}-{day}T{clock}", "ns")))): numbers
        for year, month, day, clock, name, text in rows
        if any(numbers := list(map(float, text.split())))
    }
