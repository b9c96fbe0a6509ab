"""Asks ephemeris providers for states, and tabulates the simulated constellation for them."""

import numpy as np

from onboard.ephemerides.nodes import Nodes
from onboard.epoch import OBSERVATION
from onboard.gps_time import SECOND_NS
from tests.support import sky


def states(ephemerides, satellites, times_ns, flags=0):
    satellites, times_ns = np.broadcast_arrays(np.atleast_1d(satellites), times_ns)
    observations = np.zeros(len(satellites), OBSERVATION)
    observations["satellite"], observations["flags"] = satellites, flags
    return ephemerides.states(observations, times_ns)


def at(seconds):
    return sky.START.nanoseconds + np.rint(np.multiply(seconds, SECOND_NS)).astype(np.int64)


def tabulate(constellation, seconds):
    step_ns = round(seconds[1] - seconds[0]) * SECOND_NS
    numbers, times_ns = (
        np.tile(constellation.numbers, len(seconds)),
        np.repeat(at(seconds), len(constellation.numbers)),
    )
    positions = np.vstack([sky.earth_fixed(constellation.at(one)[0], one) for one in seconds])
    return Nodes.of(numbers, times_ns, positions, step_ns), Nodes.of(
        numbers, times_ns, 0.0 * numbers, step_ns
    )
