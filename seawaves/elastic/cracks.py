"""Rock with aligned, penny-shaped cracks (Hudson 1981, 1982, as set out by Crampin 1984)."""

import numpy as np
from numpy.typing import ArrayLike

from seawaves.elastic.tensor import Tensor
from seawaves.errors import InputError

WATER_GPA = 2.25
"""The bulk modulus of water: 1 g/cm³ times the square of 1.5 km/s."""

_MOST_CRACK_DENSITY = 0.2
"""The theory is a series in crack density, trusted to about 0.1. Refusing at twice that is a judgement."""


def cracked(
    vp_km_s: float,
    vs_km_s: float,
    density_g_cm3: float,
    crack_density: ArrayLike,
    aspect_ratio: ArrayLike,
    *,
    fluid_gpa: float = WATER_GPA,
    order: int = 2,
) -> Tensor:
    """Return the tensors of an isotropic host with parallel cracks whose normals lie along x1.

    The host has Lamé's constants λ and μ. A crack opens under normal stress, and its faces slide under
    shear stress. How readily they do so is given by (Hudson 1981; Crampin 1984)::

        U_n = (4/3) (λ + 2μ) / (λ + μ) / (1 + K),    K = κ (λ + 2μ) / (π d μ (λ + μ))
        U_s = (16/3) (λ + 2μ) / (3λ + 4μ)

    where d is the aspect ratio and κ the bulk modulus of the fluid, which resists opening but not
    sliding. At a crack density ε, with t = (λ + 2μ, λ, λ, 0, 0, 0), the stiffness changes by::

        Δc_ij = t_i t_j [−ε U_n / μ + q (ε U_n)² / (15 (λ + 2μ))],    q = 15 (λ/μ)² + 28 λ/μ + 28
        Δc55 = Δc66 = −μ ε U_s + (2/15) μ (3λ + 8μ) / (λ + 2μ) (ε U_s)²

    The terms in ε² are those of the second order (Hudson 1982), in which the cracks feel each other.
    Either order holds only for thin cracks, long waves, and crack densities up to about 0.1.

    Parameters
    ----------
    vp_km_s, vs_km_s, density_g_cm3
        Of the host. The cracks are taken to leave the density as it is.
    crack_density
        ε = N a³ / v, for N cracks of radius a in a volume v (Shearer and Orcutt 1986).
    aspect_ratio
        d, a crack's short axis over its long one. It broadcasts with `crack_density`.
    fluid_gpa
        κ. The default is water's; give 0 for dry cracks.
    order
        1 or 2: the highest power of ε that is kept.

    Returns
    -------
    Tensor
        Hexagonal, and slow along its axis, x1.

    Examples
    --------
    P waves in wet upper crust are slower across the cracks than along them.

    >>> import seawaves
    >>> crust = seawaves.elastic.cracked(5.4, 2.9, 2.6, crack_density=0.03, aspect_ratio=0.03)
    >>> seawaves.elastic.christoffel(crust, [0, 90]).phase_velocity_km_s[:, 0].round(2)
    array([5.2 , 5.36])
    """
    epsilon, aspect = np.broadcast_arrays(np.asarray(crack_density, float), aspect_ratio)
    in_range = (epsilon >= 0) & (epsilon <= _MOST_CRACK_DENSITY) & (aspect > 0) & (aspect <= 1)
    if order not in (1, 2) or not in_range.all():
        raise InputError(
            "Hudson's theory needs a crack density of 0 to 0.2, an aspect ratio of 0 to 1, and order 1 or 2."
        )
    mu = density_g_cm3 * vs_km_s**2
    p_modulus = density_g_cm3 * vp_km_s**2  # λ + 2μ
    lame = p_modulus - 2 * mu  # λ

    fluid_stiffening = fluid_gpa * p_modulus / (np.pi * aspect * mu * (lame + mu))  # K
    opening = epsilon * 4 / 3 * p_modulus / (lame + mu) / (1 + fluid_stiffening)  # ε U_n
    sliding = epsilon * 16 / 3 * p_modulus / (3 * lame + 4 * mu)  # ε U_s

    normal_change = -opening / mu
    shear_change = -sliding * mu
    if order == 2:
        q = 15 * (lame / mu) ** 2 + 28 * lame / mu + 28
        normal_change = normal_change + q / 15 * opening**2 / p_modulus
        shear_change = shear_change + 2 / 15 * mu * (3 * lame + 8 * mu) / p_modulus * sliding**2

    # t is the normal stress on a crack's face for a unit of each strain.
    traction = np.array([p_modulus, lame, lame, 0, 0, 0])
    # Only the shears 13 and 12 make the faces slide, so c44 keeps the host's value.
    sliding_constants = np.diag([0, 0, 0, 0, 1, 1])
    from_opening = normal_change[..., None, None] * np.outer(traction, traction)
    from_sliding = shear_change[..., None, None] * sliding_constants
    host = Tensor.isotropic(vp_km_s, vs_km_s, density_g_cm3)
    return Tensor(host.cij + (from_opening + from_sliding), density_g_cm3)
