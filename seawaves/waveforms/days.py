"""One station's day as ground velocity and pressure on the array's time grid, with its faults cut out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray
from scipy import fft

import seawaves
from seawaves.display import result_html
from seawaves.errors import InputError
from seawaves.io.responses import Response
from seawaves.io.waveforms import DAY_S, Trace, read_span
from seawaves.waveforms.archive import StationDay
from seawaves.waveforms.channels import COMPONENTS
from seawaves.waveforms.faults import without_faults
from seawaves.waveforms.recordings import Recording
from seawaves.waveforms.responses import inverse_for_day, is_too_small_for_counts
from seawaves.waveforms.timing import Samples, grid_offset, join, on_grid

# These lengths are in samples at the working rate, so they are seconds at 1 Hz. All are judgements.
LONGEST_BRIDGED_GAP = 10
"""A straight line across so short a gap loses less than tapering both of its edges does."""
SHORTEST_TRACE = 60
"""Most of a shorter piece would be taper."""
_TAPER_LENGTH = 20
"""At each end of a piece, so that it does not begin with a step."""
_TAPER = np.sin(np.linspace(0, np.pi / 2, _TAPER_LENGTH, dtype=np.float32)) ** 2

# Tides and drift would swamp the noise in single precision. The high-pass that removes them stops the
# first period and passes the second. Both are in samples too.
_STOPPED_PERIOD = 2000
_PASSED_PERIOD = 1000

_DELAY_DECIMALS = 5
"""A delay is rounded to 10 µs, so that channels with the same offset share one cached filter."""


@dataclass(frozen=True)
class DayRecord:
    """One station's day. The four rows are Z (positive up), H1, H2 and pressure, and sample 0 is at midnight.

    The rows are in m/s and Pa where a response was removed, and otherwise in the file's own units.

    Attributes
    ----------
    spectrum
        The real Fourier transform of each row over the whole day, in which gaps and absent channels are zero.
    valid
        Which samples of each row were recorded.
    rate_hz
        The sample rate.
    faults
        What was cut out or could not be read, each after its component, as in "Z: clipped".
    cut_out_s
        By component, the seconds that were recorded but are not valid: "faulty" and "short_pieces".
    n_gaps
        By component, how many gaps of a sample or more it has, whether they were bridged or not.
    """

    spectrum: NDArray[np.complex64]
    valid: NDArray[np.bool_]
    rate_hz: float
    faults: tuple[str, ...] = ()
    cut_out_s: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    n_gaps: Mapping[str, int] = field(default_factory=dict)

    def __repr__(self) -> str:
        shares = zip(COMPONENTS, self.valid.mean(axis=1), strict=True)
        recorded = ", ".join(f"{role} {share:.0%}" for role, share in shares)
        return f"<DayRecord at {self.rate_hz:g} Hz: {recorded}; {len(self.faults)} faults>"

    def _repr_html_(self) -> str:
        return result_html(repr(self), {"Faults": pd.DataFrame({"fault": list(self.faults)})})

    @property
    def frequency_hz(self) -> NDArray[np.float64]:
        """The frequencies of the columns of `spectrum`."""
        return np.arange(self.spectrum.shape[1]) / DAY_S

    def samples(self) -> Samples:
        """Return the time series.

        Returns
        -------
        ndarray
            Shaped as `valid`, in single precision.
        """
        return np.asarray(fft.irfft(self.spectrum, self.valid.shape[1]))

    def to_xarray(self) -> xr.Dataset:
        """Return the time series with their labels.

        Returns
        -------
        Dataset
            ``samples`` and ``valid``, over component and time_s, the seconds since midnight.
        """
        dimensions = ("component", "time_s")
        time_s = np.arange(self.valid.shape[1]) / self.rate_hz
        return xr.Dataset(
            {"samples": (dimensions, self.samples()), "valid": (dimensions, self.valid)},
            coords={"component": list(COMPONENTS), "time_s": time_s},
            attrs={"rate_hz": self.rate_hz, "faults": "; ".join(self.faults)},
        )

    def plot(self, axes: Any = None) -> Any:
        """Draw the four components against the time of day.

        Parameters
        ----------
        axes
            Four Axes to draw on. By default a new figure is made.

        Returns
        -------
        ndarray of Axes
            What was drawn on.
        """
        return seawaves.plot.waveforms.plot_day(self, axes)


class _Correction(NamedTuple):
    """What remains to be done to one row, once it is a spectrum."""

    delay_s: float
    is_reversed: bool
    response: Response | None


def load_day(source: StationDay) -> DayRecord:
    """Read a station's day. What cannot be read or used is named in `faults`, and raises nothing.

    Each channel is cleared of its faults, brought to the working rate and transformed. Its spectrum X is
    then corrected to::

        V(f) = ± X(f) H(f) exp(−2πif τ) / R(f)

    The sign makes the vertical positive upward, and pressure in compression.
    H is a high-pass of zero phase, which takes out the tides. τ is how long after the grid's times the samples were
    taken, at most half a sample. R is the instrument's response, if one is known, with the water level of
    `seawaves.waveforms.responses`.

    Parameters
    ----------
    source
        One of `Archive.station_days`.

    Returns
    -------
    DayRecord
        Ground velocity in m/s and pressure in Pa, or the file's own units where no response is known.

    Examples
    --------
    Six hours of a 20 s sine, sampled 0.3 s off the whole second, come back on the whole second:

    >>> import seawaves
    >>> import numpy as np
    >>> import obspy
    >>> import pandas as pd
    >>> time_s = 0.3 + np.arange(6 * 3600)
    >>> header = {"station": "A", "channel": "LHZ", "starttime": obspy.UTCDateTime(time_s[0])}
    >>> obspy.Trace(np.sin(2 * np.pi * time_s / 20), header).write("day.mseed", "MSEED")
    >>> stations = pd.DataFrame({"station": ["A"], "latitude": [9.0], "longitude": [-146.0]})
    >>> archive = seawaves.waveforms.scan_archive("day.mseed", stations)
    >>> record = seawaves.waveforms.load_day(archive.station_days()[0])
    >>> record
    <DayRecord at 1 Hz: Z 25%, 1 0%, 2 0%, P 0%; 0 faults>
    >>> print(f"{record.samples()[0, 10_001]:.2f}, {np.sin(2 * np.pi * 10_001 / 20):.2f}")
    0.31, 0.31
    """
    n_samples = round(DAY_S * source.rate_hz)
    midnight_s = source.day * DAY_S
    # The transform takes four rows at a time, so an empty fourth row is faster than none.
    samples = np.zeros((len(COMPONENTS), n_samples), np.float32)
    valid = np.zeros(samples.shape, bool)
    faults = []
    cut_out_s = {}
    n_gaps = {}
    corrections = {}

    for role, recording in source.recordings.items():
        row = COMPONENTS.index(role)
        pieces, found, faulty_s = sound_pieces(recording, source.rate_hz)
        faults += [f"{role}: {fault}" for fault in found]
        n_gaps[role] = _count_gaps(pieces, source.rate_hz)
        joined = join(pieces, bridge_s=LONGEST_BRIDGED_GAP / source.rate_hz)
        traces = [trace for trace in joined if trace.duration_s * source.rate_hz >= SHORTEST_TRACE]
        cut_out_s[role] = {"faulty": faulty_s, "short_pieces": _total_s(joined) - _total_s(traces)}
        if not traces:
            continue
        delay_s = _delay_from_grid_s(traces, midnight_s, source.rate_hz)
        for trace in traces:
            first, piece = on_grid(trace, midnight_s + delay_s, source.rate_hz)
            _place(piece, first, samples[row], valid[row])

        response = recording.response
        if response and is_too_small_for_counts(samples[row], role):
            response = None
            faults.append(f"{role}: too small to be counts, so no response was removed")
        corrections[row] = _Correction(delay_s, recording.reversed, response)

    spectrum = fft.rfft(samples, overwrite_x=True)
    for row, correction in corrections.items():
        spectrum[row] *= _high_pass_with_delay(n_samples, correction.delay_s, correction.is_reversed)
        if correction.response:
            spectrum[row] *= inverse_for_day(n_samples, correction.response)
    return DayRecord(spectrum, valid, source.rate_hz, tuple(faults), cut_out_s, n_gaps)


def sound_pieces(recording: Recording, rate_hz: float) -> tuple[list[Trace], list[str], float]:
    """Return the sound stretches of a recording, each kind of fault that it has, and the seconds that they cost."""
    pieces: list[Trace] = []
    faults: list[str] = []
    faulty_s = 0.0
    for span in recording.spans:
        try:
            traces, n_damaged = read_span(span)
        except InputError as problem:
            faults.append(f"unreadable ({problem})")
            faulty_s += span.covered_s
            continue
        if n_damaged:
            faults.append("damaged records")
        for trace in traces:
            sound_parts, found = without_faults(trace, rate_hz)
            pieces += sound_parts
            faults += found
            faulty_s += trace.duration_s - _total_s(sound_parts)

    # Where several files hold the same time, a fault costs that time once at most.
    read_s = faulty_s + _total_s(pieces)
    share_faulty = faulty_s / read_s if read_s else 0.0
    return pieces, list(dict.fromkeys(faults)), min(faulty_s, share_faulty * recording.covered_s)


def _count_gaps(pieces: Sequence[Trace], rate_hz: float) -> int:
    """Return how many gaps between some pieces leave out a sample of the working rate."""
    in_order = sorted(pieces, key=lambda piece: piece.start_s)
    reached_s = np.maximum.accumulate([piece.end_s for piece in in_order])
    gap_s = [piece.start_s for piece in in_order[1:]] - reached_s[:-1]
    return int(np.count_nonzero(np.rint(gap_s * rate_hz) >= 1))


def _total_s(traces: Sequence[Trace]) -> float:
    return sum(trace.duration_s for trace in traces)


def _delay_from_grid_s(traces: Sequence[Trace], midnight_s: float, rate_hz: float) -> float:
    """Return how long after the grid's times the longest trace was sampled.

    The channel is put on a grid that is late by this much, so that its longest trace needs no
    interpolation. The delay is undone afterward by a shift of phase, which is exact. A trace at another
    rate must be interpolated anyway, and has no delay.
    """
    longest = max(traces, key=lambda trace: trace.duration_s)
    offset = grid_offset(longest, midnight_s, rate_hz)
    if offset is None:
        return 0.0
    fraction_of_sample = offset - round(offset)
    return round(fraction_of_sample / rate_hz, _DELAY_DECIMALS)


def _place(piece: Samples, first: int, samples: Samples, valid: NDArray[np.bool_]) -> None:
    """Taper a piece that begins at sample `first` of the day, and write it into the day's row."""
    n_before_midnight = max(-first, 0)
    piece = piece[n_before_midnight : samples.size - first]
    first += n_before_midnight
    stop = first + piece.size

    taper_ends(piece)
    samples[first:stop] = piece

    # Day files seldom begin on the stroke of midnight, and every window is tapered there anyway. So a gap
    # at either end of the day that is short enough to bridge, give or take a sample, counts as recorded.
    forgiven = LONGEST_BRIDGED_GAP + 1
    if first <= forgiven:
        first = 0
    if stop >= samples.size - forgiven:
        stop = samples.size
    valid[first:stop] = True


