"""The files of a store of daily cross-spectra.

A day is a folder of parts. Each part is a NumPy ``.npz`` archive that holds some pairs of stations, and is
never changed once written. ``header`` is JSON: the format version, the stations with the keys of their
records, and the pairs covered. ``rows`` has one row a spectrum: two stations (as positions in the header's
list), the pair of channels, and the number of windows. ``spectra`` holds the upper 16 bits of each real
and imaginary single-precision number. That keeps 0.4 %, where the noise of one day is some 15 %.
"""

import hashlib
import json
import zipfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seawaves.errors import ComputationError
from seawaves.io.files import atomic_path
from seawaves.io.netcdf import provenance, refuse_newer

_DAMAGE = (ValueError, KeyError, EOFError, zipfile.BadZipFile)


@dataclass(frozen=True)
class Part:
    """The header of one file."""

    path: Path
    stations: Mapping[str, Mapping[str, Any]]
    """By name: the ``key`` of the records, their ``faults`` and the number of ``windows`` by component."""
    pairs: Sequence[tuple[str, str]]
    """Also those that turned out to share no window."""

    def read(self) -> tuple[NDArray[np.int32], NDArray[np.complex64]]:
        """Return the rows and their spectra."""
        try:
            with np.load(self.path) as stored:
                rows, halves = stored["rows"], stored["spectra"]
        except _DAMAGE:
            self.path.unlink()
            raise ComputationError(
                f"{self.path} was damaged, and is now removed. Run again to redo it."
            ) from None
        return rows, np.left_shift(halves, 16, dtype=np.uint32).view(np.complex64)


def read_parts(folder: Path) -> list[Part]:
    """Return the parts of a day, removing any whose header is damaged."""
    parts = []
    for path in sorted(folder.glob("[0-9a-f]*.npz")):
        try:
            with open(path, "rb") as file, np.load(file) as stored:
                header = json.loads(stored["header"].tobytes())
        except _DAMAGE:
            path.unlink()
            continue
        refuse_newer(header.get("format_version"), path)
        parts.append(Part(path, header["stations"], [tuple(pair) for pair in header["pairs"]]))
    return parts


def write_part(
    folder: Path,
    stations: Mapping[str, Mapping[str, Any]],
    pairs: Sequence[tuple[str, str]],
    rows: NDArray[np.int32],
    spectra: NDArray[np.complex64],
) -> None:
    """Add a part to a day. It is named for its header, so that a task done twice leaves one file."""
    header = json.dumps({**provenance("daily_cross_spectra"), "stations": stations, "pairs": pairs}).encode()
    bits = spectra.view(np.uint32) + np.uint32(0x8000)  # round to nearest
    bits >>= 16
    # Its checksums would show a part that a power cut left unfinished, and it would be made again.
    with atomic_path(folder / f"{hashlib.sha1(header).hexdigest()[:16]}.npz", sync=False) as temporary:
        np.savez(temporary, header=np.frombuffer(header, np.uint8), rows=rows, spectra=bits.astype(np.uint16))
