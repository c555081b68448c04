# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Two-point rays from one instrument to many shots: shortest paths for their course, bending for their times.

The files, in the order in which to read them:

    vectors.pxi       Points, distances and scalar products.
    medium.pxi        The seafloor, the Moho, and the slowness u with its gradient at any point.
    travel_time.pxi   The travel-time functional T of a chain of points, and its gradient by the points.
    path.pxi          A path and its legs, and the spacing of its points.
    heap.pxi          The priority queue of the shortest paths.
    shortest.pxi      Shortest paths on a coarse graph, for Pg, PmP and Pn.
    bending.pxi       The unknowns q by which a path is bent, and T and ∂T/∂q as functions of them.
    hessian.pxi       An approximate ∂²T/∂q², that of a stretched string.
    newton.pxi        The quasi-Newton steps that bring T to its least.
    entry.pxi         A search for the best point of entry into a rough seafloor.
    tracer.pyx        The door from Python. Nothing else needs the interpreter's lock.

One call of `Tracer.trace` does this:

1. It sweeps the graph from the instrument, once for all the shots (`sweep_from_instrument` and
   `sweep_from_moho`). By reciprocity, the time from the instrument to a shot is that of the pick.
2. For each shot it follows the sweeps back to the instrument (`shortest_path`). That gives a jagged
   path which passes on the right side of everything large.
3. It bends the path four times, with ever more points (`bend_in_rounds`). Each round is one `bend`:

       set_reference          space the points afresh, and choose the directions in which they move
       time_and_gradient      T and ∇T
       factor_string          the approximate Hessian H
       and then, until the time stops falling,
           newton_direction   p = −H⁻¹ ∇T
           line_search        shorten the step until T falls
           remember_step      correct H

   After each of the first two rounds, the ray of a floating shot looks for a better entry (`seek_entry`).
4. It copies out the path, from which derivatives.py makes the derivatives of the time by the model.

Lengths are in km and times in s. x and y are horizontal, and z is depth below sea level.
"""

from libc.math cimport INFINITY, NAN, atan2, cos, fabs, isnan, pow, sin, sqrt
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy, memset

import itertools
import math

import numpy as np

include "vectors.pxi"
include "medium.pxi"
include "travel_time.pxi"
include "path.pxi"
include "heap.pxi"
include "shortest.pxi"
include "bending.pxi"
include "hessian.pxi"
include "newton.pxi"
include "entry.pxi"

cdef enum:  # The columns of a returned path, after X, Y and Z. rays.py has the same list.
    LAYER_COLUMN = 3
    TIME_COLUMN
    BY_MOHO_COLUMN
    PATH_COLUMNS


cdef double bend_in_rounds(
    const Medium* medium, Ray* ray, Curvature* curvature, bint afloat, double step_km
) noexcept nogil:
    """Bend a shortest path from coarse to fine, and return its time.

    The large moves are made with few points, where they are cheap. The bends of a path from the graph are
    only the graph's corners, so the coarse rounds do not crowd their points there. The numbers of segments
    are a judgement between speed and accuracy; the tests hold the error under a millisecond.
    """
    cdef Spacing coarse = Spacing(
        step_km=3 * step_km, fewest_segments=12, most_segments=16, crowd_at_bends=False
    )
    cdef Spacing finer = Spacing(
        step_km=2 * step_km, fewest_segments=20, most_segments=150, crowd_at_bends=True
    )
    cdef Spacing finest = Spacing(
        step_km=step_km, fewest_segments=40, most_segments=300, crowd_at_bends=True
    )
    for _ in range(2):
        bend(medium, ray, curvature, coarse)
        if afloat:
            seek_entry(medium, ray)
    bend(medium, ray, curvature, finer)
    return bend(medium, ray, curvature, finest)


cdef object path_table(const Ray* ray):
    """Return a bent ray's path as an array, with a row for each point."""
    cdef const Path* path = &ray.path
    table = np.zeros((path.size, PATH_COLUMNS))
    cdef double[:, ::1] rows = table
    cdef int i
    for i in range(path.size):
        memcpy(&rows[i, 0], path.point[i], 3 * sizeof(double))
        rows[i, <int>LAYER_COLUMN] = path.layer[i]
        if i < path.size - 1:
            rows[i, <int>TIME_COLUMN] = ray.time[i]
        if path.held[i] == ON_MOHO:
            # The time is stationary to every other move, so to lower the Moho is to lower this point.
            rows[i, <int>BY_MOHO_COLUMN] = ray.by_point[i][Z]
    return table


cdef Lattice lattice_of(values, axes) except *:
    """Return a lattice that points into an array, which the caller must keep alive."""
    cdef Lattice lattice
    cdef const double[::1] flat = values.reshape(-1)
    lattice.values = &flat[0]
    for number, axis in enumerate(axes):
        lattice.size[number] = len(axis)
        lattice.origin[number] = axis[0]
        lattice.nodes_per_km[number] = 1 / (axis[1] - axis[0])
    return lattice


