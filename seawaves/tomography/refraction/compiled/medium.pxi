# The medium: water of one velocity, over a crust and perhaps a mantle.
#
# The rock's grids hang from the seafloor. A point at z below sea level is looked up at the depth
#
#     d = z − h(x, y)
#
# where h is the depth of the seafloor. The Moho lies at d = m(x, y). The crust and the mantle each
# fill the whole grid, so that no interpolation mixes the two and the Moho stays sharp.
#
# The depths of a grid need not be even. One that is given twice is a step, such as the base of the
# sediment. The steps divide a layer into strata. Each leg of a ray belongs to one stratum, and meets
# no other's rock, so a step is as sharp as the Moho. A thin, steep ramp is a stratum too (see mesh.py),
# and its two faces count as steps.

cdef enum:  # The layers.
    CRUST, MANTLE, WATER

cdef enum:  # What holds a point of a ray. One that is held on a step is UNDER_SEAFLOOR, at a fixed depth.
    FREE, UNDER_SEAFLOOR, ON_MOHO

cdef enum:  # The values at each node of the rock: velocity in km/s, Bc/A, Bs/A, and perhaps Ec/A and Es/A.
    VP, BC, BS, EC, ES

cdef enum:
    SEA = 0  # The first stratum is the water. Those of the crust follow from the top down, and then the mantle's.

# A ray that strays s km out of its own stratum has its slowness multiplied by 1 + WALL s². This keeps
# Pg above the Moho, Pn below it and both out of the water, and leaves the time differentiable. The
# value is a judgement: 50 m of straying costs 10 %.
cdef double WALL_PER_KM2 = 40.0

cdef struct Lattice:  # Values in C order, whose last axes are even in x and y, with two nodes or more each.
    const double* values
    int size[2]
    double origin[2]  # km
    double nodes_per_km[2]

cdef struct Depths:  # The rock's uneven axis, with an even table from which to begin a search of it.
    const double* km
    const int* node_before  # the last node at or above the top of each entry of the table
    double entries_per_km

cdef struct Cell:  # Where a coordinate falls along one axis of a lattice.
    int node  # the node before it
    double share  # how far it is toward the next node, from 0 to 1
    double share_per_km  # the derivative of that share

cdef struct Fabric:  # The anisotropy, with θ measured from x toward y.
    double bc  # Bc/A
    double bs  # Bs/A
    double ec  # Ec/A
    double es  # Es/A

cdef struct Stratum:
    int layer
    int first_node  # of the axis of depth
    int last_node
    double top  # km below the seafloor
    double bottom  # infinite for the last of a layer

cdef struct Medium:
    Lattice rock[2]  # of the crust and of the mantle
    Depths depths
    int values_per_node
    const Stratum* strata
    int first_stratum[2]  # of the crust and of the mantle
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


cdef inline Cell locate_depth(const Depths* depths, const Stratum* stratum, double depth) noexcept nogil:
    """Return the cell of a stratum that holds a depth. Beyond the stratum, it keeps its value at the edge."""
    cdef Cell cell
    cdef double top = depths.km[stratum.first_node]
    cdef double inside = min(depth, depths.km[stratum.last_node]) if depth > top else top
    cdef int last_cell = stratum.last_node - 1
    cell.node = depths.node_before[<int>((inside - depths.km[0]) * depths.entries_per_km)]
    cell.node = min(max(cell.node, stratum.first_node), last_cell)
    while cell.node < last_cell and inside >= depths.km[cell.node + 1]:
        cell.node += 1
    cdef double per_km = 1 / (depths.km[cell.node + 1] - depths.km[cell.node])
    cell.share = (inside - depths.km[cell.node]) * per_km
    cell.share_per_km = per_km if inside == depth else 0.0
    return cell


cdef inline int stratum_at(const Medium* medium, int layer, double depth) noexcept nogil:
    """Return the stratum of the crust or of the mantle that holds a depth below the seafloor."""
    cdef int stratum = medium.first_stratum[layer]
    while depth > medium.strata[stratum].bottom:
        stratum += 1
    return stratum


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
    """Return z of the seafloor (h), or for ON_MOHO of the Moho (h + m). Put its slopes in `slope`."""
    cdef double moho_slope[2]
    cdef double z = surface_depth(&medium.seafloor, point, slope)
    if interface == ON_MOHO:
        z += surface_depth(&medium.moho, point, moho_slope)
        slope[X] += moho_slope[X]
        slope[Y] += moho_slope[Y]
    return z


cdef inline double depth_of(const Medium* medium, const double* point) noexcept nogil:
    """Return a point's depth d below the seafloor."""
    cdef double unused[2]
    return point[Z] - surface_depth(&medium.seafloor, point, unused)


