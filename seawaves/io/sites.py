"""What is known of the seafloor from place to place."""

import pandas as pd

from seawaves.io.columns import Column
from seawaves.io.tables import TableSource, read_table

SITE_COLUMNS = (
    Column("latitude", "latitude", aliases=("lat",)),
    Column("longitude", "longitude", aliases=("lon",)),
    Column(
        "water_depth_km",
        positive=True,
        high=15,
        hint="Give a depth in km, positive down.",
        aliases=("water_km",),
    ),
    Column("sediment_km", required=False, low=0, high=20, hint="Is it in metres?"),
    Column("age_ma", required=False, low=0, high=350, hint="Give millions of years."),
)


def read_sites(path: TableSource) -> pd.DataFrame:
    """Read a table of places on the seafloor.

    Parameters
    ----------
    path
        It has latitude, longitude and water_depth_km, and may have sediment_km and age_ma. An empty cell
        of those two is unknown.

    Returns
    -------
    DataFrame
    """
    return read_table(path, SITE_COLUMNS)
