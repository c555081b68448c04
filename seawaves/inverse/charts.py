"""Coordinates in which a curved posterior is nearly standard normal.

Precise data and a wide prior leave a posterior that is a thin, curved sheet. A straight step leaves the sheet
at once. Here a point is instead named by the rough unknowns θ and a vector ξ, and is put on the sheet in two
stages. All is in the prior's standard normal variables z, with r the weighted residual and D its Jacobian.

1. `Chart`: for this θ, Gauss-Newton steps find the optimum ẑ of the other unknowns. The data are linear in
   some of them, which are integrated out of D. With D = U S Vᵀ for the rest, ξ is scaled by 1 / √(1 + S²) along
   the columns of V. Those with a large S are "stiff", and the others "soft".
2. `Fibre`: at ẑ plus the soft part of ξ, a step or two in the stiff directions and the linear unknowns regain
   the fit. Their part of ξ is added there, scaled by the local curvature.

Each stage depends only on the coordinates before it, so the map is one to one, and its determinant is the
product of the scalings. The density of (θ, ξ) is then exact, however poor the approximations are. But where the
sheet folds back, a fibre misses it, and a chain all but never gets there. `Fibre.reached` shows such places.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg

from seawaves.arrays import Array
from seawaves.inverse.likelihood import Likelihood
from seawaves.inverse.target import Target

# A direction is stiff if the data narrow it by more than this factor. Along the others the sheet is thick
# beside its curvature, and the data are not linear across it.
_STIFF = 4.0
_CHART_STEPS = 2
# After a step shorter than this, in sigmas of the prior, linear theory has reached the sheet.
_LINEAR_STEP = 0.8
_MOST_FIBRE_STEPS = 3


class ImpossibleModelError(Exception):
    """The forward model refused a point on the way, so these coordinates have no probability."""


class Sheet:
    """A target's data as a function of θ and of the other z. It counts its evaluations."""

    def __init__(self, target: Target) -> None:
        self.target, self.evaluations = target, 0
        self.prior = target.solution.problem.prior
        self.others = np.setdiff1d(np.arange(self.prior.rank), target.rough)
        self.linear = np.isin(self.others, target.linear)
        self.root = self.prior.dense_root()[:, self.others]

    def whole(self, rough: Array, others: Array) -> Array:
        """Return z."""
        whitened = np.empty(self.prior.rank)
        whitened[self.target.rough], whitened[self.others] = rough, others
        return whitened

    def predict(self, rough: Array, others: Array) -> Array:
        """Return the predicted data."""
        self.evaluations += 1
        predicted = self.target.predict(self.prior.model(self.whole(rough, others)))
        if not np.isfinite(predicted).all():
            raise ImpossibleModelError
        return predicted

    def linearise(self, rough: Array, others: Array, likelihood: Likelihood) -> tuple[Array, Array, float]:
        """Return r, its Jacobian by the unknowns, and the ln likelihood less −|r|² / 2."""
        self.evaluations += 1
        predicted, jacobian = self.target.forward(self.prior.model(self.whole(rough, others)))
        if not (np.isfinite(predicted).all() and np.isfinite(jacobian).all()):
            raise ImpossibleModelError
        weight = likelihood.weights(predicted)
        residual = weight * (predicted - likelihood.observed)
        return (
            residual,
            weight[:, None] * jacobian,
            likelihood.log(predicted) + float(residual @ residual) / 2,
        )


