"""The posterior of a depth inversion, by MCMC on the same problem and priors as least squares."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from seawaves.arrays import Array
from seawaves.inverse import Solution, angle_difference, circular_mean
from seawaves.inverse.sampling import numbered, sample
from seawaves.inverse.target import Derived, SamplingSettings, Target
from seawaves.profile.forward.problem import ProfileProblem
from seawaves.profile.model.depths import interpolation_matrix
from seawaves.profile.model.layers import LAYERS
from seawaves.profile.model.parameters import Parameters
from seawaves.profile.model.plate import FABRIC_TERMS, MODULI
from seawaves.profile.results import profiles
from seawaves.profile.results.posterior import Posterior
from seawaves.profile.results.significance import ANGLE_PERIOD_DEG, STRENGTHS
from seawaves.profile.solve.search import best_fit
from seawaves.tasks import Runner, serial

# Soft sediments resonate near the shortest periods, and the velocities then fall off a cliff.
_ROUGH = ("sediments", "sediment_vs")
# Beside a moving interface, a quantity that is held on one side varies in only some of the draws.
_LEAST_DIFFERING = 0.25


def posterior_model(problem: ProfileProblem, settings: SamplingSettings | None = None) -> Any:
    """Return the PyMC model of a problem, to add a prior or a likelihood to and to sample.

    Its variables vsv_km_s, xi, gc, gs, ec and es (those that are solved for) run along `depth_km`, in the
    layers of the most probable model. `whitened` is what NUTS moves; it is nearly standard normal, and needs no jitter.
    """
    from seawaves.inverse.pymc_bridge import pymc_model

    return pymc_model(profile_target(*best_fit(problem)), settings or SamplingSettings())


def sample_posterior(
    problem: ProfileProblem,
    settings: SamplingSettings | None = None,
    *,
    solution: Solution | None = None,
    seed: int = 0,
    store: Path | None = None,
    runner: Runner = serial,
) -> Posterior:
    """Sample every unknown of a `profile_problem` together, with the mode solver called at each step.

    `solution` saves solving the problem again. With a `store`, a folder for this problem and these settings
    alone, an interrupted call goes on from the chains that it finished.
    """
    if solution is None:
        problem, solution = best_fit(problem)
    target, parameters = profile_target(problem, solution), problem.parameters
    depth_km = profiles.profile_depths_km(parameters, solution.model)
    describe = partial(_describe, parameters, depth_km)
    tree = sample(target, describe, settings, seed=seed, store=store, runner=runner)
    vectors = target.unknowns(tree["posterior"]["whitened"].to_numpy())
    values = _profiles(parameters, depth_km, vectors)
    resolution = profiles.against_prior(parameters, solution.model, np.concatenate(vectors), depth_km)
    tree["resolution"] = resolution.set_index(["parameter", "depth_km"]).to_xarray()
    tree["plate"] = numbered(values[[*MODULI, *FABRIC_TERMS, "density_g_cm3"]].astype(np.float32))
    where = parameters.interfaces(solution.model)
    tree["plate"].attrs = {"basement_km": where.basement_km, "moho_km": where.moho_km}
    return Posterior(tree)


def profile_target(problem: ProfileProblem, solution: Solution) -> Target:
    """Return what `seawaves.inverse.sampling.sample` takes."""
    parameters = problem.parameters
    depth = profiles.profile_depths_km(parameters, solution.model)
    rock_km = profiles.start_depths_km(parameters, solution.model[None], depth)[0]
    start = parameters.start.at(parameters.extent.interfaces.seafloor_km + rock_km)
    derived = {}
    for field in parameters.fields:
        if field.name in ("vsv", "xi", *FABRIC_TERMS):
            matrix = np.zeros((depth.size, problem.prior.size))
            matrix[:, parameters.slices[field.name]] = interpolation_matrix(
                parameters.depth_km(field), rock_km
            )
            name = "vsv_km_s" if field.name == "vsv" else field.name
            derived[name] = Derived(matrix, "depth_km", getattr(start, name, None))
    label = problem.rows["label"]
    repeat = label.groupby(label).cumcount()
    label = label.where(repeat == 0, label + " #" + (repeat + 1).astype(str))
    quick, components = problem.near(solution), parameters.components

    def variables_of(names: tuple[str, ...]) -> list[int]:
        numbers = range(problem.prior.rank)
        return [number for name in names if name in components for number in numbers[components[name]]]

    return Target(
        quick.forward,
        solution,
        list(label),
        list(problem.rows["group"]),
        derived,
        {"depth_km": depth},
        bool(components.keys() & {*LAYERS, *_ROUGH}),
        variables_of(_ROUGH),
        quick.predict,
        variables_of(FABRIC_TERMS),
    )


def _profiles(parameters: Parameters, depth: Array, vectors: Array) -> xr.Dataset:
    values = profiles.quantities(parameters, vectors.reshape(-1, vectors.shape[-1]), depth)
    shaped = {
        name: (("chain", "draw", "depth_km"), one.reshape(*vectors.shape[:2], -1))
        for name, one in values.items()
    }
    return xr.Dataset(shaped, {"depth_km": depth})


def _describe(parameters: Parameters, depth_km: Array, vectors: Array) -> xr.Dataset:
    """Each quantity has only the depths at which most draws differ, since a constant has no R-hat."""
    values, named = _profiles(parameters, depth_km, vectors), {}
    for name in profiles.solved_quantities(parameters):
        letter = name.split("_")[1] if name in ANGLE_PERIOD_DEG else name
        ordered = np.sort(values[letter].to_numpy().reshape(-1, depth_km.size), axis=0)
        varies = np.mean(np.diff(ordered, axis=0) > 1e-12, axis=0) > _LEAST_DIFFERING
        if letter in STRENGTHS:  # and a strength of zero has no direction
            varies &= ordered[0] > 0
        own = values[name].isel(depth_km=varies)
        if period_deg := ANGLE_PERIOD_DEG.get(name):
            # About its circular mean, so that ArviZ's plain statistics mean something.
            centre = circular_mean(own.to_numpy().reshape(-1, own.shape[-1]), period_deg)
            own = own.copy(data=centre + angle_difference(own.to_numpy(), centre, period_deg))
        named[name] = own if name == "vsv_km_s" else own.rename(depth_km=f"{letter}_depth_km")
    numbers = profiles.numbers(parameters, vectors.reshape(-1, vectors.shape[-1]))
    return xr.Dataset(named).assign(
        {name: (("chain", "draw"), one.reshape(vectors.shape[:2])) for name, one in numbers.items()}
    )
