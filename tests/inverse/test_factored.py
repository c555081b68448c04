"""The factored solver, against the textbook's dense formulas."""

import numpy as np
import pytest
from scipy import sparse

from seawaves.inverse import bootstrap_solution, factored, grid_prior, independent_prior, join_priors
from seawaves.inverse.factored import LeadingBlock, Part
from seawaves.inverse.wild_terms import WildTerms

RNG = np.random.default_rng(0)
PARTS = [
    Part(
        sparse.random_array((300, 144), density=0.1, rng=RNG).tocsr(), grid_prior([range(12)] * 2, 1, [3, 3])
    ),
    Part(sparse.random_array((300, 5), density=0.3, rng=RNG).tocsr(), independent_prior(2.0, 5)),
]
MATRIX = sparse.hstack([part.matrix for part in PARTS]).toarray()
ROOT = join_priors(*(part.prior for part in PARTS)).dense_root()
SIGMA, DATA = RNG.uniform(0.5, 1, 300), RNG.normal(0, 3, 300)
WEIGHTS, AMPLITUDES = RNG.choice([0, 0.3, 1], 300), RNG.uniform(0.5, 2, ROOT.shape[1])

# Tarantola (2005), equations 3.37 and 3.38, in the space of the data that have a weight.
USED = WEIGHTS > 0
PRIOR = (ROOT * AMPLITUDES**2) @ ROOT.T
NOISE = np.diag((0.7 * SIGMA[USED]) ** 2 / WEIGHTS[USED])
GAIN = PRIOR @ MATRIX[USED].T @ np.linalg.inv(MATRIX[USED] @ PRIOR @ MATRIX[USED].T + NOISE)
POSTERIOR = PRIOR - GAIN @ MATRIX[USED] @ PRIOR


def amended():
    block = LeadingBlock(PARTS, SIGMA)
    block.problem(MATRIX, DATA, WEIGHTS[::-1], 1.0, np.ones(ROOT.shape[1]))
    return block, block.problem(MATRIX, DATA, WEIGHTS, 0.7, AMPLITUDES)


@pytest.mark.parametrize("leading", [10, 500])
def test_the_model_and_its_draws_are_right_however_few_variables_lead(monkeypatch, leading):
    monkeypatch.setattr(factored, "_MOST_LEADING", leading)
    solution = amended()[1].solve()
    sigma = np.sqrt(np.diag(POSTERIOR))
    assert np.abs((solution.model - GAIN @ DATA[USED]) / sigma).max() < 0.02
    np.testing.assert_allclose(bootstrap_solution(solution, draws=400).std(axis=0), sigma, rtol=0.15)


def test_an_amended_block_gives_the_exact_variances():
    block, problem = amended()
    np.testing.assert_allclose(
        block.prediction_variance(problem.factor), np.diag(MATRIX @ POSTERIOR @ MATRIX.T)
    )
    removed = block.variance_removed(problem.factor, sparse.eye_array(len(PRIOR), format="csr"))
    np.testing.assert_allclose(removed, np.diag(PRIOR - POSTERIOR))


def test_one_wild_term_is_freed_and_the_rest_give_their_own_scatter():
    rng = np.random.default_rng(1)
    measured = rng.normal(0, np.hypot(0.3, 0.1), (1, 400))  # terms of 0.3, each read once to 0.1
    measured[0, 7] = 8
    terms = WildTerms(np.ones((1, 400)), np.zeros((1, 400), bool), least_sigma=0.01, least_wild=0)
    for _ in range(3):
        determined = terms.prior_sigma**2 / (terms.prior_sigma**2 + 0.1**2)
        terms = terms.after(determined * measured / terms.prior_sigma, determined)
    assert terms.has_settled
    assert np.flatnonzero(terms.is_free).tolist() == [7]
    assert np.median(terms.prior_sigma) == pytest.approx(0.3, rel=0.15)
