# The energy E of a trial eigenfunction, and its derivatives: by ν and ω for Newton's method and the group
# velocity, and by the model for the kernels (Dahlen and Tromp 1998, section 9.3).
#
# The symbols are those of __init__.py: a prime is r d/dr, f = 2U − kV and x = V′ − V + kU. E is linear in
# each modulus, so its derivative by one is the squared strain that the modulus multiplies.

cdef struct Energy:
    double total  # E, which is zero for a mode
    double kinetic  # ∫ ρ (U² + V² + W²) r² dr
    double over_q  # the elastic energy, with each modulus over its Q
    double by_order  # ∂E/∂ν
    double sea_surface  # ρ g R² U²: the potential energy of the ocean's free surface

cdef enum:  # the lanes of a row of `Profiles.motion`
    MOTION_U
    MOTION_V  # or W, of a toroidal mode
    MOTION_P
    # Σ m ∂E/∂m over density and the moduli m, less twice the work of the tractions on U′ and V′ (or W′).
    # Its value above a discontinuity, less that below, is the change of E per km by which the
    # discontinuity sinks (Woodhouse and Dahlen 1978).
    BOUNDARY
    BY_GRAVITY  # ρ U f / r, which is −1/(2r²) times the derivative of E by g

cdef struct Profiles:  # functions of radius in one element: at its Gauss points, or as Legendre series
    Row by_model[POINTS]  # ∂E / ∂(density or modulus), per km
    Row motion[POINTS]

cdef struct Field:  # at the Gauss points of an element
    double value[POINTS]
    double slope[POINTS]  # r d/dr

cdef struct Point:  # what a solid and a fluid each work out in their own way, at one Gauss point
    double U
    double V
    double f
    double energy  # per km, without the field's own (P′² + k² P²) / 4πG
    double by_k  # the derivative of that by k
    double work  # of the tractions on U′ and V′


cdef inline void field_at_points(
    const Medium* medium, const double* solution, int field, Field* out
) noexcept nogil:
    """Sum the shapes of a field, each times its coefficient in the solution."""
    cdef const Basis* basis = basis_of(field)
    cdef double per_half_width = 1.0 / medium.half_width
    cdef double value[POINTS]
    cdef double slope[POINTS]
    cdef double coefficient
    cdef int i, q
    for q in range(POINTS):
        value[q] = slope[q] = 0.0
    for i in range(SHAPES):
        coefficient = solution[SLOT[field][i]]
        for q in range(POINTS):
            value[q] += coefficient * basis.value_by_shape[i][q]
            slope[q] += coefficient * basis.slope_by_shape[i][q]
    for q in range(POINTS):
        out.value[q] = value[q]
        out.slope[q] = slope[q] * medium.radius[q] * per_half_width


cdef inline double elastic(const double* moduli, const double* by_model) noexcept nogil:
    """The elastic energy per km: each modulus times its squared strain."""
    cdef double compression = (
        moduli[MOD_A] * by_model[MOD_A] + moduli[MOD_C] * by_model[MOD_C] + moduli[MOD_F] * by_model[MOD_F]
    )
    cdef double shear = moduli[MOD_L] * by_model[MOD_L] + moduli[MOD_N] * by_model[MOD_N]
    return compression + shear


cdef inline void add_toroidal(
    const Medium* medium, const Trial* trial, const double* solution, Energy* energy, Profiles* profiles
) noexcept nogil:
    """Add one element's ∫ [ L (W′ − W)² + (k² − 2) N W² − ω² ρ r² W² ] dr, and fill its profiles."""
    cdef Field W
    cdef Row m
    cdef double* by_model
    cdef double dr, shear, motion_squared, per_km
    cdef int q
    field_at_points(medium, solution, FIELD_W, &W)
    for q in range(POINTS):
        dispersed(medium, q, trial, m)
        dr = GAUSS[POINTS].weight[q] * medium.half_width
        by_model = &profiles.by_model[q][0]
        set_zero(by_model)
        set_zero(profiles.motion[q])
        shear = W.slope[q] - W.value[q]
        motion_squared = square(medium.radius[q] * W.value[q])

        by_model[RHO] = -square(trial.omega) * motion_squared
        by_model[MOD_L] = shear * shear
        by_model[MOD_N] = (square(trial.k) - 2.0) * square(W.value[q])
        per_km = elastic(m, by_model) + m[RHO] * by_model[RHO]

        energy.total += dr * per_km
        energy.kinetic += dr * m[RHO] * motion_squared
        energy.over_q += dr * elastic(medium.modulus_over_q[q], by_model)
        energy.by_order += dr * 2.0 * trial.order * m[MOD_N] * square(W.value[q])  # d(k²)/dν = 2ν
        profiles.motion[q][MOTION_V] = W.value[q]
        profiles.motion[q][BOUNDARY] = per_km - 2.0 * m[MOD_L] * shear * W.slope[q]


