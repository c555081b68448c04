"""The 13 combinations of elastic constants that surface waves see (Montagner and Nataf 1986)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seawaves.elastic.directions import fast_azimuth_deg

Values = float | NDArray[Any]


@dataclass(frozen=True, eq=False)
class Terms:
    """The Montagner-Nataf terms in GPa: numbers, or arrays that broadcast together.

    For waves that travel horizontally toward azimuth θ (Russell et al. 2019, eqs. A20 to A22)::

        ρ Vp²  = A + Bc cos 2θ + Bs sin 2θ + Ec cos 4θ + Es sin 4θ
        ρ Vsv² = L + Gc cos 2θ + Gs sin 2θ
        ρ Vsh² = N − Ec cos 4θ − Es sin 4θ

    A direction is NaN where its term is zero.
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
        """η = F/(A − 2L)."""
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
        """H/F."""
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
        return fast_azimuth_deg(-self.Ec, -self.Es, 4)
