"""Waveform files of any name, found by their headers: miniSEED 2 and 3, full SEED and SAC.

`scan_file` reads only the headers, and says where each channel's each day lies (a `Span`). `read_span`
later reads the samples of one such span, so that a worker never loads more than it needs.
"""

import math
import os
import zlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seawaves.errors import InputError
from seawaves.io import miniseed
from seawaves.io.files import PathLike, atomic_path
from seawaves.io.sac import is_sac, read_sac

DAY_S = 86_400

_OPENING_BYTES = 2048
"""How much of a file is looked at to tell its format."""
_LARGEST_READ_BYTES = 32 * 2**20
"""More than this is mapped into memory. Reading is quicker, but a whole deployment may be in one file."""
_COMPRESSED = (b"\x1f\x8b", b"PK\x03\x04", b"BZh", b"\xfd7zXZ")
"""How gzip, zip, bzip2 and xz files begin."""


@dataclass(frozen=True)
class Trace:
    """Samples with none missing, and the times of some of them. Times are POSIX seconds.

    Each miniSEED record stamps its first sample. Between two stamps the samples are evenly spread, so a
    clock that runs a little fast or slow is followed. After the last stamp they go on at `rate_hz`.
    """

    samples: NDArray[Any]
    rate_hz: float
    """As the header has it. The stamps tell the true rate."""
    stamped: NDArray[np.int64]
    """The indices of the samples whose times are known. The first is 0."""
    stamp_s: NDArray[np.float64]
    """The times of those samples."""

    @classmethod
    def starting(cls, start_s: float, rate_hz: float, samples: NDArray[Any]) -> "Trace":
        """Make a trace of evenly spaced samples."""
        return cls(samples, rate_hz, np.zeros(1, np.int64), np.array([start_s], float))

    def time_s(self, index: Any) -> Any:
        """Return the time of the samples at `index`."""
        # Each stamp implies a time for sample 0. These would all agree if the header's rate were exact.
        implied_start_s = self.stamp_s - self.stamped / self.rate_hz
        return index / self.rate_hz + np.interp(index, self.stamped, implied_start_s)

    @property
    def start_s(self) -> float:
        """The time of the first sample."""
        return float(self.stamp_s[0])

    @property
    def since_last_stamp_s(self) -> float:
        """How long the trace goes on after its last stamp."""
        return float((self.samples.size - self.stamped[-1]) / self.rate_hz)

    @property
    def end_s(self) -> float:
        """When the sample after the last is due."""
        return float(self.stamp_s[-1] + self.since_last_stamp_s)

    @property
    def duration_s(self) -> float:
        """The time from `start_s` to `end_s`."""
        return self.end_s - self.start_s

    def cut(self, first: int, stop: int) -> "Trace":
        """Return the samples from `first` up to `stop`, each at the time that it had."""
        if first <= 0 and stop >= self.samples.size:
            return self
        first = max(first, 0)
        stop = max(stop, 0)
        within = (self.stamped > first) & (self.stamped < stop)
        stamped = np.r_[first, self.stamped[within]]
        # If the cut takes away the next stamp, the last sample is stamped in its place.
        last = stop - 1
        if stamped[-1] < last < self.stamped[-1]:
            stamped = np.r_[stamped, last]
        return Trace(self.samples[first:stop], self.rate_hz, stamped - first, self.time_s(stamped))

    def between(self, start_s: float, end_s: float) -> "Trace":
        """Return the samples from the one nearest to `start_s` up to the one nearest to `end_s`."""
        times_s = np.array([start_s, end_s])
        nominal_index = (times_s - self.start_s) * self.rate_hz
        # How many more samples there are, up to each stamp, than the header's rate would give.
        surplus = self.stamped - (self.stamp_s - self.start_s) * self.rate_hz
        index = nominal_index + np.interp(times_s, self.stamp_s, surplus)
        first, stop = np.rint(index).astype(int)
        return self.cut(first, stop)


