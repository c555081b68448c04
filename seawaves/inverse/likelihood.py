"""The distribution of the data about their predictions."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from seawaves.arrays import Array

STUDENT_FREEDOM = 4
NOISE_SCALE_SIGMA = 0.7
"""Of the logarithm of an unknown factor on the sigmas: a factor of two is one sigma."""


@dataclass(frozen=True, eq=False)
class Likelihood:
    """Independent errors: normal, or with the heavy tails of Student's t."""

    observed: Array
    sigma: Array
    heavy_tails: bool = False

    def log(self, predicted: Array) -> float:
        """Return ln of the density, less a constant that depends on neither the predictions nor the sigmas."""
        squared = ((predicted - self.observed) / self.sigma) ** 2
        penalty = (STUDENT_FREEDOM + 1) * np.log1p(squared / STUDENT_FREEDOM) if self.heavy_tails else squared
        return float(-np.sum(penalty) / 2 - np.sum(np.log(self.sigma)))

    def weights(self, predicted: Array) -> Array:
        """Return one over the sigmas of the normal likelihood that has the same gradient at these predictions."""
        if not self.heavy_tails:
            return 1 / self.sigma
        squared = ((predicted - self.observed) / self.sigma) ** 2
        return np.sqrt((STUDENT_FREEDOM + 1) / (STUDENT_FREEDOM + squared)) / self.sigma
