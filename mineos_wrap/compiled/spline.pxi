# MINEOS's interpolation between knots, and its adjoint. Each function treats one region, which is the
# stretch between two discontinuities, and all the lanes of a row at once.
#
# Let h[j] be the width from knot j to the next, and rise[j] the change of the value across it. A cubic
# spline has a continuous second derivative, so its slopes s at the inner knots obey
#
#     s[j−1]/h[j−1] + 2 (1/h[j−1] + 1/h[j]) s[j] + s[j+1]/h[j] = 3 (rise[j−1]/h[j−1]² + rise[j]/h[j]²).
#
# The slope at each end is that of the parabola through the three end knots. `per_width` is 1/h.

cdef struct Cubic:  # Σ power[n] tⁿ, where t is the fraction of the way up from one knot to the next
    Row power[4]


cdef inline void evaluate_cubic(const Cubic* cubic, double t, double* value) noexcept nogil:
    cdef double[4] powers = [1.0, t, t * t, t * t * t]
    set_zero(value)
    add_combination(value, 4, powers, 1, cubic.power[0], LANES)


cdef inline void factor_slopes(int knots, const double* per_width, double* per_pivot) noexcept nogil:
    """Factor the tridiagonal system above, and keep the reciprocals of its pivots."""
    cdef int j
    cdef double below, above
    per_pivot[0] = 0.0
    for j in range(1, knots - 1):
        below = per_width[j - 1]
        above = per_width[j]
        per_pivot[j] = 1.0 / (2.0 * (below + above) - below * below * per_pivot[j - 1])


cdef inline void solve_slopes(
    int knots, const double* per_width, const double* per_pivot, Row* rows
) noexcept nogil:
    """Turn the right-hand sides of that system into its solution. The two end rows are left alone."""
    cdef int j
    for j in range(2, knots - 1):  # forward elimination
        add_scaled(rows[j], -per_width[j - 1] * per_pivot[j - 1], rows[j - 1])
    for j in range(knots - 2, 0, -1):  # back substitution
        if j < knots - 2:
            add_scaled(rows[j], -per_width[j], rows[j + 1])
        set_scaled(rows[j], per_pivot[j], rows[j])


cdef inline double parabola_weight(double per_end_width, double per_next_width) noexcept nogil:
    """The slope at the end of a parabola is d0 + weight (d0 − d1), for chords of slope d0 and d1."""
    return per_next_width / (per_end_width + per_next_width)


cdef vectorised fit_cubics(
    int knots, bint curved, const double* per_width, const double* per_pivot,
    const Row* values, Row* slopes, Cubic* cubics,
) noexcept nogil:
    """Fill the cubics between the knots' values: straight lines, unless `curved`. `slopes` is scratch."""
    cdef int last = knots - 1
    cdef int j
    cdef double weight, width
    cdef Cubic* cubic

    # Straight lines. Until the last step, power[1] is the rise.
    for j in range(last):
        cubic = &cubics[j]
        set_scaled(cubic.power[0], 1.0, values[j])
        set_scaled(cubic.power[1], 1.0, values[j + 1])
        add_scaled(cubic.power[1], -1.0, values[j])
        set_zero(cubic.power[2])
        set_zero(cubic.power[3])
    if not curved or knots < 3:
        return

    # The slopes at the two ends.
    weight = parabola_weight(per_width[0], per_width[1])
    set_scaled(slopes[0], (1.0 + weight) * per_width[0], cubics[0].power[1])
    add_scaled(slopes[0], -weight * per_width[1], cubics[1].power[1])
    weight = parabola_weight(per_width[last - 1], per_width[last - 2])
    set_scaled(slopes[last], (1.0 + weight) * per_width[last - 1], cubics[last - 1].power[1])
    add_scaled(slopes[last], -weight * per_width[last - 2], cubics[last - 2].power[1])

    # The slopes at the inner knots. Those at the ends are known, and move to the right-hand side.
    for j in range(1, last):
        set_scaled(slopes[j], 3.0 * per_width[j - 1] * per_width[j - 1], cubics[j - 1].power[1])
        add_scaled(slopes[j], 3.0 * per_width[j] * per_width[j], cubics[j].power[1])
    add_scaled(slopes[1], -per_width[0], slopes[0])
    add_scaled(slopes[last - 1], -per_width[last - 1], slopes[last])
    solve_slopes(knots, per_width, per_pivot, slopes)

    # Hermite's cubic, with slopes s0 and s1 at its ends:
    #     value + h s0 t + (3 rise − 2 h s0 − h s1) t² + (−2 rise + h s0 + h s1) t³.
    for j in range(last):
        cubic = &cubics[j]
        width = 1.0 / per_width[j]
        set_scaled(cubic.power[2], 3.0, cubic.power[1])
        add_scaled(cubic.power[2], -2.0 * width, slopes[j])
        add_scaled(cubic.power[2], -width, slopes[j + 1])
        set_scaled(cubic.power[3], -2.0, cubic.power[1])
        add_scaled(cubic.power[3], width, slopes[j])
        add_scaled(cubic.power[3], width, slopes[j + 1])
        set_scaled(cubic.power[1], width, slopes[j])


