"""pair_velocities.csv: phase velocities between stations, one row for each pair, branch and period."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from seawaves.arrays import Array, Mask
from seawaves.errors import warn
from seawaves.geodesy import geodesic
from seawaves.io.columns import Column
from seawaves.io.files import PathLike
from seawaves.io.tables import TableSource, read_table, row_error, source_name

POSITIONS = ("latitude_1", "longitude_1", "latitude_2", "longitude_2")
PAIR = ["station_1", "station_2", *POSITIONS]
BRANCH_AND_PERIOD = ["wave", "mode", "period_s"]

#: No path is longer, and no surface wave faster. Greater numbers are in metres.
_HALF_CIRCUMFERENCE_KM = 20_040
_FASTEST_KM_S = 20
#: A distance may differ from WGS84's by this fraction, plus what rounding the table to 10 m or so would explain.
#: A sphere's distances are wrong by up to ten times as much.
_DISTANCE_TOLERANCE = 5e-4
_ROUNDING_KM = 0.02
#: Keeps a rejected pair of stations at one place from being divided by zero.
_LEAST_DISTANCE_KM = 1e-9
#: An azimuth further than this from the path's is not just rounded, or worked out on a sphere. A judgement.
_AZIMUTH_TOLERANCE_DEG = 5
#: The key in a table's ``attrs`` which says that its distances have been warned of, so that they are not again.
_WARNED = "warned_of_distances"

_IN_KM_S = "Is it in m/s?"
_COLUMNS = (
    Column("station_1", "text", required=False),
    Column("station_2", "text", required=False),
    Column("latitude_1", "latitude"),
    Column("longitude_1", "longitude"),
    Column("latitude_2", "latitude"),
    Column("longitude_2", "longitude"),
    Column("distance_km", required=False, low=0, high=_HALF_CIRCUMFERENCE_KM, hint="Is it in metres?"),
    Column("azimuth_deg", required=False, low=-360, high=360),
    Column("wave", "text", choices=("rayleigh", "love"), default="rayleigh", assumed=True),
    Column("mode", "integer", low=0, default=0, assumed=True),
    Column("period_s", positive=True),
    Column("phase_velocity_km_s", empty_ok=True, positive=True, high=_FASTEST_KM_S, hint=_IN_KM_S),
    Column("sigma_km_s", required=False, positive=True, high=_FASTEST_KM_S, hint=_IN_KM_S),
    Column("accepted", "flag", required=False, default=True),
    Column("reason", "text", required=False),
)


def read_pair_velocities(path: TableSource) -> pd.DataFrame:
    """Read phase velocities between stations, or check a DataFrame of them.

    Only the four coordinates, period_s and phase_velocity_km_s are needed. Without wave and mode, the rows are
    taken for the fundamental Rayleigh mode, with a warning. Rows are accepted unless they say otherwise, and
    distances and azimuths that are not given are WGS84's.

    Parameters
    ----------
    path
        A table like pair_velocities.csv, as a file or a DataFrame. Coordinates are in degrees, periods in s,
        distances in km, and velocities and their sigmas in km/s.

    Returns
    -------
    DataFrame
        Those columns, with station_1, station_2, distance_km, azimuth_deg (at station 1, clockwise from north),
        sigma_km_s, accepted and reason.

    Raises
    ------
    InputError
        If a column is missing or a value is impossible. The message names the line or the row.

    Warns
    -----
    DataWarning
        If the given distances are not those of the WGS84 ellipsoid.

    Examples
    --------
    A degree of longitude on the equator is 111.3 km:

    >>> import seawaves
    >>> import pandas as pd
    >>> pairs = pd.DataFrame(dict(latitude_1=[0], longitude_1=0, latitude_2=0, longitude_2=1))
    >>> pairs = pairs.assign(wave="love", mode=0, period_s=6, phase_velocity_km_s=4.3)
    >>> seawaves.dispersion.read_pair_velocities(pairs)[["distance_km", "azimuth_deg", "accepted"]].round(1)
       distance_km  azimuth_deg  accepted
    0        111.3         90.0      True
    """
    table = read_table(path, _COLUMNS, also_written=("component", "snr", "misfit"))
    geometry = geodesic(*(table[name] for name in POSITIONS))
    _refuse_accepted(
        table,
        table["phase_velocity_km_s"].isna().to_numpy(),
        "phase_velocity_km_s is empty. Give it, or set accepted to false.",
    )
    _refuse_accepted(
        table, geometry.distance_km == 0, "the two stations are at one place. Check their coordinates."
    )
    _warn_of_distances(table, geometry.distance_km)
    table["distance_km"] = table["distance_km"].where(table["distance_km"].notna(), geometry.distance_km)
    table["azimuth_deg"] = table["azimuth_deg"].where(table["azimuth_deg"].notna(), geometry.azimuth_deg)
    return table


def read_joined_pair_velocities(paths: Iterable[PathLike]) -> pd.DataFrame:
    """Read several files of pair velocities as one table."""
    tables = [read_pair_velocities(path) for path in paths]
    joined = pd.concat(tables, ignore_index=True)
    joined.attrs[_WARNED] = any(table.attrs.get(_WARNED) for table in tables)
    return joined


def accepted_paths(table: pd.DataFrame) -> pd.DataFrame:
    """Return the accepted rows of what `read_pair_velocities` gave, with `path_azimuth_deg`.

    That is the azimuth at the middle of each path. Meridians converge, so the azimuth at one station depends on
    which is named first. A table's own azimuth_deg is used only where it is nowhere near the path's, and with a
    warning.
    """
    paths = table[table["accepted"]].reset_index(drop=True)
    geometry = geodesic(*(paths[name] for name in POSITIONS))
    given_deg = paths["azimuth_deg"].to_numpy()

    # The table may give the azimuth at either end or at the middle, and in either direction along the path.
    along_path_deg = np.array([geometry.azimuth_deg, geometry.middle_azimuth_deg, geometry.back_azimuth_deg])
    difference_deg = (along_path_deg - given_deg + 90) % 180 - 90
    differs = np.abs(difference_deg).min(axis=0) > _AZIMUTH_TOLERANCE_DEG
    if differs.any():
        warn(
            f"In {differs.sum()} of {len(paths)} pair velocities, azimuth_deg is more than "
            f"{_AZIMUTH_TOLERANCE_DEG}° from what the coordinates give. It is used as written: check that it is "
            "clockwise from north, or remove it."
        )
    return paths.assign(path_azimuth_deg=np.where(differs, given_deg, geometry.middle_azimuth_deg))


def _refuse_accepted(table: pd.DataFrame, faulty: Mask, message: str) -> None:
    """Raise an `InputError` about the first faulty row that is accepted, if there is one."""
    refused = table.index[faulty & table["accepted"].to_numpy()]
    if len(refused):
        raise row_error(table, refused[0], message)


def _warn_of_distances(table: pd.DataFrame, true_km: Array) -> None:
    """Warn, once for a table, if accepted rows give distances that are not the true ones."""
    true_km = true_km.clip(_LEAST_DISTANCE_KM)
    error = (table["distance_km"] / true_km - 1).abs()
    tolerance = _DISTANCE_TOLERANCE + _ROUNDING_KM / true_km
    wrong = error[table["accepted"].to_numpy() & (error > tolerance).to_numpy()]
    if wrong.empty or table.attrs.get(_WARNED):
        return
    table.attrs[_WARNED] = True
    line_or_row = "line" if table.index.name == "line" else "row"
    warn(
        f"{source_name(table)}: in {len(wrong)} rows, distance_km is not the WGS84 distance between the coordinates "
        f"(by {100 * wrong.max():.2g} % on {line_or_row} {wrong.idxmax()}). Velocities measured with "
        "those distances are wrong by as much, and a sphere's distances fake a 2θ term. Multiply each "
        "velocity by the true distance over the one used."
    )
