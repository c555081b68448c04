"""Tables of body waves: teleseismic delays, the crust under stations, splitting, picks and velocities.

Each reader takes a path or a DataFrame, and checks both alike. The limits on the columns are wide. They are
there to catch a wrong unit, and not to judge the data.
"""

from collections.abc import Mapping

import pandas as pd

from seawaves.errors import warn
from seawaves.io.columns import Column
from seawaves.io.headings import match_headings
from seawaves.io.line_picks import read_any_picks
from seawaves.io.tables import TableSource, read_sheet, read_table, row_error, source_name, table_of_sheet

_METRES = "Is it in metres?"
_SPEED = "Is it in m/s?"
_SECONDS = "Is it in milliseconds?"

_HIGHEST_LAND_KM = 8.9  # Everest
_DEEPEST_SEA_KM = 11.1  # the Challenger Deep
_FASTEST_KM_S = 14  # Vp at the base of the mantle is 13.7 km/s.

_SAME_EVENT_DEG = 0.5
"""Two catalogues may place one earthquake this far apart. Rows that differ by more are of two events."""

_POLARISATIONS = ("transverse", "radial", "vertical", "pressure", "fast", "slow")
_POLARISATION_SYNONYMS = {
    "SH": "transverse",
    "T": "transverse",
    "SV": "radial",
    "R": "radial",
    "Z": "vertical",
}

_STATION = (Column("station", "text"), Column("latitude", "latitude"), Column("longitude", "longitude"))
DELAY_COLUMNS = (
    Column("event", "text"),
    Column("event_latitude", "latitude"),
    Column("event_longitude", "longitude"),
    Column("event_depth_km", low=-10, high=800, hint=_METRES),
    *_STATION,
    Column("elevation_km", required=False, low=-_DEEPEST_SEA_KM, high=_HIGHEST_LAND_KM, hint=_METRES),
    Column("phase", "text"),
    Column("delay_s", low=-60, high=60, hint="Give seconds, less the predicted time."),
    Column("sigma_s", positive=True, high=10, hint=_SECONDS),
    Column(
        "polarisation",
        "text",
        required=False,
        choices=(*_POLARISATIONS, *_POLARISATION_SYNONYMS),
        aliases=("polarization",),
    ),
    Column("fast_azimuth_deg", required=False, low=-360, high=360),
    Column("incoming_deg", required=False, low=-360, high=360),
)
_PICK_COLUMNS = (
    Column("shot", "text"),
    Column("shot_latitude", "latitude"),
    Column("shot_longitude", "longitude"),
    Column("shot_depth_km", low=-_HIGHEST_LAND_KM, high=_DEEPEST_SEA_KM, hint=_METRES),
    *_STATION,
    Column("depth_km", low=-_HIGHEST_LAND_KM, high=15, hint=_METRES),  # It may be in a borehole.
    Column("phase", "text", choices=("Pg", "Pn", "PmP", "P", "dPa", "dPb", "Sg", "Sn")),
    Column("time_s", positive=True, high=600, hint=_SECONDS),
    Column("sigma_s", positive=True, high=5, hint=_SECONDS),
)
_CRUST_COLUMNS = (
    Column("station", "text"),
    Column("water_km", required=False, low=0, high=90, hint=_METRES, aliases=("water depth",)),
    Column("water_below_km", required=False, low=0, high=_DEEPEST_SEA_KM, hint=_METRES),
    Column("sediment_km", required=False, low=0, high=90, hint=_METRES),
    Column("moho_km", required=False, low=0, high=90, hint=_METRES),
    # The defaults are round values for marine sediment and for the whole of the igneous crust.
    Column("sediment_vp_km_s", required=False, default=2.0, positive=True, high=9, hint=_SPEED),
    Column("sediment_vs_km_s", required=False, default=0.6, positive=True, high=9, hint=_SPEED),
    Column("crust_vp_km_s", required=False, default=6.5, positive=True, high=9, hint=_SPEED),
    Column("crust_vs_km_s", required=False, default=3.7, positive=True, high=9, hint=_SPEED),
    Column("split_time_s", required=False, low=0, high=6),
    Column("fast_deg", required=False, low=-360, high=360),
)
_SPLITTING_COLUMNS = (
    Column("station", "text", required=False),
    Column("split_time_s", empty_ok=True, low=0, high=6, hint=_SECONDS),
    Column("sigma_s", empty_ok=True, positive=True),
    Column("fast_deg", required=False, low=-360, high=360),
    Column("fast_sigma_deg", required=False, positive=True),
)
_SPLITTING_LABELS = (
    Column("event", "text", required=False),
    Column("accepted", "flag", required=False, default=True),
    Column("null", "flag", required=False, aliases=("is null",)),
)
RECORD_SPLITTING_COLUMNS = (
    *(
        "event",
        "station",
        "phase",
        "back_azimuth_deg",
        "fast_deg",
        "fast_sigma_deg",
        "split_time_s",
        "sigma_s",
    ),
    *("intensity_s", "null", "quality", "accepted", "reason", "stacked", "intensity_sigma_s"),
    *("energy_fast_deg", "energy_split_time_s", "eigenvalue_fast_deg", "eigenvalue_split_time_s"),
    *("correlation_fast_deg", "correlation_split_time_s", "q", "snr", "ellipticity", "stability"),
    *("degrees_of_freedom", "polarisation_deg", "polarisation_sigma_deg", "h1_azimuth_deg"),
    *("low_hz", "high_hz", "window_opens_s", "window_closes_s"),
    *("network", "latitude", "longitude", "distance_deg", "event_depth_km"),
)
"""Those of splitting.csv."""
STATION_SPLITTING_COLUMNS = (
    *("station", "fast_deg", "fast_sigma_deg", "split_time_s", "sigma_s", "events", "accepted", "reason"),
    *("records", "splits", "nulls", "chi2", "one_layer", "sensor", "turn_deg", "turn_sigma_deg"),
    *("network", "latitude", "longitude"),
)
"""Those of station_splitting.csv."""
_VP = Column("vp_km_s", positive=True, high=_FASTEST_KM_S, hint=_SPEED)
ROCK_COLUMNS = (
    _VP,
    Column("vs_km_s", required=False, positive=True, high=_FASTEST_KM_S, hint=_SPEED),
    Column("density_g_cm3", required=False, positive=True, high=14, hint="Is it in kg/m³?"),
    Column("temperature_c", required=False, low=-5, high=2000),
    Column("q_p", required=False, positive=True),
)
"""What a profile, or the start of a refraction tomography, may say of the rock at each depth."""
_PROFILE_COLUMNS = (Column("depth_km", low=0, high=700, hint=_METRES), *ROCK_COLUMNS)
_BODY_VELOCITY_COLUMNS = (
    Column("phase", "text", choices=("Pn", "Pg", "Sn")),
    Column("azimuth_deg", low=-360, high=360),
    Column("velocity_km_s", positive=True, high=_FASTEST_KM_S, hint=_SPEED),
    Column("sigma_km_s", positive=True, high=3, hint=_SPEED),
    Column("top_km", required=False, low=0, high=300, hint=_METRES),
    Column("bottom_km", required=False, low=0, high=300, hint=_METRES),
)


