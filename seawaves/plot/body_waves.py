"""Figures of delays, picks and their residuals, and of what they say about the rock."""

from collections.abc import Mapping
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from numpy.typing import NDArray

from seawaves.io.columns import Column
from seawaves.io.tables import TableSource, read_table
from seawaves.plot.chart_figures import (
    colour_bar,
    shared_legend,
    verdict_keys,
)
from seawaves.plot.charts import SMALL_PT, STATION_MARGIN, Chart
from seawaves.plot.style import (
    BLUE,
    COLUMN_IN,
    CYCLE,
    GREY,
    PAGE_IN,
    VERMILION,
    literal,
    one_axes,
    panels,
    styled,
)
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

_L_CURVE_COLUMNS = (Column("amplitude", low=0), Column("rms_s", low=0), Column("rms_anomaly", low=0))
_SEARCH_COLUMNS = (
    Column("width_km"),
    Column("depth_km"),
    Column("dip_deg"),
    Column("misfit", empty_ok=True),
    Column("allowed", "flag"),
)
_RESIDUAL_COLUMNS = (
    Column("residual_s", empty_ok=True),
    Column("azimuth_deg"),
    Column("range_km", low=0),
    Column("x_km"),
    Column("y_km"),
)

_RESIDUAL_BINS = 15
_VERDICT_COLOURS: dict[str, Any] = {"cmap": ListedColormap(["0.85", BLUE]), "vmin": -0.5, "vmax": 1.5}

_PAST_THE_LAST = 1e-6
"""A bin does not hold its upper edge, so the last edge is put this far beyond the largest value."""

_WIGGLE_TRACES = 1.5
"""The largest swing in a record section, in spacings of its seismograms."""


@styled
def plot_arrivals(arrivals: Arrivals, axes: Any = None) -> NDArray[Any]:
    """Draw one event's aligned records with their stack, and a map of its delays.

    Parameters
    ----------
    arrivals
        From `measure_delays`.
    axes
        Two Axes to draw on; by default those of a new figure.

    Returns
    -------
    ndarray of Axes
        The records, and the map, on which late is red.
    """
    row = panels(axes, 1, 2, (PAGE_IN, 3.2)).ravel()
    records_ax, map_ax = row
    records = records_ax.plot(arrivals.time_s, arrivals.windows.T, color=GREY, lw=0.3, alpha=0.6)
    records[0].set_label("Aligned records")
    records_ax.plot(arrivals.time_s, arrivals.windows.mean(axis=0), color=VERMILION, label="Their stack")
    records_ax.set(xlabel="Time after the aligned prediction (s)", ylabel="Scaled amplitude", yticks=[])

    measured = arrivals.table.dropna(subset="delay_s")
    places = measured["latitude"], measured["longitude"]
    chart = Chart.around(arrivals.table["latitude"], arrivals.table["longitude"], STATION_MARGIN)
    dots = chart.draw_values(map_ax, *places, measured["delay_s"], is_delay=True)
    chart.draw(map_ax)
    colour_bar(map_ax, dots, "Delay (s)")
    shared_legend(row, axes is None)
    return row


@styled
def plot_l_curve(curve: TableSource, ax: Axes | None = None) -> Axes:
    """Draw the misfit against the size of the model, with each point's prior amplitude beside it.

    Parameters
    ----------
    curve
        The table of `Tomogram.l_curve`, or its path: ``rms_s``, and the fractions ``amplitude`` and
        ``rms_anomaly``.
    ax
        The Axes to draw on; by default those of a new figure.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import seawaves
    >>> import pandas as pd
    >>> curve = pd.DataFrame({"amplitude": [0.005, 0.01], "rms_s": [0.08, 0.05], "rms_anomaly": [0.002, 0.004]})
    >>> [label.get_text() for label in seawaves.plot.plot_l_curve(curve).texts]
    ['0.5 %', '1 %']
    """
    table = read_table(curve, _L_CURVE_COLUMNS, ignore_others=True)
    ax = one_axes(ax, (COLUMN_IN, 2.7))
    ax.plot(100 * table["rms_anomaly"], table["rms_s"], "o-", label="Models, by the prior's amplitude")
    for point in table.itertuples():
        place = (100 * point.rms_anomaly, point.rms_s)
        ax.annotate(
            f"{100 * point.amplitude:.2g} %", place, (4, 4), textcoords="offset points", size=SMALL_PT
        )
    ax.set(xlabel="RMS anomaly (%)", ylabel="RMS residual (s)")
    ax.margins(0.2)
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1))
    return ax


