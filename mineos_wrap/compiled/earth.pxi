# The model as the solver holds it: cubics, attenuation, mass, and bounds on how fast a wave can vary.
#
# Knots are numbered from the centre. Interval j runs from knot j to knot j + 1, and t is the fraction of
# the way up it. A region is the stretch between two discontinuities.

# 4πG in 1/s² per g/cm³, with the G = 6.6723e-11 of MINEOS and of the models that were built with it.
cdef double FOUR_PI_G = 4.0 * M_PI * 6.6723e-8

# A cubic whose t² and t³ terms add up to less than this share of a property strays from its chord by
# about a part in a thousand, so its two ends tell all that the mesh needs to know.
cdef double STRAIGHT_ENOUGH = 4e-3

cdef enum:
    # Any other cubic is searched for its extremes, and for an overshoot into an unstable material, at
    # this many evenly spaced points. The number is a judgement.
    SAMPLES_OF_A_CURVE = 17

cdef struct Knot:
    Row inverse_q  # of each modulus
    double inverse_q_mu
    double inverse_q_kappa
    double mass  # ∫ ρ r² dr from the centre, which is the mass below over 4π

cdef struct Earth:
    int knots
    int regions
    bint curved  # cubic splines, and not straight lines
    double reference_omega  # at which the moduli hold; 0 without physical dispersion
    double seafloor  # radius of the top of the solid
    int* region_start  # the first knot of each region, and then `knots`
    # At each knot:
    double* radius
    Row* material
    Knot* knot
    double* per_pivot  # the factors of the spline's equations
    # In each interval:
    double* per_width
    Cubic* cubic
    Bounds* bounds[KINDS]


cdef inline double surface_radius(const Earth* earth) noexcept nogil:
    return earth.radius[earth.knots - 1]


cdef inline bint is_fluid(const Earth* earth, int j) noexcept nogil:
    return earth.material[j][MOD_L] == 0


cdef inline int interval_at(const Earth* earth, int first, int last, double radius) noexcept nogil:
    """The last interval, from `first` to `last`, whose bottom is not above a radius; by bisection."""
    cdef int middle
    while first < last:
        middle = (first + last + 1) // 2
        if earth.radius[middle] <= radius:
            first = middle
        else:
            last = middle - 1
    return first


cdef inline double fraction_at(const Earth* earth, int j, double radius) noexcept nogil:
    """The t of a radius in interval j, kept from 0 to 1."""
    return min(max((radius - earth.radius[j]) * earth.per_width[j], 0.0), 1.0)


cdef inline double dispersion_at(const Earth* earth, double omega) noexcept nogil:
    """(2/π) ln(ω / ω_ref). Each modulus is its reference value times 1 + dispersion / Q."""
    if earth.reference_omega > 0:
        return M_2_PI * log(omega / earth.reference_omega)
    return 0.0


cdef inline void material_at(
    const Earth* earth, int j, double t, double* m, double* inverse_q
) noexcept nogil:
    """Fill the material, and the 1/Q of each modulus, which is linear between knots."""
    evaluate_cubic(&earth.cubic[j], t, m)
    set_scaled(inverse_q, 1.0 - t, earth.knot[j].inverse_q)
    add_scaled(inverse_q, t, earth.knot[j + 1].inverse_q)


cdef inline double mass_below(const Earth* earth, int j, double t) noexcept nogil:
    """∫ ρ r² dr from the centre. Gravity is 4πG / r² times this.

    From the knot at radius b, up through a height h, the term ρₙ tⁿ of the cubic adds

        h ρₙ tⁿ (b² / (n + 1) + 2 b h / (n + 2) + h² / (n + 3)).
    """
    cdef double bottom = earth.radius[j]
    cdef double height = t * (earth.radius[j + 1] - bottom)
    cdef double t_to_the_n = 1.0
    cdef double mass_per_km = 0.0
    cdef int n
    for n in range(4):
        mass_per_km += earth.cubic[j].power[n][RHO] * t_to_the_n * (
            bottom * bottom * (1.0 / (n + 1))
            + bottom * height * (2.0 / (n + 2))
            + height * height * (1.0 / (n + 3))
        )
        t_to_the_n *= t
    return earth.knot[j].mass + height * mass_per_km


cdef inline void bounds_at_knot(const Earth* earth, int j, Bounds* bounds) noexcept nogil:
    """Fill the bounds at a knot, for each kind of mode."""
    bounds_at(earth.material[j], earth.radius[j], bounds)
    cdef double most_inverse_q = max(earth.knot[j].inverse_q[MOD_C], earth.knot[j].inverse_q[MOD_L])
    bounds[SPHEROIDAL].most_inverse_q = most_inverse_q
    bounds[TOROIDAL].most_inverse_q = most_inverse_q


