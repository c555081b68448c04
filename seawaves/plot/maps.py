"""Maps of phase velocity, or of a depth slice, with fast directions."""

from typing import Any, TypeVar

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.patches import Patch
from matplotlib.path import Path
from numpy.typing import NDArray

from seawaves.arrays import Array
from seawaves.dispersion.map_inversion import CHECKERBOARD_AMPLITUDE
from seawaves.io.station_places import station_places
from seawaves.plot.chart_figures import (
    EMPTY_GREY,
    colour_bar,
    finish_maps,
    grey_key,
    map_panels,
)
from seawaves.plot.charts import BarKey, Chart, draw_seafloor
from seawaves.plot.style import DIVERGING, SEQUENTIAL, styled

__all__ = ["plot_phase_map", "plot_slices"]

Gridded = TypeVar("Gridded", xr.Dataset, xr.DataArray)

#: The panels of a phase-velocity map: each variable, with the label and the colours of its scale.
_PANELS = {
    "phase_velocity_km_s": ("Phase velocity (km/s)", DIVERGING),
    "paths": ("Number of paths", SEQUENTIAL),
    "sigma_km_s": ("Error, 1σ (km/s)", SEQUENTIAL),
    "checkerboard_recovered": (f"Recovered, of ±{CHECKERBOARD_AMPLITUDE}", DIVERGING),
}
_TITLES = {"paths": "Coverage", "sigma_km_s": "Error", "checkerboard_recovered": "Checkerboard"}
#: A diverging scale covers this share of the nodes, so that a few wild ones do not wash out the rest.
_COLOURED_SHARE = 0.99
#: Half-transparent white, which pales the nodes that are not resolved.
_VEIL = (1.0, 1.0, 1.0, 0.5)
_HATCH: dict[str, Any] = {"hatch": "/////", "edgecolor": "0.25", "linewidth": 0}
#: The bars in the keys. G/L is a peak-to-peak variation and a2 is zero-to-peak, so the two stand for the same.
_KEY_A2 = 0.02
_KEY_G = BarKey(0.04, "4 %", "Fast direction and G/L, where not zero")
#: The key of a2 is doubled until this share of the bars is no longer than it, or they would cross each other.
_WITHIN_KEY = 0.9
#: Maps that are taller than this, over their width, stand in one row. Two rows of them would not fit a page.
_TALL = 1.4
_SLICES_IN_A_ROW = 3
#: At most so many bars are drawn along a map's longer side.
_BARS_ACROSS = 20
#: The width of the cells of a grid that has only one row or column.
_LONE_CELL_DEG = 0.25
#: The room around the outermost nodes or stations, as a share of the map.
_MARGIN = 0.03
#: The flags of a volume's nodes that put their models in doubt.
_DOUBTS = ("not_fitted", "ambiguous", "implausible")
#: G/L is drawn only where the chance of so large a value, with no true fabric, is under this.
_SIGNIFICANCE = 0.05


@styled
def plot_phase_map(one: xr.Dataset, axes: Any = None) -> NDArray[Any]:
    """Draw one period of `fit_maps`: velocity with its 2θ bars, ray density, error and checkerboard.

    Bars lie along the fast direction. Nodes that no path passes are grey. Those that the paths cross but do not
    resolve are hatched, and have no bars. Triangles are the stations. The axes are longitude and latitude, unless
    the map is so wide or so near a pole that those would distort it. Then they are kilometres from its middle.

    Parameters
    ----------
    one
        One map, over latitude and longitude, as `seawaves.dispersion.Maps.select` gives it.
    axes
        Four Axes to draw on, or three if the map has no errors. By default a new figure is made.

    Returns
    -------
    ndarray of Axes
        Velocity in km/s, the number of paths, the error in km/s, and the recovered checkerboard as a fraction.
    """
    crossed = one.where(one["paths"] > 0)
    # Maps of the first release do not say which nodes are resolved.
    is_resolved = one.get("resolved", one["paths"]) > 0
    names = [name for name in _PANELS if name in one]
    chart = chart_of(one)
    is_square = len(names) == len(_PANELS) and chart.height_over_width < _TALL
    side = "right" if is_square else "bottom"
    shape = (2, 2) if is_square else (1, len(names))
    row = map_panels(axes, *shape, chart, side).ravel()
    is_unresolved = (one["paths"] > 0) & ~is_resolved
    for ax, name in zip(row, names, strict=True):
        draw_field(ax, chart, crossed[name], *_PANELS[name], side)
        _hatch(ax, chart, is_unresolved)
        chart.draw_stations(ax, *station_places(one))
        ax.set_title(_TITLES.get(name, f"{float(one['period_s']):g} s"))
    if "a2" in one:
        a2 = one["a2"].where(is_resolved)
        _draw_bars(row[0], chart, a2, one["psi2_deg"], _key_of_a2(a2))
    finish_maps(row, axes is None, [grey_key("No path"), *_hatch_key(is_unresolved, "Not resolved")])
    return row


