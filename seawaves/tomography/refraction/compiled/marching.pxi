# Wavefronts on a coarse mesh, by fast marching (Sethian and Popovici 1999). They tell which courses a ray
# may take, and no more. The bending gives the times.
#
# The crust and the mantle each have a box of nodes, whose columns are even in x and y. A box's first and
# last levels lie on the top and the bottom of its layer, so both boxes have a level on the Moho.
#
# A sweep carries times from some starting nodes to all the nodes of one layer. A later phase is a chain
# of sweeps, each of which starts from the times that the one before left on the Moho, as Dunn, Toomey
# and Solomon (2000, section 3.1) do for PmP:
#
#     Pg    DIRECT
#     PmP   DIRECT → REFLECTED
#     Pn    DIRECT → THROUGH_MANTLE → REFRACTED
#
# The boxes follow the seafloor and the Moho, so their edges are not at right angles. Let eᵢ be the edge to a node
# from its earlier neighbour along the axis i, and Dᵢ = t − tᵢ the time that passes along it. The eikonal
# equation is then
#
#     Dᵀ g⁻¹ D = u²,      gᵢⱼ = eᵢᵀ M eⱼ
#
# where Δᵀ M Δ is L² of travel_time.pxi, without its 4θ term. That is a quadratic in the node's time t. The ray
# arrives along Σ λᵢ eᵢ, with λ = g⁻¹ D. An edge whose λ is negative is not upstream, and is left out.

cdef enum:  # The sweeps. The first three are also the codes of Pg, PmP and Pn, which end in them.
    DIRECT, REFLECTED, REFRACTED, THROUGH_MANTLE, SWEEP_COUNT

cdef enum:
    LEVEL = 2  # The axes of a mesh are X, Y and this.

cdef struct Node:
    float z
    float slowness
    float bc
    float bs

cdef struct Mesh:
    int layer
    Node* nodes
    int count
    int size[3]
    int stride[3]  # from a node to the next along each axis
    double origin[2]  # km
    double spacing[2]
    const double* level_share  # of the layer's thickness, from 0 to 1
    double grid_km  # the depth of the rock's grid, at which the mantle's box ends

cdef struct Upstream:  # The way back along a node's ray, in nodes per s. It is zero where a sweep began.
    float along[3]

cdef struct Sweep:
    const Mesh* mesh
    double* time
    Upstream* upstream

cdef struct Edge:  # From the earlier neighbour along one axis. Along it, D = weight × t − known.
    int side  # of the neighbour: −1 or +1, or 0 if there is none
    double neighbour_time
    double weight
    double known
    double descent  # the edge's z, in km

# The DIRECT sweep begins with straight lines from the instrument to the columns within so many spacings.
cdef double NEAR_SPACINGS = 1.5

# A difference of second order needs two edges of about the same length: within this ratio.
cdef double MOST_UNEVEN = 2.0

# The mantle's box is at least this thick, even where the Moho lies at the bottom of the grid.
cdef double THINNEST_BOX_KM = 0.01


cdef inline void layer_span(
    const Medium* medium, const Mesh* mesh, const double* point, double* top, double* thickness
) noexcept nogil:
    """Put in `top` the depth below the seafloor at which a mesh begins under a point, and give its thickness."""
    cdef double unused[2]
    cdef double moho_km = surface_depth(&medium.moho, point, unused)
    top[0] = 0.0 if mesh.layer == CRUST else moho_km
    thickness[0] = max(moho_km if mesh.layer == CRUST else mesh.grid_km - moho_km, THINNEST_BOX_KM)


cdef void fill_mesh(const Medium* medium, Mesh* mesh) noexcept nogil:
    """Give every node its depth and its rock."""
    cdef Node* node = mesh.nodes
    cdef RockSample rock
    cdef double point[3]
    cdef double unused[2]
    cdef double seafloor_z, top, thickness, depth
    cdef int x, y, level
    for x in range(mesh.size[X]):
        for y in range(mesh.size[Y]):
            point[X] = mesh.origin[X] + x * mesh.spacing[X]
            point[Y] = mesh.origin[Y] + y * mesh.spacing[Y]
            seafloor_z = surface_depth(&medium.seafloor, point, unused)
            layer_span(medium, mesh, point, &top, &thickness)
            for level in range(mesh.size[LEVEL]):
                depth = top + thickness * mesh.level_share[level]
                sample_rock(medium, &medium.strata[stratum_at(medium, mesh.layer, depth)], depth, point, &rock)
                node[0] = Node(seafloor_z + depth, 1 / rock.velocity, rock.fabric.bc, rock.fabric.bs)
                node += 1


