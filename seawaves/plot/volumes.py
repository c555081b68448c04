"""Maps and sections of a 3-D model."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from numpy.typing import NDArray

from seawaves.plot.style import DIVERGING, SEQUENTIAL, depth_axis, panels, styled

__all__ = ["plot_volume"]

_COLOUR_QUANTILES = (0.002, 0.998)
"""The colours span these, so that a few extreme nodes do not leave the rest pale."""
_MAP_DEPTHS = np.array([0.15, 0.35, 0.6])
"""The default maps, as shares of the way down. They favour the top, where rays cross most."""
_UNSAMPLED_GREY = "0.85"
_SECTION_INCHES = (8.0, 3.6)
_VOLUME_INCHES = (13.0, 3.6)


@styled
def plot_volume(
    field: xr.DataArray,
    label: str,
    *,
    hits: xr.DataArray | None = None,
    depths_km: Sequence[float] | None = None,
    azimuth_deg: float = 0.0,
    below: str = "sea level",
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
    ['80 km below sea level', 'Section through the origin']
    """
    sampled = _sampled_part(field, hits)
    colours = _colour_scale(sampled)
    x_label, y_label = _axis_labels(azimuth_deg)
    node_depths_km = sampled["depth_km"].to_numpy()

    is_section = field.sizes["y_km"] == 1
    map_depths_km = [] if is_section else _map_depths_km(node_depths_km, depths_km)
    size = _SECTION_INCHES if is_section else _VOLUME_INCHES
    row = panels(axes, 1, len(map_depths_km) + 1, size)[0]
    *map_axes, section_ax = row

    for ax, depth_km in zip(map_axes, map_depths_km, strict=True):
        layer = sampled.sel(depth_km=depth_km, method="nearest")
        # x goes up the page, so that by default north does.
        _paint(ax, layer["y_km"], layer["x_km"], layer, colours)
        title = f"{float(layer['depth_km']):.3g} km below {below}"
        ax.set(aspect="equal", title=title, xlabel=y_label, ylabel=x_label)

    if is_section:
        section = sampled.sel(y_km=0, method="nearest")
        distance_km, distance_label = section["x_km"], x_label
    else:
        section = sampled.sel(x_km=0, method="nearest")
        distance_km, distance_label = section["y_km"], y_label
    mesh = _paint(section_ax, distance_km, section["depth_km"], section, colours)
    section_ax.set(xlabel=distance_label, title="Section through the origin")
    depth_axis(section_ax, node_depths_km[-1], below=below)
    section_ax.figure.colorbar(mesh, ax=section_ax, label=label)
    return row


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


def _axis_labels(azimuth_deg: float) -> tuple[str, str]:
    """Return what to call x and y."""
    if azimuth_deg == 0:
        return "North (km)", "East (km)"
    return f"Toward {azimuth_deg:.0f}° (km)", f"Toward {azimuth_deg + 90:.0f}° (km)"


def _map_depths_km(node_depths_km: NDArray[Any], wanted_km: Sequence[float] | None) -> list[float]:
    if wanted_km is not None and len(wanted_km):
        return list(wanted_km)
    layers = np.rint(_MAP_DEPTHS * (node_depths_km.size - 1)).astype(int)
    return list(node_depths_km[layers])


def _paint(
    ax: Axes, across: xr.DataArray, up: xr.DataArray, values: xr.DataArray, colours: dict[str, Any]
) -> Any:
    """Fill the cell about each node. The background shows through where the value is NaN."""
    ax.set_facecolor(_UNSAMPLED_GREY)
    return ax.pcolormesh(across, up, values, shading="nearest", rasterized=True, **colours)
