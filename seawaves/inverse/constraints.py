"""Constraint rows, ``H m = h`` within a tolerance (Menke 2012)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from seawaves.arrays import Matrix


@dataclass(frozen=True, eq=False)
class Constraint:
    """Rows that ask ``matrix @ model`` to equal ``target`` to within ``sigma``.

    They add |(h − H m) / σ|² to what is minimised. They are part of the prior: they shape the model and its
    covariance, but count as no data.

    Attributes
    ----------
    matrix : array or sparse matrix, shape (rows, parameters)
        H.
    target : float or array_like
        h.
    sigma : float or array_like
        σ, one standard deviation in the unit of ``target``.

    Examples
    --------
    One datum sees the first of two parameters. A tight row that ties them gives the second its value.

    >>> import numpy as np
    >>> from seawaves import inverse
    >>> tie = inverse.Constraint(np.array([[1.0, -1.0]]), sigma=1e-3)
    >>> prior = inverse.independent_prior(100.0, size=2)
    >>> inverse.solve_linear(np.array([[1.0, 0.0]]), [3.0], 0.1, prior, [tie]).model.round(3)
    array([3., 3.])
    """

    matrix: Matrix
    target: ArrayLike = 0.0
    sigma: ArrayLike = 1.0


def difference_matrix(shape: Sequence[int], axis: int = 0, order: int = 2) -> Matrix:
    """Return the finite differences along one axis of a grid that is flattened in C order.

    Parameters
    ----------
    shape : sequence of int
        The grid's.
    axis : int
        The axis along which neighbours are compared.
    order : int
        As a `Constraint`, order 0 damps, 1 flattens and 2 smooths.

    Returns
    -------
    sparse matrix, shape (differences, nodes)
        The differences are not divided by the spacing.

    Examples
    --------
    >>> from seawaves import inverse
    >>> inverse.difference_matrix([4], order=2).toarray()
    array([[ 1., -2.,  1.,  0.],
           [ 0.,  1., -2.,  1.]])
    """
    rows = sparse.eye_array(shape[axis], format="csr")
    for _ in range(order):
        rows = rows[1:] - rows[:-1]
    # The same differences are taken at every node of the axes before this one, and of those after it.
    before = sparse.eye_array(int(np.prod(shape[:axis])))
    after = sparse.eye_array(int(np.prod(shape[axis + 1 :])))
    return sparse.kron(sparse.kron(before, rows), after, format="csr")
