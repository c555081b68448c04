"""The most probable model of a depth inversion, however far from it the start is.

Sediments resonate and modes cross, so the misfit has more than one minimum, and a start may be the wrong kind
of plate altogether. The search goes on until the phase velocities are fitted with nothing strained:

1. from the start;
2. from other thicknesses and speeds of its layers, under the same prior;
3. with wide priors on the thicknesses that the user left open, on the start and on generic plates.

A plate of the third kind changes the prior, so it needs strong evidence, and the user is told.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy import stats

from mineos_wrap import EarthModel, ModelError, SolverError, ocean_model, reference_model
from seawaves.arrays import Array
from seawaves.errors import ComputationError, InputError
from seawaves.inverse import Solution
from seawaves.profile.forward.problem import ProfileProblem, Recipe
from seawaves.profile.model.interfaces import Interfaces
from seawaves.profile.model.layers import LAYERS, SIGMA_KEYS
from seawaves.profile.model.parameters import ONE_D
from seawaves.profile.model.settings import RadialSettings
from seawaves.profile.solve.descent import Fit, approach, followed, settle

# Under the right prior, the least objective is χ² with one degree of freedom for each datum. It is plausible
# unless one as large is rarer than this.
_PLAUSIBLE_P = 0.05
# A thickness this many sigmas from its start, or a χ² per datum this large, is worth a search.
_STRAINED_SIGMAS = 2.5
_GROSS_CHI2 = 3.0
# Odds of about 20 to 1, where Kass and Raftery (1995) begin to call evidence strong.
STRONG_LOG_ODDS = 3.0
# Two descents that come this near to each other, in sigmas of the prior, lead to one optimum.
_SAME_BASIN = 0.5
# Two choices of guided waves are one if they change no velocity by this share of its sigma.
_SAME_READING = 0.5

# A fit has failed if it is beyond both of these. Errors that are merely too small give only the first, and
# lateral structure seldom leaves a dispersion curve so far from that of every 1-D Earth as the second.
_HOPELESS_CHI2, _HOPELESS_SHARE = 10.0, 0.01

# Other first guesses, as so many sigmas of each field's leading component.
_GUESSES: tuple[dict[str, float], ...] = (
    {"sediments": 1.0},
    {"sediments": 2.2},
    {"sediments": -1.0, "sediment_vs": 1.0},
    {"sediments": 1.0, "sediment_vs": -1.5},
    {"sediments": 3.5, "sediment_vs": 1.0},
)

# Wide enough for any ocean or any crust: two sigmas are 3 km of water, or 70 % of the crust.
_WIDE_WATER_SIGMA_KM = 1.5
_WIDE_CRUST_SHARE = 0.35
_MEAN_OCEAN_DEPTH_KM = 4.0
_YOUNG_MA = 5.0


def best_fit(problem: ProfileProblem) -> tuple[ProfileProblem, Solution]:
    """Return the most probable model of a problem, starting again from other plates where need be.

    Parameters
    ----------
    problem : ProfileProblem

    Returns
    -------
    problem : ProfileProblem
        The one that was solved. Its start is another plate if the data rule out the one given, and its
        ``recipe.remark`` then says so.
    solution : Solution

    Raises
    ------
    ComputationError
        If no start leads to an optimum that comes near the data.
    """
    settings = (problem.recipe and problem.recipe.radial) or RadialSettings()
    mean = _mean_velocities(problem)
    if mean is None:
        return problem, problem.solve(settings.max_iterations)
    fit = _best_under_prior(mean, settings)
    if settings.restarts and problem.recipe is not None and (fit is None or _strained(fit)):
        fit, problem = _best_among_plates(fit, problem, problem.recipe, settings)
    if fit is None:
        raise ComputationError(
            "No start leads to a model that has all of these waves. Check their modes, periods and units."
        )
    if not fit.solution.converged:
        raise ComputationError(
            f"The inversion was still moving after {settings.max_iterations} steps (χ² per datum "
            f"{fit.solution.chi2 / len(mean.rows):.3g}). Allow more steps, or start from a closer model."
        )
    _require_a_fit(fit)
    return _with_the_rest(fit, problem, settings)


def _require_a_fit(fit: Fit) -> None:
    rows, solution = fit.problem.rows, fit.solution
    sigmas = solution.residual / rows["sigma"].to_numpy()
    chi2, share = np.mean(sigmas**2), np.sqrt(np.mean((solution.residual / solution.observed) ** 2))
    if chi2 > _HOPELESS_CHI2 and share > _HOPELESS_SHARE:
        worst = ", ".join(
            f"{rows['label'][row]} ({solution.observed[row]:.3f} against {solution.predicted[row]:.3f} km/s)"
            for row in np.argsort(-np.abs(sigmas))[:3]
        )
        raise ComputationError(
            f"No plate that was tried fits these velocities: the best misses them by {100 * share:.1f} % RMS, "
            f"with a χ² per datum of {chi2:.0f}. The worst are {worst}. Check their modes, periods and units, "
            "and any value that the settings hold."
        )


def _mean_velocities(problem: ProfileProblem) -> ProfileProblem | None:
    """Return the problem of the c0 and the 1-D model alone, or None if either is missing."""
    waves, parameters = problem.surface_waves, problem.parameters
    fields = tuple(field for field in parameters.fields if field.name in ONE_D)
    if waves is None or not (waves.rows["order"] == 0).any() or not any(f.prior.rank for f in fields):
        return None
    data = (waves.only(waves.rows["order"] == 0),)
    return replace(problem, parameters=replace(parameters, fields=fields), data=data, coupling=None)


def _with_the_rest(
    fit: Fit, problem: ProfileProblem, settings: RadialSettings
) -> tuple[ProfileProblem, Solution]:
    """Go on from the fit of the c0 to all the data and unknowns. Those of the 1-D model come first."""
    if (len(problem.rows), problem.prior.rank) == (len(fit.problem.rows), fit.problem.prior.rank):
        return fit.problem, fit.solution
    if (waves := problem.surface_waves) and (found := fit.problem.surface_waves):
        problem = problem.with_waves(
            waves.read_as(found, fit.problem.parameters.plate(fit.solution.model).model)
        )
    problem = replace(problem, rivals=fit.problem.rivals)
    guess = np.pad(fit.solution.whitened, (0, problem.prior.rank - fit.problem.prior.rank))
    return problem, problem.solve(settings.max_iterations, guess)


def _best_under_prior(problem: ProfileProblem, settings: RadialSettings) -> Fit | None:
    """Descend from the start, and then in other ways until one fit is plausible."""
    fits, reached = list[Fit](), list[Array]()

    def descend(problem: ProfileProblem, guess: Array, known: Sequence[Array] = ()) -> None:
        with suppress(ComputationError):
            near = approach(problem, guess)
            if all(np.linalg.norm(near - before) > _SAME_BASIN for before in known):
                reached.append(near)
                fits.append(settle(problem, near, settings.max_iterations))
                fits.sort(key=lambda fit: fit.solution.objective)

    descend(problem, np.zeros(problem.prior.rank))
    if settings.restarts:
        for other in _other_readings(problem, fits[0]) if fits else ():
            descend(other, np.zeros(problem.prior.rank))
        for guess in _other_guesses(problem):
            if not fits or (_strained(fits[0]) and not _plausible(fits[0])):
                descend(fits[0].problem if fits else problem, guess, reached)
    if not fits:
        return None
    best, *others = fits
    near = [other for other in others if _log_odds(best, other) < STRONG_LOG_ODDS]
    rivals = tuple(other.solution.model for other in near if other.solution.converged)
    return Fit(replace(best.problem, rivals=rivals), best.solution)


def _other_readings(problem: ProfileProblem, fit: Fit) -> Iterator[ProfileProblem]:
    """Yield the problem with other choices of guided waves, if the first choice is in doubt.

    It is if the fit is poor, or if the descent changed its mind on the way: the start's choice then
    decided which optimum was found.
    """
    before, after = problem.surface_waves, fit.problem.surface_waves
    if before is None or after is None or not after.follows:
        return
    if before.closures.keys() != after.closures.keys():
        yield from _differing_readings(problem, problem.prior.mean)
    if not _plausible(fit):
        yield from _differing_readings(fit.problem, fit.solution.model)


def _differing_readings(problem: ProfileProblem, vector: Array) -> Iterator[ProfileProblem]:
    """Yield the problem with each other choice of guided waves that changes what some unknowns predict."""
    assert problem.surface_waves is not None
    known = [problem.predict(vector)]
    for reading in problem.surface_waves.readings():
        with suppress(ComputationError):
            other = followed(problem.with_waves(reading), vector)
            predicted = other.predict(vector)
            if all(np.max(np.abs(predicted - before) / problem.sigma) > _SAME_READING for before in known):
                known.append(predicted)
                yield other


def _other_guesses(problem: ProfileProblem) -> Iterator[Array]:
    components = problem.parameters.components
    for sigmas in _GUESSES:
        if sigmas.keys() & components.keys():
            guess = np.zeros(problem.prior.rank)
            for name in sigmas.keys() & components.keys():
                guess[components[name].start] = sigmas[name]
            yield guess


def _plausible(fit: Fit) -> bool:
    solution = fit.solution
    return solution.converged and stats.chi2.sf(solution.objective, solution.observed.size) > _PLAUSIBLE_P


def _strained(fit: Fit) -> bool:
    """Whether a fit has the marks of a wrong start. Noisy data alone leave a misfit but bend nothing."""
    solution, components = fit.solution, fit.problem.parameters.components
    pulls = [solution.whitened[components[name]].item() for name in LAYERS if name in components]
    if np.any(np.abs(pulls) > _STRAINED_SIGMAS) or not solution.converged:
        return True
    # The squared length of the whitened model should be about the number of parameters that the data determine.
    bent = stats.chi2.sf(solution.whitened @ solution.whitened, max(solution.effective_parameters(), 1))
    return bool(bent < _PLAUSIBLE_P) or _gross(fit)


def _gross(fit: Fit) -> bool:
    return fit.solution.chi2 > _GROSS_CHI2 * fit.solution.observed.size


def _best_among_plates(
    fit: Fit | None, problem: ProfileProblem, recipe: Recipe, settings: RadialSettings
) -> tuple[Fit | None, ProfileProblem]:
    """Return the best fit of the c0 and the whole problem that it belongs to."""
    best, given = fit, problem
    for other in _other_recipes(recipe, settings):
        # The user knows whether the site is at sea. Only a gross misfit is reason to doubt that.
        if best and not _gross(best) and bool(other.model.seafloor_km) != bool(recipe.model.seafloor_km):
            continue
        if best and not _strained(best) and other.model is recipe.model:
            continue
        try:
            whole = replace(other.problem(given.data), noise_scale=given.noise_scale)
        except (InputError, ModelError, SolverError):
            continue  # the user's depths or modes do not suit this plate
        mean = _mean_velocities(whole)
        found = mean and _best_under_prior(mean, settings)
        if found and found.solution.converged and (best is None or _log_odds(found, best) > STRONG_LOG_ODDS):
            best, problem = found, whole
        # A start that fits only when stretched may have the wrong layers, so a generic plate is tried too.
        if best and not _strained(best) and other.model is not recipe.model:
            break
    return best, problem


def _log_odds(one: Fit, other: Fit) -> float:
    """Return ln of the ratio of two evidences. Errors that are too small would exaggerate it, so it is divided
    by the χ² per datum that even the first fit leaves.
    """
    scatter = max(1.0, one.solution.chi2 / one.solution.observed.size)
    return (one.solution.log_evidence() - other.solution.log_evidence()) / scatter


def _other_recipes(recipe: Recipe, settings: RadialSettings) -> Iterator[Recipe]:
    """Yield the start with wide priors, and then generic plates, as far as the user has left those open."""
    open_keys = {key for key in SIGMA_KEYS if getattr(settings, key) is None}

    def loosened(model: EarthModel, remark: str, keys: set[str] = open_keys) -> Recipe:
        water_km, _, crust_km = Interfaces.of(model).thickness_km
        wide = {
            "seafloor_sigma_km": _WIDE_WATER_SIGMA_KM * (water_km > 0),
            "moho_sigma_km": _WIDE_CRUST_SHARE * crust_km,
        }
        radial = settings.model_copy(update={key: wide[key] for key in wide.keys() & keys})
        return replace(recipe, model=model, radial=radial, remark=remark)

    # A wrong water depth is no reason to doubt the crust, so it is tried alone first.
    if recipe.model.seafloor_km and "seafloor_sigma_km" in open_keys:
        yield loosened(recipe.model, "its water depth was given a wide prior", {"seafloor_sigma_km"})
    if "moho_sigma_km" in open_keys:
        yield loosened(recipe.model, "its thicknesses were given wide priors")
    if open_keys == set(SIGMA_KEYS) and settings.crust_vsv_amplitude:
        water_km = recipe.model.seafloor_km or _MEAN_OCEAN_DEPTH_KM
        for name, model in (
            ("a generic oceanic plate", ocean_model(water_km)),
            ("a young oceanic plate", ocean_model(water_km, _YOUNG_MA)),
            ("the continent of ak135", reference_model("ak135")),
        ):
            model = model.replace(reference_period_s=recipe.model.reference_period_s)
            yield loosened(model, f"it was replaced by {name}, with wide priors on its thicknesses")
