# The symmetric matrix of the energy E = potential - ω² kinetic, its LDLᵀ factors, and inverse iteration.
#
# E falls as ω rises, so the number of negative pivots is the number of modes below ω (Sylvester's law).
# A solid has the unknowns U, V and the potential P, or W alone (Dahlen and Tromp 1998, section 8.6).
# A fluid has P and the pressure p, which belongs to one element; U at its two ends joins it to the next.
# Throughout, a prime stands for r d/dr, and the factor r² of the volume is taken into each term.

cdef enum:
    FIELD_U, FIELD_V, FIELD_P, PRESSURE, FIELD_W

cdef enum:
    WIDEST = 3 * SHAPES
    OWN = SHAPES - 1  # unknowns of each field that an element eliminates; the top one is passed upward

# Where each shape of each field stands in an element's matrix. Pressure borrows the places of U and V.
cdef int SLOT[5][SHAPES]
SLOT[:] = [
    [0, 1, 2, 3, 4, 5, 6, 21],
    [7, 8, 9, 10, 11, 12, 13, 22],
    [14, 15, 16, 17, 18, 19, 20, 23],
    [1, 2, 3, 4, 5, 6, 8, 9],
    [0, 1, 2, 3, 4, 5, 6, 7],
]

cdef struct Trial:
    double omega
    double order  # ν = l + ½
    double k  # sqrt(l (l + 1))
    double dispersion

cdef struct Form:  # of two fields a and b, at one point: the factors of a'b', a'b, ab' and ab
    double slope_slope
    double slope_value
    double value_slope
    double value_value

cdef struct Fluid:  # r U = mobility (p' + lift p + ρ P') and r V = k (p + ρ P) / (ρ ω²)
    double mobility
    double lift

# An element's numbers lie together: these vectors, then the multipliers of its factors.
cdef enum:
    SOLUTION, PREVIOUS, WEIGHT, PER_PIVOT, MULTIPLIERS


cdef inline double* stored(double* store, int fields, int element, int part) noexcept nogil:
    cdef int size = fields * SHAPES
    return store + (<size_t>element * (MULTIPLIERS + size) + part) * size


cdef inline void dispersed(const Medium* medium, int point, const Trial* trial, double* m) noexcept nogil:
    set_scaled(m, 1.0, medium.value[point])
    add_scaled(m, trial.dispersion, medium.loss[point])


cdef inline Fluid fluid_at(const double* m, double radius, double omega) noexcept nogil:
    cdef double per_height = m[RHO] * m[GRAVITY] / m[MOD_C]
    # Internal gravity waves, which exist below the buoyancy frequency, are kept out of the count.
    cdef double buoyancy = min(-m[GRAVITY] * (m[RHO_SLOPE] / m[RHO] + per_height), 0.5 * omega * omega)
    return Fluid(1.0 / (m[RHO] * (omega * omega - buoyancy)), per_height * radius)


cdef inline void set_block(
    double* matrix, int size, const Medium* medium, const Form* forms, int row_field, int column_field
) noexcept nogil:
    """Integrate a form over an element, into the upper triangle of its matrix."""
    cdef const Basis* left = &MODAL if row_field == PRESSURE else &NODAL
    cdef const Basis* right = &MODAL if column_field == PRESSURE else &NODAL
    cdef Row with_slope[POINTS]
    cdef Row with_value[POINTS]
    cdef Row block
    cdef double weight, stretch, per_half_width = 1.0 / medium.half_width
    cdef int q, i, j, row, column
    for q in range(POINTS):
        weight, stretch = GAUSS[POINTS].weight[q] * medium.half_width, medium.radius[q] * per_half_width
        set_scaled(with_slope[q], weight * stretch * stretch * forms[q].slope_slope, right.slope[q])
        add_scaled(with_slope[q], weight * stretch * forms[q].slope_value, right.value[q])
        set_scaled(with_value[q], weight * stretch * forms[q].value_slope, right.slope[q])
        add_scaled(with_value[q], weight * forms[q].value_value, right.value[q])
    for i in range(SHAPES):
        set_zero(block)
        add_combination(block, POINTS, left.slope_by_shape[i], 1, with_slope[0], 8)
        add_combination(block, POINTS, left.value_by_shape[i], 1, with_value[0], 8)
        for j in range(SHAPES):
            row, column = SLOT[row_field][i], SLOT[column_field][j]
            matrix[min(row, column) * size + max(row, column)] = block[j]


