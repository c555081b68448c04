"""Maps and sections of a 3-D model."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from numpy.typing import NDArray

from seawaves.geodesy import LocalFrame
from seawaves.io.station_places import station_places
from seawaves.plot.chart_figures import (
    EMPTY_GREY,
    ends_passed,
    grey_key,
    shared_legend,
)
from seawaves.plot.charts import STATION_LOOK, Chart, draw_seafloor
from seawaves.plot.style import (
    DIVERGING,
    ORANGE,
    PAGE_IN,
    SEQUENTIAL,
    TALLEST_IN,
    depth_axis,
    one_axes,
    panels,
    styled,
)

__all__ = ["plot_volume"]

_COLOUR_QUANTILES = (0.002, 0.998)
"""The colours span these, so that a few extreme nodes do not leave the rest pale."""
_MAP_DEPTHS = np.array([0.15, 0.35, 0.6])
"""The default maps, as shares of the way down. They favour the top, where rays cross most."""
_MAPS_IN_A_ROW = 3
_SECTION_IN = 2.0
"""The height of a section, without its labels."""
_MAPS_WIDTH_IN = 4.9
_ROW_LABELS_IN = 0.65
_LEGEND_IN = 0.35
"""The room of a row of maps, without their labels and the colour bar; that of a row's labels; and the legend's."""
_MARGIN = 0.02
_ORIGIN_STEPS = 3
"""Each step toward a grid's origin gains about two digits."""


@styled
def plot_volume(
    field: xr.DataArray,
    label: str,
    *,
    hits: xr.DataArray | None = None,
    depths_km: Sequence[float] | None = None,
    azimuth_deg: float = 0.0,
    below: str = "sea level",
    image: xr.Dataset | None = None,
    axes: Any = None,
) -> NDArray[Any]:
    """Draw a 3-D field as three maps and a section, or a 2-D one as a section.

    Parameters
    ----------
    field
        Over depth_km, x_km and y_km. If it has negative values, its colours are centred on zero.
    label
        For the colour bar, with the unit.
    hits
        The number of rays at each node. Nodes with none are left grey.
    depths_km
        Where to draw maps, each at the nearest nodes. By default at three depths.
    azimuth_deg
        Where x points, for the labels: the dataset's x_azimuth_deg.
    below
        What depth is measured from, for the labels.
    image
        The dataset that the field is of, or is made from. Its stations, seafloor and Moho are drawn if it has them.
    axes
        Matplotlib Axes to draw on: one for each map, and one for the section. By default a new figure is made.

    Returns
    -------
    ndarray of Axes
        Those of the maps, and then that of the section.

    Examples
    --------
    >>> import seawaves
    >>> import numpy as np
    >>> axis_km = np.arange(-100.0, 101.0, 20.0)
    >>> grid = seawaves.tomography.Grid(seawaves.geodesy.LocalFrame(9, -104), axis_km + 100, axis_km, axis_km)
    >>> body = grid.dataset({"dlnvp": -3 * grid.spike(80, 0, 0, 40)})["dlnvp"]
    >>> axes = seawaves.plot.plot_volume(body, "dln Vp (%)", depths_km=[80])
    >>> [ax.get_title(loc="left") for ax in axes]
    ['(a) 80 km below sea level', '(b) Section through the origin']
    """
    sampled = _sampled_part(field, hits)
    colours = _colour_scale(sampled)
    node_depths_km = sampled["depth_km"].to_numpy()
    image = xr.Dataset() if image is None else image
    if below == "seafloor" and "seafloor_km" in image and image["seafloor_km"].max() <= 0:
        below = "surface"  # there is no water
    chart = _chart(field, azimuth_deg).covering(*np.meshgrid(sampled["y_km"], sampled["x_km"]), _MARGIN)

    is_section = field.sizes["y_km"] == 1
    map_depths_km = [] if is_section else _map_depths_km(node_depths_km, depths_km)
    count = len(map_depths_km)
    row = _new_panels(count, chart) if axes is None else panels(axes, 1, count + 1, (PAGE_IN, PAGE_IN))[0]
    *map_axes, section_ax = row

    along, across = ("x_km", "y_km") if is_section else ("y_km", "x_km")
    section = sampled.sel({across: 0}, method="nearest")
    for number, (ax, depth_km) in enumerate(zip(map_axes, map_depths_km, strict=True)):
        layer = sampled.sel(depth_km=depth_km, method="nearest")
        # x goes up the page, so that by default north does.
        _paint(ax, layer["y_km"], layer["x_km"], layer, colours)
        ax.axhline(float(section["x_km"]), color="k", lw=0.5, ls="-.", label="Line of the section")
        chart.draw_stations(ax, *station_places(image))
        chart.draw(ax)
        ax.set_title(f"{float(layer['depth_km']):.3g} km below {below}")
        if axes is None and number % _MAPS_IN_A_ROW:
            ax.set_ylabel("")
            ax.tick_params(labelleft=False)
        if "seafloor_km" in image:
            floor = image["seafloor_km"].sel(x_km=sampled["x_km"], y_km=sampled["y_km"])
            draw_seafloor(
                ax, *np.meshgrid(floor["y_km"], floor["x_km"]), floor.to_numpy(), labelled=number == 0
            )

    mesh = _paint(section_ax, section[along], section["depth_km"], section, colours)
    section_ax.set(
        xlabel=chart.km_labels[is_section], title="" if is_section else "Section through the origin"
    )
    section_ax.set_xlim(section_ax.get_xlim())
    _draw_surfaces(section_ax, image, section[across], along, below, node_depths_km[-1])
    if is_section:
        _draw_stations_above(section_ax, chart, image)
    depth_axis(section_ax, node_depths_km[-1], below=below)
    beside = list(row) if axes is None else section_ax
    shape = {"pad": 0.02, "aspect": 35 if map_axes else 20, "extend": ends_passed(mesh, sampled.to_numpy())}
    section_ax.figure.colorbar(mesh, ax=beside, label=label, **shape)
    shared_legend(row, axes is None, [grey_key("Not sampled")] if sampled.isnull().any() else [])
    return row


