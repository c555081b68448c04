"""The records of a miniSEED 2 or full SEED file, with the time stamp of each.

The headers are read here because ObsPy keeps only the first time stamp of a trace: a sample rate that is
slightly wrong, or a drift correction made record by record, would be lost. Sound Steim records are unpacked
here too, since a call of ObsPy for each channel and day would take a sixth of the time of correlating.
ObsPy decodes all the rest. The functions here serve miniSEED 3 as well, through `miniseed3`.
"""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seawaves.io import miniseed3
from seawaves.io.compiled import records as compiled

Bytes = NDArray[np.uint8]
Records = NDArray[np.void]
"""One row a record, with the fields that ``compiled/records.pyx`` lists under ``RECORD``."""

SMALLEST_RECORD_BYTES = 128
"""A record's size is a power of two, and at least this, so a whole file is a multiple of it."""
SLOWEST_HZ = 0.005
"""A lower rate is damage, and would spread one record over thousands of days."""
SAME_RATE_WITHIN = 1e-4
"""Rates that differ by a smaller fraction are one rate, as a drifting clock has measured it. This is the
tolerance that libmseed has by default."""
_LARGEST_RATE_ERROR = 2e-4
"""By what fraction a header's rate may be wrong, before the slip that it causes is taken for a gap. It
is a judgement."""

# Every record begins with a sequence number of six digits, a letter for its kind, and a spare byte.
_SEQUENCE_NUMBER = slice(0, 6)
_KIND = slice(6, 7)
_KIND_AND_SPARE = slice(6, 8)

# The twelve code bytes of a data record.
_CODE_BYTES = 12
_STATION = slice(0, 5)
_LOCATION = slice(5, 7)
_CHANNEL = slice(7, 10)
_NETWORK = slice(10, 12)


def is_seed_volume(opening: bytes) -> bool:
    """Whether a file begins with a volume header, as full and dataless SEED do and miniSEED does not."""
    return opening[_SEQUENCE_NUMBER].isdigit() and opening[_KIND] == b"V"


def is_data_record(opening: bytes) -> bool:
    """Whether a file begins as a data record does, with one of the four codes of quality."""
    return opening[_KIND_AND_SPARE] in (b"D ", b"R ", b"Q ", b"M ")


def is_version_3(content: Bytes) -> bool:
    """Whether some bytes begin with a record of miniSEED 3."""
    return content[: len(miniseed3.MARK)].tobytes() == miniseed3.MARK


def find_records(content: Bytes) -> Records:
    """Return the data records among some bytes, of either version of the format."""
    return miniseed3.find_records(content) if is_version_3(content) else compiled.find_records(content)


def channel_code(code: bytes) -> str:
    """Turn a record's twelve code bytes, or its source identifier, into NET.STA.LOC.CHA."""
    if code.startswith(miniseed3.IDENTIFIER_PREFIX):
        return miniseed3.channel_code(code)
    text = code.decode("ascii", "replace").replace("\0", " ").ljust(_CODE_BYTES)
    text = text.replace(".", "_")  # a dot within a code would pass for a separator
    return ".".join(text[part].strip() for part in (_NETWORK, _STATION, _LOCATION, _CHANNEL))


def end_times_s(records: Records) -> NDArray[np.float64]:
    """Return when the sample after each record's last is due, in POSIX seconds."""
    return records["start"] + records["count"] / records["rate"]


def slack_s(rate_hz: Any, duration_s: Any) -> Any:
    """Return how far from its due time a stretch of samples may begin and still continue the one before.

    It is half a sample, or else the slip that a slightly wrong rate builds up over `duration_s`, the time
    since the last stamp.
    """
    return np.maximum(0.5 / rate_hz, _LARGEST_RATE_ERROR * duration_s)


def unbroken_runs(records: Records) -> list[Records]:
    """Split one channel's records, in the order of the file, wherever samples are missing or repeated."""
    if not records.size:
        return []
    before = records[:-1]
    after = records[1:]
    duration_s = before["count"] / before["rate"]
    late_s = after["start"] - before["start"] - duration_s

    gap_or_overlap = np.abs(late_s) > slack_s(before["rate"], duration_s)
    new_rate = np.abs(after["rate"] / before["rate"] - 1) > SAME_RATE_WITHIN
    new_quality = after["quality"] != before["quality"]
    return np.split(records, np.flatnonzero(gap_or_overlap | new_rate | new_quality) + 1)


def decode(content: Bytes, run: Records) -> Iterator[tuple[Records, NDArray[Any] | None]]:
    """Yield the records of a run with their samples, and each damaged record on its own with None.

    A run that cannot be decoded is halved, again and again, until the damage is pinned to single records.
    """
    samples: NDArray[Any] | None
    if is_version_3(content):
        samples = miniseed3.samples_of(content, run)
    elif (samples := compiled.unpack_steim(content, run)) is None:
        samples = _decode_with_obspy(content, run)
    if samples is not None or run.size == 1:
        yield run, samples
        return
    for half in np.array_split(run, 2):
        yield from decode(content, half)


def _decode_with_obspy(content: Bytes, run: Records) -> NDArray[Any] | None:
    """Return the samples of a run in any encoding, or None unless all that its headers promise are sound."""
    from obspy.io.mseed.core import _read_mseed  # obspy.read spends as long again on finding this function

    with warnings.catch_warnings(record=True) as complaints:
        warnings.simplefilter("always")
        try:
            stream = _read_mseed(_bytes_of_run(content, run).view(np.int8))
        except Exception:  # ObsPy raises the base class for some damage
            return None
    # ObsPy only warns when Steim frames do not end on their check value.
    if any("integrity" in str(complaint.message) for complaint in complaints):
        return None

    parts = [trace.data for trace in stream]
    n_numbers = sum(part.size for part in parts if part.dtype.kind in "if")  # a log channel holds text
    if n_numbers != run["count"].sum():
        return None
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


def _bytes_of_run(content: Bytes, run: Records) -> Bytes:
    """Return a run's records end to end, without those of other channels that lie between them."""
    begin = run["offset"]
    end = begin + run["size"]
    # Records that touch are copied as one block.
    after_break = np.flatnonzero(begin[1:] != end[:-1]) + 1
    block_begin = begin[np.r_[0, after_break]]
    block_end = end[np.r_[after_break - 1, -1]]
    return np.concatenate([content[first:stop] for first, stop in zip(block_begin, block_end, strict=True)])
