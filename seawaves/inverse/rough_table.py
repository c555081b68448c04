"""How the residuals depend on the rough unknowns θ, over the whole of their prior.

Soft sediments resonate, and a phase velocity then falls off a cliff. The most probable model often stands on the
cliff's face, while most of the posterior lies on the plateau behind it. So this is not learnt near the optimum, but
from draws of the prior. With the other unknowns y at the optimum's ŷ, each residual is fitted by a ratio of cubics,

    s(θ) = r(θ, ŷ) = N(θ) / D(θ),

since a resonance is a pole, which no polynomial follows. The fit is linear in N and D if the equations are multiplied
by D, and they are divided by the last fit's D to undo that (Sanathanan and Koerner 1963).

Where the runs are few, such a fit may have a false pole, which would hide that part of the posterior. So a ratio of
quadratics is fitted too, and stands in wherever it finds θ clearly more probable.

The other unknowns make up for s(θ) by moving to about ŷ − K s(θ), with the gain K = Jᵀ (I + J Jᵀ)⁻¹ and J = ∂r/∂y.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from seawaves.arrays import Array, Mask
from seawaves.inverse import polynomials
from seawaves.inverse.reduced import Run

# The fit takes the θ whose ln evidence, by linear theory, is within this of the best. That reaches well past the
# posterior, and stops short of the foot of a cliff, where the wave is another mode.
_FITTED_LOG_EVIDENCE = 100.0
_EQUATIONS_PER_TERM = 3  # With fewer the fit is of a lower degree.
_SLOPE_WEIGHT = 0.2  # A slope counts as the change over this many sigmas of θ.
# In sigmas of the datum. Kernels on a cliff err by a few per cent, so steeper slopes count less.
_STEEP_SLOPE = 10.0
_REWEIGHTINGS = 3
_SETTLED_WEIGHTS = 0.7  # They need be right only within about this share.
_LEAST_DENOMINATOR = 0.02  # in the weights, beside 1 at the optimum
_DENOMINATOR_DAMPING = 0.003  # which keeps poles away from the residuals that need none
_CLEARLY_MORE = 1.5  # in ln evidence
_PATTERNS = 4  # of s(θ) among the data, by which the stand-in knows where on the cliff it is


class _Ratios(NamedTuple):
    """N / D for every residual."""

    factors: NDArray[np.intp]
    """For each term of the polynomials, the places of its factors in (1, θ − θ̂)."""
    numerator: Array
    denominator: Array

    def at(self, offset: Array) -> tuple[Array, Mask]:
        """Return s at some θ − θ̂, and whether each is on the optimum's side of every pole."""
        terms = polynomials.terms(offset, self.factors)
        denominator = terms @ self.denominator
        return terms @ self.numerator / denominator, np.asarray((denominator > 0).all(axis=1))


@dataclass(frozen=True, eq=False)
class RoughTable:
    """s(θ), and the gain with which the other unknowns make up for it."""

    is_rough: Mask
    """Which of x are θ."""
    optimum: Array
    """x there."""
    jacobian: Array
    """J."""
    fits: Sequence[_Ratios]
    """The one of the highest degree first."""
    patterns: Array
    """Takes s to its leading principal components, each of unit variance."""

    def __call__(self, rough: Array) -> tuple[Array, Mask]:
        """Return s at some θ, and whether each is possible: not beyond a pole."""
        offset = rough - self.optimum[self.is_rough]
        residual, is_possible = self.fits[0].at(offset)
        for fit in self.fits[1:]:
            other, other_is_possible = fit.at(offset)
            is_better = other_is_possible & (
                ~is_possible | (self.log_evidence(other) > self.log_evidence(residual) + _CLEARLY_MORE)
            )
            residual[is_better] = other[is_better]
            is_possible |= is_better
        return residual, is_possible

    def features(self, rough: Array, residual: Array) -> Array:
        """Return θ and the patterns of its s, side by side."""
        return np.column_stack([rough, residual @ self.patterns])

    def log_evidence(self, residual: Array) -> Array:
        """Return ln p(data | θ) by linear theory, less a constant.

        It is −r₀ᵀ (I + J Jᵀ)⁻¹ r₀ / 2, where r₀ = s − J ŷ is the residual at the prior's mean of y.
        """
        at_prior_mean = residual - self.jacobian @ self.centre
        return np.asarray(-np.sum(at_prior_mean * (at_prior_mean @ self._data_precision), axis=1) / 2)

    @cached_property
    def centre(self) -> Array:
        """ŷ."""
        return self.optimum[~self.is_rough]

    @cached_property
    def gain(self) -> Array:
        """Kᵀ."""
        return self._data_precision @ self.jacobian

    @cached_property
    def _data_precision(self) -> Array:
        return np.asarray(np.linalg.inv(np.eye(len(self.jacobian)) + self.jacobian @ self.jacobian.T), float)


