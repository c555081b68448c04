# The courses that a ray may take, followed back through the wavefronts of marching.pxi.
#
# A course is a chain of places in the meshes. A place is x, y and the level, each counted in nodes, with fractions.

cdef enum:
    LANDMARKS = 7  # the places, evenly spread along its range, by which one course is told from another

cdef struct Course:
    int size
    double place[MOST_POINTS][3]
    int sweep[MOST_POINTS]  # the one that was being followed; it changes on the Moho
    double range_share[MOST_POINTS]  # how much of the course's horizontal length lies before each place

cdef struct Landmarks:
    double place[LANDMARKS][3]  # The mantle's levels are counted on from the crust's.


cdef inline void keep_inside(const Mesh* mesh, double* place) noexcept nogil:
    """Move a place to the nearest within a mesh. NaN goes to the first node."""
    cdef int axis
    for axis in range(3):
        place[axis] = min(place[axis], mesh.size[axis] - 1.0) if place[axis] > 0 else 0.0


cdef inline int nearest_node(const Mesh* mesh, const double* place) noexcept nogil:
    cdef int node = 0
    cdef int axis
    for axis in range(3):
        node += <int>(place[axis] + 0.5) * mesh.stride[axis]
    return node


cdef void place_of_point(const Medium* medium, const Mesh* mesh, const double* point, double* place) noexcept nogil:
    """Put in `place` where a point of the crust lies in its mesh, to the nearest level above it."""
    cdef double top, thickness
    cdef int axis
    cdef int level = 0
    for axis in range(2):
        place[axis] = (point[axis] - mesh.origin[axis]) / mesh.spacing[axis]
    layer_span(medium, mesh, point, &top, &thickness)
    while level < mesh.size[LEVEL] - 1 and thickness * mesh.level_share[level + 1] <= depth_of(medium, point):
        level += 1
    place[LEVEL] = level
    keep_inside(mesh, place)


cdef inline void point_of_place(
    const Medium* medium, const Mesh* mesh, const double* place, double* point
) noexcept nogil:
    """Put x, y and z of a place in `point`."""
    cdef double unused[2]
    cdef double top, thickness
    cdef int axis
    for axis in range(2):
        point[axis] = mesh.origin[axis] + place[axis] * mesh.spacing[axis]
    cdef int level = min(<int>place[LEVEL], mesh.size[LEVEL] - 2)
    cdef const double* shares = &mesh.level_share[level]
    cdef double share = shares[0] + (place[LEVEL] - level) * (shares[1] - shares[0])
    layer_span(medium, mesh, point, &top, &thickness)
    point[Z] = surface_depth(&medium.seafloor, point, unused) + top + share * thickness


cdef void place_of_entry(const Medium* medium, const Sweep* sweep, const double* shot, double* place) noexcept nogil:
    """Put in `place` the node of the seafloor from which a floating shot is reached soonest through the water."""
    cdef const Mesh* mesh = sweep.mesh
    cdef double[3] under_shot = [shot[X], shot[Y], 0]
    place_of_point(medium, mesh, under_shot, place)
    cdef int node = nearest_node(mesh, place)
    # A ray from the rock rises through the water at less than 63°, unless the rock is as slow as mud.
    cdef double reach_km = 2 * fabs(mesh.nodes[node].z - shot[Z])
    cdef int first[2]
    cdef int end[2]
    cdef int axis, x, y
    for axis in range(2):
        first[axis] = <int>max(place[axis] - reach_km / mesh.spacing[axis], 0.0)
        end[axis] = <int>min(place[axis] + reach_km / mesh.spacing[axis] + 2, <double>mesh.size[axis])

    cdef double least = INFINITY
    cdef double water[3]
    cdef double time
    for x in range(first[X], end[X]):
        for y in range(first[Y], end[Y]):
            node = x * mesh.stride[X] + y * mesh.stride[Y]
            water[X] = mesh.origin[X] + x * mesh.spacing[X] - shot[X]
            water[Y] = mesh.origin[Y] + y * mesh.spacing[Y] - shot[Y]
            water[Z] = mesh.nodes[node].z - shot[Z]
            time = sweep.time[node] + medium.water_slowness * sqrt(dot(water, water, 3))
            if time < least:
                least = time
                place[X] = x
                place[Y] = y


