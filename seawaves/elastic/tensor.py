"""The elastic tensor: all 21 constants, with a density."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

import seawaves
from seawaves.arrays import Array
from seawaves.display import result_html
from seawaves.elastic.directions import rotation
from seawaves.elastic.notation import CONSTANT_PLACES, VOIGT_INDEX, bond_matrix
from seawaves.elastic.terms import Terms
from seawaves.errors import InputError

CONSTANT_NAMES = tuple(CONSTANT_PLACES)
"""c11, c12 ... c66: the 21 independent constants."""

_SYMMETRY_TOLERANCE = 1e-9
"""Of the largest constant. It lets pass the rounding of a rotation, and not a mistyped digit."""
_DENSITY_LIMIT_G_CM3 = 100.0
"""Above the density of any rock in g/cm³, and below that of any rock in kg/m³."""
_ORTHOGONALITY_TOLERANCE = 1e-6
"""How far R Rᵀ may be from the identity: about the rounding of a matrix kept in single precision."""


@dataclass(frozen=True, eq=False, init=False)
class Tensor:
    """An elastic medium, or an array of them. Axes are x1 north, x2 east and x3 down.

    The stiffness relates stress to strain by Hooke's law, σ_ij = C_ijkl ε_kl. It is held in Voigt's
    notation, in which the pairs of axes 11, 22, 33, 23, 13 and 12 are numbered 1 to 6.

    Parameters
    ----------
    cij
        Stiffness in GPa in Voigt's notation, shaped (..., 6, 6) and symmetric.
    density_g_cm3
        Broadcast over the leading dimensions of `cij`.

    Examples
    --------
    Turn the NoMelt fabric toward N78°E, and ask what surface waves would see of it.

    >>> import seawaves
    >>> terms = seawaves.elastic.SAMPLES["nomelt"].rotated(78).terms()
    >>> print(f"G/L is {terms.g:.1%}, fast toward {terms.psi_g_deg:.0f}°")
    G/L is 6.0%, fast toward 78°
    """

    cij: Array
    density_g_cm3: Array

    def __init__(self, cij: ArrayLike, density_g_cm3: ArrayLike) -> None:
        stiffness = np.array(cij, dtype=float)
        density = np.array(density_g_cm3, dtype=float)
        _check_stiffness(stiffness)
        if not ((density > 0) & (density < _DENSITY_LIMIT_G_CM3)).all():
            raise InputError("density_g_cm3 must lie between 0 and 100. Is it in kg/m³?")
        shape = np.broadcast_shapes(stiffness.shape[:-2], density.shape)
        # A frozen dataclass refuses plain assignment, even here.
        object.__setattr__(self, "cij", np.broadcast_to(stiffness, (*shape, 6, 6)))
        object.__setattr__(self, "density_g_cm3", np.broadcast_to(density, shape))

    @classmethod
    def from_constants(cls, density_g_cm3: ArrayLike, **constants: ArrayLike) -> "Tensor":
        """Build a tensor from constants named c11, c12 ... c66.

        Parameters
        ----------
        density_g_cm3
            The density.
        **constants
            Those of the upper triangle, in GPa: numbers, or arrays that broadcast. Those left out are zero.

        Returns
        -------
        Tensor
            With both triangles filled.
        """
        unknown = set(constants) - set(CONSTANT_NAMES)
        if unknown:
            raise InputError(f"{min(unknown)} is not an elastic constant. Use c11, c12 ... c66, with i ≤ j.")
        shape = np.broadcast_shapes(*map(np.shape, constants.values()))
        cij = np.zeros((*shape, 6, 6))
        for name, (i, j) in CONSTANT_PLACES.items():
            cij[..., i, j] = cij[..., j, i] = constants.get(name, 0.0)
        return cls(cij, density_g_cm3)

    @classmethod
    def from_terms(cls, terms: Terms, density_g_cm3: ArrayLike) -> "Tensor":
        """Build the tensor that has these 13 terms and a horizontal mirror plane (Russell et al., eq. A23).

        Parameters
        ----------
        terms
            The Montagner-Nataf terms, in GPa.
        density_g_cm3
            The density.

        Returns
        -------
        Tensor
            The eight constants that the terms say nothing of are zero.
        """
        return cls.from_constants(
            density_g_cm3,
            c11=terms.A + terms.Bc + terms.Ec,
            c22=terms.A - terms.Bc + terms.Ec,
            c33=terms.C,
            c12=terms.A - 2 * terms.N - terms.Ec,
            c13=terms.F + terms.Hc,
            c23=terms.F - terms.Hc,
            c44=terms.L - terms.Gc,
            c55=terms.L + terms.Gc,
            c66=terms.N - terms.Ec,
            c16=terms.Bs / 2 + terms.Es,
            c26=terms.Bs / 2 - terms.Es,
            c36=terms.Hs,
            c45=terms.Gs,
        )

    @classmethod
    def isotropic(cls, vp_km_s: ArrayLike, vs_km_s: ArrayLike, density_g_cm3: ArrayLike) -> "Tensor":
        """Build an isotropic tensor, in which λ + 2μ = ρ Vp² and μ = ρ Vs².

        Parameters
        ----------
        vp_km_s, vs_km_s, density_g_cm3
            Numbers, or arrays that broadcast.

        Returns
        -------
        Tensor
            With A = C = λ + 2μ, F = λ and L = N = μ.
        """
        p_modulus = np.multiply(density_g_cm3, np.square(vp_km_s))
        mu = np.multiply(density_g_cm3, np.square(vs_km_s))
        terms = Terms(A=p_modulus, C=p_modulus, F=p_modulus - 2 * mu, L=mu, N=mu)
        return cls.from_terms(terms, density_g_cm3)

    def constants(self) -> dict[str, Array]:
        """Return the 21 independent constants by name.

        Returns
        -------
        dict
            c11, c12 ... c66 in GPa: numbers for one tensor, and arrays for an array of them.
        """
        # Indexing by () turns an array of no dimensions into a number, and leaves any other as it is.
        return {name: self.cij[..., i, j][()] for name, (i, j) in CONSTANT_PLACES.items()}

    def terms(self) -> Terms:
        """Project onto the 13 Montagner-Nataf terms (Russell et al. 2019, eqs. A2 to A19).

        The eight constants that a tilt brings in (c14, c15, c24, c25, c34, c35, c46, c56) have no part in them.

        Returns
        -------
        Terms
            In GPa.
        """
        c = self.constants()
        horizontal = c["c11"] + c["c22"]
        return Terms(
            A=3 * horizontal / 8 + c["c12"] / 4 + c["c66"] / 2,  # A2
            C=c["c33"],  # A3
            F=(c["c13"] + c["c23"]) / 2,  # A6
            L=(c["c44"] + c["c55"]) / 2,  # A4
            N=horizontal / 8 - c["c12"] / 4 + c["c66"] / 2,  # A5
            Bc=(c["c11"] - c["c22"]) / 2,  # A14
            Bs=c["c16"] + c["c26"],  # A15
            Gc=(c["c55"] - c["c44"]) / 2,  # A12
            Gs=c["c45"],  # A13
            Hc=(c["c13"] - c["c23"]) / 2,  # A16
            Hs=c["c36"],  # A17
            Ec=horizontal / 8 - c["c12"] / 4 - c["c66"] / 2,  # A18
            Es=(c["c16"] - c["c26"]) / 2,  # A19
        )

    @property
    def cijkl(self) -> Array:
        """The stiffness with four indices in GPa, shaped (..., 3, 3, 3, 3)."""
        row = VOIGT_INDEX[:, :, None, None]  # from i and j
        column = VOIGT_INDEX  # from k and l
        return self.cij[..., row, column]

    @property
    def is_positive_definite(self) -> NDArray[np.bool_]:
        """Whether every strain costs energy, as it must in a stable solid."""
        least_eigenvalue = np.linalg.eigvalsh(self.cij)[..., 0]
        return least_eigenvalue > 0

    def voigt_velocities_km_s(self) -> tuple[Array, Array]:
        """Return Vp and Vs of the stiffness averaged over all orientations (Voigt 1928).

        The bulk and shear moduli of that average are::

            κ = (c11 + c22 + c33 + 2 (c12 + c13 + c23)) / 9
            μ = (c11 + c22 + c33 − 3κ + 2 (c44 + c55 + c66)) / 10

        Returns
        -------
        vp_km_s, vs_km_s : ndarray
            From ρ Vp² = κ + 4μ/3 and ρ Vs² = μ.
        """
        kappa = self.cij[..., :3, :3].sum(axis=(-2, -1)) / 9
        diagonal = np.einsum("...ii->...i", self.cij)
        normal_sum = diagonal[..., :3].sum(axis=-1)
        shear_sum = diagonal[..., 3:].sum(axis=-1)
        mu = (normal_sum - 3 * kappa + 2 * shear_sum) / 10
        vp_km_s = np.sqrt((kappa + 4 * mu / 3) / self.density_g_cm3)
        vs_km_s = np.sqrt(mu / self.density_g_cm3)
        return vp_km_s, vs_km_s

    def with_anisotropy_scaled(self, factor: float) -> "Tensor":
        """Return the same fabric made weaker or stronger (Hammond and Toomey 2003, eq. 21).

        With C_iso the Voigt average::

            C' = C_iso + factor (C − C_iso)

        Parameters
        ----------
        factor
            Zero gives the isotropic average, and one this tensor.

        Returns
        -------
        Tensor
            Of the same density and the same Voigt velocities.
        """
        average = Tensor.isotropic(*self.voigt_velocities_km_s(), self.density_g_cm3).cij
        return Tensor(average + factor * (self.cij - average), self.density_g_cm3)

    def rotated(self, azimuth_deg: ArrayLike, dip_deg: ArrayLike = 0.0) -> "Tensor":
        """Turn the rock, so that what pointed north points toward `azimuth_deg` and dips by `dip_deg`.

        Parameters
        ----------
        azimuth_deg
            Clockwise from north.
        dip_deg
            Below the horizontal. Both angles broadcast with an array of tensors.

        Returns
        -------
        Tensor
            The turned rock, in the same axes as before.
        """
        return self.rotated_by(rotation(azimuth_deg, dip_deg))

    def rotated_by(self, matrix: ArrayLike) -> "Tensor":
        """Turn the rock by any rotation R: what lay along v comes to lie along R v.

        The stiffness turns as a tensor of the fourth rank::

            C'_ijkl = R_ia R_jb R_kc R_ld C_abcd

        Parameters
        ----------
        matrix
            Orthogonal matrices R, shaped (..., 3, 3).

        Returns
        -------
        Tensor
            The turned rock, in the same axes as before.
        """
        turn = np.asarray(matrix, dtype=float)
        if not _is_orthogonal(turn):
            raise InputError("A rotation must be an orthogonal 3 × 3 matrix.")
        bond = bond_matrix(turn)
        return Tensor(bond @ self.cij @ np.swapaxes(bond, -1, -2), self.density_g_cm3)

    def to_dataframe(self) -> pd.DataFrame:
        """Return the constants as a table.

        Returns
        -------
        DataFrame
            A row for each tensor, in C order, with density_g_cm3 and c11 ... c66 in GPa.
        """
        columns = {"density_g_cm3": self.density_g_cm3, **self.constants()}
        return pd.DataFrame({name: np.ravel(values) for name, values in columns.items()})

    def plot(self, axes: Any = None) -> NDArray[Any]:
        """Draw Vp and the splitting of S in every direction, on the lower hemisphere.

        Parameters
        ----------
        axes
            Two Matplotlib Axes to draw on. By default a new figure is made.

        Returns
        -------
        ndarray of Axes
            Those of Vp and of the splitting.
        """
        if self.density_g_cm3.ndim:
            raise InputError("This is an array of tensors. Pick one to draw, as in tensor[0].plot().")
        return seawaves.plot.tensors.plot_pole_figures(self, axes)

    def __getitem__(self, index: Any) -> "Tensor":
        """Pick from an array of tensors."""
        leading = index if isinstance(index, tuple) else (index,)
        whole_matrix = (slice(None), slice(None))
        return Tensor(self.cij[(*leading, *whole_matrix)], self.density_g_cm3[index])

    def _headline(self) -> str:
        if self.density_g_cm3.ndim:
            return f"<Tensor array of shape {self.density_g_cm3.shape}>"
        return f"<Tensor, GPa, density {self.density_g_cm3:.4g} g/cm³>"

    def __repr__(self) -> str:
        if self.density_g_cm3.ndim:
            return self._headline()
        rows = ["".join(f"{value:z10.3f}" for value in row) for row in self.cij]
        return "\n".join([self._headline(), *rows])

    def _repr_html_(self) -> str:
        if self.density_g_cm3.ndim:
            table = self.to_dataframe()
        else:
            indices = range(1, 7)
            # Rounded to 1 MPa, so that the rounding errors of a rotation do not hide the symmetry.
            table = pd.DataFrame(self.cij.round(3), index=indices, columns=indices)
        return result_html(self._headline(), {"Stiffness (GPa)": table})


def _check_stiffness(cij: Array) -> None:
    """Raise an `InputError` unless these are finite, symmetric 6 × 6 matrices."""
    if cij.shape[-2:] != (6, 6):
        raise InputError(f"cij has shape {cij.shape}, but it must end in (6, 6).")
    if not np.isfinite(cij).all():
        raise InputError("cij holds a value that is not a finite number.")
    largest = np.abs(cij).max(axis=(-2, -1), keepdims=True)
    asymmetry = np.abs(cij - np.swapaxes(cij, -1, -2))
    places = np.argwhere(asymmetry > _SYMMETRY_TOLERANCE * largest)
    if len(places):
        i, j = places[0, -2:] + 1
        raise InputError(f"cij must be symmetric, but c{i}{j} differs from c{j}{i}. Fill both triangles.")


def _is_orthogonal(matrix: Array) -> bool:
    """Return whether these are 3 × 3 matrices R for which R Rᵀ is the identity."""
    if matrix.shape[-2:] != (3, 3):
        return False
    product = matrix @ np.swapaxes(matrix, -1, -2)
    return np.allclose(product, np.eye(3), atol=_ORTHOGONALITY_TOLERANCE)
