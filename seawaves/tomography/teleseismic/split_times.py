"""Measured split times, set beside those that domains of anisotropy predict (Hammond and Toomey 2003, section 5.3)."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from seawaves.arrays import Array
from seawaves.errors import listing, warn
from seawaves.io.body_waves import read_splitting
from seawaves.io.tables import TableSource, row_error
from seawaves.tomography.teleseismic.domains import Domain, predict_splitting
from seawaves.tomography.teleseismic.problem import TeleseismicProblem

_ASKEW_DEG = 30.0
"""A split that lies further from the predicted direction has less than half its size, cos 2φ, in common with it."""
_CLEAR_SPLIT_SIGMAS = 2.0
"""A smaller split, measured or predicted, has no direction worth comparing."""


def measured_splits(problem: TeleseismicProblem, measured: TableSource) -> pd.DataFrame:
    """Return the rows of a table of splitting with their stations' places. One with no delays is left out."""
    table = read_splitting(measured)
    is_unnamed = table["station"] == ""
    if is_unnamed.any():
        raise row_error(
            table, is_unnamed.idxmax(), "a split time needs its station, to be compared with domains."
        )
    # A file's names are text, where a DataFrame's may be numbers.
    places = problem.table.groupby(problem.table["station"].astype(str))[["latitude", "longitude"]].first()
    station = table["station"].astype(str)
    is_placed = station.isin(places.index)
    if not is_placed.all():
        source = Path(table.attrs["path"]).name if "path" in table.attrs else "the table of splitting"
        names = ", ".join(sorted(set(station[~is_placed])))
        warn(f"These stations of {source} have no delays, and are not compared: {names}.")
    splits = table.assign(station=station)[["station", "split_time_s", "sigma_s", "fast_deg"]]
    return splits[is_placed].join(places, on="station").reset_index(drop=True)


def with_predictions(
    splits: pd.DataFrame, problem: TeleseismicProblem, domains: Sequence[Domain], strengths: Array
) -> pd.DataFrame:
    """Return the table of `measured_splits` with x_km, predicted_split_time_s and predicted_fast_deg."""
    if splits.empty:
        return splits.assign(x_km=np.nan, predicted_split_time_s=np.nan, predicted_fast_deg=np.nan)
    places = splits[["latitude", "longitude"]]
    predicted = predict_splitting(domains, strengths, problem.grid, problem.rays, places)
    x_km, _ = problem.grid.x_y(places["latitude"], places["longitude"])
    return splits.assign(x_km=x_km).join(predicted.add_prefix("predicted_"))


def splitting_fit(problem: TeleseismicProblem, strengths: Array, measured: TableSource) -> pd.DataFrame:
    """Return a table of splitting beside what the problem's own domains predict, and warn of its directions."""
    compared = with_predictions(
        measured_splits(problem, measured), problem, problem.settings.domains, strengths
    )
    _warn_of_directions(compared)
    return compared


def split_time_chi2(compared: pd.DataFrame) -> float:
    """Return χ² per measurement of a table from `with_predictions` (their eq. 28), or NaN if it is empty."""
    residual_s = compared["split_time_s"] - compared["predicted_split_time_s"]
    return float(((residual_s / compared["sigma_s"]) ** 2).mean())


def _warn_of_directions(compared: pd.DataFrame) -> None:
    """Name the stations whose fast direction is not that of the domains, which equation 28 cannot see."""
    apart_deg = np.abs((compared["fast_deg"] - compared["predicted_fast_deg"] + 90) % 180 - 90)
    smaller_split_s = compared[["split_time_s", "predicted_split_time_s"]].min(axis=1)
    is_askew = (apart_deg > _ASKEW_DEG) & (smaller_split_s > _CLEAR_SPLIT_SIGMAS * compared["sigma_s"])
    if is_askew.any():
        warn(
            f"At {listing(compared['station'][is_askew].unique())}, the measured fast direction is more than "
            f"{_ASKEW_DEG:g}° from that of the domains. Only split times are compared, so a good fit there proves "
            "nothing. Check each azimuth_deg, and profile_azimuth_deg."
        )
