"""How velocity falls with temperature (Karato 1993)."""

from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, PositiveFloat

from seawaves.arrays import Array
from seawaves.settings import Settings

_GAS_KJ_MOL_K = 8.314462618e-3
_ZERO_CELSIUS_K = 273.15

# Qs = 1600 exp(−0.003466 T) with T in °C (Hammond and Toomey 2003, eq. 31): it halves every 200 K.
_QS_AT_ZERO_CELSIUS = 1.6e3
_QS_DECAY_PER_K = 3.466e-3

_GAUSS_POINTS = 6
"""For the integral over temperature. The integrand is smooth, and six are exact to the 11th degree."""
_CONVERGED_K = 0.01
"""Newton's iteration ends when no temperature moves by more: far less than an anomaly can resolve."""
_MOST_ITERATIONS = 30
"""A safeguard only, since the change of velocity is smooth and monotonic in temperature."""


class Rock(Settings):
    """The constants of a rock. The defaults are the mantle's.

    A rock slows as it warms for two reasons (Karato 1993). Its lattice softens, at any frequency: the
    anharmonic part. And it relaxes more within a wave's period, the more so the lower its Q: the
    anelastic part. `derivative` gives their sum, `change` its integral, and `temperature_c` the inverse.

    Examples
    --------
    Mantle at 1300 °C that warms by 50 K slows S waves by 2.7 %, mostly through anelasticity.

    >>> import seawaves
    >>> print(f"{seawaves.rocks.Rock().change('S', 1300, 1350):.1%}")
    -2.7%
    >>> print(f"{seawaves.rocks.Rock(enthalpy_kj_mol=0).change('S', 1300, 1350):.1%}")
    -0.4%
    """

    dlnvp_dt: float = Field(-6.2e-5, lt=0, gt=-1e-3)
    """Anharmonic, per K (Isaak 1992, in Table 2 of Dunn et al. 2000)."""
    dlnvs_dt: float = Field(-7.6e-5, lt=0, gt=-1e-3)
    """Anharmonic, per K (Isaak 1992, as used by Karato 1993)."""
    enthalpy_kj_mol: float = Field(500.0, ge=0, le=2000)
    """The activation enthalpy of attenuation (Jackson et al. 1992). Zero leaves anelasticity out."""
    frequency_exponent: float = Field(0.0, ge=0, lt=1)
    """κ in Q ∝ f^κ. Zero gives the largest anelastic effect."""
    q_factor: PositiveFloat = 1.0
    """Multiplies the Qs of Jackson et al. (1992), 1600 exp(−0.003466 T) with T in °C."""
    vp_over_vs: float = Field(1.73, gt=1.16)
    """For Qp = ¾ (Vp/Vs)² Qs, which neglects bulk loss."""

    def quality(self, wave: str, temperature_c: ArrayLike) -> Array:
        """Return the quality factor at a temperature (Hammond and Toomey 2003, eqs. 31 and 32).

        With T in °C, and no loss in pure compression::

            Qs = q_factor × 1600 exp(−0.003466 T)
            Qp = ¾ (Vp/Vs)² Qs

        Parameters
        ----------
        wave
            "P" or "S".
        temperature_c
            A number or an array.

        Returns
        -------
        ndarray
            Qp or Qs.
        """
        decay = np.exp(-_QS_DECAY_PER_K * np.asarray(temperature_c, float))
        q_s = self.q_factor * _QS_AT_ZERO_CELSIUS * decay
        if wave == "S":
            return q_s
        return 0.75 * self.vp_over_vs**2 * q_s

    def derivative(self, wave: str, temperature_c: ArrayLike, q: ArrayLike | None = None) -> Array:
        """Return how fast velocity falls with temperature (Dunn et al. 2000, eq. 3, after Karato 1993).

        The anelastic term adds to the anharmonic one, which is negative too::

            ∂ln V/∂T = (∂ln V/∂T)_anharmonic − F(κ) H* / (π Q R T²),    F(κ) = (πκ/2) cot(πκ/2)

        Here H* is the activation enthalpy, R the gas constant, T the absolute temperature, and Q ∝ f^κ.

        Parameters
        ----------
        wave
            "P" or "S".
        temperature_c
            A number or an array.
        q
            The measured Q of that wave. By default it follows the temperature, by `quality`.

        Returns
        -------
        ndarray
            ∂ln V/∂T, per K.
        """
        quality = self.quality(wave, temperature_c) if q is None else np.asarray(q, float)
        kappa = self.frequency_exponent
        # NumPy's sinc(x) is sin(πx)/(πx). Written with it, F is one at κ = 0 and not 0/0.
        frequency_factor = np.cos(np.pi * kappa / 2) / np.sinc(kappa / 2)
        absolute_k = np.add(temperature_c, _ZERO_CELSIUS_K)
        anelastic = (
            frequency_factor * self.enthalpy_kj_mol / (np.pi * quality * _GAS_KJ_MOL_K * absolute_k**2)
        )
        anharmonic = self.dlnvs_dt if wave == "S" else self.dlnvp_dt
        return np.asarray(anharmonic - anelastic)

    def change(self, wave: str, from_c: ArrayLike, to_c: ArrayLike, q: ArrayLike | None = None) -> Array:
        """Return the change of velocity between two temperatures.

        This is the first term of Hammond and Toomey's (2003) equations 29 and 30::

            Δln V = ∫ (∂ln V/∂T) dT

        Parameters
        ----------
        wave
            "P" or "S".
        from_c, to_c
            The limits of the integral: numbers, or arrays that broadcast.
        q
            The measured Q of that wave, held at all temperatures. By default it follows `quality`.

        Returns
        -------
        ndarray
            Δln V, which is negative if the rock warms.
        """
        rise_k = np.subtract(to_c, from_c)
        # Gauss-Legendre quadrature, with its interval (−1, 1) mapped onto the two temperatures.
        points, weights = np.polynomial.legendre.leggauss(_GAUSS_POINTS)
        dlnv = np.zeros(np.shape(rise_k))
        for point, weight in zip(points, weights, strict=True):
            temperature_c = np.add(from_c, rise_k * (1 + point) / 2)
            dlnv = dlnv + weight / 2 * rise_k * self.derivative(wave, temperature_c, q)
        return np.asarray(dlnv)

    def temperature_c(
        self, wave: str, dlnv: ArrayLike, reference_c: ArrayLike, highest_c: float, q: ArrayLike | None = None
    ) -> Array:
        """Return the temperature that explains an anomaly: the inverse of `change`.

        The derivative itself depends on temperature, so Newton's iteration is used::

            T ← T + (anomaly − Δln V(T_reference → T)) / (∂ln V/∂T)

        Parameters
        ----------
        wave
            "P" or "S".
        dlnv
            The anomaly, as a fraction; negative where the rock is slow.
        reference_c
            The temperature of rock that has no anomaly.
        highest_c
            A cut-off, such as the solidus.
        q
            The measured Q of that wave. By default it follows the temperature, by `quality`.

        Returns
        -------
        ndarray
            In °C, between 0 and `highest_c`. At either limit, a part of the anomaly is left unexplained.
        """
        anomaly = np.asarray(dlnv)
        # Start at the reference, in the shape of the anomaly and with its NaNs.
        temperature_c = np.asarray(reference_c, float) + 0 * anomaly
        for _ in range(_MOST_ITERATIONS):
            unexplained = anomaly - self.change(wave, reference_c, temperature_c, q)
            step_k = unexplained / self.derivative(wave, temperature_c, q)
            previous_c = temperature_c
            temperature_c = np.clip(temperature_c + step_k, 0, highest_c)
            if not np.any(np.abs(temperature_c - previous_c) > _CONVERGED_K):
                break
        return temperature_c


class Crust(Rock):
    """The constants of the oceanic crust (Table 2 of Dunn et al. 2000).

    Only P is imaged in the crust, so there is no derivative for S: it is NaN.

    Examples
    --------
    The paper's example has Q = 100 at 1370 K.

    >>> import seawaves
    >>> print(f"{seawaves.rocks.Crust().derivative('P', 1370 - 273.15, q=100):.1e} per K")
    -1.4e-04 per K
    """

    dlnvp_dt: float = Field(-8.1e-5, lt=0, gt=-1e-3)
    """Anharmonic, per K (Christensen 1979)."""
    enthalpy_kj_mol: float = Field(276.0, ge=0, le=2000)
    """That of creep in diabase (Caristan 1982)."""
    dlnvs_dt: ClassVar[float] = np.nan  # type: ignore[misc]  # a class variable is no setting
