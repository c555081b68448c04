"""The depths at which profiles are tabulated, and linear interpolation between knots."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from seawaves.arrays import Array

DEPTH_DECIMALS = 6
"""Depths in km are rounded to a millimetre, so that two that differ only by rounding error are equal."""


def table_depths_km(bottom_km: float, steps_km: ArrayLike = ()) -> Array:
    """Return the depths of a table of profiles, from the seafloor to `bottom_km`.

    They spread out downward, as resolution fades. `steps_km` are added: a caller gives a depth on each side
    of a discontinuity, so that the table can be interpolated across it.
    """
    crust = np.arange(0, 10, 1)
    lid = np.arange(10, 60, 2.5)
    below = np.arange(60, bottom_km, 5)
    depths = np.concatenate([crust, lid, below, [bottom_km], np.ravel(steps_km)])
    depths = np.unique(np.round(depths, DEPTH_DECIMALS))
    return depths[(depths >= 0) & (depths <= bottom_km)]


def interpolation_matrix(knots_km: Array, depth_km: Array) -> Array:
    """Return the matrix, depths × knots, that interpolates values at knots which run downward.

    It gives zero outside the knots, and the lower side's value at a discontinuity.
    """
    upper, upper_weight, lower_weight = neighbours(knots_km, depth_km)
    rows = np.arange(depth_km.size)
    matrix = np.zeros((depth_km.size, knots_km.size))
    matrix[rows, upper] = upper_weight
    matrix[rows, upper + 1] = lower_weight
    return matrix


def neighbours(knots_km: Array, depth_km: Array) -> tuple[NDArray[np.intp], Array, Array]:
    """Return the knot above each depth, and the weights of that knot and the next. Outside, both are zero."""
    last_above = np.searchsorted(knots_km, depth_km, "right") - 1
    upper = np.clip(last_above, 0, knots_km.size - 2)
    width = knots_km[upper + 1] - knots_km[upper]
    way_down = np.divide(depth_km - knots_km[upper], width, out=np.zeros_like(width), where=width > 0)
    inside = (depth_km >= knots_km[0]) & (depth_km <= knots_km[-1])
    return upper, np.where(inside, 1 - way_down, 0.0), np.where(inside, way_down, 0.0)
