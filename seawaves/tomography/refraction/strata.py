"""A 1-D elastic model as knots, and what a P ray of each slowness meets on its way down through them and back."""

from typing import Literal, NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval

from seawaves.arrays import Array, Mask
from seawaves.errors import InputError
from seawaves.tomography.refraction.plane_waves import (
    DOWN,
    NORMAL_STRESS,
    UP,
    VACUUM,
    VERTICAL_VELOCITY,
    Complex,
    Rock,
    energy_flux,
    scatter,
    vertical_slowness,
)

Component = Literal["vertical", "pressure"]

# Brocher (2005), equations 6 and 1: polynomials in Vp, from the constant up, and the Vp over which each holds.
_BROCHER_VS = (0.7858, -1.2344, 0.7949, -0.1238, 0.0064)
_BROCHER_VS_SPAN_KM_S = (1.5, 8.0)
_NAFE_DRAKE = (0.0, 1.6612, -0.4721, 0.0671, -0.0043, 0.000106)
_NAFE_DRAKE_SPAN_KM_S = (1.5, 8.5)

WATER_G_CM3 = 1.03

_IMPEDANCE_IN_SI = 1e6
"""Pa for each m/s, in 1 g/cm³ times 1 km/s."""

# Guards against division by zero.
_UNIFORM_KM_S = 1e-9  # A layer whose velocity changes by less than this has no gradient.
_LEAST_COSINE_SQUARED = 1e-30  # at a turning point


def usual_vs_km_s(vp_km_s: Array) -> Array:
    """Return the Vs of Brocher's (2005) regression. Beyond its span, Vp/Vs stays as it is at the end."""
    within_km_s = np.clip(vp_km_s, *_BROCHER_VS_SPAN_KM_S)
    return np.asarray(polyval(within_km_s, _BROCHER_VS) * vp_km_s / within_km_s, float)


def usual_density_g_cm3(vp_km_s: Array) -> Array:
    """Return the density on the Nafe-Drake curve, as Brocher (2005) fitted it."""
    return np.asarray(polyval(np.clip(vp_km_s, *_NAFE_DRAKE_SPAN_KM_S), _NAFE_DRAKE), float)


class Descent(NamedTuple):
    """By ray and knot: the sums from the source down to the knot, and from there up to the receiver.

    At a knot that a ray does not reach, they are the sums to where it turns or is totally reflected.
    """

    is_reached: Mask
    range_km: Array
    tau_s: Array
    """The delay time, t − p x."""
    t_star_s: Array
    """∫ dt / Q."""
    transmission: Complex
    """The product of the steps' coefficients, each normalised by the flux of energy."""


