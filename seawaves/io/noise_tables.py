"""The tables that go with noise records: clock errors, orientations, cleaning, and stations to simulate."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from seawaves.errors import InputError
from seawaves.io.columns import Column
from seawaves.io.tables import TableSource, read_sheet, read_table, row_error, source_name

ORIENTATION_FIELDS = ["h1_azimuth_deg", "h2_clockwise", "z_reversed"]
"""What a table of orientations can say of a sensor."""

_STATION = Column("station", "text")

# An empty cell is a value that could not be measured.
_DRIFT = Column("drift_s_per_day", empty_ok=True)
_DRIFT_SIGMA = Column("sigma_s_per_day", empty_ok=True, low=0)
_SIGNIFICANT = Column("significant", "flag", empty_ok=True)
_H1_AZIMUTH = Column("h1_azimuth_deg", empty_ok=True)
_AZIMUTH_SIGMA = Column("sigma_deg", empty_ok=True, low=0)
_H2_CLOCKWISE = Column("h2_clockwise", "flag", empty_ok=True, default=True)
_Z_REVERSED = Column("z_reversed", "flag", empty_ok=True)
_ALSO_WRITTEN = ("source", "measured_deg", "measured_sigma_deg", "flags")
"""In orientations.csv."""
_STEP_HEADING = re.compile(r"step\W*_?(\d+)", re.IGNORECASE)
_ISO_TIME = r"\d{4}-\d\d-\d\d(?:[T ].*)?"


def read_clocks(path: TableSource) -> pd.DataFrame:
    """Read a table of clock errors, such as clocks.csv, or check a DataFrame of them.

    Parameters
    ----------
    path
        One row a station, with station, drift_s_per_day, offset_s, first_day and significant. The offset
        is how far ahead the clock is at the start of first_day, and a positive drift gains. An empty drift
        or offset was not measured. The table may also have sigma_s_per_day and offset_sigma_s.

        A clock's first step is step_1_time, a date or a time in UTC, and step_1_s, by which it jumps ahead;
        step_1_sigma_s is optional. Its second is step_2_time and so on. A table with steps needs no other column
        but station.

    Returns
    -------
    DataFrame
        For `stack`.

    Examples
    --------
    >>> import seawaves
    >>> with open("clocks.csv", "w") as file:
    ...     print("station,drift_s_per_day,offset_s,first_day,significant", file=file)
    ...     print("B07,0.012,0,2012-01-01,true", file=file)
    >>> seawaves.noise.read_clocks("clocks.csv")["drift_s_per_day"].tolist()
    [0.012]
    """
    numbers = _step_numbers(path)
    of_line = [
        _DRIFT,
        Column("offset_s", empty_ok=True),
        Column("first_day", "text", empty_ok=True),
        _SIGNIFICANT,
    ]
    columns = [
        _STATION,
        *(map(_optional, of_line) if numbers else of_line),
        _optional(_DRIFT_SIGMA),
        Column("offset_sigma_s", required=False, low=0),
        *_columns_of_steps(numbers),
    ]
    table = _read_given_columns(path, columns)
    _refuse_repeats(table, ["station"])
    for name, value in {
        "drift_s_per_day": 0.0,
        "offset_s": 0.0,
        "first_day": "",
        "significant": True,
    }.items():
        if name not in table:
            table[name] = value

    has_no_date = pd.to_datetime(table["first_day"], errors="coerce").isna()
    # A clock that is not corrected, or only steps, may do without a date.
    is_drifting = table["significant"] & (table["drift_s_per_day"].fillna(0) != 0)
    needs_a_date = is_drifting | (table["first_day"] != "")
    _refuse_rows(table, has_no_date & needs_a_date, "first_day must be a date, written as in 2012-03-09.")
    for time, size, _ in map(step_columns, numbers):
        text = table[time].astype(str)
        is_time = (
            text.str.fullmatch(_ISO_TIME)
            & pd.to_datetime(text, errors="coerce", format="mixed", utc=True).notna()
        )
        has_size = table[size].notna()
        _refuse_rows(
            table, has_size & ~is_time, f"{time} must be written as in 2012-03-09 or 2012-03-09T14:00."
        )
        _refuse_rows(
            table, ~has_size & (text != ""), f"{size} is empty. Give the seconds by which the clock jumps."
        )
    return table


def step_columns(number: int) -> tuple[str, str, str]:
    """Return the names of the time, the size and the sigma of a clock's first step, or its second, and so on."""
    return f"step_{number}_time", f"step_{number}_s", f"step_{number}_sigma_s"


def _step_numbers(path: TableSource) -> list[int]:
    headings = read_sheet(path, [_STATION, _DRIFT]).headings
    return sorted({int(found[1]) for heading in headings if (found := _STEP_HEADING.match(heading))})


def _columns_of_steps(numbers: Sequence[int]) -> Iterator[Column]:
    for time, size, sigma in map(step_columns, numbers):
        yield Column(time, "text", empty_ok=True)
        yield Column(size, empty_ok=True)
        yield Column(sigma, required=False, low=0)


def steps_in_row(row: Mapping[Any, Any]) -> Iterator[tuple[Any, float, float]]:
    """Yield the time, the size and the sigma of each step in one station's row of `read_clocks`."""
    for name in row:
        if found := re.fullmatch(r"step_(\d+)_time", str(name)):
            time, size, sigma = step_columns(int(found[1]))
            if pd.notna(row[size]):
                yield row[time], row[size], row.get(sigma, float("nan"))


