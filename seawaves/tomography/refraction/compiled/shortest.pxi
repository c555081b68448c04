# Dijkstra's shortest paths (Moser 1991) on a coarse graph. They find which way round a ray goes, no more.
# Each layer has its own nodes, whose first and last levels lie on its top and bottom.

cdef struct Node:
    double point[3]
    double slowness
    double fabric[2]

cdef struct Graph:
    Node* nodes[2]
    int levels
    int rows
    int columns

cdef struct Sweep:
    double* time
    int* before  # the node before each, or -1 where the sweep began
    int layer

cdef struct Heap:
    int* items
    int* place  # of each node in `items`; -1 until it is reached, and -2 once it is settled
    int size

cdef int STAR[124][3]
cdef int STAR_SIZE = 0
for offset in np.ndindex(5, 5, 5):
    if np.gcd.reduce(np.subtract(offset, 2)) == 1:
        STAR[STAR_SIZE] = np.subtract(offset, 2)
        STAR_SIZE += 1


cdef inline void rise(Heap* heap, const double* time, int node) noexcept nogil:
    cdef int at = heap.place[node]
    if at < 0:
        at = heap.size
        heap.size += 1
    while at and time[heap.items[(at - 1) // 2]] > time[node]:
        heap.items[at] = heap.items[(at - 1) // 2]
        heap.place[heap.items[at]] = at
        at = (at - 1) // 2
    heap.items[at], heap.place[node] = node, at


cdef inline int take_earliest(Heap* heap, const double* time) noexcept nogil:
    heap.size -= 1
    cdef int first = heap.items[0], last = heap.items[heap.size], at = 0, child = 1
    while child < heap.size:
        child += child + 1 < heap.size and time[heap.items[child + 1]] < time[heap.items[child]]
        if time[last] <= time[heap.items[child]]:
            break
        heap.items[at] = heap.items[child]
        heap.place[heap.items[at]] = at
        at, child = child, 2 * child + 1
    heap.items[at], heap.place[last] = last, at
    heap.place[first] = -2
    return first


cdef inline double link_time(const Node* node, const double* point, double other_slowness) noexcept nogil:
    cdef double[3] step = [point[0] - node.point[0], point[1] - node.point[1], point[2] - node.point[2]]
    return 0.5 * (node.slowness + other_slowness) * stretched(step, node.fabric)


cdef void spread(const Graph* graph, Sweep* sweep, Heap* heap) noexcept nogil:
    """Carry the finite times of a sweep to every node of its layer."""
    cdef const Node* nodes = graph.nodes[sweep.layer]
    cdef int size = graph.levels * graph.rows * graph.columns, node, other, level, row, column, s
    cdef double time
    heap.size = 0
    for node in range(size):
        heap.place[node], sweep.before[node] = -1, -1
        if sweep.time[node] < INFINITY:
            rise(heap, sweep.time, node)
    while heap.size:
        node = take_earliest(heap, sweep.time)
        level, row, column = node // (graph.rows * graph.columns), node // graph.columns % graph.rows, node % graph.columns
        for s in range(STAR_SIZE):
            if not (
                0 <= level + STAR[s][0] < graph.levels
                and 0 <= row + STAR[s][1] < graph.rows
                and 0 <= column + STAR[s][2] < graph.columns
            ):
                continue
            other = node + (STAR[s][0] * graph.rows + STAR[s][1]) * graph.columns + STAR[s][2]
            if heap.place[other] != -2:
                time = sweep.time[node] + link_time(&nodes[node], nodes[other].point, nodes[other].slowness)
                if time < sweep.time[other]:
                    sweep.time[other], sweep.before[other] = time, node
                    rise(heap, sweep.time, other)


cdef inline bint is_near(const Graph* graph, int node, const double* point) noexcept nogil:
    """Whether a node of the crust stands within a column and a half of a point."""
    cdef const Node* nodes = graph.nodes[CRUST]
    return (
        fabs(nodes[node].point[0] - point[0]) <= 1.5 * (nodes[graph.columns].point[0] - nodes[0].point[0])
        and fabs(nodes[node].point[1] - point[1]) <= 1.5 * (nodes[1].point[1] - nodes[0].point[1])
    )


cdef inline double straight_time(const Medium* medium, int layer, const double* start, const double* end) noexcept nogil:
    cdef double[3] unused = [0, 0, 0]
    return segment_time(medium, layer, start, end, unused, unused)


cdef int last_node(const Medium* medium, const Graph* graph, const Sweep* sweep, const double* end, bint wet) noexcept nogil:
    """Return the node from which a point is reached soonest: through the water, or from beside it."""
    cdef int best = -1, node, column, level, area = graph.rows * graph.columns
    cdef double least = INFINITY, time
    cdef Node water
    water.point, water.slowness, water.fabric = [end[0], end[1], end[2]], medium.water_slowness, [0, 0]
    for column in range(area):
        for level in range(1 if wet else graph.levels if is_near(graph, column, end) else 0):
            node = column + level * area
            time = sweep.time[node]
            if wet:
                time += link_time(&water, graph.nodes[CRUST][node].point, water.slowness)
            else:
                time += straight_time(medium, CRUST, graph.nodes[CRUST][node].point, end)
            if time < least:
                best, least = node, time
    return best
