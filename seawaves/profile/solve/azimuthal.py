"""G, B, H and E with depth, from the 2θ and 4θ terms of phase velocity.

The fabric is solved for in the 1-D model that the c0 gave, and does not act back on it: a 2θ term that no
fabric fits would otherwise bend the crust. The error of that model is carried into the fabric's intervals.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from mineos_wrap import EarthModel
from seawaves.arrays import Array
from seawaves.errors import InputError, warn
from seawaves.inverse import Solution
from seawaves.inverse.error_sources import ErrorSources
from seawaves.profile.forward.problem import ProfileProblem, Recipe, data_sets, profile_problem
from seawaves.profile.model.depths import interpolation_matrix
from seawaves.profile.model.parameters import ONE_D, Parameters
from seawaves.profile.model.plate import sided_depth_km
from seawaves.profile.model.settings import AzimuthalSettings, RadialSettings
from seawaves.profile.model.start import as_it_stands
from seawaves.profile.results.budget import prior_kinds
from seawaves.profile.results.doubts import warn_of_doubts
from seawaves.profile.results.inversion import Inversion, bootstrap_profile, reweighted
from seawaves.profile.solve.carried import carried_into_fabric
from seawaves.profile.solve.radial import invert_radial


def invert_azimuthal(
    model: EarthModel | Inversion,
    harmonics: pd.DataFrame,
    settings: AzimuthalSettings | None = None,
    *,
    seed: int = 0,
    follow_branches: bool = True,
) -> Inversion:
    """Invert the azimuthal terms of a table of harmonics (Russell et al. 2019, section 5.2).

    Parameters
    ----------
    model : Inversion or EarthModel
        The result of `invert_radial`, whose kernels are used and whose error is carried on. A plain model
        is a start, and is first fitted to the table's c0 on default settings. With ``hold_model``, either is
        taken as exact.
    harmonics : DataFrame
        With the columns of harmonics.csv.
    settings : AzimuthalSettings, optional
    seed : int
        For the bootstrap.
    follow_branches : bool
        As in `RadialSettings`.

    Returns
    -------
    Inversion
    """
    inversion = fit_fabric(model, harmonics, settings or AzimuthalSettings(), seed, follow_branches)
    warn_of_doubts(inversion)
    return inversion


def fit_fabric(
    model: EarthModel | Inversion,
    harmonics: pd.DataFrame,
    settings: AzimuthalSettings,
    seed: int,
    follow_branches: bool,
) -> Inversion:
    """Do what `invert_azimuthal` does, without looking for doubts in the result."""
    if settings.hold_model:
        exact = model.model if isinstance(model, Inversion) else model
        problem = profile_problem(exact, harmonics, azimuthal=settings, follow_branches=follow_branches)
        solution, inherited = _solved(problem, settings), None
    else:
        whole, estimate, error = _in_uncertain_model(model, harmonics, settings, follow_branches)
        problem = replace(whole, parameters=whole.parameters.holding(estimate, ONE_D), recipe=None)
        solution = _solved(problem, settings)
        inherited = carried_into_fabric(error, whole, problem, solution, seed)
    return bootstrap_profile(
        problem, solution, settings.bootstrap, settings.draws, settings.chi2_cut, seed, inherited
    )


def _solved(problem: ProfileProblem, settings: AzimuthalSettings) -> Solution:
    extent, solution = problem.parameters.extent, problem.solve()
    in_crust = extent.top_km < extent.interfaces.moho_km
    widen = in_crust if settings.widen_misfits is None else settings.widen_misfits
    return reweighted(problem, solution)[1] if widen else solution


def _in_uncertain_model(
    model: EarthModel | Inversion, harmonics: pd.DataFrame, settings: AzimuthalSettings, follow_branches: bool
) -> tuple[ProfileProblem, Array, ErrorSources]:
    """Return the problem of the azimuthal terms with every unknown, and the 1-D model's estimate and error."""
    data = data_sets(model.model if isinstance(model, Inversion) else model, harmonics, None, settings)
    if isinstance(model, EarthModel):
        radial = RadialSettings(follow_branches=follow_branches)
        if "c0_km_s" not in harmonics or harmonics["c0_km_s"].isna().all():
            return _in_unchecked_model(
                Recipe(model, as_it_stands(radial), settings, follow_branches).problem(data)
            )
        model = invert_radial(model, harmonics, radial)

    fitted, recipe = model.problem.parameters, model.problem.recipe
    if recipe is None or recipe.radial is None or model.problem.surface_waves is None:
        raise InputError("model must be an Earth model, or the result of invert_radial.")
    radial = recipe.radial.model_copy(update={"bottom_km": fitted.extent.bottom_km})
    whole = replace(recipe, radial=radial, azimuthal=settings).problem(data)
    whole = replace(whole, parameters=replace(whole.parameters, vph_follows_vsh=fitted.vph_follows_vsh))
    onto_knots = _between_knots(fitted, whole.parameters)
    estimate = onto_knots @ model.solution.model
    assert whole.surface_waves is not None
    waves = whole.surface_waves.read_as(model.problem.surface_waves, whole.parameters.plate(estimate).model)
    error = model.error_sources
    return whole.with_waves(waves), estimate, replace(error, matrix=onto_knots @ error.matrix)


def _in_unchecked_model(whole: ProfileProblem) -> tuple[ProfileProblem, Array, ErrorSources]:
    """With no c0, the estimate of the 1-D model is the start, and its error is the prior's."""
    warn(
        "There is no c0 to check the start against, so its whole uncertainty is in the intervals. Add the "
        "mean velocities, or set hold_model if the start is exact."
    )
    prior, parameters = whole.prior, whole.parameters
    count = max(own.stop for name, own in parameters.components.items() if name in ONE_D)
    return (
        whole,
        prior.mean,
        ErrorSources(prior.dense_root()[:, :count], tuple(prior_kinds(parameters)[:count])),
    )


def _between_knots(old: Parameters, new: Parameters) -> Array:
    """Return the matrix that lays the 1-D model's unknowns on the knots of a start that has more of them."""
    matrix, fields = np.zeros((new.prior.size, old.prior.size)), {field.name: field for field in new.fields}
    for field in filter(lambda field: field.name in ONE_D, old.fields):
        block = matrix[new.slices[field.name], old.slices[field.name]]
        if field.knots.size:
            known_km = sided_depth_km(old.start)[field.knots]
            wanted_km = sided_depth_km(new.start)[fields[field.name].knots]
            block[:] = interpolation_matrix(known_km, np.clip(wanted_km, known_km[0], known_km[-1]))
        else:
            block[:] = 1.0
    return matrix
