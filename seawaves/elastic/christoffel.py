"""Plane waves in an anisotropic solid."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from seawaves.elastic.directions import direction
from seawaves.elastic.tensor import Tensor
from seawaves.errors import InputError


@dataclass(frozen=True, eq=False)
class PlaneWaves:
    """The three waves that share a wave normal, fastest first: quasi-P, fast S, slow S."""

    phase_velocity_km_s: NDArray[np.float64]
    """Shaped (..., wave)."""
    polarisation: NDArray[np.float64]
    """Unit vectors shaped (..., wave, 3). Each has its largest component positive."""
    group_velocity_km_s: NDArray[np.float64]
    """Vectors shaped (..., wave, 3), along which the energy goes."""


def christoffel(tensor: Tensor, azimuth_deg: ArrayLike, dip_deg: ArrayLike = 0.0) -> PlaneWaves:
    """Solve C_ijkl n_j n_l p_k = ρ v² p_i for wave normals n toward an azimuth, dipping below the horizontal.

    The directions and the tensor's leading dimensions broadcast together.
    """
    normal = direction(azimuth_deg, dip_deg)
    stiffness = tensor.cijkl / tensor.density_g_cm3[..., None, None, None, None]
    on_normal = np.einsum("...ijkl,...l->...ijk", stiffness, normal)
    squared, vectors = np.linalg.eigh(np.einsum("...ijk,...j->...ik", on_normal, normal))
    if (squared <= 0).any():
        raise InputError("The tensor is not that of a stable solid: a wave in it has no real velocity.")
    velocity = np.sqrt(squared[..., ::-1])
    polarisation = np.swapaxes(vectors, -1, -2)[..., ::-1, :]
    largest = np.take_along_axis(polarisation, np.abs(polarisation).argmax(axis=-1, keepdims=True), axis=-1)
    polarisation = polarisation * np.sign(largest)
    flux = np.einsum("...ijk,...wi,...wk->...wj", on_normal, polarisation, polarisation)
    return PlaneWaves(velocity, polarisation, flux / velocity[..., None])
