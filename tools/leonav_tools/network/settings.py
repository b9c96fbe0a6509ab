"""What a user may choose of a network's solution."""

from dataclasses import dataclass

from leonav_tools.estimation.settings import check_limits
from onboard import GpsTime

SYSTEMS = "GECR"
SHORTEST_ARC_H, LONGEST_ARC_H = 4, 72
LIMITS = {
    "interval_s": (30, 600),
    "hours": (SHORTEST_ARC_H, LONGEST_ARC_H),
    "mask_deg": (0, 45),
    "leo_sigma_m_s2": (1e-10, 1e-5),
}


@dataclass(frozen=True, kw_only=True)
class NetworkSettings:
    systems: str = SYSTEMS
    interval_s: float = 300
    start: GpsTime | None = None  # else when half of the receivers have begun
    hours: float | None = None  # else until half of them have ended
    mask_deg: float = 7.0  # of the stations
    leo_antenna_offset_m: tuple[float, ...] = (0.0, 0.0, 0.0)  # radial, along-track, cross-track
    leo_sigma_m_s2: float = 5e-9  # of their piecewise constant accelerations
    fix: bool = True  # the stations' double-difference ambiguities

    def __post_init__(self) -> None:
        if not self.systems or set(self.systems) - set(SYSTEMS):
            raise ValueError(f"systems is {self.systems!r}; it must be letters of {SYSTEMS}")
        check_limits(self, LIMITS)
