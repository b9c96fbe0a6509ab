"""Signal-in-space range errors as a low orbit sees them, after Wang, El-Mowafy and Rizos (2022)."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hil.errors import InputError
from hil.formats.readers.kinds import Kind
from hil.inputs.products import Products
from leonav_tools.analysis.comparison import MEAN_RADIUS_M, projection_factors
from leonav_tools.analysis.overbound import Overbound, overbound
from onboard import Band
from onboard.arrays import Flags, Floats, Integers, Records, rms
from onboard.ephemerides.provider import BROADCAST, CORRECTED, PRECISE
from onboard.epoch import OBSERVATION, P_CODE
from onboard.frames import orbital_axes
from onboard.gps_time import DAY_NS, SECOND_NS
from onboard.satellites import FILTER_SYSTEMS
from onboard.vectors import matvec

_STEP_NS = 300 * SECOND_NS  # the spacing of final orbits
_MOST_DAYS = 400
_CLOCK_BANDS = {"G": Band.L2, "E": Band.L5, "C": Band.B3}
# Fewer satellites cannot tell their common clock from their errors.
_FEWEST_SATELLITES, _FEWEST_SAMPLES = 4, 30
# The paper's screening of faults, which the filter has to find by itself.
_LARGEST_PRECISE_ERROR_M, _LARGEST_SIGMAS = 0.5, 10.0


@dataclass(frozen=True)
class RangeErrors:
    """Of one constellation."""

    satellites: int
    samples: int
    screened: int
    has_antennas: bool
    rms_m: dict[str, float]  # radial, along, cross, clock, and the range's `average` and `worst`
    overbounds: dict[str, Overbound]  # `average` and `worst`
    constant_m: float = 0.0  # the RMS of the satellites' constant errors, if those are left out


class _Differences(NamedTuple):
    satellites: Integers
    radii_m: Floats
    has_antenna: Flags
    errors_m: Floats  # radial, along-track, cross-track, and of the clock


def tested_source(products: Products) -> int:
    return PRECISE if products.precise else CORRECTED if products.corrections else BROADCAST


def measure_range_errors(
    tested: Products, final: Products, height_m: float
) -> dict[str, RangeErrors]:
    """For each constellation that both cover, at every fifth minute."""
    spans = [span for span in final.coverage if span.kind is Kind.SP3]
    for one in spans:
        if one.last_ns - one.first_ns > _MOST_DAYS * DAY_NS:
            raise InputError(f"{one}; the limit for one file is {_MOST_DAYS} days")
    steps = [np.arange(-(-one.first_ns // _STEP_NS), one.last_ns // _STEP_NS + 1) for one in spans]
    times_ns, results = np.unique(np.concatenate(steps)) * _STEP_NS, {}
    days = np.split(times_ns, np.flatnonzero(np.diff(times_ns // DAY_NS)) + 1)
    for system in FILTER_SYSTEMS:
        parts = [_differences(tested, final, system, day_ns) for day_ns in days]
        found = _Differences(*map(np.concatenate, zip(*parts, strict=True)))
        if len(found.satellites) >= _FEWEST_SAMPLES:
            results[system] = _summarise(found, height_m, tested_source(tested))
    return results


def worst_projections_m(orbit_errors_m: Floats, radius_ratios: Floats) -> Floats:
    """Equations 31 to 36, with β ≥ π − θ in the second, and the sign of the radial error."""
    sizes_m = np.linalg.norm(orbit_errors_m, axis=1)
    off_line = np.arctan2(np.hypot(*orbit_errors_m[:, 1:].T), np.abs(orbit_errors_m[:, 0]))
    parts_m = sizes_m * np.cos((off_line - np.arcsin(radius_ratios)).clip(0))
    return np.asarray(np.copysign(parts_m, orbit_errors_m[:, 0]))


def _differences(
    tested: Products, final: Products, system: str, times_ns: Integers
) -> _Differences:
    source = tested_source(tested)
    numbers = 100 * FILTER_SYSTEMS.index(system) + np.arange(1, 64)
    observations = np.zeros(len(times_ns) * len(numbers), OBSERVATION)
    observations["satellite"] = np.tile(numbers, len(times_ns))
    # A corrected clock has a meaning only with a code's bias, so it is judged on L1 C/A or E1.
    observations["flags"] = 0 if source == CORRECTED else P_CODE
    owners = np.repeat(np.arange(len(times_ns)), len(numbers))
    own, true = (one.ephemerides.states(observations, times_ns[owners]) for one in (tested, final))
    known = (own["source"] == source) & (true["source"] == PRECISE)
    known &= np.bincount(owners, known)[owners] >= _FEWEST_SATELLITES
    own, true, owners = own[known], true[known], owners[known]

    axes = orbital_axes(true["position_m"], true["velocity_m_s"])
    orbits_m = matvec(axes, own["position_m"] - true["position_m"])
    orbits_m[:, 0] += _depths_m(true) - _depths_m(own)
    clocks_m = own["clock_m"] - true["clock_m"]
    if source == CORRECTED:
        clocks_m -= own["code_bias_m"] - true["code_bias_m"]
    else:
        clocks_m -= own["iono_free_bias_m"][:, _CLOCK_BANDS[system]]
    for epoch in np.unique(owners):  # the receiver's clock takes up what they share
        rows = owners == epoch
        clocks_m[rows] -= np.median(clocks_m[rows] - orbits_m[rows, 0])
    return _Differences(
        observations["satellite"][known].astype(np.int64),
        np.linalg.norm(true["position_m"], axis=1),
        own["has_antenna"] == true["has_antenna"],
        np.column_stack([orbits_m, clocks_m]),
    )


def _depths_m(states: Records) -> Floats:
    """Of the phase centre below the orbit. Its sideways offset hardly enters a range."""
    return states["antenna_offset_m"][:, 2].astype(np.float64)


def _summarise(found: _Differences, height_m: float, source: int) -> RangeErrors:
    satellites, radii_m, has_antenna, errors_m = found
    radius_ratios = (MEAN_RADIUS_M + height_m) / radii_m
    radial_parts, sideways_parts = projection_factors(radius_ratios)
    constants_m = np.zeros(len(satellites))
    for satellite in np.unique(satellites):
        rows = satellites == satellite
        has_offset = has_antenna[rows].all()
        errors_m[rows, 0] -= 0.0 if has_offset else np.median(errors_m[rows, 0])
        constant_m = np.median(errors_m[rows, 3] - radial_parts[rows] * errors_m[rows, 0])
        errors_m[rows, 3] -= constant_m
        constants_m[rows] = constant_m if has_offset else 0.0
    parts_m = np.column_stack([errors_m, radial_parts * errors_m[:, 0] - errors_m[:, 3]])
    kept = _screened(parts_m, source == PRECISE)

    radial_m, along_m, cross_m, clock_m, line_m = parts_m[kept].T
    worst_m = worst_projections_m(errors_m[kept, :3], radius_ratios[kept])
    # The float ambiguity takes up a constant, so it is no bias, and in the code it is part of the
    # code's bias. But a broadcast one is larger than that allows for, and so it stays in the sigma.
    left_out_m = rms(constants_m[kept]) * (source != BROADCAST)
    constants_m = constants_m[kept] * (source == BROADCAST)
    sideways_m = sideways_parts[kept] * along_m, sideways_parts[kept] * cross_m
    columns = {
        "radial": radial_m,
        "along": along_m,
        "cross": cross_m,
        "clock": clock_m + constants_m,
        "average": np.linalg.norm([line_m - constants_m, *sideways_m], axis=0),
        "worst": np.abs(worst_m) + np.abs(clock_m + constants_m),
    }
    return RangeErrors(
        len(np.unique(satellites)),
        int(kept.sum()),
        int((~kept).sum()),
        bool(has_antenna.all()),
        {name: rms(column) for name, column in columns.items()},
        {
            "average": _of_sum(rms(constants_m), line_m, *sideways_m),
            "worst": _of_sum(rms(constants_m), worst_m, clock_m),
        },
        left_out_m,
    )


def _screened(parts_m: Floats, is_precise: bool) -> Flags:
    kept: Flags = np.abs(parts_m).max(axis=1) <= (
        _LARGEST_PRECISE_ERROR_M if is_precise else np.inf
    )
    if kept.mean() < 0.5:
        kept[:] = True  # these are no faults, but products of a poorer kind
    departures_m = np.abs(parts_m - parts_m[kept].mean(axis=0))
    kept &= (departures_m <= _LARGEST_SIGMAS * parts_m[kept].std(axis=0) + 1e-9).all(axis=1)
    return kept


def _of_sum(constant_sigma_m: float, *parts_m: Floats) -> Overbound:
    """Equations 29 and 30, or 37 and 38."""
    bounds = list(map(overbound, parts_m))
    sigma_m = float(np.linalg.norm([constant_sigma_m, *(one.sigma_m for one in bounds)]))
    return Overbound(sigma_m, sum(one.bias_m for one in bounds))
