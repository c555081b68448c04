"""A box of nodes under an array, with trilinear interpolation between them."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy import sparse

from seawaves.arrays import Array, Matrix
from seawaves.compiled.line_integrals import integrate
from seawaves.errors import InputError
from seawaves.geodesy import LocalFrame

_DIMENSIONS = ("depth_km", "x_km", "y_km")
_MAP_DIMENSIONS = ("x_km", "y_km")

_ROUNDING = 1e-9
"""Of a spacing. A limit that is on a node but for rounding gets no further node beyond it."""
_USABLE_MEMORY = 0.8
"""The share of the machine's memory that a grid may take. The rest is left to the system: a judgement."""
_ASSUMED_MEMORY_BYTES = 16e9
"""That of a usual laptop, for a system that does not say how much it has."""
_MOST_NODES = 2**31
"""The sparse matrices number the nodes with 32-bit integers."""


@dataclass(frozen=True, eq=False)
class Grid:
    """Nodes by depth, x and y, between which a field varies trilinearly.

    An axis with one node makes a section or a map. Beyond an edge, a field keeps its value at the edge.
    A flattened field has its nodes in C order: y varies fastest, and depth slowest.

    Attributes
    ----------
    frame
        The map projection, at whose origin x and y are zero.
    depth_km, x_km, y_km
        The nodes along each axis, in rising order.
    azimuth_deg
        Where x points, clockwise from north; y points 90° clockwise from x. By default they are north
        and east.

    Examples
    --------
    A vertical ray spends 2 s in each of five layers. A field of −1 % changes its time by 0.1 s.

    >>> import seawaves
    >>> import numpy as np
    >>> axis_km = np.array([-50.0, 0.0, 50.0])
    >>> grid = seawaves.tomography.Grid(seawaves.geodesy.LocalFrame(9, -104), axis_km + 50, axis_km, axis_km)
    >>> points = (np.array([10.0, 30.0, 50.0, 70.0, 90.0]), 12.0, -20.0)
    >>> delay_by_dlnv = grid.integrals(points, weight=np.full((1, 5), -2.0))
    >>> (delay_by_dlnv @ np.full(grid.size, -0.01)).round(3)
    array([0.1])
    """

    frame: LocalFrame
    depth_km: Array
    x_km: Array
    y_km: Array
    azimuth_deg: float = 0.0

    def __repr__(self) -> str:
        return (
            f"<Grid of {self.shape} nodes by depth, x and y, down to {self.depth_km[-1]:g} km, "
            f"with x toward {self.azimuth_deg:g}°>"
        )

    @property
    def axes(self) -> tuple[Array, Array, Array]:
        """The nodes along depth, x and y, in km."""
        return self.depth_km, self.x_km, self.y_km

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of nodes along depth, x and y."""
        return tuple(axis.size for axis in self.axes)

    @property
    def size(self) -> int:
        """The number of nodes."""
        return math.prod(self.shape)

    def nodes(self) -> tuple[Array, ...]:
        """Return where every node lies.

        Returns
        -------
        depth_km, x_km, y_km : ndarray
            Each in the shape of the grid.
        """
        return tuple(np.meshgrid(*self.axes, indexing="ij"))

    def x_y(self, latitude: ArrayLike, longitude: ArrayLike) -> tuple[Array, Array]:
        """Return where places on the map lie in the grid.

        Parameters
        ----------
        latitude, longitude
            In degrees.

        Returns
        -------
        x_km, y_km : ndarray
            In the shape of the arguments.
        """
        north_km, east_km = self.frame.north_east_km(latitude, longitude)
        # With a place written as north + i east, its azimuth is its argument, and a turn is a product.
        place = (north_km + 1j * east_km) * np.exp(-1j * np.radians(self.azimuth_deg))
        return place.real, place.imag

    def latitude_longitude(self, x_km: ArrayLike, y_km: ArrayLike) -> tuple[Array, Array]:
        """Return where places in the grid lie on the map: the inverse of `x_y`.

        Parameters
        ----------
        x_km, y_km
            Numbers, or arrays that broadcast.

        Returns
        -------
        latitude, longitude : ndarray
            In degrees.
        """
        place = (np.asarray(x_km) + 1j * np.asarray(y_km)) * np.exp(1j * np.radians(self.azimuth_deg))
        north_km, east_km = place.real, place.imag
        return self.frame.latitude_longitude(north_km, east_km)

    def integrals(
        self, points: tuple[Any, Any, Any], weight: Array, first: ArrayLike | None = None
    ) -> Matrix:
        """Return the sparse matrix G that integrates a field along rays.

        For a flattened field m, and the points r_p of ray i::

            (G m)_i = Σ_p weight_p m(r_p)

        where m(r) is interpolated between the eight nodes around r.

        Parameters
        ----------
        points
            The depth, x and y of each point in km. Each broadcasts to the shape of `weight`.
        weight
            What each point stands for, such as a length or a time. It is shaped (ray, point), or is flat
            if `first` is given.
        first
            For rays with different numbers of points: where each ray begins, and then where the last ends.

        Returns
        -------
        scipy.sparse.csr_array, shape (rays, nodes)
            In the unit of `weight`.
        """
        if first is None:
            ray_count, points_per_ray = weight.shape
            starts = np.arange(ray_count + 1) * points_per_ray
        else:
            starts = np.asarray(first)

        # Positions are counted in nodes. np.interp holds a point beyond an edge at that edge, on which
        # the compiled loop relies.
        position = np.empty((weight.size, 3))
        for column, (coordinate_km, axis_km) in enumerate(zip(points, self.axes, strict=True)):
            flat_km = np.broadcast_to(coordinate_km, weight.shape).ravel()
            position[:, column] = np.interp(flat_km, axis_km, np.arange(axis_km.size))
        if not np.isfinite(position).all():
            raise InputError("A ray has a position that is not a number. Check the coordinates.")

        data, indices, pointers = integrate(
            position, weight.astype(float).ravel(), starts.astype(np.longlong), self.shape
        )
        shape = (starts.size - 1, self.size)
        return sparse.csr_array((data, indices, pointers.astype(np.int32)), shape=shape)

    def dataset(self, fields: Mapping[str, ArrayLike]) -> xr.Dataset:
        """Label some fields with their coordinates.

        Parameters
        ----------
        fields
            By name, each flattened or in the shape of the grid.

        Returns
        -------
        Dataset
            Over depth_km, x_km and y_km, with each column's latitude and longitude, and the attribute
            x_azimuth_deg.
        """
        latitude, longitude = self.latitude_longitude(self.x_km[:, None], self.y_km)
        coordinates = {
            "depth_km": self.depth_km,
            "x_km": self.x_km,
            "y_km": self.y_km,
            "latitude": (_MAP_DIMENSIONS, latitude),
            "longitude": (_MAP_DIMENSIONS, longitude),
        }
        variables = {name: (_DIMENSIONS, np.reshape(values, self.shape)) for name, values in fields.items()}
        return xr.Dataset(variables, coordinates, {"x_azimuth_deg": self.azimuth_deg})

    def checkerboard(self, size_km: float, thickness_km: float | None = None) -> Array:
        """Return a checkerboard for a test of resolution: the product of a sine along each axis.

        Parameters
        ----------
        size_km
            The width of a cell, which is half a wavelength.
        thickness_km
            Its thickness. By default its width.

        Returns
        -------
        ndarray
            Flattened, with peaks of ±1. The first node of each axis is on the edge of a cell.
        """
        down = _half_waves(self.depth_km, thickness_km or size_km)
        along_x = _half_waves(self.x_km, size_km)
        along_y = _half_waves(self.y_km, size_km)
        return np.einsum("i,j,k->ijk", down, along_x, along_y).ravel()

    def spike(self, depth_km: float, x_km: float, y_km: float, radius_km: float) -> Array:
        """Return a Gaussian body for a test of resolution: exp(−r²/2σ²) at a distance r from its centre.

        Parameters
        ----------
        depth_km, x_km, y_km
            Its centre.
        radius_km
            Its standard deviation, σ.

        Returns
        -------
        ndarray
            Flattened, and one at the centre.
        """
        node_depth_km, node_x_km, node_y_km = self.nodes()
        squared_km2 = (node_depth_km - depth_km) ** 2 + (node_x_km - x_km) ** 2 + (node_y_km - y_km) ** 2
        return np.exp(-0.5 * squared_km2 / radius_km**2).ravel()


def _half_waves(axis_km: Array, cell_km: float) -> Array:
    """Return a sine that changes sign every `cell_km`; or one, across a section or a map."""
    if axis_km.size == 1:
        return np.ones(1)
    return np.sin(np.pi * (axis_km - axis_km[0]) / cell_km)


def axis_over(low_km: float, high_km: float, spacing_km: float) -> Array:
    """Return evenly spaced nodes, one of which would fall on zero, that reach both limits."""
    first = math.floor(low_km / spacing_km + _ROUNDING)
    last = math.ceil(high_km / spacing_km - _ROUNDING)
    return spacing_km * np.arange(first, last + 1, dtype=float)


def require_memory(nodes: float, bytes_per_node: float, key: str) -> None:
    """Refuse a grid that would not fit in this machine's memory, before any of it is made.

    `key` is the setting that the message tells the user to raise.
    """
    needed_bytes = nodes * bytes_per_node
    machine_bytes = _ASSUMED_MEMORY_BYTES
    if hasattr(os, "sysconf"):
        machine_bytes = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    if needed_bytes > _USABLE_MEMORY * machine_bytes or nodes >= _MOST_NODES:
        raise InputError(
            f"A grid of {nodes:,.0f} nodes would need {needed_bytes / 1e9:,.1f} GB of memory, but this "
            f"machine has {machine_bytes / 1e9:.0f} GB. Raise {key}."
        )


def coverage(matrix: Matrix) -> dict[str, Array]:
    """Return two measures of how well rays sample each node, from their matrix G in compressed sparse rows.

    "hits" is the number of rays that touch node j, and "dws" its derivative weight sum, Σ_i |G_ij|
    (Toomey and Foulger 1989), in which a ray counts by how near it passes and how long it stays.
    """
    node_count = matrix.shape[1]
    hits = np.bincount(matrix.indices, minlength=node_count)
    weight_sum = np.bincount(matrix.indices, weights=np.abs(matrix.data), minlength=node_count)
    return {"hits": hits.astype(float), "dws": weight_sum.astype(float)}
