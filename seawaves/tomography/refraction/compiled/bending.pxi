# Bend a path to its least time. Each inner point moves across the path, or along its interface, so it has
# two unknowns, and a point on an interface drags its two legs along. L-BFGS finds them, starting from the Hessian of a stretched string.

cdef enum:
    MOST_POINTS = 1024
    UNKNOWNS = 2 * MOST_POINTS
    MEMORY = 6
    MOST_STEPS = 60

cdef enum:
    FREE, ON_SEAFLOOR, ON_MOHO

cdef double SETTLED_S = 2e-6

cdef struct Path:
    int size
    double point[MOST_POINTS][3]
    int held[MOST_POINTS]
    int layer[MOST_POINTS]  # of the segment that begins at each point

cdef struct Bender:
    Path path
    Path rest  # the path at which the unknowns are zero
    double across[MOST_POINTS][2][3]
    int ends[MOST_POINTS][2]  # of the leg that each free point is in
    double share[MOST_POINTS]  # how far along that leg it is
    double force[MOST_POINTS][3]  # the time's gradient by each point
    double time[MOST_POINTS]
    double per_pivot[UNKNOWNS]
    double link[UNKNOWNS]
    double moves[MEMORY][UNKNOWNS]
    double changes[MEMORY][UNKNOWNS]


cdef inline double dot(const double* a, const double* b, int size) noexcept nogil:
    cdef double total = 0
    cdef int i
    for i in range(size):
        total += a[i] * b[i]
    return total


cdef inline void add(double* total, double weight, const double* values, int size) noexcept nogil:
    cdef int i
    for i in range(size):
        total[i] += weight * values[i]


cdef inline double between(const double* start, const double* end, double* unit) noexcept nogil:
    cdef int i
    for i in range(3):
        unit[i] = end[i] - start[i]
    cdef double length = sqrt(dot(unit, unit, 3)) + 1e-12
    for i in range(3):
        unit[i] /= length
    return length


cdef inline void append(Path* path, const double* point, int held, int layer) noexcept nogil:
    cdef int at = min(path.size, MOST_POINTS - 1)
    memcpy(path.point[at], point, 3 * sizeof(double))
    path.held[at], path.layer[at], path.size = held, layer, at + 1


cdef void resample(const Path* old, Path* new, double step_km, int least, int most) noexcept nogil:
    """Space each leg's points evenly in length and turning together, since the error lies in the bends."""
    cdef double measure[MOST_POINTS]
    cdef double unit[3]
    cdef double before[3]
    cdef double point[3]
    cdef double length, turning, wanted, share
    cdef int first = 0, last, count, i, j, axis
    new.size = 0
    while first < old.size - 1:
        last = first + 1
        while last < old.size - 1 and old.held[last] == FREE:
            last += 1
        if old.layer[first] == MANTLE and between(old.point[first], old.point[last], unit) < 0.1 * step_km:
            first = last  # short of its critical distance, Pn is the reflection
            continue
        length = turning = 0
        for i in range(first, last):
            measure[i + 1] = between(old.point[i], old.point[i + 1], unit)
            length += measure[i + 1]
        measure[first] = 0
        for i in range(first, last):
            between(old.point[i], old.point[i + 1], unit)
            between(old.point[max(i - 1, first)], old.point[min(i + 2, last)], before)
            turning = fabs(unit[2] - before[2]) if most > 16 else 0.0
            measure[i + 1] = measure[i] + measure[i + 1] / length + min(turning, 0.1)
        count = 1 if old.layer[first] == WATER else min(max(<int>(length / step_km) + 1, least), most)
        append(new, old.point[first], old.held[first], old.layer[first])
        i = first
        for j in range(1, count):
            wanted = measure[last] * j / count
            while measure[i + 1] < wanted:
                i += 1
            share = (wanted - measure[i]) / (measure[i + 1] - measure[i])
            for axis in range(3):
                point[axis] = old.point[i][axis] + share * (old.point[i + 1][axis] - old.point[i][axis])
            append(new, point, FREE, old.layer[first])
        first = last
    append(new, old.point[first], FREE, WATER)


cdef inline double pull(const Bender* bender, int point, int end) noexcept nogil:
    return bender.share[point] if end else 1 - bender.share[point]


cdef void find_legs(Bender* bender) noexcept nogil:
    cdef const Path* path = &bender.rest
    cdef double unit[3]
    cdef int first = 0, i, j
    bender.share[0] = 0
    for i in range(1, path.size):
        bender.share[i] = (bender.share[i - 1] if i - 1 > first else 0) + between(path.point[i - 1], path.point[i], unit)
        if path.held[i] or i == path.size - 1:
            for j in range(first + 1, i):
                bender.ends[j], bender.share[j] = [first, i], bender.share[j] / bender.share[i]
            bender.ends[first][1], first = i, i


