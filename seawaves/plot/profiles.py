"""Figures with depth: profiles and their intervals, sensitivity, resolution and the squeeze test."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import NDArray

import seawaves
from mineos_wrap import EarthModel
from seawaves.dispersion.settings import branch_name
from seawaves.errors import InputError
from seawaves.io.depth_profiles import read_profile
from seawaves.io.tables import TableSource
from seawaves.plot.style import (
    BLUE,
    CYCLE,
    GREEN,
    GREY,
    SEQUENTIAL,
    VERMILION,
    depth_axis,
    panels,
    period_axis,
    signed_root,
    signed_square,
    styled,
)
from seawaves.profile import Inversion, Squeeze, profile_table
from seawaves.profile.results.profiles import UNRESOLVED, interval_rows, profile_depths_km
from seawaves.profile.results.quantities import estimate_and_draws, quantities, solved_quantities
from seawaves.profile.results.resolution import kernel_matrix
from seawaves.profile.results.significance import ANGLE_PERIOD_DEG, STRENGTHS

__all__ = ["plot_kernels", "plot_profiles", "plot_resolution", "plot_squeeze"]

Profile: TypeAlias = "Inversion | seawaves.profile.Posterior | TableSource"

LABELS = {
    "vsv_km_s": "Vsv (km/s)",
    "xi": "ξ",
    "eta": "η",
    "g": "G/L (%)",
    "b": "B/A (%)",
    "h": "H/F (%)",
    "e": "E/N (%)",
    "psi_g_deg": "ψG (° from north)",
    "psi_b_deg": "ψB (° from north)",
    "psi_h_deg": "ψH (° from north)",
    "psi_e_deg": "ψE (° from north)",
}
"""The axis of each parameter. The strengths are fractions in a table, and per cent in a figure."""

_LIMITS = ["estimate", "low68", "high68", "low95", "high95"]
_PRIOR_LIMITS = ["prior_low95", "prior_high95"]
_DEPTH_TICKS_KM = (0, 2, 5, 10, 20, 35, 50, 75, 100, 150, 200, 300, 400, 600, 1000)
# An interval that spans this share of an angle's period is the whole circle, but for rounding.
_WHOLE_CIRCLE = 0.999
# An unwrapped angle is drawn again at these multiples of its period, so that it re-enters the axis.
_TURNS = (-2, -1, 0, 1, 2)
# Rock that is slower than this is sediment, which would squeeze the rest of the profile into a corner.
_SLOWEST_ROCK_KM_S = 2.0
# The axis of Vsv follows the interval at most this far below the estimate, and has this margin at each end.
_VSV_REACH_KM_S = 0.5
_VSV_MARGIN_KM_S = 0.1

_CURVE_POINTS = 300
# Kernels are drawn from about a metre down, whose square root in km this is, to stay clear of the water.
_KERNEL_TOP_ROOT = 0.03
# A kernel is scaled by its peak below this depth, since soft sediments give it a spike that would hide the rest.
_KERNEL_PEAK_BELOW_KM = 1.0
# Where resolution kernels are shown, as shares of the way down the stretched axis of depth.
_RESOLUTION_TARGETS = np.array([0.1, 0.25, 0.45, 0.7])
# The figure of the squeeze test shows the crust and the lid.
_SQUEEZE_BOTTOM_KM = 100
_SQUEEZE_COLOURS = {"isotropic": GREY, "crust": VERMILION, "mantle": GREEN, "both": BLUE}


@styled
def plot_profiles(
    profile: Profile,
    parameters: Sequence[str] | None = None,
    *,
    truth: TableSource | None = None,
    start: EarthModel | None = None,
    others: Mapping[str, Profile] | None = None,
    axes: Any = None,
) -> NDArray[Any]:
    """Draw profiles with their 68 % and 95 % intervals (Russell et al. 2019, figures 8 and 9).

    A direction is left out where its anisotropy may be zero. If the table has the columns for it, the prior's
    limits are drawn, and depths that the data do not resolve are hatched.

    Parameters
    ----------
    profile : Inversion, Posterior, DataFrame or path
        A result, or a table like profile.csv, of this release or an earlier one.
    parameters : sequence of str, optional
        Those to draw, if the profile has them. By default all that it has.
    truth : DataFrame or path, optional
        A table of depth_km, parameter and estimate, such as that of `profile_table`, to draw as a line.
    start : EarthModel, optional
        A model whose Vsv and ξ are drawn as a dotted line.
    others : mapping, optional
        More profiles by their labels, each drawn by its 95 % limits.
    axes : sequence of Axes, optional
        One for each parameter. By default those of a new figure.

    Returns
    -------
    ndarray of Axes

    Examples
    --------
    >>> import seawaves
    >>> from mineos_wrap import ocean_model
    >>> fabric = seawaves.profile.Fabric([7, 300], g=0.04, psi_g_deg=70)
    >>> table = seawaves.profile.profile_table(ocean_model(5.0), fabric)
    >>> [ax.get_xlabel() for ax in seawaves.plot.plot_profiles(table, ["vsv_km_s", "g"])]
    ['Vsv (km/s)', 'G/L (%)']
    """
    table = _table_of(profile)
    present = list(table["parameter"].unique())
    names = [name for name in parameters or present if name in present]
    if not names:
        raise InputError(f"The profile has none of these parameters. It has {', '.join(present)}.")
    bottom_km = table["depth_km"].max()
    true_table = None if truth is None else read_profile(truth)
    start_table = None if start is None else profile_table(start, bottom_km=bottom_km)
    other_tables = {label: _intervals_of(other) for label, other in (others or {}).items()}

    grid = panels(axes, 1, len(names), (1.2 + 2.3 * len(names), 5.0), sharey=True)[0]
    for ax, name in zip(grid, names, strict=True):
        _draw_estimate(ax, table, name)
        _draw_prior(ax, table, name)
        if true_table is not None:
            _draw_line(ax, true_table, name, color="k", ls="-", label="Truth")
        if start_table is not None:
            _draw_line(ax, start_table, name, color=GREY, ls=":", label="Start")
        # The first colour of the cycle is the estimate's.
        for (label, other), colour in zip(other_tables.items(), CYCLE[1:], strict=False):
            _draw_limits(ax, other, name, label, colour)
        _parameter_axis(ax, table, name)
        _stretched_depth(ax, bottom_km)
    if axes is None:
        _shared_legend(grid)
    return grid


def _table_of(profile: Profile) -> pd.DataFrame:
    if isinstance(profile, Inversion):
        return profile.profile
    if isinstance(profile, seawaves.profile.Posterior):  # asked last, since it imports the samplers
        return profile.profile
    return read_profile(profile)


def _intervals_of(profile: Profile) -> pd.DataFrame:
    """Return a profile's table, but for the columns on the prior, which take most of the time of an inversion's."""
    if not isinstance(profile, Inversion):
        return _table_of(profile)
    parameters = profile.problem.parameters
    depth_km = profile_depths_km(parameters, profile.solution.model)
    estimate, draws = estimate_and_draws(parameters, profile.solution.model, profile.draws, depth_km)
    return interval_rows(solved_quantities(parameters), depth_km, draws, estimate)


def _curves(table: pd.DataFrame, name: str) -> list[pd.DataFrame]:
    """Return a parameter's rows as drawn, by depth. An angle comes unwrapped, in copies a period apart."""
    rows = table[table["parameter"] == name].set_index("depth_km").reindex(columns=_LIMITS + _PRIOR_LIMITS)
    if name in STRENGTHS:
        return [rows * 100]
    if name not in ANGLE_PERIOD_DEG:
        return [rows]
    period_deg = ANGLE_PERIOD_DEG[name]
    whole_turns_deg = np.unwrap(rows["estimate"], period=period_deg) - rows["estimate"]
    rows = rows.add(whole_turns_deg, axis=0)
    has_no_direction = rows["high95"] - rows["low95"] > _WHOLE_CIRCLE * period_deg
    rows = rows.mask(has_no_direction)
    return [rows + turn * period_deg for turn in _TURNS]


