"""A cheap stand-in for the exact model, learnt from a few thousand runs of it.

Its outputs are the residuals r(x) and the term ℓ(x) of `reduced`. The rough unknowns θ enter through the features
φ(θ) of `rough_table`. The others y enter as u, which is y − ŷ scaled to a unit variance over the posterior. Each is

    g(θ, u) = g₀(θ) + (J + B φ) u + uᵀ H u / 2 + Σₙ aₙ exp(−|v − vₙ|² / 2),      v = (P u, c φ).

J, B and H come from a regression of the exact Jacobians, so each run gives as many numbers as there are unknowns. g₀ is
the table's s(θ), and a regression of the values. The bumps are a Gaussian process through the rest. P
keeps only the directions in which the gradients err (an active subspace: Constantine, Dow and Wang 2014), since a
process in all of them would learn nothing.

The stand-in only proposes. Its errors cost time, and do not enter the posterior.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import linalg

from seawaves.arrays import Array
from seawaves.inverse.reduced import Point
from seawaves.inverse.rough_table import RoughTable

# These numbers are judgements, which change only how many proposals are accepted.
_ACTIVE_DIRECTIONS = 20
_BUMP_WIDTH = 1.3  # in u, over all those directions together
_FEATURE_SCALE = 0.15  # c
_NUGGET = 0.05  # the share of the process's variance that counts as noise
_MOST_BUMPS = 1200
# Linear theory has this share of the covariance that scales u. The rest is the runs' own, which few fix badly.
_LINEAR_SHARE = 0.2
_MIXED_MARGIN = 3.0  # above the greatest ℓ that was seen
_RIDGE = 1e-3
_SLOPE_RIDGE = 60.0  # The values correct the Jacobians' slope only as far as so many runs bear out.

# A run counts for less in the fit if a residual is beyond this many sigmas, or beyond three times the usual worst.
_FAR_SIGMAS = 6.0

# The stand-in's likelihood is Student's, with this many degrees of freedom over the variance of a datum's error. Its
# tails then cover wherever that error has put the true posterior.
_FREEDOM_TIMES_VARIANCE = 2.0
# No greater variance is allowed for. Looser walkers would stray to where the stand-in is worse still.
_MOST_ALLOWED = 0.25


class Ground(NamedTuple):
    """All that the stand-in needs of some θ. It serves for every y."""

    shift: Array
    """K s(θ)."""
    features: Array
    constant: Array
    """g₀."""
    slope: Array
    """J + B φ, by point, output and direction."""
    log_prior: Array
    """Of θ; −∞ beyond a pole."""


@dataclass(frozen=True, eq=False)
class Surrogate:
    """The stand-in. Its last output is ℓ. It is in single precision, which halves the time."""

    table: RoughTable
    to_u: Array
    """u = (y − ŷ) @ to_u."""
    constant: Array
    """The coefficients of g₀, by term and output."""
    slope: Array
    """J and then B, by feature, output and direction."""
    curvature: Array
    """H, by output and two directions."""
    to_active: Array
    """Pᵀ."""
    bumps: Array
    """vₙ."""
    heights: Array
    """a, by bump and output."""
    precision: Array
    """I + ⟨(∂r/∂y)ᵀ ∂r/∂y⟩: the posterior's stiffness, averaged over the runs."""
    error_variance: Array
    """Of each r, at points that were not learnt from."""
    most_mixed: float
    """ℓ is held under this, or a walker could follow its quadratic to infinity."""

    def ground(self, rough: Array) -> Ground:
        """Return what depends on θ alone, for points along the first axis."""
        table = self.table
        residual, is_possible = table(rough)
        shift = residual @ table.gain
        features = table.features(rough, residual)
        constant = _constant_terms(features, rough.shape[1]) @ self.constant
        constant[:, :-1] += residual
        slope = np.tensordot(_with_one(features).astype(np.float32), self.slope, 1)
        log_prior = np.where(is_possible, -np.sum(rough**2, axis=1) / 2, -np.inf)
        return Ground(shift, features, constant, slope, log_prior)

    def outputs(self, x: Array) -> Array:
        """Return r and ℓ, for points along the first axis."""
        is_rough = self.table.is_rough
        outputs, *_ = self._evaluate(self.ground(x[:, is_rough]), x[:, ~is_rough])
        return outputs

    def log_density(self, x: Array) -> Array:
        """Return the logarithm of the stand-in's posterior at some points."""
        is_rough = self.table.is_rough
        return self.log_density_on(self.ground(x[:, is_rough]), x[:, ~is_rough])

    def log_density_on(self, ground: Ground, y: Array) -> Array:
        """Return the same, for θ whose `ground` is known."""
        outputs, *_ = self._evaluate(ground, y)
        return self._log_density(ground, y, outputs)

    def gradient_on(self, ground: Ground, y: Array) -> tuple[Array, Array]:
        """Return the same, and its gradient by y."""
        outputs, bent, active, nearness = self._evaluate(ground, y)
        residual = outputs[:, :-1]
        by_output = np.ones(outputs.shape, np.float32)
        by_output[:, :-1] = -(self._freedom + 1) * residual / (self._width + residual**2)
        by_bump = nearness * (by_output @ self.heights.T)
        by_active = (by_bump @ self.bumps - by_bump.sum(axis=1, keepdims=True) * active)[
            :, : self.to_active.shape[1]
        ]
        by_u = (by_output[:, None] @ (ground.slope + bent))[:, 0] + by_active @ self.to_active.T
        return self._log_density(ground, y, outputs), by_u @ self.to_u.T - y

    def _log_density(self, ground: Ground, y: Array, outputs: Array) -> Array:
        """With ν degrees of freedom, and s² = 1 + the variance of its error, a datum adds −(ν + 1)/2 ln(1 + r²/νs²)."""
        penalty = (self._freedom + 1) * np.log1p(outputs[:, :-1] ** 2 / self._width)
        return np.asarray(
            ground.log_prior
            + np.minimum(outputs[:, -1], self.most_mixed)
            - (np.sum(y**2, axis=1) + penalty.sum(axis=1)) / 2
        )

    @cached_property
    def _freedom(self) -> Array:
        return _FREEDOM_TIMES_VARIANCE / self.error_variance

    @cached_property
    def _width(self) -> Array:
        return self._freedom * (1 + self.error_variance)

    def _places(self, ground: Ground, y: Array) -> tuple[Array, Array]:
        """Return u and v."""
        u: Array = ((y - self.table.centre) @ self.to_u).astype(np.float32)
        return u, np.concatenate(
            [u @ self.to_active, _FEATURE_SCALE * ground.features], axis=1, dtype=np.float32
        )

    def _evaluate(self, ground: Ground, y: Array) -> tuple[Array, Array, Array, Array]:
        """Return the outputs, and H u, v and the bumps' values."""
        u, active = self._places(ground, y)
        bent = (u @ self.curvature.reshape(-1, u.shape[1]).T).reshape(ground.slope.shape)
        nearness = _nearness(active, self.bumps)
        outputs = (
            ground.constant + ((ground.slope + bent / 2) @ u[..., None])[..., 0] + nearness @ self.heights
        )
        return outputs, bent, active, nearness

    def tested_on(self, points: Sequence[Point]) -> Surrogate:
        """Return the stand-in with the errors that it makes at some new points."""
        error = (_outputs(points) - self.outputs(_places(points)))[:, :-1]
        # Half of the squares of a normal error are under 0.455 of its variance. The median ignores wild points.
        return replace(
            self, error_variance=np.clip(np.median(error**2, axis=0) / 0.455, _RIDGE, _MOST_ALLOWED)
        )


