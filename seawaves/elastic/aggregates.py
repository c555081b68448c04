"""Voigt mixtures of aligned crystals and an isotropic host (Shearer and Orcutt 1986)."""

from typing import NamedTuple

import numpy as np

from seawaves.elastic.samples import OLIVINE
from seawaves.elastic.tensor import Tensor
from seawaves.errors import InputError


class Aggregate(NamedTuple):
    """The share of aligned crystals, the host that makes up the rest, and their mixture."""

    fraction: float
    host: Tensor
    tensor: Tensor


def voigt_mixture(crystal: Tensor, host: Tensor, fraction: float) -> Tensor:
    """Return the average by volume of the stiffnesses and of the densities."""
    return Tensor(
        fraction * crystal.cij + (1 - fraction) * host.cij,
        fraction * crystal.density_g_cm3 + (1 - fraction) * host.density_g_cm3,
    )


def aligned_fraction(
    fast_km_s: float, slow_km_s: float, vsv_km_s: float, crystal: Tensor = OLIVINE
) -> Aggregate:
    """Solve for the mixture with these P velocities along x1 and x2 and this mean SV. The host has the
    crystal's density.
    """
    density = float(crystal.density_g_cm3)
    gamma = np.diag(crystal.cij) / density
    fraction = (fast_km_s**2 - slow_km_s**2) / (gamma[0] - gamma[1])
    host = (np.array([fast_km_s, vsv_km_s]) ** 2 - fraction * np.array([gamma[0], gamma[3:5].mean()])) / (
        1 - fraction
    )
    if not (0 <= fraction < 1 and host[0] > 4 / 3 * host[1] > 0):
        raise InputError(
            f"No mixture of this crystal and a stable host has P velocities of {fast_km_s:g} and {slow_km_s:g} km/s."
        )
    rest = Tensor.isotropic(np.sqrt(host[0]), np.sqrt(host[1]), density)
    return Aggregate(float(fraction), rest, voigt_mixture(crystal, rest, fraction))
