"""Figures of an archive, its corrections and its cross-spectra."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from numpy.typing import NDArray

from seawaves.geodesy import LocalFrame
from seawaves.noise import Archive, frequency_velocity
from seawaves.plot.style import BLUE, GREY, VERMILION, literal, one_axes, panels, period_axis, styled

__all__ = ["plot_array", "plot_cleaning", "plot_clocks", "plot_cross_spectra"]

_MOST_NAMES, _MOST_TRACES = 40, 70


@styled
def plot_array(archive: Archive, axes: Any = None) -> NDArray[Any]:
    """Draw a map of the stations, and their coverage by day, on two Axes."""
    grid = panels(axes, 1, 2, (10.0, 4.0), width_ratios=(1, 1.4))[0]
    stations = archive.stations
    frame = LocalFrame.around(stations["latitude"], stations["longitude"])
    north, east = frame.north_east_km(stations["latitude"], stations["longitude"])
    grid[0].plot(east, north, "v", color=BLUE, ms=6)
    for name, x, y in zip(stations.index, east, north, strict=True) if len(stations) <= _MOST_NAMES else ():
        grid[0].annotate(literal(name), (x, y), (3, 3), textcoords="offset points", fontsize=7)
    grid[0].set(xlabel=f"East of {frame.longitude:.2f}° (km)", ylabel=f"North of {frame.latitude:.2f}° (km)")
    grid[0].set_aspect("equal", "datalim")
    coverage = archive.coverage()
    chart = (
        coverage.assign(day=pd.to_datetime(coverage["day"]))
        .pivot_table("fraction", "day", "station")
        .asfreq("D")
        .fillna(0)
    )
    image = grid[1].pcolormesh(chart.to_numpy().T, vmin=0, vmax=1, cmap="Blues")
    step = 1 + chart.shape[1] // _MOST_NAMES
    grid[1].set_yticks(
        np.arange(0, chart.shape[1], step) + 0.5, map(literal, chart.columns[::step]), fontsize=7
    )
    grid[1].set_xlabel(f"Days from {chart.index[0]:%Y-%m-%d}")
    grid[1].figure.colorbar(image, ax=grid[1], label="Share of the day")
    return grid


@styled
def plot_cleaning(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draw each station's median reduction against period, from a table like cleaning.csv."""
    ax = one_axes(ax)
    curves = table.pivot_table("reduction_db", "period_s", "station", "median")
    for name, curve in curves.items():
        ax.plot(curve, label=literal(str(name)), color=GREY if curves.shape[1] > 6 else None)
    if curves.shape[1] <= 6:
        ax.legend()
    ax.set_ylabel("Reduction of the vertical (dB)")
    period_axis(ax)
    return ax


@styled
def plot_clocks(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draw each station's drift, from a table like clocks.csv."""
    ax = one_axes(ax, (7.0, 3.0))
    for significant, rows in table.reset_index(drop=True).groupby("significant"):
        ax.errorbar(
            rows.index,
            rows["drift_s_per_day"],
            rows["sigma_s_per_day"],
            fmt="o",
            color=VERMILION if significant else BLUE,
        )
    step = 1 + len(table) // _MOST_NAMES
    ax.set_xticks(range(0, len(table), step), map(literal, table["station"][::step]), rotation=90)
    ax.axhline(0, color=GREY, lw=0.8)
    ax.set_ylabel("Drift (s a day)")
    return ax


@styled
def plot_cross_spectra(spectra: xr.Dataset, component: str = "ZZ", axes: Any = None) -> NDArray[Any]:
    """Draw correlations by distance (Russell et al. 2019, figure 2) and the frequency-velocity picture."""
    grid = panels(axes, 1, 2, (11.0, 4.2))[0]
    chosen = spectra["spectrum"].sel(component=component).dropna("pair")
    if not chosen.sizes["pair"]:
        return grid
    chosen = chosen.isel(
        pair=np.argsort(chosen["distance_km"].to_numpy())[:: 1 + chosen.sizes["pair"] // _MOST_TRACES]
    )
    frequency_hz, distance_km = chosen["frequency_hz"].to_numpy(), chosen["distance_km"].to_numpy()
    band = np.exp(-0.5 * (np.log(frequency_hz.clip(1e-9) / (0.25 * frequency_hz[-1])) / 0.5) ** 2)
    traces = np.fft.fftshift(np.fft.irfft(chosen.to_numpy() * band), axes=1)
    lag_s = (np.arange(traces.shape[1]) - traces.shape[1] // 2) / (2 * frequency_hz[-1])
    shown = np.abs(lag_s) < distance_km.max() / 1.2 + 25 / frequency_hz[-1]
    scale = distance_km.max() / 30 / np.abs(traces).max(axis=1).clip(1e-300)
    grid[0].plot(lag_s[shown], distance_km + scale * traces[:, shown].T, color="k", lw=0.4)
    grid[0].set(title=f"(a) {component}", xlabel="Lag (s)", ylabel="Distance (km)")
    picture = frequency_velocity(spectra, component)
    shown_s = np.geomspace(picture["period_s"].min().item(), picture["period_s"].max().item(), 700)
    picture = picture.sel(period_s=shown_s, method="nearest").assign_coords(period_s=shown_s)
    image = grid[1].pcolormesh(
        picture["period_s"],
        picture["phase_velocity_km_s"],
        picture.T,
        vmin=0,
        vmax=1,
        shading="nearest",
        rasterized=True,
    )
    grid[1].set(title="(b) Mode branches", ylabel="Phase velocity (km/s)")
    period_axis(grid[1])
    grid[1].figure.colorbar(image, ax=grid[1], label="Correlation with a Bessel function")
    return grid