def fit_surrogate(
    table: RoughTable, points: Sequence[Point], linear_covariance: Array, error_variance: Array
) -> Surrogate:
    """Learn from runs of the exact model, the latest last. Some hundreds of them must have Jacobians."""
    is_rough = table.is_rough
    sloped = [point for point in points if point.jacobian is not None]
    x = _places(sloped)
    residual, _ = table(x[:, is_rough])
    centre = table.centre
    offset = x[:, ~is_rough] - centre
    covariance = (1 - _LINEAR_SHARE) * np.atleast_2d(np.cov(offset.T)) + _LINEAR_SHARE * linear_covariance
    from_u = np.linalg.cholesky(covariance)
    to_u = np.linalg.inv(from_u).T
    features = table.features(x[:, is_rough], residual)
    basis = np.column_stack([_with_one(features), offset @ to_u])
    weight = _trust(sloped)
    regression = _regression(basis, weight, _RIDGE)

    jacobians = np.array([point.jacobian for point in sloped])[..., ~is_rough]
    of_mixed = _gradients_of_mixed(sloped, regression[-centre.size :])
    gradients = np.concatenate([jacobians @ from_u, of_mixed[:, None]], axis=1)
    terms = np.tensordot(regression, gradients, 1)  # J, the rows of B, and those of H
    curvature = terms[-centre.size :].swapaxes(0, 1)
    missed = (gradients - np.tensordot(basis, terms, 1)) * np.sqrt(weight)[:, None, None]
    stiffness = (jacobians * np.sqrt(weight)[:, None, None]).reshape(-1, centre.size)
    to_active = _active_directions(missed)
    quadratic = Surrogate(
        table=table,
        to_u=to_u,
        constant=np.zeros((_constant_terms(features, is_rough.sum()).shape[1], len(curvature))),
        slope=terms[: -centre.size].astype(np.float32),
        curvature=np.ascontiguousarray((curvature + curvature.swapaxes(1, 2)) / 2, np.float32),
        to_active=to_active.astype(np.float32),
        bumps=np.zeros((0, to_active.shape[1] + features.shape[1]), np.float32),
        heights=np.zeros((0, len(curvature)), np.float32),
        precision=np.eye(centre.size) + stiffness.T @ stiffness / weight.sum(),
        error_variance=error_variance,
        most_mixed=max(point.log_mixed for point in points) + _MIXED_MARGIN,
    )
    return _through_values(quadratic, points[-_MOST_BUMPS:])


