"""Tables of stations: where each one is, and which way its horizontals point."""

import pandas as pd

from seawaves.errors import InputError
from seawaves.io.columns import Column
from seawaves.io.tables import TableSource, read_table, row_error, source_name

STATION_COLUMNS = (
    Column("network", "text", required=False),
    Column("station", "text"),
    Column("latitude", "latitude"),
    Column("longitude", "longitude"),
    # From the deepest trench to the highest summit.
    Column("elevation_km", required=False, low=-11.1, high=8.9, hint="Is it in metres? Give kilometres."),
    Column("h1_azimuth_deg", required=False, low=-360, high=360),
    # H2 is often written as H1 + 90°, without wrapping.
    Column("h2_azimuth_deg", required=False, low=-360, high=450),
)
POSITION_COLUMNS = ["network", "station", "latitude", "longitude", "elevation_km"]

SQUARE_WITHIN_DEG = 5.0
"""Two horizontals this near to 90° apart are taken to be square. It is a judgement: azimuths that were
measured one by one disagree a little, and those that were only filled in are often equal."""


def read_station_table(source: TableSource) -> pd.DataFrame:
    """Read one table, and check what its columns cannot check one by one."""
    table = read_table(source, STATION_COLUMNS)
    # A DataFrame may have other columns too, and numbers for names. Waveform headers hold text.
    table = table[[column.name for column in STATION_COLUMNS]].copy()
    table["network"] = table["network"].map(str)
    table["station"] = table["station"].map(str)

    distinct = table.drop_duplicates()
    repeated = distinct["station"][distinct.duplicated(["network", "station"])]
    for row, name in repeated.items():
        raise row_error(table, row, f"station {name} is listed twice, with different values. Keep one row.")

    between_deg = (table["h2_azimuth_deg"] - table["h1_azimuth_deg"]) % 180
    for row in table.index[(between_deg - 90).abs() > SQUARE_WITHIN_DEG]:
        raise row_error(table, row, "h2_azimuth_deg must be 90° from h1_azimuth_deg, one way or the other.")
    return table


def merge_station_tables(tables: list[pd.DataFrame]) -> pd.DataFrame:
    """Join station tables, which may repeat each other but may not disagree."""
    merged = pd.concat(tables, ignore_index=True).drop_duplicates(ignore_index=True)
    repeated = merged["station"][merged.duplicated(["network", "station"])]
    if not repeated.empty:
        names = " and ".join(source_name(table) for table in tables)
        raise InputError(f"{names} disagree about station {repeated.iloc[0]}. Keep one row.")
    return merged
