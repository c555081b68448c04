"""Rock with aligned, penny-shaped cracks (Hudson 1981, 1982, as set out by Crampin 1984)."""

import numpy as np
from numpy.typing import ArrayLike

from seawaves.elastic.tensor import Tensor
from seawaves.errors import InputError

WATER_GPA = 2.25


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
    """Return the tensors of a host with cracks whose normals lie along x1. The two arrays broadcast.

    `fluid_gpa` is the bulk modulus of what fills them, and 0 for dry cracks. `order` is 1 or 2, in crack
    density. Either holds only for densities up to about 0.1, and thin cracks.
    """
    density, aspect = np.broadcast_arrays(np.asarray(crack_density, float), aspect_ratio)
    if order not in (1, 2) or not ((density >= 0) & (density <= 0.2) & (aspect > 0) & (aspect <= 1)).all():
        raise InputError(
            "Hudson's theory needs a crack density of 0 to 0.2, an aspect ratio of 0 to 1, and order 1 or 2."
        )
    mu, modulus = density_g_cm3 * vs_km_s**2, density_g_cm3 * vp_km_s**2
    lame = modulus - 2 * mu
    stiffening = fluid_gpa * modulus / (np.pi * aspect * mu * (lame + mu))
    opening, sliding = (
        density * 4 / 3 * modulus / (lame + mu) / (1 + stiffening),
        density * 16 / 3 * modulus / (3 * lame + 4 * mu),
    )
    normal, shear = -opening / mu, -sliding * mu
    if order == 2:
        normal = normal + (15 * (lame / mu) ** 2 + 28 * lame / mu + 28) / 15 * opening**2 / modulus
        shear = shear + 2 / 15 * mu * (3 * lame + 8 * mu) / modulus * sliding**2
    traction = np.array([modulus, lame, lame, 0, 0, 0])
    change = normal[..., None, None] * np.outer(traction, traction) + shear[..., None, None] * np.diag(
        [0, 0, 0, 0, 1, 1]
    )
    return Tensor(Tensor.isotropic(vp_km_s, vs_km_s, density_g_cm3).cij + change, density_g_cm3)
