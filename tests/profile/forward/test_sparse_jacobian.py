"""The Jacobian is made without its zeros, and must be the one that is made with them."""

from dataclasses import replace

import numpy as np
import pytest
from support.plates import START, TURNING, harmonics_of

from seawaves.profile import AzimuthalSettings, Coupling, RadialSettings, SurfaceWaves, profile_problem


class OwnWaves(SurfaceWaves):
    def predict(self, plate, wanted):
        predicted, derivatives = super().predict(plate, wanted)
        return 2 * predicted, {name: 2 * values for name, values in derivatives.items()}


def test_a_subclass_of_the_surface_waves_predicts_in_its_own_way():
    table = harmonics_of(START, TURNING, periods={("rayleigh", 0): [20, 50], ("love", 0): [6, 40]})
    problem = profile_problem(START, table, RadialSettings(), AzimuthalSettings())
    waves = problem.surface_waves
    doubled = replace(problem, data=(OwnWaves(waves.rows, waves.velocities, waves.closures),))
    root = problem.prior.dense_root()
    vector = problem.prior.mean + 0.3 * root @ np.random.default_rng(0).standard_normal(root.shape[1])
    for twice, once in zip(doubled.forward(vector), problem.forward(vector), strict=True):
        assert twice == pytest.approx(2 * once, rel=1e-10, abs=1e-14)


def test_a_coupling_with_zeros_anywhere_is_the_product_of_its_tables():
    rng = np.random.default_rng(0)
    from_fabric, from_model = rng.standard_normal((4, 9)), rng.standard_normal((3, 9))
    from_fabric[:, :5] = from_model[:, [0, 2, 7, 8]] = 0
    slopes = rng.standard_normal((12, 3, 4)) * (rng.random((12, 1, 4)) < 0.5)
    slopes[0] = 0
    vector = rng.standard_normal(9)
    expected = np.einsum("rdc,cu,u,dv->rv", slopes, from_fabric, vector, from_model)
    assert Coupling(from_fabric, slopes, from_model)(vector) == pytest.approx(expected, abs=1e-5)
