"""The one reader and the one writer of tables."""

import csv
import os
import re
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import pandas as pd

from mineos_wrap.text import read_text
from seawaves.errors import InputError, nearest, warn
from seawaves.io.columns import FORMULA_STARTS, CellError, Column
from seawaves.io.files import PathLike, write_text

TableSource: TypeAlias = PathLike | pd.DataFrame
"""The path of a table, or a DataFrame in its place. Both are checked alike."""

MAX_ROWS = 5_000_000
"""A table is held in memory as text while it is read, at about a kilobyte a row."""
_FRAME = "The DataFrame"
_HEADER_WITHIN = 200
"""Lines. No title is longer, and a file that is no table is refused without being searched to its end."""
_LONGEST_HEADER = 100_000
"""Characters, which is less than the csv module takes in one cell."""
_DELIMITERS = (",", ";", "\t", "|", " ")
_COMMENT = re.compile(r"\s*#(?!(?:DIV/0!|N/A|NAME\?|NULL!|NUM!|REF!|VALUE!))")
"""A spreadsheet's error in the first cell must not pass for one, or its row would vanish."""


@dataclass(frozen=True)
class _Header:
    line: int
    delimiter: str
    names: list[str]


def read_table(path: TableSource, columns: Sequence[Column], *, keep_others: bool = False) -> pd.DataFrame:
    """Read a delimited text file, however an editor or a spreadsheet saved it, or check a DataFrame.

    The header is found by its names, in any letter case and order, below any title. Commas, semicolons,
    tabs, bars or spaces may separate cells, and numbers may have decimal commas. Empty rows, and rows that
    begin with ``#``, are not data. Any other row that cannot be used is an `InputError` naming its line.

    Parameters
    ----------
    path
        The file. A DataFrame is held to the same rules, and a copy is returned, with its own index and
        all its columns.
    columns
        The columns to find, and what each may hold.
    keep_others
        Whether to return the file's other columns too, as text.

    Returns
    -------
    DataFrame
        Its index is each row's line in the file. ``attrs["path"]`` is the file, and ``attrs["absent"]``
        lists the optional columns that it lacks.

    Examples
    --------
    >>> import pandas as pd
    >>> from seawaves.io import Column, read_table
    >>> read_table(pd.DataFrame({"sigma_s": [0.1, -0.1]}), [Column("sigma_s", positive=True)])
    Traceback (most recent call last):
    seawaves.errors.InputError: The DataFrame, row 1: sigma_s is -0.1, but it must be greater than zero.
    """
    if isinstance(path, pd.DataFrame):
        return _checked_frame(path, columns)
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"A table is given as a path or a DataFrame, but this is a {type(path).__name__}.")
    lines = read_text(path, error=InputError).split("\n")
    if len(lines) > MAX_ROWS:
        raise InputError(f"{path}: more than {MAX_ROWS:,} lines, the limit for a table. Split it.")
    header = _find_header(path, lines, columns)
    rows = dict(_data_rows(path, lines, header, columns))
    if not rows:
        raise InputError(f"{path}: there are no data below the header on line {header.line}.")
    numbers = list(rows)
    cells = dict(zip(header.names, zip(*rows.values(), strict=True), strict=True))
    decimal_comma = _has_decimal_commas(path, numbers, cells, columns)
    known = {column.name for column in columns}
    others = [name for name in header.names if name and name not in known]
    absent = [column.name for column in columns if column.name not in cells]
    _warn_of_near_misses(path, absent, others)
    wanted = [*columns, *(Column(name, "text", required=False) for name in others if keep_others)]
    blank = [""] * len(rows)
    try:
        values = {col.name: col.convert(cells.get(col.name, blank), decimal_comma) for col in wanted}
    except CellError as problem:
        raise InputError(f"{path}, line {numbers[problem.row]}: {problem}") from None
    table = pd.DataFrame(values, index=pd.Index(numbers, name="line"))
    table.attrs.update(path=str(path), absent=absent)
    return table


