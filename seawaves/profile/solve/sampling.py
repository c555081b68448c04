"""The posterior of a depth inversion, by MCMC on the same problem and priors as least squares.

The samplers are in `seawaves.inverse`, and know no seismology. This module tells them what to sample, and
gives names to what they draw.
"""

from collections.abc import Iterable, Mapping
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from seawaves.arrays import Array, Mask
from seawaves.inverse import Solution, angle_difference, circular_mean
from seawaves.inverse.sampling import numbered, sample
from seawaves.inverse.target import Derived, SamplingSettings, Target
from seawaves.profile.forward.problem import ProfileProblem
from seawaves.profile.model.depths import interpolation_matrix
from seawaves.profile.model.layers import LAYERS
from seawaves.profile.model.parameters import Parameters
from seawaves.profile.model.plate import FABRIC_TERMS, MODULI
from seawaves.profile.results.posterior import Posterior
from seawaves.profile.results.profiles import against_prior, profile_depths_km
from seawaves.profile.results.quantities import (
    moduli_and_terms,
    numbers,
    quantities,
    solved_quantities,
    start_depths_km,
)
from seawaves.profile.results.significance import ANGLE_PERIOD_DEG, STRENGTH_OF_ANGLE, STRENGTHS
from seawaves.profile.solve.search import best_fit
from seawaves.tasks import Runner, serial

# The fields on which the data depend most unevenly. Soft sediments resonate near the shortest periods, and the
# velocities then fall off a cliff.
_ROUGH_FIELDS = ("sediments", "sediment_vs")
# If any of these is unknown, the data are far from linear across the posterior.
_CURVING_FIELDS = (*LAYERS, "sediment_vs")
# Beside a moving interface, a quantity that is held on one side varies in only some of the draws. It counts as
# varying if over this share of them differ, which is a judgement.
_LEAST_DIFFERING = 0.25
# Two draws that are closer than this differ only by rounding.
_ROUNDING = 1e-12


def posterior_model(problem: ProfileProblem, settings: SamplingSettings | None = None) -> Any:
    """Return the PyMC model of a problem, to add a prior or a likelihood to and to sample.

    For example, a xenolith's ξ at 20 km is added so::

        with seawaves.profile.posterior_model(problem) as model:
            row = list(model.coords["depth_km"]).index(20)
            pm.Normal("xenolith", model["xi"][row], 0.01, observed=1.02)
            trace = pm.sample()

    Parameters
    ----------
    problem : ProfileProblem
        From `profile_problem` or `joint_problem`.
    settings : SamplingSettings, optional
        They choose the likelihood.

    Returns
    -------
    pymc.Model
        Its variables vsv_km_s, xi, gc, gs, ec and es (those that are solved for) run along ``depth_km``, in
        the layers of the most probable model. ``whitened`` is what NUTS moves; it is nearly standard normal,
        and needs no jitter.
    """
    from seawaves.inverse.pymc_bridge import pymc_model

    problem, solution = best_fit(problem)
    return pymc_model(profile_target(problem, solution), settings or SamplingSettings())


