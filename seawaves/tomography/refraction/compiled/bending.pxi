# The unknowns of ray bending, and the travel time and its gradient as functions of them.
#
# To slide a point along its path changes the time very little, and would leave the minimum undefined.
# So each inner point i has only two unknowns, its displacements q_ik in km along two directions e_ik
# from its place r̄ᵢ on the reference path, which is the path before this round of bending:
#
#     a free point:   rᵢ = r̄ᵢ + Σₖ q_ik e_ik + (1 − fᵢ) (r_a − r̄_a) + fᵢ (r_b − r̄_b)
#     a held point:   x and y of r̄ᵢ + Σₖ q_ik e_ik, and z of its interface there
#
# a and b are the ends of the free point's leg, and fᵢ is how far along the leg it lies, from 0 to 1. A
# held point thus drags its two legs with it, and can slide far without making a kink.
#
# With gᵢ = ∂T/∂rᵢ from travel_time.pxi, the chain rule gives
#
#     a free point:   ∂T/∂q_ik = gᵢ · e_ik
#     a held point:   ∂T/∂q_ik = (gᵢ + Σⱼ wⱼ gⱼ) · (e_ik made tangent to the interface)
#
# where j runs over the free points of its two legs, and wⱼ is 1 − fⱼ or fⱼ as above. Where the gradient
# is zero, the free points obey the ray equation and the held ones obey Snell's law.
#
# q_ik is element 2i + k of a vector. The two ends of the path have elements too, which stay zero.

cdef enum:  # The two directions k in which a point moves.
    SIDEWAYS  # horizontal, and across the line from the shot to the instrument
    IN_PLANE  # in the vertical plane of that line: across the path, or along the interface

cdef enum:
    MOST_UNKNOWNS = 2 * MOST_POINTS

cdef struct Ray:
    Path path  # r, as `time_and_gradient` last left it
    Path reference  # r̄
    double direction[MOST_POINTS][2][3]  # e
    int leg_start[MOST_POINTS]  # a, for each free point
    int leg_end[MOST_POINTS]  # b
    double leg_share[MOST_POINTS]  # f
    double slope[MOST_POINTS][2]  # of its interface by x and y, for each held point
    double by_point[MOST_POINTS][3]  # g, in s/km; for a held point, with the sum over its legs
    double time[MOST_POINTS]  # of the segment that begins at each point


cdef void find_legs(Ray* ray) noexcept nogil:
    """Note for each free point the ends of its leg, and how far along the leg it lies."""
    cdef const Path* path = &ray.reference
    cdef double unused[3]
    cdef double length
    cdef int first = 0
    cdef int last, i
    while first < path.size - 1:
        last = end_of_leg(path, first)
        length = 0
        for i in range(first + 1, last + 1):
            length += distance(path.point[i - 1], path.point[i], unused)
            ray.leg_share[i] = length
        for i in range(first + 1, last):
            ray.leg_share[i] /= length
            ray.leg_start[i] = first
            ray.leg_end[i] = last
        first = last


cdef void choose_directions(const Medium* medium, Ray* ray) noexcept nogil:
    """Set the two directions in which each inner point may move. Those of the ends are zero."""
    cdef const Path* path = &ray.reference
    cdef const double* shot = &path.point[0][0]
    cdef const double* instrument = &path.point[path.size - 1][0]
    cdef double heading = atan2(instrument[Y] - shot[Y], instrument[X] - shot[X])
    cdef double cosine = cos(heading)
    cdef double sine = sin(heading)
    cdef double tangent[3]
    cdef double slope[2]
    cdef double forward
    cdef int i, k
    memset(ray.direction, 0, path.size * sizeof(ray.direction[0]))
    for i in range(1, path.size - 1):
        ray.direction[i][SIDEWAYS] = [-sine, cosine, 0]
        if path.held[i] == FREE:
            # Turn the path's tangent through a right angle in the vertical plane of the heading.
            distance(path.point[i - 1], path.point[i + 1], tangent)
            forward = tangent[X] * cosine + tangent[Y] * sine
            ray.direction[i][IN_PLANE] = [-tangent[Z] * cosine, -tangent[Z] * sine, forward]
        else:
            # Both directions are tilted to lie in the interface.
            ray.direction[i][IN_PLANE] = [cosine, sine, 0]
            interface_z(medium, path.held[i], path.point[i], slope)
            for k in range(2):
                ray.direction[i][k][Z] = dot(slope, ray.direction[i][k], 2)


