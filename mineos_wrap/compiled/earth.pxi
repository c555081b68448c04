# The model as the solver needs it: cubics, loss, gravity, and bounds on how fast a wave can vary.

# 4πG in 1/s² per g/cm³, with the G = 6.6723e-11 of MINEOS and of the models that were built with it.
cdef double FOUR_PI_G = 4.0 * M_PI * 6.6723e-8

cdef enum:
    SPHEROIDAL, TOROIDAL

cdef enum:  # the two lanes of a row of kernels that follow the moduli
    SHEAR_LOSS = 6
    BULK_LOSS = 7

cdef struct Bounds:
    # Over some span of radius, a wave of angular order ν - ½ varies as exp(rate sqrt(ν² - ω²p²) z / r).
    double least_slowness  # p = r / velocity
    double most_slowness
    double least_rate
    double most_rate
    double most_loss

cdef struct Knot:
    Row loss  # 1/Q of each modulus
    double shear_loss
    double bulk_loss
    double mass  # ∫ ρ r² dr below

cdef struct Earth:
    int size
    int regions
    bint curved
    double reference_omega  # 0 without physical dispersion
    double seafloor  # radius of the top of the solid
    double* radius
    int* region_start  # first knot of each region, then `size`
    double* per_width
    double* per_pivot
    Row* value
    Knot* knot
    Cubic* cubic
    Bounds* bounds[2]  # of each interval, for either kind of mode


cdef inline double dispersion_at(const Earth* earth, double omega) noexcept nogil:
    """Each modulus is its reference value times 1 + dispersion / Q."""
    return M_2_PI * log(omega / earth.reference_omega) if earth.reference_omega > 0 else 0.0


cdef inline double shear_share(const double* m, double* slope) noexcept nogil:
    """Return r = 4μ / (3κ + 4μ) of the Voigt averages, and its derivatives by the moduli."""
    cdef Row shear = [0, 4.0 / 15, 4.0 / 15, -8.0 / 15, 24.0 / 15, 20.0 / 15, 0, 0]
    cdef Row total = [0, 24.0 / 15, 9.0 / 15, 12.0 / 15, 24.0 / 15, 0, 0, 0]
    cdef double above = 0, below = 0
    cdef int i
    if m[MOD_L] == 0:
        set_zero(slope)
        return 0.0
    for i in range(MOD_A, MOD_N + 1):
        above += shear[i] * m[i]
        below += total[i] * m[i]
    below = 1.0 / below
    set_scaled(slope, below, shear)
    add_scaled(slope, -above * below * below, total)
    return above * below


cdef inline double lame_share(double r) noexcept nogil:
    """λ / (λ + 2μ), kept from zero, where the loss of F has a pole."""
    return copysign(max(fabs(1.0 - 1.5 * r), 0.01), 1.0 - 1.5 * r)


cdef inline void loss_of_moduli(const double* m, double shear, double bulk, double* loss) noexcept nogil:
    cdef Row unused
    cdef double r = shear_share(m, unused)
    set_zero(loss)
    loss[MOD_A] = loss[MOD_C] = (1.0 - r) * bulk + r * shear
    loss[MOD_F] = ((1.0 - r) * bulk - 0.5 * r * shear) / lame_share(r)
    loss[MOD_L] = loss[MOD_N] = shear if r > 0 else 0.0


cdef inline void loss_of_moduli_adjoint(
    const double* m, double shear, double bulk, const double* by_loss, double dispersion, double* kernel
) noexcept nogil:
    """Add to a row of kernels what acts through the loss of each modulus."""
    cdef Row slope
    cdef double r = shear_share(m, slope), per_lame = 1.0 / lame_share(r)
    cdef double by_p = by_loss[MOD_A] + by_loss[MOD_C], by_f = by_loss[MOD_F] * per_lame
    add_scaled(kernel, dispersion * (shear - bulk) * (by_p - 0.5 * by_f * per_lame), slope)
    kernel[SHEAR_LOSS] = r * (by_p - 0.5 * by_f) + by_loss[MOD_L] + by_loss[MOD_N]
    kernel[BULK_LOSS] = (1.0 - r) * (by_p + by_f)


cdef inline void material_at(const Earth* earth, int j, double t, double* value, double* loss) noexcept nogil:
    """The moduli, and the 1/Q of each, a fraction t of the way from knot j to the next."""
    evaluate_cubic(&earth.cubic[j], t, value)
    set_scaled(loss, 1.0 - t, earth.knot[j].loss)
    add_scaled(loss, t, earth.knot[j + 1].loss)


cdef inline double mass_below(const Earth* earth, int j, double t) noexcept nogil:
    cdef double bottom = earth.radius[j], rise = t * (earth.radius[j + 1] - bottom), power = 1.0, mass = 0.0
    cdef int n
    for n in range(4):
        mass += earth.cubic[j].power[n][RHO] * power * (
            bottom * bottom * (1.0 / (n + 1)) + bottom * rise * (2.0 / (n + 2)) + rise * rise * (1.0 / (n + 3))
        )
        power *= t
    return earth.knot[j].mass + rise * mass


cdef inline bint is_stable(const double* m, bint fluid) noexcept nogil:
    if not (m[RHO] > 0 and m[MOD_C] > 0):
        return False
    return fluid or (m[MOD_L] > 0 and m[MOD_N] > 0 and (m[MOD_A] - m[MOD_N]) * m[MOD_C] > m[MOD_F] * m[MOD_F])


