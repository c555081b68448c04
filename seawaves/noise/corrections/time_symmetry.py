"""The clock error of one pair of stations, from how its correlation moves with time.

If the second station's clock is ahead of the first's by

    e(t) = offset + drift × t,

then the whole correlation lies later by e, and the cross-spectrum at time t is

    C(ω, t) = C₀(ω) exp(−iω e(t)).

A change in the Earth is told apart from this, since it moves the arrivals at positive and at negative lag
in opposite senses (Stehly et al. 2007). The drift is the rate that brings all epochs into line. The offset is
the lag about which their stack is then symmetric, as C₀ is about zero.

An epoch is a span of one or more days. Spectra here are shaped (epoch, kept frequency), and times are in
days from the start of the archive.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from seawaves.arrays import Array
from seawaves.noise.arrivals import Spectra, arrival_window, time_reversed, to_lags, to_spectra
from seawaves.noise.plan import Plan

FEWEST_EPOCHS = 4
"""A line takes two epochs, and the scatter about it, which gives the error, takes at least two more."""

_OVERSAMPLING = 8
"""A correlation is computed at so many lags a sample, which is fine enough to interpolate linearly."""
_SEARCH_STEP_SAMPLES = 0.1
"""Neighbouring trial drifts differ by so many samples over the whole record: far less than any cycle."""
_NEWTON_STEPS = 3
"""The search ends near the peak, where a few steps are enough. The number is a judgement."""
_SMOOTHING_BINS = 61
"""The ratio of signal to noise is smoothed over so many frequencies: 17 mHz by default. A judgement."""
_COHERENT_SIGMAS = 3
"""The epochs' mean likeness to each other must be so many standard errors above zero, or they are noise."""
_TRIAL_OFFSETS = 601
"""So many offsets are tried. They are 0.01 s apart with the default settings."""
_LEAST_SYMMETRY = 0.4
"""A stack that is less even than this, where 1 is perfectly even, gives no offset. A judgement."""
_LEAST_OFFSET_SIGMA_SAMPLES = 0.05
"""Uneven noise moves the point of symmetry, so no offset is known better than this. A judgement."""
_TINY = 1e-300
"""Keeps 0/0 from a frequency with no signal."""


@dataclass(frozen=True)
class PairClock:
    """How far the second station's clock is ahead of the first's. What cannot be measured is NaN."""

    drift_s_per_day: float = np.nan
    drift_sigma_s_per_day: float = np.nan
    offset_s: float = np.nan
    offset_sigma_s: float = np.nan


@dataclass(frozen=True)
class _Alignment:
    """The drift that brings the epochs into line, and their stack."""

    drift_s_per_day: float
    sigma_s_per_day: float
    stack: NDArray[np.complex128]
    """By frequency, with every epoch moved back to the lags that it would have had at time zero."""
    weight: Array
    """By frequency: the share of the stack that is signal."""


def pair_clock(
    epochs: Spectra,
    time_days: Array,
    plan: Plan,
    distance_km: float,
    max_drift_s_per_day: float,
    max_offset_s: float,
    about_s: Array,
) -> PairClock:
    """Measure a pair's drift and offset from its ZZ in evenly spaced epochs. Those without data are zero.

    The offsets that are tried lie within `max_offset_s` of any of `about_s`.
    """
    has_data = epochs.any(axis=1)
    if has_data.sum() < FEWEST_EPOCHS:
        return PairClock()

    # Lags that hold no surface wave would add only noise.
    causal_window = arrival_window(plan, np.array([distance_km]))
    both_sides = causal_window + time_reversed(causal_window)
    epochs = to_spectra(to_lags(epochs, plan) * both_sides, plan)

    rough_drift = _search_drift(epochs, time_days, plan, max_drift_s_per_day)
    time_days = time_days[has_data]
    aligned = _refine_drift(epochs[has_data], time_days, plan, rough_drift)
    if aligned is None:
        return PairClock()

    offset_s = _centre_of_symmetry_s(aligned, plan, max_offset_s, about_s)
    if offset_s is None:
        return PairClock(aligned.drift_s_per_day, aligned.sigma_s_per_day)
    # The stack fixes the error at the middle of the record. The drift, with its own error, carries that
    # back to time zero.
    extrapolation_sigma_s = aligned.sigma_s_per_day * time_days.mean()
    offset_sigma_s = np.hypot(extrapolation_sigma_s, _LEAST_OFFSET_SIGMA_SAMPLES / plan.rate_hz)
    return PairClock(aligned.drift_s_per_day, aligned.sigma_s_per_day, offset_s, offset_sigma_s)


