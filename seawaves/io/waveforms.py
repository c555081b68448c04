"""Waveform files of any name, found by their headers: miniSEED, full SEED and SAC."""

import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seawaves.errors import InputError
from seawaves.io import miniseed
from seawaves.io.compiled.records import find_records
from seawaves.io.files import PathLike, atomic_path

DAY_S = 86_400
_SAC_HEADER_BYTES = 632
_LARGEST_READ = 1 << 25
_SLOWEST_HZ = 0.005
"""A lower rate is damage, and would spread one record over thousands of days."""


@dataclass(frozen=True)
class Trace:
    """Samples with none missing. Times are POSIX seconds."""

    samples: NDArray[Any]
    rate_hz: float
    """As the header has it. The stamps tell the true rate."""
    stamped: NDArray[np.int64]
    """The indices of the samples whose times are known. The first is 0."""
    stamp_s: NDArray[np.float64]

    @classmethod
    def starting(cls, start_s: float, rate_hz: float, samples: NDArray[Any]) -> "Trace":
        """Make a trace of evenly spaced samples."""
        return cls(samples, rate_hz, np.zeros(1, np.int64), np.array([start_s], float))

    def time_s(self, index: Any) -> Any:
        """Return the time of the samples at `index`."""
        return index / self.rate_hz + np.interp(
            index, self.stamped, self.stamp_s - self.stamped / self.rate_hz
        )

    @property
    def start_s(self) -> float:
        return float(self.stamp_s[0])

    @property
    def end_s(self) -> float:
        """When the sample after the last is due."""
        return float(self.stamp_s[-1] + (self.samples.size - self.stamped[-1]) / self.rate_hz)

    def cut(self, first: int, stop: int) -> "Trace":
        """Return the samples from `first` up to `stop`."""
        if first <= 0 and stop >= self.samples.size:
            return self
        first, stop = max(first, 0), max(stop, 0)
        known = np.r_[first, self.stamped[(self.stamped > first) & (self.stamped < stop)]]
        if stop <= self.stamped[-1] and stop - 1 > known[-1]:
            known = np.r_[known, stop - 1]
        return Trace(self.samples[first:stop], self.rate_hz, known - first, self.time_s(known))

    def between(self, start_s: float, end_s: float) -> "Trace":
        """Return the samples from the one nearest to `start_s` up to the one nearest to `end_s`."""
        times = np.array([start_s, end_s])
        due = (times - self.start_s) * self.rate_hz
        slip = self.stamped - (self.stamp_s - self.start_s) * self.rate_hz
        first, stop = np.rint(due + np.interp(times, self.stamp_s, slip)).astype(int)
        return self.cut(first, stop)


@dataclass(frozen=True, slots=True)
class Span:
    """Where a file keeps what one channel recorded on one day."""

    path: str
    version: str
    """The file's size and time of change, by which results that rest on it are known to be current."""
    channel: str
    """NET.STA.LOC.CHA"""
    day: int
    """Days since 1970."""
    rate_hz: float
    start_s: float
    end_s: float
    covered_s: float
    first_byte: int = 0
    n_bytes: int = 0
    """Zero for a SAC file."""


@dataclass(frozen=True)
class Contents:
    """What the headers of one file say."""

    spans: tuple[Span, ...] = ()
    problem: str = ""
    """Why the file, or the end of it, cannot be read."""
    has_metadata: bool = False
    """Whether it is StationXML, or SEED with control headers."""
    sac_header: Mapping[str, float] = field(default_factory=dict)
    """Those of stla, stlo, stel, cmpaz and cmpinc that are set."""


def file_version(path: PathLike) -> str:
    """Return a text that changes when the file does, and is empty if there is no file."""
    try:
        status = os.stat(path)
    except OSError:
        return ""
    return f"{status.st_size}:{status.st_mtime_ns}"


