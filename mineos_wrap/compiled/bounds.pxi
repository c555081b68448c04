# How fast a wave can vary with radius in a material. The mesh is sized by these bounds.
#
# Over a small height z, a wave of frequency ω and order ν varies as
#
#     exp(± rate √(ν² − ω² slowness²) z / r),        slowness = r / velocity, in seconds per radian.
#
# It oscillates where ω × slowness exceeds ν, and grows or decays elsewhere. The rate is 1 in an
# isotropic material. This is exact for SH waves, and an estimate for P-SV waves in an anisotropic solid.

cdef enum:  # the kinds of mode
    SPHEROIDAL, TOROIDAL, KINDS

cdef struct Bounds:  # at a point, or over a range of radius
    double least_slowness
    double most_slowness
    double least_rate
    double most_rate
    double most_inverse_q  # since physical dispersion moves the slowness


cdef inline Bounds bounds_of_one_wave(double slowness, double rate) noexcept nogil:
    return Bounds(
        least_slowness=slowness, most_slowness=slowness, least_rate=rate, most_rate=rate, most_inverse_q=0.0
    )


cdef inline Bounds bounds_of_p_sv(const double* m, double radius) noexcept nogil:
    """The bounds for spheroidal motion in a solid.

    The rates are those of a static load, which is the limit of a very slow wave. They are the two roots
    a and b, with positive real parts, of

        C L rate⁴ − (A C − F² − 2 F L) rate² + A L = 0.
    """
    cdef double A = m[MOD_A]
    cdef double C = m[MOD_C]
    cdef double F = m[MOD_F]
    cdef double L = m[MOD_L]
    # The qSV wave is slowest either along the axes, where ρV² = L, or near 45°.
    cdef double oblique_modulus = (A * C - F * F) / (A + C + 2.0 * F)
    cdef double slowness = radius * sqrt(m[RHO] / min(L, oblique_modulus))

    cdef double product = sqrt(A / C)  # a b
    cdef double total_squared = (A * C - F * F - 2.0 * F * L) / (C * L) + 2.0 * product  # (a + b)²
    cdef double difference = sqrt(max(total_squared - 4.0 * product, 0.0))  # a − b, if they are real
    cdef double total = sqrt(total_squared)
    cdef double faster
    if difference > 0:
        faster = 0.5 * (total + difference)
    else:  # complex conjugates, whose modulus √(a b) is no more than this
        faster = 0.5 * (1.0 + product)
    cdef double slower = 0.5 * (total - difference)
    # A least slowness of zero covers the P wave, however fast it is.
    return Bounds(
        least_slowness=0.0,
        most_slowness=slowness,
        least_rate=min(slower, 1.0),
        most_rate=max(faster, 1.0),
        most_inverse_q=0.0,
    )


cdef inline void bounds_at(const double* m, double radius, Bounds* bounds) noexcept nogil:
    """Fill the bounds at one point, for each kind of mode."""
    if m[MOD_L] == 0:  # a fluid has sound waves alone
        bounds[SPHEROIDAL] = bounds_of_one_wave(radius * sqrt(m[RHO] / m[MOD_C]), 1.0)
        bounds[TOROIDAL] = bounds[SPHEROIDAL]
        return
    # An SH wave obeys ρ ω² = N k_horizontal² + L k_vertical².
    bounds[TOROIDAL] = bounds_of_one_wave(radius * sqrt(m[RHO] / m[MOD_N]), sqrt(m[MOD_N] / m[MOD_L]))
    bounds[SPHEROIDAL] = bounds_of_p_sv(m, radius)


cdef inline Bounds empty_bounds() noexcept nogil:
    """Bounds that hold nothing, for `widen` to start from."""
    return Bounds(
        least_slowness=INFINITY, most_slowness=0.0, least_rate=INFINITY, most_rate=0.0, most_inverse_q=0.0
    )


cdef inline void widen(Bounds* bounds, const Bounds* other) noexcept nogil:
    """Widen some bounds until they hold the others too."""
    bounds.least_slowness = min(bounds.least_slowness, other.least_slowness)
    bounds.most_slowness = max(bounds.most_slowness, other.most_slowness)
    bounds.least_rate = min(bounds.least_rate, other.least_rate)
    bounds.most_rate = max(bounds.most_rate, other.most_rate)
    bounds.most_inverse_q = max(bounds.most_inverse_q, other.most_inverse_q)