def _checked_frame(frame: pd.DataFrame, columns: Sequence[Column]) -> pd.DataFrame:
    """Return a copy of a DataFrame with the names, checks and defaults that a file would get."""
    known = {column.name for column in columns}
    in_index = [name for name in frame.index.names if name in known and name not in frame]
    table = frame.reset_index(in_index) if in_index else frame.copy()
    labels = [str(label) for label in table.columns]
    # A column that bears the very name is the one meant, whatever stands beside it.
    unmatched = [column for column in columns if column.name not in labels]
    names = _names(labels, unmatched)
    _require_columns(_FRAME, names, columns)
    table.columns = [name if name in known else label for name, label in zip(names, table, strict=True)]
    absent = [column.name for column in columns if column.name not in names]
    _warn_of_near_misses(_FRAME, absent, [name for name in names if name not in known])
    blank = pd.Series(float("nan"), index=table.index)
    try:
        for column in columns:
            table[column.name] = column.convert_series(table.get(column.name, blank))
    except CellError as problem:
        raise InputError(f"{_FRAME}, row {table.index[problem.row]}: {problem}") from None
    table.attrs["absent"] = absent or table.attrs.get("absent", [])
    return table


def source_name(table: pd.DataFrame) -> str:
    """Return what to call a table in a message: its file, if `read_table` gave it one."""
    return str(table.attrs.get("path", _FRAME))


def row_error(table: pd.DataFrame, row: Hashable, message: str) -> InputError:
    """Return an error about one row of a table, to raise.

    Parameters
    ----------
    table : DataFrame
        From `read_table`.
    row : label
        The row's label in the index.
    message : str
        The cause and the cure.

    Returns
    -------
    InputError
        It names the file and the line, if the table came from one.
    """
    from_file = table.index.name == "line" and "path" in table.attrs
    return InputError(
        f"{table.attrs['path']}, line {row}: {message}" if from_file else f"{_FRAME}, row {row}: {message}"
    )


def write_table(table: pd.DataFrame, path: PathLike) -> None:
    """Write a CSV file atomically: flags as true and false, NaN as an empty cell, ten significant digits.

    Parameters
    ----------
    table : DataFrame
        Its index is not written.
    path : path
        The file. Its folder is made if need be.

    Examples
    --------
    >>> import pathlib, pandas, seawaves
    >>> seawaves.io.write_table(pandas.DataFrame({"a2": [0.02, None], "accepted": [True, False]}), "t.csv")
    >>> print(pathlib.Path("t.csv").read_text())
    a2,accepted
    0.02,true
    ,false
    """
    write_text(table_text(table), path)


def table_text(table: pd.DataFrame) -> str:
    """Return what `write_table` would write."""
    stored = table.copy()
    for name, values in table.items():
        if pd.api.types.is_bool_dtype(values):
            stored[name] = values.map({True: "true", False: "false"})
        elif not pd.api.types.is_numeric_dtype(values):
            stored[name] = values.map(_as_inert_text)
    return stored.to_csv(index=False, float_format="%.10g", lineterminator="\n")


def _as_inert_text(value: object) -> object:
    """Keep a spreadsheet from running a name as a formula. A signed number is harmless as it is."""
    risky = isinstance(value, str) and value.startswith(FORMULA_STARTS)
    return f"'{value}" if risky and not re.fullmatch(r"[+-][\d.]+([eE][+-]?\d+)?", str(value)) else value


def _split(lines: Sequence[str], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Yield the offset of each row's first line, and its cells."""
    if delimiter == " ":
        lines = [line.replace("\t", " ").strip() for line in lines]
    # A comment may hold a lone quotation mark, which would swallow the rows after it.
    source = ("\n" if _COMMENT.match(line) else f"{line}\n" for line in lines)
    reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True)
    offset = 0
    try:
        for cells in reader:
            yield offset, [cell.strip() for cell in cells]
            offset = reader.line_num
    except csv.Error:
        raise CellError(offset, "a cell has no end. Is a quotation mark left open?") from None


def _header_cells(line: str, delimiter: str) -> list[str]:
    # numpy.savetxt and GMT put the header behind a comment sign.
    _offset, cells = next(_split([line[:_LONGEST_HEADER].lstrip("# ")], delimiter))
    return cells


def _names(cells: Sequence[str], columns: Sequence[Column]) -> list[str]:
    """Return a header's cells as the columns that they name: "Period (s)" is period_s. Others stay."""
    known = {word.lower(): column.name for column in columns for word in (*column.aliases, column.name)}
    return [known.get(re.sub(r"[\s/()\[\]-]+", "_", cell.lower()).strip("_"), cell) for cell in cells]


