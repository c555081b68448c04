"""Catalogues of earthquakes."""

import math
import os
import warnings
from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from seawaves.errors import InputError, warn
from seawaves.io.columns import CellError, Column
from seawaves.io.files import PathLike, is_xml, open_input, opening_bytes
from seawaves.io.headings import match_headings
from seawaves.io.sheet import Sheet
from seawaves.io.tables import TableSource, read_sheet, row_error, table_of_sheet
from seawaves.io.times import join_dates_and_clocks, parse_times

DEEPEST_EVENT_KM = 800.0
"""Earthquakes end near 700 km, so a greater depth must be in metres."""

_HYPOCENTRE_COLUMNS = (
    Column("latitude", "latitude", aliases=("event latitude",)),
    Column("longitude", "longitude", aliases=("event longitude",)),
    # A source within a mountain lies above sea level.
    Column(
        "depth_km",
        required=False,
        low=-10,
        high=DEEPEST_EVENT_KM,
        hint="Is it in metres?",
        aliases=("event depth",),
    ),
)
_LABEL_COLUMNS = (
    Column("event", "text", required=False),
    Column("magnitude", required=False, low=-5, high=10),
)
_POSIX_TIME = Column("time_s")
_TIME = Column(
    "time", "text", aliases=("origin time", "event time", "date time", "otime", "origin", "hhmmss", "hhmm")
)
_DATE = Column("date", "text", aliases=("origin date", "event date", "yyyymmdd"))
_YEAR = Column("year", "integer", aliases=("yr", "yyyy"))
_MONTH = Column("month", "text", aliases=("mo", "mon"))
_DAY = Column("day", "integer", aliases=("dy", "dd", "da"))
_DAY_OF_YEAR = Column("day_of_year", "integer", aliases=("jday", "doy", "julian day", "julday"))
_HOUR = Column("hour", "integer", aliases=("hr", "hh"))
_MINUTE = Column("minute", "integer", aliases=("mi",))
_SECOND = Column("second", aliases=("ss",), low=0)
_TIME_COLUMNS = (_TIME, _DATE, _YEAR, _MONTH, _DAY, _DAY_OF_YEAR, _HOUR, _MINUTE, _SECOND)

# The ways in which a table may give an origin time. The first that it has is taken.
_DATE_LAYOUTS = ((_DATE,), (_YEAR, _MONTH, _DAY), (_YEAR, _DAY_OF_YEAR))
_CLOCK_LAYOUTS = ((_TIME,), (_HOUR, _MINUTE, _SECOND), (_HOUR, _MINUTE))


class Origin(NamedTuple):
    """When and where an earthquake began.

    Attributes
    ----------
    time_s
        In POSIX seconds.
    latitude, longitude
        Of the epicentre, in degrees.
    depth_km
        Below sea level.
    """

    time_s: float
    latitude: float
    longitude: float
    depth_km: float


def name_by_time(time_s: float) -> str:
    """Return what an earthquake without a name is called, as in 2011-09-15T193104."""
    return f"{pd.Timestamp(round(time_s), unit='s'):%Y-%m-%dT%H%M%S}"


def read_events(path: TableSource) -> pd.DataFrame:
    """Read a catalogue of earthquakes.

    Parameters
    ----------
    path
        QuakeML, FDSN event text, or a table or DataFrame of time, latitude, longitude and perhaps depth_km.
        The time is UTC unless it states an offset. It may be in one column, as in 2012-03-09T07:09:53.3 or
        2012,069,07:09:53; in date and time; or in year, month, day, hour, minute and second. Or time_s may
        give it, as this function returns it.

    Returns
    -------
    DataFrame
        One row an event: latitude and longitude in degrees, depth_km (NaN where none is given), and
        time_s in POSIX seconds.

    Examples
    --------
    >>> import seawaves
    >>> import pandas as pd
    >>> table = pd.DataFrame({"time": ["1970-01-02T00:00:01.5"], "lat": [-21.6], "lon": [180.5]})
    >>> seawaves.io.read_events(table)
       latitude  longitude  depth_km   time_s
    0     -21.6     -179.5       NaN  86401.5
    """
    return _read_catalogue(path, labels=())


