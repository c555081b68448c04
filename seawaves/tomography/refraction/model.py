"""From a vector of unknowns to the Earth that it stands for: velocities, a Moho, and a medium for the rays."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from seawaves.arrays import Array, Mask
from seawaves.geodesy import RADIUS_KM
from seawaves.grids import Grid
from seawaves.inverse import Prior
from seawaves.tomography.refraction.lateral_start import Departures, LateralStart
from seawaves.tomography.refraction.prior import columns_inside, refraction_prior
from seawaves.tomography.refraction.ray_depths import flattened_km, ray_depths
from seawaves.tomography.refraction.rays import CRUST, MANTLE, VP, Medium, Surface
from seawaves.tomography.refraction.settings import RefractionSettings
from seawaves.tomography.refraction.start import FABRIC_TERMS, layer_terms, turned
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

        Vp = Vp_start exp(m),    Bc/A = bc_start + δbc,    and likewise Bs/A, Ec/A and Es/A

    m, δbc and the Moho's departure from that of the start are linear in the vector, which also holds a static
    time for each instrument. A vector of zeros, such as the mean of `prior`, is the starting model.

    Attributes
    ----------
    settings : RefractionSettings
    grid : Grid
        The nodes of the inversion, at depths below the seafloor.
    start : DataFrame
        ``depth_km`` and ``vp_km_s``, and perhaps ``bc``, ``bs``, ``ec`` and ``es``. Of a 2-D or 3-D start, this is
        the profile from which it departs.
    seafloor : Surface
        Depth below sea level, in km.
    moho_km : float or None
        The depth of the Moho in that profile, below the seafloor. Without one, all the rock counts as crust.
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
    _lateral: LateralStart | None = None
    """How a 2-D or 3-D start, or its Moho, departs from the profile."""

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
        start_km = np.array(self.moho_km)
        if self._lateral and self._lateral.moho_km is not None:
            start_km = self._lateral.moho_km
        depth_km = start_km + deepening_km.reshape(self.grid.x_km.size, self.grid.y_km.size)
        return np.clip(depth_km, _THINNEST_CRUST * start_km, self.grid.depth_km[-1])

    def fields(self, vector: Array) -> dict[str, Array]:
        """Return the rock at the nodes, each from the layer that the node is in.

        Parameters
        ----------
        vector
            The unknowns.

        Returns
        -------
        dict of ndarray
            ``vp_km_s``, and the fractions ``bc`` and ``bs`` with θ from the grid's x; and ``ec`` and ``es`` if there
            is a 4θ term. Each is flattened.
        """
        terms = self._layer_terms(vector, CRUST)
        moho_km = self.moho(vector)
        if moho_km is not None:
            depth_km, _, _ = self.grid.nodes()
            in_mantle = (depth_km >= moho_km).ravel()
            terms = np.where(in_mantle, self._layer_terms(vector, MANTLE), terms)
        return dict(zip(("vp_km_s", *self._fabric_terms), terms, strict=True))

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
        other_km = np.array([] if self.moho_km is None else [self.moho_km])
        if self._lateral:
            other_km = np.append(other_km, self._lateral.depth_km)
        depth_km, read_km = ray_depths(self.start, self.grid.depth_km, other_km, refinement)
        y_km = self.grid.y_km
        if y_km.size == 1:  # A 2-D model has one y, but the tracer needs two to interpolate between.
            y_km = self.seafloor.y_km[[0, -1]]
        fine = replace(self.grid, depth_km=read_km, y_km=y_km)
        seafloor_km = self.seafloor(fine.x_km[:, None], fine.y_km)
        flattening = RADIUS_KM / (RADIUS_KM - depth_km[:, None, None] - seafloor_km)
        rocks = []
        for layer in self._unknowns.layers:
            terms = self._terms_at(vector, layer, read_km)
            rock = np.stack([np.broadcast_to(term, fine.shape) for term in terms], axis=-1)
            rock[..., VP] *= flattening
            rocks.append(rock)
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
        if self.settings.profile_azimuth_deg is None:
            return Unknowns(self.settings, self.grid, self.moho_km, self.stations)
        section = replace(self.grid, y_km=np.zeros(1))
        return Unknowns(self.settings, section, self.moho_km, self.stations, copies=self.grid.y_km.size)

    @cached_property
    def _fabric_terms(self) -> tuple[str, ...]:
        """The 2θ terms, and the 4θ terms if they are solved for or the start has them."""
        in_start = self.start.filter(["ec", "es"]).to_numpy().any()
        in_departures = self._lateral is not None and ("ec", CRUST) in self._lateral.departures
        is_solved = ("ec", CRUST) in self._unknowns.maps
        return FABRIC_TERMS if in_start or in_departures or is_solved else FABRIC_TERMS[:2]

    def _departure_at(self, vector: Array, field: str, layer: int, depth_km: Array) -> Array:
        """Return how a field of a layer departs from the start's profile, by some depths, x and y."""
        departure = np.zeros((depth_km.size, self.grid.x_km.size, self.grid.y_km.size))
        if (field, layer) in self._unknowns.maps:
            solved = (self._unknowns.maps[field, layer] @ vector).reshape(self.grid.shape)
            departure += _at_depths(solved, self.grid.depth_km, depth_km)
        if self._lateral and (field, layer) in self._lateral.departures:
            departure += _at_depths(self._lateral.departures[field, layer], self._lateral.depth_km, depth_km)
        return departure

    def _departures(self, vector: Array) -> Departures:
        """Return how every field departs from the start's profile at the nodes."""
        return {
            (field, layer): self._departure_at(vector, field, layer, self.grid.depth_km)
            for layer in self._unknowns.layers
            for field in ("ln_vp", *self._fabric_terms)
        }

    def _terms_at(self, vector: Array, layer: int, depth_km: Array) -> list[Array]:
        """Return a layer's Vp and its `_fabric_terms`, each by some depths, x and y, on both sides of the Moho.

        Only the departures from the profile are interpolated in depth. The profile is read at the depths themselves.
        """
        profile = turned(
            layer_terms(self.start, depth_km[:, None, None], layer, self.moho_km), self.grid.azimuth_deg
        )
        terms = [profile["vp_km_s"] * np.exp(self._departure_at(vector, "ln_vp", layer, depth_km))]
        for field in self._fabric_terms:
            terms.append(profile.get(field, 0) + self._departure_at(vector, field, layer, depth_km))
        return terms

    def _layer_terms(self, vector: Array, layer: int) -> Array:
        """Return rows of a layer's Vp and its `_fabric_terms` at every node."""
        return np.array([term.ravel() for term in self._terms_at(vector, layer, self.grid.depth_km)])

    def _forbidden_to(self, phase: str, fine: Grid) -> Mask:
        """Mark the nodes beneath the melt lens for dPa, and those above it for dPb."""
        lens = self.settings.mask
        if lens is None:
            return np.zeros(fine.shape, bool)
        depth_km = fine.depth_km[:, None, None]
        on_wrong_side = depth_km > lens.depth_km if phase == "dPa" else depth_km < lens.depth_km
        return on_wrong_side & columns_inside(lens.polygon, fine)


def _at_depths(values: Array, own_km: Array, wanted_km: Array) -> Array:
    """Interpolate values by depth, x and y linearly in depth. Beyond their own depths they stay as at the last."""
    position = np.interp(wanted_km, own_km, np.arange(own_km.size))
    above = position.astype(int)
    below = np.minimum(above + 1, own_km.size - 1)
    share = (position - above)[:, None, None]
    return np.asarray((1 - share) * values[above] + share * values[below])
