# The factors K = L D Lᵀ of the whole matrix, the count of modes that they give, and inverse iteration.
#
# In this file L is the triangular factor, not Love's modulus, and M is a mass matrix.
#
# The whole matrix is never formed. From the bottom up, each element eliminates its own unknowns, and hands
# what is left on its top nodes to the element above. Element 0, at the surface, eliminates those too.
#
# D has as many negative pivots as K has negative eigenvalues (Sylvester's law of inertia). The energy
# falls as ω rises, and one more eigenvalue turns negative at each mode. So the negative pivots count the
# modes below ω, and no overtone can be missed or mislabelled (Wittrick and Williams 1971).

# A spring this stiff, far beyond any entry of the matrix, holds the bottom of a truncated mesh still.
cdef double RIGID = 1e60

# The store holds a record for each element: these vectors, of one number for each slot, and then a matrix.
cdef enum:
    SOLUTION  # y, the estimate of the eigenvector
    PREVIOUS  # y before the last step of inverse iteration
    MASS  # see `set_masses`
    PER_PIVOT  # 1/D
    MULTIPLIERS  # −Lᵀ, above the diagonal


cdef inline size_t record_bytes(int fields) noexcept nogil:
    cdef int size = fields * SHAPES
    return (MULTIPLIERS + size) * size * sizeof(double)


cdef inline double* stored(double* store, int fields, int e, int part) noexcept nogil:
    """One part of the record of element e."""
    cdef int size = fields * SHAPES
    cdef int vectors_in_a_record = MULTIPLIERS + size
    return store + (<size_t>e * vectors_in_a_record + part) * size


cdef inline int bottom_slot(int field) noexcept nogil:
    """The slot of the bottom node of an element's first, second or third field."""
    return field * OWN_NODES


cdef inline int top_slot(int fields, int field) noexcept nogil:
    """The slot of the top node of an element's first, second or third field."""
    return fields * OWN_NODES + field


cdef inline int pivots_of(int fields, int e) noexcept nogil:
    """How many unknowns element e eliminates."""
    return fields * SHAPES if e == 0 else fields * OWN_NODES


