"""What the Earth's flattening adds to a travel time in a spherical model.

After Dziewonski and Gilbert (1976) and Kennett and Gudmundsson (1996). For a source at the geocentric
colatitude ϑ, and a ray that leaves it toward the azimuth ζ::

    δT = σ₀ (3 cos²ϑ − 1)/2 + σ₁ (√3/2) sin 2ϑ cos ζ + σ₂ (√3/2) sin²ϑ cos 2ζ

The three σ are integrals along the ray, which EllipticiPy computes (Russell, Rudge, Irving and Cottaar 2022).
δT reaches a second or two, and changes by a few hundredths of a second across an array.
"""

import warnings
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from seawaves.arrays import Array
from seawaves.tomography.teleseismic.phases import (
    Reference,
    arc_radians,
    first_arrivals,
    geocentric_radians,
    traced_ray,
)

_NODE_SPACING = np.radians(3.0)
"""The σ are computed this far apart, and interpolated. They change by 0.03 s in that distance, and smoothly."""


def ellipticity_s(
    phase: str,
    source: tuple[float, float, float],
    latitude: ArrayLike,
    longitude: ArrayLike,
    reference: Reference = "ak135",
) -> Array:
    """Return δT at some stations, for a source at a latitude, a longitude and a depth in km; NaN without a ray."""
    source_latitude, source_longitude, depth_km = source
    arc = arc_radians(source_latitude, source_longitude, latitude, longitude)
    _time_s, slope = first_arrivals(phase, depth_km, arc, reference)

    sigma_s = np.full((3, arc.size), np.nan)
    for arrives in (slope >= 0, slope < 0):  # by the short way round, and by the long
        if arrives.any():
            nodes = _nodes(arc[arrives])
            at_nodes = np.array(
                [_coefficients_s(phase, depth_km, node, reference) for node in nodes.tolist()]
            )
            sigma_s[:, arrives] = [np.interp(arc[arrives], nodes, values) for values in at_nodes.T]

    colatitude = np.pi / 2 - geocentric_radians(source_latitude)
    azimuth = _azimuth_radians(source_latitude, source_longitude, latitude, longitude)
    azimuth = np.where(slope < 0, azimuth + np.pi, azimuth)
    zonal = (3 * np.cos(colatitude) ** 2 - 1) / 2
    tesseral = np.sqrt(3) / 2 * np.sin(2 * colatitude) * np.cos(azimuth)
    sectoral = np.sqrt(3) / 2 * np.sin(colatitude) ** 2 * np.cos(2 * azimuth)
    return sigma_s[0] * zonal + sigma_s[1] * tesseral + sigma_s[2] * sectoral


def _nodes(arc: Array) -> Array:
    """Return some of the arcs, among them the least and the greatest. The phase arrives at each."""
    in_order = np.sort(arc)
    _bins, first_of_bin = np.unique((in_order - in_order[0]) // _NODE_SPACING, return_index=True)
    return np.union1d(in_order[first_of_bin], in_order[-1:])


@lru_cache(maxsize=4096)
def _coefficients_s(phase: str, depth_km: float, arc: float, reference: Reference) -> list[float]:
    from ellipticipy.tools import ellipticity_coefficients

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # of a ray's pieces that have no length
        return list(ellipticity_coefficients(traced_ray(phase, depth_km, arc, reference)))


def _azimuth_radians(
    latitude_1: float, longitude_1: float, latitude_2: ArrayLike, longitude_2: ArrayLike
) -> Array:
    """Return the azimuth at the first place toward the second, on the sphere of geocentric latitudes."""
    psi_1 = geocentric_radians(latitude_1)
    psi_2 = geocentric_radians(latitude_2)
    apart = np.radians(np.subtract(longitude_2, longitude_1))
    east = np.cos(psi_2) * np.sin(apart)
    north = np.cos(psi_1) * np.sin(psi_2) - np.sin(psi_1) * np.cos(psi_2) * np.cos(apart)
    return np.arctan2(east, north)
