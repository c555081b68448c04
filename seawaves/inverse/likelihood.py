"""The distribution of the data about their predictions."""

from __future__ import annotations

from dataclasses import dataclass
from math import lgamma

import numpy as np

from seawaves.arrays import Array

STUDENT_FREEDOM = 4
"""The usual choice for robust fits: outliers count for little, and the variance is still finite."""
NOISE_SCALE_SIGMA = 0.7
"""Of the logarithm of an unknown factor on the sigmas: a factor of two is one sigma."""


@dataclass(frozen=True, eq=False)
class Likelihood:
    """Independent errors: normal, or with the heavy tails of Student's t.

    With r = (predicted − observed) / σ, and ν degrees of freedom, each datum adds to ln p

        −r² / 2 − ln σ    or    −(ν + 1) / 2 · ln(1 + r² / ν) − ln σ.
    """

    observed: Array
    sigma: Array
    heavy_tails: bool = False

    def log(self, predicted: Array) -> float:
        """Return ln of the density, less a constant that depends on neither the predictions nor the sigmas."""
        return float(-np.sum(self._penalty(predicted)) / 2 - np.sum(np.log(self.sigma)))

    def log_of_each(self, predicted: Array) -> Array:
        """Return ln of each datum's density, with the constant that makes its integral 1."""
        if self.heavy_tails:
            half = STUDENT_FREEDOM / 2
            constant = lgamma(half + 0.5) - lgamma(half) - np.log(np.pi * STUDENT_FREEDOM) / 2
        else:
            constant = -np.log(2 * np.pi) / 2
        return np.asarray(constant - self._penalty(predicted) / 2 - np.log(self.sigma))

    def simulate(self, predicted: Array, rng: np.random.Generator) -> Array:
        """Return data that are drawn about some predictions."""
        if self.heavy_tails:
            return predicted + self.sigma * rng.standard_t(STUDENT_FREEDOM, predicted.shape)
        return predicted + self.sigma * rng.standard_normal(predicted.shape)

    def _penalty(self, predicted: Array) -> Array:
        squared = ((predicted - self.observed) / self.sigma) ** 2
        return (STUDENT_FREEDOM + 1) * np.log1p(squared / STUDENT_FREEDOM) if self.heavy_tails else squared

    def weights(self, predicted: Array) -> Array:
        """Return one over the sigmas of the normal likelihood that has the same gradient at these predictions.

        For Student's t that is √((ν + 1) / (ν + r²)) / σ, which is small for an outlier.
        """
        if not self.heavy_tails:
            return 1 / self.sigma
        squared = ((predicted - self.observed) / self.sigma) ** 2
        return np.sqrt((STUDENT_FREEDOM + 1) / (STUDENT_FREEDOM + squared)) / self.sigma
