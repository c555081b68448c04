"""The unknowns of the azimuthal anisotropy and their priors.

The unknowns are cosine and sine terms, in which the data are linear. The two of a pair are independent, with
one prior whose mean is zero, so that no direction is favoured.
"""

import numpy as np
from numpy.typing import NDArray

from mineos_wrap import EarthModel
from seawaves.arrays import Array
from seawaves.inverse import Prior, correlated_prior, solve_linear
from seawaves.profile.model.extent import Extent
from seawaves.profile.model.fields import (
    UPPER_CRUST_KM,
    Field,
    Span,
    correlation_km,
    crack_prior,
    single_number,
    span_of,
    sum_of,
)
from seawaves.profile.model.interfaces import Interfaces
from seawaves.profile.model.plate import knots_between
from seawaves.profile.model.settings import AzimuthalSettings

# Cracks in granite stay open to a pressure of 100 to 200 MPa. In oceanic crust they end with the dykes.
_CONTINENTAL_CRACKS_KM = 5.0
# Apart from its cracks, oceanic crust has only the fabric of gabbro, which has little olivine to align.
_GABBRO_G_SHARE = 0.5

# Labels of the regions that are independent of each other.
_CRUST = 0
_MANTLE = 1
_BELOW_LID = 2  # it is added to either


def azimuthal_fields(
    start: EarthModel, extent: Extent, settings: AzimuthalSettings, orders: set[int]
) -> list[Field]:
    """Return the unknowns of the fabric that data of these azimuthal orders can see.

    The 2θ terms see G, B and H, and the 4θ terms see E.
    """
    where = extent.interfaces
    fields = []
    if 2 in orders:
        span = span_of(start, where, extent.top_km, extent.g_bottom_km)
        fields += _pair("g", span, _g_prior(span, where, settings))
        # B and H follow G by two ratios. These fields are what they may have besides.
        for letter, amplitude in (("b", settings.b_amplitude), ("h", settings.h_amplitude)):
            if amplitude:
                fields += _pair(letter, span, _two_theta_prior(span, settings, amplitude))
    if 4 in orders and settings.e_amplitude:
        span = span_of(start, where, extent.top_km, extent.e_bottom_km)
        fields += _pair("e", span, _e_prior(start, span, extent, settings))
    if 2 in orders and settings.b_over_g_sigma:
        fields.append(single_number("b_over_g", settings.b_over_g, settings.b_over_g_sigma))
    if 2 in orders and settings.h_over_g_sigma:
        fields.append(single_number("h_over_g", settings.h_over_g, settings.h_over_g_sigma))
    return fields


def cracks_km(where: Interfaces) -> float:
    """Return the depth below the basement to which aligned cracks stay open."""
    return UPPER_CRUST_KM if where.oceanic else _CONTINENTAL_CRACKS_KM


def _pair(letter: str, span: Span, prior: Prior) -> list[Field]:
    """Return the cosine and the sine term of one kind of fabric."""
    return [Field(f"{letter}c", span.knots, prior), Field(f"{letter}s", span.knots, prior)]


def _g_prior(span: Span, where: Interfaces, settings: AzimuthalSettings) -> Prior:
    """Return the prior of G/L: that of aligned minerals, plus that of aligned cracks if they are allowed."""
    if not settings.crack_amplitude:
        return _two_theta_prior(span, settings, settings.g_amplitude)
    crust_share = _GABBRO_G_SHARE if where.oceanic else 1.0
    amplitude = np.where(span.in_mantle, 1.0, crust_share) * settings.g_amplitude
    minerals = _two_theta_prior(span, settings, amplitude)
    cracks = crack_prior(span, where, settings.crack_amplitude, cracks_km(where))
    return sum_of(minerals, cracks)


def _two_theta_prior(span: Span, settings: AzimuthalSettings, amplitude: Array | float) -> Prior:
    regions = np.where(span.in_mantle, _MANTLE, _CRUST)
    length_km = correlation_km(settings, span.depth_km)
    prior = correlated_prior(span.depth_km, amplitude, length_km, regions=regions)
    return _with_curvature_rows(prior, span.depth_km, regions, settings.curvature_sigma_per_km2)


def _e_prior(start: EarthModel, span: Span, extent: Extent, settings: AzimuthalSettings) -> Prior:
    """Return the prior of E/N, in which the lid is independent of what lies below it."""
    regions = np.where(span.in_mantle, _MANTLE, _CRUST)
    below_lid = knots_between(start, extent.e_lid_km, np.inf)[span.knots]
    regions[below_lid] += _BELOW_LID
    length_km = np.full(span.knots.size, settings.e_correlation_km)
    prior = correlated_prior(span.depth_km, settings.e_amplitude, length_km, regions=regions)
    return _with_curvature_rows(prior, span.depth_km, regions, settings.curvature_sigma_per_km2)


def _with_curvature_rows(
    prior: Prior, depth_km: Array, regions: NDArray[np.intp], sigma_per_km2: float | None
) -> Prior:
    """Fold second-derivative smoothing into a prior, if there is a sigma for it.

    Russell et al. (2019, section 5.2) smooth by adding rows to their least squares. Here the rows add

        (1 / H) ∫ (d²m/dz²)² dz / σ²

    to the objective, with H the thickness of the whole span, so that σ is an RMS curvature whatever the
    knots. They are data that observe zero, and the posterior after them is the new prior. That way the
    bootstrap and MCMC keep them too. No row reaches across two regions.
    """
    if sigma_per_km2 is None:
        return prior
    rows = []
    for label in np.unique(regions):
        in_region = np.flatnonzero(regions == label)
        # Of two knots at one depth the upper is used, since there is no slope between them.
        distinct_km, first = np.unique(depth_km[in_region], return_index=True)
        # Each of these three is a matrix that takes the profile to the quantity that it is named for.
        value = np.eye(depth_km.size)[in_region[first]]
        slope = np.diff(value, axis=0) / np.diff(distinct_km)[:, None]
        change_of_slope = np.diff(slope, axis=0)
        # The curvature is the change of slope over a knot's width w, and its weight in the mean is w / H.
        width_km = (distinct_km[2:] - distinct_km[:-2])[:, None] / 2
        rows.append(change_of_slope / np.sqrt(width_km * np.ptp(depth_km)))
    matrix = np.vstack(rows)
    smoothed = solve_linear(matrix, np.zeros(len(matrix)), sigma_per_km2, prior)
    return Prior(prior.mean, smoothed.covariance_root())
