# Find the mode with a given overtone number: Newton's method, kept within a bracket by the mode count.
#
# The unknown t is -ln ν at a fixed frequency, or ln ω at a fixed order; the count rises with either.

cdef enum:
    MOST_TRIALS = 200

cdef double MESH_STEP = 1.0 / 24  # one mesh serves this range of t, so it does not depend on the guess
cdef double CLOSE_ENOUGH = 3e-6  # the error that is left after a step is about its square
cdef double ROUNDING = 2e-9  # nearer to a root than this, the count cannot be trusted
cdef double STAND_OFF = 1e-7
cdef double LEAST_ORDER = 1.5

cdef struct Search:
    Tree tree
    Mesh mesh
    Pool store
    Pool densities
    bint at_fixed_order
    bint has_vector
    double mesh_centre
    Trial trial  # the last that was tried, and its energy
    Energy energy
    double root  # in t
    int trials


cdef void release(Search* search) noexcept nogil:
    free(search.tree.spans.items)
    free(search.tree.media.items)
    free(search.tree.samples.items)
    free(search.mesh.elements.items)
    free(search.store.items)
    free(search.densities.items)


cdef inline int fields_of(const Search* search) noexcept nogil:
    return 1 if search.tree.kind == TOROIDAL else 3


cdef Status move_to(Search* search, double t) noexcept nogil:
    """Set the trial, and make a new mesh if it has left the range of the old."""
    cdef Trial* trial = &search.trial
    cdef int size = fields_of(search) * SHAPES
    cdef double slack = exp(0.51 * MESH_STEP)
    cdef Status status
    if search.at_fixed_order:
        trial.omega = exp(t)
    else:
        trial.order = exp(-t)
    trial.k = sqrt(square(trial.order) - 0.25)
    trial.dispersion = dispersion_at(search.tree.earth, trial.omega)
    if fabs(t - search.mesh_centre) < 0.502 * MESH_STEP:
        return FOUND
    search.mesh_centre, search.has_vector = MESH_STEP * floor(t / MESH_STEP + 0.5), False
    if search.at_fixed_order:
        status = build_mesh(&search.tree, &search.mesh, trial.order, exp(search.mesh_centre), slack)
    else:
        status = build_mesh(&search.tree, &search.mesh, exp(-search.mesh_centre), trial.omega, slack)
    if status == FOUND and not (
        reserve(&search.store, search.mesh.elements.size, (MULTIPLIERS + size) * size * sizeof(double))
        and reserve(&search.densities, search.mesh.elements.size, sizeof(Density))
    ):
        return NO_MEMORY
    return status


cdef bint settle_vector(Search* search) noexcept nogil:
    """Turn the stored vector toward the mode nearest the trial; return whether it came to rest."""
    cdef int fields = fields_of(search), elements = search.mesh.elements.size, e, i
    cdef double* store = <double*>search.store.items
    cdef double turn = 1.0
    if not search.has_vector:
        for e in range(elements):
            for i in range(fields * SHAPES):
                stored(store, fields, e, SOLUTION)[i] = 1.0 if i < OWN else 0.3
    for i in range(3):
        iterate(elements, fields, store, &turn)
        if turn < 1e-5:
            break
    search.has_vector = turn < 0.01
    measure(&search.tree, &search.mesh, &search.trial, store, &search.energy, <Density*>search.densities.items)
    return turn < 1e-5


cdef double newton_step(const Search* search) noexcept nogil:
    """The step in t that brings the energy to zero, taken as linear in ν² or ω²; NaN if there is none."""
    cdef const Energy* energy = &search.energy
    cdef double fall
    if search.at_fixed_order:
        fall = -by_log_omega(search.tree.earth, &search.trial, energy)
        return 0.5 * log1p(max(2.0 * energy.total / fall, -0.75)) if fall > 0 else NAN
    fall = energy.by_order * search.trial.order
    return -0.5 * log1p(max(-2.0 * energy.total / fall, -0.75)) if fall > 0 else NAN


cdef Status find_root(Search* search, int overtone, double t) noexcept nogil:
    cdef double ceiling = INFINITY if search.at_fixed_order else -log(LEAST_ORDER)
    cdef double low = -INFINITY, high = INFINITY, reach = 0.04, last_step = INFINITY, step, target
    cdef int count, attempt
    cdef bint settled, beyond, pinned
    cdef Status status
    search.mesh_centre = INFINITY
    for attempt in range(MOST_TRIALS):
        t = min(t, ceiling)
        status = move_to(search, t)
        if status != FOUND:
            return status
        factor(&search.tree, &search.mesh, &search.trial, <double*>search.store.items, &count)
        search.trials += 1
        beyond, step, pinned = count > overtone, NAN, high - low < STAND_OFF
        if t == ceiling and not beyond:
            return NO_SUCH_MODE

        if count == overtone or count == overtone + 1 or pinned:
            settled = settle_vector(search)
            step = newton_step(search)
            if pinned:  # two modes that rounding cannot tell apart
                search.root = t
                return FOUND if fabs(step) < 1e-3 else NOT_CONVERGED
            if fabs(step) < ROUNDING:
                t += STAND_OFF if high - t > t - low or t + STAND_OFF < min(high, ceiling) else -STAND_OFF
                continue
            if (step < 0) != beyond:  # the nearest mode is a neighbour of the one that is wanted
                step, search.has_vector = NAN, False
            elif settled and fabs(step) < max(CLOSE_ENOUGH, 30.0 * search.mesh.tolerance):
                search.root = t + step
                return FOUND

        if beyond:
            high = t
        else:
            low = t
        target = t + step - copysign(STAND_OFF, step)
        if low < target < high and fabs(step) < 0.7 * last_step:
            t, last_step = target, fabs(step)
        elif high - low < INFINITY:
            t, last_step = 0.5 * (low + high), INFINITY
        else:
            t, last_step = t - reach if beyond else t + reach, INFINITY
            reach = min(2.0 * reach, 0.7)
    return NOT_CONVERGED


cdef bint is_past_gravity_wave(const Search* search) noexcept nogil:
    """Whether the mode just found is the ocean's surface gravity wave, or is slower still."""
    cdef const Earth* earth = search.tree.earth
    cdef double surface = earth.radius[earth.size - 1], omega2 = square(search.trial.omega)
    cdef double gravity = FOUR_PI_G * earth.knot[earth.size - 1].mass / square(surface), k = search.trial.k / surface
    return search.energy.sea_surface > 0.5 * omega2 * search.energy.kinetic or (
        search.tree.kind == SPHEROIDAL and omega2 < gravity * k * tanh(k * (surface - earth.seafloor))
    )


cdef Status find_mode(Search* search, int overtone, double t) noexcept nogil:
    """The count takes the gravity wave to be the slowest; a wave in very soft mud can be slower."""
    cdef Status status = find_root(search, overtone, t)
    if status == FOUND and is_past_gravity_wave(search):
        return find_root(search, overtone - 1, search.root - 0.01)
    return status


cdef double first_guess_km_s(const Earth* earth, int kind, double omega) noexcept nogil:
    """About the shear velocity a third of a wavelength below the seafloor."""
    cdef double radius = max(earth.seafloor - 8.0 / omega, 0.8 * earth.seafloor)
    cdef const double* m = earth.value[interval_at(earth.radius, 0, earth.size - 2, radius)]
    if m[MOD_L] == 0:
        return sqrt(m[MOD_C] / m[RHO])
    return sqrt(m[MOD_N] / m[RHO]) if kind == TOROIDAL else 0.92 * sqrt(m[MOD_L] / m[RHO])