def _new_panels(count: int, chart: Chart) -> NDArray[Any]:
    """Return the Axes of some maps, in rows, and that of a section as wide as the page beneath them."""
    columns = int(np.clip(count, 1, _MAPS_IN_A_ROW))
    rows = -(-count // columns)
    map_in = _MAPS_WIDTH_IN / max(columns, 2) * chart.height_over_width
    heights_in = [map_in] * rows + [_SECTION_IN]
    height_in = min(sum(heights_in) + _ROW_LABELS_IN * len(heights_in) + _LEGEND_IN, TALLEST_IN)
    whole = one_axes(None, (PAGE_IN, height_in))
    figure = whole.figure
    whole.remove()
    places = figure.add_gridspec(rows + 1, columns, height_ratios=heights_in)
    maps = [figure.add_subplot(places[divmod(number, columns)]) for number in range(count)]
    return np.array([*maps, figure.add_subplot(places[-1, :])], dtype=object)


def _chart(field: xr.DataArray, azimuth_deg: float) -> Chart:
    """Return the projection of a field's grid. Its origin is found from the place of the nearest node."""
    if "latitude" not in field.coords or "longitude" not in field.coords:
        return Chart(LocalFrame(0, 0), azimuth_deg=azimuth_deg, is_placed=False)
    node = field.sel(x_km=0, y_km=0, method="nearest")
    place = float(node["latitude"]), float(node["longitude"])
    from_origin = complex(node["x_km"].item(), node["y_km"].item()) * np.exp(1j * np.radians(azimuth_deg))
    frame = LocalFrame(*place)
    for _ in range(_ORIGIN_STEPS):
        north_km, east_km = frame.north_east_km(*place)
        origin = frame.latitude_longitude(north_km - from_origin.real, east_km - from_origin.imag)
        frame = LocalFrame(*map(float, origin))
    return Chart(frame, azimuth_deg=azimuth_deg)


def _draw_surfaces(
    ax: Axes, image: xr.Dataset, plane: xr.DataArray, along: str, below: str, bottom_km: float
) -> None:
    """Draw the seafloor and any Moho on a section that hangs from the seafloor."""
    if below not in ("seafloor", "surface"):
        return
    ax.axhline(0, color=ORANGE, lw=2, clip_on=False, zorder=3, label=below.capitalize())
    if "moho_km" in image:
        moho_km = image["moho_km"].sel({plane.name: float(plane)})
        if moho_km.min() < bottom_km:
            ax.plot(moho_km[along], moho_km, color="k", lw=1.4, label="Moho")


def _draw_stations_above(ax: Axes, chart: Chart, image: xr.Dataset) -> None:
    """Mark the stations along the top of a 2-D model."""
    _, x_km = chart.project(*station_places(image))
    left_km, right_km = ax.get_xlim()
    x_km = x_km[(x_km >= left_km) & (x_km <= right_km)]
    if x_km.size:
        ax.plot(x_km, np.zeros_like(x_km), clip_on=False, zorder=4, label="Stations", **STATION_LOOK)


def _sampled_part(field: xr.DataArray, hits: xr.DataArray | None) -> xr.DataArray:
    """Return the field with NaN where no ray passes, and without the planes that are then empty."""
    sampled = field if hits is None else field.where(hits > 0)
    for dimension in ("x_km", "y_km", "depth_km"):
        sampled = sampled.dropna(dimension, how="all")
    return sampled


def _colour_scale(field: xr.DataArray) -> dict[str, Any]:
    """Return the colour map and its limits, as keywords of pcolormesh."""
    low, high = field.quantile(_COLOUR_QUANTILES).to_numpy()
    if low < 0:
        limit = max(-low, high)
        return {"cmap": DIVERGING, "vmin": -limit, "vmax": limit}
    return {"cmap": SEQUENTIAL, "vmin": low, "vmax": high}


def _map_depths_km(node_depths_km: NDArray[Any], wanted_km: Sequence[float] | None) -> list[float]:
    if wanted_km is not None and len(wanted_km):
        return list(wanted_km)
    layers = np.rint(_MAP_DEPTHS * (node_depths_km.size - 1)).astype(int)
    return list(node_depths_km[layers])


def _paint(
    ax: Axes, across: xr.DataArray, up: xr.DataArray, values: xr.DataArray, colours: dict[str, Any]
) -> Any:
    """Fill the cell about each node. The background shows through where the value is NaN."""
    ax.set_facecolor(EMPTY_GREY)
    return ax.pcolormesh(across, up, values, shading="nearest", rasterized=True, **colours)
