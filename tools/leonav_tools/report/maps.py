"""A map of the world to draw on."""

from collections.abc import Sequence

import numpy as np

from leonav_tools.models.coasts import coasts_deg
from leonav_tools.report import plots
from leonav_tools.report.plots import Spec
from onboard.arrays import Floats

WORLD_DEG = np.array([-180.0, 180.0]), np.array([-90.0, 90.0])
HEAT = [[0, "#1b3a8c"], [0.4, "#1fa3b8"], [0.7, "#f2b330"], [1, "#d1261a"]]


def world_map(traces: Sequence[Spec], ranges_deg: Sequence[Floats] = WORLD_DEG) -> Spec:
    east_deg, north_deg = coasts_deg().T
    land = {
        "x": plots.numbers(east_deg),
        "y": plots.numbers(north_deg),
        "mode": "lines",
        "fill": "toself",
        "fillcolor": "#dfe6ec",
        "line": {"color": "#c3ced8", "width": 0.6},
        "hoverinfo": "skip",
    }
    axis = {"ticksuffix": "°", "dtick": 30, "zeroline": False, "constrain": "domain"}
    return plots.figure(
        [land, *traces],
        540,
        xaxis=axis | {"range": ranges_deg[0].tolist()},
        yaxis=axis | {"range": ranges_deg[1].tolist(), "scaleanchor": "x"},
        margin={"l": 44, "r": 8, "t": 16, "b": 28},
        plot_bgcolor="#f6f9fc",
    )
