"""How the weight of the ocean's tides moves a station: IERS Conventions 2010, section 7.1.2.

A BLQ file gives eleven waves. As in the Conventions' HARDISP, the lesser waves take the admittance
that is interpolated between those, which also gives the modulation by the Moon's node.
"""

import numpy as np

from hil.formats.readers.ocean_tides import doodson_multipliers
from onboard.arrays import Floats

# Cartwright and Edden's amplitudes of the potential, in metres, as HARDISP has them. The first
# eleven are a BLQ file's, in its order.
_AMPLITUDES_M = {
    "255.555": 0.632208, "273.555": 0.294107, "245.655": 0.121046, "275.555": 0.079915,
    "165.555": 0.368645, "145.555": -0.262232, "163.555": -0.121995, "135.655": -0.050208,
    "75.555": -0.066607, "65.455": -0.035184, "57.555": -0.030988,
    "275.565": 0.023818, "255.545": -0.023589, "247.455": 0.022994, "237.555": 0.019333,
    "265.455": -0.017871, "272.556": 0.017192, "235.755": 0.016018, "227.655": 0.004671,
    "263.655": -0.004662, "245.645": -0.004519, "285.455": 0.004470, "265.655": 0.004467,
    "165.565": 0.050031, "145.545": -0.049470, "175.455": 0.020620, "155.655": 0.020613,
    "185.555": 0.011279, "137.455": -0.009530, "135.645": -0.009469, "127.555": -0.008012,
    "155.455": 0.007414, "165.545": -0.007300, "185.565": 0.007227, "162.556": -0.007131,
    "125.755": -0.006644, "75.565": -0.027616, "85.455": -0.012753, "55.565": 0.027929,
}  # fmt: skip
_RATES_DEG_H = (14.4920521, 0.5490165, 0.0410686, 0.0046418, 0.0022064, 0.0000020)  # Doodson's six
_SPECIES_PHASORS = np.array([-1, 1j, 1])  # of the long, the daily and the half-daily waves


def loading_m(table: Floats, arguments: Floats) -> Floats:
    """[time, up, east and north], from a station's BLQ table and Doodson's arguments."""
    multipliers = np.array([doodson_multipliers(number) for number in _AMPLITUDES_M])
    amplitudes_m, species = np.array([*_AMPLITUDES_M.values()]), multipliers[:, 0]
    rates, count = multipliers @ _RATES_DEG_H, table.shape[-1]
    given = table[0] * np.exp(-1j * np.radians(table[1])) / np.abs(amplitudes_m[:count])
    admittances = np.zeros((3, len(rates)), complex)
    for one in range(3):
        known = np.flatnonzero(species[:count] == one)
        known, own = known[np.argsort(rates[known])], species == one
        admittances[:, own] = [np.interp(rates[own], rates[known], row[known]) for row in given]
    waves = amplitudes_m * _SPECIES_PHASORS[species] * np.exp(1j * arguments @ multipliers.T)
    return np.asarray((waves @ admittances.T).real * [1, -1, -1])
