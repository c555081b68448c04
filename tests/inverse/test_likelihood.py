"""The likelihood's densities and draws, against SciPy's distributions."""

import numpy as np
import pytest
from scipy import stats

from seawaves.inverse.likelihood import Likelihood

OBSERVED, SIGMA, PREDICTED = np.array([4.1, -0.3]), np.array([0.02, 1.5]), np.array([4.0, 0.2])


@pytest.mark.parametrize(("heavy_tails", "unit"), [(False, stats.norm()), (True, stats.t(4))])
def test_the_density_and_the_simulated_data_are_scipys(heavy_tails, unit):
    likelihood = Likelihood(OBSERVED, SIGMA, heavy_tails)
    expected = unit.logpdf((OBSERVED - PREDICTED) / SIGMA) - np.log(SIGMA)
    assert likelihood.log_of_each(PREDICTED) == pytest.approx(expected)

    simulated = likelihood.simulate(np.tile(PREDICTED, (10_000, 1)), np.random.default_rng(0))
    assert stats.kstest(((simulated - PREDICTED) / SIGMA).ravel(), unit.cdf).pvalue > 0.01
