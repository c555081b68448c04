"""Directions and rotations in the frame x1 north, x2 east, x3 down."""

import numpy as np
from numpy.typing import ArrayLike, NDArray


def rotation(azimuth_deg: ArrayLike, dip_deg: ArrayLike = 0.0) -> NDArray[np.float64]:
    """Return matrices (..., 3, 3) that tip north down by `dip_deg`, then turn it clockwise to `azimuth_deg`.

    Their columns are where north, east and down come to point. East stays horizontal.
    """
    azimuth, dip = np.broadcast_arrays(np.radians(azimuth_deg), np.radians(dip_deg))
    cos_azimuth, sin_azimuth = np.cos(azimuth), np.sin(azimuth)
    cos_dip, sin_dip = np.cos(dip), np.sin(dip)
    rows = (
        (cos_azimuth * cos_dip, -sin_azimuth, -cos_azimuth * sin_dip),
        (sin_azimuth * cos_dip, cos_azimuth, -sin_azimuth * sin_dip),
        (sin_dip, np.zeros_like(dip), cos_dip),
    )
    return np.stack([np.stack(row, axis=-1) for row in rows], axis=-2)


def direction(azimuth_deg: ArrayLike, dip_deg: ArrayLike = 0.0) -> NDArray[np.float64]:
    """Return unit vectors toward an azimuth θ and a dip δ: (cos θ cos δ, sin θ cos δ, sin δ).

    Parameters
    ----------
    azimuth_deg
        Clockwise from north.
    dip_deg
        Below the horizontal. The two angles broadcast.

    Returns
    -------
    ndarray, shape (..., 3)
        The north, east and down components.

    Examples
    --------
    >>> import seawaves
    >>> seawaves.elastic.direction(90, 30).round(3)
    array([0.   , 0.866, 0.5  ])
    """
    # The first column of the rotation is where north comes to point.
    return rotation(azimuth_deg, dip_deg)[..., 0]


def fast_azimuth_deg(cosine: ArrayLike, sine: ArrayLike, order: int) -> NDArray[np.float64]:
    """Return the θ in [0, 360/order) at which cosine·cos(order θ) + sine·sin(order θ) peaks; NaN if flat."""
    period_deg = 360.0 / order
    signed_deg = np.degrees(np.arctan2(sine, cosine)) / order
    # The second modulo takes a tiny negative angle, which the first rounds up to the period, to zero.
    peak_deg = signed_deg % period_deg % period_deg
    has_peak = np.hypot(cosine, sine) > 0
    # Indexing by () gives a number for numbers, and leaves an array as it is.
    return np.where(has_peak, peak_deg, np.nan)[()]
