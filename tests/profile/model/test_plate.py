"""What a plate offers to a kind of datum."""

import numpy as np
import pytest

from mineos_wrap import ocean_model
from seawaves import InputError
from seawaves.profile import Fabric, Plate

MODEL = ocean_model(4.3, sediment_km=0.3)
PLATE = Plate(MODEL, {})


def test_weights_give_back_a_linear_function_of_depth():
    depth_km = [0.1, 3.33, 77.0]
    assert PLATE.weights_at(depth_km) @ PLATE.depth_km == pytest.approx(depth_km, abs=1e-6)
    assert PLATE.weights_at(3.33).shape == MODEL.radius_km.shape


def test_at_a_discontinuity_the_weights_are_those_of_the_lower_side():
    assert PLATE.weights_at(0) @ MODEL.vsv_km_s > 0
    assert PLATE.weights_at(6.5) @ MODEL.vpv_km_s > 7.6


@pytest.mark.parametrize(
    ("top", "bottom", "limits_km"), [(1.234, 56.7, (1.234, 56.7)), ("basement", "moho", (0.3, 6.5))]
)
def test_the_integral_of_depth_is_half_the_difference_of_squares(top, bottom, limits_km):
    top_km, bottom_km = limits_km
    integral, by_integrand, _ = PLATE.integrate(PLATE.depth_km, top, bottom)
    assert integral == pytest.approx((bottom_km**2 - top_km**2) / 2)
    assert by_integrand.sum() == pytest.approx(bottom_km - top_km)


def test_the_water_does_not_spoil_an_s_wave_time():
    with np.errstate(divide="ignore"):
        time_s, _, by_depth = PLATE.integrate(1 / MODEL.vsv_km_s, 0, "moho")
    fine_km = np.linspace(0, 6.5, 6501)[1::2]
    assert time_s == pytest.approx(6.5 * np.mean(1 / MODEL.at(4.3 + fine_km).vsv_km_s), rel=0.03)
    assert np.isfinite(by_depth).all()


def test_the_limits_of_an_integral_move_with_the_layers():
    sinking_km = np.interp(PLATE.depth_km, [0.3, 6.5, 300], [0, 1.5, 0])
    moved = Plate(MODEL.replace(radius_km=MODEL.radius_km - sinking_km), {}, unmoved=MODEL)
    moho_km, _, by_depth = moved.integrate(1.0, 0, "moho")
    assert moho_km == pytest.approx(8.0)
    assert by_depth @ sinking_km == pytest.approx(1.5)


@pytest.mark.parametrize(
    ("call", "said"),
    [
        (lambda: PLATE.integrate(1.0, 0, "Moho "), '"basement" or "moho"'),
        (lambda: PLATE.integrate(1.0, "moho", 0), "runs downward"),
        (lambda: PLATE.integrate([1.0, 2.0], 0, 5), "one for each of"),
        (lambda: PLATE.weights_at(30_000), "must lie in the model"),
    ],
)
def test_a_slip_is_named(call, said):
    with pytest.raises(InputError, match=said):
        call()


def test_a_plate_shows_itself():
    plate = Fabric([6.5, 100], g=0.04, psi_g_deg=45).in_model(MODEL)
    assert repr(plate).endswith("4.3 km of water, with azimuthal anisotropy>")
    assert "<table" in plate._repr_html_()
    table = plate.to_dataframe()
    assert np.interp(50, table["depth_km"], table["gs"]) == pytest.approx(0.04)
    _, _, strength, direction = plate.plot()
    assert strength.lines[0].get_xdata().max() == pytest.approx(4)
    assert direction.get_xlabel().startswith("ψG")
