"""Models of the quality factor of P waves, from tables and netCDF files."""

import os

import pandas as pd
import xarray as xr

from seawaves.errors import InputError
from seawaves.io.columns import Column
from seawaves.io.headings import match_headings
from seawaves.io.tables import TableSource, read_sheet, row_error, source_name, table_of_sheet

_METRES = "Is it in metres?"
_VALUES = (
    Column("depth_km", low=0, high=700, hint="Give km below the seafloor, positive downward."),
    # Under a Q of one, a wave would die within its own length.
    Column("q_p", empty_ok=True, low=1, hint="Give Q, and not 1/Q.", aliases=("q", "qp")),
)
_ON_THE_MAP = (Column("latitude", "latitude"), Column("longitude", "longitude"))
_IN_THE_IMAGE = (
    Column("x_km", low=-5000, high=5000, hint=_METRES),
    Column("y_km", required=False, default=0.0, low=-5000, high=5000, hint=_METRES),
)
_NETCDF_ENGINES = {b"CDF": "scipy", b"\x89HD": "h5netcdf"}
"""By the first three bytes of a file."""


def read_quality(source: TableSource | xr.DataArray) -> pd.DataFrame:
    """Read a 2-D or 3-D model of Qp, with a row for each node.

    It has depth_km below the seafloor and q_p, which may be empty. Its places are latitude and longitude if it has
    either, and otherwise x_km and y_km, which is zero if it is not given. A netCDF file has a variable q_p with
    those coordinates.
    """
    if isinstance(source, xr.DataArray):
        source = _rows_of(source)
    elif isinstance(source, str | os.PathLike) and os.path.isfile(source):
        with open(source, "rb") as file:
            engine = _NETCDF_ENGINES.get(file.read(3))
        if engine:
            return _read_netcdf(source, engine)

    sheet = read_sheet(source, (*_VALUES, *_ON_THE_MAP, *_IN_THE_IMAGE))
    present = match_headings(sheet.headings, (*_ON_THE_MAP, *_IN_THE_IMAGE))
    if not present:
        name = source_name(source) if isinstance(source, pd.DataFrame) else source
        raise InputError(
            f"{name}: a model of Q needs latitude and longitude, or x_km. A Q that varies only with depth goes in "
            "the geotherm's q_p."
        )
    place = _ON_THE_MAP if "latitude" in present or "longitude" in present else _IN_THE_IMAGE
    table = table_of_sheet(sheet, (*_VALUES, *place), also_written=("x_km", "y_km"))
    table = table[[column.name for column in (*place, *_VALUES)]]
    is_repeated = table.duplicated(list(table.columns.drop("q_p")))
    if is_repeated.any():
        raise row_error(table, is_repeated.idxmax(), "this node is listed twice. Keep one row.")
    return table


def _rows_of(q_p: xr.DataArray) -> pd.DataFrame:
    return q_p.expand_dims("model").to_dataframe("q_p").reset_index().drop(columns="model")


def _read_netcdf(path: str | os.PathLike[str], engine: str) -> pd.DataFrame:
    try:
        q_p = xr.load_dataset(path, engine=engine)["q_p"]
    except KeyError:
        raise InputError(f"{path}: it has no variable q_p.") from None
    except (OSError, ValueError) as problem:
        raise InputError(f"{path}: a damaged netCDF file ({problem}).") from None
    try:
        table = read_quality(q_p)
    except InputError as problem:
        raise InputError(f"{path}, with a row for each node of q_p: {problem}") from None
    table.attrs["path"] = str(path)
    return table
