import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support.earths import DATA
from support.surveys import FRAME, picks, scattered

from seawaves import InputError, workflow
from seawaves.tomography import (
    Flow,
    Medium,
    RefractionSettings,
    Surface,
    invert_refraction,
    read_bathymetry,
    refraction_problem,
)

pytestmark = pytest.mark.filterwarnings("ignore::seawaves.DataWarning")
START = pd.DataFrame(dict(depth_km=[0, 2, 6, 6, 12], vp_km_s=[4, 6.4, 7.0, 7.9, 8.05]))
AXES = (np.arange(0, 12.1, 0.25), np.arange(-22, 22.1, 0.5), np.arange(-22, 22.1, 0.5))
DEPTH, X, Y = np.meshgrid(*AXES, indexing="ij")


def elliptical_s(instrument, shots, _):
    """6 % toward 70° in a gradient under 2 km of water, by its closed form and a search for the point of entry."""
    along, across = (
        np.linspace(0, 1, 400)[:, None, None]
        * (shots - instrument)[:, :2]
        @ [[0.342, -0.940], [0.940, 0.342]]
    ).T
    rock_km, range_km = np.hypot(along / 1.03, across / 0.97), np.hypot(along, across)
    return np.min(
        2 / 0.4 * np.arcsinh(0.4 * rock_km / 8) + np.hypot(range_km[:, -1:] - range_km, 2) / 1.5, axis=1
    )


def test_a_fabric_comes_back_from_a_slow_start_and_feeds_the_joint_inversion(tmp_path):
    picks(
        scattered(8, 5, 2, 0), scattered(150, 8, 0, 1), lambda km: ["Pg"] * bool(km > 2), elliptical_s
    ).to_csv(tmp_path / "picks.csv")
    (tmp_path / "start.csv").write_text(f"depth_km,vp_km_s\n0,{0.97 * 4}\n8,{0.97 * 7.2}")
    site = "{range_km: [6, 7], reduction_km_s: 4.3, vp_km_s: [4.6, 4.4], vs_km_s: [2.5, 2.43], axis: slow}"
    text = (
        f"refraction: {{input: picks.csv, start: start.csv, anisotropy: uniform, site: {site}}}\nmodel: "
        f"{DATA}/ocean.card\njoint:\nrocks:"
    )
    (tmp_path / "a.yaml").write_text(text)
    run = workflow.run(tmp_path / "a.yaml")
    found = run.summary["refraction"]
    assert found["anisotropy"] == pytest.approx(0.06, abs=0.01)
    assert found["fast_azimuth_deg"] == pytest.approx(70, abs=3)
    assert found["chi2"] < 1.2 < found["chi2_by_fabric"]["isotropic"]
    profile = (
        pd.read_csv(run.folder / "profile.csv").query("depth_km == 1").set_index("parameter")["estimate"]
    )
    assert profile["b"] == pytest.approx(0.06, abs=0.015)
    assert profile["psi_g_deg"] == pytest.approx(70, abs=5)


def ridge(bc, bs):
    lens = 1 - 0.15 * np.exp(-((Y / 2.5) ** 2) - ((DEPTH - 3.5) / 1.5) ** 2)
    crust = np.stack([np.interp(DEPTH, [0, 2, 6], [4, 6.4, 7]) * lens, 0 * X, 0 * X], axis=-1)
    mantle = np.stack([np.interp(DEPTH, [6, 12], [7.9, 8.05]), bc + 0 * X, bs + 0 * X], axis=-1)
    medium = Medium(AXES, [crust, mantle], Surface(*AXES[1:], 2.7 + 0 * X[0]), 6 + 0.4 * np.tanh(X[0] / 6))

    def phases(km):
        return ["Pg"] * bool(3 < km < 20) + ["PmP"] * bool(15 < km < 30) + ["Pn"] * bool(km > 27)

    return picks(
        scattered(15, (9, 18), 2.7, 2),
        scattered(480, (15, 20), 0, 3),
        phases,
        lambda *rays: medium.trace(*rays).time_s,
    )


