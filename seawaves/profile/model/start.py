"""From the user's model to the centre of the prior.

Whatever the centre holds and the data cannot undo comes back as a result. So it keeps the user's layers
and smooth speeds, and loses its anisotropy and the steps and kinks of its mantle, unless the settings keep them.
"""

import numpy as np

from mineos_wrap import EarthModel
from mineos_wrap.ocean import USUAL_SEDIMENT_KM
from seawaves.arrays import Array
from seawaves.profile.model.extent import Extent
from seawaves.profile.model.fields import FADE, UPPER_CRUST_KM, correlation_km, cracks_km, fading, xi_spans
from seawaves.profile.model.interfaces import FASTEST_SEDIMENT_KM_S, Interfaces
from seawaves.profile.model.plate import knots_between, sided_depth_km
from seawaves.profile.model.settings import AzimuthalSettings, RadialSettings

_KNOTS_PER_LENGTH = 4
# Where a pile's knots lie, as shares of its thickness. Its speed changes fastest at the top.
_SEDIMENT_KNOTS = np.array([0.0, 0.1, 0.25, 0.45, 0.7, 1.0])
# The same for a cracked layer, whose effect tapers off below it.
_UPPER_CRUST_KNOTS = np.linspace(0, 1.5, 13)

# The layer that a start with no sediments is given: thickness, Vp, Vs, density and Qμ. At sea it is pelagic
# mud. On land it is a thin cover, since as many sites are bare rock as lie on a basin.
_SEA_SEDIMENT = (USUAL_SEDIMENT_KM, 1.7, 0.3, 1.7, 100.0)
_LAND_SEDIMENT = (0.05, 2.5, 1.0, 2.1, 150.0)

# Below this depth the smoothing fades out, and it leaves the discontinuity near 400 km alone: that one is
# known from other data.
_SMOOTH_BOTTOM_KM = 300.0
# The smoothing's Gaussian width, in correlation lengths. What is left, the prior can undo within one sigma.
_SMOOTHING = 0.25
_SMOOTHED = ("vsv_km_s", "vsh_km_s", "vpv_km_s", "vph_km_s", "density_g_cm3")


def with_sediments(model: EarthModel, settings: RadialSettings) -> EarthModel:
    """Return a model that has a layer of sediments to solve for, unless their thickness is held."""
    where = Interfaces.of(model)
    if where.basement_km or settings.basement_sigma_km == 0 or not where.moho_km:
        return model
    fine_km = np.linspace(0, where.moho_km, 2000, endpoint=False)
    soft = model.at(where.seafloor_km + fine_km).vsv_km_s < FASTEST_SEDIMENT_KM_S
    if (soft_km := round(fine_km[max(int(np.argmin(soft)) - 1, 0)], 3)) > 0:
        # The model's own sediments grade into its basement, and need only a base.
        return model.with_knots((), [where.seafloor_km + soft_km])
    thickness_km, vp, vs, density, q_mu = _SEA_SEDIMENT if where.seafloor_km else _LAND_SEDIMENT
    thickness_km = min(thickness_km, round(where.moho_km / 4, 3))
    model = model.with_knots((), [where.seafloor_km + thickness_km])
    inside = knots_between(model, 0.0, thickness_km)
    layer = dict(vpv_km_s=vp, vph_km_s=vp, vsv_km_s=vs, vsh_km_s=vs, density_g_cm3=density, eta=1.0)
    if model.q_mu.any():
        layer["q_mu"] = q_mu
    return model.replace(**{name: np.where(inside, new, getattr(model, name)) for name, new in layer.items()})


def prepared(
    model: EarthModel, extent: Extent, radial: RadialSettings | None, azimuthal: AzimuthalSettings | None
) -> EarthModel:
    """Return the centre of the prior, with the knots and discontinuities that the fields need."""
    model = _with_knots(model, extent, radial, azimuthal)
    if radial is None:
        return model
    solved = knots_between(model, extent.interfaces.basement_km, FADE * extent.bottom_km)
    if starts_isotropic(radial):
        model = model.replace(vsh_km_s=model.vsv_km_s, vph_km_s=model.vpv_km_s)
        if radial.eta_amplitude:
            model = model.replace(eta=np.where(solved, 1.0, model.eta))
    elif radial.xi_layers:
        model = model.replace(vsh_km_s=model.vsv_km_s, vph_km_s=model.vph_km_s / np.sqrt(model.xi))
    if radial.eta is not None:
        model = model.replace(eta=np.where(solved, radial.eta, model.eta))
    return _with_smooth_mantle(model, extent, radial) if radial.smooth_mantle else model


