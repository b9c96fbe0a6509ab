"""The flights that cost the flight build most: a full sky, and everything that can go wrong."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hil import Recording
from hil.simulator import load_scenario, simulate
from onboard import Config, Ephemerides, EpochBlock
from onboard.arrays import Flags, Floats, Integers, Records, ranks_within
from onboard.ephemerides.provider import CORRECTED, NO_SOURCE
from onboard.signals import wavelengths_m

LARGEST_MEAN, LARGEST_STEP = 4.5e6, 10e6  # instructions on a Cortex-M7
CHANNELS = 16
MOST_OBSERVATIONS = 128
_SYSTEMS = ["gps", "galileo", "beidou-2", "beidou-3"]
_SPELL = 10  # epochs from one trouble to the next, in which the filter recovers
_MILLISECOND_M = 299_792.458

Trouble = Callable[[EpochBlock, np.random.Generator], EpochBlock]


@dataclass(frozen=True)
class Workload:
    title: str
    config: Config
    block: EpochBlock
    ephemerides: Ephemerides
    is_steady: bool  # then its mean counts, as well as its worst step

    def is_within_limits(self, instructions: Integers) -> bool:
        mean = instructions.mean() * self.is_steady
        return bool(mean <= LARGEST_MEAN and instructions.max() <= LARGEST_STEP)


class _Flickering:
    """Says in every other spell that the broadcast states are corrected, which is untrue."""

    def __init__(self, broadcast: Ephemerides) -> None:
        self._broadcast = broadcast

    def klobuchar(self, times_ns: Integers) -> Floats:
        return self._broadcast.klobuchar(times_ns)

    def states(self, observations: Records, times_ns: Integers) -> Records:
        states = self._broadcast.states(observations, times_ns)
        epochs = np.unique(times_ns, return_inverse=True)[1]
        rows = (states["source"] != NO_SOURCE) & (epochs // _SPELL % 2 == 1)
        states["source"][rows], states["accuracy_m"][rows] = CORRECTED, 0
        return states


def _keep(block: EpochBlock, kept: Flags) -> EpochBlock:
    counts = np.bincount(block.owners[kept], minlength=len(block))
    return EpochBlock.from_arrays(block.times_ns, counts, block.observations[kept])


def _moved(block: EpochBlock, codes_m: Floats, phases_m: Floats) -> EpochBlock:
    observations: Records = block.observations.copy()
    observations["code_m"] += codes_m
    observations["second_code_m"] += codes_m
    observations["phase_cycles"] += phases_m / wavelengths_m(observations)
    return EpochBlock(block.epochs, observations)


def _errors_m(block: EpochBlock, random: np.random.Generator, largest_m: float) -> Floats:
    """In the last epochs of each spell, on a share of the satellites, and of one order of size."""
    spells, owners = len(block) // _SPELL + 1, block.owners
    share = random.uniform(0.1, 1.2, spells)[owners // _SPELL]
    size_m = (largest_m ** random.uniform(0, 1, spells))[owners // _SPELL]
    is_struck = (owners % _SPELL >= _SPELL - 3) & (random.random(len(owners)) < share)
    return is_struck * size_m * random.standard_normal(len(owners))


def replaced(sky: EpochBlock, _: np.random.Generator) -> EpochBlock:
    """The satellites fall into two sets that take turns, at last at every epoch."""
    turn = np.where(sky.owners < 0.8 * len(sky), sky.owners // _SPELL, sky.owners)
    return _keep(sky, (sky.observations["satellite"] + turn) % 2 == 0)


def wrong_codes(block: EpochBlock, random: np.random.Generator) -> EpochBlock:
    return _moved(block, _errors_m(block, random, 1e7), np.zeros(len(block.observations)))


def wrong_ranges(block: EpochBlock, random: np.random.Generator) -> EpochBlock:
    return _moved(block, _errors_m(block, random, 200.0), _errors_m(block, random, 20.0))


def jumps_among_faults(block: EpochBlock, random: np.random.Generator) -> EpochBlock:
    """A jump of the clock has the slip test and the start-up fix done again."""
    jumps_m = _MILLISECOND_M * (((block.owners + 2) // _SPELL) % 2)
    codes_m, phases_m = _errors_m(block, random, 1e4), _errors_m(block, random, 5.0)
    return _moved(block, jumps_m + codes_m, jumps_m + phases_m)


def resets(block: EpochBlock, random: np.random.Generator) -> EpochBlock:
    """Nonsense from the first epoch on, and later for long enough that the filter starts again."""
    is_nonsense = block.owners % (4 * _SPELL) < 1.5 * _SPELL
    errors_m = is_nonsense * 1e6 * random.standard_normal((2, len(block.observations)))
    return _moved(block, errors_m[0], errors_m[1])


def crowded(sky: EpochBlock, random: np.random.Generator) -> EpochBlock:
    """The whole sky over and over, with strengths that change at every epoch."""
    counts = np.full(len(sky), MOST_OBSERVATIONS)
    starts, given = (np.repeat(one, counts) for one in (np.cumsum(sky.counts), sky.counts))
    observations = sky.observations[starts - 1 - ranks_within(counts) % given]
    observations["cn0_dbhz"] = random.uniform(30, 50, len(observations))
    return EpochBlock.from_arrays(sky.times_ns, counts, observations)


def everything(sky: EpochBlock, random: np.random.Generator) -> EpochBlock:
    return crowded(jumps_among_faults(replaced(sky, random), random), random)


# Whether each one needs the whole sky, or the sixteen satellites that a receiver chose of it.
_TROUBLES: dict[str, tuple[Trouble, bool]] = {
    "128 observations": (crowded, True),
    "all satellites replaced": (replaced, True),
    "wrong codes": (wrong_codes, False),
    "slips and outliers": (wrong_ranges, False),
    "clock jumps among faults": (jumps_among_faults, False),
    "cold starts and resets": (resets, False),
    "all at once": (everything, True),
}


def _flight(
    folder: Path, config: Config, epochs: int, channels: int, products: str, interval_s: int = 10
) -> tuple[EpochBlock, Ephemerides]:
    changes = {
        "duration_s": interval_s * epochs,
        "interval_s": interval_s,
        "receiver": {"channels": channels, "frequencies": 2, "acquisition_s": 0},
        "gnss": {"constellations": _SYSTEMS, "products": products},
    }
    files = simulate(
        load_scenario("iss-orbit", changes), folder / f"{products}-{channels}-{interval_s}"
    )
    recording = Recording(files.inputs, config.updated({"observable": "iono-free"}))
    return EpochBlock.join(list(recording.blocks())), recording.ephemerides


def workloads(folder: Path, epochs: int, seed: int = 0) -> Iterator[Workload]:
    """Dynamic, with three systems, and 10 s apart, which is the longest single segment."""
    config = Config(mode="dynamic", antenna_offset_m=(0.2, -0.1, -0.4))
    block, broadcast = _flight(folder, config, epochs, CHANNELS, "broadcast")
    sky, of_sky = _flight(folder, config, epochs, MOST_OBSERVATIONS, "broadcast")
    yield Workload("broadcast", config, block, broadcast, True)
    for title, settings in {
        "broadcast, ionosphere-free": {"observable": "iono-free"},
        "broadcast, kinematic": {"mode": "kinematic"},
    }.items():
        yield Workload(title, config.updated(settings), block, broadcast, True)
    yield Workload("precise", config, *_flight(folder, config, epochs, CHANNELS, "final"), True)
    yield Workload("the whole sky", config, sky, of_sky, True)
    yield Workload("corrections that come and go", config, block, _Flickering(broadcast), True)
    for title, (trouble, needs_sky) in _TROUBLES.items():
        troubled = trouble(sky if needs_sky else block, np.random.default_rng(seed))
        yield Workload(title, config, troubled, of_sky if needs_sky else broadcast, False)
    # Without a gap, no step propagates further than this.
    sparse, of_sparse = _flight(folder, config, epochs // 2, MOST_OBSERVATIONS, "final", 100)
    troubled = everything(sparse, np.random.default_rng(seed))
    yield Workload("all at once, 100 s apart", config, troubled, of_sparse, False)
