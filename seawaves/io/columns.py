"""What a column of a table may hold, and the conversion of its cells."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mineos_wrap.text import parse_number
from seawaves.arrays import Array, Mask
from seawaves.io.coordinates import HEMISPHERE_SIGNS, parse_coordinate
from seawaves.io.vocabulary import USUAL_CHOICES

FORMULA_STARTS = ("=", "+", "-", "@", "#", "'")
"""Text that begins so is stored behind an apostrophe: it would be taken for a formula or a comment."""

_NOT_MEASURED = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-"}
_FLAGS = dict.fromkeys(("true", "t", "yes", "y", "1"), True) | dict.fromkeys(
    ("false", "f", "no", "n", "0"), False
)
_RANGES = {
    "latitude": (-90.0, 90.0, "Are latitude and longitude swapped?"),
    "longitude": (-360.0, 360.0, "Give it in decimal degrees."),
    "integer": (-1e15, 1e15, ""),
}


class CellError(ValueError):
    """A cell that its column cannot hold; the table reader adds the file and line."""

    def __init__(self, row: int, message: str) -> None:
        super().__init__(message)
        self.row = row


@dataclass(frozen=True)
class Column:
    """One column of a table, and what it may hold.

    Attributes
    ----------
    name : str
        With its unit, such as ``period_s``.
    kind : {"number", "integer", "text", "flag", "latitude", "longitude"}
        Coordinates may have minutes and hemispheres, and longitudes come back in [-180, 180]. Text stays
        as written, so ``001`` and ``NA`` are names.
    required : bool
        An absent optional column comes back filled with `default`.
    empty_ok : bool
        Whether a required column may have empty cells. An optional one always may.
    default : object
        What an empty cell stands for: if None, NaN for numbers, "" for text and false for flags.
    low, high : float
        The limits of a number, which it may equal.
    positive : bool
        Whether a number must be greater than zero.
    choices : tuple of str
        The words that a text column allows, in any letter case.
    aliases : tuple of str
        Other names for the column in a header, beside those that are usual in the field.
    hint : str
        The likely cause and cure of a value beyond `low` or `high`, such as "Is it in m/s?".
    assumed : bool
        Whether a table may lack this required column. Every row then has `default`, with a warning.

    Examples
    --------
    >>> from seawaves.io import Column
    >>> Column("longitude", "longitude").convert(["214,5", "-146"], decimal_comma=True)
    array([-145.5, -146. ])
    """

    name: str
    kind: Literal["number", "integer", "text", "flag", "latitude", "longitude"] = "number"
    required: bool = True
    empty_ok: bool = False
    default: Any = None
    low: float = -math.inf
    high: float = math.inf
    positive: bool = False
    choices: tuple[str, ...] = ()
    aliases: tuple[str, ...] = ()
    hint: str = ""
    assumed: bool = False

    @property
    def axis(self) -> str:
        """Which coordinate this is, "latitude" or "longitude", by its kind or its name; or else ""."""
        return next((axis for axis in HEMISPHERE_SIGNS if axis in (self.kind, self.name)), "")

    def convert(self, cells: Sequence[str], decimal_comma: bool) -> NDArray[Any]:
        """Return the values of a file's cells.

        Parameters
        ----------
        cells : sequence of str
            Without spaces at their ends.
        decimal_comma : bool
            Whether the file writes 1,5 for 1.5.

        Returns
        -------
        ndarray

        Raises
        ------
        ValueError
            For the first cell that the column cannot hold.
        """
        if self.kind in ("text", "flag"):
            # A long table repeats a few words, so each is judged once, where it first stands.
            meanings: dict[str, str | bool] = {}
            for row, cell in enumerate(cells):
                if cell not in meanings:
                    meanings[cell] = self._word(row, cell)
            values = [meanings[cell] for cell in cells]
            return np.array(values, dtype=bool if self.kind == "flag" else object)
        return self._checked(self._numbers(cells, decimal_comma), cells)

    def convert_series(self, values: pd.Series) -> NDArray[Any]:
        """Return the values of a DataFrame's column, checked as `convert` checks cells.

        Parameters
        ----------
        values : Series
            Numbers keep all their digits.

        Returns
        -------
        ndarray
        """
        is_empty = values.isna().to_numpy()
        if self.kind == "text" and not self.choices:
            return self._names(values, is_empty)
        if self.kind == "flag" and values.dtype.kind == "f":
            values = values.map("{:g}".format)  # a gap has turned 1 and 0 into 1.0 and 0.0
        if self.kind not in ("text", "flag") and values.dtype.kind in "fiu":
            numbers = values.to_numpy(dtype=float, na_value=math.nan, copy=True)
            if not np.isinf(numbers).any():
                if is_empty.any():
                    numbers[is_empty] = self._empty(int(is_empty.argmax()), "", math.nan)
                return self._checked(numbers, values.to_numpy())
        cells = [
            "" if empty else str(value).strip()
            for value, empty in zip(values.tolist(), is_empty, strict=True)
        ]
        return self.convert(cells, decimal_comma=False)

    def _names(self, values: pd.Series, is_empty: Mask) -> NDArray[Any]:
        """Return names as they are, so that stations that a user numbered stay numbers."""
        is_empty = is_empty | (values.to_numpy(dtype=object, na_value=None) == "")
        if not is_empty.any():
            return values.to_numpy()
        names = values.to_numpy(dtype=object, copy=True)
        names[is_empty] = self._empty(int(is_empty.argmax()), "", "")
        return names

    def _checked(self, numbers: Array, cells: Sequence[str] | NDArray[Any]) -> NDArray[Any]:
        """Return numbers that are within the column's range, as its kind has them."""
        self._check_range(numbers, cells)
        if self.kind == "longitude":
            wrapped = np.round(numbers - np.sign(numbers) * 360, 11)  # so that 214.1 is exactly −145.9
            return np.where(np.abs(numbers) > 180, wrapped, numbers)
        if self.kind == "integer" and not np.isnan(numbers).any():
            return numbers.astype(np.int64)
        return numbers

    def _empty(self, row: int, cell: str, nothing: Any) -> Any:
        if self.required and not self.empty_ok:
            raise CellError(row, f"{self.name} is {cell or 'empty'}. Give a value, or remove the row.")
        return nothing if self.default is None else self.default

    def _word(self, row: int, cell: str) -> str | bool:
        if not cell:
            return self._empty(row, cell, "" if self.kind == "text" else False)
        if self.kind == "flag":
            if cell.lower() not in _FLAGS:
                raise CellError(row, f"{self.name} is {cell[:40]!r}. Write true or false.")
            return _FLAGS[cell.lower()]
        if not self.choices:
            return cell[1:] if cell[0] == "'" and cell[1:].startswith(FORMULA_STARTS) else cell
        if cell in self.choices:
            return cell
        for choice in self.choices:
            if choice.lower() in (cell.lower(), USUAL_CHOICES.get(cell.lower())):
                return choice
        raise CellError(row, f"{self.name} is {cell[:40]!r}. It must be one of {', '.join(self.choices)}.")

    def _numbers(self, cells: Sequence[str], decimal_comma: bool) -> NDArray[np.float64]:
        joined = "".join(cells)
        if joined.isascii() and "_" not in joined:  # float() also takes 1_000 and other scripts' digits
            try:
                plain = np.fromiter(map(float, cells), float, len(cells))
            except ValueError:
                pass
            else:
                if np.isfinite(plain).all():
                    return plain
        return np.array([self._number(row, cell, decimal_comma) for row, cell in enumerate(cells)], float)

    def _number(self, row: int, cell: str, decimal_comma: bool) -> float:
        if cell.lower() in _NOT_MEASURED:
            return self._empty(row, cell, math.nan)
        try:
            return parse_number(cell, decimal_comma=decimal_comma)
        except ValueError:
            if self.axis:
                return self._coordinate(row, cell.replace(",", ".") if decimal_comma else cell)
            cure = "Write the number alone, with no unit or thousands separator."
            if cell.endswith("%"):
                cure = "Write a fraction: 0.021 for 2.1 %."
            raise CellError(row, f"{self.name} is {cell[:40]!r}, which is not a number. {cure}") from None

    def _coordinate(self, row: int, cell: str) -> float:
        try:
            return parse_coordinate(cell, self.axis)
        except ValueError as problem:
            raise CellError(row, f"{self.name} is {cell[:40]!r}. {problem}") from None

    def _check_range(self, numbers: Array, cells: Sequence[str] | NDArray[Any]) -> None:
        low, high, hint = _RANGES.get(self.kind, (-math.inf, math.inf, ""))
        low = max(low, self.low)
        high = min(high, self.high)
        hint = self.hint or hint
        rules = (
            (self.positive & (numbers <= 0), "it must be greater than zero."),
            (numbers < low, f"it cannot be less than {low:g}. {hint}"),
            (numbers > high, f"it cannot be more than {high:g}. {hint}"),
            ((self.kind == "integer") & (numbers % 1 > 0), "it must be a whole number."),
        )
        for broken, rule in rules:
            if broken.any():
                row = int(np.argmax(broken))
                raise CellError(row, f"{self.name} is {cells[row]}, but {rule}".strip())