cdef inline void fluid_point(
    const double* m, double r, const Trial* trial, double k, double omega2,
    double p, double p_slope, double P, double P_slope, Point* point, double* by_model,
) noexcept nogil:
    """Fill a point of a fluid from its pressure p, and the derivative by κ, which is kept as that by C."""
    cdef double rho = m[RHO]
    cdef Fluid fluid = fluid_at(m, r, trial.omega)
    # The equations of motion. This force is r times that which pushes a unit volume down.
    cdef double force = p_slope + fluid.stratification * p + rho * P_slope
    cdef double U = fluid.mobility * force / r
    cdef double V = k * (p + rho * P) / (rho * omega2 * r)
    cdef double f = 2.0 * U - k * V
    cdef double dilatation = r * (rho * m[GRAVITY] * U - p) / m[MOD_C]  # times r, so it is U′ + f

    by_model[MOD_C] = dilatation * dilatation
    point.U = U
    point.V = V
    point.f = f
    # The integrand of `assemble_fluid`, with U and V put back in.
    point.energy = force * r * U + rho * omega2 * square(r * V) - square(r * p) / m[MOD_C]
    point.by_k = 2.0 * r * V * (p + rho * P)
    point.work = m[MOD_C] * dilatation * (dilatation - f)


cdef inline void solid_point(
    const double* m, double r, double k,
    double U, double U_slope, double V, double V_slope, double P, Point* point, double* by_model,
) noexcept nogil:
    """Fill a point of a solid, but for its energy, and the derivatives by the moduli of

        C U′² + 2F U′ f + (A − N) f² + L x² + (k² − 2) N V².
    """
    cdef double f = 2.0 * U - k * V
    cdef double x = V_slope - V + k * U
    by_model[MOD_A] = f * f
    by_model[MOD_C] = square(U_slope)
    by_model[MOD_F] = 2.0 * U_slope * f
    by_model[MOD_L] = x * x
    by_model[MOD_N] = (k * k - 2.0) * V * V - f * f
    point.U = U
    point.V = V
    point.f = f
    # With ∂x/∂k = U and ∂f/∂k = −V. The last line comes from the two terms of gravity that hold k.
    point.by_k = 2.0 * (
        m[MOD_L] * x * U
        + V * (
            k * m[MOD_N] * V - m[MOD_F] * U_slope - (m[MOD_A] - m[MOD_N]) * f
            + m[RHO] * r * (m[GRAVITY] * U + P)
        )
    )
    # The normal traction is (C U′ + F f) / r, and the shear traction L x / r.
    point.work = U_slope * (m[MOD_C] * U_slope + m[MOD_F] * f) + m[MOD_L] * x * V_slope


cdef inline void add_spheroidal(
    const Medium* medium, const Trial* trial, const double* solution, Energy* energy, Profiles* profiles
) noexcept nogil:
    """Add the integrals over one element, solid or fluid, and fill its profiles.

    In either, the derivative by density, with g held, is

        2 × 4πG ρ r² U² − ω² r² (U² + V²) + 2r (U (P′ − g f) + k V P).
    """
    cdef Field u_or_pressure, horizontal, potential
    cdef Row m
    cdef Point point
    cdef double* by_model
    cdef double k = trial.k
    cdef double omega2 = square(trial.omega)
    cdef double per_4_pi_g = 1.0 / FOUR_PI_G
    cdef double k_per_order = trial.order / k if k > 0 else 0.0  # dk/dν
    cdef double dr, r, rho, U, V, P, P_slope, motion_squared, attraction
    cdef int q
    field_at_points(medium, solution, PRESSURE if medium.fluid else FIELD_U, &u_or_pressure)
    field_at_points(medium, solution, FIELD_V, &horizontal)  # not used in a fluid
    field_at_points(medium, solution, FIELD_P, &potential)
    for q in range(POINTS):
        dispersed(medium, q, trial, m)
        dr = GAUSS[POINTS].weight[q] * medium.half_width
        by_model = &profiles.by_model[q][0]
        set_zero(by_model)
        set_zero(profiles.motion[q])
        r = medium.radius[q]
        rho = m[RHO]
        P = potential.value[q]
        P_slope = potential.slope[q]
        if medium.fluid:
            fluid_point(
                m, r, trial, k, omega2, u_or_pressure.value[q], u_or_pressure.slope[q],
                P, P_slope, &point, by_model,
            )
        else:
            solid_point(
                m, r, k, u_or_pressure.value[q], u_or_pressure.slope[q],
                horizontal.value[q], horizontal.slope[q], P, &point, by_model,
            )
        U = point.U
        V = point.V

        motion_squared = r * r * (U * U + V * V)
        attraction = FOUR_PI_G * rho * square(r * U)
        by_model[RHO] = 2.0 * attraction - omega2 * motion_squared + 2.0 * r * (
            U * (P_slope - m[GRAVITY] * point.f) + k * V * P
        )
        if not medium.fluid:  # the attraction goes as ρ², so ρ ∂E/∂ρ holds it once too often
            point.energy = elastic(m, by_model) + rho * (by_model[RHO] - attraction)

        energy.total += dr * (point.energy + (square(P_slope) + square(k * P)) * per_4_pi_g)
        energy.kinetic += dr * rho * motion_squared
        energy.over_q += dr * elastic(medium.modulus_over_q[q], by_model)
        energy.by_order += dr * (point.by_k + 2.0 * k * P * P * per_4_pi_g) * k_per_order

        profiles.motion[q][MOTION_U] = U
        profiles.motion[q][MOTION_V] = V
        profiles.motion[q][MOTION_P] = P
        profiles.motion[q][BOUNDARY] = elastic(m, by_model) + rho * by_model[RHO] - 2.0 * point.work
        profiles.motion[q][BY_GRAVITY] = rho * U * point.f / r


