"""The surface waves in a correlation: their two directions of travel, and how even the noise is."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from seawaves.arrays import Array
from seawaves.errors import warn
from seawaves.noise.stacking import Stack
from seawaves.noise.windows import Plan
from seawaves.waveforms.days import cosine_ramp

Spectra = NDArray[np.complex64]

_SLOWEST_KM_S, _FASTEST_KM_S = 0.9, 5.5
_ONE_SIDED = 0.5


def arrival_window(plan: Plan, distance_km: Array) -> NDArray[np.float32]:
    """Return, by pair and in the order of an FFT, a taper on the positive lags that hold surface waves."""
    lag = fft.fftfreq(2 * plan.max_lag) * 2 * plan.max_lag
    samples = distance_km[:, None] * plan.rate_hz
    early, late = samples / _FASTEST_KM_S, samples / _SLOWEST_KM_S + 20
    return cosine_ramp(lag / early.clip(4), 0.4, 1) * cosine_ramp(lag / late, 1.2, 1)


def to_lags(spectra: Spectra, plan: Plan) -> NDArray[np.float32]:
    """Turn spectra at the kept frequencies into correlations, zero lag first."""
    return np.asarray(fft.irfft(np.concatenate([0 * spectra[..., :1], spectra], axis=-1), 2 * plan.max_lag))


def both_ways(spectra: Spectra, plan: Plan, distance_km: Array) -> tuple[Spectra, Spectra]:
    """Return the spectra, by pair, of the waves from station 1 to 2 and of those from 2 to 1."""
    lags, window = to_lags(spectra, plan), arrival_window(plan, distance_km)
    forward, backward = (
        fft.rfft(lags * side)[..., 1 : plan.n_kept + 1] for side in (window, mirrored(window))
    )
    return forward, backward


def mirrored(values: NDArray[np.float32]) -> NDArray[np.float32]:
    """Exchange positive and negative lags."""
    return np.roll(values[..., ::-1], 1, axis=-1)


def nearest_pairs(
    first: NDArray[np.intp], second: NDArray[np.intp], distance_km: Array, each: int
) -> NDArray[np.intp]:
    """Return the pairs that join every station to so many of its neighbours, which bounds the work."""
    order = np.argsort(distance_km, kind="stable")
    order = order[np.isfinite(distance_km[order])]
    own = (
        order[(first[order] == station) | (second[order] == station)][:each]
        for station in range(second.max() + 1)
    )
    return np.unique(np.concatenate(list(own)))


@dataclass(frozen=True)
class Illumination:
    """The fit of (forward − backward) / (forward + backward) energy by cos(azimuth − direction of travel)."""

    asymmetry: float
    """0 for even noise, and about 1 for noise from one side."""
    from_azimuth_deg: float


def illumination(stacked: Stack) -> Illumination:
    """Measure how one-sided the noise on ZZ is, and warn if it is mainly so."""
    distance_km = np.where(stacked.n_windows[:, 0] > 0, stacked.paths.distance_km, np.inf)
    pairs = nearest_pairs(*stacked.ends, distance_km, 20)
    power, window = (
        to_lags(stacked.spectra[pairs, 0], stacked.plan) ** 2,
        arrival_window(stacked.plan, distance_km[pairs]),
    )
    noise = np.median(power, axis=1, keepdims=True) / 0.455  # the median of χ² with one degree of freedom
    forward, backward = (((power - noise) * side).sum(axis=1).clip(0) for side in (window, mirrored(window)))
    clear = forward + backward > 0.5 * (noise * window).sum(axis=1)
    if not clear.any():
        return Illumination(np.nan, np.nan)
    azimuth = np.radians(stacked.paths.middle_azimuth_deg[pairs][clear])
    ratio = (forward - backward)[clear] / (forward + backward)[clear]
    north, east = np.linalg.lstsq(np.column_stack([np.cos(azimuth), np.sin(azimuth)]), ratio, rcond=0.2)[0]
    found = Illumination(float(np.hypot(north, east)), float(np.degrees(np.arctan2(-east, -north)) % 360))
    if found.asymmetry > _ONE_SIDED:
        warn(
            f"The noise comes mainly from one side, from about {found.from_azimuth_deg:.0f}° (asymmetry "
            f"{found.asymmetry:.2f}). Velocities of short paths across that direction may be biased, which mimics "
            "anisotropy. Prefer long paths, or a longer record."
        )
    return found
