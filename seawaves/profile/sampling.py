"""The posterior of a depth inversion, by NUTS on the same problem and priors as least squares."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from seawaves.inverse import Solution, angle_difference, circular_mean
from seawaves.inverse.priors import Array
from seawaves.inverse.sampling import numbered, sample
from seawaves.inverse.target import Derived, SamplingSettings, Target
from seawaves.profile import profiles
from seawaves.profile.parameters import Parameters
from seawaves.profile.plate import FABRIC_TERMS, MODULI
from seawaves.profile.posterior import Posterior
from seawaves.profile.problem import ProfileProblem
from seawaves.tasks import Runner, serial


def posterior_model(problem: ProfileProblem, settings: SamplingSettings | None = None) -> Any:
    """Return the PyMC model of a problem, to add a prior or a likelihood to and to sample.

    Its variables vsv_km_s, xi, gc, gs, ec and es (those that are solved for) run along `depth_km`, in the
    starting model. `whitened` is what NUTS moves; it is nearly standard normal, and needs no jitter.
    """
    from seawaves.inverse.pymc_bridge import pymc_model

    return pymc_model(profile_target(problem), settings or SamplingSettings())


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
    target, parameters = profile_target(problem, solution), problem.parameters
    tree = sample(target, partial(_describe, parameters), settings, seed=seed, store=store, runner=runner)
    values = _profiles(parameters, target.unknowns(tree["posterior"]["whitened"].to_numpy()))
    tree["plate"] = numbered(values[[*MODULI, *FABRIC_TERMS, "density_g_cm3"]].astype(np.float32))
    where = parameters.extent.interfaces
    tree["plate"].attrs = {"basement_km": where.basement_km, "moho_km": where.moho_km}
    return Posterior(tree)


def profile_target(problem: ProfileProblem, solution: Solution | None = None) -> Target:
    """Return what `seawaves.inverse.sampling.sample` takes."""
    solution, parameters = solution or problem.solve(), problem.parameters
    depth = profiles.profile_depths_km(parameters)
    start = parameters.start.at(parameters.extent.interfaces.seafloor_km + depth)
    derived = {}
    for field in parameters.fields:
        if field.name in ("vsv", "xi", *FABRIC_TERMS):
            matrix = np.zeros((depth.size, problem.prior.size))
            matrix[:, parameters.slices[field.name]] = profiles.interpolation_matrix(
                parameters.depth_km(field), depth
            )
            name = "vsv_km_s" if field.name == "vsv" else field.name
            derived[name] = Derived(matrix, "depth_km", getattr(start, name, None))
    label = problem.rows["label"]
    repeat = label.groupby(label).cumcount()
    label = label.where(repeat == 0, label + " #" + (repeat + 1).astype(str))
    return Target(
        problem.near(solution).forward,
        solution,
        list(label),
        list(problem.rows["group"]),
        derived,
        {"depth_km": depth},
    )


def _profiles(parameters: Parameters, vectors: Array) -> xr.Dataset:
    depth = profiles.profile_depths_km(parameters)
    values = profiles.quantities(parameters, vectors.reshape(-1, vectors.shape[-1]), depth)
    shaped = {
        name: (("chain", "draw", "depth_km"), one.reshape(*vectors.shape[:2], -1))
        for name, one in values.items()
    }
    return xr.Dataset(shaped, {"depth_km": depth})


def _describe(parameters: Parameters, vectors: Array) -> xr.Dataset:
    """Each quantity has only the depths at which it varies, since a constant has no R-hat."""
    values, named = _profiles(parameters, vectors), {}
    for name in profiles.solved_quantities(parameters):
        own = values[name].sel(depth_km=values[name].std(("chain", "draw"), skipna=False) > 1e-12)
        if period_deg := profiles.ANGLE_PERIOD_DEG.get(name):
            # About its circular mean, so that ArviZ's plain statistics mean something.
            centre = circular_mean(own.to_numpy().reshape(-1, own.shape[-1]), period_deg)
            own = own.copy(data=centre + angle_difference(own.to_numpy(), centre, period_deg))
        letter = name.split("_")[1] if period_deg else name
        named[name] = own if name == "vsv_km_s" else own.rename(depth_km=f"{letter}_depth_km")
    numbers = profiles.numbers(parameters, vectors.reshape(-1, vectors.shape[-1]))
    return xr.Dataset(named).assign(
        {name: (("chain", "draw"), one.reshape(vectors.shape[:2])) for name, one in numbers.items()}
    )
