"""Maps and sections of a 3-D model."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from numpy.typing import NDArray

from seawaves.plot.style import DIVERGING, SEQUENTIAL, depth_axis, panels, styled

__all__ = ["plot_volume"]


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
    """Draw a field over depth_km, x_km and y_km as three maps and a section, or a 2-D one as a section.

    Nodes without `hits` are left grey. A field with negative values gets a scale centred on zero.
    """
    seen = field if hits is None else field.where(hits > 0)
    for name in ("x_km", "y_km", "depth_km"):
        seen = seen.dropna(name, how="all")
    low, high = (float(limit) for limit in seen.quantile([0.002, 0.998]))
    look = (
        dict(cmap=DIVERGING, vmin=-max(-low, high), vmax=max(-low, high))
        if low < 0
        else dict(cmap=SEQUENTIAL, vmin=low, vmax=high)
    )
    depth, flat = seen["depth_km"].to_numpy(), field.sizes["y_km"] == 1
    levels = (
        []
        if flat
        else depths_km or depth[np.rint(np.array([0.15, 0.35, 0.6]) * (depth.size - 1)).astype(int)]
    )
    grid = panels(axes, 1, len(levels) + 1, (8.0 if flat else 13.0, 3.6))[0]
    names = (
        ("North (km)", "East (km)")
        if azimuth_deg == 0
        else (f"Toward {azimuth_deg:.0f}° (km)", f"Toward {azimuth_deg + 90:.0f}° (km)")
    )
    for ax, level in zip(grid, levels, strict=False):
        layer = seen.sel(depth_km=level, method="nearest")
        _paint(ax, layer["y_km"], layer["x_km"], layer, look)
        ax.set(
            aspect="equal",
            title=f"{float(layer['depth_km']):.3g} km below {below}",
            xlabel=names[1],
            ylabel=names[0],
        )
    across, along = ("y_km", "x_km") if flat else ("x_km", "y_km")
    section = seen.sel({across: 0}, method="nearest")
    image = _paint(grid[-1], section[along], section["depth_km"], section, look)
    grid[-1].set(xlabel=names[0 if flat else 1], title="Section through the origin")
    depth_axis(grid[-1], depth[-1], below=below)
    grid[-1].figure.colorbar(image, ax=grid[-1], label=label)
    return grid


def _paint(ax: Axes, x: xr.DataArray, y: xr.DataArray, values: xr.DataArray, look: dict[str, Any]) -> Any:
    ax.set_facecolor("0.85")
    return ax.pcolormesh(x, y, values, shading="nearest", rasterized=True, **look)
