"""Catalogues of earthquakes."""

import warnings
from pathlib import Path

import pandas as pd

from seawaves.errors import InputError
from seawaves.io.columns import Column
from seawaves.io.files import PathLike
from seawaves.io.tables import read_table, row_error

_COLUMNS = (
    Column("time", "text", aliases=("origin_time",)),
    Column("latitude", "latitude", aliases=("lat",)),
    Column("longitude", "longitude", aliases=("lon",)),
    Column("depth_km", required=False, low=-10, high=800, hint="Is it in metres?", aliases=("depth",)),
)


def read_events(path: PathLike) -> pd.DataFrame:
    """Return time_s (POSIX), latitude, longitude and depth_km from a table with ISO times, or from QuakeML."""
    if Path(path).suffix.lower() in (".xml", ".quakeml", ".qml"):
        return _read_quakeml(path)
    table = read_table(path, _COLUMNS)
    time = pd.to_datetime(table["time"], utc=True, format="ISO8601", errors="coerce")
    if time.isna().any():
        raise row_error(table, time.isna().idxmax(), "time must be UTC, written as in 2012-03-09T07:09:53.3.")
    return table.drop(columns="time").assign(time_s=(time - pd.Timestamp(0, tz="UTC")).dt.total_seconds())


def _read_quakeml(path: PathLike) -> pd.DataFrame:
    import obspy

    try:
        with warnings.catch_warnings(), open(path, "rb") as file:
            warnings.simplefilter("ignore")
            origins = [
                event.preferred_origin() or event.origins[0] for event in obspy.read_events(file, "QUAKEML")
            ]
        rows = [(o.latitude, o.longitude, (o.depth or 0) / 1e3, o.time.timestamp) for o in origins]
    except Exception:  # ObsPy raises many kinds
        raise InputError(f"{path}: not QuakeML in which every event has an origin. Fetch it again.") from None
    return pd.DataFrame(rows, columns=["latitude", "longitude", "depth_km", "time_s"], dtype=float)
