"""pair_velocities.csv: phase velocities between stations, one row for each pair, branch and period."""

import numpy as np
import pandas as pd

from seawaves.errors import InputError, warn
from seawaves.geodesy import geodesic
from seawaves.io.columns import Column
from seawaves.io.files import PathLike
from seawaves.io.tables import read_table, row_error

POSITIONS = ("latitude_1", "longitude_1", "latitude_2", "longitude_2")
BRANCH_AND_PERIOD = ["wave", "mode", "period_s"]

_IN_KM_S = "Is it in m/s?"
_COLUMNS = (
    Column("station_1", "text", required=False),
    Column("station_2", "text", required=False),
    Column("latitude_1", "latitude"),
    Column("longitude_1", "longitude"),
    Column("latitude_2", "latitude"),
    Column("longitude_2", "longitude"),
    Column("distance_km", required=False, low=0, high=20_040, hint="Is it in metres?"),
    Column("azimuth_deg", required=False, low=-360, high=360),
    Column("wave", "text", choices=("rayleigh", "love")),
    Column("mode", "integer", low=0),
    Column("period_s", positive=True),
    Column("phase_velocity_km_s", empty_ok=True, positive=True, high=20, hint=_IN_KM_S),
    Column("sigma_km_s", required=False, positive=True, high=20, hint=_IN_KM_S),
    Column("accepted", "flag", required=False, default=True),
    Column("reason", "text", required=False),
)


def read_pair_velocities(path: PathLike) -> pd.DataFrame:
    """Read phase velocities between stations.

    Only the four coordinates, wave, mode, period_s and phase_velocity_km_s are needed. Rows are
    accepted unless they say otherwise, and distances and azimuths that are not given are WGS84's.
    """
    table = read_table(path, _COLUMNS)
    geometry = geodesic(*(table[name] for name in POSITIONS))
    accepted = table["accepted"].to_numpy()
    for faulty, message in (
        (
            table["phase_velocity_km_s"].isna(),
            "phase_velocity_km_s is empty. Give it, or set accepted to false.",
        ),
        (geometry.distance_km == 0, "the two stations are at one place. Check their coordinates."),
    ):
        if (faulty & accepted).any():
            raise row_error(table, table.index[faulty & accepted][0], message)

    stretch = (table["distance_km"] / geometry.distance_km.clip(1e-9) - 1).abs()
    # Beyond what rounding the table to 10 m or so would explain.
    if (off := accepted & (stretch > 5e-4 + 0.02 / geometry.distance_km.clip(1e-9))).any():
        warn(
            f"{path}: in {off.sum()} rows, distance_km is not the WGS84 distance between the coordinates "
            f"(by {100 * stretch[off].max():.2g} % on line {stretch[off].idxmax()}). Velocities measured with "
            "those distances are wrong by as much, and a sphere's distances fake a 2θ term. Multiply each "
            "velocity by the true distance over the one used."
        )
    table["distance_km"] = table["distance_km"].where(table["distance_km"].notna(), geometry.distance_km)
    table["azimuth_deg"] = table["azimuth_deg"].where(table["azimuth_deg"].notna(), geometry.azimuth_deg)
    return table


def accepted_paths(table: pd.DataFrame) -> pd.DataFrame:
    """Return the accepted rows, with `path_azimuth_deg`, the azimuth at the middle of each path.

    Meridians converge, so the azimuth at one station depends on which is named first. A table's
    own azimuth_deg is used only where it is nowhere near the path's, and with a warning.
    """
    if missing := [
        name for name in (*POSITIONS, *BRANCH_AND_PERIOD, "phase_velocity_km_s") if name not in table
    ]:
        raise InputError(f"The table of pair velocities has no column {missing[0]}.")
    paths = table[table["accepted"].astype(bool)] if "accepted" in table else table
    paths = paths.reset_index(drop=True)
    if not (paths["phase_velocity_km_s"] > 0).all():
        raise InputError("An accepted pair velocity is missing or not positive. Remove its row.")
    geometry = geodesic(*(paths[name] for name in POSITIONS))
    middle_deg = geometry.middle_azimuth_deg
    if "azimuth_deg" in paths:
        given_deg = paths["azimuth_deg"].to_numpy()
        along = np.array([geometry.azimuth_deg, middle_deg, geometry.back_azimuth_deg])
        differs = np.abs((along - given_deg + 90) % 180 - 90).min(axis=0) > 5
        if differs.any():
            warn(
                f"In {differs.sum()} of {len(paths)} pair velocities, azimuth_deg is more than 5° from what the "
                "coordinates give. It is used as written: check that it is clockwise from north, or remove it."
            )
        middle_deg = np.where(differs, given_deg, middle_deg)
    return paths.assign(path_azimuth_deg=middle_deg, sigma_km_s=paths.get("sigma_km_s", np.nan))
