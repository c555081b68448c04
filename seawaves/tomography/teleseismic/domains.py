"""Domains of uniform hexagonal anisotropy (Hammond and Toomey 2003), and the delays and splitting they cause.

A domain of strength a is Ivrea peridotite with its anisotropy scaled (their eq. 21), so its δC is a W, where W
depends on the axis alone. By the equation of `anisotropic_delays`, a ray is late by::

    δt = a Σ_IJ W_IJ M_IJ

    M_IJ = −(1 / 2ρV²) ∫ εₑ_I εₚ_J dt,    over the ray's time in the domain

The moments M belong to the ray, its polarisation and the domain's shape, and the weights W to the axis. So the rays
are followed once (`ray_moments`), and any axis then costs one small product (`axis_weights`). Both are 6 × 6
matrices in Voigt's notation, and are kept flat.
"""

from collections.abc import Sequence
from typing import Self

import numpy as np
import pandas as pd
from matplotlib.path import Path
from numpy.typing import ArrayLike, NDArray
from pydantic import Field, model_validator

from seawaves.arrays import Array
from seawaves.elastic import Tensor, christoffel
from seawaves.elastic.christoffel import FAST_S
from seawaves.elastic.samples import IVREA, p_anisotropy
from seawaves.grids import Grid
from seawaves.inverse import to_polar
from seawaves.io.columns import Column
from seawaves.io.tables import TableSource, read_table
from seawaves.settings import Settings
from seawaves.tomography.teleseismic.anisotropic_delays import anisotropic_part, slowing_per_gpa, wave_strains
from seawaves.tomography.teleseismic.upgoing import Rays

GREATEST_STRENGTH = 0.2
"""About the P anisotropy of pure olivine, with every a axis aligned."""

DIP_TERM_COUNT = 5
_MOMENT_COUNT = 36
_NO_DOMAIN = -1
_PLACE_COLUMNS = (Column("latitude", "latitude"), Column("longitude", "longitude"))


class Domain(Settings):
    """A volume with one fabric. Where domains overlap, the first listed holds.

    The fabric is hexagonal, with a fast axis: the peridotite of Hammond and Toomey's (2003) Table 2, scaled to
    a strength a. At an angle α from the axis, P travels very nearly at (their eq. 2)::

        V = V₀ (1 + (a/2) cos 2α)

    The slow S does the same, with a strength that is 1.5 times smaller (their eq. 9). Delays are predicted from
    the tensor itself, for the polarisation that was measured. The velocities of the image are the Voigt
    averages, over all directions.

    Examples
    --------
    A lid whose P anisotropy is 6 % gives surface waves a G/L of 4 %.

    >>> import seawaves
    >>> lid = seawaves.tomography.Domain(name="lid", depth_km=(10, 100), azimuth_deg=103)
    >>> terms = lid.tensor(0.06).terms()
    >>> print(f"{terms.g:.0%} toward {terms.psi_g_deg:.0f}°")
    4% toward 103°
    """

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
    strength: float | None = Field(None, ge=0, le=GREATEST_STRENGTH)
    """The peak-to-peak P anisotropy, as a fraction. If not given, it is solved for and kept positive."""

    @model_validator(mode="after")
    def _encloses_something(self) -> Self:
        lacks_corners = any(0 < len(corners) < 3 for corners in (self.polygon, self.section))
        top_km, bottom_km = self.depth_km
        if lacks_corners or top_km >= bottom_km:
            raise ValueError("a polygon needs three corners, and depth_km its top first.")
        return self

    def tensor(self, strength: float) -> Tensor:
        """Return the domain's tensor: Ivrea peridotite, with its anisotropy scaled and its axis turned.

        Parameters
        ----------
        strength
            The peak-to-peak P anisotropy, as a fraction.

        Returns
        -------
        Tensor
            In the axes north, east and down. Its mean velocities are the sample's, not the reference model's.
        """
        scaled = IVREA.with_anisotropy_scaled(strength / p_anisotropy(IVREA))
        return scaled.rotated(self.azimuth_deg, self.dip_deg)


def owners(domains: Sequence[Domain], grid: Grid, points: tuple[Array, Array, Array]) -> NDArray[np.intp]:
    """Return the number of the domain that holds each point, or −1. The points' depth, x and y broadcast."""
    depth_km, x_km, y_km = np.broadcast_arrays(*points)
    on_map = np.column_stack([x_km.ravel(), y_km.ravel()])
    in_section = np.column_stack([x_km.ravel(), depth_km.ravel()])
    owner = np.full(depth_km.shape, _NO_DOMAIN)
    for number, domain in enumerate(domains):
        top_km, bottom_km = domain.depth_km
        inside = (depth_km >= top_km) & (depth_km <= bottom_km)
        if domain.polygon:
            latitude, longitude = np.transpose(domain.polygon)
            corners_km = np.transpose(grid.x_y(latitude, longitude))
            inside &= Path(corners_km).contains_points(on_map).reshape(owner.shape)
        if domain.section:
            inside &= Path(domain.section).contains_points(in_section).reshape(owner.shape)
        # Where domains overlap, the first listed holds.
        owner[inside & (owner == _NO_DOMAIN)] = number
    return owner


