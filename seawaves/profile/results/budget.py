"""The error budget of a depth inversion: what each result's variance comes from."""

import numpy as np
import pandas as pd

from seawaves.arrays import Array
from seawaves.inverse import angle_difference
from seawaves.inverse.error_sources import ErrorSources
from seawaves.profile.model.parameters import Parameters
from seawaves.profile.model.plate import knots_between
from seawaves.profile.results import profiles
from seawaves.profile.results.significance import ANGLE_PERIOD_DEG

KINDS = {
    "water": "water depth",
    "sediments": "sediments",
    "sediment_vs": "sediments",
    "sediment_vp": "sediments",
    "crust": "Moho",
    "vsv": "Vsv",
    "xi": "ξ",
    "vp": "Vp/Vs",
    "eta": "η",
    **{letter + part: letter.upper() for letter in "gbhe" for part in "cs"},
    "b_over_g": "b/g",
    "h_over_g": "h/g",
}
"""What a budget calls each field."""

# These are measured in different ways in the crust and in the mantle, so the budget tells the two apart.
_SPLIT_AT_MOHO = ("vsv", "xi", "gc", "gs")
# Of one sigma: small enough to be a derivative.
_STEP = 1e-3


def prior_kinds(parameters: Parameters) -> list[str]:
    """Return the kind of each of the prior's standard normal variables."""
    mantle = knots_between(parameters.start, parameters.extent.interfaces.moho_km, np.inf)
    kinds = []
    for field in parameters.fields:
        if field.name in _SPLIT_AT_MOHO:
            in_mantle = field.prior.root[mantle[field.knots]].any(axis=0)
            kinds += [f"{KINDS[field.name]} in the {'mantle' if one else 'crust'}" for one in in_mantle]
        else:
            kinds += [KINDS[field.name]] * field.prior.rank
    return kinds


def error_budget(
    parameters: Parameters, best: Array, sources: ErrorSources, names: list[str], depth_km: float
) -> pd.DataFrame:
    """Return the shares in the variance of some quantities at a depth, and of the unknowns that are numbers."""
    vectors = np.vstack([best, best + _STEP * sources.matrix.T])
    at_depth = profiles.quantities(parameters, vectors, depth_km)
    values = {name: at_depth[name][:, 0] for name in names} | profiles.numbers(parameters, vectors)
    responses = {
        name: angle_difference(own[1:], own[0], ANGLE_PERIOD_DEG[name])
        if name in ANGLE_PERIOD_DEG
        else own[1:] - own[0]
        for name, own in values.items()
    }
    return sources.shares(pd.DataFrame(responses)).dropna().rename_axis("parameter")
