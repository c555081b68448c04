"""harmonics.csv: the mean phase velocity of each branch and period, with its 2θ and 4θ terms."""

import os
from pathlib import Path

import pandas as pd

from seawaves.errors import InputError, warn
from seawaves.io.columns import Column
from seawaves.io.invswani import read_invswani
from seawaves.io.tables import TableSource, read_table, row_error

TERM_COLUMNS = {
    0: ("c0_km_s", "c0_sigma_km_s"),
    2: ("a2", "a2_sigma", "psi2_deg", "psi2_sigma_deg"),
    4: ("a4", "a4_sigma", "psi4_deg", "psi4_sigma_deg"),
}
"""By azimuthal order, the columns that together make one measurement."""

_LARGEST_AMPLITUDE = 0.2
_MOST_ROWS = 2000


def _azimuthal_columns(order: int) -> list[Column]:
    amplitude, amplitude_sigma, angle, angle_sigma = TERM_COLUMNS[order]
    fraction = "It is a fraction of c0: for 2.1 %, write 0.021."
    return [
        Column(amplitude, required=False, low=0, high=_LARGEST_AMPLITUDE, hint=fraction),
        Column(amplitude_sigma, required=False, positive=True, high=1, hint=fraction),
        Column(angle, required=False, low=-360, high=360, hint="Give degrees from north."),
        Column(angle_sigma, required=False, positive=True),
    ]


HARMONICS_COLUMNS = (
    Column("wave", "text", choices=("rayleigh", "love")),
    Column("mode", "integer", low=0, high=50, hint="The fundamental mode is 0."),
    Column("period_s", positive=True, high=3000),
    Column("c0_km_s", required=False, positive=True, high=15, hint="Is it in m/s?"),
    Column("c0_sigma_km_s", required=False, positive=True, high=15, hint="Is it in m/s?"),
    *_azimuthal_columns(2),
    *_azimuthal_columns(4),
)


def read_harmonics(path: TableSource) -> pd.DataFrame:
    """Read a table of harmonics. An empty cell, or an absent column, is "not measured".

    A .mat file is read as a data set of invSWani-GBHE; see `read_invswani`.
    """
    if isinstance(path, str | os.PathLike) and Path(path).suffix.lower() == ".mat":
        table = read_invswani(path).reindex(columns=[column.name for column in HARMONICS_COLUMNS])
        check_harmonics(table)
        return table
    table = read_table(path, HARMONICS_COLUMNS)
    check_harmonics(table)
    if (repeated := table.duplicated()).any():
        message = "it repeats an earlier row, which would count twice. Remove one."
        problem = row_error(table, repeated.idxmax(), message)
        if not isinstance(path, pd.DataFrame):
            raise problem
        warn(str(problem))  # it may be the tables of several files, or a user's own resampling
    return table


def check_harmonics(table: pd.DataFrame) -> None:
    """Raise an `InputError` unless every measurement is whole, and there is at least one."""
    place = table.attrs.get("path", "The table of harmonics")
    for name in ("wave", "mode", "period_s"):
        if name not in table:
            raise InputError(f"{place}: there is no column {name}.")
    if len(table) > _MOST_ROWS:
        raise InputError(
            f"{place}: {len(table):,} rows, over the limit of {_MOST_ROWS:,} for one profile. Average "
            "neighbouring periods."
        )
    if (unknown := ~table["wave"].isin(["rayleigh", "love"])).any():
        raise row_error(table, unknown.idxmax(), "wave must be rayleigh or love.")
    measured = 0
    for names in TERM_COLUMNS.values():
        cells = table.reindex(columns=list(names)).astype(float)
        given = cells.notna()
        if (partial := given.any(axis=1) & ~given.all(axis=1)).any():
            row = given[partial].iloc[0]
            raise row_error(
                table,
                partial.idxmax(),
                f"{row.idxmax()} is given, but {row.idxmin()} is empty. "
                f"Give all of {', '.join(names)}, or none of them.",
            )
        for name in names[1::2]:
            if (bad := cells[name] <= 0).any():
                raise row_error(table, bad.idxmax(), f"{name} must be greater than zero.")
        measured += int(given.all(axis=1).sum())
    if not measured:
        raise InputError(f"{place}: no row has a c0_km_s, a2 or a4, so there is nothing to invert.")
