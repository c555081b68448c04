# The medium: water of one velocity, over a crust and perhaps a mantle.
#
# The rock's grids hang from the seafloor. A point at z below sea level is looked up at the depth
#
#     d = z − h(x, y)
#
# where h is the depth of the seafloor. The Moho lies at d = m(x, y). The crust and the mantle each
# fill the whole grid, so that no interpolation mixes the two and the Moho stays sharp.

cdef enum:  # The layer that a segment of a ray belongs to.
    CRUST, MANTLE, WATER

cdef enum:  # What holds a point of a ray: nothing, or one of the two interfaces.
    FREE, ON_SEAFLOOR, ON_MOHO

cdef enum:  # The values at each node of the rock: velocity in km/s, Bc/A and Bs/A.
    VP, BC, BS, VALUES_PER_NODE

cdef enum:  # The axes of the rock's lattice. Those of a surface are X and Y.
    ROCK_DEPTH, ROCK_X, ROCK_Y

# A ray that strays s km out of its own layer has its slowness multiplied by 1 + WALL s². This keeps
# Pg above the Moho, Pn below it and both out of the water, and leaves the time differentiable. The
# value is a judgement: 50 m of straying costs 10 %.
cdef double WALL_PER_KM2 = 40.0

cdef struct Lattice:  # Values in C order on even axes, each of at least two nodes.
    const double* values
    int size[3]
    double origin[3]  # km
    double nodes_per_km[3]

cdef struct Cell:  # Where a coordinate falls along one axis of a lattice.
    int node  # the node before it
    double share  # how far it is toward the next node, from 0 to 1
    double share_per_km  # the derivative of that share

cdef struct Fabric:  # The 2θ anisotropy, with θ measured from x toward y.
    double bc  # Bc/A
    double bs  # Bs/A

cdef struct Medium:
    Lattice rock[2]  # of the crust and of the mantle
    Lattice seafloor  # h, below sea level
    Lattice moho  # m, below the seafloor; without a Moho, the bottom of the grid
    double water_slowness  # s/km


cdef inline Cell locate(const Lattice* lattice, int axis, double coordinate) noexcept nogil:
    """Return the cell that holds a coordinate. Beyond an edge, a field keeps its value at the edge."""
    cdef Cell cell
    cdef double position = (coordinate - lattice.origin[axis]) * lattice.nodes_per_km[axis]
    cdef double last = lattice.size[axis] - 1
    cell.share_per_km = lattice.nodes_per_km[axis] if 0 <= position <= last else 0.0
    # Written so that NaN, too, ends at the first node, and never reads outside the array.
    position = min(position, last) if position > 0 else 0.0
    cell.node = min(<int>position, lattice.size[axis] - 2)
    cell.share = position - cell.node
    return cell


cdef inline double surface_depth(const Lattice* surface, const double* point, double* slope) noexcept nogil:
    """Return a surface's depth under a point, bilinear between nodes. Put its x and y slopes in `slope`."""
    cdef Cell x = locate(surface, X, point[X])
    cdef Cell y = locate(surface, Y, point[Y])
    # The cell has two edges that run along y: the near one at the smaller x, and the far one.
    cdef const double* near = surface.values + x.node * surface.size[Y] + y.node
    cdef const double* far = near + surface.size[Y]
    cdef double near_rise = near[1] - near[0]
    cdef double far_rise = far[1] - far[0]
    cdef double near_depth = near[0] + y.share * near_rise
    cdef double far_depth = far[0] + y.share * far_rise
    slope[X] = (far_depth - near_depth) * x.share_per_km
    slope[Y] = ((1 - x.share) * near_rise + x.share * far_rise) * y.share_per_km
    return near_depth + x.share * (far_depth - near_depth)


cdef inline double interface_z(
    const Medium* medium, int interface, const double* point, double* slope
) noexcept nogil:
    """Return z of ON_SEAFLOOR (h) or of ON_MOHO (h + m) under a point. Put its slopes in `slope`."""
    cdef double moho_slope[2]
    cdef double z = surface_depth(&medium.seafloor, point, slope)
    if interface == ON_MOHO:
        z += surface_depth(&medium.moho, point, moho_slope)
        slope[X] += moho_slope[X]
        slope[Y] += moho_slope[Y]
    return z


cdef struct RockSample:  # The rock at one point.
    double velocity
    Fabric fabric
    double rise[3]  # the velocity's change across the whole cell, along each axis of the lattice
    double cells_per_km[3]  # which turns that rise into a derivative


