"""Intervals from draws, for plain quantities, amplitudes and angles.

An angle's ``period_deg`` is 360 for a direction, 180 for a 2θ axis and 90 for a 4θ axis.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from seawaves.arrays import Array


class Summary(NamedTuple):
    """An estimate with intervals that hold 68 % and 95 % of the draws.

    Attributes
    ----------
    estimate : ndarray
        It always lies within both intervals.
    low68, high68, low95, high95 : ndarray
        The limits, in the unit of the draws.
    """

    estimate: Array
    low68: Array
    high68: Array
    low95: Array
    high95: Array


def wrap_angle(angle_deg: ArrayLike, period_deg: float = 360.0) -> Array:
    """Return an angle in [0, period).

    Parameters
    ----------
    angle_deg : array_like
        Any angles.
    period_deg : float
        360 for a direction, 180 for a 2θ axis and 90 for a 4θ axis.

    Returns
    -------
    ndarray
        In degrees.

    Examples
    --------
    >>> from seawaves import inverse
    >>> inverse.wrap_angle([-10, 190], 180)
    array([170.,  10.])
    """
    # The remainder of a tiny negative number rounds to the period itself, hence twice.
    return np.asarray(np.asarray(angle_deg, dtype=float) % period_deg % period_deg)


def angle_difference(first_deg: ArrayLike, second_deg: ArrayLike, period_deg: float) -> Array:
    """Return the first angle minus the second, the short way round.

    Parameters
    ----------
    first_deg, second_deg : array_like
        They broadcast.
    period_deg : float
        360 for a direction, 180 for a 2θ axis and 90 for a 4θ axis.

    Returns
    -------
    ndarray
        In degrees, within [−period / 2, period / 2).

    Examples
    --------
    >>> from seawaves import inverse
    >>> float(inverse.angle_difference(5, 175, 180))
    10.0
    """
    half = period_deg / 2
    return wrap_angle(np.subtract(first_deg, second_deg) + half, period_deg) - half


def to_polar(cosine: ArrayLike, sine: ArrayLike, order: int) -> tuple[Array, Array]:
    """Return the amplitude a and the fast direction ψ of a term in nθ.

        C cos nθ + S sin nθ = a cos n(θ − ψ),    a = √(C² + S²),    ψ = atan2(S, C) / n.

    Parameters
    ----------
    cosine, sine : array_like
        C and S.
    order : int
        n.

    Returns
    -------
    amplitude : ndarray
        Zero to peak, in the unit of C and S.
    angle_deg : ndarray
        In [0, 360 / n).

    Examples
    --------
    >>> from seawaves import inverse
    >>> [float(value) for value in inverse.to_polar(0.0, 0.02, order=2)]
    [0.02, 45.0]
    """
    angle_deg = np.degrees(np.arctan2(sine, cosine)) / order
    # The angle is within half a period of zero, so a sum wraps it, in a fraction of the time of a remainder.
    period_deg = 360 / order
    angle_deg = angle_deg + period_deg * (angle_deg < 0)
    return np.asarray(np.hypot(cosine, sine)), np.where(angle_deg == period_deg, 0.0, angle_deg)


def from_polar(amplitude: ArrayLike, angle_deg: ArrayLike, order: int) -> tuple[Array, Array]:
    """Return the parts C = a cos nψ and S = a sin nψ of the term a cos n(θ − ψ).

    Parameters
    ----------
    amplitude : array_like
        a.
    angle_deg : array_like
        ψ.
    order : int
        n.

    Returns
    -------
    cosine, sine : ndarray
        In the unit of the amplitude.

    Examples
    --------
    >>> from seawaves import inverse
    >>> [round(float(part), 3) for part in inverse.from_polar(0.02, 90, order=2)]
    [-0.02, 0.0]
    """
    phase = order * np.radians(angle_deg)
    return np.multiply(amplitude, np.cos(phase)), np.multiply(amplitude, np.sin(phase))


def circular_mean(angles_deg: ArrayLike, period_deg: float, axis: int = 0) -> Array:
    """Return the mean of angles: the direction of the mean of exp(2πi ψ / period) (Fisher 1993).

    Parameters
    ----------
    angles_deg : array_like
        ψ.
    period_deg : float
        360 for a direction, 180 for a 2θ axis and 90 for a 4θ axis.
    axis : int
        The axis to average over.

    Returns
    -------
    ndarray
        In degrees, within [0, period).

    Examples
    --------
    >>> from seawaves import inverse
    >>> round(float(inverse.circular_mean([170, 20], 180)))
    5
    """
    mean = np.mean(np.exp(2j * np.pi * np.asarray(angles_deg) / period_deg), axis=axis)
    return wrap_angle(np.angle(mean) * period_deg / (2 * np.pi), period_deg)


def circular_sigma(angles_deg: ArrayLike, period_deg: float, axis: int = 0) -> Array:
    """Return the RMS angle from the circular mean.

    It is the ordinary standard deviation for a tight cluster, and period / √12 for no direction.

    Parameters
    ----------
    angles_deg : array_like
        The sample.
    period_deg : float
        360 for a direction, 180 for a 2θ axis and 90 for a 4θ axis.
    axis : int
        The axis to average over.

    Returns
    -------
    ndarray
        In degrees.

    Examples
    --------
    >>> from seawaves import inverse
    >>> round(float(inverse.circular_sigma([170, 20], 180)))
    15
    """
    centre = np.expand_dims(circular_mean(angles_deg, period_deg, axis), axis)
    offset = angle_difference(angles_deg, centre, period_deg)
    return np.asarray(np.sqrt(np.mean(offset**2, axis=axis)))


def summarise(draws: ArrayLike, estimate: ArrayLike | None = None) -> Summary:
    """Return the 68 % and 95 % intervals of some draws.

    The intervals have equal tails unless that would leave the estimate outside, as happens to an amplitude that
    cannot be told from zero. They then slide to reach it, and keep their probability.

    Parameters
    ----------
    draws : array_like, shape (draws, ...)
        From a bootstrap or MCMC.
    estimate : array_like, optional
        By default their median.

    Returns
    -------
    Summary

    Examples
    --------
    >>> from seawaves import inverse
    >>> [round(float(value), 1) for value in inverse.summarise(range(101))]
    [50.0, 16.0, 84.0, 2.5, 97.5]
    """
    ordered = np.sort(np.asarray(draws, dtype=float), axis=0)
    centre = np.median(ordered, axis=0) if estimate is None else np.asarray(estimate, dtype=float)
    low68, high68 = _interval(ordered, centre, 0.68)
    low95, high95 = _interval(ordered, centre, 0.95)
    return Summary(centre, low68, high68, low95, high95)


def summarise_angles(
    draws_deg: ArrayLike, period_deg: float, estimate_deg: ArrayLike | None = None
) -> Summary:
    """Return the 68 % and 95 % intervals of an angle.

    Parameters
    ----------
    draws_deg : array_like, shape (draws, ...)
        From a bootstrap or MCMC.
    period_deg : float
        360 for a direction, 180 for a 2θ axis and 90 for a 4θ axis.
    estimate_deg : array_like, optional
        By default their circular mean.

    Returns
    -------
    Summary
        The estimate lies in [0, period). The limits run on from it without wrapping, so that
        low ≤ estimate ≤ high always holds; they may be negative, or beyond the period.

    Examples
    --------
    >>> from seawaves import inverse
    >>> summary = inverse.summarise_angles([175, 5, 15], 180)
    >>> round(float(summary.estimate)), round(float(summary.low68))
    (5, -2)
    """
    if estimate_deg is None:
        estimate_deg = circular_mean(draws_deg, period_deg)
    centre = wrap_angle(estimate_deg, period_deg)
    return summarise(centre + angle_difference(draws_deg, centre, period_deg), centre)


def _interval(ordered: Array, centre: Array, probability: float) -> tuple[Array, Array]:
    """Return the limits that hold this share of sorted draws, and the centre."""
    share_below_centre = np.mean(ordered < centre, axis=0)
    equal_tail = (1 - probability) / 2
    lower_tail = np.clip(equal_tail, share_below_centre - probability, share_below_centre)
    low = np.minimum(_quantile(ordered, lower_tail), centre)
    high = np.maximum(_quantile(ordered, lower_tail + probability), centre)
    return low, high


def _quantile(ordered: Array, level: Array) -> Array:
    """Return quantiles of sorted draws at a level that may differ from column to column."""
    position = np.clip(level, 0, 1) * (len(ordered) - 1)

    def draw_at(index: Array) -> Array:
        return np.asarray(np.take_along_axis(ordered, np.asarray(index, dtype=int)[None], axis=0)[0])

    lower = draw_at(np.floor(position))
    upper = draw_at(np.ceil(position))
    return np.asarray(lower + (position % 1) * (upper - lower))
