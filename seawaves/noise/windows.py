"""A station's day cut into windows, normalised in time and in frequency, and transformed.

The two horizontals always share one weight. The result then turns like a vector, so rotation commutes with
stacking, and a new orientation needs no new correlation.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from pydantic import Field
from scipy import fft

from seawaves.errors import InputError
from seawaves.io.waveforms import DAY_S
from seawaves.settings import Settings
from seawaves.waveforms.days import DayRecord, cosine_ramp, valid_runs

_TIME_BLOCK = 16
_DAY_BLOCK = 120
_WHITENING_BINS = 27
"""Enough to know a window's amplitude spectrum to a tenth."""
_HIGHEST = 0.45
"""Of the sample rate. Recorders cut off above it."""


class WindowSettings(Settings):
    """How records are cut and weighted before they are correlated."""

    window_s: float | None = Field(None, gt=0, le=DAY_S)
    """The length of a window. By default 10,800 samples: three hours at 1 Hz."""
    overlap: float = Field(0.5, ge=0, le=0.9)
    """The fraction of a window that the next one shares."""
    normalisation: Literal["running_mean", "one_bit", "none"] = "running_mean"
    """How earthquakes and bursts are held down in time."""
    running_mean_s: float | None = Field(None, gt=0)
    """The span over which the amplitude is averaged. By default 80 samples."""
    whitening: Literal["smooth", "full", "none"] = "smooth"
    """Divide each window by its smoothed amplitude spectrum, by the amplitude at each frequency, or not."""
    max_lag_s: float | None = Field(None, gt=0)
    """The longest lag kept. By default 1,800 samples, and more if a wave of 1.5 km/s needs it."""