cdef vectorised fit_cubics_adjoint(
    int knots, bint curved, const double* per_width, const double* per_pivot,
    Row* by_value, Row* by_slope, Cubic* by_cubic,
) noexcept nogil:
    """Turn derivatives by the cubics' coefficients into those by the knots' values.

    `fit_cubics` is linear, and this is its transpose: the same steps, from the last to the first.
    `by_slope` is scratch, and `by_cubic` is overwritten.
    """
    cdef int last = knots - 1
    cdef int j
    cdef double weight, width
    cdef Cubic* cubic
    if curved and knots >= 3:
        # Hermite's cubic. After this, power[1] is the derivative by the rise.
        set_zero(by_slope[0])
        for j in range(last):
            cubic = &by_cubic[j]
            width = 1.0 / per_width[j]
            add_scaled(by_slope[j], width, cubic.power[1])
            add_scaled(by_slope[j], -2.0 * width, cubic.power[2])
            add_scaled(by_slope[j], width, cubic.power[3])
            set_scaled(by_slope[j + 1], -width, cubic.power[2])
            add_scaled(by_slope[j + 1], width, cubic.power[3])
            set_scaled(cubic.power[1], 3.0, cubic.power[2])
            add_scaled(cubic.power[1], -2.0, cubic.power[3])

        # The slopes at the inner knots. The system is symmetric, and so its own transpose.
        solve_slopes(knots, per_width, per_pivot, by_slope)
        add_scaled(by_slope[0], -per_width[0], by_slope[1])
        add_scaled(by_slope[last], -per_width[last - 1], by_slope[last - 1])
        for j in range(1, last):
            add_scaled(by_cubic[j - 1].power[1], 3.0 * per_width[j - 1] * per_width[j - 1], by_slope[j])
            add_scaled(by_cubic[j].power[1], 3.0 * per_width[j] * per_width[j], by_slope[j])

        # The slopes at the two ends.
        weight = parabola_weight(per_width[0], per_width[1])
        add_scaled(by_cubic[0].power[1], (1.0 + weight) * per_width[0], by_slope[0])
        add_scaled(by_cubic[1].power[1], -weight * per_width[1], by_slope[0])
        weight = parabola_weight(per_width[last - 1], per_width[last - 2])
        add_scaled(by_cubic[last - 1].power[1], (1.0 + weight) * per_width[last - 1], by_slope[last])
        add_scaled(by_cubic[last - 2].power[1], -weight * per_width[last - 2], by_slope[last])

    # Straight lines.
    set_zero(by_value[0])
    for j in range(last):
        add_scaled(by_value[j], 1.0, by_cubic[j].power[0])
        add_scaled(by_value[j], -1.0, by_cubic[j].power[1])
        set_scaled(by_value[j + 1], 1.0, by_cubic[j].power[1])