def ray_moments(domains: Sequence[Domain], grid: Grid, rays: Rays) -> Array:
    """Return the moments M in s/GPa, shaped (ray, domain, 36)."""
    moments = np.zeros((rays.x_km.size, len(domains), _MOMENT_COUNT))
    if not domains:
        return moments
    for legs in rays.legs():
        measured, incoming = wave_strains(rays, legs, grid)
        owner = owners(domains, grid, legs.points)
        for number in range(len(domains)):
            time_inside_s = np.where(owner == number, legs.time_s, 0.0)
            # For each ray, (6, layer) times (layer, 6) sums over the layers.
            integrals_s = measured.swapaxes(1, 2) @ (time_inside_s[..., None] * incoming)
            moments[legs.rays, number] = integrals_s.reshape(-1, _MOMENT_COUNT)
    return moments * slowing_per_gpa(IVREA, rays.shear)[..., None]


def axis_weights(azimuth_deg: float, dip_deg: float) -> Array:
    """Return the W of an axis in GPa. Their product with `ray_moments` is the delay for a strength of one."""
    return anisotropic_part(IVREA.rotated(azimuth_deg, dip_deg)).ravel() / p_anisotropy(IVREA)


def unit_delays_s(moments: Array, weights: ArrayLike) -> Array:
    """Return the delays for a strength of one, shaped (ray, domain), given the weights of each domain's axis."""
    by_domain = np.reshape(weights, (-1, moments.shape[-1]))
    return np.einsum("rdk,dk->rd", moments, by_domain)


def dip_terms(dip_deg: ArrayLike) -> Array:
    """Return 1, cos 2δ, sin 2δ, cos 4δ and sin 4δ, shaped (..., 5).

    A tensor of the fourth rank that is tipped by δ is a sum of these, and so is the delay that it causes.
    """
    dip = np.radians(dip_deg)
    terms = [np.ones_like(dip), np.cos(2 * dip), np.sin(2 * dip), np.cos(4 * dip), np.sin(4 * dip)]
    return np.stack(terms, axis=-1)


def weights_by_dip_term(azimuth_deg: float) -> Array:
    """Return the W that go with each of `dip_terms`, shaped (36, 5). Five dips fix them exactly."""
    dips_deg = np.linspace(0, 180, DIP_TERM_COUNT, endpoint=False)
    weights = [axis_weights(azimuth_deg, dip_deg) for dip_deg in dips_deg]
    return np.asarray(np.linalg.solve(dip_terms(dips_deg), weights).T, float)


def predict_splitting(
    domains: Sequence[Domain], strengths: Array, grid: Grid, rays: Rays, stations: TableSource
) -> pd.DataFrame:
    """Return the splitting of a vertical S wave, such as SKS, that some domains predict.

    A domain in which the wave spends a time t splits it by (Hammond and Toomey 2003, section 5.3)::

        δt = t × 2 (V_fast − V_slow) / (V_fast + V_slow)

    with the velocities and the fast polarisation φ from Christoffel's equation. Several domains add as
    δt exp(2iφ), which holds while the split is small beside the wave's period (Montagner et al. 2000).
    `Tomogram.predicted_splitting` fills in the arguments from an inversion.

    Parameters
    ----------
    domains
        The volumes of anisotropy.
    strengths
        The peak-to-peak P anisotropy of each, as a fraction.
    grid, rays
        Those of a `TeleseismicProblem`. They give the map, the depth of the bottom, and Vs.
    stations
        A table, or its path, with latitude and longitude.

    Returns
    -------
    DataFrame
        split_time_s, and fast_deg clockwise from north in [0, 180). It is indexed like `stations`; or by
        station, for a file that has that column.
    """
    places = read_table(stations, _PLACE_COLUMNS, keep_others=True, ignore_others=True)
    if not isinstance(stations, pd.DataFrame) and "station" in places:
        places = places.set_index("station")
    x_km, y_km = grid.x_y(places["latitude"], places["longitude"])
    owner = owners(domains, grid, (rays.depth_km, x_km[:, None], y_km[:, None]))  # (station, layer)
    _, vs_km_s = rays.velocity_km_s
    layer_time_s = np.diff(rays.edges_km) / vs_km_s

    total_s = np.zeros(len(places), complex)
    for number, (domain, strength) in enumerate(zip(domains, strengths, strict=True)):
        # A fit may ask for more than any rock has, and then the tensor may be no solid. Its split is extrapolated.
        excess = max(strength / GREATEST_STRENGTH, 1.0)
        waves = christoffel(domain.tensor(strength / excess), azimuth_deg=0, dip_deg=90)
        _, fast_km_s, slow_km_s = waves.phase_velocity_km_s
        north, east, _ = waves.polarisation[FAST_S]
        time_inside_s = (owner == number) @ layer_time_s
        split_s = excess * time_inside_s * 2 * (fast_km_s - slow_km_s) / (fast_km_s + slow_km_s)
        total_s += split_s * np.exp(2j * np.arctan2(east, north))

    split_time_s, fast_deg = to_polar(total_s.real, total_s.imag, 2)
    return pd.DataFrame({"split_time_s": split_time_s, "fast_deg": fast_deg}, index=places.index)
