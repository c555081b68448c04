"""One branch of surface waves at some periods, with its kernels and eigenfunctions."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mineos_wrap.compiled.solver import Batch
from mineos_wrap.errors import ModelError
from mineos_wrap.material import MODULI, Array
from mineos_wrap.model import SAME_DEPTH_KM, EarthModel, Side, find_interval
from mineos_wrap.parameters import loss_share, relative_kernel

Wave = Literal["rayleigh", "love"]

_SIDES: tuple[Side, Side] = ("above", "below")
_BOUNDARY = 3  # the solver's column for the Lagrangian less the work of the tractions
# Exact for a kernel's polynomial times a cubic.
_GAUSS_X, _GAUSS_WEIGHT = np.polynomial.legendre.leggauss(8)


class Eigenfunctions(NamedTuple):
    """Displacements, each of shape periods × depths; those that the wave lacks are zero.

    U is upward, V along the path and W across it. They are scaled so that
    ∫ ρ (U² + V² + W²) (r/R)² dr = 1, in g/cm³ and km, with U or W positive at the seafloor.
    V and W are true amplitudes: they include the factor √(l (l + 1)) (Dahlen and Tromp 1998).
    """

    U: Array
    V: Array
    W: Array


@dataclass(frozen=True, eq=False)
class Modes:
    """What `solve` returns. Arrays follow `periods_s`, and are NaN where no such mode exists.

    Kernels are derivatives of ln c at a fixed period, by the model at its reference period.
    Depths are below the top of the model. A kernel's name is one of:

    - "A", "C", "F", "L", "N", "density": the other five of these are held;
    - "vsv", "vsh", "vpv", "vph", "eta", "density_at_fixed_velocities": likewise;
    - "q_mu", "q_kappa": these act through physical dispersion alone.

    In a fluid, the whole of the bulk modulus counts as "C", and its velocity as "vpv".

    Attributes
    ----------
    group_velocity_km_s
        dω/dk, physical dispersion included.
    q
        The temporal quality factor: amplitude falls as exp(−ω t / 2Q).
    angular_order
        The real l for which c = ω R / (l + ½), with R the radius of the top of the model.
    """

    model: EarthModel = field(repr=False)
    wave: Wave
    mode: int
    periods_s: Array
    phase_velocity_km_s: Array
    group_velocity_km_s: Array
    q: Array
    angular_order: Array = field(repr=False)
    _batch: Batch | None = field(repr=False)

    def kernel(self, name: str, depth_km: ArrayLike, side: Side = "below") -> Array:
        """Return dln c / dln X per km of depth, of shape periods × depths."""
        return relative_kernel(
            name, self._sample(depth_km, side, "kernels"), self.model.at(depth_km, side), self._dispersion
        )

    def integrated_kernel(self, name: str, top_km: float, bottom_km: float) -> Array:
        """Return dln c / dln X at each period, for X raised evenly between two depths."""
        top, bottom = self.model.radius_at([top_km, bottom_km])
        if top < bottom:
            raise ModelError(f"top_km is {top_km:g}, below bottom_km, {bottom_km:g}. Swap them.")
        breaks = np.concatenate([self._solved.edges(), self.model.radius_km, [top, bottom]])
        edges = np.unique(np.clip(breaks, bottom, top))
        half = np.diff(edges)[:, None] / 2
        depth = self.model.radius_km[-1] - (edges[:-1, None] + half * (1 + _GAUSS_X))
        return self.kernel(name, depth.ravel()) @ (half * _GAUSS_WEIGHT).ravel()

    def knot_kernel(self, name: str) -> Array:
        """Return dln c / dln X at each knot, through the interpolation: periods × knots."""
        return relative_kernel(name, self._knot_kernels, self.model, self._dispersion)

    def boundary_kernel(self, depth_km: float) -> Array:
        """Return dln c per km by which the discontinuity at this depth sinks (Woodhouse and Dahlen 1978)."""
        known = self.model.discontinuities_km
        if not np.any(np.abs(known - depth_km) <= SAME_DEPTH_KM):
            listed = ", ".join(f"{depth:g}" for depth in known[:8])
            raise ModelError(f"There is no discontinuity at {depth_km:g} km. The first are at {listed} km.")
        return self._jump(depth_km)

    def knot_depth_kernel(self) -> Array:
        """Return dln c per km by which each knot sinks with its values: periods × knots.

        It holds for a smooth stretching of the model. The two knots of a discontinuity move together.
        """
        model = self.model
        kernel = np.einsum("pkm,km->pk", self._knot_kernels[..., : len(MODULI)], model._tables.slopes())
        lower = np.flatnonzero(np.diff(model.radius_km) == 0)
        kernel[:, lower] += self._jump(model.depth_km[lower])
        return kernel

    def attenuation_kernel(self, name: str, depth_km: ArrayLike, side: Side = "below") -> Array:
        """Return dln Q / dln "q_mu" or "q_kappa" per km: each depth's share in the mode's loss."""
        change = loss_share(
            name, self._sample(depth_km, side, "energy"), self.model.at(depth_km, side), self._dispersion
        )
        return (change.T * 2 * self.q * self.group_velocity_km_s / self.phase_velocity_km_s).T

    @property
    def ellipticity(self) -> Array:
        """Rayleigh H/V on the solid side of the seafloor; positive if the motion is retrograde."""
        if self.wave == "love":
            raise ModelError("A Love wave has no ellipticity.")
        motion = self.eigenfunctions(self.model.seafloor_km)
        return -motion.V / motion.U

    def _jump(self, depth_km: ArrayLike) -> Array:
        above, below = (self._sample(depth_km, side, "motion")[..., _BOUNDARY] for side in _SIDES)
        return above - below

    def eigenfunctions(self, depth_km: ArrayLike, side: Side = "below") -> Eigenfunctions:
        """Return the displacements at some depths; V and W jump at the seafloor, hence `side`."""
        motion = self._sample(depth_km, side, "motion")
        vertical, horizontal = motion[..., 0], motion[..., 1]
        if self.wave == "love":
            return Eigenfunctions(vertical, vertical.copy(), horizontal)
        return Eigenfunctions(vertical, horizontal, 0 * horizontal)

    @property
    def _solved(self) -> Batch:
        if self._batch is None:
            raise ModelError("Kernels and eigenfunctions were not kept. Solve with kernels=True.")
        return self._batch

    @property
    def _dispersion(self) -> Array:
        reference = self.model.reference_period_s
        return 2 / np.pi * np.log(reference / self.periods_s) if reference > 0 else 0 * self.periods_s

    @cached_property
    def _knot_kernels(self) -> Array:
        return self._solved.knot_kernels()

    def _sample(self, depth_km: ArrayLike, side: Side, what: str) -> Array:
        radius = self.model.radius_at(depth_km)
        interval = find_interval(self.model.radius_km, radius.ravel(), side)
        values = self._solved.sample(radius.ravel(), interval, side == "above", what)
        return values.reshape(self.periods_s.size, *radius.shape, 8)
