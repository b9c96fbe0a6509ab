"""A batch orbit with its sigmas and its measures of quality."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from leonav_tools.pod.ambiguity_resolution import FixOutcome
from leonav_tools.pod.settings import PodSettings
from onboard import SolutionBlock
from onboard.arrays import Flags, Floats, Integers, rms
from onboard.ephemerides.antennas import PhaseCentre


@dataclass(frozen=True, eq=False)
class Residuals:
    times_ns: Integers
    satellites: Integers
    off_boresight_rad: Floats
    values_m: Floats

    @property
    def rms_m(self) -> float:
        return rms(self.values_m)


@dataclass(frozen=True, eq=False)
class Arcs:
    """Those in use. Where nothing was fixed, all are False."""

    satellites: Integers
    first_times_ns: Integers
    lengths_s: Floats
    has_wide_lane: Flags
    has_narrow_lane: Flags
    numbers: Integers  # their indices in the arrays of `Fixing`
    first_wind_ups_cycles: Floats


@dataclass(frozen=True, eq=False)
class EmpiricalForces:
    """The accelerations or pulses: radial, along-track and cross-track."""

    times_ns: Integers
    values: Floats
    sigmas: Floats
    constants_m_s2: Floats


@dataclass(frozen=True, eq=False)
class Pattern:
    """The receiver antenna's model as it was applied."""

    antenna_type: str
    bands: Mapping[str, PhaseCentre]
    source: Path | None  # the ANTEX file that it started from
    estimate_rms_m: float | None  # of what the fit added, over the observations


@dataclass(frozen=True, eq=False)
class PodResult:
    orbit: SolutionBlock  # its sigmas are formal, and it has no protection levels
    kind: str  # reduced-dynamic, kinematic or static
    observable: str
    settings: PodSettings
    phases: Residuals  # or GRAPHIC's; empty for codes alone
    codes: Residuals
    rejected_share: float  # of the phases, or the lone codes, that the filter had passed
    arcs: Arcs
    integers: FixOutcome
    steering: EmpiricalForces | None
    manoeuvres_ns: list[tuple[int, int]]  # the stretches that are kinematic for one
    antenna_m: tuple[Floats, Floats] | None  # the estimated offset and its sigmas
    antenna_axes: str
    pattern: Pattern | None = None
    turning_phases: int = 0  # left out while their satellites were not in nominal attitude
