# The point at which the ray of a floating shot enters the seafloor.
#
# On a rough seafloor the time has many local minima, about one for each hill, and bending finds only the
# nearest. So a square of other entry points is tried. To trace the rock again from each would be slow,
# and its time is expanded about the present entry instead. For a shift δ of the entry,
#
#     T(δ) = u_water |entry + δ − shot| + g · δ + ½ (|g| / R) |δ|² + a constant
#
# g is the gradient of the rock's time by the entry, and |g| is the rock's slowness there. The last term
# is the curvature of a spherical wavefront that has come the distance R from the instrument.

cdef enum:  # The first points of the path of a floating shot.
    SHOT, ENTRY, FIRST_IN_ROCK

cdef enum:
    TRIALS_EACH_WAY = 10  # along x and along y, which makes a square of 21 by 21

# The half-width of the square, as a share of the water leg's length: about 24° as seen from the shot.
# The value is a judgement.
cdef double SEARCH_REACH = 0.45


cdef inline void find_best_shift(const Medium* medium, const Ray* ray, double* best_shift) noexcept nogil:
    """Put in `best_shift` the δ with the least time. It is left as it is if none beats the present entry."""
    cdef const Path* path = &ray.path
    cdef const double* shot = &path.point[SHOT][0]
    cdef const double* entry = &path.point[ENTRY][0]
    cdef double[3] unused = [0, 0, 0]
    cdef double[3] rock_gradient = [0, 0, 0]
    segment_time(medium, CRUST, entry, path.point[FIRST_IN_ROCK], rock_gradient, unused)
    cdef double to_instrument_km = distance(entry, path.point[path.size - 1], unused)
    cdef double half_curvature = 0.5 * sqrt(dot(rock_gradient, rock_gradient, 3)) / to_instrument_km
    cdef double reach_km = SEARCH_REACH * distance(shot, entry, unused)

    cdef double least = ray.time[SHOT]  # T(0), the time of the water leg
    cdef double trial[3]
    cdef double shift[3]
    cdef double water_time, rock_change
    cdef int i, j, axis
    for i in range(-TRIALS_EACH_WAY, TRIALS_EACH_WAY + 1):
        for j in range(-TRIALS_EACH_WAY, TRIALS_EACH_WAY + 1):
            trial[X] = entry[X] + reach_km * i / <double>TRIALS_EACH_WAY
            trial[Y] = entry[Y] + reach_km * j / <double>TRIALS_EACH_WAY
            trial[Z] = interface_z(medium, ON_SEAFLOOR, trial, unused)
            for axis in range(3):
                shift[axis] = trial[axis] - entry[axis]
            water_time = medium.water_slowness * distance(shot, trial, unused)
            rock_change = dot(rock_gradient, shift, 3) + half_curvature * dot(shift, shift, 3)
            if water_time + rock_change < least:
                least = water_time + rock_change
                memcpy(best_shift, shift, sizeof(shift))


cdef void seek_entry(const Medium* medium, Ray* ray) noexcept nogil:
    """Move the entry of a bent ray to the best place nearby. The ray must then be bent again."""
    cdef Path* path = &ray.path
    cdef double[3] shift = [0, 0, 0]
    cdef double taper
    cdef int i
    find_best_shift(medium, ray, shift)
    # The first leg in the rock follows, by a share that would fall to nothing at the instrument.
    for i in range(ENTRY, end_of_leg(path, ENTRY)):
        taper = 1 - <double>(i - ENTRY) / (path.size - 1 - ENTRY)
        add_scaled(path.point[i], taper, shift, 3)
