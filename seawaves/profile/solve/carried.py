"""The error that an uncertain 1-D model causes in the fabric that is solved for in it."""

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
"""What an error budget calls the part that first order misses."""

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
        δm, with a column for each of its independent causes.
    whole, held : ProfileProblem
        The problem of the azimuthal terms with the 1-D model unknown, and with it held at its estimate.
    solution : Solution
        That of `held`.
    seed : int
        For the drawn models.
    """
    _, jacobian = whole.forward(solution.model)
    fabric_jacobian = solution.problem.matrix
    inverse_variance = solution.problem.weight[:, None] ** 2
    change_of_terms = jacobian @ error.matrix  # J δm
    pull_on_fabric = fabric_jacobian.T @ (change_of_terms * inverse_variance)  # Jfᵀ Σ⁻¹ J δm
    first_order = -solution.covariance() @ pull_on_fabric  # δf
    # δm and δf fill different rows of the vector of unknowns, and share their causes.
    carried = replace(error, matrix=error.matrix + first_order)

    missed = _missed_by_first_order(error, first_order, held, solution, seed)
    if not missed:
        return carried
    # As columns divided by √n, the n misses make an error whose covariance is their mean square.
    columns = np.transpose(missed) / np.sqrt(len(missed))
    return carried.joined(ErrorSources(columns, (NON_LINEARITY,) * len(missed)))


def _missed_by_first_order(
    error: ErrorSources, first_order: Array, held: ProfileProblem, solution: Solution, seed: int
) -> list[Array]:
    """Return, for some drawn 1-D models, the change of the refitted fabric less its first-order change."""
    best_km_s = _velocity_km_s(held, solution.model)
    random = np.random.default_rng([seed, 1])
    missed = []
    for causes in random.standard_normal((_MODELS, len(error.kinds))):
        drawn = solution.model + error.matrix @ causes
        try:
            problem = followed(held, drawn)
            velocity_change = np.abs(_velocity_km_s(problem, drawn) / best_km_s - 1)
            if np.all(velocity_change < _RULED_OUT):
                fabric_change = _refitted(problem, drawn, solution) - solution.model
                missed.append(fabric_change - first_order @ causes)
        except (ComputationError, ModelError, SolverError):
            continue  # the drawn model cannot exist, or lacks one of the modes
    return missed


def _velocity_km_s(problem: ProfileProblem, vector: Array) -> Array:
    assert problem.surface_waves is not None
    model = problem.parameters.plate(vector).model
    return problem.surface_waves.sensitivity(model).velocity_km_s


def _refitted(problem: ProfileProblem, vector: Array, solution: Solution) -> Array:
    """Return the solution with its fabric fitted again, by the kernels of another vector's 1-D model.

    That vector has the solution's fabric f₀. About it, the data d are linear in the fabric f:

        d − predicted + Jf f₀ = Jf f.
    """
    predicted, fabric_jacobian = problem.forward(vector)
    linear_data = problem.observed - predicted + fabric_jacobian @ solution.model
    return solve_linear(fabric_jacobian, linear_data, solution.problem.sigma, problem.prior).model
