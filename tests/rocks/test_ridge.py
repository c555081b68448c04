"""A measured Q in the temperatures, and melt by depth, against Dunn, Toomey and Solomon (2000, sections 5 and 6)."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from seawaves import DataWarning, InputError, rocks
from seawaves.geodesy import LocalFrame
from seawaves.grids import Grid
from seawaves.plot import plot_melt_by_depth

FRAME = LocalFrame(9.5, 179.99)
GRID = Grid(FRAME, np.array([1.0, 1.5, 3.0, 5.0]), np.arange(-4.0, 5), np.arange(-2.0, 3), azimuth_deg=82)
SECTION = Grid(FRAME, GRID.depth_km, GRID.x_km, np.zeros(1), azimuth_deg=82)


def slow_image(grid=GRID, dlnvp=-0.05):
    ones = np.ones(grid.shape)
    return grid.dataset({"vp_km_s": 6 * np.exp(dlnvp) * ones, "start_vp_km_s": 6 * ones, "hits": ones})


def quality(depth, x, y):
    """Its inverse is linear, and so is interpolated exactly."""
    return 1 / (0.012 + 0.001 * depth + 0.0008 * x - 0.0005 * y)


def q_model(x_km=(-6, -1, 6), y_km=(-3, 4)):
    grid = Grid(
        FRAME, np.array([0.0, 2.0, 6.0]), np.array(x_km, float), np.array(y_km, float), azimuth_deg=82
    )
    return grid.dataset({"q_p": quality(*grid.nodes())})["q_p"]


def anelastic_c(state):
    return state["temperature_c"].sel(thermal_model="anelastic").to_numpy()


def papers_iteration_c(dlnvp, reference_c, q):
    """Section 5.1, with equation 3 and the crust's constants in Table 2."""
    temperature_c = reference_c
    for _ in range(300):
        derivative = -8.1e-5 - 276e3 / (np.pi * q * 8.314463 * (temperature_c + 273.15) ** 2)
        temperature_c = np.minimum(reference_c + dlnvp / derivative, 1150)
    return temperature_c


@pytest.mark.parametrize("q", [15, 25, 100, 500])
def test_the_temperature_is_that_of_the_papers_iteration(q):
    dlnvp = np.linspace(-0.4, 0.01, 42)
    state = rocks.ridge_state(xr.DataArray(dlnvp, dims="x_km"), 150, q_p=q)
    assert anelastic_c(state) == pytest.approx(papers_iteration_c(dlnvp, 150, q), abs=0.3)


def test_a_reference_100_k_colder_explains_under_a_tenth_of_a_km_s_more():
    """So the paper says. Holding the measured Q through the cold end of an integral would give 0.2 km/s."""
    dlnvp = xr.DataArray([-0.3], dims="x_km")
    melt = [
        rocks.ridge_state(dlnvp, c, q_p=100)["melt_fraction"].sel(melt_model="anelastic_spheres")
        for c in (400, 300)
    ]
    assert 0 < 6.0 * 0.8 * (melt[0] - melt[1]).item() < 0.1


@pytest.mark.parametrize("grid", [GRID, SECTION])
@pytest.mark.parametrize("form", ["array", "netcdf", "map.csv", "frame.csv"])
def test_a_3d_q_on_other_nodes_sets_each_nodes_temperature(tmp_path, grid, form):
    source = q_model().transpose("y_km", "depth_km", "x_km")
    if form == "netcdf":
        source.to_netcdf(tmp_path / form, engine="h5netcdf")
    elif form != "array":
        unwanted = ["x_km", "y_km"] if form == "map.csv" else ["latitude", "longitude"]
        rows = source.to_dataframe().reset_index().drop(columns=unwanted)
        rows.sample(frac=1, random_state=0).to_csv(tmp_path / form, index=False)
    state = rocks.ridge_state_from_image(slow_image(grid), q_p=source if form == "array" else tmp_path / form)
    depth, x, y = grid.nodes()
    assert state["q_p"].to_numpy() == pytest.approx(quality(depth, x, y), rel=1e-4)
    assert anelastic_c(state) == pytest.approx(
        papers_iteration_c(-0.05, 100 * depth, quality(depth, x, y)), abs=0.1
    )


