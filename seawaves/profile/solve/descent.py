"""The nearest optimum of a depth inversion, from a guess that may be far from it."""

from dataclasses import dataclass

import numpy as np

from mineos_wrap import ModelError, SolverError
from seawaves.arrays import Array
from seawaves.errors import ComputationError
from seawaves.inverse import Solution, gauss_newton
from seawaves.profile.forward.problem import ProfileProblem

# Far from the optimum, linear theory misses the velocities by far more than their errors, and a full step
# bends the model to fit that miss. So the errors start with these shares of the velocity added to them.
_ERROR_FLOORS = (0.1, 0.025, 0.006)
_STEPS_PER_FLOOR = 5
_ROUGH_TOLERANCE = 0.05
# The branches are followed again in the result, until that moves no datum by this share of its sigma.
_SETTLED_SIGMAS = 0.2
_MOST_FOLLOWINGS = 3


@dataclass(frozen=True, eq=False)
class Fit:
    """A problem, with its branches followed in its own solution, and that solution."""

    problem: ProfileProblem
    solution: Solution


def approach(problem: ProfileProblem, guess: Array) -> Array:
    """Return a point near an optimum. Points are in the prior's standard normal variables.

    Raises
    ------
    ComputationError
        If the guess is no possible model, or lacks one of the modes.
    """
    for floor in _ERROR_FLOORS:
        problem = followed(problem, problem.prior.model(guess))
        sigma = np.hypot(problem.sigma, floor * problem.observed)
        guess = gauss_newton(
            problem.forward,
            problem.observed,
            sigma,
            problem.prior,
            start=guess,
            max_iterations=_STEPS_PER_FLOOR,
            tolerance=_ROUGH_TOLERANCE,
            require_convergence=False,
        ).whitened
    return guess


def settle(problem: ProfileProblem, guess: Array, max_iterations: int) -> Fit:
    """Return the optimum near a guess. Its solution says whether the steps converged."""
    problem = followed(problem, problem.prior.model(guess))
    for remaining in reversed(range(_MOST_FOLLOWINGS)):
        solution = gauss_newton(
            problem.forward,
            problem.observed,
            problem.sigma,
            problem.prior,
            start=guess,
            max_iterations=max_iterations,
            require_convergence=False,
        )
        again = followed(problem, solution.model)
        moved = np.abs(again.predict(solution.model) - solution.predicted) / problem.sigma
        if not remaining or not moved.max() > _SETTLED_SIGMAS:
            break
        problem, guess = again, solution.whitened
    return Fit(problem, solution)


def followed(problem: ProfileProblem, vector: Array) -> ProfileProblem:
    """Return the problem with its guided waves told from trapped modes in the plate of some unknowns."""
    waves = problem.surface_waves
    if waves is None or not waves.follows:
        return problem
    try:
        waves = waves.following(problem.parameters.plate(vector).model)
    except (ModelError, SolverError) as failed:
        raise ComputationError(str(failed)) from failed
    return problem.with_waves(waves)
