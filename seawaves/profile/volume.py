"""A depth inversion under every node of a set of maps."""

from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from mineos_wrap import EarthModel
from seawaves.errors import ComputationError, InputError, warn
from seawaves.inverse import Solution, from_polar, gauss_newton
from seawaves.inverse.priors import Array
from seawaves.profile import profiles
from seawaves.profile.interfaces import Interfaces
from seawaves.profile.problem import ProfileProblem, profile_problem
from seawaves.profile.settings import AzimuthalSettings, RadialSettings
from seawaves.tasks import Runner, serial

_NODES_PER_TASK = 40
_LEAST_SHARE = 0.5  # of the periods, at which a node must have rays
_REGIONAL_SIGMA = 0.002
_SOLVED = ("vsv_km_s", "xi", "g", "psi_g_deg")


def invert_volume(
    maps: xr.Dataset,
    model: EarthModel,
    radial: RadialSettings | None = None,
    azimuthal: AzimuthalSettings | None = None,
    *,
    runner: Runner = serial,
) -> xr.Dataset:
    """Return Vsv, ξ, G/L and ψG over depth_km, latitude and longitude, with errors and χ², from `fit_maps`.

    The mean curve is inverted first, with the Moho free, and every node starts from that model. A node with
    rays at under half of the periods is NaN.
    """
    radial, azimuthal = (
        radial or RadialSettings(),
        (azimuthal or AzimuthalSettings()).model_copy(update={"e_amplitude": 0.0}),
    )
    stacked = (
        maps
        if "branch" in maps.dims
        else maps.expand_dims("branch").assign_coords(
            wave=("branch", [maps.attrs["wave"]]), mode=("branch", [maps.attrs["mode"]])
        )
    )
    stacked = stacked.stack(datum=("branch", "period_s"), node=("latitude", "longitude"))
    stacked = stacked.isel(datum=stacked["mean_km_s"].notnull()).transpose("datum", "node")
    if ("a2_sigma" not in stacked and "a2" in stacked) or "sigma_km_s" not in stacked:
        raise InputError("A volume needs the errors of the maps. Make them with two bootstrap draws or more.")
    table = pd.DataFrame({name: stacked[name].to_numpy() for name in ("wave", "mode", "period_s")}).assign(
        c0_km_s=stacked["mean_km_s"].to_numpy()
    )
    table["c0_sigma_km_s"] = _REGIONAL_SIGMA * table["c0_km_s"]
    loose = {"moho_sigma_km": radial.moho_sigma_km or 0.15 * Interfaces.of(model).moho_km}
    regional = profile_problem(model, table, radial.model_copy(update=loose))
    start = regional.parameters.plate(regional.solve().model).model
    observed, sigma = [stacked["phase_velocity_km_s"].to_numpy()], [stacked["sigma_km_s"].to_numpy()]
    if "a2" in stacked:  # a measurement of zero toward north has the plain cosine and sine terms as its rows
        table = table.assign(a2=0.0, a2_sigma=1.0, psi2_deg=0.0, psi2_sigma_deg=1.0)
        observed.append(
            np.stack(from_polar(stacked["a2"].to_numpy(), stacked["psi2_deg"].to_numpy(), 2), axis=1).reshape(
                2 * len(table), -1
            )
        )
        sigma.append(stacked["a2_sigma"].to_numpy().repeat(2, axis=0))
    problem = profile_problem(
        start, table, radial.model_copy(update={"start": "card"}), azimuthal if "a2" in stacked else None
    )
    problem = problem.near(problem.solve())
    nodes = np.flatnonzero((stacked["paths"] > 0).mean("datum") >= _LEAST_SHARE)
    data = np.stack([np.vstack(observed).T, np.vstack(sigma).T], axis=1)
    depth_km = profiles.profile_depths_km(problem.parameters)
    tasks = [data[part] for part in np.array_split(nodes, 1 + nodes.size // _NODES_PER_TASK)]
    values = np.full((len(data), 8, depth_km.size), np.nan)
    values[nodes] = np.concatenate(
        list(runner(partial(_invert_nodes, problem, depth_km), tasks, label="Inverting nodes"))
    )
    if failed := int(np.isnan(values[nodes, 0, 0]).sum()):
        warn(f"The inversion did not converge at {failed} of {nodes.size} nodes, which are left empty.")
    cubes = values.T.reshape(depth_km.size, 8, maps.sizes["latitude"], maps.sizes["longitude"])
    names = [*_SOLVED, "vsv_sigma_km_s", "xi_sigma", "g_sigma"]
    volume = xr.Dataset(
        {name: (("depth_km", "latitude", "longitude"), cubes[:, i]) for i, name in enumerate(names)}
    )
    return volume.assign(chi2=(("latitude", "longitude"), cubes[0, -1])).assign_coords(
        depth_km=depth_km, latitude=maps["latitude"], longitude=maps["longitude"]
    )


def _invert_nodes(problem: ProfileProblem, depth_km: Array, data: Array) -> Array:
    values = np.full((len(data), 8, depth_km.size), np.nan)
    for node, (observed, sigma) in enumerate(data):
        try:
            values[node] = _summary(
                problem,
                gauss_newton(problem.forward, observed, sigma, problem.prior, tolerance=0.02),
                depth_km,
            )
        except ComputationError:
            continue
    return values


def _summary(problem: ProfileProblem, solution: Solution, depth_km: Array) -> Array:
    found = profiles.quantities(
        problem.parameters,
        np.vstack([solution.model, solution.model + 0.01 * solution.covariance_root().T]),
        depth_km,
    )
    sigma = {
        name: 100 * np.linalg.norm(found[name][1:] - found[name][0], axis=0)
        for name in ("vsv_km_s", "xi", "gc", "gs")
    }
    chi2 = np.full(depth_km.size, solution.chi2 / solution.observed.size)
    return np.array(
        [
            *(found[name][0] for name in _SOLVED),
            sigma["vsv_km_s"],
            sigma["xi"],
            np.hypot(sigma["gc"], sigma["gs"]) / np.sqrt(2),
            chi2,
        ]
    )
