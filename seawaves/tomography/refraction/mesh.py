"""How the tracer divides a model: into strata, and into the coarse mesh on which its wavefronts are marched.

The wavefronts only choose the courses of the rays, so a smooth model needs few nodes however fine its own grid.
The numbers here are judgements between the right course and the time of a sweep. The tests hold them against exact
times and an eikonal solver, and each run checks them against a finer mesh (see forward_error.py).
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from seawaves.arrays import Array

_FEWEST_COLUMNS = 2000
_MOST_COLUMNS = 20_000
_FEWEST_NODES = 3  # along x or y, however narrow the survey
_MOST_NODES = 600  # so that a course has room in the tracer's paths
_FEWEST_CELLS_DEEP = 14
_MOST_CELLS_DEEP = 50  # for the roughness; steps and steep gradients add more

_BULGE = 0.004
"""The RMS second difference of the anomaly in ln Vp from node to node. A straight line misses an eighth of it."""

_SAMPLED_LINES = 12
"""The roughness along an axis is measured on so many lines each way across it."""

_LN_VP_PER_LEVEL = 0.08
"""The most by which the mean ln Vp should change from one level to the next."""

_THINNEST_LEVEL = 1 / 500  # as a share of the layer, which is what the levels have at a step
_LEVEL_GROWTH = 0.4  # of their spacing from one level to the next, so that differences of second order hold

_STEEP_OVER_DEPTH = 1 / 3
_STEEP_OVER_SPACING = 1 / 4
"""A ramp is steep if ln Vp would change by one within these shares of its depth, or of the horizontal spacing."""

_SMALL_RAMP = 0.002
"""A ramp that changes ln Vp by less than this refracts too little to need a stratum."""


class Mesh(NamedTuple):
    """The x and y of the columns, and each layer's levels as shares of its thickness."""

    axes: list[Array]
    levels: list[Array]


def find_strata(depth_km: Array, rock: Array, spacing_km: float) -> list[tuple[int, int]]:
    """Return the first and the last node of each stratum of a rock, from the top down.

    Strata end at steps, and at both faces of a thin, steep ramp, which a long segment of a ray would stride across.
    """
    thickness_km = np.diff(depth_km)
    is_step = thickness_km == 0
    is_step[is_step] = (rock[:-1][is_step] != rock[1:][is_step]).any(axis=(1, 2, 3))
    mean_ln_vp = np.log(rock[:, _some(rock.shape[1]), _some(rock.shape[2]), 0]).mean(axis=(1, 2))
    change = np.abs(np.diff(mean_ln_vp))
    steep_km = np.maximum(_STEEP_OVER_DEPTH * depth_km[:-1], _STEEP_OVER_SPACING * spacing_km)
    is_steep = (change * steep_km > thickness_km) & (thickness_km > 0)

    faces = set()
    for first, last in np.flatnonzero(np.diff(is_steep, prepend=False, append=False)).reshape(-1, 2):
        if change[first:last].sum() > _SMALL_RAMP:
            faces |= {int(first), int(last)}
    for above in np.flatnonzero(is_step):
        faces |= {int(above), int(above) + 1}
    strata = []
    for first, last in pairwise(sorted(faces | {0, depth_km.size - 1})):
        cells = first + np.flatnonzero(thickness_km[first:last])
        if cells.size:
            strata.append((int(cells[0]), int(cells[-1]) + 1))
    return strata


