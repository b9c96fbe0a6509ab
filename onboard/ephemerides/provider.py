"""What the navigator asks of a source of GNSS orbits and clocks."""

from typing import Protocol

import numpy as np

from firmware_bridge import dtype_of, lib
from onboard.arrays import Floats, Integers, Records

SATELLITE_STATE = dtype_of("leonav_satellite_state")
NO_SOURCE: int = lib.LEONAV_NO_SOURCE
BROADCAST: int = lib.LEONAV_BROADCAST
PRECISE: int = lib.LEONAV_PRECISE
CORRECTED: int = lib.LEONAV_CORRECTED
BIAS_CALIBRATED: int = lib.LEONAV_BIAS_CALIBRATED
BIAS_UNKNOWN: int = lib.LEONAV_BIAS_UNKNOWN


class Ephemerides(Protocol):
    def states(self, observations: Records, times_ns: Integers) -> Records:
        """One `leonav_satellite_state` for each observation, at its time tag."""

    def klobuchar(self, times_ns: Integers) -> Floats:
        """For each time, the four alpha and four beta terms; zeros if they are not known."""


def served_rows(states: Records, satellites: Integers) -> list[tuple[int, Integers]]:
    """Each satellite that has states, with their rows."""
    rows = np.flatnonzero(states["source"] != NO_SOURCE)
    order = rows[np.argsort(satellites[rows].astype(np.int16), kind="stable")]  # by radix
    starts = np.flatnonzero(np.diff(satellites[order], prepend=-1))
    return list(zip(satellites[order[starts]].tolist(), np.split(order, starts[1:]), strict=False))
