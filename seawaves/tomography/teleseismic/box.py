"""The grid that an array and its rays call for.

It is chosen in two steps. The stations give the map's origin, the depth and the spacing. That is enough to
trace the rays, which then say how wide the grid must be. The numbers here only set defaults, and each is a
judgement.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from seawaves.arrays import Array
from seawaves.errors import InputError
from seawaves.geodesy import LocalFrame
from seawaves.grids import Grid, axis_over, require_memory
from seawaves.tomography.teleseismic.settings import TeleseismicSettings
from seawaves.tomography.teleseismic.upgoing import Rays

_LEAST_STATIONS = 3
_LINE_ASPECT = 0.08
"""An array narrower than this share of its length cannot see across itself, and gets a section."""

# Rays cross down to about the width of the array, so that is the depth of the grid, rounded up. It always
# takes in the top of the asthenosphere, and stops just below the transition zone.
_DEPTH_ROUNDING_KM = 50
_SHALLOWEST_BOTTOM_KM = 150
_DEEPEST_BOTTOM_KM = 700

_SPACING_PER_STATION_GAP = 0.6
"""Nodes lie a little closer than stations, so that the data limit the resolution and the grid does not."""
_FEWEST_CELLS_DOWN = 12
_MOST_CELLS_DOWN = 40
_MOST_NODES = 50_000
"""The default spacing is widened to keep to about so many nodes, for the sake of time."""
_SPREAD_PER_DEPTH = 1.4
"""Rays at 35° from the vertical widen the box by 0.7 of its depth on each side."""
_BYTES_PER_NODE = 400
"""Room for fifty vectors of the model, for refusing a grid that cannot fit."""
_HELD_PERCENTILES = (0.5, 99.5)
"""Of where the rays enter. A few very flat rays may enter by a side, and do not widen the grid."""


class _Outline(NamedTuple):
    """The shape of an array, from the principal axes of its stations."""

    length_km: float
    azimuth_deg: float
    """Of the long axis, in [0, 180)."""
    is_line: bool


def grid_for_stations(delays: pd.DataFrame, settings: TeleseismicSettings) -> Grid:
    """Return a grid with its frame, azimuth and depths. Its x and y are placeholders, for `widened_to_rays`.

    A section has one node along y, and a volume two.
    """
    latitude, longitude = delays[["latitude", "longitude"]].drop_duplicates().to_numpy().T
    if latitude.size < _LEAST_STATIONS:
        raise InputError(f"There are {latitude.size} stations, and tomography needs at least three.")
    frame = LocalFrame(*settings.origin) if settings.origin else LocalFrame.around(latitude, longitude)
    places_km = np.transpose(frame.north_east_km(latitude, longitude))
    outline = _outline(places_km)

    profile_azimuth_deg = settings.profile_azimuth_deg
    if profile_azimuth_deg is None and outline.is_line:
        profile_azimuth_deg = outline.azimuth_deg
    is_section = profile_azimuth_deg is not None

    bottom_km = settings.max_depth_km or _default_bottom_km(outline.length_km)
    area_km2 = bottom_km * outline.length_km
    volume_km3 = 0.0 if is_section else (outline.length_km + _SPREAD_PER_DEPTH * bottom_km) ** 2 * bottom_km
    spacing_km = settings.spacing_km or _default_spacing_km(places_km, bottom_km, volume_km3)
    node_count = max(volume_km3 / spacing_km**3, area_km2 / spacing_km**2)
    require_memory(node_count, _BYTES_PER_NODE, "spacing_km")

    cells_down = max(round(bottom_km / spacing_km), 2)
    depth_km = np.linspace(0, bottom_km, cells_down + 1)
    y_km = np.zeros(1 if is_section else 2)
    return Grid(frame, depth_km, np.zeros(2), y_km, profile_azimuth_deg or 0.0)


def _outline(places_km: Array) -> _Outline:
    """Return the shape of stations that are given as rows of north and east."""
    _, spreads, directions = np.linalg.svd(places_km - places_km.mean(axis=0), full_matrices=False)
    spread_along, spread_across = spreads
    long_axis = directions[0]
    north, east = long_axis
    return _Outline(
        length_km=np.ptp(places_km @ long_axis),
        azimuth_deg=float(np.degrees(np.arctan2(east, north)) % 180),
        is_line=spread_across < _LINE_ASPECT * spread_along,
    )


def _default_bottom_km(array_length_km: float) -> float:
    rounded_up_km = _DEPTH_ROUNDING_KM * np.ceil(array_length_km / _DEPTH_ROUNDING_KM)
    return float(np.clip(rounded_up_km, _SHALLOWEST_BOTTOM_KM, _DEEPEST_BOTTOM_KM))


def _default_spacing_km(places_km: Array, bottom_km: float, volume_km3: float) -> float:
    """Return a spacing as fine as the stations can use, unless that would make too many nodes."""
    # A station's three nearest are itself and two others. The gap is to the last of them, so that two
    # instruments at nearly one site do not pass for a dense array.
    distances_km, _ = KDTree(places_km).query(places_km, k=3)
    station_gap_km = np.median(distances_km[:, -1])
    wanted_km = min(_SPACING_PER_STATION_GAP * station_gap_km, bottom_km / _FEWEST_CELLS_DOWN)
    finest_km = max((volume_km3 / _MOST_NODES) ** (1 / 3), bottom_km / _MOST_CELLS_DOWN)
    return max(wanted_km, finest_km)


def widened_to_rays(grid: Grid, rays: Rays, delays: pd.DataFrame, settings: TeleseismicSettings) -> Grid:
    """Return the grid with an x and a y that hold the stations and the rays, or that reach `extent_km`."""
    entry_x_km, entry_y_km = _deepest_places_km(rays)
    reach_x_km, reach_y_km = settings.extent_km or (None, None)
    # The top node is at zero, so the depth of the next is the spacing, which all three axes share.
    spacing_km = grid.depth_km[1]

    x_km = axis_over(*_limits_km(rays.x_km, entry_x_km, reach_x_km, delays), spacing_km)
    is_section = grid.y_km.size == 1
    if is_section:
        return replace(grid, x_km=x_km)
    y_km = axis_over(*_limits_km(rays.y_km, entry_y_km, reach_y_km, delays), spacing_km)
    return replace(grid, x_km=x_km, y_km=y_km)


def _deepest_places_km(rays: Rays) -> tuple[Array, Array]:
    """Return the x and y of each ray in the deepest layer."""
    deepest_x_km, deepest_y_km = np.empty((2, rays.x_km.size))
    for legs in rays.legs():
        _, x_km, y_km = legs.points
        deepest_x_km[legs.rays] = x_km[:, -1]
        deepest_y_km[legs.rays] = y_km[:, -1]
    return deepest_x_km, deepest_y_km


def _limits_km(
    station_km: Array, entry_km: Array, reach_km: float | None, delays: pd.DataFrame
) -> tuple[float, float]:
    """Return the ends of one horizontal axis, from where along it each ray ends and enters."""
    if reach_km is None:
        low_km, high_km = np.percentile(entry_km, _HELD_PERCENTILES)
        return min(station_km.min(), low_km), max(station_km.max(), high_km)
    is_outside = np.abs(station_km) > reach_km
    if is_outside.any():
        station = delays["station"][is_outside].iloc[0]
        raise InputError(f"Station {station} lies outside the grid. Widen extent_km, or remove its rows.")
    return -reach_km, reach_km
