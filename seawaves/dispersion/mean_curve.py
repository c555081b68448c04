"""The array's mean dispersion curve, as sharp as its data allow.

Suppose that the curve which the pairs were fitted from is wrong by δⱼ in ln k at node j. That is an error of
r kⱼ δⱼ in phase. The fit at node i averages phase under its Gaussian, weighted by the envelope a, and its result is
divided by r kᵢ. So the pairs' mean offset from the curve is a blurred δ:

    offsetᵢ = Σⱼ Bᵢⱼ δⱼ,    Bᵢⱼ = (kⱼ/kᵢ) Gᵢ(fⱼ) fⱼ aⱼ / Σₗ Gᵢ(fₗ) fₗ aₗ.

Gᵢ is the Gaussian of node i, and the factor fⱼ is there because the nodes' spacing in Hz grows with frequency.

Simply adding the offset would keep every finer wiggle of the old curve, and would round off a sharp bend. So δ is
found by least squares, on the condition that the new curve has a small third derivative.
"""

import numpy as np
from scipy.ndimage import maximum_filter1d

from seawaves.arrays import Array, Mask
from seawaves.dispersion.band import NODE_STEP, Band, gaussian_weights
from seawaves.dispersion.counting.stretches import SOURCE_PHASE_SIGMA
from seawaves.inverse import Constraint, difference_matrix, independent_prior, solve_linear

#: The prior standard deviation of δ. It is loose, and matters only where no pair was measured.
CORRECTION_SIGMA = 0.05
#: The third derivative of ln k by ln f has the standard deviation 4 + 100 (c/U − 1)². The more dispersive a mode
#: is, the faster its curve may bend: the water-column mode most of all. Both numbers are judgements.
_LEAST_BEND = 4
_BEND_PER_SQUARED_DISPERSION = 100
#: c/U − 1 is taken as its greatest over so many nodes, since a curve bends on either side of its steepest part.
_BEND_NODES = 7
#: The nodes' values and the pairs' constants are fitted in turn, so many times.
_ROUNDS = 10
#: Keeps a node or a pair without any measurement from being divided by zero.
_TINY = 1e-30


def mean_departure(
    departure: Array, phase_sigma: Array, x: Array, counted: Mask, first_guess: Array
) -> tuple[Array, Array]:
    """Return the pairs' mean departure in ln k from a curve at each node, and its error: infinite if it has no pair.

    Pairs have signal at different periods, and a plain mean would jump where a slow path drops out. Its slope would
    then be nobody's group delay. So the departures, by pair and node, are fitted by a value for each node plus
    a constant for each pair. The median of those constants is zero.
    """
    n_pairs = counted.sum(axis=0)
    offset = first_guess
    phase_variance = phase_sigma**2 + SOURCE_PHASE_SIGMA**2
    for _ in range(_ROUNDS):
        weights = np.where(counted, x**2 / phase_variance, 0.0)
        own = (weights * (departure - offset)).sum(axis=1) / weights.sum(axis=1).clip(_TINY)
        if counted.any():
            own -= np.median(own[counted.any(axis=1)])
        offset = (weights * (departure - own[:, None])).sum(axis=0) / weights.sum(axis=0).clip(_TINY)

        # What the pairs' phases scatter by, beyond their noise. One pair is taken to scatter as real ones do.
        excess = np.where(counted, (x * (departure - own[:, None] - offset)) ** 2 - phase_sigma**2, 0.0)
        scatter_variance = (
            excess.sum(axis=0).clip(0) + SOURCE_PHASE_SIGMA**2 / n_pairs.clip(1)
        ) / n_pairs.clip(1)
        phase_variance = phase_sigma**2 + scatter_variance
    precision = np.where(counted, x**2 / phase_variance, 0.0).sum(axis=0)
    return offset, np.where(n_pairs > 0, 1 / np.sqrt(precision.clip(_TINY)), np.inf)


def improved_curve(
    band: Band, log_k: Array, offset: Array, sigma: Array, amplitude: Array, bandwidth: float
) -> Array:
    """Return the smooth curve that explains the pairs' mean offset from an earlier curve.

    Parameters
    ----------
    band
        Gives the nodes.
    log_k
        The curve that the pairs were fitted from.
    offset, sigma
        In ln k at each node; sigma is infinite where no pair was measured.
    amplitude
        The typical envelope at each node.
    bandwidth
        Standard deviation of the fits' Gaussians, as a fraction of frequency.
    """
    blur = gaussian_weights(band.node_hz, band.node_hz, bandwidth) * band.node_hz * amplitude
    wavenumber_ratio = np.exp(log_k - log_k[:, None])
    blur *= wavenumber_ratio / blur.sum(axis=1, keepdims=True)

    # The Gaussians overlap, so that this many neighbouring nodes share one independent error.
    nodes_per_error = 2 * np.sqrt(np.pi) * bandwidth / NODE_STEP
    correction = solve_linear(
        blur,
        offset,
        sigma * np.sqrt(nodes_per_error),
        independent_prior(CORRECTION_SIGMA, len(log_k)),
        [_smoothness(log_k)],
    )
    return log_k + correction.model


def _smoothness(log_k: Array) -> Constraint:
    """Return the condition on δ that the third differences of ln k + δ be near zero."""
    slope = np.gradient(log_k, NODE_STEP)  # d ln k / d ln f = c/U
    dispersion = maximum_filter1d(np.abs(slope - 1), _BEND_NODES, mode="nearest")
    # A third difference spans four nodes, and takes the dispersion at the second of them.
    derivative_sigma = _LEAST_BEND + _BEND_PER_SQUARED_DISPERSION * dispersion[1:-2] ** 2
    third_difference = difference_matrix((len(log_k),), axis=0, order=3)
    return Constraint(
        third_difference, target=-third_difference @ log_k, sigma=NODE_STEP**3 * derivative_sigma
    )