def read_delays(path: TableSource) -> pd.DataFrame:
    """Read teleseismic delays, from a table like delays.csv.

    Parameters
    ----------
    path
        A file or a DataFrame with ``event``, ``event_latitude``, ``event_longitude``, ``event_depth_km``,
        ``station``, ``latitude``, ``longitude``, ``phase``, ``delay_s`` (observed less predicted) and
        ``sigma_s``, and perhaps ``elevation_km``. For S, ``polarisation`` says what was measured: transverse,
        radial, vertical, pressure, or fast or slow with their ``fast_azimuth_deg``. ``incoming_deg`` is the
        azimuth of the wave's own polarisation.

    Returns
    -------
    DataFrame
        Those columns, empty where they were not given, and any others.

    Examples
    --------
    >>> import seawaves
    >>> with open("delays.csv", "w") as file:
    ...     print("event,event_latitude,event_longitude,event_depth_km,", end="", file=file)
    ...     print("station,latitude,longitude,phase,delay_s,sigma_s", file=file)
    ...     print("tonga,-20.5,-178.1,550,S01,-17.2,-113.1,P,0.31,0.05", file=file)
    >>> seawaves.tomography.read_delays("delays.csv")["delay_s"].tolist()
    [0.31]
    """
    table = read_table(path, DELAY_COLUMNS, keep_others=True, also_written=("residual_s",))
    _require_one_place_per_event(table)
    table["polarisation"] = table["polarisation"].replace(_POLARISATION_SYNONYMS)
    lacks_azimuth = table["polarisation"].isin(("fast", "slow")) & table["fast_azimuth_deg"].isna()
    if lacks_azimuth.any():
        message = "a fast or slow polarisation needs fast_azimuth_deg. Give the fast direction that was used."
        raise row_error(table, lacks_azimuth.idxmax(), message)
    return table


