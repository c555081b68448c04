"""Figures of delays, picks and their residuals, and of what they say about the rock."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from numpy.typing import NDArray

from seawaves.plot.style import BLUE, CYCLE, DIVERGING, GREY, VERMILION, literal, one_axes, panels, styled
from seawaves.tomography import binned
from seawaves.tomography.refraction.site import AzimuthalTimes
from seawaves.tomography.teleseismic.delays import Arrivals

__all__ = [
    "plot_arrivals",
    "plot_azimuthal_times",
    "plot_domain_search",
    "plot_l_curve",
    "plot_map",
    "plot_record_section",
    "plot_residuals",
]


@styled
def plot_arrivals(arrivals: Arrivals, axes: Any = None) -> NDArray[Any]:
    """Draw one event's aligned records with their stack, and a map of its delays."""
    grid, table = panels(axes, 1, 2, (10.0, 3.8))[0], arrivals.table.dropna(subset="delay_s")
    grid[0].plot(arrivals.time_s, arrivals.windows.T, color=GREY, lw=0.3, alpha=0.6)
    grid[0].plot(arrivals.time_s, arrivals.windows.mean(axis=0), color=VERMILION)
    grid[0].set(xlabel="Time after the aligned prediction (s)", ylabel="Scaled amplitude", yticks=[])
    longitude, limit = np.unwrap(table["longitude"], period=360), table["delay_s"].abs().max()
    dots = grid[1].scatter(
        longitude,
        table["latitude"],
        c=table["delay_s"],
        cmap=f"{DIVERGING}_r",
        vmin=-limit,
        vmax=limit,
        ec="k",
        lw=0.3,
    )
    grid[1].set(
        xlabel="Longitude (°)", ylabel="Latitude (°)", aspect=1 / np.cos(np.radians(table["latitude"].mean()))
    )
    grid[1].figure.colorbar(dots, ax=grid[1], label="Delay (s)")
    return grid


@styled
def plot_l_curve(curve: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draw the table of `Tomogram.l_curve`, with each point's prior amplitude beside it."""
    ax = one_axes(ax, (5.0, 3.4))
    ax.plot(100 * curve["rms_anomaly"], curve["rms_s"], "o-")
    for amplitude, rms_s, anomaly in curve.itertuples(index=False):
        ax.annotate(f"{100 * amplitude:.2g} %", (100 * anomaly, rms_s), (4, 4), textcoords="offset points")
    ax.set(xlabel="RMS anomaly (%)", ylabel="RMS residual (s)")
    ax.margins(0.12)
    return ax


@styled
def plot_domain_search(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draw misfit against dip for each shape (Hammond and Toomey 2003, figure 9e). The F-test allows the
    filled points.
    """
    ax = one_axes(ax, (7.0, 4.0))
    colours, dashes = (
        dict(zip(sorted(set(table[name])), 9 * looks, strict=False))
        for name, looks in (("width_km", CYCLE), ("depth_km", (":", "--", "-")))
    )
    for (width, depth), rows in table.sort_values("dip_deg").groupby(["width_km", "depth_km"]):
        ax.plot(
            rows["dip_deg"],
            rows["misfit"],
            color=colours[width],
            ls=dashes[depth],
            marker="o",
            mfc="w",
            label=f"{width:g} by {depth:g} km",
        )
        ax.plot(rows["dip_deg"][rows["allowed"]], rows["misfit"][rows["allowed"]], "o", color=colours[width])
    ax.set(xlabel="Dip toward x (°)", ylabel="Misfit per datum")
    ax.legend(loc="center left", bbox_to_anchor=(1, 0.5), title="Width by depth")
    return ax


@styled
def plot_residuals(
    picks: pd.DataFrame, others: Mapping[str, pd.Series] | None = None, axes: Any = None
) -> NDArray[Any]:
    """Draw mean residuals with 95 % limits by azimuth, range and midpoint, from `RefractionImage.residuals`."""
    grid = panels(axes, 1, 4, (12.5, 3.2), sharey=True)[0]
    by = {
        "Azimuth (°)": picks["azimuth_deg"] % 180,
        "Range (km)": picks["range_km"],
        "Midpoint x (km)": picks["x_km"],
        "Midpoint y (km)": picks["y_km"],
    }
    for ax, (label, values) in zip(grid, by.items(), strict=True):
        for name, residual in {"Final model": picks["residual_s"], **(others or {})}.items():
            bins = binned(1e3 * residual, values, np.linspace(values.min(), values.max() + 1e-6, 16))
            ax.errorbar(
                bins.index,
                bins["mean"],
                bins["high95"] - bins["mean"],
                fmt="o-",
                ms=3,
                lw=0.8,
                label=literal(name),
            )
        ax.axhline(0, color=GREY, lw=0.6)
        ax.set_xlabel(label)
    grid[0].set_ylabel("Residual (ms)")
    grid[0].legend()
    return grid


@styled
def plot_azimuthal_times(fit: AzimuthalTimes, ax: Axes | None = None) -> Axes:
    """Draw reduced times against azimuth, with their fit."""
    ax, azimuth_deg = one_axes(ax), np.linspace(0, 360, 361)
    ax.plot(fit.azimuth_deg % 360, fit.time_s, ".", color=GREY, ms=2, rasterized=True)
    ax.plot(azimuth_deg, fit.predict(azimuth_deg), color=BLUE)
    ax.set(xlabel="Azimuth (°)", ylabel="Reduced time (s)", xlim=(0, 360), xticks=range(0, 361, 45))
    return ax


@styled
def plot_map(
    values: xr.DataArray, labels: tuple[str, str, str], logarithmic: bool = False, ax: Axes | None = None
) -> Axes:
    """Draw a map over two parameters, such as `allowed_cracks` or `misfit_map`; `labels` are for y, x and
    the colours.
    """
    ax = one_axes(ax, (5.5, 4.0))
    image = ax.pcolormesh(
        *(values[name] for name in values.dims[::-1]),
        values.astype(float),
        shading="nearest",
        rasterized=True,
    )
    scale = "log" if logarithmic else "linear"
    ax.set(ylabel=labels[0], xlabel=labels[1], xscale=scale, yscale=scale)
    ax.figure.colorbar(image, ax=ax, label=labels[2])
    return ax


@styled
def plot_record_section(section: xr.DataArray, ax: Axes | None = None) -> Axes:
    """Draw the seismograms of `Layered.record_section`, on one scale after multiplying by range."""
    ax, range_km = one_axes(ax, (7.0, 4.0)), section["range_km"].to_numpy()
    traces = section.to_numpy() * range_km[:, None]
    ax.plot(
        range_km + traces.T * 1.5 * np.ptp(range_km) / range_km.size / np.abs(traces).max(),
        section["reduced_time_s"],
        "k",
        lw=0.6,
    )
    ax.set(xlabel="Range (km)", ylabel="Reduced time (s)")
    return ax
