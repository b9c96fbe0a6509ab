"""What a batch solution amounts to, as plain data and as text."""

from typing import Any

import numpy as np

from hil.errors import counted
from leonav_tools.analysis.comparison import AXES, Comparison
from leonav_tools.pod.result import PodResult
from onboard.arrays import Flags, Floats
from onboard.gps_time import describe
from onboard.satellites import FILTER_SYSTEMS, SYSTEM_NAMES

LONG_ARC_S = 1800
UNITS = {"accelerations": ("m_s2", "nm/s²", 1e9), "pulses": ("m_s", "µm/s", 1e6)}


def fix_rates(result: PodResult) -> dict[str, dict[str, float]]:
    """The shares of arcs that are fixed: of all, of each constellation's, and of the long ones."""
    arcs = result.arcs
    kinds: dict[str, Flags] = {"all": arcs.lengths_s >= 0}
    for index, letter in enumerate(FILTER_SYSTEMS):
        kinds[SYSTEM_NAMES[letter]] = arcs.satellites // 100 == index
    kinds["over 30 minutes"] = arcs.lengths_s > LONG_ARC_S
    return {
        name: {
            "arcs": int(own.sum()),
            "wide_lane": round(float(arcs.has_wide_lane[own].mean()), 4),
            "narrow_lane": round(float(arcs.has_narrow_lane[own].mean()), 4),
        }
        for name, own in kinds.items()
        if own.any()
    }


def facts(result: PodResult, comparison: Comparison | None = None) -> dict[str, Any]:
    orbit, steering, why_float = result.orbit, result.steering, result.integers.why_float
    found: dict[str, Any] = {
        "kind": result.kind,
        "observable": result.observable,
        "first": describe(round(int(orbit.times_ns[0]), -6)),
        "last": describe(round(int(orbit.times_ns[-1]), -6)),
        "epochs": len(orbit),
        "solved": int(orbit.solved.sum()),
        "propagated": int(orbit.propagated.sum()),
        "phases": len(result.phases.values_m),
        "phase_rms_m": round(result.phases.rms_m, 5) if len(result.phases.values_m) else None,
        "code_rms_m": round(result.codes.rms_m, 3),
        "rejected_share": round(result.rejected_share, 4),
        "sigma_m": _listed(np.nanmedian(orbit.orbital_sigmas_m, axis=0)),
        "fixed": not why_float,
        "why_float": why_float,
        "fix_rates": fix_rates(result) if result.integers.fixing else None,
        "manoeuvres": [list(map(describe, span_ns)) for span_ns in result.manoeuvres_ns],
        "turning_phases": result.turning_phases,
    }
    if result.kind == "static":
        found["position_m"] = _listed(orbit.positions_m[orbit.solved][0])
    if steering:
        unit = UNITS[result.settings.stochastic][0]
        found[f"{result.settings.stochastic}_sigma_{unit}"] = [
            float(f"{one:.3g}") for one in steering.sigmas
        ]
    if result.antenna_m:
        offset_m, sigma_m = map(_listed, result.antenna_m)
        found["antenna"] = {"axes": result.antenna_axes, "offset_m": offset_m, "sigma_m": sigma_m}
    if pattern := result.pattern:
        found["pattern"] = {
            "antenna_type": pattern.antenna_type,
            "file": pattern.source and str(pattern.source),
            "estimate_rms_m": pattern.estimate_rms_m and round(pattern.estimate_rms_m, 5),
        }
    if comparison:
        found["reference"] = reference_facts(comparison)
    return found


def pattern_remarks(result: PodResult) -> list[str]:
    """What a later run has to know of an estimated pattern, in lines of 60 columns."""
    found = facts(result)
    remarks = [f"Estimated in flight, from {result.observable} residuals"]
    remarks.append(f"of {found['first'][:19]} to {found['last'][:19]}.")
    remarks.append(
        f"North is at {result.settings.antenna_azimuth_deg:g} degrees from the body's x."
    )
    if antenna := found.get("antenna"):
        remarks.append(f"It goes with the offset {_joined(antenna['offset_m'], 1, 3)} m")
        remarks.append(f"({antenna['axes']}).")
    return remarks


def reference_facts(comparison: Comparison) -> dict[str, Any]:
    rms_m = {name: round(one.rms, 5) for name, one in comparison.position.items()}
    return {"rms_m": rms_m, "oure_m": comparison.user_range_error_m}


def reference_text(reference: dict[str, Any]) -> str:
    rms_m, range_m = reference["rms_m"], reference["oure_m"]
    return (
        f"against the reference: {_joined([rms_m[axis] for axis in AXES], 100, 1)} cm RMS, "
        f"{100 * rms_m['3d']:.1f} cm in 3D"
        + (f", {100 * range_m:.1f} cm in a user's range" if range_m else "")
    )


def as_text(found: dict[str, Any]) -> str:
    carrier = "phases" if found["observable"] == "iono-free" else "GRAPHIC values"
    fitted = f"the codes fit to {found['code_rms_m']:.2f} m"
    if found["phases"]:
        fitted = f"{found['phases']:,} {carrier} fit to {1e3 * found['phase_rms_m']:.1f} mm"
    lines = [
        f"{counted(found['epochs'], 'epoch')}, {found['first']} to {found['last']}; "
        f"{found['solved']:,} solved, {found['kind']}, {found['observable']}",
        f"{fitted} RMS; {100 * found['rejected_share']:.1f} % were screened out",
        f"formal sigma: {_joined(found['sigma_m'], 1e3, 1)} mm, median "
        + ("up / east / north" if "position_m" in found else "radial / along-track / cross-track"),
    ]
    if "position_m" in found:
        lines.append(f"the marker is at {_joined(found['position_m'], 1, 4)} m")
    if antenna := found.get("antenna"):
        parts = [
            f"{offset_m:.3f} " + ("as given" if sigma_m is None else f"± {sigma_m:.3f}")
            for offset_m, sigma_m in zip(antenna["offset_m"], antenna["sigma_m"], strict=True)
        ]
        lines.append(f"antenna ({antenna['axes']}): {', '.join(parts)} m")
    if pattern := found.get("pattern"):
        parts = [f"{pattern['antenna_type']} of {pattern['file']}"] if pattern["file"] else []
        if (rms_m := pattern["estimate_rms_m"]) is not None:
            parts.append(f"an estimate of {1e3 * rms_m:.1f} mm RMS")
        lines.append(f"the antenna's pattern is {', plus '.join(parts)}")
    if count := found["turning_phases"]:
        lines.append(
            f"left out in the GNSS satellites' turns and eclipses: {counted(count, 'phase')}"
        )
    if found["fixed"]:
        lines += [
            f"fixed, {name}: {100 * rates['wide_lane']:.1f} % of the wide lanes and "
            f"{100 * rates['narrow_lane']:.1f} % of the narrow lanes "
            f"of {counted(rates['arcs'], 'arc')}"
            for name, rates in found["fix_rates"].items()
        ]
    elif found["phases"]:
        lines.append(f"the ambiguities are float: {found['why_float']}")
    if reference := found.get("reference"):
        lines.append(reference_text(reference))
    return "\n".join(lines)


def _listed(values: Floats) -> list[float | None]:
    return [round(one, 5) if np.isfinite(one) else None for one in values.tolist()]


def _joined(values: list[float], factor: float, decimals: int) -> str:
    return " / ".join(f"{factor * value:.{decimals}f}" for value in values)
