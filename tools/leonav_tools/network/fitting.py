"""Repeats the fit until the orbits converge and screening finds almost nothing."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import sparse

from hil.errors import InputError, counted, warn
from leonav_tools.estimation.blocks import Coarse
from leonav_tools.estimation.equations import robust_sigma
from leonav_tools.estimation.solver import SingularError
from leonav_tools.models.gravitation import Gravitation
from leonav_tools.network.adjustment import Adjustment, NetworkFit
from leonav_tools.network.ambiguities import Ambiguities, FixedShare
from leonav_tools.network.leos import Leo
from leonav_tools.network.receivers import Receiver, Tracks
from leonav_tools.network.rows import PHASE_SIGMA_M, model_rows
from leonav_tools.network.screening import find_unfit_satellite, screen
from leonav_tools.network.settings import NetworkSettings
from leonav_tools.network.space_segment import SatelliteStates, SpaceSegment
from onboard.arrays import Flags
from onboard.satellites import satellite_name
from onboard.vectors import matvec

_MOST_FITS, _MOST_SCREENINGS, _MOST_FIXINGS = 30, 8, 6
# Shares of the phases. So few faults no longer move the orbits, or no longer change their sigmas.
_SETTLED_FAULTS, _FEW_FAULTS = 1e-4, 1e-3
_SETTLED_M = 5.0  # linearising this far off costs the orbits about a millimetre
# Against the stations' orbits an orbiter's phases are decimetres off, and only gross faults show.
_LEO_SIGMA_FACTOR = 20.0


class Fitting:
    """`adjustment` and `fit` are the last ones, and `shares` tell what is fixed."""

    adjustment: Adjustment
    fit: NetworkFit

    def __init__(self, space: SpaceSegment, knows_rotation: bool) -> None:
        self._space, self._knows_rotation = space, knows_rotation
        self._wanted = np.ones(space.gnss.has_attitude.shape, bool)
        self._biases = sparse.csr_array((0, 0))
        self.shares: tuple[FixedShare, ...] = ()

    def converge(self, receivers: Sequence[Receiver], progress: Callable[[float], None]) -> None:
        screenings, coarse = 0, None
        for done in range(1, _MOST_FITS + 1):
            self._solve(receivers, coarse)
            progress(done / (done + 3))
            coarse, rows, fits = self.fit.coarse, self.adjustment.rows, self.fit.receivers
            changes = self.fit.shared[self.adjustment.parameters.orbits]
            moves_m = np.abs(matvec(self._space.partials, changes[:, None])).max(axis=(1, 2))
            is_still = np.median(moves_m) < _SETTLED_M
            if is_still and (unfit := find_unfit_satellite(rows, fits)) is not None:
                name = satellite_name(self._space.gnss.numbers[unfit])
                cause = "no free flight fits its phases, as after a manoeuvre"
                warn(f"left out, since {cause}: {name}")
                self._wanted[unfit], coarse = False, None
            elif is_still:
                if (screenings := screenings + 1) > _MOST_SCREENINGS:
                    return
                faults = screen(rows, fits) / sum(len(one.phases) for one in rows)
                # A satellite's clock absorbs a lone receiver's data, so without two receivers at
                # once its orbit moves by rounding errors, which must not decide on another round.
                is_seen = (self.adjustment.count_receivers() > 1).any(axis=1)
                if faults <= _SETTLED_FAULTS and moves_m[is_seen].max(initial=0) < _SETTLED_M:
                    return
                coarse = coarse if faults <= _FEW_FAULTS else None
            del rows, fits
            self.move()
        cause = f"the orbits still change after {counted(_MOST_FITS, 'fit')}"
        raise InputError(f"no convergence: {cause}")

    def fix(self, progress: Callable[[float], None]) -> None:
        """Fixes ambiguities and fits again, for as long as that lets many more be fixed."""
        receivers = self.adjustment.receivers
        ambiguities = Ambiguities(self.adjustment)
        for done in range(1, _MOST_FIXINGS + 1):
            biases = ambiguities.fix(self.adjustment, self.fit)
            if biases is None:
                break
            self._biases = biases
            self.move()
            self._solve(receivers, None)
            progress(done / (done + 2))
            if ambiguities.is_settled:
                break
        self.shares = ambiguities.shares()
        if names := ", ".join(one.system for one in self.shares if one.count and not one.fixed):
            warn(f"the ambiguities of {names} stay float: too few are well known and whole")

    def move(self) -> None:
        """Linearises about the last fit, whose memory is then free for the next."""
        self.adjustment.move(self.fit)
        del self.adjustment, self.fit

    def _solve(self, receivers: Sequence[Receiver], coarse: Coarse | None) -> None:
        self.adjustment = Adjustment(
            self._space, receivers, self._wanted, self._knows_rotation, self._biases
        )
        self.fit = self.adjustment.fit(coarse)


def fit_leo(
    gnss: SatelliteStates,
    is_known: Flags,
    gravitation: Gravitation,
    settings: NetworkSettings,
    tracks: Tracks,
) -> Leo | InputError:
    """Fits and screens one orbiter against the stations' orbits and clocks, and finds its noise."""
    try:
        leo = Leo(tracks, gnss, is_known[tracks.which, tracks.epochs], gravitation, settings)
        screenings = 0
        for _ in range(_MOST_FITS):
            rows = model_rows(leo, gnss, is_known)
            rows.equations.sigmas[rows.phase_rows] *= _LEO_SIGMA_FACTOR
            fit = rows.equations.fit()
            if not leo.move(fit, fit.of(rows.clocks)):
                screenings += 1
                if screenings > _MOST_SCREENINGS or not screen([rows], [fit]):
                    steps_m = rows.phase_steps_m(fit)[rows.continues]
                    leo.sigma_factor = max(robust_sigma(steps_m) / np.sqrt(2) / PHASE_SIGMA_M, 1.0)
                    return leo
    except SingularError:
        pass
    except InputError as error:
        return InputError(str(error).removeprefix(f"{tracks.path}: "), tracks.path)
    return InputError("no convergence: its observations do not determine an orbit", tracks.path)
