"""The sampler with a stand-in against quadrature and closed forms, and its diagnostics against ArviZ."""

from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from support.curved_posterior import BEND, FOLDING_BEND, by_quadrature, target_of

from seawaves.errors import ComputationError
from seawaves.inverse import Prior, gauss_newton
from seawaves.inverse.convergence import diagnose
from seawaves.inverse.exchange import run_exchange
from seawaves.inverse.learning import learn
from seawaves.inverse.sampling import sample
from seawaves.inverse.target import SamplingSettings, Target
from seawaves.tasks import serial

SETTINGS = SamplingSettings(sampler="surrogate", draws=1500, max_rounds=1)


def drawn(target, settings=SETTINGS):
    tree = sample(target, lambda _: xr.Dataset(), settings)
    return np.concatenate(target.unknowns(tree["posterior"]["whitened"].to_numpy())), tree


def assert_moments(draws, mean, sigma):
    assert np.all(np.abs(draws.mean(axis=0) - mean) < 0.08 * sigma)
    assert draws.std(axis=0) == pytest.approx(sigma, rel=0.06)


@pytest.mark.parametrize(
    ("bend", "hints"),
    [(BEND, {}), (BEND, {"linear": [1]}), (FOLDING_BEND, {"linear": [1]})],
)
def test_the_draws_have_the_moments_of_the_exact_posterior(bend, hints):
    draws, _ = drawn(replace(target_of(bend), **hints))
    assert_moments(draws, *by_quadrature(SETTINGS, bend))


def test_a_wrong_stand_in_costs_acceptance_and_leaves_the_posterior_exact():
    target = replace(target_of(BEND), linear=[1])
    lesson = learn(target, 0, serial)
    surrogate = lesson.valley.surrogate
    constant = surrogate.constant.copy()
    constant[0, 0] += 1.0  # in sigmas of the second datum
    wrong = lesson._replace(valley=replace(lesson.valley, surrogate=replace(surrogate, constant=constant)))
    right_round = run_exchange(lesson, SamplingSettings(draws=1500), 0, None)
    wrong_round = run_exchange(wrong, SamplingSettings(draws=9000), 0, None)
    assert wrong_round["acceptance_rate"].mean() < right_round["acceptance_rate"].mean()
    assert_moments(target.unknowns(wrong_round["whitened"]), *by_quadrature(SETTINGS))


def resonance(model):
    """One datum, which falls off a cliff as the first unknown nears 0.6, and can be made up by the second."""
    gap = 0.6 - model[0]
    if gap <= 0:
        return np.full(1, np.nan), np.full((1, 2), np.nan)
    return np.array([model[1] - 0.1 / gap]), np.array([[-0.1 / gap**2, 1]])


def test_the_plateau_behind_a_cliff_is_found_from_an_optimum_on_its_face():
    observed, sigma = np.array([-1.5]), np.array([0.05])
    prior = Prior(np.zeros(2), np.eye(2))
    solution = gauss_newton(resonance, observed, sigma, prior, start=np.array([0.5, -0.5]))
    assert solution.model[0] > 0.45
    draws, tree = drawn(
        Target(resonance, solution, ["c"], ["c"], curved=True, rough=[0]), SamplingSettings(draws=1500)
    )
    assert tree["sample_stats"].attrs["sampler"] == "surrogate"
    first = np.linspace(-5, 0.599, 20000)  # The second unknown integrates out in closed form.
    density = np.exp(-(first**2) / 2 - (observed + 0.1 / (0.6 - first)) ** 2 / (2 * (1 + sigma**2)))
    assert np.mean(draws[:, 0] < 0) == pytest.approx(density[first < 0].sum() / density.sum(), abs=0.03)
    assert np.mean(draws[:, 0] < 0) > 0.4


def test_data_that_are_all_linear_in_some_unknowns_give_the_closed_form():
    matrix = np.random.default_rng(0).standard_normal((4, 5))
    observed = np.array([1.0, -2.0, 0.5, 0.0])

    def linear(model):
        return matrix @ model, matrix

    solution = gauss_newton(linear, observed, np.full(4, 0.3), Prior(np.zeros(5), np.eye(5)))
    draws, tree = drawn(Target(linear, solution, list("abcd"), list("aaaa"), linear=[3, 4]))
    covariance = np.linalg.inv(np.eye(5) + matrix.T @ matrix / 0.3**2)
    assert_moments(draws, covariance @ matrix.T @ observed / 0.3**2, np.sqrt(np.diag(covariance)))
    assert np.concatenate(tree["predictions"]["data"].to_numpy()) == pytest.approx(draws @ matrix.T)


@pytest.mark.filterwarnings("ignore::seawaves.DataWarning")
def test_an_unknown_that_is_wrongly_called_linear_is_not_integrated_out():
    target = replace(target_of(BEND), linear=[2])
    _, tree = drawn(target, SamplingSettings(chains=2, draws=20, max_rounds=1))
    assert tree["sample_stats"].attrs["sampler"] == "guided"
    with pytest.raises(ComputationError, match="not linear"):
        drawn(target)


@pytest.mark.parametrize(("memory", "draws"), [(0.0, 200), (0.9, 301), (-0.5, 100), (0.999, 40)])
def test_the_diagnostics_are_those_of_arviz(memory, draws):
    from seawaves.inverse.pymc_bridge import az

    values = np.random.default_rng(1).standard_t(3, (4, draws, 3))
    for draw in range(1, draws):
        values[:, draw] += memory * values[:, draw - 1]
    values[:, 1::2] = values[:, 0:-1:2] if memory == 0.9 else values[:, 1::2]  # ties, as after refused offers
    posterior = xr.Dataset(
        {"a": (("chain", "draw", "depth"), values), "b": (("chain", "draw"), values[..., 0] ** 2)}
    )
    found = diagnose(posterior)
    for name in posterior:
        assert found.loc[name, "r_hat"] == pytest.approx(float(az.rhat(posterior)[name].max()), rel=1e-6)
        assert found.loc[name, "ess_bulk"] == pytest.approx(float(az.ess(posterior)[name].min()), rel=0.01)
