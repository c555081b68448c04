"""The top of the rock, from which the grid hangs: gridded from soundings, or drawn through the instruments.

The numbers in this file are judgements. The seafloor matters because water is slow: 100 m more of it in
place of rock delays a pick by about 60 ms.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import ndimage
from scipy.interpolate import RBFInterpolator
from scipy.spatial import KDTree

from seawaves.arrays import Array, Mask
from seawaves.errors import InputError, warn
from seawaves.grids import Grid
from seawaves.tomography.refraction.line import SurveyLine
from seawaves.tomography.refraction.rays import Surface, X, Y, Z
from seawaves.tomography.refraction.survey import Survey, covered_area_km2, covering_axes

# Soundings are read from the picks' latitudes, widened on each side by a share of their span and by a
# fixed amount, so that they reach beyond the grid's margin.
_LATITUDE_MARGIN_SHARE = 0.3
_LATITUDE_MARGIN_DEG = 0.1

_ADRIFT_KM = 0.15
"""An instrument that is farther than this above the seafloor has a wrong depth, and is lowered onto it."""

_TO_DEPTH_KM = (1, -1, 1e-3, -1e-3)
"""The factors for soundings that are depths in km, heights in km, depths in m and heights in m."""

# A seafloor drawn through the instruments.
_NODES_ACROSS = 150  # of a square survey
_NEAREST_INSTRUMENTS = 8  # that are averaged at each node
_SOFTENING_CELLS = 0.1  # the area added to each squared distance, so that no weight is infinite

# A seafloor along a line.
_NODES_PER_GAP = 10  # between two known depths, so that the nodes cut little off a corner

# A seafloor from soundings.
_FINEST_KM = 0.05  # Relief that is finer than this is far below the wavelength of an air gun's P wave.
_MOST_CELLS = 1_000_000  # which bounds the memory and the time
_SPACING_SAMPLE = 2000  # Of the soundings, so many are enough to find their usual spacing.
_SPACING_NEIGHBOUR = 3  # The third nearest is less misled than the nearest by soundings that repeat.
_NEAREST_SOUNDINGS = 6  # to which a plane is fitted at each node: twice its three unknowns
_HOLE_SPACINGS = 2  # A node that is farther than this from any sounding is in a hole.
_SOFTENING = 0.05  # Added to each squared distance, in spacings², so that no weight is infinite.
_SLOPE_DAMPING = 1e-4  # which makes the plane solvable where the soundings lie on one line
_MOST_RIM_NODES = 600  # The interpolation across holes solves a dense system of about this size.
_NARROWEST_RIM = 0.02  # A rim that is narrower than this share of its length fixes no slope across it.


def sounding_latitudes(picks: pd.DataFrame) -> tuple[float, float]:
    """Return the latitudes between which a survey needs soundings, so that a world grid is not read whole."""
    latitude = picks[["latitude", "shot_latitude"]].to_numpy()
    margin_deg = _LATITUDE_MARGIN_SHARE * np.ptp(latitude) + _LATITUDE_MARGIN_DEG
    return latitude.min() - margin_deg, latitude.max() + margin_deg


def seafloor_through_instruments(survey: Survey, water: bool, margin_km: float, is_line: bool) -> Surface:
    """Return a surface through the instruments, and on land through the shots too.

    Each node has the mean of the nearest known depths, weighted by one over the square of their distance
    (Shepard 1968). Under a line it runs straight from each to the next.
    """
    known = np.unique(survey.instruments, axis=0)
    if water:
        warn(
            "There is no bathymetry, so the seafloor is drawn through the instruments. Relief "
            "that it misses goes into the velocities."
        )
    else:
        known = np.unique(np.vstack([known, survey.shots]), axis=0)
    if is_line:
        return _along_line(survey, known[:, X], known[:, Z], margin_km)
    area_km2 = covered_area_km2(survey, margin_km, margin_km)
    x_km, y_km = covering_axes(survey, np.sqrt(area_km2) / _NODES_ACROSS, margin_km)
    # A list of ranks, unlike a count, keeps the axis of neighbours when there is only one.
    ranks = list(range(1, min(len(known), _NEAREST_INSTRUMENTS) + 1))
    distance_km, nearest = KDTree(known[:, [X, Y]]).query(_nodes(x_km, y_km), ranks)
    cell_km2 = (x_km[1] - x_km[0]) ** 2
    weight = 1 / (distance_km**2 + _SOFTENING_CELLS * cell_km2)
    depth_km = np.sum(weight * known[nearest, Z], axis=-1) / weight.sum(axis=-1)
    return Surface(x_km, y_km, depth_km)


def seafloor_from_soundings(
    survey: Survey, grid: Grid, soundings: pd.DataFrame, margin_km: float, line: SurveyLine | None
) -> Surface:
    """Return the seafloor under a survey, from the table that `read_bathymetry` gives.

    `line` is the one along which the grid's x runs, if any. Soundings that follow it say nothing of the slope
    across it, so they give a seafloor that is level across it. A swath or a grid keeps its relief.
    """
    z = soundings["z"].to_numpy()
    if "latitude" in soundings:
        places = np.column_stack(grid.x_y(soundings["latitude"], soundings["longitude"]))
    elif line and line.has_own_distances:
        places = np.column_stack([soundings["x_km"], np.zeros(len(z))])
    else:
        raise InputError(
            "The bathymetry is in km along a line, so the survey must be solved as a line, and its picks need "
            "shot_x_km and x_km. Or give the bathymetry as longitude, latitude and z."
        )
    if line and _is_one_track(places, line):
        _check_reach(survey, places[:, X])
        as_given = _along_line(survey, places[:, X], z, margin_km)
    else:
        as_given = _over_area(survey, places, z, margin_km)

    # The file may hold heights or depths, in metres or kilometres. The instruments tell which.
    instruments = np.unique(survey.instruments, axis=0)
    under_instruments = as_given(instruments[:, X], instruments[:, Y])

    def height_above_seafloor_km(factor: float) -> Array:
        return factor * under_instruments - instruments[:, Z]

    to_depth_km = min(_TO_DEPTH_KM, key=lambda factor: np.median(np.abs(height_above_seafloor_km(factor))))
    _check_instruments(height_above_seafloor_km(to_depth_km))
    return replace(as_given, depth_km=to_depth_km * as_given.depth_km)


def lowered_onto(seafloor: Surface, survey: Survey) -> Survey:
    """Return the survey with any instrument that floats well above the seafloor lowered onto it."""
    x_km, y_km, depth_km = survey.instruments.T
    seafloor_km = seafloor(x_km, y_km)
    is_adrift = seafloor_km - depth_km > _ADRIFT_KM
    return Survey(survey.shots, np.column_stack([x_km, y_km, np.where(is_adrift, seafloor_km, depth_km)]))


def _over_area(survey: Survey, places: Array, z: Array, margin_km: float) -> Surface:
    apart_km = _usual_spacing_km(places)
    area_km2 = covered_area_km2(survey, margin_km, margin_km)
    # Two nodes to each sounding keep its detail through the bilinear interpolation.
    spacing_km = max(apart_km / 2, _FINEST_KM, np.sqrt(area_km2 / _MOST_CELLS))
    x_km, y_km = covering_axes(survey, spacing_km, margin_km)
    return Surface(x_km, y_km, _gridded(places, z, x_km, y_km, apart_km))


def _is_one_track(places: Array, line: SurveyLine) -> bool:
    """Tell whether soundings follow a line in single file, and are not a swath or a grid."""
    across_km = places[np.argsort(places[:, X]), Y]
    is_near = np.abs(across_km).max() <= line.off_line_km + line.allowed_km
    # Taken in order along the line, the soundings of a swath go mostly from side to side.
    return bool(is_near and np.abs(np.diff(across_km)).sum() < np.ptp(places[:, X]))


def _along_line(survey: Survey, along_km: Array, z: Array, margin_km: float) -> Surface:
    """Return a surface that is linear between depths along x, and level along y."""
    by_place = pd.Series(z).groupby(along_km).mean()
    known_km = by_place.index.to_numpy()
    usual_gap_km = np.median(np.diff(known_km)) if known_km.size > 1 else margin_km
    x_km, y_km = covering_axes(survey, max(usual_gap_km / _NODES_PER_GAP, _FINEST_KM), margin_km)
    y_km = y_km[[0, -1]]
    depth_km = np.interp(x_km, known_km, by_place.to_numpy())
    return Surface(x_km, y_km, np.column_stack([depth_km, depth_km]))


def _check_reach(survey: Survey, along_km: Array) -> None:
    """Refuse soundings that miss a line, and warn if they stop short of its ends."""
    ends_km = np.column_stack([survey.shots[:, X], survey.instruments[:, X]])
    gap_km = np.ptp(along_km) / (along_km.size - 1)
    is_beyond = (ends_km < along_km.min() - gap_km) | (ends_km > along_km.max() + gap_km)
    reach = (
        f"The bathymetry runs from {along_km.min():.1f} to {along_km.max():.1f} km along the line, and the "
        f"survey from {ends_km.min():.1f} to {ends_km.max():.1f} km."
    )
    if is_beyond.all():
        raise InputError(f"{reach} Are they of the same line?")
    if is_beyond.any():
        warn(
            f"{reach} {is_beyond.any(axis=1).sum()} picks end beyond it, where the seafloor is taken as level."
        )


def _check_instruments(above_km: Array) -> None:
    """Refuse a seafloor that lies far below most instruments, and warn if it lies below a few."""
    if np.median(np.abs(above_km)) > 2 * _ADRIFT_KM and np.median(above_km) > 0:
        raise InputError(
            f"The bathymetry is a median of {np.median(above_km):.2f} km deeper than the instruments. "
            "Check depth_km, and the bathymetry's place."
        )
    is_adrift = above_km > _ADRIFT_KM
    if is_adrift.any():
        warn(
            f"{is_adrift.sum()} instruments are up to {above_km.max():.2f} km above the "
            "bathymetry, and are lowered onto it."
        )


def _nodes(x_km: Array, y_km: Array) -> Array:
    """Return x and y of every node, along a last axis."""
    return np.stack(np.meshgrid(x_km, y_km, indexing="ij"), axis=-1)


def _usual_spacing_km(places: Array) -> float:
    sample = places[:: 1 + len(places) // _SPACING_SAMPLE]
    # The nearest to each sounding is itself, at rank zero.
    distance_km, _ = KDTree(places).query(sample, _SPACING_NEIGHBOUR + 1)
    return np.median(distance_km[:, _SPACING_NEIGHBOUR])


def _gridded(places: Array, values: Array, x_km: Array, y_km: Array, apart_km: float) -> Array:
    """Return scattered values on a grid: from local planes where there are soundings, and smooth elsewhere."""
    nodes = _nodes(x_km, y_km).reshape(-1, 2)
    distance_km, nearest = KDTree(places).query(nodes, min(_NEAREST_SOUNDINGS, len(places)))
    is_covered = distance_km[:, 0] < _HOLE_SPACINGS * max(apart_km, x_km[1] - x_km[0])
    if not is_covered.any():
        raise InputError("The bathymetry does not cover the survey. Are its longitude and latitude swapped?")
    offsets = (places[nearest] - nodes[:, None]) / apart_km
    depth = _local_planes(offsets, distance_km / apart_km, values[nearest])

    in_hole = ~is_covered
    touches_hole = ndimage.binary_dilation(in_hole.reshape(x_km.size, y_km.size)).ravel()
    rim = np.flatnonzero(is_covered & touches_hole)
    if rim.size:
        rim = rim[:: 1 + rim.size // _MOST_RIM_NODES]
        depth[in_hole] = _across_holes(nodes, depth, rim, in_hole)
    return depth.reshape(x_km.size, y_km.size)


def _local_planes(offsets: Array, distances: Array, values: Array) -> Array:
    """Return at each node the value z₀ of the plane that best fits the soundings nearest to it.

    The plane minimises::

        Σ (z₀ + a Δx + b Δy − z)² / (Δx² + Δy² + softening)²  +  damping (a² + b²)

    The arrays are by node and neighbour. The offsets Δx, Δy and their distances are in spacings.
    """
    basis = np.insert(offsets, 0, 1, axis=-1)  # 1, Δx, Δy
    weighted = basis.swapaxes(1, 2) / (distances**2 + _SOFTENING)[:, None] ** 2
    normal_matrix = weighted @ basis + np.diag([0, _SLOPE_DAMPING, _SLOPE_DAMPING])
    at_node, _, _ = np.linalg.solve(normal_matrix, weighted @ values[..., None]).squeeze(-1).T
    # Soundings along one track fix no plane, so it may pass their range by no more than that range.
    low = values.min(axis=1)
    high = values.max(axis=1)
    return np.clip(at_node, 2 * low - high, 2 * high - low)


def _across_holes(nodes: Array, depth: Array, rim: NDArray[np.intp], in_hole: Mask) -> Array:
    """Return depths in the holes: a plane through the nodes `rim`, plus a smooth fit of what it leaves."""
    scaled = (nodes - nodes[rim].mean(axis=0)) / nodes[rim].std(axis=0).max()
    basis = np.insert(scaled, 0, 1, axis=1)  # 1, x, y
    coefficients, *_ = np.linalg.lstsq(basis[rim], depth[rim], rcond=_NARROWEST_RIM)
    plane = basis @ coefficients
    remainder = RBFInterpolator(nodes[rim], (depth - plane)[rim], kernel="linear")
    return np.clip(plane[in_hole] + remainder(nodes[in_hole]), depth[rim].min(), depth[rim].max())
