# The energy of a trial eigenfunction and its derivatives: by ν and ω for Newton's method and the group
# velocity, and by the model for the kernels (Dahlen and Tromp 1998, section 9.3).

cdef struct Energy:
    double total  # potential - ω² kinetic: zero for a mode
    double kinetic  # ∫ ρ (U² + V²) r² dr
    double loss  # the elastic energy, each term over its Q
    double by_order  # ∂total / ∂ν
    double sea_surface  # the potential energy of the ocean's free surface

cdef enum:  # the lanes of a row of `Density.motion`
    MOTION_U, MOTION_V, MOTION_P, BOUNDARY, SPREADING

cdef struct Density:  # at the Gauss points of an element, or as Legendre series
    Row by_model[POINTS]  # ∂total / ∂(density or modulus), per km
    Row motion[POINTS]

cdef struct Field:
    double value[POINTS]
    double slope[POINTS]  # r d/dr


cdef inline double square(double x) noexcept nogil:
    return x * x


cdef inline void field_at_points(const Medium* medium, const double* solution, int field, Field* out) noexcept nogil:
    cdef const Basis* basis = &MODAL if field == PRESSURE else &NODAL
    cdef double per_half_width = 1.0 / medium.half_width
    cdef int i, q
    memset(out, 0, sizeof(Field))
    for i in range(SHAPES):
        for q in range(POINTS):
            out.value[q] += solution[SLOT[field][i]] * basis.value_by_shape[i][q]
            out.slope[q] += solution[SLOT[field][i]] * basis.slope_by_shape[i][q]
    for q in range(POINTS):
        out.slope[q] *= medium.radius[q] * per_half_width


cdef inline double elastic(const double* moduli, const double* by_model) noexcept nogil:
    return (
        moduli[MOD_A] * by_model[MOD_A] + moduli[MOD_C] * by_model[MOD_C] + moduli[MOD_F] * by_model[MOD_F]
    ) + (moduli[MOD_L] * by_model[MOD_L] + moduli[MOD_N] * by_model[MOD_N])


cdef inline void add_toroidal(
    const Medium* medium, const Trial* trial, const double* solution, Energy* energy, Density* density
) noexcept nogil:
    cdef Field W
    cdef Row m
    cdef double* by_model
    cdef double weight, shear, inertia, total
    cdef int q
    field_at_points(medium, solution, FIELD_W, &W)
    for q in range(POINTS):
        dispersed(medium, q, trial, m)
        weight, by_model = GAUSS[POINTS].weight[q] * medium.half_width, &density.by_model[q][0]
        shear, inertia = W.slope[q] - W.value[q], square(medium.radius[q] * W.value[q])
        by_model[RHO] = -square(trial.omega) * inertia
        by_model[MOD_L] = shear * shear
        by_model[MOD_N] = (square(trial.k) - 2.0) * square(W.value[q])
        total = elastic(m, by_model) + m[RHO] * by_model[RHO]
        energy.total += weight * total
        energy.kinetic += weight * m[RHO] * inertia
        energy.loss += weight * elastic(medium.loss[q], by_model)
        energy.by_order += weight * 2.0 * trial.order * m[MOD_N] * square(W.value[q])
        density.motion[q][MOTION_V] = W.value[q]
        density.motion[q][BOUNDARY] = total - 2.0 * m[MOD_L] * shear * W.slope[q]


