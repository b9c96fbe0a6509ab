"""Blocks that share parameters, and exact constraints, against dense linear algebra."""

import numpy as np
from scipy import sparse
from scipy.linalg import block_diag

from leonav_tools.estimation.blocks import Block, Coarse, Shared, fit_blocks
from leonav_tools.estimation.constraints import Constraints
from leonav_tools.estimation.equations import Equations

ROWS, OWN, SHARED = 60, 8, 12


def problem(coarse_count):
    """Three blocks; and the estimates and covariance of all, with the shared parameters first."""
    random, blocks, designs = np.random.default_rng(1), [], []
    quantities, means = random.normal(size=(20, SHARED)), random.normal(size=SHARED)
    for _ in range(3):
        equations, design = Equations(10.0), np.zeros((ROWS, OWN))
        own = equations.add_parameters(OWN, 2.0)[np.arange(ROWS)[:, None] // 10 + np.arange(3)]
        design[np.arange(ROWS)[:, None], own] = factors = random.normal(size=own.shape)
        values, sigmas = 100 * random.normal(size=ROWS), random.uniform(0.5, 2, ROWS)
        equations.add_rows(np.arange(ROWS, 0.0, -1), values, sigmas, (own, factors))
        equations.factorise()
        blocks.append(Block(equations, sparse.csr_array(random.normal(size=(ROWS, 20)))))
        designs.append(design)
    whole = np.hstack([np.vstack([one.links @ quantities for one in blocks]), block_diag(*designs)])
    weights = np.concatenate([one.equations.sigmas for one in blocks]) ** -2
    covariance = np.linalg.inv(whole.T * weights @ whole + np.eye(whole.shape[1]) / 4)
    right = whole.T @ (weights * np.concatenate([one.equations.values for one in blocks]))
    right[:SHARED] += means / 4
    basis, sigmas = sparse.csr_array(np.eye(SHARED, coarse_count)), np.full(SHARED, 2.0)
    shared = Shared(sparse.csr_array(quantities), means, sigmas, basis, np.zeros(coarse_count))
    return blocks, shared, covariance @ right, covariance


def test_the_estimates_are_those_of_the_whole_problem_even_with_a_poor_coarse_basis():
    blocks, shared, expected, covariance = problem(4)
    coarse = Coarse(blocks, shared)
    estimates, fits = fit_blocks(blocks, shared, lambda right: coarse.solve(right) + right / 3e3)
    errors = np.concatenate([estimates, *(fit.estimates for fit in fits)]) - expected
    assert np.abs(errors / np.sqrt(covariance.diagonal())).max() < 0.3
    assert np.abs(expected / np.sqrt(covariance.diagonal())).max() > 100


def test_a_full_coarse_basis_gives_the_covariance_within_and_between_blocks():
    blocks, shared, _, expected = problem(SHARED)
    coarse, own = Coarse(blocks, shared), np.arange(OWN)
    partials = [coarse.of_shared(np.arange(SHARED)), *(coarse.of_block(one, own) for one in blocks)]
    roots = coarse.roots(np.vstack(partials))
    within = [one.equations.solver.covariance(own) for one in blocks]
    found = roots @ roots.T + block_diag(np.zeros((SHARED,) * 2), *within)
    np.testing.assert_allclose(found, expected, atol=1e-10)


def test_constraints_hold_for_any_free_values_and_dependent_ones_are_told():
    random, constraints, signs = np.random.default_rng(2), Constraints(30), [1, -1, -1, 1]
    truth, matrix = random.normal(size=30), np.zeros((60, 30))
    for count, row in enumerate(matrix, 1):
        (one, other), satellites = random.choice(5, 2, False), random.choice(6, 2, False)
        arcs = (6 * np.array([one, other]) + satellites[:, None]).ravel()
        row[arcs] = signs
        constraints.add(arcs.tolist(), signs, row @ truth)
        assert constraints.count == np.linalg.matrix_rank(matrix[:count])
    values = constraints.constants + constraints.partials() @ random.normal(size=30)
    np.testing.assert_allclose(matrix @ values, matrix @ truth, atol=1e-12)
    assert np.linalg.matrix_rank(constraints.partials().toarray()) == 30 - constraints.count == 10
