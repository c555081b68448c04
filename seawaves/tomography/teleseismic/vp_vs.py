"""Images of Vp/Vs from summary rays (Schutt and Humphreys 2004, section 3.2)."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.spatial import KDTree

from seawaves.arrays import Array
from seawaves.errors import InputError
from seawaves.inverse import Solution, bootstrap_solution, solve_linear
from seawaves.tasks import Runner, serial
from seawaves.tomography.teleseismic.problem import (
    TeleseismicProblem,
    field_prior,
    free_depths,
    node_spacing_km,
    weights_of,
)
from seawaves.tomography.teleseismic.tomogram import Tomogram, term_count

_NEIGHBOURS = 6
"""The rays of each wave that are averaged into a summary ray. The paper found six best in its tests."""

# These three are judgements.
_REACH_NODES = 2
"""A summary ray is kept if its neighbours lie within so many nodes, and so sample much the same rock."""
_BODY_RADIUS_NODES = 3
"""The test body is a little wider than the default correlation length, so that it can be resolved."""
_GRID_OVER_BODY_DEPTH = 3
"""It lies a third of the way down the grid, where rays cross well, or as near to that as the squeezing allows."""

_SMALL_BODY_NODES = 1.5
"""The radius of a second test body: about the smallest Gaussian that the grid can draw."""
_WIDTH_PER_RADIUS = 2 * np.sqrt(2 * np.log(2))
"""Of a Gaussian, at half its height."""


class _Average(NamedTuple):
    """For each summary ray, the means over the nearest rays of one wave."""

    slowing: Array
    """Delay over travel time: the mean of −dln V along a ray."""
    variance: Array
    """Of one ray's slowing. Summary rays share their neighbours, so averaging is given no credit."""
    distance_km: Array


def vp_vs_image(tomogram: Tomogram) -> xr.DataArray:
    """Image dln(Vp/Vs), from rays that are the same for both waves.

    P and S are resolved differently, so dividing one image by the other makes artefacts. Instead each S ray
    with P rays near it becomes a summary ray, and takes the mean of the six nearest delays of each wave.
    A delay δt over its ray's time T in the grid is the mean of −dln V along the ray, so::

        δt_S/T_S − δt_P/T_P = (1/T_S) ∫ dln(Vp/Vs) dt

    This is inverted with the tomogram's amplitude, correlation lengths and squeezing. The paper inverts
    each wave's summary rays and then divides the images; here their difference is inverted once.

    Damping makes the image too weak. As in the paper, it is multiplied by the factor that best restores a
    Gaussian body under the middle of the array.

    Parameters
    ----------
    tomogram
        An inversion with at least six delays of each wave.

    Returns
    -------
    DataArray
        dln_vp_vs on the tomogram's grid, as a fraction. It is positive where S is slowed more than P, as
        by melt. ``attrs["amplitude_correction"]`` is the factor. A smaller body is still too weak: one that is
        ``attrs["small_body_km"]`` wide, where the image is highest, keeps ``attrs["small_body_recovered"]`` of
        its peak.
    """
    return vp_vs_with_errors(tomogram, draws=0)["dln_vp_vs"]


def vp_vs_with_errors(tomogram: Tomogram, draws: int, seed: int = 0, runner: Runner = serial) -> xr.Dataset:
    """Return `vp_vs_image` as dln_vp_vs and, if there are any draws, its error as dln_vp_vs_sigma.

    The image is c m, for the damped solution m and the amplitude correction c. The truth scatters about m by the
    posterior's s, which the parametric bootstrap gives. So the root mean square error of the image is::

        σ = √(s² + (c − 1)² m²)
    """
    solution = _invert_summary_rays(tomogram)
    factor = _amplitude_correction(tomogram.problem, solution)
    fields = {"dln_vp_vs": factor * solution.model}
    if draws:
        models = bootstrap_solution(solution, draws=draws, seed=seed, runner=runner)
        fields["dln_vp_vs_sigma"] = np.hypot(models.std(axis=0, ddof=1), (factor - 1) * solution.model)
    image = tomogram.problem.grid.dataset(fields)
    radius_km = _SMALL_BODY_NODES * node_spacing_km(tomogram.problem)
    peak = np.argmax(solution.model)
    depth_km, x_km, y_km = (along_km.flat[peak] for along_km in tomogram.problem.grid.nodes())
    small_body = _body(tomogram.problem, depth_km, x_km, y_km, radius_km)
    of_small_body = solution.problem.matrix @ small_body
    small_image = replace(solution.problem, data=of_small_body - of_small_body.mean()).solve().model
    image["dln_vp_vs"].attrs.update(
        amplitude_correction=factor,
        small_body_km=float(_WIDTH_PER_RADIUS * radius_km),
        small_body_recovered=float(factor * small_image.max()),
    )
    return image


