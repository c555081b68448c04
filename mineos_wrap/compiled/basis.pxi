# The polynomials of an element, and Gauss's rules, on the standard interval −1 ≤ x ≤ 1.
# In an element, r = bottom + half_width (1 + x). The tables are filled once, on import.

cdef enum:
    SHAPES = 8  # shape functions in an element: degree 7, so that they fill one row
    POINTS = 12  # Gauss points in an element (exact to degree 23), and Legendre terms in a kernel

cdef struct Basis:  # the shape functions, and their d/dx, at the Gauss points
    Row value[POINTS]  # [point][shape]
    Row slope[POINTS]
    double value_by_shape[SHAPES][POINTS]  # the same, transposed
    double slope_by_shape[SHAPES][POINTS]
    Row mean_square  # of each shape over the element, roughly

cdef struct Rule:  # ∫ f dx ≈ Σ weight[i] f(x[i]), for i < size
    int size
    double x[POINTS]
    double weight[POINTS]

# Lagrange polynomials on the Lobatto points. Only the first is not zero at the bottom, and only the last
# at the top, so neighbours that share those coefficients have a continuous field.
cdef Basis NODAL
# Legendre polynomials, for the pressure in a fluid, which is not shared.
cdef Basis MODAL

# Integrals over −1 ≤ x ≤ 1, for each pair a and b of the nodal shapes:
cdef Row VALUE_PRODUCTS[SHAPES]  # of a b
cdef Row SLOPE_PRODUCTS[3][SHAPES]  # [n]: of xⁿ (da/dx) (db/dx)

cdef Rule GAUSS[POINTS + 1]  # by the number of points
cdef double LEGENDRE_AT_POINT[POINTS][POINTS]  # [point][degree]: from a series to its values
cdef double LEGENDRE_FROM_POINTS[POINTS][POINTS]  # [degree][point]: from values to their series
cdef double INTEGRAL_ABOVE[POINTS][POINTS]  # [q][point]: from values to their integral from x[q] to 1


cdef inline void legendre(double x, double* values) noexcept nogil:
    """Fill P₀(x) to P₁₁(x) by Bonnet's recursion, n Pₙ = (2n − 1) x Pₙ₋₁ − (n − 1) Pₙ₋₂."""
    cdef int n
    values[0] = 1.0
    values[1] = x
    for n in range(2, POINTS):
        values[n] = (2.0 - 1.0 / n) * x * values[n - 1] - (1.0 - 1.0 / n) * values[n - 2]


cdef inline void legendre_of_row(const double* x, Row* values) noexcept nogil:
    """Do what `legendre` does for eight points at once, one to a lane: values[n][i] = Pₙ(x[i])."""
    cdef Row ones = [1, 1, 1, 1, 1, 1, 1, 1]
    cdef Row factor
    cdef int n
    set_scaled(values[0], 1.0, ones)
    set_scaled(values[1], 1.0, x)
    for n in range(2, POINTS):
        set_scaled(factor, 2.0 - 1.0 / n, x)
        multiply(values[n], factor, values[n - 1])
        add_scaled(values[n], 1.0 / n - 1.0, values[n - 2])


cdef inline void legendre_on_part(const Rule* rule, double start, double width, Row* values) noexcept nogil:
    """Fill Pₙ at the points of a rule from `rule_for_part`, on a part that is given in shares of its element."""
    cdef Row x = [1, 1, 1, 1, 1, 1, 1, 1]
    set_scaled(x, 2.0 * start + width - 1.0, x)
    add_scaled(x, width, rule.x)
    legendre_of_row(x, values)


cdef inline const Rule* rule_for_part(double fraction) noexcept nogil:
    """A Gauss rule for the model times a polynomial of an element, over a fraction of that element.

    Eight points are exact for a cubic times a polynomial of degree 11. Over a small part of the element
    the polynomial is nearly one of lower degree, and fewer will do. Where the steps lie is a judgement.
    """
    cdef int points
    if fraction > 0.4:
        points = 8
    elif fraction > 0.15:
        points = 6
    elif fraction > 0.05:
        points = 4
    else:
        points = 3
    return &GAUSS[points]


cdef tabulate_gauss_rules():
    for size in range(1, POINTS + 1):
        x, weight = polynomials.leggauss(size)
        GAUSS[size].size = size
        GAUSS[size].x = np.pad(x, (0, POINTS - size))
        GAUSS[size].weight = np.pad(weight, (0, POINTS - size))


cdef tabulate_legendre_series():
    global LEGENDRE_AT_POINT, LEGENDRE_FROM_POINTS, INTEGRAL_ABOVE
    x, weight = polynomials.leggauss(POINTS)
    at_points = polynomials.legvander(x, POINTS - 1)
    # The coefficient of Pₙ in f is (n + ½) ∫ f Pₙ dx.
    degree = np.arange(POINTS)[:, None]
    from_points = at_points.T * weight * (degree + 0.5)
    integral_from_top = polynomials.legint(from_points, lbnd=1)
    LEGENDRE_AT_POINT = at_points
    LEGENDRE_FROM_POINTS = from_points
    INTEGRAL_ABOVE = -polynomials.legval(x, integral_from_top).T


cdef tabulate_basis(Basis* basis, series, mean_square):
    """Fill a basis whose shapes have the columns of `series` as their Legendre series."""
    x, _ = polynomials.leggauss(POINTS)
    values = polynomials.legval(x, series)
    slopes = polynomials.legval(x, polynomials.legder(series))
    basis.value_by_shape = values
    basis.slope_by_shape = slopes
    basis.value = values.T
    basis.slope = slopes.T
    basis.mean_square = mean_square


cdef tabulate_shapes():
    # The Lobatto points are the two ends and the extrema of P₇.
    highest = polynomials.Legendre.basis(SHAPES - 1)
    lobatto = np.concatenate([[-1.0], highest.deriv().roots().real, [1.0]])  # NumPy 2.5 types them as complex
    lagrange = np.linalg.inv(polynomials.legvander(lobatto, SHAPES - 1))
    half_lobatto_weights = 1 / (SHAPES * (SHAPES - 1) * highest(lobatto) ** 2)
    tabulate_basis(&NODAL, lagrange, half_lobatto_weights)
    tabulate_basis(&MODAL, np.eye(SHAPES), 1 / (2.0 * np.arange(SHAPES) + 1))


cdef tabulate_products():
    global VALUE_PRODUCTS, SLOPE_PRODUCTS
    x, weight = polynomials.leggauss(POINTS)
    values = np.array(NODAL.value_by_shape)
    slopes = np.array(NODAL.slope_by_shape)
    VALUE_PRODUCTS = (values * weight) @ values.T
    SLOPE_PRODUCTS = [(slopes * weight * x**n) @ slopes.T for n in range(3)]


tabulate_gauss_rules()
tabulate_legendre_series()
tabulate_shapes()
tabulate_products()
