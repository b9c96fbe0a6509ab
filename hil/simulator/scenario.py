"""A scenario's settings, with their defaults and limits. docs/simulation.md explains each."""

from datetime import datetime
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, StrictBool, model_validator

LONGEST_S = 14 * 86_400
MOST_EPOCHS = 5_000_000
MOST_FAULTS = 2_000_000
# For the faults that strike a share of the observations.
_USUAL_SATELLITES = 10
LOWEST_ORBIT_KM = 150
# Higher up, signals come from the side lobes of the GNSS antennas, which are not simulated.
HIGHEST_ORBIT_KM = 3_000
# Half a turn between epochs would pass for a cycle slip.
_LARGEST_TURN_DEG = 120


def within(low: float, high: float) -> Any:
    return Field(ge=low, le=high, strict=True)


# Lets a single value stand for a list of one.
ONE_OR_MORE = BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value])
# One size as it stands, or the ends of a range to draw from.
_SIZE_OR_RANGE = Field(min_length=1, max_length=2)

Angle: TypeAlias = Annotated[float, within(-360, 360)]
Strength: TypeAlias = Annotated[float, within(0, 65)]
Length: TypeAlias = Annotated[float, within(-100, 100)]
Vector: TypeAlias = tuple[Length, Length, Length]
Term: TypeAlias = Annotated[float, within(-1e5, 1e5)]
Instant: TypeAlias = Annotated[float, within(0, LONGEST_S)]
Size: TypeAlias = Annotated[float, within(-1e7, 1e7)]
Sizes: TypeAlias = Annotated[tuple[Size, ...], _SIZE_OR_RANGE, ONE_OR_MORE]
Cycles: TypeAlias = Annotated[int, within(-10_000_000, 10_000_000)]
Rate: TypeAlias = Annotated[float, within(-100, 100)]
Jump: TypeAlias = Annotated[float, within(-0.1, 0.1)]
FileName: TypeAlias = Annotated[str, Field(min_length=1, pattern=r"^[^\x00]*$")]
SatelliteName: TypeAlias = Annotated[str, Field(pattern=r"^[GEC][0-9][0-9]$")]
Constellation: TypeAlias = Literal["gps", "galileo", "beidou-2", "beidou-3"]
Constellations: TypeAlias = Annotated[tuple[Constellation, ...], Field(min_length=1), ONE_OR_MORE]
NetworkConstellation: TypeAlias = Literal[Constellation, "glonass"]  # the filter has no GLONASS
Quality: TypeAlias = Literal["broadcast", "real-time", "final", "integer"]


def check_start(start: datetime) -> None:
    if start.tzinfo is not None:
        raise ValueError("start must be a date in GPS time, with no time zone")
    if not 1981 <= start.year <= 2079:
        raise ValueError("start must lie in the years 1981 to 2079")


