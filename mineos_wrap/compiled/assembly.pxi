# The matrix K of one element, for which yᵀ K y is the energy E of the coefficients y.
#
# Each function repeats its part of the energy; __init__.py has the symbols and the source. A prime stands
# for r d/dr. Only the upper triangle counts. A block between two different fields stands in K twice,
# once transposed, so it holds half of their cross terms.

cdef enum:  # the fields. FIELD_P is the gravitational potential P, and PRESSURE is p.
    FIELD_U, FIELD_V, FIELD_P, PRESSURE, FIELD_W, ALL_FIELDS

cdef enum:
    TOROIDAL_FIELDS = 1  # W
    SPHEROIDAL_FIELDS = 3  # U, V and P
    SPHEROIDAL_SIZE = SPHEROIDAL_FIELDS * SHAPES  # the side of an element's matrix
    BOTTOM_NODE = 0
    TOP_NODE = SHAPES - 1
    OWN_NODES = SHAPES - 1  # all but the top one, which is also the bottom node of the element above

# SLOT[field][shape] is the row, and the column, of a coefficient in the element's matrix. The top nodes
# come last, since they are not eliminated but handed to the element above.
cdef int SLOT[ALL_FIELDS][SHAPES]
SLOT[FIELD_U][:] = [0, 1, 2, 3, 4, 5, 6, 21]
SLOT[FIELD_V][:] = [7, 8, 9, 10, 11, 12, 13, 22]
SLOT[FIELD_P][:] = [14, 15, 16, 17, 18, 19, 20, 23]
# A fluid has no U or V at its inner nodes, and its pressure borrows those places.
SLOT[PRESSURE][:] = [1, 2, 3, 4, 5, 6, 8, 9]
SLOT[FIELD_W][:] = [0, 1, 2, 3, 4, 5, 6, 7]

cdef struct Trial:  # a point (ω, ν) at which the matrix is made
    double omega
    double order  # ν = l + ½
    double k  # √(l (l + 1))
    double dispersion  # see `dispersion_at`

cdef struct Form:  # the integrand between a row's field a and a column's field b, at one point
    double slope_slope  # the factor of a′ b′
    double slope_value  # of a′ b
    double value_slope  # of a b′
    double value_value  # of a b

cdef enum:  # the terms that a form has
    ALL_TERMS
    VALUE_TERMS  # only a b′ and a b

cdef struct Fluid:  # r U = mobility × (p′ + stratification × p + ρ P′)
    double mobility  # 1 / (ρ (ω² − B²)): the displacement that a unit force gives
    double stratification  # ρ g r / κ: the radius over the height in which self-compression acts


cdef inline int fields_of(int kind) noexcept nogil:
    return TOROIDAL_FIELDS if kind == TOROIDAL else SPHEROIDAL_FIELDS


cdef inline const Basis* basis_of(int field) noexcept nogil:
    return &MODAL if field == PRESSURE else &NODAL


cdef inline void complete_trial(const Earth* earth, Trial* trial) noexcept nogil:
    """Fill what follows from ω and ν."""
    trial.k = sqrt(square(trial.order) - 0.25)
    trial.dispersion = dispersion_at(earth, trial.omega)


cdef inline void dispersed(const Medium* medium, int q, const Trial* trial, double* m) noexcept nogil:
    """Fill the material at Gauss point q, with its moduli at the trial's frequency."""
    set_scaled(m, 1.0, medium.material[q])
    add_scaled(m, trial.dispersion, medium.modulus_over_q[q])


cdef inline Fluid fluid_at(const double* m, double radius, double omega) noexcept nogil:
    cdef double per_scale_height = m[RHO] * m[GRAVITY] / m[MOD_C]
    # B², the squared buoyancy frequency. Below B there are countless internal gravity waves, and the
    # mobility has a pole at it. The cap keeps both out of the count of modes.
    cdef double buoyancy = min(-m[GRAVITY] * (m[RHO_SLOPE] / m[RHO] + per_scale_height), 0.5 * omega * omega)
    return Fluid(
        mobility=1.0 / (m[RHO] * (omega * omega - buoyancy)),
        stratification=per_scale_height * radius,
    )


