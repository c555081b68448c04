"""From a start, a table of harmonics and any other data to a `ProfileProblem`."""

from collections.abc import Sequence

import pandas as pd

from mineos_wrap import EarthModel
from seawaves.errors import InputError
from seawaves.io.harmonics import read_harmonics
from seawaves.io.tables import TableSource
from seawaves.profile.data.observations import independent_rows
from seawaves.profile.forward.problem import ProfileProblem, Recipe
from seawaves.profile.forward.reach import unmarked
from seawaves.profile.forward.surface_waves import SurfaceWaves, require_modes
from seawaves.profile.forward.user_data import as_list, check_predictions, check_rows
from seawaves.profile.model.plate import DataSet
from seawaves.profile.model.settings import AzimuthalSettings, RadialSettings


def profile_problem(
    model: EarthModel,
    harmonics: TableSource | None,
    radial: RadialSettings | None = None,
    azimuthal: AzimuthalSettings | None = None,
    *,
    other_data: Sequence[DataSet] = (),
    follow_branches: bool | None = None,
) -> ProfileProblem:
    """Set up a depth inversion, for `invert_joint`, `best_fit` or `sample_posterior` to solve.

    Parameters
    ----------
    model : EarthModel
        The start, from which the centre of the prior is made.
    harmonics : DataFrame, path or None
        A table with the columns of harmonics.csv; None if there are only `other_data`.
    radial : RadialSettings, optional
        If given, the 1-D model is unknown and the c0 are data. If not, the model is held.
    azimuthal : AzimuthalSettings, optional
        If given, the fabric is unknown and the 2θ and 4θ terms are data.
    other_data : sequence of DataSet
        Further kinds of datum, such as your own. Each is checked here, by predicting from the start.
    follow_branches : bool, optional
        By default as `radial` says, or true.

    Returns
    -------
    ProfileProblem

    Raises
    ------
    InputError
        If the table or one of the other data sets is faulty, or there is nothing to invert.

    Examples
    --------
    >>> import mineos_wrap
    >>> import seawaves
    >>> start = mineos_wrap.ocean_model(5.0)
    >>> data = seawaves.profile.predict_harmonics(start, {("rayleigh", 0): [20, 50]}, c0_sigma_km_s=0.01)
    >>> seawaves.profile.profile_problem(start, data, seawaves.profile.RadialSettings(xi_amplitude=0))
    <ProfileProblem: 2 data; vsv, vp, eta, sediment_vs, sediment_vp, water, sediments, crust (... independent)>
    """
    table = None if harmonics is None else read_harmonics(harmonics)
    if follow_branches is None:
        follow_branches = radial is None or radial.follow_branches

    return problem_of_checked(model, table, radial, azimuthal, follow_branches, other_data)


def problem_of_checked(
    model: EarthModel,
    table: pd.DataFrame | None,
    radial: RadialSettings | None,
    azimuthal: AzimuthalSettings | None,
    follow_branches: bool,
    other_data: Sequence[DataSet] = (),
) -> ProfileProblem:
    """Do what `profile_problem` does, without passing the table through its reader.

    Each inversion reads its table once, when it is called. A second reading would repeat the warnings.
    """
    for data in as_list(other_data):
        check_rows(data)
    recipe = Recipe(model, radial, azimuthal, follow_branches)
    problem = recipe.problem(data_sets(model, table, radial, azimuthal, other_data))
    for data in other_data:
        start = problem.parameters.plate(problem.prior.mean)
        check_predictions(data, start, problem._chain_rule.wanted | {"coupling"})
    return problem


def radial_problem(
    model: EarthModel,
    table: pd.DataFrame | None,
    settings: RadialSettings,
    other_data: Sequence[DataSet] = (),
) -> ProfileProblem:
    """Return the problem of fitting the c0 of a checked table, and any other data, by a 1-D model."""
    return problem_of_checked(model, table, settings, None, settings.follow_branches, other_data)


def data_sets(
    model: EarthModel,
    harmonics: pd.DataFrame | None,
    radial: RadialSettings | None,
    azimuthal: AzimuthalSettings | None,
    other_data: Sequence[DataSet] = (),
) -> list[DataSet]:
    """Return the harmonics that these settings can fit, followed by the other data."""
    columns_by_order = {}
    if radial is not None:
        columns_by_order[0] = "c0_km_s"
    if azimuthal is not None:
        columns_by_order[2] = "a2"
        if azimuthal.e_amplitude:
            columns_by_order[4] = "a4"

    data = [one for one in other_data if len(one.rows)]
    if harmonics is not None:
        rows = independent_rows(harmonics, orders=columns_by_order.keys())
        if len(rows):
            waves = SurfaceWaves(rows, velocities=independent_rows(harmonics, orders={0}))
            require_modes(waves, unmarked(model))
            data.insert(0, waves)
    if not data or not columns_by_order:
        needed = " or ".join(columns_by_order.values()) or "an unknown to fit"
        raise InputError(f"There is nothing to invert: no measurement has {needed}.")
    return data
