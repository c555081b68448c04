"""From a vector of unknowns to the Earth that it stands for: velocities, a Moho, and a medium for the rays."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from seawaves.arrays import Array, Mask
from seawaves.geodesy import RADIUS_KM
from seawaves.grids import Grid
from seawaves.inverse import Prior
from seawaves.tomography.refraction.prior import columns_inside, refraction_prior
from seawaves.tomography.refraction.ray_depths import flattened_km, ray_depths
from seawaves.tomography.refraction.rays import CRUST, MANTLE, VP, Medium, Surface
from seawaves.tomography.refraction.settings import RefractionSettings
from seawaves.tomography.refraction.start import layer_fabric, layer_velocity_km_s
from seawaves.tomography.refraction.unknowns import Unknowns

DIFFRACTIONS = ("dPa", "dPb")
"""The phases that pass above and beneath a melt lens."""

_FORBIDDEN_SLOWING = 0.3
"""The factor on Vp where a diffraction may not go. It is a judgement: any detour should then be quicker."""

_THINNEST_CRUST = 0.1
"""As a share of the starting thickness. It keeps a wild step from lifting the Moho through the seafloor."""


@dataclass(frozen=True, eq=False, repr=False)
class RefractionModel:
    """How a vector of unknowns describes the Earth under a survey. `refraction_problem` makes it.

    The crust and the mantle each have, at every node::

        Vp = Vp_start(depth) exp(m),    Bc/A = bc_start(depth) + δbc,    Bs/A = bs_start(depth) + δbs

    m, δbc, δbs and the Moho's departure from `moho_km` are linear in the vector, which also holds a static
    time for each instrument. A vector of zeros, such as the mean of `prior`, is the starting model.

    Attributes
    ----------
    settings : RefractionSettings
    grid : Grid
        The nodes of the inversion, at depths below the seafloor.
    start : DataFrame
        ``depth_km`` and ``vp_km_s``, and perhaps ``bc`` and ``bs``.
    seafloor : Surface
        Depth below sea level, in km.
    moho_km : float or None
        The starting depth of the Moho below the seafloor. Without one, all the rock counts as crust.
    stations : int
        The number of instruments.
    station_sigma_s : float
        The prior's standard deviation of their static times.
    """

    settings: RefractionSettings
    grid: Grid
    start: pd.DataFrame
    seafloor: Surface
    moho_km: float | None
    stations: int
    station_sigma_s: float

    def __repr__(self) -> str:
        moho = "no Moho" if self.moho_km is None else f"a Moho at {self.moho_km:g} km"
        return f"<RefractionModel on {self.grid.shape} nodes, with {moho}>"

    def prior(self, amplitude: float, anisotropy: bool = True) -> Prior:
        """Return the prior of the vector.

        Parameters
        ----------
        amplitude
            One standard deviation of ln Vp about its mean at each depth.
        anisotropy
            False holds the fabric at that of the start.

        Returns
        -------
        Prior
            With a mean of zero.
        """
        return refraction_prior(self._unknowns, amplitude, self.station_sigma_s, anisotropy)

    def moho(self, vector: Array) -> Array | None:
        """Return the depth of the Moho.

        Parameters
        ----------
        vector
            The unknowns.

        Returns
        -------
        ndarray, shape (x, y), or None
            In km below the seafloor, and kept within the grid.
        """
        if self.moho_km is None:
            return None
        deepening_km = self._unknowns.maps["moho", CRUST] @ vector
        depth_km = self.moho_km + deepening_km.reshape(self.grid.x_km.size, self.grid.y_km.size)
        return np.clip(depth_km, _THINNEST_CRUST * self.moho_km, self.grid.depth_km[-1])

    def fields(self, vector: Array) -> dict[str, Array]:
        """Return the rock at the nodes, each from the layer that the node is in.

        Parameters
        ----------
        vector
            The unknowns.

        Returns
        -------
        dict of ndarray
            ``vp_km_s``, and the fractions ``bc`` and ``bs`` with θ from the grid's x. Each is flattened.
        """
        terms = self._layer_terms(vector, CRUST)
        moho_km = self.moho(vector)
        if moho_km is not None:
            depth_km, _, _ = self.grid.nodes()
            in_mantle = (depth_km >= moho_km).ravel()
            terms = np.where(in_mantle, self._layer_terms(vector, MANTLE), terms)
        vp_km_s, bc, bs = terms
        return {"vp_km_s": vp_km_s, "bc": bc, "bs": bs}

    def medium(self, vector: Array, phase: str = "", refinement: float = 1.0) -> Medium:
        """Return the model as the ray tracer takes it, at depths that hold every bend and step of the start.

        The tracer's Earth is flat, so it is given the Earth-flattening transformation of the round one, which has
        the same travel times. Rock at z below sea level has its depth stretched, and the velocity::

            Vp R / (R − z)

        Parameters
        ----------
        vector
            The unknowns.
        phase
            For dPa or dPb, the rock on the wrong side of the settings' `mask` is made slow.
        refinement
            A factor on the fineness of the tracer's depths, its mesh and its rays.

        Returns
        -------
        Medium
        """
        moho_depths_km = np.array([] if self.moho_km is None else [self.moho_km])
        depth_km, read_km = ray_depths(self.start, self.grid.depth_km, moho_depths_km, refinement)
        y_km = self.grid.y_km
        if y_km.size == 1:  # A 2-D model has one y, but the tracer needs two to interpolate between.
            y_km = self.seafloor.y_km[[0, -1]]
        fine = replace(self.grid, depth_km=read_km, y_km=y_km)
        seafloor_km = self.seafloor(fine.x_km[:, None], fine.y_km)
        flattening = RADIUS_KM / (RADIUS_KM - depth_km[:, None, None] - seafloor_km)
        rocks = [self._rock(vector, layer, fine, flattening) for layer in self._unknowns.layers]
        if phase in DIFFRACTIONS:
            forbidden = self._forbidden_to(phase, fine)
            for rock in rocks:
                rock[forbidden, VP] *= _FORBIDDEN_SLOWING

        moho_km = self.moho(vector)
        return Medium(
            axes=(flattened_km(depth_km, self._mean_seafloor_km), fine.x_km, fine.y_km),
            rocks=rocks,
            seafloor=self.seafloor,
            moho_km=None if moho_km is None else flattened_km(moho_km, self._mean_seafloor_km),
            water_km_s=self.settings.water_velocity_km_s if self.settings.water else None,
            refinement=refinement,
        )

    @cached_property
    def _mean_seafloor_km(self) -> float:
        return float(self.seafloor.depth_km.mean())

    @cached_property
    def _unknowns(self) -> Unknowns:
        return Unknowns(self.settings, self.grid, self.moho_km, self.stations)

    def _start_terms(self, depth_km: Array, layer: int) -> tuple[Array, Array, Array]:
        """Return a layer's starting Vp, Bc/A and Bs/A at some depths."""
        bc, bs = layer_fabric(self.start, depth_km, layer, self.moho_km, self.grid.azimuth_deg)
        return layer_velocity_km_s(self.start, depth_km, layer, self.moho_km), bc, bs

    def _layer_terms(self, vector: Array, layer: int) -> Array:
        """Return rows of a layer's Vp, Bc/A and Bs/A at every node, on both sides of the Moho."""
        depth_km, _, _ = self.grid.nodes()
        start_km_s, start_bc, start_bs = self._start_terms(depth_km.ravel(), layer)
        maps = self._unknowns.maps
        vp_km_s = start_km_s * np.exp(maps["ln_vp", layer] @ vector)
        bc = start_bc + maps["bc", layer] @ vector
        bs = start_bs + maps["bs", layer] @ vector
        return np.vstack([vp_km_s, bc, bs])

    def _rock(self, vector: Array, layer: int, fine: Grid, flattening: Array) -> Array:
        """Return a layer's Vp, Bc/A and Bs/A on the rays' grid, along a last axis.

        Only the departures from the start are interpolated in depth. The start is read at the fine depths.
        """
        coarse_km = self.grid.depth_km
        # Column k of this matrix is the hat function of the k-th coarse depth.
        refine = np.array([np.interp(fine.depth_km, coarse_km, hat) for hat in np.eye(coarse_km.size)]).T

        def departure(field: str) -> Array:
            at_nodes = (self._unknowns.maps[field, layer] @ vector).reshape(self.grid.shape)
            return np.broadcast_to(np.tensordot(refine, at_nodes, 1), fine.shape)

        start_km_s, start_bc, start_bs = self._start_terms(fine.depth_km[:, None, None], layer)
        vp_km_s = np.exp(departure("ln_vp")) * start_km_s * flattening
        return np.stack([vp_km_s, departure("bc") + start_bc, departure("bs") + start_bs], axis=-1)

    def _forbidden_to(self, phase: str, fine: Grid) -> Mask:
        """Mark the nodes beneath the melt lens for dPa, and those above it for dPb."""
        lens = self.settings.mask
        if lens is None:
            return np.zeros(fine.shape, bool)
        depth_km = fine.depth_km[:, None, None]
        on_wrong_side = depth_km > lens.depth_km if phase == "dPa" else depth_km < lens.depth_km
        return on_wrong_side & columns_inside(lens.polygon, fine)
