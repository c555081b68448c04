# Kernels and eigenfunctions as Legendre series on each element; their values at any radius and at knots.

cdef struct Piece:
    double bottom
    double top
    Density series  # by_model is now dln c / d(density or modulus) per km, at the mode's own frequency


cdef inline void to_series(const Row* at_points, double scale, Row* series) noexcept nogil:
    cdef int n
    for n in range(POINTS):
        set_zero(series[n])
        add_combination(series[n], POINTS, LEGENDRE_FROM_POINTS[n], 1, at_points[0], 8)
        set_scaled(series[n], scale, series[n])


cdef inline double seafloor_sign(const Search* search) noexcept nogil:
    cdef int e = 0
    while medium_at(&search.tree, element_at(&search.mesh, e).medium).fluid:
        e += 1
    cdef int fields = fields_of(search)
    return copysign(1.0, stored(<double*>search.store.items, fields, e, SOLUTION)[fields * OWN])


cdef vectorised make_pieces(const Search* search, Piece* pieces) noexcept nogil:
    """Fill one piece for each element of the mode just found, and a last for all that lies below."""
    cdef const Earth* earth = search.tree.earth
    cdef double per_energy = 1.0 / (search.trial.order * search.energy.by_order)
    cdef double amplitude = seafloor_sign(search) * earth.radius[earth.size - 1] / sqrt(search.energy.kinetic)
    cdef double spreading = 0.0, above, pull, bottom = 0.0
    cdef Row scales = [amplitude, amplitude, amplitude, per_energy, 0, 0, 0, 0]
    cdef const Medium* medium
    cdef const Span* span
    cdef Density* density
    cdef int e, q, i
    for e in range(search.mesh.elements.size):
        span = span_at(&search.tree, element_at(&search.mesh, e).span)
        medium, density = medium_at(&search.tree, span.medium), <Density*>search.densities.items + e
        if search.tree.kind == SPHEROIDAL:
            # Mass that is added at one radius strengthens gravity everywhere above it.
            for q in range(POINTS):
                above = 0.0
                for i in range(POINTS):
                    above += INTEGRAL_ABOVE[q][i] * density.motion[i][SPREADING]
                pull = -2.0 * FOUR_PI_G * square(medium.radius[q]) * (spreading + medium.half_width * above)
                density.by_model[q][RHO] += pull
                density.motion[q][BOUNDARY] += medium.value[q][RHO] * pull
            for q in range(POINTS):
                spreading += medium.half_width * GAUSS[POINTS].weight[q] * density.motion[q][SPREADING]
        for q in range(POINTS):
            multiply(density.motion[q], density.motion[q], scales)
        bottom = pieces[e].bottom = span.bottom
        pieces[e].top = span.top
        to_series(density.by_model, per_energy, pieces[e].series.by_model)
        to_series(density.motion, 1.0, pieces[e].series.motion)

    cdef Piece* below = &pieces[search.mesh.elements.size]
    memset(below, 0, sizeof(Piece))
    below.top = bottom
    pull = -2.0 * FOUR_PI_G * spreading * per_energy * bottom * bottom
    # (r / top)² as a Legendre series.
    below.series.by_model[0][RHO], below.series.by_model[1][RHO] = pull / 3.0, pull / 2.0
    below.series.by_model[2][RHO] = pull / 6.0


cdef inline void evaluate_series(const Piece* piece, const Row* series, double radius, double* value) noexcept nogil:
    cdef double terms[POINTS]
    legendre(2.0 * (radius - piece.bottom) / (piece.top - piece.bottom) - 1.0, terms)
    set_zero(value)
    add_combination(value, POINTS, terms, 1, series[0], 8)


cdef inline const Piece* piece_at(const Piece* pieces, int count, double radius, bint above) noexcept nogil:
    """The piece on one side of a radius, or NULL where the mode is absent. They run from the top down."""
    cdef int first = 0, last = count - 1, middle
    while first < last:
        middle = (first + last) // 2
        if pieces[middle].bottom < radius or (pieces[middle].bottom == radius and (above or radius == 0)):
            last = middle
        else:
            first = middle + 1
    if count == 0 or radius > pieces[first].top or (above and radius == pieces[first].top):
        return NULL
    return &pieces[first]


