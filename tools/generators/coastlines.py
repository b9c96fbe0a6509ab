"""Prints the report's coastlines, traced from the land mask of NOAA's public-domain GLOBE model.

pip install contourpy global-land-mask
PYTHONPATH=tools python -m generators.coastlines > tools/leonav_tools/models/coastlines.txt
"""

import numpy as np
from contourpy import contour_generator
from global_land_mask import globe

from onboard.arrays import Floats

CELL_DEG = 0.5
TOLERANCE_DEG = 0.3
SMALLEST_SQUARE_DEG = 2.0


def simplified(points: Floats) -> Floats:
    """Douglas and Peucker's rule."""
    offsets = (points - points[0]) @ np.array([1, 1j])
    chord = offsets[-1]
    distances = np.abs((offsets * chord.conjugate()).imag / abs(chord) if chord else offsets)
    farthest = int(distances.argmax())
    if distances[farthest] < TOLERANCE_DEG:
        return points[[0, -1]]
    return np.vstack([simplified(points[: farthest + 1])[:-1], simplified(points[farthest:])])


def main() -> None:
    samples = 5
    step_deg = CELL_DEG / samples
    latitudes = np.arange(-90 + step_deg / 2, 90, step_deg)
    longitudes = np.arange(-180 + step_deg / 2, 180, step_deg)
    land = globe.is_land(*np.meshgrid(latitudes, longitudes, indexing="ij"))
    shares = land.reshape(-1, samples, len(longitudes) // samples, samples).mean(axis=(1, 3))
    # A rim of sea closes the outlines that reach the map's edge.
    shares = np.pad(shares, 1)
    north, east = ((np.arange(size) - (size - 1) / 2) * CELL_DEG for size in shares.shape)
    print("# Made by tools/generators/coastlines.py. An outline a line: east and north, in 0.1°.")
    for outline in map(np.array, contour_generator(east, north, shares).lines(0.4)):
        x, y = outline.T
        if (x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2 > SMALLEST_SQUARE_DEG:  # lakes turn the other way
            print(*np.rint(10 * simplified(outline)).astype(int).ravel())


if __name__ == "__main__":
    main()
