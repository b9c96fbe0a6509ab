"""The filter's algebra done again by filterpy, on a plain covariance matrix.

It takes the core's transition and linearised measurements, and keeps its own state from the first
epoch on. So it checks the core's factored algebra, and is the place to try another estimator.
Screening, the models, the velocity and the protection levels stay the core's.
"""

from typing import Any

import numpy as np
from filterpy.kalman import predict, update

from firmware_bridge import dtype_of, ffi, lib
from onboard.arrays import Floats, Records
from onboard.frames import orbital_axes

_POSITION = slice(0, 3)
_ORBIT = slice(0, lib.LEONAV_ORBIT_STATES)


class FilterpyAlgebra:
    def __init__(self) -> None:
        self.state: Floats = np.zeros(0)
        self.covariance: Floats = np.zeros((0, 0))

    def follow(self, core: Any, solution: Any) -> None:
        """Takes the step that the core just took, and puts its own estimate into `solution`."""
        if core.is_coupled:
            self._couple(core.coupling)
        self._predict(_view(core.transition, "leonav_transition", core.transition_count))
        rows = _view(core.rows, "leonav_row", core.row_count)
        if len(rows):
            self._update(rows)
        if solution["status"] == lib.LEONAV_STATUS_NONE:
            return
        # Both estimates are corrections to the same linearisation point.
        change = self.state - np.frombuffer(ffi.buffer(core.estimate.x), count=len(self.state))
        solution["position_m"] += change[_POSITION]
        if solution["satellites"]:
            first_clock = (_ORBIT if core.config.mode == lib.LEONAV_DYNAMIC else _POSITION).stop
            solution["clock_m"] += change[first_clock + core.clock_system]
        solution["sigma_m"] = np.sqrt(self.covariance.diagonal()[_POSITION])
        if solution["has_velocity"]:
            # On the ground the core's axes are up, east and north, however the receiver moves.
            velocity_m_s = solution["velocity_m_s"] * (not core.on_ground)
            axes = orbital_axes(solution["position_m"], velocity_m_s)
            turned = axes @ self.covariance[_POSITION, _POSITION] @ axes.T
            solution["orbital_sigma_m"] = np.sqrt(turned.diagonal())

    def _couple(self, coupling: Any) -> None:
        found = _view(ffi.addressof(coupling), "leonav_coupling", 1)[0]
        size = len(self.state)
        transition, noise, shift = np.eye(size), np.zeros((size, size)), np.zeros(size)
        transition[_ORBIT, _ORBIT], noise[_ORBIT, _ORBIT] = found["matrix"], found["noise"]
        shift[_ORBIT] = found["shift"]
        self._carry(transition, noise, shift)

    def _predict(self, steps: Records) -> None:
        carried = np.flatnonzero(steps["source"] >= 0)
        transition = np.zeros((len(steps), len(self.state)))
        transition[carried, steps["source"][carried]] = steps["scale"][carried]
        noise = np.diag(steps["variance"]) + np.outer(steps["shared_sigma"], steps["shared_sigma"])
        self._carry(transition, noise, steps["shift"])

    def _carry(self, transition: Floats, noise: Floats, shift: Floats) -> None:
        self.state, self.covariance = predict(
            self.state, self.covariance, F=transition, Q=noise, u=shift, B=1.0
        )

    def _update(self, rows: Records) -> None:
        design = np.zeros((len(rows), len(self.state)))
        row, term = np.nonzero(np.arange(lib.LEONAV_ROW_TERMS) < rows["terms"][:, None])
        design[row, rows["state"][row, term]] = rows["weight"][row, term]
        # One row at a time: filterpy inverts the innovations' covariance, and with white-noise
        # positions that of all rows together is too ill-conditioned.
        for weights, value, variance in zip(design, rows["value"], rows["variance"], strict=True):
            self._measure(weights, value, variance)
        self.covariance = (self.covariance + self.covariance.T) / 2

    def _measure(self, weights: Floats, value: float, variance: float) -> None:
        self.state, self.covariance = update(
            self.state, self.covariance, value, R=np.array([[variance]]), H=weights[None]
        )


def _view(array: Any, struct: str, count: int) -> Records:
    return np.frombuffer(ffi.buffer(array), dtype_of(struct), count)
