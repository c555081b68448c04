"""Distances and azimuths on the WGS84 ellipsoid.

A sphere is not good enough: it fakes a 2θ term of 0.33 % cos²(latitude), as large as the Love-wave signal.
The geodesics are PROJ's, which follows Karney (2013). Latitudes are geographic, and azimuths are degrees
clockwise from north.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pyproj import Geod

import seawaves
from seawaves.arrays import Array
from seawaves.display import result_html

RADIUS_KM = 6371.0
"""The radius of the spherical Earth of travel-time tables and reference models."""

_WGS84 = Geod(ellps="WGS84")
"""Its methods take longitude before latitude, and lengths in metres."""
_METRES_PER_KM = 1e3


@dataclass(frozen=True)
class Geodesic:
    """Shortest paths from points 1 to points 2. Make them with `geodesic`.

    Azimuths are degrees clockwise from north, in [0, 360).

    Attributes
    ----------
    distance_km
        The length of each path.
    azimuth_deg
        At point 1, toward point 2.
    back_azimuth_deg
        At point 2, toward point 1.
    middle_azimuth_deg
        Halfway, toward point 2. Unlike the other two, it is the same line whichever point comes first.

    Examples
    --------
    Between two points on a northern parallel, the path sets out north of east and heads due east halfway.

    >>> import seawaves
    >>> path = seawaves.geodesy.geodesic(60, 0, 60, 10)
    >>> print(path.azimuth_deg.round(1), path.middle_azimuth_deg.round(1), path.back_azimuth_deg.round(1))
    85.7 90.0 274.3
    """

    distance_km: Array
    azimuth_deg: Array
    back_azimuth_deg: Array
    middle_azimuth_deg: Array

    def __repr__(self) -> str:
        distance_km = np.ravel(self.distance_km)
        if distance_km.size == 0:
            return "<Geodesic of no paths>"
        if distance_km.size == 1:
            return f"<Geodesic of {distance_km[0]:.1f} km, toward {np.ravel(self.azimuth_deg)[0]:.1f}°>"
        return (
            f"<Geodesic of {distance_km.size} paths, {distance_km.min():.1f} to {distance_km.max():.1f} km>"
        )

    def _repr_html_(self) -> str:
        return result_html(repr(self), {"Paths": self.to_dataframe()})

    def to_dataframe(self) -> pd.DataFrame:
        """Return the paths as a table.

        Returns
        -------
        DataFrame
            One row a path, and one column for each attribute. Arrays of several dimensions are flattened.
        """
        return pd.DataFrame({name: np.ravel(values) for name, values in vars(self).items()})

    def plot(self, ax: Any = None) -> Any:
        """Draw each path's length against its azimuth, which shows the directions that the paths sample.

        Parameters
        ----------
        ax
            The Matplotlib Axes to draw on. By default those of a new figure.

        Returns
        -------
        Axes
        """
        return seawaves.plot.noise.plot_geodesics(self, ax)


def geodesic(
    latitude_1: ArrayLike, longitude_1: ArrayLike, latitude_2: ArrayLike, longitude_2: ArrayLike
) -> Geodesic:
    """Return the length and directions of the geodesics between points.

    Parameters
    ----------
    latitude_1, longitude_1
        Where the paths begin, in degrees.
    latitude_2, longitude_2
        Where they end, in degrees. All four broadcast against each other.

    Returns
    -------
    Geodesic
        Lengths in km and azimuths in degrees, in the broadcast shape.

    Examples
    --------
    At the equator, a degree of latitude is 0.7 % shorter than a degree of longitude.

    >>> import seawaves
    >>> paths = seawaves.geodesy.geodesic(0, 0, [1, 0], [0, 1])
    >>> paths.distance_km.round(2).tolist()
    [110.57, 111.32]
    """
    lat_1, lon_1, lat_2, lon_2 = _as_arrays(latitude_1, longitude_1, latitude_2, longitude_2)
    azimuth_deg, back_azimuth_deg, metres = _WGS84.inv(lon_1, lat_1, lon_2, lat_2)
    # Going halfway gives the azimuth there that looks back at point 1.
    _, _, middle_back_azimuth_deg = _WGS84.fwd(lon_1, lat_1, azimuth_deg, metres / 2)
    return Geodesic(
        distance_km=np.asarray(metres) / _METRES_PER_KM,
        azimuth_deg=_within_one_turn(azimuth_deg),
        back_azimuth_deg=_within_one_turn(back_azimuth_deg),
        middle_azimuth_deg=_within_one_turn(middle_back_azimuth_deg + 180.0),
    )


def destination(
    latitude: ArrayLike, longitude: ArrayLike, azimuth_deg: ArrayLike, distance_km: ArrayLike
) -> tuple[Array, Array]:
    """Return the place that is reached along a geodesic.

    Parameters
    ----------
    latitude, longitude
        The start, in degrees.
    azimuth_deg
        The direction in which to set out, clockwise from north.
    distance_km
        How far to go. All four broadcast against each other.

    Returns
    -------
    latitude, longitude : ndarray
        In degrees, with the longitude in [−180, 180].

    Examples
    --------
    One degree east along the equator, across the date line:

    >>> import seawaves
    >>> latitude, longitude = seawaves.geodesy.destination(0, 179.5, azimuth_deg=90, distance_km=111.32)
    >>> print(longitude.round(3))
    -179.5
    """
    lat, lon, azimuth, distance = _as_arrays(latitude, longitude, azimuth_deg, distance_km)
    end_longitude, end_latitude, _ = _WGS84.fwd(lon, lat, azimuth, distance * _METRES_PER_KM)
    return np.asarray(end_latitude), np.asarray(end_longitude)


@dataclass(frozen=True)
class LocalFrame:
    """Kilometres north and east of an origin, in the azimuthal equidistant projection.

    A point whose geodesic from the origin has length r and sets out at azimuth θ lies at

        north = r cos θ,    east = r sin θ.

    So distance and azimuth from the origin are exact. Lengths across the radius are too long by (r/R)²/6,
    with R the Earth's radius, which is 0.1 % at 500 km. The frame's north is turned from true north by
    about the difference in longitude times sin(latitude).

    Attributes
    ----------
    latitude, longitude
        The origin, in degrees.

    Examples
    --------
    >>> import seawaves
    >>> frame = seawaves.geodesy.LocalFrame(latitude=9, longitude=-146)
    >>> north_km, east_km = frame.north_east_km(10, -145)
    >>> print(north_km.round(), east_km.round())
    111.0 110.0
    """

    latitude: float
    longitude: float

    @classmethod
    def around(cls, latitude: ArrayLike, longitude: ArrayLike) -> "LocalFrame":
        """Centre a frame on some points, which may straddle the date line or a pole.

        Parameters
        ----------
        latitude, longitude
            The points, in degrees.

        Returns
        -------
        LocalFrame
            Its origin lies in the direction of the mean of the points' unit vectors.
        """
        lat, lon = np.radians(_as_arrays(latitude, longitude))
        # The mean vector's part in the plane of the equator, as x + iy, and its part along the axis.
        equatorial = np.mean(np.cos(lat) * np.exp(1j * lon))
        polar = np.mean(np.sin(lat))
        centre_latitude = np.degrees(np.arctan2(polar, abs(equatorial)))
        centre_longitude = np.angle(equatorial, deg=True)
        return cls(float(centre_latitude), float(centre_longitude))

    def north_east_km(self, latitude: ArrayLike, longitude: ArrayLike) -> tuple[Array, Array]:
        """Project points into the frame.

        Parameters
        ----------
        latitude, longitude
            The points, in degrees.

        Returns
        -------
        north_km, east_km : ndarray
            From the origin.
        """
        path = geodesic(self.latitude, self.longitude, latitude, longitude)
        azimuth = np.radians(path.azimuth_deg)
        return path.distance_km * np.cos(azimuth), path.distance_km * np.sin(azimuth)

    def latitude_longitude(self, north_km: ArrayLike, east_km: ArrayLike) -> tuple[Array, Array]:
        """Undo `north_east_km`.

        Parameters
        ----------
        north_km, east_km
            From the origin.

        Returns
        -------
        latitude, longitude : ndarray
            In degrees.
        """
        azimuth_deg = np.degrees(np.arctan2(east_km, north_km))
        distance_km = np.hypot(north_km, east_km)
        return destination(self.latitude, self.longitude, azimuth_deg, distance_km)


def _as_arrays(*values: ArrayLike) -> list[Array]:
    """Return arrays of floats of one shape, since PROJ does not broadcast."""
    return [np.array(value, dtype=float) for value in np.broadcast_arrays(*values)]


def _within_one_turn(angle_deg: Array) -> Array:
    """Return angles in [0, 360)."""
    # The first remainder rounds a tiny negative angle up to 360 exactly, and the second takes that to 0.
    return np.mod(angle_deg, 360.0) % 360.0
