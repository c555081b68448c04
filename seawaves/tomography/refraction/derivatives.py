"""The derivatives of travel times by the model, as integrals along the rays.

By Fermat's principle a small change of the model changes the time only through the rock along the
unchanged ray. With the velocity of rays.py, and t̂ the ray's unit tangent::

    ∂T/∂(ln Vp) = −∫ w dt
    ∂T/∂(Bc/A)  = −∫ w ½ (t̂x² − t̂y²) dt  =  −∫ w ½ cos²δ cos 2θ dt
    ∂T/∂(Bs/A)  = −∫ w t̂x t̂y dt          =  −∫ w ½ cos²δ sin 2θ dt
    ∂T/∂(Ec/A)  = −∫ w ½ cos⁴δ cos 4θ dt,    and likewise for Es/A

dt is time along the ray, δ is its dip, θ its heading from x, and w the trilinear weight of the node. The
last three are of first order in the anisotropy. Each segment is taken at its middle.

A deepening δh of the Moho where a ray meets it changes the time by (p₁ − p₂) δh, where p₁ and p₂ are the
downward slownesses of the ray as it arrives and as it leaves. The tracer gives that with the path.

These are the Fréchet matrix G of Dunn, Toomey and Solomon (2000, equation 1). They solve for slowness
alone, and test the anisotropy and the Moho by trial.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

import seawaves
from seawaves.arrays import Array, Matrix
from seawaves.display import result_html
from seawaves.tomography.refraction.model import RefractionModel
from seawaves.tomography.refraction.ray_depths import unflattened_km
from seawaves.tomography.refraction.rays import BY_MOHO, CRUST, LAYER, MANTLE, SEGMENT_TIME, RayPaths, X, Y, Z

_AT_BOTTOM_CELLS = 0.15
"""A ray that comes within this share of a cell of the grid's bottom would have gone deeper. A judgement."""

_TINY_KM = 1e-12


@dataclass(frozen=True, eq=False, repr=False)
class Traced:
    """The rays of all the picks through one model, from `RefractionProblem.trace`.

    Attributes
    ----------
    time_s : ndarray
        The predicted time of each pick, with its instrument's static term; NaN where there is no ray.
    status : ndarray of str
        "traced", "no ray", "short of the critical distance" (a Pn that is only the reflection), or
        "touches the bottom" (of the grid, which should then be deeper).
    derivatives : dict of sparse matrices
        The derivatives of the times by a field at the nodes, with a row for each pick. The key is the field
        (``ln_vp``, ``bc``, ``bs``, and with a 4θ term ``ec`` and ``es``) and the layer (0 for the crust, 1 for the
        mantle), and the unit is the second. ``("moho", 0)`` is by the Moho's depth at each column, in s/km.
    deepest_km : ndarray
        The greatest depth of each ray below the seafloor.
    """

    time_s: Array
    status: NDArray[np.str_]
    derivatives: dict[tuple[str, int], Matrix]
    deepest_km: Array

    def __repr__(self) -> str:
        return f"<Traced rays for {np.isfinite(self.time_s).sum()} of {self.time_s.size} picks>"

    def _repr_html_(self) -> str:
        counts = self.to_dataframe()["status"].value_counts().to_frame("picks")
        return result_html(repr(self), {"Rays": counts})

    def to_dataframe(self) -> pd.DataFrame:
        """Return what is known of each ray.

        Returns
        -------
        DataFrame
            ``time_s``, ``status`` and ``deepest_km``, in the order of the picks.
        """
        return pd.DataFrame({"time_s": self.time_s, "status": self.status, "deepest_km": self.deepest_km})

    def plot(self, ax: Any = None) -> Any:
        """Draw how deep each ray goes, against its time.

        Parameters
        ----------
        ax
            The Axes to draw on; by default those of a new figure.

        Returns
        -------
        Axes
        """
        return seawaves.plot.refraction.plot_turning_depths(self, ax)


def linearise(model: RefractionModel, rays: RayPaths, phase: NDArray[np.str_]) -> Traced:
    """Return the derivatives and the status of one instrument's rays. The times have no static term yet."""
    grid = model.grid
    # All the paths are joined end to end. The "segment" from the end of one to the start of the next has
    # no time, so it counts for nothing, and the last path is given such a one too.
    points = np.vstack(rays.paths)
    point_counts = [len(path) for path in rays.paths]
    first_points = np.cumsum([0, *point_counts])
    position_km = points[:, X : Z + 1]
    step_km = np.diff(position_km, axis=0, append=position_km[-1:] + 1)
    layer = points[:, LAYER]
    time_s = points[:, SEGMENT_TIME]

    x_km, y_km, z_km = (position_km + step_km / 2).T
    depth_km = unflattened_km(z_km - model.seafloor(x_km, y_km), model._mean_seafloor_km)
    tangent = step_km / np.linalg.norm(step_km, axis=1, keepdims=True).clip(_TINY_KM)
    # The fractional change of the velocity along each segment, for a unit change of each field.
    heading = tangent[:, X] + 1j * tangent[:, Y]  # cos δ exp(iθ)
    two_theta, four_theta = heading**2 / 2, heading**4 / 2
    speeding = {
        "ln_vp": 1.0,
        "bc": two_theta.real,
        "bs": two_theta.imag,
        "ec": four_theta.real,
        "es": four_theta.imag,
    }
    derivatives = {}
    for field in ("ln_vp", *model._fabric_terms):
        for own_layer in model._unknowns.layers:
            delay_s = np.where(layer == own_layer, -time_s * speeding[field], 0.0)
            derivatives[field, own_layer] = grid.integrals((depth_km, x_km, y_km), delay_s, first_points)
    if model.moho_km is not None:
        map_grid = replace(grid, depth_km=np.zeros(1))
        on_map = (0, points[:, X], points[:, Y])
        derivatives["moho", CRUST] = map_grid.integrals(on_map, points[:, BY_MOHO], first_points)

    ray_of_point = np.repeat(np.arange(phase.size), point_counts)
    deepest_km = np.zeros(phase.size)
    np.maximum.at(deepest_km, ray_of_point, np.where(time_s > 0, depth_km, 0.0))
    mantle_time_s = np.bincount(ray_of_point, np.where(layer == MANTLE, time_s, 0.0), phase.size)
    # With a Moho, the grid's bottom is no wall: the mantle goes on beneath it.
    bottom_km = grid.depth_km[-1] - _AT_BOTTOM_CELLS * grid.depth_km[1] if model.moho_km is None else np.inf
    faults = {
        "no ray": np.isnan(rays.time_s),
        "short of the critical distance": (phase == "Pn") & (mantle_time_s == 0),
        "touches the bottom": deepest_km > bottom_km,
    }
    status = np.select(list(faults.values()), list(faults), default="traced")
    return Traced(rays.time_s, status, derivatives, deepest_km)


def join_traced(parts: Sequence[Traced], order: NDArray[np.intp]) -> Traced:
    """Return the rays of several instruments as one set, with their rows taken in `order`."""
    derivatives = {}
    for key in parts[0].derivatives:
        derivatives[key] = sparse.vstack([part.derivatives[key] for part in parts], format="csr")[order]
    return Traced(
        time_s=np.concatenate([part.time_s for part in parts])[order],
        status=np.concatenate([part.status for part in parts])[order],
        derivatives=derivatives,
        deepest_km=np.concatenate([part.deepest_km for part in parts])[order],
    )
