# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
"""Integrals of a trilinear field along rays, as the rows of a sparse matrix."""

import numpy as np


def integrate(const double[:, ::1] position, const double[::1] weight, const long long[::1] first, shape):
    """Return the data, indices and row pointers of Σ weight × interpolation, over each ray's points.

    `position` is in nodes along each axis and lies within the grid; ray i has the points from first[i] on.
    """
    cdef Py_ssize_t[3] size = shape
    cdef Py_ssize_t[3] low
    cdef double[3] share
    cdef Py_ssize_t ray, point, corner, axis, node, used = 0
    cdef double part
    cdef long long[::1] place = np.full(size[0] * size[1] * size[2], -1, np.longlong)
    pointers = np.zeros(first.shape[0], np.longlong)
    data, indices = np.empty(8 * weight.shape[0]), np.empty(8 * weight.shape[0], np.intc)
    cdef long long[::1] start = pointers
    cdef double[::1] value = data
    cdef int[::1] column = indices
    with nogil:
        for ray in range(first.shape[0] - 1):
            for point in range(first[ray], first[ray + 1]):
                for axis in range(3):
                    low[axis] = <Py_ssize_t>position[point, axis]
                    share[axis] = position[point, axis] - low[axis]
                for corner in range(8):
                    part, node = weight[point], 0
                    for axis in range(3):
                        part *= share[axis] if corner >> axis & 1 else 1.0 - share[axis]
                        node = node * size[axis] + low[axis] + (corner >> axis & 1)
                    if part == 0:  # which includes every corner beyond the last node
                        continue
                    if place[node] < start[ray]:
                        place[node], column[used], value[used] = used, node, 0.0
                        used += 1
                    value[place[node]] += part
            start[ray + 1] = used
    return data[:used].copy(), indices[:used].copy(), pointers