def _draw_estimate(ax: Axes, table: pd.DataFrame, name: str) -> None:
    for rows in _curves(table, name):
        for level, alpha in (("95", 0.15), ("68", 0.3)):
            low, high = rows[f"low{level}"], rows[f"high{level}"]
            ax.fill_betweenx(rows.index, low, high, color=BLUE, alpha=alpha, lw=0, label=f"{level} %")
        ax.plot(rows["estimate"], rows.index, color=BLUE, label="Estimate")


def _draw_prior(ax: Axes, table: pd.DataFrame, name: str) -> None:
    """Draw the prior's 95 % limits, and hatch the interval where it is hardly narrower, as far as these are known."""
    if name in ANGLE_PERIOD_DEG:
        return
    (rows,) = _curves(table, name)
    if rows[_PRIOR_LIMITS].notna().any(axis=None):
        ax.plot(rows[_PRIOR_LIMITS], rows.index, color=GREY, lw=0.7, label=["Prior, 95 %"] * 2)
    if "resolved" not in table:
        return
    is_unresolved = table["resolved"][table["parameter"] == name].to_numpy() < UNRESOLVED
    if is_unresolved.any():
        ax.fill_betweenx(
            rows.index,
            rows["low95"],
            rows["high95"],
            where=is_unresolved,
            facecolor="none",
            edgecolor=GREY,
            hatch="////",
            lw=0,
            label="Not resolved",
        )


