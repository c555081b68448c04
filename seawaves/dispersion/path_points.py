"""Places and azimuths at many points along many geodesics.

Solving the geodesic at every point would be most of the work of a large map. It is solved at a few, and
interpolated between them. What is interpolated are two unit vectors, the vertical and the heading. They turn
smoothly along any path, as latitude, longitude and azimuth do not near a pole or the date line.
"""

import numpy as np
from numpy.polynomial import chebyshev

from seawaves.arrays import Array
from seawaves.geodesy import destination, geodesic

#: A polynomial through so many points stays within 10 m of a path of 3000 km, and 2 km of one of 10,000 km.
_EXACT_POINTS = 5


def points_along(ends: Array, shares: Array) -> tuple[Array, Array, Array]:
    """Return the places that lie some shares of the way along WGS84 geodesics, and the azimuths there.

    Parameters
    ----------
    ends
        A row for each path: the latitude and longitude of its start, and then of its end, in degrees.
    shares
        Of each path's length, from 0 to 1.

    Returns
    -------
    latitude, longitude, azimuth_deg : ndarray, shape (paths, shares)
    """
    # Each is a column, to broadcast against the points along the paths.
    start_latitude, start_longitude, end_latitude, end_longitude = ends.T[:, :, None]
    path = geodesic(start_latitude, start_longitude, end_latitude, end_longitude)

    # Chebyshev's points, which run from −1 to 1, keep the error of a polynomial even along the path.
    knots = chebyshev.chebpts1(_EXACT_POINTS)
    along_km = path.distance_km * (knots + 1) / 2
    latitude, longitude = destination(start_latitude, start_longitude, path.azimuth_deg, along_km)
    azimuth = np.radians(geodesic(latitude, longitude, end_latitude, end_longitude).azimuth_deg)
    up, north, east = _local_axes(np.radians(latitude), np.radians(longitude))
    heading = north * np.cos(azimuth) + east * np.sin(azimuth)

    interpolation = chebyshev.chebval(
        2 * shares - 1, chebyshev.chebfit(knots, np.eye(knots.size), knots.size - 1)
    )
    x, y, z = up @ interpolation
    heading = heading @ interpolation
    latitude = np.arctan2(z, np.hypot(x, y))
    longitude = np.arctan2(y, x)
    _, north, east = _local_axes(latitude, longitude)
    azimuth = np.arctan2(np.sum(heading * east, axis=0), np.sum(heading * north, axis=0))
    return np.degrees(latitude), np.degrees(longitude), np.degrees(azimuth)


def _local_axes(latitude: Array, longitude: Array) -> tuple[Array, Array, Array]:
    """Return the unit vectors up, north and east, from radians. Their Earth-centred x, y and z come first."""
    sin_lat, cos_lat = np.sin(latitude), np.cos(latitude)
    sin_lon, cos_lon = np.sin(longitude), np.cos(longitude)
    up = np.array([cos_lat * cos_lon, cos_lat * sin_lon, sin_lat])
    north = np.array([-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat])
    east = np.array([-sin_lon, cos_lon, np.zeros_like(longitude)])
    return up, north, east
