"""A network's last fit, as orbits and clocks with their measures of quality."""

from dataclasses import dataclass

import numpy as np

from hil.errors import InputError, warn
from leonav_tools.estimation.equations import Fit
from leonav_tools.models.earth import Earth
from leonav_tools.network.adjustment import Adjustment, NetworkFit
from leonav_tools.network.ambiguities import FixedShare
from leonav_tools.network.clocks import on_gps_time
from leonav_tools.network.leos import Leo
from leonav_tools.network.receivers import Receiver
from leonav_tools.network.rows import Rows
from leonav_tools.network.solar_radiation import ECOM_TERMS
from leonav_tools.network.space_segment import SpaceSegment
from leonav_tools.network.stations import Station
from onboard.arrays import Floats, Integers, rms
from onboard.satellites import satellite_name
from onboard.vectors import matvec

_LARGEST_ORBIT_SIGMA_M = 10.0  # a satellite that is known less well is left out
_LARGEST_PHASE_RMS_M = 0.1  # ten times the phases' sigma: the fit has failed
_FEWEST_FOR_A_DILUTION = 4
_LEO_OUTPUT_STEP_S = 30.0


@dataclass(frozen=True, eq=False)
class ReceiverResult:
    name: str
    phases: int
    arcs: int
    phase_rms_m: float
    code_rms_m: float
    marker_m: Floats | None = None  # a station's
    moved_m: Floats | None = None  # from where SINEX has it
    orbit: tuple[Integers, Floats] | None = None  # an orbiter's times and Earth-fixed states


@dataclass(frozen=True, eq=False)
class NetworkResult:
    """Arrays are [satellite] or [satellite, epoch]."""

    numbers: Integers
    times_ns: Integers
    positions_m: Floats  # Earth-fixed centres of mass
    clocks_m: Floats  # NaN where no receiver has the satellite
    sigmas_m: Floats  # formal, as 3D RMS
    ecom_m_s2: Floats
    dilutions: Floats  # the ODOP; NaN with fewer than four receivers
    receivers: list[ReceiverResult]
    # Less the table's: the pole's x and y in mid-arc, and the daily changes of x, y and UT1.
    rotation_rad: Floats
    ambiguities: tuple[FixedShare, ...] = ()  # of the stations, for each system that can be fixed

    @property
    def phase_rms_m(self) -> float:
        squares_m2 = [one.phase_rms_m**2 for one in self.receivers]
        return float(np.average(squares_m2, weights=[one.phases for one in self.receivers]) ** 0.5)


def make_result(
    adjustment: Adjustment,
    fit: NetworkFit,
    space: SpaceSegment,
    earth: Earth,
    ambiguities: tuple[FixedShare, ...],
) -> NetworkResult:
    gnss, partials, counts = adjustment.gnss, space.partials, adjustment.count_receivers()
    parameters = adjustment.parameters
    changes = fit.shared[parameters.orbits]
    rotations_rad = parameters.rotation_partials @ fit.shared[parameters.rotation]
    positions_m = gnss.positions_m + matvec(partials, changes[:, None])
    positions_m -= np.cross(rotations_rad, positions_m)
    roots = fit.coarse.roots(fit.coarse.of_shared(parameters.orbits.ravel()))
    roots = roots.reshape(*changes.shape, -1)
    variances_m2 = ((partials @ (roots @ roots.mT)[:, None]) * partials).sum(axis=(2, 3))
    sigmas_m = np.sqrt(variances_m2.mean(axis=1).clip(0))
    kept = sigmas_m < _LARGEST_ORBIT_SIGMA_M
    if not kept.any():
        raise InputError(
            f"there is too little data: no orbit is known to {_LARGEST_ORBIT_SIGMA_M:g} m"
        )
    if names := ", ".join(map(satellite_name, gnss.numbers[~kept & counts.any(axis=1)])):
        warn(f"left out, since too few stations see them at once: {names}")
    clocks_m = gnss.clocks_m + fit.shared[parameters.clocks]
    parts = zip(adjustment.receivers, adjustment.rows, fit.receivers, strict=True)
    result = NetworkResult(
        gnss.numbers[kept],
        earth.times_ns(gnss.seconds),
        positions_m[kept],
        on_gps_time(clocks_m, counts > 0, space.first_clocks_m)[kept],
        sigmas_m[kept],
        (space.propagator.values + changes[:, 6:])[kept, :ECOM_TERMS],
        _dilutions(adjustment, counts)[kept],
        [_of_receiver(*part, gnss.seconds, earth, rotations_rad) for part in parts],
        fit.shared[parameters.rotation],
        ambiguities,
    )
    if result.phase_rms_m > _LARGEST_PHASE_RMS_M:
        raise InputError(
            f"no convergence: the phases are {result.phase_rms_m:.2f} m off the fit; check the "
            "stations' positions, and that all of them stand still"
        )
    return result


def _dilutions(adjustment: Adjustment, counts: Integers) -> Floats:
    """The BeiDou paper's equation 5, from the phases that were used."""
    normals = np.tile(1e-12 * np.eye(3), (*counts.shape, 1, 1))
    for rows in adjustment.rows:
        cells = rows.tracks.which[rows.phases], rows.tracks.epochs[rows.phases]
        directions = rows.directions[rows.phases]
        normals[cells] += directions[:, :, None] * directions[:, None]
    traces = np.trace(np.linalg.inv(normals), axis1=2, axis2=3)
    return np.where(counts >= _FEWEST_FOR_A_DILUTION, np.sqrt(np.abs(traces)), np.nan)


def _of_receiver(
    receiver: Receiver, rows: Rows, fit: Fit, epochs_s: Floats, earth: Earth, rotations_rad: Floats
) -> ReceiverResult:
    sizes_m = rms(fit.residuals[rows.phase_rows]), rms(fit.residuals[rows.code_rows])
    facts = receiver.tracks.name, len(rows.phases), int((~rows.continues).sum()), *sizes_m
    if isinstance(receiver, Station):
        receiver.move_antenna(fit)
        moved_m = receiver.marker_m - receiver.given_m if receiver.is_held else None
        return ReceiverResult(*facts, receiver.marker_m, moved_m)
    assert isinstance(receiver, Leo)
    seconds = np.arange(0, epochs_s[-1] + 1, _LEO_OUTPUT_STEP_S)
    seconds = seconds[receiver.orbit.dynamics.covers(seconds)]
    states = receiver.orbit.dynamics.states(fit, seconds)
    rotations_rad = np.transpose([np.interp(seconds, epochs_s, axis) for axis in rotations_rad.T])
    states[:, :3] -= np.cross(rotations_rad, states[:, :3])
    return ReceiverResult(*facts, orbit=(earth.times_ns(seconds), states))
