"""A constellation's errors as plain data and as text."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from leonav_tools.analysis.comparison import AXES
from leonav_tools.analysis.constellations import ConstellationComparison, Errors
from onboard.gps_time import describe, describe_span


def facts(comparison: ConstellationComparison) -> dict[str, Any]:
    def rms(errors: Errors) -> dict[str, dict[str, float]]:
        rounded_m = (round(one, 6) for one in errors.rms_m)
        return {"rms_m": dict(zip((*AXES, "3d"), rounded_m, strict=True))}

    found: dict[str, Any] = {
        "first": describe(comparison.first_ns),
        "last": describe(comparison.last_ns),
        "satellites": {
            one.name: {"class": one.orbit_class, "epochs": one.count, **rms(one)}
            for one in comparison.satellites
        },
        "classes": {
            one.name: {"satellites": one.count, "median_3d_m": one.median_3d_m, **rms(one)}
            for one in comparison.classes
        },
        "helmert": None,
    }
    if comparison.helmert is not None:
        values = comparison.helmert.tolist()
        found["helmert"] = {"shift_m": values[:3], "turn_rad": values[3:6], "scale": values[6]}
    return found


def as_table(comparison: ConstellationComparison) -> str:
    def row(title: str, count: object, values: Sequence[object]) -> str:
        cells = (f"{one:.3f}" if isinstance(one, float) else one for one in values)
        return f"{title:<18}{count!s:>10}" + "".join(f" {cell!s:>9}" for cell in cells)

    titles = "radial", "along", "cross", "3D"
    lines = [
        f"RMS in metres, {describe_span(comparison.first_ns, comparison.last_ns)}",
        row("", "epochs", titles),
        *(
            row(f"{one.name} {one.orbit_class.split()[-1]}", one.count, one.rms_m)
            for one in comparison.satellites
        ),
        row("means", "satellites", (*titles, "median 3D")),
        *(row(one.name, one.count, (*one.rms_m, one.median_3d_m)) for one in comparison.classes),
    ]
    if (helmert := comparison.helmert) is not None:
        shifts, turns = (
            " / ".join(f"{one:.2f}" for one in part)
            for part in (1e3 * helmert[:3], 3.6e6 * np.degrees(helmert[3:6]))
        )
        lines.append(
            f"taken out: a shift of {shifts} mm, a turn of {turns} mas, "
            f"and a scale of {1e9 * helmert[6]:.2f} ppb"
        )
    return "\n".join(lines)
