"""Phase centres of antennas, and those of the GNSS satellites by the day."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from firmware_bridge import lib
from onboard.arrays import Floats, Integers, Records
from onboard.satellites import FIRST_UNUSED_SATELLITE, ionosphere_free_factor, system_letter

NADIRS_DEG = np.arange(lib.LEONAV_PATTERN_POINTS)  # a pattern is held level beyond its last angle
# ANTEX names of the filter's signal and of its partner in precise clocks, best first.
# Older models call BeiDou's B1I "C01".
ANTEX_BANDS = {
    "G": (("G01",), ("G02",)),
    "E": (("E01",), ("E05",)),
    "C": (("C02", "C01"), ("C06", "C07")),
    "R": (("R01",), ("R02",)),
}


@dataclass(frozen=True, eq=False)
class PhaseCentre:
    """A satellite's offset is in the IGS satellite frame, and a receiver's north, east and up."""

    offset_m: Floats
    nadir_angles_deg: Floats  # from the boresight
    pattern_m: Floats
    # A receiver's, as [azimuth, angle], in equal steps from north through east to 360°.
    azimuth_pattern_m: Floats | None = None

    @classmethod
    def of_grid(cls, offset_m: Floats, angles_deg: Floats, grid_m: Floats) -> "PhaseCentre":
        return cls(offset_m, angles_deg, grid_m[:-1].mean(axis=0), grid_m)

    def plus(self, other: "PhaseCentre") -> "PhaseCentre":
        """With the other's pattern added, on the other's grid of azimuths and angles."""
        assert other.azimuth_pattern_m is not None
        grid_m, angles_deg = other.azimuth_pattern_m, other.nadir_angles_deg
        nodes = antenna_directions(*np.meshgrid(angles_deg, np.linspace(0, 360, len(grid_m))))
        own_m = self.delays_m(nodes.reshape(-1, 3)).reshape(grid_m.shape) + nodes @ self.offset_m
        return PhaseCentre.of_grid(self.offset_m, angles_deg, grid_m + own_m)

    def delays_m(self, directions: Floats) -> Floats:
        """What a receiver's offset and pattern add to the ranges along these unit vectors, which
        are north, east and up. The pattern is bilinear, and level beyond its last angle."""
        angles_deg, azimuths_deg = antenna_angles_deg(directions)
        if (grid_m := self.azimuth_pattern_m) is None:
            pattern_m = np.interp(angles_deg, self.nadir_angles_deg, self.pattern_m)
        else:
            columns = np.interp(angles_deg, self.nadir_angles_deg, np.arange(grid_m.shape[1]))
            cells, weights = bilinear(azimuths_deg / 360 * (len(grid_m) - 1), columns, grid_m.shape)
            pattern_m = (grid_m.ravel()[cells] * weights).sum(axis=1)
        return np.asarray(pattern_m - directions @ self.offset_m)


def antenna_angles_deg(directions: Floats) -> tuple[Floats, Floats]:
    """From the boresight, and the azimuth, of unit vectors that are north, east and up."""
    north, east, up = directions.T
    return np.degrees(np.arccos(up.clip(-1, 1))), np.degrees(np.arctan2(east, north)) % 360


def antenna_directions(angles_deg: Floats, azimuths_deg: Floats) -> Floats:
    """The inverse of `antenna_angles_deg`."""
    level = np.sin(np.radians(angles_deg)) * np.exp(1j * np.radians(azimuths_deg))
    return np.stack([level.real, level.imag, np.cos(np.radians(angles_deg))], axis=-1)


def bilinear(rows: Floats, columns: Floats, shape: tuple[int, ...]) -> tuple[Integers, Floats]:
    """The four cells of a flattened grid around each fractional index, and their weights."""
    cells, weights = [], []
    for indices, count in zip((rows, columns), shape, strict=True):
        before = np.nan_to_num(indices).astype(np.int64)
        cells.append(np.column_stack([before, before + 1]).clip(max=count - 1))
        weights.append(np.column_stack([before + 1 - indices, indices - before]))
    flat = shape[1] * cells[0][:, :, None] + cells[1][:, None]
    return flat.reshape(-1, 4), (weights[0][:, :, None] * weights[1][:, None]).reshape(-1, 4)


@dataclass(frozen=True, eq=False)
class Antenna:
    """The antenna of the spacecraft that carried a PRN from `first_ns` to `last_ns`."""

    satellite: int
    first_ns: int
    last_ns: int
    bands: Mapping[str, PhaseCentre]
    block: str = ""  # such as "BLOCK IIF"

    def sampled(self) -> list[Floats | None]:
        """For each of its `ANTEX_BANDS`: the offset, then the pattern at `NADIRS_DEG`."""
        return [
            next((_sample(self.bands[name]) for name in names if name in self.bands), None)
            for names in ANTEX_BANDS[system_letter(self.satellite)]
        ]


class Antennas:
    """Precise orbits and clocks refer to the ionosphere-free phase centre, so that is the one used.

    Code biases that were estimated with an antenna model (`own_band`) refer to the signal's own.
    """

    def __init__(self, antennas: Iterable[Antenna], own_band: bool = False) -> None:
        self._own_band = own_band
        self._by_satellite: defaultdict[int, list[Antenna]] = defaultdict(list)
        for antenna in sorted(antennas, key=lambda antenna: antenna.first_ns):
            if antenna.satellite < FIRST_UNUSED_SATELLITE:
                self._by_satellite[antenna.satellite].append(antenna)
        self._tables: dict[Antenna, Floats | None] = {}

    def fill(self, states: Records, rows: Integers, satellite: int, times_ns: Integers) -> None:
        """Writes the antenna fields of one satellite's `rows`, whose times are `times_ns`."""
        for antenna in self._by_satellite.get(satellite, ()):
            valid = rows[(times_ns >= antenna.first_ns) & (times_ns <= antenna.last_ns)]
            if not len(valid):
                continue
            if antenna not in self._tables:
                self._tables[antenna] = self._tabulate(antenna)
            if (table := self._tables[antenna]) is not None:
                states["has_antenna"][valid] = 1
                states["antenna_offset_m"][valid] = table[:3]
                states["antenna_pattern_m"][valid] = table[3:]

    def _tabulate(self, antenna: Antenna) -> Floats | None:
        own, partner = antenna.sampled()
        if own is None or partner is None or self._own_band:
            return own
        return own + ionosphere_free_factor(system_letter(antenna.satellite)) * (own - partner)


def _sample(centre: PhaseCentre) -> Floats:
    pattern_m = np.interp(NADIRS_DEG, centre.nadir_angles_deg, centre.pattern_m)
    return np.concatenate([centre.offset_m, pattern_m])
