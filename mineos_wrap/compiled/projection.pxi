# The material of an element, however many knots lie in it.
#
# Each property m is replaced by its Legendre series to degree 11, the polynomial nearest to it:
#
#     m(x) ≈ Σ mₙ Pₙ(x),        mₙ = (2n + 1) × the mean of m Pₙ over the element.
#
# The means are integrated interval by interval, so they miss no kink. Gauss's rule with the values of
# this series then integrates the true model against any smooth function, which a sampling of the model
# at the Gauss points would not. It cannot give the eigenfunction the kinks that a rough model puts in
# it, though: `roughness` tells the mesh when to split an element for that reason.

cdef enum:
    SMOOTH_TERMS = 6  # the Legendre terms of a compliance that the strains of an element can follow
    # `rule_for_part` takes three samples in a thin interval. The wider ones take under 32 more in all.
    SAMPLES_PER_INTERVAL = 3
    SAMPLES_TO_SPARE = 32

cdef enum:  # the ends of an element
    BOTTOM, TOP

cdef struct Medium:
    # At each Gauss point, at the reference period:
    Row material[POINTS]
    Row modulus_over_q[POINTS]
    double radius[POINTS]

    double rho_g_r2[2]  # ρ g r² at the BOTTOM and the TOP: the weight that resists lifting a fluid's end
    double half_width
    double roughness  # see `roughness_of`
    bint fluid

cdef struct Sample:  # the true model at one point
    Row material
    Row modulus_over_q
    Row compliance
    double weighted_legendre[POINTS]  # weight × Pₙ(x)
    double weight


cdef inline Medium* medium_at(const Tree* tree, int index) noexcept nogil:
    return <Medium*>tree.media.items + index


cdef inline void compliance_of(const double* m, double* compliance) noexcept nogil:
    """The coefficients of the equations for displacement and traction (Takeuchi and Saito 1972).

    They are ρ, A − F²/C, 1/C, F/C, 1/L and N. Tractions are smooth, so it is through these that a rough
    model makes the strain rough. F/C has 1 added, since its ripple is measured against its mean, and
    that may be near zero.
    """
    cdef double per_c = 1.0 / m[MOD_C]
    set_zero(compliance)
    compliance[RHO] = m[RHO]
    compliance[MOD_C] = per_c
    if m[MOD_L] > 0:
        compliance[MOD_A] = m[MOD_A] - m[MOD_F] * m[MOD_F] * per_c
        compliance[MOD_F] = 1.0 + m[MOD_F] * per_c
        compliance[MOD_L] = 1.0 / m[MOD_L]
        compliance[MOD_N] = m[MOD_N]


cdef inline int sample_span(const Earth* earth, const Span* span, Sample* samples) noexcept nogil:
    """Sample the model by a Gauss rule in each interval, with weights that add up to 1; return how many."""
    cdef double per_span_width = 1.0 / (span.top - span.bottom)
    cdef double bottom, width, radius, t
    cdef const Rule* rule
    cdef Row terms[POINTS]
    cdef Sample* sample = samples
    cdef int j, i, n
    for j in range(span.first, span.last + 1):
        bottom = max(span.bottom, earth.radius[j])
        width = min(span.top, earth.radius[j + 1]) - bottom
        rule = rule_for_part(width * per_span_width)
        legendre_on_part(rule, (bottom - span.bottom) * per_span_width, width * per_span_width, terms)
        for i in range(rule.size):
            radius = bottom + 0.5 * width * (1.0 + rule.x[i])
            t = (radius - earth.radius[j]) * earth.per_width[j]
            material_at(earth, j, t, sample.material, sample.modulus_over_q)  # so far only 1/Q
            multiply(sample.modulus_over_q, sample.modulus_over_q, sample.material)
            compliance_of(sample.material, sample.compliance)
            sample.weight = 0.5 * rule.weight[i] * width * per_span_width
            for n in range(POINTS):
                sample.weighted_legendre[n] = sample.weight * terms[n][i]
            sample += 1
    return sample - samples


cdef inline void expand(
    const Sample* samples, int count, const double* first_row, const double* legendre_means,
    int terms, Row* series,
) noexcept nogil:
    """Fill the Legendre series of one member of the samples, given that member of the first.

    The mean of Pₙ is zero for n > 0, but the short rules make it `legendre_means[n]`. That error is
    taken out, so that the large mean of a property does not leak into its higher terms.
    """
    cdef int step = sizeof(Sample) // sizeof(double)
    cdef int n
    memset(series, 0, terms * sizeof(Row))
    add_outer_products(series[0], terms, count, samples.weighted_legendre, step, first_row, step)
    for n in range(1, terms):
        add_scaled(series[n], -legendre_means[n], series[0])
        set_scaled(series[n], 2.0 * n + 1.0, series[n])


