"""The error that an uncertain 1-D model causes in the fabric that is solved for in it."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from mineos_wrap import ModelError, SolverError
from seawaves.arrays import Array
from seawaves.errors import ComputationError
from seawaves.inverse import Solution, solve_linear
from seawaves.inverse.error_sources import ErrorSources
from seawaves.profile.forward.problem import ProfileProblem
from seawaves.profile.solve.descent import followed

NON_LINEARITY = "non-linearity of the kernels"

# So many models give the size of this part, which is usually small, to about a fifth.
_MODELS = 12
# Linear theory also draws models that the c0 rule out, such as those whose sediments resonate. One that changes
# a velocity by more than this share, about the contrast between a lid and its channel, is left out.
_RULED_OUT = 0.04


def carried_into_fabric(
    error: ErrorSources, whole: ProfileProblem, held: ProfileProblem, solution: Solution, seed: int
) -> ErrorSources:
    """Return an error δm of the 1-D model together with the error δf that it causes in the fabric.

    To first order δm changes the predicted terms by J δm, which the fabric then takes up:

        δf = −C Jfᵀ Σ⁻¹ J δm,

    with C the fabric's posterior covariance, Jf its Jacobian and Σ the data's covariance. But a wave that the
    lid barely guides can move from the lid to the channel within δm. So the fabric is also fitted again in
    some drawn models, and what first order misses of those fits is a further error.

    Parameters
    ----------
    error : ErrorSources
        δm.
    whole, held : ProfileProblem
        The problem of the azimuthal terms with the 1-D model unknown, and with it held at its estimate.
    solution : Solution
        That of `held`.
    seed : int
    """
    change = whole.forward(solution.model)[1] @ error.matrix
    weighted = solution.problem.matrix.T @ (change * solution.problem.weight[:, None] ** 2)
    first_order = -solution.covariance() @ weighted

    missed, velocity_km_s = [], _velocity_km_s(held, solution.model)
    for draw in np.random.default_rng([seed, 1]).standard_normal((_MODELS, len(error.kinds))):
        vector = solution.model + error.matrix @ draw
        with suppress(ComputationError, ModelError, SolverError):
            problem = followed(held, vector)
            if np.all(np.abs(_velocity_km_s(problem, vector) / velocity_km_s - 1) < _RULED_OUT):
                missed.append(_refitted(problem, vector, solution) - solution.model - first_order @ draw)

    carried = replace(error, matrix=error.matrix + first_order)
    if not missed:
        return carried
    return carried.joined(
        ErrorSources(np.transpose(missed) / np.sqrt(len(missed)), (NON_LINEARITY,) * len(missed))
    )


def _velocity_km_s(problem: ProfileProblem, vector: Array) -> Array:
    assert problem.surface_waves is not None
    return problem.surface_waves.sensitivity(problem.parameters.plate(vector).model).velocity_km_s


def _refitted(problem: ProfileProblem, vector: Array, solution: Solution) -> Array:
    """Return the solution with its fabric fitted again, by the kernels of another vector's 1-D model."""
    predicted, jacobian = problem.forward(vector)
    data = problem.observed - predicted + jacobian @ solution.model
    return solve_linear(jacobian, data, solution.problem.sigma, problem.prior).model
