"""G, B, H and E with depth, from the 2θ and 4θ terms of phase velocity."""

import pandas as pd

from mineos_wrap import EarthModel
from seawaves.profile.inversion import Inversion, bootstrap_profile, warn_of_doubts
from seawaves.profile.problem import profile_problem
from seawaves.profile.settings import AzimuthalSettings


def invert_azimuthal(
    model: EarthModel,
    harmonics: pd.DataFrame,
    settings: AzimuthalSettings | None = None,
    *,
    seed: int = 0,
    follow_branches: bool = True,
) -> Inversion:
    """Invert the azimuthal terms of a table of harmonics (Russell et al. 2019, section 5.2).

    Parameters
    ----------
    model : EarthModel
        The model whose kernels are used, such as that of `invert_radial`. It is taken as exact.
    harmonics : DataFrame
        With the columns of harmonics.csv.
    settings : AzimuthalSettings, optional
    seed : int
        For the bootstrap.
    follow_branches : bool
        As in `RadialSettings`.
    """
    settings = settings or AzimuthalSettings()
    problem = profile_problem(model, harmonics, azimuthal=settings, follow_branches=follow_branches)
    inversion = bootstrap_profile(
        problem, problem.solve(), settings.bootstrap, settings.draws, settings.chi2_cut, seed
    )
    warn_of_doubts(inversion)
    return inversion
