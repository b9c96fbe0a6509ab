"""The nominal constellations, and what is typical of each class of satellite."""

from dataclasses import dataclass

import numpy as np

from hil.simulator.orbits import states_from_elements
from hil.simulator.scenario import NetworkConstellation, Quality
from hil.simulator.space import World
from onboard.arrays import Floats
from onboard.satellites import satellite_number, system_letter

_GEOSYNCHRONOUS_M = 42_166e3


@dataclass(frozen=True)
class Band:
    """A signal, by its RINEX 3 and ANTEX names."""

    rinex: str
    antex: str
    frequency_hz: float
    weaker_db: float = 0.0  # than the system's first signal


# The second is the one that precise clocks combine with the first.
BANDS = {
    "G": (Band("1C", "G01", 1575.42e6), Band("2W", "G02", 1227.60e6, 5.0)),
    "E": (Band("1C", "E01", 1575.42e6), Band("5Q", "E05", 1176.45e6, -1.0)),
    "C": (Band("2I", "C02", 1561.098e6), Band("6I", "C06", 1268.52e6)),
}
# Of the first four slots of each plane. A satellite shares its channel with the one opposite to it.
_GLONASS_CHANNELS = (1, -4, 5, 6, -2, -7, 0, -1, 4, -3, 3, 2)


def glonass_channel(satellite: int) -> int:
    plane, place = divmod(satellite % 100 - 1, 8)
    return _GLONASS_CHANNELS[4 * plane + place % 4]


def bands_of(satellite: int) -> tuple[Band, Band]:
    if (letter := system_letter(satellite)) != "R":
        return BANDS[letter]
    first_hz = 1602e6 + 0.5625e6 * glonass_channel(satellite)
    return Band("1P", "R01", first_hz), Band("2P", "R02", first_hz * 7 / 9)


@dataclass(frozen=True)
class SatelliteBlock:
    """A class of satellite. Its errors are RMS in metres: radial, along, cross, and the clock."""

    constellation: NetworkConstellation
    antenna_m: tuple[float, float, float]
    clock_walks_m_sqrt_s: tuple[float, float]  # the range that its clocks are drawn from
    errors_m: dict[Quality, tuple[float, float, float, float]]
    is_geostationary: bool = False


# Clock noise is as CNES's products of 25 June 2020 and CODE's of 11 January 2024 show it. The
# broadcast orbit errors add up to what the former show: 1.4 m for GPS, 1.9 m for BeiDou and 16 m
# for its GEOs. Real-time errors are those of the IGS service in Wang and El-Mowafy's table 2.
_FINAL, _REAL_TIME = (0.012, 0.015, 0.012, 0.02), (0.035, 0.06, 0.03, 0.095)
GPS = SatelliteBlock(
    "gps",
    (0.2, 0.0, 1.2),
    (0.0003, 0.007),
    {"broadcast": (0.2, 1.3, 0.45, 0.5), "real-time": _REAL_TIME, "final": _FINAL},
)
GALILEO = SatelliteBlock(
    "galileo",
    (0.12, 0.0, 0.7),
    (0.0003, 0.0006),
    {"broadcast": (0.15, 0.3, 0.2, 0.2), "real-time": _REAL_TIME, "final": _FINAL},
)
GLONASS = SatelliteBlock(
    "glonass",
    (-0.545, 0.0, 2.3),
    (0.001, 0.005),
    {"broadcast": (0.4, 2.0, 0.8, 1.5), "real-time": _REAL_TIME, "final": _FINAL},
)
BEIDOU_3 = SatelliteBlock(
    "beidou-3",
    (-0.2, 0.0, 1.4),
    (0.0002, 0.0005),
    {
        "broadcast": (0.15, 0.5, 0.45, 0.5),
        "real-time": (0.06, 0.12, 0.08, 0.15),
        "final": (0.02, 0.03, 0.025, 0.03),
    },
)
BEIDOU_2 = SatelliteBlock(
    "beidou-2",
    (0.55, 0.0, 2.5),
    (0.0006, 0.0025),
    {
        "broadcast": (0.6, 1.5, 1.0, 0.9),
        "real-time": (0.15, 0.3, 0.2, 0.2),
        "final": (0.05, 0.1, 0.07, 0.05),
    },
)
_GEO_ERRORS_M: dict[Quality, tuple[float, float, float, float]] = {
    "broadcast": (1.0, 15.0, 4.0, 1.0),
    "real-time": (0.3, 4.0, 1.0, 0.3),
    "final": (0.1, 2.0, 0.3, 0.1),
}
BEIDOU_2_GEO = SatelliteBlock("beidou-2", (0.6, 0.0, 1.1), (0.0006, 0.0025), _GEO_ERRORS_M, True)
BEIDOU_3_GEO = SatelliteBlock("beidou-3", (0.0, 0.0, 1.5), (0.0002, 0.0005), _GEO_ERRORS_M, True)


