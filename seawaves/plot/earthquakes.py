"""Figures of earthquakes' surface waves across an array."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch
from numpy.typing import NDArray

from seawaves.dispersion import Harmonics
from seawaves.earthquakes import ArrayDispersion
from seawaves.errors import InputError
from seawaves.io.harmonics import read_harmonics
from seawaves.io.station_places import station_places
from seawaves.io.tables import TableSource
from seawaves.plot.chart_figures import (
    colour_bar,
    finish_maps,
    grey_key,
    map_panels,
    shared_legend,
)
from seawaves.plot.charts import SMALL_PT, STATION_MARGIN, Chart
from seawaves.plot.harmonics import plot_azimuthal_variation
from seawaves.plot.maps import chart_of, draw_field
from seawaves.plot.style import (
    BLUE,
    CYCLE,
    DIVERGING,
    GREY,
    PAGE_IN,
    SEQUENTIAL,
    TALLEST_IN,
    VERMILION,
    WAVE_COLOUR,
    literal,
    one_axes,
    panels,
    period_axis,
    styled,
)

__all__ = [
    "plot_agreement",
    "plot_eikonal_maps",
    "plot_overtone_test",
    "plot_wavefront",
    "plot_wavefront_use",
    "plot_wavefront_velocities",
]

_MOST_MAPS = 4
_WAVEFRONT_MAP_IN = 1.7
_WAVEFRONT_LABELS_IN = 1.7
"""The width of a wavefront's map, and the height of all that is above and below it."""
_MOST_EVENT_NAMES = 60
"""More would overlap on the axis."""
_LOOK_OF_SOURCE: dict[str, dict[str, Any]] = {
    "Noise": {"fmt": "s", "color": BLUE, "mfc": "white"},
    "Earthquakes": {"fmt": "o", "color": VERMILION},
}
_USED = "used"
_OTHER = "other reasons"
_SHARED_WAVE = r"(its wave is that of|it overlaps) the earthquake .*"


@styled
def plot_wavefront(
    result: ArrayDispersion, event: str, period_s: float, wave: str = "rayleigh", axes: Any = None
) -> NDArray[Any]:
    """Draw one earthquake's phase times across the array, with their residuals and amplitudes.

    Parameters
    ----------
    result
        From `seawaves.earthquakes.measure_surface_waves`, or the stored result of `earthquakes`.
    event
        The earthquake's name.
    period_s
        The nearest period that was measured is drawn.
    wave
        "rayleigh" or "love".
    axes
        Three Axes to draw on. By default a new figure is made.

    Returns
    -------
    ndarray of Axes
        The phase times against distance, and maps of their residuals and of the amplitudes.
    """
    times = result.phase_times.query("event == @event and wave == @wave")
    if times.empty:
        raise InputError(f"There are no {wave} waves of an earthquake called {event}.")
    period_s = times["period_s"].iloc[np.argmin(np.abs(times["period_s"] - period_s))]
    times = times[times["period_s"] == period_s]
    front = result.wavefronts.query("event == @event and wave == @wave and period_s == @period_s").iloc[0]
    timed = times.dropna(subset="phase_time_s")
    if timed.empty:
        raise InputError(f"{event} has no phase times at {period_s:g} s: {front['reason']}.")
    # A wavefront that is rejected as a whole passes its reason to the stations that fitted it.
    fitted = timed[timed["reason"] == front["reason"]]

    chart = Chart.around(times["latitude"], times["longitude"], STATION_MARGIN)
    height_in = min(_WAVEFRONT_LABELS_IN + _WAVEFRONT_MAP_IN * max(chart.height_over_width, 1), TALLEST_IN)
    row = panels(axes, 1, 3, (PAGE_IN, height_in)).ravel()
    _draw_times(row[0], timed, fitted, front)
    unused = times.drop(index=fitted.index)
    relative = fitted["amplitude"] / fitted["amplitude"].median()
    maps = ((fitted["residual_s"], "Residual (s)", True), (relative, "Amplitude over the median", False))
    for ax, (values, label, is_delay) in zip(row[1:], maps, strict=True):
        dots = chart.draw_values(ax, fitted["latitude"], fitted["longitude"], values, is_delay=is_delay)
        if len(unused):
            ax.plot(
                *chart.project(unused["latitude"], unused["longitude"]), "x", color=GREY, label="Not used"
            )
        chart.draw(ax)
        colour_bar(ax, dots, label, "bottom")
    row[1].set_title(
        f"Toward {front['azimuth_deg']:.0f}°,\n{front['deflection_deg']:+.1f}° off the great circle"
    )
    row[2].set_title("Amplitude")
    shared_legend(row, axes is None)
    return row


