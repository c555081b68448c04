# First guesses of the rays: shortest paths on a coarse graph (Moser 1991), by Dijkstra's algorithm.
# They decide which way round an obstacle a ray goes, and no more. The bending gives the times.
#
# The crust and the mantle each have a box of nodes, numbered by level, then x, then y. A box's first and
# last levels lie on the top and the bottom of its layer, so both boxes have a level on the Moho.
#
# A sweep carries times from some starting nodes to all the nodes of one layer. A later phase is a chain
# of sweeps, each of which starts from the times that the one before left on the Moho, as Dunn, Toomey
# and Solomon (2000, section 3.1) do for PmP:
#
#     Pg    DIRECT
#     PmP   DIRECT → REFLECTED
#     Pn    DIRECT → THROUGH_MANTLE → REFRACTED

cdef enum:  # The sweeps. The first three are also the codes of Pg, PmP and Pn, which end in them.
    DIRECT, REFLECTED, REFRACTED, THROUGH_MANTLE, SWEEP_COUNT

cdef enum:
    NO_NODE = -1

cdef struct Node:
    double point[3]
    double slowness
    Fabric fabric

cdef struct Graph:
    Node* nodes[2]  # of the crust and of the mantle
    int levels
    int x_nodes
    int y_nodes
    int per_level  # the number of nodes in one level
    int size  # and in one layer

cdef struct Sweep:
    double* time  # at each node
    int* previous  # the node before each on its shortest path, or NO_NODE where the sweep began
    int layer

cdef struct Link:  # From a node to a neighbour, in nodes.
    int level
    int x
    int y

# Level k of n lies at (k / (n − 1)) ** LEVEL_CROWDING of its layer's thickness. The levels thus crowd
# toward the top, where velocity changes fastest. The value is a judgement.
cdef double LEVEL_CROWDING = 1.4

# An instrument or a buried shot is joined by straight lines to the nodes within this many spacings in
# x and in y, which are three columns each way.
cdef double NEAR_SPACINGS = 1.5

# The forward star: a node is linked to those within two steps along each axis. A link that is a multiple
# of a shorter one adds no new direction, and is left out. That leaves 98 of the 124.
cdef Link STAR[124]
cdef int STAR_SIZE = 0
for steps in itertools.product(range(-2, 3), repeat=3):
    if math.gcd(*steps) == 1:
        STAR[STAR_SIZE].level, STAR[STAR_SIZE].x, STAR[STAR_SIZE].y = steps
        STAR_SIZE += 1


cdef void place_node(
    const Medium* medium, int layer, double level_share, double grid_km, Node* node
) noexcept nogil:
    """Give a node, which has its x and y, its depth and its rock. `grid_km` is the depth of the rock's grid."""
    cdef double unused[3]
    cdef double seafloor_z = interface_z(medium, ON_SEAFLOOR, node.point, unused)
    cdef double moho_z = interface_z(medium, ON_MOHO, node.point, unused)
    cdef double top = seafloor_z if layer == CRUST else moho_z
    cdef double bottom = moho_z if layer == CRUST else seafloor_z + grid_km
    node.point[Z] = top + (bottom - top) * pow(level_share, LEVEL_CROWDING)
    node.slowness = slowness_at(medium, layer, node.point, unused, &node.fabric)


cdef inline double link_time(const Node* node, const double* end, double end_slowness) noexcept nogil:
    """Return the time from a node to a point: the mean of the two slownesses, times the length L."""
    cdef double[3] step = [end[X] - node.point[X], end[Y] - node.point[Y], end[Z] - node.point[Z]]
    return 0.5 * (node.slowness + end_slowness) * elliptical_length(step, &node.fabric)


cdef void spread(const Graph* graph, Sweep* sweep, Heap* heap) noexcept nogil:
    """Carry the finite times of a sweep to every node of its layer, by Dijkstra's algorithm.

    No path can reach the earliest node in the heap any sooner, so it is settled. Each neighbour then gets

        t(neighbour) = min(t(neighbour), t(node) + the time of their link)
    """
    cdef const Node* nodes = graph.nodes[sweep.layer]
    cdef int node, neighbour, level, x, y, i
    cdef const Link* link
    cdef double time
    heap.size = 0
    for node in range(graph.size):
        heap.place[node] = UNREACHED
        sweep.previous[node] = NO_NODE
        if sweep.time[node] < INFINITY:
            add_or_advance(heap, sweep.time, node)
    while heap.size > 0:
        node = take_earliest(heap, sweep.time)
        level = node // graph.per_level
        x = node // graph.y_nodes % graph.x_nodes
        y = node % graph.y_nodes
        for i in range(STAR_SIZE):
            link = &STAR[i]
            if not (
                0 <= level + link.level < graph.levels
                and 0 <= x + link.x < graph.x_nodes
                and 0 <= y + link.y < graph.y_nodes
            ):
                continue
            neighbour = node + link.level * graph.per_level + link.x * graph.y_nodes + link.y
            if heap.place[neighbour] == SETTLED:
                continue
            time = sweep.time[node] + link_time(&nodes[node], nodes[neighbour].point, nodes[neighbour].slowness)
            if time < sweep.time[neighbour]:
                sweep.time[neighbour] = time
                sweep.previous[neighbour] = node
                add_or_advance(heap, sweep.time, neighbour)


