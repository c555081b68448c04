"""Figures with depth: profiles and their intervals, sensitivity, resolution and the squeeze test."""

from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import NDArray

from mineos_wrap import EarthModel
from seawaves.dispersion.settings import branch_name
from seawaves.errors import InputError
from seawaves.plot.style import (
    BLUE,
    CYCLE,
    GREY,
    SEQUENTIAL,
    VERMILION,
    depth_axis,
    panels,
    period_axis,
    styled,
)
from seawaves.profile import Inversion, Squeeze, profile_table
from seawaves.profile.results.doubts import UNRESOLVED
from seawaves.profile.results.profiles import quantities
from seawaves.profile.results.significance import ANGLE_PERIOD_DEG

__all__ = ["plot_kernels", "plot_profiles", "plot_resolution", "plot_squeeze"]

LABELS = {
    "vsv_km_s": "Vsv (km/s)",
    "xi": "ξ",
    "eta": "η",
    "g": "G/L (%)",
    "b": "B/A (%)",
    "h": "H/F (%)",
    "e": "E/N (%)",
    **{f"psi_{letter}_deg": f"ψ{letter.upper()} (° from north)" for letter in "gbhe"},
}
_LIMITS = ["estimate", "low68", "high68", "low95", "high95"]
_PRIOR_LIMITS = ["prior_low95", "prior_high95"]


def _stretched_depth(ax: Axes, bottom_km: float) -> None:
    """A square-root scale gives the crust room beside the asthenosphere."""
    ax.set_yscale("function", functions=(lambda z: np.sqrt(np.abs(z)) * np.sign(z), lambda y: y * np.abs(y)))
    ax.set_yticks(
        [z for z in (0, 2, 5, 10, 20, 35, 50, 75, 100, 150, 200, 300, 400, 600, 1000) if z <= bottom_km]
    )
    depth_axis(ax, bottom_km)
    ax.label_outer()


def _curves(table: pd.DataFrame, name: str) -> list[pd.DataFrame]:
    """Return a parameter's rows as drawn. An angle comes unwrapped, in copies a period apart."""
    rows = table[table["parameter"] == name].set_index("depth_km").reindex(columns=_LIMITS + _PRIOR_LIMITS)
    if name not in ANGLE_PERIOD_DEG:
        return [rows * (100 if "%" in LABELS[name] else 1)]
    period = ANGLE_PERIOD_DEG[name]
    rows = rows.add(np.unwrap(rows["estimate"], period=period) - rows["estimate"], axis=0)
    rows = rows.mask(rows["high95"] - rows["low95"] > 0.999 * period)  # what may be nothing has no direction
    return [rows + turn * period for turn in range(-2, 3)]


@styled
def plot_profiles(
    profile: pd.DataFrame,
    parameters: Sequence[str] | None = None,
    *,
    truth: pd.DataFrame | None = None,
    start: EarthModel | None = None,
    others: Mapping[str, pd.DataFrame] | None = None,
    axes: Any = None,
) -> NDArray[Any]:
    """Draw a table like profile.csv, one Axes for each parameter (Russell et al. 2019, figures 8 and 9).

    `truth` and `start` are drawn as lines, and each of `others` by its 95 % limits. Depths that the data
    do not resolve are hatched, and a direction is left out where its anisotropy may be zero.
    """
    present = list(dict.fromkeys(profile["parameter"]))
    names = [name for name in parameters or present if name in present]
    if not names:
        raise InputError(f"The profile has none of these parameters. It has {', '.join(present)}.")
    grid = panels(axes, 1, len(names), (1.2 + 2.3 * len(names), 5.0), sharey=True)[0]
    bottom_km = profile["depth_km"].max()
    lines = {
        "Truth": (truth, "k", "-"),
        "Start": (start and profile_table(start, bottom_km=bottom_km), GREY, ":"),
    }
    for ax, name in zip(grid, names, strict=True):
        for rows in _curves(profile, name):
            for level, alpha in (("95", 0.15), ("68", 0.3)):
                ax.fill_betweenx(
                    rows.index,
                    rows[f"low{level}"],
                    rows[f"high{level}"],
                    color=BLUE,
                    alpha=alpha,
                    lw=0,
                    label=f"{level} %",
                )
            ax.plot(rows["estimate"], rows.index, color=BLUE, label="Estimate")
        _draw_prior(ax, profile, name)
        for label, (table, colour, dashes) in lines.items():
            for rows in _curves(table, name) if table is not None else ():
                ax.plot(rows["estimate"], rows.index, color=colour, ls=dashes, lw=1.1, label=label)
        for (label, table), colour in zip((others or {}).items(), CYCLE[1:], strict=False):
            for rows in _curves(table, name):
                ax.plot(
                    rows[["low95", "high95"]], rows.index, color=colour, ls="--", lw=0.9, label=[label] * 2
                )
        if name in ANGLE_PERIOD_DEG:
            ax.set(xlim=(0, ANGLE_PERIOD_DEG[name]), xticks=np.linspace(0, ANGLE_PERIOD_DEG[name], 7))
        elif name == "vsv_km_s":
            rock = _rows_above(profile, name, 2.0)
            ax.set_xlim(
                max(rock["low68"].min(), rock["estimate"].min() - 0.5) - 0.1, rock["high95"].max() + 0.1
            )
        elif "%" in LABELS[name]:
            ax.set_xlim(left=0)
        ax.set_xlabel(LABELS[name])
        _stretched_depth(ax, bottom_km)
    if axes is None:
        drawn = (zip(*ax.get_legend_handles_labels(), strict=True) for ax in grid)
        legend = {label: line for pairs in drawn for line, label in pairs}
        grid[0].figure.legend(
            legend.values(), legend.keys(), loc="outside upper center", ncols=2 * len(names)
        )
    return grid


