"""From the columns of a table as it was written to those that a reader asked for.

A file and a DataFrame both become a `Sheet`, so that one set of rules serves both.
"""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from seawaves.arrays import Array
from seawaves.errors import InputError, warn
from seawaves.io.columns import CellError, Column
from seawaves.io.coordinates import HEMISPHERE_SIGNS, from_minutes, in_hemisphere
from seawaves.io.headings import (
    Match,
    doubt_about,
    match_headings,
    meaning,
    nearest_column,
    unit_of,
    words_of,
)
from seawaves.io.units import KILOMETRE, METRE, PER_CENT, SI_UNITS, Unit
from seawaves.io.vocabulary import USUAL_CHOICES

_SMALL_LENGTH_KM = 20
"""A length that stays below this, such as an elevation or a water depth, is as often given in metres."""
_HEMISPHERE_WORDS = {"hemisphere", "direction", "ns", "ew", "n", "s", "e", "w"}


@dataclass(frozen=True)
class Sheet:
    """A table as it was written.

    Attributes
    ----------
    name, header_place
        What to call the table, and its header, in a message.
    headings
        Of its columns.
    cells
        Each column: a file's text, or a DataFrame's Series.
    rows
        What to call each row.
    frame
        The DataFrame, if it was one.
    """

    name: str
    header_place: str
    headings: Sequence[str]
    cells: Sequence[Sequence[str] | pd.Series]
    rows: pd.Index
    frame: pd.DataFrame | None = None

    def text(self, position: int) -> Sequence[str]:
        """Return one column as text."""
        cells = self.cells[position]
        if isinstance(cells, pd.Series):
            return ["" if pd.isna(cell) else str(cell).strip() for cell in cells.to_numpy(dtype=object)]
        return cells

    def error(self, row: int, message: str) -> InputError:
        """Return an error about a row, which is counted from 0."""
        word = "line" if self.frame is None else "row"
        return InputError(f"{self.name}, {word} {self.rows[row]}: {message}")


