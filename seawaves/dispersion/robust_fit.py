"""Regression that passes over outliers, such as velocities with a skipped cycle.

The data d are velocities over their median, so they are near 1. They are fitted by G t, where the first column of
the basis G is all ones. A datum's total error is

    s² = σ² + scatter²,

where σ is its own error. The scatter is one number, for lateral structure and whatever else the σ leave out. It is
chosen so that the scaled residuals u = (d − G t)/s have a size of one. The fit is least squares with the weights
b(u)/s², where b is the biweight of `seawaves.inverse.robust`:

    b(u) = [1 − (u/limit)²]²  if |u| < limit, and 0 beyond.

Since b and s depend on t, the three are found in turn.
"""

from dataclasses import dataclass

import numpy as np

from seawaves.arrays import Array, Mask
from seawaves.inverse import robust

#: Rounds of reweighting, for least absolute deviations and then for the biweight. Both are judgements.
_ABSOLUTE_DEVIATION_ROUNDS = 30
_BIWEIGHT_ROUNDS = 12
#: Least absolute deviations weights a datum by 1/|residual|. This floor is below any real velocity's error.
_LEAST_RESIDUAL = 1e-5

#: A resampling may hold too few azimuths to fix every term. This share of the total weight damps the terms toward
#: an isotropic velocity at the median. It is far too little to move a term that the data do fix.
_DAMPING = 1e-9
#: Keeps the equations solvable even if every weight is zero.
_TINY = 1e-30


@dataclass(frozen=True)
class RobustFit:
    """A fit, and how the data stand to it.

    Attributes
    ----------
    terms, scatter
        t, and the error that is added to every σ.
    total_sigma, biweight
        s and b, for each datum.
    """

    terms: Array
    scatter: float
    total_sigma: Array
    biweight: Array

    @property
    def kept(self) -> Mask:
        """Which data are not outliers."""
        return self.biweight > 0


def biweight(scaled_residual: Array, limit: float) -> Array:
    """Return b(u). It has no flat core, since lateral structure gives velocities long tails and no clean middle."""
    return robust.biweight(scaled_residual, limit, core=0)


def fit_robustly(basis: Array, data: Array, sigma: Array, limit: float) -> RobustFit:
    """Fit data near one, giving no weight to those more than `limit` total errors from the fit."""
    # The biweight keeps whatever outliers its start is drawn to, so it starts from a fit that they cannot draw.
    terms = _least_absolute_deviations(basis, data)

    # The residuals of n data from a fit of p terms are smaller than the errors, by √((n − p)/n).
    freedom = max(len(data) - len(terms), 1)
    inflation = np.sqrt(len(data) / freedom)
    residual = (data - basis @ terms) * inflation
    scatter = robust.excess_scatter(residual, sigma, robust.median_scale)

    for _ in range(_BIWEIGHT_ROUNDS):
        total_sigma = np.hypot(sigma, scatter)
        weight = biweight((data - basis @ terms) / total_sigma, limit)
        terms = _weighted_fit(basis, data, weight / total_sigma**2)
        kept = weight > 0
        residual = (data - basis @ terms) * inflation
        scatter = robust.excess_scatter(residual[kept], sigma[kept], robust.huber_scale)
    return RobustFit(terms, scatter, np.hypot(sigma, scatter), weight)


def weighted_fits(basis: Array, data: Array, weights: Array) -> Array:
    """Return the least-squares terms for each row of weights, as rows.

    It solves (Gᵀ W G) δ = Gᵀ W (d − 1), for the departure δ of the terms from (1, 0, 0, ...).
    """
    n_data, n_terms = basis.shape
    identity = np.eye(n_terms)
    # With each datum's outer product laid out as a row, one matrix product gives every Gᵀ W G.
    outer_products = (basis[:, :, None] * basis[:, None, :]).reshape(n_data, -1)
    normal = (weights @ outer_products).reshape(-1, n_terms, n_terms)
    total_weight = normal[:, :1, :1]  # the first column of G is all ones
    normal += (_DAMPING * total_weight + _TINY) * identity

    right_side = weights @ (basis * (data - 1)[:, None])
    departure = np.linalg.solve(normal, right_side[..., None]).squeeze(axis=-1)
    isotropic = identity[0]
    return np.asarray(departure + isotropic)


def _weighted_fit(basis: Array, data: Array, weights: Array) -> Array:
    """Return the least-squares terms for one set of weights."""
    return np.asarray(weighted_fits(basis, data, weights[None])[0])


def _least_absolute_deviations(basis: Array, data: Array) -> Array:
    """Return the terms that minimise Σ |d − G t|, by least squares with the weights 1/|residual|."""
    weights = np.ones(len(data))
    for _ in range(_ABSOLUTE_DEVIATION_ROUNDS):
        terms = _weighted_fit(basis, data, weights)
        weights = 1 / np.maximum(np.abs(data - basis @ terms), _LEAST_RESIDUAL)
    return terms
