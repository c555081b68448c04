# The knots as a user gives them: their moduli, and the rules that a physical planet keeps.
# They come as a table `columns`, indexed [quantity, knot], with the knots from the centre outward.

cdef enum:  # the quantities, in the order of `material.COLUMNS`
    RADIUS, DENSITY, VPV, VPH, VSV, VSH, ETA, Q_MU, Q_KAPPA

cdef enum:  # far above anything in a rocky planet, and far below the same quantity in SI units
    LARGEST_DENSITY_OR_VELOCITY = 50
    LARGEST_RADIUS = 100000


cdef inline void moduli_of_knot(const double[:, ::1] columns, Py_ssize_t j, double* m) noexcept nogil:
    """A = ρ Vph², C = ρ Vpv², L = ρ Vsv², N = ρ Vsh² and F = η (A − 2L). A fluid has only Vpv."""
    cdef double vph = columns[VPH, j]
    cdef double eta = columns[ETA, j]
    if columns[VSV, j] == 0:
        vph = columns[VPV, j]
        eta = 1.0
    set_zero(m)
    m[RHO] = columns[DENSITY, j]
    m[MOD_A] = m[RHO] * square(vph)
    m[MOD_C] = m[RHO] * square(columns[VPV, j])
    m[MOD_L] = m[RHO] * square(columns[VSV, j])
    m[MOD_N] = m[RHO] * square(columns[VSH, j])
    m[MOD_F] = eta * (m[MOD_A] - 2.0 * m[MOD_L])


cdef inline bint is_stable(const double* m, bint fluid) noexcept nogil:
    """Whether the material has mass, and every strain of it costs energy."""
    if not (m[RHO] > 0 and m[MOD_C] > 0):
        return False
    if fluid:
        return True
    return m[MOD_L] > 0 and m[MOD_N] > 0 and (m[MOD_A] - m[MOD_N]) * m[MOD_C] > m[MOD_F] * m[MOD_F]


def first_fault(const double[:, ::1] columns):
    """Return the quantity, the knot and the rule that it breaks; None if the knots keep every rule."""
    return fault_in_numbers(columns) or fault_in_layers(columns) or fault_in_elasticity(columns)


cdef tuple fault_in_numbers(const double[:, ::1] columns):
    # Each test is written so that NaN fails it. Q may be infinite.
    cdef Py_ssize_t knots = columns.shape[1]
    cdef Py_ssize_t j
    cdef int quantity
    for quantity in range(RADIUS, ETA + 1):
        for j in range(knots):
            if not fabs(columns[quantity, j]) < INFINITY:
                return quantity, j, "it must be a finite number"
    for quantity in range(Q_MU, Q_KAPPA + 1):
        for j in range(knots):
            if not (columns[quantity, j] >= 1 or columns[quantity, j] == 0):
                return quantity, j, "it must be 1 or more, or 0 for none"


cdef tuple fault_in_layers(const double[:, ::1] columns):
    cdef const double* radius = &columns[RADIUS, 0]
    cdef Py_ssize_t last = columns.shape[1] - 1
    cdef Py_ssize_t j
    cdef bint starts_region, ends_region, changes_state
    if radius[0] != 0:
        return RADIUS, 0, "the first knot must be the centre, at radius 0"
    for j in range(1, last + 1):
        if radius[j] < radius[j - 1]:
            return RADIUS, j, "the knot before is higher. Sort the radii upward"
    for j in range(last + 1):
        if radius[j] >= LARGEST_RADIUS:
            return RADIUS, j, "no planet is so large. Check units"
        starts_region = j == 0 or radius[j] == radius[j - 1]
        ends_region = j == last or radius[j] == radius[j + 1]
        if starts_region and ends_region:
            return RADIUS, j, (
                "this makes a layer of no thickness. Give a radius twice at most, and the ends once"
            )
    for j in range(1, last + 1):
        changes_state = (columns[VSV, j] == 0) != (columns[VSV, j - 1] == 0)
        if changes_state and radius[j] != radius[j - 1]:
            return VSV, j, "fluid and solid can meet only at a discontinuity. Repeat the radius"


cdef tuple fault_in_elasticity(const double[:, ::1] columns):
    cdef Py_ssize_t knots = columns.shape[1]
    cdef Py_ssize_t j
    cdef int quantity
    cdef Row m
    for quantity in range(DENSITY, VPH + 1):
        for j in range(knots):
            if not 0 < columns[quantity, j] < LARGEST_DENSITY_OR_VELOCITY:
                return quantity, j, f"it must lie between 0 and {LARGEST_DENSITY_OR_VELOCITY}. Check units"
    for j in range(knots):
        if columns[VSV, j] < 0:
            return VSV, j, "it must not be negative"
        if columns[VSH, j] < 0 or (columns[VSH, j] == 0) != (columns[VSV, j] == 0):
            return VSH, j, "it must be positive in a solid, and 0 where vsv_km_s is 0"
    for j in range(knots):
        moduli_of_knot(columns, j, m)
        # In an isotropic solid this asks for a positive bulk modulus, that is for Vp > √(4/3) Vs.
        if columns[VSV, j] > 0 and not (m[MOD_A] - m[MOD_N]) * m[MOD_C] > square(m[MOD_F]):
            return VPH, j, (
                "with this Vpv, Vs and eta the solid is unstable, as (A − N) C ≤ F². "
                "Check the order of the columns; an isotropic Vp must exceed 1.155 Vs"
            )
