"""Refuse a model that is not physical, naming the knot and the cause."""

from __future__ import annotations

import numpy as np

from mineos_wrap.compiled.solver import first_fault
from mineos_wrap.errors import ModelError, UnphysicalModelError
from mineos_wrap.material import COLUMNS, Array, Material

MOST_KNOTS = 100_000


def checked_columns(knots: Material) -> Array:
    """Return a read-only copy of the columns, one to a row, if they describe a whole and stable planet."""
    columns = _stacked([np.asarray(getattr(knots, name), dtype=float) for name in COLUMNS])
    if fault := first_fault(columns):
        column, knot, rule = fault
        where = f" at radius {columns[0, knot]:.10g} km" if column else ""
        raise UnphysicalModelError(
            f"{COLUMNS[column]} is {columns[column, knot]:.10g}{where}, but {rule}.", knot
        )
    if not np.count_nonzero(columns[COLUMNS.index("vsv_km_s")]):
        raise UnphysicalModelError("vsv_km_s is 0 at every knot, but a model needs a solid part.")
    columns.flags.writeable = False
    return columns


def _stacked(columns: list[Array]) -> Array:
    radius = columns[0]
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
