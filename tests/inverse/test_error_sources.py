import numpy as np
import pandas as pd
import pytest

from seawaves.inverse import Prior, solve_linear
from seawaves.inverse.error_sources import ErrorSources


def test_one_datum_of_a_sum_has_the_budget_of_the_closed_form():
    """d = x + y ± s. The estimate of x is k d, with k = a² / (a² + b² + s²), so its error is
    (k − 1) x + k y + k ε.
    """
    a, b, s = 2.0, 1.0, 0.5
    solution = solve_linear(np.ones((1, 2)), [1.0], s, Prior(np.zeros(2), np.diag([a, b])))
    sources, k = ErrorSources.of(solution, ["x", "y"]), a**2 / (a**2 + b**2 + s**2)
    variances = pd.Series({"data": (k * s) ** 2, "x": ((1 - k) * a) ** 2, "y": (k * b) ** 2})
    shares = sources.shares(pd.DataFrame({"x": sources.matrix[0]})).loc["x"]
    assert shares.to_dict() == pytest.approx((variances / variances.sum()).to_dict())
    assert np.sum(sources.matrix[0] ** 2) == pytest.approx(a**2 * (1 - k))
