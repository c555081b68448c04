"""Text files and numbers as editors, spreadsheets and Fortran programs write them."""

import codecs
import math
import re
import unicodedata
from os import PathLike

MAX_TEXT_BYTES = 500_000_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:e[+-]?[0-9]+)?")
_SPELLING = str.maketrans({"D": "e", "d": "e", "E": "e", "−": "-", "–": "-"})


def read_text(
    path: str | PathLike[str], *, error: type[Exception] = ValueError, max_bytes: int = MAX_TEXT_BYTES
) -> str:
    """Return a file's text, with ``\\n`` for every kind of line end.

    UTF-8, UTF-16 and UTF-32 are recognised, and anything else is taken as Windows-1252. A file that is
    missing, binary or too large raises `error`, with a message that names it.
    """
    try:
        with open(path, "rb") as file:
            raw = file.read(min(max_bytes + 1, 1 << 20))
            while len(raw) <= max_bytes and (more := file.read(min(len(raw), max_bytes + 1 - len(raw)))):
                raw += more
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
    text = unicodedata.normalize("NFC", text).replace("\xa0", " ")
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "").rstrip("\x1a")


def _decode(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return raw.decode(encoding)
    # Without a mark, UTF-16 shows itself by the zero half of each ASCII character.
    head = raw[:200]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[0::2], "utf-16-be")):
        if zeros and zeros.count(0) > 0.8 * len(zeros):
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
    if not _NUMBER.fullmatch(spelt) or not math.isfinite(value := float(spelt)):
        raise ValueError(f"{word.strip()[:40]!r} is not a number")
    return value