cdef inline bint bounds_between(
    const Earth* earth, int j, double start, double end, int samples, Bounds* bounds
) noexcept nogil:
    """Fill each kind of bounds from t = `start` to `end`; return whether the material is stable there."""
    cdef Bounds here[KINDS]
    cdef Row m, inverse_q
    cdef double t
    cdef int i, kind
    for i in range(samples):
        t = start + (end - start) * i / (samples - 1.0)
        material_at(earth, j, t, m, inverse_q)
        if not is_stable(m, is_fluid(earth, j)):
            return False
        bounds_at(m, earth.radius[j] + t * (earth.radius[j + 1] - earth.radius[j]), here)
        for kind in range(KINDS):
            here[kind].most_inverse_q = max(inverse_q[MOD_C], inverse_q[MOD_L])
            if i == 0:
                bounds[kind] = here[kind]
            widen(&bounds[kind], &here[kind])
    return True


cdef inline double bend_of(const Cubic* cubic, int lane) noexcept nogil:
    return fabs(cubic.power[2][lane]) + fabs(cubic.power[3][lane])


cdef inline bint is_nearly_straight(const Cubic* cubic) noexcept nogil:
    """Whether density bends little beside itself, and each modulus little beside L (or a fluid's κ)."""
    cdef const double* bottom = &cubic.power[0][0]
    cdef double soft_modulus = bottom[MOD_L] if bottom[MOD_L] > 0 else bottom[MOD_C]
    cdef double bend = 0.0
    cdef int lane
    for lane in range(MOD_A, MOD_N + 1):
        bend = max(bend, bend_of(cubic, lane))
    return bend < STRAIGHT_ENOUGH * soft_modulus and bend_of(cubic, RHO) < STRAIGHT_ENOUGH * bottom[RHO]


cdef inline void fit_region(Earth* earth, int first, int knots, Row* scratch) noexcept nogil:
    """Fill the cubics of the region that starts at knot `first`."""
    cdef int j
    for j in range(first, first + knots - 1):
        earth.per_width[j] = 1.0 / (earth.radius[j + 1] - earth.radius[j])
    factor_slopes(knots, earth.per_width + first, earth.per_pivot + first)
    fit_cubics(
        knots, earth.curved, earth.per_width + first, earth.per_pivot + first,
        earth.material + first, scratch, earth.cubic + first,
    )


cdef inline void differentiate_density(Earth* earth, int j) noexcept nogil:
    """Put dρ/dr in its own lane of a cubic. The buoyancy frequency of a fluid needs it."""
    cdef int n
    for n in range(1, 4):
        earth.cubic[j].power[n - 1][RHO_SLOPE] = n * earth.cubic[j].power[n][RHO] * earth.per_width[j]


cdef vectorised prepare_earth(Earth* earth, Row* scratch, int* unstable_interval) noexcept nogil:
    """Fill all that follows from the knots; note an interval in which the spline is not physical."""
    cdef int region, first, knots, j, kind
    cdef Bounds interval[KINDS]
    cdef Bounds upper_knot[KINDS]
    cdef Knot* knot = earth.knot
    for j in range(earth.knots):
        inverse_q_of_moduli(
            earth.material[j], knot[j].inverse_q_mu, knot[j].inverse_q_kappa, knot[j].inverse_q
        )
        if earth.material[j][MOD_L] > 0:
            earth.seafloor = earth.radius[j]

    for region in range(earth.regions):
        first = earth.region_start[region]
        knots = earth.region_start[region + 1] - first
        fit_region(earth, first, knots, scratch)
        knot[first].mass = knot[first - 1].mass if first > 0 else 0.0
        bounds_at_knot(earth, first, upper_knot)
        for j in range(first, first + knots - 1):
            differentiate_density(earth, j)
            knot[j + 1].mass = mass_below(earth, j, 1.0)

            # The bounds of an interval start as those of its lower knot, the last one's upper.
            for kind in range(KINDS):
                interval[kind] = upper_knot[kind]
            bounds_at_knot(earth, j + 1, upper_knot)
            if is_nearly_straight(&earth.cubic[j]) and is_stable(earth.material[j + 1], is_fluid(earth, j)):
                for kind in range(KINDS):
                    widen(&interval[kind], &upper_knot[kind])
            elif not bounds_between(earth, j, 0.0, 1.0, SAMPLES_OF_A_CURVE, interval):
                unstable_interval[0] = j
            for kind in range(KINDS):
                earth.bounds[kind][j] = interval[kind]
