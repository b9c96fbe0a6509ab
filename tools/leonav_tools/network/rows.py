"""One receiver's rows and its own parameters, with the GNSS satellites as they stand."""

from dataclasses import dataclass

import numpy as np

from leonav_tools.estimation.equations import NONE, Equations, Fit
from leonav_tools.network.observations import GLONASS
from leonav_tools.network.receivers import Receiver, Tracks
from leonav_tools.network.shared_parameters import FREE_SIGMA_M
from leonav_tools.network.space_segment import SatelliteStates
from onboard.arrays import Flags, Floats, Integers
from onboard.vectors import dots

PHASE_SIGMA_M, CODE_SIGMA_M = 0.01, 2.0  # of the ionosphere-free combinations
# Most errors last about this long, so epochs that lie closer share the weight of one.
_CORRELATION_S = 300.0
_EPOCHS_IN_A_STAGE = 12  # whose rows the solver takes at once


@dataclass(frozen=True, eq=False)
class Rows:
    """`codes` and `phases` are indices into the tracks."""

    tracks: Tracks
    equations: Equations
    codes: Integers
    code_rows: Integers
    phases: Integers
    phase_rows: Integers
    continues: Flags
    clocks: Integers
    directions: Floats  # of all the tracks
    # For each arc: what is taken off its phases, its parameter unless it is fixed, and its number.
    offsets_m: Floats
    ambiguities: Integers
    numbers: Integers
    widening: float  # of the sigmas, over those of the observations

    @property
    def arcs(self) -> Integers:
        """Of each phase."""
        return np.cumsum(~self.continues) - 1

    def scores(self, fit: Fit, rows: Integers, residuals_m: Floats | None = None) -> Floats:
        """The rows' residuals, or these others, over the sigmas of their observations."""
        residuals_m = fit.residuals[rows] if residuals_m is None else residuals_m
        return self.widening * residuals_m / fit.sigmas[rows]

    def phase_steps_m(self, fit: Fit) -> Floats:
        """The change of each phase's residual; zero where an arc begins."""
        return np.diff(fit.residuals[self.phase_rows], prepend=0) * self.continues


def model_rows(receiver: Receiver, gnss: SatelliteStates, wanted: Flags) -> Rows:
    """Of the satellites that are `wanted` at an epoch."""
    equations, tracks = Equations(_EPOCHS_IN_A_STAGE * gnss.seconds[1]), receiver.tracks
    which, epochs, seconds = tracks.which, tracks.epochs, gnss.seconds[tracks.epochs]
    position = receiver.add_antenna(equations)
    rays = tracks.model_ranges(gnss, position.bases_m, receiver.velocities_m_s)
    site, directions = receiver.model_site(equations, rays, seconds), rays["direction"]
    usable = site.usable & (wanted & gnss.has_attitude)[which, epochs]
    clocks = equations.add_parameters(len(gnss.seconds), FREE_SIGMA_M)
    widening = float(np.sqrt(max(_CORRELATION_S / gnss.seconds[1], 1.0)))
    terms = [
        *site.terms,
        (position.parameters[epochs], -dots(directions[:, None], position.partials[epochs].mT)),
        (clocks[epochs], np.ones(len(epochs))),
    ]

    def add(rows: Integers, prefit_m: Floats, sigma_m: float, constants: Integers) -> Integers:
        own = [(parameters[rows], factors[rows]) for parameters, factors in terms]
        sigmas_m = widening * sigma_m * site.sigma_factor[rows]
        return equations.add_rows(seconds[rows], prefit_m, sigmas_m, *own, (constants, 1.0))

    ranges_m = rays["range_m"] + site.delays_m
    codes = np.flatnonzero(usable & tracks.has_code)
    biases = _add_biases(equations, gnss.numbers[which[codes]])
    code_rows = add(codes, (tracks.rows["code_m"] - ranges_m)[codes], CODE_SIGMA_M, biases)

    phases, continues = tracks.arcs(usable)
    prefit_m = (tracks.rows["phase_m"] - ranges_m - tracks.wind_ups_m(rays))[phases]
    arcs, firsts = np.cumsum(~continues) - 1, phases[~continues]
    numbers = tracks.numbers[firsts]
    numbers[1:][np.diff(numbers) == 0] = NONE  # what follows a slip that was found after fixing
    is_float = (numbers == NONE) | np.isnan(tracks.fixed_m[firsts])
    means_m = np.bincount(arcs, prefit_m) / np.bincount(arcs)
    offsets_m = np.where(is_float, means_m, tracks.fixed_m[firsts])
    ambiguities = np.full(len(numbers), NONE)
    ambiguities[is_float] = equations.add_parameters(int(is_float.sum()), 100 * FREE_SIGMA_M)
    phase_rows = add(phases, prefit_m - offsets_m[arcs], PHASE_SIGMA_M, ambiguities[arcs])
    used = codes, code_rows, phases, phase_rows, continues, clocks, directions.copy()
    return Rows(tracks, equations, *used, offsets_m, ambiguities, numbers, widening)


def _add_biases(equations: Equations, satellites: Integers) -> Integers:
    """One for each constellation after the first, and for each GLONASS satellite."""
    groups = np.where(satellites // 100 == GLONASS, satellites, satellites // 100)
    names, which = np.unique(groups, return_inverse=True)
    biases = equations.add_parameters(len(names), 100.0)
    biases[:1] = NONE
    return biases[which]
