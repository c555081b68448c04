"""The fit of prescribed fabrics, such as those of mantle flow (Dunn, Toomey and Solomon 2000, section 4.3).

A fabric with the terms bc and bs at the nodes delays the picks by::

    δt = ∂T/∂(Bc/A) · (bc − bc_start) + ∂T/∂(Bs/A) · (bs − bs_start)

since it takes the place of the start's fabric, whose 4θ terms go too.

That delay is taken from the data, and the isotropic unknowns are
solved for again along the same rays. So each fabric is judged with the velocities that suit it best, and
gains nothing from what they could mimic. Dunn et al. compare the patterns of the residuals by azimuth, with
the velocities fixed.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from seawaves.arrays import Array
from seawaves.inverse import Solution
from seawaves.tomography.refraction.derivatives import Traced
from seawaves.tomography.refraction.model import RefractionModel
from seawaves.tomography.refraction.settings import Flow


def residuals_by_fabric(
    model: RefractionModel,
    solution: Solution,
    traced: Traced,
    amplitude: float,
    flows: Sequence[Flow],
) -> dict[str, Array]:
    """Return the residuals in s with no fabric, as "isotropic", and with each flow's, by its name."""
    linear = solution.problem
    # A linear step promises a better fit than new rays would give. What it falls short by for the final
    # model is added for every fabric, so that all can be compared with that model's true residuals.
    true_residual_s = solution.observed - traced.time_s
    shortfall_s = true_residual_s - linear.solve(solution.whitened).residual

    fabrics = {"isotropic": np.zeros((2, model.grid.size))}
    for flow in flows:
        fabrics[flow.name] = flow.terms(model.grid)

    isotropic = replace(linear, prior=model.prior(amplitude, anisotropy=False))
    deepest_layer = model._unknowns.layers[-1]
    start = model._layer_terms(np.zeros_like(solution.model), deepest_layer)
    by_term = {term: traced.derivatives[term, deepest_layer] for term in model._fabric_terms}
    start_delay_s = sum(by_term[term] @ values for term, values in zip(by_term, start[1:], strict=True))
    residuals_s = {}
    for name, (bc, bs) in fabrics.items():
        delay_s = by_term["bc"] @ bc + by_term["bs"] @ bs - start_delay_s
        refitted = replace(isotropic, data=isotropic.data - delay_s).solve(solution.whitened)
        residuals_s[name] = shortfall_s + refitted.residual
    return residuals_s
