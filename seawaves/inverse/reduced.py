"""A posterior with its linear unknowns integrated out.

Split the prior's standard normal variables into f, in which the data are linear, and the rest, x. The weighted
residuals of the "plain" data are r(x). Those of the "mixed" data, which feel f too, are b(x) + A(x) f. Then

    ln p(x | data) = −|x|²/2 − |r|²/2 + ℓ(x),      ℓ = −bᵀ K⁻¹ b / 2 − ln det K / 2,      K = I + A Aᵀ,

and for a given x the posterior of f is normal, with the mean −Aᵀ K⁻¹ b and the covariance I − Aᵀ K⁻¹ A.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.linalg import lapack

from seawaves.arrays import Array, Mask
from seawaves.inverse.iteration import Forward
from seawaves.inverse.least_squares import solve_factored
from seawaves.inverse.target import Target

# The data count as linear in f if a draw of it, made linear, is predicted to this many sigmas.
_LINEAR_SIGMAS = 0.02


class Point(NamedTuple):
    """What the exact model gives at one x."""

    x: Array
    residual: Array
    """r."""
    offset: Array
    """b."""
    design: Array
    """A."""
    factor: Array
    """The lower Cholesky factor of K."""
    log_mixed: float
    """ℓ."""

    @property
    def log_density(self) -> float:
        """The logarithm of the posterior of x, less a constant."""
        return _log_density(self.x, self.residual, self.log_mixed)

    def solve(self, right: Array) -> Array:
        """Return K⁻¹ times a vector or a matrix."""
        return solve_factored(self.factor, right)


class Run(NamedTuple):
    """What a stand-in learns from at one x. Thousands come home from the workers, so it is kept small."""

    x: Array
    residual: Array
    log_mixed: float
    jacobian: Array
    """∂r/∂x."""
    mixed: NDArray[np.float32]
    """b and those entries of A that are not always zero, end to end."""
    by_mixed: NDArray[np.float32]
    """The derivatives of ℓ by those."""

    @property
    def log_density(self) -> float:
        """The logarithm of the posterior of x, less a constant."""
        return _log_density(self.x, self.residual, self.log_mixed)


def _log_density(x: Array, residual: Array, log_mixed: float) -> float:
    return float(log_mixed - (x @ x + residual @ residual) / 2)


class _Blocks:
    """Some columns of the prior's root, without the zeros. The columns of each field move only that field."""

    def __init__(self, root: Array) -> None:
        is_used = root != 0
        first, last = is_used.argmax(axis=0), len(root) - is_used[::-1].argmax(axis=0)
        spans = pd.DataFrame({"first": first, "last": last}).groupby(["first", "last"]).indices
        self._rows, self._size = root.shape
        self._blocks = [
            (slice(*span), columns, root[slice(*span), columns]) for span, columns in spans.items()
        ]

    def after(self, jacobian: Array, data: Mask) -> Array:
        """Return some rows of a Jacobian times these columns."""
        product = np.empty((np.count_nonzero(data), self._size))
        for rows, columns, block in self._blocks:
            product[:, columns] = jacobian[data, rows] @ block
        return product

    def times(self, x: Array) -> Array:
        """Return these columns times a vector."""
        product = np.zeros(self._rows)
        for rows, columns, block in self._blocks:
            product[rows] += block @ x[columns]
        return product


