# The solver's matrices, laid open so that the tests can compare them with the equations.

def _element_matrices(Tables tables not None, bint toroidal, double omega, double order, double tolerance):
    """Return the elements of the mesh for a frequency ω and an order ν, from the top down.

    Each is its bottom radius, its top radius and its matrix. The unknowns are in the order of the fields:
    W; or U, V and P in a solid; or p, P, and U at the bottom and the top, in a fluid.
    """
    cdef int kind = TOROIDAL if toroidal else SPHEROIDAL
    cdef int fields = fields_of(kind)
    cdef Search search
    cdef const Span* span
    cdef int e
    upper = np.empty((fields * SHAPES, fields * SHAPES))
    cdef double[:, ::1] out = upper
    elements = []
    start_search(&search, &tables.earth, kind, False, tolerance)
    try:
        if search.tree.earth == NULL or build_mesh(&search.tree, &search.mesh, order, omega, 1.0) != OK:
            raise RuntimeError("The mesh could not be built.")
        search.trial.omega = omega
        search.trial.order = order
        complete_trial(&tables.earth, &search.trial)
        for e in range(search.mesh.elements.size):
            span = span_of(&search.tree, &search.mesh, e)
            assemble(medium_of(&search.tree, &search.mesh, e), &search.trial, fields, &out[0, 0])
            symmetric = np.triu(upper) + np.triu(upper, 1).T
            slots = slots_in_use(toroidal, span.fluid)
            elements.append((span.bottom, span.top, symmetric[np.ix_(slots, slots)]))
    finally:
        release(&search)
    return elements


cdef list slots_of(int field):
    return [SLOT[field][shape] for shape in range(SHAPES)]


cdef list slots_in_use(bint toroidal, bint fluid):
    if toroidal:
        return slots_of(FIELD_W)
    if fluid:
        return slots_of(PRESSURE) + slots_of(FIELD_P) + [SLOT[FIELD_U][BOTTOM_NODE], SLOT[FIELD_U][TOP_NODE]]
    return slots_of(FIELD_U) + slots_of(FIELD_V) + slots_of(FIELD_P)
