"""The physics behind the simulated flight, in an inertial frame. None of it is the filter's."""

import erfa
import numpy as np

from onboard import BroadcastEphemerides, GpsTime
from onboard.ephemerides.broadcast import EPHEMERIS

LIGHT = 299_792_458.0
GM = 3.986004418e14
EARTH_RATE = 7.2921151467e-5
EARTH_RADIUS = 6_378_137.0
START = GpsTime.from_iso("2021-03-03T06:00:00")
# First number, radius, inclination and the GM of its interface document.
SYSTEMS = {
    "G": (1, 26_560e3, 55.0, 3.986005e14),
    "E": (101, 29_600e3, 56.0, GM),
    "C": (219, 27_906e3, 55.0, GM),
}


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def dots(first, second):
    return (first * second).sum(axis=-1)


def earth_fixed(vectors, seconds):
    """The two frames coincide at the start."""
    cosine, sine = np.cos(EARTH_RATE * seconds), np.sin(EARTH_RATE * seconds)
    return vectors @ np.array([[cosine, -sine, 0], [sine, cosine, 0], [0, 0, 1]])


def sun(start):
    days = 2_444_244.5, (start.nanoseconds / 1e9 - 18) / 86_400
    return erfa.c2t00b(*days, *days, 0, 0) @ -erfa.epv00(*days)[0]["p"] * erfa.DAU


def fall(state, seconds):
    """Position and velocity under gravity with J2."""

    def rate(state):
        radius = np.linalg.norm(state[:3])
        oblate = 1.5 * 1.08263e-3 * (EARTH_RADIUS / radius) ** 2
        factors = 1 + oblate * (np.array([1, 1, 3]) - 5 * (state[2] / radius) ** 2)
        return np.concatenate([state[3:], -GM / radius**3 * factors * state[:3]])

    steps = int(abs(seconds) // 10) + 1
    for step in [seconds / steps] * steps:
        first = rate(state)
        second = rate(state + step / 2 * first)
        third = rate(state + step / 2 * second)
        state = state + step / 6 * (first + 2 * second + 2 * third + rate(state + step * third))
    return state


class Constellation:
    """24 satellites a system, on ellipses that their broadcast ephemerides describe exactly."""

    def __init__(self, systems, start=START):
        self.start = start
        place = np.tile(np.arange(24), len(systems))
        first, self.axis, tilt, gm = np.repeat([SYSTEMS[one] for one in systems], 24, axis=0).T
        self.numbers = (first + place).astype(int)
        self.tilt, self.motion = np.radians(tilt), np.sqrt(gm / self.axis**3)
        self.node = np.radians(60.0 * (place // 4) + first)
        self.anomaly = np.radians(90.0 * (place % 4) + 37.0 * (place // 4) + first)
        self.eccentricity = 0.002 + 0.0005 * place
        self.clock_s, self.drift = 1e-5 * (place - 12), 1e-12 * (place - 7)
        self.delay_s = 1e-9 * (place % 9 - 4)
        self.wavelengths = LIGHT / np.where(self.numbers > 200, 1561.098e6, 1575.42e6)

    def at(self, seconds):
        """Inertial positions, and clocks in metres with the relativistic term."""
        mean = anomaly = self.anomaly + self.motion * seconds
        for _ in range(7):
            anomaly = mean + self.eccentricity * np.sin(anomaly)
        x = self.axis * (np.cos(anomaly) - self.eccentricity)
        y = self.axis * np.sqrt(1 - self.eccentricity**2) * np.sin(anomaly)
        flat = (x + 1j * y * np.cos(self.tilt)) * np.exp(1j * self.node)
        relativity = -4.442807633e-10 * self.eccentricity * np.sqrt(self.axis) * np.sin(anomaly)
        clocks = LIGHT * (self.clock_s + self.drift * seconds + relativity)
        return np.column_stack([flat.real, flat.imag, y * np.sin(self.tilt)]), clocks

    def records(self, after_s=0.0):
        toe = self.start + after_s
        beidou = self.numbers > 200
        records = np.zeros(len(self.numbers), EPHEMERIS)
        records["satellite"], records["healthy"] = self.numbers, 1
        records["orbit_time"] = records["clock_time"] = (toe.week, toe.seconds)
        records["transmit_time"] = (toe.week, toe.seconds)
        records["sqrt_semi_major_axis"] = np.sqrt(self.axis)
        records["eccentricity"], records["inclination_rad"] = self.eccentricity, self.tilt
        records["mean_anomaly_rad"] = self.anomaly + self.motion * after_s
        own_rate = np.where(beidou, 7.292115e-5, EARTH_RATE)
        into_week_s = (toe.seconds - 14 * beidou) % 604_800
        records["node_rad"] = self.node - EARTH_RATE * after_s + own_rate * into_week_s
        records["node_rate_rad_s"] = own_rate - EARTH_RATE
        records["clock_bias_s"] = self.clock_s + self.drift * after_s
        records["clock_drift_s_s"] = self.drift
        records["group_delay_s"] = records["precise_group_delay_s"] = self.delay_s
        records["accuracy_m"] = 2.0
        return records

    def broadcast(self):
        return BroadcastEphemerides(self.records())


def wind_up_cycles(satellites, sun_m, directions, antenna_x, antenna_y):
    """The phase of a right-hand circular field at a crossed dipole, modulo one cycle."""
    down = unit(-satellites)
    panel = unit(np.cross(down, sun_m - satellites))
    field = np.cross(panel, down) - 1j * panel
    field -= dots(field, directions)[:, None] * directions
    return -np.angle(field @ (antenna_x - 1j * antenna_y)) / (2 * np.pi)
