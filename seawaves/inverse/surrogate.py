"""A cheap stand-in for the exact model, learnt from a few thousand runs of it.

Its outputs are the residuals r(x) and the term ℓ(x) of `reduced`. The rough unknowns θ enter through the features
φ(θ) of `rough_table`. The others y enter as u, which is y − ŷ scaled to a unit variance over the posterior. Each is

    g(θ, u) = g₀(θ) + (J + B φ) u + uᵀ H u / 2 + cubic terms + Σₙ aₙ exp(−|v − vₙ|² / 2),      v = (P u, c φ).

g₀ is the table's s(θ) and a correction. H acts in some directions, and the `cubic_terms` in a few. The bumps are a
Gaussian process, and P keeps only the directions in which the gradients err (an active subspace: Constantine, Dow and
Wang 2014), since a process in all of them would learn nothing. `surrogate_fit` finds the coefficients.

The stand-in only proposes. Its errors cost time, and do not enter the posterior.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from seawaves.arrays import Array
from seawaves.inverse.cubic_terms import CubicTerms
from seawaves.inverse.rough_table import RoughTable

_FEATURE_SCALE = 0.15  # c, a judgement
_CUBIC_PATTERNS = 3  # of s(θ), that enter the cubic terms

# The stand-in's likelihood is Student's, with this many degrees of freedom over the variance of a datum's error. Its
# tails then cover wherever that error has put the true posterior.
_FREEDOM_TIMES_VARIANCE = 2.0
# That variance grows by at most this factor, or the walkers would leave the data behind.
_MOST_GROWTH = 25.0


class Ground(NamedTuple):
    """All that the stand-in needs of some θ. It serves for every y."""

    table_residual: Array
    """s(θ)."""
    shift: Array
    """K s(θ). By linear theory, the mean of y for that θ is a constant less this."""
    features: Array
    patterns: Array
    """Those of the features that are patterns of s."""
    constant: Array
    """g₀."""
    slope: Array
    """J + B φ, by point, output and direction."""
    width: Array
    """ν s² of Student's likelihood, by point and datum."""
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
    to_bent: Array
    """Takes u to the directions in which H is not negligible. Its columns are orthonormal."""
    curvature: Array
    """H, by output and two of those directions."""
    cubic: CubicTerms
    to_active: Array
    """Pᵀ."""
    bumps: Array
    """vₙ."""
    heights: Array
    """a, by bump and output."""
    error_variance: Array
    """Of each r, at points that were not learnt from."""
    to_standard: Array
    """Takes 1 and the features to variables that have no mean and a unit covariance over the runs."""
    most_mixed: float
    """ℓ is held under this, or a walker could follow its quadratic to infinity."""

    def ground(self, rough: Array) -> Ground:
        """Return what depends on θ alone, for points along the first axis."""
        table = self.table
        residual, is_possible = table(rough)
        features = table.features(rough, residual)
        constant = constant_terms(features, rough.shape[1]) @ self.constant
        constant[:, :-1] += residual
        slope = np.tensordot(with_one(features).astype(np.float32), self.slope, 1)
        log_prior = np.where(is_possible, -np.sum(rough**2, axis=1) / 2, -np.inf)
        shift, patterns = residual @ table.gain, features[:, rough.shape[1] :].copy()
        return Ground(residual, shift, features, patterns, constant, slope, self._width(features), log_prior)

    def outputs(self, x: Array) -> Array:
        """Return r and ℓ, for points along the first axis."""
        is_rough = self.table.is_rough
        return self.tangent(self.ground(x[:, is_rough]), x[:, ~is_rough]).outputs

    def log_density(self, x: Array) -> Array:
        """Return the logarithm of the stand-in's posterior at some points."""
        is_rough = self.table.is_rough
        return self.log_density_on(self.ground(x[:, is_rough]), x[:, ~is_rough])

    def log_density_on(self, ground: Ground, y: Array) -> Array:
        """Return the same, for θ whose `ground` is known.

        With ν degrees of freedom, and s² = 1 + the variance of its error, a datum adds −(ν + 1)/2 ln(1 + r²/νs²).
        """
        outputs = self.tangent(ground, y).outputs
        penalty = (self._freedom + 1) * np.log1p(outputs[:, :-1] ** 2 / ground.width)
        return np.asarray(
            ground.log_prior
            + np.minimum(outputs[:, -1], self.most_mixed)
            - (np.sum(y**2, axis=1) + penalty.sum(axis=1)) / 2
        )

    def weights(self, ground: Ground) -> Array:
        """Return the weight of each r² where it is small, (ν + 1) / νs²."""
        return (self._freedom + 1) / ground.width

    @cached_property
    def _freedom(self) -> Array:
        return _FREEDOM_TIMES_VARIANCE / self.error_variance

    def _width(self, features: Array) -> Array:
        """Return ν s². An error grows as θ leaves the runs, about as its squared distance from their middle.

        Without this, the far tails of θ would be underrated, and so seldom visited.
        """
        standard = with_one(features) @ self.to_standard
        distance = np.sum(standard**2, axis=1, keepdims=True) / max(features.shape[1], 1)
        return self._freedom * (1 + self.error_variance * np.clip(distance**2, 1, _MOST_GROWTH))

    def places(self, ground: Ground, y: Array) -> tuple[Array, Array]:
        """Return u and v."""
        u: Array = ((y - self.table.centre) @ self.to_u).astype(np.float32)
        return u, np.concatenate(
            [u @ self.to_active, _FEATURE_SCALE * ground.features], axis=1, dtype=np.float32
        )

    def tangent(self, ground: Ground, y: Array) -> Tangent:
        """Return the outputs at some y, with all that their derivatives need."""
        u, active = self.places(ground, y)
        w = u @ self.to_bent
        bent = (w @ self.curvature.reshape(-1, w.shape[1]).T).reshape(len(w), *self.curvature.shape[:2])
        cubic, of_cubic = self.cubic.at(u, cubic_patterns(ground.patterns))
        closeness = nearness(active, self.bumps)
        polynomial = (ground.slope @ u[..., None] + bent @ w[..., None] / 2)[..., 0] + cubic
        outputs = ground.constant + polynomial + closeness @ self.heights
        return Tangent(self, outputs, (ground.slope, bent, of_cubic), active, closeness)

    @cached_property
    def directions(self) -> tuple[Array, ...]:
        """The matrices from y to the directions of the linear, the quadratic and the cubic terms."""
        return self.to_u, self.to_u @ self.to_bent, self.to_u @ self.cubic.directions