def _draw_times(ax: Axes, timed: pd.DataFrame, fitted: pd.DataFrame, front: pd.Series) -> None:
    """Draw the phase times, less the distance over the wavefront's velocity."""
    velocity_km_s = front["phase_velocity_km_s"]
    reduced_s = timed["phase_time_s"] - timed["distance_km"] / velocity_km_s
    is_fitted = timed.index.isin(fitted.index)
    ax.errorbar(
        fitted["distance_km"], reduced_s[is_fitted], fitted["sigma_s"], fmt="o", lw=0.8, label="Measured, ±1σ"
    )
    ax.plot(
        fitted["distance_km"],
        reduced_s[is_fitted] - fitted["residual_s"],
        "k_",
        ms=8,
        zorder=3,
        label="Wavefront",
    )
    if not is_fitted.all():
        ax.plot(timed["distance_km"][~is_fitted], reduced_s[~is_fitted], "x", color=GREY, label="Not used")
    ax.set(xlabel="Distance (km)", ylabel=f"Time − distance / {velocity_km_s:.3f} km/s (s)")
    ax.set_title(f"{literal(front['event'])},\n{front['period_s']:.3g} s")
    ax.locator_params(axis="x", nbins=3)
    # Ticks that followed the panel's size could gain a decimal after the layout, and push the label off the page.
    ax.locator_params(axis="y", nbins=5)


def plot_wavefront_velocities(
    result: ArrayDispersion, wave: str = "rayleigh", axes: Any = None
) -> NDArray[Any]:
    """Draw each earthquake's departure from c0 against its direction of travel, with the fitted terms.

    Parameters
    ----------
    result
        From `seawaves.earthquakes.measure_surface_waves`, or the stored result of `earthquakes`.
    wave
        "rayleigh" or "love".
    axes
        One Axes for each period, of which at most eight are shown. By default a new figure is made.

    Returns
    -------
    ndarray of Axes
        Each has δc/c0 in per cent against azimuth in degrees from north, folded to 180°.
    """
    if wave not in set(result.table["wave"]):
        raise InputError(f"There are no harmonics of {wave} waves to draw.")
    fitted = result.wavefronts.dropna(subset="predicted_km_s")
    paths = fitted.assign(path_azimuth_deg=fitted["azimuth_deg"], outlier=~fitted["accepted"])
    drawn = plot_azimuthal_variation(Harmonics(result.table, paths), wave, 0, axes)
    # That figure is made for noise, whose paths join two stations.
    legends = [ax.get_legend() for ax in drawn.flat] + (drawn.flat[0].figure.legends if axes is None else [])
    for legend in filter(None, legends):
        for text in legend.get_texts():
            text.set_text(text.get_text().replace("Station pairs", "Earthquakes"))
    return drawn


@styled
def plot_wavefront_use(result: ArrayDispersion, wave: str = "rayleigh", ax: Axes | None = None) -> Axes:
    """Draw which earthquakes were used at which periods, and why the others were not.

    Parameters
    ----------
    result
        From `seawaves.earthquakes.measure_surface_waves`, or the stored result of `earthquakes`.
    wave
        "rayleigh" or "love".
    ax
        The Axes to draw on. By default a new figure is made.

    Returns
    -------
    Axes
        A cell for each earthquake and period. The five commonest reasons have colours of their own.
    """
    fronts = result.wavefronts[result.wavefronts["wave"] == wave]
    reason = fronts["reason"].str.replace(_SHARED_WAVE, "another earthquake arrives with it", regex=True)
    commonest = list(reason[reason != ""].value_counts().index[: len(CYCLE) - 1])
    colours = dict(zip([_USED, *commonest], CYCLE, strict=False)) | {_OTHER: GREY}
    kind = reason.where(reason.isin(commonest), _OTHER).mask(reason == "", _USED)
    codes = fronts.assign(code=kind.map(list(colours).index)).pivot(
        index="period_s", columns="event", values="code"
    )
    codes = codes[fronts["event"].unique()]

    is_own_figure = ax is None
    ax = one_axes(ax, (PAGE_IN, 4.0))
    ax.pcolormesh(codes, cmap=ListedColormap(list(colours.values())), vmin=-0.5, vmax=len(colours) - 0.5)
    ax.set_yticks(np.arange(len(codes)) + 0.5, [f"{period_s:.3g}" for period_s in codes.index])
    if codes.shape[1] <= _MOST_EVENT_NAMES:
        ax.set_xticks(
            np.arange(codes.shape[1]) + 0.5, map(literal, codes.columns), rotation=90, fontsize=SMALL_PT
        )
    ax.set(xlabel="Earthquake, in order of time", ylabel="Period (s)", title=f"{wave.capitalize()} waves")
    keys = [Patch(color=colour, label=name) for name, colour in colours.items() if (kind == name).any()]
    shared_legend(ax, is_own_figure, keys)
    return ax


