"""Figures of the Bessel fits and of the velocities between stations."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from seawaves.dispersion import Branch, Dispersion, DispersionSettings
from seawaves.plot.style import CYCLE, GREY, WAVE_COLOUR, literal, one_axes, panels, period_axis, styled

__all__ = ["plot_bessel_fits", "plot_pair_curves"]


@styled
def plot_pair_curves(result: Dispersion, branch: Branch, ax: Axes | None = None) -> Axes:
    """Draw each pair's dispersion curve, the accepted velocities, and the array's starting and mean curves."""
    ax = one_axes(ax)
    fits, rows = result.fits[branch], result.rows(branch)
    period_s = fits["period_s"].to_numpy()
    shown = (period_s >= branch.periods_s[0] / 1.12) & (period_s <= branch.periods_s[-1] * 1.12)
    fits, period_s = fits.isel(period_s=shown), period_s[shown]
    curves = fits["phase_velocity_km_s"].to_numpy()
    ax.plot(period_s, curves[:: 1 + len(curves) // 300].T, color=GREY, lw=0.4, alpha=0.6)
    ax.plot(period_s, fits["start_km_s"], "k:", label="Starting curve")
    ax.plot(period_s, fits["mean_km_s"], "k", label="Array mean")
    kept = rows[rows["accepted"]]
    ax.plot(
        kept["period_s"], kept["phase_velocity_km_s"], ".", color=WAVE_COLOUR[branch.wave], label="Accepted"
    )
    period_axis(ax)
    ax.set_ylabel("Phase velocity (km/s)")
    ax.legend()
    return ax


@styled
def plot_bessel_fits(
    result: Dispersion, branch: Branch, settings: DispersionSettings | None = None, axes: Any = None
) -> NDArray[Any]:
    """Draw fits from short to long paths, the pairs' curves, and misfit against distance, on three Axes.

    This follows figure 3 of Russell et al. (2019). The `settings` supply the cuts that are drawn.
    """
    settings = settings or DispersionSettings()
    grid = panels(axes, 1, 3, (11.0, 4.0), width_ratios=(1.6, 1, 1))[0]
    _draw_spectra(grid[0], result, branch)
    plot_pair_curves(result, branch, grid[1])
    rows = result.rows(branch)
    for accepted, face in ((False, "none"), (True, WAVE_COLOUR[branch.wave])):
        part = rows[rows["accepted"] == accepted]
        edge, name = (face, "Accepted") if accepted else (GREY, "Rejected")
        grid[2].plot(part["distance_km"], part["misfit"], "o", ms=3, mfc=face, mec=edge, label=name)
    grid[2].axhline(settings.max_misfit, color="k", ls="--", lw=0.8)
    for limit_km in filter(None, (settings.min_distance_km, settings.max_distance_km)):
        grid[2].axvline(limit_km, color="k", ls="--", lw=0.8)
    grid[2].set(xlabel="Distance (km)", ylabel="Misfit", yscale="log")
    grid[2].legend()
    for ax, title in zip(
        grid, (f"(a) {branch.label}", "(b) Dispersion", "(c) Misfit at each period"), strict=True
    ):
        ax.set_title(title, loc="left")
    return grid


def _draw_spectra(ax: Axes, result: Dispersion, branch: Branch) -> None:
    fits = result.fits[branch]
    frequency_hz = fits["frequency_hz"].to_numpy()
    low_hz, high_hz = 1 / (1.15 * branch.periods_s[-1]), 1.15 / branch.periods_s[0]
    fits = fits.isel(frequency_hz=(frequency_hz >= low_hz) & (frequency_hz <= high_hz))
    order = np.argsort(fits["distance_km"].to_numpy())
    chosen = order[np.unique(np.rint(np.array([0.1, 0.35, 0.65, 0.9]) * (len(order) - 1)).astype(int))]
    for level, (index, colour) in enumerate(zip(chosen, CYCLE, strict=False)):
        pair = fits.isel(pair=index)
        scale = 0.4 / max(float(np.abs(pair["observed"]).max()), 1e-30)
        ax.plot(pair["frequency_hz"], level + scale * pair["observed"], color="0.25", lw=0.6)
        ax.plot(pair["frequency_hz"], level + scale * pair["predicted"], color=colour, lw=1.0)
        name = (
            f"{pair['station_1'].item()} to {pair['station_2'].item()}, {pair['distance_km'].item():.0f} km"
        )
        ax.text(0.01, level + 0.42, literal(name), transform=ax.get_yaxis_transform(), fontsize=8)
    ax.set(xlabel="Frequency (Hz)", ylabel="Real cross-spectrum (grey) and fit", yticks=[])
    ax.set_ylim(-0.5, len(chosen) - 0.4)
    ax.margins(x=0)