@styled
def plot_slices(
    volume: xr.Dataset, depths_km: tuple[float, ...] = (10, 25, 50), axes: Any = None
) -> NDArray[Any]:
    """Draw Vsv, with bars of G/L where it differs from zero, at some depths of `invert_volume`.

    Parameters
    ----------
    volume
        From `seawaves.profile.invert_volume`.
    depths_km
        Below the seafloor or the land surface. The volume's nearest depth to each is drawn.
    axes
        One Axes for each depth. By default a new figure is made.

    Returns
    -------
    ndarray of Axes
        A map of Vsv in km/s for each depth. Bars lie along the fast direction. Nodes that are flagged as not
        fitted, ambiguous or implausible are hatched. The axes are as for `plot_phase_map`.
    """
    chart = chart_of(volume)
    volume = _west_to_east(volume, chart)
    count = len(depths_km)
    columns = min(count, _SLICES_IN_A_ROW) if axes is None else count
    every_ax = map_panels(axes, -(-count // columns), columns, chart, "bottom").ravel()
    row = every_ax[:count]
    for spare in every_ax[count:]:
        spare.remove()
    is_doubted = xr.zeros_like(volume["vsv_km_s"].isel(depth_km=0, drop=True), bool)
    for flag in _DOUBTS:
        is_doubted = is_doubted | (volume.get(flag, 0) > 0)

    for ax, depth_km in zip(row, depths_km, strict=True):
        layer = volume.sel(depth_km=depth_km, method="nearest")
        draw_field(ax, chart, layer["vsv_km_s"], "Vsv (km/s)", DIVERGING, "bottom")
        _hatch(ax, chart, is_doubted)
        chart.draw_stations(ax, *station_places(volume))
        strength = layer["g"]
        if "g_p" in layer:
            strength = strength.where(layer["g_p"] < _SIGNIFICANCE)
        _draw_bars(ax, chart, strength.where(strength > 0), layer["psi_g_deg"], _KEY_G)
        ax.set_title(f"{float(layer['depth_km']):g} km deep")
        if "seafloor_km" in volume:
            nodes = chart.project(*_nodes(volume))
            draw_seafloor(ax, *nodes, _values(volume["seafloor_km"]), labelled=ax is row[0])
    finish_maps(row, axes is None, [grey_key("No model"), *_hatch_key(is_doubted, "Model in doubt")])
    return row


def chart_of(grid: xr.Dataset) -> Chart:
    """Return the chart that holds a grid over latitude and longitude, and its stations."""
    places = zip(_nodes(grid), station_places(grid), strict=True)
    latitude, longitude = (np.append(nodes, stations) for nodes, stations in places)
    return Chart.around(latitude, longitude, _MARGIN)


def draw_field(ax: Axes, chart: Chart, values: xr.DataArray, label: str, colours: str, side: str) -> None:
    """Draw a map of a field, with its colour bar at one side. Diverging colours are centred on its mean."""
    limits: dict[str, Any] = {}
    if colours == DIVERGING:
        centre = float(values.mean())
        reach = float(abs(values - centre).quantile(_COLOURED_SHARE))
        limits = {"vmin": centre - reach, "vmax": centre + reach}
    image = ax.pcolormesh(*_cells(chart, values), cmap=colours, rasterized=True, **limits)
    ax.set_facecolor(EMPTY_GREY)
    chart.draw(ax)
    colour_bar(ax, image, label, side)


def _nodes(grid: xr.Dataset | xr.DataArray) -> tuple[Array, Array]:
    """Return the latitude and the longitude of every node."""
    latitude, longitude = np.meshgrid(grid["latitude"], grid["longitude"], indexing="ij")
    return latitude, longitude


def _values(field: xr.DataArray) -> Array:
    return field.transpose("latitude", "longitude").to_numpy()


def _west_to_east(grid: Gridded, chart: Chart) -> Gridded:
    """Put the columns in order. A grid within ±180° that straddles the date line has its halves exchanged."""
    return grid.assign_coords(longitude=chart.unwrapped(grid["longitude"])).sortby("longitude")


def _cells(chart: Chart, field: xr.DataArray) -> tuple[Array, Array, Array]:
    """Return the corners of the nodes' cells, across and up the page, and their values."""
    field = _west_to_east(field, chart)
    latitude, longitude = (_edges(field[name].to_numpy()) for name in ("latitude", "longitude"))
    corners = np.meshgrid(latitude.clip(-90, 90), longitude, indexing="ij")
    return (*chart.project(*corners), _values(field))


def _edges(nodes_deg: Array) -> Array:
    """Return the places halfway between nodes, and as far beyond the two ends."""
    if nodes_deg.size == 1:
        return nodes_deg + np.array([-0.5, 0.5]) * _LONE_CELL_DEG
    extended = np.pad(nodes_deg.astype(float), 1, "reflect", reflect_type="odd")
    return (extended[1:] + extended[:-1]) / 2


def _hatch(ax: Axes, chart: Chart, flags: xr.DataArray) -> None:
    """Veil and hatch the cells of the nodes that are flagged."""
    if not flags.any():
        return
    across, up, is_flagged = _cells(chart, flags)
    rows, columns = np.nonzero(is_flagged)
    around = rows[:, None] + np.array([0, 0, 1, 1]), columns[:, None] + np.array([0, 1, 1, 0])
    # One path for all the cells is hatched once. Apart, they would take seconds, and swell a vector file.
    cells = Path.make_compound_path_from_polys(np.stack([across[around], up[around]], axis=-1))
    ax.add_collection(PathCollection([cells], facecolor=_VEIL, **_HATCH), autolim=False)


def _hatch_key(flags: xr.DataArray, label: str) -> list[Patch]:
    return [Patch(facecolor=_VEIL, label=label, **_HATCH)] if flags.any() else []


def _key_of_a2(a2: xr.DataArray) -> BarKey:
    strength = _KEY_A2
    while (a2 <= strength).sum() < _WITHIN_KEY * np.isfinite(a2).sum():
        strength *= 2
    return BarKey(strength, f"{100 * strength:g} %", "Fast direction and a2, zero to peak")


def _draw_bars(ax: Axes, chart: Chart, strength: xr.DataArray, fast_deg: xr.DataArray, key: BarKey) -> None:
    """Draw the bars of as many nodes as have room for one."""
    step = 1 + max(strength.shape) // _BARS_ACROSS
    thinning = dict.fromkeys(strength.dims, slice(None, None, step))
    strength, fast_deg = strength.isel(thinning), fast_deg.isel(thinning)
    nodes, lengths = _nodes(strength), _values(strength)
    if not chart.in_degrees:  # toward a pole the nodes crowd together, so each square of the page keeps one
        square_km = max(np.ptp(chart.across), np.ptp(chart.up)) / _BARS_ACROSS
        squares = np.floor(np.reshape(chart.project(*nodes), (2, -1)) / square_km)
        _, first = np.unique(squares, axis=1, return_index=True)
        lengths = np.where(np.isin(np.arange(lengths.size), first).reshape(lengths.shape), lengths, np.nan)
    chart.draw_bars(ax, nodes, lengths, _values(fast_deg), key)
