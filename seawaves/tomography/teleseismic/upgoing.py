"""The last few hundred kilometres of teleseismic rays, in a spherical 1-D Earth.

The rays are followed down from each station, toward the event, through thin layers. They are not bent by
the anomalies: by Fermat's principle, that would change their times only in the second order.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from seawaves.arrays import Array, Mask, Matrix
from seawaves.geodesy import RADIUS_KM, destination, geodesic
from seawaves.grids import Grid
from seawaves.tomography.teleseismic.phases import (
    Reference,
    arc_radians,
    first_arrivals,
    reference_velocity_km_s,
    wave_type,
)
from seawaves.tomography.teleseismic.polarisation import shear_motions

_SOURCE_STEP_KM = 20.0
"""Source depths are rounded to this. TauP takes 20 ms for each new one, and 10 km turns a ray by 0.05°."""
_SHALLOWEST_SOURCE_KM = 10.0
"""A depth that rounds to zero is put here, since a source at the surface has no pP or sS."""
_LAYER_KM = 5
"""About the greatest thickness of a layer. A judgement: thin beside a cell of the grid, or a domain."""
_LAYERS_PER_NODE = 2
"""The layers are thinner still under a fine grid, so that each cell holds two points of a ray."""
_TURNING_SINE = 0.995
"""A ray ends within 6° of the horizontal, for there its length in a layer, h / cos i, grows without limit."""
_RAYS_PER_BLOCK = 4000
"""So many rays in a hundred layers make arrays of a few megabytes."""
_STEP_AHEAD_KM = 1.0
"""A step along the back azimuth, short enough to be straight on the map."""


@dataclass(frozen=True)
class Legs:
    """The pieces of some rays, one in each thin layer, from the station down.

    Attributes
    ----------
    rays : slice
        Which of the `Rays` these are.
    points : tuple of ndarray
        The depth, x and y of the middle of each piece, in km. Depth is shaped (layer,), and x and y
        (ray, layer).
    time_s : ndarray, shape (ray, layer)
        The time spent in each layer. It is zero below a turning point.
    sine : ndarray, shape (ray, layer)
        Of the angle from the vertical.
    """

    rays: slice
    points: tuple[Array, Array, Array]
    time_s: Array
    sine: Array

    def __repr__(self) -> str:
        ray_count, layer_count = self.time_s.shape
        return f"<Legs of {ray_count:,} rays in {layer_count} layers>"


@dataclass(frozen=True, eq=False)
class Rays:
    """The rays of a `TeleseismicProblem`, one for each delay, and the layers that they rise through.

    Attributes
    ----------
    x_km, y_km : ndarray, shape (ray,)
        Where the station lies in the grid.
    toward : ndarray, shape (ray,)
        The direction from which the ray comes, in radians clockwise from the grid's x.
    parameter : ndarray, shape (ray,)
        The ray parameter in s/rad; NaN where there is no ray.
    shear : ndarray of bool, shape (ray,)
        Whether the phase arrives as S.
    edges_km : ndarray, shape (layer + 1,)
        The depths that bound the layers, from sea level to the bottom of the grid.
    velocity_km_s : ndarray, shape (2, layer)
        Vp and Vs in each layer.
    shear_motions : ndarray, shape (ray, 2, 2)
        For S, the direction in which the delay was measured, and then the wave's own polarisation, scaled so
        that their product is one. Each has an SV and an SH part. For P they are zero.
    """

    x_km: Array
    y_km: Array
    toward: Array
    parameter: Array
    shear: NDArray[np.bool_]
    edges_km: Array
    velocity_km_s: Array
    shear_motions: Array

    def __repr__(self) -> str:
        return (
            f"<Rays: {(~self.shear).sum():,} P and {self.shear.sum():,} S, down to {self.edges_km[-1]:g} km>"
        )

    @property
    def depth_km(self) -> Array:
        """The middle of each layer."""
        return _middles(self.edges_km)

    def legs(self) -> Iterator[Legs]:
        """Follow the rays down through the layers.

        By Snell's law in a sphere, a ray with parameter p makes an angle i with the vertical at a radius r,
        where the velocity is V. In a layer of thickness h it has a length l, and its place on the map, at
        the Earth's radius R, moves toward the event by d::

            sin i = p V / r,    l = h / cos i,    d = l sin i R / r

        Yields
        ------
        Legs
            A block of rays at a time, so that memory does not grow with their number.
        """
        radius_km = RADIUS_KM - self.depth_km
        thickness_km = np.diff(self.edges_km)
        for start in range(0, self.x_km.size, _RAYS_PER_BLOCK):
            block = slice(start, start + _RAYS_PER_BLOCK)
            velocity_km_s = _own_velocity_km_s(self, block)
            sine = self.parameter[block, None] * velocity_km_s / radius_km
            # Once a ray has turned it goes no deeper, even if a slower layer lies below.
            is_reached = np.logical_and.accumulate(sine < _TURNING_SINE, axis=1)
            sine = np.where(is_reached, sine, 0)
            length_km = np.where(is_reached, thickness_km, 0) / np.sqrt(1 - sine**2)

            step_km = length_km * sine * RADIUS_KM / radius_km
            offset_km = np.cumsum(step_km, axis=1) - step_km / 2  # to the middle of each piece
            x_km = self.x_km[block, None] + offset_km * np.cos(self.toward[block, None])
            y_km = self.y_km[block, None] + offset_km * np.sin(self.toward[block, None])
            yield Legs(block, (self.depth_km, x_km, y_km), length_km / velocity_km_s, sine)


def _middles(edges_km: Array) -> Array:
    return (edges_km[1:] + edges_km[:-1]) / 2


def _own_velocity_km_s(rays: Rays, block: slice) -> Array:
    """Return Vp for each P ray and Vs for each S ray of a block, shaped (ray, layer)."""
    vp_km_s, vs_km_s = rays.velocity_km_s
    return np.where(rays.shear[block, None], vs_km_s, vp_km_s)


def select_rays(rays: Rays, kept: Mask) -> Rays:
    """Return some of the rays, in the same layers."""
    return replace(
        rays,
        x_km=rays.x_km[kept],
        y_km=rays.y_km[kept],
        toward=rays.toward[kept],
        parameter=rays.parameter[kept],
        shear=rays.shear[kept],
        shear_motions=rays.shear_motions[kept],
    )


def leg_angles_deg(rays: Rays, legs: Legs, grid: Grid) -> tuple[Array, Array]:
    """Return the azimuth, shaped (ray, 1), and the dip, shaped (ray, layer), of each piece of some rays.

    They point down and toward the event, against the wave's travel. A velocity is the same both ways.
    """
    azimuth_deg = np.degrees(rays.toward[legs.rays, None]) + grid.azimuth_deg
    # The cosine of the dip is the sine of the angle from the vertical.
    dip_deg = np.degrees(np.arccos(legs.sine))
    return azimuth_deg, dip_deg


def path_matrix(rays: Rays, grid: Grid) -> Matrix:
    """Return the delay of each ray, in s, by the dln V of its own wave at each node.

    A small change of slowness is δu = −u dln V, so Hammond and Toomey's (2003) equation 1 becomes::

        δt = ∫ δu ds = −∫ dln V dt
    """
    blocks = [grid.integrals(legs.points, -legs.time_s) for legs in rays.legs()]
    return sparse.vstack(blocks, format="csr")


def upgoing_rays(delays: pd.DataFrame, grid: Grid, reference: Reference = "ak135") -> Rays:
    """Return the rays of a table from `read_delays`, down to the bottom of a grid."""
    event_latitude = delays["event_latitude"].to_numpy(float)
    event_longitude = delays["event_longitude"].to_numpy(float)
    latitude = delays["latitude"].to_numpy(float)
    longitude = delays["longitude"].to_numpy(float)

    arc = arc_radians(event_latitude, event_longitude, latitude, longitude)
    slope = _ray_parameters(delays, arc, reference)
    arrives_as_s = {phase: wave_type(phase) == "S" for phase in delays["phase"].unique()}
    shear = delays["phase"].map(arrives_as_s).to_numpy(bool)

    # Away from its origin the map's north is not true north, so the direction is found by taking a step.
    x_km, y_km = grid.x_y(latitude, longitude)
    back_azimuth_deg = geodesic(latitude, longitude, event_latitude, event_longitude).azimuth_deg
    ahead_x_km, ahead_y_km = grid.x_y(*destination(latitude, longitude, back_azimuth_deg, _STEP_AHEAD_KM))
    toward = np.arctan2(ahead_y_km - y_km, ahead_x_km - x_km)
    toward = np.where(slope < 0, toward + np.pi, toward)  # a ray that came the long way round

    bottom_km = grid.depth_km[-1]
    layer_count = max(_LAYERS_PER_NODE * grid.depth_km.size, int(bottom_km / _LAYER_KM))
    edges_km = np.linspace(0, bottom_km, layer_count + 1)
    vp_km_s = reference_velocity_km_s(reference, "P", _middles(edges_km))
    vs_km_s = reference_velocity_km_s(reference, "S", _middles(edges_km))
    velocity_km_s = np.array([vp_km_s, vs_km_s])
    motions = np.zeros((len(delays), 2, 2))
    if shear.any():
        motions[shear] = shear_motions(delays[shear])
    return Rays(x_km, y_km, toward, np.abs(slope), shear, edges_km, velocity_km_s, motions)


def _ray_parameters(delays: pd.DataFrame, arc: Array, reference: Reference) -> Array:
    """Return dT/dΔ of each row in s/rad, with one travel-time curve for each phase and depth."""
    rounded_km = (delays["event_depth_km"] / _SOURCE_STEP_KM).round() * _SOURCE_STEP_KM
    source_depth_km = rounded_km.clip(lower=_SHALLOWEST_SOURCE_KM)
    parameter = np.full(len(delays), np.nan)
    for (phase, depth_km), rows in delays.groupby(["phase", source_depth_km]).indices.items():
        _, parameter[rows] = first_arrivals(phase, depth_km, arc[rows], reference)
    return parameter
