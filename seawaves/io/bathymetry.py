"""Bathymetry from netCDF grids (GMT or GEBCO style), from xyz tables, and along a line."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from mineos_wrap import ModelError
from mineos_wrap.rows import Rows
from seawaves.errors import InputError
from seawaves.io.columns import Column
from seawaves.io.files import PathLike
from seawaves.io.headings import match_headings
from seawaves.io.tables import TableSource, read_sheet, read_table, row_error, source_name, table_of_sheet
from seawaves.io.workbooks import is_workbook

_NAMES = ["longitude", "latitude", "z"]
_LONGITUDE = Column("longitude", "longitude", aliases=("lon", "x"))
_LATITUDE = Column("latitude", "latitude", aliases=("lat", "y"))
_Z = Column(
    "z", empty_ok=True, aliases=("elevation", "elevation_m", "elevation_km", "depth", "depth_m", "depth_km")
)

LONGEST_LINE_KM = 5000
"""No refraction line is longer, so a distance along one that passes this is in metres."""

_ALONG = Column(
    "x_km", low=-LONGEST_LINE_KM, high=LONGEST_LINE_KM, hint="Is it in metres?", aliases=("distance",)
)
_DEPTH = Column("depth_km", low=-9, high=100, hint="Is it in metres?", aliases=("z",))  # Everest, to any Moho

_NETCDF_ENGINES = {b"CDF": "scipy", b"\x89HD": "h5netcdf"}
"""By the first three bytes of a file: classic netCDF, and netCDF-4, which is HDF5."""

_FEWEST_SOUNDINGS = 3
"""It takes three to fix a plane."""


def read_bathymetry(path: TableSource, latitude: tuple[float, float] = (-90, 90)) -> pd.DataFrame:
    """Read soundings of the seafloor.

    Parameters
    ----------
    path
        A netCDF grid over lon and lat (or x and y); a text table of longitude, latitude and z, with or
        without a header; or a DataFrame with those columns. Under a line, it may be a table of two
        columns, ``x_km`` along the line and z.
    latitude
        The southern and the northern limit of what is kept, in degrees.

    Returns
    -------
    DataFrame
        ``longitude``, ``latitude`` and ``z``, without the holes. z is as it was given: a height or a depth,
        in metres or kilometres. `refraction_problem` tells which from the depths of the instruments. A
        table along a line comes back as ``x_km`` and ``z``.

    Examples
    --------
    >>> import seawaves
    >>> import numpy as np
    >>> rows = [[-104.3, 9.5, -2750], [-104.2, 9.5, -2580], [-104.3, 9.6, np.nan], [-104.2, 9.6, -2610]]
    >>> np.savetxt("seafloor.xyz", rows)
    >>> seawaves.tomography.read_bathymetry("seafloor.xyz")["z"].tolist()
    [-2750.0, -2580.0, -2610.0]
    """
    table = _read_file(path, latitude) if isinstance(path, str | os.PathLike) else _check_frame(path)
    if "latitude" not in table:
        return _in_order(table.dropna())
    south, north = latitude
    soundings = table[table["latitude"].between(south, north)].dropna()
    if len(soundings) < _FEWEST_SOUNDINGS:
        name = source_name(path) if isinstance(path, pd.DataFrame) else path
        raise InputError(
            f"{name}: it has no soundings at latitudes {south:.2f} to {north:.2f}. Are "
            "its columns longitude, latitude, z?"
        )
    return soundings


def read_line_depths(path: TableSource) -> pd.DataFrame:
    """Read the depth of a surface along a line: a seafloor, or the reflector of tomo2d.

    Parameters
    ----------
    path
        A file or a DataFrame with ``x_km`` along the line and ``depth_km`` below sea level. A file of just
        those two columns needs no header.

    Returns
    -------
    DataFrame
        Those columns, in rising order of ``x_km``.

    Examples
    --------
    >>> import seawaves
    >>> import numpy as np
    >>> np.savetxt("moho.dat", [[0, 26.3], [50, 22.8]])
    >>> seawaves.tomography.read_line_depths("moho.dat")["depth_km"].tolist()
    [26.3, 22.8]
    """
    if isinstance(path, pd.DataFrame) or not has_no_header(path):
        return _in_order(read_table(path, (_ALONG, _DEPTH))[["x_km", "depth_km"]])
    try:
        return _in_order(_two_columns(Rows(path), _DEPTH))
    except ModelError as problem:
        raise InputError(str(problem)) from None


def has_no_header(path: TableSource) -> bool:
    """Tell whether a table is a text file that begins with numbers."""
    if not isinstance(path, str | os.PathLike) or is_workbook(path):
        return False
    try:
        return bool(Rows(path).next_is_data)
    except ModelError as problem:
        raise InputError(str(problem)) from None


def _two_columns(rows: Rows, depth: Column) -> pd.DataFrame:
    """Read distances along a line and depths from rows that have no header."""
    by_line = {}
    while rows:
        values = rows.take("two numbers, the distance along the line and the depth", [2])
        by_line[rows.line] = values
    frame = pd.DataFrame.from_dict(by_line, "index", columns=[_ALONG.name, depth.name])
    return table_as_read(frame.rename_axis("line"), rows.path, (_ALONG, depth))


def table_as_read(frame: pd.DataFrame, path: PathLike, columns: Sequence[Column]) -> pd.DataFrame:
    """Check numbers that were read from a file and are indexed by their lines, so that a fault names its line."""
    return table_of_sheet(replace(read_sheet(frame, columns), name=str(path), frame=None), columns)


def _in_order(profile: pd.DataFrame) -> pd.DataFrame:
    """Return depths along a line by rising distance. One place may not have two."""
    ordered = profile.drop_duplicates().sort_values("x_km", kind="stable")
    is_repeated = ordered["x_km"].duplicated()
    if is_repeated.any():
        raise row_error(ordered, is_repeated.idxmax(), "this distance has another depth in an earlier row.")
    if len(ordered) < 2:
        raise InputError(
            f"{source_name(profile)}: a surface along a line needs depths at two places or more."
        )
    return ordered


def _read_soundings(path: TableSource, longitude: Column = _LONGITUDE) -> pd.DataFrame:
    """Read a table with a header. If it has a distance and no latitude, it runs along a line."""
    sheet = read_sheet(path, (longitude, _LATITUDE, _Z, replace(_ALONG, required=False)))
    is_along = match_headings(sheet.headings, [_ALONG]) and not match_headings(sheet.headings, [_LATITUDE])
    columns = (_ALONG, _Z) if is_along else (longitude, _LATITUDE, _Z)
    return table_of_sheet(sheet, columns)[[column.name for column in columns]]


def _check_frame(frame: pd.DataFrame) -> pd.DataFrame:
    # The frame may have come from a grid, whose longitudes run over any 360° and are kept as they are.
    return _read_soundings(frame, replace(_LONGITUDE, kind="number"))


def _read_file(path: PathLike, latitude: tuple[float, float]) -> pd.DataFrame:
    """Read a grid or a table. The first bytes tell which, since the names of such files follow no rule."""
    try:
        with open(path, "rb") as file:
            signature = file.read(3)
    except OSError as problem:
        raise InputError(f"{path}: it could not be opened ({problem.strerror}).") from None
    if signature in _NETCDF_ENGINES:
        return _read_grid(path, _NETCDF_ENGINES[signature], latitude)
    if is_workbook(path):
        return _read_soundings(path)
    return _read_xyz(path)


def _read_xyz(path: PathLike) -> pd.DataFrame:
    try:
        rows = Rows(path)
        if not rows.next_is_data:
            return _read_soundings(path)
        if len(rows.peek()) == 2:
            return _two_columns(rows, _Z)
        soundings = []
        while rows:
            if rows.peek()[-1].lower() == "nan":  # GMT's mark of a hole
                soundings.append([*rows.take_leading("longitude, latitude and z", 2), np.nan])
            else:
                soundings.append(rows.take_leading("longitude, latitude and z", 3))
    except ModelError as problem:
        raise InputError(str(problem)) from None
    return pd.DataFrame(soundings, columns=_NAMES)


def _read_grid(path: PathLike, engine: str, latitude: tuple[float, float]) -> pd.DataFrame:
    """Read the first 2-D variable of a netCDF file. Only the rows within the latitudes are loaded."""
    south, north = latitude
    try:
        with xr.open_dataset(Path(path), engine=engine) as dataset:
            grids = [variable for variable in dataset.data_vars.values() if variable.ndim == 2]
            grid = grids[0]
            # The first three letters serve for lat, Lat and latitude alike.
            dimensions = {str(name).lower()[:3]: name for name in grid.dims}
            northward = dimensions.get("lat") or dimensions["y"]
            eastward = dimensions.get("lon") or dimensions["x"]
            grid = grid.rename({northward: "latitude", eastward: "longitude"})
            is_wanted = (south <= grid["latitude"]) & (grid["latitude"] <= north)
            grid = grid.isel(latitude=is_wanted.to_numpy())
            return grid.astype(float).to_dataframe("z").reset_index()[_NAMES]
    except (OSError, ValueError, KeyError, IndexError):
        raise InputError(
            f"{path}: not a netCDF grid over lon and lat (or x and y), or a damaged one."
        ) from None
