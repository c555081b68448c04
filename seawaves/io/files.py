"""Finding input files, and writing output files so that none is ever seen half written."""

import io
import os
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from mineos_wrap.text import open_unpacked
from seawaves.errors import InputError, nearest

PathLike = str | os.PathLike[str]

STATE_FOLDER = ".seawaves"
"""The hidden folder that marks a folder of results, and holds what a later run resumes from."""

_OPENING_BYTES = 4096
"""How much of a file is looked at to tell its format."""
_BEFORE_XML = b"\xef\xbb\xbf\xff\xfe \r\n\t"
"""The byte-order marks and white space that may come before the first tag."""


def find_files(where: PathLike | Iterable[PathLike]) -> list[Path]:
    """Return the files that paths, folders or glob patterns stand for.

    Folders are searched to any depth, passing over hidden entries and folders of seawaves results.

    Parameters
    ----------
    where : path or iterable of paths
        A place that yields no file is an `InputError`.

    Returns
    -------
    list of Path
        Sorted, and each once.

    Examples
    --------
    >>> import pathlib, seawaves
    >>> for name in ("b.sac", "a.sac", "notes.txt"):
    ...     pathlib.Path(name).touch()
    >>> [path.name for path in seawaves.io.find_files("*.sac")]
    ['a.sac', 'b.sac']
    """
    places = [where] if isinstance(where, str | os.PathLike) else where
    found: set[Path] = set()
    for place in map(Path, places):
        seen: set[Path] = set()
        files = [file for match in _matches(place) for file in _files_under(match, seen)]
        if not files:
            raise InputError(f"{place}: {_why_nothing(place)}")
        found.update(files)
    return sorted(found)


def _matches(place: Path) -> list[Path]:
    if place.exists():
        return [place]
    # Only the part that does not exist is a pattern, so a real folder may have brackets in its name.
    base = next(parent for parent in place.parents if parent.exists())
    try:
        matches = sorted(base.glob(str(place.relative_to(base))))
    except ValueError as problem:
        raise InputError(f"{place}: not a usable pattern ({problem}).") from None
    return [match for match in matches if not _passed_over(match)]


def _passed_over(path: Path) -> bool:
    return path.name.startswith(".") or os.path.isdir(path / STATE_FOLDER)


def _files_under(path: Path, seen: set[Path]) -> Iterator[Path]:
    if not path.is_dir():
        yield path
    elif path.resolve() not in seen:  # links may lead in a circle
        seen.add(path.resolve())
        for child in sorted(path.iterdir()):
            if not _passed_over(child):
                yield from _files_under(child, seen)


def _why_nothing(place: Path) -> str:
    if place.is_dir():
        return "this folder holds no files."
    if set(str(place)) & set("*?["):
        return "no file matches this pattern."
    beside = [path.name for path in place.parent.iterdir()] if place.parent.is_dir() else []
    guess = nearest(place.name, beside)
    return "there is no such file or folder. " + (f"Did you mean {guess}?" if guess else "Check the path.")


def opening_bytes(path: PathLike) -> bytes:
    """Return enough of a file to tell its format, unpacked if it is gzipped."""
    return _read_unpacked(path, _OPENING_BYTES)


def open_input(path: PathLike) -> io.BytesIO:
    """Return a small file's contents, unpacked if it is gzipped, for a library that reads from an open file."""
    return io.BytesIO(_read_unpacked(path, -1))


def _read_unpacked(path: PathLike, size: int) -> bytes:
    try:
        with open_unpacked(path, InputError) as file:
            return file.read(size)
    except OSError as problem:
        raise InputError(f"{path}: it could not be opened ({problem.strerror}).") from None


def is_xml(opening: bytes) -> bool:
    """Whether a file that opens with these bytes is XML."""
    text = opening.replace(b"\0", b"")  # UTF-16 has a zero byte beside each plain letter
    return text.lstrip(_BEFORE_XML).startswith(b"<")


@contextmanager
def atomic_path(path: PathLike, *, sync: bool = True) -> Iterator[Path]:
    """Give a temporary path to write to, which replaces the real one only if the block ends without error.

    Parameters
    ----------
    path : path
        The file to write. Its folder is made if need be.
    sync : bool
        Wait for the disk, so that the file is whole even after a power cut.

    Yields
    ------
    Path
        A hidden name in the same folder, with the same suffix.

    Examples
    --------
    >>> import pathlib, seawaves
    >>> with seawaves.io.atomic_path("notes.txt") as temporary:
    ...     _ = temporary.write_text("whole")
    ...     pathlib.Path("notes.txt").exists()
    False
    >>> pathlib.Path("notes.txt").read_text()
    'whole'
    """
    target = Path(path)
    target.parent.mkdir(parents=True, exist_ok=True)
    temporary = target.with_name(f".{target.stem}.{uuid.uuid4().hex[:8]}.partial{target.suffix}")
    try:
        yield temporary
        if sync:
            with open(temporary, "rb+") as file:
                os.fsync(file.fileno())
        os.replace(temporary, target)
    finally:
        temporary.unlink(missing_ok=True)


def write_text(text: str, path: PathLike) -> None:
    """Write UTF-8 text atomically."""
    with atomic_path(path) as temporary:
        temporary.write_text(text, encoding="utf-8", newline="\n")
