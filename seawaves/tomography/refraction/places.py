"""Interpolation from scattered places to the columns of a grid."""

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.spatial import Delaunay, KDTree

from seawaves.arrays import Array, Matrix
from seawaves.errors import InputError
from seawaves.grids import Grid

_NARROWEST_SPREAD = 0.02
"""Places that are narrower than this share of their length lie on a line, and fix no change across it."""


def weights_to_columns(places: pd.DataFrame, grid: Grid, what: str) -> Matrix:
    """Return the matrix that takes values at some places to the grid's columns, in C order.

    `places` has ``latitude`` and ``longitude``, or ``x_km`` in the grid. The interpolation is linear, and beyond the
    places it keeps the nearest value. Values on a line hold at every distance from it. `what` names them in an error.
    """
    if "x_km" in places:
        known = np.column_stack([places["x_km"], np.zeros(len(places))])
    else:
        known = np.column_stack(grid.x_y(places["latitude"], places["longitude"]))
    wanted = np.stack(np.meshgrid(grid.x_km, grid.y_km, indexing="ij"), axis=-1).reshape(-1, 2)
    gap_km, nearest = KDTree(known).query(wanted)
    if gap_km.min() > np.linalg.norm(np.ptp(wanted, axis=0)):
        raise InputError(
            f"{what} lies {gap_km.min():.0f} km from the survey. Are its longitude and latitude swapped?"
        )

    centre = known.mean(axis=0)
    _, spread, directions = np.linalg.svd(known - centre, full_matrices=False)
    if len(known) < 3 or spread[1] <= _NARROWEST_SPREAD * spread[0]:
        corners, weights = _along_line((known - centre) @ directions[0], (wanted - centre) @ directions[0])
    else:
        corners, weights = _in_triangles(known, wanted, nearest)
    rows = np.repeat(np.arange(len(wanted)), corners.shape[1])
    return sparse.csr_array((weights.ravel(), (rows, corners.ravel())), (len(wanted), len(known)))


def _along_line(known_km: Array, wanted_km: Array) -> tuple[Array, Array]:
    """Return the two places on either side of each wanted one, and their weights."""
    order = np.argsort(known_km)
    position = np.interp(wanted_km, known_km[order], np.arange(order.size))
    before = position.astype(int)
    after = np.minimum(before + 1, order.size - 1)
    share = position - before
    return np.column_stack([order[before], order[after]]), np.column_stack([1 - share, share])


def _in_triangles(known: Array, wanted: Array, nearest: Array) -> tuple[Array, Array]:
    """Return the corners of the triangle around each wanted place, and their barycentric weights."""
    mesh = Delaunay(known)
    triangle = mesh.find_simplex(wanted)
    matrix, origin = mesh.transform[triangle, :2], mesh.transform[triangle, 2]
    first_two = np.einsum("nij,nj->ni", matrix, wanted - origin)
    weights = np.column_stack([first_two, 1 - first_two.sum(axis=1)])
    is_outside = (triangle < 0)[:, None]
    return np.where(is_outside, nearest[:, None], mesh.simplices[triangle]), np.where(
        is_outside, 1 / 3, weights
    )
