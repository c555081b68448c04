"""Transversely isotropic, attenuating material at a set of points."""

from __future__ import annotations

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

#: The order of the columns of `Material.moduli`, and of the solver's kernels.
MODULI = ("density", "A", "C", "F", "L", "N")


def reciprocal(values: Array) -> Array:
    """Turn Q into 1/Q or back, where a Q of 0 means no loss, as it does in a card."""
    return np.divide(1.0, values, out=np.zeros_like(values), where=values != 0)


@dataclass(frozen=True, eq=False, repr=False)
class Material:
    """Density, velocities and quality factors at some radii.

    A point with no shear velocity is fluid; `vpv_km_s` alone then gives its stiffness.
    A quality factor of 0 or infinity means no loss. The moduli are Love's, in GPa::

        A = ρ Vph²      C = ρ Vpv²      L = ρ Vsv²      N = ρ Vsh²      F = η (A − 2L)

    Attributes
    ----------
    radius_km
        The distance of each point from the centre. All the arrays have its shape.
    density_g_cm3
        Density, ρ.
    vpv_km_s, vph_km_s
        The speeds of P waves that travel vertically and horizontally.
    vsv_km_s, vsh_km_s
        The speeds of S waves that travel horizontally, polarised vertically and horizontally.
    eta
        F / (A − 2L), which shapes the speeds at oblique angles; 1 in an isotropic rock.
    q_mu, q_kappa
        The quality factors in shear and in compression.

    Examples
    --------
    >>> import mineos_wrap
    >>> rock = mineos_wrap.reference_model("prem").at(150.0)
    >>> print(f"Vs {rock.vsv_km_s:.2f} km/s, L {rock.L:.0f} GPa, Qμ {rock.q_mu:.0f}")
    Vs 4.44 km/s, L 66 GPa, Qμ 80
    """

    radius_km: Array
    density_g_cm3: Array
    vpv_km_s: Array
    vph_km_s: Array
    vsv_km_s: Array
    vsh_km_s: Array
    eta: Array
    q_mu: Array
    q_kappa: Array

    @cached_property
    def fluid(self) -> NDArray[np.bool_]:
        """Whether each point is fluid."""
        return self.vsv_km_s == 0

    @property
    def A(self) -> Array:
        """A = ρ Vph², in GPa."""
        vph = np.where(self.fluid, self.vpv_km_s, self.vph_km_s)
        return self.density_g_cm3 * vph**2

    @property
    def C(self) -> Array:
        """C = ρ Vpv², in GPa."""
        return self.density_g_cm3 * self.vpv_km_s**2

    @property
    def F(self) -> Array:
        """F = η (A − 2L), in GPa."""
        eta = np.where(self.fluid, 1.0, self.eta)
        return eta * (self.A - 2 * self.L)

    @property
    def L(self) -> Array:
        """L = ρ Vsv², in GPa."""
        return self.density_g_cm3 * self.vsv_km_s**2

    @property
    def N(self) -> Array:
        """N = ρ Vsh², in GPa."""
        return self.density_g_cm3 * self.vsh_km_s**2

    @property
    def xi(self) -> Array:
        """Radial anisotropy ξ = N/L; 1 in a fluid."""
        return np.divide(self.N, self.L, out=np.ones_like(self.L), where=~self.fluid)

    @cached_property
    def moduli(self) -> Array:
        """Density, A, C, F, L and N along a last axis: the quantities that are interpolated."""
        table = np.stack([self.density_g_cm3, self.A, self.C, self.F, self.L, self.N], axis=-1)
        table.flags.writeable = False
        return table

    @staticmethod
    def from_moduli(radius_km: Array, moduli: Array, q_mu: Array, q_kappa: Array) -> Material:
        """Return the material whose `moduli` are those given.

        Parameters
        ----------
        radius_km
            The radius of each point.
        moduli
            Density in g/cm³, then A, C, F, L and N in GPa, along a last axis.
        q_mu, q_kappa
            The quality factors at each point; 0 for no loss.

        Returns
        -------
        Material
            Where A = 2L, F does not fix η, which is then given as 1.
        """
        density, A, C, F, L, N = np.moveaxis(moduli, -1, 0)
        vph, vpv, vsv, vsh = np.sqrt(np.array([A, C, L, N]) / density)
        eta = np.divide(F, A - 2 * L, out=np.ones_like(F), where=A != 2 * L)
        return Material(radius_km, density, vpv, vph, vsv, vsh, eta, q_mu, q_kappa)


#: The names of the arrays that a material, and so a model, is made of.
COLUMNS = tuple(field.name for field in fields(Material))
