import numpy as np
import pytest

from seawaves.inverse import (
    Constraint,
    bootstrap,
    bootstrap_solution,
    circular_mean,
    circular_sigma,
    from_polar,
    independent_prior,
    resampling_counts,
    solve_linear,
    summarise,
    summarise_angles,
    to_polar,
    wrap_angle,
)

SAMPLE = np.random.default_rng(0).normal(5, 2, 80)


def mean(replicate):
    return np.mean((SAMPLE + SAMPLE.std() * replicate.noise)[replicate.indices])


def test_a_balanced_bootstrap_uses_every_datum_equally_often():
    counts = resampling_counts(17, 300)
    assert set(counts.sum(axis=0)) == {300}
    assert set(counts.sum(axis=1)) == {17}
    assert len(set(resampling_counts(17, 300, "plain").sum(axis=0))) > 1


@pytest.mark.parametrize("method", ["balanced", "plain", "parametric"])
def test_the_spread_of_a_mean_is_its_standard_error(method):
    means = bootstrap(mean, 80, method=method)
    assert means.std() == pytest.approx(SAMPLE.std() / np.sqrt(80), rel=0.05)


def test_draws_depend_on_the_seed_and_not_on_the_order_of_work():
    def backwards(function, items, label=""):
        return [function(item) for item in items[::-1]][::-1]

    first = bootstrap(mean, 80, method="parametric", draws=50)
    assert np.all(first == bootstrap(mean, 80, method="parametric", draws=50, runner=backwards))
    assert np.all(first != bootstrap(mean, 80, method="parametric", draws=50, seed=1))


def test_a_group_is_resampled_whole():
    counts = bootstrap(lambda replicate: replicate.counts, 4, groups=list("abab"), draws=30)
    np.testing.assert_array_equal(counts[:, :2], counts[:, 2:])


@pytest.mark.parametrize("method", ["dense", "lsqr"])
def test_only_the_parametric_bootstrap_keeps_the_prior_where_data_say_nothing(method):
    matrix = np.column_stack([np.ones(80), np.zeros(80)])
    rows = [Constraint(np.array([[0.0, 1.0]]), sigma=4.0)]
    solution = solve_linear(matrix, SAMPLE, 2.0, independent_prior([10, 3]), rows, method)
    parametric = bootstrap_solution(solution, draws=600).std(axis=0)
    balanced = bootstrap_solution(solution, method="balanced", draws=600).std(axis=0)
    np.testing.assert_allclose(parametric, [2 / np.sqrt(80), 3 * 4 / 5], rtol=0.1)
    np.testing.assert_allclose(balanced, [SAMPLE.std() / np.sqrt(80), 0], rtol=0.1, atol=1e-6)


def test_intervals_of_a_normal_are_one_and_two_sigma():
    draws = np.random.default_rng(0).normal(size=50_000)
    np.testing.assert_allclose(summarise(draws), [0, -0.994, 0.994, -1.96, 1.96], atol=0.03)


def test_an_interval_slides_to_hold_its_estimate_and_keeps_its_probability():
    summary = summarise(np.linspace(0, 1, 1001)[:, None], [0.0])
    np.testing.assert_allclose(np.ravel(summary), [0, 0, 0.68, 0, 0.95], atol=1e-9)


def test_axes_either_side_of_north_average_to_north():
    angles = np.random.default_rng(0).normal(179, 5, 20_000) % 180
    assert circular_mean(angles, 180) == pytest.approx(179, abs=0.1)
    assert circular_sigma(angles, 180) == pytest.approx(5, abs=0.1)
    np.testing.assert_allclose(summarise_angles(angles, 180), [179, 174, 184, 169.2, 188.8], atol=0.3)
    assert wrap_angle(-1e-20, 180) == 0


def test_a_negative_cosine_is_fast_at_half_the_period():
    assert to_polar(-2, 0, 4) == pytest.approx((2, 45))
    assert from_polar(2, 45, 2) == pytest.approx((0, 2))