def starts_isotropic(settings: RadialSettings) -> bool:
    """Whether the card's own anisotropy is dropped."""
    return settings.xi_amplitude > 0 if settings.start is None else settings.start == "isotropic"


def as_it_stands(settings: RadialSettings) -> RadialSettings:
    """Return settings that keep the card whole unless they say otherwise, for when no datum can replace it."""
    kept = {"start": "card", "smooth_mantle": False}
    return settings.model_copy(update={key: kept[key] for key in kept.keys() - settings.model_fields_set})


def _with_knots(
    model: EarthModel, extent: Extent, radial: RadialSettings | None, azimuthal: AzimuthalSettings | None
) -> EarthModel:
    where = extent.interfaces
    steps, wanted = [where.moho_km], []
    if radial is not None:
        spans = xi_spans(radial, extent)
        steps += [depth for span in spans for depth in span if radial.xi_layers or depth < where.moho_km]
        wanted += [_spaced(radial, where.basement_km, FADE * extent.bottom_km)]
        if radial.upper_crust_factor:
            wanted += [where.basement_km + UPPER_CRUST_KM * _UPPER_CRUST_KNOTS]
        if radial.sediment_vs_amplitude and where.basement_km:
            wanted += [where.basement_km * _SEDIMENT_KNOTS]
    if azimuthal is not None:
        steps += [extent.top_km, extent.g_bottom_km, extent.e_lid_km, extent.e_bottom_km]
        wanted += [_spaced(azimuthal, extent.top_km, max(extent.g_bottom_km, extent.e_bottom_km))]
        if azimuthal.crack_amplitude and extent.top_km < where.moho_km:
            wanted += [where.basement_km + cracks_km(where) * _UPPER_CRUST_KNOTS]
    model = model.with_knots((), where.seafloor_km + np.array(steps))
    for depths in wanted:
        # A new knot hard by an old one would make the spline ring, so only wide gaps are filled.
        have = model.depth_km - where.seafloor_km
        far = np.abs(depths[:, None] - have).min(axis=1) > np.maximum(np.gradient(depths) / 2, 0.001)
        model = model.with_knots(where.seafloor_km + np.round(depths[far], 3))
    return model


def _spaced(settings: RadialSettings | AzimuthalSettings, top_km: float, bottom_km: float) -> Array:
    """Return depths a fraction of a correlation length apart."""
    fine = np.linspace(top_km, bottom_km, 2000)
    lengths = np.cumsum(np.gradient(fine) / correlation_km(settings, fine))
    count = int(np.clip(_KNOTS_PER_LENGTH * lengths[-1] + 2, 3, 400))
    return np.interp(np.linspace(lengths[0], lengths[-1], count), lengths, fine)


def _with_smooth_mantle(model: EarthModel, extent: Extent, settings: RadialSettings) -> EarthModel:
    """Replace the value at each knot by that of a straight line, fitted with Gaussian weights about it.

    A line, unlike a mean, keeps a steady gradient as it is right up to the Moho.
    """
    where, bottom_km = extent.interfaces, min(extent.bottom_km, _SMOOTH_BOTTOM_KM)
    knots = knots_between(model, where.moho_km, FADE * bottom_km)
    depth_km = sided_depth_km(model)[knots]
    fine_km = np.linspace(where.moho_km, FADE * bottom_km, 1501)[1::2]
    fine = model.at(where.seafloor_km + fine_km)

    offset = (fine_km - depth_km[:, None]) / (_SMOOTHING * correlation_km(settings, depth_km)[:, None])
    offset /= np.maximum(1, np.abs(np.diff(offset[:, :2])))  # never narrower than the fine grid
    weight = np.exp(-(offset**2) / 2)
    total, first, second = (np.sum(weight * offset**power, axis=1, keepdims=True) for power in range(3))
    line_at_knot = weight * (second - first * offset) / (total * second - first**2)

    share, columns = fading(depth_km, bottom_km), {}
    for name in _SMOOTHED:
        columns[name] = getattr(model, name).copy()
        columns[name][knots] += share * (line_at_knot @ getattr(fine, name) - columns[name][knots])
    return model.replace(**columns)