def test_a_section_of_q_holds_along_the_ridge():
    depth, x, _ = GRID.nodes()
    for section in (q_model(y_km=[0]), q_model(y_km=[0]).squeeze().reset_coords(drop=True)):
        state = rocks.ridge_state_from_image(slow_image(), q_p=section)
        assert state["q_p"].to_numpy() == pytest.approx(quality(depth, x, 0), rel=1e-3)


def test_outside_its_model_q_follows_the_temperature_with_a_warning():
    with pytest.warns(DataWarning, match="no Q at 80 of the 180 nodes"):
        state = rocks.ridge_state_from_image(slow_image(), q_p=q_model(x_km=(0, 6)))
    without = rocks.ridge_state_from_image(slow_image())
    assert anelastic_c(state)[:, :4] == pytest.approx(anelastic_c(without)[:, :4])
    assert (anelastic_c(state)[:, 4:] < anelastic_c(without)[:, 4:] - 50).all()


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda rows: rows.assign(q_p=1 / rows["q_p"]), "not 1/Q"),
        (lambda rows: rows.assign(latitude=-rows["latitude"]), "km from the image"),
        (lambda rows: rows.assign(depth_km=rows["depth_km"] + 10), "holds no node"),
        (lambda rows: rows.assign(depth_km=rows["depth_km"] + rows.index / 100), "the same two depths"),
        (lambda rows: pd.concat([rows, rows[:1]], ignore_index=True), "listed twice"),
        (lambda rows: rows[["depth_km", "q_p"]], "goes in the geotherm"),
    ],
)
def test_a_faulty_model_of_q_is_refused(spoil, cause):
    rows = q_model(y_km=[0]).to_dataframe().reset_index()
    with pytest.raises(InputError, match=cause):
        rocks.ridge_state_from_image(slow_image(), q_p=spoil(rows))


def test_a_q_on_the_anomalys_nodes_is_matched_by_name():
    dlnvp = xr.DataArray(np.full((2, 2), -0.05), {"depth_km": [1, 2], "x_km": [0, 1]})
    q_p = dlnvp.copy(data=[[30, 60], [90, 120]])
    state = rocks.ridge_state(dlnvp, 300, q_p=q_p.T)
    assert anelastic_c(state) == pytest.approx(papers_iteration_c(-0.05, 300, q_p.to_numpy()), abs=0.1)
    with pytest.raises(InputError, match="must lie on the nodes"):
        rocks.ridge_state(dlnvp, 300, q_p=q_p.assign_coords(x_km=[5, 6]))


def test_a_reference_that_is_not_the_rock_off_the_ridge_is_warned_of():
    image = slow_image()
    with pytest.warns(DataWarning, match="varies sideways by 11%"):
        rocks.ridge_state_from_image(
            image.assign(start_vp_km_s=image["start_vp_km_s"].where(image["x_km"] != 0, 5.4))
        )
    with pytest.warns(DataWarning, match="geotherm ends at 2 km"):
        rocks.ridge_state_from_image(
            image, pd.DataFrame({"depth_km": [0, 2], "vp_km_s": 6, "temperature_c": 100})
        )


@pytest.mark.parametrize(("grid", "ridge_km"), [(GRID, 4.0), (SECTION, 0.0)])
def test_melt_by_depth_is_the_integral_of_a_wedge(grid, ridge_km):
    depth, x, _ = grid.nodes()
    wedge = grid.dataset({"melt_fraction": 0.02 * depth * (1 - np.abs(x) / 4)}).expand_dims(
        melt_model=["wedge"]
    )
    table = rocks.melt_by_depth(wedge, ridge_km, interval_km=0.3)
    top_km, bottom_km = table["top_km"].to_numpy(), table["bottom_km"].to_numpy()
    assert (top_km[0], top_km[-1], bottom_km[-1]) == pytest.approx((1, 4.9, 5))
    assert table["melt_km3_per_km"].to_numpy() == pytest.approx(0.02 * 4 * (bottom_km**2 - top_km**2) / 2)
    assert table["most_melt"].to_numpy() == pytest.approx(0.02 * bottom_km)
    assert table["melt_km3_per_km"].sum() == pytest.approx(rocks.melt_per_km(wedge, ridge_km).item())
    assert plot_melt_by_depth(table).lines[0].get_ydata()[0] == pytest.approx(1.15)
