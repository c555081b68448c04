"""The water, the sediments and the crust as layers of unknown thickness."""

import numpy as np
from scipy.special import expit

from mineos_wrap.ocean import COMPACTION_KM_S2
from seawaves.arrays import Array
from seawaves.errors import InputError
from seawaves.profile.model.interfaces import Interfaces
from seawaves.profile.model.settings import RadialSettings

LAYERS = ("water", "sediments", "crust")
SIGMA_KEYS = ("seafloor_sigma_km", "basement_sigma_km", "moho_sigma_km")
"""The setting that narrows or holds each of the `LAYERS`."""

# Abyssal hills and a chart's own error put the mean depth under an array about this far from one sounding.
_WATER_SIGMA_KM = 0.2
_SHALLOW_WATER_SHARE = 0.25
# From 0.2 km, two sigmas reach 1.2 km, which holds all but the fans and margins. Basins on land are deeper.
_SEA_SEDIMENT_SIGMA_KM, _LAND_SEDIMENT_SIGMA_KM = 0.6, 1.5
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
    usual_km = (
        min(_WATER_SIGMA_KM, _SHALLOW_WATER_SHARE * water_km),
        max(least_sediment_km, _THICK_SEDIMENT_SHARE * sediments_km),
        max(_CRUST_SIGMA_KM, _THICK_CRUST_SHARE * crust_km),
    )
    sigmas_km = []
    for layer, key, thickness_km, usual in zip(LAYERS, SIGMA_KEYS, where.thickness_km, usual_km, strict=True):
        given = getattr(settings, key)
        if given and thickness_km <= 0:
            raise InputError(f"{key} is set, but the card has no {layer}. Remove the key, or add the layer.")
        sigmas_km.append(usual * (thickness_km > 0) if given is None else given)
    return tuple(sigmas_km)


def thickened(start_km: float, sigma_km: float, change_km: Array) -> tuple[Array, Array]:
    """Return a layer's thickness h for its unknown u, and dh/du.

        h = s ln(1 + exp(a + u / s)),    s = min(σ / 2, h₀ / ln 2),

    with a such that h is the start's h₀ at u = 0. Where a layer is thicker than s, h grows as u does. That
    is how the data depend on it, so linear intervals hold. Where it is thinner, h falls exponentially and
    stays positive. The bound on s keeps dh/du at a half or more in a start that is thin beside its σ.
    """
    scale_km, floor_km = min(sigma_km / 2, start_km / np.log(2)), _THINNEST_SHARE * start_km
    argument = _inverse_softplus((start_km - floor_km) / scale_km) + change_km / scale_km
    return floor_km + scale_km * np.logaddexp(0, argument), expit(argument)


def compaction(top_vs_km_s: float, share: Array, start_km: float, thickness_km: Array) -> tuple[Array, Array]:
    """Return the factor on the Vs of sediments whose thickness h changes, and d ln(factor) / dh.

    A point at a `share` f of the way down the pile is then buried at f h in place of f h₀. With
    Vs² = Vs(0)² + k z, the factor is √((Vs(0)² + k f h) / (Vs(0)² + k f h₀)).
    """
    gradient = COMPACTION_KM_S2 * share
    before, after = (top_vs_km_s**2 + gradient * pile_km for pile_km in (start_km, thickness_km))
    return np.sqrt(after / before), gradient / (2 * after)


def _inverse_softplus(value: float) -> float:
    return float(value + np.log(-np.expm1(-value)))
