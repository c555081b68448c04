"""Rows of numbers in a text file, in free or in fixed columns, with errors that name the line."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from itertools import accumulate, pairwise
from os import PathLike
from typing import NamedTuple

from mineos_wrap.errors import ModelError
from mineos_wrap.text import parse_number, read_text

FilePath = str | PathLike[str]

# A number that stands between spaces or semicolons, with a decimal comma or with a decimal point.
_WHOLE_WORD = r"(?<![^\s;])[+-]?{}(?:[eEdD][+-]?\d+)?(?![^\s;])"
_WITH_COMMA = re.compile(_WHOLE_WORD.format(r"\d+,\d+"))
_WITH_POINT = re.compile(_WHOLE_WORD.format(r"\d*\.\d+"))


class _Line(NamedTuple):
    number: int  # from 1, as an editor counts
    text: str  # without its comment


class Rows:
    """The lines of a file, taken one at a time; blank lines and comments (# or !) are passed.

    Attributes
    ----------
    path
        The file.
    title
        Its first line, if it is `titled`; that line is then not among the rows.
    line
        The number of the line last taken.
    """

    def __init__(self, path: FilePath, titled: bool = False) -> None:
        self.path = path
        self.title = ""
        self.line = 1
        lines = []
        for number, text in enumerate(read_text(path, error=ModelError).split("\n"), start=1):
            uncommented = re.split("[#!]", text)[0].rstrip()
            if titled and number == 1:
                self.title = text.strip()
            elif _words(uncommented):
                lines.append(_Line(number, uncommented))
        # The next line is the last of this list, from where it is quick to take.
        self._pending = self._with_decimal_points(lines)[::-1]

    def __len__(self) -> int:
        return len(self._pending)

    @property
    def next_line(self) -> int:
        """The number of the line that `peek` shows."""
        return self._pending[-1].number

    @property
    def next_is_data(self) -> bool:
        """Whether the next line begins with a number, where a title or a header begins with a word."""
        return bool(self._pending) and self.peek()[0].lstrip("+-.")[:1].isdigit()

    def error(self, message: str, line: int | None = None) -> ModelError:
        """Return an error about the line last taken, or about another."""
        return ModelError(f"{self.path}, line {line or self.line}: {message}")

    def peek(self) -> list[str]:
        """Return the words of the next line without taking it."""
        return _words(self._pending[-1].text) if self._pending else []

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
        field_edges = list(accumulate(widths, initial=0))
        ends_with_a_field = len(line) in field_edges
        if len(numbers) not in counts and ends_with_a_field:
            numbers = _numbers([line[start:end] for start, end in pairwise(field_edges) if start < len(line)])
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
            too_few = len(self) < count
            cause = "The file is cut short, or the count is wrong." if too_few else "The count is wrong."
            raise self.error(f"{count} {what} are announced, but {len(self)} follow. {cause}")

    def _with_decimal_points(self, lines: list[_Line]) -> list[_Line]:
        """Return the lines with a point for each decimal comma.

        A comma is a decimal sign where spaces or semicolons separate the numbers, and else a separator.
        """
        # A line such as "1,5", of two words alone, is read as two numbers.
        with_comma = [line for line in lines if _WITH_COMMA.search(line.text) and len(_words(line.text)) > 2]
        if not with_comma:
            return lines
        with_point = [line for line in lines if _WITH_POINT.search(line.text)]
        if with_point:
            raise self.error(
                f"a number has a comma in it, but line {with_point[0].number} has a decimal point. "
                "Use one decimal sign throughout, and no thousands separator.",
                with_comma[0].number,
            )
        return [_Line(line.number, _WITH_COMMA.sub(_comma_to_point, line.text)) for line in lines]

    def _take(self, what: str) -> str:
        if not self._pending:
            raise self.error(f"the file ends here, before {what}. It is empty or cut short.")
        line = self._pending.pop()
        self.line = line.number
        return line.text


def _comma_to_point(number: re.Match[str]) -> str:
    return number.group().replace(",", ".")


def _words(line: str) -> list[str]:
    return re.findall(r"[^\s,;]+", line)


def _numbers(words: Sequence[str]) -> list[float]:
    """Return the words as numbers, or nothing if any is not one."""
    try:
        return [parse_number(word) for word in words]
    except ValueError:
        return []