cdef void set_reference(const Medium* medium, Ray* ray, Spacing spacing) noexcept nogil:
    """Resample the ray's path, and make that the reference path, from which the unknowns are measured."""
    resample(medium, &ray.path, spacing, &ray.reference)
    ray.path.size = ray.reference.size
    memcpy(ray.path.held, ray.reference.held, ray.reference.size * sizeof(int))
    memcpy(ray.path.stratum, ray.reference.stratum, ray.reference.size * sizeof(int))
    memcpy(ray.path.held_depth, ray.reference.held_depth, ray.reference.size * sizeof(double))
    find_legs(ray)
    choose_directions(medium, ray)


cdef inline void drag(Ray* ray, int point, int leg_end, double weight) noexcept nogil:
    """Move a free point by a share of the displacement r − r̄ of one end of its leg."""
    add_scaled(ray.path.point[point], weight, ray.path.point[leg_end], 3)
    add_scaled(ray.path.point[point], -weight, ray.reference.point[leg_end], 3)


cdef inline void move_points(const Medium* medium, Ray* ray, const double* unknowns) noexcept nogil:
    """Set the points r of the ray's path from the unknowns q."""
    cdef Path* path = &ray.path
    cdef int i, k
    memcpy(path.point, ray.reference.point, path.size * sizeof(path.point[0]))
    for i in range(1, path.size - 1):
        for k in range(2):
            add_scaled(path.point[i], unknowns[2 * i + k], ray.direction[i][k], 3)
        if path.held[i] != FREE:
            path.point[i][Z] = interface_z(medium, path.held[i], path.point[i], ray.slope[i]) + path.held_depth[i]
    for i in range(1, path.size - 1):
        if path.held[i] == FREE:
            drag(ray, i, ray.leg_start[i], 1 - ray.leg_share[i])
            drag(ray, i, ray.leg_end[i], ray.leg_share[i])


cdef inline void gradient_by_unknowns(Ray* ray, double* gradient) noexcept nogil:
    """Turn the gradient g by the points into ∂T/∂q, by the chain rule through `move_points`."""
    cdef const Path* path = &ray.path
    cdef const double* direction
    cdef double descent  # how far down the point moves for a unit of its unknown
    cdef int i, k
    for i in range(1, path.size - 1):
        if path.held[i] == FREE:
            add_scaled(ray.by_point[ray.leg_start[i]], 1 - ray.leg_share[i], ray.by_point[i], 3)
            add_scaled(ray.by_point[ray.leg_end[i]], ray.leg_share[i], ray.by_point[i], 3)
    memset(gradient, 0, 2 * path.size * sizeof(double))
    for i in range(1, path.size - 1):
        for k in range(2):
            direction = &ray.direction[i][k][0]
            # A held point follows the slope where it now is, not where the reference path had it.
            descent = direction[Z] if path.held[i] == FREE else dot(ray.slope[i], direction, 2)
            gradient[2 * i + k] = dot(ray.by_point[i], direction, 2) + ray.by_point[i][Z] * descent


cdef double time_and_gradient(
    const Medium* medium, Ray* ray, const double* unknowns, double* gradient
) noexcept nogil:
    """Move the ray to the unknowns q. Return its time T, and put ∂T/∂q in `gradient`."""
    cdef const Path* path = &ray.path
    cdef double total = 0
    cdef int i
    move_points(medium, ray, unknowns)
    memset(ray.by_point, 0, path.size * sizeof(ray.by_point[0]))
    for i in range(path.size - 1):
        ray.time[i] = segment_time(
            medium, path.stratum[i], path.point[i], path.point[i + 1], ray.by_point[i], ray.by_point[i + 1]
        )
        total += ray.time[i]
    gradient_by_unknowns(ray, gradient)
    return total
