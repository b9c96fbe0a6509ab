"""Chooses double differences of ambiguities, and rounds them one at a time, the best known first.

Each one that is fixed improves the others, which is integer bootstrapping (Blewitt, 1989).
"""

from dataclasses import dataclass, field

import numpy as np
from scipy.linalg import blas

from leonav_tools.estimation.ambiguity_rounding import LARGEST_FRACTION
from onboard.arrays import Floats, Integers, Records

SIGNS = np.array([1.0, -1, -1, 1])
_NEIGHBOURS = 6  # the nearest stations, with which each forms baselines
_LARGEST_SIGMA_CYCLES, _SIGMAS = 0.15, 3.0
_KNOWN_CYCLES2 = 1e-6  # a variance so small means that fixed ones determine it
_AT_ONCE = 256  # are rounded between two updates of the whole covariance


@dataclass(eq=False)
class Rounded:
    arcs: list[Integers] = field(default_factory=list)  # four for each double difference
    cycles: list[float] = field(default_factory=list)
    # The cosine of each one's fraction, as it stood when it was first known well enough.
    cosines: list[float] = field(default_factory=list)


def find_double_differences(arcs: Records, markers_m: Floats) -> Integers:
    """[difference, 4] of arcs, to be summed with `SIGNS`: two satellites, both in common view of
    two neighbouring stations at some time."""
    stations, found = np.unique(arcs["receiver"]), [np.zeros((0, 4), np.int64)]
    distances_m = np.linalg.norm(markers_m[stations, None] - markers_m[stations], axis=2)
    nearest = stations[np.argsort(distances_m, axis=1)[:, : _NEIGHBOURS + 1]]
    baselines = np.sort(np.stack(np.broadcast_arrays(stations[:, None], nearest), -1))
    for pair in np.unique(baselines[baselines[..., 0] != baselines[..., 1]], axis=0):
        ones, others = (np.flatnonzero(arcs["receiver"] == station) for station in pair)
        firsts = np.maximum.outer(arcs["first"][ones], arcs["first"][others])
        lasts = np.minimum.outer(arcs["last"][ones], arcs["last"][others])
        is_same = np.equal.outer(arcs["satellite"][ones], arcs["satellite"][others])
        common = np.nonzero(is_same & (firsts < lasts))
        singles = np.column_stack([ones[common[0]], others[common[1]]])
        overlap = np.less.outer(firsts[common], lasts[common])
        earlier, later = np.nonzero(np.triu(overlap & overlap.T, 1))
        found.append(np.hstack([singles[earlier], singles[later]]))
    return np.vstack(found)


def round_double_differences(values: Floats, covariance: Floats, candidates: Integers) -> Rounded:
    """`values` and their `covariance`, in cycles, are both used up."""
    rounded, is_new = Rounded(), np.ones(len(candidates), bool)
    covariance = np.asfortranarray(covariance.T)
    while True:
        variances = np.zeros(len(candidates))
        for one, other in zip(*np.triu_indices(4), strict=True):
            factor = (1 + (one != other)) * SIGNS[one] * SIGNS[other]
            variances += factor * covariance[candidates[:, one], candidates[:, other]]
        is_open = variances > _KNOWN_CYCLES2
        candidates, variances, is_new = candidates[is_open], variances[is_open], is_new[is_open]
        differences = values[candidates] @ SIGNS
        is_known = variances < _LARGEST_SIGMA_CYCLES**2
        rounded.cosines += np.cos(2 * np.pi * differences[is_known & is_new]).tolist()
        is_new &= ~is_known
        risks = _risks(differences, variances)
        best = np.argsort(risks)[:_AT_ONCE]
        if not len(batch := candidates[best[np.isfinite(risks[best])]]):
            return rounded
        shared = np.tensordot(SIGNS, covariance.T[batch.T], 1)  # [difference, arc]
        roots = _round_batch(batch, values, shared, rounded)
        blas.dgemm(-1.0, roots.T, roots.T, 1.0, covariance, trans_b=True, overwrite_c=True)


def _round_batch(batch: Integers, values: Floats, shared: Floats, rounded: Rounded) -> Floats:
    """Updates the values. Returns the rows whose products the covariance loses."""
    variances = np.take_along_axis(shared, batch, 1) @ SIGNS
    roots, count = np.zeros(shared.shape), 0
    gains = np.zeros((len(batch), len(batch)))  # the roots, as the batch's differences see them
    while np.isfinite((risks := _risks(differences := values[batch] @ SIGNS, variances)).min()):
        best = risks.argmin()
        sigma, whole = np.sqrt(variances[best]), differences[best].round()
        roots[count] = (shared[best] - gains[:count, best] @ roots[:count]) / sigma
        gains[count] = roots[count][batch] @ SIGNS
        values += roots[count] * (whole - differences[best]) / sigma
        variances -= gains[count] ** 2
        rounded.arcs.append(batch[best])
        rounded.cycles.append(whole)
        count += 1
    return roots[:count]


def _risks(differences: Floats, variances: Floats) -> Floats:
    """The log odds on the second nearest integer; infinite for what is not to be fixed."""
    fractions, sigmas = np.abs(differences - differences.round()), np.sqrt(variances.clip(1e-12))
    is_whole = (fractions < LARGEST_FRACTION) & (_SIGMAS * sigmas < 1 - fractions)
    is_known = (variances > _KNOWN_CYCLES2) & (sigmas < _LARGEST_SIGMA_CYCLES)
    return np.where(is_whole & is_known, (fractions - 0.5) / sigmas**2, np.inf)
