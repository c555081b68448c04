# Find the mode with a given overtone number: Newton's method, kept within a bracket by the count of modes.
#
# The unknown t is −ln ν at a fixed frequency, or ln ω at a fixed order. Either way it is ln c plus a
# constant, so a step in t is a relative change of phase velocity, and the count rises with t. Overtone n
# lies where the count steps from n to n + 1.
#
# Where no reason is given for its size, a constant below is a judgement that bears on the speed of the
# search, and not on the mode that it finds.

cdef enum:
    MOST_TRIALS = 200  # bisection alone would need some tens
    MOST_ITERATIONS = 3  # steps of inverse iteration at one trial; beyond that, a better trial gains more

# Meshes are made for whole multiples of this step in t, so that the mesh of a mode does not depend on the
# guess. Each is kept a little past half way to the next, lest a root on the border send the search to and
# fro, and is built for a range that is a little wider still.
cdef double MESH_STEP = 1.0 / 24
cdef double MESH_KEPT_WITHIN = 0.502  # times MESH_STEP
cdef double MESH_BUILT_FOR = 0.51

# A Newton step this small is the last, since the error that it leaves is about its square. With a coarse
# mesh there is no use in that precision, and a step of some times its tolerance is the last.
cdef double CLOSE_ENOUGH = 3e-6
cdef double CLOSE_ENOUGH_PER_TOLERANCE = 30.0
# Nearer to a root than this, rounding may give a pivot the wrong sign, and the count cannot be trusted.
cdef double ROUNDING = 2e-9
# So each trial is aimed this far short of the root: well clear of rounding, and well within CLOSE_ENOUGH.
cdef double STAND_OFF = 1e-7
# Once the bracket is narrower than STAND_OFF, a Newton step above this says that it holds no mode at all.
cdef double LARGEST_STEP_AT_A_MODE = 1e-3

cdef double LEAST_ORDER = 1.5  # ν at l = 1: a branch that has not begun by then has no wave at this period
cdef double LEAST_SHRINKING = 0.7  # a Newton step must be below this share of the last, or bisection is used
cdef double LARGEST_FALL = -0.75  # of ω² or ν², as a fraction, in one step: ω or ν at most halves
cdef double FIRST_STRIDE = 0.04  # in t, while there is no bracket; it doubles each time
cdef double LONGEST_STRIDE = 0.7  # a factor of two in velocity

# Squared sines of the angle by which inverse iteration last turned the vector.
cdef double TURN_AT_REST = 1e-5  # 0.2°: it is the eigenvector
cdef double TURN_WORTH_KEEPING = 0.01  # 6°: it is a better start for the next trial than a fresh one

cdef double BELOW_GRAVITY_WAVE = 0.01  # in t: where a search starts again, see `find_mode`

# The first guess at a surface wave's velocity, see `first_guess_km_s`.
cdef double SENSED_DEPTH_KM_S = 8.0  # depth × ω: a third of a wavelength, 2π c / 3, at c = 3.8 km/s
cdef double DEEPEST_SENSED_RADIUS = 0.8  # times that of the seafloor: it stays in the mantle
cdef double RAYLEIGH_OVER_SHEAR = 0.92  # the ratio of their speeds in a Poisson solid
cdef double LOVE_OVER_SHEAR = 0.96  # a MESH_STEP slower, so that the first mesh need not reach a deep channel

cdef struct Search:  # all that one thread needs to find modes of one kind, one after another
    Tree tree
    Mesh mesh
    Pool store  # the factors and the vector: see `stored`
    Pool profiles  # of each element
    bint at_fixed_order
    bint has_vector  # the store holds a vector that is worth starting from
    double mesh_centre  # the t for which the mesh was made
    Trial trial  # the last that was tried
    Energy energy  # of that trial
    double root  # the answer, in t

cdef struct Bracket:
    double low  # the root lies between these two values of t
    double high
    double last_step  # the size of the last Newton step; infinite after any other kind of move
    double stride


cdef void start_search(
    Search* search, const Earth* earth, int kind, bint at_fixed_order, double tolerance
) noexcept nogil:
    """Set up a search. Without the memory for it, `search.tree.earth` is left NULL."""
    memset(search, 0, sizeof(Search))
    search.at_fixed_order = at_fixed_order
    search.mesh.tolerance = tolerance
    if not start_tree(&search.tree, earth, kind):
        search.tree.earth = NULL


cdef void release(Search* search) noexcept nogil:
    free(search.tree.spans.items)
    free(search.tree.media.items)
    free(search.tree.samples.items)
    free(search.mesh.elements.items)
    free(search.store.items)
    free(search.profiles.items)


cdef inline double* store_of(const Search* search) noexcept nogil:
    return <double*>search.store.items


cdef inline Profiles* profiles_of(const Search* search, int e) noexcept nogil:
    return <Profiles*>search.profiles.items + e


