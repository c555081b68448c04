"""Distances and azimuths on the WGS84 ellipsoid.

A sphere is not good enough: it fakes a 2θ term of 0.33 % cos²(latitude), as large as the Love-wave signal.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from pyproj import Geod

from seawaves.arrays import Array

RADIUS_KM = 6371.0
"""The radius of the spherical Earth of travel-time tables and reference models."""

_WGS84 = Geod(ellps="WGS84")


@dataclass(frozen=True)
class Geodesic:
    """Shortest paths from points 1 to points 2. Azimuths are degrees clockwise from north, in [0, 360)."""

    distance_km: Array
    azimuth_deg: Array
    """At point 1, toward point 2."""
    back_azimuth_deg: Array
    """At point 2, toward point 1."""
    middle_azimuth_deg: Array
    """Halfway, toward point 2. Unlike the other two, it is the same line whichever point comes first."""


def _as_arrays(*values: ArrayLike) -> list[Array]:
    return [np.array(value, dtype=float) for value in np.broadcast_arrays(*values)]


def geodesic(
    latitude_1: ArrayLike, longitude_1: ArrayLike, latitude_2: ArrayLike, longitude_2: ArrayLike
) -> Geodesic:
    """Return the length and directions of the geodesics between points given in degrees."""
    lat_1, lon_1, lat_2, lon_2 = _as_arrays(latitude_1, longitude_1, latitude_2, longitude_2)
    azimuth, back_azimuth, metres = _WGS84.inv(lon_1, lat_1, lon_2, lat_2)
    _, _, backward = _WGS84.fwd(lon_1, lat_1, azimuth, metres / 2)
    angles = (np.mod(angle, 360.0) % 360.0 for angle in (azimuth, back_azimuth, backward + 180.0))
    return Geodesic(np.asarray(metres) / 1e3, *angles)


def destination(
    latitude: ArrayLike, longitude: ArrayLike, azimuth_deg: ArrayLike, distance_km: ArrayLike
) -> tuple[Array, Array]:
    """Return the latitude and longitude reached along a geodesic."""
    lat, lon, azimuth, distance = _as_arrays(latitude, longitude, azimuth_deg, distance_km)
    end_longitude, end_latitude, _ = _WGS84.fwd(lon, lat, azimuth, distance * 1e3)
    return np.asarray(end_latitude), np.asarray(end_longitude)


@dataclass(frozen=True)
class LocalFrame:
    """Kilometres north and east of an origin, in the azimuthal equidistant projection.

    Distance and azimuth from the origin are exact. At r from the origin, lengths across the radius are too
    long by (r/R)²/6, which is 0.1 % at 500 km, and the frame's north is turned from true north by about
    the difference in longitude times sin(latitude).
    """

    latitude: float
    longitude: float

    @classmethod
    def around(cls, latitude: ArrayLike, longitude: ArrayLike) -> "LocalFrame":
        """Centre a frame on some points, which may straddle the date line or a pole."""
        lat, lon = np.radians(_as_arrays(latitude, longitude))
        equatorial, polar = np.mean(np.cos(lat) * np.exp(1j * lon)), np.mean(np.sin(lat))
        return cls(float(np.degrees(np.arctan2(polar, abs(equatorial)))), float(np.angle(equatorial, True)))

    def north_east_km(self, latitude: ArrayLike, longitude: ArrayLike) -> tuple[Array, Array]:
        """Project points into the frame."""
        path = geodesic(self.latitude, self.longitude, latitude, longitude)
        azimuth = np.radians(path.azimuth_deg)
        return path.distance_km * np.cos(azimuth), path.distance_km * np.sin(azimuth)

    def latitude_longitude(self, north_km: ArrayLike, east_km: ArrayLike) -> tuple[Array, Array]:
        """Undo `north_east_km`."""
        azimuth = np.degrees(np.arctan2(east_km, north_km))
        return destination(self.latitude, self.longitude, azimuth, np.hypot(north_km, east_km))