cdef double evaluate(const Medium* medium, Bender* bender, const double* unknowns, double* gradient) noexcept nogil:
    """Move the path, and return its time and that time's gradient by the unknowns."""
    cdef Path* path = &bender.path
    cdef double slope[MOST_POINTS][2]
    cdef double total = 0
    cdef int i, k
    memcpy(path.point, bender.rest.point, path.size * 3 * sizeof(double))
    memset(bender.force, 0, path.size * 3 * sizeof(double))
    for i in range(1, path.size - 1):
        for k in range(2):
            add(path.point[i], unknowns[2 * i + k], bender.across[i][k], 3)
        if path.held[i]:
            path.point[i][2] = interface_z(medium, path.held[i] == ON_MOHO, path.point[i], slope[i])
    for i in range(1, path.size - 1):
        for k in range(0 if path.held[i] else 2):
            add(path.point[i], pull(bender, i, k), path.point[bender.ends[i][k]], 3)
            add(path.point[i], -pull(bender, i, k), bender.rest.point[bender.ends[i][k]], 3)
    for i in range(path.size - 1):
        bender.time[i] = segment_time(medium, path.layer[i], path.point[i], path.point[i + 1], bender.force[i], bender.force[i + 1])
        total += bender.time[i]
    for i in range(1, path.size - 1):
        for k in range(0 if path.held[i] else 2):
            add(bender.force[bender.ends[i][k]], pull(bender, i, k), bender.force[i], 3)
    memset(gradient, 0, 2 * path.size * sizeof(double))
    for i in range(1, path.size - 1):
        for k in range(2):
            gradient[2 * i + k] = dot(bender.force[i], bender.across[i][k], 2) + bender.force[i][2] * (
                dot(slope[i], bender.across[i][k], 2) if path.held[i] else bender.across[i][k][2]
            )
    return total


cdef void choose_directions(const Medium* medium, Bender* bender) noexcept nogil:
    cdef const Path* path = &bender.rest
    cdef double along[3]
    cdef double slope[2]
    cdef const double* end = &path.point[path.size - 1][0]
    cdef double heading = atan2(end[1] - path.point[0][1], end[0] - path.point[0][0]), c = cos(heading), s = sin(heading)
    cdef double forward
    cdef int i, k
    memset(bender.across, 0, path.size * 6 * sizeof(double))
    for i in range(1, path.size - 1):
        between(path.point[i - 1], path.point[i + 1], along)
        forward = along[0] * c + along[1] * s
        bender.across[i][0] = [-s, c, 0]
        bender.across[i][1] = [-along[2] * c, -along[2] * s, forward]
        if path.held[i]:
            bender.across[i][1] = [c, s, 0]
            interface_z(medium, path.held[i] == ON_MOHO, path.point[i], slope)
            for k in range(2):
                bender.across[i][k][2] = dot(slope, bender.across[i][k], 2)


cdef void factor_string(Bender* bender) noexcept nogil:
    """Factor the two tridiagonal Hessians of a string whose tension is the slowness."""
    cdef const Path* path = &bender.path
    cdef double unit[3]
    cdef double stiffness, near, far
    cdef const double* one
    cdef const double* two
    cdef int i, j, k, last
    memset(bender.per_pivot, 0, 2 * path.size * sizeof(double))
    for i in range(path.size - 1):
        stiffness = bender.time[i] / pow(between(path.point[i], path.point[i + 1], unit), 2) + 1e-9
        for k in range(2):
            one, two = &bender.across[i][k][0], &bender.across[i + 1][k][0]
            near, far = dot(one, unit, 3), dot(two, unit, 3)
            bender.per_pivot[2 * i + k] += stiffness * (dot(one, one, 3) - near * near + 1e-9) * (not path.held[i])
            bender.per_pivot[2 * i + 2 + k] += stiffness * (dot(two, two, 3) - far * far + 1e-9) * (not path.held[i + 1])
            bender.link[2 * i + k] = 0.0 if path.held[i] or path.held[i + 1] else stiffness * (near * far - dot(one, two, 3))
    i = 0
    while i < path.size - 1:  # a point on an interface feels each of its legs as one string
        last, stiffness = bender.ends[i][1], 0
        for j in range(i, last):
            stiffness += bender.time[j]
        stiffness /= pow(between(path.point[i], path.point[last], unit), 2) + 1e-6
        for k in range(4):
            j = last if k > 1 else i
            one = &bender.across[j][k % 2][0]
            bender.per_pivot[2 * j + k % 2] += stiffness * (1.02 * dot(one, one, 3) - pow(dot(one, unit, 3), 2))
        i = last
    bender.per_pivot[0] = bender.per_pivot[1] = 0
    for i in range(2, 2 * path.size):
        bender.per_pivot[i] = 1 / max(bender.per_pivot[i] - pow(bender.link[i - 2], 2) * bender.per_pivot[i - 2], 1e-9)


