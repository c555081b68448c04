"""Teleseismic P and S tomography of relative delays (Hammond and Toomey 2003; Schutt and Humphreys 2004)."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator
from scipy.spatial import KDTree

from seawaves.arrays import Array, Matrix
from seawaves.elastic import Tensor
from seawaves.errors import InputError, warn
from seawaves.geodesy import LocalFrame
from seawaves.grids import Grid, axis_over, require_memory
from seawaves.inverse import LinearProblem, Prior, grid_prior, independent_prior, join_priors
from seawaves.tomography.teleseismic.domains import Domain
from seawaves.tomography.teleseismic.settings import TeleseismicSettings
from seawaves.tomography.teleseismic.statics import static_delays_s
from seawaves.tomography.teleseismic.upgoing import Rays, in_background, upgoing_rays

USUAL_AMPLITUDE = 0.015
_MOST_NODES = 50_000
_LINE = 0.08  # an array narrower than this share of its length cannot see across itself
_S_STATICS = 2.5


@dataclass(frozen=True, eq=False, repr=False)
class TeleseismicProblem:
    """Corrected delays and their rays. The unknowns are one or two fields on the grid, then the station terms.

    Event terms are not among them: each event's weighted mean is taken out of data and predictions alike.
    """

    table: pd.DataFrame
    """The rows that have a ray."""
    settings: TeleseismicSettings
    grid: Grid
    rays: Rays
    corrected_s: Array

    @cached_property
    def paths(self) -> Matrix:
        """The delay of each ray by the dln V of its own wave."""
        return self.rays.matrix(self.grid)

    @cached_property
    def sigma(self) -> Array:
        return self.table["sigma_s"].to_numpy(float)

    @cached_property
    def event(self) -> NDArray[np.intp]:
        """A number for each event and phase."""
        return self.table.groupby(["event", "phase"]).ngroup().to_numpy()

    @cached_property
    def mixing(self) -> dict[str, Array]:
        """How dlnvp and dlnvs, where there are such rays, are made of the fields."""
        coupling, shear = self.settings.coupling, self.rays.shear
        if shear.all() or not shear.any():
            return {"dlnvs" if shear.all() else "dlnvp": np.ones(1)}
        shares: dict[str, list[float]] = {
            "smooth_vp_vs": [1, 1],
            "none": [0, 2],
            "fixed_vp_vs": [1],
            "fixed_ratio": [self.settings.dlnvs_dlnvp],
        }
        s = shares[coupling]
        return {"dlnvp": np.eye(len(s))[0], "dlnvs": np.array(s, float)}

    @cached_property
    def stations(self) -> pd.DataFrame:
        """A row for each station and wave, which has a term."""
        return (
            self.table.assign(shear=self.rays.shear)
            .groupby(["station", "shear"])[["latitude", "longitude", "elevation_km"]]
            .first()
        )

    @cached_property
    def matrix(self) -> Matrix:
        """The delays by the unknowns, before the events' means are taken out."""
        shares = np.array(
            [self.mixing.get(name, next(iter(self.mixing.values()))) for name in ("dlnvp", "dlnvs")]
        )
        fields = [sparse.diags_array(share) @ self.paths for share in shares[self.rays.shear.astype(int)].T]
        term = self.table.groupby(["station", self.rays.shear]).ngroup().to_numpy()
        return sparse.hstack(
            [*fields, sparse.csr_array((np.ones(term.size), (np.arange(term.size), term)))], format="csr"
        )

    def with_domains(self, domains: tuple[Domain, ...]) -> "TeleseismicProblem":
        """Return the same rays and data with other domains."""
        return replace(self, settings=self.settings.model_copy(update={"domains": domains}))

    def select(self, kept: NDArray[np.bool_]) -> "TeleseismicProblem":
        """Return some of the rays, on the same grid."""
        return replace(
            self, table=self.table[kept], rays=self.rays.select(kept), corrected_s=self.corrected_s[kept]
        )

    def relative(self, delays_s: Array) -> Array:
        """Take each event's weighted mean out of some delays."""
        return self._relative @ delays_s

    @cached_property
    def _relative(self) -> LinearOperator:
        member = sparse.csr_array((np.ones(self.event.size), (np.arange(self.event.size), self.event)))
        weight = self.sigma**-2 / np.bincount(self.event, self.sigma**-2)[self.event]
        mean = aslinearoperator(member) @ aslinearoperator((sparse.diags_array(weight) @ member).T.tocsr())
        return aslinearoperator(sparse.eye_array(weight.size, format="csr")) - mean

    def prior(self, amplitude: float, squeezed: bool = True) -> Prior:
        """Return the prior for one standard deviation of dln Vp."""
        settings, grid = self.settings, self.grid
        across = settings.correlation_km or 2.5 * (grid.x_km[1] - grid.x_km[0])
        lengths = np.array([settings.vertical_correlation_km or across, across, across])
        top, bottom = (squeezed and settings.squeeze_km) or (-np.inf, np.inf)
        by_depth = amplitude * ((grid.depth_km >= top) & (grid.depth_km <= bottom))
        if not by_depth.any():
            raise InputError(
                f"squeeze_km holds no node: they lie every {grid.depth_km[1]:g} km down to {grid.depth_km[-1]:g} km."
            )
        by_depth[0] /= settings.top_row_damping
        stretches = (1, 2 if settings.coupling == "smooth_vp_vs" else 1)[
            : next(iter(self.mixing.values())).size
        ]
        fields = [
            grid_prior(grid.axes, by_depth[:, None, None], list(lengths * stretch)) for stretch in stretches
        ]
        static_s = (
            np.where(self.stations["elevation_km"] < -0.1, 0.3, 0.05)
            if settings.station_sigma_s is None
            else settings.station_sigma_s
        )
        static_s = static_s * np.where(self.stations.index.get_level_values("shear"), _S_STATICS, 1)
        return join_priors(*fields, independent_prior(static_s))

    def linear(
        self, delays_s: Array, amplitude: float, noise_scale: float = 1.0, squeezed: bool = True
    ) -> LinearProblem:
        """Return the least-squares problem of some delays."""
        operator = self._relative @ _without_copies(self.matrix)
        return LinearProblem(
            operator,
            self.relative(delays_s),
            self.sigma * noise_scale,
            self.prior(amplitude, squeezed),
            method="lsqr",
            tolerance=1e-5,
        )

    def fields(self, model: Array) -> dict[str, Array]:
        """Return dlnvp and dlnvs, flattened, of one vector of unknowns or a stack of them."""
        parts = model[..., : -len(self.stations)].reshape(*model.shape[:-1], -1, self.grid.size)
        return {name: share @ parts for name, share in self.mixing.items()}


