# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
# distutils: include_dirs = mineos_wrap/compiled
"""Normal modes by radial spectral elements. Units are km, s, g/cm³ and GPa.

The parts are included, not imported, so that the compiler sees every inner loop whole. This file,
knots.pxi and helpers.pxi hold all that touches Python; the rest runs without the interpreter's lock.
"""

from libc.math cimport (
    INFINITY, M_2_PI, M_PI, NAN, copysign, exp, fabs, floor, log, log1p, pow, sqrt, tanh,
)
from libc.stdlib cimport free, malloc, realloc
from libc.string cimport memset

import numpy as np
from numpy.polynomial import legendre as polynomials

include "basis.pxi"
include "spline.pxi"
include "knots.pxi"
include "earth.pxi"
include "spans.pxi"
include "mesh.pxi"
include "matrix.pxi"
include "energy.pxi"
include "search.pxi"
include "kernels.pxi"
include "helpers.pxi"

FAILURES = {
    TOO_MANY_ELEMENTS: f"it needs more than {MOST_ELEMENTS} elements. Ask for a longer period or a lower overtone",
    NO_MEMORY: "the memory ran out",
    NOT_CONVERGED: f"the search did not end within {MOST_TRIALS} trials",
    UNSTABLE: "physical dispersion takes away nine tenths of a modulus. Raise Q or the reference period",
}


cdef class Tables:
    """A model made ready for the solver. Threads may share one."""

    cdef Earth earth
    cdef void* memory
    cdef readonly int unstable_interval

    def __cinit__(self, const double[:, ::1] columns, double reference_period, bint curved):
        cdef Earth* earth = &self.earth
        cdef int size = columns.shape[1], j
        self.memory = malloc(
            size * (sizeof(Cubic) + 2 * sizeof(Row) + sizeof(Knot) + 2 * sizeof(Bounds) + 4 * sizeof(double))
        )
        if self.memory == NULL:
            raise MemoryError
        earth.cubic = <Cubic*>self.memory
        earth.value = <Row*>(earth.cubic + size)
        earth.knot = <Knot*>(earth.value + 2 * size)
        earth.bounds[0] = <Bounds*>(earth.knot + size)
        earth.bounds[1] = earth.bounds[0] + size
        earth.per_width = <double*>(earth.bounds[1] + size)
        earth.per_pivot = earth.per_width + size
        earth.radius = earth.per_pivot + size
        earth.region_start = <int*>(earth.radius + size)
        earth.size, earth.curved = size, curved
        earth.reference_omega = 2 * M_PI / reference_period if reference_period > 0 else 0.0
        self.unstable_interval = -1
        with nogil:
            for j in range(size):
                earth.radius[j] = columns[RADIUS, j]
                if j == 0 or earth.radius[j] == earth.radius[j - 1]:
                    earth.region_start[earth.regions] = j
                    earth.regions += 1
                moduli_of_knot(columns, j, earth.value[j])
                earth.knot[j].shear_loss = 1.0 / columns[Q_MU, j] if columns[Q_MU, j] > 0 else 0.0
                earth.knot[j].bulk_loss = 1.0 / columns[Q_KAPPA, j] if columns[Q_KAPPA, j] > 0 else 0.0
            earth.region_start[earth.regions] = size
            prepare_earth(earth, earth.value + size, &self.unstable_interval)

    def __dealloc__(self):
        free(self.memory)

    def moduli_at(self, const Py_ssize_t[::1] interval, const double[::1] fraction):
        """Return density and the moduli at fractions of the way up some intervals."""
        result = np.empty((interval.shape[0], 8))
        cdef double[:, ::1] out = result
        cdef Py_ssize_t i
        for i in range(interval.shape[0]):
            evaluate_cubic(&self.earth.cubic[interval[i]], fraction[i], &out[i, 0])
        return result[:, : MOD_N + 1]

    def slopes(self):
        """Return d/dr of density and the moduli at each knot; at a kink, the mean of the two sides."""
        cdef const Earth* earth = &self.earth
        result = np.zeros((earth.size, 8))
        cdef double[:, ::1] out = result
        cdef int region, j, n, first, last
        for region in range(earth.regions):
            first, last = earth.region_start[region], earth.region_start[region + 1] - 1
            for j in range(first, last):
                add_scaled(&out[j, 0], (1.0 if j == first else 0.5) * earth.per_width[j], earth.cubic[j].power[1])
                for n in range(1, 4):
                    add_scaled(
                        &out[j + 1, 0], (1.0 if j + 1 == last else 0.5) * n * earth.per_width[j], earth.cubic[j].power[n]
                    )
        return result[:, : MOD_N + 1]


cdef struct Found:
    Piece* pieces
    int count
    double dispersion

cdef struct Task:  # one period of one batch
    void* batch
    Py_ssize_t index
    int overtone
    double period
    double guess

