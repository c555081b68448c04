"""Clock errors, from the time symmetry of the correlations (Stehly et al. 2007; Hable et al. 2018).

A change in the Earth moves the arrivals at positive and negative lag in opposite senses; a clock moves both
the same way. The drift is the rate of that common shift, and the offset is where the stack is symmetric.
"""

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import Field
from scipy import fft

from seawaves.arrays import Array
from seawaves.errors import warn
from seawaves.geodesy import geodesic
from seawaves.inverse import independent_prior, solve_linear
from seawaves.noise.arrivals import Spectra, arrival_window, mirrored, nearest_pairs, to_lags
from seawaves.noise.correlation import Correlations
from seawaves.noise.windows import Plan
from seawaves.settings import Settings
from seawaves.waveforms.archive import date, listing

_MOST_EPOCHS, _FEWEST_EPOCHS = 60, 4
_NEIGHBOURS = 14
_OVERSAMPLING = 8
_SIGNIFICANT = 4.0


class ClockSettings(Settings):
    """How clock errors are looked for."""

    max_drift_s_per_day: float = Field(0.2, gt=0, le=10)
    """The largest drift between two stations that is tried."""
    max_offset_s: float = Field(3.0, ge=0, le=100)
    """The largest error on the first day that is tried. Zero takes the clocks to be right then."""


def measure_clocks(correlations: Correlations, settings: ClockSettings | None = None) -> pd.DataFrame:
    """Return the rows of clocks.csv, from ZZ. A positive error is a clock that is ahead.

    Only differences can be measured, so the median station is taken to be right.
    """
    settings, plan, archive = settings or ClockSettings(), correlations.plan, correlations.archive
    stations = archive.stations.sort_index()
    first, second = np.triu_indices(len(stations), 1)
    positions = stations[["latitude", "longitude"]].to_numpy(float)
    distance_km = geodesic(*positions[first].T, *positions[second].T).distance_km
    pairs = nearest_pairs(first, second, distance_km, _NEIGHBOURS)
    day, epochs = _epochs(correlations, pairs)
    found = np.array(
        [
            _pair_clock(own, day, plan, distance_km[[p]], settings)
            for p, own in zip(pairs, epochs, strict=True)
        ]
    )
    design = np.eye(len(stations))[second[pairs]] - np.eye(len(stations))[first[pairs]]
    (drift, sigma), (offset, offset_sigma) = (_by_station(design, *found[:, i : i + 2].T) for i in (0, 2))
    # Uneven noise shifts the point of symmetry by a fraction of a sample, which is no clock's fault.
    late = np.abs(offset) > np.maximum(_SIGNIFICANT * offset_sigma, 0.25 / plan.rate_hz)
    table = pd.DataFrame(
        {
            "station": stations.index,
            "drift_s_per_day": drift,
            "sigma_s_per_day": sigma,
            "offset_s": np.where(late, offset, 0.0),
            "offset_sigma_s": offset_sigma,
            "first_day": date(min(archive.days)),
            "significant": late | (np.abs(drift) > _SIGNIFICANT * sigma),
        }
    )
    if (lost := np.isnan(drift)).any():
        warn(
            f"The clock of {listing(stations.index[lost])} cannot be checked: that takes "
            f"{_FEWEST_EPOCHS} days of clear arrivals on ZZ."
        )
    return table


