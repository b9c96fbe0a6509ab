"""The filter's settings. Their defaults and limits are the core's; docs/configuration.md explains
each of them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from numbers import Real
from typing import Any, Literal, Self, TypeAlias, get_args, get_origin

import numpy as np

from firmware_bridge import ffi, lib

Vector: TypeAlias = tuple[float, float, float]
# In the order of the core's numbers.
Attitude: TypeAlias = Literal["earth-pointing", "sun-pointing", "quaternions"]
Mode: TypeAlias = Literal["kinematic", "dynamic"]
Observable: TypeAlias = Literal["graphic", "iono-free", "code"]
SlipTest: TypeAlias = Literal["geometry", "prediction"]

_CORE = ffi.new("leonav_config *")
lib.leonav_default_config(_CORE)


class ConfigError(ValueError):
    """A setting is unknown, of the wrong kind, or out of range."""


@dataclass(frozen=True, kw_only=True)
class Config:
    mode: Mode = get_args(Mode)[_CORE.mode]
    observable: Observable = get_args(Observable)[_CORE.observable]

    # The spacecraft
    attitude: Attitude = get_args(Attitude)[_CORE.attitude]
    antenna_offset_m: Vector = tuple(_CORE.antenna_offset_m)
    antenna_body_offset_m: Vector = tuple(_CORE.antenna_body_offset_m)
    antenna_boresight: Vector = tuple(_CORE.antenna_boresight)

    # How files are read and played; the core has no use for these
    fill_gaps: bool = True
    antenna_from_header: bool = True
    attitude_frame: Literal["earth-fixed", "inertial"] = "earth-fixed"
    strength_unit: Literal["auto", "dbhz", "ratio"] = "auto"

    # Which signals and epochs are used
    use_gps: bool = bool(_CORE.use_gps)
    use_galileo: bool = bool(_CORE.use_galileo)
    use_beidou: bool = bool(_CORE.use_beidou)
    elevation_mask_deg: float = _CORE.elevation_mask_deg
    ground_elevation_mask_deg: float = _CORE.ground_elevation_mask_deg
    cn0_mask_dbhz: float = _CORE.cn0_mask_dbhz
    grazing_height_m: float = _CORE.grazing_height_m
    max_pdop: float = _CORE.max_pdop
    max_gap_s: float = _CORE.max_gap_s

    # Noise. The code's is a + b exp(-1 / (C/N0 - 25)^2)
    noise_a_m: float = _CORE.noise_a_m
    noise_b_m: float = _CORE.noise_b_m
    adapt_noise: bool = bool(_CORE.adapt_noise)
    decorrelate: bool = bool(_CORE.decorrelate)
    phase_sigma_m: float = _CORE.phase_sigma_m
    orbit_sigma_m: float = _CORE.orbit_sigma_m
    clock_sigma_m: float = _CORE.clock_sigma_m
    ionosphere_sigma_m: float = _CORE.ionosphere_sigma_m

    # Slowly changing errors, each a state unless it is switched off
    klobuchar_scale: float = _CORE.klobuchar_scale
    estimate_ionosphere: bool = bool(_CORE.estimate_ionosphere)
    vertical_delay_sigma_m: float = _CORE.vertical_delay_sigma_m
    vertical_delay_walk_m_sqrt_s: float = _CORE.vertical_delay_walk_m_sqrt_s
    delay_gradient_sigma_m: float = _CORE.delay_gradient_sigma_m
    slant_delay_sigma_m: float = _CORE.slant_delay_sigma_m
    slant_delay_time_s: float = _CORE.slant_delay_time_s
    estimate_code_biases: bool = bool(_CORE.estimate_code_biases)
    calibrated_bias_sigma_m: float = _CORE.calibrated_bias_sigma_m
    group_delay_bias_sigma_m: float = _CORE.group_delay_bias_sigma_m
    unknown_bias_sigma_m: float = _CORE.unknown_bias_sigma_m
    estimate_range_errors: bool = bool(_CORE.estimate_range_errors)
    broadcast_sigma_m: float = _CORE.broadcast_sigma_m
    broadcast_walk_m_sqrt_s: float = _CORE.broadcast_walk_m_sqrt_s
    broadcast_along_sigma_m: float = _CORE.broadcast_along_sigma_m
    broadcast_cross_sigma_m: float = _CORE.broadcast_cross_sigma_m
    memory_time_s: float = _CORE.memory_time_s
    estimate_multipath: bool = bool(_CORE.estimate_multipath)
    multipath_ratio: float = _CORE.multipath_ratio
    multipath_time_s: float = _CORE.multipath_time_s
    ambiguity_walk_m_sqrt_s: float = _CORE.ambiguity_walk_m_sqrt_s

    # Clock jumps, cycle slips and faults
    slip_test: SlipTest = get_args(SlipTest)[_CORE.slip_test]
    repair_slips: bool = bool(_CORE.repair_slips)
    jump_threshold_cycles: float = _CORE.jump_threshold_cycles
    slip_threshold_cycles: float = _CORE.slip_threshold_cycles
    code_threshold_m: float = _CORE.code_threshold_m
    slip_threshold_sigmas: float = _CORE.slip_threshold_sigmas
    fault_threshold_sigmas: float = _CORE.fault_threshold_sigmas
    acceleration_noise_m_s_sqrt_s: float = _CORE.acceleration_noise_m_s_sqrt_s
    fault_wait_s: float = _CORE.fault_wait_s

    # The orbit model of the dynamic mode
    gravity_degree: int = _CORE.gravity_degree
    drag_area_m2_kg: float = _CORE.drag_area_m2_kg
    radiation_area_m2_kg: float = _CORE.radiation_area_m2_kg
    empirical_sigma_m_s2: float = _CORE.empirical_sigma_m_s2
    empirical_time_s: float = _CORE.empirical_time_s
    antenna_sigma_m: float = _CORE.antenna_sigma_m
    manoeuvre_threshold_sigmas: float = _CORE.manoeuvre_threshold_sigmas

    # Protection levels
    pmi: float = _CORE.pmi
    alert_limit_m: Vector = tuple(_CORE.alert_limit_m)
    overbound_factor: float = _CORE.overbound_factor
    precise_overbound_sigma_m: float = _CORE.precise_overbound_sigma_m
    precise_overbound_bias_m: float = _CORE.precise_overbound_bias_m
    broadcast_overbound_sigma_m: float = _CORE.broadcast_overbound_sigma_m
    broadcast_overbound_bias_m: float = _CORE.broadcast_overbound_bias_m
    precise_bias_time_s: float = _CORE.precise_bias_time_s
    broadcast_bias_time_s: float = _CORE.broadcast_bias_time_s

    # The receiver's carrier-smoothing window; zero has the filter find it
    code_smoothing_s: float = _CORE.code_smoothing_s

    # Broadcast ephemerides with corrections; zero stands for the default
    corrected_sigma_m: float = _CORE.corrected_sigma_m
    corrected_overbound_sigma_m: float = _CORE.corrected_overbound_sigma_m
    corrected_overbound_bias_m: float = _CORE.corrected_overbound_bias_m

    def __post_init__(self) -> None:
        for field in fields(self):
            value = _checked(field.name, field.type, getattr(self, field.name))
            object.__setattr__(self, field.name, value)
        low, high = ffi.new("double *"), ffi.new("double *")
        if (refused := lib.leonav_check_config(self.to_core(), low, high)) != ffi.NULL:
            name = ffi.string(refused).decode()
            value = getattr(self, name)
            must = "its length must" if isinstance(value, tuple) else "it must"
            must = "each must" if name == "alert_limit_m" else must
            raise ConfigError(f"{name} is {value}; {must} be from {low[0]:g} to {high[0]:g}")
        if not (self.use_gps or self.use_galileo or self.use_beidou):
            raise ConfigError("use_gps, use_galileo and use_beidou are all false")

    @property
    def systems(self) -> str:
        """The letters of the constellations that are switched on."""
        return "G" * self.use_gps + "E" * self.use_galileo + "C" * self.use_beidou

    def updated(self, settings: Mapping[str, object]) -> Self:
        """A copy with `settings` changed. An unknown name is an error that suggests the nearest."""
        names = [field.name for field in fields(self)]
        for name, value in settings.items():
            if isinstance(value, Mapping):
                raise ConfigError(f"there is no section [{name}]; settings stand at the top level")
            if name not in names:
                raise ConfigError(f"there is no setting {name!r}; {suggestion(name, names)}")
        changes: dict[str, Any] = dict(settings)
        changed = replace(self, **changes)
        offsets = {"antenna_offset_m", "antenna_body_offset_m"}
        is_zero = not any(any(getattr(changed, name)) for name in offsets)
        if is_zero and offsets & changes.keys() and "antenna_from_header" not in changes:
            # An offset that is given as zero must override a header's like any other.
            return replace(changed, antenna_from_header=False)
        return changed

    @classmethod
    def from_core(cls, core: Any) -> Self:
        """From a `leonav_config`. The settings that the core has no use for get their defaults."""
        settings: dict[str, Any] = {}
        for field in fields(cls):
            if (value := getattr(core, field.name, None)) is None:
                continue
            if get_origin(field.type) is Literal:
                value = get_args(field.type)[value]
            elif field.type is bool:
                value = bool(value)
            settings[field.name] = tuple(value) if isinstance(value, ffi.CData) else value
        return cls(**settings)

    def to_core(self) -> Any:
        """The same settings as a `leonav_config`."""
        core = ffi.new("leonav_config *")
        for field in fields(self):
            value = getattr(self, field.name)
            if hasattr(core, field.name):
                is_choice = isinstance(value, str)
                setattr(core, field.name, get_args(field.type).index(value) if is_choice else value)
        return core


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The end of an error message, naming the choice nearest to a wrong `word`."""
    import difflib

    nearest = difflib.get_close_matches(word.lower(), list(choices), n=1, cutoff=0.0)
    return f"did you mean {nearest[0]!r}?"


def _checked(name: str, kind: Any, value: Any) -> object:
    if kind is bool:
        if isinstance(value, bool | np.bool_):
            return bool(value)
        expected = "true or false"
    elif kind is float:
        if _is_number(value):
            return float(value)
        expected = "a number"
    elif kind is int:
        if _is_number(value) and abs(value) < 2**31 and value % 1 == 0:
            return int(value)
        expected = "a whole number"
    elif get_origin(kind) is Literal:
        if isinstance(value, str) and value.lower() in get_args(kind):
            return value.lower()
        expected = "one of " + ", ".join(f'"{choice}"' for choice in get_args(kind))
    else:
        is_sequence = isinstance(value, list | tuple) or np.shape(value) == (3,)
        if is_sequence and len(value) == 3 and all(map(_is_number, value)):
            return tuple(map(float, value))
        expected = "three numbers, such as [0.45, 0, 0]"
    raise ConfigError(f"{name} is {value!r:.60}; it must be {expected}")


def _is_number(value: Any) -> bool:
    too_large = isinstance(value, int) and abs(value) > 1e300
    return isinstance(value, Real) and not isinstance(value, bool) and not too_large
