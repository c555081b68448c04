"""The records of a miniSEED 3 file (FDSN miniSEED 3 specification, 2023).

A record has a fixed header of 40 bytes, a source identifier, extra headers in JSON, and the samples. All is
little-endian but Steim's frames, which are those of miniSEED 2. The start time includes any clock correction.
"""

import datetime
import struct
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seawaves.io.compiled.records import RECORD, unpack_steim

MARK = b"MS\x03"
"""The first bytes of every record."""
IDENTIFIER_PREFIX = b"FDSN:"

_HEADER = struct.Struct("<3sBIHHBBBBdIIBBHI")
_RECORD = np.dtype(
    [
        ("code", "S64"),
        *((name, RECORD[name]) for name in RECORD.names or () if name != "code"),
        ("encoding", "u1"),
    ]
)
"""The fields of a miniSEED 2 record, with room for a longer code."""
_STEIM_LEVELS = {10: 1, 11: 2}
_PLAIN_TYPES = {1: "<i2", 3: "<i4", 4: "<f4", 5: "<f8"}
"""Both are by the number of the encoding. Others hold text, or bytes that only their maker can read."""
_QUALITY_OF_VERSION = dict(enumerate(b"RDQM", start=1))
"""The publication version took the place of the letter of quality. Converters number the letters so."""
_DAY_ZERO = datetime.date(1970, 1, 1).toordinal()
_SEARCHED_BYTES = 2**20
"""How far past damage the next record is looked for. No record in use is longer."""


def find_records(content: NDArray[np.uint8]) -> NDArray[np.void]:
    """Return the records that hold samples, passing over damage. The last may reach past the end of the file."""
    records = []
    offset = 0
    while offset + _HEADER.size <= content.size:
        try:
            record, size = _read_record(content, offset)
        except ValueError:
            ahead = content[offset + 1 : offset + _SEARCHED_BYTES].tobytes().find(MARK)
            if ahead < 0:
                break
            offset += 1 + ahead
            continue
        if record:
            records.append(record)
        offset += size
    return np.array(records, _RECORD)


def _read_record(content: NDArray[np.uint8], offset: int) -> tuple[tuple[Any, ...] | None, int]:
    """Return a row of `_RECORD`, or None for a record without samples, and its size. Damage is a `ValueError`."""
    fields = _HEADER.unpack_from(content.data, offset)
    mark, _flags, nanosecond, year, day_of_year, hour, minute, second = fields[:8]
    encoding, rate_or_period, count, _checksum, version, identifier_bytes, extra_bytes, data_bytes = fields[
        8:
    ]
    if mark != MARK or not (1900 < year < 2100 and 1 <= day_of_year <= 366 and hour < 24):
        raise ValueError
    data_offset = _HEADER.size + identifier_bytes + extra_bytes
    size = data_offset + data_bytes
    # No encoding packs more than two samples into a byte.
    if not 0 < count <= 2 * data_bytes or not 0 < abs(rate_or_period) < np.inf:
        return None, size

    code = content[offset + _HEADER.size :][:identifier_bytes].tobytes()
    day = datetime.date(year, 1, 1).toordinal() + day_of_year - 1 - _DAY_ZERO
    start_s = day * 86400 + hour * 3600 + minute * 60 + second + nanosecond * 1e-9
    rate_hz = rate_or_period if rate_or_period > 0 else -1 / rate_or_period
    quality = _QUALITY_OF_VERSION.get(version, ord("M") if version else ord("D"))
    steim = _STEIM_LEVELS.get(encoding, 0)
    code = code if code.startswith(IDENTIFIER_PREFIX) else IDENTIFIER_PREFIX + b"_" + code
    return (code, offset, size, start_s, count, rate_hz, quality, steim, data_offset, encoding), size


def channel_code(identifier: bytes) -> str:
    """Turn FDSN:NET_STA_LOC_B_S_SS into NET.STA.LOC.CHA."""
    text = identifier.removeprefix(IDENTIFIER_PREFIX).decode("ascii", "replace").replace(".", "-")
    network, station, location, *band_source_subsource = [*text.split("_"), "", ""]
    return ".".join([network, station, location, "".join(band_source_subsource)])


def samples_of(content: NDArray[np.uint8], run: NDArray[np.void]) -> NDArray[Any] | None:
    """Return the samples of some records end to end, or None unless all are sound."""
    if run["steim"].all():
        return unpack_steim(content, run[list(RECORD.names or ())].astype(RECORD))
    parts = []
    for record in run:
        if record["encoding"] not in _PLAIN_TYPES:
            return None
        kind = np.dtype(_PLAIN_TYPES[record["encoding"]])
        payload = content[record["offset"] + record["data_offset"] : record["offset"] + record["size"]]
        if payload.size < record["count"] * kind.itemsize:
            return None
        parts.append(np.frombuffer(payload.data, kind, record["count"]))
    return np.concatenate(parts)
