# The knots as a user gives them: their moduli, and the rules that a physical planet keeps.

cdef enum:  # the rows of a model's columns, in the order of `material.COLUMNS`
    RADIUS, DENSITY, VPV, VPH, VSV, VSH, ETA, Q_MU, Q_KAPPA

cdef enum:  # far above anything in a rocky planet, and far below the same quantity in SI units
    LARGEST_DENSITY_OR_VELOCITY = 50
    LARGEST_RADIUS = 100000


cdef inline void moduli_of_knot(const double[:, ::1] columns, Py_ssize_t j, double* m) noexcept nogil:
    cdef bint fluid = columns[VSV, j] == 0
    set_zero(m)
    m[RHO] = columns[DENSITY, j]
    m[MOD_A] = m[RHO] * square(columns[VPV if fluid else VPH, j])
    m[MOD_C] = m[RHO] * square(columns[VPV, j])
    m[MOD_L] = m[RHO] * square(columns[VSV, j])
    m[MOD_N] = m[RHO] * square(columns[VSH, j])
    m[MOD_F] = (1.0 if fluid else columns[ETA, j]) * (m[MOD_A] - 2.0 * m[MOD_L])


def first_fault(const double[:, ::1] columns):
    """Return the column, the knot and the rule that it breaks; None if the knots keep every rule."""
    return fault_in_numbers(columns) or fault_in_layers(columns) or fault_in_elasticity(columns)


cdef tuple fault_in_numbers(const double[:, ::1] columns):
    cdef Py_ssize_t j
    cdef int column
    for column in range(Q_MU):
        for j in range(columns.shape[1]):
            if not fabs(columns[column, j]) < INFINITY:
                return column, j, "it must be a finite number"
    for column in range(Q_MU, Q_KAPPA + 1):
        for j in range(columns.shape[1]):
            if not (columns[column, j] >= 1 or columns[column, j] == 0):
                return column, j, "it must be 1 or more, or 0 for none"


cdef tuple fault_in_layers(const double[:, ::1] columns):
    cdef const double* radius = &columns[RADIUS, 0]
    cdef Py_ssize_t j, last = columns.shape[1] - 1
    if radius[0] != 0:
        return RADIUS, 0, "the first knot must be the centre, at radius 0"
    for j in range(1, last + 1):
        if radius[j] < radius[j - 1]:
            return RADIUS, j, "the knot before is higher. Sort the radii upward"
    for j in range(last + 1):
        if radius[j] >= LARGEST_RADIUS:
            return RADIUS, j, "no planet is so large. Check units"
        if (j == 0 or radius[j] == radius[j - 1]) and (j == last or radius[j] == radius[j + 1]):
            return RADIUS, j, "this makes a layer of no thickness. Give a radius twice at most, and the ends once"
    for j in range(1, last + 1):
        if radius[j] != radius[j - 1] and (columns[VSV, j] == 0) != (columns[VSV, j - 1] == 0):
            return VSV, j, "fluid and solid can meet only at a discontinuity. Repeat the radius"


cdef tuple fault_in_elasticity(const double[:, ::1] columns):
    cdef Py_ssize_t j
    cdef int column
    cdef Row m
    for column in range(DENSITY, VPH + 1):
        for j in range(columns.shape[1]):
            if not 0 < columns[column, j] < LARGEST_DENSITY_OR_VELOCITY:
                return column, j, f"it must lie between 0 and {LARGEST_DENSITY_OR_VELOCITY}. Check units"
    for j in range(columns.shape[1]):
        if columns[VSV, j] < 0:
            return VSV, j, "it must not be negative"
        if columns[VSH, j] < 0 or (columns[VSH, j] == 0) != (columns[VSV, j] == 0):
            return VSH, j, "it must be positive in a solid, and 0 where vsv_km_s is 0"
    for j in range(columns.shape[1]):
        moduli_of_knot(columns, j, m)
        if columns[VSV, j] > 0 and not (m[MOD_A] - m[MOD_N]) * m[MOD_C] > square(m[MOD_F]):
            return VPH, j, (
                "with this Vpv, Vs and eta the solid is unstable, as (A − N) C ≤ F². "
                "Check the order of the columns; an isotropic Vp must exceed 1.155 Vs"
            )
