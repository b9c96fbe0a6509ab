"""What a receiver measured: one epoch, or a block of many in arrays."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum
from math import nan
from typing import Self

import numpy as np

from firmware_bridge import dtype_of, lib
from onboard.arrays import Floats, Integers, Records, as_wholes, ranks_within
from onboard.gps_time import GpsTime, from_records, to_records
from onboard.satellites import satellite_number

EPOCH = dtype_of("leonav_epoch")
OBSERVATION = dtype_of("leonav_observation")
LOST_LOCK: int = lib.LEONAV_LOST_LOCK
P_CODE: int = lib.LEONAV_P_CODE
ROUGH_CN0: int = lib.LEONAV_ROUGH_CN0
HALF_CYCLE: int = lib.LEONAV_HALF_CYCLE
CLOCK_RESET: int = lib.LEONAV_CLOCK_RESET
SECOND_LOST_LOCK: int = lib.LEONAV_SECOND_LOST_LOCK
SECOND_HALF_CYCLE: int = lib.LEONAV_SECOND_HALF_CYCLE

Quaternion = tuple[float, float, float, float]


class Band(IntEnum):
    """A second frequency."""

    NONE = lib.LEONAV_NO_BAND
    L2 = lib.LEONAV_L2
    L5 = lib.LEONAV_L5  # also Galileo's E5a and BeiDou's B2a
    E5B = lib.LEONAV_E5B  # also BeiDou's B2I
    B3 = lib.LEONAV_B3


BANDS_HZ = {Band.L2: 1227.60e6, Band.L5: 1176.45e6, Band.E5B: 1207.14e6, Band.B3: 1268.52e6}


@dataclass(frozen=True, slots=True)
class Observation:
    """One satellite on one signal, and maybe on a second band. A missing value is NaN.

    Signals are named as in RINEX 3.05, such as "1C" or "2L". An empty name is the usual one: GPS L1
    C/A, Galileo E1 or BeiDou B1I. `code_sigma_m` is the receiver's own estimate of the noise.
    """

    satellite: str
    code_m: float
    phase_cycles: float = nan
    doppler_hz: float = nan
    cn0_dbhz: float = nan
    lost_lock: bool = False
    second_band: Band = Band.NONE
    second_code_m: float = nan
    second_phase_cycles: float = nan
    second_lost_lock: bool = False
    signal: str = ""
    second_signal: str = ""
    code_sigma_m: float = nan


@dataclass(frozen=True, eq=False, slots=True)
class Epoch:
    """The measurements of one time tag.

    `observations` is a record array with the fields of `leonav_observation`. `attitude` is
    (w, x, y, z), and turns body vectors into Earth-fixed ones.
    """

    time: GpsTime
    observations: Records
    attitude: Quaternion | None = None

    @classmethod
    def of(
        cls, time: GpsTime, observations: Iterable[Observation], attitude: Quaternion | None = None
    ) -> Self:
        rows = [
            (
                satellite_number(one.satellite),
                LOST_LOCK * bool(one.lost_lock) | SECOND_LOST_LOCK * bool(one.second_lost_lock),
                one.code_m,
                one.phase_cycles,
                one.doppler_hz,
                one.cn0_dbhz,
                one.second_band,
                one.second_code_m,
                one.second_phase_cycles,
                one.signal,
                one.second_signal,
                one.code_sigma_m,
            )
            for one in observations
        ]
        return cls(time, np.array(rows, OBSERVATION), attitude)


@dataclass(frozen=True, eq=False)
class EpochBlock:
    """Consecutive epochs: one `leonav_epoch` record each, and all their observations in order."""

    epochs: Records
    observations: Records

    def __post_init__(self) -> None:
        counts = self.epochs["count"]
        if (counts < 0).any() or counts.sum() != len(self.observations):
            raise ValueError("the epochs' counts do not add up to the number of observations")

    @classmethod
    def from_arrays(cls, times_ns: Integers, counts: Integers, observations: Records) -> Self:
        epochs = np.zeros(len(times_ns), EPOCH)
        epochs["time"] = to_records(times_ns)
        epochs["count"] = counts
        return cls(epochs, observations)

    @classmethod
    def of(cls, epochs: Sequence[Epoch]) -> Self:
        heads = [
            ((one.time.week, one.time.seconds), len(one.observations), one.attitude or (0,) * 4)
            for one in epochs
        ]
        parts = [np.zeros(0, OBSERVATION), *(one.observations for one in epochs)]
        return cls(np.array(heads, EPOCH), np.concatenate(parts, dtype=OBSERVATION))

    @classmethod
    def join(cls, blocks: Sequence["EpochBlock"]) -> Self:
        def joined(parts: Iterable[Records], dtype: np.dtype[np.void]) -> Records:
            return np.concatenate([as_wholes(np.asarray(one, dtype)) for one in parts]).view(dtype)

        return cls(
            joined((block.epochs for block in blocks), EPOCH),
            joined((block.observations for block in blocks), OBSERVATION),
        )

    @property
    def times_ns(self) -> Integers:
        return from_records(self.epochs["time"])

    @property
    def counts(self) -> Integers:
        return self.epochs["count"].astype(np.int64)

    @property
    def owners(self) -> Integers:
        """For each observation, the index of its epoch."""
        return np.repeat(np.arange(len(self)), self.counts)

    def take(self, indices: Integers) -> "EpochBlock":
        """A copy of the epochs at `indices`."""
        counts = self.counts
        starts = np.cumsum(counts) - counts
        rows = np.repeat(starts[indices], counts[indices]) + ranks_within(counts[indices])
        return EpochBlock(self.epochs.take(indices), self.observations.take(rows))

    def split(self, most: int) -> Iterator["EpochBlock"]:
        """Views of up to `most` epochs each."""
        starts = np.concatenate([[0], np.cumsum(self.counts)])
        for first in range(0, len(self), most):
            rows = slice(starts[first], starts[min(first + most, len(self))])
            yield EpochBlock(self.epochs[first : first + most], self.observations[rows])

    def with_attitudes(self, quaternions: Floats) -> "EpochBlock":
        epochs = self.epochs.copy()
        epochs["attitude"] = quaternions
        return EpochBlock(epochs, self.observations)

    def __len__(self) -> int:
        return len(self.epochs)

    def __iter__(self) -> Iterator[Epoch]:
        start = 0
        for (week, seconds), count, attitude in self.epochs.tolist():
            quaternion = tuple(attitude.tolist()) if attitude.any() else None
            yield Epoch(
                GpsTime(week, seconds), self.observations[start : start + count], quaternion
            )
            start += count
