"""Choosing the prior's amplitude, and the size of unknown errors, from the data."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from seawaves.inverse.least_squares import LinearProblem, Solution

_LIMITS = (1e-3, 1e3)


@dataclass(frozen=True)
class ScaledSolution:
    """A solution, and the factors by which the prior's amplitude and the sigmas were multiplied."""

    solution: Solution
    prior_scale: float
    noise_scale: float


def adapt_scales(
    problem: LinearProblem,
    *,
    prior: bool = True,
    noise: bool = False,
    max_iterations: int = 20,
    tolerance: float = 0.02,
    seed: int = 0,
) -> ScaledSolution:
    """Solve with the prior amplitude and noise level under which the data are most probable.

    This is MacKay's (1992) fixed point: with γ parameters determined by N data, the whitened model
    should have a squared length of γ, and χ² should be N − γ. It assumes independent errors.

    Parameters
    ----------
    problem : LinearProblem
    prior, noise : bool
        Which of the two to adapt; each stays within a factor of 1,000 of what was given.
    max_iterations : int
    tolerance : float
        Stop when neither factor changes by more than this share.
    seed : int
        For the estimate of γ in large problems.
    """
    scale, solution = np.ones(2), problem.solve()
    used = np.count_nonzero(problem.weight[: len(problem.data)])
    for _ in range(max_iterations):
        determined = np.clip(solution.effective_parameters(2, seed), 1e-9, used - 1e-9)
        ratio = [
            solution.whitened @ solution.whitened / determined if prior else 1.0,
            solution.chi2 / (used - determined) if noise else 1.0,
        ]
        change = np.clip(scale * np.sqrt(ratio), *_LIMITS) / scale
        if np.all(np.abs(change - 1) < tolerance):
            break
        scale *= change
        rescaled = replace(
            problem, prior=problem.prior.scaled(scale[0]), sigma=np.asarray(problem.sigma) * scale[1]
        )
        solution = rescaled.solve(start=solution.whitened / change[0])
    return ScaledSolution(solution, float(scale[0]), float(scale[1]))
