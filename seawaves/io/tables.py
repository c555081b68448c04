"""The one reader and the one writer of tables.

This file finds a table's header and cells. `headings` says what each heading means, and `sheet` gives the values.
"""

import csv
import os
import re
from collections.abc import Collection, Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import pandas as pd

from mineos_wrap.text import read_text
from seawaves.errors import InputError, warn
from seawaves.io.columns import FORMULA_STARTS, CellError, Column
from seawaves.io.files import PathLike, write_text
from seawaves.io.headings import match_headings, stated_unit, words_of
from seawaves.io.sheet import Reading, Sheet
from seawaves.io.units import UNITS
from seawaves.io.workbooks import is_workbook, read_workbook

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
_PART_OF_THE_LAST_CELL = re.compile(r"T?\d\d?:\d\d\S*|UTC?|GMT|Z|[AP]M|[NSEW]|\S*[\d.]['′\"″][NSEW]?")
"""Where spaces separate cells, what may yet belong to the one before: a time of day, minutes, a hemisphere."""


@dataclass(frozen=True)
class _Header:
    line: int
    delimiter: str
    headings: list[str]
    named: frozenset[str]


def read_table(
    path: TableSource,
    columns: Sequence[Column],
    *,
    keep_others: bool = False,
    ignore_others: bool = False,
    also_written: Collection[str] = (),
) -> pd.DataFrame:
    """Read a table, however an editor or a spreadsheet saved it, or check a DataFrame.

    The header is found by its names, in any letter case and order, below any title. A column may go by a
    name that is usual in the field, and be in another unit if its heading says so: ``stla``, ``Elev (m)``.
    Commas, semicolons, tabs, bars or spaces may separate cells, and numbers may have decimal commas. Empty
    rows, and rows that begin with ``#``, are not data. Any other row that cannot be used is an `InputError`
    naming its line.

    Parameters
    ----------
    path
        Delimited text, which may be gzipped, or an .xlsx workbook. A DataFrame is held to the same rules,
        and a copy is returned, with its own index and all its columns.
    columns
        The columns to find, and what each may hold.
    keep_others
        Whether to return the file's other columns too, as text.
    ignore_others
        Whether other columns are expected, as when a figure draws a few of a result's, and so not reported.
    also_written
        The other columns that seawaves writes in such a table. They are not reported where most are present.

    Returns
    -------
    DataFrame
        Its index is each row's line in the file. ``attrs["path"]`` is the file, ``attrs["absent"]`` lists
        the optional columns that it lacks, and ``attrs["unused"]`` those that were not asked for.

    Warns
    -----
    DataWarning
        Of the columns that were not used, once for each table, and of a unit that had to be inferred.

    Examples
    --------
    >>> import pandas as pd
    >>> from seawaves.io import Column, read_table
    >>> written = pd.DataFrame({"stlo": ["146° 30' W"], "Elev (m)": [-5125]})
    >>> read_table(written, [Column("longitude", "longitude"), Column("elevation_km")])
       longitude  elevation_km
    0     -146.5        -5.125
    >>> read_table(pd.DataFrame({"sigma_s": [0.1, -0.1]}), [Column("sigma_s", positive=True)])
    Traceback (most recent call last):
    seawaves.errors.InputError: The DataFrame, row 1: sigma_s is -0.1, but it must be greater than zero.
    """
    sheet = read_sheet(path, columns)
    return table_of_sheet(sheet, columns, keep_others, ignore_others, also_written)


def read_sheet(path: TableSource, columns: Sequence[Column]) -> Sheet:
    """Return a table as it is written, for a reader that must see the headings before it chooses its columns.

    The `columns` serve only to find the header.
    """
    if isinstance(path, pd.DataFrame):
        return _sheet_of_frame(path, columns)
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"A table is given as a path or a DataFrame, but this is a {type(path).__name__}.")
    lines = _lines(path, columns)
    if len(lines) > MAX_ROWS:
        raise InputError(f"{path}: more than {MAX_ROWS:,} lines, the limit for a table. Split it.")
    header = _find_header(lines, columns)
    if header is None:
        cause = "no header row was found" if any(map(str.strip, lines)) else "the file is empty"
        needed = [column.name for column in columns if column.required and not column.assumed]
        raise InputError(f"{path}: {cause}. It needs the columns {', '.join(needed)}.")
    rows = dict(_data_rows(path, lines, header))
    headings = header.headings
    if rows and _are_units(first := rows[min(rows)]):
        place = f"{path}, line {min(rows)}"
        headings = [_with_unit(name, unit, place) for name, unit in zip(headings, first, strict=True)]
        del rows[min(rows)]
    if not rows:
        raise InputError(f"{path}: there are no data below the header on line {header.line}.")
    cells = list(zip(*rows.values(), strict=True))
    return Sheet(str(path), f"{path}, line {header.line}", headings, cells, pd.Index(list(rows), name="line"))