cdef inline bint is_near(const Graph* graph, int node, const double* point) noexcept nogil:
    """Tell whether a node of the crust stands in one of the columns around a point."""
    cdef const Node* nodes = graph.nodes[CRUST]
    cdef double x_spacing = nodes[graph.y_nodes].point[X] - nodes[0].point[X]
    cdef double y_spacing = nodes[1].point[Y] - nodes[0].point[Y]
    return (
        fabs(nodes[node].point[X] - point[X]) <= NEAR_SPACINGS * x_spacing
        and fabs(nodes[node].point[Y] - point[Y]) <= NEAR_SPACINGS * y_spacing
    )


cdef inline int first_node_on_moho(const Graph* graph, int layer) noexcept nogil:
    """Return where the level on the Moho begins: it is the last of the crust, and the first of the mantle."""
    return graph.size - graph.per_level if layer == CRUST else 0


cdef void sweep_from_instrument(
    const Medium* medium, const Graph* graph, const double* instrument, Sweep* sweep, Heap* heap
) noexcept nogil:
    """Make the DIRECT sweep, which starts with straight lines from the instrument to the nodes near it."""
    cdef int node
    for node in range(graph.size):
        if is_near(graph, node, instrument):
            sweep.time[node] = straight_time(medium, CRUST, instrument, graph.nodes[CRUST][node].point)
        else:
            sweep.time[node] = INFINITY
    spread(graph, sweep, heap)


cdef void sweep_from_moho(const Graph* graph, const Sweep* earlier, Sweep* sweep, Heap* heap) noexcept nogil:
    """Make a sweep that starts from the times that an earlier one left on the Moho."""
    cdef int own_moho = first_node_on_moho(graph, sweep.layer)
    cdef int earlier_moho = first_node_on_moho(graph, earlier.layer)
    cdef int node, column
    for node in range(graph.size):
        sweep.time[node] = INFINITY
    for column in range(graph.per_level):
        sweep.time[own_moho + column] = earlier.time[earlier_moho + column]
    spread(graph, sweep, heap)


cdef int node_for_floating_shot(
    const Medium* medium, const Graph* graph, const Sweep* sweep, const double* shot
) noexcept nogil:
    """Return the node of the seafloor from which a shot is reached soonest through the water."""
    cdef Node water
    water.point = [shot[X], shot[Y], shot[Z]]
    water.slowness = medium.water_slowness
    water.fabric = Fabric(0, 0)
    cdef int best = NO_NODE
    cdef double least = INFINITY
    cdef double time
    cdef int node
    for node in range(graph.per_level):
        time = sweep.time[node] + link_time(&water, graph.nodes[CRUST][node].point, water.slowness)
        if time < least:
            best = node
            least = time
    return best


cdef int node_for_grounded_shot(
    const Medium* medium, const Graph* graph, const Sweep* sweep, const double* shot
) noexcept nogil:
    """Return the nearby node from which a shot on or in the rock is reached soonest in a straight line."""
    cdef int best = NO_NODE
    cdef double least = INFINITY
    cdef double time
    cdef int column, level, node
    for column in range(graph.per_level):
        if not is_near(graph, column, shot):
            continue
        for level in range(graph.levels):
            node = level * graph.per_level + column
            time = sweep.time[node] + straight_time(medium, CRUST, graph.nodes[CRUST][node].point, shot)
            if time < least:
                best = node
                least = time
    return best


cdef bint shortest_path(
    const Medium* medium,
    const Graph* graph,
    const Sweep* sweeps,
    const double* instrument,
    const double* shot,
    int phase,
    bint afloat,
    Path* path,
) noexcept nogil:
    """Follow the sweeps of a phase back from a shot to the instrument. Return whether that gave a path."""
    cdef int current = phase  # the sweep that is being followed
    cdef int node, held, column
    path.size = 0
    if afloat:
        append(path, shot, FREE, WATER)
        node = node_for_floating_shot(medium, graph, &sweeps[current], shot)
        held = ON_SEAFLOOR
    else:
        append(path, shot, FREE, CRUST)
        node = node_for_grounded_shot(medium, graph, &sweeps[current], shot)
        held = FREE
    while node != NO_NODE:
        if current != DIRECT and sweeps[current].previous[node] == NO_NODE:
            # This sweep began here, on the Moho. Go on from the same place in the sweep that fed it.
            column = node - first_node_on_moho(graph, sweeps[current].layer)
            current = THROUGH_MANTLE if current == REFRACTED else DIRECT
            node = first_node_on_moho(graph, sweeps[current].layer) + column
            held = ON_MOHO
        else:
            append(path, graph.nodes[sweeps[current].layer][node].point, held, sweeps[current].layer)
            node = sweeps[current].previous[node]
            held = FREE
    append(path, instrument, FREE, CRUST)
    # A path of only its two ends found no node, and a full one has lost some.
    return 2 < path.size < MOST_POINTS
