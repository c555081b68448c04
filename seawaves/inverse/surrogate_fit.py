"""The coefficients of the stand-in of `surrogate`, from runs of the exact model.

J, B, H and the cubic terms come from a regression of the exact Jacobians, so each run gives as many numbers as there
are unknowns. g₀ and the bumps are then fitted to the values.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import linalg

from seawaves.arrays import Array
from seawaves.inverse.cubic_terms import fit_cubic_terms
from seawaves.inverse.reduced import Run
from seawaves.inverse.rough_table import RoughTable
from seawaves.inverse.surrogate import (
    Surrogate,
    constant_terms,
    cubic_patterns,
    nearness,
    with_one,
)

# These numbers are judgements, which change only how many runs a posterior takes.
_ACTIVE_DIRECTIONS = 20
_CUBIC_DIRECTIONS = 12
_BUMP_WIDTH = 1.3  # in u, over all the active directions together
_NUGGET = 0.05  # the share of the process's variance that counts as noise
_MOST_BUMPS = 1000
_NEGLIGIBLE_SIGMAS = 0.03  # of all the outputs together
# Linear theory has this share of the covariance that scales u. The rest is the runs' own, which few fix badly.
_LINEAR_SHARE = 0.2
_MIXED_MARGIN = 3.0  # above the greatest ℓ that was seen
_RUNS_PER_DIRECTION = 5  # of H. With more directions, their regression would follow noise.
_MIXED_DIRECTIONS = 15
_MIXED_RIDGE = 50.0
_WILD_MISS = 3.0  # of ℓ. A run that is missed by more counts for less.
_RIDGE = 1e-3
_SLOPE_RIDGE = 1000.0  # The values correct the Jacobians' slope only as far as so many runs bear out.

# A run counts for less in the fit if a residual is beyond this many sigmas, or beyond three times the usual worst.
_FAR_SIGMAS = 6.0
# No greater variance of an error is allowed for. Looser walkers would stray to where the stand-in is worse still.
_MOST_ALLOWED = 0.25


def error_variance_at(surrogate: Surrogate, points: Sequence[Run]) -> Array:
    """Return the variance of a stand-in's error in each residual, at points that it has not learnt from."""
    error = (_outputs(points) - surrogate.outputs(_places(points)))[:, :-1]
    # Half of the squares of a normal error are under 0.455 of its variance. The median ignores wild points.
    return np.asarray(np.clip(np.median(error**2, axis=0) / 0.455, _RIDGE, _MOST_ALLOWED))


