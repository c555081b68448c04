"""Harmonics at the nodes of a grid: the rows of harmonics.csv, each with a latitude and a longitude."""

import numpy as np
import pandas as pd
import xarray as xr

from seawaves.errors import InputError
from seawaves.io.columns import Column
from seawaves.io.harmonics import HARMONICS_COLUMNS, check_harmonics, object_to_repeats
from seawaves.io.tables import TableSource, read_table

PLACE = ["latitude", "longitude"]

_COLUMNS = (
    Column("latitude", "latitude"),
    # A plain number, which is not wrapped, so that a grid across the date line stays in one piece.
    Column("longitude", low=-360, high=360, hint="Give it in decimal degrees."),
    *HARMONICS_COLUMNS,
)
# No mantle gives a 2θ term of 20 %. Noise may at a few nodes, but at most of them it means per cent.
_LARGEST_MEDIAN_A2 = 0.2


def read_node_harmonics(path: TableSource) -> pd.DataFrame:
    """Read a table of harmonics by node, and check the curve of each node as `read_harmonics` would."""
    table = read_table(path, _COLUMNS)
    for _, curve in table.groupby(PLACE):
        check_harmonics(curve)
    object_to_repeats(
        table, [column.name for column in _COLUMNS], from_file=not isinstance(path, pd.DataFrame)
    )
    return table


def harmonics_of_maps(maps: xr.Dataset) -> pd.DataFrame:
    """Return the maps of maps.nc as harmonics by node, with the columns mean_km_s and resolved as well."""
    has_a2 = "a2" in maps
    if "sigma_km_s" not in maps or (has_a2 and "a2_sigma" not in maps):
        raise InputError("A volume needs the errors of the maps. Make them with two bootstrap draws or more.")
    if has_a2 and maps["a2"].median() > _LARGEST_MEDIAN_A2:
        raise InputError(
            f"The maps have a median a2 of {float(maps['a2'].median()):.3g}, but it is a fraction of c0: for "
            "2.1 %, write 0.021."
        )

    wanted = [
        "phase_velocity_km_s",
        "sigma_km_s",
        "mean_km_s",
        "paths",
        "resolved",
        "a2",
        "a2_sigma",
        "psi2_deg",
    ]
    table = maps[[name for name in wanted if name in maps]].to_dataframe().reset_index()
    # Maps of the first release do not say which nodes are resolved, only which have paths.
    table["resolved"] = table["resolved" if "resolved" in maps else "paths"] > 0
    if "branch" not in maps.dims:  # the maps of a single branch name it in their attributes
        table = table.assign(wave=maps.attrs["wave"], mode=maps.attrs["mode"])
    table = table.rename(columns={"phase_velocity_km_s": "c0_km_s", "sigma_km_s": "c0_sigma_km_s"})
    if has_a2:
        # The cosine and sine terms have the same error σ, so that of the angle 2ψ is σ / a2 radians. It is
        # capped at one radian, where the amplitude is no larger than its error.
        phase_sigma_rad = table["a2_sigma"] / np.maximum(table["a2"], table["a2_sigma"])
        table["psi2_sigma_deg"] = np.degrees(phase_sigma_rad) / 2
    # A branch has no mean velocity at the periods at which it was not mapped.
    return table.dropna(subset="mean_km_s")
