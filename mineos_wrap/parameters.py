"""From the solver's derivatives by density and the moduli to the kernel of a named parameter."""

from __future__ import annotations

import numpy as np

from mineos_wrap.errors import ModelError
from mineos_wrap.material import MODULI, Array, Material, reciprocal

KERNEL_NAMES = (
    *MODULI,
    *("vsv", "vsh", "vpv", "vph", "eta", "density_at_fixed_velocities", "q_mu", "q_kappa"),
)
_A, _C, _F, _L, _N = range(1, 6)
_LOSS_COLUMN = {"q_mu": 6, "q_kappa": 7}


def relative_kernel(name: str, by_moduli: Array, material: Material, dispersion: Array) -> Array:
    """Return dln c / dln X.

    Parameters
    ----------
    by_moduli
        Periods × points × 8: dln c by each of `MODULI`, then by 1/Qμ and 1/Qκ over `dispersion`.
    dispersion
        (2/π) ln(reference period / period) at each period.
    """
    moduli = material.moduli
    if name in MODULI:
        return by_moduli[..., MODULI.index(name)] * moduli[..., MODULI.index(name)]
    match name:
        # A velocity enters its own modulus squared, and F = η (A − 2L) follows.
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
            by_loss = by_moduli[..., _LOSS_COLUMN[name]] * reciprocal(getattr(material, name))
            return -(by_loss.T * dispersion).T
    raise ModelError(f"There is no kernel named {name!r}. Choose from {', '.join(KERNEL_NAMES)}.")


def loss_share(name: str, by_moduli: Array, material: Material, dispersion: Array) -> Array:
    """Return the change of ln c if the Voigt average of μ rose by 1/Qμ, or that of κ by 1/Qκ."""
    _, A, C, F, L, N = np.moveaxis(material.moduli, -1, 0)
    if name == "q_mu":
        modulus, shares = (A + C - 2 * F + 5 * N + 6 * L) / 15, [0, 4 / 3, 4 / 3, -2 / 3, 1, 1, 0, 0]
    elif name == "q_kappa":
        modulus, shares = (4 * (A + F - N) + C) / 9, [0, 1, 1, 1, 0, 0, 0, 0]
    else:
        raise ModelError(f"There is no quality factor named {name!r}. Choose q_mu or q_kappa.")
    loss = reciprocal(getattr(material, name))
    return by_moduli @ shares * modulus * loss * (1 + np.multiply.outer(dispersion, loss))
