"""The SIGMA method: rounds differences of ambiguities one at a time, the best known first."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from onboard.arrays import Flags, Floats, Integers

# The Sentinel-6A paper's alpha for narrow lanes, and its beta.
LARGEST_SIGMA_CYCLES, SIGMAS = 0.07, 6.0
LARGEST_FRACTION = 0.25  # cycles from the nearest integer
# With many pairs to choose from, some random values pass for integers. So the mean of cos(2π ×
# fraction) is tested too: it is 0 for random values, and this for a scatter of 0.22 cycles.
_LEAST_COHERENCE = 0.4
# Covariances are computed window by window, so that the work grows linearly with the arc.
_WINDOW_S = 12 * 3600.0


def is_chance(cosines: list[float]) -> bool:
    """By the cosines of 2π times the values that should be whole."""
    return sum(cosines) < _LEAST_COHERENCE * len(cosines)


@dataclass(eq=False)
class Clusters:
    """Arcs with the same label differ by known whole cycles: those of their `cycles`."""

    labels: Integers
    cycles: Integers
    links: list[tuple[int, int]] = field(default_factory=list)
    # The cosine of each difference, as it stood when it was first known well enough.
    cosines: list[float] = field(default_factory=list)

    @property
    def fixed(self) -> Flags:
        return np.asarray(np.bincount(self.labels)[self.labels] > 1)

    @property
    def is_chance(self) -> bool:
        return is_chance(self.cosines)

    def join(self, first: int, second: int, difference: int) -> None:
        moved = self.labels == self.labels[second]
        self.cycles[moved] += self.cycles[first] - self.cycles[second] - difference
        self.labels[moved] = self.labels[first]
        self.links.append((first, second))


@dataclass(frozen=True, eq=False)
class Ambiguities:
    """In cycles. Only arcs of one `group` that overlap in time can be compared; −1 is no group."""

    values: Floats
    covariance: Callable[[Integers], Floats]
    own_error: float  # of each arc, which no averaging shows: multipath, and the products' errors
    groups: Integers
    spans_s: tuple[Floats, Floats]


def round_differences(ambiguities: Ambiguities) -> Clusters:
    count, (firsts_s, lasts_s) = len(ambiguities.values), ambiguities.spans_s
    clusters = Clusters(np.arange(count), np.zeros(count, np.int64))
    for start_s in np.arange(0, np.nanmax(lasts_s) + 1, _WINDOW_S):
        inside = (lasts_s >= start_s) & (firsts_s < start_s + _WINDOW_S) & (ambiguities.groups >= 0)
        if inside.any():
            _round_window(ambiguities, np.flatnonzero(inside), clusters)
    return clusters


def _round_window(ambiguities: Ambiguities, arcs: Integers, clusters: Clusters) -> None:
    values, own_variance = ambiguities.values[arcs], ambiguities.own_error**2
    covariance = ambiguities.covariance(arcs) + own_variance * np.eye(len(arcs))
    firsts_s, lasts_s, groups = (one[arcs] for one in (*ambiguities.spans_s, ambiguities.groups))
    overlap = (firsts_s[:, None] < lasts_s) & (firsts_s < lasts_s[:, None])
    ones, others = np.nonzero(np.triu(overlap & (groups[:, None] == groups), 1))
    was_known = np.zeros(len(ones), bool)

    def impose(one: int, other: int, difference: float) -> None:
        shared = covariance[one] - covariance[other]
        gains = shared / (shared[one] - shared[other])
        values[:] += gains * (difference - values[one] + values[other])
        covariance[:] -= gains[:, None] * shared

    # What the last window has fixed.
    _, firsts, which = np.unique(clusters.labels[arcs], True, True)
    for one, other in enumerate(firsts[which].tolist()):
        if one != other:
            impose(one, other, clusters.cycles[arcs[one]] - clusters.cycles[arcs[other]])

    while True:
        labels = clusters.labels[arcs]
        is_open = labels[ones] != labels[others]
        ones, others, was_known = ones[is_open], others[is_open], was_known[is_open]
        variances = (
            covariance[ones, ones] + covariance[others, others] - 2 * covariance[ones, others]
        )
        differences = values[ones] - values[others]
        fractions, sigmas = np.abs(differences - differences.round()), np.sqrt(variances.clip(0))
        is_known = variances <= LARGEST_SIGMA_CYCLES**2 + 2 * own_variance
        clusters.cosines += np.cos(2 * np.pi * fractions[is_known & ~was_known]).tolist()
        was_known |= is_known
        # Just one integer lies within β sigmas.
        is_whole = (fractions <= np.minimum(SIGMAS * sigmas, LARGEST_FRACTION)) & (
            SIGMAS * sigmas < 1 - fractions
        )
        if not (is_known & is_whole).any():
            return
        best = np.where(is_known & is_whole, variances, np.inf).argmin()
        whole = round(differences[best])
        impose(ones[best], others[best], whole)
        clusters.join(int(arcs[ones[best]]), int(arcs[others[best]]), whole)