cdef Status make_room(Search* search) noexcept nogil:
    """Make room for the factors and the profiles of the mesh."""
    cdef int elements = search.mesh.elements.size
    if not reserve(&search.store, elements, record_bytes(fields_of(search.tree.kind))):
        return NO_MEMORY
    if not reserve(&search.profiles, elements, sizeof(Profiles)):
        return NO_MEMORY
    return OK


cdef Status move_to(Search* search, double t) noexcept nogil:
    """Set the trial, and make a new mesh if it has left the range of the old."""
    cdef Trial* trial = &search.trial
    if search.at_fixed_order:
        trial.omega = exp(t)
    else:
        trial.order = exp(-t)
    complete_trial(search.tree.earth, trial)
    if fabs(t - search.mesh_centre) < MESH_KEPT_WITHIN * MESH_STEP:
        return OK

    search.mesh_centre = MESH_STEP * floor(t / MESH_STEP + 0.5)
    search.has_vector = False
    cdef double slack = exp(MESH_BUILT_FOR * MESH_STEP)
    cdef Status status
    if search.at_fixed_order:
        status = build_mesh(&search.tree, &search.mesh, trial.order, exp(search.mesh_centre), slack)
    else:
        status = build_mesh(&search.tree, &search.mesh, exp(-search.mesh_centre), trial.omega, slack)
    if status != OK:
        return status
    return make_room(search)


cdef void start_vector(Search* search) noexcept nogil:
    """Fill the vector with something that has a part of every mode. Its two values are arbitrary."""
    cdef int fields = fields_of(search.tree.kind)
    cdef double* solution
    cdef int e, slot
    for e in range(search.mesh.elements.size):
        solution = stored(store_of(search), fields, e, SOLUTION)
        for slot in range(fields * SHAPES):
            solution[slot] = 1.0 if slot < OWN_NODES else 0.3


cdef bint settle_vector(Search* search) noexcept nogil:
    """Turn the vector toward the mode nearest the trial, and measure it; return whether it came to rest."""
    cdef double turn = 1.0
    cdef int _
    if not search.has_vector:
        start_vector(search)
    for _ in range(MOST_ITERATIONS):
        iterate(search.mesh.elements.size, fields_of(search.tree.kind), store_of(search), &turn)
        if turn < TURN_AT_REST:
            break
    search.has_vector = turn < TURN_WORTH_KEEPING
    measure(
        &search.tree, &search.mesh, &search.trial, store_of(search), &search.energy, profiles_of(search, 0)
    )
    return turn < TURN_AT_REST


cdef double newton_step(const Search* search) noexcept nogil:
    """The step in t that brings the energy to zero; NaN if the energy does not fall as t rises.

    E is nearly linear in ω², and in ν², so the step is taken in those:

        δ(ω²)/ω² = −2E / (∂E/∂ln ω),        δ(ν²)/ν² = −2E / (∂E/∂ln ν).
    """
    cdef const Energy* energy = &search.energy
    cdef double fall  # −∂E/∂t
    if search.at_fixed_order:
        fall = -by_log_omega(search.tree.earth, &search.trial, energy)
    else:
        fall = energy.by_order * search.trial.order
    if not fall > 0:
        return NAN
    if search.at_fixed_order:
        return 0.5 * log1p(max(2.0 * energy.total / fall, LARGEST_FALL))
    return -0.5 * log1p(max(-2.0 * energy.total / fall, LARGEST_FALL))


cdef inline double next_trial(Bracket* bracket, double t, bint too_high, double step) noexcept nogil:
    """Narrow the bracket by the trial at t, and return the next t. `step` is Newton's, or NaN."""
    if too_high:
        bracket.high = t
    else:
        bracket.low = t

    # Newton's step, if it stays in the bracket and is converging.
    cdef double target = t + step - copysign(STAND_OFF, step)
    if bracket.low < target < bracket.high and fabs(step) < LEAST_SHRINKING * bracket.last_step:
        bracket.last_step = fabs(step)
        return target

    # Otherwise bisection, if the bracket has both ends.
    bracket.last_step = INFINITY
    if bracket.high - bracket.low < INFINITY:
        return 0.5 * (bracket.low + bracket.high)

    # Otherwise ever longer strides toward the missing end.
    cdef double stride = bracket.stride
    bracket.stride = min(2.0 * stride, LONGEST_STRIDE)
    return t - stride if too_high else t + stride


cdef inline double stand_off(const Bracket* bracket, double t, double ceiling) noexcept nogil:
    """A trial just beside t: above it, unless the bracket has room only below."""
    cdef bint more_room_above = bracket.high - t > t - bracket.low
    if more_room_above or t + STAND_OFF < min(bracket.high, ceiling):
        return t + STAND_OFF
    return t - STAND_OFF


