"""A station's day cut into windows, normalised in time and in frequency, and transformed.

The steps are those of Bensen et al. (2007). Earthquakes and the microseism would otherwise decide the stack
alone, so the record is divided by its own amplitude, first in time and then in frequency. Every weight is
real and positive, and so shifts no phase.

The two horizontals always share one weight. The result then turns like a vector, so rotation commutes with
stacking, and a new orientation needs no new correlation.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft

from seawaves.arrays import Mask
from seawaves.noise.gaps import chopped_components, presence, recorded_shares, silence_gaps
from seawaves.noise.plan import (
    AMPLITUDE_BLOCK,
    HIGHEST_CYCLES_PER_SAMPLE,
    Plan,
    bins_averaged,
    whitening_block,
)
from seawaves.waveforms.days import DayRecord, cosine_ramp

_ROWS = "Z12P"
"""The component in each row of a day's record."""
_H1 = _ROWS.index("1")
_H2 = _ROWS.index("2")

_DAY_BLOCK = 120
"""A whole day is whitened in blocks of so many frequencies, or 1.4 mHz: far narrower than the microseism."""
_ROUNDING_LEVEL = 1e-6
"""Below this share of the largest amplitude, single precision holds only rounding error."""
_SILENT = 1e-30
"""An amplitude under this is taken for zero, well before its reciprocal overflows in single precision."""
_TAPERED_SHARE = 0.05
"""How much of a window is tapered at each end. A customary value."""

# The band that is correlated, in cycles a sample. It opens where the high-pass filter of `load_day` has
# ended, and starts to close where anti-alias filters commonly begin, at 0.8 of the Nyquist frequency.
_BAND_OPENS = 1 / 1000
_BAND_FULLY_OPEN = 1 / 400
_BAND_STARTS_TO_CLOSE = 0.4


@dataclass(frozen=True)
class WindowSpectra:
    """What one station brings to a day's cross-spectra."""

    components: str
    """Those of Z, 1, 2 and P that have samples in a window."""
    spectra: NDArray[np.complex64]
    """Shaped (kept frequency, component, window × `bins_averaged`)."""
    presence: NDArray[np.float32]
    """A row for each component. The product of two is the windows' worth of time that they share."""
    chopped: str = ""
    """The components that gaps cut into short pieces. No two such are correlated."""


def window_spectra(record: DayRecord, plan: Plan) -> WindowSpectra:
    """Normalise and transform the windows of a day. The record's spectrum is overwritten.

    With the default settings, each window of each component becomes

        U(f) = √s b(f) V(f) / A(f),    V = FFT[h(t) m(t) u(t) / a(t)],

    where u is the record with the whole day's spectrum flattened, a is its running amplitude in time, m is zero
    in the gaps, h is a taper, A is the smoothed amplitude of V, and b is a taper on the band. s is the share of
    the window that was recorded. Its root gives every sample the same weight, however few a window has.
    """
    valid = usable_samples(record.valid)
    shares = recorded_shares(valid, plan)
    rows = np.flatnonzero(shares.any(axis=1))
    valid = valid[rows]
    shares = shares[rows]
    components = "".join(_ROWS[row] for row in rows)
    if not components:
        n_terms = shares.shape[1] * bins_averaged(plan)
        return WindowSpectra("", np.zeros((plan.n_kept, 0, n_terms), np.complex64), presence(valid, plan))

    if plan.whitening != "none":
        # Otherwise the microseism would hide earthquakes from the weights in time.
        _whiten_day(record.spectrum, rows, components)
    samples = record.samples()
    are_the_first_rows = rows[-1] < rows.size
    samples = samples[: rows.size] if are_the_first_rows else samples[rows]  # a slice needs no copy
    _normalise_in_time(samples, components, plan)
    silence_gaps(samples, valid)

    spectra = _transform_windows(samples, plan)
    _whiten_windows(spectra, components, plan)
    if plan.whitening != "none":  # without it, a window's amplitude has that factor already
        is_partial = shares < 1
        spectra[is_partial] *= np.sqrt(shares[is_partial])[:, None]
    return WindowSpectra(
        components, _frequency_first(spectra, plan), presence(valid, plan), chopped_components(record)
    )


def usable_samples(valid: Mask) -> Mask:
    """Mark the samples that can be correlated. One horizontal alone cannot be rotated."""
    usable = valid.copy()
    usable[[_H1, _H2]] = valid[_H1] & valid[_H2]
    return usable


def _whiten_day(spectrum: NDArray[np.complex64], rows: NDArray[np.intp], components: str) -> None:
    """Divide some rows of a whole day's spectrum by their smoothed amplitude, in place."""
    # Without the Nyquist frequency, the rest divide into whole blocks.
    n_frequencies = spectrum.shape[1] - 1
    block = math.gcd(_DAY_BLOCK, n_frequencies)
    amplitude = _block_rms(spectrum[rows, :n_frequencies], block, components)
    gain = _interpolate_blocks(_reciprocal(_with_water_level(amplitude)), block)

    first_above_band = int(2 * HIGHEST_CYCLES_PER_SAMPLE * n_frequencies)
    gain[:, first_above_band:] = 0
    spectrum[:, n_frequencies] = 0
    for row, row_gain in zip(rows, gain, strict=True):
        spectrum[row, :n_frequencies] *= row_gain


