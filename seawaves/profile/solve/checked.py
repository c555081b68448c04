"""The problem of a table of harmonics that has been read and checked already."""

from collections.abc import Sequence

import pandas as pd

from mineos_wrap import EarthModel
from seawaves.profile.forward.problem import ProfileProblem, Recipe, data_sets
from seawaves.profile.model.plate import DataSet
from seawaves.profile.model.settings import AzimuthalSettings, RadialSettings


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
    data = data_sets(model, table, radial, azimuthal, other_data)
    return Recipe(model, radial, azimuthal, follow_branches).problem(data)


def radial_problem(model: EarthModel, table: pd.DataFrame, settings: RadialSettings) -> ProfileProblem:
    """Return the problem of fitting the c0 of a checked table by a 1-D model."""
    return problem_of_checked(model, table, settings, None, settings.follow_branches)
