"""The stations' arcs, and the whole cycles of their wide lanes.

An arc's mean of Melbourne and Wübbena's combination is whole but for a bias of the receiver and one
of the satellite. Both are estimated over the network, modulo a cycle (Ge et al., 2008).
"""

from collections.abc import Sequence

import numpy as np

from leonav_tools.estimation.ambiguity_rounding import LARGEST_FRACTION
from leonav_tools.network.observations import GLONASS
from leonav_tools.network.rows import Rows
from onboard.arrays import Floats, Integers, Records
from onboard.satellites import satellite_number

ARC = np.dtype(
    [(name, np.int64) for name in ("receiver", "satellite", "signals", "first", "last")]
    + [(name, float) for name in ("wide_cycles", "wide_sigma", "narrow_lane_m", "iono_factor")]
)
_OWN_ERROR_CYCLES = 0.05  # of an arc's mean: multipath that does not average out
_LARGEST_SIGMA_CYCLES = 0.17  # a wrong integer then passes once in 100,000 times
_BEIDOU_2 = range(satellite_number("C01"), satellite_number("C19"))
_ROUNDS = 50


def describe_arcs(all_rows: Sequence[Rows]) -> Records:
    """Of all receivers in turn. `first` and `last` are epochs."""
    parts = []
    for receiver, rows in enumerate(all_rows):
        own, arcs, begins = rows.tracks.rows[rows.phases], rows.arcs, ~rows.continues
        part, epochs = np.zeros(begins.sum(), ARC), rows.tracks.epochs[rows.phases]
        for name in ("satellite", "signals", "narrow_lane_m", "iono_factor"):
            part[name] = own[name][begins]
        part["receiver"], part["first"] = receiver, epochs[begins]
        part["last"] = epochs[np.roll(begins, -1)]
        weights = rows.equations.sigmas[rows.phase_rows] ** -2 * rows.tracks.has_code[rows.phases]
        weights = weights + 1e-9
        sums, cycles = np.bincount(arcs, weights), own["wide_lane_cycles"]
        part["wide_cycles"] = np.bincount(arcs, weights * cycles) / sums
        squares = weights * (cycles - part["wide_cycles"][arcs]) ** 2
        variances = np.bincount(arcs, squares) / (np.bincount(arcs) - 1)
        # A short arc may seem quiet by chance.
        variances = variances.clip(np.median(variances) if len(part) else 0)
        part["wide_sigma"] = np.sqrt(variances / sums + _OWN_ERROR_CYCLES**2)
        parts.append(part)
    return np.concatenate(parts)


def find_groups(arcs: Records) -> Integers:
    """Arcs of one group have the same frequencies and the same bias in a receiver. GLONASS, whose
    biases differ from channel to channel, has −1."""
    systems = arcs["satellite"] // 100
    keys = systems, np.isin(arcs["satellite"], _BEIDOU_2), arcs["narrow_lane_m"]
    return np.where(systems == GLONASS, -1, label(*keys))


def round_wide_lanes(arcs: Records) -> Floats:
    """For the arcs of one group: whole cycles whose double differences are right, or else NaN."""
    receivers = label(arcs["receiver"], arcs["signals"])
    weights, cycles = arcs["wide_sigma"] ** -2, arcs["wide_cycles"]
    satellites = label(arcs["satellite"])
    phasors = weights * np.exp(2j * np.pi * cycles)
    of_satellites = np.zeros(satellites.max() + 1, complex)
    of_satellites[np.bincount(satellites, weights).argmax()] = 1.0
    for _ in range(_ROUNDS):
        of_receivers = _direction(receivers, phasors * of_satellites[satellites].conj())
        of_satellites = _direction(satellites, phasors * of_receivers[receivers].conj())
    biases = np.angle(of_receivers)[receivers] + np.angle(of_satellites)[satellites]
    # Each pair of codes has its own biases in the satellites, such as C/A's against P(Y)'s.
    codes = label(arcs["satellite"], arcs["signals"])
    biases += np.angle(_direction(codes, phasors * np.exp(-1j * biases)))[codes]
    cycles = cycles - biases / (2 * np.pi)
    is_whole = np.abs(cycles - cycles.round()) < LARGEST_FRACTION
    return np.where(is_whole & (arcs["wide_sigma"] < _LARGEST_SIGMA_CYCLES), cycles.round(), np.nan)


def label(*keys: np.ndarray) -> Integers:
    """Numbers from zero, equal where all keys are."""
    return np.unique(np.column_stack(keys), axis=0, return_inverse=True)[1].ravel()


def _direction(groups: Integers, phasors: np.ndarray) -> np.ndarray:
    """Of each group's sum, of length one; or zero."""
    sums = np.bincount(groups, phasors.real) + 1j * np.bincount(groups, phasors.imag)
    return np.asarray(sums / np.abs(sums).clip(1e-30))
