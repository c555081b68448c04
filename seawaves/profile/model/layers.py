"""The water, the sediments and the crust as layers of unknown thickness.

A layer that thickens keeps its knots, which spread out evenly and carry their rock with them. So the model
keeps its number of knots, and the data are smooth functions of the thicknesses.
"""

from itertools import pairwise

import numpy as np
from scipy.special import expit

from mineos_wrap import EarthModel
from mineos_wrap.ocean import COMPACTION_KM_S2
from seawaves.arrays import Array
from seawaves.errors import InputError
from seawaves.profile.model.extent import Extent
from seawaves.profile.model.interfaces import Interfaces
from seawaves.profile.model.settings import RadialSettings

LAYERS = ("water", "sediments", "crust")
"""The names of the unknowns that change each thickness, from the top down."""

SIGMA_KEYS = ("seafloor_sigma_km", "basement_sigma_km", "moho_sigma_km")
"""The setting that narrows or holds each of the `LAYERS`."""

# The default sigmas are judgements of how well a site is known without a survey.
# Abyssal hills and a chart's own error put the mean depth under an array about this far from one sounding.
_WATER_SIGMA_KM = 0.2
_SHALLOW_WATER_SHARE = 0.25
# From 0.2 km, two sigmas reach 1.2 km, which holds all but the fans and margins. Basins on land are deeper.
_SEA_SEDIMENT_SIGMA_KM = 0.6
_LAND_SEDIMENT_SIGMA_KM = 1.5
_THICK_SEDIMENT_SHARE = 0.3
# Two sigmas span 3 to 9 km of oceanic crust, and 21 to 49 km of a continent's 35 km.
_CRUST_SIGMA_KM = 1.5
_THICK_CRUST_SHARE = 0.2
# No layer gets thinner than this share of its start, so that its knots stay apart.
_THINNEST_SHARE = 0.01


def thickness_sigmas_km(where: Interfaces, settings: RadialSettings) -> tuple[float, ...]:
    """Return the prior standard deviation of each of the `LAYERS`: as set, or else as suits its thickness."""
    water_km, sediments_km, crust_km = where.thickness_km
    least_sediment_km = _SEA_SEDIMENT_SIGMA_KM if water_km else _LAND_SEDIMENT_SIGMA_KM
    usual_km = {
        "water": min(_WATER_SIGMA_KM, _SHALLOW_WATER_SHARE * water_km),
        "sediments": max(least_sediment_km, _THICK_SEDIMENT_SHARE * sediments_km),
        "crust": max(_CRUST_SIGMA_KM, _THICK_CRUST_SHARE * crust_km),
    }
    sigmas_km = []
    for layer, key, thickness_km in zip(LAYERS, SIGMA_KEYS, where.thickness_km, strict=True):
        sigma_km = getattr(settings, key)
        is_present = thickness_km > 0
        if sigma_km is None:
            sigma_km = usual_km[layer] if is_present else 0.0
        elif sigma_km and not is_present:
            raise InputError(f"{key} is set, but the card has no {layer}. Remove the key, or add the layer.")
        sigmas_km.append(sigma_km)
    return tuple(sigmas_km)


def thickened(start_km: float, sigma_km: float, change_km: Array) -> tuple[Array, Array]:
    """Return a layer's thickness h for its unknown u, and dh/du.

    The unknown has a Gaussian prior of width σ, but a thickness cannot be negative. So it is a softplus:

        h = h_min + s ln(1 + exp(a + u / s)),    s = min(σ / 2, h₀ / ln 2),

    with h_min a hundredth of the start's h₀, and a such that h = h₀ at u = 0. Where a layer is thicker than
    s, h grows as u does. That is how the data depend on it, so linear intervals hold. Where it is thinner,
    h falls exponentially. The bound on s keeps dh/du at about a half or more in a start that is thin beside
    its σ.
    """
    scale_km = min(sigma_km / 2, start_km / np.log(2))
    thinnest_km = _THINNEST_SHARE * start_km
    at_start = _inverse_softplus((start_km - thinnest_km) / scale_km)
    argument = at_start + change_km / scale_km
    thickness_km = thinnest_km + scale_km * np.logaddexp(0, argument)
    slope = expit(argument)  # the derivative of a softplus is the logistic function
    return thickness_km, slope


def _inverse_softplus(value: float) -> float:
    """Return ln(exp(value) − 1), in a form that cannot overflow."""
    return float(value + np.log(-np.expm1(-value)))


def sinking_per_km(start: EarthModel, extent: Extent) -> Array:
    """Return how far each knot sinks when each of the `LAYERS` thickens by 1 km: layers × knots.

    Sea level stays where it is. The sinking rises from 0 to 1 km through the layer itself, is 1 km from
    there to the Moho, and falls to 0 at the bottom of the unknowns. So the mantle that is solved for takes
    up the change, and the deep Earth does not move.
    """
    # These depths are below the top of the model.
    edges_km = np.cumsum([0.0, *extent.interfaces.thickness_km])
    _, seafloor_km, _, moho_km = edges_km
    bottom_km = seafloor_km + extent.bottom_km
    fall_in_mantle = np.interp(start.depth_km, [moho_km, bottom_km], [1.0, 0.0])
    rise_in_layer = [np.interp(start.depth_km, span_km, [0.0, 1.0]) for span_km in pairwise(edges_km)]
    return np.array(rise_in_layer) * fall_in_mantle


def compaction(
    start: EarthModel, start_km: float, depth_km: Array, thickness_km: Array
) -> tuple[Array, Array]:
    """Return the factor on the Vs of sediments whose thickness changes, and d ln(factor) / dh per km.

    Sediments stiffen with their depth of burial z, here as Vs² = Vs(0)² + k z, with the k of
    `mineos_wrap.ocean_model`. If the pile's thickness goes from h₀ to h, a point that is a fraction f of the
    way down it is buried at f h in place of f h₀. So

        factor = √((Vs(0)² + k f h) / (Vs(0)² + k f h₀)).

    Parameters
    ----------
    start
        The model whose seafloor gives Vs(0).
    start_km
        h₀.
    depth_km
        The points, by their depth below the seafloor of the start. Outside the sediments the factor is one.
    thickness_km
        h.
    """
    in_sediments = (depth_km > 0) & (depth_km < start_km)
    way_down = np.where(in_sediments, depth_km / start_km, 0.0)
    seafloor_vs_km_s = start.vsv_km_s[~start.fluid][-1]  # knots run upward
    rise_per_km = COMPACTION_KM_S2 * way_down
    vs_squared_before = seafloor_vs_km_s**2 + rise_per_km * start_km
    vs_squared_after = seafloor_vs_km_s**2 + rise_per_km * thickness_km
    return np.sqrt(vs_squared_after / vs_squared_before), rise_per_km / (2 * vs_squared_after)
