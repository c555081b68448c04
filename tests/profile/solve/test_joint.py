from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from support.plates import START, TURNING, harmonics_of

from seawaves import DataWarning
from seawaves.elastic import christoffel
from seawaves.profile import (
    AzimuthalSettings,
    contributions,
    invert_joint,
    joint_problem,
)
from seawaves.profile.model.terms import tensors

STRONG_B = replace(TURNING, b_over_g=1.8)
SPLIT = pd.DataFrame(dict(split_time_s=[0.8], sigma_s=0.05, fast_deg=85.0, fast_sigma_deg=2.0))


def pn(fabric, turn_deg=0.0):
    """By Christoffel's equation in the tensor 2.5 km below the Moho, at 0.15 s."""
    rock, azimuth_deg = START.at([START.seafloor_km + 8.6]), np.arange(0, 180, 10.0)
    values = {name: getattr(rock, name) for name in (*"ACFLN", "density_g_cm3")} | fabric.terms(
        np.array([8.6])
    )
    speed = christoffel(tensors(values), azimuth_deg - turn_deg).phase_velocity_km_s[:, 0]
    return pd.DataFrame(dict(phase="Pn", azimuth_deg=azimuth_deg, velocity_km_s=speed, sigma_km_s=0.015))


def test_pn_measures_the_ratio_that_surface_waves_cannot():
    harmonics = harmonics_of(START, STRONG_B).assign(a2_sigma=1e-3)
    alone = invert_joint(
        joint_problem(START, harmonics, azimuthal=AzimuthalSettings(b_over_g_sigma=0.5))
    ).numbers.loc["b_over_g"]
    assert alone["low95"] < 1.25
    result = invert_joint(joint_problem(START, harmonics, pn(STRONG_B)))
    both = result.numbers.loc["b_over_g"]
    assert 1.25 < both["low95"] < 1.8 < both["high95"]
    assert contributions(result, [9]).loc["b at 9 km", "without Pn"] > 3


def test_data_that_disagree_are_named():
    with pytest.warns(DataWarning, match="Surface waves and Pn disagree"):
        invert_joint(joint_problem(START, harmonics_of(START, TURNING), pn(TURNING, turn_deg=60)))


def test_splitting_alone_is_fitted_and_agrees_with_christoffel():
    result = invert_joint(joint_problem(START, splitting=SPLIT))
    waves = christoffel(result.tensor(np.arange(0.25, 300, 0.5)), 0, 90)
    delay_s = 0.5 * np.diff(1 / waves.phase_velocity_km_s[:, 1:])[:, 0]
    total = delay_s @ np.exp(2j * np.arctan2(waves.polarisation[:, 1, 1], waves.polarisation[:, 1, 0]))
    assert abs(total) == pytest.approx(result.solution.predicted[0], rel=3e-3)
    assert (abs(total), np.angle(total, deg=True) / 2) == pytest.approx((0.8, 85), rel=0.01)


def test_the_derivatives_of_body_waves_equal_finite_differences():
    velocities = pd.concat([pn(TURNING).assign(phase=phase) for phase in ("Pn", "Pg", "Sn")])
    problem = joint_problem(START, None, velocities, SPLIT)
    vector, other = problem.prior.draw(2)
    step = 1e-4 * (other - problem.prior.mean)
    slope = (problem.predict(vector + step) - problem.predict(vector - step)) / 2
    np.testing.assert_allclose(problem.forward(vector)[1] @ step, slope, atol=2e-3 * np.abs(slope).max())
