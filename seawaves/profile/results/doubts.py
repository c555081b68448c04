"""The warnings that go with a depth inversion."""

import numpy as np
import pandas as pd
from scipy import stats

from seawaves.errors import warn
from seawaves.inverse import Solution
from seawaves.profile.forward.problem import ProfileProblem
from seawaves.profile.results.inversion import KERNEL_FIELD, REJECTED_P, Inversion
from seawaves.profile.results.plausibility import ambiguity, implausibilities

_OUTLIER_SIGMAS = 4.0
# Where the data remove less than this share of the prior's variance, the result is the prior.
UNRESOLVED = 0.25


def warn_of_doubts(inversion: Inversion) -> None:
    """Warn of a start that was left, data that are not fitted, strained or unseen unknowns, and doubtful modes."""
    problem, misfit = inversion.problem, inversion.misfit
    warn_of_restart(problem, inversion.solution)
    for group, count, chi2, _ in misfit[(misfit["p"] < REJECTED_P) & (misfit["chi2"] > 1)].itertuples():
        warn(
            f"{group} is not fitted: χ² per datum is {chi2:.1f} over {count} data. Either its errors are "
            "too small or the model lacks something, and the estimate may be biased."
        )
    _warn_of_outliers(inversion)
    if second_plate := ambiguity(problem, inversion.solution):
        warn(second_plate)
    for doubt in implausibilities(problem.parameters, inversion.solution.model):
        warn(doubt)
    if inversion.method == "parametric":
        _warn_of_the_unresolved(inversion.profile)
    if problem.surface_waves is not None:
        problem.surface_waves.warn_of_labels(problem.parameters.start, inversion.model)


def warn_of_restart(problem: ProfileProblem, solution: Solution) -> None:
    """Warn if `best_fit` left the user's start or prior."""
    if problem.recipe is not None and problem.recipe.remark:
        where = problem.parameters.interfaces(solution.model)
        warn(
            f"The data rule out the start, so {problem.recipe.remark}. They ask for {where.seafloor_km:.2f} km "
            f"of water, {where.basement_km:.2f} km of sediment and a Moho at {where.moho_km:.1f} km. If your "
            "site is not like that, check the data's modes and units."
        )


def _warn_of_outliers(inversion: Inversion) -> None:
    """Set each datum against the prediction from all the others, beyond the scatter of the rest of its kind."""
    problem, solution = inversion.problem, inversion.solution
    surprise = pd.Series(np.abs(solution.residual) / problem.sigma / np.sqrt(1 - solution.leverage()))
    scatter = surprise.groupby(problem.rows["group"]).transform("median") / stats.norm.ppf(0.75)
    for row in np.flatnonzero(surprise > _OUTLIER_SIGMAS * scatter.clip(lower=1)):
        warn(
            f"{problem.rows['label'][row]} is an outlier: {surprise[row]:.1f} sigma from what the other data "
            "predict. Check it, or remove it."
        )


def _warn_of_the_unresolved(profile: pd.DataFrame) -> None:
    resolved = profile.groupby("parameter")["resolved"].max()
    # η is solved for so that its error reaches the others, and nobody expects it to be resolved.
    for name in resolved.index.intersection(list(KERNEL_FIELD)).drop("eta", errors="ignore"):
        if resolved[name] < UNRESOLVED:
            cure = " It takes both Love and Rayleigh velocities." if name == "xi" else ""
            warn(f"These data hardly constrain {name} at any depth: its profile repeats the prior.{cure}")
    xi = profile[(profile["parameter"] == "xi") & (profile["resolved"] < UNRESOLVED)]
    not_isotropic = (xi["low95"] > 1) | (xi["high95"] < 1)
    from_the_start = (xi["prior_low95"] > 1) | (xi["prior_high95"] < 1)
    if (depth_km := xi["depth_km"][not_isotropic & from_the_start]).size:
        warn(
            f"At {depth_km.min():g} to {depth_km.max():g} km, ξ differs from one only because the start's does: "
            "the data do not see it there. Set start to isotropic."
        )
