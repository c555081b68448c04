"""How a known fabric must be turned or tilted to resemble a measured tensor."""

from typing import NamedTuple

import numpy as np

from seawaves.arrays import Array
from seawaves.elastic.tensor import Tensor
from seawaves.elastic.terms import Terms

_STEP_DEG = 0.5


class Match(NamedTuple):
    """The sample turned so that its x1 points to this azimuth and dip, with its anisotropy times `strength`."""

    azimuth_deg: float
    dip_deg: float
    strength: float
    misfit: float
    """The share of the measured anisotropy that is left; with draws, χ² per term."""


def _ratios(terms: Terms) -> Array:
    """ξ − 1, and the cosine and sine terms of G/L and E/N, along a last axis."""
    return np.stack(
        [terms.xi - 1, terms.Gc / terms.L, terms.Gs / terms.L, terms.Ec / terms.N, terms.Es / terms.N],
        axis=-1,
    )


def best_rotation(measured: Tensor, sample: Tensor) -> Match:
    """Turn a sample about the vertical to fit G, B and E."""
    azimuth_deg = np.arange(0, 180, _STEP_DEG)

    def azimuthal(terms: Terms) -> Array:
        return np.concatenate(
            [_ratios(terms)[..., 1:], np.stack([terms.Bc / terms.A, terms.Bs / terms.A], axis=-1)], axis=-1
        )

    wanted = azimuthal(measured.terms())
    best, strength, left = _scaled_fit(azimuthal(sample.rotated(azimuth_deg).terms()), wanted)
    return Match(
        float(azimuth_deg[best]), 0.0, strength, float(np.sqrt(left / max(float(wanted @ wanted), 1e-30)))
    )


def best_tilt(measured: Tensor, sample: Tensor, draws: Tensor | None = None) -> Match:
    """Turn and tilt a sample to fit ξ, G and E together, weighted by the scatter of `draws` of the measured tensor.

    Surface waves cannot tell a dip from its opposite, so the dip is given from 0 to 90°.
    """
    azimuth_deg, dip_deg = (
        grid.ravel()
        for grid in np.meshgrid(np.arange(0, 180, 2 * _STEP_DEG), np.arange(0, 90.1, 2 * _STEP_DEG))
    )
    sigma = 1.0 if draws is None else _ratios(draws.terms()).std(axis=0).clip(1e-3)
    wanted = _ratios(measured.terms()) / sigma
    best, strength, left = _scaled_fit(_ratios(sample.rotated(azimuth_deg, dip_deg).terms()) / sigma, wanted)
    misfit = np.sqrt(left / max(float(wanted @ wanted), 1e-30)) if draws is None else left / wanted.size
    return Match(float(azimuth_deg[best]), float(dip_deg[best]), strength, float(misfit))


def _scaled_fit(trials: Array, wanted: Array) -> tuple[int, float, float]:
    strength = (trials @ wanted / np.sum(trials**2, axis=1).clip(1e-30)).clip(0)
    left = np.sum((wanted - strength[:, None] * trials) ** 2, axis=1)
    return int(left.argmin()), float(strength[left.argmin()]), float(left.min())
