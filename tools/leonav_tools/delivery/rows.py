"""The rows that the writers take, from plain arrays and in other frames."""

from typing import TYPE_CHECKING

import numpy as np

from hil.formats.readers.orbit_table import FIXED_SIGMAS, ORBITAL_SIGMAS, sigma_columns
from hil.formats.readers.reference_frames import turned_covariances
from onboard import SolutionBlock, Status
from onboard.arrays import Floats, Integers, Records
from onboard.gps_time import to_records
from onboard.solution import SOLUTION, STATUSES
from onboard.vectors import matvec

if TYPE_CHECKING:
    from hil.formats.readers.orbit import Orbit

_FIELDS = {
    **{name: (name,) for name in ("status", "clock_m", "satellites", "pdop", "alert")},
    "sigma_m": FIXED_SIGMAS,
    "orbital_sigma_m": ORBITAL_SIGMAS,
    "protection_m": ("pl_radial_m", "pl_along_m", "pl_cross_m"),
}
CARRIED_COLUMNS = tuple(column for columns in _FIELDS.values() for column in columns)
_MOST_SATELLITES = 1000


def solutions_of(
    times_ns: Integers,
    states: Floats,
    covariances: Floats | None = None,
    status: Status = Status.PROPAGATED,
) -> SolutionBlock:
    """From GPS times, Earth-fixed states [row, 6] and covariances [row, 6, 6]. NaN is unknown."""
    records = np.zeros(len(times_ns), SOLUTION)
    solved = np.isfinite(states[:, :3]).all(axis=1)
    moving = np.isfinite(states).all(axis=1)
    records["time"], records["has_velocity"] = to_records(times_ns), moving
    records["status"] = STATUSES.index(status) * solved
    records["position_m"][solved] = states[solved, :3]
    records["velocity_m_s"][moving] = states[moving, 3:]
    for name in ("clock_m", "protection_m", "sigma_m", "orbital_sigma_m"):
        records[name] = np.nan
    if covariances is not None:
        set_covariances(records, covariances)
        sigmas_m = sigma_columns(states, covariances)
        records["orbital_sigma_m"] = np.column_stack([sigmas_m[name] for name in ORBITAL_SIGMAS])
    return SolutionBlock(records)


def states_of(records: Records) -> Floats:
    return np.hstack([records["position_m"], records["velocity_m_s"]])


def set_covariances(records: Records, covariances: Floats) -> None:
    """With the sigmas along x, y and z."""
    records["covariance"] = covariances.reshape(-1, 36)
    records["sigma_m"] = np.sqrt(np.einsum("nii->ni", covariances[:, :3, :3]).clip(0))


def turned(block: SolutionBlock, matrices: Floats) -> SolutionBlock:
    """In the frame to which the six by six `matrices` lead.

    A row that has sigmas and no covariance loses those along x, y and z, which cannot be turned.
    """
    records = block.records.copy()
    states = matvec(matrices, states_of(records))
    records["position_m"] = states[:, :3]
    records["velocity_m_s"] = states[:, 3:] * records["has_velocity"][:, None]
    covariances = np.where(block.covariances[:, :1, :1] > 0, block.covariances, np.nan)
    set_covariances(records, turned_covariances(matrices, covariances))
    return SolutionBlock(records)


def solutions_of_orbit(orbit: "Orbit") -> SolutionBlock:
    """With those of `CARRIED_COLUMNS` that the orbit was read with."""
    states = np.hstack([orbit.positions_m, orbit.velocities_m_s])
    block = solutions_of(orbit.times_ns, states, orbit.covariances)
    for name, columns in _FIELDS.items():
        if set(columns) <= orbit.columns.keys():
            values = np.column_stack([orbit.columns[one] for one in columns])
            values = values.reshape(block.records[name].shape)
            if name in ("status", "satellites", "alert"):
                is_known = (values >= (name == "status")) & (values < _MOST_SATELLITES)
                values = np.where(is_known & block.solved, values, block.records[name])
            block.records[name] = values
    return block