class Section(BaseModel):
    """A table of the TOML file."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Orbit(Section):
    altitude_km: Annotated[float, within(LOWEST_ORBIT_KM, HIGHEST_ORBIT_KM)] = 550.0
    eccentricity: Annotated[float, within(0, 0.2)] = 0.001
    inclination_deg: Annotated[float, within(0, 180)] = 97.6
    node_deg: Angle = 0.0
    node_local_time_h: Annotated[float, within(0, 24)] | None = None
    perigee_deg: Angle = 90.0
    latitude_argument_deg: Angle = 0.0
    drag_area_m2_kg: Annotated[float, within(0, 10)] = 0.01
    burn_m_s: Vector = (0.0, 0.0, 0.0)
    burn_at_s: Annotated[float, within(10, LONGEST_S)] = 3600.0
    burn_s: Annotated[float, within(10, LONGEST_S)] = 60.0
    file: FileName | None = None
    satellite: str | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        given = self.model_fields_set
        if {"node_deg", "node_local_time_h"} <= given:
            raise ValueError("give node_deg or node_local_time_h, not both")
        if self.file is None and self.satellite is not None:
            raise ValueError("satellite names one in a file, but there is no file")
        if self.file is not None and (elements := sorted(given - {"file", "satellite"})):
            raise ValueError(f"give a file or elements such as {elements[0]}, not both")
        return self


class Attitude(Section):
    mode: Literal["earth-pointing", "sun-pointing", "tumbling"] = "earth-pointing"
    tumble_deg_s: Annotated[float, within(0, 30)] = 1.0


class Antenna(Section):
    offset_m: Vector = (0.0, 0.0, 0.0)
    boresight: Vector = (0.0, 0.0, -1.0)
    cn0_dbhz: Annotated[tuple[Strength, ...], Field(min_length=2, max_length=181)] = (
        50,
        49,
        45,
        38,
        30,
        24,
        20,
    )
    multipath_m: Annotated[float, within(0, 10)] = 0.2
    reflector_distance_m: Annotated[float, within(0.1, 100)] = 1.0
    slow_multipath_m: Annotated[float, within(0, 100)] = 0.0
    slow_multipath_s: Annotated[float, within(1, 86_400)] = 300.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        if sum(part**2 for part in self.boresight) < 1e-6:
            raise ValueError("boresight must be a direction, such as [0, 0, -1]")
        return self


class Receiver(Section):
    frequencies: Annotated[int, within(1, 2)] = 1
    channels: Annotated[int, within(1, 200)] = 16
    channels_for_each_system: StrictBool = False
    acquisition_s: Annotated[float, within(0, 3600)] = 20.0
    acquisition_cn0_dbhz: Strength = 33.0
    tracking_cn0_dbhz: Strength = 28.0
    code_noise_m: Annotated[float, within(0, 100)] = 0.5
    noise_curve_m: tuple[Term, Term] | None = None
    phase_noise_m: Annotated[float, within(0, 0.05)] = 0.001
    doppler: StrictBool = True
    doppler_noise_m_s: Annotated[float, within(0, 10)] = 0.03
    code_smoothing_s: Annotated[float, within(0, 3600)] = 0.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.acquisition_cn0_dbhz < self.tracking_cn0_dbhz:
            raise ValueError("acquisition_cn0_dbhz must not be below tracking_cn0_dbhz")
        if {"code_noise_m", "noise_curve_m"} <= self.model_fields_set:
            raise ValueError("give code_noise_m or noise_curve_m, not both")
        return self


class Clock(Section):
    offset_s: Jump = 0.0
    drift: Annotated[float, within(-1e-4, 1e-4)] = 2e-7
    drift_wander: Annotated[float, within(0, 1e-6)] = 2e-9
    allan_deviation: Annotated[float, within(0, 1e-7)] = 2e-10
    steering_step_s: Annotated[float, within(0, 0.1)] = 1e-3
    thermal_drift: Annotated[float, within(0, 1e-5)] = 0.0
    drift_walk: Annotated[float, within(0, 1e-7)] = 0.0


class Gnss(Section):
    constellations: Constellations = ("gps",)
    exclude: Annotated[tuple[SatelliteName, ...], ONE_OR_MORE] = ()
    files: Annotated[tuple[FileName, ...], ONE_OR_MORE] = ()
    biases: FileName | None = None
    products: Quality = "broadcast"
    error_scale: Annotated[float, within(0, 100)] = 1.0
    antennas: FileName | None = None


class Ionosphere(Section):
    vertical_tecu: Annotated[float, within(0, 400)] = 40.0
    peak_height_km: Annotated[float, within(200, 800)] = 350.0
    scale_height_km: Annotated[float, within(30, 200)] = 70.0
    plasmasphere_tecu: Annotated[float, within(0, 100)] = 4.0
    irregularity: Annotated[float, within(0, 1)] = 0.1


class Scintillation(Section):
    equatorial_s4: Annotated[float, within(0, 1.5)] = 0.0
    auroral_phase_rad: Annotated[float, within(0, 3)] = 0.0
    patch_share: Annotated[float, within(0, 1)] = 0.3


class Fault(Section):
    """A kind's setting for its size stands last."""

    at_s: Annotated[tuple[Instant, ...], ONE_OR_MORE] = ()
    per_hour: Annotated[float, within(0, 3600)] = 0.0

    @property
    def sizes(self) -> tuple[float, ...]:
        return tuple(list(self)[-1][1])

    @model_validator(mode="after")
    def _check(self) -> Self:
        name, sizes = list(self)[-1][0], self.sizes
        if not self.model_fields_set & {"at_s", "per_hour", "share"}:
            raise ValueError("say when it happens, with at_s or a rate")
        if len(sizes) == 2 and not 0 < sizes[0] <= sizes[1]:
            raise ValueError(f"a range of {name} must be two sizes above zero, the smaller first")
        if not sizes[0]:
            raise ValueError(f"{name} must not be zero")
        return self


