"""Count the whole cycles along each path, from the short paths outward.

With 2 % of anisotropy a 600 km path at 5 s is more than half a cycle from the array's mean, so the
nearest cycle is the wrong one. Paths whose count is beyond doubt fix the mean and its variation with
azimuth; that settles longer paths, which sharpen the prediction in turn.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d, label

from seawaves.arrays import Array
from seawaves.azimuths import azimuthal_basis
from seawaves.dispersion.band import Band
from seawaves.dispersion.bessel import bessel_argument, bessel_phase

#: What is expected before any path is counted, in ln k: the 2θ and 4θ terms, and the scatter about them.
_PRIOR_ANISOTROPY = (0.012, 0.012, 0.004, 0.004)
_PRIOR_SCATTER = 0.015
_TAIL = 4.0  # degrees of freedom of Student's t: real paths stray further than a Gaussian allows
_LEAST_ODDS = 20.0
_ROUNDS = 8
#: In ln c toward shorter periods. A lid over a low-velocity zone makes a rise, but a slow and small one.
_LARGEST_RISE, _STEEPEST_RISE = 0.015, 0.002


@dataclass(frozen=True)
class CycleCount:
    """Curves by pair and node, and the array's curve that they give."""

    log_k: Array
    certain: NDArray[np.bool_]
    offset: Array
    """The pairs' mean less the curve that was given, at each node."""
    anisotropy: Array
    """What the variation with azimuth adds to the mean, by pair and node."""


def count_cycles(
    band: Band, log_k: Array, curve_sigma: float, phase: Array, phase_sigma: Array, usable: NDArray[np.bool_]
) -> CycleCount:
    """Turn phases by pair and node into wavenumbers, given an array-average curve `log_k` and its error."""
    # Each unbroken stretch of signal has one count.
    stretch, stretches = label(usable, structure=[[0, 0, 0], [1, 1, 1], [0, 0, 0]])
    distance_km = band.distance_km[:, None]
    basis = azimuthal_basis(band.azimuth_deg, (2, 4))
    sigma = phase_sigma / (distance_km * np.exp(log_k))
    terms = np.zeros((len(log_k), basis.shape[1]))
    prior = np.array([curve_sigma, *_PRIOR_ANISOTROPY])
    spread = np.full(phase.shape, np.sqrt(_PRIOR_SCATTER**2 + basis[0] ** 2 @ prior**2))
    certain = np.zeros_like(usable)

    def per_stretch(values: Array) -> Array:
        return np.bincount(stretch.ravel(), values.ravel(), stretches + 1)[stretch]

    for _ in range(_ROUNDS):
        x = distance_km * np.exp(log_k + basis @ terms.T)
        lead = (phase - bessel_phase(band.bessel, x)) / (2 * np.pi)
        doubt = x * np.hypot(spread, sigma) / (2 * np.pi)
        # The nodes of a stretch are far from independent: they count as one, led by the most telling.
        weights = doubt**-4 / per_stretch(doubt**-4)
        candidates = np.rint(per_stretch(weights * lead)) + np.array([-1, 0, 1])[:, None, None]
        costs = np.array(
            [
                per_stretch(weights * (_TAIL + 1) / 2 * np.log1p(((lead - n) / doubt) ** 2 / _TAIL))
                for n in candidates
            ]
        )
        cycles = np.take_along_axis(candidates, costs.argmin(axis=0)[None], axis=0)[0]
        costs.sort(axis=0)
        before, certain = certain, usable & (costs[1] - costs[0] > np.log(_LEAST_ODDS))
        measured = np.log(bessel_argument(band.bessel, phase - 2 * np.pi * cycles) / distance_km)
        certain &= ~_reversed(band, log_k, measured, np.where(certain, sigma, np.inf))
        if np.array_equal(before, certain):
            break
        for node in np.flatnonzero(certain.any(axis=0)):
            terms[node], spread[:, node] = _predict(
                basis, prior, measured[:, node] - log_k[node], sigma[:, node], certain[:, node]
            )

    terms = _bridge(terms, certain.sum(axis=0))
    return CycleCount(measured, certain, terms[:, 0], basis[:, 1:] @ terms[:, 1:].T)


def _reversed(band: Band, log_k: Array, measured: Array, sigma: Array) -> NDArray[np.bool_]:
    """Mark where a pair is clearly faster than at a longer period, beyond what the array's curve does.

    That is the sign of a phase that was followed through a hole in the spectrum and came out a cycle short.
    """
    mean, own = np.log(band.node_hz) - log_k, np.log(band.node_hz) - measured
    rise = own - np.cumsum(np.diff(mean, prepend=mean[0]).clip(0, _STEEPEST_RISE))
    risen = rise - 2 * sigma > np.minimum.accumulate(rise + 2 * sigma, axis=1) + _LARGEST_RISE
    # Where the pair agrees with the array, it is the longer period that is in doubt.
    return np.asarray(risen & (own - 2 * sigma > mean + _LARGEST_RISE))


def _predict(
    basis: Array, prior: Array, deviation: Array, sigma: Array, known: NDArray[np.bool_]
) -> tuple[Array, Array]:
    """Return the azimuthal terms that the known paths give, and how far any path may lie from them."""
    rows, deviation, sigma = basis[known], deviation[known], sigma[known]
    scatter, robust = _PRIOR_SCATTER, np.ones(len(rows))
    for _ in range(4):
        weights = robust / (sigma**2 + scatter**2)
        covariance = np.linalg.inv(rows.T * weights @ rows + np.diag(prior**-2))
        terms = covariance @ (rows.T @ (weights * deviation))
        residual = deviation - rows @ terms
        freedom = len(rows) - np.sum(weights * np.sum(rows @ covariance * rows, axis=1))
        squares = len(rows) * (1.4826 * np.median(np.abs(residual))) ** 2
        scatter = np.sqrt((2 * _PRIOR_SCATTER**2 + squares) / (2 + freedom))
        robust = (_TAIL + 1) / (_TAIL + residual**2 / (sigma**2 + scatter**2))
    return terms, np.sqrt(scatter**2 + np.sum(basis @ covariance * basis, axis=1))


def _bridge(terms: Array, pairs: NDArray[np.int64]) -> Array:
    """Carry the terms smoothly across the nodes where few paths were counted."""
    good = np.flatnonzero(pairs >= max(1, 0.2 * pairs.max()))
    if not len(good):
        return np.zeros_like(terms)
    filled = np.column_stack([np.interp(np.arange(len(terms)), good, column[good]) for column in terms.T])
    filled[:, 1:] = gaussian_filter1d(filled[:, 1:], 3.0, axis=0, mode="nearest")
    return filled