cdef inline Edge earlier_edge(const Sweep* sweep, const Heap* heap, int node, int index, int axis) noexcept nogil:
    """Return the edge from the earlier of a node's settled neighbours along an axis, on which it has `index`.

    With two settled nodes in a row, the edge and its D are one-sided differences of second order, (3 f₀ − 4 f₁ + f₂)/2.
    """
    cdef const Mesh* mesh = sweep.mesh
    cdef int stride = mesh.stride[axis]
    cdef Edge edge = Edge(0, INFINITY, 0, 0, 0)
    if index > 0 and heap.place[node - stride] == SETTLED:
        edge.side = -1
        edge.neighbour_time = sweep.time[node - stride]
    if index < mesh.size[axis] - 1 and heap.place[node + stride] == SETTLED:
        if sweep.time[node + stride] < edge.neighbour_time:
            edge.side = 1
            edge.neighbour_time = sweep.time[node + stride]
    if edge.side == 0:
        return edge

    cdef int first = node + edge.side * stride
    cdef int second = first + edge.side * stride
    edge.weight = 1
    edge.known = edge.neighbour_time
    edge.descent = mesh.nodes[node].z - mesh.nodes[first].z
    if not (0 <= index + 2 * edge.side < mesh.size[axis] and sweep.time[second] <= edge.neighbour_time):
        return edge
    cdef double descent_before = mesh.nodes[first].z - mesh.nodes[second].z
    if axis != LEVEL or fabs(descent_before) < MOST_UNEVEN * fabs(edge.descent):
        edge.weight = 1.5
        edge.known = 2 * edge.neighbour_time - 0.5 * sweep.time[second]
        edge.descent = 1.5 * edge.descent - 0.5 * descent_before
    return edge


cdef inline void inverse_metric(const Mesh* mesh, const Node* node, const Edge* edges, double[3][3] inverse) noexcept nogil:
    """Put g⁻¹ in `inverse`, by its cofactors. An axis without an edge has the row of the identity."""
    cdef double x_km = edges[X].side * mesh.spacing[X]
    cdef double y_km = edges[Y].side * mesh.spacing[Y]
    cdef double xx = x_km * x_km * (1 - node.bc) + squared(edges[X].descent) + (edges[X].side == 0)
    cdef double yy = y_km * y_km * (1 + node.bc) + squared(edges[Y].descent) + (edges[Y].side == 0)
    cdef double ll = squared(edges[LEVEL].descent) + (edges[LEVEL].side == 0)
    cdef double xy = edges[X].descent * edges[Y].descent - node.bs * x_km * y_km
    cdef double xl = edges[X].descent * edges[LEVEL].descent
    cdef double yl = edges[Y].descent * edges[LEVEL].descent
    cdef double scale = 1 / (xx * (yy * ll - yl * yl) + xy * (xl * yl - xy * ll) + xl * (xy * yl - yy * xl))
    inverse[X][X] = scale * (yy * ll - yl * yl)
    inverse[Y][Y] = scale * (xx * ll - xl * xl)
    inverse[LEVEL][LEVEL] = scale * (xx * yy - xy * xy)
    inverse[X][Y] = inverse[Y][X] = scale * (xl * yl - xy * ll)
    inverse[X][LEVEL] = inverse[LEVEL][X] = scale * (xy * yl - yy * xl)
    inverse[Y][LEVEL] = inverse[LEVEL][Y] = scale * (xy * xl - xx * yl)


cdef inline double arrival(const Mesh* mesh, const Node* node, Edge* edges, Upstream* upstream) noexcept nogil:
    """Solve the eikonal equation at a node. Return its time, and put the way back in `upstream`."""
    cdef double inverse[3][3]
    cdef double weight[3]
    cdef double known[3]
    cdef double by_weight[3]  # g⁻¹ weight
    cdef double by_known[3]
    cdef double along[3]  # λ
    cdef double a, b, c, discriminant, time
    cdef int axis, worst
    for _ in range(3):  # Each failure leaves out one edge.
        inverse_metric(mesh, node, edges, inverse)
        for axis in range(3):
            weight[axis] = edges[axis].weight
            known[axis] = edges[axis].known
        for axis in range(3):
            by_weight[axis] = dot(inverse[axis], weight, 3)
            by_known[axis] = dot(inverse[axis], known, 3)
        a = dot(weight, by_weight, 3)
        b = dot(weight, by_known, 3)
        c = dot(known, by_known, 3) - squared(node.slowness)
        discriminant = b * b - a * c
        time = (b + sqrt(max(discriminant, 0.0))) / a
        worst = X
        for axis in range(3):
            along[axis] = by_weight[axis] * time - by_known[axis]
            if along[axis] < along[worst]:
                worst = axis
        if discriminant >= 0 and along[worst] >= 0:
            for axis in range(3):
                upstream.along[axis] = edges[axis].side * along[axis] / squared(node.slowness)
            return time
        edges[worst] = Edge(0, INFINITY, 0, 0, 0)
    return INFINITY


cdef inline void index_of(const Mesh* mesh, int node, int* index) noexcept nogil:
    """Put a node's place along each axis in `index`."""
    index[X] = node // mesh.stride[X]
    index[Y] = node % mesh.stride[X] // mesh.stride[Y]
    index[LEVEL] = node % mesh.stride[Y]


