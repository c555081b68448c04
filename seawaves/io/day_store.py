"""The files of a store of daily cross-spectra.

A day is a folder of parts. Each part is a NumPy ``.npz`` archive that holds some pairs of stations, and is
never changed once written. It has three arrays:

``header``
    JSON: the versions of the format, of seawaves and of the method, the stations with the keys of their
    records, and the pairs covered.
``rows``
    One row a spectrum, with the four columns of `Rows`.
``spectra``
    The upper 16 bits of each real and imaginary single-precision number (the format known as bfloat16).
    That halves the store, and keeps each number to 0.4 %, where the noise of one day is some 15 %.
"""

import hashlib
import json
import zipfile
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from seawaves.errors import ComputationError, InputError
from seawaves.io.files import atomic_path
from seawaves.io.netcdf import provenance, refuse_newer

METHOD_VERSION = 3
"""Raised whenever the same records and settings give other spectra. The first release wrote none, and is 1."""

_DAMAGE = (ValueError, KeyError, EOFError, zipfile.BadZipFile)
"""What reading a file raises if it is cut short or corrupt."""
_FINISHED_PARTS = "[0-9a-f]*.npz"
"""A part is named by a hexadecimal digest. The name of one that is being written begins with a dot."""
_DROPPED_BITS = 16
_HALF_OF_LAST_KEPT_BIT = np.uint32(1 << (_DROPPED_BITS - 1))


class Rows(NamedTuple):
    """What each spectrum of a part is of."""

    station_1: NDArray[np.int32]
    station_2: NDArray[np.int32]
    """Positions in the header's list of stations."""
    channels: NDArray[np.int32]
    """Positions in the list ZZ, Z1, Z2, 1Z, 11, 12, 2Z, 21, 22, PP."""
    n_windows: NDArray[np.int32]


@dataclass(frozen=True)
class Part:
    """The header of one file."""

    path: Path
    stations: Mapping[str, Mapping[str, Any]]
    """By name: the ``key`` of the records, their ``faults``, and by component ``windows`` and ``seconds``."""
    pairs: Sequence[tuple[str, str]]
    """The pairs that were correlated, also those that turned out to share no window."""
    method_version: int = METHOD_VERSION
    seawaves_version: str = ""
    """The release that wrote it."""

    def read(self) -> tuple[Rows, NDArray[np.complex64]]:
        """Return the rows and their spectra. A damaged file is removed, so that the next run makes it anew."""
        try:
            with np.load(self.path) as stored:
                table = stored["rows"]
                upper_bits = stored["spectra"]
        except _DAMAGE:
            self.path.unlink()
            raise ComputationError(
                f"{self.path} was damaged, and is now removed. Run again to redo it."
            ) from None
        return Rows(*table.T), _from_upper_bits(upper_bits)


def read_parts(folder: Path) -> list[Part]:
    """Return the parts of a day, removing any whose header is damaged."""
    parts = []
    for path in sorted(folder.glob(_FINISHED_PARTS)):
        try:
            parts.append(_read_header(path))
        except InputError:  # a newer format, which is no damage
            raise
        except _DAMAGE:
            path.unlink()
    return parts


def first_part(folder: Path) -> Part | None:
    """Return one part of a store's earliest day, whose stamp stands for the store's. Nothing is removed."""
    for path in sorted(folder.glob(f"*/{_FINISHED_PARTS}")):
        with suppress(*_DAMAGE, InputError):  # one of a newer format is not ours to judge
            return _read_header(path)
    return None


def _read_header(path: Path) -> Part:
    with open(path, "rb") as file, np.load(file) as stored:
        header = json.loads(stored["header"].tobytes())
    refuse_newer(header.get("format_version"), path)
    pairs = [tuple(pair) for pair in header["pairs"]]  # JSON has only lists
    method_version = header.get("method_version", 1)
    return Part(path, header["stations"], pairs, method_version, header.get("seawaves_version", ""))


def write_part(
    folder: Path,
    stations: Mapping[str, Mapping[str, Any]],
    pairs: Sequence[tuple[str, str]],
    rows: Rows,
    spectra: NDArray[np.complex64],
) -> None:
    """Add a part to a day. It is named for its header, so that a task done twice leaves one file."""
    stamp = {**provenance("daily_cross_spectra"), "method_version": METHOD_VERSION}
    header = json.dumps({**stamp, "stations": stations, "pairs": pairs}).encode()
    path = folder / f"{hashlib.sha1(header).hexdigest()[:16]}.npz"
    # There is no need to wait for the disk. If a power cut left a part unfinished, its checksums would show
    # that, and it would be made again.
    with atomic_path(path, sync=False) as temporary:
        np.savez(
            temporary,
            header=np.frombuffer(header, np.uint8),
            rows=np.column_stack(rows),
            spectra=_to_upper_bits(spectra),
        )


def _to_upper_bits(spectra: NDArray[np.complex64]) -> NDArray[np.uint16]:
    """Keep the sign, the exponent and the first seven bits of the fraction of each float."""
    # Adding half of the last bit that is kept makes the shift round to the nearest, rather than toward zero.
    bits = spectra.view(np.uint32) + _HALF_OF_LAST_KEPT_BIT
    bits >>= _DROPPED_BITS
    return bits.astype(np.uint16)


def _from_upper_bits(upper_bits: NDArray[np.uint16]) -> NDArray[np.complex64]:
    """Undo `_to_upper_bits`, with zeros for the bits that were dropped."""
    return np.left_shift(upper_bits, _DROPPED_BITS, dtype=np.uint32).view(np.complex64)
