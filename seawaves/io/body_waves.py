"""Tables of body waves: teleseismic delays, the crust under stations, splitting, and active-source picks."""

import pandas as pd

from seawaves.io.columns import Column
from seawaves.io.tables import TableSource, read_table, row_error

_METRES, _SPEED, _SECONDS = "Is it in metres?", "Is it in m/s?", "Is it in milliseconds?"
_STATION = (Column("station", "text"), Column("latitude", "latitude"), Column("longitude", "longitude"))
DELAY_COLUMNS = (
    Column("event", "text"),
    Column("event_latitude", "latitude"),
    Column("event_longitude", "longitude"),
    Column("event_depth_km", low=-10, high=800, hint=_METRES),
    *_STATION,
    Column("elevation_km", required=False, low=-11.1, high=8.9, hint=_METRES),
    Column("phase", "text"),
    Column("delay_s", low=-60, high=60, hint="Give seconds, less the predicted time."),
    Column("sigma_s", positive=True, high=10, hint=_SECONDS),
)
_PICK_COLUMNS = (
    Column("shot", "text"),
    Column("shot_latitude", "latitude"),
    Column("shot_longitude", "longitude"),
    Column("shot_depth_km", low=-8.9, high=11.1, hint=_METRES),
    *_STATION,
    Column("depth_km", low=-8.9, high=15, hint=_METRES),
    Column("phase", "text", choices=("Pg", "Pn", "PmP", "P", "dPa", "dPb", "Sg", "Sn")),
    Column("time_s", positive=True, high=600, hint=_SECONDS),
    Column("sigma_s", positive=True, high=5, hint=_SECONDS),
)
_SPEEDS = {"sediment_vp_km_s": 2.0, "sediment_vs_km_s": 0.6, "crust_vp_km_s": 6.5, "crust_vs_km_s": 3.7}
_CRUST_COLUMNS = (
    Column("station", "text"),
    *(
        Column(name, required=False, low=0, high=90, hint=_METRES)
        for name in ("water_km", "sediment_km", "moho_km")
    ),
    *(
        Column(name, required=False, default=usual, positive=True, high=9, hint=_SPEED)
        for name, usual in _SPEEDS.items()
    ),
    Column("split_time_s", required=False, low=0, high=6),
)
_SPLITTING_COLUMNS = (
    Column("station", "text", required=False),
    Column("split_time_s", low=0, high=6, hint=_SECONDS),
    Column("sigma_s", positive=True),
    Column("fast_deg", required=False, low=-360, high=360),
    Column("fast_sigma_deg", required=False, positive=True),
)


def read_delays(path: TableSource) -> pd.DataFrame:
    """Read a table like delays.csv, with any further columns."""
    table = read_table(path, DELAY_COLUMNS, keep_others=True)
    _require_one_place(table, "event", ["event_latitude", "event_longitude"], 0.5)
    return table


def read_picks(path: TableSource) -> pd.DataFrame:
    """Read a table like picks.csv, with any further columns."""
    return read_table(path, _PICK_COLUMNS, keep_others=True)


def read_crust(path: TableSource) -> pd.DataFrame:
    """Read, by station, any of water_km (under a moored sensor), sediment_km, moho_km, their speeds and
    split_time_s.
    """
    table = read_table(path, _CRUST_COLUMNS)
    if (again := table["station"].duplicated()).any():
        raise row_error(table, again.idxmax(), "this station is listed twice. Keep one row.")
    return table


def read_splitting(path: TableSource) -> pd.DataFrame:
    """Read SKS splitting: split_time_s and sigma_s, with station, fast_deg and fast_sigma_deg where known."""
    return read_table(path, _SPLITTING_COLUMNS)


def _require_one_place(table: pd.DataFrame, key: str, columns: list[str], degrees: float) -> None:
    offset = (table[columns] - table.groupby(key)[columns].transform("first") + 180) % 360 - 180
    if (moved := (offset.abs() > degrees).any(axis=1)).any():
        name = table[key][moved].iloc[0]
        raise row_error(
            table,
            moved.idxmax(),
            f"{key} {name} lies elsewhere in an earlier row. Give each {key} its own name.",
        )


def read_velocity_profile(path: TableSource) -> pd.DataFrame:
    """Read depth_km below the seafloor and vp_km_s, with temperature_c and q_p if given. A repeated depth is a step."""
    columns = (
        Column("depth_km", low=0, high=700, hint=_METRES),
        Column("vp_km_s", positive=True, high=14, hint=_SPEED),
        Column("temperature_c", required=False, low=-5, high=2000),
        Column("q_p", required=False, positive=True),
    )
    table = read_table(path, columns)
    if (rising := table["depth_km"].diff() < 0).any():
        raise row_error(
            table, rising.idxmax(), "depth_km is less than in the row before. Sort the rows downward."
        )
    return table


def read_body_velocities(path: TableSource) -> pd.DataFrame:
    """Read phase (Pn, Pg or Sn), azimuth_deg, velocity_km_s and sigma_km_s, with top_km and bottom_km if known."""
    columns = (
        Column("phase", "text", choices=("Pn", "Pg", "Sn")),
        Column("azimuth_deg", low=-360, high=360),
        Column("velocity_km_s", positive=True, high=14, hint=_SPEED),
        Column("sigma_km_s", positive=True, high=3, hint=_SPEED),
        *(Column(name, required=False, low=0, high=300, hint=_METRES) for name in ("top_km", "bottom_km")),
    )
    table = read_table(path, columns)
    if (
        wrong := (table["top_km"] > table["bottom_km"])
        | (table["top_km"].isna() != table["bottom_km"].isna())
    ).any():
        raise row_error(table, wrong.idxmax(), "give both top_km and a bottom_km below it, or neither.")
    return table
