# The quality factor of a mode, to first order in the 1/Q of the material (Dahlen and Tromp 1998, chapter 9):
#
#     1/Q = ∫ (κ/Qκ ∂E/∂κ + μ/Qμ ∂E/∂μ) dr / (ω² ∫ ρ (U² + V² + W²) r² dr).
#
# As in MINEOS, the loss is isotropic, and κ and μ are the Voigt averages (see attenuation.pxi). A change
# of these moves A and C by δκ + 4δμ/3, F by δκ − 2δμ/3, and L and N by δμ.

cdef inline double loss_at_point(
    const Medium* medium, int q, const double* by_model, double dispersion, double dr
) noexcept nogil:
    """dr × (κ/Qκ ∂E/∂κ + μ/Qμ ∂E/∂μ) at Gauss point q."""
    cdef const double* m = &medium.material[q][0]
    cdef const double* over_q = &medium.modulus_over_q[q][0]
    cdef Row unused
    cdef double s = shear_share(m, unused)

    # An element keeps the q of each modulus. Those of L and C give back 1/Qμ and 1/Qκ.
    cdef double inverse_q_mu = 0.0 if medium.fluid else over_q[MOD_L] / m[MOD_L]
    cdef double inverse_q_kappa = (over_q[MOD_C] / m[MOD_C] - s * inverse_q_mu) / (1.0 - s)

    # μ/Qμ and κ/Qκ at the mode's frequency, as shares of κ + 4μ/3, of which μ is 3s/4 and κ is 1 − s.
    cdef double p_modulus = (8.0 * (m[MOD_A] + m[MOD_L]) + 3.0 * m[MOD_C] + 4.0 * m[MOD_F]) / 15.0
    cdef double shear = inverse_q_mu * (0.75 * s * (1.0 + dispersion * inverse_q_mu))
    cdef double bulk = inverse_q_kappa * ((1.0 - s) * (1.0 + dispersion * inverse_q_kappa))

    # F's share, bulk − 2 shear/3, is written as that of A and C less 2 shear.
    return dr * p_modulus * (
        (bulk + 4.0 / 3.0 * shear) * (by_model[MOD_A] + by_model[MOD_C] + by_model[MOD_F])
        + shear * (by_model[MOD_L] + by_model[MOD_N] - 2.0 * by_model[MOD_F])
    )


cdef double quality_factor(const Search* search) noexcept nogil:
    """The Q of the mode just found; infinite in a model with no loss."""
    cdef const Medium* medium
    cdef const Profiles* profiles
    cdef double loss = 0.0
    cdef double dr
    cdef int e, q
    for e in range(search.mesh.elements.size):
        medium = medium_of(&search.tree, &search.mesh, e)
        profiles = profiles_of(search, e)
        for q in range(POINTS):
            dr = GAUSS[POINTS].weight[q] * medium.half_width
            loss += loss_at_point(medium, q, &profiles.by_model[q][0], search.trial.dispersion, dr)
    return square(search.trial.omega) * search.energy.kinetic / loss
