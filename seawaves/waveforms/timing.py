"""Putting traces on one time grid, with no change of phase.

ObsPy's ``merge`` moves a segment by up to half a sample and its ``decimate`` delays the phase. Either is
larger than the 0.1 % of a travel time that is to be measured.
"""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from seawaves.io.miniseed import slack_s
from seawaves.io.waveforms import Trace

Samples = NDArray[np.float32]
_ON_GRID = 0.002
"""In samples: a trace that keeps so close to the grid is not interpolated."""
_OVERSAMPLING = 4
_KAISER_BETA = 8.0


def join(traces: Iterable[Trace], bridge_s: float) -> list[Trace]:
    """Chain traces in order of time. Where two overlap the earlier is kept; short gaps get a straight line.

    Every sample keeps its own time, also where one trace is out of step with the next.
    """
    chains: list[list[Trace]] = []
    for trace in sorted(traces, key=lambda trace: (trace.start_s, -trace.end_s)):
        if not chains:
            chains.append([trace])
            continue
        last = chains[-1][-1]
        slack = slack_s(last.rate_hz, (last.samples.size - last.stamped[-1]) / last.rate_hz)
        if trace.start_s < last.end_s - 0.5 / last.rate_hz and trace.start_s < last.end_s - slack:
            trace = trace.between(last.end_s, trace.end_s + 1)
        gap_s = trace.start_s - last.end_s
        if not trace.samples.size:
            continue
        if gap_s > bridge_s or abs(trace.rate_hz / last.rate_hz - 1) > 1e-4:
            chains.append([trace])
            continue
        if gap_s > slack or (last.stamped.size == 1 and gap_s * last.rate_hz > 0.5):
            line = np.linspace(last.samples[-1], trace.samples[0], round(gap_s * last.rate_hz) + 2)[1:-1]
            chains[-1].append(Trace.starting(last.end_s, last.rate_hz, line))
        chains[-1].append(trace)
    return [_concatenate(chain) for chain in chains]


def _concatenate(chain: list[Trace]) -> Trace:
    if len(chain) == 1:
        return chain[0]
    stamped, stamp_s, first = [], [], 0
    for trace in chain:
        if trace.samples.size:
            known = np.union1d(trace.stamped, [trace.samples.size - 1])  # so that a step stays at the seam
            stamped.append(first + known)
            stamp_s.append(trace.time_s(known))
            first += trace.samples.size
    samples = np.concatenate([trace.samples for trace in chain])
    return Trace(samples, chain[0].rate_hz, np.concatenate(stamped), np.concatenate(stamp_s))


def grid_offset(trace: Trace, origin_s: float, rate_hz: float) -> float | None:
    """Return where a trace begins on a grid, in samples, or None if it does not keep step with the grid."""
    known = np.append(trace.stamped, trace.samples.size - 1)
    offsets = (trace.time_s(known) - origin_s) * rate_hz - known
    return float(offsets.max() + offsets.min()) / 2 if np.ptp(offsets) <= 2 * _ON_GRID else None


def on_grid(trace: Trace, origin_s: float, rate_hz: float) -> tuple[int, Samples]:
    """Sample a trace at the times origin_s + n / rate_hz. Return the first n, and the samples.

    The line through the trace's two ends is taken away, so that it begins and ends near zero.
    """
    samples = _levelled(trace, max(1, round(8 * trace.rate_hz / rate_hz)))
    offset = grid_offset(trace, origin_s, rate_hz)
    if offset is not None and abs(offset - round(offset)) <= _ON_GRID:
        return round(offset), samples
    from scipy import ndimage

    smooth, per_sample = _band_limited(samples, trace.rate_hz / rate_hz)
    known = np.union1d(trace.stamped, [samples.size - 1])
    position = (trace.time_s(known) - origin_s) * rate_hz
    wanted = np.arange(math.ceil(position[0]), math.floor(position[-1]) + 1)
    index = np.interp(wanted, position, known) * per_sample
    return math.ceil(position[0]), ndimage.map_coordinates(
        smooth, [index], np.float32, order=3, mode="mirror"
    )


def _levelled(trace: Trace, n_end: int) -> Samples:
    first, last = (float(end.mean(dtype=float)) for end in (trace.samples[:n_end], trace.samples[-n_end:]))
    size = trace.samples.size
    samples = np.empty(size, np.float32)
    # Subtracting before rounding to single precision keeps a small signal on a large offset.
    np.subtract(
        trace.samples, round(first) if trace.samples.dtype == np.int32 else np.float64(first), out=samples
    )
    samples -= np.arange(size, dtype=np.float32) * np.float32((last - first) / size)
    return samples


def _band_limited(samples: Samples, ratio: float) -> tuple[Samples, float]:
    """Filter for a rate `ratio` times lower, at a rate so far above that one that a spline is exact to 1e-4.

    Returns the new samples, and how many of them there are for each old one. Both filters are symmetric.
    """
    from scipy import signal

    down = max(1, int(ratio / _OVERSAMPLING))
    if down > 1:
        taps = signal.firwin(8 * down + 1, 1 / down, window=("kaiser", _KAISER_BETA))
        samples = signal.resample_poly(samples, 1, down, window=taps.astype(np.float32))
    up = math.ceil(_OVERSAMPLING * down / max(ratio, 1) - 0.01)
    per_slower_sample = max(ratio, 1) * up / down
    spread = np.zeros(samples.size * up, np.float32)
    spread[::up] = samples
    half = round(26 * per_slower_sample)  # flat to 0.4 of the slower rate, and 80 dB down from 0.5
    taps = up * signal.firwin(2 * half + 1, 0.9 / per_slower_sample, window=("kaiser", _KAISER_BETA))
    return signal.oaconvolve(spread, taps.astype(np.float32), mode="same"), up / down
