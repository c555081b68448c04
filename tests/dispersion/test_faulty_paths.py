"""Maps and harmonics of velocities that have bad stations, skipped cycles and wild sigmas."""

import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support.faulty_paths import delayed, skipped_cycles_s, station_error_s
from support.plates import START
from support.spectra import POSITIONS, station_pairs

import seawaves
from seawaves import DataWarning, InputError
from seawaves.dispersion import HarmonicsSettings, MapSettings, fit_harmonics, fit_maps
from seawaves.dispersion.path_points import points_along
from seawaves.geodesy import LocalFrame, destination, geodesic
from seawaves.profile import invert_volume

pytestmark = pytest.mark.filterwarnings("ignore::seawaves.DataWarning")
FRAME, QUICK = LocalFrame(9, 179.5), MapSettings(draws=0)


def slow_patch(north, east, depth=0.03):
    return 4 * (1 - depth * np.exp(-((north / 100) ** 2) - ((east - 60) / 100) ** 2))


def velocities(count=20, velocity=slow_patch, noise=0.008):
    """The paths over 100 km between some stations, with the mean slowness along each."""
    pairs = station_pairs(count)
    pairs = pairs[geodesic(*(pairs[name] for name in POSITIONS)).distance_km > 100].reset_index(drop=True)
    ends = [pairs[[name]].to_numpy() for name in POSITIONS]
    path = geodesic(*ends)
    points = destination(*ends[:2], path.azimuth_deg, path.distance_km * np.linspace(0.01, 0.99, 50))
    speed = 1 / np.mean(1 / velocity(*FRAME.north_east_km(*points)), axis=1)
    speed += np.random.default_rng(0).normal(0, noise, len(pairs))
    return pairs.assign(wave="rayleigh", mode=0, period_s=20.0, phase_velocity_km_s=speed)


def change(maps, clean):
    """The fractional change of velocity at the nodes that paths cross."""
    ratio = maps.dataset["phase_velocity_km_s"] / clean.dataset["phase_velocity_km_s"]
    return np.abs(ratio.to_numpy() - 1)[clean.dataset["paths"].to_numpy() > 0]


def faulty(maps):
    return maps.stations.query("fault != ''").set_index("station")


def test_clean_paths_raise_no_doubt():
    with warnings.catch_warnings(action="error", category=DataWarning):
        maps, harmonics = fit_maps(velocities(), QUICK), fit_harmonics(velocities())
    assert maps.set_aside.empty
    assert harmonics.set_aside.empty


@pytest.mark.parametrize("kind", ["clock", "delay", "clock, with the ends shuffled", "a third of its paths"])
def test_a_bad_station_and_skipped_cycles_leave_the_map_as_it_was(kind):
    table = velocities()
    skipped_s = skipped_cycles_s(table, 1 / 50)
    with pytest.warns(DataWarning, match="Check station S09"):
        maps = fit_maps(delayed(table, station_error_s(table, "S09", kind, 8) + skipped_s), QUICK)
    moved = change(maps, fit_maps(table, QUICK))
    assert np.sqrt(np.mean(moved**2)) < 0.005
    assert moved.max() < 0.02
    assert faulty(maps).index.tolist() == ["S09"]
    if kind in ("clock", "delay"):
        station = faulty(maps).loc["S09"]
        assert station[f"{kind}_s"] == pytest.approx(8, abs=3 * station[f"{kind}_sigma_s"])
        names = ["station_1", "station_2"]
        assert maps.set_aside[names].to_numpy().tolist() == table[names][skipped_s != 0].to_numpy().tolist()
        np.testing.assert_allclose(maps.set_aside["residual_s"], skipped_s[skipped_s != 0], atol=1)


