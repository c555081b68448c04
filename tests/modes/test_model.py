import numpy as np
import pytest

from mineos_wrap import EarthModel, UnphysicalModelError

PLANET = {
    "radius_km": [0, 3000, 6000, 6000, 6004],
    "density_g_cm3": [4, 4, 4, 1, 1],
    "vpv_km_s": [8, 8, 8, 1.5, 1.5],
    "vph_km_s": [9, 9, 9, 2, 2],
    "vsv_km_s": [4, 4, 4, 0, 0],
    "vsh_km_s": [5, 5, 5, 0, 0],
    "eta": [0.5] * 5,
    "q_mu": [100, 100, np.inf, 0, 0],
    "q_kappa": [0] * 5,
}


def test_the_solver_sees_loves_moduli_and_a_fluid_has_only_vpv():
    model = EarthModel(**PLANET)
    expected = [[4, 324, 256, 98, 64, 100], [1, 2.25, 2.25, 2.25, 0, 0]]
    np.testing.assert_allclose(model.moduli[[0, -1]], expected)
    np.testing.assert_allclose(model.at([1000, 2]).moduli, expected)


def test_a_model_keeps_a_read_only_copy_of_its_arrays():
    eta = np.full(5, 0.5)
    model = EarthModel(**PLANET | {"eta": eta})
    eta[:] = 9
    assert model.eta[0] == 0.5
    with pytest.raises(ValueError, match="read-only"):
        model.eta[0] = 9


@pytest.mark.parametrize(
    ("name", "knot", "value", "cause"),
    [
        ("eta", 1, np.inf, "finite"),
        ("q_kappa", 4, 0.5, "1 or more"),
        ("q_mu", 0, np.nan, "1 or more"),
        ("radius_km", 0, 1, "centre"),
        ("radius_km", 2, 2000, "Sort"),
        ("radius_km", 4, 6004e3, "Check units"),
        ("vsv_km_s", 1, 0, "only at a discontinuity"),
        ("vsv_km_s", 1, -4, "negative"),
        ("vsh_km_s", 3, 1, "0 where vsv_km_s is 0"),
        ("density_g_cm3", 2, 4000, "between 0 and 50"),
        ("vph_km_s", 2, 5, "unstable"),
    ],
)
def test_a_broken_rule_is_named_with_its_column_and_knot(name, knot, value, cause):
    column = np.array(PLANET[name], dtype=float)
    column[knot] = value
    with pytest.raises(UnphysicalModelError, match=f"^{name} is .*{cause}") as refusal:
        EarthModel(**PLANET | {name: column})
    assert refusal.value.knot == knot