@styled
def plot_overtone_test(result: ArrayDispersion, ax: Axes | None = None) -> Axes:
    """Draw each wavefront's growth of amplitude, which scatters where overtones interfere.

    Parameters
    ----------
    result
        From `seawaves.earthquakes.measure_surface_waves`, or the stored result of `earthquakes`.
    ax
        The Axes to draw on. By default a new figure is made.

    Returns
    -------
    Axes
        The gradient of ln amplitude over the wavenumber, in per cent, against period, for both waves.
    """
    ax = one_axes(ax)
    for (wave, colour), nudge in zip(WAVE_COLOUR.items(), (0.98, 1.02), strict=True):
        fronts = result.wavefronts[result.wavefronts["wave"] == wave].dropna(subset="growth")
        if len(fronts):
            ax.plot(
                nudge * fronts["period_s"],
                100 * fronts["growth"],
                ".",
                color=colour,
                alpha=0.6,
                label=wave.capitalize(),
            )
    ax.axhline(0, color=GREY, lw=0.5)
    ax.set_ylabel("Growth, (d ln A / dx) / k (%)")
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderaxespad=0)
    period_axis(ax)
    return ax


@styled
def plot_eikonal_maps(maps: xr.Dataset, wave: str = "rayleigh", axes: Any = None) -> NDArray[Any]:
    """Draw up to four of a wave's eikonal maps, with their errors beneath.

    Parameters
    ----------
    maps
        `ArrayDispersion.maps`, or what earthquake_maps.nc holds. Select periods first to choose which are drawn.
    wave
        "rayleigh" or "love".
    axes
        Two rows of Axes, with a column for each period that is drawn. By default a new figure is made.

    Returns
    -------
    ndarray of Axes
        Phase velocity and its error in km/s. Nodes without a value are grey.
    """
    own = maps.sel(wave=wave).dropna("period_s", how="all", subset=["phase_velocity_km_s"])
    n_shown = min(own.sizes["period_s"], _MOST_MAPS)
    chart = chart_of(own)
    grid = map_panels(axes, 2, n_shown, chart, "bottom")
    for column, index in zip(grid.T, np.linspace(0, own.sizes["period_s"] - 1, n_shown).round(), strict=True):
        one = own.isel(period_s=int(index))
        draw_field(column[0], chart, one["phase_velocity_km_s"], "c (km/s)", DIVERGING, "bottom")
        draw_field(column[1], chart, one["sigma_km_s"], "Error, 1σ (km/s)", SEQUENTIAL, "bottom")
        column[0].set_title(f"{wave.capitalize()}, {float(one['period_s']):.3g} s")
        column[1].set_title("Its error")
    for ax in grid.flat:
        chart.draw_stations(ax, *station_places(maps))
    finish_maps(grid, axes is None, [grey_key("Not resolved")])
    return grid


@styled
def plot_agreement(
    noise: TableSource, earthquakes: TableSource, wave: str = "rayleigh", axes: Any = None
) -> NDArray[Any]:
    """Draw a fundamental mode's c0 and 2θ term from noise, beside those from earthquakes.

    Parameters
    ----------
    noise, earthquakes
        Tables like harmonics.csv, or their paths.
    wave
        "rayleigh" or "love".
    axes
        Three Axes to draw on. By default a new figure is made.

    Returns
    -------
    ndarray of Axes
        c0 in km/s, and the parts in cos 2θ and sin 2θ in per cent, against period. Bars are one sigma.
    """
    tables = {
        "Noise": read_harmonics(noise).query("wave == @wave and mode == 0"),
        "Earthquakes": read_harmonics(earthquakes).query("wave == @wave and mode == 0"),
    }
    # Much shorter periods, which the water slows, would hide the differences.
    shortest_s = 0.8 * tables["Earthquakes"]["period_s"].min()
    row = panels(axes, 1, 3, (PAGE_IN, 2.6), sharex=True).ravel()
    for name, table in tables.items():
        look = _LOOK_OF_SOURCE[name]
        table = table[table["period_s"] >= shortest_s]
        row[0].errorbar(
            table["period_s"], table["c0_km_s"], table["c0_sigma_km_s"], lw=0.8, label=f"{name}, ±1σ", **look
        )
        angle = 2 * np.radians(table["psi2_deg"])
        across_sigma = table["a2"] * 2 * np.radians(table["psi2_sigma_deg"])
        for ax, along, across in (
            (row[1], np.cos(angle), np.sin(angle)),
            (row[2], np.sin(angle), np.cos(angle)),
        ):
            sigma = np.hypot(along * table["a2_sigma"], across * across_sigma)
            ax.errorbar(table["period_s"], 100 * table["a2"] * along, 100 * sigma, lw=0.8, **look)
    row[0].set(title=f"{wave.capitalize()} waves", ylabel="c0 (km/s)")
    row[1].set(title="The part in cos 2θ", ylabel="δc/c0 (%)")
    row[2].set(title="The part in sin 2θ", ylabel="δc/c0 (%)")
    shared_legend(row, axes is None)
    for ax in row:
        period_axis(ax)
    return row
