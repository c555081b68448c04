"""The error of a measured phase, beyond that from noise.

A long stack has little noise, but its sources were uneven. Waves that cross the path obliquely arrive early, and
turn the phase by an amount that no stacking lessens (Weaver et al. 2009; Froment et al. 2010). Four things show how
much. With z the fitted envelope (see `arrival`), the phase's variance in radians² is

    σ² = max(σ²_noise + σ²_window + max(σ²_sides, σ²_misfit), σ²_spans).

*Window.* The fit is repeated under a Gaussian that is twice as wide, and σ_window is the change of its phase.

*Sides.* Waves at positive and at negative lags come from different sources, but have crossed the same ground. If y
is the envelope that fits the imaginary part of the spectrum, theirs are z± = z ∓ iy, and y/z = s + i a. Here a is
their difference in amplitude, from −1 to 1, and s is half of that in phase. If stray waves of one size disturb each
side, then s has 1 + a² times the variance that they give to the phase of z. Besides, sources that vary as
exp(κ cos θ) with azimuth make a = tanh κ, and turn the phase by κ/2x on a path of x radians. So

    σ²_sides = s² / (1 + a²) + (κ/2x)².

One s is a poor measure of a variance, so the array's mean square is averaged with the pair's own.

*Misfit.* Those early waves are also left in the residual, whose power beside the arrival is then above that of the
noise. A folded stack shows only this, so its σ²_sides is taken to be a multiple of the array's median σ²_misfit.

*Spans.* Stacks of separate spans of time scatter with the weather (see `spans`). They miss what
the sources do all year, and so stand beside the other terms, not in their place.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import gaussian_filter1d

from seawaves.arrays import Array, Mask
from seawaves.dispersion.arrival import envelopes
from seawaves.dispersion.band import Band, Complex
from seawaves.dispersion.counting.plausibility import far_field_x
from seawaves.dispersion.counting.stretches import SOURCE_PHASE_SIGMA
from seawaves.dispersion.pair_fit import PairFit, gather

#: The second window is so many times as wide in frequency.
_WIDER = 2
#: White noise alone gives the difference between the two windows this share of its variance: 1 + 1/2 − 2√(2/5).
_NOISE_BETWEEN_WINDOWS = 0.235
#: The phase's variance for each unit of misfit beyond the noise's. A stray wave of relative power P turns the phase
#: with the variance P/2, if it is inside the window. The misfit is summed over 4.5 windows, and most of it in
#: the 3 beside the arrival's own.
_VARIANCE_PER_MISFIT = 0.5 / 3
#: That multiple. It is about what the sides give on real stacks, from land and from the seafloor, before folding.
_SIDES_PER_MISFIT = 3
#: A pair's own evidence is smoothed by a Gaussian of so many nodes, so that it does not vanish where a difference
#: happens to pass through zero. The array's is smoothed over more.
_OWN_NODES = 3.0
_SHARED_NODES = 6.0
#: In the array's mean square, no pair's s counts as more than this, in radians: the sides then differ by a
#: radian, and the pair has a fault of its own.
_LARGEST_SHARED_S = 0.5
#: The weaker side is seldom measured below this share of the stronger, which bounds κ at 2.
_LEAST_SIDE = 0.02
#: Keeps 0/0 from a node without signal.
_TINY = 1e-30


@dataclass(frozen=True)
class PhaseErrors:
    """Variances in radians², by pair and node. The noise's includes what other modes leave in the window."""

    noise: Array
    window: Array
    sides: Array
    misfit: Array
    spans: Array

    def sigma(self) -> Array:
        """Return the phase's whole error, in radians."""
        of_one_stack = self.noise + self.window + np.maximum(self.sides, self.misfit)
        return np.sqrt(np.maximum(of_one_stack, self.spans))