def _search_drift(epochs: Spectra, time_days: Array, plan: Plan, max_drift_s_per_day: float) -> float:
    """Return the trial drift under which the stack has the most power. A grid search skips no cycle.

    With Cⱼ the spectrum of epoch j, and Δt the epochs' spacing, the power under a drift d is

        Σ_ω |Σⱼ Cⱼ exp(iω d tⱼ)|² = constant + 2 Σₘ Re Σ_ω Aₘ exp(iω d m Δt),    Aₘ = Σⱼ Cⱼ₊ₘ conj(Cⱼ).

    The inner sum is the correlation of epochs that are m apart, at the lag d m Δt. So one transform for each
    separation m serves every trial.
    """
    # Aₘ is an autocorrelation along the epochs. Padding to twice their number keeps it from wrapping round.
    n_epochs = time_days.size
    along_epochs = fft.fft(epochs, 2 * n_epochs, axis=0)
    by_separation = fft.ifft(np.abs(along_epochs) ** 2, axis=0)[1:n_epochs]
    separation_days = time_days[1:] - time_days[0]

    step = _SEARCH_STEP_SAMPLES / plan.rate_hz / np.ptp(time_days)
    from_zero = np.arange(0, max_drift_s_per_day, step)
    negative = -from_zero[1:][::-1]
    trial_drifts = np.concatenate([negative, from_zero])

    power = np.zeros(trial_drifts.size)
    for spectrum, days in zip(by_separation, separation_days, strict=True):
        power += _correlation_at(spectrum, plan, trial_drifts * days)
    return trial_drifts[np.argmax(power)]


def _refine_drift(epochs: Spectra, time_days: Array, plan: Plan, drift: float) -> _Alignment | None:
    """Improve a drift by Newton's method, or return None if the epochs do not resemble each other.

    Once the drift is taken out, let Pⱼ be epoch j times the conjugate of the stack of all the others. If that
    epoch still lags by a small δⱼ, the phase of Pⱼ is −ω δⱼ. Their correlation then has at zero lag

        slope      sⱼ = −Σ_ω w ω Im Pⱼ ≈ κⱼ δⱼ,
        curvature  κⱼ =  Σ_ω w ω² Re Pⱼ,

    with w a weight for each frequency, and κ counted positive at a peak. Fitting δⱼ = Δd τⱼ, where τ is the
    time from the mean epoch, gives the correction to the drift:

        Δd = Σ sⱼ τⱼ / Σ κⱼ τⱼ².
    """
    omega = 2 * np.pi * plan.kept_frequency_hz
    n_epochs = time_days.size
    centred_days = time_days - time_days.mean()
    for _ in range(_NEWTON_STEPS):
        aligned = epochs * np.exp(1j * np.outer(drift * time_days, omega))
        stack = aligned.sum(axis=0)
        # An epoch is left out of its own reference, or its noise would match itself at zero lag.
        products = aligned * (stack - aligned).conj()
        weight = _signal_share(aligned, products)
        slope = -products.imag @ (weight * omega)
        curvature = products.real @ (weight * omega**2)

        total_curvature = curvature @ centred_days**2
        is_noise = curvature.mean() < _COHERENT_SIGMAS * curvature.std() / np.sqrt(n_epochs)
        if total_curvature <= 0 or is_noise:
            return None
        step = slope @ centred_days / total_curvature
        drift += step

    # The scatter of the slopes about the line, which took two degrees of freedom, is carried through Δd.
    residual = slope - step * curvature * centred_days
    scatter = np.sqrt(np.sum(residual**2) / (n_epochs - 2))
    sigma = scatter * np.linalg.norm(centred_days) / total_curvature
    return _Alignment(drift, sigma, stack, weight)


def _signal_share(aligned: NDArray[np.complex128], products: NDArray[np.complex128]) -> Array:
    """Return a Wiener weight for each frequency, so that those with noise alone add no error.

    Only the signal is common to different epochs. So their summed products over their summed power is
    about the stack's ratio of signal to noise, q, where one epoch is mostly noise. The weight is q / (1 + q).
    """
    smoothing = np.hanning(_SMOOTHING_BINS)
    common_power = np.convolve(products.real.sum(axis=0), smoothing, "same")
    total_power = np.convolve((np.abs(aligned) ** 2).sum(axis=0), smoothing, "same")
    signal_to_noise = (common_power / total_power.clip(_TINY)).clip(0)
    return np.asarray(signal_to_noise / (1 + signal_to_noise))


def _centre_of_symmetry_s(
    aligned: _Alignment, plan: Plan, max_offset_s: float, about_s: Array
) -> float | None:
    """Return the lag about which the stack is most nearly even, or None if it is even about none.

    A correlation that is even about τ has the spectrum S = real × exp(−iωτ). Squaring removes the real
    factor's changes of sign, so

        symmetry(τ) = Re Σ_ω w S² exp(2iωτ) / Σ_ω w |S|²

    is 1 there. In time, this is the correlation convolved with itself, at the lag 2τ.
    """
    if max_offset_s == 0:
        return None
    trial_s = np.add.outer(about_s, np.linspace(-1, 1, _TRIAL_OFFSETS) * max_offset_s).ravel()
    squared = aligned.stack**2 * aligned.weight
    # The inverse transform divided its sum by half its length, which is put back.
    summed = _correlation_at(squared, plan, 2 * trial_s) * _OVERSAMPLING * plan.max_lag
    symmetry = summed / np.abs(squared).sum()
    if symmetry.max() > _LEAST_SYMMETRY:
        return trial_s[np.argmax(symmetry)]
    return None


def _correlation_at(spectrum: NDArray[np.complexfloating], plan: Plan, lag_s: Array) -> Array:
    """Return the inverse transform of a spectrum at the kept frequencies, at any lags."""
    from_zero_hz = np.r_[0, spectrum]
    n_lags = 2 * plan.max_lag * _OVERSAMPLING
    values = fft.fftshift(fft.irfft(from_zero_hz, n_lags))
    zero_lag = n_lags // 2
    return np.interp(lag_s * plan.rate_hz * _OVERSAMPLING + zero_lag, np.arange(n_lags), values)
