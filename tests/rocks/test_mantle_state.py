"""Melt, depletion and temperature from Vp/Vs, against Schutt and Humphreys (2004, section 3.3)."""

import numpy as np
import pytest
import xarray as xr
from support.teleseisms import square_array, with_delays

from seawaves import DataWarning, InputError, open_results
from seawaves.rocks import Balance, mantle_state
from seawaves.tomography import TeleseismicSettings
from seawaves.workflow import run


@pytest.fixture
def yellowstone():
    """A section with the flanks of their Table 3, and a molten body whose Vp/Vs peaks at 1.90 for 1.82."""
    axes = {"depth_km": np.arange(5.0, 300, 10), "x_km": np.arange(-295.0, 300, 10), "y_km": [0.0]}
    zero = xr.DataArray(np.zeros((30, 60, 1)), axes)
    depth, x = zero["depth_km"], zero["x_km"]
    body = (1 - ((depth - 135) / 55) ** 2 - ((x - 5) / 70) ** 2).clip(0)
    north_west = (abs(x + 165) < 65) & (abs(depth - 140) < 60)
    south_east = (abs(x - 165) < 65) & (abs(depth - 140) < 70)
    anomaly = zero + np.log(1.90 / 1.82) * body - 0.02 * (north_west | south_east)
    return xr.Dataset({"dln_vp_vs": anomaly, "hits": zero + 20})


def test_their_image_gives_their_melt_depletion_and_temperature(yellowstone):
    state = mantle_state(yellowstone)
    assert 0.008 < state.melt_fraction.max() <= 0.010
    assert state.mean_melt == pytest.approx(0.004, abs=0.0006)
    assert state.depleted_km3 == 15600 + 18200
    balance = Balance(melt_fraction=state.mean_melt, depleted_km3=state.depleted_km3)
    assert (balance.depletion, balance.depletion_sigma) == pytest.approx((0.05, 0.025), abs=0.005)
    assert (balance.temperature_k[0], balance.temperature_sigma_k) == pytest.approx((80, 90), abs=10)


def test_nodes_that_few_rays_touch_do_not_count(yellowstone):
    yellowstone["hits"] = yellowstone["hits"].where(yellowstone["x_km"] < 0, 2)
    state = mantle_state(yellowstone)
    assert state.depleted_km3 == 15600
    assert state.melt_fraction.sel(x_km=slice(0, None)).isnull().all()
    with pytest.raises(InputError, match="No node"):
        mantle_state(yellowstone.assign(hits=0 * yellowstone["hits"]))
    with pytest.raises(InputError, match="needs dln_vp_vs"):
        mantle_state(yellowstone.drop_vars("dln_vp_vs"))


def test_melt_that_is_smeared_to_depth_is_warned_of(yellowstone):
    with pytest.warns(DataWarning, match="100% of the melt lies below 200 km"):
        mantle_state(yellowstone.assign_coords(depth_km=yellowstone["depth_km"] + 150))


def test_tubules_need_more_melt_than_films(yellowstone):
    excess = np.log(1.90 / 1.82) - 0.005
    most = mantle_state(yellowstone, geometry="tubules_then_films").melt_fraction.max()
    assert most == pytest.approx(0.01 + (excess - 0.01 * (2.7 - 1.2)) / (7.9 - 3.6))


def test_the_range_of_melt_is_that_of_vp_vs_and_stops_at_none(yellowstone):
    assert mantle_state(yellowstone).melt_range is None
    state = mantle_state(yellowstone.assign(dln_vp_vs_sigma=0 * yellowstone["hits"] + 0.0086))
    at_peak = state.melt_range.sel(depth_km=135, x_km=5).squeeze() - state.melt_fraction.max()
    assert (at_peak["melt_low68"], at_peak["melt_high68"]) == pytest.approx((-0.002, 0.002))
    unmelted = state.melt_range.sel(depth_km=5, x_km=5).squeeze()
    assert (unmelted["melt_low68"], unmelted["melt_high68"]) == pytest.approx((0, (0.0086 - 0.005) / 4.3))


def test_a_small_body_that_the_image_halves_holds_more_melt(yellowstone):
    assert mantle_state(yellowstone).most_melt_if_small is None
    yellowstone["dln_vp_vs"].attrs["small_body_recovered"] = 0.5
    assert mantle_state(yellowstone).most_melt_if_small == pytest.approx(
        (2 * np.log(1.90 / 1.82) - 0.005) / 4.3
    )


def run_rocks(folder, text):
    (folder / "a.yaml").write_text(text)
    done = run(folder / "a.yaml")
    return done, done.summary["rocks"], " ".join(done.summary["rocks"]["warnings"])


def test_yellowstones_numbers_never_pass_for_the_users(tmp_path):
    _, found, warned = run_rocks(tmp_path, "rocks: {balance: {}}")
    assert "depletion" not in found
    assert "Give your own basalt_km3" in warned

    # A value that equals its default must still count as a change.
    _, found, warned = run_rocks(tmp_path, "rocks: {balance: {basalt_km3: 1700}}")
    assert found["depletion"] == pytest.approx(1700 * 0.932 / 33800)
    assert "Yellowstone's melt_fraction, depleted_km3, thickness_km, relief_km" in warned

    _, _, warned = run_rocks(tmp_path, "rocks: {balance: {basalt_km3: 1700, depleted_km3: 3000}}")
    assert "more basalt than mantle can yield" in warned


def test_the_balance_takes_its_melt_and_volume_from_the_users_image(tmp_path):
    def molten_beside_depleted(depth, x, y, shear):
        across = np.sin(np.pi * x / 120) * (np.abs(x) < 120)
        return np.where(shear, -0.05, -0.02) * across * (np.abs(depth - 100) < 60)

    settings = TeleseismicSettings(spacing_km=40)
    with_delays(square_array(6, 12, "P S"), settings, molten_beside_depleted).to_csv(
        tmp_path / "d.csv", index=False
    )
    done, found, warned = run_rocks(
        tmp_path,
        "teleseismic: {input: d.csv, spacing_km: 40, squeeze_km: [40, 160], draws: 8}\n"
        "rocks: {balance: {basalt_km3: 200000, relief_km: 0.2}}",
    )
    assert not warned
    assert found["most_melt"] == pytest.approx((0.03 - 0.005) / 4.3, rel=0.4)
    assert 0 < found["most_melt_low68"] < found["most_melt"] < found["most_melt_high68"]
    assert found["most_melt_if_small"] > found["most_melt"]
    assert found["depletion"] == pytest.approx(200000 * 0.932 / found["depleted_km3"])
    melt = open_results(done.folder).rocks.mantle_melt["melt_fraction"]
    assert melt.sel(x_km=slice(0, None)).sum() > 20 * melt.sel(x_km=slice(-120, 0)).sum()
