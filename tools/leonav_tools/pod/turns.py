"""Finds the observations of satellites whose attitude is not the nominal one.

Their wind-up and their antenna's place are then wrong by centimetres. A model of the turns would
not mend that, since the precise clocks hold the errors of whichever model their makers used.
"""

from collections.abc import Sequence

import numpy as np

from leonav_tools.models.earth import Earth
from leonav_tools.models.yaw_turns import is_turning
from leonav_tools.pod.tracking import Tracking
from onboard.arrays import Flags
from onboard.ephemerides.antennas import Antenna
from onboard.ephemerides.provider import PRECISE
from onboard.frames import SPIN_RAD_S
from onboard.vectors import matvec


def find_turns(tracking: Tracking, antennas: Sequence[Antenna], earth: Earth) -> Flags:
    """Beside the errors of broadcast ephemerides a turn does not matter."""
    rows = np.flatnonzero(tracking.states["source"] == PRECISE)
    satellites, times_ns = tracking.satellites[rows], tracking.times_ns[rows]
    blocks = np.full(len(rows), "", "U20")
    for antenna in antennas:
        if antenna.first_ns <= tracking.times_ns[-1] and antenna.last_ns >= tracking.times_ns[0]:
            is_valid = (times_ns >= antenna.first_ns) & (times_ns <= antenna.last_ns)
            blocks[is_valid & (satellites == antenna.satellite)] = antenna.block
    seconds = earth.seconds(tracking.block.times_ns)
    suns_m = matvec(earth.rotations(seconds), earth.body_m("Sun", seconds))[tracking.owners[rows]]
    positions_m = tracking.states["position_m"][rows]
    inertial_m_s = tracking.states["velocity_m_s"][rows] + np.cross(SPIN_RAD_S, positions_m)
    turns = np.zeros(len(tracking.satellites), bool)
    turns[rows] = is_turning(satellites, blocks, np.hstack([positions_m, inertial_m_s]), suns_m)
    return turns
