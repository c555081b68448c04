"""Directions and rotations in the frame x1 north, x2 east, x3 down."""

import numpy as np
from numpy.typing import ArrayLike, NDArray


def rotation(azimuth_deg: ArrayLike, dip_deg: ArrayLike = 0.0) -> NDArray[np.float64]:
    """Return matrices (..., 3, 3) that tip north down by `dip_deg`, then turn it clockwise to `azimuth_deg`."""
    azimuth, dip = np.broadcast_arrays(np.radians(azimuth_deg), np.radians(dip_deg))
    cos_a, sin_a, cos_d, sin_d = np.cos(azimuth), np.sin(azimuth), np.cos(dip), np.sin(dip)
    rows = (
        (cos_a * cos_d, -sin_a, -cos_a * sin_d),
        (sin_a * cos_d, cos_a, -sin_a * sin_d),
        (sin_d, np.zeros_like(dip), cos_d),
    )
    return np.stack([np.stack(row, axis=-1) for row in rows], axis=-2)


def direction(azimuth_deg: ArrayLike, dip_deg: ArrayLike = 0.0) -> NDArray[np.float64]:
    """Return unit vectors (..., 3) toward an azimuth, dipping below the horizontal by `dip_deg`."""
    return rotation(azimuth_deg, dip_deg)[..., 0]


def fast_azimuth_deg(cosine: ArrayLike, sine: ArrayLike, order: int) -> NDArray[np.float64]:
    """Return the θ in [0, 360/order) at which cosine·cos(order θ) + sine·sin(order θ) peaks; NaN if flat."""
    period = 360.0 / order
    # The second modulo takes a tiny negative angle, which the first rounds up to the period, to zero.
    peak = np.degrees(np.arctan2(sine, cosine)) / order % period % period
    return np.where(np.hypot(cosine, sine) > 0, peak, np.nan)[()]