def header_of(lines: list[str], columns: Sequence[Column]) -> tuple[list[str], frozenset[str]]:
    """Return the headings that `read_sheet` would find in some lines, and which of the columns they name."""
    header = _find_header(lines, columns)
    return (header.headings, header.named) if header else ([], frozenset())


def table_of_sheet(
    sheet: Sheet,
    columns: Sequence[Column],
    keep_others: bool = False,
    ignore_others: bool = False,
    also_written: Collection[str] = (),
) -> pd.DataFrame:
    """Do what `read_table` does, with what `read_sheet` returned."""
    reading = Reading(sheet, columns)
    values = reading.values()
    absent = [column.name for column in reading.absent if not column.assumed]
    if sheet.frame is None:
        for position in reading.unused if keep_others else ():
            if heading := sheet.headings[position]:
                as_text = Column(heading, "text", required=False)
                values.setdefault(heading, as_text.convert(sheet.text(position), decimal_comma=False))
        table = pd.DataFrame(values, index=sheet.rows)
        table.attrs.update(path=sheet.name, absent=absent)
    else:
        names = {match.position: name for name, match in reading.matches.items()}
        others = [position for position in reading.unused if sheet.headings[position] not in values]
        kept = sorted([*names, *others])
        table = sheet.frame.iloc[:, kept].copy()
        table.columns = [names.get(position, sheet.frame.columns[position]) for position in kept]
        for name, column in values.items():
            table[name] = column
        table.attrs["absent"] = absent or table.attrs.get("absent", [])
    if not ignore_others:
        # The table remembers, so that the warning is not given again by each function that it is passed to.
        reported = table.attrs.get("unused", [])
        table.attrs["unused"] = list(
            dict.fromkeys([*reported, *reading.report_unused(reported, also_written)])
        )
    return table


def _sheet_of_frame(frame: pd.DataFrame, columns: Sequence[Column]) -> Sheet:
    """Return a DataFrame as a sheet. A level of its index is a column, if one is wanted that it names."""
    levels = [name for name in frame.index.names if name is not None and name not in frame]
    matches = match_headings([str(name) for name in (*levels, *frame.columns)], columns)
    positions = sorted(found[0].position for found in matches.values())
    in_index = [levels[position] for position in positions if position < len(levels)]
    frame = frame.reset_index(in_index) if in_index else frame
    cells = [values for _, values in frame.items()]
    return Sheet(_FRAME, _FRAME, [str(label) for label in frame.columns], cells, frame.index, frame)


def _lines(path: PathLike, columns: Sequence[Column]) -> list[str]:
    if is_workbook(path):
        return _lines_of_workbook(path, columns)
    return read_text(path, error=InputError).split("\n")


def _lines_of_workbook(path: PathLike, columns: Sequence[Column]) -> list[str]:
    """Return as tab-separated text the one sheet that holds the table."""
    sheets = {
        name: ["\t".join(map(_quoted, row)) for row in rows] for name, rows in read_workbook(path).items()
    }
    if len(sheets) <= 1:
        return next(iter(sheets.values()), [])
    headers = {name: _find_header(lines, columns) for name, lines in sheets.items()}
    named = {name: header.named if header else frozenset() for name, header in headers.items()}
    best = max(sheets, key=lambda name: len(named[name]))
    needed = {column.name for column in columns if column.required and not column.assumed}
    whole = [name for name in sheets if named[name] >= needed]
    if len(whole) > 1:
        raise InputError(
            f"{path}: the sheets {' and '.join(whole)} each hold such a table. Give each a file."
        )
    others = ", ".join(name for name in sheets if name != best)
    warn(f"{path}: the sheet {best} is read. These are not: {others}.")
    return sheets[best]