def read_drifts(path: TableSource) -> pd.DataFrame:
    """Read those columns of a table of clock errors that a figure of the drifts and steps needs."""
    columns = (_STATION, _DRIFT, _DRIFT_SIGMA, _SIGNIFICANT, *_columns_of_steps(_step_numbers(path)))
    return read_table(path, columns, ignore_others=True)


def read_orientations(path: TableSource) -> pd.DataFrame:
    """Read a table of sensors' orientations, such as orientations.csv, or check a DataFrame of them.

    Parameters
    ----------
    path
        One row a station, with station and any of h1_azimuth_deg (clockwise from north; empty if unknown),
        h2_clockwise (whether H2 lies 90° clockwise from H1, seen from above) and z_reversed (whether the
        vertical is upside down). It may also have sigma_deg, the error of the azimuth.

    Returns
    -------
    DataFrame
        For `rotate`. Columns that the table lacks are not added, so that the metadata still stand for them.

    Examples
    --------
    >>> import seawaves
    >>> import pandas as pd
    >>> table = pd.DataFrame({"station": ["B01", "B02"], "h1_azimuth_deg": [78, 301], "sigma_deg": [2, -2]})
    >>> seawaves.noise.read_orientations(table)
    Traceback (most recent call last):
    seawaves.errors.InputError: The DataFrame, row 1: sigma_deg is -2, but it cannot be less than 0.
    """
    optional = [_optional(column) for column in (_H1_AZIMUTH, _AZIMUTH_SIGMA, _H2_CLOCKWISE, _Z_REVERSED)]
    table = _read_given_columns(path, (_STATION, *optional))
    if table.columns.intersection(ORIENTATION_FIELDS).empty:
        raise InputError(
            f"{source_name(table)}: the header has no column h1_azimuth_deg. The table needs station, and "
            f"one or more of {', '.join(ORIENTATION_FIELDS)}."
        )
    _refuse_repeats(table, ["station"])
    return table


def read_measured_orientations(path: TableSource) -> pd.DataFrame:
    """Read orientations that are to be averaged: each azimuth has its sigma, and a station may have several."""
    table = read_table(
        path, (_STATION, _H1_AZIMUTH, _AZIMUTH_SIGMA, _H2_CLOCKWISE, _Z_REVERSED), ignore_others=True
    )
    lacks_sigma = table["h1_azimuth_deg"].notna() & table["sigma_deg"].isna()
    _refuse_rows(
        table, lacks_sigma, "sigma_deg is empty. Give the error of h1_azimuth_deg, or remove the row."
    )
    return table


def read_stated_orientations(path: TableSource) -> pd.DataFrame:
    """Return h1_azimuth_deg and h2_clockwise, indexed by station, from an archive's stations or their file."""
    if isinstance(path, pd.DataFrame) and "station" not in path and path.index.inferred_type == "string":
        path = path.rename_axis("station")
    h2_azimuth = Column("h2_azimuth_deg", required=False)
    table = read_table(
        path, (_STATION, _optional(_H1_AZIMUTH), _optional(_H2_CLOCKWISE), h2_azimuth), ignore_others=True
    )
    _refuse_repeats(table, ["station"])
    if "h2_clockwise" in table.attrs["absent"]:
        # A station file gives H2 by its azimuth, if at all.
        h2_from_h1_deg = (table["h2_azimuth_deg"] - table["h1_azimuth_deg"]) % 360
        table["h2_clockwise"] = h2_from_h1_deg.isna() | (h2_from_h1_deg < 180)
    return table.set_index("station")[["h1_azimuth_deg", "h2_clockwise"]]


def read_cleaning(path: TableSource) -> pd.DataFrame:
    """Read a table like cleaning.csv. An empty reduction is a day that could not be cleaned."""
    columns = (
        Column("station", "text", empty_ok=True),
        Column("period_s", positive=True),
        Column("reduction_db", empty_ok=True),
    )
    return read_table(path, columns, ignore_others=True)


def read_stations_to_simulate(path: TableSource) -> pd.DataFrame:
    """Read a table of stations in which every sensor's azimuth is given. Its other columns are kept."""
    columns = (
        Column("network", "text", empty_ok=True),
        _STATION,
        Column("latitude", "latitude"),
        Column("longitude", "longitude"),
        Column("elevation_km", required=False, low=-11.1, high=8.9, hint="Is it in metres? Give kilometres."),
        Column("h1_azimuth_deg"),
    )
    table = _read_given_columns(path, columns)
    _refuse_repeats(table, ["network", "station"])
    return table


def _optional(column: Column) -> Column:
    return replace(column, required=False)


def _read_given_columns(path: TableSource, columns: Sequence[Column]) -> pd.DataFrame:
    """Read a table with all its own columns, and without the optional ones that it lacks."""
    if isinstance(path, pd.DataFrame):
        # What an earlier reader found absent may have been added since.
        path = path.copy()
        path.attrs.pop("absent", None)
    table = read_table(path, columns, keep_others=True, also_written=_ALSO_WRITTEN)
    table["station"] = table["station"].astype(str)  # a station numbered 101 is "101" in its records
    return table.drop(columns=table.attrs["absent"])


def _refuse_repeats(table: pd.DataFrame, key: list[str]) -> None:
    is_repeat = table.duplicated(key)
    if is_repeat.any():
        name = table["station"][is_repeat].iloc[0]
        _refuse_rows(table, is_repeat, f"station {name} is listed twice. Keep one row.")


def _refuse_rows(table: pd.DataFrame, is_faulty: pd.Series, message: str) -> None:
    """Raise an `InputError` that names the first faulty row, if there is one."""
    if is_faulty.any():
        raise row_error(table, is_faulty.idxmax(), message)
