"""From the user's model to the centre of the prior.

Whatever the centre holds and the data cannot undo comes back as a result. So it keeps the user's layers
and smooth speeds, and loses its anisotropy and the steps and kinks of its mantle, unless the settings keep them.
"""

from typing import NamedTuple

import numpy as np

from mineos_wrap import EarthModel
from mineos_wrap.ocean import USUAL_SEDIMENT_KM
from seawaves.arrays import Array
from seawaves.profile.model.extent import Extent
from seawaves.profile.model.fabric_fields import cracks_km
from seawaves.profile.model.fields import FADE, UPPER_CRUST_KM, correlation_km, fading
from seawaves.profile.model.interfaces import FASTEST_SEDIMENT_KM_S, Interfaces
from seawaves.profile.model.plate import knots_between, sided_depth_km
from seawaves.profile.model.radial_fields import xi_spans
from seawaves.profile.model.settings import AzimuthalSettings, RadialSettings

# Knots in each correlation length: enough, by judgement, to draw the smooth profiles that the prior allows.
_KNOTS_PER_LENGTH = 4
# A span has at least its ends and its middle. The upper bound limits the cost of a very short length.
_FEWEST_KNOTS = 3
_MOST_KNOTS = 400
# Where a pile's knots lie, as shares of its thickness. Its speed changes fastest at the top.
_SEDIMENT_KNOTS = np.array([0.0, 0.1, 0.25, 0.45, 0.7, 1.0])
# The same for a cracked layer, whose effect tapers off below it.
_UPPER_CRUST_KNOTS = np.linspace(0, 1.5, 13)
# New knots are put at whole metres, and never within a metre of another.
_METRE_KM = 0.001
_METRE_DECIMALS = 3
# Points at which a span is searched or integrated over: far more than it will have knots.
_FINE_POINTS = 2000


class _Sediment(NamedTuple):
    """The layer that a start with no sediments is given."""

    thickness_km: float
    vp_km_s: float
    vs_km_s: float
    density_g_cm3: float
    q_mu: float


# At sea it is pelagic mud. On land it is a thin cover, since as many sites are bare rock as lie on a basin.
_SEA_SEDIMENT = _Sediment(USUAL_SEDIMENT_KM, vp_km_s=1.7, vs_km_s=0.3, density_g_cm3=1.7, q_mu=100.0)
_LAND_SEDIMENT = _Sediment(0.05, vp_km_s=2.5, vs_km_s=1.0, density_g_cm3=2.1, q_mu=150.0)
# It takes the place of the top of the crust, and of no more than this share of a very thin one.
_MOST_SEDIMENT_SHARE = 0.25

# Below this depth the smoothing fades out, and it leaves the discontinuity near 400 km alone: that one is
# known from other data.
_SMOOTH_BOTTOM_KM = 300.0
# The smoothing's Gaussian width, in correlation lengths. What is left, the prior can undo within one sigma.
_SMOOTHING = 0.25
# The mantle is sampled in the middle of so many equal cells, which are half a km thick or less.
_SMOOTHING_CELLS = 750
_SMOOTHED = ("vsv_km_s", "vsh_km_s", "vpv_km_s", "vph_km_s", "density_g_cm3")


def with_sediments(model: EarthModel, settings: RadialSettings) -> EarthModel:
    """Return a model that has a layer of sediments to solve for, unless their thickness is held."""
    where = Interfaces.of(model)
    has_sediments = where.basement_km != 0
    has_crust = where.moho_km != 0
    if has_sediments or settings.basement_sigma_km == 0 or not has_crust:
        return model

    graded_km = _graded_sediments_km(model, where)
    if graded_km > 0:
        # The model's own sediments grade into its basement, and need only a base.
        return _split_at(model, where.seafloor_km + graded_km)

    sediment = _SEA_SEDIMENT if where.seafloor_km else _LAND_SEDIMENT
    thickest_km = round(_MOST_SEDIMENT_SHARE * where.moho_km, _METRE_DECIMALS)
    thickness_km = min(sediment.thickness_km, thickest_km)
    model = _split_at(model, where.seafloor_km + thickness_km)
    material = {
        "vpv_km_s": sediment.vp_km_s,
        "vph_km_s": sediment.vp_km_s,
        "vsv_km_s": sediment.vs_km_s,
        "vsh_km_s": sediment.vs_km_s,
        "density_g_cm3": sediment.density_g_cm3,
        "eta": 1.0,
    }
    if model.q_mu.any():  # a model without attenuation stays so
        material["q_mu"] = sediment.q_mu
    in_layer = knots_between(model, 0.0, thickness_km)
    columns = {name: np.where(in_layer, value, getattr(model, name)) for name, value in material.items()}
    return model.replace(**columns)


