"""How velocity falls with temperature (Karato 1993)."""

from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, PositiveFloat

from seawaves.arrays import Array
from seawaves.settings import Settings

_GAS_KJ_MOL_K = 8.314462618e-3
_KELVIN = 273.15


class Rock(Settings):
    """The constants of a rock. The defaults are the mantle's."""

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
        """Return Qs or Qp (Hammond and Toomey 2003, equations 31 and 32)."""
        shear = self.q_factor * 1.6e3 * np.exp(-3.466e-3 * np.asarray(temperature_c, float))
        return shear if wave == "S" else 0.75 * self.vp_over_vs**2 * shear

    def derivative(self, wave: str, temperature_c: ArrayLike, q: ArrayLike | None = None) -> Array:
        """Return dln V/dT of "P" or "S" per K (Dunn et al. 2000, equation 3), with a measured Q or by `quality`."""
        quality = self.quality(wave, temperature_c) if q is None else np.asarray(q, float)
        weight = np.cos(np.pi * self.frequency_exponent / 2) / np.sinc(self.frequency_exponent / 2)
        anelastic = (
            weight
            * self.enthalpy_kj_mol
            / (np.pi * quality * _GAS_KJ_MOL_K * np.add(temperature_c, _KELVIN) ** 2)
        )
        return np.asarray((self.dlnvs_dt if wave == "S" else self.dlnvp_dt) - anelastic)

    def change(self, wave: str, from_c: ArrayLike, to_c: ArrayLike, q: ArrayLike | None = None) -> Array:
        """Return the change of ln V between two temperatures."""
        rise = np.subtract(to_c, from_c)
        points = zip(*np.polynomial.legendre.leggauss(6), strict=True)
        return np.asarray(
            sum(
                weight / 2 * rise * self.derivative(wave, np.add(from_c, rise * (1 + x) / 2), q)
                for x, weight in points
            )
        )

    def temperature_c(
        self, wave: str, dlnv: ArrayLike, reference_c: ArrayLike, highest_c: float, q: ArrayLike | None = None
    ) -> Array:
        """Return the temperature that explains an anomaly, by Newton's iteration, within 0 °C and a cut."""
        temperature = np.asarray(reference_c, float) + 0 * np.asarray(dlnv)
        for _ in range(30):
            step = (np.asarray(dlnv) - self.change(wave, reference_c, temperature, q)) / self.derivative(
                wave, temperature, q
            )
            before, temperature = temperature, np.clip(temperature + step, 0, highest_c)
            if not np.any(np.abs(temperature - before) > 0.01):
                break
        return temperature


class Crust(Rock):
    """The constants of the oceanic crust (Table 2 of Dunn et al. 2000)."""

    dlnvp_dt: float = Field(-8.1e-5, lt=0, gt=-1e-3)
    """Anharmonic, per K (Christensen 1979)."""
    enthalpy_kj_mol: float = Field(276.0, ge=0, le=2000)
    """That of creep in diabase (Caristan 1982)."""
    dlnvs_dt: ClassVar[float] = np.nan  # type: ignore[misc]  # only P is imaged in the crust, so it is no setting
