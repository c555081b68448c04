"""The unknowns of a depth inversion, each with its prior, laid on the knots of the starting model."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from mineos_wrap import EarthModel
from seawaves.errors import InputError
from seawaves.inverse import Prior, correlated_prior, solve_linear
from seawaves.inverse.priors import Array
from seawaves.profile.extent import Extent
from seawaves.profile.interfaces import Interfaces
from seawaves.profile.plate import knots_between
from seawaves.profile.settings import AzimuthalSettings, RadialSettings

FADE = 1.25
"""Changes to the card fade to nothing between the depth solved to and this multiple of it."""

_KNOTS_PER_LENGTH = 4


@dataclass(frozen=True, eq=False)
class Field:
    """One unknown: a value at each of `knots` (from the top down), or a single number if there are none."""

    name: str
    knots: NDArray[np.intp]
    prior: Prior


def prepared(
    model: EarthModel, extent: Extent, radial: RadialSettings | None, azimuthal: AzimuthalSettings | None
) -> EarthModel:
    """Return the starting model, with the knots and discontinuities that the fields need."""
    where = extent.interfaces
    steps, wanted = [where.moho_km], []
    if radial is not None:
        spans = xi_spans(radial, extent)
        steps += [depth for span in spans for depth in span if radial.xi_layers or depth < where.moho_km]
        wanted += [_spaced(radial, where.basement_km, FADE * extent.bottom_km)]
    if azimuthal is not None:
        steps += [extent.top_km, extent.g_bottom_km, extent.e_bottom_km]
        wanted += [_spaced(azimuthal, extent.top_km, max(extent.g_bottom_km, extent.e_bottom_km))]
    model = model.with_knots((), where.seafloor_km + np.array(steps))
    for depths in wanted:
        # A new knot hard by an old one would make the spline ring, so only wide gaps are filled.
        have = model.depth_km - where.seafloor_km
        far = np.abs(depths[:, None] - have).min(axis=1) > np.gradient(depths) / 2
        model = model.with_knots(where.seafloor_km + np.round(depths[far], 3))
    if radial is None:
        return model
    if radial.start == "isotropic":
        model = model.replace(vsh_km_s=model.vsv_km_s, vph_km_s=model.vpv_km_s)
    elif radial.xi_layers:
        model = model.replace(vsh_km_s=model.vsv_km_s, vph_km_s=model.vph_km_s / np.sqrt(model.xi))
    if radial.eta is not None:
        inside = knots_between(model, where.basement_km, FADE * extent.bottom_km)
        model = model.replace(eta=np.where(inside, radial.eta, model.eta))
    return model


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
    """Return the changes in ln Vsv and ln ξ, and whichever of η and the thicknesses are asked for."""
    where = extent.interfaces
    knots, depth, mantle = _span(start, where, where.basement_km, FADE * extent.bottom_km)
    beyond = np.clip((depth / extent.bottom_km - 1) / (FADE - 1), 0, 1)
    fade = np.cos(beyond * np.pi / 2) ** 2
    spans = np.array([knots_between(start, *span)[knots] for span in xi_spans(settings, extent)])

    def smooth(amplitude: Array) -> Prior:
        return _without_idle(
            correlated_prior(depth, amplitude * fade, _length(settings, depth), regions=mantle)
        )

    vsv = smooth(np.where(mantle, settings.vsv_amplitude, settings.crust_vsv_amplitude))
    xi = smooth(np.where(spans.any(axis=0), settings.xi_amplitude, 0.0))
    if settings.xi_layers:
        xi = _without_idle(Prior(np.zeros(knots.size), settings.xi_amplitude * spans.T))
    fields = [
        Field("vsv", knots, vsv),
        Field("xi", knots, xi),
        Field("vp", knots, smooth(np.full(knots.size, settings.vp_amplitude))),
        Field("eta", knots, smooth(np.full(knots.size, settings.eta_amplitude))),
    ]
    if settings.sediment_vs_amplitude:
        _need(where.basement_km, "sediment_vs_amplitude", "sediments")
        soft = _span(start, where, 0.0, where.basement_km)[0]
        root = np.full((soft.size, 1), settings.sediment_vs_amplitude)
        fields.append(Field("sediment_vs", soft, Prior(np.zeros(soft.size), root)))
    for name, key, thickness_km in (
        ("water", "seafloor_sigma_km", where.seafloor_km),
        ("sediments", "basement_sigma_km", where.basement_km),
        ("crust", "moho_sigma_km", where.moho_km - where.basement_km),
    ):
        if sigma_km := getattr(settings, key):
            _need(thickness_km, key, name)
            fields.append(_number(name, 0.0, sigma_km / thickness_km))
    return [field for field in fields if field.prior.rank]


def azimuthal_fields(
    start: EarthModel, extent: Extent, settings: AzimuthalSettings, orders: set[int]
) -> list[Field]:
    """Return the cosine and sine terms of the fabric that data of these azimuthal orders can see."""
    fields = []
    for letter, order, amplitude, bottom_km in (
        ("g", 2, settings.g_amplitude, extent.g_bottom_km),
        ("b", 2, settings.b_amplitude, extent.g_bottom_km),
        ("h", 2, settings.h_amplitude, extent.g_bottom_km),
        ("e", 4, settings.e_amplitude, extent.e_bottom_km),
    ):
        if order in orders and amplitude:
            knots, depth, mantle = _span(start, extent.interfaces, extent.top_km, bottom_km)
            length = settings.e_correlation_km if letter == "e" else _length(settings, depth)
            prior = correlated_prior(depth, amplitude, length, regions=mantle)
            if settings.curvature_sigma_per_km2 is not None:
                prior = _smoothed(prior, depth, mantle, settings.curvature_sigma_per_km2)
            fields += [Field(letter + part, knots, prior) for part in "cs"]
    for name in ("b_over_g", "h_over_g"):
        if 2 in orders and (sigma := getattr(settings, f"{name}_sigma")):
            fields.append(_number(name, getattr(settings, name), sigma))
    return fields


def _length(settings: RadialSettings | AzimuthalSettings, depth_km: Array) -> Array:
    return settings.correlation_km + settings.correlation_growth * depth_km


def _spaced(settings: RadialSettings | AzimuthalSettings, top_km: float, bottom_km: float) -> Array:
    """Return depths a fraction of a correlation length apart."""
    fine = np.linspace(top_km, bottom_km, 2000)
    lengths = np.cumsum(np.gradient(fine) / _length(settings, fine))
    count = int(np.clip(_KNOTS_PER_LENGTH * lengths[-1] + 2, 3, 400))
    return np.interp(np.linspace(lengths[0], lengths[-1], count), lengths, fine)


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


def _without_idle(prior: Prior) -> Prior:
    return Prior(prior.mean, prior.root[:, np.any(prior.root != 0, axis=0)])


def _number(name: str, mean: float, sigma: float) -> Field:
    return Field(name, np.zeros(0, dtype=np.intp), Prior(np.array([mean]), np.array([[sigma]])))


def _need(thickness_km: float, key: str, layer: str) -> None:
    if thickness_km <= 0:
        raise InputError(f"{key} is set, but the card has no {layer}. Remove the key, or add the layer.")


def _smoothed(prior: Prior, depth_km: Array, mantle: NDArray[np.bool_], sigma_per_km2: float) -> Prior:
    """Fold second-derivative rows into a prior, so that the bootstrap and MCMC keep them too."""
    rows = []
    for region in (mantle, ~mantle):
        depth, first = np.unique(depth_km[region], return_index=True)
        slope = (
            np.diff(np.eye(depth_km.size)[np.flatnonzero(region)[first]], axis=0) / np.diff(depth)[:, None]
        )
        width = (depth[2:] - depth[:-2])[:, None] / 2
        rows.append(np.diff(slope, axis=0) / np.sqrt(width * np.ptp(depth_km)))
    matrix = np.vstack(rows)
    root = solve_linear(matrix, np.zeros(len(matrix)), sigma_per_km2, prior).covariance_root()
    return Prior(prior.mean, root)
