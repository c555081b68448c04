"""One station's day as ground velocity and pressure on the array's time grid, with its faults cut out."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from seawaves.errors import InputError
from seawaves.io.stations import Response
from seawaves.io.waveforms import DAY_S, Trace, read_span
from seawaves.waveforms.archive import Recording, StationDay
from seawaves.waveforms.channels import COMPONENTS
from seawaves.waveforms.timing import Samples, grid_offset, join, on_grid

# In samples at the working rate, so seconds at 1 Hz.
_BRIDGE = 10
_FLAT = 30
_SHORTEST = 200
_TAPER = np.sin(np.linspace(0, np.pi / 2, 20, dtype=np.float32)) ** 2

_WATER_LEVEL = 1e-4


@dataclass(frozen=True)
class DayRecord:
    """Rows are Z (up), H1, H2 and pressure. Sample 0 is at midnight."""

    spectrum: NDArray[np.complex64]
    """The real Fourier transform of the whole day, in which gaps and absent channels are zero."""
    valid: NDArray[np.bool_]
    """Which samples were recorded."""
    rate_hz: float
    faults: tuple[str, ...] = ()

    @property
    def frequency_hz(self) -> NDArray[np.float64]:
        return np.arange(self.spectrum.shape[1]) / DAY_S

    def samples(self) -> Samples:
        """Return the time series."""
        return np.asarray(fft.irfft(self.spectrum, self.valid.shape[1]))


def load_day(source: StationDay) -> DayRecord:
    """Read a station's day. What cannot be read or used is named in `faults`, and raises nothing."""
    size, origin_s = round(DAY_S * source.rate_hz), source.day * DAY_S
    # The transform takes four rows at a time, so an empty fourth row is faster than none.
    samples, valid = np.zeros((4, size), np.float32), np.zeros((4, size), bool)
    faults: list[str] = []
    delays = {}
    for role, recording in source.recordings.items():
        row = COMPONENTS.index(role)
        traces, found = _sound_traces(recording, source.rate_hz)
        faults += [f"{role}: {fault}" for fault in found]
        if not traces:
            continue
        # The longest trace stays on its own grid. Its offset is undone by a shift of phase, which is exact.
        offset = grid_offset(max(traces, key=lambda t: t.end_s - t.start_s), origin_s, source.rate_hz) or 0.0
        delay_s = round((offset - round(offset)) / source.rate_hz, 5)
        for trace in traces:
            _place(*on_grid(trace, origin_s + delay_s, source.rate_hz), samples[row], valid[row])
        response = recording.response
        if response and role != "P" and 0 < np.abs(samples[row]).max() < 0.05:
            response = None
            faults.append(f"{role}: too small to be counts, so no response was removed")
        delays[row] = (delay_s, response, recording.reversed)
    spectrum = fft.rfft(samples, overwrite_x=True)
    for row, (delay_s, response, is_reversed) in delays.items():
        spectrum[row] *= _delay(size, delay_s, is_reversed)
        if response:
            spectrum[row] *= _inverse(size, response)
    return DayRecord(spectrum, valid, source.rate_hz, tuple(faults))


def _sound_traces(recording: Recording, rate_hz: float) -> tuple[list[Trace], list[str]]:
    traces: list[Trace] = []
    faults: list[str] = []
    for span in recording.spans:
        try:
            found, damaged = read_span(span)
        except InputError as problem:
            faults.append(f"unreadable ({problem})")
            continue
        faults += ["damaged records"] * bool(damaged)
        for trace in found:
            traces += _without_faults(trace, rate_hz, faults)
    joined = join(traces, _BRIDGE / rate_hz)
    return [t for t in joined if (t.end_s - t.start_s) * rate_hz >= _SHORTEST], list(dict.fromkeys(faults))


