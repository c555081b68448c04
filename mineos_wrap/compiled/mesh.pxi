# Choose the elements for one frequency and angular order, from the surface down to where the wave dies.
#
# Polynomials of degree 7 follow a wave that turns through a phase φ, or changes by φ e-folds, with an
# error in energy that goes as φ¹⁴. Below the deepest radius at which the wave can travel, its energy
# falls as exp(−2 × decay). So a span is taken as an element when both of these are within the tolerance:
#
#     exp(−2 × decay) φ¹⁴,     for the wave;        exp(−2 × decay) min(φ, 1) × roughness,     for the model.
#
# The factors that scale these estimates are judgements. The tests check their outcome, on random Earths,
# against a much finer mesh.

cdef double USUAL_TOLERANCE = 1e-7
cdef double PHASE_AT_USUAL_TOLERANCE = 4.0  # radians in one element: two thirds of a wavelength
cdef double ROUGHNESS_ALLOWED = 10.0  # times the tolerance
cdef double ENERGY_LEFT_OUT = 0.1  # times the tolerance: the mesh ends where the energy has so fallen

# Near a turning point the vertical wavenumber is zero, but a field still varies on the scale of the
# radius. So (r × wavenumber)² is taken to be no less than this.
cdef double LEAST_VERTICAL_SQUARED = 4.0
# The wavenumber grows as 1/r toward the centre, where there is no energy to resolve. The radius is taken
# to be no less than this share of the solid Earth's.
cdef double LEAST_RADIUS_SHARE = 1e-3

# A model is refused if physical dispersion leaves less than this share of a modulus: the law is of first
# order in 1/Q, and has by then lost its meaning.
cdef double LEAST_MODULUS_LEFT = 0.1
cdef double LEAST_SOFTENING = 0.01  # keeps a square root real until that refusal is reached

# A wave on an interface is slower than the body waves on either side. These are generous bounds on the
# ratio, by judgement: for a Scholte wave between fluid and solid, and for a Stoneley wave between layers
# that differ much or little in density.
cdef double SCHOLTE_SLOWING = 1.7
cdef double STRONG_STONELEY_SLOWING = 1.25
cdef double WEAK_STONELEY_SLOWING = 1.03
cdef double STRONG_DENSITY_RATIO = 1.25

cdef enum:
    MOST_ELEMENTS = 12000  # bounds the memory of one search, to about 100 MB
    MOST_HALVINGS = 60  # a double has 53 bits, so by then a span cannot be made narrower

cdef enum Status:  # those after NO_SUCH_MODE are failures
    OK, NO_SUCH_MODE, TOO_MANY_ELEMENTS, NO_MEMORY, NOT_CONVERGED, UNSTABLE

cdef struct Element:  # indices into the tree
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
    # Used while it is built:
    double most_phase  # radians or e-folds across an element, where the wave is at full strength
    double deepest_guide  # the radius below which the wave can only decay
    double decay  # e-folds of amplitude, from there down to the last element chosen


cdef inline Element* element_at(const Mesh* mesh, int e) noexcept nogil:
    return <Element*>mesh.elements.items + e


cdef inline Span* span_of(const Tree* tree, const Mesh* mesh, int e) noexcept nogil:
    return span_at(tree, element_at(mesh, e).span)


cdef inline Medium* medium_of(const Tree* tree, const Mesh* mesh, int e) noexcept nogil:
    return medium_at(tree, element_at(mesh, e).medium)


cdef inline double most_order(const Mesh* mesh, const Bounds* bounds) noexcept nogil:
    """ω × slowness at its greatest: no wave of higher ν can travel anywhere within the bounds."""
    cdef double softening = max(1.0 + min(mesh.dispersion, 0.0) * bounds.most_inverse_q, LEAST_SOFTENING)
    return mesh.omega * mesh.slack * bounds.most_slowness / sqrt(softening)


