# Arithmetic on C arrays of doubles: points in space, and the vectors of the minimiser.

cdef enum:  # The coordinates of a point, in km. x and y are horizontal, and z is depth below sea level.
    X, Y, Z

# Added to every distance, so that two points that coincide cause no division by zero.
cdef double TINY_KM = 1e-12


cdef inline double dot(const double* a, const double* b, int size) noexcept nogil:
    """Return the scalar product of the first `size` elements. Of a point, two are its horizontal part."""
    cdef double total = 0
    cdef int i
    for i in range(size):
        total += a[i] * b[i]
    return total


cdef inline void add_scaled(double* total, double weight, const double* values, int size) noexcept nogil:
    """Add `weight` times `values` to `total`."""
    cdef int i
    for i in range(size):
        total[i] += weight * values[i]


cdef inline double distance(const double* start, const double* end, double* unit) noexcept nogil:
    """Return the distance between two points, and put the unit vector from `start` to `end` in `unit`."""
    cdef int axis
    for axis in range(3):
        unit[axis] = end[axis] - start[axis]
    cdef double length = sqrt(dot(unit, unit, 3)) + TINY_KM
    for axis in range(3):
        unit[axis] /= length
    return length


cdef inline double squared(double value) noexcept nogil:
    return value * value
