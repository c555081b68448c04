# Where a path crosses the steps between strata.
#
# A first guess of a path knows only the crust and the mantle. Here each of its legs is cut at the steps, with a
# point held on each. The leg goes down through them to the deepest stratum that it reaches, and up again.
# A guess that skims along a step may cross it many times, and only the first and the last crossing count.


cdef inline void append_crossing(
    const Medium* medium, const Path* old, int point, const double* depth, double step_km, int stratum, Path* new
) noexcept nogil:
    """Append the place at which the segment from a point has the depth of a step."""
    cdef double crossing[3]
    cdef double unused[2]
    cdef double share = (step_km - depth[point]) / (depth[point + 1] - depth[point])
    cdef int axis
    for axis in range(2):
        crossing[axis] = old.point[point][axis] + share * (old.point[point + 1][axis] - old.point[point][axis])
    crossing[Z] = interface_z(medium, UNDER_SEAFLOOR, crossing, unused) + step_km
    append(new, crossing, UNDER_SEAFLOOR, step_km, stratum)


cdef inline void cut_leg(const Medium* medium, const Path* old, int first, int last, Path* new) noexcept nogil:
    """Append a leg in rock, cut at the steps. Its last point is left out, since that begins the next leg."""
    cdef int layer = medium.strata[old.stratum[first]].layer
    cdef double depth[MOST_POINTS]
    cdef int deepest_ahead[MOST_POINTS]  # the deepest stratum from each point to the end of the leg
    cdef double point[3]
    cdef int i, next_stratum
    for i in range(last, first - 1, -1):
        depth[i] = depth_of(medium, old.point[i])
        deepest_ahead[i] = stratum_at(medium, layer, depth[i])
        if i < last:
            deepest_ahead[i] = max(deepest_ahead[i], deepest_ahead[i + 1])

    cdef int stratum = stratum_at(medium, layer, depth[first])
    for i in range(first, last):
        memcpy(point, old.point[i], sizeof(point))
        if i > first:
            point[Z] += max(medium.strata[stratum].top - depth[i], 0.0)
        append(new, point, old.held[i], 0, stratum)
        next_stratum = stratum_at(medium, layer, depth[i + 1])
        while stratum < next_stratum:
            stratum += 1
            append_crossing(medium, old, i, depth, medium.strata[stratum].top, stratum, new)
        while stratum > deepest_ahead[i + 1]:
            stratum -= 1
            append_crossing(medium, old, i, depth, medium.strata[stratum].bottom, stratum, new)


cdef void cut_at_steps(const Medium* medium, const Path* old, Path* new) noexcept nogil:
    """Make `new` follow `old`, with a leg for each passage through a stratum."""
    cdef int first = 0
    cdef int last
    new.size = 0
    while first < old.size - 1:
        last = end_of_leg(old, first)
        if old.stratum[first] == SEA:
            append(new, old.point[first], FREE, 0, SEA)
        else:
            cut_leg(medium, old, first, last, new)
        first = last
    append(new, old.point[first], FREE, 0, SEA)