cdef inline void set_masses(const Medium* medium, const Trial* trial, int fields, double* mass) noexcept nogil:
    """A diagonal stand-in for the mass matrix. Any positive one leads to the same null vector."""
    cdef const double* m = medium.material[POINTS // 2]
    cdef double volume = medium.half_width * square(medium.radius[POINTS // 2])
    cdef int i
    memset(mass, 0, fields * SHAPES * sizeof(double))
    for i in range(SHAPES):
        if fields == TOROIDAL_FIELDS:
            mass[i] = volume * m[RHO] * NODAL.mean_square[i]
        elif medium.fluid:  # in a sound wave, ρ × displacement² is p² / (κ ω²)
            mass[SLOT[PRESSURE][i]] = volume * MODAL.mean_square[i] / (m[MOD_C] * square(trial.omega))
        else:
            mass[SLOT[FIELD_U][i]] = mass[SLOT[FIELD_V][i]] = volume * m[RHO] * NODAL.mean_square[i]


cdef inline bint has_extra_pivot(const Tree* tree, const Mesh* mesh, const Trial* trial, int e) noexcept nogil:
    """Whether a fluid element adds one negative pivot that is no seismic mode.

    Between two fluid elements, U has no inertia of its own: it is a Lagrange multiplier that makes the
    pressure continuous, and each such constraint has a negative pivot. At the sea surface, the pivot is
    the ocean's gravity wave. With l = 0, the uniform pressure of every element has one instead.
    """
    return trial.k == 0 or e == 0 or medium_of(tree, mesh, e - 1).fluid


cdef inline int factor_fields(
    const Tree* tree, const Mesh* mesh, const Trial* trial, int fields, double* store
) noexcept nogil:
    """Do what `factor` says, and return the count."""
    cdef int size = fields * SHAPES
    cdef double matrix[SPHEROIDAL_SIZE * SPHEROIDAL_SIZE]
    # The stiffness of all that lies below an element, as felt at its bottom nodes.
    cdef double from_below[SPHEROIDAL_FIELDS][SPHEROIDAL_FIELDS]
    cdef const Medium* medium
    cdef int count = 0
    cdef int e, a, b, surface_p
    memset(from_below, 0, sizeof(from_below))
    if mesh.truncated:
        for a in range(fields):
            from_below[a][a] = RIGID

    for e in range(mesh.elements.size - 1, -1, -1):
        medium = medium_of(tree, mesh, e)
        assemble(medium, trial, fields, matrix)
        for a in range(fields):
            for b in range(a, fields):
                matrix[bottom_slot(a) * size + bottom_slot(b)] += from_below[a][b]
        if e == 0 and fields == SPHEROIDAL_FIELDS:
            surface_p = top_slot(fields, FIELD_P)
            matrix[surface_p * size + surface_p] += outer_field(tree.earth, trial)

        count += eliminate(
            matrix, size, pivots_of(fields, e),
            stored(store, fields, e, MULTIPLIERS), stored(store, fields, e, PER_PIVOT),
        )
        if medium.fluid and has_extra_pivot(tree, mesh, trial, e):
            count -= 1

        for a in range(fields):
            for b in range(a, fields):
                from_below[a][b] = matrix[top_slot(fields, a) * size + top_slot(fields, b)]
        set_masses(medium, trial, fields, stored(store, fields, e, MASS))
    return count


cdef vectorised factor(
    const Tree* tree, const Mesh* mesh, const Trial* trial, double* store, int* count
) noexcept nogil:
    """Assemble and factor the matrix, and count the seismic modes below the trial's frequency."""
    # Each call has a constant number of fields, so that the compiler makes a copy with fixed loops.
    if tree.kind == TOROIDAL:
        count[0] = factor_fields(tree, mesh, trial, TOROIDAL_FIELDS, store)
    else:
        count[0] = factor_fields(tree, mesh, trial, SPHEROIDAL_FIELDS, store)


cdef inline void substitute_upward(int elements, int fields, double* store) noexcept nogil:
    """Keep the SOLUTION y as PREVIOUS, and put D⁻¹ L⁻¹ M y in its place."""
    cdef int size = fields * SHAPES
    cdef double force[SPHEROIDAL_SIZE]
    cdef double from_below[SPHEROIDAL_FIELDS]
    cdef double* solution
    cdef double* previous
    cdef const double* mass
    cdef const double* per_pivot
    cdef int e, i, field
    memset(from_below, 0, sizeof(from_below))
    for e in range(elements - 1, -1, -1):
        solution = stored(store, fields, e, SOLUTION)
        previous = stored(store, fields, e, PREVIOUS)
        mass = stored(store, fields, e, MASS)
        per_pivot = stored(store, fields, e, PER_PIVOT)
        for i in range(size):
            previous[i] = solution[i]
            force[i] = mass[i] * solution[i]
        for field in range(fields):
            force[bottom_slot(field)] += from_below[field]
        substitute_forward(size, stored(store, fields, e, MULTIPLIERS), force)
        for i in range(size):
            solution[i] = force[i] * per_pivot[i]
        for field in range(fields):
            from_below[field] = force[top_slot(fields, field)]


cdef inline void substitute_downward(int fields, int e, double* store, double* from_above) noexcept nogil:
    """Apply L⁻ᵀ to one element's SOLUTION. `from_above` brings its top nodes, and takes its bottom ones."""
    cdef double* solution = stored(store, fields, e, SOLUTION)
    cdef int field
    if e > 0:
        for field in range(fields):
            solution[top_slot(fields, field)] = from_above[field]
    substitute_backward(fields * SHAPES, stored(store, fields, e, MULTIPLIERS), solution)
    for field in range(fields):
        from_above[field] = solution[bottom_slot(field)]


cdef inline double iterate_fields(int elements, int fields, double* store) noexcept nogil:
    """Do what `iterate` says, and return the turn."""
    cdef int size = fields * SHAPES
    cdef double from_above[SPHEROIDAL_FIELDS]
    cdef double* solution
    cdef const double* previous
    cdef const double* mass
    # Inner products, weighted by the mass, of the old vector and the new. Each lane has a part of the sum.
    cdef Row old_old, new_new, old_new
    cdef int e, i
    set_zero(old_old)
    set_zero(new_new)
    set_zero(old_new)
    substitute_upward(elements, fields, store)
    memset(from_above, 0, sizeof(from_above))
    for e in range(elements):
        substitute_downward(fields, e, store, from_above)
        solution = stored(store, fields, e, SOLUTION)
        previous = stored(store, fields, e, PREVIOUS)
        mass = stored(store, fields, e, MASS)
        for i in range(0, size, 8):
            add_weighted_product(old_old, mass + i, previous + i, previous + i)
            add_weighted_product(new_new, mass + i, solution + i, solution + i)
            add_weighted_product(old_new, mass + i, previous + i, solution + i)

    cdef double per_length = 1.0 / sqrt(sum_of(new_new))
    for e in range(elements):
        solution = stored(store, fields, e, SOLUTION)
        for i in range(size):
            solution[i] *= per_length
    return 1.0 - square(sum_of(old_new)) / (sum_of(old_old) * sum_of(new_new))


cdef vectorised iterate(int elements, int fields, double* store, double* turn) noexcept nogil:
    """Take a step of inverse iteration: y becomes K⁻¹ M y, scaled to unit length.

    Near a mode K is nearly singular, and K⁻¹ magnifies that mode above all others. `turn` is set to the
    squared sine of the angle through which the vector moved.
    """
    if fields == TOROIDAL_FIELDS:
        turn[0] = iterate_fields(elements, TOROIDAL_FIELDS, store)
    else:
        turn[0] = iterate_fields(elements, SPHEROIDAL_FIELDS, store)
