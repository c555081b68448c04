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

    They are part of the prior: they shape the model and its covariance, but count as no data.
    """

    matrix: Matrix
    target: ArrayLike = 0.0
    sigma: ArrayLike = 1.0


def difference_matrix(shape: Sequence[int], axis: int = 0, order: int = 2) -> Matrix:
    """Return the sparse differences of ``order`` along ``axis`` of a grid flattened in C order.

    Order 0 damps, 1 flattens and 2 smooths.
    """
    rows = sparse.eye_array(shape[axis], format="csr")
    for _ in range(order):
        rows = rows[1:] - rows[:-1]
    before, after = (int(np.prod(part)) for part in (shape[:axis], shape[axis + 1 :]))
    return sparse.kron(sparse.kron(sparse.eye_array(before), rows), sparse.eye_array(after), format="csr")
