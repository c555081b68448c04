# Candidate elements. Each region is halved again and again, on demand, into a tree of spans; a mesh
# is a choice among them. The model is projected once on each span, whatever the number of periods.

cdef enum:
    SMOOTH_TERMS = 6  # the part of a compliance that the strains of an element can follow

cdef struct Span:
    double bottom
    double top
    int first  # the intervals between knots that it overlaps
    int last
    int halves  # index of its lower half, which the upper follows; 0 until it is split
    int medium  # index of its projection; -1 until there is one
    bint fluid
    Bounds bounds

cdef struct Medium:
    # The polynomial nearest to the model, at the Gauss points. Gauss's rule with these values
    # integrates the true model, knots and all, against any smooth function.
    Row value[POINTS]
    Row loss[POINTS]  # modulus / Q
    double radius[POINTS]
    double buoyancy[2]  # ρ g r² at the bottom and the top
    double half_width
    double roughness  # mean square of the relative compliance that is not smooth
    bint fluid

cdef struct Sample:
    Row value
    Row loss
    Row compliance
    double legendre[POINTS]  # times the weight
    double weight

cdef struct Pool:  # an array that grows
    void* items
    int size
    int capacity

cdef struct Tree:
    const Earth* earth
    int kind
    Pool spans  # the regions come first
    Pool media
    Pool samples


