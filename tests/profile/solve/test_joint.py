from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from support.plates import START, TURNING, harmonics_of

from mineos_wrap import read_card, solve
from seawaves import DataWarning
from seawaves.elastic import Tensor, christoffel
from seawaves.profile import (
    AzimuthalSettings,
    Fabric,
    check_first_order,
    contributions,
    coupled_velocities,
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


@pytest.mark.parametrize(("wave", "mode"), [("love", 0), ("rayleigh", 0), ("rayleigh", 1)])
def test_the_exact_model_reduces_to_the_spherical_solver(wave, mode):
    modes = solve(START, wave, mode, [5, 7.5], kernels=True)
    for row in range(2):
        np.testing.assert_allclose(
            coupled_velocities(modes, row, [0, 50])[0], modes.phase_velocity_km_s[row], rtol=2e-3
        )


def test_the_exact_model_takes_a_dipping_fabric():
    def tilted(depth_km, plain):
        return Tensor(
            plain.cij + (depth_km > 6.1)[..., None, None] * 0.05 * plain.cij[..., :1, :1] * axis.cij,
            plain.density_g_cm3,
        )

    modes, axis = (
        solve(START, "rayleigh", 0, [25], kernels=True),
        Tensor.from_constants(1, c11=1).rotated(30, 40),
    )
    along, back, across = coupled_velocities(modes, 0, [30, 210, 120], tilted)[0]
    assert along == pytest.approx(back, rel=1e-8)  # reciprocity
    assert along > 1.001 * across


def test_the_error_of_first_order_theory_falls_as_the_square():
    errors = []
    for size in (0.04, 0.02):
        table = check_first_order(
            Fabric([6.1, 300], g=size, e=size / 2, psi_g_deg=20).in_model(START), {("rayleigh", 1): [6]}
        )
        errors.append(abs(table["exact"] - table["first_order"])[0])
    assert errors[0] / errors[1] == pytest.approx(4, rel=0.1)


def test_nomelts_exact_terms_agree_with_an_independent_calculation(cases):
    plate = Fabric([6.385, 35, 35, 300], g=0.055, e=[0.024, 0.024, 0, 0], psi_e_deg=45).in_model(
        read_card(cases / "modes" / "nomelt.card")
    )
    table = check_first_order(plate, {("love", 0): [6], ("rayleigh", 1): [6]})
    assert 100 * table["exact"][table["term"].str.startswith("cos")].to_numpy() == pytest.approx(
        [-0.195, -0.46, 1.62, 0.08], abs=0.01
    )


def test_a_crossing_of_love_and_rayleigh_waves_is_warned_of():
    # At 12 s the Love wave and the Rayleigh overtone both travel at 4.49 km/s.
    with pytest.warns(DataWarning, match="near a crossing"):
        check_first_order(Fabric([6.1, 300], g=0.07).in_model(START), {("love", 0): [12]})
