"""Refuse a model that is not physical, naming the knot and the cause."""

from __future__ import annotations

import numpy as np

from mineos_wrap.compiled.solver import first_fault
from mineos_wrap.errors import ModelError, UnphysicalModelError
from mineos_wrap.material import COLUMNS, Array, Material

#: A hundred times more than a detailed card has. It stops a mistyped count from using up the memory.
MOST_KNOTS = 100_000

_RADIUS = COLUMNS.index("radius_km")
_VSV = COLUMNS.index("vsv_km_s")


def checked_columns(knots: Material) -> Array:
    """Return a read-only copy of the columns, one to a row, if they describe a whole and stable planet.

    The rules are in compiled/knots.pxi, since an inversion makes a new model at every step.
    """
    columns = _stacked([np.asarray(getattr(knots, name), dtype=float) for name in COLUMNS])
    fault = first_fault(columns)
    if fault is not None:
        column, knot, rule = fault
        where = "" if column == _RADIUS else f" at radius {columns[_RADIUS, knot]:.10g} km"
        raise UnphysicalModelError(
            f"{COLUMNS[column]} is {columns[column, knot]:.10g}{where}, but {rule}.", knot
        )
    if not np.count_nonzero(columns[_VSV]):
        raise UnphysicalModelError("vsv_km_s is 0 at every knot, but a model needs a solid part.")
    columns.flags.writeable = False
    return columns


def _stacked(columns: list[Array]) -> Array:
    """Return the columns as one table, if each has a value for every radius."""
    radius = columns[_RADIUS]
    if radius.ndim != 1 or radius.size < 2:
        raise ModelError("A model needs a list of two or more radii, from the centre outward.")
    if radius.size > MOST_KNOTS:
        raise ModelError(f"There are {radius.size:,} knots, over the limit of {MOST_KNOTS:,}. Thin them.")
    for name, values in zip(COLUMNS, columns, strict=True):
        if values.shape != radius.shape:
            raise ModelError(
                f"{name} has shape {values.shape}, but there are {radius.size} radii. "
                "Give one value for each knot."
            )
    return np.array(columns)
