import numpy as np
import pytest
from scipy import optimize, sparse, stats
from scipy.sparse.linalg import aslinearoperator

from seawaves.errors import ComputationError, InputError
from seawaves.inverse import (
    Constraint,
    LinearProblem,
    adapt_amplitude,
    correlated_prior,
    difference_matrix,
    gauss_newton,
    independent_prior,
    solve_linear,
)

RNG = np.random.default_rng(1)
MATRIX = RNG.normal(size=(12, 20))
DATA = RNG.normal(size=12)
SIGMA = RNG.uniform(0.2, 1, 12)
PRIOR = correlated_prior(np.arange(20.0), 0.7, 4, mean=0.3)
COVARIANCE = PRIOR.root @ PRIOR.root.T
DATA_COVARIANCE = MATRIX @ COVARIANCE @ MATRIX.T + np.diag(SIGMA**2)
GAIN = COVARIANCE @ MATRIX.T @ np.linalg.inv(DATA_COVARIANCE)


@pytest.mark.parametrize("method", ["dense", "lsqr"])
@pytest.mark.parametrize("kind", [np.asarray, sparse.csr_array, aslinearoperator])
def test_the_solution_is_the_data_space_closed_form(method, kind):
    solution = solve_linear(kind(MATRIX), DATA, SIGMA, PRIOR, method=method)
    expected = PRIOR.mean + GAIN @ (DATA - MATRIX @ PRIOR.mean)
    np.testing.assert_allclose(solution.model, expected, atol=1e-4)
    np.testing.assert_allclose(solution.covariance(), COVARIANCE - GAIN @ MATRIX @ COVARIANCE, atol=1e-10)
    np.testing.assert_allclose(solution.resolution(), GAIN @ MATRIX, atol=1e-10)
    spike = np.eye(20)[7]
    np.testing.assert_allclose(solution.recover(spike), GAIN @ MATRIX @ spike, atol=1e-4)
    assert solution.effective_parameters(50) == pytest.approx(np.trace(GAIN @ MATRIX), rel=0.05)


def test_lsqr_gives_one_answer_from_any_first_guess():
    problem = LinearProblem(MATRIX, DATA, SIGMA, PRIOR, method="lsqr")
    warm = problem.solve(start=np.full(PRIOR.rank, 3.0))
    np.testing.assert_allclose(warm.model, problem.solve().model, atol=1e-3)


def test_the_evidence_is_the_density_of_the_data():
    expected = stats.multivariate_normal(MATRIX @ PRIOR.mean, DATA_COVARIANCE).logpdf(DATA)
    assert solve_linear(MATRIX, DATA, SIGMA, PRIOR).log_evidence() == pytest.approx(expected)


def test_a_constraint_row_is_a_narrower_prior():
    rows = [Constraint(np.eye(20), target=1.0, sigma=2.0)]
    constrained = solve_linear(MATRIX, DATA, SIGMA, independent_prior(2.0, 20), rows)
    narrower = solve_linear(MATRIX, DATA, SIGMA, independent_prior(np.sqrt(2), 20, mean=0.5))
    np.testing.assert_allclose(constrained.model, narrower.model)
    assert constrained.log_evidence() == pytest.approx(narrower.log_evidence())


def test_differences_along_an_axis_are_numpys():
    grid = RNG.normal(size=(3, 6, 4))
    np.testing.assert_allclose(
        difference_matrix(grid.shape, 1, 2) @ grid.ravel(), np.diff(grid, 2, axis=1).ravel()
    )


@pytest.mark.parametrize(
    ("data", "sigma"), [(DATA[1:], 1.0), (DATA * np.nan, 1.0), (DATA, 0.0), (DATA, np.nan)]
)
def test_bad_data_are_refused(data, sigma):
    with pytest.raises(InputError):
        solve_linear(MATRIX, data, sigma, PRIOR)


def test_lsqr_that_runs_out_of_iterations_is_an_error():
    with pytest.raises(ComputationError, match="LSQR"):
        LinearProblem(MATRIX, DATA, SIGMA, PRIOR, method="lsqr", max_iterations=2).solve()


TIME = np.linspace(0, 3, 15)


def decay(model):
    value = model[0] * np.exp(-model[1] * TIME) * (1 if model[1] > 0 else np.nan)
    return value, np.column_stack([value / model[0], -TIME * value])


def test_gauss_newton_finds_scipys_minimum_past_refused_models():
    data, prior = decay([2.0, 0.1])[0], independent_prior([3, 3], mean=[1, 3])
    solution = gauss_newton(decay, data, 0.05, prior, tolerance=1e-9)
    expected = optimize.least_squares(
        lambda m: np.r_[(decay(m)[0] - data) / 0.05, (m - [1, 3]) / 3], [2, 0.1]
    )
    np.testing.assert_allclose(solution.model, expected.x, rtol=1e-4)
    with pytest.raises(ComputationError, match="still moving"):
        gauss_newton(decay, data, 0.05, prior, max_iterations=1)


@pytest.mark.parametrize("method", ["dense", "lsqr"])
def test_the_amplitude_and_noise_level_are_found_from_the_data(method):
    rng = np.random.default_rng(2)
    matrix = rng.normal(size=(600, 200)) / 10
    data = matrix @ rng.normal(0, 3, 200) + rng.normal(0, 0.5, 600)
    found = adapt_amplitude(
        lambda size, noise: LinearProblem(matrix, data, noise, independent_prior(size, 200), method=method),
        (1, 1),
    )
    assert found[:2] == pytest.approx((3, 0.5), rel=0.12)