cdef class Tracer:
    """A medium and its graph, ready to trace rays. `Medium` in rays.py checks what is given here.

    The arrays must be contiguous and of doubles, on even axes of two or more nodes.

    Parameters
    ----------
    rocks
        For the crust, and the mantle if there is one: Vp, Bc/A and Bs/A along the last of four axes.
    axes
        The rocks' axes of depth below the seafloor, x and y.
    seafloor, seafloor_axes
        Depth below sea level, and its own axes of x and y.
    moho
        Depth below the seafloor, on the rocks' x and y.
    water_km_s
        The velocity of the water.
    graph_axes, levels
        The x and y of the graph's columns, and the number of nodes that a column has in each layer.
    """

    cdef Medium medium
    cdef Graph graph
    cdef Sweep sweeps[SWEEP_COUNT]
    cdef Ray* ray
    cdef Curvature* curvature
    cdef list arrays  # all that the structs point into, kept here so that it is not freed

    def __cinit__(self, rocks, axes, seafloor, seafloor_axes, moho, double water_km_s, graph_axes, int levels):
        self.arrays = [rocks, seafloor, moho]
        self.ray = <Ray*>malloc(sizeof(Ray))
        self.curvature = <Curvature*>malloc(sizeof(Curvature))
        if self.ray == NULL or self.curvature == NULL:
            raise MemoryError

        depth_axis, x_axis, y_axis = axes
        grid_km = depth_axis[len(depth_axis) - 1]
        self.medium.seafloor = lattice_of(seafloor, seafloor_axes)
        self.medium.moho = lattice_of(moho, (x_axis, y_axis))
        self.medium.water_slowness = 1 / water_km_s

        graph_x, graph_y = graph_axes
        self.graph.levels = levels
        self.graph.x_nodes = len(graph_x)
        self.graph.y_nodes = len(graph_y)
        self.graph.per_level = self.graph.x_nodes * self.graph.y_nodes
        self.graph.size = levels * self.graph.per_level
        for layer, rock in enumerate(rocks):
            self.medium.rock[layer] = lattice_of(rock, axes)
            self.make_nodes(layer, np.array(graph_x, float), np.array(graph_y, float), grid_km)
        self.make_sweeps()

    def __dealloc__(self):
        free(self.ray)
        free(self.curvature)

    cdef make_nodes(self, int layer, const double[::1] graph_x, const double[::1] graph_y, double grid_km):
        """Make the graph's nodes in one layer."""
        cdef double[:, ::1] storage = np.empty((self.graph.size, sizeof(Node) // sizeof(double)))
        self.arrays.append(storage)
        cdef Node* nodes = <Node*>&storage[0, 0]
        self.graph.nodes[layer] = nodes
        cdef int node = 0
        cdef int level, x, y
        for level in range(self.graph.levels):
            for x in range(self.graph.x_nodes):
                for y in range(self.graph.y_nodes):
                    nodes[node].point[X] = graph_x[x]
                    nodes[node].point[Y] = graph_y[y]
                    place_node(&self.medium, layer, level / (self.graph.levels - 1.0), grid_km, &nodes[node])
                    node += 1

    cdef make_sweeps(self):
        """Make room for the times and the paths of each sweep."""
        cdef double[:, ::1] times = np.empty((SWEEP_COUNT, self.graph.size))
        cdef int[:, ::1] previous = np.empty((SWEEP_COUNT, self.graph.size), np.intc)
        self.arrays += [times, previous]
        cdef int sweep
        for sweep in range(SWEEP_COUNT):
            self.sweeps[sweep].time = &times[sweep, 0]
            self.sweeps[sweep].previous = &previous[sweep, 0]
            self.sweeps[sweep].layer = MANTLE if sweep == THROUGH_MANTLE else CRUST

    cdef void sweep_graph(self, const double* instrument, int highest_phase, Heap* heap) noexcept nogil:
        """Make the sweeps that the phases up to this code need."""
        sweep_from_instrument(&self.medium, &self.graph, instrument, &self.sweeps[DIRECT], heap)
        if highest_phase >= REFLECTED:
            sweep_from_moho(&self.graph, &self.sweeps[DIRECT], &self.sweeps[REFLECTED], heap)
        if highest_phase >= REFRACTED:
            sweep_from_moho(&self.graph, &self.sweeps[DIRECT], &self.sweeps[THROUGH_MANTLE], heap)
            sweep_from_moho(&self.graph, &self.sweeps[THROUGH_MANTLE], &self.sweeps[REFRACTED], heap)

    cdef double trace_one(
        self, const double* instrument, const double* shot, int phase, bint afloat, double step_km
    ) noexcept nogil:
        """Return the time of one ray, which is left in `self.ray`, or NaN if the graph has no path."""
        if not shortest_path(
            &self.medium, &self.graph, self.sweeps, instrument, shot, phase, afloat, &self.ray.path
        ):
            return NAN
        return bend_in_rounds(&self.medium, self.ray, self.curvature, afloat, step_km)

    def trace(
        self,
        const double[::1] instrument,
        const double[:, ::1] shots,
        const int[::1] phase,
        const unsigned char[::1] afloat,
        double step_km,
    ):
        """Trace the rays between one instrument and many shots.

        Parameters
        ----------
        instrument, shots
            x, y and z, with a row for each shot.
        phase
            For each shot, 0 for Pg, 1 for PmP or 2 for Pn.
        afloat
            Whether each shot is in the water.
        step_km
            The length wanted for the segments of the final paths.

        Returns
        -------
        times
            In s, and NaN where there is no ray.
        paths
            For each ray, a row for each point from the shot on: x, y, z, the layer and the time of the
            segment that begins there, and the derivative of the time by the depth of the Moho there.
        """
        cdef int[::1] heap_nodes = np.empty(self.graph.size, np.intc)
        cdef int[::1] heap_places = np.empty(self.graph.size, np.intc)
        cdef Heap heap = Heap(&heap_nodes[0], &heap_places[0], 0)
        cdef int highest_phase = np.max(phase)
        with nogil:
            self.sweep_graph(&instrument[0], highest_phase, &heap)

        times = np.empty(len(shots))
        paths = []
        cdef double time
        cdef int shot
        for shot in range(len(shots)):
            with nogil:
                time = self.trace_one(&instrument[0], &shots[shot, 0], phase[shot], afloat[shot], step_km)
            times[shot] = time
            paths.append(np.empty((0, PATH_COLUMNS)) if isnan(time) else path_table(self.ray))
        return times, paths
