"""The distribution of the data about their predictions."""

from __future__ import annotations

from dataclasses import dataclass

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
        squared = ((predicted - self.observed) / self.sigma) ** 2
        penalty = (STUDENT_FREEDOM + 1) * np.log1p(squared / STUDENT_FREEDOM) if self.heavy_tails else squared
        return float(-np.sum(penalty) / 2 - np.sum(np.log(self.sigma)))

    def weights(self, predicted: Array) -> Array:
        """Return one over the sigmas of the normal likelihood that has the same gradient at these predictions.

        For Student's t that is √((ν + 1) / (ν + r²)) / σ, which is small for an outlier.
        """
        if not self.heavy_tails:
            return 1 / self.sigma
        squared = ((predicted - self.observed) / self.sigma) ** 2
        return np.sqrt((STUDENT_FREEDOM + 1) / (STUDENT_FREEDOM + squared)) / self.sigma
