"""The depths at which profiles are tabulated, and interpolation between knots."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from seawaves.arrays import Array


def table_depths_km(bottom_km: float, steps_km: ArrayLike = ()) -> Array:
    """Return depths at most 5 km apart, and a metre apart across each step so that they interpolate truly."""
    even = np.concatenate(
        [np.arange(0, 10), np.arange(10, 60, 2.5), np.arange(60, bottom_km, 5), [bottom_km]]
    )
    depths = np.unique(np.round(np.concatenate([even, np.ravel(steps_km)]), 6))
    return depths[(depths >= 0) & (depths <= bottom_km)]


def interpolation_matrix(knots_km: Array, depth_km: Array) -> Array:
    """Return the matrix from values at knots to values at depths: zero outside, the lower side at a step."""
    upper, upper_weight, lower_weight = neighbours(knots_km, depth_km)
    matrix, rows = np.zeros((depth_km.size, knots_km.size)), np.arange(depth_km.size)
    matrix[rows, upper], matrix[rows, upper + 1] = upper_weight, lower_weight
    return matrix


def neighbours(knots_km: Array, depth_km: Array) -> tuple[NDArray[np.intp], Array, Array]:
    """Return the knot above each depth, and the weights of that knot and the next."""
    upper = np.clip(np.searchsorted(knots_km, depth_km, "right") - 1, 0, knots_km.size - 2)
    width = knots_km[upper + 1] - knots_km[upper]
    share = np.divide(depth_km - knots_km[upper], width, out=np.zeros_like(width), where=width > 0)
    inside = (depth_km >= knots_km[0]) & (depth_km <= knots_km[-1])
    return upper, (1 - share) * inside, share * inside