def _normalise_in_time(samples: NDArray[np.float32], components: str, plan: Plan) -> None:
    """Divide the samples by their amplitude in time, in place, to hold down earthquakes and bursts."""
    if plan.normalisation == "one_bit":
        # The vertical keeps only its sign, and the horizontal motion becomes a vector of constant length.
        samples *= _reciprocal(_block_rms(samples, 1, components))
    elif plan.normalisation == "running_mean":
        from scipy.ndimage import uniform_filter1d

        by_block = _block_rms(samples, AMPLITUDE_BLOCK, components)
        amplitude = uniform_filter1d(by_block, plan.running_blocks, axis=1)
        samples *= _interpolate_blocks(_reciprocal(_with_water_level(amplitude)), AMPLITUDE_BLOCK)


def _transform_windows(samples: NDArray[np.float32], plan: Plan) -> NDArray[np.complex64]:
    """Return the spectra of the tapered windows, shaped (component, window, kept frequency × bins)."""
    windows = sliding_window_view(samples, plan.length, axis=1)[:, :: plan.step] * _window_taper(plan)
    # Padded to this length, a window has exactly `bins` frequencies to each one that is kept.
    bins = bins_averaged(plan)
    spectra = fft.rfft(windows, 2 * plan.max_lag * bins, overwrite_x=True)
    # The first kept frequency is number `bins`, and its group begins half a group below that.
    first = bins - bins // 2
    return np.asarray(spectra[..., first : first + plan.n_kept * bins])


def _whiten_windows(spectra: NDArray[np.complex64], components: str, plan: Plan) -> None:
    """Divide each window's spectrum by its amplitude, if the plan says so, and taper the band, in place."""
    bins = bins_averaged(plan)
    gain: Any
    if plan.whitening == "none":
        gain = np.float32(plan.length**-0.5)  # so that the level does not depend on the window's length
    else:
        block = whitening_block(plan) * bins if plan.whitening == "smooth" else 1
        amplitude = _block_rms(spectra, block, components)
        gain = _interpolate_blocks(_reciprocal(amplitude), block)
    gain *= np.repeat(_band_taper(plan), bins)
    spectra *= gain


def _frequency_first(spectra: NDArray[np.complex64], plan: Plan) -> NDArray[np.complex64]:
    """Reorder (component, window, kept frequency × bins) as (kept frequency, component, window × bins).

    All that is to be summed for one kept frequency then lies along the last axis, ready for a matrix product.
    """
    # Each group of bins is moved as one opaque item, which is much faster than moving its numbers.
    group = np.dtype((np.void, spectra.itemsize * bins_averaged(plan)))
    groups = spectra.view(group).transpose(2, 0, 1)
    return np.ascontiguousarray(groups).view(np.complex64)


@lru_cache(maxsize=4)
def _window_taper(plan: Plan) -> NDArray[np.float32]:
    """Return a cosine taper on both ends of a window."""
    index = np.arange(plan.length)
    from_nearer_end = np.minimum(index, index[::-1]) + 0.5
    return cosine_ramp(from_nearer_end, zero_at=0, one_at=_TAPERED_SHARE * plan.length)


@lru_cache(maxsize=4)
def _band_taper(plan: Plan) -> NDArray[np.float32]:
    """Return the taper on the kept frequencies, without which whitening would raise what filters removed."""
    cycles_per_sample = np.arange(1, plan.n_kept + 1) / (2 * plan.max_lag)
    low_end = cosine_ramp(cycles_per_sample, zero_at=_BAND_OPENS, one_at=_BAND_FULLY_OPEN)
    high_end = cosine_ramp(cycles_per_sample, zero_at=cycles_per_sample[-1], one_at=_BAND_STARTS_TO_CLOSE)
    return low_end * high_end


def _block_rms(values: NDArray[Any], block: int, components: str) -> NDArray[np.float32]:
    """Return the RMS of real or complex values, in blocks along the last axis.

    The first axis holds the components. Both horizontals get √((|H1|² + |H2|²)/2), which no rotation changes.
    """
    # Seen as floats, a complex value is its real and imaginary parts, whose squares sum to its power.
    n_blocks = values.shape[-1] // block
    parts = values.view(np.float32).reshape(*values.shape[:-1], n_blocks, -1)
    power = np.einsum("...i,...i->...", parts, parts) / np.float32(block)
    if "1" in components:
        horizontals = slice(components.index("1"), components.index("2") + 1)
        power[horizontals] = power[horizontals].mean(axis=0)
    return np.asarray(np.sqrt(power))


def _with_water_level(amplitude: NDArray[np.float32]) -> NDArray[np.float32]:
    """Raise each component's smallest amplitudes, so that dividing by them amplifies no rounding error."""
    water_level = _ROUNDING_LEVEL * amplitude.max(axis=1, keepdims=True)
    return np.maximum(amplitude, water_level)


def _reciprocal(amplitude: NDArray[np.float32]) -> NDArray[np.float32]:
    """Return 1 / amplitude, and zero where there is no signal."""
    return np.divide(1, amplitude, out=np.zeros_like(amplitude), where=amplitude > _SILENT)


def _interpolate_blocks(values: NDArray[np.float32], block: int) -> NDArray[np.float32]:
    """Interpolate linearly from the middles of blocks, along the last axis, to their every member."""
    if block == 1:
        return values
    # Each member's distance from its block's middle, in blocks, sets its share of the three nearest values.
    offset = (np.arange(block, dtype=np.float32) - (block - 1) / 2) / block
    weights = np.stack([np.maximum(-offset, 0), 1 - np.abs(offset), np.maximum(offset, 0)])

    # The first and last blocks stand in for the neighbours that they lack.
    previous = np.concatenate([values[..., :1], values[..., :-1]], axis=-1)
    following = np.concatenate([values[..., 1:], values[..., -1:]], axis=-1)
    neighbours = np.stack([previous, values, following], axis=-1)
    return (neighbours.reshape(-1, 3) @ weights).reshape(*values.shape[:-1], -1)