cdef inline void assemble_toroidal(const Medium* medium, const Trial* trial, double* matrix) noexcept nogil:
    cdef Form forms[POINTS]
    cdef Row m
    cdef double inertia
    cdef int q
    for q in range(POINTS):
        dispersed(medium, q, trial, m)
        inertia = m[RHO] * square(medium.radius[q] * trial.omega)
        forms[q] = Form(m[MOD_L], -m[MOD_L], -m[MOD_L], m[MOD_L] + (square(trial.k) - 2.0) * m[MOD_N] - inertia)
    set_block(matrix, SHAPES, medium, forms, FIELD_W, FIELD_W)


cdef inline void assemble_solid(const Medium* medium, const Trial* trial, double* matrix) noexcept nogil:
    cdef Form forms[6][POINTS]
    cdef Row m
    cdef double k = trial.k, r, areal, inertia, weight, attraction, F, L
    cdef int q
    for q in range(POINTS):
        dispersed(medium, q, trial, m)
        r, areal, F, L = medium.radius[q], m[MOD_A] - m[MOD_N], m[MOD_F], m[MOD_L]
        inertia = m[RHO] * square(r * trial.omega)
        weight = m[RHO] * m[GRAVITY] * r
        attraction = FOUR_PI_G * square(m[RHO] * r)
        forms[0][q] = Form(m[MOD_C], 2.0 * F, 2.0 * F, 4.0 * (areal - weight) + k * k * L + attraction - inertia)
        forms[1][q] = Form(0.0, 0.0, m[RHO] * r, 0.0)
        forms[2][q] = Form(1.0 / FOUR_PI_G, 0.0, 0.0, k * k / FOUR_PI_G)
        forms[3][q] = Form(0.0, -k * F, k * L, k * (weight - 2.0 * areal - L))
        forms[4][q] = Form(L, -L, -L, k * k * m[MOD_A] + L - 2.0 * m[MOD_N] - inertia)
        forms[5][q] = Form(0.0, 0.0, 0.0, k * m[RHO] * r)
    set_block(matrix, WIDEST, medium, forms[0], FIELD_U, FIELD_U)
    set_block(matrix, WIDEST, medium, forms[1], FIELD_U, FIELD_P)
    set_block(matrix, WIDEST, medium, forms[2], FIELD_P, FIELD_P)
    if k > 0:  # a radial mode has no V
        set_block(matrix, WIDEST, medium, forms[3], FIELD_U, FIELD_V)
        set_block(matrix, WIDEST, medium, forms[4], FIELD_V, FIELD_V)
        set_block(matrix, WIDEST, medium, forms[5], FIELD_V, FIELD_P)


