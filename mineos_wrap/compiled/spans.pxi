# The candidates for elements. A span is a range of radius within one region. Each region is halved
# again and again, on demand, into a tree of spans, and a mesh is a choice among them. So the meshes of
# different periods have elements in common, and the model is projected on each of them only once.

# A span is split at a knot, where the model may have a kink, if one lies within this share of its width
# from the middle. The share is a judgement; its last digit keeps round numbers from making a tie.
cdef double KNOT_NEAR_MIDDLE = 0.351
# Of two knots equally near the middle, the lower is taken. Without this bias, rounding would choose.
cdef double LOWER_KNOT_BIAS = 1.001

cdef enum:
    NOT_SPLIT = 0  # never the index of a half, since the regions come first
    NOT_PROJECTED = -1
    SAMPLES_OF_A_PART = 4  # points for the bounds over a part of an interval: as many as fix a cubic
    SPARE_ITEMS = 16  # a pool grows by half, and by this many
    # Room that is taken at the start, to save growing.
    SPANS_AT_FIRST = 128
    MEDIA_AT_FIRST = 48

cdef struct Span:
    double bottom
    double top
    int first  # the first and the last of the intervals between knots that it overlaps
    int last
    int lower_half  # its index, which that of the upper half follows; or NOT_SPLIT
    int medium  # the index of its material in `Tree.media`; or NOT_PROJECTED
    bint fluid
    Bounds bounds

cdef struct Pool:  # an array that grows, and may move when it does: keep indices into it, not pointers
    void* items
    int size
    int capacity

cdef struct Tree:
    const Earth* earth
    int kind  # SPHEROIDAL or TOROIDAL
    Pool spans  # span i is the whole of region i, and the halves follow
    Pool media  # see projection.pxi
    Pool samples  # scratch for the projection


cdef inline bint reserve(Pool* pool, int size, size_t item_bytes) noexcept nogil:
    """Make room for `size` items; return whether there was the memory."""
    if size <= pool.capacity:
        return True
    cdef int capacity = size + size // 2 + SPARE_ITEMS
    cdef void* items = realloc(pool.items, capacity * item_bytes)
    if items == NULL:
        return False
    pool.items = items
    pool.capacity = capacity
    return True


cdef inline Span* span_at(const Tree* tree, int index) noexcept nogil:
    return <Span*>tree.spans.items + index


cdef void add_span(Tree* tree, double bottom, double top, int first, int last) noexcept nogil:
    """Add a span, for which there must be room, and find its bounds."""
    cdef const Earth* earth = tree.earth
    cdef Span* span = span_at(tree, tree.spans.size)
    cdef Bounds part[KINDS]
    cdef bint covers_only_part
    cdef int j
    tree.spans.size += 1
    span.bottom = bottom
    span.top = top
    span.first = first
    span.last = last
    span.lower_half = NOT_SPLIT
    span.medium = NOT_PROJECTED
    span.fluid = is_fluid(earth, first)
    span.bounds = empty_bounds()
    for j in range(first, last + 1):
        covers_only_part = bottom > earth.radius[j] or top < earth.radius[j + 1]
        if covers_only_part and bounds_between(
            earth, j, fraction_at(earth, j, bottom), fraction_at(earth, j, top), SAMPLES_OF_A_PART, part
        ):
            widen(&span.bounds, &part[tree.kind])
        else:
            widen(&span.bounds, &earth.bounds[tree.kind][j])


cdef bint start_tree(Tree* tree, const Earth* earth, int kind) noexcept nogil:
    """Give an empty tree one span for each region; return whether there was the memory."""
    cdef int region, first_knot, last_knot
    tree.earth = earth
    tree.kind = kind
    if not reserve(&tree.spans, earth.regions + SPANS_AT_FIRST, sizeof(Span)):
        return False
    for region in range(earth.regions):
        first_knot = earth.region_start[region]
        last_knot = earth.region_start[region + 1] - 1
        add_span(tree, earth.radius[first_knot], earth.radius[last_knot], first_knot, last_knot - 1)
    return reserve(&tree.media, MEDIA_AT_FIRST, sizeof(Medium))


cdef int lower_half_of(Tree* tree, int index) noexcept nogil:
    """Split a span, if that is not yet done, and return its lower half; NOT_SPLIT without memory."""
    if span_at(tree, index).lower_half != NOT_SPLIT:
        return span_at(tree, index).lower_half
    if not reserve(&tree.spans, tree.spans.size + 2, sizeof(Span)):
        return NOT_SPLIT
    cdef Span* span = span_at(tree, index)
    cdef const double* radius = tree.earth.radius
    cdef double middle = 0.5 * (span.bottom + span.top)
    cdef int j = interval_at(tree.earth, span.first, span.last, middle)
    cdef bint lower_is_nearer = middle - radius[j] < LOWER_KNOT_BIAS * (radius[j + 1] - middle)
    cdef int knot = j if lower_is_nearer else j + 1
    span.lower_half = tree.spans.size
    if fabs(radius[knot] - middle) < KNOT_NEAR_MIDDLE * (span.top - span.bottom):
        add_span(tree, span.bottom, radius[knot], span.first, knot - 1)
        add_span(tree, radius[knot], span.top, knot, span.last)
    else:
        add_span(tree, span.bottom, middle, span.first, j)
        add_span(tree, middle, span.top, j, span.last)
    return span.lower_half