def test_in_dunns_geometry_a_slow_crust_is_recovered_and_uniform_flow_is_told_from_a_diapir():
    result = invert_refraction(
        refraction_problem(ridge(-0.07, 0.0), START, RefractionSettings(anisotropy="layers"))
    )
    image = result.dataset
    north, east = FRAME.north_east_km(image["latitude"], image["longitude"])
    anomaly = (image["vp_km_s"] / image["start_vp_km_s"] - 1).sel(depth_km=3.5, method="nearest").to_numpy()
    axis, flanks = (
        anomaly[(np.abs(np.abs(east) - km) < half) & (np.abs(north) < 8)].mean()
        for km, half in ((0, 1), (10, 3))
    )
    assert axis < -0.07
    assert abs(flanks) < abs(axis) / 4
    assert (
        np.corrcoef(
            image["moho_km"].to_numpy()[np.hypot(north, east) < 10], north[np.hypot(north, east) < 10]
        )[0, 1]
        > 0.7
    )
    assert result.misfit["chi2"].max() < 1.3
    assert result.anisotropy().loc["mantle", "anisotropy"] == pytest.approx(0.07, abs=0.015)
    flows = [Flow(name="uniform", azimuth_deg=90), Flow(name="diapir", diapir=(9.5, -104.25))]
    squares = (result.with_flows(flows)[result.residuals["phase"] == "Pn"] ** 2).mean()
    assert squares.idxmin() == "uniform"


SURVEY = picks(scattered(3, 5, 2, 0), scattered(40, 8, 0, 1), lambda km: ["Pg"], elliptical_s)


def test_the_jacobian_equals_finite_differences():
    table = ridge(0.0, 0.0)[::150]
    problem = refraction_problem(table, START, RefractionSettings(anisotropy="grid", spacing_km=2))
    step = problem.model.prior(0.04).draw(1)[0] * 0.02
    slope = (problem.trace(step).time_s - problem.trace(-step).time_s) / 2
    np.testing.assert_allclose(
        problem.jacobian(problem.trace(0 * step)) @ step, slope, atol=0.05 * np.abs(slope).max()
    )


def test_a_mask_sends_dpa_above_it_and_dpb_below():
    corners = np.transpose(FRAME.latitude_longitude([-30, -30, 30, 30], [-0.6, 0.6, 0.6, -0.6])).tolist()
    table = picks(
        [np.array([0, -6, 2.0])], np.array([[0, 7, 0.0]]), lambda km: ["Pg", "dPa", "dPb"], lambda *_: 4.0
    )
    for depth_km, bent in ((1, 1), (3.5, 2)):
        problem = refraction_problem(
            table,
            START[:3],
            RefractionSettings(mask=dict(polygon=corners, depth_km=depth_km), max_depth_km=6),
        )
        traced = problem.trace(problem.model.prior(0.01).mean)
        assert traced.time_s[bent] > traced.time_s[0] + 0.02
        assert traced.time_s[3 - bent] == pytest.approx(traced.time_s[0], abs=0.005)


@pytest.mark.parametrize("form", ["gmt", "gebco", "xyz", "csv"])
def test_bathymetry_in_any_form_gives_the_seafloor_with_its_hole_filled(form, tmp_path):
    latitude, longitude = np.arange(9.3, 9.7, 0.005), np.arange(-104.45, -104.05, 0.005)
    north, east = FRAME.north_east_km(latitude[:, None], longitude)
    depth = xr.DataArray(
        np.where(np.hypot(north, east) < 2, np.nan, 2 + 0.01 * north), dict(lat=latitude, lon=longitude)
    )
    path = tmp_path / "floor"
    if form == "gmt":
        depth.rename(lat="y", lon="x").to_dataset(name="z").to_netcdf(path, engine="scipy")
    elif form == "gebco":
        (-1e3 * depth[::-1]).assign_coords(lon=longitude + 360).to_dataset(name="elevation").to_netcdf(
            path, engine="h5netcdf"
        )
    else:
        table = (1e3 * depth).to_dataframe("depth_m").reset_index()[["lon", "lat", "depth_m"]]
        table.to_csv(path, sep=", "[form == "xyz"], header=form == "csv", index=False, na_rep="NaN")
    model = refraction_problem(SURVEY, START[:3], None, read_bathymetry(path)).model
    assert model.seafloor(*model.grid.x_y(*FRAME.latitude_longitude([-5, 1, 5], 0))) == pytest.approx(
        [1.95, 2.01, 2.05], abs=0.002
    )


def test_a_grid_too_large_is_refused_with_its_size():
    with pytest.raises(InputError, match=r"would need [\d,.]+ GB"):
        refraction_problem(SURVEY, START, RefractionSettings(spacing_km=0.002))
