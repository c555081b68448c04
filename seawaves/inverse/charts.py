"""Coordinates in which a curved posterior is nearly standard normal.

Precise data and a wide prior leave a posterior that is a thin, curved sheet. A straight step leaves the sheet
at once. Here a point is instead named by θ and a vector w, and is put on the sheet in two stages. θ are the
"rough" unknowns: the few, such as a layer's thickness, on which the data depend most unevenly. The words chart
and fibre are those of geometry: a flat map of a curved surface, and a line across it.

All is in the prior's standard normal variables z, with r the weighted residual and D its Jacobian.

1. `Chart`: for this θ, Gauss-Newton steps find the optimum ẑ of the other unknowns. The data are linear in
   some of them, which are integrated out of D. With D = U S Vᵀ for the rest, w is scaled by 1 / √(1 + S²) along
   the columns of V. Those with a large S are "stiff", and the others "soft".
2. `Fibre`: at ẑ plus the soft part of w, a step or two in the stiff directions and the linear unknowns regain
   the fit. Their part of w is added there, scaled by the local curvature.

Each stage depends only on the coordinates before it, so the map is one to one, and its determinant is the
product of the scalings. The density of (θ, w) is then exact, however poor the approximations are. But where the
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
# The number of steps is fixed, so that a chart is a function of θ alone. The second corrects most of what the
# first leaves, and any remainder costs only efficiency.
_CHART_STEPS = 2
# After a step shorter than this, in sigmas of the prior, linear theory has reached the sheet.
_LINEAR_STEP = 0.8
_MOST_FIBRE_STEPS = 3


class ImpossibleModelError(Exception):
    """The forward model refused a point on the way, so these coordinates have no probability."""


class Sheet:
    """A target's data as a function of θ and of the other z. It counts its evaluations."""

    def __init__(self, target: Target) -> None:
        self.target = target
        self.evaluations = 0
        self.prior = target.solution.problem.prior
        self.others = np.setdiff1d(np.arange(self.prior.rank), target.rough)
        self.linear = np.isin(self.others, target.linear)  # a mask of the others
        self.root = self.prior.dense_root()[:, self.others]

    def whole(self, rough: Array, others: Array) -> Array:
        """Return z."""
        whitened = np.empty(self.prior.rank)
        whitened[self.target.rough] = rough
        whitened[self.others] = others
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
        constant = likelihood.log(predicted) + float(residual @ residual) / 2
        return residual, weight[:, None] * jacobian, constant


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
            at_prior_mean = residual - design @ centre
            factor = _factor_of_one_plus(design @ design.T)
            dual = linalg.cho_solve((factor, True), at_prior_mean)
            centre = -design.T @ dual
        # ln p(data | θ) = constant − r₀ᵀ K⁻¹ r₀ / 2 − ln det K / 2.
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
        linear_axes = np.eye(self.centre.size)[self.sheet.linear]
        return np.vstack([linear_axes, axes[singular > _STIFF]]).T

    @cached_property
    def refitted_unknowns(self) -> Array:
        """What they change in the unknowns."""
        return self.sheet.root @ self.refitted

    def fibre(self, w: Array) -> Fibre:
        """Return the fibre through the soft part of w."""
        singular, axes = self.directions
        is_soft = singular <= _STIFF
        soft = axes[is_soft]
        scaling = 1 / np.sqrt(1 + singular[is_soft] ** 2)
        # Move along the sheet: by w less its part across the sheet, and shrunk where the data narrow it.
        across = self.refitted.T @ w
        shrinkage = soft.T @ ((scaling - 1) * (soft @ w))
        best = self.centre + w - self.refitted @ across + shrinkage

        # Regain the fit, by Gauss-Newton steps on |r|² + |z|² in the refitted directions alone.
        for _ in range(_MOST_FIBRE_STEPS):
            residual, jacobian, constant = self.sheet.linearise(self.rough, best, self.likelihood)
            design = jacobian @ self.refitted_unknowns
            factor = _factor_of_one_plus(design.T @ design)
            step = -linalg.cho_solve((factor, True), design.T @ residual + self.refitted.T @ best)
            best = best + self.refitted @ step
            stiff_step = step[self.sheet.linear.sum() :]
            reached = bool(np.linalg.norm(stiff_step) < _LINEAR_STEP)
            if reached:
                break
        # Step across the sheet, by its own thickness here.
        spread = self.refitted @ linalg.solve_triangular(factor.T, across)

        log_determinant = np.sum(np.log(scaling)) - np.sum(np.log(np.diag(factor)))
        log_factor = log_determinant + w @ w / 2
        # What linear theory expects of |r|² + |z|² at the point.
        objective = np.sum((residual + design @ step) ** 2) + best @ best + across @ across
        screening_log_weight = constant - objective / 2 + log_factor
        return Fibre(self, best + spread, log_factor, screening_log_weight, reached)


@dataclass(frozen=True, eq=False)
class Fibre:
    """A point on the sheet. Its weight is the density of (θ, w) over that of the standard normal."""

    chart: Chart
    others: Array
    """The z of the unknowns that are not rough."""
    log_factor: float
    """ln of the map's determinant, less ln of w's standard normal density."""
    screening_log_weight: float
    """ln of the weight, if the data were linear along the stiff directions."""
    reached: bool
    """Whether the steps settled on the sheet."""

    @cached_property
    def predicted(self) -> Array:
        """The exact predictions."""
        return self.chart.sheet.predict(self.chart.rough, self.others)

    @cached_property
    def log_weight(self) -> float:
        """The logarithm of the exact weight."""
        log_prior = -float(self.others @ self.others) / 2
        return self.chart.likelihood.log(self.predicted) + log_prior + self.log_factor


def _factor_of_one_plus(product: Array) -> Array:
    """Return the lower Cholesky factor of I + a matrix."""
    try:
        return np.asarray(np.linalg.cholesky(np.eye(len(product)) + product), float)
    except np.linalg.LinAlgError as lost:  # the model is so far off that rounding swamps the I
        raise ImpossibleModelError from lost
