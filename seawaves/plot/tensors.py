"""Figures of an elastic tensor."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seawaves.arrays import Array
from seawaves.elastic import Tensor, christoffel
from seawaves.plot.style import BLUE, CYCLE, DIVERGING, SEQUENTIAL, panels, styled

__all__ = ["plot_pole_figures", "plot_velocities"]

_MOST_DRAWS = 300


def _departures(tensor: Tensor, azimuth_deg: Array) -> Array:
    """Return the per cent departures of horizontal P, SV and SH from their means: (3, ..., azimuth)."""
    waves = christoffel(tensor[..., None], azimuth_deg)
    speed, vertical = waves.phase_velocity_km_s, np.abs(waves.polarisation[..., 2])
    first = vertical[..., 1] > vertical[..., 2]
    named = np.array(
        [
            speed[..., 0],
            np.where(first, speed[..., 1], speed[..., 2]),
            np.where(first, speed[..., 2], speed[..., 1]),
        ]
    )
    return 100 * (named / named.mean(axis=-1, keepdims=True) - 1)


@styled
def plot_velocities(
    tensor: Tensor, draws: Tensor | None = None, others: Mapping[str, Tensor] | None = None, axes: Any = None
) -> NDArray[Any]:
    """Draw horizontal P, SV and SH against azimuth (Russell et al. 2019, figure 10), with 95 % of `draws`."""
    grid = panels(axes, 1, 3, (9.5, 3.2), sharey=True)[0]
    azimuth_deg = np.arange(0.0, 180.0, 2.0)
    if draws is not None:
        stable = draws[np.flatnonzero(draws.is_positive_definite)[:_MOST_DRAWS]]
        for ax, values in zip(grid, _departures(stable, azimuth_deg), strict=True):
            ax.fill_between(
                azimuth_deg, *np.percentile(values, [2.5, 97.5], axis=0), color=BLUE, alpha=0.2, lw=0
            )
    for number, (label, one) in enumerate({"This tensor": tensor, **(others or {})}.items()):
        for ax, values in zip(grid, _departures(one, azimuth_deg), strict=True):
            ax.plot(
                azimuth_deg, values, color=CYCLE[number % len(CYCLE)], ls="--" if number else "-", label=label
            )
    for ax, title in zip(grid, ("P", "SV", "SH"), strict=True):
        ax.set(title=title, xlabel="Azimuth (°)", xlim=(0, 180), xticks=range(0, 181, 45))
    grid[0].set_ylabel("δV/V (%)")
    if others:
        grid[2].legend()
    return grid


@styled
def plot_pole_figures(tensor: Tensor, axes: Any = None) -> NDArray[Any]:
    """Draw Vp, and S splitting with the fast polarisation, on the lower hemisphere in equal-area projection."""
    grid = panels(axes, 1, 2, (8.0, 3.4))[0]

    def project(azimuth_deg: Array, dip_deg: Array) -> tuple[Array, Array]:
        radius = np.sqrt(1 - np.sin(np.radians(dip_deg)))
        return radius * np.sin(np.radians(azimuth_deg)), radius * np.cos(np.radians(azimuth_deg))

    directions = np.meshgrid(np.linspace(0, 360, 121), np.linspace(0, 90, 31))
    waves = christoffel(tensor, *directions)
    p, fast, slow = np.moveaxis(waves.phase_velocity_km_s, -1, 0)
    east, north = project(*directions)
    fields = (
        (p, DIVERGING, "Vp (km/s)"),
        (200 * (fast - slow) / (fast + slow), SEQUENTIAL, "S splitting (%)"),
    )
    for ax, (values, colours, label) in zip(grid, fields, strict=True):
        ax.figure.colorbar(ax.contourf(east, north, values, 12, cmap=colours), ax=ax, label=label)
        ax.set(aspect="equal", xlim=(-1.05, 1.05), ylim=(-1.05, 1.15))
        ax.text(0, 1.03, "N", ha="center")
        ax.set_axis_off()
    few = (slice(5, 28, 7), slice(0, -1, 8))
    motion = waves.polarisation[few][..., 1, :]
    bars = dict(pivot="middle", headlength=0, headaxislength=0, headwidth=1, scale=16, color="white")
    grid[1].quiver(east[few], north[few], motion[..., 1], motion[..., 0], **bars)
    return grid