def _through_values(quadratic: Surrogate, points: Sequence[Point]) -> Surrogate:
    """Return a stand-in with the g₀, the further slope and the bumps that bring it to the values at some points."""
    is_rough = quadratic.table.is_rough
    x, weight = _places(points), _trust(points)
    ground = quadratic.ground(x[:, is_rough])
    u, bumps = quadratic._places(ground, x[:, ~is_rough])
    missed = _outputs(points) - quadratic.outputs(x)
    basis = np.column_stack([_constant_terms(ground.features, is_rough.sum()), u])
    terms = (
        _regression(
            basis, weight, np.repeat([_RIDGE, 1, _SLOPE_RIDGE], [1, len(quadratic.constant) - 1, u.shape[1]])
        )
        @ missed
    )
    constant, more_slope = np.split(terms, [len(quadratic.constant)])
    slope = quadratic.slope.copy()
    slope[0] += more_slope.T
    covariance = _nearness(bumps, bumps) + np.diag(_NUGGET / weight)
    heights = linalg.cho_solve(linalg.cho_factor(covariance), missed - basis @ terms)
    return replace(quadratic, constant=constant, slope=slope, bumps=bumps, heights=heights.astype(np.float32))


def _with_one(features: Array) -> Array:
    return np.column_stack([np.ones(len(features)), features])


def _constant_terms(features: Array, rough_count: int) -> Array:
    """Return 1, the features, and the products of each with each pattern of s."""
    products = features[:, :, None] * features[:, None, rough_count:]
    return np.column_stack([_with_one(features), products.reshape(len(features), -1)])


def _nearness(points: Array, bumps: Array) -> Array:
    """Return exp(−distance² / 2) from each point to each bump."""
    exponent = points @ bumps.T
    exponent -= np.sum(points**2, axis=1, keepdims=True) / 2
    exponent -= np.sum(bumps**2, axis=1) / 2
    # Below exp(−30) a bump is nothing, and subnormal numbers are slow.
    return np.asarray(np.exp(np.maximum(exponent, -30, out=exponent), out=exponent))


def _places(points: Sequence[Point]) -> Array:
    return np.array([point.x for point in points])


def _outputs(points: Sequence[Point]) -> Array:
    return np.array([np.append(point.residual, point.log_mixed) for point in points])


def _trust(points: Sequence[Point]) -> Array:
    """Return each run's weight. One far from the posterior may lie beyond a cliff, which no smooth fit follows."""
    worst = np.array([np.abs(point.residual).max(initial=0) for point in points])
    return np.asarray(1 / (1 + (worst / max(_FAR_SIGMAS, 3 * np.median(worst))) ** 4))


def _regression(basis: Array, weight: Array, ridge: Array | float) -> Array:
    """Return the matrix that takes values at some points to their coefficients in a basis."""
    weighted = basis.T * weight
    return np.asarray(np.linalg.solve(weighted @ basis + ridge * np.eye(basis.shape[1]), weighted))


def _gradients_of_mixed(points: Sequence[Point], regression: Array) -> Array:
    """Return ∂ℓ/∂u at each point, with the slopes of A and b from their regression on u.

    With α = K⁻¹ b, ∂ℓ/∂b = −α and ∂ℓ/∂A = (α αᵀ − K⁻¹) A.
    """
    values, derivatives = [], []
    for point in points:
        dual = point.solve(point.offset)
        by_design = np.outer(dual, dual @ point.design) - point.solve(point.design)
        values.append(np.append(point.offset, point.design))
        derivatives.append(np.append(-dual, by_design))
    return np.asarray(np.array(derivatives) @ (regression @ np.array(values)).T)


def _active_directions(missed: Array) -> Array:
    """Return Pᵀ from the errors of the gradients, by point, output and direction."""
    size = np.linalg.norm(missed, axis=(1, 2))
    usual = 2 * np.median(size) + _RIDGE
    rows = (missed * (usual / np.maximum(size, usual))[:, None, None]).reshape(-1, missed.shape[2])
    variance, axes = np.linalg.eigh(rows.T @ rows + _RIDGE**2 * np.eye(rows.shape[1]))
    # A direction's scale goes as the root of its errors' RMS, so that the lesser ones still count.
    scale = variance[-_ACTIVE_DIRECTIONS:] ** 0.25
    return np.asarray(axes[:, -_ACTIVE_DIRECTIONS:] * scale / (_BUMP_WIDTH * np.linalg.norm(scale)))
