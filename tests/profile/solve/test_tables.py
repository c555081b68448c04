"""Every inversion checks a DataFrame as it would a file, and takes a path for a table."""

import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support.plates import START, SURVEYED, SURVEYED_FABRIC, TURNING, harmonics_of

from seawaves import InputError
from seawaves.io import write_netcdf, write_table
from seawaves.profile import (
    invert_azimuthal,
    invert_nodes,
    invert_radial,
    invert_volume,
    joint_problem,
    squeeze_problems,
    squeeze_test,
)

HARMONICS = harmonics_of(START, TURNING, periods={("rayleigh", 0): [18, 30, 60]})
VELOCITIES = HARMONICS[["wave", "mode", "period_s", "c0_km_s", "c0_sigma_km_s"]]
PN = pd.DataFrame(dict(phase="Pn", azimuth_deg=[60, 150], velocity_km_s=[8.4, 7.9], sigma_km_s=0.03))
SKS = pd.DataFrame(dict(split_time_s=[0.8], sigma_s=0.05, fast_deg=85.0, fast_sigma_deg=2.0))
SITES = pd.DataFrame(dict(latitude=[9.0], longitude=-146.0, water_depth_km=5.0))


def one_node(model, harmonics):
    return invert_nodes(harmonics, model)


def saved(table, path):
    write_table(table, path)
    return path


@pytest.mark.parametrize(
    "invert", [invert_radial, invert_azimuthal, joint_problem, squeeze_test, squeeze_problems, one_node]
)
@pytest.mark.parametrize(
    ("faulty", "said"),
    [
        (HARMONICS.assign(a2=2.1), "for 2.1 %, write 0.021"),
        (HARMONICS.drop(columns="period_s"), "no column period_s"),
        (HARMONICS.assign(c0_sigma_km_s=-0.01), "c0_sigma_km_s is -0.01, but it must be greater than zero"),
        (HARMONICS.drop(columns="psi2_deg"), "psi2_deg is empty"),
    ],
    ids=["per cent", "no column", "negative sigma", "half a measurement"],
)
def test_faulty_harmonics_are_refused_from_a_frame_as_from_a_file(invert, faulty, said, tmp_path):
    faulty = faulty.assign(latitude=9.0, longitude=-146.0)
    with pytest.raises(InputError, match=f"The DataFrame.*{said}"):
        invert(START, faulty)
    with pytest.raises(InputError, match=f"h.csv, line.*{said}"):
        invert(START, saved(faulty, tmp_path / "h.csv"))


@pytest.mark.parametrize(
    ("tables", "said"),
    [
        (dict(velocities=PN.assign(velocity_km_s=8100)), "Is it in m/s"),
        (dict(velocities=PN.drop(columns="phase")), "no column phase"),
        (dict(splitting=SKS.assign(sigma_s=-0.05)), "greater than zero"),
    ],
)
def test_faulty_body_waves_are_refused(tables, said):
    with pytest.raises(InputError, match=said):
        joint_problem(START, **tables)


def test_paths_give_the_joint_problem_that_frames_give(tmp_path):
    tables = (HARMONICS, PN, SKS)
    paths = [saved(table, tmp_path / f"{number}.csv") for number, table in enumerate(tables)]
    np.testing.assert_allclose(joint_problem(START, *paths).observed, joint_problem(START, *tables).observed)


@pytest.mark.filterwarnings("ignore::seawaves.DataWarning")
def test_a_path_gives_the_fabric_that_a_frame_gives(tmp_path):
    from_path = invert_azimuthal(START, str(saved(HARMONICS, tmp_path / "h.csv")), SURVEYED_FABRIC)
    from_frame = invert_azimuthal(START, HARMONICS, SURVEYED_FABRIC)
    np.testing.assert_allclose(from_path.solution.model, from_frame.solution.model, atol=1e-8)


def test_a_repeated_row_is_warned_of_once_though_the_table_is_inverted_twice():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        invert_azimuthal(START, pd.concat([HARMONICS, HARMONICS[:1]], ignore_index=True))
    assert sum("repeats an earlier row" in str(one.message) for one in caught) == 1


def test_nodes_and_sites_may_be_files_and_a_grid_keeps_its_longitudes(tmp_path):
    nodes = saved(VELOCITIES.assign(latitude=9, longitude=214), tmp_path / "nodes.csv")
    volume = invert_nodes(nodes, saved(SITES, tmp_path / "sites.csv"), SURVEYED)
    assert volume["seafloor_km"].sel(latitude=9, longitude=214) == 5.0


def test_a_water_depth_in_metres_is_refused():
    with pytest.raises(InputError, match="Give a depth in km"):
        invert_nodes(VELOCITIES.assign(latitude=9, longitude=-146), SITES.assign(water_depth_km=5000))


def maps_of(harmonics):
    table = harmonics.assign(latitude=9.0, longitude=-146.0, paths=10, mean_km_s=harmonics["c0_km_s"])
    table = table.rename(columns={"c0_km_s": "phase_velocity_km_s", "c0_sigma_km_s": "sigma_km_s"})
    table = table.drop(columns=["wave", "mode"]).set_index(["period_s", "latitude", "longitude"])
    return xr.Dataset.from_dataframe(table).assign_attrs(wave="rayleigh", mode=0)


def test_maps_may_be_a_file(tmp_path):
    write_netcdf(maps_of(VELOCITIES), tmp_path / "maps.nc", kind="maps")
    found = invert_volume(tmp_path / "maps.nc", START, SURVEYED).sel(depth_km=50).squeeze()
    truth_km_s = START.at([START.seafloor_km + 50]).vsv_km_s[0]
    assert abs(found["vsv_km_s"] - truth_km_s) < 2 * found["vsv_sigma_km_s"]


def test_maps_in_per_cent_are_refused():
    with pytest.raises(InputError, match="for 2.1 %, write 0.021"):
        invert_volume(maps_of(HARMONICS.assign(a2=2.1)), START)
