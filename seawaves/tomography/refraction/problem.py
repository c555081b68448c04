"""Travel times of active-source picks and their derivatives (Dunn, Toomey and Solomon 2000, section 3)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from seawaves.arrays import Array, Matrix
from seawaves.errors import InputError, warn
from seawaves.geodesy import LocalFrame
from seawaves.grids import Grid, require_memory
from seawaves.tasks import Runner, serial
from seawaves.tomography.refraction.model import RefractionModel
from seawaves.tomography.refraction.rays import CRUST, Medium, RayPaths
from seawaves.tomography.refraction.settings import RefractionSettings
from seawaves.tomography.refraction.survey import Survey, seafloor_of, settled

_MANTLE_KM_S = 7.6
_BYTES_PER_NODE = 1500
_MOST_COLUMNS = 8000
_STRAY_KM = 0.15


@dataclass(frozen=True, eq=False)
class Traced:
    """For each pick: the time, the status of its ray, and by field and layer the derivatives at the nodes."""

    time_s: Array
    status: NDArray[np.str_]
    derivatives: dict[tuple[str, int], Matrix]
    deepest_km: Array


@dataclass(frozen=True, eq=False, repr=False)
class RefractionProblem:
    """P picks, where they were made, and the unknowns that must fit them."""

    picks: pd.DataFrame
    survey: Survey
    model: RefractionModel

    @cached_property
    def station(self) -> NDArray[np.intp]:
        """The number of each pick's instrument."""
        return pd.factorize(self.picks["station"])[0]

    def trace(self, vector: Array, runner: Runner = serial) -> Traced:
        """Trace every ray. By reciprocity the instruments are the sources, and they are shared among the workers."""
        phase = self.picks["phase"].to_numpy(str)
        keys = pd.DataFrame(self.survey.instruments).assign(
            mask=np.where(np.isin(phase, ("dPa", "dPb")), phase, "")
        )
        groups = sorted(keys.groupby([*keys.columns]).indices.items(), key=lambda item: item[0][-1])
        tasks = [(key, self.survey.shots[rows], phase[rows]) for key, rows in groups]
        batches = [
            [tasks[i] for i in part] for part in np.array_split(np.arange(len(tasks)), min(len(tasks), 8))
        ]
        # Cached matrices would be pickled for every task, and are quicker to make again.
        parts = [
            one
            for batch in runner(
                partial(_trace_batch, replace(self.model), vector), batches, label="Tracing rays"
            )
            for one in batch
        ]
        order = np.argsort(np.concatenate([rows for _, rows in groups]))
        time_s, status, deepest_km = (
            np.concatenate([getattr(one, name) for one in parts])[order]
            for name in ("time_s", "status", "deepest_km")
        )
        derivatives = {
            key: sparse.vstack([one.derivatives[key] for one in parts], format="csr")[order]
            for key in parts[0].derivatives
        }
        return Traced(
            time_s + vector[self.model.slices["stations"]][self.station], status, derivatives, deepest_km
        )

    def jacobian(self, traced: Traced) -> Matrix:
        """Return the derivatives of the times by the unknowns."""
        statics = self.model.pick("stations")[self.station]
        return sum(
            (matrix @ self.model.maps[key] for key, matrix in traced.derivatives.items()), statics
        ).tocsr()


def _trace_batch(
    model: RefractionModel,
    vector: Array,
    tasks: Sequence[tuple[tuple[float | str, ...], Array, NDArray[np.str_]]],
) -> list[Traced]:
    media: dict[str, Medium] = {}
    found = []
    for (*instrument, mask), shots, phase in tasks:
        medium = media.get(str(mask)) or media.setdefault(str(mask), model.medium(vector, str(mask)))
        step_km = float(min(model.grid.x_km[1] - model.grid.x_km[0], 4 * model.grid.depth_km[1]))
        rays = medium.trace(
            instrument, shots, np.where(np.isin(phase, ("Pn", "PmP")), phase, "Pg").tolist(), step_km
        )
        if model.moho_km is not None and (first := np.flatnonzero(phase == "P")).size:
            other = medium.trace(instrument, shots[first], "Pn", step_km)
            for row, time_s, path in zip(first, other.time_s, other.paths, strict=True):
                if time_s < rays.time_s[row]:
                    rays.time_s[row], rays.paths[row] = time_s, path
        found.append(_linearised(model, rays, phase))
    return found


