"""Tells whether corrected orbits are the phase centre's or the centre of mass's.

No message says so. Broadcast orbits are the phase centre's, which on most satellites is 0.7 to
1.6 m nearer the Earth than the centre of mass, so the radial corrections show it.
"""

from collections.abc import Mapping
from statistics import median

# The median radial correction of real streams for the phase centre is under 0.1 m.
_THRESHOLD_M = 0.4
_SURE_SATELLITES = 20  # after so many it stands, so that no orbit steps
# BeiDou-2's broadcast orbits are 2 m from the phase centre that some services take.
_BEIDOU_2 = range(201, 219)


class ReferencePoint:
    def __init__(self) -> None:
        self._radials_m: dict[int, float] = {}
        self._median_m = 0.0

    @property
    def is_centre_of_mass(self) -> bool:
        return self._median_m > _THRESHOLD_M

    def take(self, radials_m: Mapping[int, float]) -> None:
        """What is added to each satellite's broadcast orbit."""
        if len(self._radials_m) < _SURE_SATELLITES:
            self._radials_m |= {one: radials_m[one] for one in radials_m if one not in _BEIDOU_2}
            self._median_m = median(self._radials_m.values() or [0.0])

    @property
    def warning(self) -> str:
        point = "centre of mass" if self.is_centre_of_mass else "antenna's phase centre"
        return f"by the size of its radial corrections, its orbits are those of the {point}"
