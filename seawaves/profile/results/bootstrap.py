"""The bootstrap models of a depth inversion, from the problem made linear about its solution."""

import numpy as np

from seawaves.arrays import Array
from seawaves.errors import warn
from seawaves.inverse import Solution, bootstrap_solution
from seawaves.inverse.resampling import BootstrapMethod
from seawaves.profile.forward.problem import ProfileProblem
from seawaves.profile.results.misfit import noise_scale

# With so many models, each 2.5 % tail of an interval holds just over one. With fewer it is a guess.
_FEWEST_MODELS = 50


def bootstrap_models(
    problem: ProfileProblem,
    solution: Solution,
    method: BootstrapMethod,
    draws: int,
    chi2_cut: float,
    seed: int,
) -> Array:
    """Return vectors of unknowns, one a row; see `Inversion.resampled` for the methods."""
    models = bootstrap_solution(
        solution,
        method=method,
        draws=draws,
        # The amplitude and the direction of one measurement are resampled together.
        groups=problem.rows["measurement"],
        noise_scale=noise_scale(problem, solution),
        seed=seed,
    )
    if method == "parametric":
        return models

    # The cut of Russell et al. (2019, section 5.2): each model is judged on all the data, not on its own set.
    linear = solution.problem
    residuals = linear.data - models @ linear.matrix.T
    chi2_per_datum = np.mean((residuals * linear.weight) ** 2, axis=1)
    best_chi2_per_datum = solution.chi2 / len(problem.rows)
    passed = chi2_per_datum < chi2_cut * max(1.0, best_chi2_per_datum)
    if passed.sum() >= _FEWEST_MODELS:
        return models[passed]
    warn(
        f"Only {passed.sum()} of {draws} {method} bootstrap models pass the χ² cut, so all are kept. "
        "There are too few measurements to resample: prefer the parametric intervals."
    )
    return models