def taper_ends(piece: Samples) -> None:
    """Bring both ends of a stretch of samples smoothly to zero, in place."""
    length = min(_TAPER_LENGTH, piece.size)
    piece[:length] *= _TAPER[:length]
    piece[::-1][:length] *= _TAPER[:length]


def valid_runs(valid: NDArray[np.bool_]) -> list[tuple[int, int]]:
    """Return the first and one past the last sample of each stretch that was recorded."""
    if not valid.any():
        return []
    if valid.all():  # as on most days, and a tenth of the cost
        return [(0, valid.size)]
    edges = np.flatnonzero(np.diff(valid, prepend=False, append=False))
    rising = edges[::2].tolist()
    falling = edges[1::2].tolist()
    return list(zip(rising, falling, strict=True))


def cosine_ramp(x: NDArray[np.float64], zero_at: float, one_at: float) -> NDArray[np.float32]:
    """Return a taper that rises, or falls, from 0 to 1 between two values of `x`, as sin² does."""
    progress = np.clip((x - zero_at) / (one_at - zero_at), 0, 1)
    return (np.sin(np.pi / 2 * progress) ** 2).astype(np.float32)


@lru_cache(maxsize=4)
def _high_pass(n_samples: int) -> NDArray[np.float32]:
    """Return H(f), the gain that takes the tides and the drift out of a day."""
    cycles_per_sample = fft.rfftfreq(n_samples)
    return cosine_ramp(cycles_per_sample, zero_at=1 / _STOPPED_PERIOD, one_at=1 / _PASSED_PERIOD)


@lru_cache(maxsize=4)
def _high_pass_with_delay(
    n_samples: int, delay_s: float, is_reversed: bool
) -> NDArray[np.complex64] | NDArray[np.float32]:
    """Return ± H(f) exp(−2πif τ), for the delay τ."""
    gain = -_high_pass(n_samples) if is_reversed else _high_pass(n_samples)
    if delay_s == 0:
        return gain
    # Column k of a day's spectrum is at k / DAY_S hertz.
    radians_per_column = np.float32(-2 * np.pi * delay_s / DAY_S)
    phase = np.arange(gain.size, dtype=np.float32) * radians_per_column
    factor = np.empty(gain.size, np.complex64)
    factor.real = gain * np.cos(phase)
    factor.imag = gain * np.sin(phase)
    return factor