class Strata(NamedTuple):
    """The knots of a model, between which all is linear. The source is at the first, and the receiver at one."""

    depth_km: Array
    vp_km_s: Array
    vs_km_s: Array
    density_g_cm3: Array
    inverse_q: Array
    receiver: int
    """The number of its knot. On a step, that is the lower one."""

    @property
    def steps(self) -> list[int]:
        """The upper knot of each step."""
        return np.flatnonzero(np.diff(self.depth_km) == 0).tolist()

    @property
    def above_receiver(self) -> int:
        """The upper knot of the step that the receiver is on, or else the receiver's own."""
        return int(np.searchsorted(self.depth_km, self.depth_km[self.receiver]))

    def rock(self, knot: int) -> Rock:
        """Return the elastic rock at a knot."""
        return Rock(self.vp_km_s[knot], self.vs_km_s[knot], self.density_g_cm3[knot])

    def descend(self, p: Array) -> Descent:
        """Follow rays down. Each crosses what lies above the receiver once, and what lies below twice."""
        is_reached = np.logical_and.accumulate(np.outer(p, self.vp_km_s) < 1, axis=1)
        across_km, crossing_s = cross_layers(p, self.depth_km, self.vp_km_s)
        crossings = np.where(np.arange(self.depth_km.size - 1) < self.receiver, 1, 2)
        inverse_q = (self.inverse_q[:-1] + self.inverse_q[1:]) / 2

        # Normalised by the flux of energy, a coefficient of transmission is the same both ways, and a gradient
        # has a coefficient of one.
        through: Complex = np.ones(is_reached.shape, complex)
        for step in self.steps:
            passes = is_reached[:, step + 1]
            above, below = self.rock(step), self.rock(step + 1)
            flux_ratio = energy_flux(p[passes], below) / energy_flux(p[passes], above)
            one_way = scatter(p[passes], above, below, DOWN).transmitted * np.sqrt(flux_ratio)
            through[passes, step + 1] = one_way ** crossings[step]

        def summed(by_layer: Array) -> Array:
            return np.pad(np.cumsum(by_layer * crossings, axis=1), ((0, 0), (1, 0)))

        return Descent(
            is_reached,
            range_km=summed(across_km),
            tau_s=summed(crossing_s - p[:, None] * across_km),
            t_star_s=summed(crossing_s * inverse_q),
            transmission=np.multiply.accumulate(through, axis=1),
        )

    def reflection(self, p: Array, step: int) -> Complex:
        """Return the coefficient of P reflected off the top of a step."""
        return scatter(p, self.rock(step), self.rock(step + 1), DOWN).reflected

    def ends(self, p: Array, component: Component, direction: int = UP) -> Complex:
        """Return the factors of the source and of the receiver, for a wave that arrives going UP or DOWN.

        An explosion's plane waves have the pressure 1/q (Sommerfeld's integral), and so the particle velocity
        1/(q ρ α). That varies as (ρ α² q)^−½ along the ray. A receiver on a step, or on the top of the model,
        feels the arriving wave together with the P and S that it reflects there.
        """
        source = self.rock(0)
        lower = self.rock(self.receiver)
        upper = VACUUM if self.receiver == 0 else self.rock(self.above_receiver)
        near, far = (lower, upper) if direction == UP else (upper, lower)
        if component == "pressure" and (self.receiver == 0 or upper.vs_km_s > 0):
            raise InputError("Pressure needs a receiver in the water or on the seafloor. Use the vertical.")

        leaving = 1 / (vertical_slowness(p, source.vp_km_s) * source.density_g_cm3 * source.vp_km_s)
        arriving = leaving * np.sqrt(energy_flux(p, source) / energy_flux(p, near))
        motion_stress = scatter(p, near, far, direction).motion_stress
        if component == "pressure":
            return -arriving * motion_stress[:, NORMAL_STRESS]
        return -arriving * motion_stress[:, VERTICAL_VELOCITY] / _IMPEDANCE_IN_SI  # positive upward


def cross_layers(slowness: Array, depth_km: Array, velocity_km_s: Array) -> tuple[Array, Array]:
    """Return, by ray and layer, the range and the time of one crossing, or of the way down to the turning point."""
    p = slowness[:, None]
    top_km_s = velocity_km_s[:-1]
    bottom_km_s = velocity_km_s[1:]
    is_reached = np.logical_and.accumulate(p * top_km_s < 1, axis=1)
    end_km_s = np.minimum(bottom_km_s, 1 / p)  # at the layer's bottom, or where the ray turns in it
    share_crossed = np.divide(
        end_km_s - top_km_s, bottom_km_s - top_km_s, out=np.ones_like(end_km_s), where=bottom_km_s != top_km_s
    )
    crossed_km = np.where(is_reached, np.diff(depth_km) * share_crossed, 0.0)
    top_cosine = np.sqrt((1 - (p * top_km_s) ** 2).clip(_LEAST_COSINE_SQUARED))
    end_cosine = np.sqrt((1 - (p * end_km_s) ** 2).clip(_LEAST_COSINE_SQUARED))
    range_km = crossed_km * p * (top_km_s + end_km_s) / (top_cosine + end_cosine)

    # In a uniform layer the logarithm and the rise both vanish, and their ratio tends to 1 / (V cos i).
    rise_km_s = end_km_s - top_km_s
    is_uniform = np.abs(rise_km_s) < _UNIFORM_KM_S
    logarithm = np.log(end_km_s * (1 + top_cosine) / (top_km_s * (1 + end_cosine)))
    time_per_km = np.divide(logarithm, rise_km_s, out=1 / (top_km_s * top_cosine), where=~is_uniform)
    return range_km, crossed_km * time_per_km