cdef struct RockSample:  # The rock at one point.
    double velocity
    double gradient[3]  # of the velocity, by x, y and d
    Fabric fabric


cdef inline void sample_rock(
    const Medium* medium, const Stratum* stratum, double depth, const double* point, RockSample* sample
) noexcept nogil:
    """Interpolate a stratum's rock trilinearly, at a point's x and y and at a depth below the seafloor."""
    cdef const Lattice* rock = &medium.rock[stratum.layer]
    cdef Cell d = locate_depth(&medium.depths, stratum, depth)
    cdef Cell x = locate(rock, X, point[X])
    cdef Cell y = locate(rock, Y, point[Y])
    cdef Py_ssize_t x_nodes = rock.size[X]
    cdef Py_ssize_t y_nodes = rock.size[Y]
    cdef Py_ssize_t first_corner = (d.node * x_nodes + x.node) * y_nodes + y.node
    cdef const double* corner
    cdef double d_weight, x_weight, y_weight, weight
    cdef RockSample total
    cdef int i, j, k
    memset(&total, 0, sizeof(RockSample))
    for i in range(2):
        d_weight = d.share if i else 1 - d.share
        for j in range(2):
            x_weight = x.share if j else 1 - x.share
            for k in range(2):
                y_weight = y.share if k else 1 - y.share
                corner = rock.values + medium.values_per_node * (first_corner + (i * x_nodes + j) * y_nodes + k)
                weight = d_weight * x_weight * y_weight
                total.velocity += weight * corner[VP]
                total.fabric.bc += weight * corner[BC]
                total.fabric.bs += weight * corner[BS]
                if medium.values_per_node > EC:
                    total.fabric.ec += weight * corner[EC]
                    total.fabric.es += weight * corner[ES]
                # The derivative of a weight by its share is −1 at the near corner and +1 at the far one.
                total.gradient[X] += (1 if j else -1) * d_weight * y_weight * corner[VP]
                total.gradient[Y] += (1 if k else -1) * d_weight * x_weight * corner[VP]
                total.gradient[Z] += (1 if i else -1) * x_weight * y_weight * corner[VP]
    total.gradient[X] *= x.share_per_km
    total.gradient[Y] *= y.share_per_km
    total.gradient[Z] *= d.share_per_km
    sample[0] = total


cdef inline double slowness_at(
    const Medium* medium, int stratum_number, const double* point, double* gradient, Fabric* fabric
) noexcept nogil:
    """Return the isotropic slowness u that a ray of one stratum meets, with ∇u and the fabric.

        u = (1 + WALL (a² + c²)) / V(d, x, y)

    a is how far the point has strayed above the stratum's top (negative) or below its bottom. c is how
    far it has strayed across the Moho: max(d − m, 0) for the crust and min(d − m, 0) for the mantle.
    Both are zero for a point in its own stratum. Since d = z − h(x, y), the chain rule gives

        ∂u/∂z = −(u/V) ∂V/∂d + (2 WALL/V) (a + c)
        ∂u/∂x = −(u/V) ∂V/∂x − (∂u/∂z) ∂h/∂x − (2 WALL/V) c ∂m/∂x

    and likewise for y.
    """
    if stratum_number == SEA:
        memset(fabric, 0, sizeof(Fabric))
        memset(gradient, 0, 3 * sizeof(double))
        return medium.water_slowness

    cdef const Stratum* stratum = &medium.strata[stratum_number]
    cdef double seafloor_slope[2]
    cdef double moho_slope[2]
    cdef RockSample rock
    cdef double depth = point[Z] - surface_depth(&medium.seafloor, point, seafloor_slope)
    sample_rock(medium, stratum, depth, point, &rock)
    fabric[0] = rock.fabric

    cdef double below_moho = depth - surface_depth(&medium.moho, point, moho_slope)
    cdef double across_moho = max(below_moho, 0.0) if stratum.layer == CRUST else min(below_moho, 0.0)
    cdef double outside = depth - min(max(depth, stratum.top), stratum.bottom)
    cdef double rock_slowness = 1.0 / rock.velocity
    cdef double wall = 1 + WALL_PER_KM2 * (squared(across_moho) + squared(outside))
    cdef double slowness = rock_slowness * wall

    cdef double by_velocity = -slowness * rock_slowness  # ∂u/∂V
    cdef double wall_stiffness = 2 * WALL_PER_KM2 * rock_slowness
    cdef int axis
    gradient[Z] = by_velocity * rock.gradient[Z] + wall_stiffness * (across_moho + outside)
    for axis in range(2):
        gradient[axis] = (
            by_velocity * rock.gradient[axis]
            - gradient[Z] * seafloor_slope[axis]
            - wall_stiffness * across_moho * moho_slope[axis]
        )
    return slowness
