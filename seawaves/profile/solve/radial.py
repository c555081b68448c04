"""Vsv and ξ with depth, from the azimuthally averaged phase velocities."""

import pandas as pd

from mineos_wrap import EarthModel
from seawaves.profile.forward.problem import profile_problem
from seawaves.profile.model.settings import RadialSettings
from seawaves.profile.results.doubts import warn_of_doubts
from seawaves.profile.results.inversion import Inversion, bootstrap_profile
from seawaves.profile.solve.search import best_fit


def invert_radial(
    model: EarthModel, harmonics: pd.DataFrame, settings: RadialSettings | None = None, *, seed: int = 0
) -> Inversion:
    """Invert the c0 of a table of harmonics, with new kernels at each step (Russell et al. 2019, 5.1).

    Parameters
    ----------
    model : EarthModel
        The start. It may be rough: see `RadialSettings` and `best_fit`.
    harmonics : DataFrame
        With the columns of harmonics.csv.
    settings : RadialSettings, optional
    seed : int
        For the parametric bootstrap that gives the intervals.

    Raises
    ------
    ComputationError
        If no start leads to a model that comes near the data.
    """
    settings = settings or RadialSettings()
    problem = profile_problem(model, harmonics, radial=settings)
    inversion = bootstrap_profile(*best_fit(problem), draws=settings.draws, seed=seed)
    warn_of_doubts(inversion)
    return inversion
