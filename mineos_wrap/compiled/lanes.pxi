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


cdef inline double square(double x) noexcept nogil:
    return x * x
