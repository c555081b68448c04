# A path from a shot to an instrument, and the spacing of its points.
#
# Some points are held on an interface. The part of a path between two such points, or between one and
# an end, is a leg, and lies in one layer. Pn from an air gun has four legs:
#
#     shot ─water─ ON_SEAFLOOR ─crust─ ON_MOHO ─mantle─ ON_MOHO ─crust─ instrument

cdef enum:
    MOST_POINTS = 1024  # room for three legs of rock with 300 segments each, the most that tracer.pyx asks

cdef struct Path:
    int size
    double point[MOST_POINTS][3]
    int held[MOST_POINTS]  # FREE, ON_SEAFLOOR or ON_MOHO; the two ends count as FREE, but never move
    int layer[MOST_POINTS]  # of the segment that begins at each point

cdef struct Spacing:  # How finely each leg in rock is divided.
    double step_km
    int fewest_segments
    int most_segments
    bint crowd_at_bends

# A leg in the mantle that is shorter than this share of a step has shrunk to nothing. That happens
# short of the critical distance, where the quickest path that touches the mantle is the reflection.
cdef double VANISHED_LEG = 0.1

# The most that the turning at one segment may count, where the length of the whole leg counts as one.
# Without a limit, one kink would draw most of the points to itself. The value is a judgement.
cdef double MOST_TURNING = 0.1


cdef inline void append(Path* path, const double* point, int held, int layer) noexcept nogil:
    """Add a point to a path. A full path has its last point replaced."""
    cdef int at = min(path.size, MOST_POINTS - 1)
    memcpy(path.point[at], point, 3 * sizeof(double))
    path.held[at] = held
    path.layer[at] = layer
    path.size = at + 1


cdef inline int end_of_leg(const Path* path, int first) noexcept nogil:
    """Return the last point of the leg that begins at the point `first`."""
    cdef int last = first + 1
    while last < path.size - 1 and path.held[last] == FREE:
        last += 1
    return last


cdef inline double measure_leg(
    const Path* path, int first, int last, bint crowd_at_bends, double* measure
) noexcept nogil:
    """Return the length of a leg, and fill `measure` with the coordinate in which its points should be even.

    Each segment adds its share of the leg's length. With `crowd_at_bends` it also adds the turning
    there, since straight segments err where the ray is curved. The turning is the difference in the
    sine of the dip between the segment and the chord across it and its two neighbours.
    """
    cdef double segment_km[MOST_POINTS]
    cdef double along[3]
    cdef double chord[3]
    cdef double length = 0
    cdef int i
    for i in range(first, last):
        segment_km[i] = distance(path.point[i], path.point[i + 1], along)
        length += segment_km[i]
    measure[first] = 0
    for i in range(first, last):
        measure[i + 1] = measure[i] + segment_km[i] / length
        if crowd_at_bends:
            distance(path.point[i], path.point[i + 1], along)
            distance(path.point[max(i - 1, first)], path.point[min(i + 2, last)], chord)
            measure[i + 1] += min(fabs(along[Z] - chord[Z]), MOST_TURNING)
    return length


cdef inline void resample_leg(const Path* old, int first, int last, Spacing spacing, Path* new) noexcept nogil:
    """Append one leg of `old` to `new` with new points, leaving out the last, which begins the next leg."""
    cdef int layer = old.layer[first]
    append(new, old.point[first], old.held[first], layer)
    if layer == WATER:  # The water has one velocity, so its leg is straight.
        return

    cdef double measure[MOST_POINTS]
    cdef double point[3]
    cdef double length = measure_leg(old, first, last, spacing.crowd_at_bends, measure)
    cdef int segments = <int>(length / spacing.step_km) + 1
    segments = min(max(segments, spacing.fewest_segments), spacing.most_segments)
    cdef double wanted, share, step
    cdef int before = first  # the old point before the new one
    cdef int number, axis
    for number in range(1, segments):
        wanted = measure[last] * number / segments
        while measure[before + 1] < wanted:
            before += 1
        share = (wanted - measure[before]) / (measure[before + 1] - measure[before])
        for axis in range(3):
            step = old.point[before + 1][axis] - old.point[before][axis]
            point[axis] = old.point[before][axis] + share * step
        append(new, point, FREE, layer)


cdef void resample(const Path* old, Spacing spacing, Path* new) noexcept nogil:
    """Make `new` follow `old`, with its points spaced afresh. Those on interfaces stay where they are."""
    cdef double unused[3]
    cdef double chord_km
    cdef bint has_vanished
    cdef int first = 0
    cdef int last
    new.size = 0
    while first < old.size - 1:
        last = end_of_leg(old, first)
        chord_km = distance(old.point[first], old.point[last], unused)
        has_vanished = old.layer[first] == MANTLE and chord_km < VANISHED_LEG * spacing.step_km
        if not has_vanished:
            resample_leg(old, first, last, spacing, new)
        first = last
    append(new, old.point[first], FREE, WATER)  # No segment begins at the instrument: any layer will do.
