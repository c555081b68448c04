"""Seismograms of a 1-D model as a sum of plane P waves (Chapman 1978).

An explosion whose pressure is s(t − R/α)/R gives, at the range x and for ω > 0::

    u(x, ω) = S(ω) √(iω / 2πx) Σ ∫ √p G(p) exp(iωθ − ω t*/2) dp,      θ = τ(p) + p x

This is Sommerfeld's integral, with the Bessel function in its form for many wavelengths. The sum is over the
branches: the wave that turns, and the reflection off each step. G holds the source, the coefficients along the way
and the receiver. Below some depth, all the branches may be replaced by the reflectivity of a stack of thin layers.
"""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import fft, special

from seawaves.arrays import Array, Mask
from seawaves.tomography.refraction.plane_waves import DOWN, UP, Complex, Rock, scatter, vertical_slowness
from seawaves.tomography.refraction.strata import Component, Strata

TURNING = -1j
"""The coefficient of a wave that turns in a gradient: it touches a caustic there."""

_NODES_PER_CYCLE = 3
"""Of exp(iωθ) at the highest frequency, on average. Under π/2, the wide middle of a panel would alias."""

_LEAST_NODES = 16
"""In a panel, to follow the coefficients between two critical slownesses."""

_MARGIN_PERIODS = 24
"""Plane waves fade out over so many of the shortest periods, beyond each end of the seismogram."""

_FADE_STEEPNESS = 5
"""The fade is an error function, which leaks the least into the seismogram. With this it runs from 0.9998 to 0.0002."""

# The thin layers that stand for a gradient in a reflection zone.
_LAYERS_PER_WAVELENGTH = 2  # the shortest; thicker layers would reflect in step with one another
_LARGEST_JUMP = 0.02  # in ln Vp


class Wavelet(NamedTuple):
    """A source of zero phase."""

    spectrum: Callable[[Array], Array]
    """Its Fourier transform, at frequencies in Hz."""
    highest_hz: float
    """Above this the spectrum is negligible."""


class _Branch(NamedTuple):
    """One kind of path, for each slowness."""

    exists: Mask
    coefficient: Complex
    tau_s: Array
    t_star_s: Array
    ends_in_zone: bool = False


def seismograms(
    strata: Strata,
    range_km: Array,
    reduction_km_s: float,
    time_s: Array,
    wavelet: Wavelet,
    component: Component,
    first_knot: int | None = None,
    zone_knot: int | None = None,
) -> Array:
    """Return seismograms by range, at evenly spaced reduced times.

    Only the waves that come back from beneath `first_knot` are summed; if it is None, all are, and the direct wave
    too. The reflection zone, if any, is all that lies beneath `zone_knot`.
    """
    p, width = _slownesses(strata, range_km.max(), wavelet.highest_hz)
    margin_s = _MARGIN_PERIODS / wavelet.highest_hz
    in_zone_s = 0.0 if zone_knot is None else _longest_delay_s(strata, zone_knot)
    step_s = time_s[1] - time_s[0]
    size = fft.next_fast_len(time_s.size + int((2 * margin_s + in_zone_s) / step_s), real=True)
    frequency_hz = fft.rfftfreq(size, step_s)
    frequency_hz = frequency_hz[frequency_hz <= wavelet.highest_hz]
    omega = 2 * np.pi * frequency_hz

    spectra = np.zeros((omega.size, range_km.size), complex)
    for branch in _branches(strata, p, component, first_knot, zone_knot):
        # A plane wave adds only to the time θ, or later if it enters the zone. Those that miss the seismogram are
        # left out, since the Fourier transform would wrap them round into it.
        theta_s = branch.tau_s + np.outer(range_km, p - 1 / reduction_km_s)
        opens_s = time_s[0] - in_zone_s * branch.ends_in_zone
        outside = np.maximum(opens_s - theta_s, theta_s - time_s[-1]) / margin_s
        used = branch.exists & (outside < 1).any(axis=0)
        fade = special.erfc(_FADE_STEEPNESS * (outside[:, used] - 0.5)) / 2

        weights = (np.sqrt(p) * width * branch.coefficient)[used] * np.exp(
            -np.outer(omega, branch.t_star_s[used]) / 2
        )
        if zone_knot is not None and branch.ends_in_zone:
            weights *= _reflectivity(strata, zone_knot, p[used], omega)
        # The frequencies are evenly spaced, so each one's exp(iωθ) is the last one's times the first one's.
        advance = np.exp(1j * omega[1] * (theta_s[:, used] - time_s[0]))
        phases = fade.astype(complex)
        for row, weight in enumerate(weights):
            spectra[row] += phases @ weight
            phases *= advance

    spectra *= wavelet.spectrum(frequency_hz)[:, None] * np.sqrt(
        np.outer(1j * omega, 1 / (2 * np.pi * range_km))
    )
    # SciPy's inverse transform has exp(+iωt), and a sum in place of the integral over frequency.
    return fft.irfft(spectra.conj().T, size)[:, : time_s.size] / step_s


