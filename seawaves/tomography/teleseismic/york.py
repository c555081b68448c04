"""The line of S delays against P delays, with errors in both (Schutt and Humphreys 2004, section 3.1).

Its slope says how much more S is slowed than P. Melt raises it above what heat alone would give.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import minimize_scalar

import seawaves
from seawaves.display import result_html
from seawaves.errors import InputError, listing, warn
from seawaves.geodesy import RADIUS_KM
from seawaves.tomography.teleseismic.problem import weights_of
from seawaves.tomography.teleseismic.tomogram import Tomogram, term_delays_s
from seawaves.tomography.teleseismic.upgoing import Rays

_LINE_PARAMETERS = 2  # the slope and the intercept
_SAME_PATH_DEG = 10
"""Rays so far apart at a station are about 30 km apart at a depth of 150 km. Direct P and S are much nearer."""
_MOST_LEVERAGE = 0.9
"""A group that fixes the line all by itself has a leverage of one or more. This keeps its error finite."""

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
    x, y, x_sigma, y_sigma = _checked_points(p_s=p_s, s_s=s_s, p_sigma_s=p_sigma_s, s_sigma_s=s_sigma_s)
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


def _checked_points(**given: ArrayLike) -> list[NDArray[np.float64]]:
    """Return the delays of P and of S, and their sigmas, as flat arrays of one length."""
    try:
        columns = [np.ravel(one).astype(float) for one in np.broadcast_arrays(*given.values())]
    except ValueError:
        sizes = ", ".join(f"{name} has {np.size(values)}" for name, values in given.items())
        raise InputError(f"A line needs one number of each kind for each point, but {sizes}.") from None
    for name, values in zip(given, columns, strict=True):
        if not np.isfinite(values).all():
            raise InputError(
                f"{name} is not a number at point {np.argmin(np.isfinite(values))}. Leave that out."
            )
    *_, x_sigma, y_sigma = columns
    if np.any((x_sigma < 0) | (y_sigma < 0) | (x_sigma + y_sigma == 0)):
        raise InputError("No sigma may be negative, and each point needs an error in P or in S.")
    return columns


def _second_derivative(function: Callable[[float], float], at: float) -> float:
    step = _CURVATURE_STEP
    return (function(at + step) - 2 * function(at) + function(at - step)) / step**2


def s_against_p(tomogram: Tomogram) -> Line:
    """Fit York's line to the corrected delays of the P and S rays that share a path.

    A pair is of one event and station, and its rays lie within 10° of each other. The slope depends on the ratio
    of the errors of S and of P, which tables often give wrongly. So each wave's sigmas are first scaled to the
    scatter of its own residuals in the tomogram.

    The pairs of one station share its crust, and those of one event share its wavefront. So the slope's sigma is
    the largest of `york_fit`'s, that from the scatter between stations, and that from the scatter between events.

    Parameters
    ----------
    tomogram
        An inversion of P and S delays. The delays that it kept are used, less any terms for the events' distances.

    Returns
    -------
    Line
        S delay against P delay. `Line.dlnvs_dlnvp` turns its slope into the ratio of the anomalies.

    Warns
    -----
    DataWarning
        If pairs are left out because their paths differ.
    """
    return line_of_pairs(paired_delays(tomogram))


def line_of_pairs(pairs: pd.DataFrame) -> Line:
    """Return York's line through a table like that of `paired_delays`, with the sigma of `s_against_p`."""
    x, y, x_sigma, y_sigma = pairs[["p_s", "s_s", "p_sigma_s", "s_sigma_s"]].to_numpy(float).T
    line = york_fit(x, y, x_sigma, y_sigma)

    # The best slope makes Σ W r (X − X̄) zero, where r is a point's misfit in y, W its weight, and X its most
    # probable true x. So each point moves the slope by its own term of that sum, over the sum's derivative.
    weight = 1 / (y_sigma**2 + (line.slope * x_sigma) ** 2)
    misfit = y - line.intercept_s - line.slope * x
    true_x = x + line.slope * x_sigma**2 * weight * misfit
    middle = np.average(true_x, weights=weight)
    # That derivative is the weighted spread of X, less the part of it that is noise.
    stiffness = weight @ ((true_x - middle) ** 2 - x_sigma**2 * y_sigma**2 * weight)
    spread = weight * (true_x - middle) ** 2
    points = pairs.assign(
        pull=weight * misfit * (true_x - middle) / stiffness,
        leverage=weight / weight.sum() + spread / spread.sum(),
    )

    sigmas = [line.slope_sigma]
    for shared in ("station", "event"):
        groups = points.groupby(shared)[["pull", "leverage"]].sum()
        # This is the jackknife, to first order. A group draws the line toward itself by its leverage, and so hides
        # that share of its own misfit.
        change_without = groups["pull"] / (1 - groups["leverage"].clip(upper=_MOST_LEVERAGE))
        sigmas.append(float(np.sqrt((len(groups) - 1) * change_without.var(ddof=0))))
    return line._replace(slope_sigma=max(sigmas))