cdef inline void integrate_form(
    const Medium* medium, const Form* forms, int terms, const Basis* row_basis, const Basis* column_basis, Row* block
) noexcept nogil:
    """Integrate a form over an element by Gauss's rule, for each pair of shapes of two fields."""
    cdef double per_half_width = 1.0 / medium.half_width
    cdef Row with_slope[POINTS]
    cdef Row with_value[POINTS]
    cdef double dr, stretch
    cdef int q, i

    # What multiplies the d/dx of a row's shape, and its value, at each point: one lane for each column.
    for q in range(POINTS):
        dr = GAUSS[POINTS].weight[q] * medium.half_width
        stretch = medium.radius[q] * per_half_width  # r d/dr = stretch × d/dx
        if terms == ALL_TERMS:
            set_scaled(with_slope[q], dr * stretch * stretch * forms[q].slope_slope, column_basis.slope[q])
            add_scaled(with_slope[q], dr * stretch * forms[q].slope_value, column_basis.value[q])
        set_scaled(with_value[q], dr * stretch * forms[q].value_slope, column_basis.slope[q])
        add_scaled(with_value[q], dr * forms[q].value_value, column_basis.value[q])

    for i in range(SHAPES):
        set_zero(block[i])
    if terms == ALL_TERMS:
        add_outer_products(block[0], SHAPES, POINTS, row_basis.slope[0], LANES, with_slope[0], LANES)
    add_outer_products(block[0], SHAPES, POINTS, row_basis.value[0], LANES, with_value[0], LANES)


cdef inline void set_nodal_block(double* matrix, const Row* block, int row_field, int column_field) noexcept nogil:
    """Put the block between two of U, V and P, in that order, in its SLOTs: those of the own nodes are in a run."""
    cdef int first_row = row_field * OWN_NODES
    cdef int first_column = column_field * OWN_NODES
    cdef int top_row = SPHEROIDAL_FIELDS * OWN_NODES + row_field
    cdef int top_column = SPHEROIDAL_FIELDS * OWN_NODES + column_field
    cdef int i
    for i in range(OWN_NODES):
        memcpy(&matrix[(first_row + i) * SPHEROIDAL_SIZE + first_column], block[i], OWN_NODES * sizeof(double))
        matrix[(first_row + i) * SPHEROIDAL_SIZE + top_column] = block[i][TOP_NODE]
        matrix[(first_column + i) * SPHEROIDAL_SIZE + top_row] = block[TOP_NODE][i]
    matrix[top_row * SPHEROIDAL_SIZE + top_column] = block[TOP_NODE][TOP_NODE]


cdef inline void set_block(
    double* matrix, const Medium* medium, const Form* forms, int terms, int row_field, int column_field
) noexcept nogil:
    """Integrate a form between two spheroidal fields, and put it in their slots."""
    cdef Row block[SHAPES]
    cdef int i, j, row, column
    integrate_form(medium, forms, terms, basis_of(row_field), basis_of(column_field), block)
    if row_field != PRESSURE:
        set_nodal_block(matrix, block, row_field, column_field)
        return
    for i in range(SHAPES):
        for j in range(SHAPES):
            row = SLOT[row_field][i]
            column = SLOT[column_field][j]
            matrix[min(row, column) * SPHEROIDAL_SIZE + max(row, column)] = block[i][j]


cdef inline void set_potential_block(double* matrix, const Medium* medium, double k) noexcept nogil:
    """Set the block of ∫ (P′² + k² P²) / 4πG dr in a solid, which holds no material.

    With r = middle + half_width x, P′² is (middle / half_width + x)² (dP/dx)², whose three terms are tabulated.
    """
    cdef double middle = medium.radius[0] / medium.half_width - GAUSS[POINTS].x[0]  # over the half width
    cdef double scale = medium.half_width / FOUR_PI_G
    cdef Row block[SHAPES]
    cdef int i
    for i in range(SHAPES):
        set_scaled(block[i], scale * k * k, VALUE_PRODUCTS[i])
        add_scaled(block[i], scale * middle * middle, SLOPE_PRODUCTS[0][i])
        add_scaled(block[i], scale * 2.0 * middle, SLOPE_PRODUCTS[1][i])
        add_scaled(block[i], scale, SLOPE_PRODUCTS[2][i])
    set_nodal_block(matrix, block, FIELD_P, FIELD_P)


