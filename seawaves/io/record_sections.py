"""The record section of one instrument: a trace for each shot, from any waveforms that ObsPy reads."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from scipy.interpolate import CubicSpline

from seawaves.arrays import Array
from seawaves.errors import InputError, listing, warn
from seawaves.io.columns import CellError, Column
from seawaves.io.files import PathLike, find_files, open_input
from seawaves.io.tables import TableSource, read_table, row_error
from seawaves.io.times import parse_times

_REDUCTION_KM_S = 8.0
"""That of the section which is returned. It is about the speed of Pn, so that P fits in a short span of times."""

_SPAN_S = (-3.0, 20.0)
"""The reduced times that are kept: from noise ahead of the first arrival, to past PmP at 300 km."""

_FARTHEST_KM = 1000
"""No shot is heard so far. A greater range is in another unit."""

_LEAST_SAMPLES = 4  # for a cubic

_SHOT_COLUMNS = (
    Column("time", "text", aliases=("shot time", "origin time")),
    Column(
        "range_km",
        low=-_FARTHEST_KM,
        high=_FARTHEST_KM,
        aliases=("offset", "distance"),
        hint="Is it in metres?",
    ),
    Column("shot", "text", required=False),
)

# The headers of SEG-Y, revision 1.
_OFFSET = "distance_from_center_of_the_source_point_to_the_center_of_the_receiver_group"
_IN_FEET = 2  # the measurement system
_KM_PER_FOOT = 0.3048e-3
_DEAD_CODES = (2, 3)  # the trace identification codes of a dead and a dummy trace


class _Record(NamedTuple):
    """One shot's samples."""

    range_km: float
    start_s: float
    """The time of the first sample, after the shot."""
    step_s: float
    samples: Any


def read_record_section(
    waveforms: Any,
    shots: TableSource | None = None,
    *,
    channel: str | None = None,
    reduced_km_s: float | None = None,
) -> xr.DataArray:
    """Read the shots that one channel of one instrument recorded.

    Without `shots`, each trace is one shot, and its header must place it. SEG-Y and SU give the offset and the
    delay recording time. SAC gives ``dist``, and ``o`` for the shot; if ``o`` is unset, the reference time is taken.

    Parameters
    ----------
    waveforms : path, iterable of paths, or obspy.Stream
        Files, folders or patterns, in any format that ObsPy reads.
    shots
        A table of each shot's ``time`` in UTC and ``range_km``. The shots are then cut from the waveforms, which
        may be continuous, as miniSEED is.
    channel
        Which to read, if there are several: the end of a SEED name, such as ``HHZ``, or a trace identification
        code of SEG-Y, such as ``12``.
    reduced_km_s
        The velocity by which the traces' times were reduced when they were written, if they were.

    Returns
    -------
    DataArray
        Over ``range_km`` and ``reduced_time_s``, which is reduced by 8 km/s and kept from −3 to 20 s. It is NaN
        where there are no samples. The sign of an offset is dropped.

    Examples
    --------
    >>> import obspy, pandas, seawaves
    >>> shots = pandas.DataFrame({"time": ["2009-08-24T00:20:06", "2009-08-24T00:20:16"], "range_km": [8, 9]})
    >>> seawaves.tomography.read_record_section(obspy.read(), shots, channel="Z")["range_km"].to_numpy()
    array([8., 9.])
    """
    if shots is not None and reduced_km_s:
        raise InputError(
            "reduced_km_s is for traces that their headers place. Leave it out with a table of shots."
        )
    traces = _of_one_channel(list(_traces(waveforms)), channel)
    records = [_from_header(*one, reduced_km_s) for one in traces] if shots is None else _cut(traces, shots)
    records.sort(key=lambda record: record.range_km)

    step_s = min(record.step_s for record in records)
    time_s = np.arange(*_SPAN_S, step_s)
    section = np.array([_resampled(record, time_s) for record in records])
    has_signal = np.array([np.unique(row[np.isfinite(row)]).size > 1 for row in section])
    if not has_signal.any():
        raise InputError(
            f"{traces[0][0]}: no trace has a signal within {_SPAN_S[1]:g} s of its range over {_REDUCTION_KM_S:g} "
            "km/s. Check the times of the shots, and the unit of the ranges."
        )
    range_km = np.array([record.range_km for record in records])
    if not has_signal.all():
        ranges = listing(f"{km:.1f}" for km in range_km[~has_signal])
        warn(f"{np.sum(~has_signal)} traces are flat, or miss their shot, and are left out: at {ranges} km.")
    first, last = np.flatnonzero(np.isfinite(section).any(axis=0))[[0, -1]]
    axes = {"range_km": range_km[has_signal], "reduced_time_s": time_s[first : last + 1]}
    return xr.DataArray(
        section[has_signal, first : last + 1], axes, attrs={"reduction_km_s": _REDUCTION_KM_S}
    )


def _traces(waveforms: Any) -> Iterator[tuple[str, Any, float]]:
    """Yield each trace, with the name of its place before it and the km in a unit of its offset after it."""
    import obspy

    streams: Iterable[tuple[str, Any]] = [("The stream", waveforms)]
    if not isinstance(waveforms, obspy.Stream):
        streams = ((str(path), _read(path)) for path in find_files(waveforms))
    for name, stream in streams:
        file_header = getattr(stream, "stats", {}).get("binary_file_header", {})
        unit_km = _KM_PER_FOOT if file_header.get("measurement_system") == _IN_FEET else 1e-3
        for number, trace in enumerate(stream, start=1):
            yield f"{name}, trace {number}", trace, unit_km