def _invert_summary_rays(tomogram: Tomogram) -> Solution:
    """Return the damped solution for dln(Vp/Vs)."""
    problem = tomogram.problem
    is_kept = weights_of(problem) > 0
    is_s = is_kept & problem.rays.shear
    is_p = is_kept & ~problem.rays.shear
    if min(is_s.sum(), is_p.sum()) < _NEIGHBOURS:
        raise InputError("Vp/Vs needs both P and S delays.")

    # A row of `paths` is minus the time spent near each node.
    travel_time_s = -problem.paths.sum(axis=1)
    slowing = _mantle_delays_s(tomogram) / travel_time_s
    variance = (tomogram.noise_scale * problem.sigma / travel_time_s) ** 2
    places_km = _ray_places_km(problem)
    summary_places_km = places_km[is_s]
    of_s = _average_of_nearest(summary_places_km, places_km[is_s], slowing[is_s], variance[is_s])
    of_p = _average_of_nearest(summary_places_km, places_km[is_p], slowing[is_p], variance[is_p])

    # However sparse the rays are, the better half of the summary rays is kept.
    reach_km = np.maximum(of_s.distance_km, of_p.distance_km)
    kept = reach_km <= max(_REACH_NODES * node_spacing_km(problem), np.median(reach_km))
    summary_rays = np.flatnonzero(is_s)[kept]

    mean_along_rays = -problem.paths[summary_rays] / travel_time_s[summary_rays, None]
    difference = (of_s.slowing - of_p.slowing)[kept]
    sigma = np.sqrt(of_s.variance + of_p.variance)[kept]
    prior = field_prior(problem, tomogram.amplitude)
    # Relative delays say nothing of the mean Vp/Vs.
    return solve_linear(mean_along_rays.tocsr(), difference - difference.mean(), sigma, prior, method="lsqr")


def _mantle_delays_s(tomogram: Tomogram) -> Array:
    """Return the delays less those of the stations, the events and the domains.

    They are rebuilt as the residuals plus what the velocities predict. Relative delays would not do, for
    events that different stations recorded have different baselines.
    """
    velocities_only = tomogram.model.copy()
    velocities_only[-term_count(tomogram.problem) :] = 0
    return tomogram.residual_s.to_numpy() + tomogram.problem.matrix @ velocities_only


def _ray_places_km(problem: TeleseismicProblem) -> Array:
    """Return a row for each ray: its x at the top and halfway down, and the same of y unless in a section.

    Rays that are near each other in these coordinates share both their station's place and their direction.
    """
    is_section = problem.grid.y_km.size == 1
    top_and_middle = [0, problem.rays.depth_km.size // 2]
    blocks = []
    for legs in problem.rays.legs():
        _, x_km, y_km = legs.points
        coordinates = [x_km] if is_section else [x_km, y_km]
        blocks.append(np.hstack([along_km[:, top_and_middle] for along_km in coordinates]))
    return np.vstack(blocks)


def _average_of_nearest(
    summary_places_km: Array, places_km: Array, slowing: Array, variance: Array
) -> _Average:
    """Average over the rays of one wave that lie nearest to each summary ray."""
    distance_km, nearest = KDTree(places_km).query(summary_places_km, _NEIGHBOURS)
    return _Average(slowing[nearest].mean(axis=1), variance[nearest].mean(axis=1), distance_km.mean(axis=1))


def _amplitude_correction(problem: TeleseismicProblem, solution: Solution) -> float:
    """Return the c that minimises |c r − b|², for a Gaussian body b and its image r. The paper's is 1.15."""
    grid = problem.grid
    is_section = grid.y_km.size == 1
    top_km, bottom_km = grid.depth_km[free_depths(problem)][[0, -1]]
    body = _body(
        problem,
        depth_km=np.clip(grid.depth_km[-1] / _GRID_OVER_BODY_DEPTH, top_km, bottom_km),
        x_km=problem.rays.x_km.mean(),
        y_km=0.0 if is_section else problem.rays.y_km.mean(),
        radius_km=_BODY_RADIUS_NODES * node_spacing_km(problem),
    )
    recovered = solution.recover(body)
    return float(recovered @ body / (recovered @ recovered))


def _body(problem: TeleseismicProblem, depth_km: float, x_km: float, y_km: float, radius_km: float) -> Array:
    """Return a Gaussian body, cut off at the depths of any squeezing."""
    grid = problem.grid
    is_free = np.repeat(free_depths(problem), grid.x_km.size * grid.y_km.size)
    return is_free * grid.spike(depth_km, x_km, y_km, radius_km)
