"""Coordinates in which a narrow, curved posterior is nearly standard normal, so that a walker can take long steps.

The data fix a few combinations of the unknowns y tightly. These are the rows of V, right singular vectors of the mean
Jacobian. The posterior is thus a valley, which bends with the other combinations and with the rough unknowns θ. A place
in it is given by θ, by e along the valley, and by ξ across it:

    y = m(θ) + Dᵀ e + Vᵀ (a + L⁻ᵀ ξ).

m(θ) is the valley's middle, and D scales the directions that are normal to V. The step a(θ, e) leads down to the floor,
and is found by Gauss-Newton steps. L Lᵀ = I + (J Vᵀ)ᵀ W (J Vᵀ) is their Hessian, with the Jacobian J and the data's
weights W. The density of (θ, e, ξ) is that of (θ, y) over det L.

The number of steps is fixed, so this is a change of variables whether or not they reach the floor.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from seawaves.arrays import Array
from seawaves.inverse.surrogate import Ground, Surrogate, with_one

# A jump of θ follows this power of its evidence, so that it still reaches the θ whose evidence is underrated.
_EVIDENCE_POWER = 0.7
_GREATEST_HESSIAN = 1e12  # beyond which rounding would swamp its I


class Floor(NamedTuple):
    """The valley's floor at some θ and e."""

    y: Array
    factor: Array
    """L."""
    force: Array
    """The gradient by e of the ln density along the floor, less the −e of a standard normal."""

    def beside(self, across: Array, stiff: Array) -> Array:
        """Return y at some ξ."""
        return self.y + np.linalg.solve(self.factor.swapaxes(1, 2), across[..., None])[..., 0] @ stiff

    @property
    def log_width(self) -> Array:
        """−ln det L."""
        return np.asarray(-np.log(np.diagonal(self.factor, axis1=1, axis2=2)).sum(axis=1))


@dataclass(frozen=True, eq=False)
class Valley:
    """The coordinates for one stand-in. `valley_fit` finds them."""

    surrogate: Surrogate
    stiff: Array
    """V."""
    loose: Array
    """D."""
    steps: int
    pattern_range: Array
    """The least and the greatest of each pattern of s(θ) among the runs. `terms` are not extrapolated beyond."""
    drift: Array
    """m(θ) + K s(θ), by term and direction. Linear theory has it constant."""
    more_evidence: Array
    """By term: what linear theory misses of ln p(data | θ)."""

    def terms(self, patterns: Array) -> Array:
        """Return 1, the patterns of s(θ), and the square and the cube of the first, which runs down the cliff."""
        held = np.clip(patterns, *self.pattern_range)
        return np.column_stack([with_one(held), held[:, :1] ** 2, held[:, :1] ** 3])

    def middle(self, ground: Ground) -> Array:
        """Return m(θ)."""
        return self.terms(ground.patterns) @ self.drift - ground.shift

    def along(self, ground: Ground, y: Array) -> Array:
        """Return e."""
        return (y - self.middle(ground)) @ self._to_along

    def across(self, floor: Floor, y: Array) -> Array:
        """Return ξ."""
        return np.asarray((((y - floor.y) @ self.stiff.T)[:, None] @ floor.factor)[:, 0])

    def floor(self, ground: Ground, along: Array) -> Floor:
        """Return the floor at some θ and e."""
        y = self.middle(ground) + along @ self.loose
        weight = self.surrogate.weights(ground)
        for _ in range(self.steps):
            tangent = self.surrogate.tangent(ground, y)
            slopes = tangent.slopes(self.stiff)
            of_data, of_mixed = slopes[:, :-1], slopes[:, -1]
            weighted = of_data.swapaxes(1, 2) * weight[:, None]
            hessian = _tamed(np.eye(len(self.stiff)) + weighted @ of_data)
            residual = tangent.outputs[:, :-1, None]
            gradient = of_mixed - y @ self.stiff.T - (weighted @ residual)[..., 0]
            step = np.linalg.solve(hessian, gradient[..., None])
            y = y + step[..., 0] @ self.stiff
        pull = -weight * (residual + of_data @ step)[..., 0]
        gradient = tangent.gradient(np.column_stack([pull, np.ones(len(y))])) - y
        factor = np.asarray(np.linalg.cholesky(hessian), float)
        return Floor(y, factor, gradient @ self.loose.T + along)

    def tempered_evidence(self, rough: Array) -> Array:
        """Return the ln density by which θ jumps, without its prior. It is far cheaper than the floor."""
        table = self.surrogate.table
        residual, is_possible = table(rough)
        log_evidence = (
            table.log_evidence(residual) + self.terms(residual @ table.patterns) @ self.more_evidence
        )
        return np.where(is_possible, _EVIDENCE_POWER * log_evidence, -np.inf)

    @cached_property
    def _to_along(self) -> Array:
        return np.asarray(np.linalg.pinv(self.loose))


def _tamed(hessian: Array) -> Array:
    """Return Hessians that can all be factored. One from a move that ran away is replaced by I."""
    is_tame = np.abs(hessian).max(axis=(1, 2), initial=0) < _GREATEST_HESSIAN
    return np.where(is_tame[:, None, None], hessian, np.eye(hessian.shape[1]))
