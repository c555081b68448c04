"""The bias of velocities that were measured with distances on a sphere.

The Earth is flattened, so a degree of latitude is shorter than a degree of arc from east to west. A sphere
makes them equal, and gives a short path toward the azimuth θ the length

    distance on the sphere = WGS84 distance × r0 (1 + r2 cos 2θ).

A velocity is a distance over a time, so it has the same bias: c0 is r0 times too large, and there is a false
2θ term of r2 ≈ 0.33 % cos²(latitude), fast north-south.
"""

import numpy as np
import pandas as pd

from seawaves.errors import InputError
from seawaves.geodesy import destination
from seawaves.inverse import from_polar, to_polar
from seawaves.io.harmonics import read_uncorrected_harmonics
from seawaves.io.tables import TableSource

_SPHERE_RADIUS_KM = 6371.0
# A usual path inside an array. The bias is a ratio, and hardly depends on the length of so short a path.
_PATH_KM = 300.0
# Evenly spaced, so that means over them are Fourier coefficients.
_AZIMUTHS_DEG = np.arange(0.0, 360.0, 5.0)
# Far below any measured amplitude. It only keeps a ratio of two amplitudes finite and positive.
_LEAST_AMPLITUDE = 1e-9


def spherical_bias(latitude: float) -> tuple[float, float]:
    """Return r0 and r2 of the module's equation, for paths that are centred on a latitude in degrees."""
    if not abs(latitude) <= 90:
        raise InputError(f"latitude is {latitude:g}, but must lie between -90 and 90.")
    # The two ends of WGS84 geodesics of one length.
    lat_1, lon_1 = np.radians(destination(latitude, 0, _AZIMUTHS_DEG, _PATH_KM / 2))
    lat_2, lon_2 = np.radians(destination(latitude, 0, _AZIMUTHS_DEG + 180, _PATH_KM / 2))

    # The haversine formula gives the distance between the same coordinates on the sphere.
    north_south = np.sin((lat_2 - lat_1) / 2) ** 2
    east_west = np.cos(lat_1) * np.cos(lat_2) * np.sin((lon_2 - lon_1) / 2) ** 2
    on_sphere_km = 2 * _SPHERE_RADIUS_KM * np.arcsin(np.sqrt(north_south + east_west))

    ratio = on_sphere_km / _PATH_KM
    r0 = ratio.mean()
    r2 = 2 * np.mean(ratio * np.cos(2 * np.radians(_AZIMUTHS_DEG))) / r0
    return float(r0), float(r2)


def undo_spherical_distances(
    harmonics: TableSource, latitude: float, max_period_s: float | None = None
) -> pd.DataFrame:
    """Return harmonics as they would have been with WGS84 distances in place of those on a sphere.

    Distances on a sphere of 6371 km are r0 (1 + r2 cos 2θ) times the true ones, with r0 and r2 found from
    geodesics at the array's latitude. To first order in r2, the correction is

        c0 → c0 / r0,    a2 cos 2ψ2 → a2 cos 2ψ2 − r2,

    and the sine term and the 4θ terms stay as they are.

    Parameters
    ----------
    harmonics : DataFrame or path
        With the columns of harmonics.csv. A DataFrame needs only period_s and those that are to be corrected.
    latitude : float
        Of the array's centre, in degrees.
    max_period_s : float, optional
        Longer periods are left alone, as when they were measured in another way. By default all are corrected.

    Returns
    -------
    DataFrame
        A corrected copy, with c0 in km/s, a2 as a fraction of c0, and ψ2 in degrees.

    Examples
    --------
    On the equator, a 2θ term of 0.5 % that is fast east-west is really larger:

    >>> import pandas as pd
    >>> import seawaves
    >>> measured = pd.DataFrame({"period_s": [6.0], "a2": 0.005, "psi2_deg": 90.0, "psi2_sigma_deg": 5.0})
    >>> seawaves.profile.undo_spherical_distances(measured, latitude=0)["a2"].round(3).tolist()
    [0.008]
    """
    r0, r2 = spherical_bias(latitude)
    table = read_uncorrected_harmonics(harmonics)
    chosen = table["period_s"] <= (max_period_s or np.inf)
    for name in table.columns.intersection(["c0_km_s", "c0_sigma_km_s"]):
        table.loc[chosen, name] /= r0
    if "a2" in table and table["a2"].notna().any():
        biased = table[chosen]
        cosine, sine = from_polar(biased["a2"], biased["psi2_deg"], 2)
        amplitude, angle_deg = to_polar(cosine - r2, sine, 2)
        table.loc[chosen, ["a2", "psi2_deg"]] = np.column_stack([amplitude, angle_deg])
        if "psi2_sigma_deg" in table:
            # The error across the term keeps its size, so a smaller term has a less certain direction.
            across = biased["psi2_sigma_deg"] * biased["a2"].clip(lower=_LEAST_AMPLITUDE)
            table.loc[chosen, "psi2_sigma_deg"] = (across / amplitude.clip(_LEAST_AMPLITUDE)).to_numpy()
    return table