cdef struct Periods:
    Line line
    Task* tasks
    bint keep

cdef struct Orders:
    void* batch
    long taken  # how many runs of orders the threads have taken
    const int* overtone
    const int* degree

cdef enum:
    ORDERS_IN_A_RUN = 100

cdef enum:  # the rows of `Batch.table`
    STATUS, OMEGA, ORDER, GROUP_VELOCITY, QUALITY, ELEMENTS, TRIALS, TABLE_ROWS


cdef class Batch:
    """Modes of one kind in one model."""

    cdef Tables tables
    cdef int kind
    cdef Py_ssize_t size
    cdef double tolerance
    cdef Found* found
    cdef double[:, ::1] columns
    cdef readonly object table

    def __cinit__(self, Tables tables not None, bint toroidal, Py_ssize_t size, double tolerance):
        self.tables, self.kind, self.tolerance = tables, TOROIDAL if toroidal else SPHEROIDAL, tolerance
        self.columns = self.table = np.empty((TABLE_ROWS, size))
        self.found = <Found*>malloc((size + 1) * sizeof(Found))
        if self.found == NULL:
            raise MemoryError
        memset(self.found, 0, size * sizeof(Found))
        self.size = size

    def __dealloc__(self):
        for i in range(self.size):
            free(self.found[i].pieces)
        free(self.found)

    cdef void begin(self, Search* search, bint at_fixed_order) noexcept nogil:
        memset(search, 0, sizeof(Search))
        search.at_fixed_order, search.mesh.tolerance = at_fixed_order, self.tolerance
        if not plant(&search.tree, &self.tables.earth, self.kind):
            search.tree.earth = NULL

    cdef void find(self, Search* search, Py_ssize_t i, int overtone, double start, bint keep) noexcept nogil:
        cdef const Earth* earth = &self.tables.earth
        cdef const Trial* trial = &search.trial
        cdef const Energy* energy = &search.energy
        cdef Found* found = &self.found[i]
        search.trials = 0
        cdef Status status = find_mode(search, overtone, start) if search.tree.earth else NO_MEMORY
        if status == FOUND and keep:
            found.pieces = <Piece*>malloc((search.mesh.elements.size + 1) * sizeof(Piece))
            if found.pieces == NULL:
                status = NO_MEMORY
            else:
                make_pieces(search, found.pieces)
                found.count, found.dispersion = search.mesh.elements.size + 1, trial.dispersion
        self.columns[:, i] = NAN
        self.columns[STATUS, i], self.columns[TRIALS, i] = <int>status, search.trials
        if status == FOUND:
            self.columns[OMEGA, i] = exp(search.root) if search.at_fixed_order else trial.omega
            self.columns[ORDER, i] = trial.order if search.at_fixed_order else exp(-search.root)
            self.columns[GROUP_VELOCITY, i] = (
                -earth.radius[earth.size - 1] * trial.omega * energy.by_order / by_log_omega(earth, trial, energy)
            )
            self.columns[QUALITY, i] = square(trial.omega) * energy.kinetic / isotropic_loss(search)
            self.columns[ELEMENTS, i] = search.mesh.elements.size

    def solve_orders(self, const int[::1] overtone, const int[::1] degree, helpers, wake):
        """Find the frequency of each mode, starting from those before it on the same branch."""
        cdef Orders request = Orders(<void*>self, 0, &overtone[0], &degree[0])
        share(work_on_orders, &request, helpers, wake)

    cdef void take_period(self, Search* searches, const Task* task, bint keep) noexcept nogil:
        cdef const Earth* earth = &self.tables.earth
        cdef Search* search = &searches[self.kind]
        if search.tree.earth == NULL:
            release(search)
            self.begin(search, False)
        cdef double omega = 2 * M_PI / task.period
        cdef double velocity = task.guess if 1e-3 <= task.guess <= 1e3 else first_guess_km_s(earth, self.kind, omega)
        search.trial.omega = omega
        self.find(search, task.index, task.overtone, log(velocity / (omega * earth.radius[earth.size - 1])), keep)

    cdef void take_orders(self, Orders* request) noexcept nogil:
        cdef const Earth* earth = &self.tables.earth
        cdef const int* overtone = request.overtone
        cdef const int* degree = request.degree
        cdef Search search
        cdef Py_ssize_t i, run = 0, start = ORDERS_IN_A_RUN * take_next(&request.taken)
        cdef double omega
        self.begin(&search, True)
        while start < self.size:
            for i in range(start, min(start + ORDERS_IN_A_RUN, self.size)):
                search.trial.order = degree[i] + 0.5
                run = run + 1 if (
                    i > start and overtone[i] == overtone[i - 1] and degree[i] == degree[i - 1] + 1 > 2
                    and self.columns[STATUS, i - 1] == <int>FOUND
                ) else 0
                if run >= 3:
                    omega = 3 * (self.columns[OMEGA, i - 1] - self.columns[OMEGA, i - 2]) + self.columns[OMEGA, i - 3]
                    omega = max(omega, self.columns[OMEGA, i - 1])
                elif run:
                    omega = self.columns[OMEGA, i - 1]
                else:
                    omega = 5.0 * (search.trial.order + 3 * overtone[i]) / earth.radius[earth.size - 1]
                self.find(&search, i, overtone[i], log(omega), False)
            start = ORDERS_IN_A_RUN * take_next(&request.taken)
        release(&search)

    def first_failure(self):
        """Return the first mode that was neither found nor shown not to exist; -1 if there is none."""
        cdef Py_ssize_t i
        for i in range(self.size):
            if self.columns[STATUS, i] > <int>NO_SUCH_MODE:
                return i
        return -1

    def sample(self, const double[::1] radius, const Py_ssize_t[::1] interval, bint above, str what):
        """Return the "kernels", the "motion" or the "energy" of each mode at some radii: modes × radii × 8."""
        cdef bint motion = what == "motion", energy = what == "energy"
        result = np.zeros((self.size, radius.shape[0], 8))
        cdef double[:, :, ::1] out = result
        cdef const Earth* earth = &self.tables.earth
        cdef const Piece* piece
        cdef Py_ssize_t i, j
        cdef double surface = earth.radius[earth.size - 1]
        with nogil:
            for i in range(self.size):
                if self.found[i].count == 0:
                    out[i, :, :] = NAN
                for j in range(radius.shape[0]):
                    piece = piece_at(self.found[i].pieces, self.found[i].count, radius[j], above and radius[j] < surface)
                    if piece != NULL and motion:
                        evaluate_series(piece, piece.series.motion, radius[j], &out[i, j, 0])
                    elif piece != NULL and energy:
                        evaluate_series(piece, piece.series.by_model, radius[j], &out[i, j, 0])
                    elif piece != NULL:
                        kernels_at(earth, piece, self.found[i].dispersion, interval[j], radius[j], &out[i, j, 0])
        return result

    def edges(self):
        """Return the radii at which the kernels of any mode pass from one polynomial to the next."""
        return np.unique([self.found[i].pieces[e].top for i in range(self.size) for e in range(self.found[i].count)])

    def knot_kernels(self):
        """Return the derivatives of ln c by the values at the knots: modes × knots × 8."""
        cdef const Earth* earth = &self.tables.earth
        result = np.empty((self.size, earth.size, 8))
        cdef double[:, :, ::1] out = result
        cdef double[:, :, ::1] scratch = np.empty((6, earth.size, 8))
        cdef Py_ssize_t i
        with nogil:
            for i in range(self.size):
                if self.found[i].count == 0:
                    out[i, :, :] = NAN
                    continue
                kernels_at_knots(
                    earth, self.found[i].pieces, self.found[i].count, self.found[i].dispersion,
                    <Cubic*>&scratch[0, 0, 0], <Row*>&scratch[4, 0, 0], <Row*>&scratch[5, 0, 0], <Row*>&out[i, 0, 0],
                )
        return result


