"""One map of phase velocity and its azimuthal terms, with its errors and its tests.

`map_problem` has the equations and the symbols, and `map_search` the fit.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from seawaves.arrays import Array, Mask
from seawaves.azimuths import azimuthal_basis, resolves
from seawaves.dispersion.map_grid import MapGrid
from seawaves.dispersion.map_problem import ISOTROPIC, MapProblem
from seawaves.dispersion.map_search import USUAL_AMPLITUDE, MapFit, search_map
from seawaves.dispersion.map_stations import station_table
from seawaves.dispersion.physical import GREATEST_ANISOTROPY, fastest_km_s
from seawaves.dispersion.settings import MapSettings
from seawaves.inverse import bootstrap_solution, to_polar
from seawaves.inverse.screening import screening_counts, screening_table
from seawaves.io.pair_velocities import BRANCH_AND_PERIOD, PAIR

#: The checkerboard's height as a fraction of velocity, and the size of its cells in correlation lengths.
CHECKERBOARD_AMPLITUDE = 0.02
_CHECKERBOARD_LENGTHS = 2
#: Each draw is solved to this share of its own distance from the map. So few draws give a sigma far less well.
_DRAW_TOLERANCE = 0.03
#: A node is resolved if the data leave under this share of the variance of an anomaly there: they then have more
#: say than the prior.
_RESOLVED_VARIANCE = 0.5
#: A path averages what it crosses, so a node may lie beyond all the paths' velocities. By more than this factor,
#: it is the fit running wild. A judgement.
_FARTHEST_BEYOND_PATHS = 1.5
#: If more of the paths are set aside, it is no longer plain that those which remain are the right ones.
_MOST_SET_ASIDE = 1 / 3


class OneMap(NamedTuple):
    """One map's part of each attribute of `Maps`."""

    dataset: xr.Dataset
    row: dict[str, Any]
    stations: pd.DataFrame
    set_aside: pd.DataFrame


def invert_map(grid: MapGrid, settings: MapSettings, seed: int, paths: pd.DataFrame) -> OneMap:
    """Return the map that the paths of one branch and period give."""
    wave, mode, period_s = paths[BRANCH_AND_PERIOD].iloc[0]
    problem = MapProblem(grid, paths, wave, period_s, settings)
    fit = search_map(problem, settings.amplitude)

    maps: dict[str, NDArray[Any]] = _velocity_and_anisotropy(problem, fit, settings.draws, seed)
    maps["paths"] = problem.paths_per_node(fit.kept)
    maps |= _checkerboard_test(problem, fit)
    # The paths' velocities, had their stations been without fault.
    corrected = problem.data - problem.of_stations(fit.solution.model)
    mean_km_s = problem.reference_km_s / (1 - corrected[fit.kept].mean())

    is_unphysical = _unphysical_nodes(maps, paths[fit.kept], fastest_km_s(mode, period_s))
    fault = _fault(fit, maps, is_unphysical)
    for name in maps.keys() & {"phase_velocity_km_s", "a2", "psi2_deg", "a4", "psi4_deg"}:
        maps[name] = np.where(is_unphysical, np.nan, maps[name])
    is_resolved = (maps["paths"] > 0) & _is_resolved(problem, fit) & (not fault)
    maps["resolved"] = is_resolved.astype(np.int8)
    dataset = xr.Dataset(
        {name: (("latitude", "longitude"), np.reshape(values, grid.shape)) for name, values in maps.items()},
        coords={"latitude": grid.latitude, "longitude": grid.longitude},
    )

    treated = _treated_paths(problem, fit, paths)
    label = {"wave": wave, "mode": mode, "period_s": period_s}
    row = label | _misfit(problem, fit) | _mimicry(problem, fit, paths["path_azimuth_deg"].to_numpy())
    row |= screening_counts(treated) | {"resolved_nodes": int(is_resolved.sum()), "fault": fault}
    stations = station_table(problem, fit, period_s)
    stations = stations.assign(**label)[[*label, *stations]]
    return OneMap(dataset.assign(mean_km_s=mean_km_s), row, stations, treated[treated["reason"] != ""])


def _velocity_and_anisotropy(problem: MapProblem, fit: MapFit, draws: int, seed: int) -> dict[str, Array]:
    """Return c0, each a and ψ, and their errors, at the nodes."""
    fields = problem.fields(fit.solution.model)
    speed_up = np.exp(fields[ISOTROPIC])  # c0/c̄
    maps = {"phase_velocity_km_s": problem.reference_km_s * speed_up}

    variance = None
    if draws > 1:
        # A draw lies about one standard deviation from the map in each of its unknowns.
        rough = replace(fit.linear, tolerance=_DRAW_TOLERANCE * np.sqrt(fit.linear.prior.rank))
        drawn = bootstrap_solution(replace(fit.solution, problem=rough), draws=draws, seed=seed)
        variance = problem.fields(drawn).var(axis=0, ddof=1)
        maps["sigma_km_s"] = maps["phase_velocity_km_s"] * np.sqrt(variance[ISOTROPIC])

    for index, order in enumerate(problem.orders):
        cos_and_sin = slice(1 + 2 * index, 3 + 2 * index)
        # The fields are fractions of 1/c̄, and the amplitudes are fractions of the node's own slowness.
        cos_term, sin_term = speed_up * fields[cos_and_sin]
        maps[f"a{order}"], maps[f"psi{order}_deg"] = to_polar(cos_term, sin_term, order)
        if variance is not None:
            maps[f"a{order}_sigma"] = speed_up * np.sqrt(variance[cos_and_sin].mean(axis=0))
    return maps


