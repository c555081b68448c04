"""The warnings that go with a depth inversion."""

import numpy as np
import pandas as pd
from scipy import special

from seawaves.errors import warn
from seawaves.inverse import Solution
from seawaves.profile.forward.problem import ProfileProblem
from seawaves.profile.results.inversion import Inversion
from seawaves.profile.results.misfit import is_not_fitted
from seawaves.profile.results.plausibility import ambiguity, implausibilities
from seawaves.profile.results.profiles import UNRESOLVED
from seawaves.profile.results.resolution import KERNEL_FIELD

# A Gaussian error is this large once in 16,000 data, so a few hundred data seldom give a false alarm.
_OUTLIER_SIGMAS = 4.0
# The median of the absolute value of a standard normal variable: 0.674.
_MEDIAN_ABSOLUTE_NORMAL = special.ndtri(0.75)


def warn_of_doubts(inversion: Inversion) -> None:
    """Warn of a start that was left, data that are not fitted, strained or unseen unknowns, and doubtful modes."""
    problem = inversion.problem
    solution = inversion.solution
    warn_of_restart(problem, solution)
    _warn_of_misfits(inversion.misfit)
    _warn_of_outliers(problem, solution)
    second_plate = ambiguity(problem, solution)
    if second_plate:
        warn(second_plate)
    for doubt in implausibilities(problem.parameters, solution.model):
        warn(doubt)
    # Resampled models do not vary where the data see nothing, so their spread does not measure resolution.
    if inversion.method == "parametric":
        _warn_of_unresolved_profiles(inversion.profile)
        _warn_of_xi_from_the_start(inversion.profile)
    if problem.surface_waves is not None:
        problem.surface_waves.warn_of_labels(problem.parameters.start, inversion.model)


def warn_of_restart(problem: ProfileProblem, solution: Solution) -> None:
    """Warn if `best_fit` left the user's start or prior."""
    if problem.recipe is None or not problem.recipe.remark:
        return
    found = problem.parameters.interfaces(solution.model)
    warn(
        f"The data rule out the start, so {problem.recipe.remark}. They ask for {found.seafloor_km:.2f} km "
        f"of water, {found.basement_km:.2f} km of sediment and a Moho at {found.moho_km:.1f} km. If your "
        "site is not like that, check the data's modes and units."
    )


def warn_of_instability(inversion: Inversion) -> None:
    """Warn if the estimated tensor is at some depth that of no stable rock."""
    depth_km = inversion.unstable_depths_km
    if depth_km.size:
        warn(
            f"The tensor is not positive definite at {depth_km.min():g} to {depth_km.max():g} km. "
            "Narrow the priors."
        )


def _warn_of_misfits(misfit: pd.DataFrame) -> None:
    for kind in misfit[is_not_fitted(misfit)].itertuples():
        warn(
            f"{kind.Index} is not fitted: χ² per datum is {kind.chi2:.1f} over {kind.data} data. Either its "
            "errors are too small or the model lacks something, and the estimate may be biased."
        )


def _warn_of_outliers(problem: ProfileProblem, solution: Solution) -> None:
    """Set each datum against the prediction from all the others, beyond the scatter of the rest of its kind.

    A datum with residual r and leverage h lies r / (1 − h) from the prediction of the others, and that
    difference has a standard deviation of σ / √(1 − h). Their ratio is the standardised residual,

        t = |r| / (σ √(1 − h)).
    """
    standardised = pd.Series(np.abs(solution.residual) / problem.sigma / np.sqrt(1 - solution.leverage()))
    # The median is not moved by the outliers themselves. A kind whose errors are all too small has none.
    median_of_kind = standardised.groupby(problem.rows["group"]).transform("median")
    scatter = (median_of_kind / _MEDIAN_ABSOLUTE_NORMAL).clip(lower=1)
    for row in np.flatnonzero(standardised > _OUTLIER_SIGMAS * scatter):
        warn(
            f"{problem.rows['label'][row]} is an outlier: {standardised[row]:.1f} sigma from what the other "
            "data predict. Check it, or remove it."
        )


def _warn_of_unresolved_profiles(profile: pd.DataFrame) -> None:
    best_resolved = profile.groupby("parameter")["resolved"].max()
    for name, resolved in best_resolved.items():
        # η is solved for so that its error reaches the others, and nobody expects it to be resolved.
        should_be_resolved = name in KERNEL_FIELD and name != "eta"
        if should_be_resolved and resolved < UNRESOLVED:
            cure = " It takes both Love and Rayleigh velocities." if name == "xi" else ""
            warn(f"These data hardly constrain {name} at any depth: its profile repeats the prior.{cure}")


def _warn_of_xi_from_the_start(profile: pd.DataFrame) -> None:
    unresolved = profile[(profile["parameter"] == "xi") & (profile["resolved"] < UNRESOLVED)]
    result_is_anisotropic = (unresolved["low95"] > 1) | (unresolved["high95"] < 1)
    prior_is_anisotropic = (unresolved["prior_low95"] > 1) | (unresolved["prior_high95"] < 1)
    depth_km = unresolved["depth_km"][result_is_anisotropic & prior_is_anisotropic]
    if depth_km.size:
        warn(
            f"At {depth_km.min():g} to {depth_km.max():g} km, ξ differs from one only because the start's does: "
            "the data do not see it there. Set start to isotropic."
        )
