"""Satellite code biases as files list them, and the delay of each signal that follows."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from onboard.arrays import Floats, Integers, Records
from onboard.gps_time import FOREVER_NS, SECOND_NS
from onboard.satellites import FIRST_UNUSED_SATELLITE
from onboard.signals import (
    CLOCK_PARTNER,
    CLOCK_SIGNAL,
    NO_SIGNAL,
    SYSTEM_SIGNALS,
    find_signal,
    signal_codes,
    signal_hz,
)

_HOUR_NS = 3600 * SECOND_NS  # code biases are looked up once in this time
# A pilot, or P(Y), stands for the other components of its signal before they do.
_ATTRIBUTES = "WCQLPI"
# Where a file lacks the clocks' own first code, the nearest one takes its place.
_STAND_INS = ("C1C", "C1P", "C1X", "C1L")


@dataclass(frozen=True, slots=True)
class CodeBias:
    """The bias of `code` less that of `other_code`; its own bias if `other_code` is empty."""

    satellite: int
    code: str
    other_code: str
    value_m: float
    first_ns: int = 0
    last_ns: int = FOREVER_NS

    @property
    def is_dated(self) -> bool:
        return self.first_ns > 0 and self.last_ns < FOREVER_NS


class CodeBiases:
    """Looks biases up by satellite. They change slowly, so the entry nearest in time is used."""

    # Beyond this a PRN may well belong to another spacecraft.
    LONGEST_REACH_NS = 40 * 86_400 * 10**9

    def __init__(self, biases: Iterable[CodeBias]) -> None:
        self._entries: defaultdict[tuple[int, str, str], list[CodeBias]] = defaultdict(list)
        self._pairs: defaultdict[int, dict[tuple[str, str], None]] = defaultdict(dict)
        self._delays_m: dict[int, Floats] = {}
        for bias in biases:
            self._entries[bias.satellite, bias.code, bias.other_code].append(bias)
            self._pairs[bias.satellite][bias.code, bias.other_code] = None
        spans_ns = {(one.first_ns, one.last_ns) for own in self._entries.values() for one in own}
        self._changes = spans_ns != {(0, FOREVER_NS)}

    def __bool__(self) -> bool:
        return bool(self._entries)

    def delays_m(self, observations: Records, times_ns: Integers) -> Floats:
        """One row for each observation, with a column for each signal; NaN where none is listed.

        `CLOCK_SIGNAL`'s delay is against the precise clock, and the others are against it.
        """
        if not self or not len(observations):
            return np.full((len(observations), SYSTEM_SIGNALS), np.nan)
        hours = times_ns // _HOUR_NS * self._changes
        satellites = observations["satellite"].clip(0, FIRST_UNUSED_SATELLITE - 1)
        keys = hours << 42 | satellites.astype(np.int64) << 32
        keys |= signal_codes(observations, "signal") << 16
        keys |= signal_codes(observations, "second_signal")
        distinct, which = np.unique(keys, return_inverse=True)
        firsts = np.empty(len(distinct), np.int64)
        firsts[which] = np.arange(len(keys))  # any row of a key will do
        if len(self._delays_m) > 10_000:  # a stream may have no end
            self._delays_m.clear()
        for key, row in zip(distinct.tolist(), firsts, strict=True):
            if key not in self._delays_m:
                names = [observations[field][row] for field in ("signal", "second_signal")]
                self._delays_m[key] = self._tabulate(
                    int(satellites[row]),
                    int(hours[row]) * _HOUR_NS + _HOUR_NS // 2,
                    tuple(f"C{name.decode('latin-1')}" for name in names),
                )
        return np.array([self._delays_m[key] for key in distinct.tolist()])[which]

    def value(self, satellite: int, code: str, other_code: str, times_ns: Integers) -> Floats:
        """As listed for exactly these codes, or NaN."""
        values = np.full(len(times_ns), np.nan)
        if (entries := self._entries.get((satellite, code, other_code))) is None:
            return values
        nearest_ns = np.full(len(times_ns), self.LONGEST_REACH_NS)
        for bias in entries:
            distance_ns = np.maximum(bias.first_ns - times_ns, times_ns - bias.last_ns).clip(0)
            nearer = distance_ns <= nearest_ns
            values[nearer], nearest_ns[nearer] = bias.value_m, distance_ns[nearer]
        return values

    def _tabulate(self, satellite: int, time_ns: int, tracked: tuple[str, ...]) -> Floats:
        def distance_ns(bias: CodeBias) -> int:
            return max(bias.first_ns - time_ns, time_ns - bias.last_ns, 0)

        nearest = (
            min(reversed(self._entries[satellite, *pair]), key=distance_ns)
            for pair in self._pairs.get(satellite, ())
        )
        biases = tuple(one for one in nearest if distance_ns(one) <= self.LONGEST_REACH_NS)
        return _delays_m(satellite // 100, biases, tracked)


@lru_cache(maxsize=1024)
def _delays_m(system: int, biases: tuple[CodeBias, ...], tracked: tuple[str, ...]) -> Floats:
    """A code that is `tracked` stands for its signal before the signal's other codes do."""
    delays_m = np.full(SYSTEM_SIGNALS, np.nan)
    differences_m = {(one.code, one.other_code): one.value_m for one in biases}
    excesses_m = _against_clock_signal(system, differences_m)
    for code in sorted(excesses_m, key=lambda code: (code in tracked, -_rank(code))):
        if (signal := find_signal(system, code[1:])) != NO_SIGNAL:
            delays_m[signal] = excesses_m[code]
    # The clock is the ionosphere-free combination of its two signals: Fu et al. (2021), equation 4.
    ratio = signal_hz(system, CLOCK_SIGNAL) / signal_hz(system, CLOCK_PARTNER)
    implied_m = delays_m[CLOCK_PARTNER] / (ratio**2 - 1)
    delays_m[CLOCK_SIGNAL] = -excesses_m[""] if "" in excesses_m else implied_m
    return delays_m


def _rank(code: str) -> int:
    return (_ATTRIBUTES + code[-1:]).index(code[-1:])


def _against_clock_signal(
    system: int, differences_m: dict[tuple[str, str], float]
) -> dict[str, float]:
    """Each code that a chain of differences links to it. The empty code is the clock itself."""
    codes = sorted({code for pair in differences_m for code in pair}, key=lambda c: (_rank(c), c))
    roots = [code for code in codes if find_signal(system, code[1:]) == CLOCK_SIGNAL]
    excesses_m: dict[str, float] = {}
    for root in roots or [code for code in _STAND_INS if code in codes][:1]:
        excesses_m.setdefault(root, 0.0)
        for _ in codes:
            for (code, other), value_m in differences_m.items():
                if other in excesses_m:
                    excesses_m.setdefault(code, excesses_m[other] + value_m)
                elif code in excesses_m:
                    excesses_m[other] = excesses_m[code] - value_m
    return excesses_m