@pytest.mark.parametrize("count", [8, 20])
def test_two_bad_clocks_are_both_named_in_a_small_array_too(count):
    table = velocities(count).assign(sigma_km_s=0.008)
    late_s = station_error_s(table, "S02", "clock", 4) + station_error_s(table, "S05", "clock", -6)
    maps = fit_maps(delayed(table, late_s), QUICK)
    assert faulty(maps)["clock_s"].to_dict() == pytest.approx({"S02": 4, "S05": -6}, abs=0.5)
    assert np.sqrt(np.mean(change(maps, fit_maps(table, QUICK)) ** 2)) < 0.005


def test_a_station_without_a_name_is_named_by_its_place():
    table = velocities()
    latitude = table.query("station_1 == 'S09'")["latitude_1"].iloc[0]
    table = delayed(table, station_error_s(table, "S09", "delay", -10)).drop(
        columns=["station_1", "station_2"]
    )
    with pytest.warns(DataWarning, match=f"{latitude:.4f}°N .* s early .*reversed polarity"):
        fit_maps(table, QUICK)


def test_a_tiny_sigma_and_an_absurd_velocity_do_not_move_the_map():
    table = velocities().assign(sigma_km_s=0.008)
    clean = fit_maps(table, QUICK)
    table.loc[3, "sigma_km_s"] = 1e-7
    table.loc[[10, 20], "phase_velocity_km_s"] = [0.04, 19]
    maps = fit_maps(table, QUICK)
    assert change(maps, clean).max() < 0.002
    assert maps.table.loc[0, ["set_aside", "sigmas_raised"]].tolist() == [2, 1]
    assert maps.dataset["mean_km_s"].item() == pytest.approx(clean.dataset["mean_km_s"].item(), rel=1e-3)


def test_a_basin_at_half_the_speed_is_structure_and_not_a_fault():
    def basin(north, east):
        return slow_patch(north, east, depth=0.5)

    maps = fit_maps(velocities(30, basin), QUICK)
    latitude, longitude = FRAME.latitude_longitude(0, 60)
    centre_km_s = maps.select()["phase_velocity_km_s"].interp(latitude=latitude, longitude=longitude % 360)
    assert centre_km_s == pytest.approx(2, rel=0.05)
    assert faulty(maps).empty
    assert maps.table.loc[0, "fault"] == ""


def test_a_uniform_earth_is_resolved_under_the_array_and_not_beside_it():
    one = fit_maps(velocities(velocity=lambda north, east: 4 + 0 * north), QUICK).select()
    assert one["resolved"].where(one["paths"] > 10).min() == 1
    assert one["resolved"].where(one["paths"] == 0).max() == 0


def test_nodes_that_only_a_far_stations_paths_cross_are_marked_and_hatched():
    table = velocities(30)
    far = table.drop_duplicates("station_1").head(3).assign(station_2="far", phase_velocity_km_s=4.0)
    far["latitude_2"], far["longitude_2"] = map(float, FRAME.latitude_longitude(900, 0))
    maps = fit_maps(pd.concat([table, far]), QUICK)
    beyond = maps.select().sel(latitude=slice(13, None))
    assert beyond["paths"].any()
    assert not beyond["resolved"].any()
    assert all(any(drawn.get_hatch() for drawn in ax.collections) for ax in maps.plot())


def test_a_volume_leaves_out_the_nodes_that_are_not_resolved():
    periods = [(16, 3.88), (20, 3.95), (30, 3.98)]
    tables = [velocities(10).assign(period_s=period, phase_velocity_km_s=speed) for period, speed in periods]
    maps = fit_maps(pd.concat(tables), MapSettings(spacing_km=200, anisotropy="none", draws=5)).dataset
    most_crossed = maps["paths"] == maps["paths"].max()
    volume = invert_volume(maps.assign(resolved=most_crossed.astype(int)), START)
    xr.testing.assert_equal(volume["chi2"].notnull(), most_crossed.all("period_s"))
    with pytest.raises(InputError, match="resolve no node"):
        invert_volume(maps.assign(resolved=0 * maps["paths"]), START)