cdef inline double roughness_of(const Sample* samples, int count, const Row* series, int kind) noexcept nogil:
    """The mean square of what a compliance's smooth series leaves out, over its squared mean.

    The worst of the compliances counts. A ripple in 1/C, F/C or 1/L goes straight into the strain. In
    the others it goes only into the strain's slope, and they are given a tenth of the weight, by judgement.
    """
    #                      ρ    A    C    F    L    N
    cdef Row importance = [0.1, 0.1, 1.0, 1.0, 1.0, 0.1, 0, 0]
    cdef const double* mean = &series[0][0]
    cdef Row residual, mean_square
    cdef double roughness = 0.0
    cdef int i, lane
    if kind == TOROIDAL:
        importance[MOD_A] = importance[MOD_C] = importance[MOD_F] = 0.0
    elif mean[MOD_L] == 0:  # in a fluid, displacement is the gradient of pressure over ρ
        importance[RHO] = 1.0
    set_zero(mean_square)
    for i in range(count):
        # The residual comes times the weight, so its square has one weight too many.
        set_scaled(residual, -samples[i].weight, samples[i].compliance)
        add_combination(residual, SMOOTH_TERMS, samples[i].weighted_legendre, 1, series[0], LANES)
        multiply(residual, residual, residual)
        add_scaled(mean_square, 1.0 / samples[i].weight, residual)
    for lane in range(MOD_N + 1):
        if mean[lane] != 0:
            roughness = max(roughness, importance[lane] * mean_square[lane] / square(mean[lane]))
    return roughness


cdef inline double gravity_at(const Earth* earth, const Span* span, double radius) noexcept nogil:
    """g = 4πG ∫ ρ r² dr / r². It is smooth, and needs no projection."""
    cdef int j = interval_at(earth, span.first, span.last, radius)
    return FOUR_PI_G * mass_below(earth, j, fraction_at(earth, j, radius)) / (radius * radius)


cdef inline double rho_g_r2_at(const Earth* earth, int j, double radius) noexcept nogil:
    cdef double t = fraction_at(earth, j, radius)
    cdef Row m
    evaluate_cubic(&earth.cubic[j], t, m)
    return m[RHO] * FOUR_PI_G * mass_below(earth, j, t)


cdef vectorised fill_medium(
    const Earth* earth, int kind, const Span* span, Sample* samples, Medium* medium
) noexcept nogil:
    """Project the model on a span. `samples` is scratch."""
    cdef int count = sample_span(earth, span, samples)
    cdef double legendre_means[POINTS]
    cdef Row material_series[POINTS]
    cdef Row over_q_series[POINTS]
    cdef Row compliance_series[LANES]  # of which the first SMOOTH_TERMS are used
    cdef int i, n, q
    memset(legendre_means, 0, sizeof(legendre_means))
    for i in range(count):
        for n in range(POINTS):
            legendre_means[n] += samples[i].weighted_legendre[n]
    expand(samples, count, samples.material, legendre_means, POINTS, material_series)
    expand(samples, count, samples.modulus_over_q, legendre_means, POINTS, over_q_series)
    expand(samples, count, samples.compliance, legendre_means, LANES, compliance_series)

    medium.roughness = roughness_of(samples, count, compliance_series, kind)
    medium.half_width = 0.5 * (span.top - span.bottom)
    medium.fluid = span.fluid
    for q in range(POINTS):
        set_zero(medium.material[q])
        set_zero(medium.modulus_over_q[q])
        add_combination(medium.material[q], POINTS, LEGENDRE_AT_POINT[q], 1, material_series[0], LANES)
        add_combination(medium.modulus_over_q[q], POINTS, LEGENDRE_AT_POINT[q], 1, over_q_series[0], LANES)
        medium.radius[q] = span.bottom + medium.half_width * (1.0 + GAUSS[POINTS].x[q])
        medium.material[q][GRAVITY] = gravity_at(earth, span, medium.radius[q])
    medium.rho_g_r2[BOTTOM] = rho_g_r2_at(earth, span.first, span.bottom)
    medium.rho_g_r2[TOP] = rho_g_r2_at(earth, span.last, span.top)


cdef int project(Tree* tree, int index) noexcept nogil:
    """Project a span, if that is not yet done, and return its medium; NOT_PROJECTED without memory."""
    cdef Span* span = span_at(tree, index)
    if span.medium != NOT_PROJECTED:
        return span.medium
    cdef int intervals = span.last - span.first + 1
    if not reserve(&tree.media, tree.media.size + 1, sizeof(Medium)):
        return NOT_PROJECTED
    if not reserve(&tree.samples, SAMPLES_PER_INTERVAL * intervals + SAMPLES_TO_SPARE, sizeof(Sample)):
        return NOT_PROJECTED
    span.medium = tree.media.size
    tree.media.size += 1
    fill_medium(tree.earth, tree.kind, span, <Sample*>tree.samples.items, medium_at(tree, span.medium))
    return span.medium
