"""The geometry of an active-source experiment: its shots and instruments in a grid, and the seafloor."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import ndimage
from scipy.interpolate import RBFInterpolator
from scipy.spatial import KDTree

from seawaves.arrays import Array
from seawaves.errors import InputError, warn
from seawaves.grids import Grid, axis_over
from seawaves.tomography.refraction.rays import Surface

_FINEST_KM, _MOST_CELLS = 0.05, 1_000_000
_ADRIFT_KM = 0.15


@dataclass(frozen=True, eq=False)
class Survey:
    """x, y and depth below sea level of each pick's shot and instrument."""

    shots: Array
    instruments: Array

    @classmethod
    def of(cls, picks: pd.DataFrame, grid: Grid) -> "Survey":
        """Place the rows of a table like picks.csv in a grid's frame."""
        ends = (
            np.column_stack(
                [*grid.x_y(picks[f"{end}latitude"], picks[f"{end}longitude"]), picks[f"{end}depth_km"]]
            )
            for end in ("shot_", "")
        )
        return cls(*ends)

    @property
    def range_km(self) -> Array:
        return np.hypot(*(self.shots - self.instruments)[:, :2].T)

    @property
    def azimuth_deg(self) -> Array:
        """From the instrument to the shot, clockwise from x."""
        x, y, _ = (self.shots - self.instruments).T
        return np.degrees(np.arctan2(y, x)) % 360

    def axes(self, spacing_km: float, margin_km: float) -> list[Array]:
        """Return x and y axes that hold everything."""
        points = np.vstack([self.shots, self.instruments])
        return [
            axis_over(values.min() - margin_km, values.max() + margin_km, spacing_km)
            for values in points.T[:2]
        ]


def seafloor_of(
    survey: Survey, grid: Grid, soundings: pd.DataFrame | None, water: bool, margin_km: float
) -> Surface:
    """Return the top of the rock: from `read_bathymetry`, or else through the instruments (and on land the shots)."""
    instruments = np.unique(survey.instruments, axis=0)
    area_km2 = float(np.prod([np.ptp(axis) for axis in survey.axes(margin_km, margin_km)]))
    if soundings is None:
        known = instruments if water else np.unique(np.vstack([instruments, survey.shots]), axis=0)
        if water:
            warn(
                "There is no bathymetry, so the seafloor is drawn through the instruments. Relief "
                "that it misses goes into the velocities."
            )
        x, y = survey.axes(np.sqrt(area_km2) / 150, margin_km)
        distance, nearest = KDTree(known[:, :2]).query(
            np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1), [*range(1, min(len(known), 8) + 1)]
        )
        weight = 1 / (distance**2 + 0.1 * (x[1] - x[0]) ** 2)
        return Surface(x, y, np.sum(weight * known[nearest, 2], axis=-1) / weight.sum(axis=-1))
    points = np.column_stack(grid.x_y(soundings["latitude"], soundings["longitude"]))
    some = points[:: 1 + len(points) // 2000]
    apart_km = np.median(KDTree(points).query(some, 4)[0][:, -1])
    x, y = survey.axes(max(apart_km / 2, _FINEST_KM, np.sqrt(area_km2 / _MOST_CELLS)), margin_km)
    raw = _gridded(points, soundings["z"].to_numpy(), x, y, apart_km)
    under = Surface(x, y, raw)(*instruments.T[:2])
    # The file may hold heights or depths, in metres or kilometres. The instruments tell which.
    scale = min((1, -1, 1e-3, -1e-3), key=lambda scale: np.median(np.abs(scale * under - instruments[:, 2])))
    above_km = scale * under - instruments[:, 2]
    if np.median(np.abs(above_km)) > 2 * _ADRIFT_KM and np.median(above_km) > 0:
        raise InputError(
            f"The bathymetry is a median of {np.median(above_km):.2f} km deeper than the instruments. "
            "Check depth_km, and the bathymetry's place."
        )
    if (above_km > _ADRIFT_KM).any():
        warn(
            f"{np.sum(above_km > _ADRIFT_KM)} instruments are up to {above_km.max():.2f} km above the "
            "bathymetry, and are lowered onto it."
        )
    return Surface(x, y, scale * raw)


def _gridded(points: Array, values: Array, x: Array, y: Array, apart_km: float) -> Array:
    """Fit a plane to the soundings nearest to each node, and fill the holes smoothly from their rims."""
    nodes = np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1).reshape(-1, 2)
    distance, nearest = KDTree(points).query(nodes, min(6, len(points)))
    covered = distance[:, 0] < 2 * max(apart_km, x[1] - x[0])
    if not covered.any():
        raise InputError("The bathymetry does not cover the survey. Are its longitude and latitude swapped?")
    basis = np.insert((points[nearest] - nodes[:, None]) / apart_km, 0, 1, axis=-1)
    weighted = basis.swapaxes(1, 2) / ((distance / apart_km) ** 2 + 0.05)[:, None] ** 2
    depth = np.linalg.solve(
        weighted @ basis + np.diag([0, 1e-4, 1e-4]), weighted @ values[nearest][..., None]
    )[:, 0, 0]
    low, high = values[nearest].min(axis=1), values[nearest].max(axis=1)
    depth = np.clip(depth, 2 * low - high, 2 * high - low)  # soundings along one track fix no plane
    rim = np.flatnonzero(covered & ndimage.binary_dilation(~covered.reshape(x.size, y.size)).ravel())
    if rim.size:
        rim = rim[:: 1 + rim.size // 600]
        level = np.insert((nodes - nodes[rim].mean(axis=0)) / nodes[rim].std(axis=0).max(), 0, 1, axis=1)
        plane = level @ np.linalg.lstsq(level[rim], depth[rim], rcond=0.02)[0]
        rest = RBFInterpolator(nodes[rim], (depth - plane)[rim], kernel="linear")(nodes[~covered])
        depth[~covered] = np.clip(plane[~covered] + rest, depth[rim].min(), depth[rim].max())
    return depth.reshape(x.size, y.size)


def settled(survey: Survey, seafloor: Surface) -> Survey:
    """Return the survey with any instrument that floats well above the seafloor lowered onto it."""
    x, y, depth = survey.instruments.T
    floor = seafloor(x, y)
    return Survey(survey.shots, np.column_stack([x, y, np.where(floor - depth > _ADRIFT_KM, floor, depth)]))
