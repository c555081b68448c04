import numpy as np
import pytest

from mineos_wrap import ModelError, ocean_model, reference_model, solve


@pytest.mark.parametrize("water_km", [0.05, 2.7318, 9.0])
@pytest.mark.parametrize("sediment_km", [0, 0.01096, 6])
@pytest.mark.parametrize("age_ma", [0, 180])
def test_the_generic_plate_has_the_layers_that_were_asked_for(water_km, sediment_km, age_ma):
    model = ocean_model(water_km, age_ma, sediment_km)
    assert model.seafloor_km == pytest.approx(water_km)
    assert model.moho_km == pytest.approx(water_km + sediment_km + 6.2)
    assert model.at(500).vsv_km_s == reference_model("prem").at(500).vsv_km_s


def test_the_generic_plate_stiffens_with_age_as_real_ones_do():
    """At 40 s, Juan de Fuca (4 Ma) has about 3.8 km/s, and NoMelt (70 Ma) 4.05 (Russell et al. 2019)."""
    young, old = (
        solve(ocean_model(water_km, age_ma), "rayleigh", 0, [40]).phase_velocity_km_s[0]
        for water_km, age_ma in ((2.8, 4), (5.2, 70))
    )
    np.testing.assert_allclose([young, old], [3.8, 4.05], rtol=0.02)


def test_an_age_in_years_is_refused():
    with pytest.raises(ModelError, match="million years"):
        ocean_model(4, age_ma=7e7)
