"""What a user may choose of the batch solution. The spacecraft itself is described by `Config`."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, TypeAlias

from onboard.gravity import HIGHEST_DEGREE

Stochastic: TypeAlias = Literal["accelerations", "pulses"]

# The Sentinel-6A paper's: the spacing in seconds, and the sigma in m/s² or m/s.
PAPER: dict[Stochastic, tuple[float, float]] = {"accelerations": (360, 5e-9), "pulses": (900, 5e-6)}
LIMITS = {
    "interval_s": (1, 300),
    "spacing_s": (60, 1800),
    "sigma": (1e-12, 1e-2),
    "gravity_degree": (2, HIGHEST_DEGREE),
}


def check_limits(settings: object, limits: Mapping[str, tuple[float, float]]) -> None:
    for name, (low, high) in limits.items():
        if (value := getattr(settings, name)) is not None and not low <= value <= high:
            raise ValueError(f"{name} is {value:g}; it must be from {low:g} to {high:g}")


@dataclass(frozen=True, kw_only=True)
class PodSettings:
    """None leaves the choice to the data."""

    mode: Literal["dynamic", "kinematic"] = "dynamic"
    observable: Literal["iono-free", "graphic"] | None = None
    interval_s: float | None = None  # 30 s on two frequencies, and 10 s on one
    stochastic: Stochastic = "accelerations"
    spacing_s: float | None = None  # the paper's
    sigma: float | None = None  # of the accelerations or pulses; else it is estimated
    gravity_degree: int = HIGHEST_DEGREE
    estimate_antenna: bool | None = None  # None: within the configuration's antenna_sigma_m
    fix: bool | None = None  # if there are phase biases

    def __post_init__(self) -> None:
        check_limits(self, LIMITS)

    @property
    def leg_s(self) -> float:
        return self.spacing_s or PAPER[self.stochastic][0]