cdef inline double least_order(const Mesh* mesh, const Bounds* bounds) noexcept nogil:
    """ω × slowness at its least: every wave of lower ν travels everywhere within the bounds."""
    cdef double quickening = 1.0 + 0.5 * max(mesh.dispersion, 0.0) * bounds.most_inverse_q
    return mesh.omega * bounds.least_slowness / (mesh.slack * quickening)


cdef inline double phase_across(const Tree* tree, const Mesh* mesh, const Span* span) noexcept nogil:
    """φ: the most radians or e-folds by which the wave can change across a span (see bounds.pxi)."""
    cdef double oscillating = square(most_order(mesh, &span.bounds)) - square(mesh.order)
    cdef double decaying = square(mesh.order) - square(least_order(mesh, &span.bounds))
    cdef double vertical = sqrt(max(oscillating, decaying, LEAST_VERTICAL_SQUARED))
    cdef double radius = max(span.bottom, LEAST_RADIUS_SHARE * tree.earth.seafloor)
    return span.bounds.most_rate * vertical * (span.top - span.bottom) / radius


cdef inline double decay_across(const Mesh* mesh, const Span* span) noexcept nogil:
    """The fewest e-folds by which the wave falls across a span."""
    cdef double decaying = square(mesh.order) - square(most_order(mesh, &span.bounds))
    cdef double vertical = sqrt(max(decaying, 0.0))
    return span.bounds.least_rate * vertical * (span.top - span.bottom) / span.top


cdef double deepest_travel(Tree* tree, Mesh* mesh, int index, int halvings) noexcept nogil:
    """A radius just below the deepest point of a span at which the wave can travel; infinity if none."""
    cdef Span* span = span_at(tree, index)
    cdef double bottom = span.bottom
    if most_order(mesh, &span.bounds) < mesh.order:
        return INFINITY
    if halvings == MOST_HALVINGS or phase_across(tree, mesh, span) < mesh.most_phase:
        return bottom
    cdef int lower = lower_half_of(tree, index)
    if lower == NOT_SPLIT:
        return bottom
    cdef double in_lower_half = deepest_travel(tree, mesh, lower, halvings + 1)
    if in_lower_half < INFINITY:
        return in_lower_half
    return deepest_travel(tree, mesh, lower + 1, halvings + 1)


cdef inline bint guides_interface_wave(const Earth* earth, const Mesh* mesh, int region) noexcept nogil:
    """Whether a Scholte or Stoneley wave this slow could run along the bottom of a region."""
    cdef int knot = earth.region_start[region]
    cdef const double* upper = earth.material[knot]
    cdef const double* lower = earth.material[knot - 1]
    cdef Bounds both_sides[KINDS]
    cdef Bounds lower_side[KINDS]
    cdef double slowing
    if is_fluid(earth, knot) != is_fluid(earth, knot - 1):
        slowing = SCHOLTE_SLOWING
    elif max(upper[RHO], lower[RHO]) > STRONG_DENSITY_RATIO * min(upper[RHO], lower[RHO]):
        slowing = STRONG_STONELEY_SLOWING
    else:
        slowing = WEAK_STONELEY_SLOWING
    bounds_at(upper, earth.radius[knot], both_sides)
    bounds_at(lower, earth.radius[knot], lower_side)
    widen(&both_sides[SPHEROIDAL], &lower_side[SPHEROIDAL])
    return slowing * most_order(mesh, &both_sides[SPHEROIDAL]) > mesh.order


cdef double find_deepest_guide(Tree* tree, Mesh* mesh, int lowest, int highest) noexcept nogil:
    """The deepest radius, in some regions, at which a body wave or an interface wave can travel.

    The mesh must reach it even through layers in which the wave decays, or the count would miss the
    modes that are trapped down there. It is never above the seafloor, which guides waves of its own.
    """
    cdef double radius = INFINITY
    cdef int region
    for region in range(lowest, highest + 1):
        if tree.kind == SPHEROIDAL and region > 0 and guides_interface_wave(tree.earth, mesh, region):
            radius = span_at(tree, region).bottom
        else:
            radius = deepest_travel(tree, mesh, region, 0)
        if radius < INFINITY:
            break
    return min(radius, tree.earth.seafloor)