def scan_file(path: PathLike) -> Contents:
    """Read a file's headers. A file that cannot be used gives a `problem`, never an exception."""
    try:
        if not os.path.isfile(path) or not os.path.getsize(path):
            return Contents(problem="it is empty" if os.path.isfile(path) else "it is not a file")
        content = _bytes_of(path, 0, os.path.getsize(path))
        opening = content[:2048].tobytes()
        if b"FDSNStationXML" in opening:
            return Contents(has_metadata=True)
        if _is_sac(opening):
            return _scan_sac(path)
        return _scan_seed(path, content, opening)
    except (OSError, ValueError) as problem:
        return Contents(problem=" ".join(str(problem).split()).rstrip("."))


def _bytes_of(path: PathLike, first: int, count: int) -> miniseed.Bytes:
    """Reading is quicker than mapping, but a whole deployment may be in one file."""
    if count > _LARGEST_READ:
        return np.asarray(np.memmap(path, np.uint8, "r", first, count))
    with open(path, "rb", buffering=0) as file:
        file.seek(first)
        content = file.read(count)
    if len(content) < count:
        raise ValueError("it has become shorter")
    return np.frombuffer(content, np.uint8)


def _is_sac(opening: bytes) -> bool:
    version = opening[304:308]
    known = any(int.from_bytes(version, order) in (6, 7) for order in ("little", "big"))
    return known and len(opening) >= _SAC_HEADER_BYTES and opening[6:8] not in (b"D ", b"R ", b"Q ", b"M ")


