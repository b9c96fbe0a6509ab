"""Whole orbits of many satellites, linear in their first states and their forces' parameters."""

from functools import cache
from typing import Protocol

import numpy as np
from scipy.interpolate import make_interp_spline

from leonav_tools.models.gravitation import J2, Gravitation, gradients
from leonav_tools.models.shooting import FEWEST_NODES, shoot
from onboard.arrays import Floats
from onboard.gravity import FIELD_GM_M3_S2, FIELD_RADIUS_M
from onboard.models import schwarzschild_m_s2


class SurfaceForces(Protocol):
    """From times [time] and celestial states [satellite, time, 6]."""

    def sunlight(self, seconds: Floats, states: Floats) -> Floats:
        """[satellite, time, axis, column]: what is known, and the partials by the parameters."""

    def smooth(self, seconds: Floats, states: Floats) -> Floats:
        """[satellite, time, axis]: known accelerations that no shadow cuts off."""


_NODES = 13  # in a segment: an hour of a GNSS orbit
_SAMPLE_STEP_S = 20.0  # resolves the penumbra, which a GNSS satellite crosses in about a minute
_MOST_CORRECTIONS = 12


class Propagator:
    """Linearised about a path, which `correct` moves. States are celestial, from second 0.

    `values` are the parameters of the `surface` forces; `step_s` is the time between two nodes.
    """

    def __init__(
        self,
        gravitation: Gravitation,
        firsts: Floats,
        span_s: float,
        step_s: float,
        surface: SurfaceForces,
        values: Floats,
    ) -> None:
        self._gravitation, self._surface, self.values = gravitation, surface, values
        self._length_s = (_NODES - 1) * step_s
        segments = np.arange(span_s // self._length_s + 1, dtype=np.int64)
        steps = (_NODES - 1) * segments[:, None] + np.arange(_NODES)
        self._nodes_s = step_s * steps.astype(float)
        self._rotations = gravitation.earth.rotations(self._nodes_s.ravel())
        self._path = propagate_j2(firsts, np.array(step_s), int(steps.max()))[:, steps]
        self._linearise()

    def columns(self, seconds: Floats) -> Floats:
        """[satellite, time, position and velocity, column]: the state as it stands, and its
        partials by the first state and by the parameters."""
        segments = (seconds // self._length_s).astype(np.int64).clip(0, len(self._nodes_s) - 1)
        count = len(self._path)
        own = (len(self._nodes_s) * np.arange(count)[:, None] + segments).ravel()
        local = self._segments.states(own, np.tile(seconds - segments * self._length_s, count))
        return np.asarray((local @ self._chain[own]).reshape(count, len(seconds), 6, -1))

    def correct(self, changes: Floats) -> float:
        """Adds [satellite, first state and parameters]. Returns how far the path has moved."""
        columns = self.columns(self._nodes_s.ravel())
        path = columns[..., 0] + np.einsum("stik,sk->sti", columns[..., 1:], changes)
        old, self._path = self._path, path.reshape(self._path.shape)
        self.values = self.values + changes[:, 6:]
        self._linearise()
        return float(np.abs(self._path - old)[..., :3].max())

    def converge(self, within_m: float) -> None:
        """Relinearises until the path satisfies the equation of motion."""
        none = np.zeros((len(self.values), 6 + self.values.shape[1]))
        for _ in range(_MOST_CORRECTIONS):
            if self.correct(none) < within_m:
                return

    def _linearise(self) -> None:
        count, segments = self._path.shape[:2]
        states, seconds = self._path.reshape(-1, 6), np.tile(self._nodes_s.ravel(), count)
        rotations = np.tile(self._rotations, (count, 1, 1))
        forces = self._gravitation.accelerations(seconds, states[:, :3], rotations)
        forces += schwarzschild_m_s2(states[:, :3], states[:, 3:])
        known, partials = np.split(self._sample_sunlight(), [1], axis=-1)
        smooth = self._surface.smooth(self._nodes_s.ravel(), self._path.reshape(count, -1, 6))
        forces += known.reshape(-1, 3) + smooth.reshape(-1, 3)
        forces += np.einsum("slnip,sp->slni", partials, self.values).reshape(-1, 3)
        slopes = gradients(states[:, :3], rotations[:, 2])
        parts = states, forces, slopes, partials.reshape(len(states), 3, -1)
        self._segments = shoot(
            self._length_s, *(part.reshape(-1, _NODES, *part.shape[1:]) for part in parts)
        )
        ends = self._segments.states(
            np.arange(count * segments), np.full(count * segments, self._length_s)
        )
        ends = ends.reshape(count, segments, 6, -1)
        # Each segment's columns in terms of the whole arc's.
        chain = np.tile(np.eye(ends.shape[-1]), (count, segments, 1, 1))
        for segment in range(1, segments):
            chain[:, segment, 1:7] = ends[:, segment - 1] @ chain[:, segment - 1]
            chain[:, segment, 1:7, 0] -= self._path[:, segment, 0]
        self._chain = chain.reshape(count * segments, *chain.shape[2:])

    def _sample_sunlight(self) -> Floats:
        """A shadow's edge falls between the nodes. So sunlight is sampled finely, and the
        nodes get the least-squares spline through the samples, which keeps its integrals."""
        shares, to_samples, to_nodes = _sampling(round(self._length_s / _SAMPLE_STEP_S))
        count, segments = self._path.shape[:2]
        seconds = (self._nodes_s[:, :1] + self._length_s * shares).ravel()
        partials = self._surface.sunlight(seconds, (to_samples @ self._path).reshape(count, -1, 6))
        at_nodes = to_nodes @ partials.reshape(count, segments, len(shares), -1)
        return np.asarray(at_nodes.reshape(count, segments, _NODES, 3, -1))


@cache
def _sampling(fewest: int) -> tuple[Floats, Floats, Floats]:
    count = max(fewest, 2 * _NODES)
    shares = (np.arange(count) + 0.5) / count
    basis = make_interp_spline(np.linspace(0, 1, _NODES), np.eye(_NODES), FEWEST_NODES - 1)(shares)
    return shares, np.asarray(basis, float), np.linalg.pinv(basis).astype(float)


def propagate_j2(firsts: Floats, step_s: Floats, count: int) -> Floats:
    """[satellite, step, 6], roughly: fourth-order Runge-Kutta under the central term and J2."""

    def rates(states: Floats) -> Floats:
        radii_m = np.linalg.norm(states[:, :3], axis=1, keepdims=True)
        flattening = 1.5 * J2 * (FIELD_RADIUS_M / radii_m) ** 2
        shape = 1 + flattening * (np.array([1, 1, 3]) - 5 * (states[:, 2:3] / radii_m) ** 2)
        return np.hstack([states[:, 3:], -FIELD_GM_M3_S2 / radii_m**3 * shape * states[:, :3]])

    path, step_s = [firsts], np.reshape(step_s, (-1, 1))
    for _ in range(count):
        slopes = [rates(path[-1])]
        for share in (0.5, 0.5, 1.0):
            slopes.append(rates(path[-1] + share * step_s * slopes[-1]))
        path.append(path[-1] + step_s / 6 * (slopes[0] + 2 * slopes[1] + 2 * slopes[2] + slopes[3]))
    return np.stack(path, axis=1)
