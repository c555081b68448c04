# Rows of eight numbers, of which all the inner loops are made. The processor works on the eight places
# of a row, its lanes, at once. A row holds either the properties of a material or the eight
# polynomials of an element.

cdef extern from "lanes.h" nogil:
    # The return type, in place of void, of a function that is also built for the newer processors.
    ctypedef void vectorised "VECTORISED"

    # total += Σ weights[j * weight_step] × (the row that starts at rows[j * row_step]), for j < count
    void add_combination(
        double* total, int count, const double* weights, int weight_step, const double* rows, int row_step
    )
    # product = left × right, lane by lane
    void multiply(double* product, const double* left, const double* right)
    # product = weight × row
    void set_scaled(double* product, double weight, const double* row)
    void set_zero(double* row)

cdef extern from "blocks.h" nogil:
    # Row i of the block += Σ left[q * left_step + i] × (the row that starts at right[q * right_step]), for
    # q < count and i < rows, which is a multiple of four.
    void add_outer_products(
        double* block, int rows, int count, const double* left, int left_step, const double* right, int right_step
    )

    # Eliminate the first `pivots` unknowns of a symmetric matrix, of which the upper triangle is given, with no
    # exchange of rows; return how many pivots are negative. With the matrix as L D Lᵀ, `per_pivot` is filled
    # with 1/D, and `multipliers` with −Lᵀ above its diagonal. Both are zero in the rows of the remaining
    # unknowns, where `matrix` is left holding the matrix of those.
    int eliminate(double* matrix, int size, int pivots, double* multipliers, double* per_pivot)
    # vector = L⁻¹ vector
    void substitute_forward(int size, const double* multipliers, double* vector)
    # vector = L⁻ᵀ vector
    void substitute_backward(int size, const double* multipliers, double* vector)

cdef enum:
    LANES = 8

ctypedef double Row[LANES]

# The lanes of a row of material, which is called `m` throughout. The first six are `material.MODULI`.
cdef enum:
    RHO  # density
    MOD_A  # Love's five moduli
    MOD_C
    MOD_F
    MOD_L  # zero in a fluid, and only there
    MOD_N
    RHO_SLOPE  # dρ/dr
    GRAVITY  # g, in km/s²; filled only at the Gauss points of an element

# A row of kernels has the same first six lanes. Its last two are derivatives by 1/Qμ and 1/Qκ.
cdef enum:
    BY_INVERSE_Q_MU = 6
    BY_INVERSE_Q_KAPPA = 7


cdef inline void add_scaled(double* total, double weight, const double* row) noexcept nogil:
    """total += weight × row."""
    add_combination(total, 1, &weight, 0, row, 0)


cdef inline void add_weighted_product(
    double* total, const double* weights, const double* left, const double* right
) noexcept nogil:
    """total += weights × left × right, lane by lane."""
    cdef Row product
    multiply(product, weights, left)
    multiply(product, product, right)
    add_scaled(total, 1.0, product)


cdef inline double sum_of(const double* row) noexcept nogil:
    cdef double total = 0.0
    cdef int i
    for i in range(LANES):
        total += row[i]
    return total


cdef inline double square(double x) noexcept nogil:
    return x * x
