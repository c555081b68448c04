"""The unknowns of a depth inversion, each with its prior, laid on the knots of the starting model."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from mineos_wrap import EarthModel
from seawaves.arrays import Array
from seawaves.errors import InputError
from seawaves.inverse import Prior, correlated_prior, solve_linear
from seawaves.profile.model.extent import Extent
from seawaves.profile.model.interfaces import Interfaces
from seawaves.profile.model.layers import LAYERS, thickness_sigmas_km
from seawaves.profile.model.plate import knots_between
from seawaves.profile.model.settings import AzimuthalSettings, RadialSettings

FADE = 1.25
"""Changes to the card fade to nothing between the depth solved to and this multiple of it."""

UPPER_CRUST_KM = 2.0
"""Pores and cracks slow the basement to about this depth (Shearer and Orcutt 1986, table 1)."""

# Cracks in granite stay open to a pressure of 100 to 200 MPa. In oceanic crust they end with the dykes.
_CONTINENTAL_CRACKS_KM = 5.0
# Apart from its cracks, oceanic crust has only the fabric of gabbro, which has little olivine to align.
_GABBRO_G_SHARE = 0.5
# Vp/Vs runs from 1.65 in granite to 1.90 in gabbro, about three times as far as it does in peridotite.
_CRUST_VP_FACTOR = 3.0
# A start's Vp/Vs and η tend to be wrong in one sense through a whole layer, and such an error does not average
# out. So their correlation length is this multiple of that of Vsv.
_COHERENT_LENGTHS = 3.0
# Sediments of one Vs scatter in Vp more still.
_SEDIMENT_VP_FACTOR = 4.5
# A step of under 1 % is a tenth of the crust's prior, which covers it.
_LEAST_STEP = 0.01


@dataclass(frozen=True, eq=False)
class Field:
    """One unknown: a value at each of `knots` (from the top down), or a single number if there are none."""

    name: str
    knots: NDArray[np.intp]
    prior: Prior


def xi_spans(settings: RadialSettings, extent: Extent) -> list[tuple[float, float]]:
    """Return the spans of depth in which ξ is free: the named layers, or the lower crust and the mantle."""
    where = extent.interfaces
    if not settings.xi_layers:
        top = min(where.basement_km + settings.isotropic_crust_km, where.moho_km)
        return [(top, where.moho_km), (where.moho_km, FADE * extent.bottom_km)]
    spans = {
        lay.name: (where.depth_km(lay.top_km), where.depth_km(lay.bottom_km)) for lay in settings.xi_layers
    }
    for name, (top, bottom) in spans.items():
        if not where.basement_km <= top < bottom <= extent.bottom_km:
            raise InputError(
                f"xi_layers, {name}: it runs from {top:g} to {bottom:g} km. A layer runs downward, between "
                f"the basement at {where.basement_km:g} km and {extent.bottom_km:g} km below the seafloor."
            )
    for upper, lower in pairwise(sorted(spans, key=spans.__getitem__)):
        if spans[upper][1] > spans[lower][0]:
            raise InputError(f"xi_layers: {upper} and {lower} overlap. End one where the other begins.")
    return list(spans.values())


def radial_fields(start: EarthModel, extent: Extent, settings: RadialSettings) -> list[Field]:
    """Return the unknowns of the 1-D model that the settings leave free; `Parameters` says what each means."""
    where = extent.interfaces
    knots, depth, mantle = _span(start, where, where.basement_km, FADE * extent.bottom_km)
    spans = np.array([knots_between(start, *span)[knots] for span in xi_spans(settings, extent)])
    fade = fading(depth, extent.bottom_km)

    def smooth(amplitude: Array | float, lengths: float = 1.0) -> Prior:
        return correlated_prior(
            depth, amplitude * fade, lengths * correlation_km(settings, depth), regions=mantle
        )

    def porous(amplitude: float) -> Prior:
        amplitude *= settings.upper_crust_factor
        return _upper_crust(depth - where.basement_km, mantle, amplitude, UPPER_CRUST_KM)

    vsv = smooth(np.where(mantle, settings.vsv_amplitude, settings.crust_vsv_amplitude))
    vsv = _sum(vsv, porous(settings.crust_vsv_amplitude))
    if settings.upper_crust_factor and settings.crust_vsv_amplitude:
        vsv = _sum(vsv, _crustal_steps(start.vsv_km_s[knots], depth, mantle))
    if settings.xi_layers:
        xi = Prior(np.zeros(knots.size), settings.xi_amplitude * spans.T)
    else:
        xi = smooth(np.where(spans.any(axis=0), settings.xi_amplitude, 0.0))
    vp = smooth(np.where(mantle, 1, _CRUST_VP_FACTOR) * settings.vp_amplitude, _COHERENT_LENGTHS)
    fields = [
        Field("vsv", knots, vsv),
        Field("xi", knots, _sum(xi)),
        Field("vp", knots, _sum(vp, porous(settings.vp_amplitude))),
        Field("eta", knots, _sum(smooth(settings.eta_amplitude, _COHERENT_LENGTHS))),
        *_sediment_fields(start, where, settings),
    ]
    for name, sigma_km in zip(LAYERS, thickness_sigmas_km(where, settings), strict=True):
        if sigma_km:
            fields.append(_number(name, 0.0, sigma_km))
    return [field for field in fields if field.prior.rank]


def azimuthal_fields(
    start: EarthModel, extent: Extent, settings: AzimuthalSettings, orders: set[int]
) -> list[Field]:
    """Return the cosine and sine terms of the fabric that data of these azimuthal orders can see."""
    fields, where = [], extent.interfaces
    for letter, order, amplitude, bottom_km in (
        ("g", 2, settings.g_amplitude, extent.g_bottom_km),
        ("b", 2, settings.b_amplitude, extent.g_bottom_km),
        ("h", 2, settings.h_amplitude, extent.g_bottom_km),
        ("e", 4, settings.e_amplitude, extent.e_bottom_km),
    ):
        if order in orders and amplitude:
            knots, depth, mantle = _span(start, where, extent.top_km, bottom_km)
            regions, length = mantle.astype(int), correlation_km(settings, depth)
            if letter == "e":
                regions += 2 * knots_between(start, extent.e_lid_km, np.inf)[knots]
                length = np.full(depth.size, settings.e_correlation_km)
            has_cracks = letter == "g" and settings.crack_amplitude > 0
            share = np.where(mantle, 1.0, _GABBRO_G_SHARE if has_cracks and where.oceanic else 1.0)
            prior = correlated_prior(depth, share * amplitude, length, regions=regions)
            if settings.curvature_sigma_per_km2 is not None:
                prior = _smoothed(prior, depth, regions, settings.curvature_sigma_per_km2)
            if has_cracks:
                cracks = _upper_crust(
                    depth - where.basement_km, mantle, settings.crack_amplitude, cracks_km(where)
                )
                prior = _sum(prior, cracks)
            fields += [Field(letter + part, knots, prior) for part in "cs"]
    for name in ("b_over_g", "h_over_g"):
        if 2 in orders and (sigma := getattr(settings, f"{name}_sigma")):
            fields.append(_number(name, getattr(settings, name), sigma))
    return fields


def cracks_km(where: Interfaces) -> float:
    """Return the depth below the basement to which aligned cracks stay open."""
    return UPPER_CRUST_KM if where.oceanic else _CONTINENTAL_CRACKS_KM


def correlation_km(settings: RadialSettings | AzimuthalSettings, depth_km: Array) -> Array:
    """Return the correlation length at some depths."""
    return settings.correlation_km + settings.correlation_growth * depth_km


def fading(depth_km: Array, bottom_km: float) -> Array:
    """Return one down to `bottom_km`, and a smooth fall to zero at `FADE` times that depth."""
    beyond = np.clip((depth_km / bottom_km - 1) / (FADE - 1), 0, 1)
    return np.cos(beyond * np.pi / 2) ** 2


def _sediment_fields(start: EarthModel, where: Interfaces, settings: RadialSettings) -> list[Field]:
    """Return the changes in the sediments' ln Vs, which varies with depth in them, and in their ln Vp."""
    if not (settings.sediment_vs_amplitude and where.basement_km):
        return []
    knots, depth, _ = _span(start, where, 0.0, where.basement_km)
    # Vs rises about as the square root of depth, so its shape is about as free in each step of that root.
    vs = correlated_prior(np.sqrt(depth / where.basement_km), settings.sediment_vs_amplitude, length=1.0)
    vp = np.full((knots.size, 1), _SEDIMENT_VP_FACTOR * settings.vp_amplitude)
    return [Field("sediment_vs", knots, vs), Field("sediment_vp", knots, _sum(Prior(vs.mean, vp)))]


