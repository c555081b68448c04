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


@dataclass(frozen=True, eq=False)
class Grid:
    """Nodes by depth, x and y. x points toward `azimuth_deg` and y 90° clockwise from it: by default north and east.

    An axis with one node makes a section or a map. Beyond an edge, a field keeps its value at the edge.
    """

    frame: LocalFrame
    depth_km: Array
    x_km: Array
    y_km: Array
    azimuth_deg: float = 0.0

    @property
    def axes(self) -> tuple[Array, Array, Array]:
        return self.depth_km, self.x_km, self.y_km

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(axis.size for axis in self.axes)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def nodes(self) -> tuple[Array, ...]:
        """Return depth, x and y, each in the shape of the grid."""
        return tuple(np.meshgrid(*self.axes, indexing="ij"))

    def x_y(self, latitude: ArrayLike, longitude: ArrayLike) -> tuple[Array, Array]:
        """Return where points lie in the grid."""
        north, east = self.frame.north_east_km(latitude, longitude)
        turned = (north + 1j * east) * np.exp(-1j * np.radians(self.azimuth_deg))
        return turned.real, turned.imag

    def latitude_longitude(self, x_km: ArrayLike, y_km: ArrayLike) -> tuple[Array, Array]:
        """Undo `x_y`."""
        turned = (np.asarray(x_km) + 1j * np.asarray(y_km)) * np.exp(1j * np.radians(self.azimuth_deg))
        return self.frame.latitude_longitude(turned.real, turned.imag)

    def integrals(
        self, points: tuple[Any, Any, Any], weight: Array, first: ArrayLike | None = None
    ) -> Matrix:
        """Return the sparse matrix that sums a field times `weight` over each ray's depths, x and y.

        The arrays are shaped (ray, point); or they are flat, and `first` says where each ray begins and the last ends.
        """
        starts = np.arange(len(weight) + 1) * weight.shape[1] if first is None else np.asarray(first)
        position = np.empty((weight.size, 3))
        for column, (values, axis) in enumerate(zip(points, self.axes, strict=True)):
            position[:, column] = np.interp(
                np.broadcast_to(values, weight.shape).ravel(), axis, np.arange(axis.size)
            )
        if not np.isfinite(position).all():
            raise InputError("A ray has a position that is not a number. Check the coordinates.")
        data, indices, pointers = integrate(
            position, weight.astype(float).ravel(), starts.astype(np.longlong), self.shape
        )
        return sparse.csr_array(
            (data, indices, pointers.astype(np.int32)), shape=(starts.size - 1, self.size)
        )

    def dataset(self, fields: Mapping[str, ArrayLike]) -> xr.Dataset:
        """Label some fields, adding each column's latitude and longitude."""
        latitude, longitude = self.latitude_longitude(self.x_km[:, None], self.y_km)
        places = {"latitude": (_DIMENSIONS[1:], latitude), "longitude": (_DIMENSIONS[1:], longitude)}
        variables = {name: (_DIMENSIONS, np.reshape(values, self.shape)) for name, values in fields.items()}
        return xr.Dataset(
            variables,
            dict(zip(_DIMENSIONS, self.axes, strict=True)) | places,
            {"x_azimuth_deg": self.azimuth_deg},
        )

    def checkerboard(self, size_km: float, thickness_km: float | None = None) -> Array:
        """Return a flattened pattern of ±1 whose cells are this wide and thick."""
        lengths = (thickness_km or size_km, size_km, size_km)
        waves = [
            np.sin(np.pi * (axis - axis[0]) / length) if axis.size > 1 else np.ones(1)
            for axis, length in zip(self.axes, lengths, strict=True)
        ]
        return np.einsum("i,j,k->ijk", *waves).ravel()

    def spike(self, depth_km: float, x_km: float, y_km: float, radius_km: float) -> Array:
        """Return a flattened Gaussian body of height one, whose standard deviation is `radius_km`."""
        squared = sum(
            (nodes - centre) ** 2 for nodes, centre in zip(self.nodes(), (depth_km, x_km, y_km), strict=True)
        )
        return np.exp(-0.5 * squared / radius_km**2).ravel()


def axis_over(low_km: float, high_km: float, spacing_km: float) -> Array:
    """Return evenly spaced nodes, one of which would fall on zero, that reach both limits."""
    return spacing_km * np.arange(
        math.floor(low_km / spacing_km + 1e-9), math.ceil(high_km / spacing_km - 1e-9) + 1, dtype=float
    )


def require_memory(nodes: float, bytes_per_node: float, key: str) -> None:
    """Refuse a grid that would not fit in this machine's memory, before any of it is made."""
    have = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") if hasattr(os, "sysconf") else 16e9
    if nodes * bytes_per_node > 0.8 * have or nodes >= 2**31:
        raise InputError(
            f"A grid of {nodes:,.0f} nodes would need {nodes * bytes_per_node / 1e9:,.1f} GB of memory, but this "
            f"machine has {have / 1e9:.0f} GB. Raise {key}."
        )


def coverage(matrix: Matrix) -> dict[str, Array]:
    """Return, for each node, the number of rays that touch it and their derivative weight sum."""
    size = matrix.shape[1]
    return {
        "hits": np.bincount(matrix.indices, minlength=size).astype(float),
        "dws": np.bincount(matrix.indices, np.abs(matrix.data), size).astype(float),
    }