def read_picks(
    path: TableSource,
    *,
    phase_codes: Mapping[int, str] | None = None,
    seafloor: TableSource | None = None,
    shot_depth_km: float | None = None,
) -> pd.DataFrame:
    """Read the travel times of shots, from a table like picks.csv or from the files of tomo2d and rayinvr.

    Parameters
    ----------
    path
        A file or a DataFrame with ``shot``, ``shot_latitude``, ``shot_longitude``, ``shot_depth_km``,
        ``station``, ``latitude``, ``longitude``, ``depth_km``, ``phase``, ``time_s`` and ``sigma_s``. Depths
        are below sea level, and times are from the shot and not reduced. A phase is Pg, PmP, Pn, P (the
        earlier of Pg and Pn), dPa or dPb (above or beneath a melt lens), Sg or Sn. Along a line,
        ``shot_x_km`` and ``x_km`` may take the place of the latitudes and longitudes. A travel-time file of
        tomo2d and a tx.in of rayinvr are known by their first lines.
    phase_codes
        The phase of each code in those two files, or "skip". In tomo2d's, 0 is P and 1 is PmP by default.
    seafloor
        For a tx.in, which has no depths: see `read_line_depths`. The instruments are put on it.
    shot_depth_km
        For a tx.in: of the air guns, below sea level.

    Returns
    -------
    DataFrame
        Those columns, and any others. Picks in km are laid eastward along the equator from longitude zero.

    Examples
    --------
    >>> import seawaves
    >>> with open("picks.csv", "w") as file:
    ...     print("shot,shot_latitude,shot_longitude,shot_depth_km,", end="", file=file)
    ...     print("station,latitude,longitude,depth_km,phase,time_s,sigma_s", file=file)
    ...     print("1001,9.55,-104.25,0.01,OBS1,9.5,-104.2,2.7,pg,3.12,0.01", file=file)
    >>> seawaves.tomography.read_picks("picks.csv")[["station", "phase", "time_s"]].to_numpy().tolist()
    [['OBS1', 'Pg', 3.12]]
    """
    return read_any_picks(path, _PICK_COLUMNS, phase_codes, seafloor, shot_depth_km)


def read_crust(path: TableSource) -> pd.DataFrame:
    """Read what is known of the crust under each station, to correct teleseismic delays.

    Parameters
    ----------
    path
        A file or a DataFrame with one row for each ``station``, and any of ``water_km`` (above the sensor),
        ``water_below_km`` (under a moored one), ``sediment_km``, ``moho_km``, ``sediment_vp_km_s``,
        ``sediment_vs_km_s``, ``crust_vp_km_s``, ``crust_vs_km_s``, and SKS's ``split_time_s`` and ``fast_deg``.

    Returns
    -------
    DataFrame
        All of those columns. A velocity that is not given has a usual value, and the others are NaN.

    Examples
    --------
    >>> import seawaves
    >>> import pandas as pd
    >>> crust = seawaves.tomography.read_crust(pd.DataFrame({"station": ["S01"], "moho_km": [6.2]}))
    >>> crust[["moho_km", "crust_vp_km_s", "sediment_km"]].to_numpy()
    array([[6.2, 6.5, nan]])
    """
    table = read_table(path, _CRUST_COLUMNS)
    is_repeated = table["station"].duplicated()
    if is_repeated.any():
        raise row_error(table, is_repeated.idxmax(), "this station is listed twice. Keep one row.")
    return table


