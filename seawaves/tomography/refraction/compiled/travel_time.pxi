# The travel-time functional and its gradient.
#
# A path is a chain of points r₀ … rₙ joined by straight segments. By Fermat's principle, the ray is the
# path with the least
#
#     T = Σᵢ Tᵢ,      Tᵢ = ∫₀¹ u(rᵢ + t Δ) L(Δ) dt,      Δ = rᵢ₊₁ − rᵢ
#
# u is the isotropic slowness of medium.pxi. L is the segment's length as an elliptically anisotropic
# wave feels it:
#
#     L² = Δᵀ M Δ,          ⎡ 1 − bc    −bs     0 ⎤
#                       M = ⎢  −bs     1 + bc   0 ⎥ ,      bc = Bc/A,  bs = Bs/A
#                           ⎣   0        0      1 ⎦
#
# A horizontal ray at the angle θ from x thus has the velocity
#
#     V(θ) = (1/u) (1 − bc cos 2θ − bs sin 2θ)^(−1/2)
#
# which to first order is ρV² = A + Bc cos 2θ + Bs sin 2θ (Backus 1965), with A = ρ/u². A vertical ray
# has the velocity 1/u. There is no 4θ term.

# Gauss's rule of two points on [0, 1] has t = 1/2 ∓ 1/(2√3), each with the weight 1/2.
cdef double FIRST_GAUSS_POINT = 0.21132486540518713
cdef double GAUSS_SPACING = 0.5773502691896257

# Added to L², so that the gradient of a segment of no length is zero and not NaN.
cdef double TINY_KM2 = 1e-24


cdef inline double elliptical_length(const double* step, const Fabric* fabric) noexcept nogil:
    """Return L = √(Δᵀ M Δ) for a step Δ."""
    return sqrt(
        step[X] * step[X] * (1 - fabric.bc)
        + step[Y] * step[Y] * (1 + fabric.bc)
        - 2 * fabric.bs * step[X] * step[Y]
        + step[Z] * step[Z]
        + TINY_KM2
    )


cdef inline double segment_time(
    const Medium* medium, int layer, const double* start, const double* end, double* by_start, double* by_end
) noexcept nogil:
    """Return the time Tᵢ of one segment, and add its gradients by its ends to `by_start` and `by_end`.

    With sums over the two Gauss points t,

        Tᵢ        = Σ ½ u L
        ∂Tᵢ/∂rᵢ   = Σ ½ [(1 − t) L ∇u − u M Δ / L]
        ∂Tᵢ/∂rᵢ₊₁ = Σ ½ [     t  L ∇u + u M Δ / L]

    The first term draws the ray toward fast rock. The second is the slowness vector, which draws it
    straight, like the tension in a string. The change of M with position is left out of the gradient,
    though not out of the time. That displaces the ray a little, and by Fermat's principle the error in
    its time is of second order.
    """
    cdef double step[3]
    cdef double point[3]
    cdef double slowness_gradient[3]
    cdef double m_step[3]
    cdef Fabric fabric
    cdef double time = 0
    cdef double t, half_slowness, length, tension
    cdef int gauss_point, axis
    for axis in range(3):
        step[axis] = end[axis] - start[axis]
    for gauss_point in range(2):
        t = FIRST_GAUSS_POINT + gauss_point * GAUSS_SPACING
        for axis in range(3):
            point[axis] = start[axis] + t * step[axis]
        half_slowness = 0.5 * slowness_at(medium, layer, point, slowness_gradient, &fabric)
        length = elliptical_length(step, &fabric)
        time += half_slowness * length

        m_step[X] = step[X] * (1 - fabric.bc) - fabric.bs * step[Y]
        m_step[Y] = step[Y] * (1 + fabric.bc) - fabric.bs * step[X]
        m_step[Z] = step[Z]
        for axis in range(3):
            tension = half_slowness / length * m_step[axis]
            by_start[axis] += 0.5 * (1 - t) * length * slowness_gradient[axis] - tension
            by_end[axis] += 0.5 * t * length * slowness_gradient[axis] + tension
    return time


cdef inline double straight_time(
    const Medium* medium, int layer, const double* start, const double* end
) noexcept nogil:
    """Return the time of one segment, without its gradients."""
    cdef double[3] unused = [0, 0, 0]
    return segment_time(medium, layer, start, end, unused, unused)
