"""Vsv and ξ with depth, from the azimuthally averaged phase velocities."""

from collections.abc import Sequence

import pandas as pd

from mineos_wrap import EarthModel
from seawaves.io.harmonics import read_harmonics
from seawaves.io.tables import TableSource
from seawaves.profile.forward.setting_up import radial_problem
from seawaves.profile.model.plate import DataSet
from seawaves.profile.model.settings import RadialSettings
from seawaves.profile.results.doubts import warn_of_doubts
from seawaves.profile.results.inversion import Inversion, bootstrap_profile
from seawaves.profile.solve.search import best_fit


def invert_radial(
    model: EarthModel,
    harmonics: TableSource | None,
    settings: RadialSettings | None = None,
    *,
    other_data: Sequence[DataSet] = (),
    seed: int = 0,
) -> Inversion:
    """Invert the c0 of a table of harmonics, with new kernels at each step (Russell et al. 2019, 5.1).

    The estimate m minimises

        Σ [(c0 − c(m)) / σ]² + (m − m₀)ᵀ Cm⁻¹ (m − m₀),

    where c(m) is the phase velocity of each mode in the model m, and m₀ and Cm are the mean and the
    covariance of the prior (Tarantola and Valette 1982). Rayleigh waves mostly measure Vsv, and Love waves
    Vsh, so it takes both to find ξ = (Vsh / Vsv)². The water, the sediments and the crust are solved for
    too, unless the settings hold them.

    Parameters
    ----------
    model : EarthModel
        The start. It may be rough: see `RadialSettings` and `best_fit`.
    harmonics : DataFrame, path or None
        With the columns of harmonics.csv; None if there are only `other_data`.
    settings : RadialSettings, optional
        The prior.
    other_data : sequence of DataSet
        Further data of the 1-D model, such as `ComplianceData` and `GroupVelocityData`.
    seed : int
        For the parametric bootstrap that gives the intervals.

    Returns
    -------
    Inversion
        Any reason to doubt it is given as a `DataWarning`.

    Raises
    ------
    InputError
        If the table cannot be used.
    ComputationError
        If no start leads to a model that comes near the data.

    Examples
    --------
    A plate of 20 Ma, inverted from the start of an older and faster one:

    >>> import seawaves
    >>> from mineos_wrap import ocean_model
    >>> truth, start = ocean_model(4.0, age_ma=20), ocean_model(4.0, age_ma=50)
    >>> periods_s = {("rayleigh", 0): [15, 20, 30, 50, 80]}
    >>> data = seawaves.profile.predict_harmonics(truth, periods_s, c0_sigma_km_s=0.01)
    >>> result = seawaves.profile.invert_radial(start, data, seawaves.profile.RadialSettings(xi_amplitude=0))
    >>> vsv = result.at(50).loc["vsv_km_s"]
    >>> bool(vsv["low95"] < truth.at([4.0 + 50]).vsv_km_s[0] < vsv["high95"])
    True
    """
    table = None if harmonics is None else read_harmonics(harmonics)
    return fit_mean_velocities(model, table, settings or RadialSettings(), seed, other_data)


def fit_mean_velocities(
    model: EarthModel,
    table: pd.DataFrame | None,
    settings: RadialSettings,
    seed: int = 0,
    other_data: Sequence[DataSet] = (),
) -> Inversion:
    """Do what `invert_radial` does, for a table that has been checked already."""
    problem, solution = best_fit(radial_problem(model, table, settings, other_data))
    inversion = bootstrap_profile(problem, solution, draws=settings.draws, seed=seed)
    warn_of_doubts(inversion)
    return inversion