def read_splitting(path: TableSource) -> pd.DataFrame:
    """Read measurements of SKS splitting.

    Parameters
    ----------
    path
        A file or a DataFrame with ``split_time_s`` and its ``sigma_s``, and where known ``station``,
        ``fast_deg`` (clockwise from north) and ``fast_sigma_deg``. It may also have ``event``, ``accepted`` and
        ``null``, so station_splitting.csv and splitting.csv serve as they are.

    Returns
    -------
    DataFrame
        The first five columns, empty where they were not given, and those of the others that were. A row that
        is not accepted is left out. So, with a warning, is a null, whose split time means nothing.

    Examples
    --------
    >>> import seawaves
    >>> import pandas as pd
    >>> seawaves.tomography.read_splitting(pd.DataFrame({"split_time_s": [1400], "sigma_s": [0.2]}))
    Traceback (most recent call last):
    seawaves.errors.InputError: ... split_time_s is 1400, but it cannot be more than 6. Is it in milliseconds?
    """
    sheet = read_sheet(path, _SPLITTING_COLUMNS)
    # The labels are asked for only if they are there, or a count of events or nulls would pass for a misspelling.
    present = match_headings(sheet.headings, _SPLITTING_LABELS)
    columns = [*_SPLITTING_COLUMNS, *(label for label in _SPLITTING_LABELS if label.name in present)]
    ours = RECORD_SPLITTING_COLUMNS if "event" in present else STATION_SPLITTING_COLUMNS
    table = table_of_sheet(sheet, columns, also_written=set(ours) - {column.name for column in columns})
    if "accepted" in present:
        table = table[table["accepted"]]
    if "null" in present and table["null"].any():
        warn(
            f"{source_name(table)}: {table['null'].sum()} nulls are left out, so the rest may overstate the "
            "splitting. The stacks of station_splitting.csv take nulls into account."
        )
        table = table[~table["null"]]
    for name in ("split_time_s", "sigma_s"):
        is_empty = table[name].isna()
        if is_empty.any():
            cure = "Fill it in, or mark the row in a column called accepted or null."
            raise row_error(table, is_empty.idxmax(), f"{name} is empty. {cure}")
    return table


def read_velocity_profile(path: TableSource) -> pd.DataFrame:
    """Read a 1-D profile of P velocity.

    Parameters
    ----------
    path
        A file or a DataFrame with ``depth_km`` below the seafloor and ``vp_km_s``, and perhaps ``vs_km_s``,
        ``density_g_cm3``, ``temperature_c`` and ``q_p``. The rows run downward, and a repeated depth is a step.

    Returns
    -------
    DataFrame
        All six columns, NaN where they were not given.

    Examples
    --------
    >>> import seawaves
    >>> import pandas as pd
    >>> with_moho = pd.DataFrame({"depth_km": [0, 6, 6], "vp_km_s": [4.0, 7.0, 7.9]})
    >>> with_moho.to_csv("start.csv", index=False)
    >>> seawaves.tomography.read_velocity_profile("start.csv")["vp_km_s"].tolist()
    [4.0, 7.0, 7.9]
    """
    table = read_table(path, _PROFILE_COLUMNS)
    _require_downward(table)
    return table


def read_body_velocities(path: TableSource) -> pd.DataFrame:
    """Read velocities of refracted waves by azimuth, for a joint inversion.

    Parameters
    ----------
    path
        A file or a DataFrame with ``phase`` (Pn, Pg or Sn), ``azimuth_deg`` clockwise from north,
        ``velocity_km_s`` and ``sigma_km_s``. ``top_km`` and ``bottom_km`` may give the depths below the
        seafloor that a row samples.

    Returns
    -------
    DataFrame
        All of those columns. The depths are NaN where they were not given.

    Examples
    --------
    >>> import seawaves
    >>> import pandas as pd
    >>> pn = pd.DataFrame({"phase": "Pn", "azimuth_deg": [30, 120], "velocity_km_s": [8.4, 7.95]})
    >>> seawaves.profile.read_body_velocities(pn.assign(sigma_km_s=0.1))["velocity_km_s"].tolist()
    [8.4, 7.95]
    """
    table = read_table(path, _BODY_VELOCITY_COLUMNS)
    is_upside_down = table["top_km"] > table["bottom_km"]
    has_only_one = table["top_km"].isna() != table["bottom_km"].isna()
    is_wrong = is_upside_down | has_only_one
    if is_wrong.any():
        raise row_error(table, is_wrong.idxmax(), "give both top_km and a bottom_km below it, or neither.")
    return table


def _require_one_place_per_event(table: pd.DataFrame) -> None:
    columns = ["event_latitude", "event_longitude"]
    first_place = table.groupby("event")[columns].transform("first")
    offset_deg = (table[columns] - first_place + 180) % 360 - 180  # the short way round the date line
    has_moved = (offset_deg.abs() > _SAME_EVENT_DEG).any(axis=1)
    if has_moved.any():
        name = table["event"][has_moved].iloc[0]
        message = f"event {name} lies elsewhere in an earlier row. Give each event its own name."
        raise row_error(table, has_moved.idxmax(), message)


def _require_downward(table: pd.DataFrame) -> None:
    rises = table["depth_km"].diff() < 0
    if rises.any():
        message = "depth_km is less than in the row before. Sort the rows downward."
        raise row_error(table, rises.idxmax(), message)
