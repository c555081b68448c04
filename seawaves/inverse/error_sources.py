"""The error of an estimate as a sum of independent parts, each with a named cause."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import linalg

from seawaves.arrays import Array
from seawaves.inverse.least_squares import Solution

DATA = "data"


@dataclass(frozen=True, eq=False)
class ErrorSources:
    """An error that is ``matrix @ ε``, for independent standard normal ε.

    Attributes
    ----------
    matrix : ndarray, shape (parameters, sources)
        What one sigma of each source does to each parameter.
    kinds : tuple of str
        The cause of each column.
    """

    matrix: Array
    kinds: tuple[str, ...]

    @classmethod
    def of(cls, solution: Solution, prior_kinds: Sequence[str], noise_scale: ArrayLike = 1.0) -> ErrorSources:
        """Split the error of a small problem with no constraint rows.

        In the prior's standard normal variables, with D the weighted Jacobian and C = (DᵀD + I)⁻¹,

            estimate − truth = C Dᵀ ε − C z.

        The first part is the data's noise ε. The second is what the data leave unresolved of the truth z.
        Their covariances add up to the posterior's, C.

        Parameters
        ----------
        solution : Solution
            The estimate.
        prior_kinds : sequence of str
            The kind of unknown that each z stands for.
        noise_scale : float or array_like
            A factor on each datum's sigma.

        Returns
        -------
        ErrorSources
            Its first columns are of the kind "data".
        """
        problem = solution.problem
        # S C, which takes both parts from z to the model's own parameters.
        gain = linalg.cho_solve((problem.cholesky, True), problem.prior.dense_root().T).T
        from_data = gain @ problem.design.T * np.asarray(noise_scale)
        kinds = (DATA,) * from_data.shape[1] + tuple(prior_kinds)
        return cls(np.hstack([from_data, -gain]), kinds)

    def joined(self, other: ErrorSources) -> ErrorSources:
        """Return the sum of this error and another that is independent of it.

        Parameters
        ----------
        other : ErrorSources
            Of the same parameters.

        Returns
        -------
        ErrorSources
        """
        return ErrorSources(np.hstack([self.matrix, other.matrix]), self.kinds + other.kinds)

    def draw(self, count: int, seed: int | Sequence[int]) -> Array:
        """Return random errors.

        Parameters
        ----------
        count : int
            How many.
        seed : int or sequence of int
            Of the random numbers.

        Returns
        -------
        ndarray, shape (count, parameters)
        """
        return np.random.default_rng(seed).standard_normal((count, len(self.kinds))) @ self.matrix.T

    def shares(self, responses: pd.DataFrame) -> pd.DataFrame:
        """Return each kind's share in the variance of some quantities.

        Parameters
        ----------
        responses : DataFrame
            What one sigma of each source (a row) does to each quantity (a column).

        Returns
        -------
        DataFrame
            A row for each quantity, which adds up to one, and a column for each kind.
        """
        variance = (responses**2).groupby(np.array(self.kinds), sort=False).sum()
        return (variance / variance.sum()).T
