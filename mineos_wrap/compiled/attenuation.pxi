# From Qμ and Qκ to the 1/Q of each of Love's moduli, by MINEOS's rule.
#
# With a Q that does not depend on frequency, a modulus M stiffens as the frequency rises
# (Kanamori and Anderson 1977):
#
#     M(ω) = M(ω_ref) (1 + dispersion × q),        dispersion = (2/π) ln(ω / ω_ref).
#
# Each modulus has the q of its isotropic counterpart: κ + 4μ/3 for A and C, κ − 2μ/3 for F, and μ for L
# and N. With s = 4μ / (3κ + 4μ), the share of shear in the P-wave modulus,
#
#     q_A = q_C = (1 − s)/Qκ + s/Qμ,    q_F = ((1 − s)/Qκ − s/(2 Qμ)) / (1 − 3s/2),    q_L = q_N = 1/Qμ.
#
# κ and μ are the Voigt averages: 9κ = 4 (A + F − N) + C, and 15μ = A + C − 2F + 6L + 5N.


cdef inline double shear_share(const double* m, double* by_moduli) noexcept nogil:
    """Return s, and fill its derivatives by the moduli."""
    # The weights of each lane in the numerator, 4μ, and in the denominator, 3κ + 4μ.
    #                       ρ  A          C         F          L          N
    cdef Row in_numerator = [0, 4.0 / 15, 4.0 / 15, -8.0 / 15, 24.0 / 15, 20.0 / 15, 0, 0]
    cdef Row in_denominator = [0, 24.0 / 15, 9.0 / 15, 12.0 / 15, 24.0 / 15, 0, 0, 0]
    cdef double numerator = 0
    cdef double denominator = 0
    cdef int i
    if m[MOD_L] == 0:
        set_zero(by_moduli)
        return 0.0
    for i in range(MOD_A, MOD_N + 1):
        numerator += in_numerator[i] * m[i]
        denominator += in_denominator[i] * m[i]
    cdef double per_denominator = 1.0 / denominator
    set_scaled(by_moduli, per_denominator, in_numerator)
    add_scaled(by_moduli, -numerator * per_denominator * per_denominator, in_denominator)
    return numerator * per_denominator


cdef inline double lame_share(double s) noexcept nogil:
    """λ / (λ + 2μ) = 1 − 3s/2, kept away from zero."""
    # q_F has a pole where Lamé's λ is zero, at Vp = √2 Vs. This bound is a judgement, which touches only
    # solids whose Poisson's ratio is within 0.01 of zero.
    cdef double least_share = 0.01
    cdef double share = 1.0 - 1.5 * s
    return copysign(max(fabs(share), least_share), share)


cdef inline void inverse_q_of_moduli(
    const double* m, double inverse_q_mu, double inverse_q_kappa, double* inverse_q
) noexcept nogil:
    """Fill a row with the q of each modulus."""
    cdef Row unused
    cdef double s = shear_share(m, unused)
    set_zero(inverse_q)
    inverse_q[MOD_A] = inverse_q[MOD_C] = (1.0 - s) * inverse_q_kappa + s * inverse_q_mu
    inverse_q[MOD_F] = ((1.0 - s) * inverse_q_kappa - 0.5 * s * inverse_q_mu) / lame_share(s)
    inverse_q[MOD_L] = inverse_q[MOD_N] = inverse_q_mu if s > 0 else 0.0


cdef inline void inverse_q_of_moduli_adjoint(
    const double* m, double inverse_q_mu, double inverse_q_kappa,
    const double* by_inverse_q, double dispersion, double* kernel,
) noexcept nogil:
    """Add to a row of kernels what acts through the q of each modulus.

    `by_inverse_q` is dln c / dq of each modulus, divided by `dispersion`. The two lanes for 1/Qμ and
    1/Qκ are left so divided. The moduli themselves move each q through s:

        dq_A/ds = dq_C/ds = 1/Qμ − 1/Qκ,        dq_F/ds = −(1/Qμ − 1/Qκ) / (2 (1 − 3s/2)²).
    """
    cdef Row s_by_moduli
    cdef double s = shear_share(m, s_by_moduli)
    cdef double per_lame = 1.0 / lame_share(s)
    cdef double by_a_and_c = by_inverse_q[MOD_A] + by_inverse_q[MOD_C]
    cdef double by_f = by_inverse_q[MOD_F] * per_lame
    cdef double by_s = dispersion * (inverse_q_mu - inverse_q_kappa) * (by_a_and_c - 0.5 * by_f * per_lame)
    add_scaled(kernel, by_s, s_by_moduli)
    kernel[BY_INVERSE_Q_MU] = s * (by_a_and_c - 0.5 * by_f) + by_inverse_q[MOD_L] + by_inverse_q[MOD_N]
    kernel[BY_INVERSE_Q_KAPPA] = (1.0 - s) * (by_a_and_c + by_f)