def _without_faults(trace: Trace, rate_hz: float, faults: list[str]) -> Iterator[Trace]:
    """Cut out samples that are not numbers, flat (a dead sensor, or a gap filled with zeros) or clipped."""
    samples, per_sample = trace.samples, trace.rate_hz / rate_hz
    if not samples.size:
        return
    bad: list[tuple[int, int]] = []
    low, high = samples.min(), samples.max()
    if not np.isfinite(low) or not np.isfinite(high):
        faults.append("samples that are not numbers")
        for first, stop in _runs(np.flatnonzero(np.isfinite(samples))):
            yield from _without_faults(trace.cut(first, stop), rate_hz, faults)
        return
    swing = float(high) - float(low)
    if samples.size > _SHORTEST and (swing == 0 or (swing <= 4 and np.all(samples % 1 == 0))):
        faults.append("dead")
        return
    repeats = np.flatnonzero(samples[1:] == samples[:-1])
    if repeats.size:
        bad += [(first, stop + 1) for first, stop in _runs(repeats, _FLAT * per_sample)]
        faults += ["flat stretches"] * bool(bad)
        # Noise reaches its extremes once, and never twice in a row unless it spans few counts.
        railed = repeats[(samples[repeats] == low) | (samples[repeats] == high)]
        if railed.size >= 3 and (swing > 1000 or samples.dtype.kind == "f"):
            reach = round(_BRIDGE * per_sample)
            clipped = [run for run in _runs(railed) if run[1] - run[0] < _FLAT * per_sample]
            bad += [(first - reach, stop + reach) for first, stop in clipped]
            faults += ["clipped"] * bool(clipped)
    reached = 0
    for first, stop in [*sorted(bad), (samples.size, samples.size)]:
        if first > reached:
            yield trace.cut(reached, first)
        reached = max(reached, stop)


def _runs(index: NDArray[np.intp], at_least: float = 1) -> list[tuple[int, int]]:
    """Return the first and one past the last of each run of consecutive indices."""
    if index.size < max(at_least, 1):
        return []
    cuts = np.flatnonzero(np.diff(index) > 1)
    first, stop = index[np.r_[0, cuts + 1]], index[np.r_[cuts, -1]] + 1
    long = stop - first >= at_least
    return list(zip(first[long].tolist(), stop[long].tolist(), strict=True))


def valid_runs(valid: NDArray[np.bool_]) -> list[tuple[int, int]]:
    """Return the first and one past the last sample of each stretch that was recorded."""
    edges = np.flatnonzero(np.diff(valid, prepend=False, append=False))
    return list(zip(edges[::2].tolist(), edges[1::2].tolist(), strict=True))


def _place(first: int, piece: Samples, samples: Samples, valid: NDArray[np.bool_]) -> None:
    piece = piece[max(-first, 0) : samples.size - first]
    first = max(first, 0)
    stop = first + piece.size
    piece[: _TAPER.size] *= _TAPER
    piece[-_TAPER.size :] *= _TAPER[::-1]
    samples[first:stop] = piece
    # Day files seldom begin on the stroke of midnight, and every window is tapered there anyway.
    valid[0 if first <= _BRIDGE + 1 else first : None if stop >= samples.size - _BRIDGE - 1 else stop] = True


def cosine_ramp(x: NDArray[np.float64], zero_at: float, one_at: float) -> NDArray[np.float32]:
    """Return a taper that rises, or falls, from 0 to 1 between two values of `x`."""
    return (np.sin(np.pi / 2 * np.clip((x - zero_at) / (one_at - zero_at), 0, 1)) ** 2).astype(np.float32)


@lru_cache(maxsize=4)
def _high_pass(size: int) -> NDArray[np.float32]:
    """Tides and drift, at periods of thousands of samples, would swamp single precision."""
    return cosine_ramp(fft.rfftfreq(size), 1 / 2000, 1 / 1000)


@lru_cache(maxsize=4)
def _delay(size: int, delay_s: float, is_reversed: bool) -> NDArray[np.complex64] | NDArray[np.float32]:
    gain = -_high_pass(size) if is_reversed else _high_pass(size)
    if not delay_s:
        return gain
    phase = np.arange(gain.size, dtype=np.float32) * np.float32(-2 * np.pi * delay_s / DAY_S)
    return (np.stack([gain * np.cos(phase), gain * np.sin(phase)], axis=1)).view(np.complex64)[:, 0]


@lru_cache(maxsize=64)
def _inverse(size: int, response: Response) -> NDArray[np.complex64]:
    """The water level limits the gain alone. The phase is removed in full."""
    values = response.at(np.arange(size // 2 + 1) / DAY_S)
    amplitude = np.abs(values)
    return (values.conj() / (amplitude * np.maximum(amplitude, _WATER_LEVEL * amplitude.max()))).astype(
        np.complex64
    )
