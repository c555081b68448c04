"""Voigt mixtures of aligned crystals and an isotropic host (Shearer and Orcutt 1986)."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import seawaves
from seawaves.display import result_html
from seawaves.elastic.samples import OLIVINE
from seawaves.elastic.tensor import Tensor
from seawaves.errors import InputError


class Aggregate(NamedTuple):
    """A rock made of aligned crystals and an isotropic host.

    Attributes
    ----------
    fraction
        The share of the volume that is aligned crystals, from 0 to 1.
    host
        The isotropic rock that makes up the rest.
    tensor
        Their mixture.
    """

    fraction: float
    host: Tensor
    tensor: Tensor

    def to_dataframe(self) -> pd.DataFrame:
        """Return the constants of the host and of the mixture.

        Returns
        -------
        DataFrame
            A row for each, with its aligned fraction, density_g_cm3, and c11 ... c66 in GPa.
        """
        table = pd.concat([self.host.to_dataframe(), self.tensor.to_dataframe()])
        table.insert(0, "fraction", [0.0, self.fraction])
        return table.set_axis(["host", "mixture"])

    def plot(self, axes: Any = None) -> NDArray[Any]:
        """Draw how the mixture's horizontal P, SV and SH velocities vary with azimuth.

        Parameters
        ----------
        axes
            Three Matplotlib Axes to draw on. By default a new figure is made.

        Returns
        -------
        ndarray of Axes
            Those of P, SV and SH.
        """
        return seawaves.plot.tensors.plot_velocities(self.tensor, axes=axes)

    def __repr__(self) -> str:
        vp_km_s, vs_km_s = self.host.voigt_velocities_km_s()
        return f"<Aggregate: {self.fraction:.1%} aligned, in a host of Vp {vp_km_s:.2f} and Vs {vs_km_s:.2f} km/s>"

    def _repr_html_(self) -> str:
        return result_html(repr(self), {"Constants (GPa)": self.to_dataframe()})


def voigt_mixture(crystal: Tensor, host: Tensor, fraction: float) -> Tensor:
    """Return the average by volume of two stiffnesses, and of their densities.

    Voigt's average supposes that both parts have the same strain, and so is the stiffest possible::

        C = f C_crystal + (1 − f) C_host

    Parameters
    ----------
    crystal, host
        The two parts, in the same axes.
    fraction
        f, the crystal's share of the volume, from 0 to 1.

    Returns
    -------
    Tensor
        The mixture.

    Examples
    --------
    >>> import seawaves
    >>> host = seawaves.elastic.Tensor.isotropic(7.93, 4.64, 3.311)
    >>> rock = seawaves.elastic.voigt_mixture(seawaves.elastic.SAMPLES["olivine"], host, 0.22)
    >>> print(f"Pn varies by {rock.terms().b:.1%}")
    Pn varies by 5.5%
    """
    cij = fraction * crystal.cij + (1 - fraction) * host.cij
    density_g_cm3 = fraction * crystal.density_g_cm3 + (1 - fraction) * host.density_g_cm3
    return Tensor(cij, density_g_cm3)


def aligned_fraction(
    fast_km_s: float, slow_km_s: float, vsv_km_s: float, crystal: Tensor = OLIVINE
) -> Aggregate:
    """Solve for the share of aligned crystals that gives the measured velocities.

    The rock is a Voigt mixture of a fraction f of the crystal with an isotropic host of the same density,
    whose velocities are α and β (Shearer and Orcutt 1986, Table 3). With the crystal's Γ = C/ρ::

        V_fast² = f Γ11 + (1 − f) α²
        V_slow² = f Γ22 + (1 − f) α²
        V_sv²   = f (Γ44 + Γ55) / 2 + (1 − f) β²

    These are solved for f, α and β.

    Parameters
    ----------
    fast_km_s, slow_km_s
        The horizontal P velocities along the crystal's x1 and x2.
    vsv_km_s
        The horizontal SV velocity, averaged over azimuth.
    crystal
        By default olivine, averaged about its a axis.

    Returns
    -------
    Aggregate
        The fraction, the host and their mixture.

    Examples
    --------
    Shearer and Orcutt found 22 % at Ngendei, in a host of 7.93 and 4.64 km/s.

    >>> import seawaves
    >>> seawaves.elastic.aligned_fraction(8.40, 7.95, 4.65)
    <Aggregate: 22.1% aligned, in a host of Vp 7.93 and Vs 4.64 km/s>
    """
    density_g_cm3 = float(crystal.density_g_cm3)
    gamma = {name: value / density_g_cm3 for name, value in crystal.constants().items()}
    # The host drops out of the difference of the first two equations.
    fraction = (fast_km_s**2 - slow_km_s**2) / (gamma["c11"] - gamma["c22"])
    gamma_sv = (gamma["c44"] + gamma["c55"]) / 2
    host_vp_squared = (np.square(fast_km_s) - fraction * gamma["c11"]) / (1 - fraction)
    host_vs_squared = (np.square(vsv_km_s) - fraction * gamma_sv) / (1 - fraction)

    # The host's bulk modulus, ρ (α² − 4β²/3), and its shear modulus must both be positive.
    host_is_stable = host_vp_squared > 4 / 3 * host_vs_squared > 0
    if not (0 <= fraction < 1 and host_is_stable):
        raise InputError(
            f"No mixture of this crystal and a stable host has P velocities of {fast_km_s:g} and {slow_km_s:g} km/s."
        )
    host = Tensor.isotropic(np.sqrt(host_vp_squared), np.sqrt(host_vs_squared), density_g_cm3)
    return Aggregate(float(fraction), host, voigt_mixture(crystal, host, float(fraction)))
