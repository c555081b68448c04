"""Cutting out of a trace the samples that are not ground motion: missing, dead, flat or clipped.

Lengths are counted in samples at the working rate, so they are seconds at 1 Hz. The thresholds are
judgements, set so that real noise does not meet them.
"""

import numpy as np
from numpy.typing import NDArray

from seawaves.io.waveforms import Trace

Run = tuple[int, int]
"""The first sample of a stretch, and one past its last."""

_FLAT_SAMPLES = 30
"""A live sensor does not hold one value for this long. A gap that was filled with zeros does."""

_DEAD_RANGE_COUNTS = 4
"""A digitiser with no sensor on it wanders over a few counts."""
_DEAD_AFTER_SAMPLES = 200
"""In the trace's own samples. A shorter trace may span few counts by chance."""

_CLIPPED_REPEATS = 3
"""Noise reaches its extremes once, and never twice in a row. A clipped record rests on them."""
_CLIPPED_RANGE_COUNTS = 1000
"""A record that spans fewer counts may repeat its extremes by chance."""
_CLIPPED_MARGIN_SAMPLES = 10
"""What is also dropped on each side of a clipped stretch, where the sensor was near its limit."""


def without_faults(trace: Trace, working_rate_hz: float) -> tuple[list[Trace], list[str]]:
    """Return the sound parts of a trace, and the names of the faults that were cut out."""
    if not trace.samples.size:
        return [], []
    if np.isfinite(trace.samples.min()) and np.isfinite(trace.samples.max()):
        return _without_stuck_samples(trace, working_rate_hz)

    parts = []
    faults = ["samples that are not numbers"]
    for first, stop in _runs(np.flatnonzero(np.isfinite(trace.samples))):
        sound_parts, found = _without_stuck_samples(trace.cut(first, stop), working_rate_hz)
        parts += sound_parts
        faults += found
    return parts, faults


def _without_stuck_samples(trace: Trace, working_rate_hz: float) -> tuple[list[Trace], list[str]]:
    """Do what `without_faults` does, for a trace whose samples are all finite."""
    samples = trace.samples
    extremes = (samples.min(), samples.max())
    if _is_dead(samples, extremes):
        return [], ["dead"]

    oversampling = trace.rate_hz / working_rate_hz
    # The indices of the samples that equal the next one. So n such in a row are n + 1 equal samples.
    repeats = np.flatnonzero(samples[1:] == samples[:-1])
    flat = [(first, stop + 1) for first, stop in _runs(repeats, at_least=_FLAT_SAMPLES * oversampling)]
    clipped = _clipped_runs(samples, repeats, extremes, oversampling)

    faults = []
    if flat:
        faults.append("flat stretches")
    if clipped:
        faults.append("clipped")
    return _parts_outside(trace, flat + clipped), faults


def _is_dead(samples: NDArray[np.number], extremes: tuple[float, float]) -> bool:
    if samples.size <= _DEAD_AFTER_SAMPLES:
        return False
    low, high = extremes
    value_range = float(high) - float(low)
    if value_range == 0:
        return True
    # A small range means a dead sensor only if it is in counts, and not in m/s.
    return value_range <= _DEAD_RANGE_COUNTS and bool(np.all(samples % 1 == 0))


def _clipped_runs(
    samples: NDArray[np.number], repeats: NDArray[np.intp], extremes: tuple[float, float], oversampling: float
) -> list[Run]:
    """Return the stretches in which a record rests on its least or its greatest value, with their margins."""
    low, high = extremes
    repeated_values = samples[repeats]
    at_limit = repeats[(repeated_values == low) | (repeated_values == high)]
    is_finely_resolved = samples.dtype.kind == "f" or float(high) - float(low) > _CLIPPED_RANGE_COUNTS
    if at_limit.size < _CLIPPED_REPEATS or not is_finely_resolved:
        return []

    margin = round(_CLIPPED_MARGIN_SAMPLES * oversampling)
    clipped = []
    for first, stop in _runs(at_limit):
        is_flat = stop - first >= _FLAT_SAMPLES * oversampling  # and so is cut out under that name
        if not is_flat:
            clipped.append((first - margin, stop + margin))
    return clipped


def _parts_outside(trace: Trace, bad: list[Run]) -> list[Trace]:
    """Return what is left of a trace without some stretches, which may overlap."""
    parts = []
    sound_from = 0
    for first, stop in sorted(bad):
        if first > sound_from:
            parts.append(trace.cut(sound_from, first))
        sound_from = max(sound_from, stop)
    if sound_from < trace.samples.size:
        parts.append(trace.cut(sound_from, trace.samples.size))
    return parts


def _runs(indices: NDArray[np.intp], at_least: float = 1) -> list[Run]:
    """Return each run of at least so many consecutive numbers among some sorted indices."""
    if indices.size < max(at_least, 1):
        return []
    before_jump = np.flatnonzero(np.diff(indices) > 1)
    first = indices[np.r_[0, before_jump + 1]]
    stop = indices[np.r_[before_jump, -1]] + 1
    is_long = stop - first >= at_least
    return list(zip(first[is_long].tolist(), stop[is_long].tolist(), strict=True))
