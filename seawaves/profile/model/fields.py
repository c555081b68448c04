"""One unknown of a depth inversion with its prior, and the pieces of which such priors are built.

A prior is Gaussian, and is kept as a mean and a root R of its covariance R Rᵀ. Each column of R is one
independent way in which the unknown can vary, by one standard deviation. A sum of independent changes, such
as a smooth one and one that cracks make, has the columns of both.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mineos_wrap import EarthModel
from seawaves.arrays import Array, Mask
from seawaves.inverse import Prior, correlated_prior
from seawaves.profile.model.interfaces import Interfaces
from seawaves.profile.model.plate import knots_between
from seawaves.profile.model.settings import AzimuthalSettings, RadialSettings

FADE = 1.25
"""Changes to the card fade to nothing between the depth solved to and this multiple of it."""

UPPER_CRUST_KM = 2.0
"""Pores and cracks slow the basement to about this depth (Shearer and Orcutt 1986, table 1)."""


@dataclass(frozen=True, eq=False, repr=False)
class Field:
    """One unknown of a depth inversion: a profile with depth, or a single number.

    Attributes
    ----------
    name : str
        Such as "vsv" or "gc". `Parameters` says what each means, and gives its unit.
    knots : ndarray of int
        The knots of the starting model at which a profile has its values, from the top down. A single
        number has none.
    prior : Prior
        Of those values. One with no width holds the field at its mean.
    """

    name: str
    knots: NDArray[np.intp]
    prior: Prior

    def __repr__(self) -> str:
        size = f"{self.knots.size} knots" if self.knots.size else "one number"
        return f"<Field {self.name}: {size}, {self.prior.rank} independent>"


class Span(NamedTuple):
    """The knots of the start between two depths, from the top down."""

    knots: NDArray[np.intp]
    depth_km: Array
    """Below the seafloor."""
    in_mantle: Mask


def span_of(start: EarthModel, where: Interfaces, top_km: float, bottom_km: float) -> Span:
    """Return the knots between two depths below the seafloor."""
    upward = np.flatnonzero(knots_between(start, top_km, bottom_km))
    knots = upward[::-1]
    depth_km = start.depth_km[knots] - where.seafloor_km
    in_mantle = knots_between(start, where.moho_km, np.inf)[knots]
    return Span(knots, depth_km, in_mantle)


def single_number(name: str, mean: float, sigma: float) -> Field:
    """Return an unknown that does not vary with depth."""
    no_knots = np.zeros(0, dtype=np.intp)
    return Field(name, no_knots, Prior(np.array([mean]), np.array([[sigma]])))


def correlation_km(settings: RadialSettings | AzimuthalSettings, depth_km: Array) -> Array:
    """Return the correlation length at some depths. It grows downward, as the waves' resolution fades."""
    return settings.correlation_km + settings.correlation_growth * depth_km


def fading(depth_km: Array, bottom_km: float) -> Array:
    """Return one down to `bottom_km`, and a cos² taper to zero at `FADE` times that depth."""
    way_through_taper = np.clip((depth_km / bottom_km - 1) / (FADE - 1), 0, 1)
    return np.cos(way_through_taper * np.pi / 2) ** 2


def crack_prior(span: Span, where: Interfaces, amplitude: float, closed_km: float) -> Prior:
    """Return the prior of a change that pores and cracks make, and that dies out as pressure closes them.

    It has its full amplitude to half of `closed_km` below the basement, and a cosine taper from there to
    one and a half times that depth. Its correlation length is half of `closed_km`.
    """
    below_basement_km = span.depth_km - where.basement_km
    way_through_taper = np.clip(below_basement_km / closed_km - 0.5, 0, 1)
    cracked = ~span.in_mantle & (way_through_taper < 1)
    amplitudes = amplitude * np.cos(way_through_taper[cracked] * np.pi / 2)
    cracked_root = correlated_prior(below_basement_km[cracked], amplitudes, closed_km / 2).root
    root = np.zeros((span.knots.size, cracked_root.shape[1]))
    root[cracked] = cracked_root
    return Prior(np.zeros(span.knots.size), root)


def sum_of(first: Prior, second: Prior) -> Prior:
    """Return the prior of one change plus an independent one whose mean is zero."""
    return without_idle_columns(Prior(first.mean, np.hstack([first.root, second.root])))


def without_idle_columns(prior: Prior) -> Prior:
    """Drop the variables that change nothing, as those of an amplitude of zero, so that none is solved for."""
    changes_something = np.any(prior.root != 0, axis=0)
    return Prior(prior.mean, prior.root[:, changes_something])