def _find_header(path: PathLike, lines: list[str], columns: Sequence[Column]) -> _Header:
    """Return the line and the delimiter that give the most known names. In a tie, a line that is no comment wins."""
    known = {column.name for column in columns}
    best = None
    best_score = (0, False)
    for number, line in enumerate(lines[:_HEADER_WITHIN], start=1):
        for delimiter in _DELIMITERS:
            names = _names(_header_cells(line, delimiter), columns)
            recognised = len(known.intersection(names))
            score = (recognised, not line.lstrip().startswith("#"))
            if recognised and score > best_score:
                best = _Header(number, delimiter, names)
                best_score = score
    needed = [column.name for column in columns if column.required]
    if best is None:
        cause = "no header row was found" if any(map(str.strip, lines)) else "the file is empty"
        raise InputError(f"{path}: {cause}. It needs the columns {', '.join(needed)}.")
    _require_columns(f"{path}, line {best.line}", best.names, columns)
    return best


def _require_columns(place: str, names: list[str], columns: Sequence[Column]) -> None:
    """Raise an `InputError` unless the names hold every required column, and none twice."""
    needed = [column.name for column in columns if column.required]
    for name in needed:
        if name not in names:
            guess = nearest(name, set(names) - {column.name for column in columns})
            cure = f"Is it the one called {guess}?" if guess else f"The table needs {', '.join(needed)}."
            raise InputError(f"{place}: the header has no column {name}. {cure}")
    named = pd.Index([name for name in names if name])
    if named.has_duplicates:
        raise InputError(f"{place}: two columns are called {named[named.duplicated()][0]}. Keep one.")


def _data_rows(
    path: PathLike, lines: list[str], header: _Header, columns: Sequence[Column]
) -> Iterator[tuple[int, list[str]]]:
    """Yield the line number and the cells of each row of data."""
    width = len(header.names)
    named_width = max(index for index, name in enumerate(header.names) if name) + 1
    first_name = _header_cells(lines[header.line - 1], header.delimiter)[0]
    try:
        for offset, cells in _split(lines[header.line :], header.delimiter):
            if not any(cells) or _COMMENT.match(cells[0]):
                continue
            if cells[0] == first_name and _names(cells, columns) == header.names:
                continue  # files joined end to end repeat their header
            if any("\n" in cell for cell in cells) and "\n".join(cells).count(header.delimiter) >= width - 1:
                raise CellError(offset, "a cell runs over the rows below. Is a quotation mark left open?")
            if len(cells) < named_width or any(cells[named_width:]):
                cure = (
                    "Is the row cut short?" if len(cells) < named_width else "Does a cell hold the separator?"
                )
                raise CellError(offset, f"{len(cells)} cells, but the header has {named_width}. {cure}")
            yield header.line + 1 + offset, (cells + [""] * width)[:width]
    except CellError as problem:
        raise InputError(f"{path}, line {header.line + 1 + problem.row}: {problem}") from None


def _has_decimal_commas(
    path: PathLike, lines: list[int], cells: dict[str, tuple[str, ...]], columns: Sequence[Column]
) -> bool:
    """Decide for the whole table, since 1,234 beside 5.6 may well be a thousand and more."""
    numeric = [col.name for col in columns if col.kind not in ("text", "flag") and col.name in cells]
    comma = next((name for name in numeric if "," in "".join(cells[name])), None)
    point = next((name for name in numeric if "." in "".join(cells[name])), None)
    if comma and point:
        row = next(row for row, cell in enumerate(cells[comma]) if "," in cell)
        raise InputError(
            f"{path}, line {lines[row]}: {comma} is {cells[comma][row][:40]!r}, but {point} has a decimal "
            "point. Use one decimal sign throughout, and no thousands separator."
        )
    return comma is not None


def _warn_of_near_misses(path: PathLike, absent: list[str], others: list[str]) -> None:
    """Warn of an unused column that looks like an absent one without its unit, or with its letters mixed up."""
    for other in others:
        meant = nearest(other, absent)
        if meant and (meant.startswith(other.lower()) or sorted(meant) == sorted(other.lower())):
            warn(f"{path}: the column {other} is not used. If it is {meant}, call it that.")