@dataclass(frozen=True, slots=True)
class Span:
    """Where a file keeps what one channel recorded on one day.

    Attributes
    ----------
    path
        The file.
    version
        The file's size and checksum, by which results that rest on it are known to be current.
    channel
        NET.STA.LOC.CHA
    day
        Days since 1970, in UTC.
    rate_hz
        The sample rate, as the header has it.
    start_s, end_s
        When the samples begin and end within that day, in POSIX seconds.
    covered_s
        The summed length of its records. Gaps make it less than end_s − start_s, and repeats more.
    quality
        miniSEED's code: R, D, Q or M. It is empty for SAC.
    """

    path: str
    version: str
    channel: str
    day: int
    rate_hz: float
    start_s: float
    end_s: float
    covered_s: float
    # The stretch of a miniSEED file that holds the records. Both are zero for a SAC file.
    _first_byte: int = 0
    _n_bytes: int = 0
    quality: str = ""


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


def file_status(path: PathLike) -> str:
    """Return a text that changes when the file may have, and is empty if there is no file.

    A copy can be given the size and the time of the file that it replaces, but not its inode's time of change.
    """
    try:
        status = os.stat(path)
    except OSError:
        return ""
    return f"{status.st_size}:{status.st_mtime_ns}:{status.st_ctime_ns}:{status.st_ino}"


def scan_file(path: PathLike) -> Contents:
    """Read a file's headers. A file that cannot be used gives a `problem`, never an exception."""
    try:
        if not os.path.isfile(path):
            return Contents(problem="it is not a file")
        size = os.path.getsize(path)
        if not size:
            return Contents(problem="it is empty")
        content = _read_bytes(path, 0, size)
        opening = content[:_OPENING_BYTES].tobytes()
        if b"FDSNStationXML" in opening:
            return Contents(has_metadata=True)
        version = f"{size}:{zlib.crc32(content.data):08x}"
        if not miniseed.is_version_3(content) and is_sac(opening):
            return _scan_sac(path, version)
        return _scan_seed(path, version, content, opening)
    except (OSError, ValueError) as problem:
        one_line = " ".join(str(problem).split())
        return Contents(problem=one_line.rstrip("."))


def _read_bytes(path: PathLike, first: int, count: int) -> miniseed.Bytes:
    if count > _LARGEST_READ_BYTES:
        return np.asarray(np.memmap(path, np.uint8, "r", first, count))
    with open(path, "rb", buffering=0) as file:
        file.seek(first)
        content = file.read(count)
    if len(content) < count:
        raise ValueError("it has become shorter")
    return np.frombuffer(content, np.uint8)