def _epochs(correlations: Correlations, pairs: NDArray[np.intp]) -> tuple[Array, Spectra]:
    """Return the middle day of each of a bounded number of spans, and ZZ summed by pair and span."""
    start, end = min(correlations.archive.days), max(correlations.archive.days) + 1
    length = -(-(end - start) // _MOST_EPOCHS)
    day = np.arange(0, end - start, length, dtype=float) + length / 2
    total = np.zeros((pairs.size, day.size, correlations.plan.n_kept), np.complex64)
    for daily in correlations.daily():
        rows = (daily.channels == 0) & np.isin(daily.pair, pairs)
        total[np.searchsorted(pairs, daily.pair[rows]), (daily.day - start) // length] += (
            daily.spectra[rows] * daily.n_windows[rows, None]
        )
    return day, total


def _pair_clock(
    epochs: Spectra, day: Array, plan: Plan, distance_km: Array, settings: ClockSettings
) -> Array:
    """Return the second station's drift and offset relative to the first, each with its sigma."""
    present = epochs.any(axis=1)
    if present.sum() < _FEWEST_EPOCHS:
        return np.full(4, np.nan)
    omega = 2 * np.pi * plan.frequency_hz[1 : plan.n_kept + 1]
    window = arrival_window(plan, distance_km)
    epochs = fft.rfft(to_lags(epochs, plan) * (window + mirrored(window)))[:, 1 : plan.n_kept + 1]
    # The power of the stack under each drift: a sum over separations of the epochs' cross-correlations.
    apart = fft.ifft(np.abs(fft.fft(epochs, 2 * day.size, axis=0)) ** 2, axis=0)[1 : day.size]
    rates = np.arange(0, settings.max_drift_s_per_day, 0.1 / plan.rate_hz / np.ptp(day))
    rates = np.r_[-rates[:0:-1], rates]
    power = sum(_at_lags(row, plan, rates * days) for row, days in zip(apart, day[1:] - day[0], strict=True))
    drift, day, epochs = rates[np.argmax(power)], day[present], epochs[present]
    for _ in range(3):
        aligned = epochs * np.exp(1j * np.outer(drift * day, omega))
        products = aligned * (aligned.sum(axis=0) - aligned).conj()
        # Frequencies count by their share of signal, so that those with noise alone add no error.
        level = [
            np.convolve(values.sum(axis=0), np.hanning(61), "same")
            for values in (products.real, np.abs(aligned) ** 2)
        ]
        gain = (level[0] / level[1].clip(1e-300)).clip(0)
        gain = gain / (1 + gain)
        pull, stiffness = -products.imag @ (gain * omega), products.real @ (gain * omega**2)
        centred = day - day.mean()
        if stiffness @ centred**2 <= 0 or stiffness.mean() < 3 * stiffness.std() / np.sqrt(day.size):
            return np.full(4, np.nan)
        step = pull @ centred / (stiffness @ centred**2)
        drift += step
    scatter = np.sqrt(np.sum((pull - step * stiffness * centred) ** 2) / (day.size - 2))
    sigma = scatter * np.linalg.norm(centred) / (stiffness @ centred**2)
    # A correlation that is even about τ, convolved with itself, peaks at 2τ.
    trial = np.linspace(-1, 1, 601) * (settings.max_offset_s or np.nan)
    squared = aligned.sum(axis=0) ** 2 * gain
    evenness = _at_lags(squared, plan, 2 * trial) * _OVERSAMPLING * plan.max_lag / np.abs(squared).sum()
    if not evenness.max() > 0.4:
        return np.array([drift, sigma, np.nan, np.nan])
    return np.array(
        [drift, sigma, trial[np.argmax(evenness)], np.hypot(sigma * day.mean(), 0.05 / plan.rate_hz)]
    )


def _at_lags(spectrum: Spectra, plan: Plan, lag_s: Array) -> Array:
    values = fft.fftshift(fft.irfft(np.r_[0, spectrum], 2 * plan.max_lag * _OVERSAMPLING))
    return np.interp(lag_s * plan.rate_hz * _OVERSAMPLING + values.size // 2, np.arange(values.size), values)


def _by_station(design: Array, difference: Array, sigma: Array) -> tuple[Array, Array]:
    """Return each station's value about the median, with its sigma, from differences that may hold outliers."""
    usable = np.isfinite(difference)
    design, difference, sigma = design[usable], difference[usable], sigma[usable].clip(1e-9)
    seen = design.any(axis=0)
    if not seen.any():
        return np.full(seen.size, np.nan), np.full(seen.size, np.nan)
    prior, widened = (
        independent_prior(1e3 * np.median(sigma) + 10 * np.abs(difference).max(), seen.size),
        sigma,
    )
    for _ in range(8):
        solution = solve_linear(design, difference, widened, prior)
        residual = np.abs(solution.residual) / sigma
        scale = max(
            1.0, 1.48 * np.median(residual) * np.sqrt(len(sigma) / max(len(sigma) - seen.sum() + 1, 1))
        )
        widened = sigma * scale * np.sqrt(1 + (residual / (3 * scale)) ** 2)
    root = solution.covariance_root()
    error = np.linalg.norm(root - root[seen].mean(axis=0), axis=1)
    return np.where(seen, solution.model - np.median(solution.model[seen]), np.nan), np.where(
        seen, error, np.nan
    )
