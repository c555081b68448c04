"""The vector of unknowns of active-source tomography, and the fields that it makes at the nodes.

The vector is these blocks, one after another. All are zero in the starting model.

==================  ===========================================================================
crust lateral       ln Vp at each node, about the mean at its depth
crust mean          ln Vp at each depth
mantle lateral      as for the crust, if there is a Moho
mantle mean
bc                  Bc/A: nothing, one value, one for each layer, or one at each node and a mean
bs                  Bs/A, likewise
ec, es              Ec/A and Es/A, likewise, with ``four_theta``
moho                the Moho's deepening in km, at each column and then as a whole
stations            a static time in s for each instrument
==================  ===========================================================================

A mean has unknowns of its own so that it can have a looser prior: a 1-D start may be far more wrong than
the rock varies from place to place.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from seawaves.arrays import Matrix
from seawaves.grids import Grid
from seawaves.tomography.refraction.rays import CRUST, MANTLE
from seawaves.tomography.refraction.settings import RefractionSettings

LAYER_NAMES = {CRUST: "crust", MANTLE: "mantle"}


@dataclass(frozen=True, eq=False)
class Unknowns:
    """Where each kind of unknown lies in the vector, and the linear maps from the vector to the fields."""

    settings: RefractionSettings
    grid: Grid
    moho_km: float | None
    stations: int
    copies: int = 1
    """A 2-D change of a 3-D start has one y in `grid`, and is copied to so many in the model."""

    @property
    def fabric_terms(self) -> tuple[str, ...]:
        """The blocks of the fabric."""
        return ("bc", "bs", "ec", "es") if self.settings.four_theta else ("bc", "bs")

    @property
    def layers(self) -> tuple[int, ...]:
        """The crust, and the mantle if there is a Moho."""
        return (CRUST,) if self.moho_km is None else (CRUST, MANTLE)

    @property
    def columns(self) -> int:
        """The number of nodes at each depth."""
        return self.grid.x_km.size * self.grid.y_km.size

    @cached_property
    def sizes(self) -> dict[str, int]:
        """The length of each block, in the order of the vector."""
        sizes = {}
        for layer in self.layers:
            sizes[f"{LAYER_NAMES[layer]} lateral"] = self.grid.size
            sizes[f"{LAYER_NAMES[layer]} mean"] = self.grid.depth_km.size
        _, fabric_size = self._fabric_map(CRUST).shape
        sizes |= dict.fromkeys(self.fabric_terms, fabric_size)
        sizes["moho"] = 0 if self.moho_km is None else self.columns + 1
        sizes["stations"] = self.stations
        return sizes

    @cached_property
    def slices(self) -> dict[str, slice]:
        """Where each block lies in the vector."""
        slices = {}
        first = 0
        for name, size in self.sizes.items():
            slices[name] = slice(first, first + size)
            first += size
        return slices

    def block(self, name: str) -> Matrix:
        """Return the sparse matrix that takes one block from the vector."""
        return sparse.eye_array(sum(self.sizes.values()), format="csr")[self.slices[name]]

    @cached_property
    def maps(self) -> dict[tuple[str, int], Matrix]:
        """By field (ln_vp, a term of the fabric, or moho) and layer, the sparse matrix from the vector to the nodes.

        Each gives the field's departure from the start. The Moho is listed under the crust.
        """
        depths = self.grid.depth_km.size
        depth_to_nodes = sparse.kron(sparse.eye_array(depths), np.ones((self.columns, 1)), format="csr")
        maps = {}
        for layer in self.layers:
            mean = depth_to_nodes @ self.block(f"{LAYER_NAMES[layer]} mean")
            maps["ln_vp", layer] = self._lateral_map(layer) + mean
            for term in self.fabric_terms:
                maps[term, layer] = self._fabric_map(layer) @ self.block(term)
        if self.moho_km is not None:
            maps["moho", CRUST] = _own_plus_common(self.columns) @ self.block("moho")
        if self.copies > 1:
            maps = {key: rows[np.arange(rows.shape[0]).repeat(self.copies)] for key, rows in maps.items()}
        return maps

    @cached_property
    def fabric_layer_of_node(self) -> NDArray[np.intp]:
        """For ``anisotropy: layers``, the number of the span of depth that each node is in, from zero."""
        if self.settings.layers_km:
            edges_km = sorted(self.settings.layers_km)
        elif self.moho_km:
            edges_km = []  # The Moho divides the layers, and it is at no fixed depth.
        else:
            bottom_km = self.grid.depth_km[-1]
            edges_km = [bottom_km / 3, 2 * bottom_km / 3]
        layer_of_depth = np.searchsorted(edges_km, self.grid.depth_km, "right")
        return np.repeat(layer_of_depth, self.columns)

    def _lateral_map(self, layer: int) -> Matrix:
        """Return the map to a layer's ln Vp about its mean.

        The two lateral blocks f and g are independent, and have the same prior. The crust has f and the
        mantle has r f + √(1 − r²) g, so that the two have the same variance and the correlation r.
        """
        crust = self.block("crust lateral")
        if layer == CRUST:
            return crust
        correlation = self.settings.moho_correlation
        return correlation * crust + np.sqrt(1 - correlation**2) * self.block("mantle lateral")

    def _fabric_map(self, layer: int) -> Matrix:
        """Return the matrix from the block bc, or bs, to the nodes of the crust or the mantle."""
        nodes = self.grid.size
        if self.settings.anisotropy == "none":
            return sparse.csr_array((nodes, 0))
        if self.settings.anisotropy == "uniform":
            return sparse.csr_array(np.ones((nodes, 1)))
        if self.settings.anisotropy == "grid":
            return _own_plus_common(nodes)
        unknown_of_node = self.fabric_layer_of_node
        count = unknown_of_node.max() + 1
        if self.moho_km is not None and not self.settings.layers_km:
            unknown_of_node = np.full(nodes, layer)
            count = len(self.layers)
        return sparse.csr_array((np.ones(nodes), (np.arange(nodes), unknown_of_node)), (nodes, count))


def _own_plus_common(places: int) -> Matrix:
    """Return the matrix that gives each place its own unknown plus a last one, which all of them share."""
    return sparse.hstack([sparse.eye_array(places), np.ones((places, 1))], format="csr")
