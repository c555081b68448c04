# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
"""Integrals of a trilinear field along rays, as the rows of a sparse matrix.

Inside a cell, a field is the weighted mean of its values f_c at the eight corners c. If a point lies the
fractions (u₀, u₁, u₂) of the way across the cell along the three axes::

    f = Σ_c f_c Π_a w_a,    w_a = u_a at the far side of axis a, and 1 − u_a at the near side

An integral along a ray is Σ weight × f over the ray's points. That is linear in the values at the nodes,
and its coefficients are the ray's row of the matrix.
"""

import numpy as np

cdef enum:
    AXES = 3
    CORNERS = 8


cdef inline double corner_weight(double weight, const double* fraction, Py_ssize_t corner) noexcept nogil:
    """Return the part of a point's weight that falls on one corner. Bit a of `corner` is its side of axis a."""
    cdef Py_ssize_t axis
    for axis in range(AXES):
        if (corner >> axis) & 1:
            weight *= fraction[axis]
        else:
            weight *= 1.0 - fraction[axis]
    return weight


cdef inline Py_ssize_t corner_node(
    const Py_ssize_t* cell, const Py_ssize_t* size, Py_ssize_t corner
) noexcept nogil:
    """Return the number of one corner of a cell, among the nodes flattened in C order."""
    cdef Py_ssize_t axis, side
    cdef Py_ssize_t node = 0
    for axis in range(AXES):
        side = (corner >> axis) & 1
        node = node * size[axis] + cell[axis] + side
    return node


def integrate(const double[:, ::1] position, const double[::1] weight, const long long[::1] first, shape):
    """Return the matrix of Σ weight × interpolation over each ray's points, in compressed sparse rows.

    Parameters
    ----------
    position : shape (points, 3)
        In nodes along each axis, so that 1.5 is midway between the second and the third. It must lie
        within the grid: nothing here checks that.
    weight : shape (points,)
        Such as the time or the length that each point stands for.
    first : shape (rays + 1,)
        Ray i has the points from first[i] up to first[i + 1].
    shape : tuple
        The number of nodes along each axis.

    Returns
    -------
    data, indices, pointers : ndarray
        As SciPy's ``csr_array`` takes them. A node comes once in a row, in the order that the ray meets it.
    """
    cdef Py_ssize_t[3] size = shape
    cdef Py_ssize_t[3] cell
    cdef double[3] fraction
    cdef Py_ssize_t ray, point, corner, axis, node
    cdef Py_ssize_t entries = 0
    cdef double part

    # There is room for the worst case, in which no two points of a ray share a node.
    data = np.empty(CORNERS * weight.shape[0])
    indices = np.empty(CORNERS * weight.shape[0], np.intc)
    pointers = np.zeros(first.shape[0], np.longlong)
    cdef double[::1] value = data
    cdef int[::1] column = indices
    cdef long long[::1] row_start = pointers
    # Where in `data` each node was last entered. An entry before the start of the present row belongs to
    # an earlier ray, so this array need never be cleared.
    cdef long long[::1] latest_entry = np.full(size[0] * size[1] * size[2], -1, np.longlong)

    with nogil:
        for ray in range(first.shape[0] - 1):
            for point in range(first[ray], first[ray + 1]):
                for axis in range(AXES):
                    cell[axis] = <Py_ssize_t>position[point, axis]
                    fraction[axis] = position[point, axis] - cell[axis]
                for corner in range(CORNERS):
                    part = corner_weight(weight[point], fraction, corner)
                    # A point on the last node has corners beyond the grid. Their weight is exactly zero,
                    # so this test is also what keeps them from being indexed.
                    if part == 0:
                        continue
                    node = corner_node(cell, size, corner)
                    if latest_entry[node] < row_start[ray]:
                        latest_entry[node] = entries
                        column[entries] = node
                        value[entries] = 0.0
                        entries += 1
                    value[latest_entry[node]] += part
            row_start[ray + 1] = entries
    # Copies let the unused room be freed.
    return data[:entries].copy(), indices[:entries].copy(), pointers
