# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
# distutils: include_dirs = mineos_wrap/compiled
"""Normal modes by radial spectral elements. The equations and a map of the files are in __init__.py.

The parts are included, not imported, so that the compiler sees every inner loop whole. A function that
is marked `nogil` runs without the interpreter's lock, and so reports a failure by its return value.
"""

from libc.math cimport (
    INFINITY, M_2_PI, M_PI, NAN, copysign, exp, fabs, floor, log, log1p, pow, sqrt, tanh,
)
from libc.stdlib cimport free, malloc, realloc
from libc.string cimport memcpy, memset

import numpy as np
from numpy.polynomial import legendre as polynomials

# Numerical tools
include "lanes.pxi"
include "basis.pxi"
include "spline.pxi"

# The Earth model
include "knots.pxi"
include "attenuation.pxi"
include "bounds.pxi"
include "earth.pxi"
include "tables.pxi"

# The mesh
include "spans.pxi"
include "projection.pxi"
include "mesh.pxi"

# One mode
include "assembly.pxi"
include "factors.pxi"
include "energy.pxi"
include "search.pxi"
include "quality.pxi"
include "kernels.pxi"

# What Python calls
include "threads.pxi"
include "batch.pxi"
include "inspection.pxi"
