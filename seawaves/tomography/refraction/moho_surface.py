"""A Moho that the user gives as a surface, in place of the level one of the start (Dunn et al. 2000, section 3.1)."""

from dataclasses import replace

import numpy as np
import pandas as pd

from seawaves.errors import InputError
from seawaves.grids import Grid
from seawaves.tomography.refraction.lateral_start import LateralStart, Start
from seawaves.tomography.refraction.places import weights_to_columns
from seawaves.tomography.refraction.rays import Surface


def deepest_moho_km(start: Start, moho: pd.DataFrame | None) -> float | None:
    """Return a depth below the seafloor that the starting Moho does not pass, or None if there is no Moho."""
    if moho is not None:
        return float(moho["depth_km" if "depth_km" in moho else "moho_km"].max())
    return start.profile_moho_km if start.moho_km is None else float(start.moho_km.max())


def with_moho(
    lateral: LateralStart | None, moho: pd.DataFrame, grid: Grid, seafloor: Surface
) -> LateralStart:
    """Return a start's departures with the Moho that `read_moho` returned."""
    is_below_sea_level = "depth_km" in moho
    given_km = moho["depth_km" if is_below_sea_level else "moho_km"].to_numpy()
    moho_km = (weights_to_columns(moho, grid, "The Moho") @ given_km).reshape(grid.x_km.size, grid.y_km.size)
    if is_below_sea_level:
        moho_km -= seafloor(grid.x_km[:, None], grid.y_km)
    if moho_km.min() <= 0:
        raise InputError(
            f"The Moho rises {-moho_km.min():.1f} km above the seafloor. Its depth_km is below sea level; for depths "
            "below the seafloor, call the column moho_km."
        )
    return replace(lateral or LateralStart(np.zeros(1), {}, None), moho_km=moho_km)