class Reduced:
    """A target's posterior as a function of x alone. Its likelihood must be normal."""

    def __init__(self, target: Target) -> None:
        # This goes to a worker with every task, so it keeps only what it needs.
        self.target = target = replace(target, forward=target.plain_forward or target.forward, derived={})
        self.prior = target.solution.problem.prior
        self.linear = np.array(target.linear, int)
        self.others = np.setdiff1d(np.arange(self.prior.rank), self.linear)
        root = self.prior.dense_root()
        self._root_of_others = _Blocks(root[:, self.others])
        self._root_of_linear = _Blocks(root[:, self.linear])
        _, jacobian = target.forward(target.solution.model)
        is_felt = self._root_of_linear.after(jacobian, np.ones(len(jacobian), bool)) != 0
        self.is_mixed = is_felt.any(axis=1)
        self._in_design = is_felt[self.is_mixed]

    def whole(self, x: Array, f: Array | float) -> Array:
        """Return all the prior's standard normal variables."""
        whitened = np.empty(self.prior.rank)
        whitened[self.others] = x
        whitened[self.linear] = f
        return whitened

    def at(self, x: Array) -> Point | None:
        """Run the exact model. None stands for one that it refuses."""
        return self._point(x, *self._forward(self.target.linear_forward or self.target.forward, x))

    def run(self, x: Array) -> Run | None:
        """Do the same, with the derivatives."""
        predicted, slopes = self._forward(self.target.forward, x)
        point = self._point(x, predicted, slopes)
        plain = ~self.is_mixed
        jacobian = self._root_of_others.after(slopes, plain) / self.target.sigma[plain, None]
        if point is None or not np.isfinite(jacobian).all():
            return None
        # With α = K⁻¹ b, ∂ℓ/∂b = −α and ∂ℓ/∂A = (α αᵀ − K⁻¹) A.
        dual = point.solve(point.offset)
        by_design = np.outer(dual, dual @ point.design) - point.solve(point.design)
        mixed = np.concatenate([point.offset, point.design[self._in_design]], dtype=np.float32)
        by_mixed = np.concatenate([-dual, by_design[self._in_design]], dtype=np.float32)
        return Run(x, point.residual, point.log_mixed, jacobian, mixed, by_mixed)

    def _forward(self, forward: Forward, x: Array) -> tuple[Array, Array]:
        with np.errstate(all="ignore"):
            return forward(self.prior.mean + self._root_of_others.times(x))

    def _point(self, x: Array, predicted: Array, slopes: Array) -> Point | None:
        target, mixed = self.target, self.is_mixed
        residual = (predicted - target.solution.observed) / target.sigma
        design = self._root_of_linear.after(slopes, mixed) / target.sigma[mixed, None]
        if not (np.isfinite(residual).all() and np.isfinite(design).all()):
            return None
        factor, has_failed = lapack.dpotrf(np.eye(len(design)) + design @ design.T, lower=True)
        if has_failed:  # the model is so far off that rounding swamps the I
            return None
        offset = residual[mixed]
        log_mixed = -offset @ solve_factored(factor, offset) / 2 - np.log(factor.diagonal()).sum()
        return Point(x, residual[~mixed], offset, design, factor, float(log_mixed))

    def complete(self, point: Point, rng: np.random.Generator) -> tuple[Array, Array]:
        """Draw f for a point. Return all the standard normal variables, and the data that they predict.

        A draw f₀ from the prior, moved to fit data with new noise ε, is a draw from the posterior:

            f = f₀ − Aᵀ K⁻¹ (b + A f₀ + ε).
        """
        from_prior = rng.standard_normal(self.linear.size)
        missed = point.offset + point.design @ from_prior + rng.standard_normal(point.offset.size)
        f = from_prior - point.design.T @ point.solve(missed)
        residual = np.empty(self.is_mixed.size)
        residual[~self.is_mixed] = point.residual
        residual[self.is_mixed] = point.offset + point.design @ f
        return self.whole(point.x, f), self.target.solution.observed + self.target.sigma * residual

    def is_linear(self, x: Array, rng: np.random.Generator) -> bool:
        """Tell whether the exact model bears out the predictions of `complete` at some x."""
        point = self.at(x)
        if point is None:
            return False
        whitened, predicted = self.complete(point, rng)
        miss = (self.target.predict(self.prior.model(whitened)) - predicted) / self.target.sigma
        return bool(np.abs(miss).max() < _LINEAR_SIGMAS)
