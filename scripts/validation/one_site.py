"""One site: the test of orders on real picks, and mantle gradients from whole P-SV seismograms with noise."""

import warnings

import numpy as np
import xarray as xr
from measured import CASES, Figure
from support.full_waves import air_gun, ngendei, seafloor_records, under_water

from seawaves import DataWarning, tomography

LINES = ((8.4, 0.007), (7.95, 0.026))
SEEDS = 8
NOISE = 0.08
"""White, as a share of the peak of the farthest PmP."""


def orca():
    folder = CASES / "orca_volcano"
    settings = tomography.RefractionSettings(water_velocity_km_s=1.456)
    inputs = (folder / "picks.csv", folder / "start.csv", settings, folder / "bathymetry.nc")
    problem = tomography.refraction_problem(*inputs)
    for range_km, reduction_km_s in (((4, 6), 4.5), ((7, 11), 5.5), ((12, 18), 6.2)):
        options = tomography.SiteSettings(range_km=range_km, reduction_km_s=reduction_km_s)
        site = tomography.analyse_site(problem.picks, problem, options)
        orders = site.orders.loc["P"]
        name = "Orca, {} to {} km".format(*range_km)
        yield Figure(f"{name}: picks", site.times.time_s.size)
        for order, size_s in orders["amplitude_s"].dropna().items():
            yield Figure(f"{name}: {order}θ (ms)", 1e3 * size_s)
        yield Figure(f"{name}: 2θ is early toward (°)", orders.loc[2, "early_deg"])
        yield Figure(f"{name}: odd orders that are significant", orders["significant"][[1, 3, 5]].sum())


def gradients():
    range_km, time_s = np.arange(40, 101, 2.0), np.arange(2, 12, 0.02)
    axes = {"range_km": range_km, "reduced_time_s": time_s}
    start = under_water(ngendei(8.1, 0.015))
    for (vp_km_s, gradient), (_, other) in zip(LINES, LINES[::-1], strict=True):
        clean = seafloor_records(ngendei(vp_km_s, gradient), range_km, time_s, air_gun(6), 16, is_round=True)
        records = xr.DataArray(clean / np.abs(clean[-1]).max(), axes, attrs={"reduction_km_s": 8})
        noises = np.random.default_rng(0).normal(0, NOISE, (SEEDS, *clean.shape))
        sections = [records.copy(data=records + noise) for noise in noises]
        fits = [tomography.compare_records(section, start) for section in sections]
        found = np.array([fit.gradient_per_s for fit in fits])
        name = f"A gradient of {gradient} /s"
        yield Figure(f"{name}: mean found", found.mean(), gradient - 0.002, gradient + 0.002)
        yield Figure(f"{name}: scatter", found.std(ddof=1))
        yield Figure(f"{name}: mean upper limit", np.mean([fit.high_per_s for fit in fits]))
        yield Figure(f"{name}: median lower limit", np.median([fit.low_per_s for fit in fits]))
        holds = sum(fit.low_per_s < gradient < fit.high_per_s for fit in fits)
        yield Figure(f"{name}: limits that hold it, of {SEEDS}", holds, at_least=SEEDS - 1)
        confused = sum(fit.low_per_s < other < fit.high_per_s for fit in fits)
        yield Figure(f"{name}: limits that hold {other} /s", confused, at_most=0)
        errors_km_s = [fit.mantle_vp_km_s - vp_km_s for fit in fits]
        yield Figure(f"{name}: RMS error of Vp (km/s)", np.sqrt(np.mean(np.square(errors_km_s))), at_most=0.1)
        yield Figure(f"{name}: mean sigma of Vp (km/s)", np.mean([fit.mantle_sigma_km_s for fit in fits]))
        by_rays = tomography.compare_records(sections[0], start, tomography.ComparisonSettings(method="wkbj"))
        yield Figure(f"{name}: found by WKBJ alone", by_rays.gradient_per_s)


def run():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        yield from orca()
        yield from gradients()
