"""The start of a refraction tomography, in one, two or three dimensions, and the surface of its Moho."""

import os
from pathlib import Path

import pandas as pd
import xarray as xr

from seawaves.errors import InputError
from seawaves.geodesy import RADIUS_KM
from seawaves.io.bathymetry import has_no_header, read_line_depths
from seawaves.io.body_waves import ROCK_COLUMNS
from seawaves.io.columns import Column
from seawaves.io.netcdf import read_netcdf
from seawaves.io.tables import TableSource, read_table, row_error, source_name

PLACE_COLUMNS = ("latitude", "longitude", "x_km")
"""A place is given by the first two, or along a line by the third."""

_METRES = "Is it in metres?"
_FRACTION = "It is a fraction: for 7 %, write 0.07."
_DEEPEST_MOHO_KM = 90  # It is about 80 km deep under Tibet.
_DEEPEST_FILE_KM = 700  # A DataFrame may come from a profile of tensors, which can reach any depth.

_PLACES = (
    Column("latitude", "latitude", required=False),
    Column("longitude", "longitude", required=False),
    Column("x_km", required=False),
)
_MOHO = Column("moho_km", required=False, positive=True, high=_DEEPEST_MOHO_KM, hint=_METRES)
_FABRIC = tuple(
    Column(term, required=False, default=0.0, low=-0.9, high=0.9, hint=_FRACTION)
    for term in ("bc", "bs", "ec", "es")
)


def read_start(source: TableSource | xr.Dataset) -> pd.DataFrame | xr.Dataset:
    """Read a profile, profiles at several places, or the refraction.nc of an earlier run.

    A table has ``depth_km`` below the seafloor and ``vp_km_s``. Each place's rows run downward, and a repeated depth
    is a step. It comes back with only those columns of place, Moho and fabric that it has.
    """
    if isinstance(source, xr.Dataset):
        return _require_image(source, "The start")
    if not isinstance(source, pd.DataFrame) and Path(source).suffix == ".nc":
        return _require_image(read_netcdf(source, kind="refraction"), os.fspath(source))

    deepest_km = RADIUS_KM if isinstance(source, pd.DataFrame) else _DEEPEST_FILE_KM
    depth = Column("depth_km", low=0, high=deepest_km, hint=_METRES)
    table = _without_absent(
        read_table(source, (depth, *ROCK_COLUMNS, *_FABRIC, *_PLACES, _MOHO)), (*_FABRIC, *_PLACES, _MOHO)
    )
    keys = _place_keys(table)
    by_place = table.groupby(keys or (lambda _: 0))
    rises = by_place["depth_km"].diff() < 0
    if rises.any():
        raise row_error(
            table, rises.idxmax(), "depth_km is less than in the row before. Sort the rows downward."
        )
    if "moho_km" in table:
        differs = table["moho_km"] != by_place["moho_km"].transform("first")
        if differs.any():
            raise row_error(table, differs.idxmax(), "moho_km must be the same in every row of one place.")
    return table


def read_moho(source: TableSource) -> pd.DataFrame:
    """Read a Moho at scattered places: ``moho_km`` below the seafloor, or ``depth_km`` below sea level.

    A file with no header is tomo2d's reflector: the distance along the line, and the depth below sea level.
    """
    if has_no_header(source):
        return read_line_depths(source)
    depth = Column("depth_km", required=False, positive=True, high=_DEEPEST_MOHO_KM, hint=_METRES)
    columns = (*_PLACES, _MOHO, depth)
    table = _without_absent(read_table(source, columns), columns)
    if not _place_keys(table) or ("moho_km" in table) == ("depth_km" in table):
        raise InputError(
            f"{source_name(table)}: a Moho needs latitude and longitude, or x_km; and either moho_km below the "
            "seafloor or depth_km below sea level."
        )
    return table


def _without_absent(table: pd.DataFrame, optional: tuple[Column, ...]) -> pd.DataFrame:
    """Drop those of some columns that the table lacks. One that it has must be filled in every row."""
    names = [column.name for column in optional]
    table = table.drop(columns=[name for name in names if name in table.attrs["absent"]])
    for name in table.columns.intersection(names):
        if table[name].isna().any():
            raise row_error(table, table[name].isna().idxmax(), f"{name} is empty.")
    return table


def _place_keys(table: pd.DataFrame) -> list[str]:
    """Return the columns that give a row's place, if any do."""
    keys = [name for name in PLACE_COLUMNS if name in table]
    if keys not in ([], ["latitude", "longitude"], ["x_km"]):
        raise InputError(
            f"{source_name(table)}: give a place by both latitude and longitude, or by x_km alone."
        )
    return keys


def _require_image(image: xr.Dataset, name: str) -> xr.Dataset:
    if not {"vp_km_s", "latitude", "longitude"} <= set(image.variables):
        raise InputError(f"{name} is not the image of a refraction tomography, so it cannot be a start.")
    if fault := image.attrs.get("fault"):
        raise InputError(f"{name} cannot be a start. {fault}")
    return image
