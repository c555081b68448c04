"""G, B, H and E with depth, from the 2θ and 4θ terms of phase velocity.

The fabric is solved for in the 1-D model that the c0 gave, and does not act back on it: a 2θ term that no
fabric fits would otherwise bend the crust. The error of that model is carried into the fabric's intervals.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from mineos_wrap import EarthModel
from seawaves.arrays import Array
from seawaves.errors import InputError, warn
from seawaves.inverse import Solution
from seawaves.inverse.error_sources import ErrorSources
from seawaves.io.harmonics import read_harmonics
from seawaves.io.tables import TableSource
from seawaves.profile.forward.problem import ProfileProblem, Recipe
from seawaves.profile.forward.setting_up import data_sets, problem_of_checked
from seawaves.profile.model.depths import interpolation_matrix
from seawaves.profile.model.parameters import ONE_D, Parameters
from seawaves.profile.model.plate import DataSet, sided_depth_km
from seawaves.profile.model.settings import AzimuthalSettings, RadialSettings
from seawaves.profile.model.start import as_it_stands
from seawaves.profile.results.budget import prior_kinds
from seawaves.profile.results.doubts import warn_of_doubts
from seawaves.profile.results.inversion import Inversion, bootstrap_profile
from seawaves.profile.results.misfit import reweighted
from seawaves.profile.solve.carried import carried_into_fabric
from seawaves.profile.solve.radial import fit_mean_velocities


class _Background(NamedTuple):
    """An uncertain 1-D model, in which a fabric is to be solved for."""

    problem: ProfileProblem
    """That of the azimuthal terms, with both the 1-D model and the fabric unknown."""
    estimate: Array
    """The 1-D model as a vector of that problem's unknowns, with no fabric."""
    error: ErrorSources
    """The error of that vector."""


def invert_azimuthal(
    model: EarthModel | Inversion,
    harmonics: TableSource,
    settings: AzimuthalSettings | None = None,
    *,
    seed: int = 0,
    follow_branches: bool = True,
) -> Inversion:
    """Invert the azimuthal terms of a table of harmonics (Russell et al. 2019, section 5.2).

    To first order, the cosine and sine terms of δc/c are linear in those of the fabric (Montagner and Nataf
    1986). With K_X = ∂ln c / ∂ln X per km of depth,

        Rayleigh 2θ:    ∫ (K_L G/L + K_A B/A + K_F H/F) dz
        Rayleigh 4θ:    ∫ K_A E/A dz
        Love 2θ:      − ∫ K_L G/L dz
        Love 4θ:      − ∫ K_N E/N dz

    These are fitted by least squares, under a Gaussian prior that is centred on no fabric.

    Parameters
    ----------
    model : Inversion or EarthModel
        The result of `invert_radial`, whose kernels are used and whose error is carried on. A plain model
        is a start, and is first fitted to the table's c0 on default settings. With ``hold_model``, either is
        taken as exact.
    harmonics : DataFrame or path
        With the columns of harmonics.csv. a2 and a4 are zero-to-peak fractions of c0.
    settings : AzimuthalSettings, optional
        The prior, and the kind of bootstrap.
    seed : int
        For the bootstrap.
    follow_branches : bool
        As in `RadialSettings`.

    Returns
    -------
    Inversion
        Any reason to doubt it is given as a `DataWarning`.

    Examples
    --------
    A mantle with a G/L of 4 %, fast toward 70°:

    >>> import seawaves
    >>> from mineos_wrap import ocean_model
    >>> model = ocean_model(5.0)
    >>> fabric = seawaves.profile.Fabric([7, 300], g=0.04, psi_g_deg=70)
    >>> periods_s = {("rayleigh", 0): [15, 20, 30, 50, 80]}
    >>> data = seawaves.profile.predict_harmonics(
    ...     model, periods_s, fabric, c0_sigma_km_s=0.01, amplitude_sigma=0.001
    ... )
    >>> settings = seawaves.profile.AzimuthalSettings(hold_model=True, e_amplitude=0)
    >>> found = seawaves.profile.invert_azimuthal(model, data, settings).at(50)["estimate"]
    >>> print(f"G/L is {found['g']:.0%} toward {found['psi_g_deg']:.0f}°")
    G/L is 4% toward 70°
    """
    table = read_harmonics(harmonics)
    inversion = fit_fabric(model, table, settings or AzimuthalSettings(), seed, follow_branches)
    warn_of_doubts(inversion)
    return inversion


