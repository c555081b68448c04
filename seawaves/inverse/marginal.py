"""A few parameters of interest, with the many of a linear problem integrated out."""

import numpy as np
from scipy.optimize import nnls

from seawaves.arrays import Array
from seawaves.inverse.least_squares import LinearProblem


def marginal_rows(problem: LinearProblem, columns: Array) -> Array:
    """Return a square R such that |R x|² is the least objective of the problem whose data are ``columns @ x``.

    The best z is linear in the data, and so is the vector (b − D z, z) whose squared length is the objective.
    One solution for each column therefore serves every x, and a QR factorisation makes those vectors short
    without changing any length. The problem must have a prior mean of zero and no constraint rows.
    """
    parts = []
    for column in (problem.weight[:, None] * columns).T:
        whitened = problem.minimise(column) if column.any() else np.zeros(problem.prior.rank)
        parts.append(np.concatenate([column - problem.design @ whitened, whitened]))
    return np.asarray(np.linalg.qr(np.transpose(parts), mode="r"))


def positive_fit(matrix: Array, data: Array) -> tuple[Array, float]:
    """Return the least-squares solution with no negative element, and its sum of squares."""
    solution, norm = nnls(matrix, data)
    return solution, float(norm**2)
