# Rows of eight numbers, polynomials on [-1, 1] and Gauss rules.

cdef extern from "lanes.h" nogil:
    ctypedef void vectorised "VECTORISED"
    # total += Σ weights[j * weight_step] * rows[j * row_step : j * row_step + 8]
    void add_combination(
        double* total, int count, const double* weights, int weight_step, const double* rows, int row_step
    )
    void multiply(double* product, const double* left, const double* right)
    void set_scaled(double* product, double weight, const double* row)
    void set_zero(double* row)

ctypedef double Row[8]

cdef enum:
    SHAPES = 8  # polynomials of degree 7 in each element
    POINTS = 12  # Gauss points in each element, and Legendre terms in each kernel

cdef enum:  # the lanes of a row of material properties, or of their kernels
    RHO, MOD_A, MOD_C, MOD_F, MOD_L, MOD_N, RHO_SLOPE, GRAVITY

cdef struct Basis:
    Row value[POINTS]
    Row slope[POINTS]
    double value_by_shape[SHAPES][POINTS]
    double slope_by_shape[SHAPES][POINTS]
    Row norm  # about the mean square of each shape

cdef struct Rule:
    int size
    double x[POINTS]
    double weight[POINTS]

cdef Basis NODAL  # Lagrange polynomials on the Lobatto points: fields that are continuous
cdef Basis MODAL  # Legendre polynomials: the pressure in a fluid
cdef Rule GAUSS[POINTS + 1]
cdef double LEGENDRE_AT_POINT[POINTS][POINTS]  # [point][degree]
cdef double LEGENDRE_FROM_POINTS[POINTS][POINTS]  # [degree][point]
cdef double INTEGRAL_ABOVE[POINTS][POINTS]  # from each point to 1, as weights on the points


cdef inline void add_scaled(double* total, double weight, const double* row) noexcept nogil:
    add_combination(total, 1, &weight, 0, row, 0)


cdef inline void legendre(double x, double* values) noexcept nogil:
    cdef int n
    values[0], values[1] = 1.0, x
    for n in range(2, POINTS):
        values[n] = (2.0 - 1.0 / n) * x * values[n - 1] - (1.0 - 1.0 / n) * values[n - 2]


cdef inline const Rule* rule_for_part(double fraction) noexcept nogil:
    """A Gauss rule for the model times a polynomial of an element, over a part of that element."""
    return &GAUSS[8 if fraction > 0.4 else 6 if fraction > 0.15 else 4 if fraction > 0.05 else 3]


cdef tabulate_basis(Basis* basis, coefficients, norms):
    x = polynomials.leggauss(POINTS)[0]
    values = polynomials.legval(x, coefficients)
    slopes = polynomials.legval(x, polynomials.legder(coefficients))
    basis.value_by_shape, basis.value = values, values.T
    basis.slope_by_shape, basis.slope = slopes, slopes.T
    basis.norm = norms


cdef tabulate():
    global LEGENDRE_AT_POINT, LEGENDRE_FROM_POINTS, INTEGRAL_ABOVE
    for size in range(1, POINTS + 1):
        x, weight = polynomials.leggauss(size)
        GAUSS[size].size = size
        GAUSS[size].x = np.pad(x, (0, POINTS - size))
        GAUSS[size].weight = np.pad(weight, (0, POINTS - size))
    at_points = polynomials.legvander(x, POINTS - 1)
    from_points = at_points.T * weight * (np.arange(POINTS)[:, None] + 0.5)
    LEGENDRE_AT_POINT, LEGENDRE_FROM_POINTS = at_points, from_points
    INTEGRAL_ABOVE = -polynomials.legval(x, polynomials.legint(from_points, lbnd=1)).T

    highest = polynomials.Legendre.basis(SHAPES - 1)
    lobatto = np.concatenate([[-1.0], highest.deriv().roots(), [1.0]])
    lagrange = np.linalg.inv(polynomials.legvander(lobatto, SHAPES - 1))
    tabulate_basis(&NODAL, lagrange, 1 / (SHAPES * (SHAPES - 1) * highest(lobatto) ** 2))
    tabulate_basis(&MODAL, np.eye(SHAPES), 1 / (2.0 * np.arange(SHAPES) + 1))


tabulate()