def _quoted(cell: str) -> str:
    return '"' + cell.replace('"', '""') + '"' if '"' in cell else cell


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
            yield offset, list(map(str.strip, cells))
            offset = reader.line_num
    except csv.Error:
        raise CellError(offset, "a cell has no end. Is a quotation mark left open?") from None


def _header_cells(line: str, delimiter: str) -> list[str]:
    # numpy.savetxt and GMT put the header behind a comment sign, and MATLAB behind a per cent sign.
    _offset, cells = next(_split([line[:_LONGEST_HEADER].lstrip("#% ")], delimiter))
    if delimiter != " ":
        return cells
    headings: list[str] = []
    for cell in cells:
        if headings and cell.startswith(("(", "[")):  # a unit
            headings[-1] += f" {cell}"
        else:
            headings.append(cell)
    return headings


def _find_header(lines: list[str], columns: Sequence[Column]) -> _Header | None:
    """Return the line and the delimiter that name the most columns. In a tie, a line that is no comment wins.

    A comment that describes the columns may name more of them than the header does. So a comment is the
    header only if no other line names all that are required.
    """
    needed = {column.name for column in columns if column.required and not column.assumed}
    best = None
    best_score = (False, 0, False)
    for number, line in enumerate(lines[:_HEADER_WITHIN], start=1):
        is_plain = not line.lstrip().startswith(("#", "%"))
        for delimiter in _DELIMITERS:
            if delimiter not in line and delimiter not in (",", " "):
                continue
            headings = _header_cells(line, delimiter)
            named = frozenset(match_headings(headings, columns))
            score = (is_plain and len(needed) > 1 and named >= needed, len(named), is_plain)
            if named and score > best_score:
                best = _Header(number, delimiter, headings, named)
                best_score = score
    return best


def _are_units(cells: Sequence[str]) -> bool:
    """Whether a row gives the units of the headings above it."""
    stated = [words_of(cell) for cell in cells if cell.strip("-")]
    units = [words for words in stated if words in UNITS]
    has_numbers = any(word.isdigit() for words in stated if words not in UNITS for word in words)
    return 2 * len(units) > len(stated) and not has_numbers


def _with_unit(heading: str, unit: str, place: str) -> str:
    """Return a heading with the unit that stands beneath it, unless it has that one already."""
    below = UNITS.get(words_of(unit))
    own = stated_unit(heading)
    if own and below and own.dimension != below.dimension:
        own = None  # the end of a name only looks like a unit, as in "v s"
    if own and below and own != below:
        raise InputError(f"{place}: {heading} is said here to be in {below.symbol}. Give it one unit.")
    return heading if own or not unit.strip("-") else f"{heading} ({unit})"


def _rejoined(cells: list[str], width: int) -> list[str]:
    """Return the cells of a row that spaces cut into too many, if it is plain which belong together."""
    joined = cells[:1]
    for cell in cells[1:]:
        if _PART_OF_THE_LAST_CELL.fullmatch(cell):
            joined[-1] += f" {cell}"
        else:
            joined.append(cell)
    return joined if len(joined) == width else cells


def _data_rows(path: PathLike, lines: list[str], header: _Header) -> Iterator[tuple[int, list[str]]]:
    """Yield the line number and the cells of each row of data."""
    width = len(header.headings)
    named_width = max(index for index, name in enumerate(header.headings) if name) + 1
    as_written = next(_split([lines[header.line - 1][:_LONGEST_HEADER]], header.delimiter), (0, []))[1]
    try:
        for offset, cells in _split(lines[header.line :], header.delimiter):
            if not any(cells) or _COMMENT.match(cells[0]):
                continue
            if cells in (as_written, header.headings):
                continue  # files joined end to end repeat their header
            if "\n" in "".join(cells) and "\n".join(cells).count(header.delimiter) >= width - 1:
                raise CellError(offset, "a cell runs over the rows below. Is a quotation mark left open?")
            if header.delimiter == " " and len(cells) > width:
                cells = _rejoined(cells, width)
            if len(cells) < named_width or any(cells[named_width:]):
                cure = (
                    "Is the row cut short?" if len(cells) < named_width else "Does a cell hold the separator?"
                )
                raise CellError(offset, f"{len(cells)} cells, but the header has {named_width}. {cure}")
            yield header.line + 1 + offset, cells if len(cells) == width else (cells + [""] * width)[:width]
    except CellError as problem:
        raise InputError(f"{path}, line {header.line + 1 + problem.row}: {problem}") from None
