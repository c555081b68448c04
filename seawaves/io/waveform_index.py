"""What the headers of many waveform files say, remembered so that only new files are opened again."""

import json
import os
from collections.abc import Sequence
from dataclasses import astuple
from pathlib import Path
from typing import Any, NamedTuple

from seawaves.io.files import PathLike, write_text
from seawaves.io.netcdf import FORMAT_VERSION, provenance
from seawaves.io.waveforms import Contents, Span, file_status, scan_file
from seawaves.tasks import Runner, serial

# Both are judgements. One file's headers are read too quickly to be worth a task of their own, and a
# few tasks are done sooner than workers can be started.
_FILES_PER_TASK = 60
_MOST_SERIAL_TASKS = 4

_METHOD_VERSION = 2
"""Raised whenever a file's headers give other spans. The first release kept no checksum and no quality."""


class _Entry(NamedTuple):
    """What a file held when it had a certain size, inode and times of change."""

    status: str
    contents: Contents


class WaveformIndex:
    """A memory of what waveform files hold, which spares `scan_archive` from opening them again.

    A file is opened again only if it has been changed or replaced.

    Parameters
    ----------
    path
        A JSON file to start from, if it exists, and to `save` to. Without one, the index lasts only as
        long as the object does.

    Examples
    --------
    >>> import seawaves
    >>> import obspy
    >>> obspy.read().write("day.mseed", "MSEED")
    >>> obspy.read_inventory().write("stations.xml", "STATIONXML")
    >>> index = seawaves.waveforms.WaveformIndex("index.json")
    >>> archive = seawaves.waveforms.scan_archive("day.mseed", "stations.xml", index=index)
    >>> index.save()
    >>> seawaves.waveforms.WaveformIndex("index.json")
    <WaveformIndex of 1 files>
    """

    def __init__(self, path: PathLike | None = None) -> None:
        self._path = path
        self._entries = _load(path) if path else {}

    def __repr__(self) -> str:
        return f"<WaveformIndex of {len(self._entries):,} files>"

    def save(self) -> None:
        """Write the index, less the files with problems: those may be readable another time."""
        if not self._path:
            return
        files = {name: _as_stored(one) for name, one in self._entries.items() if not one.contents.problem}
        write_text(
            json.dumps({**provenance("waveform_index"), "method_version": _METHOD_VERSION, "files": files}),
            self._path,
        )


def scan_files(files: Sequence[Path], index: WaveformIndex, runner: Runner = serial) -> dict[str, Contents]:
    """Return the contents of `files` by absolute path, reading the headers that `index` does not know.

    The index then holds these files and no others.
    """
    entries = index._entries
    statuses = {os.path.abspath(file): file_status(file) for file in files}
    unread = [name for name in statuses if name not in entries or entries[name].status != statuses[name]]
    batches = [unread[first : first + _FILES_PER_TASK] for first in range(0, len(unread), _FILES_PER_TASK)]
    if len(batches) <= _MOST_SERIAL_TASKS:
        runner = serial
    for batch, found in zip(batches, runner(_scan_batch, batches, label="Reading headers"), strict=True):
        for name, contents in zip(batch, found, strict=True):
            entries[name] = _Entry(statuses[name], contents)

    index._entries = {name: entries[name] for name in statuses}
    return {name: entry.contents for name, entry in index._entries.items()}


def _scan_batch(paths: Sequence[str]) -> list[Contents]:
    return [scan_file(path) for path in paths]


def _as_stored(entry: _Entry) -> list[Any]:
    """Return a file's entry as JSON holds it. The spans' path is the file's, so is left out."""
    spans = [astuple(span)[1:] for span in entry.contents.spans]
    return [entry.status, spans, entry.contents.has_metadata, entry.contents.sac_header]


def _from_stored(path: str, stored: list[Any]) -> _Entry:
    """Undo `_as_stored`."""
    status, stored_spans, has_metadata, sac_header = stored
    spans = tuple(Span(path, *own_fields) for own_fields in stored_spans)
    return _Entry(status, Contents(spans, has_metadata=has_metadata, sac_header=sac_header))


def _load(path: PathLike) -> dict[str, _Entry]:
    """Read a saved index. One that is absent, damaged or made by another method only costs a new scan."""
    try:
        saved = json.loads(Path(path).read_text(encoding="utf-8"))
        if saved["format_version"] != FORMAT_VERSION or saved.get("method_version") != _METHOD_VERSION:
            return {}
        return {name: _from_stored(name, stored) for name, stored in saved["files"].items()}
    except (OSError, ValueError, KeyError, TypeError):
        return {}
