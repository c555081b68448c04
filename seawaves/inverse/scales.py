"""Choosing the prior's amplitude, and the size of unknown errors, from the data."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from seawaves.inverse.least_squares import LinearProblem, Solution

_LARGEST_CHANGE = 30.0
_TOLERANCE = 0.04
_MOST_ROUNDS = 12


def adapt_amplitude(
    problem: Callable[[float, float], LinearProblem],
    start: tuple[float, float],
    *,
    terms: int = 0,
    removed: int = 0,
    amplitudes: tuple[float, float] = (0.0, np.inf),
    seed: int = 0,
) -> tuple[float, float, Solution]:
    """Return the prior's amplitude and the factor on the sigmas that make the data most probable, and that solution.

    This is MacKay's (1992) fixed point: with γ parameters determined by N data, the whitened model should
    have a squared length of γ, and χ² should be N − γ. It assumes independent errors.

    Parameters
    ----------
    problem : callable
        Makes the problem from an amplitude and a factor.
    start : tuple
        Their first values. Each stays within a factor of 30 of it.
    terms : int
        So many of the last whitened variables, such as station terms, do not scale with the amplitude.
    removed : int
        Degrees of freedom that were taken out of the data beforehand.
    amplitudes : tuple
        Further limits on the amplitude. Errors that are correlated pass for structure, and would inflate it.
    """
    scales, guess, echo, rng = np.array(start, float), None, None, np.random.default_rng(seed)
    limits, probe = (scales / _LARGEST_CHANGE, scales * _LARGEST_CHANGE), None
    for number in range(_MOST_ROUNDS):
        current = problem(*scales)
        solution, size, free = current.solve(guess), len(current.data), slice(current.prior.rank - terms)
        if current.dense:
            determined = 1 - np.sum(np.linalg.inv(current.cholesky) ** 2, axis=0)
        else:  # Hutchinson's estimate of the diagonal, whose sum is all that is needed
            probe = rng.choice([-1.0, 1.0], size) if probe is None else probe
            echo = current.minimise(probe, start=echo)
            determined = echo * (current.design.T @ probe)
        guess, left = solution.whitened, max(size - removed - determined.sum(), 0.05 * size)
        ratio = np.array(
            [guess[free] @ guess[free] / max(determined[free].sum(), 1e-9), solution.chi2 / left]
        )
        better = np.clip(scales * np.sqrt(ratio), *limits)
        better[0] = np.clip(better[0], *amplitudes)
        if np.all(np.abs(better / scales - 1) < _TOLERANCE) or number == _MOST_ROUNDS - 1:
            break
        scales = better
    return float(scales[0]), float(scales[1]), solution
