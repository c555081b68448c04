"""The geometry of an active-source experiment: where its shots and instruments lie in a grid."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from seawaves.arrays import Array
from seawaves.grids import Grid, axis_over
from seawaves.tomography.refraction.rays import X, Y


@dataclass(frozen=True, eq=False, repr=False)
class Survey:
    """The two ends of each pick's ray, in the frame of a grid.

    Attributes
    ----------
    shots, instruments : ndarray, shape (picks, 3)
        x, y and depth below sea level, in km.
    """

    shots: Array
    instruments: Array

    def __repr__(self) -> str:
        return f"<Survey of {len(self.shots)} picks>"

    @property
    def range_km(self) -> Array:
        """The horizontal distance from the instrument to the shot."""
        offset_km = self.shots - self.instruments
        return np.hypot(offset_km[:, X], offset_km[:, Y])

    @property
    def azimuth_deg(self) -> Array:
        """The direction from the instrument to the shot, clockwise from the grid's x."""
        offset_km = self.shots - self.instruments
        return np.degrees(np.arctan2(offset_km[:, Y], offset_km[:, X])) % 360


def locate_picks(picks: pd.DataFrame, grid: Grid) -> Survey:
    """Place the rows of a table like picks.csv in a grid's frame."""
    shot_x_km, shot_y_km = grid.x_y(picks["shot_latitude"], picks["shot_longitude"])
    x_km, y_km = grid.x_y(picks["latitude"], picks["longitude"])
    return Survey(
        shots=np.column_stack([shot_x_km, shot_y_km, picks["shot_depth_km"]]),
        instruments=np.column_stack([x_km, y_km, picks["depth_km"]]),
    )


def covering_axes(survey: Survey, spacing_km: float, margin_km: float) -> tuple[Array, Array]:
    """Return x and y axes that hold every shot and instrument, with a margin on each side."""
    points = np.vstack([survey.shots, survey.instruments])
    low_km = points.min(axis=0) - margin_km
    high_km = points.max(axis=0) + margin_km
    return axis_over(low_km[X], high_km[X], spacing_km), axis_over(low_km[Y], high_km[Y], spacing_km)


def covered_area_km2(survey: Survey, spacing_km: float, margin_km: float) -> float:
    """Return the area of the rectangle that `covering_axes` spans."""
    x_km, y_km = covering_axes(survey, spacing_km, margin_km)
    return float(np.ptp(x_km) * np.ptp(y_km))
