"""What a network's solution amounts to, as plain data and as text."""

from typing import Any

import numpy as np

from hil.errors import counted
from leonav_tools.analysis import constellation_summary, constellations
from leonav_tools.network.result import NetworkResult, ReceiverResult
from onboard.gps_time import describe
from onboard.satellites import satellite_name

_ROTATION = ("x_mas", "y_mas", "x_mas_day", "y_mas_day", "turn_mas_day")


def facts(
    result: NetworkResult, comparison: constellations.ConstellationComparison | None = None
) -> dict[str, Any]:
    leos = sum(one.orbit is not None for one in result.receivers)
    rotation_mas = (3.6e6 * np.degrees(result.rotation_rad)).round(4).tolist()
    return {
        "first": describe(int(result.times_ns[0])),
        "last": describe(int(result.times_ns[-1])),
        "epochs": len(result.times_ns),
        "stations": len(result.receivers) - leos,
        "leos": leos,
        "phases": sum(one.phases for one in result.receivers),
        "phase_rms_m": round(result.phase_rms_m, 5),
        "rotation_less_table": dict(zip(_ROTATION, rotation_mas, strict=True)),
        "satellites": {
            satellite_name(number): _of_satellite(result, index)
            for index, number in enumerate(result.numbers)
        },
        "receivers": {one.name: _of_receiver(one) for one in result.receivers},
        "reference": constellation_summary.facts(comparison) if comparison else None,
        "double_differences": {
            one.system: {"count": one.count, "fixed": one.fixed} for one in result.ambiguities
        },
    }


def as_text(found: dict[str, Any]) -> str:
    satellites = found["satellites"].values()
    lines = [
        f"{counted(len(satellites), 'satellite')} from {counted(found['stations'], 'station')} and "
        f"{counted(found['leos'], 'LEO')}, {found['first']} to {found['last']}",
        f"{found['phases']:,} phases fit to {1e3 * found['phase_rms_m']:.1f} mm RMS",
    ]
    for system, own in found["double_differences"].items():
        share = own["fixed"] / max(own["count"], 1)
        lines.append(f"{system}: {100 * share:.0f} % of {own['count']:,} double differences fixed")
    for kind in dict.fromkeys(one["class"] for one in satellites):
        own = [one for one in satellites if one["class"] == kind]
        sigma_m = np.median([one["sigma_m"] for one in own])
        line = f"{kind}, {len(own)}: formal sigma {100 * sigma_m:.1f} cm"
        if dilutions := [one["odop"] for one in own if one["odop"]]:
            line += f", ODOP {np.median(dilutions):.1f}"
        if found["reference"] and (errors := found["reference"]["classes"].get(kind)):
            line += f", {100 * errors['median_3d_m']:.1f} cm from the reference"
        lines.append(f"{line} (medians, 3D)")
    return "\n".join(lines)


def _of_satellite(result: NetworkResult, index: int) -> dict[str, Any]:
    positions_m, dilutions = result.positions_m[index], result.dilutions[index]
    step_s = (result.times_ns[1] - result.times_ns[0]) / 1e9
    velocities_m_s = np.diff(positions_m, axis=0) / step_s
    known = dilutions[np.isfinite(dilutions)]
    return {
        "class": constellations.orbit_class(result.numbers[index], positions_m, velocities_m_s),
        "sigma_m": round(float(result.sigmas_m[index]), 5),
        "odop": round(float(known.mean()), 2) if len(known) else None,
        "ecom_m_s2": [float(f"{one:.5g}") for one in result.ecom_m_s2[index]],
    }


def _of_receiver(receiver: ReceiverResult) -> dict[str, Any]:
    found: dict[str, Any] = {
        "phases": receiver.phases,
        "arcs": receiver.arcs,
        "phase_rms_m": round(receiver.phase_rms_m, 5),
        "code_rms_m": round(receiver.code_rms_m, 3),
    }
    for name, values_m in (("position_m", receiver.marker_m), ("moved_m", receiver.moved_m)):
        if values_m is not None:
            found[name] = values_m.round(4).tolist()
    return found
