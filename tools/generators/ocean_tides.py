"""Prints the built-in ocean tides, from FES2004 (LEGOS and CNES) as the IERS gives it.

PYTHONPATH=tools python -m generators.ocean_tides fes2004_Cnm-Snm.dat \
    > tools/leonav_tools/models/fes2004.txt
"""

import sys
from pathlib import Path

import numpy as np

from hil.formats.readers.ocean_tides import read_ocean_tides
from leonav_tools.models.tides import BUILT_IN_DEGREE, BUILT_IN_UNIT


def main() -> None:
    model = read_ocean_tides(Path(sys.argv[1]))
    print("# FES2004 (Lyard et al., 2006). Made by tools/generators/ocean_tides.py.")
    print("# A line is a wave's Doodson number and a degree. Then come C and S of the cosine,")
    print(f"# and C and S of the sine, each from order 0 up, in units of {BUILT_IN_UNIT:g}.")
    for (first, *others), amplitudes in zip(model.multipliers, model.amplitudes, strict=True):
        digits = f"{first}" + "".join(str(one + 5) for one in others)
        for degree in range(2, BUILT_IN_DEGREE + 1):
            values = np.rint(amplitudes[:, degree, :, : degree + 1] / BUILT_IN_UNIT).astype(int)
            if values.any():
                print(f"{digits[:3]}.{digits[3:]}", degree, *values.ravel())


if __name__ == "__main__":
    main()