@dataclass(frozen=True, eq=False)
class Chart:
    """The Gaussian approximation to the other unknowns, for one θ and one likelihood."""

    sheet: Sheet
    rough: Array
    likelihood: Likelihood
    centre: Array
    """ẑ."""
    design: Array
    """D."""
    log_evidence: float
    """Laplace's approximation to ln p(data | θ)."""

    @classmethod
    def at(cls, sheet: Sheet, rough: Array, likelihood: Likelihood) -> Chart:
        """Return the chart of a θ. Its steps always start from the target's solution."""
        centre = sheet.target.solution.whitened[sheet.others]
        for _ in range(_CHART_STEPS):
            residual, jacobian, constant = sheet.linearise(rough, centre, likelihood)
            design = jacobian @ sheet.root
            # With r₀ the residual at the prior's mean and K = I + D Dᵀ its covariance, ẑ = −Dᵀ K⁻¹ r₀.
            at_prior_mean, factor = residual - design @ centre, _factor_of_one_plus(design @ design.T)
            dual = linalg.cho_solve((factor, True), at_prior_mean)
            centre = -design.T @ dual
        log_evidence = constant - at_prior_mean @ dual / 2 - np.sum(np.log(np.diag(factor)))
        return cls(sheet, rough, likelihood, centre, design, log_evidence)

    @cached_property
    def directions(self) -> tuple[Array, Array]:
        """S and Vᵀ. The linear unknowns act on the data as a further noise, by which D is whitened first."""
        linear = self.design[:, self.sheet.linear]
        factor = _factor_of_one_plus(linear @ linear.T)
        whitened = linalg.solve_triangular(factor, self.design[:, ~self.sheet.linear], lower=True)
        _, singular, own_axes = np.linalg.svd(whitened, full_matrices=False)
        axes = np.zeros((singular.size, self.centre.size))
        axes[:, ~self.sheet.linear] = own_axes
        return singular, axes

    @cached_property
    def refitted(self) -> Array:
        """The directions in which a fibre regains the fit: the linear unknowns, then the stiff columns of V."""
        singular, axes = self.directions
        return np.vstack([np.eye(self.centre.size)[self.sheet.linear], axes[singular > _STIFF]]).T

    @cached_property
    def refitted_unknowns(self) -> Array:
        """What they change in the unknowns."""
        return self.sheet.root @ self.refitted

    def fibre(self, xi: Array) -> Fibre:
        """Return the fibre through the soft part of ξ."""
        singular, axes = self.directions
        soft, scaling = axes[singular <= _STIFF], 1 / np.sqrt(1 + singular[singular <= _STIFF] ** 2)
        across = self.refitted.T @ xi
        best = self.centre + xi - self.refitted @ across + soft.T @ ((scaling - 1) * (soft @ xi))

        for _ in range(_MOST_FIBRE_STEPS):
            residual, jacobian, constant = self.sheet.linearise(self.rough, best, self.likelihood)
            design = jacobian @ self.refitted_unknowns
            factor = _factor_of_one_plus(design.T @ design)
            step = -linalg.cho_solve((factor, True), design.T @ residual + self.refitted.T @ best)
            best = best + self.refitted @ step
            if reached := bool(np.linalg.norm(step[self.sheet.linear.sum() :]) < _LINEAR_STEP):
                break
        spread = self.refitted @ linalg.solve_triangular(factor.T, across)

        log_determinant = np.sum(np.log(scaling)) - np.sum(np.log(np.diag(factor)))
        objective = np.sum((residual + design @ step) ** 2) + best @ best + across @ across
        log_factor = log_determinant + xi @ xi / 2
        return Fibre(self, best + spread, log_factor, constant - objective / 2 + log_factor, reached)


@dataclass(frozen=True, eq=False)
class Fibre:
    """A point on the sheet. Its weight is the density of (θ, ξ) over that of the standard normal."""

    chart: Chart
    others: Array
    """The z of the unknowns that are not rough."""
    log_factor: float
    """ln of the map's determinant, less ln of ξ's standard normal density."""
    rough_log_weight: float
    """ln of the weight, if the data were linear along the stiff directions."""
    reached: bool
    """Whether the steps settled on the sheet."""

    @cached_property
    def predicted(self) -> Array:
        """The exact predictions."""
        return self.chart.sheet.predict(self.chart.rough, self.others)

    @cached_property
    def log_weight(self) -> float:
        """ln of the exact weight."""
        return (
            self.chart.likelihood.log(self.predicted) - float(self.others @ self.others) / 2 + self.log_factor
        )


def _factor_of_one_plus(product: Array) -> Array:
    """Return the lower Cholesky factor of I + a matrix."""
    try:
        return np.asarray(np.linalg.cholesky(np.eye(len(product)) + product), float)
    except np.linalg.LinAlgError as lost:  # the model is so far off that rounding swamps the I
        raise ImpossibleModelError from lost
