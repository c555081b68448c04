"""The line of S delays against P delays, with errors in both (Schutt and Humphreys 2004, section 3.1).

Its slope says how much more S is slowed than P. Melt raises it above what heat alone would give.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import minimize_scalar

import seawaves
from seawaves.display import result_html
from seawaves.errors import InputError
from seawaves.tomography.teleseismic.problem import weights_of
from seawaves.tomography.teleseismic.tomogram import Tomogram

_LINE_PARAMETERS = 2  # the slope and the intercept

# The line's angle is sought, in radians, since unlike its slope that is bounded. χ² may have more than one
# minimum, so the angle is first scanned to within about 1° of the vertical.
_SCAN_STEP = 0.05
_SCANNED_ANGLES = np.linspace(-1.55, 1.55, 63)
_ANGLE_TOLERANCE = 1e-10
_CURVATURE_STEP = 1e-4
"""The fourth root of the precision of a double, which balances rounding and truncation in a second difference."""


class Line(NamedTuple):
    """S delay = intercept + slope × P delay.

    Attributes
    ----------
    slope
        δt_S / δt_P.
    slope_sigma
        One standard deviation of it.
    intercept_s
        The S delay where P has none.

    Examples
    --------
    The late arrivals at Yellowstone, in Table 1 of Schutt and Humphreys (2004):

    >>> import seawaves
    >>> round(seawaves.tomography.Line(3.27, 0.08, 0.0).dlnvs_dlnvp(), 2)
    1.8
    """

    slope: float
    slope_sigma: float
    intercept_s: float

    def dlnvs_dlnvp(self, vp_over_vs: float = 1.82) -> float:
        """Return the ratio of the anomalies that gives this slope.

        On a common path S takes Vp/Vs times as long as P, so (Schutt and Humphreys 2004, eq. 4)::

            δt_S / δt_P = (∂ln Vs / ∂ln Vp) (Vp/Vs)

        Parameters
        ----------
        vp_over_vs
            Where the anomalies lie. The default is the paper's: that of IASP91 at 180 km.

        Returns
        -------
        float
            ∂ln Vs / ∂ln Vp.
        """
        return self.slope / vp_over_vs

    def to_dataframe(self) -> pd.DataFrame:
        """Return the line as a table.

        Returns
        -------
        DataFrame
            One row: the three attributes, and dlnvs_dlnvp for a Vp/Vs of 1.82.
        """
        return pd.DataFrame([{**self._asdict(), "dlnvs_dlnvp": self.dlnvs_dlnvp()}])

    def plot(self, p_s: ArrayLike = (), s_s: ArrayLike = (), ax: Any = None) -> Any:
        """Draw the line, over the delays that it was fitted to if they are given.

        Parameters
        ----------
        p_s, s_s
            The P and S delays.
        ax
            The Matplotlib Axes to draw on. By default a new figure is made.

        Returns
        -------
        Axes
            Those drawn on.
        """
        return seawaves.plot.teleseismic.plot_s_against_p(self, p_s, s_s, ax)

    def _repr_html_(self) -> str:
        return result_html("S delay against P delay", {"York's line": self.to_dataframe()})


def york_fit(p_s: ArrayLike, s_s: ArrayLike, p_sigma_s: ArrayLike, s_sigma_s: ArrayLike) -> Line:
    """Fit a line to points with independent errors in both coordinates (York 1966).

    Ordinary least squares would make the slope too low, by taking the errors of P for signal. With x the P
    delays and y the S delays, the slope b and the intercept a here minimise::

        χ² = Σ (y − a − b x)² / (σ_y² + b² σ_x²)

    The slope's sigma is the change that raises χ² by one. It is scaled up if χ² exceeds its n − 2 degrees
    of freedom, and never down.

    Parameters
    ----------
    p_s, s_s
        The delays of P and of S on the same paths.
    p_sigma_s, s_sigma_s
        One standard deviation of each, or one for all.

    Returns
    -------
    Line
        Its slope, with a sigma, and its intercept.

    Examples
    --------
    >>> import seawaves
    >>> line = seawaves.tomography.york_fit([-0.4, -0.1, 0.2, 0.3], [-1.3, -0.2, 0.5, 1.0], 0.05, 0.2)
    >>> print(f"{line.slope:.2f} ± {line.slope_sigma:.2f}")
    3.15 ± 0.47
    """
    x, y, x_sigma, y_sigma = np.broadcast_arrays(p_s, s_s, p_sigma_s, s_sigma_s)
    freedom = x.size - _LINE_PARAMETERS
    if freedom < 1:
        raise InputError(
            f"A line of S against P needs three events and stations with both, and there are {x.size}."
        )
    if not np.ptp(x):
        raise InputError("A line of S against P needs P delays that differ, and these are all the same.")

    def best_at(angle: float) -> tuple[float, float]:
        """Return the best intercept for a line at this angle, and its χ²."""
        slope = np.tan(angle)
        weight = 1 / (y_sigma**2 + (slope * x_sigma) ** 2)
        offset = y - slope * x
        intercept = float(np.average(offset, weights=weight))
        return intercept, float(weight @ (offset - intercept) ** 2)

    def chi2_at(angle: float) -> float:
        _, chi2 = best_at(angle)
        return chi2

    rough_angle = min(_SCANNED_ANGLES, key=chi2_at)
    bounds = (rough_angle - _SCAN_STEP, rough_angle + _SCAN_STEP)
    angle = minimize_scalar(chi2_at, bounds=bounds, options={"xatol": _ANGLE_TOLERANCE}).x
    intercept_s, chi2 = best_at(angle)

    # Near its minimum χ² rises by ½ χ²'' Δ², which is one where Δ² = 2/χ²''.
    angle_variance = 2 / _second_derivative(chi2_at, angle) * max(chi2 / freedom, 1)
    # The slope is tan θ, whose derivative is 1/cos² θ.
    slope_sigma = np.sqrt(angle_variance) / np.cos(angle) ** 2
    return Line(float(np.tan(angle)), float(slope_sigma), intercept_s)


def _second_derivative(function: Callable[[float], float], at: float) -> float:
    step = _CURVATURE_STEP
    return (function(at + step) - 2 * function(at) + function(at - step)) / step**2


def s_against_p(tomogram: Tomogram) -> Line:
    """Fit York's line to the corrected delays of the events and stations that have both waves.

    Parameters
    ----------
    tomogram
        An inversion of P and S delays. Only the data that it kept are used, and not its model.

    Returns
    -------
    Line
        S delay against P delay. `Line.dlnvs_dlnvp` turns its slope into the ratio of the anomalies.
    """
    problem = tomogram.problem
    table = problem.table[["event", "station", "phase"]].assign(
        delay_s=problem.corrected_s, sigma_s=problem.sigma
    )
    is_kept = weights_of(problem) > 0
    p_rows = table[is_kept & ~problem.rays.shear]
    s_rows = table[is_kept & problem.rays.shear]
    pairs = p_rows.merge(s_rows, on=["event", "station"], suffixes=("_of_p", "_of_s"))

    # Each event's mean is taken over the stations that have both waves, so that P and S share a baseline.
    columns = ["delay_s_of_p", "delay_s_of_s"]
    event_means_s = pairs.groupby(["event", "phase_of_p", "phase_of_s"])[columns].transform("mean")
    relative = pairs[columns] - event_means_s
    return york_fit(
        relative["delay_s_of_p"], relative["delay_s_of_s"], pairs["sigma_s_of_p"], pairs["sigma_s_of_s"]
    )
