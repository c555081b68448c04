"""Figures of phase velocity against azimuth and period."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import NDArray

from seawaves.dispersion import Harmonics
from seawaves.dispersion.settings import branch_name
from seawaves.inverse import angle_difference
from seawaves.plot.style import BLUE, GREEN, GREY, WAVE_COLOUR, panels, period_axis, styled

__all__ = ["plot_azimuthal_variation", "plot_harmonics"]

_MOST_PERIODS = 8
_MARKERS = "os^Dv"


@styled
def plot_azimuthal_variation(result: Harmonics, wave: str, mode: int, axes: Any = None) -> NDArray[Any]:
    """Draw the pairs' departures from c0 against azimuth, with the fitted terms, on one Axes for each period.

    This follows figure 4 of Russell et al. (2019). Of more than eight periods, eight are shown.
    """
    table = result.table[(result.table["wave"] == wave) & (result.table["mode"] == mode)]
    table = table.iloc[np.linspace(0, len(table) - 1, min(len(table), _MOST_PERIODS)).round().astype(int)]
    rows = 1 if axes is not None or len(table) <= 5 else 2
    columns = -(-len(table) // rows)
    grid = panels(axes, rows, columns, (1.2 + 2.1 * columns, 0.5 + 2.4 * rows), sharey=True)
    branch = result.paths[(result.paths["wave"] == wave) & (result.paths["mode"] == mode)]
    for ax, (_, row) in zip(grid.flat, table.iterrows(), strict=False):
        _draw_period(ax, row, branch[branch["period_s"] == row["period_s"]])
        ax.set_title(f"{branch_name(wave, mode)}, {row['period_s']:g} s")
    for ax in grid.flat[len(table) :]:
        ax.set_visible(False)
    for ax in grid[:, 0]:
        ax.set_ylabel("δc/c0 (%)")
    legend = {
        name: line for ax in grid.flat for line, name in zip(*ax.get_legend_handles_labels(), strict=True)
    }
    if legend and axes is None:
        grid[0, 0].figure.legend(legend.values(), legend.keys(), loc="outside upper right", ncols=4)
    return grid


def _draw_period(ax: Axes, row: pd.Series, paths: pd.DataFrame) -> None:
    azimuth_deg = paths["path_azimuth_deg"] % 180
    percent = 100 * (paths["phase_velocity_km_s"] / row["c0_km_s"] - 1)
    kept = ~paths["outlier"]
    error = 100 * paths["sigma_km_s"][kept].fillna(0) / row["c0_km_s"] if len(paths) <= 500 else None
    ax.errorbar(
        azimuth_deg[kept],
        percent[kept],
        error,
        fmt="o",
        ms=2.5 if error is not None else 1,
        color=GREY,
        lw=0.5,
    )
    if not kept.all():
        edge = 1.2 * np.abs(percent[kept]).max()
        ax.plot(
            azimuth_deg[~kept], percent[~kept].clip(-edge, edge), "kx", label="Outlier (may be off scale)"
        )
    theta_deg = np.linspace(0, 180, 181)
    terms = {
        order: 100 * row[f"a{order}"] * np.cos(order * np.radians(theta_deg - row[f"psi{order}_deg"]))
        for order in (2, 4)
        if np.isfinite(row[f"a{order}"])
    }
    for order, curve in terms.items():
        ax.plot(theta_deg, curve, color=GREEN if order == 2 else BLUE, label=f"{order}θ", zorder=3)
    if len(terms) == 2:
        ax.plot(theta_deg, terms[2] + terms[4], "k--", lw=1, label="2θ + 4θ", zorder=4)
    ax.set(xlim=(0, 180), xticks=range(0, 181, 45), xlabel="Azimuth (°)")


@styled
def plot_harmonics(table: pd.DataFrame, axes: Any = None) -> NDArray[Any]:
    """Draw c0, the 2θ and 4θ amplitudes and their fast directions against period, on three Axes.

    The first follows figure 5 of Russell et al. (2019). Bars are one sigma. Open symbols are 4θ, and a
    direction is left out where its amplitude is under two sigmas.
    """
    grid = panels(axes, 1, 3, (10.5, 3.3), sharex=True)[0]
    for _, rows in table.groupby(["wave", "mode"]):
        wave, mode = rows["wave"].iloc[0], int(rows["mode"].iloc[0])
        look: dict[str, Any] = {
            "color": WAVE_COLOUR[wave],
            "marker": _MARKERS[mode % len(_MARKERS)],
            "lw": 0.8,
            "ls": "",
        }
        grid[0].errorbar(
            rows["period_s"], rows["c0_km_s"], rows["c0_sigma_km_s"], label=branch_name(wave, mode), **look
        )
        for order, face in ((2, look["color"]), (4, "white")):
            amplitude, sigma = rows[f"a{order}"], rows[f"a{order}_sigma"]
            grid[1].errorbar(rows["period_s"], 100 * amplitude, 100 * sigma, mfc=face, **look)
            clear = rows[amplitude > 2 * sigma]
            half_deg = 180 / order
            axis_deg = half_deg + angle_difference(clear[f"psi{order}_deg"], half_deg, 2 * half_deg)
            grid[2].errorbar(
                clear["period_s"], axis_deg, clear[f"psi{order}_sigma_deg"].to_numpy(), mfc=face, **look
            )
    grid[0].set(title="(a) Isotropic velocity", ylabel="c0 (km/s)")
    grid[0].legend()
    grid[1].set(title="(b) 2θ (filled) and 4θ (open)", ylabel="Zero-to-peak amplitude (%)", ylim=(0, None))
    grid[2].set(
        title="(c) Fast direction", ylabel="ψ (° from north)", ylim=(0, 180), yticks=range(0, 181, 45)
    )
    for ax in grid:
        period_axis(ax)
    return grid
