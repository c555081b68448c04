"""Bathymetry from netCDF grids (GMT or GEBCO style) and from xyz tables."""

import os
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
from seawaves.io.tables import TableSource, read_table, source_name
from seawaves.io.workbooks import is_workbook

_NAMES = ["longitude", "latitude", "z"]
_LONGITUDE = Column("longitude", "longitude", aliases=("lon", "x"))
_LATITUDE = Column("latitude", "latitude", aliases=("lat", "y"))
_Z = Column(
    "z", empty_ok=True, aliases=("elevation", "elevation_m", "elevation_km", "depth", "depth_m", "depth_km")
)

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
        without a header; or a DataFrame with those columns.
    latitude
        The southern and the northern limit of what is kept, in degrees.

    Returns
    -------
    DataFrame
        ``longitude``, ``latitude`` and ``z``, without the holes. z is as it was given: a height or a depth,
        in metres or kilometres. `refraction_problem` tells which from the depths of the instruments.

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
    south, north = latitude
    soundings = table[table["latitude"].between(south, north)].dropna()
    if len(soundings) < _FEWEST_SOUNDINGS:
        name = source_name(path) if isinstance(path, pd.DataFrame) else path
        raise InputError(
            f"{name}: it has no soundings at latitudes {south:.2f} to {north:.2f}. Are "
            "its columns longitude, latitude, z?"
        )
    return soundings


def _check_frame(frame: pd.DataFrame) -> pd.DataFrame:
    # The frame may have come from a grid, whose longitudes run over any 360° and are kept as they are.
    any_longitude = replace(_LONGITUDE, kind="number")
    return read_table(frame, (any_longitude, _LATITUDE, _Z))[_NAMES]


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
        return read_table(path, (_LONGITUDE, _LATITUDE, _Z))
    return _read_xyz(path)


def _read_xyz(path: PathLike) -> pd.DataFrame:
    try:
        rows = Rows(path)
        if not rows.next_is_data:
            return read_table(path, (_LONGITUDE, _LATITUDE, _Z))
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
