"""The phase velocities of a model with their kernels, and what these say of a nearby model."""

from dataclasses import dataclass

import numpy as np

from mineos_wrap import EarthModel
from mineos_wrap.material import MODULI as DENSITY_AND_MODULI
from seawaves.arrays import Array, Mask
from seawaves.profile.model.plate import MODULI


@dataclass(frozen=True, eq=False, repr=False)
class Sensitivity:
    """The phase velocity c of each of `SurfaceWaves.branches` in one model, with its kernels.

    Attributes
    ----------
    velocity_km_s : ndarray, shape (branches,)
        NaN where the model has no such mode.
    kernels : dict of ndarray, each of shape (branches, knots)
        For each of "A", "C", "F", "L" and "N", ∂ln c / ∂ln X at each knot, at a fixed period. If it was asked
        for, "depth" is ∂ln c per km by which a knot sinks.
    raised : ndarray of bool, shape (branches, knots)
        The knots that a `Closure` raised. The velocity and kernels are those of the model so changed.
    model : EarthModel
        The model as it was given.
    """

    velocity_km_s: Array
    kernels: dict[str, Array]
    raised: Mask
    model: EarthModel

    def __repr__(self) -> str:
        branches, knots = self.raised.shape
        return f"<Sensitivity of {branches} phase velocities to {', '.join(self.kernels)} at {knots} knots>"


def extrapolated_km_s(known: Sensitivity, model: EarthModel) -> Array:
    """Return a guess at the velocities of a nearby model, to first order: c′ = c exp(Σ K_X Δln X)."""
    if model.radius_km.size != known.model.radius_km.size:
        return known.velocity_km_s
    old = known.model.moduli
    new = model.moduli
    # The change over the mean stands for Δln X. Unlike a logarithm, it can take the L and N of a fluid.
    d_ln = np.divide(2 * (new - old), new + old, out=np.zeros_like(old), where=new + old != 0)
    d_ln_c = sum(known.kernels[name] @ d_ln[:, DENSITY_AND_MODULI.index(name)] for name in MODULI)
    return known.velocity_km_s * np.exp(d_ln_c)
