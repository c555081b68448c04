"""How a known fabric must be turned or tilted to resemble a measured tensor.

Both searches try every orientation on a grid. They compare ratios such as G/L, and not moduli, so that a
laboratory sample can be matched to rock at another pressure and temperature. At each orientation the
sample's ratios t are scaled to the measured ratios d by least squares::

    s = max(t·d / t·t, 0),    sum of squares = |d − s t|²

The strength s may not be negative, which would make the sample's fast axis a slow one.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import seawaves
from seawaves.arrays import Array
from seawaves.display import result_html
from seawaves.elastic.tensor import Tensor
from seawaves.elastic.terms import Terms

# Both steps are judgements: finer than a fast direction is usually known, and the second is the coarser
# because two angles are searched.
_TURN_STEP_DEG = 0.5
_TILT_STEP_DEG = 1.0
_LEAST_SIGMA = 1e-3
"""A ratio that is the same in every draw counts as known to 0.1 %, so its weight is finite. A judgement."""
_LEAST_DIVISOR = 1e-30
"""Keeps an isotropic tensor, whose ratios are all zero, from causing a division by zero."""


class Match(NamedTuple):
    """The orientation and strength at which a sample best resembles a measured tensor.

    Attributes
    ----------
    azimuth_deg, dip_deg
        Where the sample's x1 then points: clockwise from north, and below the horizontal.
    strength
        The factor on the sample's anisotropy.
    misfit
        The share of the measured anisotropy that is left, from 0 to 1; with draws, χ² per term.
    """

    azimuth_deg: float
    dip_deg: float
    strength: float
    misfit: float

    def to_dataframe(self) -> pd.DataFrame:
        """Return the match as a table.

        Returns
        -------
        DataFrame
            One row, with the four attributes as columns.
        """
        return pd.DataFrame([self._asdict()])

    def plot(self, measured: Tensor, sample: Tensor, axes: Any = None) -> NDArray[Any]:
        """Draw the horizontal velocities of the measured tensor, and of the sample as it was matched.

        Parameters
        ----------
        measured, sample
            The tensors that were compared.
        axes
            Three Matplotlib Axes to draw on. By default a new figure is made.

        Returns
        -------
        ndarray of Axes
            Those of P, SV and SH.
        """
        matched = sample.with_anisotropy_scaled(self.strength).rotated(self.azimuth_deg, self.dip_deg)
        return seawaves.plot.tensors.plot_velocities(measured, others={"Matched sample": matched}, axes=axes)

    def _repr_html_(self) -> str:
        return result_html("The best match of a fabric", {"Orientation and fit": self.to_dataframe()})


def best_rotation(measured: Tensor, sample: Tensor) -> Match:
    """Turn a sample about the vertical to fit the azimuthal anisotropy of a tensor.

    The cosine and sine terms of G/L, E/N and B/A are fitted with equal weights, by trying every half degree
    and scaling the sample's anisotropy by least squares.

    Parameters
    ----------
    measured
        The tensor to explain.
    sample
        A known fabric with its fast axis along x1, such as one of `SAMPLES`.

    Returns
    -------
    Match
        With an azimuth in [0, 180) and no dip.

    Examples
    --------
    >>> import seawaves
    >>> olivine = seawaves.elastic.SAMPLES["olivine"]
    >>> measured = olivine.with_anisotropy_scaled(0.3).rotated(78)
    >>> match = seawaves.elastic.best_rotation(measured, olivine)
    >>> match.azimuth_deg, round(match.strength, 1)
    (78.0, 0.3)
    """
    # Terms in 2θ and 4θ repeat after half a turn.
    azimuth_deg = np.arange(0, 180, _TURN_STEP_DEG)
    observed = _azimuthal_ratios(measured.terms())
    trials = _azimuthal_ratios(sample.rotated(azimuth_deg).terms())
    best, strength, sum_of_squares = _best_scaled_trial(trials, observed)
    return Match(float(azimuth_deg[best]), 0.0, strength, _share_left(sum_of_squares, observed))


def best_tilt(measured: Tensor, sample: Tensor, draws: Tensor | None = None) -> Match:
    """Turn and tilt a sample to fit the radial and the azimuthal anisotropy of a tensor together.

    ξ − 1 and the cosine and sine terms of G/L and E/N are fitted, by trying every degree of azimuth and
    dip and scaling the sample's anisotropy by least squares.

    Parameters
    ----------
    measured
        The tensor to explain.
    sample
        A known fabric with its fast axis along x1, such as one of `SAMPLES`.
    draws
        An array of draws of the measured tensor, from a bootstrap or a posterior. Each ratio is then
        weighted by its scatter among them. By default the weights are equal.

    Returns
    -------
    Match
        Surface waves cannot tell a dip from its opposite, so the azimuth is in [0, 180) and the dip
        from 0 to 90°.

    Examples
    --------
    >>> import seawaves
    >>> olivine = seawaves.elastic.SAMPLES["olivine"]
    >>> match = seawaves.elastic.best_tilt(olivine.rotated(78, 25), olivine)
    >>> match.azimuth_deg, match.dip_deg
    (78.0, 25.0)
    """
    azimuths_deg = np.arange(0, 180, _TILT_STEP_DEG)
    dips_deg = np.arange(0, 90 + _TILT_STEP_DEG, _TILT_STEP_DEG)
    azimuth_grid, dip_grid = np.meshgrid(azimuths_deg, dips_deg)
    azimuth_deg, dip_deg = azimuth_grid.ravel(), dip_grid.ravel()

    sigma = 1.0 if draws is None else _shear_ratios(draws.terms()).std(axis=0).clip(_LEAST_SIGMA)
    observed = _shear_ratios(measured.terms()) / sigma
    trials = _shear_ratios(sample.rotated(azimuth_deg, dip_deg).terms()) / sigma
    best, strength, sum_of_squares = _best_scaled_trial(trials, observed)

    misfit = _share_left(sum_of_squares, observed) if draws is None else sum_of_squares / observed.size
    return Match(float(azimuth_deg[best]), float(dip_deg[best]), strength, float(misfit))


def _shear_ratios(terms: Terms) -> Array:
    """Return ξ − 1, and the cosine and sine terms of G/L and E/N, along a last axis."""
    ratios = [terms.xi - 1, terms.Gc / terms.L, terms.Gs / terms.L, terms.Ec / terms.N, terms.Es / terms.N]
    return np.stack(ratios, axis=-1)


def _azimuthal_ratios(terms: Terms) -> Array:
    """Return the cosine and sine terms of G/L, E/N and B/A, along a last axis."""
    g = [terms.Gc / terms.L, terms.Gs / terms.L]
    e = [terms.Ec / terms.N, terms.Es / terms.N]
    b = [terms.Bc / terms.A, terms.Bs / terms.A]
    return np.stack([*g, *e, *b], axis=-1)


def _best_scaled_trial(trials: Array, observed: Array) -> tuple[int, float, float]:
    """Return which row of `trials` fits best when scaled, with its strength and its sum of squares."""
    squared_length = np.sum(trials**2, axis=1).clip(_LEAST_DIVISOR)
    strength = (trials @ observed / squared_length).clip(0)
    sum_of_squares = np.sum((observed - strength[:, None] * trials) ** 2, axis=1)
    best = int(sum_of_squares.argmin())
    return best, float(strength[best]), float(sum_of_squares[best])


def _share_left(sum_of_squares: float, observed: Array) -> float:
    """Return the length of the residual over that of the observed ratios."""
    return float(np.sqrt(sum_of_squares / max(float(observed @ observed), _LEAST_DIVISOR)))
