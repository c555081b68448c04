"""How well each kind of datum is fitted, and wider errors for a kind that is not.

A kind, or group, is one term of one branch, such as "Rayleigh 0 2θ", or one phase, such as "Pn".
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special

from seawaves.arrays import Array
from seawaves.inverse import Solution
from seawaves.profile.forward.problem import ProfileProblem

# A kind is rejected if a χ² as large is rarer than this. It is a judgement, stricter than the usual 0.05
# because an inversion tests about ten kinds, and a false alarm should still be rare.
_REJECTED_P = 0.01
# Wider errors change the fit and so the misfit, so the widening is repeated, at most this often.
_MOST_WIDENINGS = 3


def misfit_by_group(problem: ProfileProblem, solution: Solution) -> pd.DataFrame:
    """Return the number of data of each kind, their χ² per datum and its p-value.

    With residuals r and leverages h, which are each datum's share in its own prediction, a kind has

        χ² = Σ (r / σ)²    on    ν = Σ (1 − h)    degrees of freedom.

    p is the chance of a χ² as large, with ν taken as at least one.
    """
    rows = pd.DataFrame(
        {"chi2": (solution.residual / problem.sigma) ** 2, "freedom": 1 - solution.leverage()}
    )
    groups = rows.groupby(problem.rows["group"], sort=False)
    total = groups.sum()
    count = groups.size()
    p = special.chdtrc(np.maximum(total["freedom"], 1), total["chi2"])
    return pd.DataFrame({"data": count, "chi2": total["chi2"] / count, "p": p})


def is_not_fitted(misfit: pd.DataFrame) -> pd.Series:
    """Mark the kinds of a `misfit_by_group` that are rejected, and are missed by more than their errors."""
    return (misfit["p"] < _REJECTED_P) & (misfit["chi2"] > 1)


def _widening(problem: ProfileProblem, solution: Solution) -> pd.Series:
    """Return by kind the factor on its sigmas that would make its χ² per datum one; 1 if it is fitted."""
    misfit = misfit_by_group(problem, solution)
    return np.sqrt(misfit["chi2"]).where(is_not_fitted(misfit), 1.0)


def noise_scale(problem: ProfileProblem, solution: Solution) -> Array:
    """Return by how much each row's noise exceeds the sigma with which a solution weighted it.

    The solution may have been weighted by errors that were widened already, which must not count twice.
    """
    widening = _widening(problem, solution)[problem.rows["group"]].to_numpy()
    noise = widening * problem.sigma
    # A weight is one over a sigma.
    return np.maximum(noise * solution.problem.weight, 1.0)


def reweighted(problem: ProfileProblem, solution: Solution) -> tuple[ProfileProblem, Solution]:
    """Do what `widened` does, and leave the warning to the caller."""
    for _ in range(_MOST_WIDENINGS):
        widening = _widening(problem, solution)
        if widening.max() == 1:
            break
        scales = {}
        for group, factor in widening.items():
            scale = factor * problem.noise_scale.get(group, 1.0)
            if scale > 1:
                scales[group] = scale
        problem = replace(problem, noise_scale=scales)
        solution = problem.solve(start=solution.whitened)
    return problem, solution