def _checkerboard_test(problem: MapProblem, fit: MapFit) -> dict[str, Array]:
    """Return a checkerboard, and what these paths and this prior would make of it."""
    grid = problem.grid
    checkerboard = CHECKERBOARD_AMPLITUDE * grid.checkerboard(_CHECKERBOARD_LENGTHS * problem.correlation_km)
    # As a model vector, the checkerboard is a variation of m0 with all else zero.
    recovered = fit.solution.recover(np.pad(checkerboard, (0, problem.size - grid.size)))
    return {"checkerboard": checkerboard, "checkerboard_recovered": problem.fields(recovered)[ISOTROPIC]}


def _is_resolved(problem: MapProblem, fit: MapFit) -> Mask:
    """Flag the nodes at which the data would show an anomaly.

    It is of the usual size at least. Over a uniform Earth the prior's amplitude falls toward zero, so that the data
    leave nearly all of it; yet they have shown that there is no anomaly.
    """
    amplitude = max(fit.amplitude, USUAL_AMPLITUDE)
    factor = fit.linear.factor
    if amplitude > fit.amplitude:
        amplitudes = problem.amplitudes(amplitude, fit.terms.prior_sigma)
        factor = problem.linearised(fit.solution.model, fit.weights, fit.error_scale, amplitudes).factor
    return problem.isotropic_variance(factor, amplitude) < _RESOLVED_VARIANCE * amplitude**2


def _unphysical_nodes(maps: dict[str, Array], kept_paths: pd.DataFrame, fastest: float) -> Mask:
    """Flag the nodes whose velocity or anisotropy cannot be that of the Earth under these paths."""
    lowest_km_s = kept_paths["phase_velocity_km_s"].min() / _FARTHEST_BEYOND_PATHS
    highest_km_s = min(kept_paths["phase_velocity_km_s"].max() * _FARTHEST_BEYOND_PATHS, fastest)
    velocity_km_s = maps["phase_velocity_km_s"]
    anisotropy = maps.get("a2", 0.0) + maps.get("a4", 0.0)
    is_physical = (velocity_km_s > lowest_km_s) & (velocity_km_s < highest_km_s)
    return np.asarray(~(is_physical & (anisotropy < GREATEST_ANISOTROPY)))


def _fault(fit: MapFit, maps: dict[str, Array], is_unphysical: Mask) -> str:
    """Return why a map is not to be used, or nothing."""
    if is_unphysical.any():
        velocity_km_s = maps["phase_velocity_km_s"]
        reach = f"it runs from {velocity_km_s.min():.2f} to {velocity_km_s.max():.2f} km/s"
        if "a2" in maps:
            reach += f", with a2 up to {maps['a2'].max():.0%}"
        return f"{is_unphysical.sum()} nodes are unphysical: {reach}"
    if not fit.converged:
        return "its fit did not converge"
    if np.mean(~fit.kept) > _MOST_SET_ASIDE:
        return f"{np.mean(~fit.kept):.0%} of its paths do not fit the rest"
    return ""


def _treated_paths(problem: MapProblem, fit: MapFit, paths: pd.DataFrame) -> pd.DataFrame:
    """Return the paths, with how late each is and how it was treated."""
    late_s = -fit.solution.residual * problem.reference_s
    given_km_s = paths["sigma_km_s"].to_numpy()
    screening = screening_table(fit.weights, fit.scaled_residual, given_km_s, problem.sigma_km_s)
    shown = paths[[*PAIR, *BRANCH_AND_PERIOD, "phase_velocity_km_s", "sigma_km_s"]].reset_index(drop=True)
    return shown.assign(residual_s=late_s, **screening)


def _misfit(problem: MapProblem, fit: MapFit) -> dict[str, Any]:
    """Return how well the map and the stations' terms fit the paths that were kept."""
    residual = fit.solution.residual[fit.kept]
    return {
        "paths": len(problem.data),
        "rms_before": np.std(problem.data[fit.kept]),
        "rms_after": np.std(residual),
        # By the errors before they were scaled. By the scaled ones it would be near one whatever the fit.
        "chi2": np.mean((residual / problem.sigma[fit.kept]) ** 2),
    }


def _mimicry(problem: MapProblem, fit: MapFit, azimuth_deg: Array) -> dict[str, float]:
    """Return the paths' mean 2θ term, and how much of it the best isotropic map gives them."""
    kept = fit.kept
    basis = azimuthal_basis(azimuth_deg[kept], [2])
    if not (problem.orders and resolves(basis)):
        return {}
    # The stations' terms are held, or they would take up what the isotropic map cannot.
    of_stations = problem.of_stations(fit.solution.model)
    amplitudes = problem.amplitudes(fit.amplitude, 0 * fit.terms.prior_sigma, anisotropy=False)
    linear = problem.linearised(fit.solution.model, fit.weights, fit.error_scale, amplitudes)
    residual = replace(linear, data=linear.data - of_stations).solve().residual[kept]
    observed = (problem.data - of_stations)[kept]
    sigma = problem.sigma[kept] / np.sqrt(fit.weights[kept])
    return {
        "a2_observed": _two_theta_amplitude(basis, observed, sigma),
        "a2_mimicked": _two_theta_amplitude(basis, observed - residual, sigma),
        "rms_isotropic": float(np.std(residual)),
    }


def _two_theta_amplitude(basis: Array, data: Array, sigma: Array) -> float:
    """Return the amplitude of the 2θ term that weighted least squares finds in some paths' data."""
    terms, *_ = np.linalg.lstsq(basis / sigma[:, None], data / sigma, rcond=None)
    _mean, cos_term, sin_term = terms
    return float(np.hypot(cos_term, sin_term))