class Reading:
    """The columns that a reader asked for, as they are found in a sheet.

    Attributes
    ----------
    matches
        The heading of each column that the sheet has.
    absent
        The columns that it lacks.
    parts
        For a coordinate, the positions of its minutes, seconds and hemisphere, if they stand apart.
    """

    def __init__(self, sheet: Sheet, columns: Sequence[Column]) -> None:
        self.sheet = sheet
        self.columns = columns
        self.matches = _only_matches(sheet, columns)
        self.parts: dict[str, dict[str, int]] = {}
        for column in columns:
            if column.assumed and column.choices and column.name not in self.matches:
                self._find_by_cells(column)
        self.absent = [column for column in columns if column.name not in self.matches]
        self._decimal_comma = self._has_decimal_commas()
        for column in columns:
            if column.axis and column.name in self.matches:
                self.parts[column.name] = self._find_parts(column)
        self._refuse_doubtful_headings()
        self._require_columns()

    @property
    def unused(self) -> list[int]:
        """The positions of the sheet's other columns."""
        used = {match.position for match in self.matches.values()}
        used.update(position for parts in self.parts.values() for position in parts.values())
        return [position for position in range(len(self.sheet.headings)) if position not in used]

    def values(self) -> dict[str, NDArray[Any]]:
        """Return every column, checked and in its own unit."""
        try:
            return {column.name: self._values(column) for column in self.columns}
        except CellError as problem:
            raise self.sheet.error(problem.row, str(problem)) from None

    def report_unused(self, reported: Collection[str], also_written: Collection[str]) -> list[str]:
        """Warn of the unused columns, but for those `reported` already, and return the headings of all."""
        unused = []
        for position in self.unused:
            heading = self.sheet.headings[position]
            if heading or any(self.sheet.text(position)):
                unused.append(heading or f"number {position + 1}")
        # One such name may be chance. Most of them together are the mark of a table that seawaves wrote.
        is_ours = 2 * len(set(also_written).intersection(unused)) > len(also_written)
        quiet = {*reported, *(also_written if is_ours else ())}
        if self.sheet.frame is not None:
            # A DataFrame keeps its other columns. Only one that may stand for an absent column is lost.
            quiet.update(heading for heading in unused if not nearest_column(heading, self.absent))
        listed = [self._with_nearest(heading) for heading in dict.fromkeys(unused) if heading not in quiet]
        if listed:
            subject = "this column is" if len(listed) == 1 else "these columns are"
            warn(f"{self.sheet.name}: {subject} not used: {', '.join(listed)}.")
        return unused

    def _find_by_cells(self, column: Column) -> None:
        """Take for a column any other that holds only its words, as one called type may hold Love and Rayleigh."""
        for position in self.unused:
            cells = {cell.lower() for cell in self.sheet.text(position)}
            if {USUAL_CHOICES.get(cell, cell) for cell in cells} <= set(column.choices):
                self.matches[column.name] = Match(0, position, self.sheet.headings[position], None)
                return

    def _with_nearest(self, heading: str) -> str:
        known = nearest_column(heading, self.absent) or nearest_column(heading, self.columns)
        return f"{heading} (the nearest known is {known})" if known else heading

    def _require_columns(self) -> None:
        needed = [column for column in self.columns if column.required and not column.assumed]
        for column in needed:
            if column.name not in self.matches:
                others = [self.sheet.headings[position] for position in self.unused]
                guess = next((one for one in others if nearest_column(one, self.absent) == column.name), None)
                cure = f"The table needs {', '.join(column.name for column in needed)}."
                if guess:
                    cure = f"Is it the one called {guess}?"
                elif column.choices:
                    cure += f" Its {column.name} is one of {', '.join(column.choices)}."
                raise InputError(f"{self.sheet.header_place}: the header has no column {column.name}. {cure}")

    def _refuse_doubtful_headings(self) -> None:
        for position in self.unused:
            heading = self.sheet.headings[position]
            for column in self.absent:
                if why := doubt_about(heading, column):
                    raise InputError(
                        f"{self.sheet.header_place}: the column {heading} may be {column.name}, but {why}. "
                        "If it is something else, give it another name."
                    )

    def _has_decimal_commas(self) -> bool:
        """Decide for the whole table, since 1,234 beside 5.6 may well be a thousand and more."""
        numeric = {
            column.name: cells
            for column in self.columns
            if column.kind not in ("text", "flag") and column.name in self.matches
            if not isinstance(cells := self.sheet.cells[self.matches[column.name].position], pd.Series)
        }
        comma = next((name for name, cells in numeric.items() if "," in "".join(cells)), None)
        point = next((name for name, cells in numeric.items() if "." in "".join(cells)), None)
        if comma and point:
            row = next(row for row, cell in enumerate(numeric[comma]) if "," in cell)
            raise self.sheet.error(
                row,
                f"{comma} is {numeric[comma][row][:40]!r}, but {point} has a decimal point. Use one decimal "
                "sign throughout, and no thousands separator.",
            )
        return comma is not None

    def _converted(self, column: Column, position: int) -> NDArray[Any]:
        cells = self.sheet.cells[position]
        if isinstance(cells, pd.Series):
            return column.convert_series(cells)
        return column.convert(cells, self._decimal_comma)

    def _values(self, column: Column) -> NDArray[Any]:
        match = self.matches.get(column.name)
        if match is None:
            if column.assumed:
                warn(
                    f"{self.sheet.name}: there is no column {column.name}, so it is taken to be {column.default} "
                    "in every row. Add the column if that is wrong."
                )
            blank = pd.Series(np.full(len(self.sheet.rows), math.nan))
            return replace(column, required=False).convert_series(blank)
        if column.kind in ("text", "flag", "integer"):
            return self._converted(column, match.position)
        unit = match.unit or self._implied_unit(column, match)
        own_unit = unit_of(column)
        size = unit.size / own_unit.size if unit and own_unit else 1.0
        if size == 1 and match.sign == 1 and not self.parts.get(column.name):
            return self._converted(column, match.position)

        numbers = self._as_written(column, match)
        if column.axis:
            numbers = self._whole_coordinates(column, match, numbers)
        elif match.sign < 0:
            numbers = self._reversed(column, match, numbers)
        # Division keeps 5125 m at exactly the number that 5.125 is.
        numbers = numbers / round(1 / size) if math.isclose(1 / size, round(1 / size)) else numbers * size
        hint = f"It was read from {match.heading}, in {unit.symbol}." if unit else column.hint
        return replace(column, hint=hint).convert_series(pd.Series(numbers))

    def _as_written(self, column: Column, match: Match) -> Array:
        """Return a column's numbers before any change of unit, and so without its limits."""
        unlimited = Column(column.axis or column.name, required=False)
        if match.unit == PER_CENT and not pd.api.types.is_numeric_dtype(self.sheet.cells[match.position]):
            cells = [cell.removesuffix("%").strip() for cell in self.sheet.text(match.position)]
            return unlimited.convert(cells, self._decimal_comma)
        return self._converted(unlimited, match.position)

    def _reversed(self, column: Column, match: Match, numbers: Array) -> Array:
        """Return depths as heights, or heights as depths."""
        is_depth = "depth" in meaning(words_of(match.heading))
        if is_depth and (numbers < 0).any() and not (numbers > 0).any():
            raise InputError(
                f"{self.sheet.header_place}: {match.heading} is negative, which would put everything above sea "
                f"level. If it is a height, call it {column.name} or elevation_m."
            )
        return 0.0 - numbers

    def _implied_unit(self, column: Column, match: Match) -> Unit | None:
        """Return the unit of a column whose heading states none, if there is a reason to think it is not ours."""
        own_unit = unit_of(column)
        if own_unit is None:
            return None
        if "sigma" in column.name and (value := self._value_of_sigma(column)):
            unit = self.matches[value.name].unit or self._unit_by_size(value)
            why = f"as {self.matches[value.name].heading} is"
        else:
            unit = self._unit_by_size(column)
            why = "to judge by its values"
        is_small_length = own_unit == KILOMETRE and column.high <= _SMALL_LENGTH_KM
        if unit and (unit != own_unit or is_small_length):
            warn(
                f"{self.sheet.name}: {match.heading} states no unit. It is taken to be in {unit.symbol}, {why}."
            )
        return unit

    def _value_of_sigma(self, sigma: Column) -> Column | None:
        """Return the column of which this is the error: the last before it that has its unit."""
        before = self.columns[: self.columns.index(sigma)]
        alike = [column for column in before if unit_of(column) == unit_of(sigma)]
        return alike[-1] if alike and alike[-1].name in self.matches else None

    def _unit_by_size(self, column: Column) -> Unit | None:
        """Tell SI units from ours, a thousand times larger, where the column's limits leave no doubt."""
        match = self.matches[column.name]
        own_unit = unit_of(column)
        if own_unit is None or own_unit.dimension not in SI_UNITS:
            return None
        numbers = self._as_written(column, match)
        sizes = np.abs(numbers[np.isfinite(numbers) & (numbers != 0)])
        limit = max(column.high, -column.low if math.isfinite(column.low) else 0)
        if sizes.size == 0:
            return None
        if np.median(sizes) > limit:
            return SI_UNITS[own_unit.dimension]
        if own_unit != KILOMETRE or column.high > _SMALL_LENGTH_KM:
            return None
        # Nobody gives such lengths to a millimetre, or has them all under a metre.
        has_three_decimals = not np.allclose(sizes, sizes.round(2), rtol=0, atol=1e-6)
        if sizes.max() <= limit and (has_three_decimals or sizes.max() < 1):
            return KILOMETRE
        raise InputError(
            f"{self.sheet.header_place}: {match.heading} states no unit, and its values could be in metres or in "
            f"kilometres. Call it {match.heading}_{METRE.symbol} or {match.heading}_{KILOMETRE.symbol}."
        )

    def _find_parts(self, column: Column) -> dict[str, int]:
        """Return where a coordinate's minutes, seconds and hemisphere stand: by name, or right after it."""
        match = self.matches[column.name]
        own_words = set(meaning(words_of(match.heading))) - {"deg", "degrees"}
        unused = {position: set(meaning(words_of(self.sheet.headings[position]))) for position in self.unused}
        is_a_range = own_words | {"max"} in unused.values()  # lat_min beside lat_max is no minutes
        parts: dict[str, int] = {}
        for position, words in unused.items():
            follows = position - 1 in (match.position, *parts.values())
            is_named = words > own_words or words in ({"ns"}, {"n", "s"}, {"ew"}, {"e", "w"})
            rest = words - own_words
            if not (follows or is_named or words == {"hemisphere"}):
                continue
            if rest in ({"minute"}, {"m"}) and not is_a_range:
                parts.setdefault("minute", position)
            elif self._holds_hemispheres(
                column, position, is_named and rest <= _HEMISPHERE_WORDS and follows
            ):
                parts.setdefault("hemisphere", position)
            elif rest in ({"second"}, {"s"}) and "minute" in parts:
                parts.setdefault("second", position)
        if "minute" in parts and self._is_decimal_already(column, match, parts["minute"]):
            return {part: position for part, position in parts.items() if part == "hemisphere"}
        return parts

    def _holds_hemispheres(self, column: Column, position: int, must: bool) -> bool:
        """Whether a column is of this coordinate's letters. One that `must` be need only hold no numbers."""
        cells = {cell.upper() for cell in self.sheet.text(position)} - {""}
        if must:
            return bool(cells) and all(cell.isalpha() for cell in cells)
        return bool(cells) and cells <= set(HEMISPHERE_SIGNS[column.axis])

    def _is_decimal_already(self, column: Column, match: Match, minutes_at: int) -> bool:
        """Whether a table gives decimal degrees, and beside them the same angle's minutes once more."""
        try:
            fraction = np.abs(self._as_written(column, match)) % 1
            minutes = self._converted(Column("minutes", required=False), minutes_at)
        except CellError:
            return False
        return bool(fraction.any() and np.all(np.abs(60 * fraction - minutes) < 1))

    def _whole_coordinates(self, column: Column, match: Match, degrees: Array) -> Array:
        """Return decimal degrees north or east, from all the columns that make up a coordinate."""
        parts = self.parts[column.name]
        sixtieths = [self._sixtieths(parts[part]) for part in ("minute", "second") if part in parts]
        # The heading may name the hemisphere of every row, as in "Longitude (°W)".
        of_heading = "" if match.sign > 0 else {"latitude": "S", "longitude": "W"}[column.axis]
        letters = self.sheet.text(parts["hemisphere"]) if "hemisphere" in parts else None
        whole = degrees.copy()
        for row in np.flatnonzero(np.isfinite(degrees)).tolist():
            try:
                if of_heading and degrees[row] < 0:
                    raise ValueError("Under that heading, a minus sign may mean either hemisphere.")
                if letters and not letters[row] and degrees[row] > 0:
                    raise ValueError("Its hemisphere is empty.")
                size = from_minutes(abs(degrees[row]), *(part[row] for part in sixtieths))
                signed = math.copysign(size, degrees[row])  # −0° 30′ is south
                whole[row] = in_hemisphere(signed, letters[row] if letters else of_heading, column.axis)
            except ValueError as problem:
                raise CellError(row, f"{match.heading} is {degrees[row]:g}. {problem}") from None
        return whole

    def _sixtieths(self, position: int) -> Array:
        """Return minutes or seconds. Beside whole degrees, they alone show the table's decimal sign."""
        cells = self.sheet.text(position)
        return Column(self.sheet.headings[position]).convert(cells, decimal_comma="." not in "".join(cells))


def _only_matches(sheet: Sheet, columns: Sequence[Column]) -> dict[str, Match]:
    """Return the one heading of each column. Two that name it equally well must hold the same."""
    matches = {}
    for name, (first, *rivals) in match_headings(sheet.headings, columns).items():
        for rival in rivals:
            # In a DataFrame, the very name is the one meant, whatever its like stands beside it.
            if sheet.frame is not None and first.heading == name != rival.heading:
                continue
            if list(sheet.text(rival.position)) != list(sheet.text(first.position)):
                raise InputError(
                    f"{sheet.header_place}: two columns are called {name} ({first.heading} and {rival.heading}), "
                    "and they differ. Keep one."
                )
        matches[name] = first
    return matches
