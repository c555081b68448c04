"""The exact, coupled waves of an anisotropic plate, against first-order theory."""

import numpy as np
import pytest
from support.plates import START

from mineos_wrap import read_card, solve
from seawaves import DataWarning
from seawaves.elastic import Tensor
from seawaves.profile import (
    Fabric,
    check_first_order,
    coupled_velocities,
)
from seawaves.profile.forward import coupled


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


def test_a_refined_root_is_the_one_that_the_search_among_several_finds(monkeypatch):
    plate = Fabric([6.1, 300], g=0.04, e=0.02, psi_g_deg=20).in_model(START)
    periods_s = {("love", 0): [5], ("rayleigh", 0): [8, 40], ("rayleigh", 1): [6]}
    with monkeypatch.context() as no_search:
        no_search.delattr(coupled, "_nearest_roots")
        refined = check_first_order(plate, periods_s)
    monkeypatch.setattr(coupled, "refined_root", lambda *_: None)
    searched = check_first_order(plate, periods_s)
    np.testing.assert_allclose(refined[["exact", "purity"]], searched[["exact", "purity"]], atol=1e-8)
