"""Count the whole cycles along each path, from the short paths outward.

The Bessel fit gives a phase φ only up to whole cycles. Aki's (1957) formula then allows a wavenumber for each
whole number n:

    Φ(kr) = φ − 2πn,    or on a long path    c = ωr / (φ − 2πn + π/4),

with Φ the phase of the Bessel function (see `bessel`). On a path of N wavelengths, neighbouring n give velocities
that differ by 1/N. Choosing the wrong one is a *cycle skip*.

Russell et al. (2019, section 4.2) guard against skips by starting each pair from the array's average curve, so that
the fit falls to the nearest cycle. But with 2 % of anisotropy a 600 km path at 5 s is more than half a cycle from
the average, and the nearest cycle is the wrong one. So here the prediction for each path allows for its azimuth θ
(the terms of their equation 2, in ln k):

    ln k = ln k̄ + t0 + t1 cos 2θ + t2 sin 2θ + t3 cos 4θ + t4 sin 4θ ± spread,

where k̄ is the array's curve. The terms t start at zero, with a wide spread. Each round then does three things.

1. It finds the most probable n for each path, and its odds over the next best (`_most_probable_cycles`).
2. It takes the count as certain if the odds are good, and the curve is plausible (`_implausibly_fast`).
3. It fits t and the spread at each node to the certain paths (`_fit_terms`).

At first only the short paths are certain, since a cycle is a large part of their length. They narrow the spread,
which settles longer paths, and those sharpen the prediction in turn.

The phase is continuous along a *stretch*, an unbroken run of nodes with signal in one pair. So a stretch has one
n, and its long periods, where the path has fewest wavelengths, settle its short ones.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d

from seawaves.arrays import Array, Mask
from seawaves.azimuths import azimuthal_basis
from seawaves.dispersion.band import Band, label_stretches
from seawaves.dispersion.bessel import bessel_argument, bessel_phase
from seawaves.dispersion.robust_fit import MAD_TO_SIGMA

#: What is expected before any path is counted, as standard deviations in ln k: of each 2θ term, of each 4θ
#: term, and of the paths about those. They are judgements of what is usual under an array.
_PRIOR_2_THETA = 0.012
_PRIOR_4_THETA = 0.004
_PRIOR_SCATTER = 0.015
#: The prior scatter weighs as much as so many paths, so that a few that happen to agree cannot shrink it to zero.
_PRIOR_SCATTER_PATHS = 2
#: The degrees of freedom ν of Student's t. Real paths stray further than a Gaussian allows.
_STUDENT_NU = 4.0
#: A count is certain if it is so many times as probable as the next best: about 95 %.
_LEAST_ODDS = 20.0
#: The rounds end sooner if one of them changes no path's certainty.
_MOST_ROUNDS = 8
#: Reweightings of each node's fit, for the scatter and the outliers to settle.
_REWEIGHTINGS = 4

#: Phase velocity usually falls toward shorter periods. A lid over a low-velocity zone makes it rise, but little
#: and slowly. These judge how little (in ln c) and how slowly (in ln c from one node to the next).
_LARGEST_RISE = 0.015
_STEEPEST_RISE = 0.002
#: A rise must be clear of so many standard errors at each of its ends.
_RISE_SIGMAS = 2

#: A node's terms are trusted if it has this share of the certain paths that the best node has. A judgement.
_LEAST_SHARE_OF_PATHS = 0.2
#: Anisotropy changes slowly with period, so its terms are smoothed by a Gaussian of so many nodes.
_SMOOTHING_NODES = 3.0

#: Where the mean t0, and the four azimuthal terms, stand among the columns of `azimuthal_basis`.
_MEAN = 0
_AZIMUTHAL = slice(1, None)


@dataclass(frozen=True)
class CycleCount:
    """The pairs' curves with their cycles counted, and what they say of the array.

    Attributes
    ----------
    log_k
        By pair and node, for the most probable count.
    certain
        By pair and node: whether that count is beyond doubt.
    offset
        t0 at each node: the pairs' mean ln k, less the curve that was given.
    anisotropy
        By pair and node: what the variation with azimuth adds to the mean ln k.
    """

    log_k: Array
    certain: Mask
    offset: Array
    anisotropy: Array


class _Stretches:
    """The unbroken runs of usable nodes in each pair."""

    def __init__(self, usable: Mask) -> None:
        self._labels, self._count = label_stretches(usable)

    def total(self, values: Array) -> Array:
        """Return, at each pair and node, the sum of `values` over the stretch that it belongs to."""
        sums = np.bincount(self._labels.ravel(), weights=values.ravel(), minlength=self._count + 1)
        return np.asarray(sums[self._labels])


def count_cycles(
    band: Band, log_k: Array, curve_sigma: float, phase: Array, phase_sigma: Array, usable: Mask
) -> CycleCount:
    """Turn the pairs' phases into wavenumbers.

    Parameters
    ----------
    band
        Gives the paths and the nodes.
    log_k, curve_sigma
        The array's curve ln k̄ at each node, and how far in ln k it may be from the true mean.
    phase, phase_sigma
        φ and its error, in radians, by pair and node.
    usable
        Where those were measured on signal.
    """
    stretches = _Stretches(usable)
    distance_km = band.distance_km[:, None]
    # The phase is nearly x = kr, so an error δφ is an error of δφ/x in ln k.
    log_k_sigma = phase_sigma / band.path_radians(log_k)

    basis = azimuthal_basis(band.azimuth_deg, (2, 4))
    prior_sigma = np.array([curve_sigma, _PRIOR_2_THETA, _PRIOR_2_THETA, _PRIOR_4_THETA, _PRIOR_4_THETA])
    terms = np.zeros((len(log_k), len(prior_sigma)))
    # Since cos² + sin² = 1, the prior's variance is the same at every azimuth, and the first path's serves for all.
    prior_variance = _PRIOR_SCATTER**2 + basis[0] ** 2 @ prior_sigma**2
    spread = np.full(phase.shape, np.sqrt(prior_variance))
    certain = np.zeros_like(usable)

    for _ in range(_MOST_ROUNDS):
        # 1. By how many cycles does each measured phase exceed the prediction, and how well is that known?
        predicted_x = distance_km * np.exp(log_k + basis @ terms.T)
        excess_cycles = (phase - bessel_phase(band.bessel, predicted_x)) / (2 * np.pi)
        sigma_cycles = predicted_x * np.hypot(spread, log_k_sigma) / (2 * np.pi)
        cycles, log_odds = _most_probable_cycles(excess_cycles, sigma_cycles, stretches)
        measured_x = bessel_argument(band.bessel, phase - 2 * np.pi * cycles)
        measured_log_k = np.log(measured_x / distance_km)

        # 2. Which counts are beyond doubt?
        certain_before = certain
        certain = usable & (log_odds > np.log(_LEAST_ODDS))
        sigma_if_certain = np.where(certain, log_k_sigma, np.inf)
        certain &= ~_implausibly_fast(band, log_k, measured_log_k, sigma_if_certain)
        if np.array_equal(certain, certain_before):
            break

        # 3. What do those paths predict for the others?
        for node in np.flatnonzero(certain.any(axis=0)):
            deviation = measured_log_k[:, node] - log_k[node]
            terms[node], spread[:, node] = _fit_terms(
                basis, prior_sigma, deviation, log_k_sigma[:, node], certain[:, node]
            )

    terms = _bridge_poor_nodes(terms, n_certain=certain.sum(axis=0))
    return CycleCount(
        log_k=measured_log_k,
        certain=certain,
        offset=terms[:, _MEAN],
        anisotropy=basis[:, _AZIMUTHAL] @ terms[:, _AZIMUTHAL].T,
    )


def _most_probable_cycles(
    excess_cycles: Array, sigma_cycles: Array, stretches: _Stretches
) -> tuple[Array, Array]:
    """Return each stretch's most probable n, and the logarithm of its odds over the next best, by pair and node.

    If the phase exceeds the prediction by e ± s cycles, Student's t gives, apart from a constant,

        −ln p(n) = (ν + 1)/2 · ln[1 + ((e − n)/s)² / ν].

    The nodes of a stretch share one path, and are far from independent. So this is averaged over them, not summed.
    """
    # The fourth power, a judgement, lets the nodes that tell most about n lead the average.
    weights = sigma_cycles**-4 / stretches.total(sigma_cycles**-4)
    nearest = np.rint(stretches.total(weights * excess_cycles))

    def cost(cycles: Array) -> Array:
        misfit = (excess_cycles - cycles) / sigma_cycles
        return stretches.total(weights * (_STUDENT_NU + 1) / 2 * np.log1p(misfit**2 / _STUDENT_NU))

    steps = np.array([-1, 0, 1])
    costs = np.array([cost(nearest + step) for step in steps])
    best_cycles = nearest + steps[costs.argmin(axis=0)]
    least_cost, next_cost, _ = np.sort(costs, axis=0)
    return best_cycles, next_cost - least_cost


def _implausibly_fast(band: Band, array_log_k: Array, pair_log_k: Array, sigma: Array) -> Mask:
    """Mark where a pair is clearly faster than at a longer period, beyond what the array's curve does.

    That is the sign of a phase that was followed through a hole in the spectrum and came out a cycle short.
    `sigma` is the error of `pair_log_k`, and is infinite at the nodes that are to take no part.
    """
    # ln f − ln k is ln c, but for the constant ln 2π, which cancels below.
    array_log_c = np.log(band.node_hz) - array_log_k
    pair_log_c = np.log(band.node_hz) - pair_log_k
    margin = _RISE_SIGMAS * sigma

    # A gentle rise that the whole array shares is not held against the pair.
    array_steps = np.diff(array_log_c, prepend=array_log_c[0])
    shared_rise = np.cumsum(array_steps.clip(0, _STEEPEST_RISE))
    detrended = pair_log_c - shared_rise

    slowest_at_longer_periods = np.minimum.accumulate(detrended + margin, axis=1)
    has_risen = detrended - margin > slowest_at_longer_periods + _LARGEST_RISE
    # Where the pair agrees with the array, it is the longer period that is in doubt.
    faster_than_array = pair_log_c - margin > array_log_c + _LARGEST_RISE
    return np.asarray(has_risen & faster_than_array)


def _fit_terms(
    basis: Array, prior_sigma: Array, deviation: Array, sigma: Array, certain: Mask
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

    scatter = _PRIOR_SCATTER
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
        prior_squares = _PRIOR_SCATTER_PATHS * _PRIOR_SCATTER**2
        scatter = np.sqrt((prior_squares + squares) / (_PRIOR_SCATTER_PATHS + freedom))
        student_weights = (_STUDENT_NU + 1) / (_STUDENT_NU + residual**2 / (sigma**2 + scatter**2))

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
