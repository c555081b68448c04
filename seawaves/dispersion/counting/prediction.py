"""The wavenumber that each path should have, by the paths whose cycles are already counted.

Russell et al. (2019, section 4.2) guard against skips by starting each pair from the array's average curve, so that
the fit falls to the nearest cycle. But with 2 % of anisotropy a 600 km path at 5 s is more than half a cycle from
the average, and the nearest cycle is the wrong one. So here the prediction for each path allows for its azimuth θ
(the terms of their equation 2, in ln k):

    ln k = ln k̄ + t0 + t1 cos 2θ + t2 sin 2θ + t3 cos 4θ + t4 sin 4θ ± spread,

where k̄ is what `array_evidence` expects. The terms t start at zero, with a wide spread.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d

from seawaves.arrays import Array, Mask
from seawaves.azimuths import azimuthal_basis
from seawaves.dispersion.counting.array_evidence import Expectation
from seawaves.dispersion.counting.stretches import Phases
from seawaves.inverse.robust import MAD_TO_SIGMA

#: What is expected before any path is counted, as standard deviations in ln k: of each 2θ term, and of each 4θ
#: term. They are judgements of what is usual under an array.
_PRIOR_2_THETA = 0.012
_PRIOR_4_THETA = 0.004
#: The expected scatter weighs as much as so many paths, so that a few that happen to agree cannot shrink it to zero.
_PRIOR_SCATTER_PATHS = 2
#: The degrees of freedom ν of Student's t. Real paths stray further than a Gaussian allows.
STUDENT_NU = 4.0
#: Reweightings of each node's fit, for the scatter and the outliers to settle.
_REWEIGHTINGS = 4

#: A node's terms are trusted if it has this share of the certain paths that the best node has. A judgement.
_LEAST_SHARE_OF_PATHS = 0.2
#: Anisotropy changes slowly with period, so its terms are smoothed by a Gaussian of so many nodes.
_SMOOTHING_NODES = 3.0

#: Where the mean t0, and the four azimuthal terms, stand among the columns of `azimuthal_basis`.
_MEAN = 0
_AZIMUTHAL = slice(1, None)


class Prediction:
    """The ln k that each path should have, by the array's curve and the terms t, which are by node and term."""

    def __init__(self, phases: Phases, expected: Expectation) -> None:
        self._expected = expected
        self._phases = phases
        self._basis = azimuthal_basis(phases.band.azimuth_deg, (2, 4))
        azimuthal_sigma = [_PRIOR_2_THETA, _PRIOR_2_THETA, _PRIOR_4_THETA, _PRIOR_4_THETA]
        self._prior_sigma = np.array([[sigma, *azimuthal_sigma] for sigma in expected.sigma])
        self.fit(np.zeros(phases.usable.shape), np.zeros_like(phases.usable))

    def log_k_and_sigma(self) -> tuple[Array, Array]:
        """Return the prediction by pair and node, and how far a measurement may be from it."""
        log_k = self._expected.log_k + self._basis @ self._terms.T
        return log_k, np.hypot(self._spread, self._measured_sigma(log_k))

    def fit(self, log_k: Array, certain: Mask) -> None:
        """Fit the terms to the certain paths. Nodes that have none keep what was expected."""
        expected = self._expected
        self._terms = np.zeros_like(self._prior_sigma)
        self._spread = np.sqrt(expected.scatter**2 + self._basis**2 @ self._prior_sigma.T**2)
        deviation = log_k - expected.log_k
        sigma = self._measured_sigma(log_k)
        for node in np.flatnonzero(certain.any(axis=0)):
            self._terms[node], self._spread[:, node] = _fit_terms(
                self._basis,
                self._prior_sigma[node],
                expected.scatter[node],
                deviation[:, node],
                sigma[:, node],
                certain[:, node],
            )

    def offset_and_anisotropy(self, log_k: Array, certain: Mask) -> tuple[Array, Array]:
        """Return the paths' mean ln k less a curve, by node; and what azimuth adds to it, by pair and node."""
        terms = self._terms.copy()
        terms[:, _MEAN] += self._expected.log_k - log_k
        terms = _bridge_poor_nodes(terms, n_certain=certain.sum(axis=0))
        return terms[:, _MEAN], self._basis[:, _AZIMUTHAL] @ terms[:, _AZIMUTHAL].T

    def _measured_sigma(self, log_k: Array) -> Array:
        """Return the error of ln k. The phase is nearly x = kr, so an error δφ is one of δφ/x."""
        return self._phases.sigma / (self._phases.band.distance_km[:, None] * np.exp(log_k))


