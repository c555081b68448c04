"""Comparing P with S: York's line, and images of Vp/Vs from summary rays (Schutt and Humphreys 2004)."""

from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy.optimize import minimize_scalar
from scipy.spatial import KDTree

from seawaves.errors import InputError
from seawaves.inverse import grid_prior, solve_linear
from seawaves.tomography.teleseismic.tomogram import Tomogram

_NEIGHBOURS = 6


class Line(NamedTuple):
    """S delay = intercept + slope × P delay."""

    slope: float
    slope_sigma: float
    intercept_s: float

    def dlnvs_dlnvp(self, vp_over_vs: float = 1.82) -> float:
        """Return the ratio of the anomalies that gives this slope (their equation 4)."""
        return self.slope / vp_over_vs


def york_fit(p_s: ArrayLike, s_s: ArrayLike, p_sigma_s: ArrayLike, s_sigma_s: ArrayLike) -> Line:
    """Fit a line to points with errors in both coordinates (York 1966)."""
    x, y, x_sigma, y_sigma = np.broadcast_arrays(p_s, s_s, p_sigma_s, s_sigma_s)
    if x.size < 3:
        raise InputError(
            f"A line of S against P needs three events and stations with both, and there are {x.size}."
        )
    if not np.ptp(x):
        raise InputError("A line of S against P needs P delays that differ, and these are all the same.")

    def fit(angle: float) -> tuple[float, float]:
        weight, offset = 1 / (y_sigma**2 + (np.tan(angle) * x_sigma) ** 2), y - np.tan(angle) * x
        intercept = float(np.average(offset, weights=weight))
        return float(weight @ (offset - intercept) ** 2), intercept

    start = min(np.linspace(-1.55, 1.55, 63), key=fit)
    angle = minimize_scalar(
        lambda angle: fit(angle)[0], bounds=(start - 0.05, start + 0.05), options={"xatol": 1e-10}
    ).x
    curvature = (fit(angle + 1e-4)[0] - 2 * fit(angle)[0] + fit(angle - 1e-4)[0]) / 1e-8
    sigma = np.sqrt(2 / curvature * max(fit(angle)[0] / (x.size - 2), 1)) / np.cos(angle) ** 2
    return Line(float(np.tan(angle)), float(sigma), fit(angle)[1])


def s_against_p(tomogram: Tomogram) -> Line:
    """Fit York's line to the corrected delays of the events and stations that have both waves."""
    problem = tomogram.problem
    table = problem.table.assign(delay_s=problem.corrected_s)
    both = table[~problem.rays.shear].merge(table[problem.rays.shear], on=["event", "station"])
    delays = both[["delay_s_x", "delay_s_y"]]
    delays = delays - delays.groupby([both["event"], both["phase_x"], both["phase_y"]]).transform("mean")
    return york_fit(delays["delay_s_x"], delays["delay_s_y"], both["sigma_s_x"], both["sigma_s_y"])


def vp_vs_image(tomogram: Tomogram) -> xr.DataArray:
    """Return dln(Vp/Vs), from rays that are the same for both waves.

    Each S ray with P rays near it becomes a summary ray, with the mean of the six nearest delays of each wave
    as shares of their travel times. The image is multiplied by ``attrs["amplitude_correction"]``, the factor
    that best restores a Gaussian body under the middle of the array.
    """
    problem, grid, shear = tomogram.problem, tomogram.problem.grid, tomogram.problem.rays.shear
    if min(shear.sum(), (~shear).sum()) < _NEIGHBOURS:
        raise InputError("Vp/Vs needs both P and S delays.")
    used = 1 if grid.y_km.size == 1 else 2
    places = np.vstack(
        [
            np.hstack([one[:, [0, one.shape[1] // 2]] for one in legs.points[1 : 1 + used]])
            for legs in problem.rays.legs()
        ]
    )
    time_s, statics = -problem.paths.sum(axis=1), tomogram.model.copy()
    statics[: -len(problem.stations)] = 0
    # Against the model's own predictions, so that events with different stations share one baseline.
    share = (tomogram.residual_s.to_numpy() + problem.matrix @ (tomogram.model - statics)) / time_s
    means, variance, reach = [], np.zeros(shear.sum()), np.zeros(shear.sum())
    for wave in (shear, ~shear):
        distance, nearest = KDTree(places[wave]).query(places[shear], _NEIGHBOURS)
        means.append(share[wave][nearest].mean(axis=1))
        variance += ((tomogram.noise_scale * problem.sigma / time_s)[wave][nearest] ** 2).mean(axis=1)
        reach = np.maximum(reach, distance.mean(axis=1))
    spacing_km = grid.x_km[1] - grid.x_km[0]
    kept = reach <= max(2 * spacing_km, np.median(reach))
    rows = -problem.paths[np.flatnonzero(shear)[kept]] / time_s[shear][kept, None]
    prior = grid_prior(
        grid.axes, tomogram.amplitude, [problem.settings.correlation_km or 2.5 * spacing_km] * 3
    )
    difference = (means[0] - means[1])[kept]
    solution = solve_linear(
        rows.tocsr(), difference - difference.mean(), np.sqrt(variance[kept]), prior, method="lsqr"
    )
    body = grid.spike(
        grid.depth_km[-1] / 3, problem.rays.x_km.mean(), problem.rays.y_km.mean() * (used - 1), 3 * spacing_km
    )
    image = solution.recover(body)
    factor = float(image @ body / (image @ image))
    return grid.dataset({"dln_vp_vs": factor * solution.model})["dln_vp_vs"].assign_attrs(
        amplitude_correction=factor
    )