def design_mesh(
    axes: Sequence[Array],
    velocities: Sequence[Array],
    moho_km: float,
    extent: Sequence[Array],
    refinement: float,
) -> Mesh:
    """Return the mesh for the velocities of each layer, on the rock's axes of depth, x and y.

    `moho_km` is the mean depth at which the crust ends. The columns cover the axes x and y of `extent`.
    `refinement` is a factor on their number, and its square root on that of the levels.
    """
    depth_km, x_km, y_km = axes
    finer = np.sqrt(refinement)
    lateral_km = np.inf
    levels = []
    for vp_km_s, (top_km, bottom_km) in zip(
        velocities, [(0.0, moho_km), (moho_km, depth_km[-1])], strict=False
    ):
        along_x = np.log(vp_km_s[:, :, _some(y_km.size)])
        along_y = np.log(vp_km_s[:, _some(x_km.size), :])
        mean = along_x.mean(axis=(1, 2))
        for ln_vp, axis_km, number in ((along_x, x_km, 1), (along_y, y_km, 2)):
            lateral_km = min(lateral_km, _resolving_km(ln_vp, axis_km, number))
        _, distinct = np.unique(depth_km, return_index=True)
        anomaly = (along_x - mean[:, None, None])[distinct]
        vertical_km = _resolving_km(anomaly, depth_km[distinct], 0)
        levels.append(_levels(depth_km, mean, top_km, bottom_km, vertical_km, finer))
    return Mesh(_column_axes(extent, lateral_km, finer), levels)


def _some(count: int) -> slice:
    return slice(None, None, max(count // _SAMPLED_LINES, 1))


def _resolving_km(ln_vp: Array, axis_km: Array, axis: int) -> float:
    """Return the spacing h at which h² times the RMS of ∂² ln Vp is `_BULGE`, but no finer than the model's own."""
    if axis_km.size < 3:
        return np.inf
    steps_km = np.diff(axis_km)
    slope = np.diff(np.moveaxis(ln_vp, axis, -1)) / steps_km
    curvature = np.diff(slope) / ((steps_km[1:] + steps_km[:-1]) / 2)
    rms = np.sqrt(np.mean(curvature**2))
    return float(max(np.sqrt(_BULGE / rms), np.median(steps_km))) if rms > 0 else np.inf


def _column_axes(extent: Sequence[Array], resolving_km: float, finer: float) -> list[Array]:
    """Return x and y of the columns, which cover the extent with nearly square cells."""
    x_span_km, y_span_km = (np.ptp(axis) for axis in extent)
    area_km2 = x_span_km * y_span_km
    spacing_km = np.clip(resolving_km, np.sqrt(area_km2 / _MOST_COLUMNS), np.sqrt(area_km2 / _FEWEST_COLUMNS))
    spacing_km = max(spacing_km, max(x_span_km, y_span_km) / _MOST_NODES) / finer
    return [
        np.linspace(axis[0], axis[-1], max(round(np.ptp(axis) / spacing_km) + 1, _FEWEST_NODES))
        for axis in extent
    ]


def _levels(
    depth_km: Array, mean_ln_vp: Array, top_km: float, bottom_km: float, resolving_km: float, finer: float
) -> Array:
    """Return a layer's levels as shares of its thickness, crowded where its mean velocity changes fast."""
    thickness_km = bottom_km - top_km
    if thickness_km <= 0:
        return np.linspace(0, 1, _FEWEST_NODES)
    edges = np.arange(0, 1 + _THINNEST_LEVEL / 2, _THINNEST_LEVEL)
    change = np.abs(np.diff(np.interp(top_km + edges * thickness_km, depth_km, mean_ln_vp)))
    widest = np.clip(resolving_km / thickness_km, 1 / _MOST_CELLS_DEEP, 1 / _FEWEST_CELLS_DEEP)
    with np.errstate(divide="ignore"):
        wanted = np.clip(_THINNEST_LEVEL * _LN_VP_PER_LEVEL / change, _THINNEST_LEVEL, widest)
    apart = np.abs(edges[1:, None] - edges[1:])
    spacing = (wanted + _LEVEL_GROWTH * apart).min(axis=1) / finer
    levels_above = np.append(0, np.cumsum(_THINNEST_LEVEL / spacing))
    count = round(levels_above[-1]) + 1
    return np.interp(np.linspace(0, levels_above[-1], count), levels_above, edges)
