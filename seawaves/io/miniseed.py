"""The records of a miniSEED 2 or full SEED file, with the time stamp of each.

The headers are read here because ObsPy keeps only the first time stamp of a trace: a sample rate that is
slightly wrong, or a drift correction made record by record, would be lost. Sound Steim records are unpacked
here too, since a call of ObsPy for each channel and day would take a sixth of the time of correlating.
ObsPy decodes all the rest.
"""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seawaves.io.compiled.records import unpack_steim

Bytes = NDArray[np.uint8]
Records = NDArray[np.void]


def channel_code(code: bytes) -> str:
    """Turn a record's twelve code bytes into NET.STA.LOC.CHA."""
    text = code.decode("ascii", "replace").replace("\0", " ").replace(".", "_").ljust(12)
    return ".".join(part.strip() for part in (text[10:12], text[:5], text[5:7], text[7:10]))


def slack_s(rate_hz: Any, duration_s: Any) -> Any:
    """Return how far from its due time a stretch of samples may begin and still continue the one before."""
    return np.maximum(0.5 / rate_hz, 2e-4 * duration_s)


def unbroken_runs(records: Records) -> list[Records]:
    """Split one channel's records, in the order of the file, wherever samples are missing or repeated."""
    before, after = records[:-1], records[1:]
    duration_s = before["count"] / before["rate"]
    broken = np.abs(after["start"] - before["start"] - duration_s) > slack_s(before["rate"], duration_s)
    broken |= (np.abs(after["rate"] / before["rate"] - 1) > 1e-4) | (after["quality"] != before["quality"])
    return np.split(records, np.flatnonzero(broken) + 1)


def decode(content: Bytes, run: Records) -> Iterator[tuple[Records, NDArray[Any] | None]]:
    """Yield the records of a run with their samples, and each damaged record on its own with None."""
    if (samples := unpack_steim(content, run)) is not None:
        yield run, samples
        return
    from obspy.io.mseed.core import _read_mseed  # obspy.read spends as long again on finding this function

    offset, end = run["offset"], run["offset"] + run["size"]
    cuts = np.flatnonzero(offset[1:] != end[:-1]) + 1
    blocks = [content[a:b] for a, b in zip(offset[np.r_[0, cuts]], end[np.r_[cuts - 1, -1]], strict=True)]
    with warnings.catch_warnings(record=True) as complaints:
        warnings.simplefilter("always")
        try:
            parts = [trace.data for trace in _read_mseed(np.concatenate(blocks).view(np.int8))]
        except Exception:  # ObsPy raises the base class for some damage
            parts = []
    intact = not any("integrity" in str(complaint.message) for complaint in complaints)
    if intact and sum(part.size for part in parts if part.dtype.kind in "if") == run["count"].sum():
        yield run, parts[0] if len(parts) == 1 else np.concatenate(parts)
    elif run.size == 1:
        yield run, None
    else:
        for half in np.array_split(run, 2):
            yield from decode(content, half)
