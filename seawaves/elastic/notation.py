"""Voigt's notation, which writes the stiffness C_ijkl as a 6 × 6 matrix.

Stress and strain are symmetric, so each pair of axes is given one index::

    pair of axes    11  22  33  23  13  12
    Voigt's index    1   2   3   4   5   6

Thus c11 is C_1111, c44 is C_2323 and c16 is C_1112. The arrays here count from zero.
"""

import numpy as np

from seawaves.arrays import Array

VOIGT_INDEX = np.array([[0, 5, 4], [5, 1, 3], [4, 3, 2]])
"""Voigt's index of each pair of axes."""

CONSTANT_PLACES = {f"c{row + 1}{column + 1}": (row, column) for row in range(6) for column in range(row, 6)}
"""The row and column of c11, c12 ... c66: the upper triangle, which holds the 21 independent constants."""

# The pair of axes that each of Voigt's indices stands for.
_FIRST_AXIS = np.array([0, 1, 2, 1, 0, 0])
_SECOND_AXIS = np.array([0, 1, 2, 2, 2, 1])


def bond_matrix(rotation: Array) -> Array:
    """Return the matrices M (..., 6, 6) that rotate a stress written as six components (Bond 1943).

    A rotation R takes a stress to σ'_ij = R_ik R_jl σ_kl. In Voigt's notation that is σ' = M σ, with::

        M_(ij)(kl) = R_ik R_jl                 if k = l
        M_(ij)(kl) = R_ik R_jl + R_il R_jk     if k ≠ l

    A shear component has two terms because it stands for both σ_kl and σ_lk. The stiffness becomes M C Mᵀ.
    """
    i, j = _FIRST_AXIS[:, None], _SECOND_AXIS[:, None]  # down the rows
    k, l = _FIRST_AXIS, _SECOND_AXIS  # along the columns
    direct = rotation[..., i, k] * rotation[..., j, l]
    mirrored = rotation[..., i, l] * rotation[..., j, k]
    return direct + np.where(k != l, mirrored, 0.0)
