"""What a user may choose of the batch solution. The spacecraft itself is described by `Config`."""

from dataclasses import dataclass
from typing import Literal

from leonav_tools.estimation.settings import PAPER, Stochastic, check_limits
from onboard.gps_time import GpsTime
from onboard.gravity import HIGHEST_DEGREE

LIMITS = {
    "interval_s": (1, 300),
    "spacing_s": (60, 1800),
    "sigma": (1e-12, 1e-2),
    "gravity_degree": (2, HIGHEST_DEGREE),
    "antenna_azimuth_deg": (-360, 360),
}


@dataclass(frozen=True, kw_only=True)
class PodSettings:
    """None leaves the choice to the data."""

    mode: Literal["dynamic", "kinematic"] = "dynamic"
    observable: Literal["iono-free", "graphic", "code"] | None = None
    interval_s: float | None = None  # 30 s on two frequencies, and 10 s for GRAPHIC
    stochastic: Stochastic = "accelerations"
    spacing_s: float | None = None  # the paper's
    sigma: float | None = None  # of the accelerations or pulses; else it is estimated
    gravity_degree: int = HIGHEST_DEGREE
    estimate_antenna: bool | None = None  # None: within the configuration's antenna_sigma_m
    fix: bool | None = None  # if there are phase biases
    date: GpsTime | None = None  # as for `Recording`
    estimate_pattern: bool = True  # of the antenna; it takes an orbit model and phases
    antenna_type: str | None = None  # in ANTEX; else the RINEX header's
    antenna_azimuth_deg: float = 0.0  # of ANTEX's north, clockwise from the body's x axis

    def __post_init__(self) -> None:
        check_limits(self, LIMITS)
        if (name := self.antenna_type) and not (
            name.isascii() and name.isprintable() and len(name) <= 20
        ):
            raise ValueError(f"antenna_type is {name!r}; ANTEX allows 20 plain characters")

    @property
    def leg_s(self) -> float:
        return self.spacing_s or PAPER[self.stochastic][0]