cdef inline void bounds_at(const double* m, double radius, Bounds* bounds) noexcept nogil:
    """Fill the bounds at one point, for spheroidal and for toroidal modes."""
    cdef double A = m[MOD_A], C = m[MOD_C], F = m[MOD_F], L = m[MOD_L], N = m[MOD_N]
    cdef double slowness, rate, product, total, difference
    if L == 0:
        slowness = radius * sqrt(m[RHO] / C)
        bounds[SPHEROIDAL] = bounds[TOROIDAL] = Bounds(slowness, slowness, 1.0, 1.0, 0.0)
        return
    slowness, rate = radius * sqrt(m[RHO] / N), sqrt(N / L)
    bounds[TOROIDAL] = Bounds(slowness, slowness, rate, rate, 0.0)
    # qSV is slowest either along the axes or near 45°. The rates are the two of a static load, which
    # are complex conjugates if the square of their difference is negative.
    slowness = radius * sqrt(m[RHO] / min(L, (A * C - F * F) / (A + C + 2.0 * F)))
    product = sqrt(A / C)
    total = (A * C - F * F - 2.0 * F * L) / (C * L) + 2.0 * product
    difference = sqrt(max(total - 4.0 * product, 0.0))
    total = sqrt(total)
    rate = 0.5 * (total + difference) if difference > 0 else 0.5 * (1.0 + product)
    bounds[SPHEROIDAL] = Bounds(0.0, slowness, min(0.5 * (total - difference), 1.0), max(rate, 1.0), 0.0)


cdef inline void bounds_at_knot(const Earth* earth, int j, Bounds* bounds) noexcept nogil:
    bounds_at(earth.value[j], earth.radius[j], bounds)
    bounds[SPHEROIDAL].most_loss = bounds[TOROIDAL].most_loss = max(earth.knot[j].loss[MOD_C], earth.knot[j].loss[MOD_L])


cdef inline void widen(Bounds* bounds, const Bounds* other) noexcept nogil:
    bounds.least_slowness = min(bounds.least_slowness, other.least_slowness)
    bounds.most_slowness = max(bounds.most_slowness, other.most_slowness)
    bounds.least_rate = min(bounds.least_rate, other.least_rate)
    bounds.most_rate = max(bounds.most_rate, other.most_rate)
    bounds.most_loss = max(bounds.most_loss, other.most_loss)


cdef inline bint bounds_between(
    const Earth* earth, int j, double start, double end, int samples, Bounds* bounds
) noexcept nogil:
    """Fill both kinds of bounds over a part of interval j; return whether it is stable there."""
    cdef Bounds here[2]
    cdef Row value, loss
    cdef double t
    cdef int i, kind
    for i in range(samples):
        t = start + (end - start) * i / (samples - 1.0)
        material_at(earth, j, t, value, loss)
        if not is_stable(value, earth.value[j][MOD_L] == 0):
            return False
        bounds_at(value, earth.radius[j] + t * (earth.radius[j + 1] - earth.radius[j]), here)
        for kind in range(2):
            here[kind].most_loss = max(loss[MOD_C], loss[MOD_L])
            if i == 0:
                bounds[kind] = here[kind]
            widen(&bounds[kind], &here[kind])
    return True


cdef inline bint is_nearly_straight(const Cubic* cubic) noexcept nogil:
    """Whether the two ends tell, to a part in a thousand, all that lies between them."""
    cdef double shear = cubic.power[0][MOD_L], bend = 0.0
    cdef int i
    for i in range(MOD_A, MOD_N + 1):
        bend = max(bend, fabs(cubic.power[2][i]) + fabs(cubic.power[3][i]))
    return bend < 4e-3 * (shear if shear > 0 else cubic.power[0][MOD_C]) and (
        fabs(cubic.power[2][RHO]) + fabs(cubic.power[3][RHO]) < 4e-3 * cubic.power[0][RHO]
    )


cdef vectorised prepare_earth(Earth* earth, Row* scratch, int* unstable) noexcept nogil:
    """Fill the tables; set `unstable` to an interval in which the interpolation is not physical."""
    cdef int region, first, size, j, n
    cdef Bounds below[2]
    cdef Bounds above[2]
    cdef Knot* knot = earth.knot
    for j in range(earth.size):
        loss_of_moduli(earth.value[j], knot[j].shear_loss, knot[j].bulk_loss, knot[j].loss)
        if earth.value[j][MOD_L] > 0:
            earth.seafloor = earth.radius[j]
    for region in range(earth.regions):
        first = earth.region_start[region]
        size = earth.region_start[region + 1] - first
        for j in range(first, first + size - 1):
            earth.per_width[j] = 1.0 / (earth.radius[j + 1] - earth.radius[j])
        factor_slopes(size, earth.per_width + first, earth.per_pivot + first)
        fit_cubics(
            size, earth.curved, earth.per_width + first, earth.per_pivot + first,
            earth.value + first, scratch, earth.cubic + first,
        )
        knot[first].mass = knot[first - 1].mass if first > 0 else 0.0
        bounds_at_knot(earth, first, above)
        for j in range(first, first + size - 1):
            for n in range(1, 4):
                earth.cubic[j].power[n - 1][RHO_SLOPE] = n * earth.cubic[j].power[n][RHO] * earth.per_width[j]
            knot[j + 1].mass = mass_below(earth, j, 1.0)
            below[0], below[1] = above[0], above[1]
            bounds_at_knot(earth, j + 1, above)
            if is_nearly_straight(&earth.cubic[j]) and is_stable(earth.value[j + 1], earth.value[j][MOD_L] == 0):
                widen(&below[SPHEROIDAL], &above[SPHEROIDAL])
                widen(&below[TOROIDAL], &above[TOROIDAL])
            elif not bounds_between(earth, j, 0.0, 1.0, 17, below):
                unstable[0] = j
            earth.bounds[SPHEROIDAL][j], earth.bounds[TOROIDAL][j] = below[SPHEROIDAL], below[TOROIDAL]