def block_of(satellite: int) -> SatelliteBlock | None:
    system, prn = divmod(satellite, 100)
    if system != 2:
        return {0: GPS, 1: GALILEO, 3: GLONASS}.get(system)
    if prn <= 18:
        return BEIDOU_2_GEO if prn <= 5 else BEIDOU_2
    return BEIDOU_3_GEO if prn >= 59 else BEIDOU_3


# Right ascension of the node, and each satellite's angle from it, as on 11 January 2024.
_GPS_PLANES = {
    5: {6: 1, 1: 89, 2: 109, 21: 121, 18: 229, 11: 331},
    65: {3: 37, 10: 136, 23: 169, 5: 248, 20: 285},
    125: {32: 76, 15: 177, 13: 196, 9: 300, 4: 332},
    185: {28: 9, 24: 113, 30: 204, 7: 232, 31: 344},
    245: {25: 9, 12: 36, 22: 125, 14: 146, 16: 262, 26: 291},
    305: {19: 59, 17: 85, 8: 175, 29: 303},
}
_GALILEO_PLANES = (
    (15, 34, 36, 11, 12, 33, 26, 13),
    (9, 4, 19, 1, 7, 8, 3, 5),
    (21, 27, 30, 2, 25, 24, 31, 10),
)
_BEIDOU_3_PRNS = (*range(19, 31), *range(32, 38), *range(41, 47))
_BEIDOU_2_MEOS = {11: (334, 314), 12: (334, 1), 14: (92, 195)}
# Right ascension of the node, and the longitude about which the track swings.
_IGSOS = {
    6: (171, 118),
    7: (283, 118),
    8: (48, 118),
    9: (173, 95),
    10: (282, 95),
    13: (47, 95),
    38: (47, 118),
    39: (166, 118),
    40: (290, 118),
}
_GEO_LONGITUDES = {1: 140, 2: 80, 3: 110.5, 4: 160, 5: 58.75, 59: 140, 60: 80, 61: 110.5}


def nominal_states(world: World) -> dict[int, Floats]:
    """Every satellite's position and velocity at the start, by its number. No seed moves them."""
    equinox_deg = np.degrees(world.equinox_rad)
    # Semi-major axis, eccentricity, inclination, right ascension and angle from the node.
    slots: dict[str, tuple[float, float, float, float, float]] = {}
    for node, plane in _GPS_PLANES.items():
        slots |= {f"G{prn}": (26_560e3, 0.01, 55, node, angle) for prn, angle in plane.items()}
    for letter, prns, axis_m, eccentricity, tilt, first_node in (
        ("E", sum(_GALILEO_PLANES, ()), 29_600e3, 0.0003, 56, 5),
        ("C", _BEIDOU_3_PRNS, 27_906e3, 0.0005, 55, 92),
    ):
        for index, prn in enumerate(prns):  # Walker 24/3/1
            node, angle = first_node + 120 * (index // 8), 45 * (index % 8) + 15 * (index // 8)
            slots[f"{letter}{prn}"] = axis_m, eccentricity, tilt, node, angle
    for prn, (node, angle) in _BEIDOU_2_MEOS.items():
        slots[f"C{prn}"] = 27_906e3, 0.002, 55, node, angle
    for prn, (node, longitude) in _IGSOS.items():
        slots[f"C{prn}"] = _GEOSYNCHRONOUS_M, 0.005, 55, node, longitude - node - equinox_deg
    for prn, centre in _GEO_LONGITUDES.items():
        node = 70 * prn
        slots[f"C{prn}"] = _GEOSYNCHRONOUS_M, 0.0005, 1.5, node, centre - node - equinox_deg
    for index in range(24):  # GLONASS's slots follow each other backwards
        node, angle = 100 + 120 * (index // 8), 15 * (index // 8) - 45 * (index % 8)
        slots[f"R{index + 1}"] = 25_508e3, 0.001, 64.8, node, angle

    axes_m, eccentricities, *angles_deg = np.array(list(slots.values())).T
    tilts, nodes, latitudes = np.radians(angles_deg)
    perigees = 2.4 * np.arange(len(slots))  # the golden angle spreads them evenly
    states = states_from_elements(
        axes_m, eccentricities, tilts, nodes + world.equinox_rad, perigees, latitudes
    )
    return dict(zip(map(satellite_number, slots), states, strict=True))
