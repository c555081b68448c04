# MINEOS's interpolation between knots, and its adjoint. Each function treats one region.

cdef struct Cubic:  # between two knots, in powers of the fraction t of the way up
    Row power[4]


cdef inline void evaluate_cubic(const Cubic* cubic, double t, double* value) noexcept nogil:
    cdef double[4] powers = [1.0, t, t * t, t * t * t]
    set_zero(value)
    add_combination(value, 4, powers, 1, cubic.power[0], 8)


cdef inline void factor_slopes(int size, const double* per_width, double* per_pivot) noexcept nogil:
    """Factor the symmetric tridiagonal system that joins the slopes at the inner knots."""
    cdef int j
    per_pivot[0] = 0.0
    for j in range(1, size - 1):
        per_pivot[j] = 1.0 / (
            2.0 * (per_width[j - 1] + per_width[j]) - per_width[j - 1] * per_width[j - 1] * per_pivot[j - 1]
        )


cdef inline void solve_slopes(
    int size, const double* per_width, const double* per_pivot, Row* rows
) noexcept nogil:
    """Solve that system in place, leaving the two end rows alone."""
    cdef int j
    for j in range(2, size - 1):
        add_scaled(rows[j], -per_width[j - 1] * per_pivot[j - 1], rows[j - 1])
    for j in range(size - 2, 0, -1):
        if j < size - 2:
            add_scaled(rows[j], -per_width[j], rows[j + 1])
        set_scaled(rows[j], per_pivot[j], rows[j])


cdef inline double parabola_weight(double per_end_width, double per_next_width) noexcept nogil:
    """The slope at the end of a parabola is d0 + weight (d0 - d1), for chords of slope d0 and d1."""
    return per_next_width / (per_end_width + per_next_width)


cdef vectorised fit_cubics(
    int size, bint curved, const double* per_width, const double* per_pivot,
    const Row* values, Row* slopes, Cubic* cubics,
) noexcept nogil:
    cdef int j, last = size - 1
    cdef double weight, width
    cdef Cubic* cubic
    for j in range(last):
        cubic = &cubics[j]
        set_scaled(cubic.power[0], 1.0, values[j])
        set_scaled(cubic.power[1], 1.0, values[j + 1])
        add_scaled(cubic.power[1], -1.0, values[j])
        set_zero(cubic.power[2])
        set_zero(cubic.power[3])
    if not curved or size < 3:
        return

    weight = parabola_weight(per_width[0], per_width[1])
    set_scaled(slopes[0], (1.0 + weight) * per_width[0], cubics[0].power[1])
    add_scaled(slopes[0], -weight * per_width[1], cubics[1].power[1])
    weight = parabola_weight(per_width[last - 1], per_width[last - 2])
    set_scaled(slopes[last], (1.0 + weight) * per_width[last - 1], cubics[last - 1].power[1])
    add_scaled(slopes[last], -weight * per_width[last - 2], cubics[last - 2].power[1])
    for j in range(1, last):
        set_scaled(slopes[j], 3.0 * per_width[j - 1] * per_width[j - 1], cubics[j - 1].power[1])
        add_scaled(slopes[j], 3.0 * per_width[j] * per_width[j], cubics[j].power[1])
    add_scaled(slopes[1], -per_width[0], slopes[0])
    add_scaled(slopes[last - 1], -per_width[last - 1], slopes[last])
    solve_slopes(size, per_width, per_pivot, slopes)

    for j in range(last):  # Hermite's cubic, from the rise and the two slopes
        cubic, width = &cubics[j], 1.0 / per_width[j]
        set_scaled(cubic.power[2], 3.0, cubic.power[1])
        add_scaled(cubic.power[2], -2.0 * width, slopes[j])
        add_scaled(cubic.power[2], -width, slopes[j + 1])
        set_scaled(cubic.power[3], -2.0, cubic.power[1])
        add_scaled(cubic.power[3], width, slopes[j])
        add_scaled(cubic.power[3], width, slopes[j + 1])
        set_scaled(cubic.power[1], width, slopes[j])


cdef vectorised fit_cubics_adjoint(
    int size, bint curved, const double* per_width, const double* per_pivot,
    Row* values, Row* slopes, Cubic* cubics,
) noexcept nogil:
    """Turn derivatives by the cubics' coefficients, which are spent, into those by the knots' values."""
    cdef int j, last = size - 1
    cdef double weight, width
    cdef Cubic* cubic
    if curved and size >= 3:
        set_zero(slopes[0])
        for j in range(last):
            cubic, width = &cubics[j], 1.0 / per_width[j]
            add_scaled(slopes[j], width, cubic.power[1])
            add_scaled(slopes[j], -2.0 * width, cubic.power[2])
            add_scaled(slopes[j], width, cubic.power[3])
            set_scaled(slopes[j + 1], -width, cubic.power[2])
            add_scaled(slopes[j + 1], width, cubic.power[3])
            set_scaled(cubic.power[1], 3.0, cubic.power[2])
            add_scaled(cubic.power[1], -2.0, cubic.power[3])
        solve_slopes(size, per_width, per_pivot, slopes)
        add_scaled(slopes[0], -per_width[0], slopes[1])
        add_scaled(slopes[last], -per_width[last - 1], slopes[last - 1])
        for j in range(1, last):
            add_scaled(cubics[j - 1].power[1], 3.0 * per_width[j - 1] * per_width[j - 1], slopes[j])
            add_scaled(cubics[j].power[1], 3.0 * per_width[j] * per_width[j], slopes[j])
        weight = parabola_weight(per_width[0], per_width[1])
        add_scaled(cubics[0].power[1], (1.0 + weight) * per_width[0], slopes[0])
        add_scaled(cubics[1].power[1], -weight * per_width[1], slopes[0])
        weight = parabola_weight(per_width[last - 1], per_width[last - 2])
        add_scaled(cubics[last - 1].power[1], (1.0 + weight) * per_width[last - 1], slopes[last])
        add_scaled(cubics[last - 2].power[1], -weight * per_width[last - 2], slopes[last])

    set_zero(values[0])
    for j in range(last):
        add_scaled(values[j], 1.0, cubics[j].power[0])
        add_scaled(values[j], -1.0, cubics[j].power[1])
        set_scaled(values[j + 1], 1.0, cubics[j].power[1])