def _fit_terms(
    basis: Array, prior_sigma: Array, prior_scatter: float, deviation: Array, sigma: Array, certain: Mask
) -> tuple[Array, Array]:
    """Return the terms t that the certain paths give at one node, and how far each path may lie from them.

    This is least squares with a Gaussian prior, reweighted for Student's t:

        C = (Gᵀ W G + diag(prior_sigma⁻²))⁻¹,    t = C Gᵀ W d,    spread² = scatter² + g C gᵀ.

    G holds the certain rows of `basis`, and g is any row. d is the `deviation` of ln k from the array's curve,
    with the error `sigma`. The scatter stands for lateral structure, and is the size of the residuals e. W is
    diagonal, and gives little weight to a path that lies far out:

        W = (ν + 1) / (ν s² + e²),    s² = sigma² + scatter².
    """
    design = basis[certain]
    deviation = deviation[certain]
    sigma = sigma[certain]
    n_paths = len(design)

    scatter = prior_scatter
    student_weights = np.ones(n_paths)
    for _ in range(_REWEIGHTINGS):
        weights = student_weights / (sigma**2 + scatter**2)
        precision = (design.T * weights) @ design + np.diag(prior_sigma**-2)
        covariance = np.asarray(np.linalg.inv(precision), dtype=np.float64)
        terms = covariance @ (design.T @ (weights * deviation))
        residual = deviation - design @ terms

        # The trace of the hat matrix is the number of terms that the paths, and not the prior, have fixed.
        n_fitted = np.sum(weights * _prediction_variance(design, covariance))
        freedom = n_paths - n_fitted
        # A sum of squares that is made from the median, so that a skipped cycle does not inflate it.
        squares = n_paths * (MAD_TO_SIGMA * np.median(np.abs(residual))) ** 2
        prior_squares = _PRIOR_SCATTER_PATHS * prior_scatter**2
        scatter = np.sqrt((prior_squares + squares) / (_PRIOR_SCATTER_PATHS + freedom))
        student_weights = (STUDENT_NU + 1) / (STUDENT_NU + residual**2 / (sigma**2 + scatter**2))

    spread = np.sqrt(scatter**2 + _prediction_variance(basis, covariance))
    return terms, spread


def _prediction_variance(basis: Array, covariance: Array) -> Array:
    """Return g C gᵀ for each row g of the basis: the variance that the terms' errors give to that path."""
    return np.sum((basis @ covariance) * basis, axis=1)


def _bridge_poor_nodes(terms: Array, n_certain: NDArray[np.int64]) -> Array:
    """Carry the terms, given by node and term, smoothly across the nodes where few paths were counted."""
    enough = max(1, _LEAST_SHARE_OF_PATHS * n_certain.max())
    good_nodes = np.flatnonzero(n_certain >= enough)
    if not len(good_nodes):
        return np.zeros_like(terms)
    all_nodes = np.arange(len(terms))
    bridged = np.column_stack([np.interp(all_nodes, good_nodes, term[good_nodes]) for term in terms.T])
    # The mean is not smoothed here: `mean_curve` keeps its sharp bends.
    bridged[:, _AZIMUTHAL] = gaussian_filter1d(
        bridged[:, _AZIMUTHAL], _SMOOTHING_NODES, axis=0, mode="nearest"
    )
    return bridged
