"""Rows of numbers in a text file, in free or in fixed columns, with errors that name the line."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from itertools import accumulate, pairwise
from os import PathLike

from mineos_wrap.errors import ModelError
from mineos_wrap.text import parse_number, read_text

FilePath = str | PathLike[str]

_WHOLE_WORD = r"(?<![^\s;])[+-]?{}(?:[eEdD][+-]?\d+)?(?![^\s;])"
_WITH_COMMA = re.compile(_WHOLE_WORD.format(r"\d+,\d+"))
_WITH_POINT = re.compile(_WHOLE_WORD.format(r"\d*\.\d+"))


class Rows:
    """The lines of a file, taken one at a time; blank lines and comments (# or !) are passed."""

    def __init__(self, path: FilePath, titled: bool = False) -> None:
        self.path = path
        lines = read_text(path, error=ModelError).split("\n")
        self.title = lines[0].strip() if titled else ""
        stripped = (re.split("[#!]", line)[0].rstrip() for line in lines)
        numbered = list(enumerate(stripped, start=1))[1 if titled else 0 :]
        self._pending = [(number, line) for number, line in reversed(numbered) if _words(line)]
        self.line = 1
        self._settle_decimal_commas()

    def __len__(self) -> int:
        return len(self._pending)

    def error(self, message: str, line: int | None = None) -> ModelError:
        """Return an error about the line last taken, or about another."""
        return ModelError(f"{self.path}, line {line or self.line}: {message}")

    def peek(self) -> list[str]:
        """Return the words of the next line without taking it."""
        return _words(self._pending[-1][1]) if self._pending else []

    def take_words(self, what: str) -> list[str]:
        """Take a line, which should hold `what`, and return its words."""
        return _words(self._take(what))

    def take_leading(self, what: str, count: int) -> list[float]:
        """Take a line that starts with `count` numbers. As in Fortran, the rest is a remark."""
        words = self.take_words(what)
        numbers = _numbers(words[:count])
        if len(numbers) != count:
            raise self.error(f"expected {what}, but found {' '.join(words)[:60]!r}.")
        return numbers

    def take(self, what: str, counts: Collection[int], widths: Sequence[int] = ()) -> list[float]:
        """Take a line of numbers, as many as one of `counts`.

        Numbers that fill their Fortran fields run together; `widths` then cuts them apart.
        """
        line = self._take(what)
        numbers = _numbers(_words(line))
        edges = list(accumulate(widths, initial=0))
        if len(numbers) not in counts and len(line) in edges:
            numbers = _numbers([line[a:b] for a, b in pairwise(edges) if a < len(line)])
        if len(numbers) not in counts:
            raise self.error(f"expected {what}, but found {' '.join(line.split())[:100]!r}.")
        return numbers

    def as_count(self, value: float, what: str) -> int:
        """Return a number of the line last taken as a count of rows."""
        if not (value == int(value) and value >= 1):
            raise self.error(f"{what} is {value:g}, but it must be a positive whole number.")
        return int(value)

    def require_exactly(self, count: int, what: str) -> None:
        """Raise unless as many lines remain as the line last taken announced."""
        if len(self) != count:
            cure = "The file is cut short, or the" if len(self) < count else "The"
            raise self.error(f"{count} {what} are announced, but {len(self)} follow. {cure} count is wrong.")

    def _settle_decimal_commas(self) -> None:
        """A comma is a decimal sign where spaces or semicolons separate the numbers, and else a separator."""
        rows = self._pending[::-1]
        comma = next((n for n, line in rows if _WITH_COMMA.search(line) and len(_words(line)) > 2), None)
        if comma is None:
            return
        if point := next((n for n, line in rows if _WITH_POINT.search(line)), None):
            raise self.error(
                f"a number has a comma in it, but line {point} has a decimal point. Use one decimal sign "
                "throughout, and no thousands separator.",
                comma,
            )
        self._pending = [
            (n, _WITH_COMMA.sub(lambda word: word[0].replace(",", "."), line)) for n, line in self._pending
        ]

    def _take(self, what: str) -> str:
        if not self._pending:
            raise self.error(f"the file ends here, before {what}. It is empty or cut short.")
        self.line, line = self._pending.pop()
        return line


def _words(line: str) -> list[str]:
    return re.findall(r"[^\s,;]+", line)


def _numbers(words: Sequence[str]) -> list[float]:
    """Return the words as numbers, or nothing if any is not one."""
    try:
        return [parse_number(word) for word in words]
    except ValueError:
        return []
