"""One root of a Hermitian, banded, quadratic eigenvalue problem, from a good guess of it.

    Q(k) x = (K₀ + k K₁ + k² K₂) x = 0.

Matrices are in LAPACK's band storage: entry (i, j) is at [w + i − j, j], for a half-width w.
"""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg.blas import zgbmv
from scipy.linalg.lapack import zgbsv

from seawaves.arrays import Matrix

# Near a root each step triples its digits, so a search that needs more than these is not near one.
_MOST_STEPS = 6


def to_bands(matrix: Matrix, half_width: int, first: int = 0) -> Any:
    """Return a sparse matrix in band storage, after `first` empty rows and columns."""
    entries = matrix.tocoo()
    bands = np.zeros((2 * half_width + 1, first + matrix.shape[0]), dtype=complex, order="F")
    bands[half_width + entries.row - entries.col, first + entries.col] = entries.data
    return bands


def from_bands(bands: Any) -> Matrix:
    """Return the sparse matrix that some bands hold."""
    half_width = len(bands) // 2
    size = bands.shape[1]
    return sparse.dia_array((bands, half_width - np.arange(len(bands))), shape=(size, size)).tocsr()


def refined_root(
    constant: Any, linear: Any, square: Any, wavenumber: float, force: Any, tolerance: float
) -> tuple[float, Any] | None:
    """Return a real root k near a wavenumber and its x, or None if the steps do not settle.

    The first x is the response to a force. Then Newton's step on x* Q(k) x = 0 and inverse iteration take turns:

        k ← k − x* Q(k) x / x* Q′(k) x,    x ← Q(k)⁻¹ Q′(k) x.

    They end when k moves by less than `tolerance` of itself.
    """
    half_width = len(constant) // 2
    size = constant.shape[1]
    for _ in range(_MOST_STEPS):
        with_room = np.zeros((3 * half_width + 1, size), dtype=complex, order="F")  # pivoting widens the band
        with_room[half_width:] = constant + wavenumber * (linear + wavenumber * square)
        *_, x, is_singular = zgbsv(half_width, half_width, with_room, force, overwrite_ab=True)
        if is_singular:
            return None
        slope = zgbmv(size, size, half_width, half_width, 1.0, linear + 2 * wavenumber * square, x)
        step = np.vdot(x, force).real / np.vdot(x, slope).real  # Q(k) x is the force
        wavenumber -= step
        if abs(step) < tolerance * wavenumber:
            return wavenumber, x
        force = slope / np.linalg.norm(slope)
    return None
