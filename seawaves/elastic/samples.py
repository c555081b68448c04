"""Published tensors, each with its fast axis along x1."""

import numpy as np

from seawaves.elastic.tensor import Tensor


def hexagonal(
    c11: float, c22: float, c55: float, c44: float, c12: float, density_g_cm3: float = 1.0
) -> Tensor:
    """Return the tensor that is symmetric about x1. With a density of one, its constants are Γ in km²/s²."""
    return Tensor.from_constants(
        density_g_cm3,
        c11=c11,
        c22=c22,
        c33=c22,
        c44=c44,
        c55=c55,
        c66=c55,
        c12=c12,
        c13=c12,
        c23=c22 - 2 * c44,
    )


def p_anisotropy(tensor: Tensor) -> float:
    """Return the peak-to-peak difference of Vp between x1 and x2, as a fraction."""
    return _contrast(tensor.cij[0, 0], tensor.cij[1, 1])


def s_anisotropy(tensor: Tensor) -> float:
    """Return the same of the two S waves that travel along x3."""
    return _contrast(tensor.cij[4, 4], tensor.cij[3, 3])


def _contrast(fast: float, slow: float) -> float:
    return float(2 * (np.sqrt(fast) - np.sqrt(slow)) / (np.sqrt(fast) + np.sqrt(slow)))


IVREA = hexagonal(229.10, 205.62, 68.60, 63.86, 77.86, 3.3)
"""Ivrea peridotite (Kern 1993), from Table 2 of Hammond and Toomey (2003), with an assumed density."""
OLIVINE = hexagonal(*(3.311 * gamma for gamma in (97.77, 64.48, 23.72, 20.39, 20.83)), density_g_cm3=3.311)  # type: ignore[misc]
"""Olivine (Kumazawa and Anderson 1969) averaged about its a axis, from Table 3 of Shearer and Orcutt (1986)."""
NGENDEI = hexagonal(*(3.3 * gamma for gamma in (70.51, 63.18, 21.99, 21.26, 20.04)), density_g_cm3=3.3)  # type: ignore[misc]
"""The aggregate of 22 % aligned olivine in the same table, with an assumed density."""
NOMELT = Tensor.from_constants(
    3.35,
    **dict(c11=271.6149, c22=233.9946, c33=239.5542, c12=101.6837, c13=101.27, c23=99.9429),
    **dict(c44=66.1769, c55=74.6177, c66=71.9655, c16=-0.1902, c26=0.3918, c36=0.0071, c45=0.0452),
)
"""NoMelt at 30 km, from Table 1 of Russell et al. (2019), with an assumed density."""

SAMPLES = {"ivrea": IVREA, "olivine": OLIVINE, "ngendei": NGENDEI, "nomelt": NOMELT}