def _draw_prior(ax: Axes, profile: pd.DataFrame, name: str) -> None:
    """Draw the prior's 95 % limits, and hatch the interval where it is hardly narrower."""
    if name in ANGLE_PERIOD_DEG or "prior_low95" not in profile:
        return
    rows, resolved = _curves(profile, name)[0], profile["resolved"][profile["parameter"] == name]
    ax.plot(rows[_PRIOR_LIMITS], rows.index, color=GREY, lw=0.7, label=["Prior, 95 %"] * 2)
    if (unresolved := resolved.to_numpy() < UNRESOLVED).any():
        look: dict[str, Any] = dict(
            facecolor="none", edgecolor=GREY, hatch="////", lw=0, label="Not resolved"
        )
        ax.fill_betweenx(rows.index, rows["low95"], rows["high95"], where=unresolved, **look)


def _rows_above(profile: pd.DataFrame, name: str, least: float) -> pd.DataFrame:
    """Return a parameter's rows, less those of soft sediments unless there are no others."""
    rows = profile[profile["parameter"] == name]
    return rows[rows["estimate"] > min(least, rows["estimate"].max() / 2)]


@styled
def plot_kernels(result: Inversion, axes: Any = None) -> NDArray[Any]:
    """Draw each branch's sensitivity to shear velocity, coloured by period (Russell et al. 2019, figure 6)."""
    waves, model = result.problem.surface_waves, result.model
    if waves is None:
        raise InputError("This inversion has no surface waves, so it has no kernels to draw.")
    branches = waves.branches
    groups = branches.groupby(["wave", "mode"])
    grid = panels(axes, 1, len(groups), (1.8 + 2.3 * len(groups), 4.6), sharey=True)[0]
    depth = np.linspace(0.03, np.sqrt(result.problem.parameters.extent.bottom_km), 300) ** 2
    scale = mpl.cm.ScalarMappable(
        mpl.colors.LogNorm(0.99 * branches["period_s"].min(), branches["period_s"].max()), SEQUENTIAL
    )
    for ax, ((wave, mode), rows) in zip(grid, groups, strict=True):
        name = "vsh" if wave == "love" else "vsv"
        for _, modes, _ in waves.solve(model, rows.index.to_numpy()):
            for period_s, kernel in zip(
                modes.periods_s, modes.kernel(name, model.seafloor_km + depth), strict=True
            ):
                ax.plot(kernel / np.abs(kernel[depth > 1]).max(), depth, color=scale.to_rgba(period_s), lw=1)
        ax.set(title=branch_name(wave, mode), xlabel=f"Kernel of {name.title()}, scaled", xlim=(-0.1, 1.1))
        _stretched_depth(ax, depth[-1])
    bar = grid[0].figure.colorbar(
        scale, ax=list(grid), label="Period (s)", format="{x:g}", ticks=mpl.ticker.LogLocator(subs=(1, 2, 5))
    )
    bar.minorticks_off()
    return grid


@styled
def plot_resolution(result: Inversion, axes: Any = None) -> NDArray[Any]:
    """Draw resolution kernels at a few depths, one Axes for each parameter."""
    names = [name for name in ("vsv_km_s", "xi", "g", "e") if name in set(result.profile["parameter"])]
    grid = panels(axes, 1, len(names), (1.2 + 2.6 * len(names), 4.6), sharey=True)[0]
    for ax, name in zip(grid, names, strict=True):
        kernels = result.resolution(name)
        top, bottom = np.sqrt(kernels["depth_km"].to_numpy()[[0, -1]])
        for target, colour in zip(
            (top + (bottom - top) * np.array([0.1, 0.25, 0.45, 0.7])) ** 2, CYCLE, strict=False
        ):
            kernel = kernels.sel(depth_km=target, method="nearest")
            ax.plot(kernel, kernel["true_depth_km"], color=colour)
            ax.plot(0, kernel["depth_km"], ">", color=colour, ms=7)
        ax.axvline(0, color=GREY, lw=0.5)
        ax.set(title=LABELS[name].split(" (")[0], xlabel="Resolution (1/km)")
        _stretched_depth(ax, result.profile["depth_km"].max())
    return grid


@styled
def plot_squeeze(squeeze: Squeeze, axes: Any = None) -> NDArray[Any]:
    """Draw ξ and the residuals of the four models (Russell et al. 2019, figure 7)."""
    grid = panels(axes, 1, 2, (8.5, 4.0), width_ratios=(1, 1.6))[0]
    colours = {"isotropic": GREY, "crust": VERMILION, "mantle": CYCLE[2], "both": BLUE}
    for name, inversion in squeeze.inversions.items():
        colour, fit = colours[name], inversion.fit
        depth_km = np.linspace(0, 10, 300) ** 2
        xi = quantities(inversion.problem.parameters, inversion.solution.model[None], depth_km)["xi"][0]
        grid[0].plot(xi, depth_km, color=colour)
        residual = (fit["observed"] - fit["predicted"]) / fit["sigma"]
        for wave, marker in (("love", "s"), ("rayleigh", "o")):
            own, label = (
                fit["wave"] == wave,
                f"{name}, χ² {inversion.chi2:.2f}" if wave == "rayleigh" else None,
            )
            grid[1].plot(
                fit["period_s"][own],
                residual[own],
                marker,
                color=colour,
                mfc="none" if wave == "love" else colour,
                label=label,
            )
    grid[0].set_xlabel("ξ")
    _stretched_depth(grid[0], 100)
    grid[1].axhspan(-1, 1, color=GREY, alpha=0.15, lw=0)
    grid[1].set_ylabel("Residual (sigmas); squares are Love waves")
    grid[1].legend()
    period_axis(grid[1])
    return grid