def fit_surrogate(
    table: RoughTable, points: Sequence[Run], linear_covariance: Array, error_variance: Array
) -> Surrogate:
    """Learn from runs of the exact model with their Jacobians, the latest last."""
    is_rough = table.is_rough
    x = _places(points)
    residual, _ = table(x[:, is_rough])
    offset = x[:, ~is_rough] - table.centre
    size = offset.shape[1]
    covariance = (1 - _LINEAR_SHARE) * np.atleast_2d(np.cov(offset.T)) + _LINEAR_SHARE * linear_covariance
    from_u = np.linalg.cholesky(covariance)
    to_u = np.linalg.inv(from_u).T
    u = offset @ to_u
    features = table.features(x[:, is_rough], residual)
    patterns = cubic_patterns(residual @ table.patterns)
    weight = _trust(points)

    jacobians = np.array([point.jacobian for point in points])[..., ~is_rough]
    by_u = regression(np.column_stack([with_one(features), u]), weight, _RIDGE)[-size:]
    gradients = np.concatenate([jacobians @ from_u, _gradients_of_mixed(points, by_u)[:, None]], axis=1)
    to_bent = _bent_directions(gradients, with_one(features), weight)
    basis = np.column_stack([with_one(features), u @ to_bent])
    projection = regression(basis, weight, _RIDGE)
    missed = gradients - np.tensordot(basis, np.tensordot(projection, gradients, 1), 1)
    # A run whose gradients are missed by far more than is usual must not rule the fit.
    miss = np.linalg.norm(missed, axis=(1, 2))
    tamed = weight / np.maximum(miss / (2 * np.median(miss) + _RIDGE), 1) ** 2
    axes, scale = _active_directions(missed * np.sqrt(tamed)[:, None, None])
    cubic = fit_cubic_terms(axes[:, :_CUBIC_DIRECTIONS], u, patterns, missed, basis, projection, tamed)
    _, of_cubic = cubic.at(u, patterns)
    # J, the rows of B, and those of H.
    terms = np.tensordot(regression(basis, tamed, _RIDGE), gradients - of_cubic @ cubic.directions.T, 1)
    slope, of_bent = np.split(terms, [1 + features.shape[1]])
    curvature = (of_bent @ to_bent).swapaxes(0, 1)
    to_active = axes * scale
    polynomial = Surrogate(
        table=table,
        to_u=to_u,
        constant=np.zeros((constant_terms(features, is_rough.sum()).shape[1], len(curvature))),
        slope=slope.astype(np.float32),
        to_bent=to_bent.astype(np.float32),
        curvature=np.ascontiguousarray((curvature + curvature.swapaxes(1, 2)) / 2, np.float32),
        cubic=cubic,
        to_active=to_active.astype(np.float32),
        bumps=np.zeros((0, to_active.shape[1] + features.shape[1]), np.float32),
        heights=np.zeros((0, len(curvature)), np.float32),
        error_variance=error_variance,
        to_standard=_to_standard(features),
        most_mixed=max(point.log_mixed for point in points) + _MIXED_MARGIN,
    )
    return _through_values(_with_mixed_curvature(polynomial, points), points[-_MOST_BUMPS:])


def _with_mixed_curvature(polynomial: Surrogate, points: Sequence[Run]) -> Surrogate:
    """Return a stand-in whose H of ℓ is corrected by the values, in the directions in which ℓ varies most.

    The gradients of ℓ take b and A to be linear in u, so they miss a part of it.
    """
    is_rough = polynomial.table.is_rough
    x = _places(points)
    ground = polynomial.ground(x[:, is_rough])
    u, _ = polynomial.places(ground, x[:, ~is_rough])
    curvature = polynomial.curvature.copy()
    slope = polynomial.slope[0, -1] @ polynomial.to_bent
    _, axes = np.linalg.eigh(curvature[-1] @ curvature[-1] + np.outer(slope, slope))
    axes = axes[:, -_MIXED_DIRECTIONS:]
    w = u @ polynomial.to_bent @ axes
    first, second = np.triu_indices(w.shape[1])
    basis = np.column_stack([w[:, first] * w[:, second], with_one(ground.features), w])
    missed = (_outputs(points) - polynomial.outputs(x))[:, -1]
    weight = _trust(points) / np.maximum(np.abs(missed - np.median(missed)) / _WILD_MISS, 1) ** 2
    upper = np.zeros((w.shape[1], w.shape[1]))
    upper[first, second] = (regression(basis, weight, _MIXED_RIDGE) @ (missed - np.median(missed)))[
        : first.size
    ]
    curvature[-1] += axes @ (upper + upper.T) @ axes.T
    return replace(polynomial, curvature=curvature)


def _through_values(polynomial: Surrogate, points: Sequence[Run]) -> Surrogate:
    """Return a stand-in with the g₀, the further slope and the bumps that bring it to the values at some points."""
    is_rough = polynomial.table.is_rough
    x, weight = _places(points), _trust(points)
    ground = polynomial.ground(x[:, is_rough])
    u, bumps = polynomial.places(ground, x[:, ~is_rough])
    missed = _outputs(points) - polynomial.outputs(x)
    basis = np.column_stack([constant_terms(ground.features, is_rough.sum()), u])
    terms = (
        regression(
            basis, weight, np.repeat([_RIDGE, 1, _SLOPE_RIDGE], [1, len(polynomial.constant) - 1, u.shape[1]])
        )
        @ missed
    )
    constant, more_slope = np.split(terms, [len(polynomial.constant)])
    slope = polynomial.slope.copy()
    slope[0] += more_slope.T
    covariance = nearness(bumps, bumps) + np.diag(_NUGGET / weight)
    heights = linalg.cho_solve(linalg.cho_factor(covariance), missed - basis @ terms)
    return replace(
        polynomial, constant=constant, slope=slope, bumps=bumps, heights=heights.astype(np.float32)
    )


