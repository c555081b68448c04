"""Intervals from draws, for plain quantities, amplitudes and angles.

An angle's ``period_deg`` is 360 for a direction, 180 for a 2θ axis and 90 for a 4θ axis.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from seawaves.arrays import Array


class Summary(NamedTuple):
    """An estimate with intervals that hold 68 % and 95 % of the draws."""

    estimate: Array
    low68: Array
    high68: Array
    low95: Array
    high95: Array


def wrap_angle(angle_deg: ArrayLike, period_deg: float = 360.0) -> Array:
    """Return the angle in [0, period)."""
    # The remainder of a tiny negative number rounds to the period itself, hence twice.
    return np.asarray(np.asarray(angle_deg, dtype=float) % period_deg % period_deg)


def angle_difference(first_deg: ArrayLike, second_deg: ArrayLike, period_deg: float) -> Array:
    """Return first minus second, in [-period / 2, period / 2)."""
    half = period_deg / 2
    return wrap_angle(np.subtract(first_deg, second_deg) + half, period_deg) - half


def to_polar(cosine: ArrayLike, sine: ArrayLike, order: int) -> tuple[Array, Array]:
    """Return a and ψ in degrees with ``cosine cos nθ + sine sin nθ = a cos n(θ - ψ)``."""
    angle_deg = np.degrees(np.arctan2(sine, cosine)) / order
    return np.asarray(np.hypot(cosine, sine)), wrap_angle(angle_deg, 360 / order)


def from_polar(amplitude: ArrayLike, angle_deg: ArrayLike, order: int) -> tuple[Array, Array]:
    """Return the cosine and sine terms of ``amplitude cos n(θ - angle)``."""
    phase = order * np.radians(angle_deg)
    return np.multiply(amplitude, np.cos(phase)), np.multiply(amplitude, np.sin(phase))


def circular_mean(angles_deg: ArrayLike, period_deg: float, axis: int = 0) -> Array:
    """Return the direction of the mean unit vector, in [0, period)."""
    mean = np.mean(np.exp(2j * np.pi * np.asarray(angles_deg) / period_deg), axis=axis)
    return wrap_angle(np.angle(mean) * period_deg / (2 * np.pi), period_deg)


def circular_sigma(angles_deg: ArrayLike, period_deg: float, axis: int = 0) -> Array:
    """Return the RMS angle from the circular mean, in degrees.

    It is the ordinary standard deviation for a tight cluster, and period / √12 for no direction.
    """
    centre = np.expand_dims(circular_mean(angles_deg, period_deg, axis), axis)
    offset = angle_difference(angles_deg, centre, period_deg)
    return np.asarray(np.sqrt(np.mean(offset**2, axis=axis)))


def summarise(draws: ArrayLike, estimate: ArrayLike | None = None) -> Summary:
    """Return intervals over the first axis of ``draws``, about ``estimate`` or the median.

    The intervals have equal tails unless that would leave the estimate outside, as happens to an
    amplitude that cannot be told from zero. They then slide to reach it and keep their probability.
    """
    ordered = np.sort(np.asarray(draws, dtype=float), axis=0)
    centre = np.median(ordered, axis=0) if estimate is None else np.asarray(estimate, dtype=float)
    below = np.mean(ordered < centre, axis=0)
    limits = []
    for probability in (0.68, 0.95):
        low = np.clip((1 - probability) / 2, below - probability, below)
        limits.append(np.minimum(_quantile(ordered, low), centre))
        limits.append(np.maximum(_quantile(ordered, low + probability), centre))
    return Summary(centre, *limits)


def summarise_angles(
    draws_deg: ArrayLike, period_deg: float, estimate_deg: ArrayLike | None = None
) -> Summary:
    """Return intervals of an angle about ``estimate_deg`` or the circular mean.

    The estimate lies in [0, period). The limits run on from it without wrapping, so that
    low ≤ estimate ≤ high always holds; they may be negative, or beyond the period.
    """
    if estimate_deg is None:
        estimate_deg = circular_mean(draws_deg, period_deg)
    centre = wrap_angle(estimate_deg, period_deg)
    return summarise(centre + angle_difference(draws_deg, centre, period_deg), centre)


def _quantile(ordered: Array, level: Array) -> Array:
    """Return quantiles of sorted draws at a level that may differ from column to column."""
    position = np.clip(level, 0, 1) * (len(ordered) - 1)
    lower, upper = (
        np.take_along_axis(ordered, np.asarray(index, dtype=int)[None], axis=0)[0]
        for index in (np.floor(position), np.ceil(position))
    )
    return np.asarray(lower + (position % 1) * (upper - lower))
