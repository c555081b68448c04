"""From an image of velocity to the state of the rock."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from seawaves import InputError, rocks
from seawaves.geodesy import LocalFrame
from seawaves.grids import Grid

GRID = Grid(LocalFrame(9.5, -104.2), np.array([1.0, 3.0, 7.0]), np.arange(5.0), np.arange(3.0))
GEOTHERM = pd.DataFrame({"depth_km": [0, 5, 5.1, 9], "vp_km_s": [6, 6, 8, 8], "temperature_c": 400})


def layered(*values):
    return np.broadcast_to(np.reshape(values, (3, 1, 1)), GRID.shape)


def refraction_image(vp_km_s, hits=(1, 1, 1)):
    return GRID.dataset(
        {"vp_km_s": layered(*vp_km_s), "start_vp_km_s": layered(6, 6, 8), "hits": layered(*hits)}
    )


def anharmonic_c(state):
    return state["temperature_c"].sel(thermal_model="anharmonic", x_km=0, y_km=0).to_numpy()


def test_the_contrast_is_that_of_the_strongest_layer_that_rays_sample():
    slow_side = (GRID.nodes()[1] < 2) * layered(-0.01, -0.02, -0.09)
    image = GRID.dataset({"dlnvp": 0.3 + slow_side, "dlnvs": 2 * slow_side, "hits": layered(9, 9, 4)})
    assert rocks.largest_contrast(image) == pytest.approx({"P": -0.02, "S": -0.04})
    with pytest.raises(InputError, match="No node"):
        rocks.largest_contrast(image.assign(hits=0 * image["hits"]))


def test_heat_alone_and_melt_alone_are_the_anomaly_over_each_derivative():
    misfit = rocks.misfit_map({"P": -0.0072}, 1200, rock=rocks.Rock(enthalpy_kj_mol=0))
    hotter_k, melt = rocks.temperature_or_melt_alone(misfit, 1200)
    assert hotter_k == pytest.approx(0.0072 / 6.2e-5, abs=1)
    assert melt == pytest.approx(0.0072 / 3.6)


def test_slow_crust_is_hot_only_where_rays_pass():
    image = refraction_image([6 * np.exp(-8.1e-5 * 200), 5, 8], hits=(1, 0, 1))
    assert anharmonic_c(rocks.ridge_state_from_image(image)) == pytest.approx([100 + 200, 300, 700], abs=0.01)


def test_crust_under_a_deepened_moho_is_not_taken_for_hot_mantle():
    image = refraction_image([6, 6, 6.8])
    deepened = image.assign(moho_km=xr.full_like(image["latitude"], 8.0))
    assert anharmonic_c(rocks.ridge_state_from_image(deepened))[-1] == pytest.approx(700)
    usual = image.assign(moho_km=xr.full_like(image["latitude"], 6.0))
    assert anharmonic_c(rocks.ridge_state_from_image(usual))[-1] == 1150


def test_a_geotherm_is_a_frame_or_a_path_and_is_checked(tmp_path):
    image = refraction_image([6, 6, 8])
    GEOTHERM.to_csv(tmp_path / "geotherm.csv", index=False)
    for geotherm in (GEOTHERM, tmp_path / "geotherm.csv"):
        assert anharmonic_c(rocks.ridge_state_from_image(image, geotherm)) == pytest.approx([400] * 3)
    with pytest.raises(InputError, match="m/s"):
        rocks.ridge_state_from_image(image, GEOTHERM.assign(vp_km_s=6000))
    with pytest.raises(InputError, match="needs temperature_c"):
        rocks.ridge_state_from_image(image, GEOTHERM.drop(columns="temperature_c"))


@pytest.mark.parametrize(("strike_deg", "length_km"), [(0, 4), (90, 2), (45, 6 / np.sqrt(2))])
def test_the_length_of_ridge_is_the_extent_of_the_rays_along_its_strike(strike_deg, length_km):
    assert rocks.ridge_length_km(refraction_image([6, 6, 8]), strike_deg) == pytest.approx(length_km)


@pytest.mark.parametrize(("slow_km", "is_doubted"), [(0.0, True), (2.0, False)])
def test_melt_at_the_seafloor_is_said_to_be_porosity(slow_km, is_doubted, recwarn):
    axes = {"depth_km": np.arange(0, 4, 0.25), "x_km": [0.0, 1.0], "y_km": [0.0]}
    start = xr.DataArray(np.full((16, 2, 1), 5.0), axes)
    slowed = start.where(start["depth_km"] != slow_km, 3.5)
    image = xr.Dataset({"vp_km_s": slowed, "start_vp_km_s": start, "hits": start}, attrs={"x_azimuth_deg": 0})
    assert rocks.ridge_state_from_image(image)["melt_fraction"].max() > 0.1
    assert any("porous and not molten" in str(warning.message) for warning in recwarn) == is_doubted
