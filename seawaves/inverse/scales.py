"""Choosing the prior's amplitude, and the size of unknown errors, from the data."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from seawaves.arrays import Array, Mask
from seawaves.inverse.least_squares import LinearProblem, Solution

_LARGEST_CHANGE = 30.0
"""Data with no signal would drive the amplitude to zero, and data with no noise the errors."""
_TOLERANCE = 0.04
"""A change in either scale of less than this does not show in the model."""
_MOST_ROUNDS = 12
_LEAST_FREEDOM = 0.05
"""Of the number of data. If the model could fit them all, their errors would come out as 0 / 0."""
_FEWEST_DETERMINED = 1e-9
"""Only to keep a division defined."""


def adapt_amplitude(
    problem: Callable[[float, float], LinearProblem],
    start: tuple[float, float],
    *,
    terms: int = 0,
    removed: int = 0,
    amplitudes: tuple[float, float] = (0.0, np.inf),
    seed: int = 0,
) -> tuple[float, float, Solution]:
    """Find the prior's amplitude, and the factor on the sigmas, that make the data most probable.

    This is MacKay's (1992) fixed point. If N data determine γ parameters, then at the best scales

        |z|² = γ    and    χ² = N − γ,

    where z is the whitened model. Each round multiplies the amplitude by √(|z|² / γ) and the sigmas by
    √(χ² / (N − γ)), and solves again. It assumes independent errors.

    Parameters
    ----------
    problem : callable
        Makes the `LinearProblem` from an amplitude and a factor.
    start : tuple of float
        Their first values. Each stays within a factor of 30 of it.
    terms : int
        So many of the last whitened variables, such as station terms, do not scale with the amplitude.
    removed : int
        Degrees of freedom that were taken out of the data beforehand.
    amplitudes : tuple of float
        Further limits on the amplitude. Errors that are correlated pass for structure, and would inflate it.
    seed : int
        Of the random estimate of γ in a large problem.

    Returns
    -------
    amplitude : float
    factor : float
    solution : Solution
        Of the problem with those two.

    Examples
    --------
    Each of 200 values with a scatter of 2 is read five times, with errors of 0.5.

    >>> import numpy as np
    >>> from seawaves import inverse
    >>> rng = np.random.default_rng(1)
    >>> matrix = np.repeat(np.eye(200), 5, axis=0)
    >>> data = matrix @ rng.normal(0, 2, 200) + rng.normal(0, 0.5, 1000)
    >>> def problem(amplitude, sigma):
    ...     return inverse.LinearProblem(matrix, data, sigma, inverse.independent_prior(amplitude, 200))
    >>> amplitude, sigma, _ = inverse.adapt_amplitude(problem, start=(1.0, 1.0))
    >>> round(amplitude), round(sigma, 1)
    (2, 0.5)
    """
    search = ScaleSearch(start, amplitudes)
    resolution = _ResolutionDiagonal(seed)
    scales = start
    whitened = None
    for number in range(_MOST_ROUNDS):
        current = problem(*scales)
        solution = current.solve(whitened)
        whitened = solution.whitened
        scaled = np.arange(current.prior.rank) < current.prior.rank - terms
        better = search.better(scales, solution, resolution.of(current), scaled, removed)
        if search.has_settled(scales, better) or number == _MOST_ROUNDS - 1:
            break
        scales = better
    amplitude, factor = scales
    return float(amplitude), float(factor), solution


@dataclass(frozen=True)
class ScaleSearch:
    """One round of `adapt_amplitude`, for a fit that has other things to settle in the same rounds.

    Attributes
    ----------
    start, amplitudes
        As for `adapt_amplitude`.
    """

    start: tuple[float, float]
    amplitudes: tuple[float, float]

    def better(
        self, scales: tuple[float, float], solution: Solution, determined: Array, scaled: Mask, removed: int
    ) -> tuple[float, float]:
        """Return the next amplitude and factor.

        Parameters
        ----------
        scales
            The amplitude and the factor of `solution`.
        solution
            The last one.
        determined
            How far the data determine each whitened variable. The sum is γ.
        scaled
            The variables whose size is to show the amplitude.
        removed
            Degrees of freedom that the data have lost.
        """
        whitened = solution.whitened[scaled]
        gamma = max(determined[scaled].sum(), _FEWEST_DETERMINED)
        size = len(solution.observed)
        freedom = max(size - removed - determined.sum(), _LEAST_FREEDOM * size)
        ratios = np.array([whitened @ whitened / gamma, solution.chi2 / freedom])

        start = np.array(self.start)
        amplitude, factor = np.clip(
            scales * np.sqrt(ratios), start / _LARGEST_CHANGE, start * _LARGEST_CHANGE
        )
        return float(np.clip(amplitude, *self.amplitudes)), float(factor)

    @staticmethod
    def has_settled(scales: tuple[float, float], better: tuple[float, float]) -> bool:
        """Tell whether the next scales are so like the last that they would not show in the model."""
        return bool(np.all(np.abs(np.divide(better, scales) - 1) < _TOLERANCE))


class _ResolutionDiagonal:
    """How far the data determine each whitened variable: the diagonal of I − (DᵀD + I)⁻¹, whose sum is γ.

    For a large problem it is Hutchinson's estimate, of which only sums mean anything. Every round uses the
    same random signs, so that the rounds can settle, and starts LSQR from the last round's answer.
    """

    def __init__(self, seed: int) -> None:
        self._rng = np.random.default_rng(seed)
        self._signs: Array | None = None
        self._response: Array | None = None

    def of(self, problem: LinearProblem) -> Array:
        if problem.dense:
            return np.asarray(1 - np.sum(np.linalg.inv(problem.cholesky) ** 2, axis=0))
        if self._signs is None:
            self._signs = self._rng.choice([-1.0, 1.0], len(problem.data))
        self._response = problem.minimise(self._signs, start=self._response)
        return np.asarray(self._response * (problem.design.T @ self._signs))
