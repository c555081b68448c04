"""The names that type annotations give to arrays."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
"""Real numbers, in any shape."""

Mask: TypeAlias = NDArray[np.bool_]
"""Flags, in any shape."""

Indices: TypeAlias = NDArray[np.intp]
"""Positions in another array."""

Matrix: TypeAlias = Any
"""A dense array, a SciPy sparse matrix or a ``LinearOperator``."""