def _graded_sediments_km(model: EarthModel, where: Interfaces) -> float:
    """Return the depth below the seafloor down to which a model is as slow as sediment."""
    fine_km = np.linspace(0, where.moho_km, _FINE_POINTS, endpoint=False)
    is_soft = model.at(where.seafloor_km + fine_km).vsv_km_s < FASTEST_SEDIMENT_KM_S
    first_hard = int(np.argmin(is_soft))
    last_soft = max(first_hard - 1, 0)
    return round(fine_km[last_soft], _METRE_DECIMALS)


def _split_at(model: EarthModel, depth_km: Array | float) -> EarthModel:
    """Return the same Earth with discontinuities at some depths below its top."""
    return model.with_knots((), np.atleast_1d(depth_km))


def prepared(
    model: EarthModel, extent: Extent, radial: RadialSettings | None, azimuthal: AzimuthalSettings | None
) -> EarthModel:
    """Return the centre of the prior, with the knots and discontinuities that the fields need."""
    steps_km = _steps_km(extent, radial, azimuthal)
    model = _split_at(model, extent.interfaces.seafloor_km + np.array(steps_km))
    for depth_km in _knots_wanted_km(extent, radial, azimuthal):
        model = _with_gaps_filled(model, extent.interfaces, depth_km)
    if radial is None:
        return model
    model = _with_starting_anisotropy(model, extent, radial)
    if radial.smooth_mantle:
        model = _with_smooth_mantle(model, extent, radial)
    return model


def starts_isotropic(settings: RadialSettings) -> bool:
    """Whether the card's own anisotropy is dropped. By default it is, if ξ is solved for."""
    if settings.start is None:
        return settings.xi_amplitude > 0
    return settings.start == "isotropic"


def as_it_stands(settings: RadialSettings) -> RadialSettings:
    """Return settings that keep the card whole unless they say otherwise, for when no datum can replace it."""
    keeping = {"start": "card", "smooth_mantle": False}
    left_open = {key: value for key, value in keeping.items() if key not in settings.model_fields_set}
    return settings.model_copy(update=left_open)


def _with_starting_anisotropy(model: EarthModel, extent: Extent, settings: RadialSettings) -> EarthModel:
    """Return the model with the ξ and η on which the prior is centred."""
    is_solved_for = knots_between(model, extent.interfaces.basement_km, FADE * extent.bottom_km)
    if starts_isotropic(settings):
        model = model.replace(vsh_km_s=model.vsv_km_s, vph_km_s=model.vpv_km_s)
        if settings.eta_amplitude:
            model = model.replace(eta=np.where(is_solved_for, 1.0, model.eta))
    elif settings.xi_layers:
        # ξ is to be one number in each layer, so the card's own is taken out, with the share of Vph
        # that follows it.
        model = model.replace(vsh_km_s=model.vsv_km_s, vph_km_s=model.vph_km_s / np.sqrt(model.xi))
    if settings.eta is not None:
        model = model.replace(eta=np.where(is_solved_for, settings.eta, model.eta))
    return model


def _steps_km(
    extent: Extent, radial: RadialSettings | None, azimuthal: AzimuthalSettings | None
) -> list[float]:
    """Return the depths below the seafloor at which some field may jump."""
    moho_km = extent.interfaces.moho_km
    steps_km = [moho_km]
    if radial is not None:
        edges_km = [depth_km for span in xi_spans(radial, extent) for depth_km in span]
        if not radial.xi_layers:
            # A smooth ξ starts with a jump in the crust, but fades out in the mantle.
            edges_km = [depth_km for depth_km in edges_km if depth_km < moho_km]
        steps_km += edges_km
    if azimuthal is not None:
        steps_km += [extent.top_km, extent.g_bottom_km, extent.e_lid_km, extent.e_bottom_km]
    return steps_km


