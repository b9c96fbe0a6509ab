"""Where SINEX files put a station on a given day."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import numpy as np

from hil.formats.readers.sinex import Eccentricity, StationSolution, read_sinex
from leonav_tools.models.station import Site
from onboard.arrays import Floats
from onboard.gps_time import DAY_NS

_YEAR_NS = 365.25 * DAY_NS
_SIGMA_M = 0.005  # of a SINEX position at its own epoch
# For each year from the nearest position: a known motion's error, and a plate's whole motion.
_KNOWN_MOTION_M, _UNKNOWN_MOTION_M = 0.003, 0.03
_NEIGHBOURS = 3  # the fewest whose median withstands an earthquake at one
_PLATE_TURN_RAD = 5e-9  # in a year; so much do velocities differ across a plate

Entry = TypeVar("Entry", StationSolution, Eccentricity)


class Sites:
    def __init__(self, paths: Sequence[Path]) -> None:
        self._files = [read_sinex(path) for path in paths]
        self._moving: dict[int, Floats] = {}  # by the time: [station, position or velocity, axis]

    def position(self, code: str, time_ns: int) -> tuple[Floats, float] | None:
        """The marker and its sigma. One that has no velocity moves as its neighbours do."""
        if not (best := self._solution(code.upper(), time_ns)):
            return None
        years, velocity_m_year = (time_ns - best.epoch_ns) / _YEAR_NS, best.velocity_m_year
        error_m_year = _KNOWN_MOTION_M
        if velocity_m_year is None:
            velocity_m_year, error_m_year = self._motion_around(best.position_m, time_ns)
        sigma_m = float(np.hypot(_SIGMA_M, error_m_year * years))
        return best.position_m + years * velocity_m_year, sigma_m

    def _solution(self, code: str, time_ns: int) -> StationSolution | None:
        """The nearest in time. Two files without velocities give one by their difference."""
        solutions = [
            _in_force(file.solutions[code], time_ns)
            for file in self._files
            if code in file.solutions
        ]
        if not solutions:
            return None
        solutions.sort(key=lambda one: (one.velocity_m_year is None, abs(one.epoch_ns - time_ns)))
        best = solutions[0]
        for other in solutions[:0:-1] if best.velocity_m_year is None else ():
            if abs(apart_ns := other.epoch_ns - best.epoch_ns) > abs(time_ns - best.epoch_ns):
                velocity_m_year = (other.position_m - best.position_m) * _YEAR_NS / apart_ns
                return replace(best, velocity_m_year=velocity_m_year)
        return best

    def _motion_around(self, position_m: Floats, time_ns: int) -> tuple[Floats, float]:
        """The median velocity of the nearest stations that have one, and its error."""
        if time_ns not in self._moving:
            codes = sorted({code for file in self._files for code in file.solutions})
            found = filter(None, (self._solution(code, time_ns) for code in codes))
            rows = [
                [one.position_m, one.velocity_m_year]
                for one in found
                if one.velocity_m_year is not None
            ]
            self._moving[time_ns] = np.reshape(rows, (-1, 2, 3))
        positions_m, velocities_m_year = self._moving[time_ns].swapaxes(0, 1)
        distances_m = np.linalg.norm(positions_m - position_m, axis=1)
        if len(nearest := np.argsort(distances_m)[:_NEIGHBOURS]) == _NEIGHBOURS:
            median_m_year = np.median(velocities_m_year[nearest], axis=0)
            scatter_m_year = np.median(
                np.linalg.norm(velocities_m_year[nearest] - median_m_year, axis=1)
            )
            turn_m_year = _PLATE_TURN_RAD * np.median(distances_m[nearest])
            error_m_year = float(np.linalg.norm([_KNOWN_MOTION_M, scatter_m_year, turn_m_year]))
            if error_m_year < _UNKNOWN_MOTION_M / 2:
                return median_m_year, error_m_year
        return np.zeros(3), _UNKNOWN_MOTION_M

    def eccentricity_m(self, code: str, time_ns: int, site: Site) -> Floats | None:
        """From the marker to the instrument, Earth-fixed."""
        entries = [one for file in self._files for one in file.eccentricities.get(code, ())]
        if not entries:
            return None
        entry = _in_force(entries, time_ns)
        return entry.offset_m[[0, 2, 1]] @ site.axes if entry.is_local else entry.offset_m


def _in_force(entries: Sequence[Entry], time_ns: int) -> Entry:
    """The last that has begun, or else the first."""
    entries = sorted(entries, key=lambda one: one.first_ns)
    return next((one for one in entries[::-1] if one.first_ns <= time_ns), entries[0])
