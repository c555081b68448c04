"""The simultaneous iterative reconstruction technique (van der Sluis and van der Vorst 1987)."""

import numpy as np

from seawaves.arrays import Array, Matrix
from seawaves.errors import warn
from seawaves.inverse.least_squares import LinearProblem

_MOST_SWEEPS = 3000


def sirt(problem: LinearProblem, magnitudes: Matrix, chi2: float) -> Array:
    """Back-project residuals until χ² falls to `chi2`. Of the prior, only its amplitude at each unknown counts.

    `magnitudes` are the absolute values of the problem's matrix, whose row and column sums scale each step.
    """
    weight, size = problem.weight, problem.prior.draw(30).std(axis=0)
    rows = weight * (magnitudes @ size)
    rows = np.divide(weight, rows, out=np.zeros_like(rows), where=rows > 0)
    columns = magnitudes.T @ weight
    # A floor keeps a node that one ray grazes from taking that ray's whole residual.
    columns = size / (columns + 0.1 * np.median(columns[columns > 0]))
    model = np.zeros(size.size)
    for _ in range(_MOST_SWEEPS):
        residual = weight * (problem.data - problem.matrix @ model)
        if residual @ residual <= chi2:
            return model
        model += columns * (problem.matrix.T @ (rows * residual))
    warn(
        f"After {_MOST_SWEEPS} sweeps, SIRT's χ² is {residual @ residual / chi2:.2f} times that of LSQR's model."
    )
    return model