cdef inline void assemble_toroidal(const Medium* medium, const Trial* trial, double* matrix) noexcept nogil:
    """E = ∫ [ L (W′ − W)² + (k² − 2) N W² − ω² ρ r² W² ] dr."""
    cdef Form WW[POINTS]
    cdef Row m
    cdef double L, inertia
    cdef int q
    for q in range(POINTS):
        dispersed(medium, q, trial, m)
        L = m[MOD_L]
        inertia = m[RHO] * square(medium.radius[q] * trial.omega)
        WW[q] = Form(
            slope_slope=L,
            slope_value=-L,
            value_slope=-L,
            value_value=L + (square(trial.k) - 2.0) * m[MOD_N] - inertia,
        )
    integrate_form(medium, WW, ALL_TERMS, &NODAL, &NODAL, <Row*>matrix)


cdef inline void assemble_solid(const Medium* medium, const Trial* trial, double* matrix) noexcept nogil:
    """The spheroidal energy of a solid, with f = 2U − kV and x = V′ − V + kU:

        E = ∫ [ C U′² + 2F U′ f + (A − N) f² + L x² + (k² − 2) N V²
                + 4πG ρ² r² U² − 2 ρ g r U f + 2 ρ r (U P′ + k V P) + (P′² + k² P²) / 4πG
                − ω² ρ r² (U² + V²) ] dr.

    Multiplied out, and sorted by pairs of fields, the integrand is UU + VV + PP + 2 (UV + UP + VP).
    `set_potential_block` has PP.
    """
    cdef Form[POINTS] UU, UV, UP, VV, VP
    cdef Row m
    cdef double k = trial.k
    cdef double r, F, L, areal_modulus, inertia, weight, attraction
    cdef int q
    for q in range(POINTS):
        dispersed(medium, q, trial, m)
        r = medium.radius[q]
        areal_modulus = m[MOD_A] - m[MOD_N]
        F = m[MOD_F]
        L = m[MOD_L]
        inertia = m[RHO] * square(r * trial.omega)  # ω² ρ r²
        weight = m[RHO] * m[GRAVITY] * r  # ρ g r
        attraction = FOUR_PI_G * square(m[RHO] * r)  # 4πG ρ² r²
        UU[q] = Form(
            slope_slope=m[MOD_C],
            slope_value=2.0 * F,
            value_slope=2.0 * F,
            value_value=4.0 * (areal_modulus - weight) + k * k * L + attraction - inertia,
        )
        UP[q] = Form(slope_slope=0.0, slope_value=0.0, value_slope=m[RHO] * r, value_value=0.0)
        UV[q] = Form(
            slope_slope=0.0,
            slope_value=-k * F,
            value_slope=k * L,
            value_value=k * (weight - 2.0 * areal_modulus - L),
        )
        VV[q] = Form(
            slope_slope=L,
            slope_value=-L,
            value_slope=-L,
            value_value=k * k * m[MOD_A] + L - 2.0 * m[MOD_N] - inertia,
        )
        VP[q] = Form(slope_slope=0.0, slope_value=0.0, value_slope=0.0, value_value=k * m[RHO] * r)
    set_block(matrix, medium, UU, ALL_TERMS, FIELD_U, FIELD_U)
    set_block(matrix, medium, UP, VALUE_TERMS, FIELD_U, FIELD_P)
    set_potential_block(matrix, medium, k)
    if k > 0:  # a radial mode has no V
        set_block(matrix, medium, UV, ALL_TERMS, FIELD_U, FIELD_V)
        set_block(matrix, medium, VV, ALL_TERMS, FIELD_V, FIELD_V)
        set_block(matrix, medium, VP, VALUE_TERMS, FIELD_V, FIELD_P)