def _read(path: PathLike) -> Any:
    import obspy

    contents = open_input(path)
    try:
        return obspy.read(contents)
    except Exception:  # Each of ObsPy's readers has errors of its own.
        raise InputError(
            f"{path}: ObsPy cannot read it as waveforms. Is it whole, and of a known format?"
        ) from None


def _segy_header(trace: Any) -> Any:
    formats = (trace.stats[name] for name in ("segy", "su") if name in trace.stats)
    return next((found.trace_header for found in formats), None)


def _of_one_channel(
    traces: list[tuple[str, Any, float]], channel: str | None
) -> list[tuple[str, Any, float]]:
    def name_of(trace: Any) -> str:
        header = _segy_header(trace)
        return trace.id if header is None else str(header.trace_identification_code)

    live = [one for one in traces if name_of(one[1]) not in map(str, _DEAD_CODES)]
    if len(live) < len(traces):
        warn(f"{len(traces) - len(live)} traces are marked as dead in their headers, and are left out.")
    counts = Counter(name_of(trace) for _, trace, _ in live)
    wanted = (channel or "").upper()
    chosen = [wanted] if wanted in counts else [name for name in counts if name.upper().endswith(wanted)]
    if len(chosen) != 1:
        found = listing(f"{name} ({count} traces)" for name, count in counts.items()) or "no trace"
        raise InputError(
            f"A record section is of one channel, but the waveforms have {found}. Name one as channel."
        )
    return [one for one in live if name_of(one[1]) in chosen]


def _from_header(place: str, trace: Any, unit_km: float, reduced_km_s: float | None) -> _Record:
    header = _segy_header(trace)
    sac = trace.stats.get("sac", {})
    if header is not None:
        range_km = abs(getattr(header, _OFFSET)) * unit_km
        scalar = header.scalar_to_be_applied_to_times or 1  # A negative one is a divisor.
        start_s = 1e-3 * header.delay_recording_time * (scalar if scalar > 0 else -1 / scalar)
    elif "dist" in sac:
        range_km = abs(float(sac["dist"]))
        start_s = _sac_start_s(trace) - float(sac.get("o", 0))
    else:
        raise InputError(f"{place}: its header has no range. Give a table of shots, with time and range_km.")
    if not range_km < _FARTHEST_KM:
        raise InputError(f"{place}: its range is {range_km:g} km. Is the header in another unit?")
    if reduced_km_s:
        start_s += range_km / reduced_km_s
    return _Record(range_km, start_s, trace.stats.delta, trace.data)


def _sac_start_s(trace: Any) -> float:
    """Return the first sample's time after the reference time. ObsPy does not change ``b`` when it trims."""
    from obspy.io.sac.util import SacHeaderTimeError, get_sac_reftime

    try:
        return float(trace.stats.starttime - get_sac_reftime(trace.stats.sac))
    except SacHeaderTimeError:
        return float(trace.stats.sac.get("b", 0))


def _cut(traces: list[tuple[str, Any, float]], shots: TableSource) -> list[_Record]:
    """Return each shot's part of the trace that holds most of it."""
    table = read_table(shots, _SHOT_COLUMNS, ignore_others=True)
    try:
        times = parse_times(table["time"].tolist())
    except CellError as problem:
        raise row_error(table, table.index[problem.row], str(problem)) from None
    starts_s = np.array([trace.stats.starttime.timestamp for _, trace, _ in traces])
    ends_s = np.array([trace.stats.endtime.timestamp for _, trace, _ in traces])
    records = []
    for label, (shot_s, has_seconds), range_km in zip(
        table.index, times, table["range_km"].abs(), strict=True
    ):
        if not has_seconds:
            raise row_error(table, label, "the time of a shot needs its seconds.")
        opens_s, closes_s = shot_s + range_km / _REDUCTION_KM_S + np.array(_SPAN_S)
        best = int(np.argmax(np.minimum(ends_s, closes_s) - np.maximum(starts_s, opens_s)))
        _, trace, _ = traces[best]
        step_s = trace.stats.delta
        first, stop = (max(int((edge_s - starts_s[best]) / step_s), 0) for edge_s in (opens_s, closes_s))
        records.append(
            _Record(range_km, starts_s[best] - shot_s + first * step_s, step_s, trace.data[first:stop])
        )
    return records


def _resampled(record: _Record, reduced_time_s: Array) -> Array:
    """Return a record at some reduced times: NaN beyond its ends, and throughout if it has a gap."""
    samples: Array = np.ma.filled(np.ma.asarray(record.samples, float), np.nan)
    if samples.size < _LEAST_SAMPLES or not np.isfinite(samples).all():
        return np.full(reduced_time_s.size, np.nan)
    own_s = record.start_s - record.range_km / _REDUCTION_KM_S + record.step_s * np.arange(samples.size)
    return CubicSpline(own_s, samples, extrapolate=False)(reduced_time_s)