def _draw_line(ax: Axes, table: pd.DataFrame, name: str, **look: Any) -> None:
    for rows in _curves(table, name):
        ax.plot(rows["estimate"], rows.index, lw=1.1, **look)


def _draw_limits(ax: Axes, table: pd.DataFrame, name: str, label: str, colour: str) -> None:
    for rows in _curves(table, name):
        ax.plot(rows[["low95", "high95"]], rows.index, color=colour, ls="--", lw=0.9, label=[label] * 2)


def _parameter_axis(ax: Axes, table: pd.DataFrame, name: str) -> None:
    if name in ANGLE_PERIOD_DEG:
        period_deg = ANGLE_PERIOD_DEG[name]
        ax.set(xlim=(0, period_deg), xticks=np.linspace(0, period_deg, 7))
    elif name == "vsv_km_s":
        ax.set_xlim(*_vsv_limits_km_s(table[table["parameter"] == name]))
    elif name in STRENGTHS:
        ax.set_xlim(left=0)
    ax.set_xlabel(LABELS.get(name, name))


def _vsv_limits_km_s(rows: pd.DataFrame) -> tuple[float, float]:
    """Return the ends of an axis that holds the rock, and leaves out soft sediments unless there is nothing else."""
    slowest_km_s = min(_SLOWEST_ROCK_KM_S, rows["estimate"].max() / 2)
    rock = rows[rows["estimate"] > slowest_km_s]
    # A table may have no intervals. fmax then takes the estimate's value.
    left_km_s = np.fmax(rock["low68"].min(), rock["estimate"].min() - _VSV_REACH_KM_S)
    right_km_s = np.fmax(rock["high95"].max(), rock["estimate"].max())
    return left_km_s - _VSV_MARGIN_KM_S, right_km_s + _VSV_MARGIN_KM_S


def _stretched_depth(ax: Axes, bottom_km: float) -> None:
    """Make the y axis the square root of depth, which gives the crust room beside the asthenosphere."""
    ax.set_yscale("function", functions=(signed_root, signed_square))
    ax.set_yticks([depth_km for depth_km in _DEPTH_TICKS_KM if depth_km <= bottom_km])
    depth_axis(ax, bottom_km)
    ax.label_outer()


def _shared_legend(grid: NDArray[Any]) -> None:
    """Put one legend above all the panels, with each label once."""
    handles = {}
    for ax in grid:
        for handle, label in zip(*ax.get_legend_handles_labels(), strict=True):
            handles[label] = handle
    grid[0].figure.legend(handles.values(), handles.keys(), loc="outside upper center", ncols=2 * len(grid))


@styled
def plot_kernels(result: Inversion, axes: Any = None) -> NDArray[Any]:
    """Draw each branch's sensitivity to shear velocity, coloured by period (Russell et al. 2019, figure 6).

    The kernels are those of Vsv for Rayleigh waves and of Vsh for Love waves, in the final model. Each is
    scaled to its peak below 1 km.

    Parameters
    ----------
    result : Inversion
        One that has surface waves.
    axes : sequence of Axes, optional
        One for each branch. By default those of a new figure.

    Returns
    -------
    ndarray of Axes
    """
    waves = result.problem.surface_waves
    if waves is None:
        raise InputError("This inversion has no surface waves, so it has no kernels to draw.")
    model = result.model
    bottom_km = result.problem.parameters.extent.bottom_km
    depth_km = np.linspace(_KERNEL_TOP_ROOT, np.sqrt(bottom_km), _CURVE_POINTS) ** 2
    periods_s = waves.branches["period_s"]
    # The scale starts a little low, so that it has a width even if there is only one period.
    colours = mpl.cm.ScalarMappable(mpl.colors.LogNorm(0.99 * periods_s.min(), periods_s.max()), SEQUENTIAL)

    branches = waves.branches.groupby(["wave", "mode"])
    grid = panels(axes, 1, len(branches), (1.8 + 2.3 * len(branches), 4.6), sharey=True)[0]
    for ax, ((wave, mode), rows) in zip(grid, branches, strict=True):
        speed = "vsh" if wave == "love" else "vsv"
        for _, modes, _ in waves.solve(model, rows.index.to_numpy()):
            kernels = modes.kernel(speed, model.seafloor_km + depth_km)
            for period_s, kernel in zip(modes.periods_s, kernels, strict=True):
                peak = np.abs(kernel[depth_km > _KERNEL_PEAK_BELOW_KM]).max()
                ax.plot(kernel / peak, depth_km, color=colours.to_rgba(period_s), lw=1)
        ax.set(title=branch_name(wave, mode), xlabel=f"Kernel of {speed.title()}, scaled", xlim=(-0.1, 1.1))
        _stretched_depth(ax, depth_km[-1])

    ticks = mpl.ticker.LogLocator(subs=(1, 2, 5))
    bar = grid[0].figure.colorbar(colours, ax=list(grid), label="Period (s)", format="{x:g}", ticks=ticks)
    bar.minorticks_off()
    return grid


