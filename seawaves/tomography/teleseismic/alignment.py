"""Relative times of like waveforms: by iterative stacking, and by VanDecar and Crosson's (1990) method."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.signal.windows import tukey

from seawaves.arrays import Array

Waveform = Callable[[Array], Array]
"""A record as a function of the time after its predicted arrival."""

_ROUNDS = 6


@dataclass(frozen=True)
class Alignment:
    """For each record: how late it is, the error of that, and its correlation with the stack of the others."""

    shift_s: Array
    sigma_s: Array
    correlation: Array
    """Negative if the record fits far better upside down."""
    skips: NDArray[np.intp]
    """With how many others its best correlation was a cycle out, and was picked again."""
    windows: Array


def _peaks(curves: Array, lag_s: Array, reach_s: float) -> tuple[Array, Array]:
    """Return the lag and height of each row's greatest value within reach, by a parabola."""
    best = np.where(np.abs(lag_s) <= reach_s, curves, -np.inf).argmax(axis=1)
    before, peak, after = (curves[np.arange(len(curves)), (best + step) % lag_s.size] for step in (-1, 0, 1))
    offset = np.clip(0.5 * (before - after) / np.minimum(before - 2 * peak + after, -1e-300), -0.5, 0.5)
    return lag_s[best] + offset * lag_s[1], peak


def align(
    records: Sequence[Waveform], time_s: Array, max_shift_s: float, least_correlation: float, pairwise: bool
) -> Alignment:
    """Align records within an evenly sampled window. Those that correlate too little get NaN."""
    count, size = len(records), fft.next_fast_len(2 * time_s.size, real=True)
    lag_s, taper = fft.fftfreq(size) * size * (time_s[1] - time_s[0]), tukey(time_s.size, 0.2)
    shift_s, weight = np.zeros(count), np.ones(count)

    def cut() -> tuple[Array, NDArray[np.complex128]]:
        windows = (
            np.array([record(time_s + shift) for record, shift in zip(records, shift_s, strict=True)]) * taper
        )
        windows /= np.linalg.norm(windows, axis=1, keepdims=True).clip(1e-300)
        return windows, fft.rfft(windows, size)

    for number in range(_ROUNDS):
        windows, spectra = cut()
        if number == 0:  # a stack of unaligned records may cancel, so the most typical record leads
            likeness = [
                np.median(fft.irfft(spectra * one.conj(), size).max(axis=1))
                for one in spectra[:: 1 + count // 30]
            ]
            others = np.broadcast_to(windows[:: 1 + count // 30][np.argmax(likeness)], windows.shape)
        else:
            others = weight @ windows - weight[:, None] * windows
        curves = fft.irfft(spectra * fft.rfft(others, size).conj(), size) / np.linalg.norm(
            others, axis=1, keepdims=True
        ).clip(1e-300)
        step_s, correlation = _peaks(curves, lag_s, max_shift_s)
        shift_s, weight = shift_s + step_s * (1 if number == 0 else 1 - 1 / count), correlation.clip(0) ** 2
        shift_s = np.clip(shift_s - np.median(shift_s), -1.5 * max_shift_s, 1.5 * max_shift_s)
    upside_down = _peaks(-curves, lag_s, max_shift_s)[1]
    correlation = np.where(upside_down > correlation + 0.05, -upside_down, correlation)
    windows, spectra = cut()
    good, sigma_s, skips = (
        np.flatnonzero(correlation >= least_correlation),
        np.full(count, np.nan),
        np.zeros(count, np.intp),
    )
    power = np.abs(weight @ spectra) ** 2
    omega = 2 * np.pi * np.sqrt(power @ fft.rfftfreq(size, lag_s[1]) ** 2 / power.sum())
    # The bound for noise with the signal's own spectrum. The pairs' closure alone cannot see a record's own noise.
    cycles = power.sum() ** 2 / (power**2).sum() * time_s.size / size
    sigma_s[good] = np.sqrt((correlation[good] ** -2 - 1).clip(1e-6) / (2 * cycles)) / omega
    if pairwise and good.size > 2:
        lags = np.zeros((good.size, good.size))
        for row, one in enumerate(good):
            curves = fft.irfft(spectra[one] * spectra[good].conj(), size)
            lags[row] = _peaks(curves, lag_s, np.pi / omega)[0]
            skips[one] = np.sum(np.abs(_peaks(curves, lag_s, max_shift_s)[0]) > np.pi / omega)
        later = lags.mean(axis=1)
        closure = np.sqrt(np.sum((lags - later[:, None] + later) ** 2, axis=1) / (good.size - 2))
        shift_s[good], sigma_s[good] = shift_s[good] + later, np.hypot(sigma_s[good], closure)
    return Alignment(np.where(np.isnan(sigma_s), np.nan, shift_s), sigma_s, correlation, skips, windows)