cdef void descent(Bender* bender, int remembered, const double* gradient, double* direction) noexcept nogil:
    cdef int size = 2 * bender.path.size, i, m
    cdef double shares[MEMORY]
    memset(direction, 0, size * sizeof(double))
    add(direction, -1, gradient, size)
    for i in range(remembered - 1, max(remembered - MEMORY, 0) - 1, -1):
        m = i % MEMORY
        shares[m] = dot(bender.moves[m], direction, size)
        add(direction, -shares[m], bender.changes[m], size)
    for i in range(4, size - 2):
        direction[i] -= bender.link[i - 2] * bender.per_pivot[i - 2] * direction[i - 2]
    for i in range(size - 3, 1, -1):
        direction[i] = (direction[i] - bender.link[i] * direction[i + 2]) * bender.per_pivot[i]
    for i in range(max(remembered - MEMORY, 0), remembered):
        m = i % MEMORY
        add(direction, shares[m] - dot(bender.changes[m], direction, size), bender.moves[m], size)


cdef double bend(const Medium* medium, Bender* bender, double step_km, int least, int most) noexcept nogil:
    """Resample `bender.path`, bend it, and return its time."""
    cdef double unknowns[UNKNOWNS]
    cdef double trial[UNKNOWNS]
    cdef double gradient[UNKNOWNS]
    cdef double later[UNKNOWNS]
    cdef double direction[UNKNOWNS]
    resample(&bender.path, &bender.rest, step_km, least, most)
    cdef int size = 2 * bender.rest.size, remembered = 0, quiet = 0, i, m, attempt
    bender.path.size = bender.rest.size
    memcpy(bender.path.held, bender.rest.held, bender.rest.size * sizeof(int))
    memcpy(bender.path.layer, bender.rest.layer, bender.rest.size * sizeof(int))
    find_legs(bender)
    choose_directions(medium, bender)
    memset(unknowns, 0, size * sizeof(double))
    cdef double time = evaluate(medium, bender, unknowns, gradient), new = time, fall, reach, curvature
    factor_string(bender)
    for _ in range(MOST_STEPS):
        descent(bender, remembered, gradient, direction)
        fall, reach = -dot(gradient, direction, size), 1.0
        if not fall > 0.1 * SETTLED_S:
            return time
        for attempt in range(12):
            memcpy(trial, unknowns, size * sizeof(double))
            add(trial, reach, direction, size)
            new = evaluate(medium, bender, trial, later)
            if new < time:
                break
            reach *= max(0.1, 0.5 * reach * fall / (new - time + reach * fall))
        if not new < time:
            return evaluate(medium, bender, unknowns, gradient)
        curvature = reach * (dot(later, direction, size) + fall)
        if curvature > 0:  # scaled so that each pair's product is one
            m, remembered = remembered % MEMORY, remembered + 1
            for i in range(size):
                bender.moves[m][i] = reach * direction[i] / sqrt(curvature)
                bender.changes[m][i] = (later[i] - gradient[i]) / sqrt(curvature)
        memcpy(unknowns, trial, size * sizeof(double))
        memcpy(gradient, later, size * sizeof(double))
        quiet = quiet + 1 if time - new < SETTLED_S else 0
        time = new
        if quiet == 2:
            break
    return time


cdef void seek_entry(const Medium* medium, Bender* bender) noexcept nogil:
    """Move the point where a ray enters a rough seafloor to the best nearby, which bending might not reach."""
    cdef Path* path = &bender.path
    cdef double[3] unused = [0, 0, 0], rock = [0, 0, 0], best = [0, 0, 0]
    cdef double shift[3]
    cdef double point[3]
    cdef double reach = 0.45 * between(path.point[0], path.point[1], shift), least = bender.time[0], time
    cdef double remaining = between(path.point[1], path.point[path.size - 1], shift)
    segment_time(medium, CRUST, path.point[1], path.point[2], rock, unused)
    cdef double spreading = 0.5 * sqrt(dot(rock, rock, 3)) / remaining
    cdef int i, j, axis
    for i in range(-10, 11):
        for j in range(-10, 11):
            point[0], point[1] = path.point[1][0] + reach * i / 10, path.point[1][1] + reach * j / 10
            point[2] = interface_z(medium, False, point, unused)
            time = medium.water_slowness * between(path.point[0], point, shift)
            for axis in range(3):
                shift[axis] = point[axis] - path.point[1][axis]
            time += dot(rock, shift, 3) + spreading * dot(shift, shift, 3)
            if time < least:
                least = time
                memcpy(best, shift, sizeof(best))
    for i in range(1, path.size - 1):
        if i > 1 and path.held[i]:
            break
        add(path.point[i], 1 - (i - 1.0) / (path.size - 2), best, 3)
