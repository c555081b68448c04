"""Measurements on a record section: its band, its envelopes, the lines along which phases arrive, and their power.

A section is over ``range_km`` and ``reduced_time_s``, with NaN where it has no samples. All times here are reduced.
"""

from functools import partial

import numpy as np
import xarray as xr
from scipy import fft, signal

from seawaves.arrays import Array, Mask
from seawaves.errors import InputError
from seawaves.tomography.refraction.wkbj import Wavelet

RELATIVE_WIDTH = 0.3
"""The standard deviation of the Gaussian filter over its centre: about an octave, and a pulse of two cycles."""

_WIDTHS_TO_NOTHING = 3.7
"""A Gaussian is 1e-3 of its peak so many standard deviations away."""

_LOWEST_HZ = 2.0
"""Below this the microseism rules, and shots give little."""

_STRONG_SHARE = 0.25
"""The centre of the records' band is found from the frequencies with at least this share of the peak's power."""

_EDGE_PERIODS = 2
"""So much of each end of a trace is tapered before the filter, and then not used."""

_SPECTRUM_S = 2.0
"""The length of the window about the strongest arrival from which the spectrum comes."""

_LEAST_NOISE_S = 0.4
"""A trace needs so much noise, ahead of its first arrival, for a spectrum of it."""


def find_band(
    section: xr.DataArray, quiet_until_s: Array, strongest_s: Array, frequency_hz: float | None
) -> tuple[float, Wavelet]:
    """Return the centre of the filter, and a wavelet with the band that the arrivals have after it.

    Pn is richer in low frequencies than PmP, so their ratio depends on the band. The wavelet is the Gaussian with
    the mean and the variance of the filtered arrivals' spectrum, from which that of the noise has been taken.
    """
    time_s = section["reduced_time_s"].to_numpy()
    rate_hz = 1 / (time_s[1] - time_s[0])
    size = 2 * int(_SPECTRUM_S * rate_hz)
    hz = fft.rfftfreq(size, 1 / rate_hz)
    spectrum_of = partial(signal.periodogram, fs=rate_hz, window="hann", nfft=size, detrend="linear")
    power = np.zeros(hz.size)
    for trace, quiet_s, centre_s in zip(section.to_numpy(), quiet_until_s, strongest_s, strict=True):
        arrival = trace[np.isfinite(trace) & (np.abs(time_s - centre_s) < _SPECTRUM_S / 2)]
        noise = trace[np.isfinite(trace) & (quiet_s - _SPECTRUM_S < time_s) & (time_s < quiet_s)]
        if min(arrival.size, noise.size) >= _LEAST_NOISE_S * rate_hz and np.ptp(arrival) > 0:
            _, of_arrival = spectrum_of(arrival)
            _, of_noise = spectrum_of(noise)
            power += (of_arrival - of_noise) / (of_arrival + of_noise)[hz >= _LOWEST_HZ].sum()
    power = np.where(hz >= _LOWEST_HZ, power.clip(0), 0)
    if not power.any():
        raise InputError(
            "The records show nothing above the noise where the model has its arrivals. They need two seconds ahead "
            "of the first arrival. Check their ranges and times, and whether they were reduced."
        )

    is_strong = power >= _STRONG_SHARE * power.max()
    centre_hz = frequency_hz or float(np.average(hz[is_strong], weights=power[is_strong]))
    highest_hz = centre_hz * (1 + _WIDTHS_TO_NOTHING * RELATIVE_WIDTH)
    if highest_hz > rate_hz / 2:
        raise InputError(
            f"A band about {centre_hz:.1f} Hz is too high for {rate_hz:.0f} samples a second. Give a frequency_hz "
            f"under {centre_hz * rate_hz / 2 / highest_hz:.1f}."
        )
    filtered = power * _gaussian(centre_hz, RELATIVE_WIDTH * centre_hz, hz) ** 2
    mean_hz = float(np.average(hz, weights=filtered))
    # The square of a Gaussian has half its variance.
    width_hz = float(np.sqrt(2 * np.average((hz - mean_hz) ** 2, weights=filtered)))
    return centre_hz, Wavelet(partial(_gaussian, mean_hz, width_hz), mean_hz + _WIDTHS_TO_NOTHING * width_hz)