def paired_delays(tomogram: Tomogram, less_station_terms: bool = False) -> pd.DataFrame:
    """Return event, station, p_s, s_s, p_sigma_s and s_sigma_s for the pairs that `s_against_p` describes."""
    problem = tomogram.problem
    rays = problem.rays
    if rays.shear.all() or not rays.shear.any():
        raise InputError("A line of S against P needs both P and S delays.")
    of_stations_s, of_distances_s = term_delays_s(tomogram)
    # A fit absorbs some of the noise, so sigmas are lowered only as far as the whole inversion found right.
    scale = np.sqrt(tomogram.misfit["chi2"]).clip(lower=min(tomogram.noise_scale, 1.0))
    table = problem.table[["event", "station", "phase"]].assign(
        delay_s=problem.corrected_s - of_distances_s - (of_stations_s if less_station_terms else 0),
        sigma_s=problem.sigma * scale.reindex(np.where(rays.shear, "S", "P")).to_numpy(),
        tilt=_tilts(rays),
        polarisation=problem.table.get("polarisation", ""),
    )
    is_kept = weights_of(problem) > 0
    p_rows = table[is_kept & ~rays.shear]
    s_rows = table[is_kept & rays.shear]
    pairs = p_rows.merge(s_rows, on=["event", "station"], suffixes=("_of_p", "_of_s"))

    apart = np.abs(pairs["tilt_of_p"] - pairs["tilt_of_s"]) > np.radians(_SAME_PATH_DEG)
    if apart.any():
        phases = listing((pairs["phase_of_p"] + " with " + pairs["phase_of_s"])[apart].unique())
        warn(
            f"{apart.sum():,} of {len(pairs):,} pairs of P and S rays ({phases}) are over {_SAME_PATH_DEG}° apart, "
            "and are left out of the line of S against P."
        )
    # Each event's mean is taken over the stations that have both waves, so that P and S share a baseline.
    # Nothing is then left of a pair that is alone in its event.
    readings = ["event", "phase_of_p", "phase_of_s", "polarisation_of_s"]
    pairs = pairs[~apart]
    pairs = pairs[pairs.duplicated(readings, keep=False)].reset_index(drop=True)
    delays = ["delay_s_of_p", "delay_s_of_s"]
    relative = pairs[delays] - pairs.groupby(readings)[delays].transform("mean")
    return pairs[["event", "station"]].assign(
        p_s=relative["delay_s_of_p"],
        s_s=relative["delay_s_of_s"],
        p_sigma_s=pairs["sigma_s_of_p"],
        s_sigma_s=pairs["sigma_s_of_s"],
    )


def _tilts(rays: Rays) -> NDArray[np.complex128]:
    """Return each ray's angle from the vertical halfway down the grid, in radians, as a vector in the map's plane."""
    middle = rays.depth_km.size // 2
    vp_km_s, vs_km_s = rays.velocity_km_s[:, middle]
    sine = rays.parameter * np.where(rays.shear, vs_km_s, vp_km_s) / (RADIUS_KM - rays.depth_km[middle])
    return np.arcsin(sine.clip(-1, 1)) * np.exp(1j * rays.toward)
