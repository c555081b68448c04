"""Vsv and ξ with depth, from the azimuthally averaged phase velocities."""

import pandas as pd

from mineos_wrap import EarthModel
from seawaves.profile.inversion import Inversion, bootstrap_profile, warn_of_doubts
from seawaves.profile.problem import profile_problem
from seawaves.profile.settings import RadialSettings


def invert_radial(
    model: EarthModel, harmonics: pd.DataFrame, settings: RadialSettings | None = None, *, seed: int = 0
) -> Inversion:
    """Invert the c0 of a table of harmonics, with new kernels at each step (Russell et al. 2019, 5.1).

    Parameters
    ----------
    model : EarthModel
        The start, and the mean of the prior.
    harmonics : DataFrame
        With the columns of harmonics.csv.
    settings : RadialSettings, optional
    seed : int
        For the parametric bootstrap that gives the intervals.

    Raises
    ------
    ComputationError
        If the iteration does not converge.
    """
    settings = settings or RadialSettings()
    problem = profile_problem(model, harmonics, radial=settings)
    solution = problem.solve(settings.max_iterations)
    inversion = bootstrap_profile(problem, solution, draws=settings.draws, seed=seed)
    warn_of_doubts(inversion)
    return inversion