def _upper_crust(
    below_basement_km: Array, mantle: NDArray[np.bool_], amplitude: float, closed_km: float
) -> Prior:
    """Return the prior of a change that pores and cracks make, and that dies out as pressure closes them."""
    taper = np.clip(below_basement_km / closed_km - 0.5, 0, 1)  # centred on that depth
    inside = ~mantle & (taper < 1)
    amplitudes = amplitude * np.cos(taper[inside] * np.pi / 2)
    block = correlated_prior(below_basement_km[inside], amplitudes, closed_km / 2).root
    root = np.zeros((mantle.size, block.shape[1]))
    root[inside] = block
    return Prior(np.zeros(mantle.size), root)


def _crustal_steps(vsv_km_s: Array, depth_km: Array, mantle: NDArray[np.bool_]) -> Prior:
    """Return a prior by which each step inside the start's crust is uncertain by its own size.

    Surface waves cannot tell a step from a gradient, so the intervals must allow for both.
    """
    crust, columns = np.flatnonzero(~mantle), [np.zeros(mantle.size)]
    for upper in crust[:-1][np.diff(depth_km[crust]) == 0]:
        jump = np.log(vsv_km_s[upper + 1] / vsv_km_s[upper])
        reach_km = min(np.abs(depth_km[crust[[0, -1]]] - depth_km[upper]))
        if abs(jump) > _LEAST_STEP and reach_km > 0:
            nearness = np.clip(1 - np.abs(depth_km - depth_km[upper]) / reach_km, 0, 1)
            side = np.where(np.arange(mantle.size) > upper, 1, -1)
            columns.append(jump / 2 * side * nearness * ~mantle)
    return Prior(np.zeros(mantle.size), np.column_stack(columns))


