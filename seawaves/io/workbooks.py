"""Excel workbooks (.xlsx), as the text that their cells show."""

import datetime
import warnings
import zipfile
from typing import Any

from mineos_wrap.text import MAX_TEXT_BYTES
from seawaves.errors import InputError
from seawaves.io.files import PathLike

_ZIP_MARK = b"PK\x03\x04"
_OLD_EXCEL_MARK = b"\xd0\xcf\x11\xe0"


def is_workbook(path: PathLike) -> bool:
    """Whether a file is a workbook, whatever its name. The old .xls format is an `InputError`."""
    try:
        with open(path, "rb") as file:
            mark = file.read(len(_ZIP_MARK))
    except OSError:
        return False  # the reader of text says why
    if mark == _OLD_EXCEL_MARK:
        raise InputError(f"{path}: this is an old or a locked Excel file. Save it as .xlsx or as CSV.")
    return mark == _ZIP_MARK and zipfile.is_zipfile(path)


def read_workbook(path: PathLike) -> dict[str, list[list[str]]]:
    """Return the rows of each sheet that is not empty, by its name. Row 1 is the first, even if it is blank."""
    import openpyxl

    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_TEXT_BYTES:
                raise ValueError("it is too large")
        with warnings.catch_warnings(), open(path, "rb") as file:
            warnings.simplefilter("ignore")  # of styles and other things that hold no data
            values = openpyxl.load_workbook(file, read_only=True, data_only=True)
            formulas = openpyxl.load_workbook(file, read_only=True)
            sheets = {sheet.title: _rows(sheet, formulas[sheet.title]) for sheet in values.worksheets}
    except Exception as problem:  # openpyxl raises many kinds
        raise InputError(
            f"{path}: not an .xlsx workbook that can be read ({problem}). Save it as CSV."
        ) from None
    return {name: rows for name, rows in sheets.items() if any(map(any, rows))}


def _rows(values: Any, formulas: Any) -> list[list[str]]:
    for sheet in (values, formulas):
        sheet.reset_dimensions()  # some programs state the size of a sheet wrongly
    rows = []
    in_per_cent: set[int] = set()
    for cells, sources in zip(values.iter_rows(), formulas.iter_rows(values_only=True), strict=True):
        row = []
        for position, (cell, source) in enumerate(zip(cells, sources, strict=True)):
            if isinstance(cell.value, str) and any(
                mark in cell.value.lower() for mark in ("%", "percent", "pct")
            ):
                in_per_cent.add(position)
            # A formula that was never calculated must not pass for an empty cell. It is left as it is written.
            is_uncalculated = cell.value is None and cell.data_type == "n" and source is not None
            row.append(str(source) if is_uncalculated else _text(cell, position in in_per_cent))
        rows.append(row)
    width = max(map(len, rows), default=0)
    return [row + [""] * (width - len(row)) for row in rows]


def _text(cell: Any, under_per_cent: bool) -> str:
    value = cell.value
    if value is None:
        return ""
    shown_as = cell.number_format.lower()
    if isinstance(value, datetime.datetime) and value.time() == datetime.time() and "h" not in shown_as:
        return value.date().isoformat()
    if isinstance(value, int | float) and "%" in shown_as and under_per_cent:
        return f"{100 * value:.15g}"  # 1.8 % is stored as 0.018
    if isinstance(value, int) and set(shown_as) == {"0"}:
        return str(value).zfill(len(shown_as))  # station 007, or the time 0709
    return " ".join(str(value).split())
