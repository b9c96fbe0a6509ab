"""The least-squares problem of all receivers, linearised about the current estimates."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from leonav_tools.estimation.blocks import Block, Coarse, fit_blocks
from leonav_tools.estimation.equations import NONE, Fit
from leonav_tools.network.receivers import Receiver
from leonav_tools.network.rows import Rows, model_rows
from leonav_tools.network.shared_parameters import SharedParameters
from leonav_tools.network.space_segment import SpaceSegment
from onboard.arrays import Flags, Floats, Integers


@dataclass(frozen=True, eq=False)
class NetworkFit:
    shared: Floats
    receivers: list[Fit]
    coarse: Coarse


class Adjustment:
    """Only the satellites that are `wanted` at an epoch take part in it.

    `biases` [arc, bias] are the partials of the fixed ambiguities, in metres.
    """

    def __init__(
        self,
        space: SpaceSegment,
        receivers: Sequence[Receiver],
        wanted: Flags,
        knows_rotation: bool,
        biases: sparse.csr_array,
    ) -> None:
        self._space, self.gnss, self.receivers = space, space.gnss, receivers
        self.parameters = SharedParameters(space, biases, knows_rotation)
        self.rows = [model_rows(one, space.gnss, wanted) for one in receivers]
        self.blocks = [self._link(*pair) for pair in zip(receivers, self.rows, strict=True)]

    def fit(self, coarse: Coarse | None = None) -> NetworkFit:
        """The `coarse` equations of a fit to nearly the same rows save time."""
        parameters, phases = self.parameters, []
        code_weights = np.zeros(len(parameters.shared.means))
        for rows in self.rows:
            rows.equations.factorise()
            clocks = parameters.clocks[rows.tracks.which, rows.tracks.epochs]
            weights = rows.equations.sigmas**-2
            code_weights[clocks[rows.codes]] += weights[rows.code_rows]
            arcs = np.where(rows.ambiguities[rows.arcs] == NONE, NONE, rows.arcs)
            phases.append((clocks[rows.phases], arcs, weights[rows.phase_rows]))
        fine = parameters.clock_solver(phases, code_weights)
        known = coarse or Coarse(self.blocks, parameters.shared)
        found = fit_blocks(
            self.blocks, parameters.shared, lambda right: known.solve(right) + fine(right)
        )
        return NetworkFit(*found, known)

    def move(self, fit: NetworkFit) -> None:
        """Linearises about the fit from now on."""
        self._space.set_clocks(self.gnss.clocks_m + fit.shared[self.parameters.clocks])
        self._space.correct(fit.shared[self.parameters.orbits])
        for receiver, rows, own in zip(self.receivers, self.rows, fit.receivers, strict=True):
            receiver.move(own, own.of(rows.clocks))

    def count_receivers(self) -> Integers:
        """[satellite, epoch], of those whose phases are used."""
        counts = np.zeros(self.gnss.clocks_m.shape, np.int64)
        for rows in self.rows:
            counts[rows.tracks.which[rows.phases], rows.tracks.epochs[rows.phases]] += 1
        return counts

    def _link(self, receiver: Receiver, rows: Rows) -> Block:
        tracks, parameters = rows.tracks, self.parameters
        quantities, partials = parameters.range_term(
            tracks.which, tracks.epochs, rows.directions, receiver.marker_m
        )
        numbers, is_fixed = rows.numbers[rows.arcs], rows.ambiguities[rows.arcs] == NONE
        links = parameters.links(
            len(rows.equations.values),
            (rows.code_rows, (quantities[rows.codes], partials[rows.codes])),
            (rows.phase_rows, (quantities[rows.phases], partials[rows.phases])),
            (rows.phase_rows[is_fixed], (parameters.arcs[numbers[is_fixed], None], 1.0)),
        )
        return Block(rows.equations, links)
