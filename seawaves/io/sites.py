"""What is known of the seafloor from place to place."""

import pandas as pd

from seawaves.io.columns import Column
from seawaves.io.tables import TableSource, read_table

# The upper bounds lie beyond the deepest trench, the thickest fan and the oldest seafloor, so that they
# catch only a wrong unit.
SITE_COLUMNS = (
    Column("latitude", "latitude"),
    Column("longitude", "longitude"),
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
    """Read a table of places on the seafloor, from which each node of a volume takes its starting plate.

    Parameters
    ----------
    path : path or DataFrame
        It has latitude and longitude in degrees, and water_depth_km, positive down. It may have sediment_km,
        the sediments' thickness, and age_ma, the plate's age in millions of years.

    Returns
    -------
    DataFrame
        All five columns, with NaN where a thickness or an age is unknown.

    Examples
    --------
    >>> import pandas as pd
    >>> import seawaves
    >>> sites = seawaves.profile.read_sites(pd.DataFrame({"lat": [9.0], "lon": 214.0, "water_km": 5.2}))
    >>> sites[["longitude", "water_depth_km", "age_ma"]].to_dict("records")
    [{'longitude': -146.0, 'water_depth_km': 5.2, 'age_ma': nan}]
    """
    return read_table(path, SITE_COLUMNS)