def _scan_seed(path: PathLike, content: miniseed.Bytes, opening: bytes) -> Contents:
    records = find_records(content)
    is_volume = opening[:6].isdigit() and opening[6:7] == b"V"
    if not records.size and not is_volume:
        packed = opening.startswith((b"\x1f\x8b", b"PK\x03\x04", b"BZh", b"\xfd7zXZ"))
        return Contents(problem="it is compressed: unpack it" if packed else "not miniSEED 2, SEED or SAC")
    whole = records["offset"] + records["size"] <= content.size
    timed = records["rate"] >= _SLOWEST_HZ
    records = records[whole & timed]
    spans, version = [], file_version(path)
    for code in np.unique(records["code"]):
        own = records[records["code"] == code]
        channel, start = miniseed.channel_code(code), own["start"]
        end = start + own["count"] / own["rate"]
        first_day, last_day = (start // DAY_S).astype(int), (end // DAY_S).astype(int)
        longest = int((last_day - first_day).max())
        for day in np.unique(
            np.minimum(np.unique(first_day)[:, None] + np.arange(longest + 1), last_day.max())
        ):
            within = (first_day <= day) & (last_day >= day)
            begin, finish = (np.clip(t[within], day * DAY_S, (day + 1) * DAY_S) for t in (start, end))
            if (covered_s := float((finish - begin).sum())) > 0:
                there = own[within]
                first, stop = int(there["offset"][0]), int(there["offset"][-1] + there["size"][-1])
                times = float(begin.min()), float(finish.max()), covered_s
                rate = float(there["rate"][0])
                spans.append(Span(str(path), version, channel, int(day), rate, *times, first, stop - first))
    cut_short = not whole.all() or content.size % 128
    problem = (
        "its last record is cut short"
        if cut_short
        else ""
        if timed.all()
        else "some records have no usable sample rate"
    )
    return Contents(tuple(spans), problem, is_volume)


def _read_sac(path: PathLike, headonly: bool) -> tuple[Any, str, float, float]:
    """Return a SAC file, and its channel, start and rate."""
    from obspy.io.sac import SacError, SACTrace

    try:
        sac = SACTrace.read(str(path), headonly=headonly)
        start_s = sac.reftime.timestamp + (sac.b or 0.0)
    except (SacError, IndexError) as problem:
        raise ValueError(f"a damaged SAC file ({problem})") from None
    if not sac.delta or sac.delta < 0 or sac.leven is False or not math.isfinite(start_s + sac.delta):
        raise ValueError("its samples are not evenly spaced in time")
    if sac.delta > 1 / _SLOWEST_HZ:
        raise ValueError(f"its samples are {sac.delta:g} s apart")
    if os.path.getsize(path) < _SAC_HEADER_BYTES + 4 * (sac.npts or 0):
        raise ValueError("it is shorter than its header says")
    if not (sac.kstnm and sac.kcmpnm):
        raise ValueError("its header names no station (kstnm) or no channel (kcmpnm)")
    # Single precision cannot hold 0.01 s, and the error adds up to milliseconds in a day.
    rate_hz = next(
        (r for r in (round(1 / sac.delta, 2),) if r and np.float32(1 / r) == sac.delta), 1 / sac.delta
    )
    parts = (sac.knetwk, sac.kstnm, sac.khole, sac.kcmpnm)
    return sac, ".".join((part or "").strip().replace(".", "_") for part in parts), start_s, float(rate_hz)


def _scan_sac(path: PathLike) -> Contents:
    sac, channel, start_s, rate_hz = _read_sac(path, headonly=True)
    end_s, version, spans = start_s + sac.npts / rate_hz, file_version(path), []
    for day in range(int(start_s // DAY_S), math.ceil(end_s / DAY_S)):
        begin, finish = max(start_s, day * DAY_S), min(end_s, (day + 1) * DAY_S)
        spans.append(Span(str(path), version, channel, day, rate_hz, begin, finish, finish - begin))
    values = {name: getattr(sac, name) for name in ("stla", "stlo", "stel", "cmpaz", "cmpinc")}
    header = {name: float(str(np.float32(value))) for name, value in values.items() if value is not None}
    return Contents(tuple(spans), sac_header=header)


def read_span(span: Span) -> tuple[list[Trace], int]:
    """Return the traces of a span, cut to its day, and the number of records that were too damaged to read.

    Raises `InputError` if the file can no longer be read.
    """
    start_s, end_s = span.day * DAY_S, (span.day + 1) * DAY_S
    try:
        if not span.n_bytes:
            sac, _, first_s, rate_hz = _read_sac(span.path, headonly=False)
            return [Trace.starting(first_s, rate_hz, sac.data).between(start_s, end_s)], 0
        content = _bytes_of(span.path, span.first_byte, span.n_bytes)
    except (OSError, ValueError) as problem:
        raise InputError(f"{span.path}: it could not be read ({problem}).") from None
    records = find_records(content)
    codes = [code for code in np.unique(records["code"]) if miniseed.channel_code(code) == span.channel]
    records = records[np.isin(records["code"], codes) & (records["rate"] >= _SLOWEST_HZ)]
    records = records[
        (records["start"] < end_s) & (records["start"] + records["count"] / records["rate"] > start_s)
    ]
    traces, damaged = [], 0
    for run in miniseed.unbroken_runs(records) if records.size else ():
        for part, samples in miniseed.decode(content, run):
            if samples is None:
                damaged += 1
            else:
                stamped = np.cumsum(part["count"]) - part["count"]
                traces.append(
                    Trace(samples, float(part["rate"][0]), stamped, part["start"]).between(start_s, end_s)
                )
    return [trace for trace in traces if trace.samples.size], damaged


def write_miniseed(traces: Iterable[tuple[str, Trace]], path: PathLike) -> None:
    """Write evenly sampled traces, each under its NET.STA.LOC.CHA. Integers are compressed."""
    import obspy
    from obspy.io.mseed.core import _write_mseed

    stream = obspy.Stream()
    for channel, trace in traces:
        header = dict(zip(("network", "station", "location", "channel"), channel.split("."), strict=True))
        timing = {"starttime": obspy.UTCDateTime(trace.start_s), "sampling_rate": trace.rate_hz}
        stream += obspy.Trace(np.ascontiguousarray(trace.samples), header | timing)
    with atomic_path(Path(path)) as temporary:
        _write_mseed(stream, str(temporary))
