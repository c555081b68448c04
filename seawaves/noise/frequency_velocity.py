"""The whole array's cross-spectra as a picture by frequency and phase velocity, in which modes are ridges."""

import numpy as np
import xarray as xr
from scipy.special import j0, jv

from seawaves.arrays import Array

_VELOCITY_KM_S = np.geomspace(0.5, 6.5, 400)
_MOST_PAIRS = 400


def bessel_template(distance_km: Array, wavenumber: Array, horizontal: bool = False) -> Array:
    """Return what each pair would show of each wavenumber, less the long paths that lose step with the mean."""
    x = np.outer(distance_km, wavenumber)
    return np.asarray(
        (j0(x) - jv(2, x) if horizontal else j0(x)) * np.sqrt(x) * x**2 / (x**2 + 10) / (1 + (0.01 * x) ** 2)
    )


def match(
    real_spectra: Array, distance_km: Array, frequency_hz: Array, horizontal: bool = False
) -> tuple[Array, Array]:
    """Return wavenumbers, and by frequency and wavenumber the correlation of the pairs with a Bessel function."""
    lowest, highest = 2 * np.pi * frequency_hz[[0, -1]] / _VELOCITY_KM_S[[-1, 0]]
    wavenumber = np.exp(np.arange(np.log(lowest), np.log(highest), 0.003))
    template = bessel_template(distance_km, wavenumber, horizontal)
    data = real_spectra * np.sqrt(distance_km)[:, None]
    norms = np.outer(np.linalg.norm(data, axis=0), np.linalg.norm(template, axis=0))
    return wavenumber, data.T @ template / norms.clip(1e-300)


def frequency_velocity(spectra: xr.Dataset, component: str = "ZZ") -> xr.DataArray:
    """Return the correlation, from −1 to 1, of all pairs with the Bessel function of each period and velocity."""
    chosen = spectra["spectrum"].sel(component=component).real.dropna("pair")
    chosen = chosen.isel(
        pair=np.argsort(chosen["distance_km"].to_numpy())[:: 1 + chosen.sizes["pair"] // _MOST_PAIRS]
    )
    top_hz = float(chosen["frequency_hz"][-1])
    chosen = chosen.sel(frequency_hz=slice(top_hz / 40, 0.8 * top_hz))
    frequency_hz = chosen["frequency_hz"].to_numpy()
    wavenumber, picture = match(
        chosen.to_numpy(), chosen["distance_km"].to_numpy(), frequency_hz, component in ("RR", "TT")
    )
    rows = [
        np.interp(2 * np.pi * f / _VELOCITY_KM_S, wavenumber, row)
        for f, row in zip(frequency_hz, picture, strict=True)
    ]
    return xr.DataArray(
        rows, {"period_s": 1 / frequency_hz, "phase_velocity_km_s": _VELOCITY_KM_S}, name=component
    )