def _without_copies(matrix: Matrix) -> LinearOperator:
    """SciPy's own wrapper keeps a conjugated copy."""
    return LinearOperator(matrix.shape, matvec=matrix.dot, rmatvec=matrix.T.dot, dtype=float)


def teleseismic_problem(
    delays: pd.DataFrame,
    settings: TeleseismicSettings | None = None,
    *,
    crust: pd.DataFrame | None = None,
    background: tuple[Array, Tensor] | None = None,
) -> TeleseismicProblem:
    """Trace the rays of a table like delays.csv, choose a grid, and correct the delays.

    `crust` is from `read_crust`. `background` is the depths and tensors of a profile: it replaces the reference model
    where it reaches, and its anisotropy is corrected for.
    """
    settings = settings or TeleseismicSettings()
    grid = _column(delays, settings)
    rays, anisotropy_s = upgoing_rays(delays, grid, settings.reference), np.zeros(len(delays))
    found = np.isfinite(rays.parameter)
    for (phase, event), rows in delays[~found].groupby(["phase", "event"]):
        warn(
            f"Event {event}: {phase} does not arrive at the distance of {len(rows)} of its readings, "
            "which are not used."
        )
    if not found.any():
        raise InputError(
            "No reading has a ray: no phase arrives at these distances. Check the events' coordinates."
        )
    if background is not None:
        rays, anisotropy_s = in_background(rays, grid, *background)
    corrected_s = (
        delays["delay_s"].to_numpy()
        - anisotropy_s
        - static_delays_s(delays, rays, crust, settings.elevation, settings.reference)
    )
    table, rays = delays[found], rays.select(found)
    readings = table.groupby(["event", "phase"]).size()
    if len(lone := readings.index[readings == 1]):
        names = ", ".join(f"{event} ({phase})" for event, phase in lone)
        if len(lone) == len(readings):
            raise InputError(
                f"Every event has only one reading, so there is no relative delay: {names[:200]}."
            )
        warn(f"These events have one reading each, which says nothing of relative delays: {names}.")
    return TeleseismicProblem(table, settings, _box(grid, rays, table, settings), rays, corrected_s[found])


