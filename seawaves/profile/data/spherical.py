"""The bias of velocities that were measured with distances on a sphere."""

import numpy as np
import pandas as pd

from seawaves.errors import InputError
from seawaves.geodesy import destination
from seawaves.inverse import from_polar, to_polar

_RADIUS_KM = 6371.0
_PATH_KM = 300.0


def spherical_bias(latitude: float) -> tuple[float, float]:
    """Return r0 and r2 in: distance on a 6371 km sphere = WGS84 distance × r0 (1 + r2 cos 2θ)."""
    if not abs(latitude) <= 90:
        raise InputError(f"latitude is {latitude:g}, but must lie between -90 and 90.")
    azimuth_deg = np.arange(0.0, 360.0, 5.0)
    (lat_1, lon_1), (lat_2, lon_2) = (
        np.radians(destination(latitude, 0, azimuth_deg + turn, _PATH_KM / 2)) for turn in (0, 180)
    )
    haversine = (
        np.sin((lat_2 - lat_1) / 2) ** 2 + np.cos(lat_1) * np.cos(lat_2) * np.sin((lon_2 - lon_1) / 2) ** 2
    )
    ratio = 2 * _RADIUS_KM * np.arcsin(np.sqrt(haversine)) / _PATH_KM
    return float(ratio.mean()), float(2 * np.mean(ratio * np.cos(2 * np.radians(azimuth_deg))) / ratio.mean())


def undo_spherical_distances(
    harmonics: pd.DataFrame, latitude: float, max_period_s: float | None = None
) -> pd.DataFrame:
    """Return harmonics as they would have been with WGS84 distances, at periods up to `max_period_s`."""
    mean, two_theta = spherical_bias(latitude)
    table = harmonics.copy()
    chosen = table["period_s"] <= (max_period_s or np.inf)
    if "c0_km_s" in table:
        table.loc[chosen, ["c0_km_s", "c0_sigma_km_s"]] /= mean
    if "a2" in table:
        old = table[chosen]
        cosine, sine = from_polar(old["a2"], old["psi2_deg"], 2)
        amplitude, angle_deg = to_polar(cosine - two_theta, sine, 2)
        # The error across the term keeps its size, so a smaller term has a less certain direction.
        angle_sigma_deg = old["psi2_sigma_deg"] * old["a2"].clip(lower=1e-9) / amplitude.clip(1e-9)
        table.loc[chosen, ["a2", "psi2_deg", "psi2_sigma_deg"]] = np.column_stack(
            [amplitude, angle_deg, angle_sigma_deg]
        )
    return table
