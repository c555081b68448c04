"""The elastic tensor: all 21 constants, with a density."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from seawaves.arrays import Array
from seawaves.elastic.directions import rotation
from seawaves.elastic.terms import Terms
from seawaves.errors import InputError

_VOIGT = np.array([[0, 5, 4], [5, 1, 3], [4, 3, 2]])
_FIRST, _SECOND = np.array([0, 1, 2, 1, 0, 0]), np.array([0, 1, 2, 2, 2, 1])
_UPPER = [(i, j) for i in range(6) for j in range(i, 6)]

CONSTANT_NAMES = tuple(f"c{i + 1}{j + 1}" for i, j in _UPPER)
"""c11, c12 ... c66: the 21 independent constants."""


@dataclass(frozen=True, eq=False, init=False)
class Tensor:
    """An elastic medium, or an array of them. Axes are x1 north, x2 east and x3 down.

    Parameters
    ----------
    cij
        Stiffness in GPa in Voigt's notation, shaped (..., 6, 6) and symmetric.
    density_g_cm3
        Broadcast over the leading dimensions of `cij`.
    """

    cij: Array
    density_g_cm3: Array

    def __init__(self, cij: ArrayLike, density_g_cm3: ArrayLike) -> None:
        stiffness, density = np.array(cij, dtype=float), np.array(density_g_cm3, dtype=float)
        if stiffness.shape[-2:] != (6, 6):
            raise InputError(f"cij has shape {stiffness.shape}, but it must end in (6, 6).")
        if not np.isfinite(stiffness).all():
            raise InputError("cij holds a value that is not a finite number.")
        size = np.abs(stiffness).max(axis=(-2, -1), keepdims=True)
        lopsided = np.argwhere(np.abs(stiffness - np.swapaxes(stiffness, -1, -2)) > 1e-9 * size)
        if len(lopsided):
            i, j = lopsided[0, -2:] + 1
            raise InputError(f"cij must be symmetric, but c{i}{j} differs from c{j}{i}. Fill both triangles.")
        if not ((density > 0) & (density < 100)).all():
            raise InputError("density_g_cm3 must lie between 0 and 100. Is it in kg/m³?")
        shape = np.broadcast_shapes(stiffness.shape[:-2], density.shape)
        object.__setattr__(self, "cij", np.broadcast_to(stiffness, (*shape, 6, 6)))
        object.__setattr__(self, "density_g_cm3", np.broadcast_to(density, shape))

    @classmethod
    def from_constants(cls, density_g_cm3: ArrayLike, **constants: ArrayLike) -> "Tensor":
        """Build a tensor from constants named c11, c12 ... c66 (upper triangle). Those left out are zero."""
        if unknown := set(constants) - set(CONSTANT_NAMES):
            raise InputError(f"{min(unknown)} is not an elastic constant. Use c11, c12 ... c66, with i ≤ j.")
        cij = np.zeros((*np.broadcast_shapes(*map(np.shape, constants.values())), 6, 6))
        for name, (i, j) in zip(CONSTANT_NAMES, _UPPER, strict=True):
            cij[..., i, j] = cij[..., j, i] = constants.get(name, 0.0)
        return cls(cij, density_g_cm3)

    @classmethod
    def from_terms(cls, terms: Terms, density_g_cm3: ArrayLike) -> "Tensor":
        """Build the tensor that has these 13 terms and a horizontal mirror plane (Russell et al., eq. A23)."""
        t = terms
        return cls.from_constants(
            density_g_cm3,
            c11=t.A + t.Bc + t.Ec,
            c22=t.A - t.Bc + t.Ec,
            c33=t.C,
            c12=t.A - 2 * t.N - t.Ec,
            c13=t.F + t.Hc,
            c23=t.F - t.Hc,
            c44=t.L - t.Gc,
            c55=t.L + t.Gc,
            c66=t.N - t.Ec,
            c16=t.Bs / 2 + t.Es,
            c26=t.Bs / 2 - t.Es,
            c36=t.Hs,
            c45=t.Gs,
        )

    @classmethod
    def isotropic(cls, vp_km_s: ArrayLike, vs_km_s: ArrayLike, density_g_cm3: ArrayLike) -> "Tensor":
        """Build an isotropic tensor."""
        p, s = (np.multiply(density_g_cm3, np.square(speed)) for speed in (vp_km_s, vs_km_s))
        return cls.from_terms(Terms(A=p, C=p, F=p - 2 * s, L=s, N=s), density_g_cm3)

    def constants(self) -> dict[str, Array]:
        """Return the 21 independent constants by name, in GPa."""
        return {name: self.cij[..., i, j][()] for name, (i, j) in zip(CONSTANT_NAMES, _UPPER, strict=True)}

    def terms(self) -> Terms:
        """Project onto the 13 Montagner-Nataf terms (Russell et al., eqs. A2 to A19).

        The eight constants that a tilt brings in (c14, c15, c24, c25, c34, c35, c46, c56) have no part in them.
        """
        c = self.constants()
        along = c["c11"] + c["c22"]
        return Terms(
            A=3 * along / 8 + c["c12"] / 4 + c["c66"] / 2,
            C=c["c33"],
            F=(c["c13"] + c["c23"]) / 2,
            L=(c["c44"] + c["c55"]) / 2,
            N=along / 8 - c["c12"] / 4 + c["c66"] / 2,
            Bc=(c["c11"] - c["c22"]) / 2,
            Bs=c["c16"] + c["c26"],
            Gc=(c["c55"] - c["c44"]) / 2,
            Gs=c["c45"],
            Hc=(c["c13"] - c["c23"]) / 2,
            Hs=c["c36"],
            Ec=along / 8 - c["c12"] / 4 - c["c66"] / 2,
            Es=(c["c16"] - c["c26"]) / 2,
        )

    @property
    def cijkl(self) -> Array:
        """The stiffness with four indices, shaped (..., 3, 3, 3, 3)."""
        return self.cij[..., _VOIGT[:, :, None, None], _VOIGT]

    @property
    def is_positive_definite(self) -> NDArray[np.bool_]:
        """Whether every strain costs energy, as it must in a stable solid."""
        return np.linalg.eigvalsh(self.cij)[..., 0] > 0

    def voigt_velocities_km_s(self) -> tuple[Array, Array]:
        """Return Vp and Vs of the isotropic average over all orientations."""
        bulk = self.cij[..., :3, :3].sum(axis=(-2, -1)) / 9
        diagonal = np.einsum("...ii->...i", self.cij)
        shear = (diagonal[..., :3].sum(axis=-1) - 3 * bulk + 2 * diagonal[..., 3:].sum(axis=-1)) / 10
        return np.sqrt((bulk + 4 * shear / 3) / self.density_g_cm3), np.sqrt(shear / self.density_g_cm3)

    def with_anisotropy_scaled(self, factor: float) -> "Tensor":
        """Return the tensor whose departure from its isotropic average is so many times as large."""
        mean = Tensor.isotropic(*self.voigt_velocities_km_s(), self.density_g_cm3).cij
        return Tensor(mean + factor * (self.cij - mean), self.density_g_cm3)

    def rotated(self, azimuth_deg: ArrayLike, dip_deg: ArrayLike = 0.0) -> "Tensor":
        """Turn the rock, so that what pointed north points toward `azimuth_deg` and dips by `dip_deg`."""
        return self.rotated_by(rotation(azimuth_deg, dip_deg))

    def rotated_by(self, matrix: ArrayLike) -> "Tensor":
        """Turn the rock by rotation matrices (..., 3, 3): what lay along v comes to lie along matrix @ v."""
        turn = np.asarray(matrix, dtype=float)
        if turn.shape[-2:] != (3, 3) or not np.allclose(
            turn @ np.swapaxes(turn, -1, -2), np.eye(3), atol=1e-6
        ):
            raise InputError("A rotation must be an orthogonal 3 × 3 matrix.")
        # Bond's matrix turns a stress written as six components; a shear stands for two equal entries.
        i, j, k, l = _FIRST[:, None], _SECOND[:, None], _FIRST, _SECOND
        bond = turn[..., i, k] * turn[..., j, l] + (k != l) * turn[..., i, l] * turn[..., j, k]
        return Tensor(bond @ self.cij @ np.swapaxes(bond, -1, -2), self.density_g_cm3)

    def __getitem__(self, index: Any) -> "Tensor":
        """Pick from an array of tensors."""
        leading = index if isinstance(index, tuple) else (index,)
        return Tensor(self.cij[(*leading, slice(None), slice(None))], self.density_g_cm3[index])

    def __repr__(self) -> str:
        if self.density_g_cm3.ndim:
            return f"<Tensor array of shape {self.density_g_cm3.shape}>"
        rows = "\n".join("".join(f"{value:z10.3f}" for value in row) for row in self.cij)
        return f"<Tensor, GPa, density {self.density_g_cm3:.4g} g/cm³>\n{rows}"
