"""The nearest optimum of a depth inversion, from a guess that may be far from it.

A guess is a point z in the prior's standard normal variables, which stands for the unknowns
m = mean + root @ z. So z = 0 is the start, and the length of z is in sigmas of the prior. The objective is

    Φ(z) = Σ [(d − g(m)) / σ]² + |z|²,

for data d and their predictions g. `approach` takes rough Gauss-Newton steps on it, and `settle` finishes.
"""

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
# Each floor need only bring the guess within reach of the next, so it has few steps and a loose tolerance.
# Both values are judgements.
_STEPS_PER_FLOOR = 5
_ROUGH_TOLERANCE = 0.05
# The branches are followed again in the result, until that moves no datum by this share of its sigma.
_SETTLED_SIGMAS = 0.2
# Two choices of guided waves may each lead to the other, so the rounds must end somewhere.
_MOST_FOLLOWINGS = 3


@dataclass(frozen=True, eq=False)
class Fit:
    """A problem, with its branches followed in its own solution, and that solution."""

    problem: ProfileProblem
    solution: Solution


def approach(problem: ProfileProblem, guess: Array) -> Array:
    """Return a point near an optimum, by fitting the data ever more closely.

    For each of a falling series of floors f, the errors are taken to be √(σ² + (f d)²).

    Raises
    ------
    ComputationError
        If the guess is no possible model, or lacks one of the modes.
    """
    for floor in _ERROR_FLOORS:
        problem = followed(problem, problem.prior.model(guess))
        loose_sigma = np.hypot(problem.sigma, floor * problem.observed)
        rough = gauss_newton(
            problem.forward,
            problem.observed,
            loose_sigma,
            problem.prior,
            start=guess,
            max_iterations=_STEPS_PER_FLOOR,
            tolerance=_ROUGH_TOLERANCE,
            require_convergence=False,
        )
        guess = rough.whitened
    return guess


def settle(problem: ProfileProblem, guess: Array, max_iterations: int) -> Fit:
    """Return the optimum near a guess. Its solution says whether the steps converged.

    Which modes are guided waves depends on the model, and is held during a descent. So it is decided again
    in the result, and the descent is repeated if that matters.
    """
    problem = followed(problem, problem.prior.model(guess))
    for round_number in range(1, _MOST_FOLLOWINGS + 1):
        solution = gauss_newton(
            problem.forward,
            problem.observed,
            problem.sigma,
            problem.prior,
            start=guess,
            max_iterations=max_iterations,
            require_convergence=False,
        )
        followed_again = followed(problem, solution.model)
        moved_sigmas = np.abs(followed_again.predict(solution.model) - solution.predicted) / problem.sigma
        matters = moved_sigmas.max() > _SETTLED_SIGMAS
        if not matters or round_number == _MOST_FOLLOWINGS:
            break
        problem = followed_again
        guess = solution.whitened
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