@styled
def plot_domain_search(table: TableSource, ax: Axes | None = None) -> Axes:
    """Draw misfit against dip for each shape of a domain (Hammond and Toomey 2003, figure 9e).

    The colour shows the width, and the dashes show the depth. The F-test allows the filled points.

    Parameters
    ----------
    table
        What `search_domain` returned, or its path: ``width_km``, ``depth_km``, ``dip_deg``, ``misfit`` and
        ``allowed``.
    ax
        The Axes to draw on; by default those of a new figure.

    Returns
    -------
    Axes
    """
    trials = read_table(table, _SEARCH_COLUMNS, ignore_others=True)
    is_own_figure = ax is None
    ax = one_axes(ax, (PAGE_IN, 3.8))
    colours = dict(zip(sorted(set(trials["width_km"])), cycle(CYCLE), strict=False))
    dashes = dict(zip(sorted(set(trials["depth_km"])), cycle((":", "--", "-")), strict=False))
    for (width_km, depth_km), rows in trials.sort_values("dip_deg").groupby(["width_km", "depth_km"]):
        ax.plot(
            rows["dip_deg"],
            rows["misfit"],
            color=colours[width_km],
            ls=dashes[depth_km],
            marker="o",
            mfc="w",
            label=f"{width_km:g} km wide, {depth_km:g} km deep",
        )
        allowed = rows[rows["allowed"]]
        ax.plot(allowed["dip_deg"], allowed["misfit"], "o", color=colours[width_km])
    ax.set(xlabel="Dip toward x (°)", ylabel="Misfit per datum")
    shared_legend(ax, is_own_figure, verdict_keys())
    return ax


@styled
def plot_residuals(
    picks: TableSource, others: Mapping[str, pd.Series] | None = None, axes: Any = None
) -> NDArray[Any]:
    """Draw the mean residuals of shots, with 95 % limits, by azimuth, range and midpoint.

    A trend shows what the model lacks. A 2θ pattern in azimuth is anisotropy.

    Parameters
    ----------
    picks
        `RefractionImage.residuals`, or its path: ``residual_s``, ``azimuth_deg``, ``range_km``, ``x_km`` and
        ``y_km``.
    others
        The residuals in s of other models, by name and with the same index, such as the columns of
        `RefractionImage.with_flows`.
    axes
        Four Axes to draw on; by default those of a new figure.

    Returns
    -------
    ndarray of Axes
    """
    table = read_table(picks, _RESIDUAL_COLUMNS, ignore_others=True)
    models = {"Final model": table["residual_s"]}
    if others is not None:
        models.update(others.items())
    coordinates = {
        "Azimuth (°)": table["azimuth_deg"] % 180,  # A ray and its reverse have the same velocity.
        "Range (km)": table["range_km"],
        "Midpoint x (km)": table["x_km"],
        "Midpoint y (km)": table["y_km"],
    }
    row = panels(axes, 1, len(coordinates), (PAGE_IN, 2.4), sharey=True).ravel()
    for ax, (label, values) in zip(row, coordinates.items(), strict=True):
        edges = np.linspace(values.min(), values.max() + _PAST_THE_LAST, _RESIDUAL_BINS + 1)
        for name, residual_s in models.items():
            bins = binned(1e3 * residual_s, values, edges)
            half_width_ms = bins["high95"] - bins["mean"]
            ax.errorbar(bins.index, bins["mean"], half_width_ms, fmt="o-", ms=3, lw=0.8, label=literal(name))
        ax.axhline(0, color=GREY, lw=0.6)
        ax.set_xlabel(label)
    row[0].set_xticks([0, 90, 180])
    row[0].set_ylabel("Mean residual, 95 % limits (ms)")
    shared_legend(row, axes is None)
    return row