def test_an_unphysical_map_is_written_as_such_and_fails_the_run(tmp_path):
    table = velocities()
    in_error = table.assign(period_s=30.0, phase_velocity_km_s=2 * table["phase_velocity_km_s"])
    pd.concat([table, in_error]).to_csv(tmp_path / "pairs.csv", index=False)
    (tmp_path / "a.yaml").write_text("maps: {input: pairs.csv, draws: 0}\nharmonics: {input: pairs.csv}")
    with pytest.raises(seawaves.ComputationError, match="not to be used.*Rayleigh 0 at 30 s"):
        seawaves.workflow.run(tmp_path / "a.yaml", tmp_path / "results")
    results = seawaves.open_results(tmp_path / "results")
    assert ["unphysical" in fault for fault in results.maps.table["fault"]] == [False, True]
    written = results.maps.dataset.sel(period_s=30)
    assert written["phase_velocity_km_s"].isnull().all()
    assert not written["resolved"].any()
    assert results.harmonics.table["period_s"].tolist() == [20]


def fabric(count):
    """2 % of anisotropy that is fast at 60°, with errors of 0.2 %."""
    table = velocities(count, lambda north, east: 4 + 0 * north).assign(sigma_km_s=0.008)
    azimuth_deg = geodesic(*(table[name] for name in POSITIONS)).middle_azimuth_deg
    table["phase_velocity_km_s"] += 4 * 0.02 * np.cos(2 * np.radians(azimuth_deg - 60))
    return table


def assert_is_the_fabric(harmonics):
    row = harmonics.table.iloc[0]
    assert row["c0_km_s"] == pytest.approx(4, abs=0.008)
    assert row["a2"] == pytest.approx(0.02, abs=0.003)
    assert row["psi2_deg"] == pytest.approx(60, abs=4)


def test_one_tiny_sigma_does_not_rule_the_harmonics():
    table = fabric(10).assign(sigma_km_s=0.02)
    table.loc[5, ["phase_velocity_km_s", "sigma_km_s"]] = table.loc[5, "phase_velocity_km_s"] + 0.03, 1e-6
    with pytest.warns(DataWarning, match="sigmas of 1 of"):
        harmonics = fit_harmonics(table)
    assert_is_the_fabric(harmonics)
    assert harmonics.set_aside.index.tolist() == [5]
    assert harmonics.mean_chi2 < 1


@pytest.mark.parametrize("count", [7, 14])
@pytest.mark.parametrize("kind", ["clock", "delay"])
def test_the_harmonics_set_a_bad_station_aside_and_name_it(count, kind):
    table = fabric(count)
    late_s = station_error_s(table, "S03", kind, 3)
    with pytest.warns(DataWarning, match=r"S03 \(at 20 s\)"):
        harmonics = fit_harmonics(delayed(table, late_s), HarmonicsSettings(rayleigh_orders=[2]))
    assert_is_the_fabric(harmonics)
    assert harmonics.paths["outlier"].tolist() == (late_s != 0).tolist()


@pytest.mark.parametrize(("length_km", "within_km"), [(0.01, 1e-6), (3000, 1e-4), (10_000, 0.02)])
def test_interpolated_points_lie_on_the_geodesic_across_the_date_line_and_past_the_pole(length_km, within_km):
    azimuth_deg, shares = np.arange(5, 360, 40)[:, None], np.linspace(0.01, 0.99, 30)
    end = destination(70, 175, azimuth_deg, length_km)
    latitude, longitude, heading_deg = points_along(np.hstack(np.broadcast_arrays(70.0, 175.0, *end)), shares)
    exact = destination(70, 175, azimuth_deg, length_km * shares)
    assert geodesic(latitude, longitude, *exact).distance_km.max() < within_km
    turn_deg = (heading_deg - geodesic(*exact, *end).azimuth_deg + 180) % 360 - 180
    assert np.abs(turn_deg).max() < 0.01
