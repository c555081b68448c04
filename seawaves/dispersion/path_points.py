"""Places and azimuths at many points along many geodesics.

Solving the geodesic at every point would be most of the work of a large map. It is solved at a few, and
interpolated between them. What is interpolated is the unit vertical, u. It turns smoothly along any path, as
latitude, longitude and azimuth do not near a pole or the date line.

The way that u turns gives the azimuth α. If M and N are the ellipsoid's radii of curvature along the meridian and
across it, e is its eccentricity and φ the latitude, then with the distance s

    du/ds = (cos α / M) north + (sin α / N) east,    N/M = (1 − e² sin²φ) / (1 − e²).
"""

import numpy as np
from numpy.polynomial import chebyshev

from seawaves.arrays import Array
from seawaves.geodesy import destination, geodesic

#: A polynomial through so many points stays within 20 m and 0.01° of a path of 10,000 km.
_EXACT_POINTS = 7
#: e² of WGS84.
_ECCENTRICITY_SQUARED = 6.69437999014e-3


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
    up = _vertical(np.radians(latitude), np.radians(longitude))

    # The coefficients of the polynomials that are 1 at one knot and 0 at the others.
    cardinal = chebyshev.chebfit(knots, np.eye(knots.size), knots.size - 1)
    x, y, z = up @ chebyshev.chebval(2 * shares - 1, cardinal)
    dx, dy, dz = up @ chebyshev.chebval(2 * shares - 1, chebyshev.chebder(cardinal))

    # The parts of du/ds, each times cos φ, so that nothing is divided by zero at a pole.
    cos_squared = x**2 + y**2
    eastward = x * dy - y * dx
    northward = cos_squared * dz - z * (x * dx + y * dy)
    n_over_m = (1 - _ECCENTRICITY_SQUARED * z**2) / (1 - _ECCENTRICITY_SQUARED)
    azimuth = np.arctan2(n_over_m * eastward, northward)
    return np.degrees(np.arctan2(z, np.sqrt(cos_squared))), np.degrees(np.arctan2(y, x)), np.degrees(azimuth)


def _vertical(latitude: Array, longitude: Array) -> Array:
    """Return the unit vector up, from radians. Its Earth-centred x, y and z come first."""
    cos_latitude = np.cos(latitude)
    return np.array([cos_latitude * np.cos(longitude), cos_latitude * np.sin(longitude), np.sin(latitude)])