def _gaussian(centre_hz: float, width_hz: float, frequency_hz: Array) -> Array:
    return np.exp(-(((frequency_hz - centre_hz) / width_hz) ** 2) / 2)


def band_passed(section: xr.DataArray, centre_hz: float) -> xr.DataArray:
    """Return the section after a Gaussian filter of zero phase."""
    time_s = section["reduced_time_s"].to_numpy()
    step_s = time_s[1] - time_s[0]
    edge = int(_EDGE_PERIODS / centre_hz / step_s) + 1
    size = fft.next_fast_len(2 * time_s.size)
    gain = _gaussian(centre_hz, RELATIVE_WIDTH * centre_hz, fft.rfftfreq(size, step_s))
    filtered = np.full(section.shape, np.nan)
    for row, trace in enumerate(section.to_numpy()):
        present = np.flatnonzero(np.isfinite(trace))
        if present.size > 2 * edge and np.ptp(present) < present.size:  # long enough, and with no gap
            tapered = signal.detrend(trace[present]) * signal.windows.tukey(
                present.size, 2 * edge / present.size
            )
            filtered[row, present[edge:-edge]] = fft.irfft(fft.rfft(tapered, size) * gain, size)[
                edge : present.size - edge
            ]
    return section.copy(data=filtered)


def envelopes(section: xr.DataArray) -> xr.DataArray:
    """Return the envelope of each trace over its own peak, so that every shot counts alike."""
    envelope = np.abs(signal.hilbert(np.nan_to_num(section.to_numpy())))
    peak = envelope.max(axis=1, keepdims=True)
    return section.copy(data=envelope / np.where(peak > 0, peak, 1))


def along(section: xr.DataArray, time_s: Array) -> Array:
    """Return each trace's value at its own time, or zero beyond its ends. Traces are on the last axis of both."""
    axis_s = section["reduced_time_s"].to_numpy()
    columns = [
        np.interp(time_s[..., row], axis_s, trace, left=0, right=0)
        for row, trace in enumerate(section.to_numpy())
    ]
    return np.stack(columns, axis=-1)


def lag_s(observed: xr.DataArray, synthetic: xr.DataArray, trials_s: Array) -> float:
    """Return the trial delay at which the observed envelopes are most like the synthetic ones."""
    time_s = synthetic["reduced_time_s"].to_numpy()
    every_trace = np.ones(len(synthetic))
    ours = envelopes(synthetic).to_numpy().T
    theirs = envelopes(observed)
    likeness = [np.sum(along(theirs, np.outer(time_s + trial_s, every_trace)) * ours) for trial_s in trials_s]
    return float(trials_s[np.argmax(likeness)])


def power_about(section: xr.DataArray, centre_s: Array, length_s: float) -> Array:
    """Return each trace's mean square in a window about its own time, or NaN if it lacks part of the window."""
    time_s = section["reduced_time_s"].to_numpy()
    inside: Mask = np.abs(time_s - centre_s[:, None]) <= length_s / 2
    is_whole = (time_s[0] <= centre_s - length_s / 2) & (centre_s + length_s / 2 <= time_s[-1])
    total = np.sum(section.to_numpy() ** 2, axis=1, where=inside)
    return np.where(is_whole, total / inside.sum(axis=1).clip(1), np.nan)


def power_before(section: xr.DataArray, until_s: Array, least_s: float) -> Array:
    """Return each trace's mean square up to its own time, or NaN if that is less than `least_s` long."""
    time_s = section["reduced_time_s"].to_numpy()
    inside: Mask = (time_s < until_s[:, None]) & np.isfinite(section.to_numpy())
    count = inside.sum(axis=1)
    total = np.sum(section.to_numpy() ** 2, axis=1, where=inside)
    return np.where(count * (time_s[1] - time_s[0]) >= least_s, total / count.clip(1), np.nan)