def _scan_sac(path: PathLike, version: str) -> Contents:
    sac = read_sac(path, headonly=True)
    end_s = sac.start_s + sac.trace.npts / sac.rate_hz
    spans = []
    for day in range(int(sac.start_s // DAY_S), math.ceil(end_s / DAY_S)):
        from_s = max(sac.start_s, day * DAY_S)
        to_s = min(end_s, (day + 1) * DAY_S)
        spans.append(Span(str(path), version, sac.channel, day, sac.rate_hz, from_s, to_s, to_s - from_s))
    return Contents(tuple(spans), sac_header=sac.station_header())


def _scan_seed(path: PathLike, version: str, content: miniseed.Bytes, opening: bytes) -> Contents:
    records = miniseed.find_records(content)
    is_volume = miniseed.is_seed_volume(opening)
    if not records.size and not is_volume:
        if opening.startswith(_COMPRESSED):
            return Contents(problem="it is compressed: unpack it")
        return Contents(problem="not miniSEED, SEED or SAC")

    is_whole = records["offset"] + records["size"] <= content.size
    has_rate = records["rate"] >= miniseed.SLOWEST_HZ
    has_odd_end = not miniseed.is_version_3(content) and content.size % miniseed.SMALLEST_RECORD_BYTES
    problem = ""
    if not is_whole.all() or has_odd_end:
        problem = "its last record is cut short"
    elif not has_rate.all():
        problem = "some records have no usable sample rate"

    usable = records[is_whole & has_rate]
    spans = []
    for code in np.unique(usable["code"]):
        of_channel = usable[usable["code"] == code]
        for quality in np.unique(of_channel["quality"]):
            copy = of_channel[of_channel["quality"] == quality]
            spans += _daily_spans(str(path), version, miniseed.channel_code(code), copy)
    return Contents(tuple(spans), problem, has_metadata=is_volume)


def _daily_spans(path: str, version: str, channel: str, records: miniseed.Records) -> list[Span]:
    """Divide one channel's records among the days. One that runs over midnight belongs to both."""
    start_s = records["start"]
    end_s = miniseed.end_times_s(records)
    first_day = (start_s // DAY_S).astype(int)
    last_day = (end_s // DAY_S).astype(int)

    # Only days near a record's start are tried, since one damaged stamp may lie decades from the rest.
    most_midnights = int((last_day - first_day).max())
    near_days = np.unique(first_day)[:, None] + np.arange(most_midnights + 1)
    days = np.unique(np.minimum(near_days, last_day.max()))

    spans = []
    for day in days:
        touches_day = (first_day <= day) & (last_day >= day)
        from_s = np.clip(start_s[touches_day], day * DAY_S, (day + 1) * DAY_S)
        to_s = np.clip(end_s[touches_day], day * DAY_S, (day + 1) * DAY_S)
        covered_s = float((to_s - from_s).sum())
        if covered_s <= 0:
            continue
        of_day = records[touches_day]
        first_byte = int(of_day["offset"][0])
        stop_byte = int(of_day["offset"][-1] + of_day["size"][-1])
        span = Span(
            path,
            version,
            channel,
            day=int(day),
            rate_hz=float(of_day["rate"][0]),
            start_s=float(from_s.min()),
            end_s=float(to_s.max()),
            covered_s=covered_s,
            _first_byte=first_byte,
            _n_bytes=stop_byte - first_byte,
            quality=chr(of_day["quality"][0]),
        )
        spans.append(span)
    return spans


def read_span(span: Span) -> tuple[list[Trace], int]:
    """Return the traces of a span, cut to its day, and the number of records that were too damaged to read.

    Raises `InputError` if the file can no longer be read.
    """
    day_start_s = span.day * DAY_S
    day_end_s = day_start_s + DAY_S
    try:
        if not span._n_bytes:
            sac = read_sac(span.path, headonly=False)
            whole = Trace.starting(sac.start_s, sac.rate_hz, sac.trace.data)
            return [whole.between(day_start_s, day_end_s)], 0
        content = _read_bytes(span.path, span._first_byte, span._n_bytes)
    except (OSError, ValueError) as problem:
        raise InputError(f"{span.path}: it could not be read ({problem}).") from None

    # Records of other channels and other days may lie among those that are wanted.
    records = miniseed.find_records(content)
    codes = [code for code in np.unique(records["code"]) if miniseed.channel_code(code) == span.channel]
    records = records[np.isin(records["code"], codes) & (records["rate"] >= miniseed.SLOWEST_HZ)]
    if span.quality:
        records = records[records["quality"] == ord(span.quality)]
    records = records[(records["start"] < day_end_s) & (miniseed.end_times_s(records) > day_start_s)]

    traces = []
    n_damaged = 0
    for run in miniseed.unbroken_runs(records):
        for part, samples in miniseed.decode(content, run):
            if samples is None:
                n_damaged += 1
                continue
            first_of_record = np.cumsum(part["count"]) - part["count"]
            trace = Trace(samples, float(part["rate"][0]), first_of_record, part["start"])
            traces.append(trace.between(day_start_s, day_end_s))
    return [trace for trace in traces if trace.samples.size], n_damaged


def write_miniseed(traces: Iterable[tuple[str, Trace]], path: PathLike) -> None:
    """Write evenly sampled traces, each under its NET.STA.LOC.CHA. Integers are compressed."""
    import obspy
    from obspy.io.mseed.core import _write_mseed

    stream = obspy.Stream()
    for channel, trace in traces:
        network, station, location, name = channel.split(".")
        header = {
            "network": network,
            "station": station,
            "location": location,
            "channel": name,
            "starttime": obspy.UTCDateTime(trace.start_s),
            "sampling_rate": trace.rate_hz,
        }
        stream += obspy.Trace(np.ascontiguousarray(trace.samples), header)
    with atomic_path(Path(path)) as temporary:
        _write_mseed(stream, str(temporary))
