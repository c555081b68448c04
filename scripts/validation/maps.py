"""Maps of real pair velocities: those of Yunnan against the maps that C. Liu published, and faulty ones."""

import tempfile
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from measured import CASES, Figure, results_of
from support.faulty_paths import delayed, skipped_cycles_s, station_error_s

from seawaves import DataWarning
from seawaves.dispersion import MapSettings, fit_maps, read_pair_velocities
from seawaves.dispersion.map_grid import grid_over
from seawaves.dispersion.map_problem import ISOTROPIC, MapProblem
from seawaves.dispersion.map_search import search_map
from seawaves.dispersion.path_stations import stations_of
from seawaves.inverse import bootstrap_solution

EARLY_STATION = "44.1122°N 8.0662°E"
#: Each draw of a long bootstrap is solved to this share of its distance from the map: a tenth of the usual error.
LONG_DRAW_TOLERANCE = 0.003


def run():
    with results_of("yunnan/yunnan.yaml") as (folder, *_):
        maps = xr.load_dataset(folder / "maps.nc")
    published = pd.read_csv(CASES / "yunnan" / "published_maps.csv")
    places = {name: xr.DataArray(published[name]) for name in ("period_s", "latitude", "longitude")}
    ours = published.assign(
        velocity=maps["phase_velocity_km_s"].interp(places),
        fast_deg=maps["psi2_deg"].sel(places, method="nearest"),
    )
    correlation = [rows["dlnc"].corr(rows["velocity"]) for _, rows in ours.groupby("period_s")]
    yield Figure("Yunnan: mean correlation with the published maps", np.mean(correlation), at_least=0.78)
    apart = ((ours["fast_deg"] - ours["psi2_deg"] + 90) % 180 - 90).abs()
    yield Figure(
        "Yunnan: median angle between fast axes where a2 > 0.5 % (°)",
        apart[ours["a2"] > 0.005].median(),
        at_most=15,
    )
    with tempfile.TemporaryDirectory() as scratch:
        config = Path(scratch, "volume.yaml")
        config.write_text(
            f"model: {{reference: ak135}}\nmaps: {{input: '{CASES}/yunnan/pair_velocities.csv', volume: true}}"
        )
        with results_of(config) as (folder, _, seconds, _):
            chi2 = xr.load_dataset(folder / "volume.nc")["chi2"]
    yield Figure(
        f"Yunnan: seconds for 36 maps and a volume under {int(chi2.count())} nodes", seconds, at_most=600
    )
    yield Figure("Yunnan: median χ² per datum of the nodes", float(chi2.median()))
    yield from spoiled_yunnan()
    yield from alps("Eastern Alps", "eastern_alps/eastern_alps.yaml", "pair_velocities.csv", draws=200)
    yield from alps("Its corner", "eastern_alps/corner.yaml", "corner.csv", draws=2000)


def alps(name, config, table, draws):
    """E. Kästle's paths at 20 s, of which one station's are about 10 s early, and some skip a cycle."""
    with results_of(config) as (folder, summary, seconds, memory_mb):
        one = xr.load_dataset(folder / "maps.nc").sel(period_s=20)
        stations = pd.read_csv(folder / "map_stations.csv")
    velocity = one["phase_velocity_km_s"]
    yield Figure(f"{name}: slowest node (km/s)", float(velocity.min(skipna=False)), at_least=2.5)
    yield Figure(f"{name}: fastest node (km/s)", float(velocity.max(skipna=False)), at_most=4.2)
    po_basin = velocity.sel(latitude=slice(44.5, 45.2), longitude=slice(9.5, 11.5))
    yield Figure(f"{name}: the Po basin (km/s)", float(po_basin.mean()), at_least=2.9, at_most=3.2)
    yield Figure(f"{name}: the mean of the paths (km/s)", float(one["mean_km_s"]))

    early = stations.set_index("station").loc[EARLY_STATION]
    is_named = EARLY_STATION in summary["maps"]["faulty_stations"]
    yield Figure(f"{name}: {EARLY_STATION} is named", is_named, at_least=1)
    yield Figure(f"{name}: its delay (s)", early["delay_s"], at_least=-12, at_most=-8)
    yield Figure(f"{name}: stations named, of {len(stations)}", stations["fault"].count())
    yield Figure(f"{name}: paths set aside, of {summary['maps']['in']:,}", summary["maps"]["set_aside"])
    yield Figure(f"{name}: seconds", seconds)
    yield Figure(f"{name}: peak memory of the largest process (MB)", memory_mb, at_most=4000)
    yield from long_bootstrap(name, one, CASES / "eastern_alps" / table, draws)


