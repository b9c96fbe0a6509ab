"""Polynomial interpolation of tabulated orbits, never across a hole."""

import numpy as np

from onboard.arrays import Floats, Integers
from onboard.ephemerides.nodes import Nodes
from onboard.gps_time import SECOND_NS

# Ten nodes give millimetres for a GNSS orbit at 15 min, and for a low orbit at 1 min.
WINDOW = 10


def interpolate_orbits(
    nodes: Nodes, satellites: Integers, times_ns: Integers, fewest_nodes: int = WINDOW - 2
) -> tuple[Floats, Floats]:
    """Positions and velocities; NaN where no run of `fewest_nodes` nodes holds the time.

    Only element-wise arithmetic is used, so a result does not depend on what else is asked for.
    """
    positions = np.full((len(times_ns), 3), np.nan)
    velocities = positions.copy()
    starts = nodes.locate(satellites, times_ns)
    rows = np.flatnonzero(starts >= 0)
    run_first, run_last = nodes.runs
    rows = rows[(run_last[starts[rows]] - run_first[starts[rows]]) + 1 >= fewest_nodes]
    intervals, which = np.unique(starts[rows], return_inverse=True)
    offsets_s, coefficients = _newton_form(nodes, intervals)

    elapsed_s = (times_ns[rows] - nodes.times_ns[starts[rows]]) / SECOND_NS
    value = coefficients[-1].take(which, axis=1)
    rate = np.zeros_like(value)
    for term in range(WINDOW - 2, -1, -1):
        factor = elapsed_s - offsets_s[term].take(which)
        rate *= factor
        rate += value
        value *= factor
        value += coefficients[term].take(which, axis=1)
    positions[rows], velocities[rows] = value.T, rate.T
    return positions, velocities


def _newton_form(nodes: Nodes, intervals: Integers) -> tuple[Floats, Floats]:
    """Node times [term, interval] and divided differences [term, axis, interval]."""
    run_first, run_last = (ends[intervals] for ends in nodes.runs)
    first = np.maximum(np.minimum(intervals - (WINDOW // 2 - 1), run_last - WINDOW + 1), run_first)
    wanted = first + np.arange(WINDOW)[:, None]
    present = wanted <= run_last
    window = np.minimum(wanted, run_last)
    # A short run is padded with later times, whose terms are dropped below.
    offsets_s = (nodes.times_ns[window] - nodes.times_ns[intervals]).astype(np.float64) / SECOND_NS
    offsets_s += wanted - window
    table = np.ascontiguousarray(nodes.values[window].transpose(0, 2, 1))
    for order in range(1, WINDOW):
        spans = offsets_s[order:] - offsets_s[:-order]
        table[order:] = (table[order:] - table[order - 1 : -1]) / spans[:, None]
    return offsets_s, table * present[:, None]