def fit_fabric(
    model: EarthModel | Inversion,
    table: pd.DataFrame,
    settings: AzimuthalSettings,
    seed: int,
    follow_branches: bool,
) -> Inversion:
    """Do what `invert_azimuthal` does, for a checked table, without looking for doubts in the result."""
    if settings.hold_model:
        problem = problem_of_checked(_earth_model(model), table, None, settings, follow_branches)
        solution = _solved(problem, settings)
        inherited = None
    else:
        background = _background(model, table, settings, follow_branches)
        fabric_alone = background.problem.parameters.holding(background.estimate, ONE_D)
        problem = replace(background.problem, parameters=fabric_alone, recipe=None)
        solution = _solved(problem, settings)
        inherited = carried_into_fabric(background.error, background.problem, problem, solution, seed)
    return bootstrap_profile(
        problem, solution, settings.bootstrap, settings.draws, settings.chi2_cut, seed, inherited
    )


def _earth_model(model: EarthModel | Inversion) -> EarthModel:
    return model.model if isinstance(model, Inversion) else model


def _solved(problem: ProfileProblem, settings: AzimuthalSettings) -> Solution:
    """Return the fabric, with less weight on data that it does not fit if the settings ask for that."""
    solution = problem.solve()
    widen = settings.widen_misfits
    if widen is None:
        # A fabric in the crust is weakly held by the data, and would bend to fit what nothing else can.
        extent = problem.parameters.extent
        widen = extent.top_km < extent.interfaces.moho_km
    if widen:
        # The widened problem is dropped, so that χ² is still reported against the errors that were stated.
        _, solution = reweighted(problem, solution)
    return solution


def _background(
    model: EarthModel | Inversion, table: pd.DataFrame, settings: AzimuthalSettings, follow_branches: bool
) -> _Background:
    """Return the 1-D model of an inversion, or that of a start once it is fitted to any c0 in the table."""
    data = data_sets(_earth_model(model), table, None, settings)
    if isinstance(model, Inversion):
        return _fitted_background(model, data, settings)
    radial = RadialSettings(follow_branches=follow_branches)
    if table["c0_km_s"].notna().any():
        return _fitted_background(fit_mean_velocities(model, table, radial), data, settings)
    recipe = Recipe(model, as_it_stands(radial), settings, follow_branches)
    return _unchecked_background(recipe.problem(data))


def _fitted_background(radial: Inversion, data: list[DataSet], settings: AzimuthalSettings) -> _Background:
    """Return the estimate and the error of a radial inversion, among the unknowns of the azimuthal one."""
    recipe = radial.problem.recipe
    fitted_waves = radial.problem.surface_waves
    if recipe is None or recipe.radial is None or fitted_waves is None:
        raise InputError("model must be an Earth model, or the result of invert_radial.")

    # Two things were chosen to suit the c0, and must not be chosen again to suit the azimuthal terms: the
    # depth solved to, and whether Vph follows Vsh.
    fitted = radial.problem.parameters
    radial_settings = recipe.radial.model_copy(update={"bottom_km": fitted.extent.bottom_km})
    problem = replace(recipe, radial=radial_settings, azimuthal=settings).problem(data)
    parameters = replace(problem.parameters, vph_follows_vsh=fitted.vph_follows_vsh)
    problem = replace(problem, parameters=parameters)

    # The new start has more knots, at the top and the bottoms of the fabric.
    onto_new_knots = _between_knots(fitted, parameters)
    estimate = onto_new_knots @ radial.solution.model
    error = replace(radial.error_sources, matrix=onto_new_knots @ radial.error_sources.matrix)

    # Each period must name the same guided wave here as it did for the c0.
    assert problem.surface_waves is not None
    waves = problem.surface_waves.read_as(fitted_waves, parameters.plate(estimate).model)
    return _Background(problem.with_waves(waves), estimate, error)


def _unchecked_background(problem: ProfileProblem) -> _Background:
    """With no c0, the estimate of the 1-D model is the start, and its error is the prior's."""
    warn(
        "There is no c0 to check the start against, so its whole uncertainty is in the intervals. Add the "
        "mean velocities, or set hold_model if the start is exact."
    )
    parameters = problem.parameters
    # The variables of the 1-D model come first among those of the prior.
    count = max(block.stop for name, block in parameters.components.items() if name in ONE_D)
    root = problem.prior.dense_root()[:, :count]
    kinds = tuple(prior_kinds(parameters)[:count])
    return _Background(problem, problem.prior.mean, ErrorSources(root, kinds))


def _between_knots(old: Parameters, new: Parameters) -> Array:
    """Return the matrix that lays the 1-D model's unknowns on the knots of a start that has more of them."""
    matrix = np.zeros((new.prior.size, old.prior.size))
    new_fields = {field.name: field for field in new.fields}
    for field in old.fields:
        if field.name not in ONE_D:
            continue
        block = (new.slices[field.name], old.slices[field.name])
        if field.knots.size:
            old_km = sided_depth_km(old.start)[field.knots]
            new_km = sided_depth_km(new.start)[new_fields[field.name].knots]
            matrix[block] = interpolation_matrix(old_km, np.clip(new_km, old_km[0], old_km[-1]))
        else:  # a single number, such as a thickness
            matrix[block] = 1.0
    return matrix