class Tangent(NamedTuple):
    """A stand-in's outputs at some points, and their derivatives by y."""

    surrogate: Surrogate
    outputs: Array
    parts: tuple[Array, ...]
    """The slopes of the linear, the quadratic and the cubic terms, by point, output and one of their `directions`."""
    active: Array
    """v."""
    closeness: Array
    """The value of each bump."""

    def slopes(self, axes: Array) -> Array:
        """Return the polynomial's slopes along some axes of y, by point, output and axis."""
        slopes = np.zeros((self.outputs.size, len(axes)))
        for part, directions in zip(self.parts, self.surrogate.directions, strict=True):
            slopes += part.reshape(len(slopes), -1) @ (axes @ directions).T.astype(np.float32)
        return slopes.reshape(*self.outputs.shape, len(axes))

    def mean_slopes(self) -> Array:
        """Return the polynomial's Jacobian, as a mean over the points."""
        pairs = zip(self.parts, self.surrogate.directions, strict=True)
        return np.asarray(sum(part.mean(axis=0) @ directions.T for part, directions in pairs))

    def gradient(self, by_output: Array) -> Array:
        """Return the gradient of a function of the outputs, from its derivatives by them."""
        surrogate, by_output = self.surrogate, by_output.astype(np.float32)
        by_bump = self.closeness * (by_output @ surrogate.heights.T)
        by_active = by_bump @ surrogate.bumps - by_bump.sum(axis=1, keepdims=True) * self.active
        gradient = by_active[:, : surrogate.to_active.shape[1]] @ surrogate.to_active.T @ surrogate.to_u.T
        for part, directions in zip(self.parts, surrogate.directions, strict=True):
            gradient += (by_output[:, None] @ part)[:, 0] @ directions.T
        return np.asarray(gradient)


def with_one(features: Array) -> Array:
    """Return 1 and the features, side by side."""
    return np.column_stack([np.ones(len(features)), features])


def constant_terms(features: Array, rough_count: int) -> Array:
    """Return 1, the features, and the products of each with each pattern of s."""
    products = features[:, :, None] * features[:, None, rough_count:]
    return np.column_stack([with_one(features), products.reshape(len(features), -1)])


def cubic_patterns(patterns: Array) -> Array:
    """Return those patterns of s that enter the cubic terms."""
    return patterns[:, :_CUBIC_PATTERNS]


def nearness(points: Array, bumps: Array) -> Array:
    """Return exp(−distance² / 2) from each point to each bump."""
    exponent = points @ bumps.T
    exponent -= np.sum(points**2, axis=1, keepdims=True) / 2
    exponent -= np.sum(bumps**2, axis=1) / 2
    # Below exp(−30) a bump is nothing, and subnormal numbers are slow.
    return np.asarray(np.exp(np.maximum(exponent, -30, out=exponent), out=exponent))