def fit_rough_table(optimum: Run, is_rough: Mask, points: Sequence[Run]) -> RoughTable:
    """Fit runs of the exact model, with their Jacobians, that differ from the optimum only in θ."""
    every = [optimum, *points]
    residual = np.array([point.residual for point in every])
    jacobians = np.array([point.jacobian for point in every])
    table = RoughTable(is_rough, optimum.x, jacobians[0][:, ~is_rough], fits=[], patterns=np.zeros(0))
    log_evidence = table.log_evidence(residual)
    is_fitted = log_evidence > log_evidence.max() - _FITTED_LOG_EVIDENCE
    residual = residual[is_fitted]
    offset = np.array([point.x - optimum.x for point in every])[is_fitted][:, is_rough]
    slopes = jacobians[is_fitted][..., is_rough]

    size = offset.shape[1]
    fits: list[_Ratios] = []
    for degree in (3, 2, 1):
        factors = np.array(list(itertools.combinations_with_replacement(range(size + 1), degree)))
        has_equations = len(offset) * (size + 1) >= _EQUATIONS_PER_TERM * 2 * len(factors)
        if (has_equations or degree == 1) and len(fits) < 2:
            terms, term_slopes = polynomials.terms(offset, factors), polynomials.term_slopes(offset, factors)
            ratios = [
                _ratio(terms, term_slopes, residual[:, row], slopes[:, row]) for row in range(slopes.shape[1])
            ]
            fits.append(_Ratios(factors, *np.reshape(ratios, (-1, 2, len(factors))).transpose(1, 2, 0)))

    _, singular, axes = np.linalg.svd(residual - residual.mean(axis=0), full_matrices=False)
    count = min(_PATTERNS, size, singular.size)
    # A pattern that varies by less than a sigma is left small.
    patterns = axes[:count].T / np.maximum(singular[:count] / np.sqrt(len(residual)), 1)
    return replace(table, fits=fits, patterns=patterns)


def _ratio(terms: Array, term_slopes: Array, value: Array, slope: Array) -> tuple[Array, Array]:
    """Return the coefficients of N and D for one residual s. The first of D is 1.

    The equations are N − s D = 0, and its derivative N′ − s D′ − s′ D = 0.
    """
    count = terms.shape[1]
    slope_weight = _SLOPE_WEIGHT / np.hypot(1, np.linalg.norm(slope, axis=1) / _STEEP_SLOPE)[:, None, None]
    of_numerator = np.concatenate([terms[:, None], slope_weight * term_slopes], axis=1)
    of_product = value[:, None, None] * of_numerator
    of_product[:, 1:] += slope_weight * slope[..., None] * terms[:, None]
    equations = np.concatenate([of_numerator, -of_product[..., 1:], of_product[..., :1]], axis=2)
    damping = np.diag(np.repeat([1e-6, _DENOMINATOR_DAMPING], [count, count - 1]) ** 2)
    denominator = np.eye(count)[0]
    for _ in range(_REWEIGHTINGS):
        size = np.maximum(np.abs(terms @ denominator), _LEAST_DENOMINATOR)
        rows = (equations / size[:, None, None]).reshape(-1, 2 * count)
        products = rows.T @ rows
        solution = np.linalg.solve(products[:-1, :-1] + len(terms) * damping, products[:-1, -1])
        denominator = np.append(1, solution[count:])
        if np.abs(terms @ denominator / size - 1).max() < _SETTLED_WEIGHTS:
            break
    return solution[:count], denominator
