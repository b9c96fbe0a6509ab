"""The rounding of wide lanes and of double differences, on made-up arcs whose cycles are known."""

import numpy as np

from leonav_tools.estimation.ambiguity_rounding import is_chance
from leonav_tools.network.double_differences import (
    SIGNS,
    find_double_differences,
    round_double_differences,
)
from leonav_tools.network.wide_lanes import ARC, find_groups, round_wide_lanes
from onboard.satellites import satellite_number

STATIONS, SATELLITES = 12, 30


def network(random):
    """Each station sees each satellite once. Also the whole cycles, without and with biases."""
    arcs = np.zeros(STATIONS * SATELLITES, ARC)
    arcs["receiver"], arcs["satellite"] = np.divmod(np.arange(len(arcs)), SATELLITES)
    arcs["last"], arcs["wide_sigma"] = 10, 0.06
    whole = random.integers(-1000, 1000, len(arcs))
    biases = np.add.outer(random.random(STATIONS), random.random(SATELLITES)).ravel()
    candidates = find_double_differences(arcs, random.normal(size=(STATIONS, 3)))
    return arcs, candidates, whole, whole + biases


def test_wide_lanes_are_rounded_despite_biases_that_differ_with_the_codes():
    random = np.random.default_rng(1)
    arcs, candidates, whole, biased = network(random)
    arcs["signals"] = arcs["receiver"] % 2
    of_codes = arcs["signals"] * random.uniform(-0.3, 0.3, SATELLITES)[arcs["satellite"]]
    arcs["wide_cycles"] = biased + of_codes + random.normal(0, 0.05, len(arcs))
    arcs["wide_cycles"][7] += 0.5
    arcs["wide_sigma"][8] = 0.3
    found = round_wide_lanes(arcs)
    assert np.flatnonzero(np.isnan(found)).tolist() == [7, 8]
    assert not np.nan_to_num((found - whole)[candidates] @ SIGNS).any()


def test_glonass_is_never_fixed_and_beidou_s_generations_are_kept_apart():
    arcs = np.zeros(5, ARC)
    arcs["satellite"] = [*map(satellite_number, ["R01", "C11", "C21", "C22", "E01"])]
    glonass, old, new, other, galileo = find_groups(arcs)
    assert (glonass, new == other, len({old, new, galileo})) == (-1, True, 3)


def test_fixing_the_best_known_makes_the_others_known():
    random = np.random.default_rng(2)
    arcs, candidates, whole, biased = network(random)
    # A few poorly known parameters, as an orbit's are, leave most differences uncertain at first.
    partials = 0.25 * random.normal(size=(len(arcs), 5))
    values = biased + partials @ random.normal(size=5) + random.normal(0, 0.02, len(arcs))
    errors = np.abs((values - whole)[candidates] @ SIGNS)
    assert (errors > 0.5).mean() > 0.3
    covariance = partials @ partials.T + 0.02**2 * np.eye(len(arcs))
    rounded = round_double_differences(values, covariance, candidates)
    assert len(rounded.cycles) == (STATIONS - 1) * (SATELLITES - 1)
    assert (whole[np.array(rounded.arcs)] @ SIGNS).tolist() == rounded.cycles
    assert not is_chance(rounded.cosines)


def test_values_that_are_not_whole_are_seen_to_be_chance():
    random = np.random.default_rng(3)
    arcs, candidates, _, _ = network(random)
    covariance = 0.03**2 * np.eye(len(arcs))
    assert is_chance(
        round_double_differences(random.random(len(arcs)), covariance, candidates).cosines
    )