cdef inline void assemble_fluid(const Medium* medium, const Trial* trial, double* matrix) noexcept nogil:
    cdef Form forms[3][POINTS]
    cdef Row m
    cdef Fluid fluid
    cdef double r, rho, level, cross, k2 = square(trial.k)
    cdef double bottom = medium.radius[0] - medium.half_width * (1.0 + GAUSS[POINTS].x[0])
    cdef int q, slot, top = SLOT[FIELD_U][OWN]
    for q in range(POINTS):
        dispersed(medium, q, trial, m)
        r, rho = medium.radius[q], m[RHO]
        fluid = fluid_at(m, r, trial.omega)
        level, cross = k2 / (rho * square(trial.omega)), fluid.mobility * fluid.lift
        forms[0][q] = Form(fluid.mobility, cross, cross, cross * fluid.lift + level - r * r / m[MOD_C])
        forms[1][q] = Form(rho * fluid.mobility, 0.0, rho * cross, rho * level)
        forms[2][q] = Form(rho * rho * fluid.mobility + 1.0 / FOUR_PI_G, 0.0, 0.0, rho * rho * level + k2 / FOUR_PI_G)
    set_block(matrix, WIDEST, medium, forms[0], PRESSURE, PRESSURE)
    set_block(matrix, WIDEST, medium, forms[1], PRESSURE, FIELD_P)
    set_block(matrix, WIDEST, medium, forms[2], FIELD_P, FIELD_P)
    # r² (ρ g U² - 2 p U) at the top, less the same at the bottom.
    matrix[0], matrix[top * WIDEST + top] = -medium.buoyancy[0], medium.buoyancy[1]
    for q in range(SHAPES):
        slot = SLOT[PRESSURE][q]
        matrix[slot] = -square(bottom) if q % 2 else square(bottom)
        matrix[slot * WIDEST + top] = -square(bottom + 2.0 * medium.half_width)