cdef inline bint reserve(Pool* pool, int size, size_t item_bytes) noexcept nogil:
    cdef void* items
    if size > pool.capacity:
        items = realloc(pool.items, (size + size // 2 + 16) * item_bytes)
        if items == NULL:
            return False
        pool.items, pool.capacity = items, size + size // 2 + 16
    return True


cdef inline Span* span_at(const Tree* tree, int index) noexcept nogil:
    return <Span*>tree.spans.items + index


cdef inline Medium* medium_at(const Tree* tree, int index) noexcept nogil:
    return <Medium*>tree.media.items + index


cdef inline double fraction_at(const Earth* earth, int j, double radius) noexcept nogil:
    return min(max((radius - earth.radius[j]) * earth.per_width[j], 0.0), 1.0)


cdef void add_span(Tree* tree, double bottom, double top, int first, int last) noexcept nogil:
    cdef const Earth* earth = tree.earth
    cdef Span* span = span_at(tree, tree.spans.size)
    cdef Bounds part[2]
    cdef int j
    tree.spans.size += 1
    span[0] = Span(bottom, top, first, last, 0, -1, earth.value[first][MOD_L] == 0, Bounds(INFINITY, 0, INFINITY, 0, 0))
    for j in range(first, last + 1):
        if (bottom > earth.radius[j] or top < earth.radius[j + 1]) and bounds_between(
            earth, j, fraction_at(earth, j, bottom), fraction_at(earth, j, top), 4, part
        ):
            widen(&span.bounds, &part[tree.kind])
        else:
            widen(&span.bounds, &earth.bounds[tree.kind][j])


cdef bint plant(Tree* tree, const Earth* earth, int kind) noexcept nogil:
    cdef int region, first, end
    tree.earth, tree.kind = earth, kind
    if not reserve(&tree.spans, earth.regions + 128, sizeof(Span)):
        return False
    for region in range(earth.regions):
        first, end = earth.region_start[region], earth.region_start[region + 1] - 1
        add_span(tree, earth.radius[first], earth.radius[end], first, end - 1)
    return reserve(&tree.media, 48, sizeof(Medium))


cdef int halves_of(Tree* tree, int index) noexcept nogil:
    """Return the index of the lower half, split at a knot if one is near the middle; 0 without memory."""
    if span_at(tree, index).halves:
        return span_at(tree, index).halves
    if not reserve(&tree.spans, tree.spans.size + 2, sizeof(Span)):
        return 0
    cdef Span* span = span_at(tree, index)
    cdef const double* radius = tree.earth.radius
    cdef double middle = 0.5 * (span.bottom + span.top)
    cdef int j = interval_at(radius, span.first, span.last, middle)
    # The bias settles the tie of evenly spaced knots, which rounding would otherwise settle.
    cdef int knot = j if middle - radius[j] < 1.001 * (radius[j + 1] - middle) else j + 1
    span.halves = tree.spans.size
    if fabs(radius[knot] - middle) < 0.351 * (span.top - span.bottom):
        add_span(tree, span.bottom, radius[knot], span.first, knot - 1)
        add_span(tree, radius[knot], span.top, knot, span.last)
    else:
        add_span(tree, span.bottom, middle, span.first, j)
        add_span(tree, middle, span.top, j, span.last)
    return span.halves


cdef inline int interval_at(const double* edges, int first, int last, double radius) noexcept nogil:
    """The last index from first to last whose edge is not above the radius."""
    cdef int middle
    while first < last:
        middle = (first + last + 1) // 2
        if edges[middle] <= radius:
            first = middle
        else:
            last = middle - 1
    return first


cdef inline int sample_span(const Earth* earth, const Span* span, Sample* samples) noexcept nogil:
    """Sample the model by a Gauss rule in each interval; the weights add up to 1."""
    cdef double per_width = 1.0 / (span.top - span.bottom), bottom, width, radius
    cdef const Rule* rule
    cdef Sample* sample = samples
    cdef int j, i, n
    for j in range(span.first, span.last + 1):
        bottom = max(span.bottom, earth.radius[j])
        width = min(span.top, earth.radius[j + 1]) - bottom
        rule = rule_for_part(width * per_width)
        for i in range(rule.size):
            radius = bottom + 0.5 * width * (1.0 + rule.x[i])
            material_at(earth, j, (radius - earth.radius[j]) * earth.per_width[j], sample.value, sample.loss)
            multiply(sample.loss, sample.loss, sample.value)
            compliance_of(sample.value, sample.compliance)
            sample.weight = 0.5 * rule.weight[i] * width * per_width
            legendre(2.0 * (radius - span.bottom) * per_width - 1.0, sample.legendre)
            for n in range(POINTS):
                sample.legendre[n] *= sample.weight
            sample += 1
    return sample - samples


cdef inline void compliance_of(const double* m, double* compliance) noexcept nogil:
    """The coefficients of the equations for displacement and traction (Takeuchi and Saito 1972)."""
    cdef double per_c = 1.0 / m[MOD_C]
    set_zero(compliance)
    compliance[RHO], compliance[MOD_C] = m[RHO], per_c
    if m[MOD_L] > 0:
        compliance[MOD_A] = m[MOD_A] - m[MOD_F] * m[MOD_F] * per_c
        compliance[MOD_F] = 1.0 + m[MOD_F] * per_c
        compliance[MOD_L] = 1.0 / m[MOD_L]
        compliance[MOD_N] = m[MOD_N]


cdef inline void expand(
    const Sample* samples, int count, const double* rows, const double* totals, int terms, Row* series
) noexcept nogil:
    """Legendre series of one row of each sample. The mean is kept out of the higher terms."""
    cdef int n, step = sizeof(Sample) // sizeof(double)
    for n in range(terms):
        set_zero(series[n])
        add_combination(series[n], count, &samples.legendre[n], step, rows, step)
        if n > 0:
            add_scaled(series[n], -totals[n], series[0])
            set_scaled(series[n], 2.0 * n + 1.0, series[n])


cdef inline double roughness_of(const Sample* samples, int count, const Row* series, int kind) noexcept nogil:
    # A ripple in 1/L, 1/C or F/C goes straight into the strain; in the others, only into its slope.
    cdef Row importance = [0.1, 0.1, 1.0, 1.0, 1.0, 0.1, 0, 0]
    cdef Row residual, total
    cdef double roughness = 0.0
    cdef int i
    if kind == TOROIDAL:
        importance[MOD_A] = importance[MOD_C] = importance[MOD_F] = 0.0
    elif series[0][MOD_L] == 0:
        importance[RHO] = 1.0
    set_zero(total)
    for i in range(count):
        set_scaled(residual, -samples[i].weight, samples[i].compliance)
        add_combination(residual, SMOOTH_TERMS, samples[i].legendre, 1, series[0], 8)
        multiply(residual, residual, residual)
        add_scaled(total, 1.0 / samples[i].weight, residual)
    for i in range(MOD_N + 1):
        if series[0][i] != 0:
            roughness = max(roughness, importance[i] * total[i] / (series[0][i] * series[0][i]))
    return roughness


cdef vectorised fill_medium(const Earth* earth, int kind, const Span* span, Sample* samples, Medium* medium) noexcept nogil:
    cdef int count = sample_span(earth, span, samples), i, n, j
    cdef Row values[POINTS]
    cdef Row losses[POINTS]
    cdef Row compliances[SMOOTH_TERMS]
    cdef double totals[POINTS]
    cdef double radius, t
    memset(totals, 0, sizeof(totals))
    for i in range(count):
        for n in range(POINTS):
            totals[n] += samples[i].legendre[n]
    expand(samples, count, samples.value, totals, POINTS, values)
    expand(samples, count, samples.loss, totals, POINTS, losses)
    expand(samples, count, samples.compliance, totals, SMOOTH_TERMS, compliances)
    medium.roughness = roughness_of(samples, count, compliances, kind)
    medium.half_width, medium.fluid = 0.5 * (span.top - span.bottom), span.fluid
    for i in range(POINTS):
        set_zero(medium.value[i])
        set_zero(medium.loss[i])
        add_combination(medium.value[i], POINTS, LEGENDRE_AT_POINT[i], 1, values[0], 8)
        add_combination(medium.loss[i], POINTS, LEGENDRE_AT_POINT[i], 1, losses[0], 8)
        radius = medium.radius[i] = span.bottom + medium.half_width * (1.0 + GAUSS[POINTS].x[i])
        j = interval_at(earth.radius, span.first, span.last, radius)
        medium.value[i][GRAVITY] = FOUR_PI_G * mass_below(earth, j, fraction_at(earth, j, radius)) / (radius * radius)
    for i in range(2):
        j = span.last if i else span.first
        t = fraction_at(earth, j, span.top if i else span.bottom)
        evaluate_cubic(&earth.cubic[j], t, values[0])
        medium.buoyancy[i] = values[0][RHO] * FOUR_PI_G * mass_below(earth, j, t)


cdef int project(Tree* tree, int index) noexcept nogil:
    """Return the index of a span's medium; -1 without memory."""
    cdef Span* span = span_at(tree, index)
    if (
        span.medium < 0
        and reserve(&tree.media, tree.media.size + 1, sizeof(Medium))
        and reserve(&tree.samples, 3 * (span.last - span.first + 1) + 32, sizeof(Sample))
    ):
        span.medium = tree.media.size
        tree.media.size += 1
        fill_medium(tree.earth, tree.kind, span, <Sample*>tree.samples.items, medium_at(tree, span.medium))
    return span.medium
