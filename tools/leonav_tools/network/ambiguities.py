"""Fixes the double differences of the stations' ambiguities: wide lanes, and then narrow lanes."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from leonav_tools.estimation.ambiguity_rounding import is_chance
from leonav_tools.estimation.constraints import Constraints
from leonav_tools.estimation.equations import NONE, sparse_rows
from leonav_tools.network import double_differences as doubles
from leonav_tools.network.adjustment import Adjustment, NetworkFit
from leonav_tools.network.wide_lanes import describe_arcs, find_groups, label, round_wide_lanes
from onboard.arrays import Flags, Floats, Integers
from onboard.satellites import SYSTEM_LETTERS, SYSTEM_NAMES

# Errors that last for many epochs make the formal sigmas too small, and each arc has its own.
_SIGMA_FACTOR, _OWN_ERROR_CYCLES = 1.2, 0.03
_ARCS_IN_A_WINDOW = 2000  # about; their covariance is a dense matrix
_SETTLED_SHARE = 0.02  # of the double differences; so few more no longer change the orbits


@dataclass(frozen=True)
class FixedShare:
    system: str
    count: int  # of the independent double differences
    fixed: int


class Ambiguities:
    """Numbers the arcs of an adjustment of stations, and keeps what is fixed from fit to fit."""

    def __init__(self, adjustment: Adjustment) -> None:
        self._arcs = arcs = describe_arcs(adjustment.rows)
        self._groups, wide_cycles = find_groups(arcs), np.full(len(arcs), np.nan)
        for group in np.unique(self._groups[self._groups != NONE]):
            wide_cycles[self._groups == group] = round_wide_lanes(arcs[self._groups == group])
        # The ionosphere-free ambiguity has f2 / (f1 − f2) narrow lanes for each wide lane.
        ratios = np.sqrt(1 + 1 / arcs["iono_factor"])
        self._wide_parts_m = arcs["narrow_lane_m"] * wide_cycles / (ratios - 1)
        self._markers_m = np.array([one.marker_m for one in adjustment.receivers])
        first = 0
        for rows in adjustment.rows:
            rows.numbers[:] = first + np.arange(len(rows.numbers))
            rows.tracks.numbers[rows.phases] = rows.numbers[rows.arcs]
            first += len(rows.numbers)
        self._constraints, self._fixed_m = Constraints(len(arcs)), np.full(len(arcs), np.nan)
        self._cosines = defaultdict[int, list[float]](list)  # by group
        self._counts = Counter[int]()  # of the fixed double differences, by system
        self.is_settled = False

    def fix(self, adjustment: Adjustment, fit: NetworkFit) -> sparse.csr_array | None:
        """Fixes what this fit allows, and marks it in the tracks. Returns the partials of the arcs'
        ambiguities by the phase biases that are left, or None if nothing more was fixed."""
        values_m, before = self._estimates_m(adjustment, fit), self._counts.total()
        is_fixed = np.isfinite(self._fixed_m)
        for group, arcs in self._windows(np.isfinite(values_m - self._wide_parts_m)):
            lane_m, wide_parts_m = self._arcs["narrow_lane_m"][arcs[0]], self._wide_parts_m[arcs]
            covariance = _covariance_m2(adjustment, fit, arcs, is_fixed[arcs])
            covariance *= (_SIGMA_FACTOR / lane_m) ** 2
            covariance[np.diag_indices(len(arcs))] += _OWN_ERROR_CYCLES**2 * ~is_fixed[arcs]
            rounded = doubles.round_double_differences(
                (values_m[arcs] - wide_parts_m) / lane_m,
                covariance,
                doubles.find_double_differences(self._arcs[arcs], self._markers_m),
            )
            self._cosines[group] += rounded.cosines
            if is_chance(self._cosines[group]):
                continue
            for four, whole in zip(rounded.arcs, rounded.cycles, strict=True):
                total_m = whole * lane_m + wide_parts_m[four] @ doubles.SIGNS
                if self._constraints.add(arcs[four].tolist(), doubles.SIGNS.tolist(), total_m):
                    self._counts[int(self._arcs["satellite"][arcs[0]]) // 100] += 1
        gained = self._counts.total() - before
        self.is_settled = gained < _SETTLED_SHARE * self._counts.total()
        return self._mark(adjustment, values_m) if gained else None

    def shares(self) -> tuple[FixedShare, ...]:
        systems, shares = self._arcs["satellite"] // 100, []
        for system in np.unique(systems[self._groups != NONE]).tolist():
            arcs, groups = self._arcs[systems == system], self._groups[systems == system]
            # Arcs join receivers and satellites, and each independent loop is a double difference.
            ones, others = label(groups, arcs["receiver"]), label(groups, arcs["satellite"])
            size = int(ones.max() + others.max()) + 2
            graph = sparse_rows((size, size), (ones, size - 1 - others, 1.0))
            count = len(arcs) - size + connected_components(graph, directed=False)[0]
            name = SYSTEM_NAMES[SYSTEM_LETTERS[system]]
            shares.append(FixedShare(name, int(count), self._counts[system]))
        return tuple(shares)

    def _estimates_m(self, adjustment: Adjustment, fit: NetworkFit) -> Floats:
        """NaN for a float arc that the adjustment no longer has."""
        values_m, parameters = self._fixed_m.copy(), adjustment.parameters
        values_m[: len(parameters.arcs)] += (
            parameters.shared.quantities[parameters.arcs] @ fit.shared
        )
        for rows, own in zip(adjustment.rows, fit.receivers, strict=True):
            is_float = (rows.ambiguities != NONE) & (rows.numbers != NONE)
            values_m[rows.numbers[is_float]] = (rows.offsets_m + own.of(rows.ambiguities))[is_float]
        return values_m

    def _windows(self, is_usable: Flags) -> Iterator[tuple[int, Integers]]:
        """Each group's arcs, for one span of time after another."""
        for group in np.unique(self._groups[is_usable]).tolist():
            arcs = np.flatnonzero(is_usable & (self._groups == group))
            firsts, lasts = self._arcs["first"][arcs], self._arcs["last"][arcs]
            ends = np.linspace(firsts.min(), lasts.max(), len(arcs) // _ARCS_IN_A_WINDOW + 2)
            for start, end in pairwise(ends):
                if (inside := (firsts < end) & (lasts > start)).any():
                    yield group, arcs[inside]

    def _mark(self, adjustment: Adjustment, values_m: Floats) -> sparse.csr_array:
        partials = self._constraints.partials()
        is_bias = np.bincount(partials.indices, minlength=len(values_m)) > 1
        biases = partials[:, np.flatnonzero(is_bias)]
        fixed_m = self._constraints.constants + biases @ values_m[is_bias]
        self._fixed_m = np.where(np.diff(biases.indptr) > 0, fixed_m, np.nan)
        for rows in adjustment.rows:
            rows.tracks.fixed_m = np.append(self._fixed_m, np.nan)[rows.tracks.numbers]
        return biases


def _covariance_m2(
    adjustment: Adjustment, fit: NetworkFit, arcs: Integers, is_fixed: Flags
) -> Floats:
    partials, own_parts = np.zeros((len(arcs), fit.coarse.size)), []
    if is_fixed.any():
        partials[is_fixed] = fit.coarse.of_quantities(adjustment.parameters.arcs[arcs[is_fixed]])
    for rows, block in zip(adjustment.rows, adjustment.blocks, strict=True):
        if (own := np.isin(rows.numbers, arcs[~is_fixed])).any():
            places, parameters = np.searchsorted(arcs, rows.numbers[own]), rows.ambiguities[own]
            partials[places] = fit.coarse.of_block(block, parameters)
            own_parts.append((places, rows.equations.solver.covariance(parameters)))
    roots = fit.coarse.roots(partials)
    covariance = roots @ roots.T
    for places, part in own_parts:
        covariance[np.ix_(places, places)] += part
    return covariance
