"""The covariance between stations of a diffuse field: uncorrelated plane surface waves from all directions.

Such a field is Gaussian, so its covariance says everything about it. That of each pair of stations is summed
here along the pair's own WGS84 geodesic, so no map projection distorts it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from seawaves.arrays import Array
from seawaves.geodesy import geodesic

N_CHANNELS = 3
"""Z, H1 and H2."""

_FLANK_RATIO = 1.25
"""Beyond its band, a branch dies away within this factor in frequency."""
# Evenly spaced directions sum to the integral over azimuth once they outnumber the radians of phase across
# the array, kr, since Jₙ(kr) dies away for n > kr. These are a margin in proportion, and one in number.
_DIRECTIONS_PER_RADIAN = 1.2
_SPARE_DIRECTIONS = 64
_COARSE_AZIMUTHS_DEG = np.arange(0.0, 360.0, 10.0)
"""Enough to find the largest wavenumber, whose variation with azimuth is smooth."""


@dataclass(frozen=True)
class SimulatedBranch:
    """One surface-wave mode in the noise of `simulate_archive`.

    Attributes
    ----------
    wave
        "rayleigh" or "love".
    phase_velocity_km_s
        A function of frequency in Hz and azimuth of travel in degrees, which are arrays that broadcast.
    band_s
        The spectrum is flat between these periods, and dies away within a factor of 1.25 beyond them.
    amplitude
        The spectral level of vertical (Rayleigh) or transverse (Love) motion, or a function of frequency
        in Hz. Its unit is arbitrary.
    ellipticity
        Rayleigh H/V, positive if retrograde, or a function of frequency in Hz.
    illumination
        Relative power as a function of the azimuth of travel in degrees. Even, if None.

    Examples
    --------
    A dispersive Rayleigh wave that is 2 % faster toward N78°E than its mean:

    >>> import seawaves
    >>> import numpy as np
    >>> def velocity_km_s(frequency_hz, azimuth_deg):
    ...     return (4.2 - 3 * frequency_hz) * (1 + 0.02 * np.cos(2 * np.radians(azimuth_deg - 78)))
    >>> branch = seawaves.noise.SimulatedBranch("rayleigh", velocity_km_s, band_s=(8, 30))
    >>> print(branch.phase_velocity_km_s(0.1, 78).round(3))
    3.978
    """

    wave: Literal["rayleigh", "love"]
    phase_velocity_km_s: Callable[[Array, Array], Any]
    band_s: tuple[float, float]
    amplitude: float | Callable[[Array], Any] = 1.0
    ellipticity: float | Callable[[Array], Any] = 0.8
    illumination: Callable[[Array], Any] | None = None


def mixing_matrices(
    stations: pd.DataFrame, branches: Sequence[SimulatedBranch], frequency_hz: Array, local_noise: float
) -> NDArray[np.complex64]:
    """Return the matrices M that turn independent unit Gaussians into the spectra of all channels.

    If w is white, M w has the covariance M Mᴴ. So M is a square root of the branches' summed covariance C
    with the local noise n added. With Λ and V the eigenvalues and eigenvectors of C,

        M = V √(Λ + n²) Vᴴ.

    Unlike the eigenvectors, whose phases are arbitrary, this root is unique. So a seed gives the same records
    whichever library finds them.

    Returns
    -------
    ndarray
        Shaped (frequency, channel, channel), where the channels are Z, H1 and H2 of each station in turn.
    """
    n_stations = len(stations)
    by_station = np.zeros((frequency_hz.size, n_stations, N_CHANNELS, n_stations, N_CHANNELS), np.complex64)
    for branch in branches:
        _add_covariance(by_station, branch, stations, frequency_hz)
    size = N_CHANNELS * n_stations
    covariance = by_station.reshape(frequency_hz.size, size, size)

    # Outside every branch's band there is only the local noise, whose root needs no eigenvectors.
    mixing = np.broadcast_to(local_noise * np.eye(size, dtype=np.complex64), covariance.shape).copy()
    has_waves = covariance.any(axis=(1, 2))
    values, vectors = np.linalg.eigh(covariance[has_waves], UPLO="U")  # only the upper triangle was filled
    root_values = np.sqrt(np.maximum(values + local_noise**2, 0))
    mixing[has_waves] = (vectors * root_values[:, None, :]) @ vectors.conj().swapaxes(1, 2)
    return mixing


def _add_covariance(
    covariance: NDArray[np.complex64], branch: SimulatedBranch, stations: pd.DataFrame, frequency_hz: Array
) -> None:
    """Add a branch's covariance, for each station with itself and with later ones.

    A plane wave that travels toward the azimuth θ reaches station j later than station i by the phase
    k r cos(θ − θᵢⱼ), where r and θᵢⱼ are the length and the middle azimuth of the path from i to j. So, for
    channel a of i and channel b of j,

        mean of Uₐ conj(U_b) = gₐ conj(g_b) Σ_θ p(θ) eₐ(θ) e_b(θ) exp(i k(θ) r cos(θ − θᵢⱼ)),

    where p is the share of the power that travels toward θ, g is the complex amplitude of the vertical or
    the horizontal motion, and e projects that motion on the channel. For even noise on ZZ the sum is J₀(kr)
    (Aki 1957).
    """
    band, taper = _band_and_taper(branch, frequency_hz)
    frequency_hz = frequency_hz[band]
    amplitudes = _channel_amplitudes(branch, frequency_hz, taper)
    amplitude_products = amplitudes[:, :, None] * amplitudes[:, None, :].conj()

    latitude = stations["latitude"].to_numpy(float)
    longitude = stations["longitude"].to_numpy(float)
    h1_deg = stations["h1_azimuth_deg"].to_numpy(float)
    paths = geodesic(latitude[:, None], longitude[:, None], latitude, longitude)

    azimuth_deg = _directions_deg(branch, frequency_hz, paths.distance_km.max())
    power = np.ones(azimuth_deg.size) if branch.illumination is None else branch.illumination(azimuth_deg)
    power_share = power / power.sum()
    wavenumber = _wavenumber(branch, frequency_hz, azimuth_deg).astype(np.float32)

    for i, j in combinations_with_replacement(range(len(stations)), 2):
        # A wave keeps its angle to the geodesic, whose own azimuth differs between its two ends.
        off_path_deg = azimuth_deg - paths.middle_azimuth_deg[i, j]
        travel_at_i_deg = off_path_deg + paths.azimuth_deg[i, j]
        travel_at_j_deg = off_path_deg + paths.back_azimuth_deg[i, j] + 180
        at_i = _projections(branch, travel_at_i_deg - h1_deg[i])
        at_j = at_i if i == j else _projections(branch, travel_at_j_deg - h1_deg[j])
        weights = np.einsum("d,da,db->dab", power_share, at_i, at_j)
        weights = weights.reshape(azimuth_deg.size, -1).astype(np.float32)

        along_wave_km = paths.distance_km[i, j] * np.cos(np.radians(off_path_deg))
        phase = wavenumber * along_wave_km.astype(np.float32)  # by frequency and direction
        summed = np.cos(phase) @ weights + 1j * (np.sin(phase) @ weights)
        covariance[band, i, :, j, :] += amplitude_products * summed.reshape(-1, N_CHANNELS, N_CHANNELS)


def _band_and_taper(branch: SimulatedBranch, frequency_hz: Array) -> tuple[NDArray[np.intp], Array]:
    """Return the positions of the frequencies that a branch has, and a taper on them that is 1 in its band."""
    # How far each frequency lies outside the band, in ln(frequency). Inside, both are negative.
    above = np.log(frequency_hz * min(branch.band_s))
    below = -np.log(frequency_hz * max(branch.band_s))
    outside = np.maximum(above, below)
    flank = np.log(_FLANK_RATIO)
    band = np.flatnonzero(outside < flank)
    taper = np.cos(np.pi / 2 * outside[band].clip(0) / flank) ** 2
    return band, taper


def _channel_amplitudes(branch: SimulatedBranch, frequency_hz: Array, taper: Array) -> NDArray[np.complex128]:
    """Return g, the complex amplitude of the motion that Z, H1 and H2 each see, shaped (frequency, channel)."""
    horizontal: Any
    if branch.wave == "rayleigh":
        vertical = 1
        # In retrograde motion, the radial leads the upward by a quarter of a cycle.
        horizontal = 1j * _evaluate(branch.ellipticity, frequency_hz)
    else:
        vertical = 0
        horizontal = 1
    amplitudes = np.empty((frequency_hz.size, N_CHANNELS), complex)
    amplitudes[:, 0] = vertical
    amplitudes[:, 1] = horizontal
    amplitudes[:, 2] = horizontal
    level = taper * _evaluate(branch.amplitude, frequency_hz)
    amplitudes *= level[:, None]
    return amplitudes


def _projections(branch: SimulatedBranch, travel_from_h1_deg: Array) -> Array:
    """Return e, the share of a wave's motion that Z, H1 and H2 each record, shaped (direction, channel)."""
    # A Love wave moves the ground across its direction of travel, and a Rayleigh wave along it.
    motion_from_h1_deg = travel_from_h1_deg + 90 if branch.wave == "love" else travel_from_h1_deg
    angle = np.radians(motion_from_h1_deg)
    return np.stack([np.ones_like(angle), np.cos(angle), np.sin(angle)], axis=1)


def _directions_deg(branch: SimulatedBranch, frequency_hz: Array, aperture_km: float) -> Array:
    """Return evenly spaced azimuths of travel, enough that their sum is as good as an integral."""
    largest_wavenumber = _wavenumber(branch, frequency_hz, _COARSE_AZIMUTHS_DEG).max()
    count = int(_DIRECTIONS_PER_RADIAN * largest_wavenumber * aperture_km) + _SPARE_DIRECTIONS
    return np.arange(count) * 360 / count


def _wavenumber(branch: SimulatedBranch, frequency_hz: Array, azimuth_deg: Array) -> Array:
    """Return k = ω/c in radians per km, shaped (frequency, direction)."""
    velocity_km_s = branch.phase_velocity_km_s(frequency_hz[:, None], azimuth_deg[None, :])
    wavenumber = 2 * np.pi * frequency_hz[:, None] / velocity_km_s
    return np.broadcast_to(wavenumber, (frequency_hz.size, azimuth_deg.size))


def _evaluate(value: float | Callable[[Array], Any], frequency_hz: Array) -> Array:
    """Return a constant, or a function of frequency, at each frequency."""
    values = value(frequency_hz) if callable(value) else value
    return np.broadcast_to(values, frequency_hz.shape)
