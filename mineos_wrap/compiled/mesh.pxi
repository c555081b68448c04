# Choose the elements for one frequency and angular order, from the surface down to where the wave dies.

cdef enum:
    MOST_ELEMENTS = 12000
    MOST_HALVINGS = 60

cdef enum Status:
    FOUND, NO_SUCH_MODE, TOO_MANY_ELEMENTS, NO_MEMORY, NOT_CONVERGED, UNSTABLE

cdef struct Element:
    int span
    int medium

cdef struct Mesh:
    Pool elements  # from the top down
    bint truncated  # the bottom is held still, rather than being the centre or a free surface
    Status status
    # What it is made for: any ν / ω within a factor `slack` of these.
    double order
    double omega
    double slack
    double dispersion
    double tolerance
    double longest  # radians or e-folds across an element, where the wave is at full strength
    double deepest_guide  # radius below which the wave can only decay
    double decay  # e-folds of amplitude so far


cdef inline Element* element_at(const Mesh* mesh, int index) noexcept nogil:
    return <Element*>mesh.elements.items + index


cdef inline double most_order(const Mesh* mesh, const Bounds* bounds) noexcept nogil:
    """The greatest ν with which a wave can travel somewhere within the bounds."""
    cdef double softening = max(1.0 + min(mesh.dispersion, 0.0) * bounds.most_loss, 0.01)
    return mesh.omega * mesh.slack * bounds.most_slowness / sqrt(softening)


cdef inline double phase_across(const Tree* tree, const Mesh* mesh, const Span* span) noexcept nogil:
    """The most radians or e-folds by which the wave can change across a span."""
    cdef double most = most_order(mesh, &span.bounds), order = mesh.order
    cdef double least = mesh.omega * span.bounds.least_slowness / (
        mesh.slack * (1.0 + 0.5 * max(mesh.dispersion, 0.0) * span.bounds.most_loss)
    )
    cdef double vertical = sqrt(max(most * most - order * order, order * order - least * least, 4.0))
    return span.bounds.most_rate * vertical * (span.top - span.bottom) / max(span.bottom, 1e-3 * tree.earth.seafloor)


cdef inline double decay_across(const Mesh* mesh, const Span* span) noexcept nogil:
    """The fewest e-folds by which the wave falls across a span."""
    cdef double most = most_order(mesh, &span.bounds)
    cdef double vertical = sqrt(max(mesh.order * mesh.order - most * most, 0.0))
    return span.bounds.least_rate * vertical * (span.top - span.bottom) / span.top


cdef double deepest_travel(Tree* tree, Mesh* mesh, int index, int depth) noexcept nogil:
    """A radius just below the deepest point of a span at which the wave can travel, or infinity."""
    cdef Span* span = span_at(tree, index)
    cdef double bottom = span.bottom, radius
    if most_order(mesh, &span.bounds) < mesh.order:
        return INFINITY
    if depth == MOST_HALVINGS or phase_across(tree, mesh, span) < mesh.longest:
        return bottom
    cdef int lower = halves_of(tree, index)
    if lower == 0:
        return bottom
    radius = deepest_travel(tree, mesh, lower, depth + 1)
    return radius if radius < INFINITY else deepest_travel(tree, mesh, lower + 1, depth + 1)


cdef inline bint guides_interface_wave(const Earth* earth, const Mesh* mesh, int above) noexcept nogil:
    """Whether a Stoneley wave this slow could run along the discontinuity under a knot."""
    cdef const double* upper = earth.value[above]
    cdef const double* lower = earth.value[above - 1]
    cdef Bounds sides[2][2]
    cdef double reach
    if (upper[MOD_L] == 0) != (lower[MOD_L] == 0):
        reach = 1.7
    elif max(upper[RHO], lower[RHO]) > 1.25 * min(upper[RHO], lower[RHO]):
        reach = 1.25
    else:
        reach = 1.03
    bounds_at(upper, earth.radius[above], sides[0])
    bounds_at(lower, earth.radius[above], sides[1])
    widen(&sides[0][SPHEROIDAL], &sides[1][SPHEROIDAL])
    return reach * most_order(mesh, &sides[0][SPHEROIDAL]) > mesh.order


cdef void choose_elements(Tree* tree, Mesh* mesh, int index, int depth) noexcept nogil:
    """Take a span as an element if its error is within the tolerance, and otherwise try its halves."""
    if mesh.truncated or mesh.status != FOUND:
        return
    if exp(-2.0 * mesh.decay) < 0.1 * mesh.tolerance:
        mesh.truncated = True
        return
    cdef Span* span = span_at(tree, index)
    cdef double phase = phase_across(tree, mesh, span), share
    cdef int medium, lower
    # The error in energy goes as the local energy times phase ** (2 * degree).
    if phase < mesh.longest * exp(mesh.decay / (SHAPES - 1)) or depth == MOST_HALVINGS:
        medium = project(tree, index)
        if medium < 0 or not reserve(&mesh.elements, mesh.elements.size + 1, sizeof(Element)):
            mesh.status = NO_MEMORY
            return
        share = min(phase, 1.0) * exp(-2.0 * mesh.decay)
        if share * medium_at(tree, medium).roughness < 10.0 * mesh.tolerance or depth == MOST_HALVINGS:
            element_at(mesh, mesh.elements.size)[0] = Element(index, medium)
            mesh.elements.size += 1
            if mesh.elements.size > MOST_ELEMENTS:
                mesh.status = TOO_MANY_ELEMENTS
            if 1.0 + mesh.dispersion * span.bounds.most_loss < 0.1:
                mesh.status = UNSTABLE
            if span.top <= mesh.deepest_guide:
                mesh.decay += decay_across(mesh, span)
            return
    lower = halves_of(tree, index)
    if lower == 0:
        mesh.status = NO_MEMORY
        return
    choose_elements(tree, mesh, lower + 1, depth + 1)
    choose_elements(tree, mesh, lower, depth + 1)


cdef Status build_mesh(Tree* tree, Mesh* mesh, double order, double omega, double slack) noexcept nogil:
    cdef const Earth* earth = tree.earth
    cdef int lowest = 0, highest = earth.regions - 1, region
    mesh.order, mesh.omega, mesh.slack = order, omega, slack
    mesh.dispersion = dispersion_at(earth, omega)
    mesh.longest = 4.0 * pow(mesh.tolerance / 1e-7, 0.5 / (SHAPES - 1))
    mesh.elements.size, mesh.truncated, mesh.status, mesh.decay = 0, False, FOUND, 0.0
    if tree.kind == TOROIDAL:  # the outermost solid shell
        while span_at(tree, highest).fluid:
            highest -= 1
        lowest = highest
        while lowest > 0 and not span_at(tree, lowest - 1).fluid:
            lowest -= 1

    mesh.deepest_guide = INFINITY
    for region in range(lowest, highest + 1):
        if tree.kind == SPHEROIDAL and region > 0 and guides_interface_wave(earth, mesh, earth.region_start[region]):
            mesh.deepest_guide = span_at(tree, region).bottom
        else:
            mesh.deepest_guide = deepest_travel(tree, mesh, region, 0)
        if mesh.deepest_guide < INFINITY:
            break
    mesh.deepest_guide = min(mesh.deepest_guide, earth.seafloor)
    for region in range(highest, lowest - 1, -1):
        choose_elements(tree, mesh, region, 0)
    return mesh.status
