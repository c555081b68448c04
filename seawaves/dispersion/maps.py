"""Maps of phase velocity and its azimuthal terms, from velocities between stations along geodesics."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field, PositiveFloat
from scipy import sparse
from scipy.spatial import KDTree

from seawaves.arrays import Array, Matrix
from seawaves.azimuths import azimuthal_basis, resolves
from seawaves.dispersion.settings import branch_name
from seawaves.errors import InputError, warn
from seawaves.geodesy import LocalFrame, destination, geodesic
from seawaves.grids import Grid, axis_over, require_memory
from seawaves.inverse import (
    LinearProblem,
    Prior,
    adapt_amplitude,
    bootstrap_solution,
    grid_prior,
    independent_prior,
    join_priors,
    to_polar,
)
from seawaves.io.pair_velocities import BRANCH_AND_PERIOD, POSITIONS, accepted_paths
from seawaves.settings import Settings
from seawaves.tasks import Runner, serial

_KM_PER_DEGREE = 111.2
_FEWEST_PATHS = 10
_USUAL_AMPLITUDE, _USUAL_ERROR = 0.015, 0.01
_UNIFORM = {0: 0.05, 2: 0.02, 4: 0.01}
_VARYING = {0: 1.0, 2: 0.3, 4: 0.15}  # as shares of the amplitude of the isotropic part


class MapSettings(Settings):
    """The grid and the prior of the maps."""

    periods_s: tuple[PositiveFloat, ...] = ()
    """By default all."""
    anisotropy: Literal["varying", "uniform", "none"] = "varying"
    """How the azimuthal terms may change from place to place."""
    four_theta: bool | None = None
    """Solve for 4θ too. By default for Love waves."""
    spacing_km: PositiveFloat | None = None
    """Between nodes. By default a third of the correlation length."""
    correlation_km: PositiveFloat | None = None
    """Of the isotropic part; the azimuthal terms have twice this. By default from the stations' spacing
    and the wavelength.
    """
    amplitude: float | None = Field(None, gt=0, le=0.5)
    """One standard deviation of ln c. By default that under which the data are most probable."""
    draws: int = Field(30, ge=0, le=10_000)
    """Bootstrap maps for the errors. Under two gives none."""


@dataclass(frozen=True)
class Maps:
    """The result of `fit_maps`."""

    dataset: xr.Dataset
    """Over period_s, latitude and longitude, and `branch` if there are several. Longitudes run on past 180°."""
    table: pd.DataFrame
    """For each map: its misfit, and the test of whether lateral structure could mimic the mean 2θ term."""

    def __repr__(self) -> str:
        return f"<Maps on {dict(self.dataset.sizes)}>\n{self.table.round(4).to_string()}"


def fit_maps(
    pair_velocities: pd.DataFrame,
    settings: MapSettings | None = None,
    *,
    seed: int = 0,
    runner: Runner = serial,
) -> Maps:
    """Invert the accepted rows of a table like pair_velocities.csv, period by period."""
    settings, paths = settings or MapSettings(), accepted_paths(pair_velocities)
    for period_s in settings.periods_s:
        if not np.isclose(paths["period_s"], period_s, rtol=1e-4).any():
            raise InputError(
                f"No velocity is accepted at {period_s:g} s. There are "
                f"{', '.join(map('{:g}'.format, np.unique(paths['period_s'])))} s."
            )
    if settings.periods_s:
        paths = paths[
            np.isclose(paths["period_s"].to_numpy()[:, None], settings.periods_s, rtol=1e-4).any(axis=1)
        ]
    groups = []
    for (wave, mode, period_s), own in paths.groupby(BRANCH_AND_PERIOD):
        if len(own) < _FEWEST_PATHS:
            warn(f"{branch_name(wave, mode)} at {period_s:g} s has only {len(own)} paths, so it has no map.")
        else:
            groups.append(own)
    if not groups:
        raise InputError(f"No period has the {_FEWEST_PATHS} accepted velocities that a map needs.")
    grid, apart_km = _grid(pd.concat(groups), settings)
    fitted = list(runner(partial(_fit_map, grid, apart_km, settings, seed), groups, label="Fitting maps"))
    table, branches = pd.DataFrame([row for _, row in fitted]), []
    for (wave, mode), rows in table.groupby(["wave", "mode"]):
        own = xr.concat([fitted[i][0] for i in rows.index], pd.Index(rows["period_s"], name="period_s"))
        branches.append(own.assign_attrs(wave=wave, mode=int(mode)))
    if len(branches) == 1:
        return Maps(branches[0], table)
    labels = {name: ("branch", [one.attrs[name] for one in branches]) for name in ("wave", "mode")}
    return Maps(
        xr.concat(branches, "branch", join="outer", combine_attrs="drop").assign_coords(labels), table
    )


def _grid(paths: pd.DataFrame, settings: MapSettings) -> tuple[Grid, float]:
    """Return a grid whose x is latitude and whose y is longitude, and the usual distance between stations."""
    places = np.unique(paths[list(POSITIONS)].to_numpy().reshape(-1, 2), axis=0).T
    frame = LocalFrame.around(*places)
    points = np.transpose(frame.north_east_km(*places))
    apart_km = float(np.median(KDTree(points).query(points, 3)[0][:, 2]))
    spacing_km = settings.spacing_km or max(
        (settings.correlation_km or 1.5 * apart_km) / 3, np.ptp(points, axis=0).max() / 80
    )
    require_memory(np.prod(np.ptp(points, axis=0) / spacing_km), 5000, "spacing_km")
    longitude, steps = (
        _near(places[1], frame.longitude),
        spacing_km / _KM_PER_DEGREE / np.array([1, np.cos(np.radians(frame.latitude))]),
    )
    axes = [
        axis_over(values.min() - step, values.max() + step, step)
        for values, step in zip((places[0], longitude), steps, strict=True)
    ]
    return Grid(frame, np.zeros(1), axes[0], axes[1]), apart_km


def _near(longitude: Array, centre: float) -> Array:
    return centre + (longitude - centre + 180) % 360 - 180


def _path_means(grid: Grid, paths: pd.DataFrame, orders: Sequence[int]) -> list[Matrix]:
    """Return the matrices that average a map along each path, times 1 and each cos nθ and sin nθ."""
    ends = [paths[name].to_numpy()[:, None] for name in POSITIONS]
    path = geodesic(*ends)
    count = int(
        np.clip(2 * path.distance_km.max() / (_KM_PER_DEGREE * (grid.x_km[1] - grid.x_km[0])), 8, 200)
    )
    latitude, longitude = destination(
        ends[0], ends[1], path.azimuth_deg, path.distance_km * (np.arange(count) + 0.5) / count
    )
    basis = azimuthal_basis(geodesic(latitude, longitude, ends[2], ends[3]).azimuth_deg, orders) / count
    return [
        grid.integrals((0, latitude, _near(longitude, grid.frame.longitude)), weight)
        for weight in np.moveaxis(basis, -1, 0)
    ]


def _fit_map(
    grid: Grid, apart_km: float, settings: MapSettings, seed: int, paths: pd.DataFrame
) -> tuple[xr.Dataset, dict[str, Any]]:
    wave, mode, period_s = paths[BRANCH_AND_PERIOD].iloc[0]
    four_theta = wave == "love" if settings.four_theta is None else settings.four_theta
    orders = [] if settings.anisotropy == "none" else [2, 4][: 1 + four_theta]
    means, terms = _path_means(grid, paths, orders), [0, *np.repeat(orders, 2)]
    velocity, distance_km = (
        paths["phase_velocity_km_s"].to_numpy(),
        geodesic(*(paths[name] for name in POSITIONS)).distance_km,
    )
    mean_km_s = 1 / np.mean(1 / velocity)
    # Without sigmas, or beyond them, half of the variance is taken to be in the time and so to fall with distance.
    sigma = _USUAL_ERROR * np.sqrt((1 + (np.median(distance_km) / distance_km) ** 2) / 2)
    if paths["sigma_km_s"].notna().all():
        sigma = np.hypot(
            paths["sigma_km_s"] / velocity, np.median(paths["sigma_km_s"] / velocity)
        ).to_numpy() / np.sqrt(2)
    length_km = settings.correlation_km or max(1.5 * apart_km, 0.5 * mean_km_s * period_s)
    axes = [grid.x_km * _KM_PER_DEGREE, grid.y_km * _KM_PER_DEGREE * np.cos(np.radians(grid.frame.latitude))]
    shapes = [
        grid_prior(
            axes,
            _VARYING[n] * (n == 0 or settings.anisotropy == "varying"),
            [length_km * (2 if n else 1)] * 2,
        )
        for n in terms
    ]

    def linear(count: int, amplitude: float, noise_scale: float) -> LinearProblem:
        priors: list[Prior] = [
            *(shape.scaled(amplitude) for shape in shapes[:count]),
            independent_prior([_UNIFORM[n] for n in terms[:count]]),
        ]
        matrix = sparse.hstack(
            [*means[:count], np.transpose([one.sum(axis=1) for one in means[:count]])], format="csr"
        )
        return LinearProblem(
            matrix,
            1 - mean_km_s / velocity,
            sigma * noise_scale,
            join_priors(*priors),
            method="lsqr",
            tolerance=1e-5,
        )

    def fields(models: Array) -> Array:
        parts = models[..., : -len(terms)].reshape(*models.shape[:-1], len(terms), *grid.shape[1:])
        return parts + models[..., -len(terms) :, None, None]

    limits = (settings.amplitude or 0.0, settings.amplitude or 0.3)
    amplitude, noise_scale, solution = adapt_amplitude(
        partial(linear, len(terms)),
        (settings.amplitude or _USUAL_AMPLITUDE, 1.0),
        terms=len(terms),
        amplitudes=limits,
        seed=seed,
    )
    best, pattern = fields(solution.model), 0.02 * grid.checkerboard(2 * length_km / _KM_PER_DEGREE)
    maps = {
        "phase_velocity_km_s": mean_km_s / (1 - best[0]),
        "paths": np.bincount(means[0].indices, minlength=grid.size),
        "checkerboard": pattern,
    }
    maps["checkerboard_recovered"] = fields(
        solution.recover(np.pad(pattern, (0, solution.model.size - grid.size)))
    )[0]
    spread = (
        fields(bootstrap_solution(solution, draws=settings.draws, seed=seed)).var(axis=0, ddof=1)
        if settings.draws > 1
        else None
    )
    for i, n in enumerate(orders):
        maps[f"a{n}"], maps[f"psi{n}_deg"] = to_polar(best[1 + 2 * i], best[2 + 2 * i], n)
        maps |= {} if spread is None else {f"a{n}_sigma": np.sqrt(spread[1 + 2 * i : 3 + 2 * i].mean(axis=0))}
    maps |= {} if spread is None else {"sigma_km_s": mean_km_s * np.sqrt(spread[0])}
    dataset = xr.Dataset(
        {name: (("latitude", "longitude"), np.reshape(one, grid.shape[1:])) for name, one in maps.items()},
        {"latitude": grid.x_km, "longitude": grid.y_km},
    )
    row = {
        "wave": wave,
        "mode": mode,
        "period_s": period_s,
        "paths": len(paths),
        "rms_before": np.std(solution.observed),
        "rms_after": np.std(solution.residual),
    }
    row["chi2"] = solution.chi2 * noise_scale**2 / len(paths)
    if orders and resolves(basis := azimuthal_basis(paths["path_azimuth_deg"].to_numpy(), [2])):
        isotropic = linear(1, amplitude, noise_scale).solve()
        for name, values in (("a2_observed", solution.observed), ("a2_mimicked", isotropic.predicted)):
            row[name] = np.hypot(*np.linalg.lstsq(basis / sigma[:, None], values / sigma, rcond=None)[0][1:])
        row["rms_isotropic"] = np.std(isotropic.residual)
    return dataset.assign(mean_km_s=mean_km_s), row
