"""The surface waves in a correlation: the lags at which they arrive, and their two directions of travel.

Waves from station 1 to station 2 arrive at positive lags (the causal side), and those from 2 to 1 at negative
lags (the acausal side). Correlations are held in the order of an FFT: zero lag, then the positive lags, then
the negative ones.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from seawaves.arrays import Array
from seawaves.noise.cross_products import ZZ
from seawaves.noise.plan import Plan
from seawaves.noise.stacking import Stack
from seawaves.waveforms.days import cosine_ramp

Spectra = NDArray[np.complex64]

# Group velocities, chosen generously: from below that of the water mode to above that of shear waves in the
# upper mantle.
_SLOWEST_KM_S = 0.9
_FASTEST_KM_S = 5.5
# The window is zero before the first of these shares of the earliest lag, and after the second of the latest.
_OPENS_AT = 0.4
_CLOSES_AT = 1.2
# On a short path the wavelet is longer than its travel time. So the window is fully open no sooner than the
# first of these numbers of samples, and stays open for the second after the slowest wave. Both are judgements.
_EARLIEST_SAMPLES = 4
_WAVELET_SAMPLES = 20


def arrival_window(plan: Plan, distance_km: Array) -> NDArray[np.float32]:
    """Return a taper on the positive lags that hold surface waves, shaped (pair, lag)."""
    lag = fft.fftfreq(2 * plan.max_lag) * 2 * plan.max_lag  # in samples
    lag_at_1_km_s = distance_km[:, None] * plan.rate_hz
    earliest = (lag_at_1_km_s / _FASTEST_KM_S).clip(_EARLIEST_SAMPLES)
    latest = lag_at_1_km_s / _SLOWEST_KM_S + _WAVELET_SAMPLES
    opening = cosine_ramp(lag / earliest, zero_at=_OPENS_AT, one_at=1)
    closing = cosine_ramp(lag / latest, zero_at=_CLOSES_AT, one_at=1)
    return opening * closing


def time_reversed(values: NDArray[np.float32]) -> NDArray[np.float32]:
    """Exchange positive and negative lags."""
    # Reversing puts zero lag last, and the roll brings it back to the front.
    return np.roll(values[..., ::-1], 1, axis=-1)


def to_lags(spectra: Spectra, plan: Plan) -> NDArray[np.float32]:
    """Turn spectra at the kept frequencies into correlations."""
    at_zero_hz = np.zeros_like(spectra[..., :1])
    return np.asarray(fft.irfft(np.concatenate([at_zero_hz, spectra], axis=-1), 2 * plan.max_lag))


def to_spectra(correlations: NDArray[np.float32], plan: Plan) -> Spectra:
    """Undo `to_lags`."""
    return np.asarray(fft.rfft(correlations)[..., 1 : plan.n_kept + 1])


def causal_and_acausal(spectra: Spectra, plan: Plan, distance_km: Array) -> tuple[Spectra, Spectra]:
    """Return the spectra, by pair, of the waves from station 1 to 2 and of those from 2 to 1."""
    correlations = to_lags(spectra, plan)
    window = arrival_window(plan, distance_km)
    causal = to_spectra(correlations * window, plan)
    acausal = to_spectra(correlations * time_reversed(window), plan)
    return causal, acausal


def nearest_pairs(
    first: NDArray[np.intp], second: NDArray[np.intp], distance_km: Array, n_neighbours: int
) -> NDArray[np.intp]:
    """Return the pairs that join every station to its nearest neighbours, in ascending order.

    Their number grows only as that of the stations, which bounds the work on a large array. `first` and
    `second` are the stations of every pair. A pair whose distance is infinite is never chosen.
    """
    by_distance = np.argsort(distance_km, kind="stable")
    by_distance = by_distance[np.isfinite(distance_km[by_distance])]
    chosen = []
    for station in range(second.max() + 1):
        has_station = (first[by_distance] == station) | (second[by_distance] == station)
        chosen.append(by_distance[has_station][:n_neighbours])
    return np.unique(np.concatenate(chosen))


def nearest_pairs_with_zz(stacked: Stack, n_neighbours: int) -> NDArray[np.intp]:
    """Return the `nearest_pairs` among those whose verticals share a window."""
    first, second = stacked.ends
    has_zz = stacked.n_windows[:, ZZ] > 0
    return nearest_pairs(first, second, np.where(has_zz, stacked.paths.distance_km, np.inf), n_neighbours)
