import numpy as np
import pandas as pd
import pytest

from seawaves import DataWarning
from seawaves.inverse.robust import believable_sigmas, lenient_weight, reweigh, times_usual
from seawaves.inverse.screening import are_suspect, screening_table, warn_of_screening

X = np.linspace(-1, 1, 200)


def line_through(data, sigma=0.1):
    """Return the slope and the intercept of a robust fit, and its weights."""

    def line(weights):
        return np.polyfit(X, data, 1, w=np.sqrt(weights))

    def fit(weights):
        return times_usual((data - np.polyval(line(weights), X)) / sigma, least_scale=1)

    weights = reweigh(fit, lenient_weight(times_usual(data - np.median(data), least_scale=sigma)))
    return line(weights), weights


def test_gaussian_errors_give_what_least_squares_does():
    data = 2 * X + 1 + np.random.default_rng(0).normal(0, 0.1, X.size)
    line, weights = line_through(data)
    assert weights.min() > 0.5
    assert line == pytest.approx(np.polyfit(X, data, 1), abs=0.1 * 0.1 / np.sqrt(X.size))


@pytest.mark.parametrize("size", [1, 1e6])
def test_a_sixth_of_the_data_may_be_wild_and_all_on_one_side(size):
    data = 2 * X + 1 + np.random.default_rng(0).normal(0, 0.1, X.size)
    data[::6] += size * 1.5
    line, weights = line_through(data)
    assert np.flatnonzero(weights == 0).tolist() == list(range(0, X.size, 6))
    assert line == pytest.approx([2, 1], abs=0.04)


@pytest.mark.parametrize(("count", "wild"), [(3, 1), (100, 1), (100, 30)])
def test_sigmas_of_microseconds_among_tenths_of_a_second_are_raised(count, wild):
    sigma = np.full(count, 0.1)
    sigma[:wild] = 23e-6
    assert believable_sigmas(sigma).tolist() == [0.1] * count


def test_sigmas_that_span_a_decade_or_differ_by_kind_are_believed():
    spread = np.geomspace(0.01, 0.1, 50)
    assert believable_sigmas(spread).tolist() == spread.tolist()
    kinds = np.repeat(["sharp", "emergent"], [12, 300])
    sigma = np.where(kinds == "sharp", 0.005, 0.1)
    assert believable_sigmas(sigma, kinds).tolist() == sigma.tolist()


def test_each_kind_of_datum_is_judged_by_its_own_scatter():
    kinds = np.repeat(["P", "S"], [900, 100])
    residual = np.random.default_rng(0).normal(0, np.where(kinds == "P", 1, 10))
    assert np.abs(times_usual(residual, 1, kinds)).max() < 5


def test_a_source_is_suspect_only_if_it_loses_more_than_the_others_do():
    assert are_suspect([10, 1, 0, 1], [30] * 4).tolist() == [True, False, False, False]
    assert not are_suspect([10, 9, 8, 9], [30] * 4).any()


def test_what_was_done_is_said():
    table = screening_table(
        np.array([1, 0, 1.0]), np.array([0, -12, 1.0]), np.array([0.1, 0.1, 2e-5]), np.full(3, 0.1)
    )
    assert table["reason"].tolist() == [
        "",
        "set aside: its residual is 12.0 times the usual",
        "sigma raised from 2e-05 to 0.1: far under all others",
    ]
    with pytest.warns(DataWarning) as caught:
        warn_of_screening(pd.DataFrame(table), 3, "picks", "the table")
    assert ["1 of 3 picks" in str(warning.message) for warning in caught] == [True, True]
