"""Relative times of like waveforms: by iterative stacking, and by VanDecar and Crosson's (1990) method.

Each record is cut to a window, tapered and scaled to unit norm. Two such windows u and v are compared by::

    C(τ) = Σₜ u(t + τ) v(t)

which peaks at the lag τ by which u is later than v. The height of the peak is their correlation, ρ.

1. Each record is shifted to fit the stack of the others, over several rounds (`_align_on_stack`). The
   stack has little noise, so this finds the right cycle.
2. Records that are unlike the stack are set aside, and each other's error is found from its ρ
   (`_noise_sigma_s`).
3. If it is asked for, every pair is correlated within half a cycle of that alignment, and the times that
   fit all the pairs are found by least squares (`_correlate_pairs`).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.signal.windows import tukey

from seawaves.arrays import Array

Waveform = Callable[[Array], Array]
"""A record as a function of the time after its predicted arrival."""
Spectra = NDArray[np.complex128]

# These five are judgements.
_ROUNDS = 6
"""Of stacking. The first finds the cycle, and the others sharpen the stack."""
_TAPERED_SHARE = 0.2
"""Of the window: a tenth at each end."""
_MOST_CANDIDATES = 30
"""How many records are tried as the first reference. Each costs a correlation with all the others."""
_SHIFT_LIMIT = 1.5
"""Times the largest shift of one round. It keeps a record of mere noise from wandering off its samples."""
_REVERSAL_MARGIN = 0.05
"""How much better a record must correlate upside down to be called reversed. A narrow-band wave that is
turned over looks much like one that is half a cycle late, so a tie proves nothing."""

_LEAST_NOISE_TO_SIGNAL = 1e-6
"""In power. It keeps the error of a perfect record above zero, since a later weight is 1/σ."""
_TINY = 1e-300
"""Stands in for zero in a divisor."""


@dataclass(frozen=True)
class Alignment:
    """What `align` found for each record."""

    shift_s: Array
    """How late it is, up to a constant that all share. It is NaN for a record that was set aside."""
    sigma_s: Array
    """The standard error of the shift."""
    correlation: Array
    """With the stack of the others. It is negative if the record fits far better upside down."""
    skips: NDArray[np.intp]
    """With how many others its best correlation was a cycle out, and was picked again."""
    windows: Array
    """One row a record: aligned on the stack, tapered, and of unit norm."""


class _Peaks(NamedTuple):
    """The highest point of each of some correlation functions."""

    lag_s: Array
    height: Array


class _Correlator:
    """Cuts windows from records, and correlates them by way of their spectra."""

    def __init__(self, records: Sequence[Waveform], time_s: Array) -> None:
        self.records = records
        self.time_s = time_s
        self.taper = tukey(time_s.size, _TAPERED_SHARE)
        # Zeros at least double each window's length, so that a correlation does not wrap round.
        self.n_padded = fft.next_fast_len(2 * time_s.size, real=True)
        # In the transform's order: zero, the positive lags, and then the negative ones.
        self.lag_s = fft.fftfreq(self.n_padded) * self.n_padded * (time_s[1] - time_s[0])
        self.step_s = self.lag_s[1]

    def windows(self, shift_s: Array) -> Array:
        """Return one row a record, each read so much later than the window, tapered and of unit norm."""
        rows = [record(self.time_s + shift) for record, shift in zip(self.records, shift_s, strict=True)]
        tapered = np.array(rows) * self.taper
        return tapered / _norms(tapered)

    def spectra(self, windows: Array) -> Spectra:
        """Return the transforms of some windows, padded with zeros."""
        return fft.rfft(windows, self.n_padded)

    def correlate(self, spectra: Spectra, reference: Spectra) -> Array:
        """Return C(τ) at each of `lag_s`. It peaks at a positive lag where a window is the later."""
        return fft.irfft(spectra * reference.conj(), self.n_padded)

    def peaks(self, correlations: Array, reach_s: float) -> _Peaks:
        """Return each row's greatest value within `reach_s` of zero lag.

        The lag is refined by the parabola through the highest sample C₀ and its neighbours C₋ and C₊.
        In samples, its vertex lies at::

            δ = ½ (C₋ − C₊) / (C₋ − 2C₀ + C₊)
        """
        within_reach = np.where(np.abs(self.lag_s) <= reach_s, correlations, -np.inf)
        best = within_reach.argmax(axis=1)
        rows = np.arange(len(correlations))
        before = correlations[rows, (best - 1) % self.n_padded]
        highest = correlations[rows, best]
        after = correlations[rows, (best + 1) % self.n_padded]

        # At the edge of the reach the curve may still be rising, and then the parabola is not to be trusted.
        curvature = np.minimum(before - 2 * highest + after, -_TINY)
        vertex = np.clip(0.5 * (before - after) / curvature, -0.5, 0.5)
        return _Peaks(self.lag_s[best] + vertex * self.step_s, highest)


def _norms(rows: Array) -> Array:
    """Return the norm of each row, as a column by which the rows can be divided."""
    return np.linalg.norm(rows, axis=1, keepdims=True).clip(_TINY)


def align(
    records: Sequence[Waveform], time_s: Array, max_shift_s: float, least_correlation: float, pairwise: bool
) -> Alignment:
    """Find how late each of two or more records is, relative to the others.

    Parameters
    ----------
    records
        Each must be defined for twice `max_shift_s` beyond the window.
    time_s
        The window, evenly sampled.
    max_shift_s
        The largest lag at which a correlation's peak is looked for.
    least_correlation
        A record that correlates less with the stack is set aside, and gets NaN.
    pairwise
        Whether to refine the times by correlating every pair.
    """
    correlator = _Correlator(records, time_s)
    shift_s, correlation, weight = _align_on_stack(correlator, max_shift_s)
    windows = correlator.windows(shift_s)
    spectra = correlator.spectra(windows)
    kept = np.flatnonzero(correlation >= least_correlation)

    omega, n_frequencies = _band_of_stack(correlator, weight @ spectra)
    sigma_s = np.full(len(records), np.nan)
    sigma_s[kept] = _noise_sigma_s(correlation[kept], omega, n_frequencies)

    skips = np.zeros(len(records), np.intp)
    if pairwise and kept.size > 2:  # two records make one pair, which nothing can check
        half_cycle_s = np.pi / omega
        pairs = _correlate_pairs(correlator, spectra[kept], half_cycle_s, max_shift_s)
        shift_s[kept] += pairs.time_s
        # A record's own noise moves all of its pairs alike, so their misfit cannot show it. The two add.
        sigma_s[kept] = np.hypot(sigma_s[kept], pairs.sigma_s)
        skips[kept] = pairs.skips

    shift_s[np.isnan(sigma_s)] = np.nan
    return Alignment(shift_s, sigma_s, correlation, skips, windows)


def _align_on_stack(correlator: _Correlator, max_shift_s: float) -> tuple[Array, Array, Array]:
    """Return each record's shift, its correlation with the stack of the others, and its weight in the stack.

    Record i is compared with Σⱼ wⱼ uⱼ over all j but i, or its own noise would hold it where it is. The
    weight w is ρ², the share of a record's power that is signal, or 0 where ρ is negative.
    """
    n_records = len(correlator.records)
    shift_s = np.zeros(n_records)
    weight = np.ones(n_records)
    limit_s = _SHIFT_LIMIT * max_shift_s

    for round_number in range(_ROUNDS):
        windows = correlator.windows(shift_s)
        spectra = correlator.spectra(windows)
        if round_number == 0:
            # A stack of unaligned records may cancel, so the most typical record leads.
            references = np.broadcast_to(windows[_most_typical(correlator, spectra)], windows.shape)
            share_of_lag = 1.0
        else:
            references = weight @ windows - weight[:, None] * windows
            # The others move too. A lag behind their mean is n/(n − 1) times the lag behind the mean of all.
            share_of_lag = 1 - 1 / n_records

        correlations = correlator.correlate(spectra, correlator.spectra(references)) / _norms(references)
        upright = correlator.peaks(correlations, max_shift_s)
        weight = upright.height.clip(0) ** 2
        shift_s = shift_s + upright.lag_s * share_of_lag
        # Only differences are measured, so the median is held at zero, and the window stays on the arrival.
        shift_s = np.clip(shift_s - np.median(shift_s), -limit_s, limit_s)

    upside_down = correlator.peaks(-correlations, max_shift_s)
    is_reversed = upside_down.height > upright.height + _REVERSAL_MARGIN
    correlation = np.where(is_reversed, -upside_down.height, upright.height)
    return shift_s, correlation, weight


def _most_typical(correlator: _Correlator, spectra: Spectra) -> int:
    """Return the index of the record whose median correlation with all, at any lag, is the highest."""
    stride = 1 + len(spectra) // _MOST_CANDIDATES
    candidates = range(0, len(spectra), stride)
    likeness = []
    for candidate in candidates:
        with_each = correlator.correlate(spectra, spectra[candidate]).max(axis=1)
        likeness.append(np.median(with_each))
    return candidates[np.argmax(likeness)]


def _band_of_stack(correlator: _Correlator, stack_spectrum: Spectra) -> tuple[float, float]:
    """Return the stack's RMS angular frequency ω in rad/s, and its number N of independent frequencies.

    With P(f) the stack's power::

        ω² = Σ (2πf)² P / Σ P
        N  = (Σ P)² / Σ P² × (length of the window) / (length with its padding)

    The last factor is there because padding adds frequencies and no information. N is the product of the
    window's length and the signal's bandwidth.
    """
    power = np.abs(stack_spectrum) ** 2
    frequency_hz = fft.rfftfreq(correlator.n_padded, correlator.step_s)
    omega = 2 * np.pi * np.sqrt(power @ frequency_hz**2 / power.sum())
    n_padded_frequencies = power.sum() ** 2 / (power**2).sum()
    return omega, n_padded_frequencies * correlator.time_s.size / correlator.n_padded


def _noise_sigma_s(correlation: Array, omega: float, n_frequencies: float) -> Array:
    """Return the error that noise gives to a time measured against a clean stack.

    A record whose noise has r times the power of its signal correlates by ρ = 1/√(1 + r). If the noise has
    the signal's own spectrum, then the phase at each frequency has a variance of r/2. A time is a phase
    over ω, and N frequencies are averaged, so::

        σ = √(r / 2N) / ω,    where r = 1/ρ² − 1
    """
    noise_to_signal = (correlation**-2 - 1).clip(_LEAST_NOISE_TO_SIGNAL)
    return np.sqrt(noise_to_signal / (2 * n_frequencies)) / omega


class _PairwiseTimes(NamedTuple):
    """For each record: what is still to be added to its shift, the misfit of its pairs, and their skips."""

    time_s: Array
    sigma_s: Array
    skips: NDArray[np.intp]


def _correlate_pairs(
    correlator: _Correlator, spectra: Spectra, half_cycle_s: float, max_shift_s: float
) -> _PairwiseTimes:
    """Return the times that best fit the lags of all pairs (VanDecar and Crosson 1990).

    Let Δᵢⱼ be the lag by which record i is later than j. The least-squares solution of tᵢ − tⱼ = Δᵢⱼ with
    Σ tᵢ = 0, and the error of each time (their equation 8), are, for n records::

        tᵢ  = Σⱼ Δᵢⱼ / n
        σᵢ² = Σⱼ (Δᵢⱼ − (tᵢ − tⱼ))² / (n − 2)

    The records are aligned already, so each Δᵢⱼ is the peak within half a cycle of zero. A higher peak
    further out is counted as a cycle skip, and is not used.
    """
    n_records = len(spectra)
    lags_s = np.zeros((n_records, n_records))
    skips = np.zeros(n_records, np.intp)
    for i in range(n_records):
        correlations = correlator.correlate(spectra[i], spectra)
        lags_s[i] = correlator.peaks(correlations, half_cycle_s).lag_s
        highest = correlator.peaks(correlations, max_shift_s)
        skips[i] = np.sum(np.abs(highest.lag_s) > half_cycle_s)

    time_s = lags_s.mean(axis=1)
    residuals_s = lags_s - time_s[:, None] + time_s
    sigma_s = np.sqrt(np.sum(residuals_s**2, axis=1) / (n_records - 2))
    return _PairwiseTimes(time_s, sigma_s, skips)