def _to_standard(features: Array) -> Array:
    """Return the matrix that takes 1 and the features to variables of no mean and a unit covariance."""
    mean = features.mean(axis=0)
    covariance = (features - mean).T @ (features - mean) / len(features) + _RIDGE * np.eye(mean.size)
    whitening = np.linalg.inv(np.linalg.cholesky(covariance)).T
    return np.vstack([-mean @ whitening, whitening])


def _bent_directions(gradients: Array, terms: Array, weight: Array) -> Array:
    """Return the orthonormal directions of u in which the gradients vary, other than with some terms of θ.

    H acts in these alone. If it is all that varies them, the variance of uᵀ H u / 2 is half of theirs.
    """
    varying = gradients - np.tensordot(
        terms, np.tensordot(regression(terms, weight, _RIDGE), gradients, 1), 1
    )
    size = np.linalg.norm(varying, axis=(1, 2))
    rows = (varying / np.maximum(size / (2 * np.median(size) + _RIDGE), 1)[:, None, None]).reshape(
        -1, varying.shape[2]
    )
    variance, axes = np.linalg.eigh(rows.T @ rows / len(varying))
    negligible = np.count_nonzero(np.cumsum(variance[:-1]) / 2 < _NEGLIGIBLE_SIGMAS**2)
    return axes[:, negligible:][:, -max(len(varying) // _RUNS_PER_DIRECTION, 1) :]


def _places(points: Sequence[Run]) -> Array:
    return np.array([point.x for point in points])


def _outputs(points: Sequence[Run]) -> Array:
    return np.array([np.append(point.residual, point.log_mixed) for point in points])


def _trust(points: Sequence[Run]) -> Array:
    """Return each run's weight. One far from the posterior may lie beyond a cliff, which no smooth fit follows."""
    worst = np.array([np.abs(point.residual).max(initial=0) for point in points])
    return np.asarray(1 / (1 + (worst / max(_FAR_SIGMAS, 3 * np.median(worst))) ** 4))


def regression(basis: Array, weight: Array, ridge: Array | float) -> Array:
    """Return the matrix that takes values at some points to their coefficients in a basis."""
    weighted = basis.T * weight
    return np.asarray(np.linalg.solve(weighted @ basis + ridge * np.eye(basis.shape[1]), weighted))


def _gradients_of_mixed(points: Sequence[Run], projection: Array) -> Array:
    """Return ∂ℓ/∂u at each point, with the slopes of b and A from their regression on u."""
    values = np.array([point.mixed for point in points])
    slopes = projection.astype(np.float32) @ (values - values.mean(axis=0))
    return np.asarray(np.array([point.by_mixed for point in points]) @ slopes.T)


def _active_directions(missed: Array) -> tuple[Array, Array]:
    """Return the axes of P, the chief first, and their scales. `missed` is by run, output and direction."""
    rows = missed.reshape(-1, missed.shape[2])
    variance, axes = np.linalg.eigh(rows.T @ rows + _RIDGE**2 * np.eye(rows.shape[1]))
    # A direction's scale goes as the root of its errors' RMS, so that the lesser ones still count.
    scale = variance[::-1][:_ACTIVE_DIRECTIONS] ** 0.25
    return axes[:, ::-1][:, :_ACTIVE_DIRECTIONS], scale / (_BUMP_WIDTH * np.linalg.norm(scale))
