"""The error budget of a depth inversion: what each result's variance comes from.

The error of the unknowns m is a sum over independent standard normal causes ε, one for each datum and one
for each variable of the prior (see `ErrorSources`): δm = S ε. To first order, a quantity q then has

    var(q) = Σⱼ (∇q · Sⱼ)²,

with Sⱼ the column of cause j. The budget gathers these terms by the kind of their cause.
"""

import numpy as np
import pandas as pd

from seawaves.arrays import Array
from seawaves.inverse import angle_difference
from seawaves.inverse.error_sources import ErrorSources
from seawaves.profile.model.parameters import Parameters
from seawaves.profile.model.plate import knots_between
from seawaves.profile.results.quantities import LINEAR_STEP, numbers, quantities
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
    "gc": "G",
    "gs": "G",
    "bc": "B",
    "bs": "B",
    "hc": "H",
    "hs": "H",
    "ec": "E",
    "es": "E",
    "b_over_g": "b/g",
    "h_over_g": "h/g",
}
"""What a budget calls each field."""

# These are measured in different ways in the crust and in the mantle, so the budget tells the two apart.
_SPLIT_AT_MOHO = ("vsv", "xi", "gc", "gs")


def prior_kinds(parameters: Parameters) -> list[str]:
    """Return the kind of each of the prior's standard normal variables."""
    is_mantle_knot = knots_between(parameters.start, parameters.extent.interfaces.moho_km, np.inf)
    kinds = []
    for field in parameters.fields:
        kind = KINDS[field.name]
        if field.name not in _SPLIT_AT_MOHO:
            kinds += [kind] * field.prior.rank
            continue
        # The prior's root has a row for each knot and a column for each variable.
        mantle_rows = field.prior.root[is_mantle_knot[field.knots]]
        for moves_the_mantle in mantle_rows.any(axis=0):
            part = "mantle" if moves_the_mantle else "crust"
            kinds.append(f"{kind} in the {part}")
    return kinds


def error_budget(
    parameters: Parameters, best: Array, sources: ErrorSources, names: list[str], depth_km: float
) -> pd.DataFrame:
    """Return the shares in the variance of some quantities at a depth, and of the unknowns that are numbers."""
    # ∇q · Sⱼ is found by a small step along each cause. The size of the step cancels in the shares.
    nudged = best + LINEAR_STEP * sources.matrix.T
    vectors = np.vstack([best, nudged])
    at_depth = quantities(parameters, vectors, depth_km)
    values = {name: at_depth[name].ravel() for name in names}
    values |= numbers(parameters, vectors)

    responses = {}
    for name, stack in values.items():
        at_best, at_nudged = stack[0], stack[1:]
        if name in ANGLE_PERIOD_DEG:
            responses[name] = angle_difference(at_nudged, at_best, ANGLE_PERIOD_DEG[name])
        else:
            responses[name] = at_nudged - at_best
    shares = sources.shares(pd.DataFrame(responses))
    # A quantity that is held at this depth has no variance to share out.
    return shares.dropna().rename_axis("parameter")
