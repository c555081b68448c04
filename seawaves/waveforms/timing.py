"""Putting traces on one time grid, with no change of phase.

ObsPy's ``merge`` moves a segment by up to half a sample and its ``decimate`` delays the phase. Either is
larger than the 0.1 % of a travel time that is to be measured. Here every sample keeps its own time (`join`),
and a trace that is off the grid is resampled (`on_grid`) in three steps:

1. A low-pass filter removes what the slower of the two rates cannot hold. It is symmetric about its centre,
   so it delays nothing.
2. The same filter interpolates to at least four times that slower rate.
3. A cubic spline through those samples is read at the times of the grid.
"""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from seawaves.io.miniseed import SAME_RATE_WITHIN, slack_s
from seawaves.io.waveforms import Trace

Samples = NDArray[np.float32]

_ON_GRID_SAMPLES = 0.002
"""A trace that keeps so close to the grid is not interpolated. At 1 Hz it is 2 ms, or 0.02 % of 10 s."""
_END_SAMPLES = 8
"""At the working rate: how many are averaged to give the level of each end of a trace."""

_OVERSAMPLING = 4
"""At this many times the slower rate, a cubic spline is exact to about 1e-4."""
_OVERSAMPLING_SHORTFALL = 0.01
"""What may be lacking of that, so that a rate of 19.999 Hz is treated as 20 Hz is."""

# The low-pass is a sinc under a Kaiser window (Kaiser 1974). With these three numbers it is flat to 0.4 of
# the slower rate, and 80 dB down from 0.5.
_KAISER_WINDOW = ("kaiser", 8.0)
_HALF_LENGTH = 26
"""In samples at the slower rate. The length sets the width of the transition."""
_CUTOFF = 0.9
"""The middle of the transition, as a fraction of the slower rate's Nyquist frequency."""

_COARSE_LENGTH = 8
"""A fast trace is first decimated coarsely, by a filter that is this many of its output samples long. It
can be so short because the band to be kept is at most a quarter of what that step passes."""


def join(traces: Iterable[Trace], bridge_s: float) -> list[Trace]:
    """Chain traces in order of time. Where two overlap the earlier is kept; short gaps get a straight line.

    A gap longer than `bridge_s`, or a change of rate, begins a new trace. Every sample keeps its own time,
    also where one trace is out of step with the next.
    """
    chains: list[list[Trace]] = []
    # Of two that begin together the longer comes first, and so is the one kept.
    for trace in sorted(traces, key=lambda trace: (trace.start_s, -trace.end_s)):
        if not chains:
            chains.append([trace])
            continue
        chain = chains[-1]
        previous = chain[-1]
        tolerance_s = slack_s(previous.rate_hz, previous.since_last_stamp_s)

        if trace.start_s < previous.end_s - tolerance_s:
            trace = trace.between(previous.end_s, trace.end_s + 1)  # all that comes after the overlap
        if not trace.samples.size:
            continue

        gap_s = trace.start_s - previous.end_s
        has_new_rate = abs(trace.rate_hz / previous.rate_hz - 1) > SAME_RATE_WITHIN
        if gap_s > bridge_s or has_new_rate:
            chains.append([trace])
            continue

        # A small step in time is put down to a slightly wrong rate. But a trace with a single stamp, as
        # from SAC, is taken at its word: after it, a step of over half a sample means missing samples.
        n_missing = gap_s * previous.rate_hz
        if gap_s > tolerance_s or (previous.stamped.size == 1 and n_missing > 0.5):
            chain.append(_bridge(previous, trace, round(n_missing)))
        chain.append(trace)
    return [_concatenate(chain) for chain in chains]


def _bridge(before: Trace, after: Trace, n_missing: int) -> Trace:
    """Return the samples that are missing between two traces, on a straight line from one to the other."""
    with_both_ends = np.linspace(before.samples[-1], after.samples[0], n_missing + 2)
    return Trace.starting(before.end_s, before.rate_hz, with_both_ends[1:-1])


def _stamped_and_last(trace: Trace) -> NDArray[np.int64]:
    """Return the indices between which a trace's time runs evenly."""
    return np.union1d(trace.stamped, [trace.samples.size - 1])


def _concatenate(chain: list[Trace]) -> Trace:
    """Make one trace of several that follow each other."""
    if len(chain) == 1:
        return chain[0]
    stamped = []
    stamp_s = []
    n_before = 0
    for trace in chain:
        if not trace.samples.size:
            continue
        # The last sample is stamped too, so that a step in time stays at the seam and is not spread out.
        indices = _stamped_and_last(trace)
        stamped.append(n_before + indices)
        stamp_s.append(trace.time_s(indices))
        n_before += trace.samples.size
    samples = np.concatenate([trace.samples for trace in chain])
    return Trace(samples, chain[0].rate_hz, np.concatenate(stamped), np.concatenate(stamp_s))


