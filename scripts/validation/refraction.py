"""Active-source tomography on exact and on real picks."""

import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
import yaml
from measured import CASES, Figure, results_of
from support.layered_times import first_arrivals_s, picks_along_equator

from seawaves import DataWarning
from seawaves.tomography import invert_refraction, read_line_depths, refraction_problem

SIGMA_S = 0.02
LINE = CASES / "obs_line"


def run():
    yield from exact_line()
    yield from three_instruments()
    yield from whole_line()
    yield from orca()
    yield from tasmania()


def exact_line():
    """Exact first arrivals at five instruments, under 3 km of water, 350 m of sediment and 30 km of crust."""
    depth_km, vp_km_s = [0, 0.35, 0.35, 4, 30, 30, 70], [1.8, 1.8, 5, 6, 6.9, 8, 8.2]
    gathers = []
    for station_km in range(0, 201, 50):
        range_km = np.arange(0, 201, 2.0) - station_km
        time_s = first_arrivals_s(depth_km, vp_km_s, np.abs(range_km), water_km=3)
        gathers.append(picks_along_equator(range_km, time_s, 3, SIGMA_S, station_km, f"S{station_km}"))
    start = pd.DataFrame({"depth_km": depth_km, "vp_km_s": vp_km_s})
    with warnings.catch_warnings(action="ignore", category=DataWarning):  # that there is no bathymetry
        result = invert_refraction(refraction_problem(pd.concat(gathers, ignore_index=True), start))
    moved = np.abs(result.dataset["vp_km_s"] / result.dataset["start_vp_km_s"] - 1).max()
    yield Figure(
        "Exact times: RMS residual of the true start (ms)",
        1e3 * SIGMA_S * result.history[0] ** 0.5,
        at_most=10,
    )
    yield Figure("Exact times: the most that a velocity moves (%)", 100 * float(moved), at_most=0.7)


def three_instruments():
    files = {"input": "three_obs.csv", "start": "start.csv", "bathymetry": "seafloor.csv"}
    with tempfile.TemporaryDirectory() as scratch:
        config = Path(scratch, "obs_line", "three_obs.yaml")
        config.parent.mkdir()
        config.write_text(
            yaml.safe_dump({"refraction": {key: str(LINE / name) for key, name in files.items()}})
        )
        with results_of(config) as (_, summary, _, _):
            found = summary["refraction"]
    yield Figure("Three OBS: RMS of all picks (s); tomo2d has 0.123", found["rms_of_all_s"], at_most=0.123)
    yield Figure("Three OBS: picks set aside", found["set_aside"])


def whole_line():
    with results_of("obs_line/obs_line.yaml") as (folder, summary, seconds, _):
        residual_s = pd.read_csv(folder / "refraction_residuals.csv")["residual_s"]
        image = xr.load_dataset(folder / "refraction.nc")
    found = summary["refraction"]
    yield Figure("OBS line: nodes", image["vp_km_s"].size, at_most=1564)
    yield Figure("OBS line: picks traced (%)", 100 * residual_s.notna().mean(), at_least=98)
    yield Figure("OBS line: picks set aside (%)", 100 * found["set_aside"] / len(residual_s), at_most=5)
    yield Figure("OBS line: RMS of the picks that were kept (s)", found["rms_s"], at_most=0.1)
    yield Figure("OBS line: RMS of all picks (s)", (residual_s**2).mean() ** 0.5)
    yield Figure(
        "OBS line: mean residual of all picks (s)", residual_s.mean(), at_least=-0.015, at_most=0.015
    )
    # The authors' starting Moho is no right answer, but it was not given to the inversion.
    theirs = read_line_depths(LINE / "tomo2d_start_moho.dat")
    ours_km = (image["moho_km"] + image["seafloor_km"]).squeeze().interp(x_km=theirs["x_km"].to_numpy())
    apart_km = np.sqrt(np.nanmean((ours_km.to_numpy() - theirs["depth_km"]) ** 2))
    yield Figure("OBS line: RMS distance of the Moho from the authors' start (km)", apart_km)
    yield Figure("OBS line: seconds", seconds)


def orca():
    with results_of("orca_volcano/orca_volcano.yaml") as (folder, summary, seconds, memory_mb):
        residual_s = pd.read_csv(folder / "refraction_residuals.csv")["residual_s"]
    found = summary["refraction"]
    yield Figure("Orca: picks traced (%)", 100 * residual_s.notna().mean(), at_least=98)
    yield Figure("Orca: picks set aside", found["set_aside"])
    yield Figure("Orca: χ² per datum", found["chi2"], at_most=2.5)
    yield Figure("Orca: χ² per datum of the best isotropic model", found["chi2_by_fabric"]["isotropic"])
    yield Figure("Orca: anisotropy, peak to peak (%)", 100 * found["anisotropy"])
    yield Figure("Orca: fast azimuth (°)", found["fast_azimuth_deg"])
    yield Figure("Orca: seconds", seconds, at_most=600)
    yield Figure("Orca: peak memory of the largest process (MB)", memory_mb, at_most=4000)


def tasmania():
    with results_of("tasmania/refraction.yaml") as (folder, _, seconds, _):
        residual_s = pd.read_csv(folder / "refraction_residuals.csv")["residual_s"]
    yield Figure("Tasmania: picks traced (%)", 100 * residual_s.notna().mean(), at_least=90)
    yield Figure("Tasmania: RMS residual (s)", (residual_s**2).mean() ** 0.5, at_most=0.22)
    yield Figure("Tasmania: seconds", seconds)
