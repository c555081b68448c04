"""Maps of phase velocity, or of a depth slice, with fast directions."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from numpy.typing import NDArray

from seawaves.plot.style import DIVERGING, SEQUENTIAL, panels, styled

__all__ = ["plot_phase_map", "plot_slices"]


def _draw(ax: Axes, values: xr.DataArray, label: str, colours: str = DIVERGING) -> None:
    centre = float(values.mean())
    reach = float(abs(values - centre).quantile(0.99))
    limits = {"vmin": centre - reach, "vmax": centre + reach} if colours == DIVERGING else {}
    image = ax.pcolormesh(
        values["longitude"],
        values["latitude"],
        values,
        cmap=colours,
        shading="nearest",
        rasterized=True,
        **limits,  # type: ignore[arg-type]
    )
    ax.set(
        xlabel="Longitude (°)",
        ylabel="Latitude (°)",
        aspect=1 / np.cos(np.radians(float(values["latitude"].mean()))),
        facecolor="0.85",
    )
    ax.figure.colorbar(image, ax=ax, label=label, shrink=0.8)


def _bars(ax: Axes, strength: xr.DataArray, fast_deg: xr.DataArray, key: float) -> None:
    few = {name: slice(None, None, 1 + size // 14) for name, size in strength.sizes.items()}
    size, angle = strength.isel(few), np.radians(fast_deg.isel(few))
    look: dict[str, Any] = dict(
        pivot="middle", headlength=0, headaxislength=0, headwidth=1, scale=14 * key, width=0.006
    )
    bars = ax.quiver(size["longitude"], size["latitude"], size * np.sin(angle), size * np.cos(angle), **look)
    ax.quiverkey(bars, 0.85, 1.04, key, f"{100 * key:g} %", labelpos="W")


@styled
def plot_phase_map(one: xr.Dataset, axes: Any = None) -> NDArray[Any]:
    """Draw one period of `fit_maps`: velocity with its 2θ bars, ray density, error and checkerboard."""
    seen = one.where(one["paths"] > 0)
    shown = {
        "phase_velocity_km_s": "c (km/s)",
        "paths": "Paths",
        "sigma_km_s": "Sigma (km/s)",
        "checkerboard_recovered": "Checkerboard of ±0.02",
    }
    names = [name for name in shown if name in one]
    grid = panels(axes, 1, len(names), (3.4 * len(names), 3.4))[0]
    for ax, name in zip(grid, names, strict=True):
        _draw(ax, seen[name], shown[name], SEQUENTIAL if name in ("paths", "sigma_km_s") else DIVERGING)
    if "a2" in one:
        _bars(grid[0], seen["a2"], seen["psi2_deg"], 0.02)
    grid[0].set_title(f"{float(one['period_s']):g} s")
    return grid


@styled
def plot_slices(
    volume: xr.Dataset, depths_km: tuple[float, ...] = (10, 25, 50), axes: Any = None
) -> NDArray[Any]:
    """Draw Vsv, with bars of G/L where it differs from zero, at some depths of `invert_volume`."""
    grid = panels(axes, 1, len(depths_km), (4.0 * len(depths_km), 3.8))[0]
    for ax, depth_km in zip(grid, depths_km, strict=True):
        layer = volume.sel(depth_km=depth_km, method="nearest")
        _draw(ax, layer["vsv_km_s"], "Vsv (km/s)")
        strength = layer["g"].where(layer["g_p"] < 0.05) if "g_p" in layer else layer["g"]
        if (strength > 0).any():
            _bars(ax, strength, layer["psi_g_deg"], 0.04)
        ax.set_title(f"{float(layer['depth_km']):g} km deep")
    return grid