cdef inline double upstream_at(const Sweep* sweep, const double* place, double* upstream) noexcept nogil:
    """Interpolate a sweep trilinearly. Return its time at a place, and put the way back in `upstream`."""
    cdef const Mesh* mesh = sweep.mesh
    cdef double weights[3][2]
    cdef int first = 0
    cdef int axis, index, node, i, j, k
    for axis in range(3):
        index = min(<int>place[axis], mesh.size[axis] - 2)
        weights[axis][1] = place[axis] - index
        weights[axis][0] = 1 - weights[axis][1]
        first += index * mesh.stride[axis]
    cdef double[3] total = [0, 0, 0]
    cdef double time = 0
    cdef double weight
    for i in range(2):
        for j in range(2):
            for k in range(2):
                node = first + i * mesh.stride[X] + j * mesh.stride[Y] + k
                weight = weights[X][i] * weights[Y][j] * weights[LEVEL][k]
                time += weight * sweep.time[node]
                for axis in range(3):
                    total[axis] += weight * sweep.upstream[node].along[axis]
    memcpy(upstream, total, sizeof(total))
    return time


cdef inline void descend_by_nodes(const Sweep* sweep, double later_than, double* place) noexcept nogil:
    """Go from the nearest node to ever earlier neighbours, until the time is under `later_than` or can fall no more."""
    cdef const Mesh* mesh = sweep.mesh
    cdef int node = nearest_node(mesh, place)
    cdef int index[3]
    cdef int before = -1
    cdef int axis
    while node != before:
        index_of(mesh, node, index)
        if sweep.time[node] < later_than:
            break
        before = node
        for axis in range(3):
            if index[axis] > 0 and sweep.time[before - mesh.stride[axis]] < sweep.time[node]:
                node = before - mesh.stride[axis]
            if index[axis] < mesh.size[axis] - 1 and sweep.time[before + mesh.stride[axis]] < sweep.time[node]:
                node = before + mesh.stride[axis]
    for axis in range(3):
        place[axis] = index[axis]


cdef inline bint began_here(const Sweep* sweep, const double* place) noexcept nogil:
    """Tell whether the node nearest to a place has the time with which the sweep began."""
    cdef const float* along = &sweep.upstream[nearest_node(sweep.mesh, place)].along[0]
    return along[X] == 0 and along[Y] == 0 and along[LEVEL] == 0


cdef inline bint note_place(Course* course, const double* place, int sweep) noexcept nogil:
    """Add a place to a course. Return False if there is no room."""
    if course.size == MOST_POINTS:
        return False
    memcpy(course.place[course.size], place, 3 * sizeof(double))
    course.sweep[course.size] = sweep
    course.size += 1
    return True


cdef bint follow(const Sweep* sweeps, int phase, const double* start, Course* course) noexcept nogil:
    """Follow the sweeps of a phase back from a place to the columns around the instrument. Return whether it could."""
    cdef int current = phase
    cdef const Sweep* sweep = &sweeps[current]
    cdef double place[3]
    cdef double upstream[3]
    cdef double time, fastest
    cdef double time_before = INFINITY
    memcpy(place, start, sizeof(place))
    course.size = 0
    while True:
        keep_inside(sweep.mesh, place)
        time = upstream_at(sweep, place, upstream)
        if not time < time_before:  # The interpolated directions have led nowhere.
            descend_by_nodes(sweep, time_before, place)
            time = upstream_at(sweep, place, upstream)
        if not (time < INFINITY and note_place(course, place, current)):
            return False
        if not began_here(sweep, place):
            # Each step is one node long, along the axis on which it is longest.
            fastest = max(fabs(upstream[X]), fabs(upstream[Y]), fabs(upstream[LEVEL]))
            add_scaled(place, 1 / (fastest + TINY_KM), upstream, 3)
            time_before = time
        elif current == DIRECT:
            return True
        else:  # This sweep began on the Moho. Go on from the same place in the sweep that fed it.
            if course.size > 1 and course.sweep[course.size - 2] == current:
                course.size -= 1
            current = THROUGH_MANTLE if current == REFRACTED else DIRECT
            sweep = &sweeps[current]
            place[LEVEL] = moho_level(sweep.mesh)
            time_before = INFINITY


