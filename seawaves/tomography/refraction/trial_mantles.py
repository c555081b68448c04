"""One crust over mantles of any velocity and gradient: the times of their phases, and their seismograms."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from seawaves.arrays import Array
from seawaves.errors import InputError
from seawaves.geodesy import RADIUS_KM
from seawaves.tomography.refraction.layered import Layered
from seawaves.tomography.refraction.start import moho_of
from seawaves.tomography.refraction.strata import Strata

_BELOW_TURNING_KM = 8.0
"""A trial mantle goes on this far below the deepest ray: three times the depth that a 5 Hz wave feels beneath it."""


def flattened(model: Layered) -> Layered:
    """Return the flat model that stands for a round one, whose velocities are V exp(z/R).

    That adds 0.0013 /s to a gradient in the mantle, which is a fifth of the weaker one at Ngendei.
    """
    strata = model._strata
    factor = np.exp(strata.depth_km / RADIUS_KM)
    return _layered(strata._replace(vp_km_s=strata.vp_km_s * factor, vs_km_s=strata.vs_km_s * factor))


def _layered(strata: Strata) -> Layered:
    q_p = 1 / np.where(strata.inverse_q > 0, strata.inverse_q, np.nan)
    receiver_km = strata.depth_km[strata.receiver]
    return Layered(strata.depth_km, strata.vp_km_s, receiver_km, strata.vs_km_s, strata.density_g_cm3, q_p)


def moho_knot(model: Layered) -> int | None:
    """Return the first knot of the mantle, or None if the model has no mantle under a crust."""
    strata = model._strata
    try:
        moho_km = moho_of(pd.DataFrame({"depth_km": strata.depth_km, "vp_km_s": strata.vp_km_s}))
    except InputError:
        return None
    knot = int(np.searchsorted(strata.depth_km, moho_km, "right")) - 1
    return knot if knot > model._first_knot + 1 else None


@dataclass(frozen=True, eq=False)
class TrialMantles:
    """A model's water, crust and Moho, with the ranges at which they are seen. Times are not reduced."""

    model: Layered
    knot: int
    """The first of the mantle. The Moho is the step or the layer just above it."""
    range_km: Array

    @property
    def moho_km(self) -> tuple[float, float]:
        """The top and the bottom of the Moho, below sea level."""
        top_km, bottom_km = self.model._strata.depth_km[self.knot - 1 : self.knot + 1]
        return top_km, bottom_km

    @property
    def own_vp_km_s(self) -> float:
        """The velocity at the top of the model's own mantle."""
        return float(self.model._strata.vp_km_s[self.knot])

    @property
    def fastest_crust_km_s(self) -> float:
        """The greatest velocity above the Moho."""
        return float(self.model._strata.vp_km_s[: self.knot].max())

    def with_mantle(self, vp_km_s: float, gradient_per_s: float) -> Layered:
        """Return the model over a mantle of one gradient. Its Vs at the top, its density and its Q are kept."""
        strata = self.model._strata
        # A ray is an arc of radius V/g, so over the range x it dips by less than g x² / 8V.
        thickness_km = gradient_per_s * self.range_km.max() ** 2 / (8 * vp_km_s) + _BELOW_TURNING_KM
        knots = np.r_[: self.knot + 1, self.knot]
        depth_km, vp, vs, density, inverse_q = (column[knots] for column in strata[:-1])
        depth_km[-1] += thickness_km
        vp[-2:] = vp_km_s, vp_km_s + gradient_per_s * thickness_km
        vs[-1] *= vp[-1] / vp[-2]
        return _layered(Strata(depth_km, vp, vs, density, inverse_q, strata.receiver))

    def pn_s(self, vp_km_s: float, gradients_per_s: Array) -> Array:
        """Return the time of Pn, by gradient and range.

        It crosses the crust much as the head wave does, in the time t and the range X, and turns in the mantle::

            T = t + (2/g) asinh(g (x − X) / 2V)
        """
        flat = flattened(self.with_mantle(vp_km_s, 0.0))._strata
        flat_km_s = flat.vp_km_s[self.knot]
        descent = flat.descend(np.array([1 / flat_km_s]))
        crust_km = descent.range_km[0, self.knot]
        crust_s = descent.tau_s[0, self.knot] + crust_km / flat_km_s
        gradient = gradients_per_s[:, None] + flat_km_s / RADIUS_KM
        return crust_s + 2 / gradient * np.arcsinh(gradient * (self.range_km - crust_km) / (2 * flat_km_s))

    @cached_property
    def pmp_s(self) -> Array:
        """The time of PmP. On a retrograde branch, τ + p x is greatest at the true ray."""
        return self._tangents_s(self._moho_rays).max(axis=1)

    @cached_property
    def pg_s(self) -> Array:
        """The time of the first wave through the crust alone, at ranges where Pn is ahead of it."""
        top_km, _ = self.moho_km
        in_crust = self._rays[self._rays["bottom_km"] < top_km]
        return np.minimum(self._tangents_s(in_crust).min(axis=1, initial=np.inf), self.pmp_s)

    @property
    def last_pmp_km(self) -> float:
        """The range beyond which a gradient in the crust lets no ray reach the Moho."""
        return float(self._moho_rays["range_km"].max())

    @cached_property
    def _rays(self) -> pd.DataFrame:
        return flattened(self.with_mantle(self.own_vp_km_s, 0.0)).rays()

    @property
    def _moho_rays(self) -> pd.DataFrame:
        return self._rays[self._rays["bottom_km"].between(*self.moho_km)]

    def _tangents_s(self, rays: pd.DataFrame) -> Array:
        beyond_km = self.range_km[:, None] - rays["range_km"].to_numpy()
        return rays["time_s"].to_numpy() + rays["slowness_s_km"].to_numpy() * beyond_km