def _linearised(model: RefractionModel, rays: RayPaths, phase: NDArray[np.str_]) -> Traced:
    first = np.cumsum([0, *map(len, rays.paths)])
    points, grid = np.vstack(rays.paths), model.grid
    step = np.diff(points[:, :3], axis=0, append=points[-1:, :3] + 1)
    x, y, z = (points[:, :3] + step / 2).T
    middle, layer, time_s = (z - model.seafloor(x, y), x, y), points[:, 3], points[:, 4]
    along_x, along_y, _ = (step / np.linalg.norm(step, axis=1, keepdims=True).clip(1e-12)).T
    weights = {"ln_vp": 1.0, "bc": (along_x**2 - along_y**2) / 2, "bs": along_x * along_y}
    derivatives = {
        (name, own): grid.integrals(middle, -time_s * (layer == own) * weight, first)
        for name, weight in weights.items()
        for own in model.layers
    }
    if model.moho_km is not None:
        derivatives["moho", CRUST] = replace(grid, depth_km=np.zeros(1)).integrals(
            (0, points[:, 0], points[:, 1]), points[:, 5], first
        )
    ray = np.repeat(np.arange(phase.size), np.diff(first))
    deepest_km, mantle_s = np.zeros(phase.size), np.bincount(ray, time_s * (layer == 1), phase.size)
    np.maximum.at(deepest_km, ray, middle[0] * (time_s > 0))
    faults = [
        np.isnan(rays.time_s),
        (phase == "Pn") & (mantle_s == 0),
        (model.moho_km is None) & (deepest_km > grid.depth_km[-1] - _STRAY_KM * grid.depth_km[1]),
    ]
    status = np.select(faults, ["no ray", "short of the critical distance", "touches the bottom"], "traced")
    return Traced(rays.time_s, status, derivatives, deepest_km)


def refraction_problem(
    picks: pd.DataFrame,
    start: pd.DataFrame,
    settings: RefractionSettings | None = None,
    bathymetry: pd.DataFrame | None = None,
) -> RefractionProblem:
    """Lay a grid under the P picks of a table like picks.csv, with a start of depth_km and vp_km_s."""
    settings = settings or RefractionSettings()
    if (shear := picks["phase"].str.startswith("S")).any():
        warn(f"{shear.sum()} S picks have no part in the tomography.")
    picks = picks[~shear]
    if picks.empty or (settings.mask is None and picks["phase"].isin(["dPa", "dPb"]).any()):
        raise InputError(
            "There is no P pick." if picks.empty else "dPa and dPb need a mask to pass above and below."
        )
    frame = LocalFrame.around(picks["latitude"], picks["longitude"])
    grid = Grid(frame, *np.zeros((3, 1)), azimuth_deg=settings.profile_azimuth_deg or 0.0)  # type: ignore[misc]
    survey, moho_km = Survey.of(picks, grid), settings.moho_km
    if (speed := np.median(survey.range_km / picks["time_s"])) > 12:
        raise InputError(
            f"The picks' median range over time is {speed:.0f} km/s. Are they reduced times, or are "
            "coordinates swapped?"
        )
    if moho_km is None and picks["phase"].isin(["Pn", "PmP"]).any():
        if start["vp_km_s"].max() < _MANTLE_KM_S:
            raise InputError("Pn and PmP need a Moho, but the start never reaches 7.6 km/s. Give moho_km.")
        moho_km = float(start["depth_km"][start["vp_km_s"] >= _MANTLE_KM_S].iloc[0])
    longest_km, area_km2 = (
        survey.range_km.max(),
        np.prod([np.ptp(axis) for axis in survey.axes(1e-3 * survey.range_km.max() + 1e-3, 0)]),
    )
    spacing_km = settings.spacing_km or float(max(longest_km / 40, np.sqrt(area_km2 / _MOST_COLUMNS)))
    bottom_km = settings.max_depth_km or (
        1.7 * moho_km if moho_km else min(longest_km / 3, max(start["depth_km"].max(), longest_km / 5))
    )
    if moho_km and bottom_km <= moho_km:
        raise InputError(f"max_depth_km is {bottom_km:g}, above the Moho at {moho_km:g} km. Make it deeper.")
    levels = (
        max(round(bottom_km / (settings.vertical_spacing_km or min(spacing_km / 2, bottom_km / 16))), 2) + 1
    )
    require_memory(
        levels * (area_km2 / spacing_km**2 + 1) * (2 if moho_km else 1),
        _BYTES_PER_NODE,
        "spacing_km or vertical_spacing_km",
    )
    x, y = survey.axes(spacing_km, 2 * spacing_km)
    grid = replace(
        grid,
        depth_km=np.linspace(0, bottom_km, levels),
        x_km=x,
        y_km=y if settings.profile_azimuth_deg is None else np.zeros(1),
    )
    seafloor = seafloor_of(survey, grid, bathymetry, settings.water, 2 * spacing_km)
    static_s = picks["sigma_s"].median() if settings.station_sigma_s is None else settings.station_sigma_s
    model = RefractionModel(
        settings, grid, start, seafloor, moho_km, picks["station"].nunique(), float(static_s)
    )
    return RefractionProblem(picks, settled(survey, seafloor), model)