cdef void move_start(Course* course, const double* start, const double* end) noexcept nogil:
    """Draw a course sideways, so that it begins at `start`. The shift fades toward the instrument, at `end`."""
    cdef double total = 0
    cdef const double* ahead
    cdef int i
    for i in range(course.size):
        course.range_share[i] = total
        ahead = end if i == course.size - 1 else <const double*>course.place[i + 1]
        total += sqrt(squared(ahead[X] - course.place[i][X]) + squared(ahead[Y] - course.place[i][Y])) + TINY_KM
    cdef double[2] shift = [start[X] - course.place[0][X], start[Y] - course.place[0][Y]]
    for i in range(course.size):
        course.range_share[i] /= total
        add_scaled(course.place[i], 1 - course.range_share[i], shift, 2)


cdef void find_landmarks(const Sweep* sweeps, const Course* course, Landmarks* landmarks) noexcept nogil:
    """Note where a course is at even shares of its range."""
    cdef int i = 0
    cdef int number, ahead, axis
    cdef double wanted, share
    for number in range(LANDMARKS):
        wanted = (number + 1.0) / (LANDMARKS + 1)
        while i < course.size - 1 and course.range_share[i + 1] < wanted:
            i += 1
        memcpy(landmarks.place[number], course.place[i], 3 * sizeof(double))
        ahead = i + 1
        if ahead < course.size and course.sweep[ahead] == course.sweep[i]:
            share = (wanted - course.range_share[i]) / (course.range_share[ahead] - course.range_share[i])
            for axis in range(3):
                landmarks.place[number][axis] += share * (course.place[ahead][axis] - course.place[i][axis])
        if course.sweep[i] == THROUGH_MANTLE:
            landmarks.place[number][LEVEL] += moho_level(sweeps[DIRECT].mesh)


cdef double nodes_apart(const Landmarks* one, const Landmarks* other) noexcept nogil:
    """Return how far apart two courses come, in nodes."""
    cdef double unused[3]
    cdef double farthest = 0
    cdef int number
    for number in range(LANDMARKS):
        farthest = max(farthest, distance(one.place[number], other.place[number], unused))
    return farthest


cdef struct Pick:  # What is to be traced.
    const double* shot
    const double* instrument
    int phase
    bint afloat
    double step_km
    double refinement  # a factor on the number of segments


cdef inline double range_of(const Pick* pick) noexcept nogil:
    return sqrt(squared(pick.shot[X] - pick.instrument[X]) + squared(pick.shot[Y] - pick.instrument[Y]))


cdef inline int begin_path(const Medium* medium, const Pick* pick, Path* path) noexcept nogil:
    """Begin a path at its shot. Return how the next point is held: on the seafloor, if the shot floats."""
    path.size = 0
    append(path, pick.shot, FREE, 0, SEA if pick.afloat else medium.first_stratum[CRUST])
    return UNDER_SEAFLOOR if pick.afloat else FREE


cdef void path_of_course(
    const Medium* medium, const Sweep* sweeps, const Course* course, const Pick* pick, Path* path
) noexcept nogil:
    """Make a path along a course. Its legs are in the first stratum of their layer, until they are cut at the steps."""
    cdef const Mesh* mesh
    cdef double point[3]
    cdef int held = begin_path(medium, pick, path)
    cdef int i
    for i in range(0 if pick.afloat else 1, course.size):
        if i > 0:
            held = FREE if course.sweep[i] == course.sweep[i - 1] else ON_MOHO
        mesh = sweeps[course.sweep[i]].mesh
        point_of_place(medium, mesh, course.place[i], point)
        append(path, point, held, 0, medium.first_stratum[mesh.layer])
    append(path, pick.instrument, FREE, 0, SEA)
