"""The last few hundred kilometres of teleseismic rays, in a spherical 1-D Earth."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from seawaves.arrays import Array, Matrix
from seawaves.elastic import Tensor, christoffel
from seawaves.geodesy import RADIUS_KM, destination, geodesic
from seawaves.grids import Grid
from seawaves.tomography.teleseismic.phases import (
    Reference,
    arc_radians,
    first_arrivals,
    reference_velocity_km_s,
    wave_type,
)

_SOURCE_STEP_KM = 20.0  # TauP takes 20 ms for each new source depth, and 10 km turns a ray by 0.05°
_RAYS_PER_BLOCK = 4000


@dataclass(frozen=True)
class Legs:
    """Some rays in each thin layer, shaped (ray, layer). The time is zero below a turning point."""

    rays: slice
    points: tuple[Array, Array, Array]
    time_s: Array
    sine: Array
    """Of the angle from the vertical."""


@dataclass(frozen=True, eq=False)
class Rays:
    """Rays by their station's place in a grid, the direction in it toward their event, and their ray parameter."""

    x_km: Array
    y_km: Array
    toward: Array
    """In radians from x."""
    parameter: Array
    """In s/rad; NaN where there is no ray."""
    shear: NDArray[np.bool_]
    edges_km: Array
    velocity_km_s: Array
    """Vp and Vs in each layer, shaped (2, layer)."""

    @property
    def depth_km(self) -> Array:
        return (self.edges_km[1:] + self.edges_km[:-1]) / 2

    def select(self, rows: NDArray[np.generic]) -> "Rays":
        """Return some of the rays."""
        return replace(
            self,
            **{name: getattr(self, name)[rows] for name in ("x_km", "y_km", "toward", "parameter", "shear")},
        )

    def legs(self) -> Iterator[Legs]:
        """Yield the rays a block at a time, so that memory does not grow with their number."""
        radius, thickness = RADIUS_KM - self.depth_km, np.diff(self.edges_km)
        for start in range(0, self.x_km.size, _RAYS_PER_BLOCK):
            rays = slice(start, start + _RAYS_PER_BLOCK)
            velocity = self.velocity_km_s[self.shear[rays].astype(int)]
            sine = self.parameter[rays, None] * velocity / radius
            rising = np.logical_and.accumulate(sine < 0.995, axis=1)
            sine = np.where(rising, sine, 0)
            length = rising * thickness / np.sqrt(1 - sine**2)
            across = length * sine * RADIUS_KM / radius
            offset = np.cumsum(across, axis=1) - across / 2
            x, y = (
                origin[rays, None] + offset * turn(self.toward[rays, None])
                for origin, turn in ((self.x_km, np.cos), (self.y_km, np.sin))
            )
            yield Legs(rays, (self.depth_km, x, y), length / velocity, sine)

    def matrix(self, grid: Grid) -> Matrix:
        """Return the delay of each ray by dln V at each node."""
        return sparse.vstack(
            [grid.integrals(legs.points, -legs.time_s) for legs in self.legs()], format="csr"
        )


def upgoing_rays(delays: pd.DataFrame, grid: Grid, reference: Reference = "ak135") -> Rays:
    """Return the rays of a table like delays.csv, down to the bottom of a grid."""
    source, station = (
        [delays[f"{end}{name}"].to_numpy(float) for name in ("latitude", "longitude")]
        for end in ("event_", "")
    )
    arc, parameter = arc_radians(source[0], source[1], *station), np.full(len(delays), np.nan)
    depth_km = (delays["event_depth_km"] / _SOURCE_STEP_KM).round() * _SOURCE_STEP_KM
    for (phase, depth), rows in delays.groupby(["phase", depth_km.clip(lower=10)]).indices.items():
        parameter[rows] = first_arrivals(phase, depth, arc[rows], reference)[1]
    shear = (
        delays["phase"]
        .map({phase: wave_type(phase) == "S" for phase in delays["phase"].unique()})
        .to_numpy(bool)
    )
    x, y = grid.x_y(*station)
    ahead = grid.x_y(
        *destination(station[0], station[1], geodesic(station[0], station[1], *source).azimuth_deg, 1.0)
    )
    bottom_km = grid.depth_km[-1]
    edges = np.linspace(0, bottom_km, max(2 * grid.depth_km.size, int(bottom_km / 5)) + 1)
    velocity = np.array(
        [reference_velocity_km_s(reference, wave, (edges[1:] + edges[:-1]) / 2) for wave in "PS"]
    )
    return Rays(x, y, np.arctan2(ahead[1] - y, ahead[0] - x), parameter, shear, edges, velocity)


def in_background(rays: Rays, grid: Grid, depth_km: Array, tensor: Tensor) -> tuple[Rays, Array]:
    """Return the rays in a profile of tensors, where it reaches, and the delays that its anisotropy gives them.

    An S wave is taken to be the slow one.
    """
    inside = rays.depth_km <= depth_km[-1]
    layers = tensor[np.abs(rays.depth_km[inside, None] - depth_km).argmin(axis=1)]
    velocity = rays.velocity_km_s.copy()
    velocity[:, inside] = layers.voigt_velocities_km_s()
    rays, delay_s = replace(rays, velocity_km_s=velocity), np.zeros(rays.x_km.size)
    for legs in rays.legs():
        shear = rays.shear[legs.rays].astype(int)
        azimuth_deg = np.degrees(rays.toward[legs.rays, None]) + grid.azimuth_deg
        waves = christoffel(layers, azimuth_deg, np.degrees(np.arccos(legs.sine[:, inside])))
        speed = waves.phase_velocity_km_s[np.arange(shear.size), :, 2 * shear]
        delay_s[legs.rays] = np.sum(legs.time_s[:, inside] * (velocity[shear][:, inside] / speed - 1), axis=1)
    return rays, delay_s
