"""Published tensors, each with its fast axis along x1."""

import numpy as np

from seawaves.arrays import Array
from seawaves.elastic.tensor import Tensor


def hexagonal(
    c11: float, c22: float, c55: float, c44: float, c12: float, density_g_cm3: float = 1.0
) -> Tensor:
    """Return the tensor that is symmetric about x1.

    Any turn about x1 leaves it unchanged, so five constants give the rest::

        c33 = c22,    c66 = c55,    c13 = c12,    c23 = c22 − 2 c44

    Parameters
    ----------
    c11, c22
        ρ Vp² along the axis and across it, in GPa.
    c55, c44
        ρ Vs² of waves that travel across the axis, polarised along it and across it, in GPa.
    c12
        The constant that couples strain along the axis to stress across it, in GPa.
    density_g_cm3
        With a density of one, the constants are Shearer and Orcutt's Γ = C/ρ, in km²/s².

    Returns
    -------
    Tensor
        With its axis pointing north. `Tensor.rotated` points it elsewhere.

    Examples
    --------
    The Ngendei mantle (Shearer and Orcutt 1986, Table 3) has Pn velocities of 8.40 and 7.95 km/s.

    >>> import seawaves
    >>> mantle = seawaves.elastic.hexagonal(70.51, 63.18, 21.99, 21.26, 20.04)
    >>> seawaves.elastic.christoffel(mantle, [0, 90]).phase_velocity_km_s[:, 0].round(2)
    array([8.4 , 7.95])
    """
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
    constants = tensor.constants()
    return _peak_to_peak(constants["c11"], constants["c22"])


def s_anisotropy(tensor: Tensor) -> float:
    """Return the peak-to-peak difference between vertical S waves polarised along x1 and x2, as a fraction."""
    constants = tensor.constants()
    return _peak_to_peak(constants["c55"], constants["c44"])


def _peak_to_peak(fast_modulus: Array, slow_modulus: Array) -> float:
    """Return a = 2 (V_fast − V_slow) / (V_fast + V_slow) (Hammond and Toomey 2003, eq. 3)."""
    # Each velocity is the root of its modulus over the density, which cancels.
    fast = np.sqrt(fast_modulus)
    slow = np.sqrt(slow_modulus)
    return float(2 * (fast - slow) / (fast + slow))


def _from_gammas(density_g_cm3: float, **gammas_km2_s2: float) -> Tensor:
    """Return a hexagonal tensor from its constants over its density, as Shearer and Orcutt list them."""
    constants = {name: density_g_cm3 * gamma for name, gamma in gammas_km2_s2.items()}
    return hexagonal(**constants, density_g_cm3=density_g_cm3)


IVREA = hexagonal(c11=229.10, c22=205.62, c55=68.60, c44=63.86, c12=77.86, density_g_cm3=3.3)
"""Ivrea peridotite (Kern 1993), from Table 2 of Hammond and Toomey (2003), with an assumed density."""

OLIVINE = _from_gammas(3.311, c11=97.77, c22=64.48, c55=23.72, c44=20.39, c12=20.83)
"""Olivine (Kumazawa and Anderson 1969) averaged about its a axis, from Table 3 of Shearer and Orcutt (1986)."""

NGENDEI = _from_gammas(3.3, c11=70.51, c22=63.18, c55=21.99, c44=21.26, c12=20.04)
"""The aggregate of 22 % aligned olivine in the same table, with an assumed density."""

NOMELT = Tensor.from_constants(
    density_g_cm3=3.35,
    c11=271.6149,
    c22=233.9946,
    c33=239.5542,
    c12=101.6837,
    c13=101.27,
    c23=99.9429,
    c44=66.1769,
    c55=74.6177,
    c66=71.9655,
    c16=-0.1902,
    c26=0.3918,
    c36=0.0071,
    c45=0.0452,
)
"""NoMelt at 30 km, from Table 1 of Russell et al. (2019), with an assumed density."""

SAMPLES = {"ivrea": IVREA, "olivine": OLIVINE, "ngendei": NGENDEI, "nomelt": NOMELT}
"""The published tensors, by name."""
