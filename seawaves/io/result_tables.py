"""Reading back any table that seawaves wrote, with all its columns."""

import pandas as pd

from seawaves.errors import InputError
from seawaves.io.columns import FORMULA_STARTS
from seawaves.io.files import PathLike

_TEXT_COLUMNS = (
    "channel",
    "component",
    "event",
    "fault",
    "faults",
    "flags",
    "item",
    "name",
    "network",
    "reason",
    "shot",
    "station",
    "station_1",
    "station_2",
)
"""These hold text even if it looks like a number or a gap: 001 and NA are names of stations."""


def read_result_table(path: PathLike) -> pd.DataFrame:
    """Read a table that `write_table` wrote.

    Unlike `read_table`, this checks no values, needs no list of columns, and takes a table with no rows.

    Parameters
    ----------
    path
        The CSV file.

    Returns
    -------
    DataFrame
        An empty cell is NaN among numbers, and "" among names and reasons.
    """
    try:
        table = pd.read_csv(
            path,
            converters=dict.fromkeys(_TEXT_COLUMNS, _as_written),
            keep_default_na=False,
            na_values=[""],
            encoding="utf-8-sig",
        )
    except ValueError as problem:
        raise InputError(f"{path}: this is not the table that seawaves wrote ({problem}).") from None
    for name in table.columns.intersection(_TEXT_COLUMNS):
        table[name] = ["" if pd.isna(cell) else cell for cell in table[name]]
    return table


def _as_written(cell: str) -> str:
    """Take off the apostrophe that kept a spreadsheet from running a name as a formula."""
    if cell.startswith("'") and cell[1:].startswith(FORMULA_STARTS):
        return cell[1:]
    return cell
