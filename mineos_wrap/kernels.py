"""From the solver's derivatives by density and the moduli to the kernel of a named parameter."""

from __future__ import annotations

import numpy as np

from mineos_wrap.errors import ModelError
from mineos_wrap.material import MODULI, Array, Material, reciprocal

KERNEL_NAMES = (
    *MODULI,
    *("vsv", "vsh", "vpv", "vph", "eta", "density_at_fixed_velocities", "q_mu", "q_kappa"),
)

# The solver's rows of kernels have eight columns: `MODULI`, and then 1/Qμ and 1/Qκ.
_A, _C, _F, _L, _N = map(MODULI.index, "ACFLN")
_INVERSE_Q_COLUMN = {"q_mu": 6, "q_kappa": 7}

# How much each of those columns changes with μ, and with κ: A = C = κ + 4μ/3, F = κ − 2μ/3, L = N = μ.
_PER_SHEAR_MODULUS = [0, 4 / 3, 4 / 3, -2 / 3, 1, 1, 0, 0]
_PER_BULK_MODULUS = [0, 1, 1, 1, 0, 0, 0, 0]


def relative_kernel(name: str, by_moduli: Array, material: Material, dispersion: Array) -> Array:
    """Return dln c / dln X, by the chain rule.

    With K_M = dln c / dM for each modulus M, and since A = ρ Vph², C = ρ Vpv², L = ρ Vsv², N = ρ Vsh²
    and F = η (A − 2L)::

        Vsv:  2L (K_L − 2η K_F)        Vsh:  2N K_N        η:  F K_F
        Vph:  2A (K_A + η K_F)         Vpv:  2C K_C
        ρ at fixed velocities:  ρ K_ρ + Σ M K_M

    Parameters
    ----------
    name
        X: one of `KERNEL_NAMES`.
    by_moduli
        Periods × points × 8: dln c by each of `MODULI`, then by 1/Qμ and 1/Qκ over `dispersion`.
    material
        At those points.
    dispersion
        (2/π) ln(reference period / period) at each period.

    Returns
    -------
    numpy.ndarray
        Periods × points.
    """
    moduli = material.moduli
    if name in MODULI:
        column = MODULI.index(name)
        return by_moduli[..., column] * moduli[..., column]
    match name:
        case "vsv":
            return 2 * moduli[..., _L] * (by_moduli[..., _L] - 2 * material.eta * by_moduli[..., _F])
        case "vph":
            return 2 * moduli[..., _A] * (by_moduli[..., _A] + material.eta * by_moduli[..., _F])
        case "vsh":
            return 2 * moduli[..., _N] * by_moduli[..., _N]
        case "vpv":
            return 2 * moduli[..., _C] * by_moduli[..., _C]
        case "eta":
            return moduli[..., _F] * by_moduli[..., _F]
        case "density_at_fixed_velocities":
            return np.einsum("p...m,...m->p...", by_moduli[..., : len(MODULI)], moduli)
        case "q_mu" | "q_kappa":
            # d(1/Q) / dln Q = −1/Q.
            inverse_q = reciprocal(getattr(material, name))
            by_log_inverse_q = by_moduli[..., _INVERSE_Q_COLUMN[name]] * inverse_q
            return -(by_log_inverse_q.T * dispersion).T
    raise ModelError(f"There is no kernel named {name!r}. Choose from {', '.join(KERNEL_NAMES)}.")


def loss_share(name: str, by_moduli: Array, material: Material, dispersion: Array) -> Array:
    """Return (μ/Qμ) dln c / dμ, or (κ/Qκ) dln c / dκ, with the moduli at the wave's own period.

    Loss is an imaginary part of a modulus, so this is each point's part in the wave's attenuation. As in
    MINEOS, μ and κ are the Voigt averages.

    Parameters
    ----------
    name
        "q_mu" or "q_kappa".
    by_moduli
        Periods × points × 8: dln c by each of `MODULI` at the wave's own period, and two unused columns.
    material
        At those points, at the reference period.
    dispersion
        (2/π) ln(reference period / period) at each period.

    Returns
    -------
    numpy.ndarray
        Periods × points.
    """
    _, A, C, F, L, N = np.moveaxis(material.moduli, -1, 0)
    if name == "q_mu":
        modulus = (A + C - 2 * F + 5 * N + 6 * L) / 15
        by_modulus = by_moduli @ _PER_SHEAR_MODULUS
    elif name == "q_kappa":
        modulus = (4 * (A + F - N) + C) / 9
        by_modulus = by_moduli @ _PER_BULK_MODULUS
    else:
        raise ModelError(f"There is no quality factor named {name!r}. Choose q_mu or q_kappa.")
    inverse_q = reciprocal(getattr(material, name))
    to_own_period = 1 + np.multiply.outer(dispersion, inverse_q)
    return by_modulus * modulus * inverse_q * to_own_period