def _slownesses(strata: Strata, farthest_km: float, highest_hz: float) -> tuple[Array, Array]:
    """Return the nodes and the weights of the integral over p.

    The integrand has a square root at the slowness of each knot. So the integral is cut there into panels, whose
    nodes crowd toward both ends as a cosine does, which makes it smooth.
    """
    edges = np.unique(1 / strata.vp_km_s[strata.vp_km_s >= strata.vp_km_s[0]])
    edges = np.r_[0, edges]
    nodes, weights = [], []
    for low, high in pairwise(edges):
        just_inside = low + (high - low) * np.array([1e-6, 1 - 1e-6])
        tau_s = strata.descend(just_inside).tau_s[:, -1]
        cycles = highest_hz * max(farthest_km * (high - low), tau_s[0] - tau_s[1])
        count = _LEAST_NODES + int(_NODES_PER_CYCLE * cycles)
        angle = np.pi * (np.arange(count) + 0.5) / count
        nodes.append(low + (high - low) * (1 - np.cos(angle)) / 2)
        weights.append((high - low) / 2 * np.sin(angle) * np.pi / count)
    return np.concatenate(nodes), np.concatenate(weights)


def _branches(
    strata: Strata, p: Array, component: Component, first_knot: int | None, zone_knot: int | None
) -> Iterator[_Branch]:
    rays = strata.descend(p)
    from_below = strata.ends(p, component)
    top = strata.receiver if first_knot is None else first_knot
    bottom = strata.depth_km.size - 1 if zone_knot is None else zone_knot

    def ending_at(knot: int, factor: Complex) -> _Branch:
        coefficient = rays.transmission[:, knot] * factor
        return _Branch(rays.is_reached[:, knot], coefficient, rays.tau_s[:, knot], rays.t_star_s[:, knot])

    if first_knot is None and strata.receiver > 0:
        yield ending_at(strata.above_receiver, strata.ends(p, component, DOWN))
    for step in strata.steps:
        if top <= step < bottom:
            yield ending_at(step, from_below * strata.reflection(p, step))
    if zone_knot is not None:
        yield ending_at(zone_knot, from_below)._replace(ends_in_zone=True)

    deepest = rays.is_reached.sum(axis=1) - 1
    turns = (top <= deepest) & (deepest < bottom) & ~np.isin(deepest, strata.steps)
    yield ending_at(bottom, from_below * TURNING)._replace(exists=turns)


def _longest_delay_s(strata: Strata, zone_knot: int) -> float:
    """Return the delay time, within the zone, of the ray that just reaches its fastest rock."""
    tau_s = strata.descend(np.array([1 / strata.vp_km_s.max()])).tau_s[0]
    return float(tau_s[-1] - tau_s[zone_knot])


def _reflectivity(strata: Strata, zone_knot: int, p: Array, omega: Array) -> Complex:
    """Return, by frequency and slowness, the P wave that the zone sends back (Fuchs and Müller 1971).

    It is built from the bottom up. A step whose coefficients are r and t, for waves going down and up, over a layer
    of thickness h with the reflectivity R at its base, has (Kennett 1983)::

        R′ = r↓ + t↓ t↑ E R / (1 − r↑ E R),      E = exp(2iω q h)

    That holds every multiple of P, and the waves that tunnel. What is converted to S is lost, and does not return.
    """
    rocks, thickness_km = _thin_layers(strata, zone_knot, omega[-1] / (2 * np.pi))
    reflectivity = np.zeros((omega.size, p.size), complex)
    phase = np.ones_like(reflectivity)
    for layer in reversed(range(1, len(rocks))):
        above, below = rocks[layer - 1], rocks[layer]
        down = scatter(p, above, below, DOWN)
        up = scatter(p, below, above, UP)
        phase[1:] = np.exp(2j * omega[1] * vertical_slowness(p, below.vp_km_s) * thickness_km[layer])
        returned = reflectivity * np.cumprod(phase, axis=0)
        reflectivity = down.reflected + down.transmitted * up.transmitted * returned / (
            1 - up.reflected * returned
        )
    return reflectivity


def _thin_layers(strata: Strata, zone_knot: int, highest_hz: float) -> tuple[list[Rock], list[float]]:
    """Return the rock above the zone, then its layers, the last of which goes on for ever."""
    # Loss makes the velocity complex: V (1 − i/2Q).
    lossy_km_s = strata.vp_km_s * (1 - 0.5j * strata.inverse_q)
    knots = np.column_stack([lossy_km_s, strata.vs_km_s, strata.density_g_cm3])
    rows = [knots[zone_knot]]
    thickness_km = [0.0]
    for upper in range(zone_knot, strata.depth_km.size - 1):
        span_km = strata.depth_km[upper + 1] - strata.depth_km[upper]
        top_km_s, bottom_km_s = strata.vp_km_s[upper : upper + 2]
        by_wavelength = _LAYERS_PER_WAVELENGTH * span_km * highest_hz / min(top_km_s, bottom_km_s)
        by_jump = abs(np.log(bottom_km_s / top_km_s)) / _LARGEST_JUMP
        is_gradient = span_km > 0 and top_km_s != bottom_km_s
        count = int(np.ceil(max(by_wavelength, by_jump))) if is_gradient else int(span_km > 0)
        for share in (np.arange(count) + 0.5) / max(count, 1):
            rows.append((1 - share) * knots[upper] + share * knots[upper + 1])
            thickness_km.append(span_km / count)
    rows.append(knots[-1])
    thickness_km.append(0.0)
    return [Rock(vp, vs.real, density.real) for vp, vs, density in rows], thickness_km
