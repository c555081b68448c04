"""The stations at the ends of some paths."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from seawaves.arrays import Mask, Matrix


@dataclass(frozen=True)
class PathStations:
    """Which station is at each end of each path. `stations_of` makes it.

    Attributes
    ----------
    table
        ``station``, ``latitude`` and ``longitude``. A station that has no name is called by its place.
    first, second
        For each path, the rows of `table` that are its station 1 and its station 2.
    """

    table: pd.DataFrame
    first: NDArray[np.intp]
    second: NDArray[np.intp]

    def at_ends(self, first: float = 1.0, second: float = 1.0) -> Matrix:
        """Return the sparse matrix, by path and station, that has these values at each path's two stations."""
        paths = np.arange(len(self.first))
        places = (np.tile(paths, 2), np.concatenate([self.first, self.second]))
        values = np.repeat([first, second], len(paths))
        return sparse.csr_array((values, places), shape=(len(paths), len(self.table)))

    def count(self, flags: Mask | None = None) -> NDArray[np.intp]:
        """Return how many paths each station has: all, or those that are flagged."""
        ends = np.array([self.first, self.second])
        if flags is not None:
            ends = ends[:, flags]
        return np.bincount(ends.ravel(), minlength=len(self.table))

    def paths_of(self, station: int) -> Mask:
        """Flag the paths of the station in one row of `table`."""
        return np.asarray((self.first == station) | (self.second == station))


def stations_of(paths: pd.DataFrame) -> PathStations:
    """Return the stations of a table of pair velocities. Each is known by its place, and by its name if it has one."""
    columns = ["station", "latitude", "longitude"]
    by_end = [
        paths[[f"{name}_{end}" for name in columns]].set_axis(columns, axis="columns") for end in (1, 2)
    ]
    ends = pd.concat(by_end, ignore_index=True)
    ends["station"] = ends["station"].astype(object).where(ends["station"].notna(), "")
    by_station = ends.groupby(columns)
    first, second = by_station.ngroup().to_numpy().reshape(2, -1)

    table = by_station.size().index.to_frame(index=False)
    table["station"] = [name or _place(latitude, longitude) for name, latitude, longitude in table.to_numpy()]
    return PathStations(table, first, second)


def _place(latitude: float, longitude: float) -> str:
    """Return words such as "44.1122°N 8.0662°E"."""
    north_or_south = "N" if latitude >= 0 else "S"
    east_or_west = "E" if longitude >= 0 else "W"
    return f"{abs(latitude):.4f}°{north_or_south} {abs(longitude):.4f}°{east_or_west}"