def read_labelled_events(path: TableSource) -> pd.DataFrame:
    """Do what `read_events` does, and add each event's name (or "") and magnitude (or NaN)."""
    table = _read_catalogue(path, _LABEL_COLUMNS)
    is_repeat = table["event"].duplicated() & (table["event"] != "")
    if is_repeat.any():
        name = table["event"][is_repeat].iloc[0]
        raise row_error(table, is_repeat.idxmax(), f"the event {name} is listed twice. Keep one row.")
    return table.assign(event=table["event"].astype(str))


def _read_catalogue(path: TableSource, labels: tuple[Column, ...]) -> pd.DataFrame:
    if isinstance(path, str | os.PathLike) and os.path.isfile(path) and is_xml(opening_bytes(path)):
        table = _read_quakeml(path)
        return table.assign(event="") if labels else table.drop(columns="magnitude")
    sheet = read_sheet(path, (_TIME, *_HYPOCENTRE_COLUMNS, *_optional(_TIME_COLUMNS[1:])))
    # The catalogues that seawaves writes have names and magnitudes, which call for no warning where they are unused.
    known = [column.name for column in _LABEL_COLUMNS]
    if _POSIX_TIME.name in sheet.headings:
        return table_of_sheet(sheet, (_POSIX_TIME, *_HYPOCENTRE_COLUMNS, *labels), also_written=known)

    present = match_headings(sheet.headings, _TIME_COLUMNS)
    date = _first_present(_DATE_LAYOUTS, present)
    clock = _first_present(_CLOCK_LAYOUTS, present)
    time_columns = (*date, *clock) or (_TIME,)
    table = table_of_sheet(sheet, (*time_columns, *_HYPOCENTRE_COLUMNS, *labels), also_written=known)
    time_s = _origin_times(sheet, _written(table, date), _written(table, clock))
    return table.drop(columns=[column.name for column in time_columns]).assign(time_s=time_s)


def _optional(columns: tuple[Column, ...]) -> list[Column]:
    return [replace(column, required=False) for column in columns]


def _first_present(layouts: tuple[tuple[Column, ...], ...], present: Collection[str]) -> tuple[Column, ...]:
    return next((layout for layout in layouts if all(column.name in present for column in layout)), ())


def _written(table: pd.DataFrame, layout: tuple[Column, ...]) -> list[str]:
    """Return as text the dates or the times of day that some columns hold, or nothing if there are none."""
    forms = {
        _YEAR: "{}",
        _MONTH: "-{}",
        _DAY: "-{}",
        _DAY_OF_YEAR: "-{:03d}",
        _MINUTE: ":{}",
        _SECOND: ":{:.6f}",
    }
    # A DataFrame may hold pandas's or ObsPy's times. Both print in the ISO form.
    parts = [[forms.get(column, "{!s}").format(value) for value in table[column.name]] for column in layout]
    return ["".join(row) for row in zip(*parts, strict=True)]


def _origin_times(sheet: Sheet, dates: list[str], clocks: list[str]) -> list[float]:
    """Return POSIX seconds. Where there are only dates, or only times, each must hold the whole instant."""
    try:
        times = parse_times(join_dates_and_clocks(dates, clocks) if dates and clocks else dates or clocks)
    except CellError as problem:
        raise sheet.error(problem.row, str(problem)) from None
    rounded = sum(not time.has_seconds for time in times)
    if rounded:
        warn(
            f"{sheet.name}: {rounded} of the {len(times)} origin times have no seconds, so each may be wrong by "
            "a minute. A window that is set by a predicted arrival may miss it."
        )
    return [time.posix_s for time in times]


def _read_quakeml(path: PathLike) -> pd.DataFrame:
    """Return each event's preferred origin and magnitude, or else its first."""
    import obspy

    rows = []
    try:
        with warnings.catch_warnings(), open_input(path) as file:
            warnings.simplefilter("ignore")
            for event in obspy.read_events(file, "QUAKEML"):
                origin = event.preferred_origin() or event.origins[0]
                depth_km = math.nan if origin.depth is None else origin.depth / 1e3
                size = event.preferred_magnitude() or next(iter(event.magnitudes), None)
                epicentre = (float(origin.latitude), float(origin.longitude))
                rows.append((*epicentre, depth_km, origin.time.timestamp, size.mag if size else None))
    except Exception:  # ObsPy raises many kinds
        raise InputError(f"{path}: not QuakeML in which every event has an origin. Fetch it again.") from None
    return pd.DataFrame(
        rows, columns=["latitude", "longitude", "depth_km", "time_s", "magnitude"], dtype=float
    )