@dataclass(frozen=True)
class Plan:
    """`WindowSettings` in samples. Two stores agree if their plans are equal."""

    rate_hz: float
    length: int
    step: int
    max_lag: int
    normalisation: str
    running_blocks: int
    whitening: str

    @classmethod
    def of(cls, settings: WindowSettings, rate_hz: float, aperture_km: float) -> "Plan":
        """Fill in the defaults."""
        day = round(DAY_S * rate_hz)
        length = round(settings.window_s * rate_hz) if settings.window_s else min(10_800, day // 2)
        if length < 200:
            raise InputError(
                f"window_s is {settings.window_s:g}, under 200 samples. Use {200 / rate_hz:g} or more."
            )
        needed = 1800 if aperture_km / 1.5 * rate_hz <= 1800 else 5400
        max_lag = round(settings.max_lag_s * rate_hz) if settings.max_lag_s else min(needed, length // 2)
        if not 50 <= max_lag <= length // 2:
            raise InputError(
                f"max_lag_s is {settings.max_lag_s:g}, but must lie between {50 / rate_hz:g} and half the window, "
                f"{length / 2 / rate_hz:g}."
            )
        running = settings.running_mean_s * rate_hz if settings.running_mean_s else 80
        blocks = 2 * int(running / _TIME_BLOCK / 2) + 1
        step = max(1, round(length * (1 - settings.overlap)))
        return cls(rate_hz, length, step, max_lag, settings.normalisation, blocks, settings.whitening)

    @property
    def fold(self) -> int:
        """How many neighbouring frequencies of a window are averaged into one that is kept.

        The number is odd, so that the average is centred and shifts no phase. This tapers the correlation
        (by 4 % at a third of `max_lag`), and costs a third as much as a transform to lags and back.
        """
        return math.ceil(self.length / (2 * self.max_lag)) | 1

    @property
    def whitening_block(self) -> int:
        """In kept frequencies."""
        return max(1, round(_WHITENING_BINS / self.fold))

    @property
    def n_kept(self) -> int:
        """The number of frequencies computed. They begin with the first above zero."""
        return int(_HIGHEST * 2 * self.max_lag) // self.whitening_block * self.whitening_block

    @property
    def frequency_hz(self) -> NDArray[np.float64]:
        """From zero to the Nyquist frequency."""
        return np.asarray(fft.rfftfreq(2 * self.max_lag, 1 / self.rate_hz), float)

    @cached_property
    def taper(self) -> NDArray[np.float32]:
        from_end = np.minimum(np.arange(self.length), np.arange(self.length)[::-1]) + 0.5
        return cosine_ramp(from_end, 0, 0.05 * self.length)

    @cached_property
    def band(self) -> NDArray[np.float32]:
        """The taper on the kept frequencies: whitening would else raise what the filters removed."""
        cycles = np.arange(1, self.n_kept + 1) / (2 * self.max_lag)
        return cosine_ramp(cycles, 1 / 1000, 1 / 400) * cosine_ramp(cycles, cycles[-1], 0.4)


@dataclass(frozen=True)
class WindowSpectra:
    """What one station brings to a day's cross-spectra."""

    components: str
    """Those of Z, 1, 2 and P that have a whole window."""
    spectra: NDArray[np.complex64]
    """Shaped (kept frequency, component, window × fold), and zero in windows that touch a gap."""
    whole: NDArray[np.bool_]
    """Shaped (component, window)."""


def window_spectra(record: DayRecord, plan: Plan) -> WindowSpectra:
    """Normalise and transform the windows of a day. The record's spectrum is overwritten."""
    starts = np.arange(0, record.valid.shape[1] - plan.length + 1, plan.step)
    whole = np.zeros((4, starts.size), bool)
    for row, valid in enumerate(record.valid):
        for first, stop in valid_runs(valid):
            whole[row] |= (starts >= first) & (starts + plan.length <= stop)
    whole[1:3] = whole[1] & whole[2]
    rows = np.flatnonzero(whole.any(axis=1))
    components = "".join("Z12P"[row] for row in rows)
    if not components:
        return WindowSpectra("", np.zeros((plan.n_kept, 0, starts.size * plan.fold), np.complex64), whole[:0])

    if plan.whitening != "none":  # or the microseism would hide earthquakes from the weights in time
        _flatten(record.spectrum, rows, components)
    samples = record.samples()
    samples = samples[: rows.size] if rows[-1] < rows.size else samples[rows]  # a slice needs no copy
    _normalise(samples, components, plan)
    windows = sliding_window_view(samples, plan.length, axis=1)[:, :: plan.step] * plan.taper
    first = plan.fold // 2 + 1
    spectra = fft.rfft(windows, 2 * plan.max_lag * plan.fold, overwrite_x=True)[
        ..., first : first + plan.n_kept * plan.fold
    ]
    gain: Any = np.float32(plan.length**-0.5)
    if plan.whitening != "none":
        block = plan.whitening_block * plan.fold if plan.whitening == "smooth" else 1
        gain = _between_blocks(_reciprocal(_rms(spectra, block, components)), block)
    gain *= np.repeat(plan.band, plan.fold)
    spectra *= gain
    spectra[~whole[rows]] = 0
    groups = spectra.view(f"V{8 * plan.fold}").transpose(2, 0, 1)  # moving whole groups is much faster
    ordered = np.ascontiguousarray(groups).view(np.complex64)
    return WindowSpectra(components, ordered, whole[rows])


def _rms(values: NDArray[Any], block: int, components: str) -> NDArray[np.float32]:
    """Return the RMS in blocks along the last axis, with the horizontals, along the first, pooled."""
    parts = values.view(np.float32).reshape(*values.shape[:-1], values.shape[-1] // block, -1)
    power = np.einsum("...i,...i->...", parts, parts) / np.float32(block)
    if (h1 := components.find("1")) >= 0:
        power[h1 : h1 + 2] = power[h1 : h1 + 2].mean(axis=0)
    return np.asarray(np.sqrt(power))


def _reciprocal(level: NDArray[np.float32]) -> NDArray[np.float32]:
    return np.divide(1, level, out=np.zeros_like(level), where=level > 1e-30)


def _between_blocks(values: NDArray[np.float32], block: int) -> NDArray[np.float32]:
    """Interpolate linearly from the middles of blocks, along the last axis, to their every member."""
    if block == 1:
        return values
    away = (np.arange(block, dtype=np.float32) - (block - 1) / 2) / block
    weights = np.stack([np.maximum(-away, 0), 1 - np.abs(away), np.maximum(away, 0)])
    neighbours = np.stack([np.roll(values, 1, -1), values, np.roll(values, -1, -1)], axis=-1)
    neighbours[..., 0, 0], neighbours[..., -1, 2] = values[..., 0], values[..., -1]
    return (neighbours.reshape(-1, 3) @ weights).reshape(*values.shape[:-1], -1)


def _flatten(spectrum: NDArray[np.complex64], rows: NDArray[np.intp], components: str) -> None:
    block = math.gcd(_DAY_BLOCK, spectrum.shape[1] - 1)
    level = _rms(spectrum[rows, :-1], block, components)
    floor = 1e-6 * level.max(axis=1, keepdims=True)  # below it lies rounding error
    gain = _between_blocks(_reciprocal(np.maximum(level, floor)), block)
    gain[:, int(2 * _HIGHEST * gain.shape[1]) :] = 0
    spectrum[:, -1] = 0
    for row, own in zip(rows, gain, strict=True):
        spectrum[row, :-1] *= own


def _normalise(samples: NDArray[np.float32], components: str, plan: Plan) -> None:
    if plan.normalisation == "one_bit":  # the horizontal motion becomes a vector of constant length
        samples *= _reciprocal(_rms(samples, 1, components))
    elif plan.normalisation == "running_mean":
        from scipy.ndimage import uniform_filter1d

        level = uniform_filter1d(_rms(samples, _TIME_BLOCK, components), plan.running_blocks, axis=1)
        floor = 1e-6 * level.max(axis=1, keepdims=True)
        samples *= _between_blocks(_reciprocal(np.maximum(level, floor)), _TIME_BLOCK)