cdef vectorised kernels_at(
    const Earth* earth, const Piece* piece, double dispersion, int j, double radius, double* kernel
) noexcept nogil:
    """Kernels by the material at the reference period, at a radius in interval j."""
    cdef double t = fraction_at(earth, j, radius)
    cdef const Knot* knot = &earth.knot[j]
    cdef Row value, loss, by_loss
    material_at(earth, j, t, value, loss)
    evaluate_series(piece, piece.series.by_model, radius, kernel)
    multiply(by_loss, kernel, value)
    multiply(loss, kernel, loss)
    add_scaled(kernel, dispersion, loss)
    loss_of_moduli_adjoint(
        value,
        knot[0].shear_loss + t * (knot[1].shear_loss - knot[0].shear_loss),
        knot[0].bulk_loss + t * (knot[1].bulk_loss - knot[0].bulk_loss),
        by_loss, dispersion, kernel,
    )


cdef inline void add_moments(
    const Earth* earth, const Piece* piece, double dispersion, int j, Cubic* by_cubic, Row* by_loss
) noexcept nogil:
    """Add the part of a piece that lies in interval j to the derivatives by its cubic and its losses."""
    cdef double bottom = max(piece.bottom, earth.radius[j])
    cdef double width = min(piece.top, earth.radius[j + 1]) - bottom, radius, t, weight
    cdef const Rule* rule = rule_for_part(width / (piece.top - piece.bottom))
    cdef Row kernel, value, loss
    cdef int i, n
    for i in range(rule.size):
        radius = bottom + 0.5 * width * (1.0 + rule.x[i])
        t, weight = (radius - earth.radius[j]) * earth.per_width[j], 0.5 * width * rule.weight[i]
        evaluate_series(piece, piece.series.by_model, radius, kernel)
        material_at(earth, j, t, value, loss)
        multiply(value, value, kernel)
        add_scaled(by_loss[j], weight * (1.0 - t), value)
        add_scaled(by_loss[j + 1], weight * t, value)
        multiply(loss, loss, kernel)
        add_scaled(kernel, dispersion, loss)
        for n in range(4):
            add_scaled(by_cubic[j].power[n], weight, kernel)
            weight *= t


cdef vectorised kernels_at_knots(
    const Earth* earth, const Piece* pieces, int count, double dispersion,
    Cubic* by_cubic, Row* by_loss, Row* scratch, Row* kernels,
) noexcept nogil:
    cdef int j = earth.size - 2, e, region, first
    memset(by_cubic, 0, earth.size * sizeof(Cubic))
    memset(by_loss, 0, earth.size * sizeof(Row))
    for e in range(count):
        while j >= 0:
            if earth.radius[j] < min(pieces[e].top, earth.radius[j + 1]):
                add_moments(earth, &pieces[e], dispersion, j, by_cubic, by_loss)
            if earth.radius[j] < pieces[e].bottom:
                break
            j -= 1
            if earth.radius[j + 1] == pieces[e].bottom:
                break
    for region in range(earth.regions):
        first = earth.region_start[region]
        fit_cubics_adjoint(
            earth.region_start[region + 1] - first, earth.curved, earth.per_width + first,
            earth.per_pivot + first, kernels + first, scratch, by_cubic + first,
        )
    for j in range(earth.size):
        loss_of_moduli_adjoint(
            earth.value[j], earth.knot[j].shear_loss, earth.knot[j].bulk_loss, by_loss[j], dispersion, kernels[j]
        )


cdef double isotropic_loss(const Search* search) noexcept nogil:
    """The energy in κ over Qκ and in μ over Qμ. As in MINEOS, these are the Voigt averages of the moduli."""
    cdef const Medium* medium
    cdef const double* m
    cdef const double* by
    cdef Row unused
    cdef double total = 0.0, r, shear, bulk, p_modulus
    cdef int e, q
    for e in range(search.mesh.elements.size):
        medium = medium_at(&search.tree, element_at(&search.mesh, e).medium)
        for q in range(POINTS):
            m = &medium.value[q][0]
            by = &(<Density*>search.densities.items)[e].by_model[q][0]
            r = shear_share(m, unused)
            shear = 0.0 if medium.fluid else medium.loss[q][MOD_L] / m[MOD_L]
            bulk = (medium.loss[q][MOD_C] / m[MOD_C] - r * shear) / (1.0 - r)
            shear *= 0.75 * r * (1.0 + search.trial.dispersion * shear)
            bulk *= (1.0 - r) * (1.0 + search.trial.dispersion * bulk)
            p_modulus = (8.0 * (m[MOD_A] + m[MOD_L]) + 3.0 * m[MOD_C] + 4.0 * m[MOD_F]) / 15.0
            total += GAUSS[POINTS].weight[q] * medium.half_width * p_modulus * (
                (bulk + 4.0 / 3.0 * shear) * (by[MOD_A] + by[MOD_C] + by[MOD_F])
                + shear * (by[MOD_L] + by[MOD_N] - 2.0 * by[MOD_F])
            )
    return total
