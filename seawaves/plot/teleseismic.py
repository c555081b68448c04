"""Figures of teleseismic P and S compared."""

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from seawaves.plot.style import BLUE, GREY, one_axes, styled
from seawaves.tomography.teleseismic.york import Line

__all__ = ["plot_s_against_p"]

_USUAL_P_DELAYS_S = (-1.0, 1.0)
"""The span of a line that is drawn without its points."""


@styled
def plot_s_against_p(line: Line, p_s: ArrayLike = (), s_s: ArrayLike = (), ax: Axes | None = None) -> Axes:
    """Draw the line of S delays against P delays, over the delays if they are given.

    Parameters
    ----------
    line
        From `york_fit` or `s_against_p`.
    p_s, s_s
        The P and S delays.
    ax
        The Axes to draw on. By default a new figure is made.

    Returns
    -------
    Axes
        Those drawn on.

    Examples
    --------
    >>> import seawaves
    >>> p_s, s_s = [-0.4, -0.1, 0.2, 0.3], [-1.3, -0.2, 0.5, 1.0]
    >>> ax = seawaves.plot.plot_s_against_p(seawaves.tomography.york_fit(p_s, s_s, 0.05, 0.2), p_s, s_s)
    >>> ax.get_ylabel()
    'S delay (s)'
    """
    ax = one_axes(ax, (4.5, 4.0))
    ends_s = np.array(_USUAL_P_DELAYS_S)
    if np.size(p_s):
        ax.plot(p_s, s_s, ".", color=GREY, rasterized=True)
        ends_s = np.array([np.min(p_s), np.max(p_s)])
    label = f"Slope {line.slope:.2f} ± {line.slope_sigma:.2f}"
    ax.plot(ends_s, line.intercept_s + line.slope * ends_s, color=BLUE, label=label)
    ax.set(xlabel="P delay (s)", ylabel="S delay (s)")
    ax.legend()
    return ax
