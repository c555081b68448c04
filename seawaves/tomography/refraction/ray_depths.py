"""The depths at which the tracer is given the rock. They follow the start, however coarse the inversion's grid is."""

import numpy as np
import pandas as pd

from seawaves.arrays import Array, Mask
from seawaves.geodesy import RADIUS_KM

_LEVELS_PER_CELL = 3
"""The tracer is linear in Vp between its depths, and the inversion in ln Vp. With this many the two agree."""

_NEGLIGIBLE_BEND = 1e-4
"""A row of the start is left out if the line between its neighbours misses its velocity by less than this share."""

_SAME_DEPTH_KM = 1e-4
"""Depths that are closer than this are one."""


def ray_depths(
    start: pd.DataFrame, node_depths_km: Array, other_km: Array, refinement: float = 1.0
) -> tuple[Array, Array]:
    """Return the tracer's depths, in which a step of the start stands twice, and those at which to read the start.

    The depths hold the bends and the steps of the start, some between each two nodes of the inversion, and
    `other_km`. The two readings of a step are a hair above it and a hair below.
    """
    bottom_km = node_depths_km[-1]
    start_km = start["depth_km"].to_numpy()
    # The fabric is a fraction of Vp², so it is weighed beside ln Vp.
    fabric = start.filter(["bc", "bs", "ec", "es"]).to_numpy()
    bends_km = start_km[
        _bends(start_km, start["vp_km_s"].to_numpy(), fabric, _NEGLIGIBLE_BEND / refinement**2)
    ]
    steps_km = np.unique(start_km[1:][np.diff(start_km) == 0])
    steps_km = steps_km[(steps_km > _SAME_DEPTH_KM) & (steps_km < bottom_km - _SAME_DEPTH_KM)]

    cells = round(_LEVELS_PER_CELL * refinement) * (node_depths_km.size - 1)
    plain_km = np.unique(np.concatenate([np.linspace(0, bottom_km, cells + 1), bends_km, other_km]))
    plain_km = plain_km[(plain_km >= 0) & (plain_km <= bottom_km)]
    plain_km = plain_km[np.diff(plain_km, prepend=-np.inf) > _SAME_DEPTH_KM]
    plain_km = plain_km[(np.abs(plain_km[:, None] - steps_km) > _SAME_DEPTH_KM / 2).all(axis=1)]

    hair_km = _SAME_DEPTH_KM / 100
    depth_km = np.concatenate([plain_km, steps_km, steps_km])
    # The top is read from beneath and the bottom from above, in case the start has a step at either.
    read_km = np.concatenate(
        [plain_km.clip(hair_km, bottom_km - hair_km), steps_km - hair_km, steps_km + hair_km]
    )
    order = np.argsort(read_km)
    return depth_km[order], read_km[order]


def _bends(depth_km: Array, vp_km_s: Array, fabric: Array, tolerance: float) -> Mask:
    """Mark the rows that are needed to draw a profile within a tolerance (Douglas and Peucker 1973)."""
    values = np.column_stack([vp_km_s, fabric])
    scale = np.column_stack([vp_km_s, np.ones_like(fabric)])
    is_kept = np.zeros(depth_km.size, bool)
    is_kept[[0, -1]] = True
    spans = [(0, depth_km.size - 1)]
    while spans:
        first, last = spans.pop()
        thickness_km = depth_km[last] - depth_km[first]
        if last - first < 2 or thickness_km == 0:
            continue
        inner = slice(first + 1, last)
        share = (depth_km[inner, None] - depth_km[first]) / thickness_km
        line = values[first] + share * (values[last] - values[first])
        miss = (np.abs(values[inner] - line) / scale[inner]).max(axis=1)
        if miss.max() > tolerance:
            worst = first + 1 + int(miss.argmax())
            is_kept[worst] = True
            spans += [(first, worst), (worst, last)]
    return is_kept


def flattened_km(depth_km: Array, seafloor_km: float) -> Array:
    """Return depths below a seafloor as the Earth-flattening transformation stretches them (Müller 1971).

    With R the radius of the Earth and r that of the seafloor, a depth d becomes R ln(r / (r − d)).
    """
    return -RADIUS_KM * np.log1p(-depth_km / (RADIUS_KM - seafloor_km))


def unflattened_km(depth_km: Array, seafloor_km: float) -> Array:
    """Undo `flattened_km`."""
    return -(RADIUS_KM - seafloor_km) * np.expm1(-depth_km / RADIUS_KM)