def _column(delays: pd.DataFrame, settings: TeleseismicSettings) -> Grid:
    """Return the frame and the depths. The other axes must wait for the rays."""
    places = delays[["latitude", "longitude"]].drop_duplicates().to_numpy().T
    if places.shape[1] < 3:
        raise InputError(f"There are {places.shape[1]} stations, and tomography needs at least three.")
    frame = LocalFrame(*settings.origin) if settings.origin else LocalFrame.around(*places)
    points = np.transpose(frame.north_east_km(*places))
    _, spread, axes = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)
    azimuth_deg = settings.profile_azimuth_deg
    if azimuth_deg is None and spread[1] < _LINE * spread[0]:
        azimuth_deg = float(np.degrees(np.arctan2(axes[0, 1], axes[0, 0])) % 180)
    width_km = np.ptp(points @ axes[0])
    bottom_km = settings.max_depth_km or float(np.clip(50 * np.ceil(width_km / 50), 150, 700))
    volume = (width_km + 1.4 * bottom_km) ** 2 * bottom_km if azimuth_deg is None else 0.0
    apart_km = min(0.6 * np.median(KDTree(points).query(points, 3)[0][:, 2]), bottom_km / 12)
    spacing_km = settings.spacing_km or max(apart_km, (volume / _MOST_NODES) ** (1 / 3), bottom_km / 40)
    require_memory(max(volume / spacing_km**3, bottom_km * width_km / spacing_km**2), 400, "spacing_km")
    depth = np.linspace(0, bottom_km, max(round(bottom_km / spacing_km), 2) + 1)
    return Grid(frame, depth, np.zeros(2), np.zeros(2 if azimuth_deg is None else 1), azimuth_deg or 0.0)


def _box(column: Grid, rays: Rays, table: pd.DataFrame, settings: TeleseismicSettings) -> Grid:
    ends = np.hstack([np.array(legs.points[1:])[..., -1] for legs in rays.legs()])
    axes = []
    for axis, (stations, deep) in enumerate(zip((rays.x_km, rays.y_km), ends, strict=True)):
        low, high = (
            min(stations.min(), np.percentile(deep, 0.5)),
            max(stations.max(), np.percentile(deep, 99.5)),
        )
        if settings.extent_km and column.shape[1 + axis] > 1:
            low, high = -settings.extent_km[axis], settings.extent_km[axis]
            if (outside := np.abs(stations) > high).any():
                raise InputError(
                    f"Station {table['station'][outside].iloc[0]} lies outside the grid. Widen "
                    "extent_km, or remove its rows."
                )
        axes.append(axis_over(low, high, column.depth_km[1]) if column.shape[1 + axis] > 1 else np.zeros(1))
    return replace(column, x_km=axes[0], y_km=axes[1])