def sample_posterior(
    problem: ProfileProblem,
    settings: SamplingSettings | None = None,
    *,
    solution: Solution | None = None,
    seed: int = 0,
    store: Path | None = None,
    runner: Runner = serial,
) -> Posterior:
    """Sample every unknown of a problem together, with the mode solver called at each step.

    With the default, Gaussian likelihood, the density is that whose peak `best_fit` finds:

        p(z | data) ∝ exp(−Σ [(observed − predicted(z)) / σ]² / 2 − |z|² / 2),

    where z is the model in the prior's standard normal variables. Unlike the bootstrap, this does not take
    the predictions to be linear in z. The chains start near the peak, so they would miss a distant second one.

    Parameters
    ----------
    problem : ProfileProblem
        From `profile_problem` or `joint_problem`.
    settings : SamplingSettings, optional
        The likelihood, and how long the chains run.
    solution : Solution, optional
        That of `best_fit`, given with the problem that it returned, to save solving again.
    seed : int
        For the chains. The draws do not depend on the number of workers.
    store : Path, optional
        A folder for this problem and these settings alone. With one, an interrupted call goes on from the
        chains that it finished.
    runner : Runner
        What spreads the chains over workers. By default they run one after another.

    Returns
    -------
    Posterior
        It is returned even if the chains did not converge. Its ``failure`` then says so.
    """
    if solution is None:
        problem, solution = best_fit(problem)
    parameters = problem.parameters
    target = profile_target(problem, solution)
    depth_km = profile_depths_km(parameters, solution.model)
    describe = partial(_named_quantities, parameters, depth_km)
    tree = sample(target, describe, settings, seed=seed, store=store, runner=runner)

    # Two more groups let a `Posterior` answer questions from its file alone, with no problem at hand.
    vectors = target.unknowns(tree["posterior"]["whitened"].to_numpy())
    chains_end_to_end = np.concatenate(vectors)
    resolution = against_prior(parameters, solution.model, chains_end_to_end, depth_km)
    tree["resolution"] = resolution.set_index(["parameter", "depth_km"]).to_xarray()

    terms = _by_chain(moduli_and_terms(parameters, chains_end_to_end, depth_km), len(vectors), depth_km)
    tree["plate"] = numbered(terms[[*MODULI, *FABRIC_TERMS, "density_g_cm3"]].astype(np.float32))
    interfaces = parameters.interfaces(solution.model)
    tree["plate"].attrs = {"basement_km": interfaces.basement_km, "moho_km": interfaces.moho_km}
    return Posterior(tree)


def profile_target(problem: ProfileProblem, solution: Solution) -> Target:
    """Return the density that `seawaves.inverse.sampling.sample` takes, with hints on its shape."""
    depth_km = profile_depths_km(problem.parameters, solution.model)
    free_fields = problem.parameters.components
    quick = problem._quick(solution)
    uncoupled = quick._uncoupled()
    return Target(
        forward=_ForwardNear(quick, solution),
        solution=solution,
        labels=_unique_labels(problem.rows["label"]),
        groups=list(problem.rows["group"]),
        derived=_pymc_profiles(problem, solution, depth_km),
        coordinates={"depth_km": depth_km},
        curved=any(name in free_fields for name in _CURVING_FIELDS),
        rough=_prior_variables(problem, _ROUGH_FIELDS),
        predictor=uncoupled.predict,
        linear=_prior_variables(problem, FABRIC_TERMS),
        linear_forward=uncoupled._forward_by_fabric,
        plain_forward=uncoupled.forward,
    )


class _ForwardNear:
    """The `forward` of `ProfileProblem.near`. Its coupling is tabulated at first use, since one sampler needs none."""

    def __init__(self, quick: ProfileProblem, solution: Solution) -> None:
        self._quick = quick
        self._solution = solution

    def __call__(self, vector: Array) -> tuple[Array, Array]:
        return self._tabulated.forward(vector)

    def __getstate__(self) -> dict[str, ProfileProblem]:
        return {"_tabulated": self._tabulated}  # so that no worker has to tabulate it

    @cached_property
    def _tabulated(self) -> ProfileProblem:
        return self._quick._tabulated(self._solution)


def _unique_labels(labels: pd.Series) -> list[str]:
    """Return the labels of the data, with " #2", " #3" and so on after those that are repeats."""
    occurrence = labels.groupby(labels).cumcount() + 1
    return list(labels.where(occurrence == 1, labels + " #" + occurrence.astype(str)))


def _prior_variables(problem: ProfileProblem, field_names: Iterable[str]) -> list[int]:
    """Return the positions, among the prior's standard normal variables, of those that belong to some fields."""
    blocks = problem.parameters.components
    every_position = range(problem.prior.rank)
    positions: list[int] = []
    for name in field_names:
        if name in blocks:
            positions.extend(every_position[blocks[name]])
    return positions


