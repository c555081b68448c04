"""The array's mean dispersion curve, as sharp as its data allow."""

import numpy as np
from scipy.ndimage import maximum_filter1d

from seawaves.arrays import Array
from seawaves.dispersion.band import NODE_STEP, Band, gaussian_weights
from seawaves.inverse import Constraint, difference_matrix, independent_prior, solve_linear


def improved_curve(
    band: Band, log_k: Array, offset: Array, sigma: Array, amplitude: Array, bandwidth: float
) -> Array:
    """Return the smooth curve that explains the pairs' mean `offset` from the curve `log_k`.

    The fits see the error of `log_k` only through their Gaussians. Adding the offset would keep
    every finer wiggle of the old curve, and round off a sharp bend; so the Gaussians are undone.

    Parameters
    ----------
    offset, sigma
        In ln k at each node; sigma is infinite where no pair was measured.
    amplitude
        The typical envelope at each node.
    """
    size = len(log_k)
    blur = gaussian_weights(band.node_hz, band.node_hz, bandwidth) * band.node_hz * amplitude
    blur *= np.exp(log_k - log_k[:, None]) / blur.sum(axis=1, keepdims=True)
    # The more dispersive a mode is, the faster its curve may bend: the water-column mode most of all.
    dispersion = maximum_filter1d(np.abs(np.gradient(log_k, NODE_STEP) - 1), 7, mode="nearest")
    bend = NODE_STEP**3 * (4 + 100 * dispersion[1:-2] ** 2)
    third = difference_matrix((size,), 0, 3)
    repeats = 2 * np.sqrt(np.pi) * bandwidth / NODE_STEP  # so many nodes share one independent error
    solution = solve_linear(
        blur,
        offset,
        sigma * np.sqrt(repeats),
        independent_prior(0.05, size),
        [Constraint(third, -third @ log_k, bend)],
    )
    return log_k + solution.model