cdef inline void add_spheroidal(
    const Medium* medium, const Trial* trial, const double* solution, Energy* energy, Density* density
) noexcept nogil:
    cdef Field first, second, potential
    cdef Row m
    cdef Fluid fluid
    cdef double* by_model
    cdef double k = trial.k, omega2 = square(trial.omega), per_4_pi_g = 1.0 / FOUR_PI_G
    cdef double weight, r, rho, U, V, P, p, spread, shear, head, inertia, attraction, total, by_k, work
    cdef int q
    field_at_points(medium, solution, PRESSURE if medium.fluid else FIELD_U, &first)
    field_at_points(medium, solution, FIELD_V, &second)
    field_at_points(medium, solution, FIELD_P, &potential)
    for q in range(POINTS):
        dispersed(medium, q, trial, m)
        weight, by_model = GAUSS[POINTS].weight[q] * medium.half_width, &density.by_model[q][0]
        r, rho, P = medium.radius[q], m[RHO], potential.value[q]
        if medium.fluid:
            fluid, p = fluid_at(m, r, trial.omega), first.value[q]
            head = first.slope[q] + fluid.lift * p + rho * potential.slope[q]
            U, V = fluid.mobility * head / r, k * (p + rho * P) / (rho * omega2 * r)
            spread = 2.0 * U - k * V
            shear = r * (rho * m[GRAVITY] * U - p) / m[MOD_C]  # r times the dilatation
            by_model[MOD_C] = shear * shear
            total = head * r * U + rho * omega2 * square(r * V) - square(r * p) / m[MOD_C]
            by_k = 2.0 * r * V * (p + rho * P)
            work = m[MOD_C] * shear * (shear - spread)
        else:
            U, V = first.value[q], second.value[q]
            spread, shear = 2.0 * U - k * V, second.slope[q] - V + k * U
            by_model[MOD_A] = spread * spread
            by_model[MOD_C] = square(first.slope[q])
            by_model[MOD_F] = 2.0 * first.slope[q] * spread
            by_model[MOD_L] = shear * shear
            by_model[MOD_N] = (k * k - 2.0) * V * V - spread * spread
            by_k = 2.0 * (m[MOD_L] * shear * U + V * (
                k * m[MOD_N] * V - m[MOD_F] * first.slope[q] - (m[MOD_A] - m[MOD_N]) * spread
                + rho * r * (m[GRAVITY] * U + P)
            ))
            work = first.slope[q] * (m[MOD_C] * first.slope[q] + m[MOD_F] * spread) + m[MOD_L] * shear * second.slope[q]
        inertia, attraction = r * r * (U * U + V * V), FOUR_PI_G * rho * square(r * U)
        by_model[RHO] = 2.0 * attraction - omega2 * inertia + 2.0 * r * (
            U * (potential.slope[q] - m[GRAVITY] * spread) + k * V * P
        )
        if not medium.fluid:
            total = elastic(m, by_model) + rho * (by_model[RHO] - attraction)
        energy.total += weight * (total + (square(potential.slope[q]) + square(k * P)) * per_4_pi_g)
        energy.kinetic += weight * rho * inertia
        energy.loss += weight * elastic(medium.loss[q], by_model)
        if k > 0:
            energy.by_order += weight * (by_k + 2.0 * k * P * P * per_4_pi_g) * (trial.order / k)
        density.motion[q][MOTION_U], density.motion[q][MOTION_V], density.motion[q][MOTION_P] = U, V, P
        density.motion[q][BOUNDARY] = elastic(m, by_model) + rho * by_model[RHO] - 2.0 * work
        density.motion[q][SPREADING] = rho * U * spread / r


cdef inline void add_fluid_ends(const Span* span, const Medium* medium, const double* solution, Energy* energy) noexcept nogil:
    cdef double lower = solution[SLOT[FIELD_U][0]], upper = solution[SLOT[FIELD_U][OWN]], p
    cdef int i
    energy.total += medium.buoyancy[1] * upper * upper - medium.buoyancy[0] * lower * lower
    for i in range(SHAPES):
        p = solution[SLOT[PRESSURE][i]]
        energy.total += 2.0 * ((-p if i % 2 else p) * lower * square(span.bottom) - p * upper * square(span.top))


cdef vectorised measure(
    const Tree* tree, const Mesh* mesh, const Trial* trial, double* store, Energy* energy, Density* densities
) noexcept nogil:
    """Integrate the energy of the stored vector, and keep its densities in each element."""
    cdef int fields = 1 if tree.kind == TOROIDAL else 3, e
    cdef const Medium* medium
    cdef const double* solution
    cdef double outside
    cdef Energy sums = Energy(0.0, 0.0, 0.0, 0.0, 0.0)
    for e in range(mesh.elements.size):
        medium, solution = medium_at(tree, element_at(mesh, e).medium), stored(store, fields, e, SOLUTION)
        memset(&densities[e], 0, sizeof(Density))
        if fields == 1:
            add_toroidal(medium, trial, solution, &sums, &densities[e])
            continue
        add_spheroidal(medium, trial, solution, &sums, &densities[e])
        if medium.fluid:
            add_fluid_ends(span_at(tree, element_at(mesh, e).span), medium, solution, &sums)
        if e == 0:
            outside = outer_field(tree.earth, trial) * square(solution[SLOT[FIELD_P][OWN]])
            sums.total += outside
            sums.by_order += outside / (trial.order + 0.5)
            if medium.fluid:
                sums.sea_surface = medium.buoyancy[1] * square(solution[SLOT[FIELD_U][OWN]])
    energy[0] = sums


cdef inline double by_log_omega(const Earth* earth, const Trial* trial, const Energy* energy) noexcept nogil:
    """∂total / ∂ln ω, physical dispersion included."""
    return (M_2_PI * energy.loss if earth.reference_omega > 0 else 0.0) - 2.0 * square(trial.omega) * energy.kinetic