class SatelliteFault(Fault):
    share: Annotated[float, within(0, 1)] = 0.0
    satellite: SatelliteName | None = None


class PassFault(SatelliteFault):
    """It lasts until the pass ends, and its `share` is one of passes."""


class CycleSlip(SatelliteFault):
    kind: Literal["cycle_slip"]
    flagged: StrictBool = False
    cycles: Annotated[tuple[Cycles, ...], _SIZE_OR_RANGE, ONE_OR_MORE] = (1, 100)


class HalfCycleSlip(SatelliteFault):
    kind: Literal["half_cycle_slip"]
    flagged: StrictBool = False

    @property
    def sizes(self) -> tuple[float, ...]:
        """A range, so that either sign is drawn."""
        return (0.5, 0.5)


class PhaseOutlier(SatelliteFault):
    kind: Literal["phase_outlier"]
    cycles: Sizes = (1, 100)


class CodeOutlier(SatelliteFault):
    kind: Literal["code_outlier"]
    size_m: Sizes = (10, 1000)


class BiasedPass(PassFault):
    kind: Literal["biased_pass"]
    size_m: Sizes = (10, 100)


class SatelliteClockRamp(PassFault):
    kind: Literal["satellite_clock_ramp"]
    rate_m_s: Annotated[tuple[Rate, ...], _SIZE_OR_RANGE, ONE_OR_MORE] = (0.002, 0.02)


class ClockJump(Fault):
    kind: Literal["clock_jump"]
    code_only: StrictBool = False
    jump_s: Annotated[tuple[Jump, ...], _SIZE_OR_RANGE, ONE_OR_MORE] = (1e-3,)


class Outage(Fault):
    kind: Literal["outage"]
    duration_s: Annotated[tuple[Instant, ...], _SIZE_OR_RANGE, ONE_OR_MORE] = (300,)


AnyFault: TypeAlias = (
    CycleSlip
    | PhaseOutlier
    | CodeOutlier
    | BiasedPass
    | ClockJump
    | Outage
    | HalfCycleSlip
    | SatelliteClockRamp
)


class Scenario(Section):
    name: str = "simulated"
    seed: Annotated[int, within(0, 2**63 - 1)] = 1
    start: datetime = datetime(2024, 1, 11)
    duration_s: Annotated[float, within(1, LONGEST_S)] = 10_800.0
    interval_s: Annotated[float, within(0.01, 300)] = 1.0
    orbit: Orbit = Orbit()
    attitude: Attitude = Attitude()
    antenna: Antenna = Antenna()
    receiver: Receiver = Receiver()
    clock: Clock = Clock()
    gnss: Gnss = Gnss()
    ionosphere: Ionosphere = Ionosphere()
    faults: Annotated[
        tuple[Annotated[AnyFault, Field(discriminator="kind")], ...],
        Field(max_length=1000),
        ONE_OR_MORE,
    ] = ()
    scintillation: Scintillation = Scintillation()

    @property
    def input_files(self) -> list[Path]:
        """Those that the truth is read from."""
        names = self.orbit.file, self.gnss.biases, self.gnss.antennas, *self.gnss.files
        return [Path(one) for one in names if one]

    @property
    def epochs(self) -> int:
        return max(round(self.duration_s / self.interval_s), 1)

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_start(self.start)
        if self.epochs > MOST_EPOCHS:
            raise ValueError(f"it has {self.epochs:,} epochs, and the limit is {MOST_EPOCHS:,}")
        observations = min(self.receiver.channels, _USUAL_SATELLITES) * self.epochs
        expected = sum(
            len(fault.at_s)
            + fault.per_hour * self.duration_s / 3600
            + getattr(fault, "share", 0) * observations * (not isinstance(fault, PassFault))
            for fault in self.faults
        )
        if expected > MOST_FAULTS:
            raise ValueError(
                f"it has some {expected:,.0f} faults, and the limit is {MOST_FAULTS:,}"
            )
        turn_deg = self.attitude.tumble_deg_s * self.interval_s
        if self.attitude.mode == "tumbling" and turn_deg > _LARGEST_TURN_DEG:
            raise ValueError(
                f"it tumbles by {turn_deg:g}° between epochs, and the limit is "
                f"{_LARGEST_TURN_DEG}°; shorten interval_s"
            )
        return self
