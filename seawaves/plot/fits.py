"""Figures of observed against predicted surface waves, from tables like fit.csv."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from seawaves.dispersion.settings import branch_name
from seawaves.inverse import angle_difference, circular_mean, to_polar
from seawaves.plot.style import GREY, WAVE_COLOUR, panels, period_axis, styled

__all__ = ["plot_azimuthal_fit", "plot_velocity_fit"]

_MARKERS = "os^Dv"


@styled
def plot_velocity_fit(fit: pd.DataFrame, axes: Any = None) -> NDArray[Any]:
    """Draw c0 and its residuals against period, on two Axes."""
    grid = panels(axes, 2, 1, (6.5, 5.0), sharex=True, height_ratios=(2, 1))[:, 0]
    for (wave, mode), rows in fit[fit["term"] == "c0"].sort_values("period_s").groupby(["wave", "mode"]):
        look: dict[str, Any] = {"color": WAVE_COLOUR[wave], "fmt": _MARKERS[mode % len(_MARKERS)], "lw": 0.8}
        grid[0].errorbar(
            rows["period_s"], rows["observed"], rows["sigma"], label=branch_name(wave, mode), **look
        )
        grid[0].plot(rows["period_s"], rows["predicted"], color=look["color"], lw=1)
        percent = 100 / rows["predicted"]
        grid[1].errorbar(
            rows["period_s"],
            (rows["observed"] - rows["predicted"]) * percent,
            rows["sigma"] * percent,
            **look,
        )
    grid[0].set_ylabel("Phase velocity (km/s)")
    grid[0].legend()
    grid[1].axhline(0, color=GREY, lw=0.8)
    grid[1].set_ylabel("Observed − predicted (%)")
    period_axis(grid[1])
    return grid


@styled
def plot_azimuthal_fit(fit: pd.DataFrame, axes: Any = None) -> NDArray[Any]:
    """Draw amplitudes above and fast directions below, with a column for each wave and azimuthal order."""
    fit = fit.reset_index(drop=True)
    cosines = fit[fit["term"].str.startswith("cos")].sort_values("period_s")
    groups = cosines.groupby(["term", "wave"])
    grid = panels(axes, 2, len(groups), (0.8 + 2.6 * len(groups), 5.0), sharex="col")
    for (upper, lower), ((term, wave), column) in zip(grid.T, groups, strict=True):
        order = int(term[-1])
        period_deg, chi2 = 360 / order, column["chi2"].mean()
        centre = circular_mean(
            to_polar(column["observed"], fit["observed"][column.index + 1].to_numpy(), order)[1], period_deg
        )
        for mode, cosine in column.groupby("mode"):
            sine = fit.loc[cosine.index + 1].set_index(cosine.index)  # each sine term follows its cosine
            look: dict[str, Any] = {"color": WAVE_COLOUR[wave], "lw": 0.9}
            sigma = np.hypot(cosine["sigma"], sine["sigma"]) / np.sqrt(2)
            for name, style in (("observed", _MARKERS[mode % len(_MARKERS)]), ("predicted", "-")):
                amplitude, angle = to_polar(cosine[name], sine[name], order)
                errors = (
                    (100 * sigma, np.degrees(sigma / np.maximum(amplitude, sigma)) / order)
                    if name == "observed"
                    else (None, None)
                )
                upper.errorbar(cosine["period_s"], 100 * amplitude, errors[0], fmt=style, **look)
                lower.errorbar(
                    cosine["period_s"],
                    centre + angle_difference(angle, centre, period_deg),
                    errors[1],
                    fmt=style,
                    **look,
                )
        upper.set(
            title=f"{wave.title()} {order}θ, χ² {chi2:.1f}" + ": not fitted" * bool(chi2 > 3), ylim=(0, None)
        )
        lower.set_ylim(centre - period_deg / 2, centre + period_deg / 2)
        period_axis(lower)
    grid[0, 0].set_ylabel("Zero-to-peak amplitude (%)")
    grid[1, 0].set_ylabel("Fast direction (° from north)")
    return grid
