"""What else a depth inversion may start from: other guided waves, other sediments, and other plates."""

from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np

from mineos_wrap import EarthModel, ocean_model, reference_model
from seawaves.arrays import Array
from seawaves.errors import ComputationError
from seawaves.profile.forward.problem import ProfileProblem, Recipe
from seawaves.profile.model.interfaces import Interfaces
from seawaves.profile.model.layers import SIGMA_KEYS
from seawaves.profile.model.settings import RadialSettings
from seawaves.profile.solve.descent import Fit, followed
from seawaves.profile.solve.verdicts import is_plausible

# Two choices of guided waves are one if they change no velocity by this share of its sigma.
_SAME_READING_SIGMAS = 0.5

# Other first guesses, as so many sigmas of the leading variable of each field's prior. The misfit has a
# minimum on each side of a resonance of the sediments, so these vary their thickness and their speed. The
# values are judgements.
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
# The water of a generic plate, if the start was on land and so gives no depth.
_MEAN_OCEAN_DEPTH_KM = 4.0
# A plate this young has hardly any lid, unlike the generic one.
_YOUNG_MA = 5.0


def other_readings(problem: ProfileProblem, first: Fit) -> Iterator[ProfileProblem]:
    """Yield the problem with other readings of its data, if the first reading is in doubt.

    A reading is a choice of the periods at which the measured wave is one that the crust guides, and not a
    mode of the whole mantle. It is in doubt if the fit is poor, or if the descent changed its mind on the way:
    the start's choice then decided which optimum was found.
    """
    waves_in_start = problem.surface_waves
    waves_in_fit = first.problem.surface_waves
    if waves_in_start is None or waves_in_fit is None or not waves_in_fit.follows:
        return
    # The waves that are read as guided are those that have a closure.
    changed_its_mind = waves_in_start.closures.keys() != waves_in_fit.closures.keys()
    if changed_its_mind:
        yield from _differing_readings(problem, problem.prior.mean)
    if not is_plausible(first):
        yield from _differing_readings(first.problem, first.solution.model)


def _differing_readings(problem: ProfileProblem, vector: Array) -> Iterator[ProfileProblem]:
    """Yield the problem with each other reading that changes what some unknowns predict."""
    assert problem.surface_waves is not None
    earlier_predictions = [problem.predict(vector)]
    for reading in problem.surface_waves.readings():
        try:
            other = followed(problem.with_waves(reading), vector)
            predicted = other.predict(vector)
        except ComputationError:
            continue  # this model has no such guided wave
        gaps_sigmas = [np.max(np.abs(predicted - earlier) / problem.sigma) for earlier in earlier_predictions]
        if all(gap > _SAME_READING_SIGMAS for gap in gaps_sigmas):
            earlier_predictions.append(predicted)
            yield other


def other_guesses(problem: ProfileProblem) -> Iterator[Array]:
    """Yield first guesses with other sediments, in the prior's standard normal variables."""
    variables = problem.parameters.components
    for sigmas in _GUESSES:
        free_fields = [name for name in sigmas if name in variables]
        if not free_fields:
            continue
        guess = np.zeros(problem.prior.rank)
        for name in free_fields:
            guess[variables[name].start] = sigmas[name]
        yield guess


def other_recipes(recipe: Recipe, settings: RadialSettings) -> Iterator[Recipe]:
    """Yield the start with wide priors, and then generic plates, as far as the user has left those open."""
    start = recipe.model
    open_keys = {key for key in SIGMA_KEYS if getattr(settings, key) is None}

    def with_wide_priors(model: EarthModel, keys: Collection[str], remark: str) -> Recipe:
        return replace(recipe, model=model, radial=_wide_settings(settings, model, keys), remark=remark)

    # A wrong water depth is no reason to doubt the crust, so it is tried alone first.
    if start.seafloor_km and "seafloor_sigma_km" in open_keys:
        yield with_wide_priors(start, {"seafloor_sigma_km"}, "its water depth was given a wide prior")
    if "moho_sigma_km" in open_keys:
        yield with_wide_priors(start, open_keys, "its thicknesses were given wide priors")

    # A user who has set any thickness, or holds the crust, knows the site, and no generic plate may replace it.
    if open_keys != set(SIGMA_KEYS) or not settings.crust_vsv_amplitude:
        return
    water_km = start.seafloor_km or _MEAN_OCEAN_DEPTH_KM
    generic_plates = {
        "a generic oceanic plate": ocean_model(water_km),
        "a young oceanic plate": ocean_model(water_km, _YOUNG_MA),
        "the continent of ak135": reference_model("ak135"),
    }
    for name, plate in generic_plates.items():
        plate = plate.replace(reference_period_s=start.reference_period_s)
        remark = f"it was replaced by {name}, with wide priors on its thicknesses"
        yield with_wide_priors(plate, open_keys, remark)


def _wide_settings(settings: RadialSettings, model: EarthModel, keys: Collection[str]) -> RadialSettings:
    """Return the settings with a wide prior on the water and on the crust, if their keys are among these."""
    water_km, _, crust_km = Interfaces.of(model).thickness_km
    sigmas_km = {}
    if "seafloor_sigma_km" in keys:
        sigmas_km["seafloor_sigma_km"] = _WIDE_WATER_SIGMA_KM if water_km > 0 else 0.0
    if "moho_sigma_km" in keys:
        sigmas_km["moho_sigma_km"] = _WIDE_CRUST_SHARE * crust_km
    return settings.model_copy(update=sigmas_km)
