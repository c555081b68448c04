import pickle

import numpy as np
import pytest

from seawaves.errors import InputError
from seawaves.inverse import correlated_prior, grid_prior, independent_prior, join_priors


def covariance(prior):
    root = prior.dense_root()
    return root @ root.T


def test_the_covariance_is_materns_with_the_stated_amplitude_and_length():
    x = np.linspace(0, 100, 51)
    lag = np.sqrt(3) * np.abs(x[:, None] - x) / 20
    expected = 9 * (1 + lag) * np.exp(-lag)
    np.testing.assert_allclose(covariance(correlated_prior(x, 3, 20)), expected, atol=0.03)


def test_a_length_that_grows_with_position_is_constant_in_its_logarithm():
    x = np.geomspace(1, 100, 200)
    np.testing.assert_allclose(
        covariance(correlated_prior(x, 1, 0.5 * x)),
        covariance(correlated_prior(np.log(x), 1, 0.5)),
        atol=1e-3,
    )


def test_regions_are_uncorrelated():
    x = np.arange(10.0)
    matrix = covariance(correlated_prior(x, 1, 50, regions=x > 4))
    assert np.all(matrix[:5, 5:] == 0)
    assert matrix[3, 4] > 0.99


def test_a_grid_prior_is_the_kronecker_product_of_its_axes():
    axes, lengths = [np.arange(4.0), np.array([0, 1, 5.0]), np.arange(5.0)], [2, 3, 1]
    parts = [covariance(correlated_prior(x, 1, s)) for x, s in zip(axes, lengths, strict=True)]
    amplitude = np.broadcast_to(np.arange(1.0, 6), (4, 3, 5)).ravel()
    expected = np.outer(amplitude, amplitude) * np.kron(np.kron(*parts[:2]), parts[2])
    prior = grid_prior(axes, np.arange(1.0, 6), lengths)
    np.testing.assert_allclose(covariance(prior), expected, atol=1e-10)


def test_a_joined_prior_passes_the_dot_test_after_pickling():
    grid = grid_prior([np.arange(30.0), np.arange(20.0)], 2, [8, 5])
    prior = pickle.loads(pickle.dumps(join_priors(grid, independent_prior([1, 2]))))
    rng = np.random.default_rng(0)
    z, m = rng.normal(size=prior.rank), rng.normal(size=prior.size)
    assert m @ (prior.root @ z) == pytest.approx(z @ (prior.root.T @ m))


@pytest.mark.parametrize(("amplitude", "length"), [(-1, 1), (1, 0), (np.nan, 1)])
def test_an_impossible_prior_is_refused(amplitude, length):
    with pytest.raises(InputError):
        correlated_prior([0, 1], amplitude, length)