cdef inline void assemble_fluid(const Medium* medium, const Trial* trial, double* matrix) noexcept nogil:
    """The energy inside a fluid, of the pressure p and the potential P:

        E = ∫ [ mobility (p′ + stratification p + ρ P′)² + k² (p + ρ P)² / (ρ ω²)
                − r² p²/κ + (P′² + k² P²) / 4πG ] dr.

    Multiplied out, the integrand is pp + PP + 2 pP.
    """
    cdef Form[POINTS] pp, pP, PP
    cdef Row m
    cdef Fluid fluid
    cdef double k2 = square(trial.k)
    cdef double r, rho, horizontal, cross
    cdef int q
    for q in range(POINTS):
        dispersed(medium, q, trial, m)
        r = medium.radius[q]
        rho = m[RHO]
        fluid = fluid_at(m, r, trial.omega)
        horizontal = k2 / (rho * square(trial.omega))  # the factor of (p + ρ P)²
        cross = fluid.mobility * fluid.stratification
        pp[q] = Form(
            slope_slope=fluid.mobility,
            slope_value=cross,
            value_slope=cross,
            value_value=cross * fluid.stratification + horizontal - r * r / m[MOD_C],
        )
        pP[q] = Form(
            slope_slope=rho * fluid.mobility,
            slope_value=0.0,
            value_slope=rho * cross,
            value_value=rho * horizontal,
        )
        PP[q] = Form(
            slope_slope=rho * rho * fluid.mobility + 1.0 / FOUR_PI_G,
            slope_value=0.0,
            value_slope=0.0,
            value_value=rho * rho * horizontal + k2 / FOUR_PI_G,
        )
    set_block(matrix, medium, pp, ALL_TERMS, PRESSURE, PRESSURE)
    set_block(matrix, medium, pP, ALL_TERMS, PRESSURE, FIELD_P)
    set_block(matrix, medium, PP, ALL_TERMS, FIELD_P, FIELD_P)


cdef inline double at_bottom(int degree, double coefficient) noexcept nogil:
    """A term of a Legendre series at the bottom of its element: Pₙ(−1) = (−1)ⁿ, while Pₙ(1) = 1."""
    return -coefficient if degree % 2 else coefficient


cdef inline void assemble_fluid_ends(const Medium* medium, double* matrix) noexcept nogil:
    """E = r² (ρ g U² − 2 p U) at the top of a fluid element, less the same at its bottom."""
    # A medium keeps only its Gauss points, so the ends are found from the first of those.
    cdef double bottom = medium.radius[0] - medium.half_width * (1.0 + GAUSS[POINTS].x[0])
    cdef double top = bottom + 2.0 * medium.half_width
    cdef int bottom_u = SLOT[FIELD_U][BOTTOM_NODE]
    cdef int top_u = SLOT[FIELD_U][TOP_NODE]
    cdef int degree, pressure
    matrix[bottom_u * SPHEROIDAL_SIZE + bottom_u] = -medium.rho_g_r2[BOTTOM]
    matrix[top_u * SPHEROIDAL_SIZE + top_u] = medium.rho_g_r2[TOP]
    for degree in range(SHAPES):
        pressure = SLOT[PRESSURE][degree]
        matrix[bottom_u * SPHEROIDAL_SIZE + pressure] = at_bottom(degree, square(bottom))
        matrix[pressure * SPHEROIDAL_SIZE + top_u] = -square(top)


cdef inline void assemble(const Medium* medium, const Trial* trial, int fields, double* matrix) noexcept nogil:
    """Fill the matrix of an element, whose side is fields × SHAPES."""
    cdef int size = fields * SHAPES
    cdef int start
    for start in range(0, size * size, 8):
        set_zero(matrix + start)
    if fields == TOROIDAL_FIELDS:
        assemble_toroidal(medium, trial, matrix)
    elif medium.fluid:
        assemble_fluid(medium, trial, matrix)
        assemble_fluid_ends(medium, matrix)
    else:
        assemble_solid(medium, trial, matrix)


cdef inline double outer_field(const Earth* earth, const Trial* trial) noexcept nogil:
    """(l + 1) R / 4πG: the energy of the potential outside the Earth, over P² at the surface."""
    return (trial.order + 0.5) * surface_radius(earth) / FOUR_PI_G