@styled
def plot_resolution(result: Inversion, axes: Any = None) -> NDArray[Any]:
    """Draw the kernels of `Inversion.resolution` at a few depths, each of which is marked in its colour.

    Parameters
    ----------
    result : Inversion
        From any of the depth inversions.
    axes : sequence of Axes, optional
        One for each of Vsv, ξ, G and E that was solved for. By default those of a new figure.

    Returns
    -------
    ndarray of Axes
    """
    solved = set(result.profile["parameter"])
    names = [name for name in ("vsv_km_s", "xi", "g", "e") if name in solved]
    grid = panels(axes, 1, len(names), (1.2 + 2.6 * len(names), 4.6), sharey=True)[0]
    for ax, name in zip(grid, names, strict=True):
        depth_km, kernels = kernel_matrix(result.problem.parameters, result.solution, name)
        top, bottom = np.sqrt(depth_km[[0, -1]])
        targets_km = (top + (bottom - top) * _RESOLUTION_TARGETS) ** 2
        for target_km, colour in zip(targets_km, CYCLE, strict=False):
            nearest = np.abs(depth_km - target_km).argmin()
            ax.plot(kernels[nearest], depth_km, color=colour)
            ax.plot(0, depth_km[nearest], ">", color=colour, ms=7)
        ax.axvline(0, color=GREY, lw=0.5)
        without_unit, _, _ = LABELS[name].partition(" (")
        ax.set(title=without_unit, xlabel="Resolution (1/km)")
        _stretched_depth(ax, result.profile["depth_km"].max())
    return grid


@styled
def plot_squeeze(squeeze: Squeeze, axes: Any = None) -> NDArray[Any]:
    """Draw ξ and the residuals of the four models of a squeeze test (Russell et al. 2019, figure 7).

    Parameters
    ----------
    squeeze : Squeeze
        From `squeeze_test`.
    axes : sequence of two Axes, optional
        By default those of a new figure.

    Returns
    -------
    ndarray of Axes
    """
    grid = panels(axes, 1, 2, (8.5, 4.0), width_ratios=(1, 1.6))[0]
    xi_ax, residual_ax = grid
    depth_km = np.linspace(0, np.sqrt(_SQUEEZE_BOTTOM_KM), _CURVE_POINTS) ** 2
    for name, inversion in squeeze.inversions.items():
        colour = _SQUEEZE_COLOURS[name]
        (xi,) = quantities(inversion.problem.parameters, inversion.solution.model[None], depth_km)["xi"]
        xi_ax.plot(xi, depth_km, color=colour)

        fit = inversion.fit
        fit = fit.assign(sigmas=(fit["observed"] - fit["predicted"]) / fit["sigma"])
        love = fit[fit["wave"] == "love"]
        rayleigh = fit[fit["wave"] == "rayleigh"]
        label = f"{name}, χ² {inversion.chi2:.2f}"
        residual_ax.plot(love["period_s"], love["sigmas"], "s", color=colour, mfc="none")
        residual_ax.plot(rayleigh["period_s"], rayleigh["sigmas"], "o", color=colour, label=label)

    xi_ax.set_xlabel("ξ")
    _stretched_depth(xi_ax, _SQUEEZE_BOTTOM_KM)
    residual_ax.axhspan(-1, 1, color=GREY, alpha=0.15, lw=0)
    residual_ax.set_ylabel("Residual (sigmas); squares are Love waves")
    residual_ax.legend()
    period_axis(residual_ax)
    return grid
