"""Figures of a posterior. `plot_profiles` draws its depth bands."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from seawaves.plot.profiles import LABELS
from seawaves.plot.style import BLUE, GREY, one_axes, panels, styled
from seawaves.profile import Posterior

__all__ = ["plot_predictive", "plot_prior_and_posterior", "plot_trade_offs"]

Picks = Sequence[tuple[str, float]]


def _usual_picks(posterior: Posterior) -> Picks:
    moho_km = posterior.tree["plate"].attrs["moho_km"]
    crust, lid = round(0.7 * moho_km), 5 * round(moho_km / 5) + 15
    wanted = (("xi", crust), ("vsv_km_s", lid), ("xi", lid), ("g", lid), ("e", lid))
    return [pick for pick in wanted if pick[0] in posterior.tree["posterior"]]


def _draws(posterior: Posterior, group: str, name: str, depth_km: float) -> tuple[NDArray[np.float64], str]:
    values = posterior.tree[group].to_dataset()[name]
    chosen = values.sel({values.dims[-1]: depth_km}, method="nearest")
    label = f"{LABELS[name]} at {float(chosen[values.dims[-1]]):g} km"
    return chosen.to_numpy().ravel() * (100 if "%" in label else 1), label


@styled
def plot_prior_and_posterior(
    posterior: Posterior, picks: Picks | None = None, axes: Any = None
) -> NDArray[Any]:
    """Draw the densities of some (parameter, depth in km), before and after the data."""
    picks = picks or _usual_picks(posterior)
    grid = panels(axes, 1, len(picks), (0.5 + 2.2 * len(picks), 2.6))[0]
    for ax, pick in zip(grid, picks, strict=True):
        for group, colour in (("prior", GREY), ("posterior", BLUE)):
            values, label = _draws(posterior, group, *pick)
            ax.hist(values, 30, density=True, color=colour, alpha=0.6, label=group.title())
        ax.set(xlabel=label, yticks=[])
    grid[0].set_ylabel("Probability density")
    grid[0].legend()
    return grid


@styled
def plot_trade_offs(posterior: Posterior, picks: Picks | None = None, axes: Any = None) -> NDArray[Any]:
    """Draw each of some (parameter, depth in km) against each other, with their correlation."""
    drawn = [_draws(posterior, "posterior", *pick) for pick in picks or _usual_picks(posterior)]
    size = max(len(drawn) - 1, 1)
    grid = panels(axes, size, size, (1.0 + 1.7 * size,) * 2, sharex="col", sharey="row")
    for (row, column), ax in np.ndenumerate(grid):
        ax.set_visible(column <= row)
        (x, x_label), (y, y_label) = drawn[column], drawn[(row + 1) % len(drawn)]
        ax.plot(x, y, ".", ms=1.5, alpha=0.3, color=BLUE, rasterized=True)
        ax.text(0.04, 0.88, f"r = {np.corrcoef(x, y)[0, 1]:.2f}", transform=ax.transAxes)
        ax.set(xlabel=x_label, ylabel=y_label)
        ax.label_outer()
    return grid


@styled
def plot_predictive(posterior: Posterior, ax: Axes | None = None) -> Axes:
    """Draw each datum against its posterior predictive 68 % and 95 % intervals, in units of its sigma."""
    ax, tree = one_axes(ax, (10.0, 3.6)), posterior.tree
    centre, sigma = tree["predictions"]["data"].mean(("chain", "draw")), tree["constant_data"]["sigma"]
    limits = ((tree["posterior_predictive"]["data"] - centre) / sigma).quantile(
        [0.025, 0.16, 0.84, 0.975], ("chain", "draw")
    )
    kind, position = tree["constant_data"]["kind"].to_numpy(), np.arange(sigma.size)
    for low, high, alpha in ((0, 3, 0.15), (1, 2, 0.3)):
        ax.fill_between(position, limits[low], limits[high], step="mid", color=BLUE, alpha=alpha, lw=0)
    ax.plot(position, (tree["observed_data"]["data"] - centre) / sigma, "k.")
    starts = np.flatnonzero(np.r_[True, kind[1:] != kind[:-1]])
    for start in starts[1:]:
        ax.axvline(start - 0.5, color=GREY, lw=0.6)
    ax.set_xticks((starts + np.r_[starts[1:], sigma.size] - 1) / 2, kind[starts], rotation=30, ha="right")
    ax.set_ylabel("Observed − predicted (sigmas)")
    return ax