cdef inline void sample_rock(
    const Lattice* rock, double depth, const double* point, RockSample* sample
) noexcept nogil:
    """Interpolate the rock trilinearly, at a point's x and y and at a depth below the seafloor."""
    cdef Cell d = locate(rock, ROCK_DEPTH, depth)
    cdef Cell x = locate(rock, ROCK_X, point[X])
    cdef Cell y = locate(rock, ROCK_Y, point[Y])
    cdef Py_ssize_t x_nodes = rock.size[ROCK_X]
    cdef Py_ssize_t y_nodes = rock.size[ROCK_Y]
    cdef Py_ssize_t first_corner = (d.node * x_nodes + x.node) * y_nodes + y.node
    cdef const double* corner
    cdef double d_weight, x_weight, y_weight, weight
    cdef int i, j, k
    memset(sample, 0, sizeof(RockSample))
    for i in range(2):
        d_weight = d.share if i else 1 - d.share
        for j in range(2):
            x_weight = x.share if j else 1 - x.share
            for k in range(2):
                y_weight = y.share if k else 1 - y.share
                corner = rock.values + VALUES_PER_NODE * (first_corner + (i * x_nodes + j) * y_nodes + k)
                weight = d_weight * x_weight * y_weight
                sample.velocity += weight * corner[VP]
                sample.fabric.bc += weight * corner[BC]
                sample.fabric.bs += weight * corner[BS]
                # The derivative of a weight by its share is −1 at the near corner and +1 at the far one.
                sample.rise[ROCK_DEPTH] += (1 if i else -1) * x_weight * y_weight * corner[VP]
                sample.rise[ROCK_X] += (1 if j else -1) * d_weight * y_weight * corner[VP]
                sample.rise[ROCK_Y] += (1 if k else -1) * d_weight * x_weight * corner[VP]
    sample.cells_per_km[ROCK_DEPTH] = d.share_per_km
    sample.cells_per_km[ROCK_X] = x.share_per_km
    sample.cells_per_km[ROCK_Y] = y.share_per_km


cdef inline double slowness_at(
    const Medium* medium, int layer, const double* point, double* gradient, Fabric* fabric
) noexcept nogil:
    """Return the isotropic slowness u that a ray of one layer meets, with ∇u and the fabric.

        u = (1 + WALL (a² + c²)) / V(d, x, y)

    a = min(d, 0) is how far the point has strayed above the seafloor. c is how far it has strayed
    across the Moho: max(d − m, 0) for the crust and min(d − m, 0) for the mantle. Both are zero for a
    point in its own layer. Since d = z − h(x, y), the chain rule gives

        ∂u/∂z = −(u/V) ∂V/∂d + (2 WALL/V) (a + c)
        ∂u/∂x = −(u/V) ∂V/∂x − (∂u/∂z) ∂h/∂x − (2 WALL/V) c ∂m/∂x

    and likewise for y.
    """
    if layer == WATER:
        memset(fabric, 0, sizeof(Fabric))
        memset(gradient, 0, 3 * sizeof(double))
        return medium.water_slowness

    cdef double seafloor_slope[2]
    cdef double moho_slope[2]
    cdef RockSample rock
    cdef double depth = point[Z] - surface_depth(&medium.seafloor, point, seafloor_slope)
    sample_rock(&medium.rock[layer], depth, point, &rock)
    fabric[0] = rock.fabric

    cdef double below_moho = depth - surface_depth(&medium.moho, point, moho_slope)
    cdef double across_moho = max(below_moho, 0.0) if layer == CRUST else min(below_moho, 0.0)
    cdef double above_seafloor = min(depth, 0.0)
    cdef double rock_slowness = 1.0 / rock.velocity
    cdef double wall = 1 + WALL_PER_KM2 * (squared(across_moho) + squared(above_seafloor))
    cdef double slowness = rock_slowness * wall

    cdef double by_velocity = -slowness * rock_slowness  # ∂u/∂V
    cdef double wall_stiffness = 2 * WALL_PER_KM2 * rock_slowness
    gradient[Z] = (
        by_velocity * rock.rise[ROCK_DEPTH] * rock.cells_per_km[ROCK_DEPTH]
        + wall_stiffness * (across_moho + above_seafloor)
    )
    gradient[X] = (
        by_velocity * rock.rise[ROCK_X] * rock.cells_per_km[ROCK_X]
        - gradient[Z] * seafloor_slope[X]
        - wall_stiffness * across_moho * moho_slope[X]
    )
    gradient[Y] = (
        by_velocity * rock.rise[ROCK_Y] * rock.cells_per_km[ROCK_Y]
        - gradient[Z] * seafloor_slope[Y]
        - wall_stiffness * across_moho * moho_slope[Y]
    )
    return slowness