def _knots_wanted_km(
    extent: Extent, radial: RadialSettings | None, azimuthal: AzimuthalSettings | None
) -> list[Array]:
    """Return, for each part of the prior, the depths below the seafloor at which it would like knots."""
    where = extent.interfaces
    wanted_km = []
    if radial is not None:
        wanted_km.append(_evenly_correlated_km(radial, where.basement_km, FADE * extent.bottom_km))
        if radial.upper_crust_factor:
            wanted_km.append(where.basement_km + UPPER_CRUST_KM * _UPPER_CRUST_KNOTS)
        if radial.sediment_vs_amplitude and where.basement_km:
            wanted_km.append(where.basement_km * _SEDIMENT_KNOTS)
    if azimuthal is not None:
        bottom_km = max(extent.g_bottom_km, extent.e_bottom_km)
        wanted_km.append(_evenly_correlated_km(azimuthal, extent.top_km, bottom_km))
        if azimuthal.crack_amplitude and extent.top_km < where.moho_km:
            wanted_km.append(where.basement_km + cracks_km(where) * _UPPER_CRUST_KNOTS)
    return wanted_km


def _with_gaps_filled(model: EarthModel, where: Interfaces, wanted_km: Array) -> EarthModel:
    """Add those of some knots that are over half of their own spacing from any that the model has.

    A new knot hard by an old one would make the spline ring.
    """
    present_km = model.depth_km - where.seafloor_km
    nearest_km = np.abs(wanted_km[:, None] - present_km).min(axis=1)
    in_a_gap = nearest_km > np.maximum(np.gradient(wanted_km) / 2, _METRE_KM)
    return model.with_knots(where.seafloor_km + np.round(wanted_km[in_a_gap], _METRE_DECIMALS))


def _evenly_correlated_km(
    settings: RadialSettings | AzimuthalSettings, top_km: float, bottom_km: float
) -> Array:
    """Return depths that are evenly spaced in ∫ dz / λ(z), with λ the correlation length."""
    fine_km = np.linspace(top_km, bottom_km, _FINE_POINTS)
    lengths_down = np.cumsum(np.gradient(fine_km) / correlation_km(settings, fine_km))
    with_both_ends = _KNOTS_PER_LENGTH * lengths_down[-1] + 2
    count = int(np.clip(with_both_ends, _FEWEST_KNOTS, _MOST_KNOTS))
    return np.interp(np.linspace(lengths_down[0], lengths_down[-1], count), lengths_down, fine_km)


def _with_smooth_mantle(model: EarthModel, extent: Extent, settings: RadialSettings) -> EarthModel:
    """Return the model without the steps and kinks of its upper mantle."""
    where = extent.interfaces
    bottom_km = min(extent.bottom_km, _SMOOTH_BOTTOM_KM)
    knots = knots_between(model, where.moho_km, FADE * bottom_km)
    depth_km = sided_depth_km(model)[knots]

    edges_and_middles_km = np.linspace(where.moho_km, FADE * bottom_km, 2 * _SMOOTHING_CELLS + 1)
    middles_km = edges_and_middles_km[1::2]
    samples = model.at(where.seafloor_km + middles_km)
    smoother = _local_line_weights(depth_km, middles_km, _SMOOTHING * correlation_km(settings, depth_km))

    strength = fading(depth_km, bottom_km)
    columns = {}
    for name in _SMOOTHED:
        values = getattr(model, name).copy()
        smooth = smoother @ getattr(samples, name)
        values[knots] += strength * (smooth - values[knots])
        columns[name] = values
    return model.replace(**columns)


def _local_line_weights(knot_km: Array, sample_km: Array, width_km: Array) -> Array:
    """Return the weights, knots × samples, that give the value at each knot of a line fitted about it.

    A line, unlike a mean, keeps a steady gradient as it is right up to the Moho. With x a sample's distance
    from the knot in widths, w = exp(−x² / 2) and Sₙ = Σ w xⁿ, weighted least squares gives the line

        value at the knot = Σ w (S₂ − S₁ x) y / (S₀ S₂ − S₁²).
    """
    x = (sample_km - knot_km[:, None]) / width_km[:, None]
    # A window that was narrower than the samples' spacing would hold too few of them to fit a line to.
    spacing_in_widths = np.abs(np.diff(x[:, :2]))
    x /= np.maximum(1, spacing_in_widths)
    w = np.exp(-(x**2) / 2)
    s0 = np.sum(w, axis=1, keepdims=True)
    s1 = np.sum(w * x, axis=1, keepdims=True)
    s2 = np.sum(w * x**2, axis=1, keepdims=True)
    return w * (s2 - s1 * x) / (s0 * s2 - s1**2)
