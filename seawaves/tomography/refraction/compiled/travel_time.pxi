# The travel-time functional and its gradient.
#
# A path is a chain of points r₀ … rₙ joined by straight segments. By Fermat's principle, the ray is the
# path with the least
#
#     T = Σᵢ Tᵢ,      Tᵢ = ∫₀¹ u(rᵢ + t Δ) L(Δ) dt,      Δ = rᵢ₊₁ − rᵢ
#
# u is the isotropic slowness of medium.pxi. L is the segment's length as an anisotropic wave feels it.
# With w = Δx + iΔy, and the fabric bc = Bc/A, bs = Bs/A, ec = Ec/A and es = Es/A,
#
#     L² = |Δ|² − (bc Re w² + bs Im w²) − (ec Re w⁴ + es Im w⁴) / |Δ|²
#
# A horizontal ray at the angle θ from x thus has the velocity
#
#     V(θ) = (1/u) (1 − bc cos 2θ − bs sin 2θ − ec cos 4θ − es sin 4θ)^(−1/2)
#
# which to first order is ρV² = A + Bc cos 2θ + Bs sin 2θ + Ec cos 4θ + Es sin 4θ (Backus 1965), with
# A = ρ/u². For a ray that dips at δ the 2θ terms shrink by cos²δ and the 4θ terms by cos⁴δ, so a vertical
# ray has the velocity 1/u.

# Gauss's rule of two points on [0, 1] has t = 1/2 ∓ 1/(2√3), each with the weight 1/2.
cdef double FIRST_GAUSS_POINT = 0.21132486540518713
cdef double GAUSS_SPACING = 0.5773502691896257

# Added to L², so that the gradient of a segment of no length is zero and not NaN.
cdef double TINY_KM2 = 1e-24


cdef inline double felt_length(const double* step, const Fabric* fabric, double* pull) noexcept nogil:
    """Return L for a step Δ, and put ½ ∂L²/∂Δ in `pull`. In isotropic rock that is Δ itself."""
    cdef double plain_km2 = dot(step, step, 3) + TINY_KM2
    cdef double real_2 = step[X] * step[X] - step[Y] * step[Y]  # w²
    cdef double imaginary_2 = 2 * step[X] * step[Y]
    cdef double length_km2 = plain_km2 - fabric.bc * real_2 - fabric.bs * imaginary_2
    pull[X] = step[X] * (1 - fabric.bc) - fabric.bs * step[Y]
    pull[Y] = step[Y] * (1 + fabric.bc) - fabric.bs * step[X]
    pull[Z] = step[Z]
    if fabric.ec == 0 and fabric.es == 0:
        return sqrt(length_km2)

    # The 4θ part is F = Re(E* w⁴) / |Δ|², with E* = ec − i es. The derivative of E* w⁴ by w is 4 E* w³.
    cdef double real_3 = real_2 * step[X] - imaginary_2 * step[Y]  # w³
    cdef double imaginary_3 = real_2 * step[Y] + imaginary_2 * step[X]
    cdef double along_x = (fabric.ec * real_3 + fabric.es * imaginary_3) / plain_km2
    cdef double along_y = (fabric.es * real_3 - fabric.ec * imaginary_3) / plain_km2
    cdef double four_theta_km2 = along_x * step[X] + along_y * step[Y]  # F
    pull[X] -= 2 * along_x
    pull[Y] -= 2 * along_y
    add_scaled(pull, four_theta_km2 / plain_km2, step, 3)
    return sqrt(length_km2 - four_theta_km2)


cdef inline double segment_time(
    const Medium* medium, int stratum, const double* start, const double* end, double* by_start, double* by_end
) noexcept nogil:
    """Return the time Tᵢ of one segment, and add its gradients by its ends to `by_start` and `by_end`.

    With sums over the two Gauss points t,

        Tᵢ        = Σ ½ u L
        ∂Tᵢ/∂rᵢ   = Σ ½ [(1 − t) L ∇u − u ∂L/∂Δ]
        ∂Tᵢ/∂rᵢ₊₁ = Σ ½ [     t  L ∇u + u ∂L/∂Δ]

    The first term draws the ray toward fast rock. The second is the slowness vector, which draws it
    straight, like the tension in a string. The change of the fabric with position is left out of the
    gradient, though not out of the time. That displaces the ray a little, and by Fermat's principle the
    error in its time is of second order.
    """
    cdef double step[3]
    cdef double point[3]
    cdef double slowness_gradient[3]
    cdef double pull[3]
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
        half_slowness = 0.5 * slowness_at(medium, stratum, point, slowness_gradient, &fabric)
        length = felt_length(step, &fabric, pull)
        time += half_slowness * length

        for axis in range(3):
            tension = half_slowness / length * pull[axis]
            by_start[axis] += 0.5 * (1 - t) * length * slowness_gradient[axis] - tension
            by_end[axis] += 0.5 * t * length * slowness_gradient[axis] + tension
    return time
