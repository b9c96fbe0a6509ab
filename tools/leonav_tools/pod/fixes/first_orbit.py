"""A first path through fixes of which many may be wild, from short stretches that agree.

Two fixes some minutes apart give a state (Lambert's problem), and a third has to confirm it. Each
part of the path comes from the nearest such anchor, so a wild fix, a gap or a burn spoils no other.
"""

from dataclasses import dataclass

import numpy as np

from leonav_tools.estimation.dynamics import Grid
from leonav_tools.models.gravitation import J2
from leonav_tools.models.stepping import aim, runge_kutta
from onboard.arrays import Flags, Floats, Integers
from onboard.frames import EARTH_RATE_RAD_S, SPIN_RAD_S
from onboard.gravity import FIELD_GM_M3_S2, FIELD_RADIUS_M
from onboard.vectors import dots, lengths, unit

_LONGEST_STEP_S = 40.0  # of the integration, which then errs less than the forces left out
_SEED_SPACING_S = 120.0
# Between the two fixes: the least, the best and the most. Near half an orbit they give no plane.
_BASELINES_S = (30.0, 600.0, 2000.0)
_LONGEST_CHECK_S = 4 * 3600.0
_NEWTON_ROUNDS = 5
# How far the third fix may be missed, and how fast that grows beyond the other two.
_LARGEST_MISS_M, _MISS_RATE_M_S = 2000.0, 3.0
_USUAL_MISSES = 8.0  # an anchor may miss by this many times the lower quartile of all
_LEAST_MISS_M = 5.0  # what the forces left out cause by themselves


@dataclass(frozen=True, eq=False)
class Anchors:
    """Earth-fixed states that three fixes agree on, in time order."""

    seconds: Floats
    states: Floats
    miss_m: float  # the usual one, which is a generous measure of the fixes' noise