cdef inline void set_weights(const Medium* medium, const Trial* trial, int fields, double* weights) noexcept nogil:
    """A diagonal stand-in for the mass matrix. Any positive one leads to the same null vector."""
    cdef const double* m = medium.value[POINTS // 2]
    cdef double volume = medium.half_width * square(medium.radius[POINTS // 2])
    cdef int i
    memset(weights, 0, fields * SHAPES * sizeof(double))
    for i in range(SHAPES):
        if fields == 1:
            weights[i] = volume * m[RHO] * NODAL.norm[i]
        elif medium.fluid:
            weights[SLOT[PRESSURE][i]] = volume * MODAL.norm[i] / (m[MOD_C] * square(trial.omega))
        else:
            weights[SLOT[FIELD_U][i]] = weights[SLOT[FIELD_V][i]] = volume * m[RHO] * NODAL.norm[i]


cdef inline int eliminate(
    double* matrix, int size, int pivots, double* multipliers, double* per_pivot
) noexcept nogil:
    """Eliminate the leading unknowns, row by row, and return the number of negative pivots."""
    cdef int negative = 0, i, start
    cdef double pivot
    for i in range(size):
        for start in range(i - i % 8, size, 8):
            add_combination(matrix + i * size + start, min(i, pivots), multipliers + i, size, matrix + start, size)
        if i < pivots:
            pivot = matrix[i * size + i]
            negative += pivot < 0
            per_pivot[i] = 1.0 / pivot if pivot != 0 else 0.0  # an unknown that is not in use
            for start in range(i - i % 8, size, 8):
                set_scaled(multipliers + i * size + start, -per_pivot[i], matrix + i * size + start)
    return negative


cdef inline int factor_fields(
    const Tree* tree, const Mesh* mesh, const Trial* trial, int fields, double* store
) noexcept nogil:
    cdef int size = fields * SHAPES, own = fields * OWN, count = 0, e, a, b
    cdef double matrix[WIDEST * WIDEST]
    cdef double passed[3][3]
    cdef const Medium* medium
    memset(passed, 0, sizeof(passed))
    if mesh.truncated:
        for a in range(fields):
            passed[a][a] = 1e60
    for e in range(mesh.elements.size - 1, -1, -1):
        medium = medium_at(tree, element_at(mesh, e).medium)
        memset(matrix, 0, size * size * sizeof(double))
        if fields == 1:
            assemble_toroidal(medium, trial, matrix)
        elif medium.fluid:
            assemble_fluid(medium, trial, matrix)
            # A fluid top that no solid covers adds a negative pivot that is no seismic mode: a
            # constraint, or a gravity wave. With l = 0 each element's uniform pressure does instead.
            count -= trial.k == 0 or e == 0 or medium_at(tree, element_at(mesh, e - 1).medium).fluid
        else:
            assemble_solid(medium, trial, matrix)
        for a in range(fields):
            for b in range(a, fields):
                matrix[a * OWN * size + b * OWN] += passed[a][b]
        if e == 0 and fields == 3:
            matrix[size * size - 1] += outer_field(tree.earth, trial)
        count += eliminate(
            matrix, size, own if e else size,
            stored(store, fields, e, MULTIPLIERS), stored(store, fields, e, PER_PIVOT),
        )
        for a in range(fields):
            for b in range(a, fields):
                passed[a][b] = matrix[(own + a) * size + own + b]
        set_weights(medium, trial, fields, stored(store, fields, e, WEIGHT))
    return count


cdef inline double outer_field(const Earth* earth, const Trial* trial) noexcept nogil:
    """The energy of the potential outside the Earth, over P² at the surface."""
    return (trial.order + 0.5) * earth.radius[earth.size - 1] / FOUR_PI_G


cdef vectorised factor(const Tree* tree, const Mesh* mesh, const Trial* trial, double* store, int* count) noexcept nogil:
    """Factor the matrix from the bottom up, and count the seismic modes below the trial frequency."""
    if tree.kind == TOROIDAL:
        count[0] = factor_fields(tree, mesh, trial, 1, store)
    else:
        count[0] = factor_fields(tree, mesh, trial, 3, store)


cdef inline double iterate_fields(int elements, int fields, double* store) noexcept nogil:
    cdef int size = fields * SHAPES, own = fields * OWN, e, i, j, pivots
    cdef double passed[3]
    cdef double x[WIDEST]
    cdef double old = 0.0, new = 0.0, overlap = 0.0, scale
    cdef double* solution
    cdef double* previous
    cdef const double* weights
    cdef const double* multipliers
    memset(passed, 0, sizeof(passed))
    for e in range(elements - 1, -1, -1):
        solution, previous = stored(store, fields, e, SOLUTION), stored(store, fields, e, PREVIOUS)
        weights, multipliers = stored(store, fields, e, WEIGHT), stored(store, fields, e, MULTIPLIERS)
        for i in range(size):
            previous[i] = solution[i]
            x[i] = weights[i] * solution[i]
        for i in range(fields):
            x[i * OWN] += passed[i]
        for i in range(own if e else size):
            solution[i] = x[i] * stored(store, fields, e, PER_PIVOT)[i]
            for j in range(i + 1, size):
                x[j] += multipliers[i * size + j] * x[i]
        for i in range(fields):
            passed[i] = x[own + i]
    for e in range(elements):
        solution, previous = stored(store, fields, e, SOLUTION), stored(store, fields, e, PREVIOUS)
        weights, multipliers = stored(store, fields, e, WEIGHT), stored(store, fields, e, MULTIPLIERS)
        pivots = own if e else size
        for i in range(size - pivots):
            solution[own + i] = passed[i]
        for j in range(size - 1, 0, -1):
            scale = solution[j]
            for i in range(min(j, pivots)):
                solution[i] += multipliers[i * size + j] * scale
        for i in range(fields):
            passed[i] = solution[i * OWN]
        for i in range(size):
            old += weights[i] * previous[i] * previous[i]
            new += weights[i] * solution[i] * solution[i]
            overlap += weights[i] * previous[i] * solution[i]
    scale = 1.0 / sqrt(new)
    for e in range(elements):
        solution = stored(store, fields, e, SOLUTION)
        for i in range(size):
            solution[i] *= scale
    return 1.0 - overlap * overlap / (old * new)


cdef vectorised iterate(int elements, int fields, double* store, double* turn) noexcept nogil:
    """Take a step of inverse iteration; `turn` is the squared sine of the angle that the vector moved."""
    turn[0] = iterate_fields(elements, 1, store) if fields == 1 else iterate_fields(elements, 3, store)
