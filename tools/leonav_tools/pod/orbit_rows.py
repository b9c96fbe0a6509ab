"""The rows of a batch orbit, with their formal sigmas."""

import numpy as np

from hil.formats.readers.orbit_table import sigma_columns
from leonav_tools.estimation.equations import Fit
from leonav_tools.estimation.positions import PositionModel
from leonav_tools.models.earth import Earth
from leonav_tools.pod.adjustment import Adjustment
from onboard import SolutionBlock, Status
from onboard.arrays import Floats, Integers
from onboard.frames import orbital_axes
from onboard.gps_time import to_records
from onboard.solution import SOLUTION, STATUSES

# A position whose sigma is over ten times the median is left out. The limit stays within these.
_SIGMA_LIMITS_M = (0.5, 10.0)
# The solver gives variances only. Those of the sums of two of a state's parts give its covariance.
_PAIRS = np.tril_indices(6)
_SCALES = np.array([1.0] * 3 + [1e3] * 3)  # in 1,000 s a velocity's error grows to a position's
_PAIR_SUMS = np.diag(_SCALES)[_PAIRS[0]] + np.diag(_SCALES)[_PAIRS[1]]


class OrbitRows:
    """Rows from the orbit model are at the time tags, read as GPS time, and also fill the gaps.
    Kinematic rows are at the true instants of their measurements."""

    def __init__(self, adjustment: Adjustment, earth: Earth) -> None:
        self._adjustment, self._earth = adjustment, earth
        epochs, tags_s, orbit = adjustment.epochs, adjustment.tags_s, adjustment.orbit
        self._modelled_s = np.zeros(0)
        self._own = np.ones(len(tags_s), bool)
        if orbit:
            step_s, spans_s = np.median(np.diff(tags_s)).round(3), np.diff(tags_s)
            gaps = np.flatnonzero(spans_s > 1.5 * step_s)
            filled = [
                tags_s[gap] + step_s * np.arange(1, round(spans_s[gap] / step_s)) for gap in gaps
            ]
            self._own = ~orbit.dynamics.covers(epochs.seconds)
            # A manoeuvre may lie anywhere in its gap.
            filled = [one for one in filled if orbit.dynamics.covers(one).all()]
            seconds = np.concatenate([tags_s[~self._own], *filled])
            self._modelled_s = seconds[orbit.dynamics.covers(seconds)]
        states = np.hstack([epochs.positions_m, epochs.velocities_m_s])
        self._probes = self._probe(adjustment.position, epochs.seconds, states)[self._own]
        if orbit and len(self._modelled_s):
            states, parameters, partials = orbit.dynamics.linearise(self._modelled_s)
            sums = np.broadcast_to(_PAIR_SUMS, (len(states), *_PAIR_SUMS.shape))
            whole = PositionModel(states, parameters, partials)
            self._pair_probes = whole.probe(adjustment.equations, self._modelled_s, sums)

    def solutions(self, fit: Fit) -> SolutionBlock:
        adjustment = self._adjustment
        epochs, tracking = adjustment.epochs, adjustment.tracking
        seconds = np.concatenate([epochs.seconds[self._own], self._modelled_s])
        states = np.hstack([adjustment.position.positions_m(fit), epochs.velocities_m_s])[self._own]
        sigmas_m = np.sqrt(fit.row_variances[self._probes].clip(0))
        covariances = np.zeros((len(states), 6, 6))  # a kinematic row has none
        if adjustment.orbit and len(self._modelled_s):
            modelled = adjustment.orbit.dynamics.states(fit, self._modelled_s)
            own = _covariances(fit.row_variances[self._pair_probes])
            sigmas_m = np.vstack([sigmas_m, np.transpose([*sigma_columns(modelled, own).values()])])
            states, covariances = np.vstack([states, modelled]), np.vstack([covariances, own])
        nearest = np.searchsorted(adjustment.tags_s, self._modelled_s).clip(max=len(self._own) - 1)
        owners = np.append(
            np.flatnonzero(self._own),
            np.where(adjustment.tags_s[nearest] == self._modelled_s, nearest, -1),
        )
        counts = np.bincount(tracking.owners[tracking.has_main], minlength=len(self._own))

        records = np.zeros(len(seconds), SOLUTION)
        records["position_m"], records["velocity_m_s"] = states[:, :3], states[:, 3:]
        records["sigma_m"], records["orbital_sigma_m"] = sigmas_m[:, :3], sigmas_m[:, 3:]
        records["covariance"] = covariances.reshape(-1, 36)
        records["satellites"] = np.append(counts, 0)[owners]
        records["clock_m"] = np.append(adjustment.clocks_m(fit), np.nan)[owners]
        records["protection_m"], records["has_velocity"] = np.nan, 1
        records["on_ground"] = adjustment.ground is not None
        measured = STATUSES.index(Status(tracking.observable))
        records["status"] = np.where(
            records["satellites"], measured, STATUSES.index(Status.PROPAGATED)
        )
        sizes_m = np.linalg.norm(sigmas_m[:, :3], axis=1)
        usual_m = np.median(sizes_m[records["satellites"] > 0])
        largest_m = np.clip(10 * usual_m, *_SIGMA_LIMITS_M)
        records[~(sizes_m <= largest_m)] = np.zeros((), SOLUTION)
        records["time"] = to_records(self._earth.times_ns(seconds))
        return SolutionBlock(records.take(np.argsort(seconds)))

    def _probe(self, position: PositionModel, seconds: Floats, states: Floats) -> Integers:
        velocities_m_s = states[:, 3:] * (self._adjustment.ground is None)
        axes = orbital_axes(states[:, :3], velocities_m_s)
        both = np.hstack([np.broadcast_to(np.eye(3), axes.shape), axes])
        return position.probe(self._adjustment.equations, seconds, both)


def _covariances(variances: Floats) -> Floats:
    """From the variances of `_PAIR_SUMS`."""
    sums = np.zeros((len(variances), 6, 6))
    sums[:, *_PAIRS] = sums.mT[:, *_PAIRS] = variances
    own = np.einsum("nii->ni", sums) / 4
    return np.asarray((sums - own[:, :, None] - own[:, None]) / (2 * np.outer(_SCALES, _SCALES)))
