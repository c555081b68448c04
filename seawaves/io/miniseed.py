"""The records of a miniSEED 2 or full SEED file, with the time stamp of each.

ObsPy decodes the samples. The headers are read here because ObsPy keeps only the first time stamp of a
trace: a sample rate that is slightly wrong, or a drift correction made record by record, would be lost.
The layout is that of the SEED 2.4 manual, chapter 8.
"""

import warnings
from collections.abc import Iterator
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Bytes = NDArray[np.uint8]
Records = NDArray[np.void]

RECORD = np.dtype(
    [("code", "S12"), ("offset", "i8"), ("size", "i8"), ("start", "f8"), ("count", "i8"), ("rate", "f8"),
     ("quality", "u1")]
)  # fmt: skip
_HEADER = np.dtype(
    [("sequence", "u1", 6), ("quality", "u1"), ("reserved", "u1"), ("code", "S12"), ("year", ">u2"),
     ("day", ">u2"), ("hour", "u1"), ("minute", "u1"), ("second", "u1"), ("unused", "u1"), ("ticks", ">u2"),
     ("count", ">u2"), ("factor", ">i2"), ("multiplier", ">i2"), ("activity", "u1"), ("flags", "u1", 3),
     ("correction", ">i4"), ("data_at", ">u2"), ("blockette_at", ">u2")]
)  # fmt: skip
_SMALLEST_RECORD = 128
_TICK_S = 1e-4
_CORRECTION_APPLIED = 0b10
_IS_QUALITY = np.isin(np.arange(256), list(b"DRQM"))
_IS_SEQUENCE = np.isin(np.arange(256), list(b"0123456789 \0"))


def find_records(content: Bytes) -> Records:
    """Return the data records among some bytes, passing over control headers and anything damaged.

    A record's `size` may reach past the end of a file that was cut short.
    """
    slots = content[: content.size - content.size % _SMALLEST_RECORD].reshape(-1, _SMALLEST_RECORD)
    slot = np.flatnonzero(_IS_QUALITY[slots[:, 6]])
    slot = slot[_IS_SEQUENCE[slots[slot, :8]][:, [0, 1, 2, 3, 4, 5, 7]].all(axis=1)]
    found = [_parse(slots, slot, ">")]
    if found[0].size < slot.size:
        found.append(_parse(slots, np.setdiff1d(slot, found[0]["offset"] // _SMALLEST_RECORD), "<"))
    records = np.concatenate(found)
    return records[np.argsort(records["offset"])] if len(found) > 1 else records


def _parse(slots: Bytes, slot: NDArray[np.intp], order: Literal["<", ">"]) -> Records:
    header = slots[slot, : _HEADER.itemsize].view(_HEADER.newbyteorder(order))[:, 0]
    year, day = header["year"].astype(int), header["day"].astype(int)
    real = (year > 1900) & (year < 2100) & (day >= 1) & (day <= 366) & (header["hour"] < 24)
    real &= (header["count"] > 0) & (header["factor"] != 0)
    header, slot, year, day = header[real], slot[real], year[real], day[real]

    records = np.zeros(slot.size, RECORD)
    for name in ("code", "count", "quality"):
        records[name] = header[name]
    records["offset"] = slot * _SMALLEST_RECORD
    factor, multiplier = header["factor"].astype(float), header["multiplier"].astype(float)
    multiplier[multiplier == 0] = 1
    records["rate"] = np.abs(factor) ** np.sign(factor) * np.abs(multiplier) ** np.sign(multiplier)
    days = (year - 1970).astype("datetime64[Y]").astype("datetime64[D]").astype(int) + day - 1
    pending = header["activity"] & _CORRECTION_APPLIED == 0
    records["start"] = (
        days * 86400.0
        + header["hour"] * 3600.0
        + header["minute"] * 60.0
        + header["second"]
        + (header["ticks"] + pending * header["correction"]) * _TICK_S
    )
    records["size"] = np.diff(records["offset"], append=slots.size)  # old volumes have no blockette 1000
    _apply_blockettes(records, slots.reshape(-1), header["blockette_at"].astype(int), order)
    return records


def _apply_blockettes(records: Records, content: Bytes, position: NDArray[np.int_], order: str) -> None:
    row = np.arange(records.size)
    while True:
        more = (position >= _HEADER.itemsize) & (records["offset"][row] + position + 8 <= content.size)
        row, position = row[more], position[more]
        if not row.size:
            return
        block = content[(records["offset"][row] + position)[:, None] + np.arange(8)]
        kind, following = block.view(f"{order}u2")[:, :2].T
        length, microseconds, rate = kind == 1000, kind == 1001, kind == 100
        records["size"][row[length]] = 2 ** block[length, 6].clip(7, 20).astype(int)
        records["start"][row[microseconds]] += block[microseconds, 5].view("i1") * 1e-6
        records["rate"][row[rate]] = block[rate].view(f"{order}f4")[:, 1]
        position = np.where(following > position, following, 0).astype(int)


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
