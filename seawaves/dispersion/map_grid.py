"""The nodes of the phase-velocity maps, and the average of a map along each path."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from seawaves.arrays import Array
from seawaves.azimuths import azimuthal_basis
from seawaves.dispersion.path_points import points_along
from seawaves.dispersion.settings import MapSettings
from seawaves.geodesy import LocalFrame
from seawaves.grids import Grid, axis_over, require_memory
from seawaves.inverse.field_rows import FieldRows
from seawaves.io.pair_velocities import POSITIONS

#: A round figure, used only to space the nodes and scale the prior. Paths are WGS84 geodesics.
_KM_PER_DEGREE = 111.2
#: An array resolves little that is smaller than the gaps between its stations. So the correlation length is by
#: default no less than so many of those gaps. A judgement.
CORRELATION_IN_STATION_SPACINGS = 1.5
#: So many nodes to a correlation length let straight lines between nodes follow the smooth map.
_NODES_PER_CORRELATION_LENGTH = 3
#: A default grid has no more cells than this across the array, which bounds its cost.
_MOST_CELLS_ACROSS = 80
#: A rough allowance for the matrices, the smoothest patterns of the prior, and the bootstrap's maps.
_BYTES_PER_NODE = 25_000
#: Paths are sampled in batches of so many, which bounds the memory.
_PATHS_AT_ONCE = 5000
#: The longest path of a batch is sampled twice in each cell, and the rest at as many points, within these limits.
_POINTS_PER_CELL = 2
_FEWEST_POINTS = 8
_MOST_POINTS = 200


@dataclass(frozen=True)
class MapGrid:
    """Nodes that are evenly spaced in latitude and longitude, over an array.

    Attributes
    ----------
    frame
        Its origin is the middle of the array.
    latitude, longitude
        The axes, in degrees. Longitudes run on past ±180°, so that an array may straddle the date line.
    station_spacing_km
        The usual distance between neighbouring stations.
    """

    frame: LocalFrame
    latitude: Array
    longitude: Array
    station_spacing_km: float

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of latitudes and of longitudes."""
        return len(self.latitude), len(self.longitude)

    @property
    def size(self) -> int:
        """The number of nodes."""
        return len(self.latitude) * len(self.longitude)

    def axes_km(self) -> list[Array]:
        """Return the axes as distances north and east, true at the middle of the array."""
        north_km = self.latitude * _KM_PER_DEGREE
        east_km = self.longitude * _KM_PER_DEGREE * np.cos(np.radians(self.frame.latitude))
        return [north_km, east_km]

    def checkerboard(self, size_km: float) -> Array:
        """Return a flattened pattern of ±1. Its cells are this long north to south, and square in degrees."""
        return self._in_degrees().checkerboard(size_km / _KM_PER_DEGREE)

    def path_averages(self, paths: pd.DataFrame, distance_km: Array, orders: Sequence[int]) -> FieldRows:
        """Return the rows that average a map along each path, times 1 and each cos nθ and sin nθ.

        `distance_km` is the length of each path. θ is the geodesic's azimuth at each point on it.
        """
        ends = paths[list(POSITIONS)].to_numpy()
        # Paths of like length are taken together, since short ones need fewer points.
        by_length = np.argsort(distance_km, kind="stable")
        batches = np.array_split(by_length, 1 + len(paths) // _PATHS_AT_ONCE)
        averages = FieldRows.joined(
            [self._averages_of_batch(ends[batch], distance_km[batch].max(), orders) for batch in batches]
        )
        return averages.take(np.argsort(by_length))

    def _averages_of_batch(self, ends: Array, longest_km: float, orders: Sequence[int]) -> FieldRows:
        latitude_step = self.latitude[1] - self.latitude[0]
        longitude_step = self.longitude[1] - self.longitude[0]
        wanted_points = _POINTS_PER_CELL * longest_km / (_KM_PER_DEGREE * latitude_step)
        n_points = int(np.clip(wanted_points, _FEWEST_POINTS, _MOST_POINTS))

        # The midpoint rule: each point stands for an equal share of its path. Arrays are by path and point.
        latitude, longitude, azimuth_deg = points_along(ends, (np.arange(n_points) + 0.5) / n_points)
        weights = azimuthal_basis(azimuth_deg, orders) / n_points
        nodes_north = (latitude - self.latitude[0]) / latitude_step
        nodes_east = (_unwrapped(longitude, self.frame.longitude) - self.longitude[0]) / longitude_step
        return FieldRows.over_points(nodes_north, nodes_east, weights, self.shape)

    def _in_degrees(self) -> Grid:
        """Return the nodes as a `Grid` of one depth, whose x and y are latitude and longitude, not km."""
        return Grid(self.frame, np.zeros(1), self.latitude, self.longitude)


def grid_over(paths: pd.DataFrame, settings: MapSettings) -> MapGrid:
    """Return a grid that reaches at least one cell beyond the stations of these paths."""
    return grid_over_places(np.unique(paths[list(POSITIONS)].to_numpy().reshape(-1, 2), axis=0), settings)


def grid_over_places(places: Array, settings: MapSettings) -> MapGrid:
    """Do what `grid_over` does, for stations that are given as rows of latitude and longitude."""
    latitude, longitude = places.T
    frame = LocalFrame.around(latitude, longitude)
    points_km = np.transpose(frame.north_east_km(latitude, longitude))
    extent_km = np.ptp(points_km, axis=0)
    station_spacing_km = _station_spacing_km(points_km)

    spacing_km = settings.spacing_km
    if spacing_km is None:
        correlation_km = settings.correlation_km or CORRELATION_IN_STATION_SPACINGS * station_spacing_km
        spacing_km = max(correlation_km / _NODES_PER_CORRELATION_LENGTH, extent_km.max() / _MOST_CELLS_ACROSS)
    require_memory(np.prod(extent_km / spacing_km), _BYTES_PER_NODE, "spacing_km")

    latitude_step = spacing_km / _KM_PER_DEGREE
    longitude_step = latitude_step / np.cos(np.radians(frame.latitude))
    return MapGrid(
        frame,
        _axis_around(latitude, latitude_step),
        _axis_around(_unwrapped(longitude, frame.longitude), longitude_step),
        station_spacing_km,
    )


def _station_spacing_km(points_km: Array) -> float:
    """Return the median distance to the second-nearest station. The nearest may be a twin at the same site."""
    distances_km, _ = KDTree(points_km).query(points_km, k=3)
    _itself, _nearest, second_nearest_km = distances_km.T
    return float(np.median(second_nearest_km))


def _axis_around(values: Array, step: float) -> Array:
    """Return evenly spaced nodes that reach a step beyond the values at each end."""
    return axis_over(values.min() - step, values.max() + step, step)


def _unwrapped(longitude: Array, centre: float) -> Array:
    """Return longitudes as they lie within 180° of a centre."""
    return centre + (longitude - centre + 180) % 360 - 180