def long_bootstrap(name, one, table, draws):
    """Compare the errors of one map with those of many more draws, which have another seed and are solved finely."""
    settings = MapSettings()
    paths = read_pair_velocities(table)
    problem = MapProblem(grid_over(paths, settings), paths, "rayleigh", 20, settings)
    fit = search_map(problem, settings.amplitude)
    fine = replace(fit.linear, tolerance=LONG_DRAW_TOLERANCE * np.sqrt(fit.linear.prior.rank))
    drawn = bootstrap_solution(replace(fit.solution, problem=fine), draws=draws, seed=1)
    variance = problem.fields(drawn).var(axis=0, ddof=1)

    velocity_km_s = one["phase_velocity_km_s"].to_numpy().ravel()
    long = {
        "sigma_km_s": velocity_km_s * np.sqrt(variance[ISOTROPIC]),
        "a2_sigma": velocity_km_s / problem.reference_km_s * np.sqrt(variance[1:].mean(axis=0)),
    }
    # A standard deviation from n draws has the relative variance 1 / (2 (n − 1)).
    chance = np.sqrt(1 / (2 * (settings.draws - 1)) + 1 / (2 * (draws - 1)))
    resolved = one["resolved"].to_numpy().ravel() > 0
    for error, sigma in long.items():
        ratio = (one[error].to_numpy().ravel() / sigma)[resolved]
        what = f"{name}: {error} over that of {draws:,} draws, at resolved nodes"
        yield Figure(f"{what}: mean", ratio.mean(), at_least=0.9, at_most=1.1)
        yield Figure(f"{what}: scatter", ratio.std(), at_most=round(1.25 * chance, 2))


def spoiled_yunnan():
    """Give each station in turn a clock error of 8 s, and a random path in fifty a skipped cycle."""
    table = read_pair_velocities(CASES / "yunnan" / "pair_velocities.csv")
    table = table[table["period_s"].isin([10, 20, 30])].reset_index(drop=True)
    stations = stations_of(table)
    names = stations.table["station"].to_numpy()
    table = table.assign(station_1=names[stations.first], station_2=names[stations.second])
    settings = MapSettings(draws=0)

    changes = []
    resolved = []
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        clean = fit_maps(table, settings).dataset
        for seed, name in enumerate(names):
            late_s = station_error_s(table, name, "clock", 8) + skipped_cycles_s(table, 1 / 50, seed)
            spoiled = fit_maps(delayed(table, late_s), settings).dataset
            changes.append(100 * (spoiled["phase_velocity_km_s"] / clean["phase_velocity_km_s"] - 1))
            resolved.append(spoiled["resolved"] > 0)
    percent = xr.concat(changes, "station").where(clean["paths"] > 0)
    rms = np.sqrt((percent**2).mean(["latitude", "longitude"]))
    worst = abs(percent).max(["latitude", "longitude"])

    what = f"Spoiled Yunnan, {rms.size} maps"
    yield Figure(f"{what}: median RMS change (%)", float(rms.median()), at_most=0.5)
    yield Figure(f"{what}: median change of the worst node (%)", float(worst.median()), at_most=2)
    yield Figure(f"{what}: those within both bounds (%)", 100 * float(((rms < 0.5) & (worst < 2)).mean()))
    yield Figure(f"{what}: greatest RMS change (%)", float(rms.max()))
    yield Figure(f"{what}: greatest change of any node (%)", float(worst.max()))
    at_resolved = percent.where(xr.concat(resolved, "station"))
    resolved_rms = np.sqrt((at_resolved**2).mean(["latitude", "longitude"]))
    yield Figure(
        f"{what}: greatest RMS change over resolved nodes (%)", float(resolved_rms.max()), at_most=0.5
    )
    yield Figure(f"{what}: greatest change of a resolved node (%)", float(abs(at_resolved).max()), at_most=2)