def solve_periods(Tables tables not None, branches, double tolerance, bint keep, helpers, wake):
    """Return a batch for each (toroidal, overtone, periods, guesses). A guess of no sense is passed over."""
    cdef const double[::1] period, guess
    cdef Periods request = Periods(Line(0, 0, 0, [0, 0]), NULL, keep)
    cdef Py_ssize_t i, size = 0
    cdef int overtone
    for branch in branches:
        size += len(branch[2])
    request.tasks = <Task*>malloc((size + 1) * sizeof(Task))
    if request.tasks == NULL:
        raise MemoryError
    batches = []
    try:
        for toroidal, overtone, period, guess in branches:
            batch = Batch(tables, toroidal, period.shape[0], tolerance)
            batches.append(batch)
            for i in range(period.shape[0]):
                request.tasks[request.line.size] = Task(<void*>batch, i, overtone, period[i], guess[i])
                request.line.size += 1
        share(work_on_periods, &request, helpers, wake)
    finally:
        free(request.tasks)
    return batches


cdef void work_on_periods(void* job) noexcept nogil:
    cdef Periods* request = <Periods*>job
    cdef Search searches[2]  # one of each kind, so that its branches share the projections of the model
    cdef long end = join(&request.line)
    cdef long i = take_from(&request.line, end)
    memset(searches, 0, sizeof(searches))
    while i >= 0:
        (<Batch>request.tasks[i].batch).take_period(searches, &request.tasks[i], request.keep)
        i = take_from(&request.line, end)
    release(&searches[SPHEROIDAL])
    release(&searches[TOROIDAL])


cdef void work_on_orders(void* request) noexcept nogil:
    (<Batch>(<Orders*>request).batch).take_orders(<Orders*>request)