@styled
def plot_azimuthal_times(fit: AzimuthalTimes, ax: Axes | None = None) -> Axes:
    """Draw reduced times against azimuth, with their fit.

    Parameters
    ----------
    fit
        From `fit_azimuthal_times`.
    ax
        The Axes to draw on; by default those of a new figure.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import seawaves
    >>> import numpy as np
    >>> azimuth_deg = np.arange(0, 360, 10)
    >>> time_s = 1.2 - 0.1 * np.cos(2 * np.radians(azimuth_deg - 30))
    >>> fit = seawaves.tomography.fit_azimuthal_times(azimuth_deg, time_s, draws=20)
    >>> picks, curve = seawaves.plot.plot_azimuthal_times(fit).lines
    >>> print(f"{curve.get_ydata().min():.2f} s")
    1.10 s
    """
    ax = one_axes(ax)
    every_degree = np.linspace(0, 360, 361)
    ax.plot(fit.azimuth_deg % 360, fit.time_s, ".", color=GREY, ms=2, rasterized=True, label="Picks")
    ax.plot(every_degree, fit.predict(every_degree), color=BLUE, label="Fit")
    ax.set(xlabel="Azimuth (°)", ylabel="Reduced time (s)", xlim=(0, 360), xticks=range(0, 361, 90))
    ax.legend(
        loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderaxespad=0, columnspacing=1, handlelength=1
    )
    return ax


@styled
def plot_map(
    values: xr.DataArray, labels: tuple[str, str, str], logarithmic: bool = False, ax: Axes | None = None
) -> Axes:
    """Draw a quantity over two parameters, such as `allowed_cracks` or `misfit_map` gives.

    Parameters
    ----------
    values
        Its first dimension is drawn upward, and its second across.
    labels
        Of the y axis, the x axis and the colours, with their units.
    logarithmic
        Whether both axes are.
    ax
        The Axes to draw on; by default those of a new figure.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import seawaves
    >>> misfit = seawaves.rocks.misfit_map({"P": -0.019, "S": -0.027})
    >>> seawaves.plot.plot_map(misfit, ("Melt fraction", "Temperature (°C)", "Misfit")).get_ylabel()
    'Melt fraction'
    """
    y_name, x_name = values.dims
    y_label, x_label, colour_label = labels
    ax = one_axes(ax, (COLUMN_IN, 2.7))
    is_verdict = values.dtype == bool
    look = _VERDICT_COLOURS if is_verdict else {}
    mesh = ax.pcolormesh(
        values[x_name], values[y_name], values.astype(float), shading="nearest", rasterized=True, **look
    )
    scale = "log" if logarithmic else "linear"
    if logarithmic:
        y_label, x_label = (f"{label} (log scale)" for label in (y_label, x_label))
    ax.set(ylabel=y_label, xlabel=x_label, xscale=scale, yscale=scale)
    bar = ax.figure.colorbar(mesh, ax=ax, label=colour_label)
    if is_verdict:
        bar.set_ticks([0, 1], labels=["no", "yes"])
    return ax


@styled
def plot_record_section(section: xr.DataArray, ax: Axes | None = None) -> Axes:
    """Draw seismograms by range, on one scale after each is multiplied by its range.

    Parameters
    ----------
    section
        From `Layered.record_section`: over ``range_km`` and ``reduced_time_s``.
    ax
        The Axes to draw on; by default those of a new figure.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import seawaves
    >>> import numpy as np
    >>> crust = seawaves.tomography.Layered(np.array([0, 2, 6.0]), np.array([4, 6.4, 7.0]), receiver_km=0)
    >>> section = crust.record_section([4, 8, 12], reduction_km_s=6.5, frequency_hz=5)
    >>> len(seawaves.plot.plot_record_section(section).lines)
    3
    """
    ax = one_axes(ax, (PAGE_IN, 3.6))
    range_km = section["range_km"].to_numpy()
    traces = section.to_numpy() * range_km[:, None]
    wiggle_km = traces.T * _WIGGLE_TRACES * np.ptp(range_km) / range_km.size / np.abs(traces).max()
    ax.plot(range_km + wiggle_km, section["reduced_time_s"], "k", lw=0.6)
    ax.set(xlabel="Range (km)", ylabel="Reduced time (s)")
    return ax
