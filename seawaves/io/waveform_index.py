"""What the headers of many waveform files say, remembered so that only new files are opened again."""

import json
import os
from collections.abc import Sequence
from dataclasses import astuple
from pathlib import Path

from seawaves.io.files import PathLike, write_text
from seawaves.io.netcdf import FORMAT_VERSION, provenance
from seawaves.io.waveforms import Contents, Span, file_version, scan_file
from seawaves.tasks import Runner, serial

_FILES_PER_TASK = 60


class WaveformIndex:
    """The contents of files, by absolute path. With a `path`, it starts from what was saved there."""

    def __init__(self, path: PathLike | None = None) -> None:
        self._path = path
        self._known: dict[str, tuple[str, Contents]] = _load(path) if path else {}

    def scan(self, files: Sequence[Path], runner: Runner = serial) -> dict[str, Contents]:
        """Return the contents of `files`, reading the headers of those that are new or have changed."""
        versions = {os.path.abspath(file): file_version(file) for file in files}
        new = [name for name, version in versions.items() if self._known.get(name, (None,))[0] != version]
        batches = [new[i : i + _FILES_PER_TASK] for i in range(0, len(new), _FILES_PER_TASK)]
        if batches:
            results = (runner if len(batches) > 4 else serial)(_scan_files, batches, label="Reading headers")
            for batch, found in zip(batches, results, strict=True):
                self._known.update(
                    {name: (versions[name], one) for name, one in zip(batch, found, strict=True)}
                )
        self._known = {name: self._known[name] for name in versions}
        return {name: contents for name, (_, contents) in self._known.items()}

    def save(self) -> None:
        """Write the index, less the files with problems: those may be readable another time."""
        files = {
            name: [version, [astuple(span)[2:] for span in one.spans], one.has_metadata, one.sac_header]
            for name, (version, one) in self._known.items()
            if not one.problem
        }
        if self._path:
            write_text(json.dumps({**provenance("waveform_index"), "files": files}), self._path)


def _scan_files(paths: Sequence[str]) -> list[Contents]:
    return [scan_file(path) for path in paths]


def _load(path: PathLike) -> dict[str, tuple[str, Contents]]:
    """An index that is absent, damaged or of another format only costs the time to scan again."""
    try:
        stored = json.loads(Path(path).read_text(encoding="utf-8"))
        if stored["format_version"] != FORMAT_VERSION:
            return {}
        return {
            name: (version, Contents(tuple(Span(name, version, *span) for span in spans), "", *rest))
            for name, (version, spans, *rest) in stored["files"].items()
        }
    except (OSError, ValueError, KeyError, TypeError):
        return {}