def grid_offset(trace: Trace, origin_s: float, rate_hz: float) -> float | None:
    """Return where a trace begins on a grid, in samples, or None if it does not keep step with the grid.

    The grid's times are origin_s + n / rate_hz. A trace keeps step if its sample i lies at n = i + offset,
    with the same offset from its beginning to its end.
    """
    indices = np.append(trace.stamped, trace.samples.size - 1)
    offsets = (trace.time_s(indices) - origin_s) * rate_hz - indices
    if np.ptp(offsets) > 2 * _ON_GRID_SAMPLES:
        return None
    return float(offsets.max() + offsets.min()) / 2


def on_grid(trace: Trace, origin_s: float, rate_hz: float) -> tuple[int, Samples]:
    """Sample a trace at the times origin_s + n / rate_hz. Return the first n, and the samples.

    The line through the trace's two ends is taken away, so that it begins and ends near zero.
    """
    n_end = max(1, round(_END_SAMPLES * trace.rate_hz / rate_hz))
    samples = _levelled(trace, n_end)
    offset = grid_offset(trace, origin_s, rate_hz)
    if offset is not None and abs(offset - round(offset)) <= _ON_GRID_SAMPLES:
        return round(offset), samples

    from scipy import ndimage

    dense, dense_per_original = _band_limited(samples, trace.rate_hz / rate_hz)

    # The stamps map the trace's indices to places on the grid. That map is inverted by interpolation.
    known_index = _stamped_and_last(trace)
    known_place = (trace.time_s(known_index) - origin_s) * rate_hz
    first = math.ceil(known_place[0])
    last = math.floor(known_place[-1])
    original_index = np.interp(np.arange(first, last + 1), known_place, known_index)
    dense_index = original_index * dense_per_original
    return first, ndimage.map_coordinates(dense, [dense_index], np.float32, order=3, mode="mirror")


def _levelled(trace: Trace, n_end: int) -> Samples:
    """Return the samples in single precision, less the line between the means of `n_end` at each end."""
    start_level = float(trace.samples[:n_end].mean(dtype=float))
    end_level = float(trace.samples[-n_end:].mean(dtype=float))
    size = trace.samples.size

    # Subtracting before rounding to single precision keeps a small signal on a large offset.
    is_counts = trace.samples.dtype == np.int32
    offset = round(start_level) if is_counts else np.float64(start_level)
    samples = np.empty(size, np.float32)
    np.subtract(trace.samples, offset, out=samples)

    slope = np.float32((end_level - start_level) / size)
    samples -= np.arange(size, dtype=np.float32) * slope
    return samples


def _band_limited(samples: Samples, rate_ratio: float) -> tuple[Samples, float]:
    """Filter samples for a rate `rate_ratio` times lower, and return them densely enough for a spline.

    Returns the new samples, and how many of them there are for each old one. Sample 0 keeps its time. If
    the ratio is under 1, the trace's own rate is the slower one, and sets the band.
    """
    from scipy import signal

    # A very fast trace is first thinned cheaply, to no less than the rate that the spline needs.
    down = max(1, int(rate_ratio / _OVERSAMPLING))
    if down > 1:
        taps = signal.firwin(_COARSE_LENGTH * down + 1, 1 / down, window=_KAISER_WINDOW)
        samples = signal.resample_poly(samples, 1, down, window=taps.astype(np.float32))

    # A slow one is interpolated up to that rate: zeros are put between its samples, and the filter fills them.
    original_per_slower = max(rate_ratio, 1)
    up = math.ceil(_OVERSAMPLING * down / original_per_slower - _OVERSAMPLING_SHORTFALL)
    with_zeros = np.zeros(samples.size * up, np.float32)
    with_zeros[::up] = samples

    dense_per_slower = original_per_slower * up / down
    n_taps = 2 * round(_HALF_LENGTH * dense_per_slower) + 1  # odd, so that the centre is on a sample
    taps = signal.firwin(n_taps, _CUTOFF / dense_per_slower, window=_KAISER_WINDOW)
    taps = up * taps  # the zeros lowered the mean by this factor
    dense = signal.oaconvolve(with_zeros, taps.astype(np.float32), mode="same")
    return dense, up / down
