"""Precise orbits, clocks, code biases and antennas, joined into satellite states."""

from collections.abc import Iterable

import numpy as np

from onboard.arrays import Flags, Floats, Integers, Records
from onboard.ephemerides.antennas import Antennas
from onboard.ephemerides.biases import CodeBias, CodeBiases
from onboard.ephemerides.broadcast import BroadcastEphemerides
from onboard.ephemerides.clocks import Clocks
from onboard.ephemerides.nodes import Nodes
from onboard.ephemerides.orbits import interpolate_orbits
from onboard.ephemerides.precise_biases import fill_precise_biases
from onboard.ephemerides.provider import NO_SOURCE, PRECISE, SATELLITE_STATE, served_rows
from onboard.satellites import FIRST_UNUSED_SATELLITE


class PreciseEphemerides:
    """Satellite states from tabulated orbits (metres, centre of mass) and clocks (metres).

    `broadcast` supplies group delays where `biases` has none, the Klobuchar terms, and whole
    constellations at times when the precise products lack them. It never fills in for a single
    satellite, because the two kinds of clock do not share a time scale.
    """

    def __init__(
        self,
        orbits: Nodes,
        clocks: Nodes,
        biases: Iterable[CodeBias] = (),
        antennas: Antennas | None = None,
        broadcast: BroadcastEphemerides | None = None,
    ) -> None:
        self._orbits = orbits.where(orbits.satellites < FIRST_UNUSED_SATELLITE)
        self._clocks = Clocks(clocks.where(clocks.satellites < FIRST_UNUSED_SATELLITE))
        self._biases = CodeBiases(biases)
        self._antennas = antennas or Antennas(())
        self._broadcast = broadcast

    @property
    def satellites(self) -> set[int]:
        return set(np.unique(self._orbits.satellites).tolist())

    def klobuchar(self, times_ns: Integers) -> Floats:
        return (self._broadcast or BroadcastEphemerides()).klobuchar(times_ns)

    def states(self, observations: Records, times_ns: Integers) -> Records:
        satellites = observations["satellite"].astype(np.int64)
        states = np.zeros(len(satellites), SATELLITE_STATE)
        positions, velocities = interpolate_orbits(self._orbits, satellites, times_ns)
        states["position_m"], states["velocity_m_s"] = positions, velocities
        found = self._clocks.fill(states, satellites, times_ns) & np.isfinite(positions[:, 0])
        states["source"] = np.where(found, PRECISE, NO_SOURCE)
        for nodes in (self._orbits, self._clocks.nodes):
            predicted, sigmas_m = nodes.quality(satellites, times_ns)
            states["is_predicted"] |= predicted
            states["accuracy_m"] = np.hypot(states["accuracy_m"], sigmas_m)

        for satellite, rows in served_rows(states, satellites):
            self._antennas.fill(states, rows, satellite, times_ns[rows])
        fill_precise_biases(states, observations, times_ns, self._biases, self._broadcast)

        if self._broadcast is not None:
            rows = np.flatnonzero(_lacks_constellation(satellites, times_ns, found))
            states[rows] = self._broadcast.states(observations.take(rows), times_ns[rows])
        return states


def _lacks_constellation(satellites: Integers, times_ns: Integers, found: Flags) -> Flags:
    """Rows at whose time no observed satellite of the same constellation was found."""
    groups = np.unique(times_ns // 1000 * 16 + satellites // 100, return_inverse=True)[1]
    return np.asarray(np.bincount(groups, found)[groups] == 0)
