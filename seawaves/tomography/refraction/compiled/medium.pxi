# Water over one or two layers of elliptically anisotropic rock, on grids that hang from the seafloor.
# Points are x, y and z, with z down from sea level.

cdef enum:
    CRUST, MANTLE, WATER

# A ray that strays d km out of its own layer is slowed by this times d², which keeps it in.
cdef double WALL = 40.0

cdef struct Lattice:  # evenly spaced, with at least two nodes each way
    const double* values
    int size[3]
    double origin[3]
    double per_step[3]

cdef struct Medium:
    Lattice rock[2]  # by depth below the seafloor, x and y: velocity, Bc/A and Bs/A
    Lattice seafloor  # by x and y
    Lattice moho  # below the seafloor; without a Moho, the bottom of the grid
    double water_slowness


cdef inline int locate(const Lattice* lattice, int axis, double at, double* share, double* slope) noexcept nogil:
    """Return the node before a coordinate. Beyond an edge, a field keeps its value there."""
    cdef double position = (at - lattice.origin[axis]) * lattice.per_step[axis], last = lattice.size[axis] - 1
    slope[0] = lattice.per_step[axis] if 0 <= position <= last else 0.0
    position = min(position, last) if position > 0 else 0.0
    cdef int node = min(<int>position, lattice.size[axis] - 2)
    share[0] = position - node
    return node


cdef inline double height(const Lattice* surface, const double* point, double* gradient) noexcept nogil:
    cdef double a, b, per_x, per_y
    cdef int width = surface.size[1]
    cdef const double* v = surface.values + locate(surface, 0, point[0], &a, &per_x) * width
    v += locate(surface, 1, point[1], &b, &per_y)
    cdef double near = v[0] + b * (v[1] - v[0]), far = v[width] + b * (v[width + 1] - v[width])
    gradient[0] = (far - near) * per_x
    gradient[1] = ((1 - a) * (v[1] - v[0]) + a * (v[width + 1] - v[width])) * per_y
    return near + a * (far - near)


cdef inline double interface_z(const Medium* medium, bint moho, const double* point, double* gradient) noexcept nogil:
    cdef double more[2]
    cdef double z = height(&medium.seafloor, point, gradient)
    if moho:
        z += height(&medium.moho, point, more)
        gradient[0] += more[0]
        gradient[1] += more[1]
    return z


cdef inline double slowness(
    const Medium* medium, int layer, const double* point, double* gradient, double* fabric
) noexcept nogil:
    """Return the isotropic slowness and its gradient, with Bc/A and Bs/A."""
    fabric[0] = fabric[1] = gradient[0] = gradient[1] = gradient[2] = 0.0
    if layer == WATER:
        return medium.water_slowness
    cdef const Lattice* rock = &medium.rock[layer]
    cdef double share[3]
    cdef double per[3]
    cdef double w[3]
    cdef double floor_slope[2]
    cdef double moho_slope[2]
    cdef double depth = point[2] - height(&medium.seafloor, point, floor_slope)
    cdef Py_ssize_t node = locate(rock, 0, depth, &share[0], &per[0])
    node = node * rock.size[1] + locate(rock, 1, point[0], &share[1], &per[1])
    node = node * rock.size[2] + locate(rock, 2, point[1], &share[2], &per[2])
    cdef double velocity = 0, by_depth = 0, by_x = 0, by_y = 0
    cdef const double* v
    cdef int i, j, k
    for i in range(2):
        for j in range(2):
            for k in range(2):
                v = rock.values + 3 * (node + (i * rock.size[1] + j) * rock.size[2] + k)
                w[0] = share[0] if i else 1 - share[0]
                w[1] = share[1] if j else 1 - share[1]
                w[2] = share[2] if k else 1 - share[2]
                velocity += w[0] * w[1] * w[2] * v[0]
                fabric[0] += w[0] * w[1] * w[2] * v[1]
                fabric[1] += w[0] * w[1] * w[2] * v[2]
                by_depth += (2 * i - 1) * w[1] * w[2] * v[0]
                by_x += (2 * j - 1) * w[0] * w[2] * v[0]
                by_y += (2 * k - 1) * w[0] * w[1] * v[0]
    cdef double under = depth - height(&medium.moho, point, moho_slope)
    cdef double across = max(under, 0.0) if layer == CRUST else min(under, 0.0), above = min(depth, 0.0)
    cdef double plain = 1.0 / velocity, total = plain * (1 + WALL * (across * across + above * above))
    gradient[2] = -total * plain * by_depth * per[0] + 2 * WALL * plain * (across + above)
    gradient[0] = -total * plain * by_x * per[1] - gradient[2] * floor_slope[0] - 2 * WALL * plain * across * moho_slope[0]
    gradient[1] = -total * plain * by_y * per[2] - gradient[2] * floor_slope[1] - 2 * WALL * plain * across * moho_slope[1]
    return total


cdef inline double stretched(const double* step, const double* fabric) noexcept nogil:
    """The length that a step has for a wave whose velocity is an ellipse."""
    return sqrt(
        step[0] * step[0] * (1 - fabric[0]) + step[1] * step[1] * (1 + fabric[0])
        - 2 * fabric[1] * step[0] * step[1] + step[2] * step[2] + 1e-24
    )


cdef inline double segment_time(
    const Medium* medium, int layer, const double* start, const double* end, double* by_start, double* by_end
) noexcept nogil:
    """Return the time along a straight segment by Gauss's rule of two points, and add its gradients."""
    cdef double step[3]
    cdef double point[3]
    cdef double gradient[3]
    cdef double pull[3]
    cdef double fabric[2]
    cdef double time = 0, t, u, length
    cdef int q, i
    for q in range(2):
        t = 0.21132486540518713 + q * 0.5773502691896257
        for i in range(3):
            step[i] = end[i] - start[i]
            point[i] = start[i] + t * step[i]
        u = 0.5 * slowness(medium, layer, point, gradient, fabric)
        length = stretched(step, fabric)
        time += u * length
        pull[0] = step[0] * (1 - fabric[0]) - fabric[1] * step[1]
        pull[1] = step[1] * (1 + fabric[0]) - fabric[1] * step[0]
        pull[2] = step[2]
        for i in range(3):
            by_start[i] += 0.5 * (1 - t) * length * gradient[i] - u / length * pull[i]
            by_end[i] += 0.5 * t * length * gradient[i] + u / length * pull[i]
    return time
