"""Domains of uniform hexagonal anisotropy (Hammond and Toomey 2003).

P, and the slow S, travel at V (1 + a/2 cos 2α) at an angle α from the axis. Since cos 2α = 2 (n·s)² − 1, a
ray's delay for any axis s follows from one matrix: the integral of n nᵀ over its time in the domain.
"""

from collections.abc import Sequence
from typing import Self

import numpy as np
import pandas as pd
from matplotlib.path import Path
from numpy.typing import NDArray
from pydantic import Field, model_validator

from seawaves.arrays import Array
from seawaves.elastic import Tensor, christoffel, direction
from seawaves.elastic.samples import IVREA, p_anisotropy, s_anisotropy
from seawaves.grids import Grid
from seawaves.inverse import to_polar
from seawaves.settings import Settings
from seawaves.tomography.teleseismic.upgoing import Rays

_UPPER = np.triu_indices(3)
P_OVER_S = p_anisotropy(IVREA) / s_anisotropy(IVREA)


class Domain(Settings):
    """A volume with one fabric. Where domains overlap, the first listed holds."""

    name: str
    """What the report calls it."""
    polygon: tuple[tuple[float, float], ...] = ()
    """Its corners on the map, as latitude and longitude."""
    section: tuple[tuple[float, float], ...] = ()
    """Its corners in a vertical section, as km along x and depth. With neither, it is a layer."""
    depth_km: tuple[float, float] = (0.0, 6371.0)
    """Its top and bottom."""
    azimuth_deg: float
    """Where the fast axis points."""
    dip_deg: float = Field(0.0, ge=-90, le=90)
    """How far the axis dips, toward that azimuth."""
    strength: float | None = Field(None, ge=0, le=0.2)
    """The peak-to-peak P anisotropy, as a fraction. If not given, it is solved for and kept positive."""

    @model_validator(mode="after")
    def _encloses_something(self) -> Self:
        if (
            any(0 < len(corners) < 3 for corners in (self.polygon, self.section))
            or self.depth_km[0] >= self.depth_km[1]
        ):
            raise ValueError("a polygon needs three corners, and depth_km its top first.")
        return self

    def tensor(self, strength: float) -> Tensor:
        """Return the domain's tensor at some strength: Ivrea peridotite with its anisotropy scaled."""
        return IVREA.with_anisotropy_scaled(strength / p_anisotropy(IVREA)).rotated(
            self.azimuth_deg, self.dip_deg
        )


def owners(domains: Sequence[Domain], grid: Grid, points: tuple[Array, Array, Array]) -> NDArray[np.intp]:
    """Return the number of the domain that holds each point, or −1."""
    depth, x, y = (values.ravel() for values in np.broadcast_arrays(*points))
    owner = np.full(depth.size, -1)
    for number, domain in reversed(list(enumerate(domains))):
        inside = (depth >= domain.depth_km[0]) & (depth <= domain.depth_km[1])
        if domain.polygon:
            inside &= Path(np.transpose(grid.x_y(*np.transpose(domain.polygon)))).contains_points(
                np.column_stack([x, y])
            )
        if domain.section:
            inside &= Path(domain.section).contains_points(np.column_stack([x, depth]))
        owner[inside] = number
    return owner.reshape(np.broadcast_shapes(*map(np.shape, points)))


def ray_moments(domains: Sequence[Domain], grid: Grid, rays: Rays) -> Array:
    """Return, by ray and domain, the six numbers that `axis_weights` turn into a delay per unit strength."""
    moments = np.zeros((rays.x_km.size, len(domains), 6))
    for legs in rays.legs() if domains else ():
        normal = direction(
            np.degrees(rays.toward[legs.rays, None]) + grid.azimuth_deg, np.degrees(np.arccos(legs.sine))
        )
        products, owner = normal[..., _UPPER[0]] * normal[..., _UPPER[1]], owners(domains, grid, legs.points)
        for number in range(len(domains)):
            moments[legs.rays, number] = np.einsum("rl,rlk->rk", legs.time_s * (owner == number), products)
    return moments / np.where(rays.shear, P_OVER_S, 1)[:, None, None]


def axis_weights(azimuth_deg: float, dip_deg: float) -> Array:
    """Return the weights of `ray_moments` for an axis."""
    axis = direction(azimuth_deg, dip_deg)
    return np.asarray((np.eye(3) / 2 - np.outer(axis, axis) * (2 - np.eye(3)))[_UPPER])


def predict_splitting(
    domains: Sequence[Domain], strengths: Array, grid: Grid, rays: Rays, stations: pd.DataFrame
) -> pd.DataFrame:
    """Return split_time_s and fast_deg of a vertical S wave at each latitude and longitude of `stations`."""
    x, y = grid.x_y(stations["latitude"], stations["longitude"])
    owner, time_s = (
        owners(domains, grid, (rays.depth_km, x[:, None], y[:, None])),
        np.diff(rays.edges_km) / rays.velocity_km_s[1],
    )
    total = np.zeros(len(stations), complex)
    for number, (domain, strength) in enumerate(zip(domains, strengths, strict=True)):
        waves = christoffel(domain.tensor(strength), 0, 90)
        (_, fast, slow), (north, east, _) = waves.phase_velocity_km_s, waves.polarisation[1]
        total += (
            (owner == number)
            @ time_s
            * 2
            * (fast - slow)
            / (fast + slow)
            * np.exp(2j * np.arctan2(east, north))
        )
    return pd.DataFrame(
        dict(zip(("split_time_s", "fast_deg"), to_polar(total.real, total.imag, 2), strict=True)),
        stations.index,
    )
