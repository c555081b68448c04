"""The variation of phase velocity with azimuth (Smith and Dahlen 1973)."""

from collections.abc import Sequence

import numpy as np

from seawaves.arrays import Array


def azimuthal_basis(azimuth_deg: Array, orders: Sequence[int]) -> Array:
    """Return the columns 1, then cos nθ and sin nθ for each order n; θ is clockwise from north."""
    theta = np.radians(azimuth_deg)
    waves = [wave(order * theta) for order in orders for wave in (np.cos, np.sin)]
    return np.stack([np.ones_like(theta), *waves], axis=-1)


def resolves(basis: Array) -> bool:
    """Tell whether paths are spread widely enough in azimuth to separate the columns of `basis`.

    They are if no combination of the terms is more than four times as uncertain as it would be
    with as many paths spread evenly.
    """
    even = np.r_[1.0, np.full(basis.shape[1] - 1, 0.5)]
    scaled = basis / np.sqrt(even * len(basis))
    return bool(np.linalg.eigvalsh(scaled.T @ scaled)[0] > 1 / 4**2)
