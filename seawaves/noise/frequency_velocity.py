"""The whole array's cross-spectra as a picture by frequency and phase velocity, in which modes are ridges."""

import numpy as np
import xarray as xr
from scipy.special import j0, jv

from seawaves.arrays import Array

_SLOWEST_KM_S = 0.5
_FASTEST_KM_S = 6.5
"""The picture spans phase velocities from those in soft sediment to those of overtones in the mantle."""
_VELOCITY_KM_S = np.geomspace(_SLOWEST_KM_S, _FASTEST_KM_S, 400)
_LOG_WAVENUMBER_STEP = 0.003
"""Trial wavenumbers are 0.3 % apart. That is 0.3 radians of phase on a path of 100, where the weight halves."""
_MOST_PAIRS = 400
"""A larger array is thinned to about so many pairs, evenly by rank in distance, to bound the work."""

_NEAR_FIELD_PHASE_SQUARED = 10
"""The weight halves at kr = √10, half a wavelength. Shorter paths hardly tell one velocity from another."""
_VELOCITY_SCATTER = 0.01
"""A path's velocity is taken to differ from the mean by about 1 %, so by a radian of phase at kr = 100."""

_LONGEST_PERIOD_IN_NYQUIST_PERIODS = 40
_HIGHEST_SHARE_OF_NYQUIST = 0.8
"""The picture runs from 80 s to 2.5 s at one sample a second. Above that band the spectra are tapered."""
_TINY = 1e-300
"""Keeps 0/0 from a frequency with no signal."""


def frequency_velocity(spectra: xr.Dataset, component: str = "ZZ") -> xr.DataArray:
    """Return how well all pairs together match the Bessel function of each period and phase velocity.

    In noise that comes from all sides, one mode gives a pair at distance r the real cross-spectrum

        ρ(ω, r) ∝ J₀(ωr/c)

    (Aki 1957; Russell et al. 2019, equation 1), or J₀ − J₂ on RR and TT. At each frequency, the picture is
    the normalised dot product over pairs of √r ρ with that function for a trial c, weighted to make its
    peaks level. Paths that are very short or very long in wavelengths count less.

    Parameters
    ----------
    spectra
        Cross-spectra, from `rotate`, `read_cross_spectra` or `read_stacks`.
    component
        One of their components.

    Returns
    -------
    DataArray
        From −1 to 1, by period_s and phase_velocity_km_s. Each mode is a ridge.

    Examples
    --------
    >>> import seawaves
    >>> import pandas as pd
    >>> stations = pd.DataFrame({"station": list("ABCDE"), "latitude": [0.0, 0.2, 0.7, 1.5, 1.9]})
    >>> stations = stations.assign(network="XX", longitude=0.0, h1_azimuth_deg=0.0)
    >>> wave = seawaves.noise.SimulatedBranch("rayleigh", lambda hz, deg: 3.5, band_s=(5, 30))
    >>> seawaves.noise.simulate_archive("array", stations, [wave], days=1)
    >>> correlations = seawaves.noise.correlate(seawaves.noise.scan_archive("array"), "store")
    >>> spectra = seawaves.noise.rotate(seawaves.noise.stack(correlations))
    >>> picture = seawaves.noise.frequency_velocity(spectra, "ZZ")
    >>> ridge_km_s = picture.sel(period_s=slice(12, 8)).mean("period_s").idxmax()
    >>> round(float(ridge_km_s), 1)
    3.5
    """
    real = spectra["spectrum"].sel(component=component).real.dropna("pair")
    real = thin_by_distance(real, _MOST_PAIRS)
    nyquist_hz = float(real["frequency_hz"][-1])
    lowest_hz = nyquist_hz / _LONGEST_PERIOD_IN_NYQUIST_PERIODS
    highest_hz = _HIGHEST_SHARE_OF_NYQUIST * nyquist_hz
    real = real.sel(frequency_hz=slice(lowest_hz, highest_hz))

    frequency_hz = real["frequency_hz"].to_numpy()
    distance_km = real["distance_km"].to_numpy()
    is_horizontal = component in ("RR", "TT")
    wavenumber, by_wavenumber = bessel_match(real.to_numpy(), distance_km, frequency_hz, is_horizontal)

    # Each frequency's row goes from wavenumber to velocity by k = ω/c.
    by_velocity = [
        np.interp(2 * np.pi * frequency / _VELOCITY_KM_S, wavenumber, row)
        for frequency, row in zip(frequency_hz, by_wavenumber, strict=True)
    ]
    coordinates = {"period_s": 1 / frequency_hz, "phase_velocity_km_s": _VELOCITY_KM_S}
    return xr.DataArray(by_velocity, coordinates, name=component)


def thin_by_distance(spectra: xr.DataArray, most: int) -> xr.DataArray:
    """Sort the pairs by distance, and keep every nth, so that no more than `most` remain."""
    by_distance = np.argsort(spectra["distance_km"].to_numpy())
    step = 1 + spectra.sizes["pair"] // most
    return spectra.isel(pair=by_distance[::step])


def bessel_match(
    real_spectra: Array, distance_km: Array, frequency_hz: Array, horizontal: bool = False
) -> tuple[Array, Array]:
    """Correlate real cross-spectra, shaped (pair, frequency), with the `bessel_template` of each wavenumber.

    The template depends on ω and c only through k = ω/c, so one set of them serves all frequencies.

    Returns
    -------
    wavenumber : ndarray
        The trial values of k, in radians per km.
    correlation : ndarray
        From −1 to 1, shaped (frequency, wavenumber).
    """
    lowest = 2 * np.pi * frequency_hz[0] / _FASTEST_KM_S
    highest = 2 * np.pi * frequency_hz[-1] / _SLOWEST_KM_S
    wavenumber = np.exp(np.arange(np.log(lowest), np.log(highest), _LOG_WAVENUMBER_STEP))
    template = bessel_template(distance_km, wavenumber, horizontal)
    # √r undoes the geometrical spreading, as in the template.
    data = real_spectra * np.sqrt(distance_km)[:, None]
    norms = np.outer(np.linalg.norm(data, axis=0), np.linalg.norm(template, axis=0))
    return wavenumber, data.T @ template / norms.clip(_TINY)


def bessel_template(distance_km: Array, wavenumber: Array, horizontal: bool = False) -> Array:
    """Return the weighted Bessel function that each pair would show of each wavenumber.

    With x = kr, the phase along the path in radians, it is

        B(x) √x × x² / (x² + 10) × 1 / (1 + (0.01 x)²),

    where B is J₀, or J₀ − J₂ for a horizontal component. √x makes its peaks level. The second factor fades
    out the near field, and the third the long paths, which fall out of step with the array's mean velocity.
    """
    x = np.outer(distance_km, wavenumber)
    bessel = j0(x) - jv(2, x) if horizontal else j0(x)
    levelled = bessel * np.sqrt(x)
    far_field = levelled * x**2 / (x**2 + _NEAR_FIELD_PHASE_SQUARED)
    return np.asarray(far_field / (1 + (_VELOCITY_SCATTER * x) ** 2))
