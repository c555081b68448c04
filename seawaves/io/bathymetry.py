"""Bathymetry from netCDF grids (GMT or GEBCO style) and from xyz tables."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from mineos_wrap import ModelError
from mineos_wrap.rows import Rows
from seawaves.errors import InputError
from seawaves.io.columns import Column
from seawaves.io.files import PathLike
from seawaves.io.tables import read_table

_COLUMNS = (
    Column("longitude", "longitude", aliases=("lon", "x")),
    Column("latitude", "latitude", aliases=("lat", "y")),
    Column(
        "z",
        empty_ok=True,
        aliases=("elevation", "elevation_m", "elevation_km", "depth", "depth_m", "depth_km"),
    ),
)


def read_bathymetry(path: PathLike, latitude: tuple[float, float] = (-90, 90)) -> pd.DataFrame:
    """Return longitude, latitude and z of the soundings within some latitudes, without the holes.

    z is as the file has it: a height or a depth, in metres or kilometres.
    """
    try:
        with open(path, "rb") as file:
            opening = file.read(4)
    except OSError as problem:
        raise InputError(f"{path}: it could not be opened ({problem.strerror}).") from None
    table = (
        _read_grid(path, "scipy" if opening[:3] == b"CDF" else "h5netcdf", latitude)
        if opening[:3] in (b"CDF", b"\x89HD")
        else _read_xyz(path)
    )
    table = table[table["latitude"].between(*latitude)].dropna()
    if len(table) < 3:
        raise InputError(
            f"{path}: it has no soundings at latitudes {latitude[0]:.2f} to {latitude[1]:.2f}. Are "
            "its columns longitude, latitude, z?"
        )
    return table


def _read_xyz(path: PathLike) -> pd.DataFrame:
    try:
        rows = Rows(path)
        if not rows or not rows.peek()[0].lstrip("+-.")[:1].isdigit():
            return read_table(path, _COLUMNS)
        values = []
        while rows:
            hole = rows.peek()[-1].lower() == "nan"
            values.append([*rows.take_leading("longitude, latitude and z", 3 - hole), np.nan][:3])
    except ModelError as problem:
        raise InputError(str(problem)) from None
    return pd.DataFrame(values, columns=["longitude", "latitude", "z"])


def _read_grid(path: PathLike, engine: str, latitude: tuple[float, float]) -> pd.DataFrame:
    try:
        with xr.open_dataset(Path(path), engine=engine) as dataset:
            grids = [one for one in dataset.data_vars.values() if one.ndim == 2]
            names = {str(name).lower()[:3]: name for name in grids[0].dims}
            grid = grids[0].rename(
                {names.get("lat") or names["y"]: "latitude", names.get("lon") or names["x"]: "longitude"}
            )
            grid = grid.isel(
                latitude=((grid["latitude"] >= latitude[0]) & (grid["latitude"] <= latitude[1])).to_numpy()
            )
            return grid.astype(float).to_dataframe("z").reset_index()[["longitude", "latitude", "z"]]
    except (OSError, ValueError, KeyError, IndexError):
        raise InputError(
            f"{path}: not a netCDF grid over lon and lat (or x and y), or a damaged one."
        ) from None
