"""The 13 combinations of elastic constants that surface waves see (Montagner and Nataf 1986)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import seawaves
from seawaves.display import result_html
from seawaves.elastic.directions import fast_azimuth_deg
from seawaves.errors import InputError

Values = float | NDArray[Any]

_DERIVED = ("xi", "eta", "g", "psi_g_deg", "b", "psi_b_deg", "h", "psi_h_deg", "e", "psi_e_deg")


@dataclass(frozen=True, eq=False)
class Terms:
    """The Montagner-Nataf terms in GPa: numbers, or arrays that broadcast together.

    For waves that travel horizontally toward azimuth θ (Russell et al. 2019, eqs. A20 to A22)::

        ρ Vp²  = A + Bc cos 2θ + Bs sin 2θ + Ec cos 4θ + Es sin 4θ
        ρ Vsv² = L + Gc cos 2θ + Gs sin 2θ
        ρ Vsh² = N − Ec cos 4θ − Es sin 4θ

    A direction is NaN where its term is zero. `Tensor.terms` gives each term from the constants.

    Attributes
    ----------
    A, C
        ρ Vp² of waves that travel horizontally (the mean over azimuth) and vertically.
    F
        The mean of c13 and c23. It acts on P and SV that travel obliquely.
    L, N
        ρ Vsv² and ρ Vsh² of waves that travel horizontally, each the mean over azimuth.
    Bc, Bs
        The cos 2θ and sin 2θ variation of A.
    Gc, Gs
        The cos 2θ and sin 2θ variation of L.
    Hc, Hs
        The cos 2θ and sin 2θ variation of F.
    Ec, Es
        The cos 4θ and sin 4θ variation of A. That of N is its opposite.

    Examples
    --------
    A positive sine term alone makes SV fast toward the north-east.

    >>> import seawaves
    >>> terms = seawaves.elastic.Terms(A=220, C=220, F=80, L=70, N=77, Gs=3.5)
    >>> print(f"ξ = {terms.xi:.2f}, G/L = {terms.g:.2f}, ψG = {terms.psi_g_deg:.0f}°")
    ξ = 1.10, G/L = 0.05, ψG = 45°
    """

    A: Values
    C: Values
    F: Values
    L: Values
    N: Values
    Bc: Values = 0.0
    Bs: Values = 0.0
    Gc: Values = 0.0
    Gs: Values = 0.0
    Hc: Values = 0.0
    Hs: Values = 0.0
    Ec: Values = 0.0
    Es: Values = 0.0

    @property
    def xi(self) -> Values:
        """ξ = N/L, the square of Vsh/Vsv."""
        return self.N / self.L

    @property
    def eta(self) -> Values:
        """η = F/(A − 2L), which is one in an isotropic solid."""
        return self.F / (self.A - 2 * self.L)

    @property
    def g(self) -> Values:
        """G/L, the peak-to-peak variation of Vsv."""
        return np.hypot(self.Gc, self.Gs) / self.L

    @property
    def b(self) -> Values:
        """B/A, the peak-to-peak 2θ variation of Vp."""
        return np.hypot(self.Bc, self.Bs) / self.A

    @property
    def h(self) -> Values:
        """H/F, the zero-to-peak variation of F."""
        return np.hypot(self.Hc, self.Hs) / self.F

    @property
    def e(self) -> Values:
        """E/N, the peak-to-peak variation of Vsh."""
        return np.hypot(self.Ec, self.Es) / self.N

    @property
    def psi_g_deg(self) -> Values:
        """Where SV is fast, in [0, 180)."""
        return fast_azimuth_deg(self.Gc, self.Gs, 2)

    @property
    def psi_b_deg(self) -> Values:
        """Where the 2θ term of P is fast, in [0, 180)."""
        return fast_azimuth_deg(self.Bc, self.Bs, 2)

    @property
    def psi_h_deg(self) -> Values:
        """Where F is largest, in [0, 180)."""
        return fast_azimuth_deg(self.Hc, self.Hs, 2)

    @property
    def psi_e_deg(self) -> Values:
        """Where SH is fast, in [0, 90)."""
        # E enters ρ Vsh² with a minus sign (Russell et al., eq. A11).
        return fast_azimuth_deg(-self.Ec, -self.Es, 4)

    def to_dataframe(self) -> pd.DataFrame:
        """Return the terms, and the ratios and directions that follow from them, as a table.

        Returns
        -------
        DataFrame
            A row for each medium, in C order. The 13 terms are in GPa, xi, eta, g, b, h and e are
            ratios, and the directions are in degrees clockwise from north.
        """
        names = [*vars(self), *_DERIVED]
        columns = np.broadcast_arrays(*(getattr(self, name) for name in names))
        return pd.DataFrame({name: values.ravel() for name, values in zip(names, columns, strict=True)})

    def plot(self, axes: Any = None) -> NDArray[Any]:
        """Draw how the velocities of horizontal P, SV and SH vary with azimuth, in per cent.

        Parameters
        ----------
        axes
            Three Matplotlib Axes to draw on. By default a new figure is made.

        Returns
        -------
        ndarray of Axes
            Those of P, SV and SH.
        """
        if self._shape():
            raise InputError(
                "These are the terms of an array of media. Draw one, as in tensor[0].terms().plot()."
            )
        # Any density serves, since it cancels from a variation in per cent.
        tensor = seawaves.elastic.Tensor.from_terms(self, density_g_cm3=1.0)
        return seawaves.plot.tensors.plot_velocities(tensor, axes=axes)

    def _shape(self) -> tuple[int, ...]:
        return np.broadcast_shapes(*map(np.shape, vars(self).values()))

    def __repr__(self) -> str:
        if self._shape():
            return f"<Terms of shape {self._shape()}>"
        terms = ", ".join(f"{name}={value:z.3f}" for name, value in vars(self).items())
        return f"Terms({terms})"

    def _repr_html_(self) -> str:
        table = self.to_dataframe()
        tables = {"Terms (GPa)": table[list(vars(self))], "Ratios and directions": table[list(_DERIVED)]}
        return result_html("Montagner-Nataf terms", tables)
