"""Text files and numbers as editors, spreadsheets and Fortran programs write them."""

import codecs
import gzip
import math
import re
import unicodedata
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from io import BufferedIOBase
from os import PathLike

#: A text file larger than this is taken for a mistake, since it is read into memory whole.
MAX_TEXT_BYTES = 500_000_000
_FIRST_READ_BYTES = 1 << 20
_GZIP_MARK = b"\x1f\x8b"

# Without a mark, UTF-16 shows itself by the zero half of each ASCII character. Other text has no zeros,
# so the share need not be exact; it leaves room for some Greek letters.
_SNIFFED_BYTES = 200
_UTF16_ZERO_SHARE = 0.8

_NO_BREAK_SPACE = "\xa0"
_BYTE_ORDER_MARK = "\ufeff"
_DOS_END_OF_FILE = "\x1a"

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:e[+-]?[0-9]+)?")
# Fortran's exponents, and the minus signs of a word processor.
_SPELLING = str.maketrans({"D": "e", "d": "e", "E": "e", "−": "-", "–": "-"})


def read_text(
    path: str | PathLike[str], *, error: type[Exception] = ValueError, max_bytes: int = MAX_TEXT_BYTES
) -> str:
    r"""Return a file's text, with ``\n`` for every kind of line end.

    UTF-8, UTF-16 and UTF-32 are recognised, and anything else is taken as Windows-1252. The file may be
    gzipped. One that is missing, binary or too large raises `error`, with a message that names it.
    """
    try:
        with open_unpacked(path, error) as file:
            raw = _read_at_most(file, max_bytes + 1)
    except FileNotFoundError:
        raise error(f"{path}: there is no such file. Check the path.") from None
    except OSError as problem:
        raise error(f"{path}: cannot be read ({problem.strerror}).") from None
    if len(raw) > max_bytes:
        raise error(f"{path}: larger than {max_bytes / 1e6:g} MB, the limit for this kind of file.")
    try:
        text = _decode(raw)
    except UnicodeDecodeError:
        raise error(f"{path}: the text is cut short or damaged. Save it again as UTF-8.") from None
    if "\0" in text:
        raise error(f"{path}: this is a binary file, where plain text is needed. Save it as text.")
    text = unicodedata.normalize("NFC", text).replace(_NO_BREAK_SPACE, " ")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text.replace(_BYTE_ORDER_MARK, "").rstrip(_DOS_END_OF_FILE)


@contextmanager
def open_unpacked(path: str | PathLike[str], error: type[Exception]) -> Iterator[BufferedIOBase]:
    """Open a file for its bytes, which are unpacked if it is gzipped. Damage to the packing raises `error`."""
    with open(path, "rb") as file:
        is_gzipped = file.peek(len(_GZIP_MARK)).startswith(_GZIP_MARK)
        try:
            yield gzip.GzipFile(fileobj=file) if is_gzipped else file
        except (gzip.BadGzipFile, EOFError, zlib.error):
            raise error(f"{path}: this gzip file is cut short or damaged. Fetch it again.") from None


def _read_at_most(file: BufferedIOBase, limit: int) -> bytes:
    """Read in parts that double, since one read of `limit` bytes would set that much memory aside."""
    raw = file.read(min(limit, _FIRST_READ_BYTES))
    while len(raw) < limit:
        more = file.read(min(len(raw), limit - len(raw)))
        if not more:
            break
        raw += more
    return raw


def _decode(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return raw.decode(encoding)
    head = raw[:_SNIFFED_BYTES]
    for high_bytes, encoding in ((head[1::2], "utf-16-le"), (head[0::2], "utf-16-be")):
        if high_bytes.count(0) > _UTF16_ZERO_SHARE * len(high_bytes):
            return raw.decode(encoding)
    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError:
        return raw.decode("cp1252", errors="replace")


def parse_number(word: str, *, decimal_comma: bool = False) -> float:
    """Return the finite number that `word` spells, Fortran's D exponent included, or raise ValueError."""
    spelt = word.strip().translate(_SPELLING)
    if decimal_comma:
        spelt = spelt.replace(",", ".")
    value = float(spelt) if _NUMBER.fullmatch(spelt) else math.nan
    if not math.isfinite(value):
        raise ValueError(f"{word.strip()[:40]!r} is not a number")
    return value