cdef inline void add_element(Tree* tree, Mesh* mesh, int index) noexcept nogil:
    """Put a projected span at the bottom of the mesh, which must have room for it."""
    cdef const Span* span = span_at(tree, index)
    element_at(mesh, mesh.elements.size)[0] = Element(span=index, medium=span.medium)
    mesh.elements.size += 1
    if mesh.elements.size > MOST_ELEMENTS:
        mesh.status = TOO_MANY_ELEMENTS
    if 1.0 + mesh.dispersion * span.bounds.most_inverse_q < LEAST_MODULUS_LEFT:
        mesh.status = UNSTABLE
    if span.top <= mesh.deepest_guide:
        mesh.decay += decay_across(mesh, span)


cdef void choose_elements(Tree* tree, Mesh* mesh, int index, int halvings) noexcept nogil:
    """Take a span as an element if its error is within the tolerance, and otherwise try its halves."""
    if mesh.truncated or mesh.status != OK:
        return
    cdef double energy_left = exp(-2.0 * mesh.decay)
    if energy_left < ENERGY_LEFT_OUT * mesh.tolerance:
        mesh.truncated = True
        return

    cdef bint cannot_halve = halvings == MOST_HALVINGS
    cdef double phase = phase_across(tree, mesh, span_at(tree, index))
    # This keeps energy_left × φ¹⁴ the same at every depth.
    cdef double phase_allowed = mesh.most_phase * exp(mesh.decay / (SHAPES - 1))
    cdef double energy_share, model_error
    cdef int medium
    if phase < phase_allowed or cannot_halve:
        medium = project(tree, index)
        if medium == NOT_PROJECTED or not reserve(&mesh.elements, mesh.elements.size + 1, sizeof(Element)):
            mesh.status = NO_MEMORY
            return
        energy_share = min(phase, 1.0) * energy_left
        model_error = energy_share * medium_at(tree, medium).roughness
        if model_error < ROUGHNESS_ALLOWED * mesh.tolerance or cannot_halve:
            add_element(tree, mesh, index)
            return

    cdef int lower = lower_half_of(tree, index)
    if lower == NOT_SPLIT:
        mesh.status = NO_MEMORY
        return
    choose_elements(tree, mesh, lower + 1, halvings + 1)  # the upper half first
    choose_elements(tree, mesh, lower, halvings + 1)


cdef Status build_mesh(Tree* tree, Mesh* mesh, double order, double omega, double slack) noexcept nogil:
    """Choose the elements, to the mesh's tolerance, for any ν / ω within a factor `slack` of that given."""
    mesh.order = order
    mesh.omega = omega
    mesh.slack = slack
    mesh.dispersion = dispersion_at(tree.earth, omega)
    mesh.most_phase = PHASE_AT_USUAL_TOLERANCE * pow(mesh.tolerance / USUAL_TOLERANCE, 0.5 / (SHAPES - 1))
    mesh.elements.size = 0
    mesh.truncated = False
    mesh.status = OK
    mesh.decay = 0.0

    # The regions that move: all of them, or for a toroidal mode the outermost solid shell.
    cdef int lowest = 0
    cdef int highest = tree.earth.regions - 1
    cdef int region
    if tree.kind == TOROIDAL:
        while span_at(tree, highest).fluid:
            highest -= 1
        lowest = highest
        while lowest > 0 and not span_at(tree, lowest - 1).fluid:
            lowest -= 1

    mesh.deepest_guide = find_deepest_guide(tree, mesh, lowest, highest)
    for region in range(highest, lowest - 1, -1):
        choose_elements(tree, mesh, region, 0)
    return mesh.status
