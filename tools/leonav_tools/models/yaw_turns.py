"""Where a GNSS satellite leaves nominal yaw steering: noon and midnight turns, and eclipses.

The limits enclose the laws of Kouba (2009) for GPS IIA and IIR, Dilssner (2010) for IIF, the
Galileo satellite metadata, and Wang et al. (2018) for BeiDou.
"""

import numpy as np
from numpy.typing import NDArray

from onboard.arrays import Flags, Floats, Integers
from onboard.gravity import FIELD_RADIUS_M
from onboard.satellites import is_beidou_geo
from onboard.vectors import dots, lengths, unit

# Nearer the orbit's plane than this, the Sun asks for a faster yaw than the slowest blocks have.
_LOW_SUN_RAD = np.radians(4.5)
_TURN_RAD = np.radians(15)  # of the orbit, on either side of noon and midnight
# These yaw at will in the shadow. The old ones then need half an hour, or 15°, to recover.
_RECOVERIES_RAD = {"BLOCK II": np.radians(15), "BLOCK IIA": np.radians(15), "BLOCK IIF": 0.0}
_ORBIT_NORMAL_BLOCKS = ("BEIDOU-2I", "BEIDOU-2M")  # all round the orbit, while the Sun is low


def is_turning(
    satellites: Integers, blocks: NDArray[np.str_], states: Floats, suns_m: Floats
) -> Flags:
    """`blocks` are named as in ANTEX, or empty. The `states` have inertial velocities."""
    positions_m, sun = states[..., :3], unit(suns_m)
    normals = unit(np.cross(positions_m, states[..., 3:]))
    betas_rad = np.arcsin(dots(normals, sun))
    # From midnight, in the direction of flight.
    angles_rad = np.arctan2(dots(np.cross(normals, positions_m), sun), -dots(positions_m, sun))
    is_near = np.abs(np.sin(angles_rad)) < np.sin(_TURN_RAD)
    turns = (np.abs(betas_rad) < _LOW_SUN_RAD) & (is_near | np.isin(blocks, _ORBIT_NORMAL_BLOCKS))

    edges = np.sqrt(1 - (FIELD_RADIUS_M / lengths(positions_m)) ** 2) / np.cos(betas_rad)
    exits_rad = np.arccos(edges.clip(max=1))
    for block, recovery_rad in _RECOVERIES_RAD.items():
        is_lost = (angles_rad > -exits_rad) & (angles_rad < exits_rad + recovery_rad)
        turns |= (blocks == block) & (exits_rad > 0) & is_lost
    return np.asarray(turns & ~is_beidou_geo(satellites))
