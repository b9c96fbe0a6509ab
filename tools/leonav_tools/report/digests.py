"""Sums, extremes and samples of a log's observations, which take the place of them all."""

import numpy as np

from leonav_tools.compute.groups import largest
from leonav_tools.compute.samples import EvenSample
from onboard import EpochBlock
from onboard.arrays import Flags, Floats, Records
from onboard.epoch import ROUGH_CN0

AZIMUTH_STEP_DEG, OFF_BORESIGHT_STEP_DEG = 10, 5
SECTORS = 360 // AZIMUTH_STEP_DEG
_CELLS = SECTORS * (180 // OFF_BORESIGHT_STEP_DEG + 1)
_MOST_SIZES = 200_000

_ARC = np.dtype([("satellite", np.int64), ("first_ns", np.int64), ("last_ns", np.int64)])
# An epoch's largest and smallest residual: of those that were used, and of the others.
_EPOCH = np.dtype(
    [
        ("squares_m2", np.float64),
        ("count", np.int16),
        ("satellites", np.int16, (2, 2)),
        ("extremes_m", np.float32, (2, 2)),
    ]
)


class Sky:
    """Sums for each cell of the antenna's sky, ring after ring from the boresight."""

    def __init__(self) -> None:
        self.counts, self.measured, self.sums_dbhz = np.zeros((3, _CELLS))
        self.is_rough = True  # every C/N0 is from the strength digit

    def add(self, block: EpochBlock, tracks: Records) -> None:
        seen = np.isfinite(tracks["azimuth_rad"] + tracks["off_boresight_rad"])
        cn0_dbhz = block.observations["cn0_dbhz"][seen]
        rings = np.degrees(tracks["off_boresight_rad"][seen]) // OFF_BORESIGHT_STEP_DEG
        sectors = np.degrees(tracks["azimuth_rad"][seen]) // AZIMUTH_STEP_DEG % SECTORS
        cells = (rings * SECTORS + sectors).astype(np.int64)
        self.counts += np.bincount(cells, minlength=_CELLS)
        self.measured += np.bincount(cells, np.isfinite(cn0_dbhz), _CELLS)
        self.sums_dbhz += np.bincount(cells, np.nan_to_num(cn0_dbhz), _CELLS)
        self.is_rough &= bool((block.observations["flags"] & ROUGH_CN0).all())


class Arcs:
    """Stretches of one satellite without a missing epoch. They also end where a block does."""

    def __init__(self) -> None:
        self._parts = [np.zeros(0, _ARC)]

    def add(self, block: EpochBlock, wanted: Flags | bool = True) -> None:
        satellites, tags_ns = block.observations["satellite"], block.times_ns
        rows = np.flatnonzero(np.broadcast_to(wanted, len(satellites)))
        rows = rows[np.argsort(satellites[rows], kind="stable")]
        satellites, times_ns = satellites[rows], tags_ns[block.owners[rows]]
        step_ns = np.diff(tags_ns).min() if len(tags_ns) > 2 else 0
        opens = np.diff(satellites, prepend=-1) != 0
        starts = np.flatnonzero(opens | (np.diff(times_ns, prepend=0) > 3 * step_ns // 2))
        arcs = np.zeros(len(starts), _ARC)
        arcs["satellite"], arcs["first_ns"] = satellites[starts], times_ns[starts]
        arcs["last_ns"] = times_ns[np.roll(starts, -1) - 1]
        self._parts.append(arcs)

    def by_satellite(self) -> Records:
        arcs = np.concatenate(self._parts)
        return np.asarray(arcs[np.argsort(arcs["satellite"], kind="stable")])


class Residuals:
    """Of one observable: each epoch's sum of squares and extremes, and a sample of all."""

    def __init__(self) -> None:
        self._parts = [np.zeros(0, _EPOCH)]
        self._sample = EvenSample(_MOST_SIZES)

    def add(self, block: EpochBlock, values_m: Floats, used: Flags | bool) -> None:
        epochs, owners, is_known = np.zeros(len(block), _EPOCH), block.owners, np.isfinite(values_m)
        is_used = is_known & used
        epochs["squares_m2"] = np.bincount(owners[is_used], values_m[is_used] ** 2, len(block))
        epochs["count"] = np.bincount(owners[is_used], minlength=len(block))
        epochs["extremes_m"] = np.nan
        for kind, wanted in enumerate((is_used, is_known & ~is_used)):
            for end, sign in enumerate((1.0, -1.0)):
                rows = largest(owners, np.where(wanted, sign * values_m, np.nan))
                epochs["extremes_m"][owners[rows], kind, end] = values_m[rows]
                epochs["satellites"][owners[rows], kind, end] = block.observations["satellite"][
                    rows
                ]
        self._parts.append(epochs)
        self._sample.add(values_m[is_known])

    def by_epoch(self) -> Records:
        return np.concatenate(self._parts)

    def sample_m(self) -> Floats:
        """With the largest of all."""
        return np.append(self._sample.rows(), np.nanmax(abs(self.by_epoch()["extremes_m"])))