def coast(states: Floats, spans_s: Floats | float) -> Floats:
    """Earth-fixed states after each one's span, under the central term and J2 (Runge-Kutta 4)."""
    count = int(np.abs(spans_s).max(initial=0) // _LONGEST_STEP_S) + 1
    for _ in range(count):
        states = runge_kutta(_rates, states, np.asarray(spans_s) / count)
    return states


def find_anchors(seconds: Floats, positions_m: Floats, velocities_m_s: Floats) -> Anchors | None:
    """`seconds` rise. A fix's own velocity serves where no other fix is at a useful distance."""
    seeds = np.unique(seconds // _SEED_SPACING_S, return_index=True)[1]
    seeds = seeds[seeds < len(seconds) - 1]
    shortest_s, best_s, longest_s = _BASELINES_S
    ends = np.maximum(_nearest(seconds, seconds[seeds] + best_s), seeds + 1)
    spans_s = seconds[ends] - seconds[seeds]
    thirds = np.where(ends > seeds + 1, (seeds + ends) // 2, ends + 1)
    has_own = np.isfinite(velocities_m_s[seeds]).all(axis=1)
    is_pair = (spans_s <= longest_s) & (thirds < len(seconds))
    is_pair &= (spans_s >= shortest_s) | ~has_own
    thirds = np.where(is_pair, thirds, ends)
    reaches_s = seconds[thirds] - seconds[seeds]
    states = np.hstack([positions_m[seeds], velocities_m_s[seeds]])
    misses_m = np.full(len(seeds), np.inf)
    with np.errstate(all="ignore"):  # wild fixes give wild orbits, which then fail the test
        states[is_pair] = _connect(
            states[is_pair, :3], positions_m[ends[is_pair]], spans_s[is_pair]
        )
        tried = _is_orbit(states) & (reaches_s < _LONGEST_CHECK_S)
        reached_m = coast(states[tried], reaches_s[tried])[:, :3]
        misses_m[tried] = lengths(reached_m - positions_m[thirds[tried]])
    beyond_s = (reaches_s - spans_s * is_pair).clip(0)
    good = misses_m < _LARGEST_MISS_M + _MISS_RATE_M_S * beyond_s
    if not good.any():
        return None
    good &= misses_m <= _USUAL_MISSES * max(np.percentile(misses_m[good], 25), _LEAST_MISS_M)
    halves_s = (spans_s * is_pair)[good] / 2
    middles_s = seconds[seeds[good]] + halves_s
    order = np.argsort(middles_s)
    miss_m = max(float(np.median(misses_m[good])), _LEAST_MISS_M)
    return Anchors(middles_s[order], coast(states[good], halves_s)[order], miss_m)


def first_path(seconds: Floats, states: Floats, grid: Grid) -> Floats:
    """States [segment, node, 6] at the grid's nodes, each from the nearest of the given ones."""
    nodes_s = grid.nodes_s
    starts = np.full((len(nodes_s), 6), np.nan)
    segments = _nearest(nodes_s[:, 0], seconds)
    starts[segments] = coast(states, nodes_s[segments, 0] - seconds)
    while not (known := np.isfinite(starts[:, 0])).all():
        after, before = (
            np.flatnonzero(known[:-1] > known[1:]),
            np.flatnonzero(known[1:] > known[:-1]),
        )
        steps = np.repeat([1, -1], [len(after), len(before)])
        sources = np.append(after, before + 1)
        starts[sources + steps] = coast(starts[sources], grid.length_s * steps)
    path = [starts]
    for step_s in np.diff(nodes_s[0]):
        path.append(coast(path[-1], step_s))
    return np.stack(path, axis=1)


def _nearest(rising: Floats, wanted: Floats) -> Integers:
    return np.searchsorted((rising[1:] + rising[:-1]) / 2, wanted)


def _rates(states: Floats) -> Floats:
    x, y, z, vx, vy, vz = np.moveaxis(states, -1, 0)
    squares, spin = x * x + y * y + z * z, EARTH_RATE_RAD_S
    pull, bulge = -FIELD_GM_M3_S2 / squares**1.5, 1.5 * J2 * FIELD_RADIUS_M**2 / squares
    inward = pull * (1 + bulge * (1 - 5 * z * z / squares))
    level = inward + spin**2
    ax, ay = level * x + 2 * spin * vy, level * y - 2 * spin * vx
    return np.stack([vx, vy, vz, ax, ay, (inward + 2 * pull * bulge) * z], axis=-1)


def _is_orbit(states: Floats) -> Flags:
    """Whether it is bound, with its perigee above the ground."""
    positions_m = states[:, :3]
    inertial_m_s = states[:, 3:] + np.cross(SPIN_RAD_S, positions_m)
    momenta = np.cross(positions_m, inertial_m_s)
    eccentricities = lengths(np.cross(inertial_m_s, momenta) / FIELD_GM_M3_S2 - unit(positions_m))
    perigees_m = dots(momenta, momenta) / FIELD_GM_M3_S2 / (1 + eccentricities)
    return (eccentricities < 1) & (perigees_m > FIELD_RADIUS_M)


def _connect(starts_m: Floats, ends_m: Floats, spans_s: Floats) -> Floats:
    """The states at the starts that lead to the ends: by Newton's method, from a circular arc."""
    flat = (ends_m[:, 0] + 1j * ends_m[:, 1]) * np.exp(1j * EARTH_RATE_RAD_S * spans_s)
    normals = np.cross(starts_m, turned_m := np.column_stack([flat.real, flat.imag, ends_m[:, 2]]))
    rates_rad_s = np.arctan2(lengths(normals), dots(starts_m, turned_m)) / spans_s
    spins = rates_rad_s[:, None] * unit(normals) - SPIN_RAD_S
    guesses = np.hstack([starts_m, np.cross(spins, starts_m)])
    return aim(lambda states: coast(states, spans_s), guesses, ends_m, _NEWTON_ROUNDS)