cdef Status find_root(Search* search, int overtone, double t) noexcept nogil:
    """Set `search.root` to the t at which the count steps past `overtone`, starting from a guess."""
    cdef double ceiling = INFINITY if search.at_fixed_order else -log(LEAST_ORDER)
    cdef double close_enough = max(CLOSE_ENOUGH, CLOSE_ENOUGH_PER_TOLERANCE * search.mesh.tolerance)
    cdef Bracket bracket = Bracket(low=-INFINITY, high=INFINITY, last_step=INFINITY, stride=FIRST_STRIDE)
    cdef double step
    cdef int count, _
    cdef bint too_high, next_to_mode, bracket_closed, at_rest
    cdef Status status
    search.mesh_centre = INFINITY  # so that the first trial makes a mesh
    for _ in range(MOST_TRIALS):
        t = min(t, ceiling)
        status = move_to(search, t)
        if status != OK:
            return status
        factor(&search.tree, &search.mesh, &search.trial, store_of(search), &count)
        too_high = count > overtone
        if t == ceiling and not too_high:
            return NO_SUCH_MODE

        # Newton's method heads for the nearest mode, so it is used only with no other mode between.
        step = NAN
        next_to_mode = count == overtone or count == overtone + 1
        bracket_closed = bracket.high - bracket.low < STAND_OFF
        if next_to_mode or bracket_closed:
            at_rest = settle_vector(search)
            step = newton_step(search)
            if bracket_closed:  # two modes that rounding cannot tell apart
                search.root = t
                return OK if fabs(step) < LARGEST_STEP_AT_A_MODE else NOT_CONVERGED
            if fabs(step) < ROUNDING:  # right on a mode, but the count cannot say which
                t = stand_off(&bracket, t, ceiling)
                continue
            if (step < 0) != too_high:  # the step leads away, to a neighbour of the mode that is wanted
                step = NAN
                search.has_vector = False
            elif at_rest and fabs(step) < close_enough:
                search.root = t + step
                return OK
        t = next_trial(&bracket, t, too_high, step)
    return NOT_CONVERGED


cdef bint is_gravity_wave_or_slower(const Search* search) noexcept nogil:
    """Whether the mode just found is the ocean's surface gravity wave, or is slower still.

    That wave has nearly all of its potential energy in the sea surface, and a seismic wave nearly none.
    In water of depth h, at a wavenumber K, it has ω² = g K tanh(K h).
    """
    cdef const Earth* earth = search.tree.earth
    cdef double omega2 = square(search.trial.omega)
    if search.energy.sea_surface > 0.5 * omega2 * search.energy.kinetic:
        return True
    cdef double surface = surface_radius(earth)
    cdef double gravity = FOUR_PI_G * earth.knot[earth.knots - 1].mass / square(surface)
    cdef double wavenumber = search.trial.k / surface
    cdef double water_depth = surface - earth.seafloor
    return search.tree.kind == SPHEROIDAL and omega2 < gravity * wavenumber * tanh(wavenumber * water_depth)


cdef Status find_mode(Search* search, int overtone, double t) noexcept nogil:
    """Find a seismic overtone, starting from a guess at t.

    The count leaves out the slowest mode under an ocean, taking it for the gravity wave. But a wave in
    very soft mud can be slower than that; it is then the one left out, and each number is one too low.
    """
    cdef Status status = find_root(search, overtone, t)
    if status == OK and is_gravity_wave_or_slower(search):
        return find_root(search, overtone - 1, search.root - BELOW_GRAVITY_WAVE)
    return status


cdef double first_guess_km_s(const Earth* earth, int kind, double omega) noexcept nogil:
    """A phase velocity to start from: that of the slowest rock from a third of a wavelength below the seafloor down.

    A trial that is faster than a low-velocity zone needs a mesh through it, and lies among its trapped modes.
    """
    cdef double deepest = DEEPEST_SENSED_RADIUS * earth.seafloor
    cdef double radius = max(earth.seafloor - SENSED_DEPTH_KM_S / omega, deepest)
    cdef int knot = interval_at(earth, 0, earth.knots - 2, radius)
    cdef const double* m = earth.material[knot]
    if is_fluid(earth, knot):
        return sqrt(m[MOD_C] / m[RHO])
    cdef double slowness = 0.0  # radius over velocity
    while knot >= 0 and not is_fluid(earth, knot) and earth.radius[knot + 1] >= deepest:
        if earth.radius[knot + 1] > earth.radius[knot]:  # a discontinuity has no bounds
            slowness = max(slowness, earth.bounds[kind][knot].most_slowness)
        knot -= 1
    return (LOVE_OVER_SHEAR if kind == TOROIDAL else RAYLEIGH_OVER_SHEAR) * surface_radius(earth) / slowness
