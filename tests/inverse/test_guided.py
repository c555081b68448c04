"""The guided sampler against quadrature, on a curved posterior with a cliff."""

from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from support.curved_posterior import BEND, FOLDING_BEND, by_quadrature, target_of

from seawaves import DataWarning
from seawaves.inverse.guided import run_guided
from seawaves.inverse.sampling import sample
from seawaves.inverse.target import SamplingSettings


@pytest.mark.parametrize(
    ("options", "linear"),
    [({}, []), ({}, [1]), ({"likelihood": "student_t"}, [1]), ({"noise_scale": True}, [])],
)
def test_the_draws_have_the_moments_of_the_exact_posterior(options, linear):
    target = replace(target_of(BEND), linear=linear)
    settings = SamplingSettings(draws=1500, **options)
    first = run_guided(target, settings, 0, None)
    rounds = (first, run_guided(target, settings, 1, first))
    draws = target.unknowns(np.concatenate([one["whitened"] for one in rounds]))
    mean, sigma = by_quadrature(settings)
    assert np.all(np.abs(draws.mean(axis=0) - mean) < 0.08 * sigma)
    assert draws.std(axis=0) == pytest.approx(sigma, rel=0.06)
    assert (
        np.max(np.abs(target.solution.model - mean) / sigma) > 0.25
    )  # so linear theory would fail this test


def test_a_posterior_that_folds_out_of_reach_is_warned_of():
    settings = SamplingSettings(sampler="guided", chains=2, draws=300, max_rounds=1)
    with pytest.warns(DataWarning, match="A tail may be missing"):
        sample(target_of(FOLDING_BEND), lambda _: xr.Dataset(), settings)