cdef void march(Sweep* sweep, Heap* heap, int fixed_level) noexcept nogil:
    """Carry the finite times of a sweep to every node of its layer, except those of `fixed_level`.

    No wave can reach the earliest node in the heap any sooner, so it is settled, and its neighbours are solved for.
    """
    cdef const Mesh* mesh = sweep.mesh
    cdef Edge edges[3]
    cdef Upstream upstream
    cdef int index[3]
    cdef int node, neighbour, axis, way, side, edge_axis
    cdef double time
    heap.size = 0
    memset(sweep.upstream, 0, mesh.count * sizeof(Upstream))
    for node in range(mesh.count):
        heap.place[node] = UNREACHED
        if sweep.time[node] < INFINITY:
            add_or_advance(heap, sweep.time, node)
    while heap.size > 0:
        node = take_earliest(heap, sweep.time)
        index_of(mesh, node, index)
        for way in range(6):
            axis = way // 2
            side = 2 * (way % 2) - 1
            neighbour = node + side * mesh.stride[axis]
            index[axis] += side
            if 0 <= index[axis] < mesh.size[axis] and heap.place[neighbour] != SETTLED and index[LEVEL] != fixed_level:
                for edge_axis in range(3):
                    edges[edge_axis] = earlier_edge(sweep, heap, neighbour, index[edge_axis], edge_axis)
                time = arrival(mesh, &mesh.nodes[neighbour], edges, &upstream)
                if time < sweep.time[neighbour]:
                    sweep.time[neighbour] = time
                    sweep.upstream[neighbour] = upstream
                    add_or_advance(heap, sweep.time, neighbour)
            index[axis] -= side


cdef inline void start_column(Sweep* sweep, int top, double range_km, double instrument_km) noexcept nogil:
    """Give a column near the instrument, whose depth below the seafloor is given, the times of straight lines.

    Each has the mean of the column's slowness between its two depths, so that no thin layer is missed.
    """
    cdef const Node* nodes = &sweep.mesh.nodes[top]
    cdef double* time = &sweep.time[top]
    cdef int levels = sweep.mesh.size[LEVEL]
    cdef double instrument_z = nodes[0].z + instrument_km
    cdef int level
    cdef int own = 0  # the level nearest to the instrument's
    time[0] = 0  # At first these are the vertical times from the top.
    for level in range(1, levels):
        time[level] = time[level - 1] + (
            0.5 * (nodes[level].slowness + nodes[level - 1].slowness) * (nodes[level].z - nodes[level - 1].z)
        )
        if fabs(nodes[level].z - instrument_z) < fabs(nodes[own].z - instrument_z):
            own = level
    cdef double own_time = time[own]
    cdef double slowness
    for level in range(levels):
        slowness = nodes[own].slowness if level == own else (time[level] - own_time) / (nodes[level].z - nodes[own].z)
        time[level] = slowness * sqrt(squared(range_km) + squared(nodes[level].z - instrument_z))


cdef void sweep_from_instrument(
    const Medium* medium, const double* instrument, Sweep* sweep, Heap* heap
) noexcept nogil:
    """Make the DIRECT sweep."""
    cdef const Mesh* mesh = sweep.mesh
    cdef double offset_km[2]
    cdef double near_km[2]
    cdef int node, x, y, axis
    for node in range(mesh.count):
        sweep.time[node] = INFINITY
    for axis in range(2):
        near_km[axis] = NEAR_SPACINGS * mesh.spacing[axis]
    for x in range(mesh.size[X]):
        for y in range(mesh.size[Y]):
            offset_km[X] = mesh.origin[X] + x * mesh.spacing[X] - instrument[X]
            offset_km[Y] = mesh.origin[Y] + y * mesh.spacing[Y] - instrument[Y]
            if fabs(offset_km[X]) <= near_km[X] and fabs(offset_km[Y]) <= near_km[Y]:
                node = x * mesh.stride[X] + y * mesh.stride[Y]
                start_column(sweep, node, sqrt(dot(offset_km, offset_km, 2)), depth_of(medium, instrument))
    march(sweep, heap, -1)


cdef inline int moho_level(const Mesh* mesh) noexcept nogil:
    """Return the level on the Moho: the last of the crust, and the first of the mantle."""
    return mesh.size[LEVEL] - 1 if mesh.layer == CRUST else 0


cdef void sweep_from_moho(const Sweep* earlier, Sweep* sweep, Heap* heap) noexcept nogil:
    """Make a sweep that starts from the times that an earlier one left on the Moho.

    In the mantle a head wave may overtake those times. A wave that goes up into the crust leaves them alone.
    """
    cdef const Mesh* mesh = sweep.mesh
    cdef int node, column
    for node in range(mesh.count):
        sweep.time[node] = INFINITY
    for column in range(mesh.size[X] * mesh.size[Y]):
        node = column * mesh.size[LEVEL] + moho_level(mesh)
        sweep.time[node] = earlier.time[column * earlier.mesh.size[LEVEL] + moho_level(earlier.mesh)]
    march(sweep, heap, moho_level(mesh) if mesh.layer == CRUST else -1)
