# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Rays from one instrument to many shots: shortest paths for their topology, then bending for their times."""

from libc.math cimport INFINITY, NAN, atan2, cos, fabs, pow, sin, sqrt
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy, memset

import numpy as np

include "medium.pxi"
include "shortest.pxi"
include "bending.pxi"

cdef enum:  # the sweeps; each of the first three also names the phase that ends in it
    DIRECT, REFLECTED, REFRACTED, THROUGH_MANTLE


cdef Lattice lattice_of(values, axes) except *:
    cdef Lattice lattice
    cdef const double[::1] flat = values.reshape(-1)
    lattice.values = &flat[0]
    for i, axis in enumerate(axes):
        lattice.size[i], lattice.origin[i], lattice.per_step[i] = len(axis), axis[0], 1 / (axis[1] - axis[0])
    return lattice


cdef class Tracer:
    """A medium and its graph. The arrays must be contiguous, of doubles, on even axes of two or more nodes."""

    cdef Medium medium
    cdef Graph graph
    cdef Sweep sweeps[4]
    cdef Bender* bender
    cdef object arrays

    def __cinit__(self, rocks, axes, seafloor, seafloor_axes, moho, double water_km_s, graph_axes, int levels):
        cdef int layer, level, node = 0, area = len(graph_axes[0]) * len(graph_axes[1]), size = levels * area
        cdef double unused[3]
        cdef double top, bottom, deepest = axes[0][len(axes[0]) - 1]
        cdef double[:, ::1] columns = np.stack(np.meshgrid(*graph_axes, indexing="ij"), axis=-1).reshape(-1, 2)
        cdef double[:, :, ::1] nodes = np.empty((2, size, sizeof(Node) // sizeof(double)))
        cdef double[:, ::1] times = np.empty((4, size))
        cdef int[:, ::1] before = np.empty((4, size), np.intc)
        cdef Node* one
        self.arrays = rocks, seafloor, moho, nodes, times, before
        self.bender = <Bender*>malloc(sizeof(Bender))
        if self.bender == NULL:
            raise MemoryError
        self.medium.seafloor, self.medium.moho = lattice_of(seafloor, seafloor_axes), lattice_of(moho, axes[1:])
        self.medium.water_slowness = 1 / water_km_s
        self.graph.levels, self.graph.rows, self.graph.columns = levels, len(graph_axes[0]), len(graph_axes[1])
        for layer in range(4):
            self.sweeps[layer] = Sweep(&times[layer, 0], &before[layer, 0], MANTLE if layer == THROUGH_MANTLE else CRUST)
        for layer in range(len(rocks)):
            self.medium.rock[layer], self.graph.nodes[layer] = lattice_of(rocks[layer], axes), <Node*>&nodes[layer, 0, 0]
            for node in range(size):
                one = &self.graph.nodes[layer][node]
                one.point[0], one.point[1] = columns[node % area, 0], columns[node % area, 1]
                top = interface_z(&self.medium, layer == MANTLE, one.point, unused)
                bottom = interface_z(&self.medium, layer == CRUST, one.point, unused) + deepest * (layer == MANTLE)
                # The levels crowd toward the top, where velocity changes fastest.
                one.point[2] = top + (bottom - top) * pow(node // area / (levels - 1.0), 1.4)
                one.slowness = slowness(&self.medium, layer, one.point, unused, one.fabric)

    def __dealloc__(self):
        free(self.bender)

    cdef void sweep_from(self, const double* instrument, int last, Heap* heap) noexcept nogil:
        cdef int area = self.graph.rows * self.graph.columns, size = area * self.graph.levels, node, turn, which
        cdef int[4] order = [DIRECT, REFLECTED, THROUGH_MANTLE, REFRACTED]
        for turn in range(4 if last == REFRACTED else last + 1):
            which = order[turn]
            for node in range(size):
                self.sweeps[which].time[node] = INFINITY
                if which == DIRECT and is_near(&self.graph, node, instrument):
                    self.sweeps[which].time[node] = straight_time(&self.medium, CRUST, instrument, self.graph.nodes[CRUST][node].point)
            for node in range(area if which != DIRECT else 0):
                self.sweeps[which].time[node if which == THROUGH_MANTLE else size - area + node] = (
                    self.sweeps[THROUGH_MANTLE].time[node] if which == REFRACTED else self.sweeps[DIRECT].time[size - area + node]
                )
            spread(&self.graph, &self.sweeps[which], heap)

    cdef bint draft(self, const double* instrument, const double* shot, int which, bint wet) noexcept nogil:
        """Follow the graph from a shot back to the instrument, through one sweep after another."""
        cdef Path* path = &self.bender.path
        cdef int node = last_node(&self.medium, &self.graph, &self.sweeps[which], shot, wet), held = ON_SEAFLOOR * wet
        cdef int lowest = (self.graph.levels - 1) * self.graph.rows * self.graph.columns
        path.size = 0
        append(path, shot, FREE, WATER if wet else CRUST)
        while node >= 0:
            if self.sweeps[which].before[node] < 0 and which != DIRECT:
                node += lowest if which == THROUGH_MANTLE else -lowest if which == REFRACTED else 0
                which, held = THROUGH_MANTLE if which == REFRACTED else DIRECT, ON_MOHO
                continue
            append(path, self.graph.nodes[self.sweeps[which].layer][node].point, held, self.sweeps[which].layer)
            node, held = self.sweeps[which].before[node], FREE
        append(path, instrument, FREE, CRUST)
        return 2 < path.size < MOST_POINTS

    def trace(self, const double[::1] instrument, const double[:, ::1] shots, const int[::1] phase, const unsigned char[::1] wet, double step_km):
        """Return each ray's time (NaN if there is none), and its path from the shot.

        A path has a row for each point: x, y, z, the layer and the time of the segment that begins there,
        and the change of the time by the depth of the Moho.
        """
        cdef int[:, ::1] room = np.empty((2, self.graph.levels * self.graph.rows * self.graph.columns), np.intc)
        cdef Heap heap = Heap(&room[0, 0], &room[1, 0], 0)
        cdef Bender* bender = self.bender
        cdef double[:, ::1] rows
        cdef double time
        cdef int ray, i, last = np.max(phase)
        times, paths = np.full(len(shots), NAN), []
        with nogil:
            self.sweep_from(&instrument[0], last, &heap)
        for ray in range(len(shots)):
            with nogil:
                time = NAN
                if self.draft(&instrument[0], &shots[ray, 0], phase[ray], wet[ray]):
                    bend(&self.medium, bender, 3 * step_km, 12, 16)
                    if wet[ray]:
                        seek_entry(&self.medium, bender)
                    bend(&self.medium, bender, 3 * step_km, 12, 16)
                    if wet[ray]:
                        seek_entry(&self.medium, bender)
                    bend(&self.medium, bender, 2 * step_km, 20, 150)
                    time = bend(&self.medium, bender, step_km, 40, 300)
            paths.append(np.empty((bender.path.size if time == time else 0, 6)))
            times[ray], rows = time, paths[ray]
            for i in range(rows.shape[0]):
                memcpy(&rows[i, 0], bender.path.point[i], 3 * sizeof(double))
                rows[i, 3], rows[i, 4] = bender.path.layer[i], bender.time[i] if i < rows.shape[0] - 1 else 0.0
                rows[i, 5] = bender.force[i][2] if bender.path.held[i] == ON_MOHO else 0.0
        return times, paths