def _pymc_profiles(problem: ProfileProblem, solution: Solution, depth_km: Array) -> dict[str, Derived]:
    """Return how the PyMC model gets Vsv, ξ and the fabric at some depths from the vector of unknowns."""
    parameters = problem.parameters
    (rock_km,) = start_depths_km(parameters, solution.model[None], depth_km)
    start = parameters.start.at(parameters.extent.interfaces.seafloor_km + rock_km)
    profiles = {}
    for field in parameters.fields:
        if field.name not in ("vsv", "xi", *FABRIC_TERMS):
            continue
        from_knots = interpolation_matrix(parameters.depth_km(field), rock_km)
        from_unknowns = np.zeros((depth_km.size, problem.prior.size))
        from_unknowns[:, parameters.slices[field.name]] = from_knots
        # The fields of Vsv and ξ are logarithms of their ratio to the start. Those of the fabric are its terms.
        if field.name == "vsv":
            profiles["vsv_km_s"] = Derived(from_unknowns, "depth_km", start.vsv_km_s)
        elif field.name == "xi":
            profiles["xi"] = Derived(from_unknowns, "depth_km", start.xi)
        else:
            profiles[field.name] = Derived(from_unknowns, "depth_km")
    return profiles


def _by_chain(profiles: Mapping[str, Array], chains: int, depth_km: Array) -> xr.Dataset:
    """Return profiles over chain, draw and depth_km, from ones whose chains are laid end to end."""
    variables = {}
    for name, values in profiles.items():
        variables[name] = (("chain", "draw", "depth_km"), values.reshape(chains, -1, depth_km.size))
    return xr.Dataset(variables, {"depth_km": depth_km})


def _named_quantities(parameters: Parameters, depth_km: Array, vectors: Array) -> xr.Dataset:
    """Return the variables of ArviZ's posterior group, for vectors shaped (chains, draws, unknowns).

    A constant has no R-hat, so each profile keeps only the depths at which it varies. It therefore has an
    axis of its own, such as xi_depth_km, which a direction shares with its strength.
    """
    chains, draws, unknowns = vectors.shape
    profiles = _by_chain(quantities(parameters, vectors.reshape(-1, unknowns), depth_km), chains, depth_km)
    variables = {}
    for name in solved_quantities(parameters):
        axis_owner = STRENGTH_OF_ANGLE.get(name, name)
        profile = profiles[name].isel(depth_km=_varies(profiles[axis_owner]))
        if name in ANGLE_PERIOD_DEG:
            profile = _about_circular_mean(profile, ANGLE_PERIOD_DEG[name])
        if name != "vsv_km_s":
            profile = profile.rename(depth_km=f"{axis_owner}_depth_km")
        variables[name] = profile

    single_numbers = {}
    for name, values in numbers(parameters, vectors.reshape(-1, unknowns)).items():
        single_numbers[name] = (("chain", "draw"), values.reshape(chains, draws))
    return xr.Dataset(variables).assign(single_numbers)


def _varies(profile: xr.DataArray) -> Mask:
    """Mark the depths at which enough of a profile's draws differ from each other."""
    ordered = np.sort(_chains_end_to_end(profile), axis=0)
    share_differing = np.mean(np.diff(ordered, axis=0) > _ROUNDING, axis=0)
    varies = share_differing > _LEAST_DIFFERING
    if profile.name in STRENGTHS:
        # A draw whose strength is zero has no direction, which would leave a gap among the angles.
        weakest = ordered[0]
        varies &= weakest > 0
    return varies


def _about_circular_mean(angles_deg: xr.DataArray, period_deg: float) -> xr.DataArray:
    """Return angles within half a period of their mean, so that ArviZ's plain statistics mean something."""
    centre_deg = circular_mean(_chains_end_to_end(angles_deg), period_deg)
    return angles_deg.copy(data=centre_deg + angle_difference(angles_deg.to_numpy(), centre_deg, period_deg))


def _chains_end_to_end(profile: xr.DataArray) -> Array:
    return profile.to_numpy().reshape(-1, profile.sizes["depth_km"])
