"""The world's coasts, for maps and for placing simulated stations."""

from importlib.resources import files

import numpy as np

from onboard.arrays import Floats


def coasts_deg() -> Floats:
    """Rows of east and north, with NaN between two outlines."""
    lines = (files(__package__) / "coastlines.txt").read_text("utf-8").splitlines()
    cells = " nan nan ".join(line for line in lines if not line.startswith("#")).split()
    return np.asarray(np.array(cells, float).reshape(-1, 2) / 10)
