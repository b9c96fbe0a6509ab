"""What all receivers share: the GNSS orbits and clocks, the Earth's rotation, and the phase biases
that fixed ambiguities leave."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import sparse
from scipy.interpolate import BSpline
from scipy.sparse.linalg import splu

from leonav_tools.estimation.blocks import Shared
from leonav_tools.estimation.equations import NONE, Term, sparse_rows
from leonav_tools.models.earth import ARCSECOND_RAD, DAY_S
from leonav_tools.network.space_segment import SpaceSegment
from onboard.arrays import Floats, Integers
from onboard.vectors import dots, unit

FREE_SIGMA_M = 1e3  # a prior so loose that the data decide
_STATE_SIGMAS = (1e5,) * 3 + (1e2,) * 3  # in m and m/s; likewise loose
# The pole's x and y, and their changes and that of UT1 in a day: with a table, and without.
_ROTATION_SIGMAS_RAD = 2e-4 * ARCSECOND_RAD, 0.5 * ARCSECOND_RAD
# On the coarse basis each clock is a spline. All of them have about this many coefficients, which
# bounds the work, unless their knots would then lie closer or farther apart than the spans.
_COARSE_CLOCKS, _KNOT_SPANS_S, _SPLINE_DEGREE = 1200, (1800.0, 3 * 3600.0), 2
_COARSE_CLOCK_SIGMA_M = 30.0


class SharedParameters:
    """`orbits` [satellite, term], `rotation` and `clocks` [satellite, epoch] number the parameters.

    The rows see them as each satellite's position and clock and the Earth's turn at each epoch, and
    as the fixed arcs' ambiguities, whose partials by the phase biases are `biases`.
    """

    def __init__(self, space: SpaceSegment, biases: sparse.csr_array, knows_rotation: bool) -> None:
        self._space, seconds = space, space.gnss.seconds
        count, epochs, _, terms = space.partials.shape
        self.orbits, self.rotation, self._biases, self.clocks = _number(
            (count, terms), (5,), biases.shape[1:], (count, epochs)
        )
        self._cells, self._turns, self.arcs = _number(
            (count, epochs, 4), (epochs, 3), biases.shape[:1]
        )
        self._quantity_count = self._cells.size + self._turns.size + self.arcs.size
        # The pole's x is a rotation about the y axis, and its y one about the x axis.
        pole, days = np.array([[0.0, -1], [-1, 0], [0, 0]]), (seconds - seconds.mean()) / DAY_S
        rates = days[:, None, None] * np.column_stack([pole, [0, 0, 1]])
        self.rotation_partials: Floats = np.dstack([np.tile(pole, (epochs, 1, 1)), rates])

        size = int(self.clocks.max()) + 1
        means, sigmas = np.zeros(size), np.full(size, FREE_SIGMA_M)
        means[self.orbits[:, 6:]] = space.usual_ecom_m_s2 - space.propagator.values
        sigmas[self.orbits[:, :6]] = _STATE_SIGMAS
        sigmas[self.orbits[:, 6:]] = space.ecom_sigmas_m_s2
        sigmas[self.rotation] = _ROTATION_SIGMAS_RAD[not knows_rotation]
        quantities = sparse_rows(
            (self._quantity_count, size),
            (self._cells[..., :3, None], self.orbits[:, None, None], space.partials),
            (self._cells[..., 3], self.clocks, 1.0),
            (self._turns[..., None], self.rotation, self.rotation_partials),
            (self.arcs[(own := biases.tocoo()).row], self._biases[own.col], own.data),
        )
        basis = self._coarse_basis()
        is_clock = np.arange(basis.shape[1]) >= self.clocks.min()
        self.shared = Shared(quantities, means, sigmas, basis, is_clock / _COARSE_CLOCK_SIGMA_M**2)

    def range_term(
        self, which: Integers, epochs: Integers, directions: Floats, marker_m: Floats | None
    ) -> tuple[Integers, Floats]:
        """What each range sees. A station at `marker_m` turns with the Earth."""
        quantities = self._cells[which, epochs]
        partials = np.column_stack([directions, -np.ones(len(epochs))])
        if marker_m is None:
            return quantities, partials
        turns = np.cross(directions, marker_m)
        return np.hstack([quantities, self._turns[epochs]]), np.hstack([partials, turns])

    def links(self, count: int, *terms: tuple[Integers, Term]) -> sparse.csr_array:
        """Of a block with `count` rows. Each term comes with the numbers of its rows."""
        entries = ((rows[:, None], *term) for rows, term in terms)
        return sparse_rows((count, self._quantity_count), *entries)

    def clock_solver(
        self, phases: Sequence[tuple[Integers, Integers, Floats]], code_weights: Floats
    ) -> Callable[[Floats], Floats]:
        """Solves for each satellite's clock as if only it and the float ambiguities were unknown.

        `phases` has each receiver's clock parameters, float arcs and weights. `code_weights` are
        summed for each clock parameter.
        """
        first, normals = int(self.clocks.min()), []
        diagonal = code_weights[first:] + FREE_SIGMA_M**-2
        for clocks, arcs, weights in phases:
            diagonal += np.bincount(clocks - first, weights, len(diagonal))
            shape, is_float = (arcs.max(initial=NONE) + 1, len(diagonal)), arcs != NONE
            arcs, clocks, weights = arcs[is_float], clocks[is_float], weights[is_float]
            shares = weights / np.sqrt(np.bincount(arcs, weights)[arcs])
            normals.append(sparse_rows(shape, (arcs, clocks - first, shares)))
        # Each ambiguity is a row and column of its own, since a long arc would fill the matrix.
        shares = sparse.vstack(normals)
        normal = sparse.block_array(
            [[sparse.diags_array(diagonal), shares.T], [shares, sparse.eye_array(shares.shape[0])]],
            format="csc",
        )
        factors = splu(normal, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})

        def solve(right: Floats) -> Floats:
            clocks = factors.solve(np.pad(right[first:], (0, shares.shape[0])))[: len(diagonal)]
            return np.pad(clocks, (first, 0))

        return solve

    def _coarse_basis(self) -> sparse.csr_array:
        """All but the clocks, and smooth clocks. A clock also follows its satellite's height, of
        which it takes up nearly all."""
        gnss, first = self._space.gnss, int(self.clocks.min())
        count, length_s = len(gnss.numbers), gnss.seconds[-1]
        spans = np.clip(_COARSE_CLOCKS // count, *(length_s / one for one in _KNOT_SPANS_S[::-1]))
        knots_s = np.pad(np.linspace(0, length_s, int(np.ceil(spans)) + 1), _SPLINE_DEGREE, "edge")
        splines = BSpline.design_matrix(gnss.seconds, knots_s, _SPLINE_DEGREE).tocoo()
        (own,) = _number((count, splines.shape[1]))
        heights = dots(unit(gnss.positions_m)[:, :, None], self._space.partials.mT)
        return sparse_rows(
            (first + self.clocks.size, first + own.size),
            (np.arange(first), np.arange(first), 1.0),
            (self.clocks[..., None], self.orbits[:, None], heights),
            (self.clocks[:, splines.row], first + own[:, splines.col], splines.data),
        )


def _number(*shapes: tuple[int, ...]) -> list[Integers]:
    """Consecutive numbers, in arrays of these shapes."""
    ends = np.cumsum([np.prod(shape, dtype=np.int64) for shape in shapes])
    parts = np.split(np.arange(ends[-1]), ends[:-1])
    return [part.reshape(shape) for part, shape in zip(parts, shapes, strict=True)]