def phase_errors(
    band: Band, fits: list[PairFit], loud: Mask, spans_variance: Array, clock_sigma_s: Array
) -> PhaseErrors:
    """Return the errors of some pairs' phases. `loud` marks where those were measured on signal.

    `clock_sigma_s` is, for each pair, the error of a clock's correction. It turns the phase by ω times that, and
    by less as the two sides, which it turns in opposite ways, are more alike.
    """
    z, y, wide_z = np.stack([_envelopes(band, pair, fit) for pair, fit in enumerate(fits)], axis=1)
    z = z + _TINY
    noise_variance = 1 / gather(fits, "snr").clip(1) ** 2

    window = np.angle(wide_z / z) ** 2 - _NOISE_BETWEEN_WINDOWS * noise_variance
    misfit = _VARIANCE_PER_MISFIT * (gather(fits, "misfit") - gather(fits, "noise_misfit"))
    x = far_field_x(gather(fits, "trial_phase"))
    has_sides = band.imaginary.any(axis=1, keepdims=True)
    sides = _sides_variance(y / z, x, noise_variance, loud & has_sides)
    sides += (2 * np.pi * np.outer(clock_sigma_s, band.node_hz) * (y / z).imag.clip(-1, 1)) ** 2
    return PhaseErrors(
        noise=gather(fits, "phase_sigma") ** 2,
        window=_local_mean(window, loud).clip(0),
        sides=np.where(has_sides, sides, _SIDES_PER_MISFIT * _array_median(misfit, loud).clip(0)),
        misfit=misfit.clip(0),
        spans=_local_mean(spans_variance, loud),
    )


def _envelopes(band: Band, pair: int, fit: PairFit) -> Complex:
    """Return z, y, and z under the wider Gaussian, as rows."""
    both_parts = envelopes(band, fit.trial_phase, fit.width, np.array([fit.observed, band.imaginary[pair]]))
    return np.vstack([both_parts, envelopes(band, fit.trial_phase, _WIDER * fit.width, fit.observed[None])])


def _sides_variance(ratio: Complex, x: Array, noise_variance: Array, loud: Mask) -> Array:
    """Return σ²_sides, given y/z."""
    s, a = ratio.real, ratio.imag

    def beyond_noise(s: Array) -> Array:
        return s**2 / (1 + np.minimum(a**2, 1)) - noise_variance

    own = _local_mean(beyond_noise(s), loud)
    clipped = np.where(loud, beyond_noise(s.clip(-_LARGEST_SHARED_S, _LARGEST_SHARED_S)), 0.0)
    n_pairs = _smoothed(loud.sum(axis=0), _SHARED_NODES)
    # A few pairs may have sides that happen to agree. So one more is imagined, as uneven as they are.
    unevenness = _smoothed(np.where(loud, np.minimum(a**2, 1), 0.0).sum(axis=0), _SHARED_NODES) / (
        n_pairs + _TINY
    )
    shared = (_smoothed(clipped.sum(axis=0), _SHARED_NODES) + unevenness * SOURCE_PHASE_SIGMA**2) / (
        n_pairs + 1
    )

    positive, negative = np.abs(1 - 1j * ratio), np.abs(1 + 1j * ratio)
    kappa = 0.5 * np.log(np.clip(positive / (negative + _TINY), _LEAST_SIDE, 1 / _LEAST_SIDE))
    return np.asarray(((own + shared) / 2).clip(0) + (kappa / (2 * x)) ** 2)


def _array_median(values: Array, loud: Mask) -> Array:
    """Return the median at each node, over the nodes nearby and the pairs that have signal there."""
    medians = np.zeros(values.shape[1])
    reach = round(_SHARED_NODES)
    for node in np.flatnonzero(loud.any(axis=0)):
        nearby = slice(max(node - reach, 0), node + reach + 1)
        medians[node] = np.median(values[:, nearby][loud[:, nearby]])
    return medians


def _local_mean(values: Array, loud: Mask) -> Array:
    """Smooth each pair's values over the nodes nearby that have signal."""
    return _smoothed(np.where(loud, values, 0.0), _OWN_NODES) / (_smoothed(loud, _OWN_NODES) + _TINY)


def _smoothed(values: ArrayLike, nodes: float) -> Array:
    """Smooth along the last axis by a Gaussian of so many nodes."""
    return np.asarray(gaussian_filter1d(np.asarray(values, float), nodes, mode="nearest"))
