"""The simultaneous iterative reconstruction technique (van der Sluis and van der Vorst 1987)."""

import numpy as np

from seawaves.arrays import Array, Matrix
from seawaves.errors import warn
from seawaves.inverse.least_squares import LinearProblem

_MOST_SWEEPS = 3000
_PRIOR_DRAWS = 30
"""They give the prior's amplitude at each unknown to an eighth, and it only scales the steps."""
_LEAST_COVERAGE = 0.1
"""Of the median node's. It keeps a node that one ray grazes from taking that ray's whole residual."""


def sirt(problem: LinearProblem, magnitudes: Matrix, chi2: float) -> Array:
    """Back-project residuals until χ² falls to a given value.

    With weights wᵢ = 1 / σᵢ, and aⱼ the prior's amplitude at unknown j, each sweep adds

        Δmⱼ = aⱼ Σᵢ wᵢ Gᵢⱼ (rᵢ / Σₖ |Gᵢₖ| aₖ) / Σᵢ wᵢ |Gᵢⱼ|.

    That is, each residual rᵢ is spread evenly along its ray, and each node takes the weighted mean of what
    its rays ask. The prior's correlation plays no part: stopping early is what regularises.

    Parameters
    ----------
    problem : LinearProblem
        With no constraint rows, and a prior mean of zero.
    magnitudes : matrix
        |G|, the absolute values of the problem's matrix.
    chi2 : float
        The sum of squared weighted residuals at which to stop.

    Returns
    -------
    ndarray
        The model.
    """
    weight = problem.weight
    amplitude = problem.prior.draw(_PRIOR_DRAWS).std(axis=0)

    row_sums = weight * (magnitudes @ amplitude)
    row_scale = np.divide(weight, row_sums, out=np.zeros_like(row_sums), where=row_sums > 0)
    coverage = magnitudes.T @ weight
    column_scale = amplitude / (coverage + _LEAST_COVERAGE * np.median(coverage[coverage > 0]))

    model = np.zeros(amplitude.size)
    for _ in range(_MOST_SWEEPS):
        residual = weight * (problem.data - problem.matrix @ model)
        if residual @ residual <= chi2:
            return model
        model += column_scale * (problem.matrix.T @ (row_scale * residual))
    warn(
        f"After {_MOST_SWEEPS} sweeps, SIRT's χ² is {residual @ residual / chi2:.2f} times that of LSQR's model."
    )
    return model
