"""Plane waves in an anisotropic solid."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from seawaves.arrays import Array
from seawaves.display import result_html
from seawaves.elastic.directions import direction
from seawaves.elastic.tensor import Tensor
from seawaves.errors import InputError

# Where each wave stands in the arrays of `PlaneWaves`.
QUASI_P = 0
FAST_S = 1
SLOW_S = 2

_WAVE_NAMES = ("P", "fast S", "slow S")
_COMPONENTS = ("north", "east", "down")


@dataclass(frozen=True, eq=False)
class PlaneWaves:
    """The three waves that share a wave normal, fastest first: quasi-P, fast S, slow S.

    `Tensor.plot` draws them for every direction.

    Attributes
    ----------
    phase_velocity_km_s : ndarray, shape (..., wave)
        The speed of the wavefronts, along their normal.
    polarisation : ndarray, shape (..., wave, 3)
        Unit vectors of the particle motion: north, east and down. Each has its largest component positive.
    group_velocity_km_s : ndarray, shape (..., wave, 3)
        The vectors along which the energy goes.
    """

    phase_velocity_km_s: NDArray[np.float64]
    polarisation: NDArray[np.float64]
    group_velocity_km_s: NDArray[np.float64]

    def to_dataframe(self) -> pd.DataFrame:
        """Return the waves as a table.

        Returns
        -------
        DataFrame
            Three rows for each direction (numbered in C order), with the wave's name, its phase
            velocity, and the components of its polarisation and its group velocity.
        """
        count = self.phase_velocity_km_s.size // len(_WAVE_NAMES)
        table = pd.DataFrame(
            {
                "direction": np.repeat(np.arange(count), len(_WAVE_NAMES)),
                "wave": np.tile(_WAVE_NAMES, count),
                "phase_velocity_km_s": self.phase_velocity_km_s.ravel(),
            }
        )
        for axis, component in enumerate(_COMPONENTS):
            table[f"polarisation_{component}"] = self.polarisation[..., axis].ravel()
        for axis, component in enumerate(_COMPONENTS):
            table[f"group_velocity_{component}_km_s"] = self.group_velocity_km_s[..., axis].ravel()
        return table

    def __repr__(self) -> str:
        shape = self.phase_velocity_km_s.shape[:-1]
        if shape:
            return f"<PlaneWaves of shape {shape}>"
        p, fast, slow = self.phase_velocity_km_s
        return f"<PlaneWaves: P {p:.3f}, fast S {fast:.3f}, slow S {slow:.3f} km/s>"

    def _repr_html_(self) -> str:
        return result_html(repr(self), {"Waves": self.to_dataframe()})


def christoffel(tensor: Tensor, azimuth_deg: ArrayLike, dip_deg: ArrayLike = 0.0) -> PlaneWaves:
    """Return the three plane waves that travel in a direction, by solving Christoffel's equation.

    A plane wave with unit normal n, unit polarisation p and phase velocity v obeys the equation of motion if::

        Γ_ik p_k = v² p_i,    where Γ_ik = C_ijkl n_j n_l / ρ

    So v² and p are the eigenvalues and eigenvectors of the symmetric matrix Γ. The energy of each wave
    travels at its group velocity (Musgrave 1970), whose component along n is v::

        U_j = C_ijkl p_i p_k n_l / (ρ v)

    Parameters
    ----------
    tensor
        The medium, or an array of them.
    azimuth_deg
        Of the wave normal, clockwise from north.
    dip_deg
        Of the wave normal, below the horizontal. The angles and an array of tensors broadcast together.

    Returns
    -------
    PlaneWaves
        Velocities in km/s and polarisations, fastest wave first.

    Examples
    --------
    A vertical S wave is split by olivine whose a axis is horizontal.

    >>> import seawaves
    >>> seawaves.elastic.christoffel(seawaves.elastic.SAMPLES["olivine"], azimuth_deg=0, dip_deg=90)
    <PlaneWaves: P 8.030, fast S 4.870, slow S 4.516 km/s>
    """
    normal = direction(azimuth_deg, dip_deg)
    stiffness_per_density = tensor.cijkl / tensor.density_g_cm3[..., None, None, None, None]
    # C_ijkl n_l / ρ is common to Γ and to the group velocity.
    on_normal = np.einsum("...ijkl,...l->...ijk", stiffness_per_density, normal)
    gamma = np.einsum("...ijk,...j->...ik", on_normal, normal)

    eigenvalues, eigenvectors = np.linalg.eigh(gamma)
    if (eigenvalues <= 0).any():
        raise InputError("The tensor is not that of a stable solid: a wave in it has no real velocity.")
    # NumPy gives the slowest wave first, and the vectors as columns.
    velocity_km_s = np.sqrt(eigenvalues[..., ::-1])
    polarisation = _with_largest_positive(np.swapaxes(eigenvectors, -1, -2)[..., ::-1, :])

    # The index w counts the three waves.
    energy_flux = np.einsum("...ijk,...wi,...wk->...wj", on_normal, polarisation, polarisation)
    return PlaneWaves(velocity_km_s, polarisation, energy_flux / velocity_km_s[..., None])


def _with_largest_positive(vectors: Array) -> Array:
    """Settle the sign of eigenvectors (..., 3), which is otherwise the eigensolver's whim."""
    place = np.abs(vectors).argmax(axis=-1, keepdims=True)
    largest = np.take_along_axis(vectors, place, axis=-1)
    return vectors * np.sign(largest)
