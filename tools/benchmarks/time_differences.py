"""The paper's baseline for cycle slips: high-order differences in time of each phase alone."""

import numpy as np

from benchmarks.injection import arcs
from onboard import EpochBlock
from onboard.arrays import Integers

# The lowest order that takes an orbit's motion out of 1 Hz phases; higher ones only add noise.
ORDER = 3
THRESHOLD_CYCLES = 3.0


def slips_by_time_differences(block: EpochBlock) -> Integers:
    """The rows at which it finds a slip. After each it starts a new arc."""
    found = []
    for rows in arcs(block):
        differences = np.diff(block.observations["phase_cycles"][rows], ORDER)
        start = 0
        for first in np.flatnonzero(np.abs(differences) > THRESHOLD_CYCLES).tolist():
            if first >= start:
                start = first + ORDER
                found.append(rows[start])
    return np.array(found, np.int64)
