"""The unknowns of active-source tomography, their prior, and the medium that they make."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from matplotlib.path import Path
from numpy.typing import NDArray
from scipy import sparse

from seawaves.arrays import Array, Matrix
from seawaves.geodesy import RADIUS_KM
from seawaves.grids import Grid
from seawaves.inverse import Prior, correlated_prior, grid_prior, independent_prior, join_priors
from seawaves.tomography.refraction.rays import CRUST, MANTLE, Medium, Surface
from seawaves.tomography.refraction.settings import Corners, RefractionSettings

_MEAN_AMPLITUDE, _FABRIC_AMPLITUDE = 0.08, 0.04
_RAY_LEVELS = 3  # to each of the inversion's
_FORBIDDEN = 0.3


@dataclass(frozen=True, eq=False)
class RefractionModel:
    """ln Vp about a 1-D start in each layer, Bc/A and Bs/A, the Moho, and a term for each instrument."""

    settings: RefractionSettings
    grid: Grid
    start: pd.DataFrame
    seafloor: Surface
    moho_km: float | None
    stations: int
    station_sigma_s: float

    @property
    def layers(self) -> range:
        return range(1 if self.moho_km is None else 2)

    @cached_property
    def _sizes(self) -> dict[str, int]:
        grid, sizes = self.grid, dict[str, int]()
        for layer in self.layers:
            sizes |= {f"field{layer}": grid.size, f"mean{layer}": grid.depth_km.size}
        sizes |= dict.fromkeys(("bc", "bs"), self._fabric_maps[0].shape[1])
        return sizes | {
            "moho": (grid.size // grid.depth_km.size + 1) * (len(self.layers) - 1),
            "stations": self.stations,
        }

    @cached_property
    def slices(self) -> dict[str, slice]:
        """Where each kind of unknown lies in the vector."""
        ends = np.cumsum([0, *self._sizes.values()])
        return {name: slice(ends[i], ends[i + 1]) for i, name in enumerate(self._sizes)}

    def pick(self, name: str) -> Matrix:
        """Return the sparse matrix that takes one kind of unknown from the vector."""
        return sparse.eye_array(sum(self._sizes.values()), format="csr")[self.slices[name]]

    @cached_property
    def layer_of_depth(self) -> Array:
        """For `layers`: the number of each depth's layer."""
        edges = self.settings.layers_km or (
            () if self.moho_km else self.grid.depth_km[-1] * np.array([1, 2]) / 3
        )
        return np.searchsorted(sorted(edges), self.grid.depth_km, "right").astype(float)

    @cached_property
    def _fabric_maps(self) -> list[Matrix]:
        kind, size = self.settings.anisotropy, self.grid.size
        if kind in ("none", "uniform"):
            return [sparse.csr_array(np.ones((size, int(kind == "uniform"))))] * 2
        if kind == "grid":
            return [sparse.hstack([sparse.eye_array(size), np.ones((size, 1))], format="csr")] * 2
        column = np.repeat(self.layer_of_depth.astype(int), size // self.grid.depth_km.size)
        by_moho = self.moho_km is not None and not self.settings.layers_km
        shape = (size, 2 if by_moho else column.max() + 1)
        return [
            sparse.csr_array((np.ones(size), (np.arange(size), column + by_moho * layer)), shape)
            for layer in (CRUST, MANTLE)
        ]

    @cached_property
    def maps(self) -> dict[tuple[str, int], Matrix]:
        """By field and layer, the sparse matrix from the unknowns to the nodes."""
        columns = self.grid.size // self.grid.depth_km.size
        level = sparse.kron(sparse.eye_array(self.grid.depth_km.size), np.ones((columns, 1)), format="csr")
        shared, maps = self.settings.moho_correlation, {}
        for layer in self.layers:
            field = (
                self.pick("field0")
                if layer == CRUST
                else shared * self.pick("field0") + np.sqrt(1 - shared**2) * self.pick("field1")
            )
            maps["ln_vp", layer] = field + level @ self.pick(f"mean{layer}")
            maps |= {(name, layer): self._fabric_maps[layer] @ self.pick(name) for name in ("bc", "bs")}
        if self.moho_km is not None:
            maps["moho", CRUST] = sparse.hstack(
                [sparse.eye_array(columns), np.ones((columns, 1))], format="csr"
            ) @ self.pick("moho")
        return maps

    def inside(self, polygon: Corners, grid: Grid) -> NDArray[np.bool_]:
        """Mark, by x and y, the columns of a grid within a polygon of latitudes and longitudes."""
        _, x, y = (nodes[0] for nodes in grid.nodes())
        return (
            Path(np.transpose(grid.x_y(*np.transpose(polygon))))
            .contains_points(np.column_stack([x.ravel(), y.ravel()]))
            .reshape(x.shape)
        )

    def prior(self, amplitude: float, anisotropy: bool = True) -> Prior:
        """Return the prior for one standard deviation of ln Vp."""
        settings, grid = self.settings, self.grid
        across = settings.correlation_km or 3 * (grid.x_km[1] - grid.x_km[0])
        lengths = np.array([settings.vertical_correlation_km or 3 * grid.depth_km[1], across, across])
        squeeze = (
            np.where(self.inside(settings.free_polygon, grid), 1, settings.outside_factor)
            if settings.free_polygon
            else 1.0
        )
        parts = []
        for _ in self.layers:
            parts += [
                grid_prior(grid.axes, amplitude * squeeze, list(lengths)),
                correlated_prior(grid.depth_km, _MEAN_AMPLITUDE, 2 * lengths[0]),
            ]
        fabric = [grid_prior(grid.axes, anisotropy * _FABRIC_AMPLITUDE / 2, list(2 * lengths))] * (
            settings.anisotropy == "grid"
        )
        if settings.anisotropy != "none":
            parts += [
                *fabric,
                independent_prior(
                    anisotropy * _FABRIC_AMPLITUDE, self._sizes["bc"] - grid.size * len(fabric)
                ),
            ] * 2
        if self.moho_km is not None:
            sigma_km = 0.1 * self.moho_km if settings.moho_sigma_km is None else settings.moho_sigma_km
            parts += [
                grid_prior(grid.axes[1:], sigma_km * min(amplitude / 0.04, 1), [2 * across] * 2),
                independent_prior(sigma_km),
            ]
        return join_priors(*parts, independent_prior(self.station_sigma_s, self.stations))

    def start_km_s(self, depth_km: Array, layer: int) -> Array:
        """Return the starting velocity of a layer, which goes on unchanged beyond the Moho."""
        return np.interp(self._within(depth_km, layer), self.start["depth_km"], self.start["vp_km_s"])

    def start_fabric(self, depth_km: Array, layer: int) -> Array:
        """Return the start's own Bc/A and Bs/A, from x, along a last axis. They are zero unless it has bc and bs."""
        terms = self.start.reindex(columns=["bc", "bs"], fill_value=0.0).to_numpy() @ [1, 1j]
        turned = np.interp(self._within(depth_km, layer), self.start["depth_km"], terms) * np.exp(
            -2j * np.radians(self.grid.azimuth_deg)
        )
        return np.stack([turned.real, turned.imag], axis=-1)

    def _within(self, depth_km: Array, layer: int) -> Array:
        return (
            depth_km
            if self.moho_km is None
            else (np.minimum, np.maximum)[layer](depth_km, self.moho_km + (layer - 0.5) * 4e-3)
        )

    def terms(self, vector: Array, layer: int) -> Array:
        """Return a layer's Vp, Bc/A and Bs/A at every node."""
        depth_km = self.grid.nodes()[0].ravel()
        ln_vp, bc, bs = (self.maps[name, layer] @ vector for name in ("ln_vp", "bc", "bs"))
        return np.vstack(
            [
                self.start_km_s(depth_km, layer) * np.exp(ln_vp),
                np.array([bc, bs]) + self.start_fabric(depth_km, layer).T,
            ]
        )

    def moho(self, vector: Array) -> Array | None:
        """Return the Moho's depth by x and y."""
        if self.moho_km is None:
            return None
        depth_km = self.moho_km + (self.maps["moho", CRUST] @ vector).reshape(self.grid.shape[1:])
        return np.clip(depth_km, 0.1 * self.moho_km, self.grid.depth_km[-1])

    def fields(self, vector: Array) -> dict[str, Array]:
        """Return vp_km_s, bc and bs at the nodes, each from the layer that the node is in."""
        moho_km, depth_km = self.moho(vector), self.grid.nodes()[0]
        deep = (depth_km >= (np.inf if moho_km is None else moho_km)).ravel()
        each = [self.terms(vector, layer) for layer in self.layers]
        return dict(zip(("vp_km_s", "bc", "bs"), np.where(deep, each[-1], each[0]), strict=True))

    def medium(self, vector: Array, phase: str = "") -> Medium:
        """Return the model on the rays' grid. For dPa or dPb, the rock on the wrong side of the mask is made slow."""
        grid = self.grid
        depth_km = np.linspace(0, grid.depth_km[-1], _RAY_LEVELS * (grid.depth_km.size - 1) + 1)
        fine = replace(
            grid, depth_km=depth_km, y_km=grid.y_km if grid.y_km.size > 1 else self.seafloor.y_km[[0, -1]]
        )
        refine = np.array(
            [np.interp(depth_km, grid.depth_km, column) for column in np.eye(grid.depth_km.size)]
        ).T
        # Flattening the Earth: a deep path is shorter than the range, as if the rock were faster.
        flattening = np.exp(
            (depth_km[:, None, None] + self.seafloor(fine.x_km[:, None], fine.y_km)) / RADIUS_KM
        )
        rocks = []
        for layer in self.layers:
            values = (
                np.tensordot(refine, (self.maps[name, layer] @ vector).reshape(grid.shape), 1)
                for name in ("ln_vp", "bc", "bs")
            )
            rock = np.stack([np.broadcast_to(one, fine.shape) for one in values], axis=-1)
            rock[..., 0] = np.exp(rock[..., 0]) * self.start_km_s(depth_km, layer)[:, None, None] * flattening
            rock[..., 1:] += self.start_fabric(depth_km, layer)[:, None, None]
            if (mask := self.settings.mask) and phase in ("dPa", "dPb"):
                beyond = depth_km > mask.depth_km if phase == "dPa" else depth_km < mask.depth_km
                rock[beyond[:, None, None] & self.inside(mask.polygon, fine), 0] *= _FORBIDDEN
            rocks.append(rock)
        return Medium(
            fine.axes,
            rocks,
            self.seafloor,
            self.moho(vector),
            self.settings.water_velocity_km_s if self.settings.water else None,
        )
