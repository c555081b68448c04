# The priority queue of fast marching: a binary heap of nodes, with the earliest at its root.
# The children of the place i are at 2i + 1 and 2i + 2.

cdef enum:  # The place of a node that is not in the heap.
    UNREACHED = -1
    SETTLED = -2  # It has been taken out, and its time is final.

cdef struct Heap:
    int* nodes  # by place
    int* place  # by node
    int size


cdef inline void put(Heap* heap, int node, int place) noexcept nogil:
    heap.nodes[place] = node
    heap.place[node] = place


cdef inline void add_or_advance(Heap* heap, const double* time, int node) noexcept nogil:
    """Add a node, or move it toward the root because its time has fallen."""
    cdef int place = heap.place[node]
    cdef int parent
    if place == UNREACHED:
        place = heap.size
        heap.size += 1
    while place > 0:
        parent = (place - 1) // 2
        if not time[heap.nodes[parent]] > time[node]:
            break
        put(heap, heap.nodes[parent], place)
        place = parent
    put(heap, node, place)


cdef inline int take_earliest(Heap* heap, const double* time) noexcept nogil:
    """Remove and return the earliest node. The last node takes the root, and sinks to its own place."""
    heap.size -= 1
    cdef int earliest = heap.nodes[0]
    cdef int sinking = heap.nodes[heap.size]
    cdef int place = 0
    cdef int child = 1
    while child < heap.size:
        if child + 1 < heap.size and time[heap.nodes[child + 1]] < time[heap.nodes[child]]:
            child += 1
        if time[sinking] <= time[heap.nodes[child]]:
            break
        put(heap, heap.nodes[child], place)
        place = child
        child = 2 * child + 1
    put(heap, sinking, place)
    heap.place[earliest] = SETTLED
    return earliest
