"""Catalogues of earthquakes."""

import os
import warnings
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from seawaves.errors import InputError
from seawaves.io.columns import Column
from seawaves.io.files import PathLike
from seawaves.io.tables import TableSource, read_table, row_error

DEEPEST_EVENT_KM = 800.0
"""Earthquakes end near 700 km, so a greater depth must be in metres."""

_HYPOCENTRE_COLUMNS = (
    Column("latitude", "latitude", aliases=("lat",)),
    Column("longitude", "longitude", aliases=("lon",)),
    # A source within a mountain lies above sea level.
    Column(
        "depth_km",
        required=False,
        low=-10,
        high=DEEPEST_EVENT_KM,
        hint="Is it in metres?",
        aliases=("depth",),
    ),
)
_ISO_TIME = Column("time", "text", aliases=("origin_time",))
_POSIX_TIME = Column("time_s")
_QUAKEML_SUFFIXES = (".xml", ".quakeml", ".qml")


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


def read_events(path: TableSource) -> pd.DataFrame:
    """Read a catalogue of earthquakes.

    Parameters
    ----------
    path
        QuakeML, or a table or DataFrame of time (UTC, as in 2012-03-09T07:09:53.3), latitude, longitude
        and perhaps depth_km. A DataFrame may have time_s in place of time, as this function returns it.

    Returns
    -------
    DataFrame
        One row an event: latitude and longitude in degrees, depth_km (NaN where a table gives none), and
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
    if isinstance(path, str | os.PathLike) and Path(path).suffix.lower() in _QUAKEML_SUFFIXES:
        return _read_quakeml(path)
    if isinstance(path, pd.DataFrame) and _POSIX_TIME.name in path:
        return read_table(path, (_POSIX_TIME, *_HYPOCENTRE_COLUMNS))

    table = read_table(path, (_ISO_TIME, *_HYPOCENTRE_COLUMNS))
    # A DataFrame may hold pandas's or ObsPy's times. Both print in the ISO form.
    time = pd.to_datetime(table["time"].map(str), utc=True, format="ISO8601", errors="coerce")
    if time.isna().any():
        raise row_error(table, time.isna().idxmax(), "time must be UTC, written as in 2012-03-09T07:09:53.3.")
    since_1970 = time - pd.Timestamp(0, tz="UTC")
    return table.drop(columns="time").assign(time_s=since_1970.dt.total_seconds())


def _read_quakeml(path: PathLike) -> pd.DataFrame:
    """Return each event's preferred origin, or else its first. One without a depth is put at 0 km."""
    import obspy

    rows = []
    try:
        with warnings.catch_warnings(), open(path, "rb") as file:
            warnings.simplefilter("ignore")
            for event in obspy.read_events(file, "QUAKEML"):
                origin = event.preferred_origin() or event.origins[0]
                depth_m = origin.depth or 0
                rows.append((origin.latitude, origin.longitude, depth_m / 1e3, origin.time.timestamp))
    except Exception:  # ObsPy raises many kinds
        raise InputError(f"{path}: not QuakeML in which every event has an origin. Fetch it again.") from None
    return pd.DataFrame(rows, columns=["latitude", "longitude", "depth_km", "time_s"], dtype=float)
