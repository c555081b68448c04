"""Spectral elements in depth, for the coupled waves: the mesh, the shape functions and the integrals.

On each element a field is a polynomial, given by its values at the element's nodes. Neighbouring elements
share a node, so the field is continuous. Inside an element, x runs from −1 at its top to 1 at its bottom.
"""

from itertools import pairwise

import numpy as np
from numpy.polynomial import legendre
from scipy import sparse

from mineos_wrap import Modes
from seawaves.arrays import Array, Matrix

DEGREE = 6
"""Of the polynomials. With elements of half a wavelength, that is twelve nodes to a wavelength."""

VALUE = 0
SLOPE = 1
"""How many times a shape function is differentiated in `assemble`."""

_WAVELENGTHS_PER_ELEMENT = 0.5
# The slowest speed of a layer is looked for in the middles of so many equal cells.
_SPEED_CELLS = 10
# The mesh ends where the mode has fallen to this share of its largest motion, and a millionth of its energy.
_DIED_AWAY = 1e-3
# Where that is looked for, in km below the seafloor: from inside the sediments to just short of the core.
_TRIAL_DEPTHS_KM = np.geomspace(0.1, 2500, 300)
# A discontinuity deeper than this share of the bottom gets no edge, which would leave a sliver of an element.
_LAST_EDGE_SHARE = 0.99

# The nodes are Chebyshev's extreme points, which keep a polynomial from ringing near the ends.
_NODES_X = -np.cos(np.linspace(0, np.pi, DEGREE + 1))
# Nine Gauss points are exact to degree 17: two shape functions, times a material that varies to degree 5.
_GAUSS_X, _GAUSS_WEIGHT = legendre.leggauss(9)
# Column a has the Legendre coefficients of the shape function that is 1 at node a, and 0 at the others.
_LAGRANGE = np.linalg.inv(legendre.legvander(_NODES_X, DEGREE))
# The shape functions and their slopes by x, at the Gauss points: (VALUE or SLOPE, point, node).
_SHAPES = np.array(
    [legendre.legval(_GAUSS_X, _LAGRANGE).T, legendre.legval(_GAUSS_X, legendre.legder(_LAGRANGE)).T]
)


def element_edges_km(modes: Modes, row: int) -> Array:
    """Return the edges of a mesh for one of some modes, in km below the top of the model.

    There is one at each discontinuity, and they are within half of the shortest wavelength of each other.
    """
    model = modes.model
    bottom_km = _died_away_km(modes, row)
    steps_km = model.discontinuities_km[model.discontinuities_km < _LAST_EDGE_SHARE * bottom_km]
    edges_km = [np.zeros(1)]
    for top_km, base_km in pairwise(np.unique([0, *steps_km, bottom_km])):
        middles_km = np.linspace(top_km, base_km, 2 * _SPEED_CELLS + 1)[1::2]
        layer = model.at(middles_km)
        slowest_km_s = np.where(layer.fluid, layer.vpv_km_s, layer.vsv_km_s).min()
        thickest_km = _WAVELENGTHS_PER_ELEMENT * slowest_km_s * modes.periods_s[row]
        elements = int((base_km - top_km) / thickest_km) + 1
        edges_km.append(np.linspace(top_km, base_km, elements + 1)[1:])
    return np.concatenate(edges_km)


def _died_away_km(modes: Modes, row: int) -> float:
    trial_km = modes.model.seafloor_km + _TRIAL_DEPTHS_KM
    motion = np.linalg.norm([component[row] for component in modes.eigenfunctions(trial_km)], axis=0)
    still_moving = np.flatnonzero(motion > _DIED_AWAY * motion.max())
    return trial_km[still_moving[-1]]


def gauss_depths_km(edges_km: Array) -> Array:
    """Return the depths at which `assemble` needs the material: elements × points."""
    return _depths_km(edges_km, _GAUSS_X)


def node_depths_km(edges_km: Array) -> Array:
    """Return the depth of every node from the top down, without the one at the very bottom."""
    return _depths_km(edges_km, _NODES_X[:-1]).ravel()


def _depths_km(edges_km: Array, x: Array) -> Array:
    top_km = edges_km[:-1, None]
    thickness_km = np.diff(edges_km)[:, None]
    return top_km + thickness_km * (1 + x) / 2


def assemble(factor: Array, half_thickness_km: Array, test: int, trial: int) -> Matrix:
    """Return the sparse matrix of the integrals ∫ φa f φb dz, with φ the shape functions or their slopes.

    Parameters
    ----------
    factor : ndarray, shape (elements, points, components, components)
        f at the `gauss_depths_km`.
    half_thickness_km : ndarray, shape (elements, 1)
        dz/dx.
    test, trial : {VALUE, SLOPE}
        Whether φa and φb are differentiated by depth.

    Returns
    -------
    sparse matrix
        Its rows and columns run over the nodes from the top down, and within a node over the components.
    """
    elements, _, _, components = factor.shape
    # dz brings one power of dz/dx, and each slope takes one away.
    weight = _GAUSS_WEIGHT * half_thickness_km ** (1 - test - trial)
    # e is the element, q the Gauss point, a and b the nodes, and i and k the components.
    blocks = np.einsum("eq,qa,qb,eqik->eaibk", weight, _SHAPES[test], _SHAPES[trial], factor, optimize=True)

    # Blocks overlap at the nodes that elements share, and entries that are given twice are added.
    first_of_element = np.arange(elements)[:, None] * DEGREE * components
    index = first_of_element + np.arange((DEGREE + 1) * components)
    rows, columns = np.broadcast_arrays(index[:, :, None], index[:, None, :])
    size = (elements * DEGREE + 1) * components
    return sparse.csr_array((blocks.ravel(), (rows.ravel(), columns.ravel())), shape=(size, size))