cdef inline void add_fluid_ends(
    const Span* span, const Medium* medium, const double* solution, Energy* energy
) noexcept nogil:
    """Add r² (ρ g U² − 2 p U) at the top of a fluid element, less the same at its bottom."""
    cdef double bottom_u = solution[SLOT[FIELD_U][BOTTOM_NODE]]
    cdef double top_u = solution[SLOT[FIELD_U][TOP_NODE]]
    cdef double p
    cdef int degree
    energy.total += medium.rho_g_r2[TOP] * top_u * top_u - medium.rho_g_r2[BOTTOM] * bottom_u * bottom_u
    for degree in range(SHAPES):
        p = solution[SLOT[PRESSURE][degree]]
        energy.total += 2.0 * (
            at_bottom(degree, p) * bottom_u * square(span.bottom) - p * top_u * square(span.top)
        )


cdef inline void add_surface(
    const Earth* earth, const Medium* medium, const Trial* trial, const double* solution, Energy* energy
) noexcept nogil:
    """Add the field outside the Earth, given the top element, and note the energy of the sea surface."""
    cdef double outside = outer_field(earth, trial) * square(solution[SLOT[FIELD_P][TOP_NODE]])
    energy.total += outside
    energy.by_order += outside / (trial.order + 0.5)  # it is proportional to l + 1
    if medium.fluid:
        energy.sea_surface = medium.rho_g_r2[TOP] * square(solution[SLOT[FIELD_U][TOP_NODE]])


cdef vectorised measure(
    const Tree* tree, const Mesh* mesh, const Trial* trial, double* store, Energy* energy, Profiles* profiles
) noexcept nogil:
    """Integrate the energy of the stored vector, and fill the profiles of each element."""
    cdef int fields = fields_of(tree.kind)
    cdef Energy sums = Energy(total=0.0, kinetic=0.0, over_q=0.0, by_order=0.0, sea_surface=0.0)
    cdef const Medium* medium
    cdef const double* solution
    cdef int e
    for e in range(mesh.elements.size):
        medium = medium_of(tree, mesh, e)
        solution = stored(store, fields, e, SOLUTION)
        if fields == TOROIDAL_FIELDS:
            add_toroidal(medium, trial, solution, &sums, &profiles[e])
            continue
        add_spheroidal(medium, trial, solution, &sums, &profiles[e])
        if medium.fluid:
            add_fluid_ends(span_of(tree, mesh, e), medium, solution, &sums)
        if e == 0:
            add_surface(tree.earth, medium, trial, solution, &sums)
    energy[0] = sums


cdef inline double by_log_omega(const Earth* earth, const Trial* trial, const Energy* energy) noexcept nogil:
    """∂E/∂ln ω = (2/π) Σ (elastic energy / Q) − 2 ω² kinetic. The first term is physical dispersion."""
    cdef double stiffening = M_2_PI * energy.over_q if earth.reference_omega > 0 else 0.0
    return stiffening - 2.0 * square(trial.omega) * energy.kinetic


cdef inline double group_velocity(const Earth* earth, const Trial* trial, const Energy* energy) noexcept nogil:
    """R dω/dν = −R ω (∂E/∂ν) / (∂E/∂ln ω), since E stays zero along a branch."""
    return -surface_radius(earth) * trial.omega * energy.by_order / by_log_omega(earth, trial, energy)