def _span(
    start: EarthModel, where: Interfaces, top_km: float, bottom_km: float
) -> tuple[NDArray[np.intp], Array, NDArray[np.bool_]]:
    """Return the knots of a span from the top down, their depths, and which are in the mantle."""
    knots = np.flatnonzero(knots_between(start, top_km, bottom_km))[::-1]
    return (
        knots,
        start.depth_km[knots] - where.seafloor_km,
        knots_between(start, where.moho_km, np.inf)[knots],
    )


def _sum(*priors: Prior) -> Prior:
    """Return the prior of a sum of independent changes, without the components that change nothing."""
    root = np.hstack([prior.root for prior in priors])
    return Prior(priors[0].mean, root[:, np.any(root != 0, axis=0)])


def _number(name: str, mean: float, sigma: float) -> Field:
    return Field(name, np.zeros(0, dtype=np.intp), Prior(np.array([mean]), np.array([[sigma]])))


def _smoothed(prior: Prior, depth_km: Array, regions: NDArray[np.intp], sigma_per_km2: float) -> Prior:
    """Fold second-derivative rows into a prior, so that the bootstrap and MCMC keep them too."""
    rows = []
    for label in np.unique(regions):
        region = regions == label
        depth, first = np.unique(depth_km[region], return_index=True)
        slope = (
            np.diff(np.eye(depth_km.size)[np.flatnonzero(region)[first]], axis=0) / np.diff(depth)[:, None]
        )
        width = (depth[2:] - depth[:-2])[:, None] / 2
        rows.append(np.diff(slope, axis=0) / np.sqrt(width * np.ptp(depth_km)))
    matrix = np.vstack(rows)
    root = solve_linear(matrix, np.zeros(len(matrix)), sigma_per_km2, prior).covariance_root()
    return Prior(prior.mean, root)
