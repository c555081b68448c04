"""Verticals that are upside down in a small array, by trying every choice of them.

A few pairs cannot outvote a Bessel function that bends to suit the reversed ones. But only the right signs let
one phase velocity fit paths of different lengths over a whole band. So each choice s of the stations' signs gets

    score(s) = Σ over bands of [max over c of Σ s₁ s₂ ρ B(ωr/c) / √(Σ ρ² Σ B²)]⁴,

where ρ is the real part of ZZ, B is the `bessel_template`, and the inner sums are over the pairs and the band.
"""

from itertools import combinations, pairwise

import numpy as np
from numpy.typing import NDArray

from seawaves.arrays import Array, Mask
from seawaves.noise.frequency_velocity import bessel_template

_BANDS = 14
"""About 0.4 octaves each: so narrow that one velocity serves a band, and so wide that it holds several cycles."""
_MOST_FREQUENCIES = 50
"""In a band. More are thinned, which bounds the work."""
_VELOCITY_KM_S = np.geomspace(0.5, 5.0, 600)
"""From soft sediment to the mantle, 0.4 % apart."""
_CLARITY_EXPONENT = 4
"""So that the bands which hold no mode drop out."""
_SCORE_OF_NOISE = 0.2
"""About the most that stacks of noise alone score. It is added to every score, so that theirs decide nothing."""
_CLEAR_RATIO = 1.6
"""By this factor a sign must beat the other. No wrong one did, among three to seven stations of real stacks."""
_TINY = 1e-300


def reversed_among_few(
    real_spectra: Array,
    frequency_hz: Array,
    distance_km: Array,
    first: NDArray[np.intp],
    second: NDArray[np.intp],
) -> tuple[Mask, Mask]:
    """Mark the stations whose vertical is clearly reversed, and those for which the data do not decide.

    The stations are numbered from 0 in `first` and `second`, and `real_spectra` is shaped (pair, frequency).
    Turning over every vertical changes no ZZ, so the fewer are taken to be the wrong ones.
    """
    n_stations = max(first.max(), second.max()) + 1
    minorities = [
        group for size in range(n_stations // 2 + 1) for group in combinations(range(n_stations), size)
    ]
    is_turned = np.array([np.isin(np.arange(n_stations), group) for group in minorities])
    pair_signs = np.where(is_turned[:, first] == is_turned[:, second], 1.0, -1.0)

    score = np.full(len(minorities), _SCORE_OF_NOISE)
    for low_hz, high_hz in pairwise(np.geomspace(frequency_hz[0], frequency_hz[-1], _BANDS + 1)):
        band = np.flatnonzero((frequency_hz >= low_hz) & (frequency_hz < high_hz))
        band = band[:: max(1, band.size // _MOST_FREQUENCIES)]
        match = _match_by_pair(real_spectra[:, band], frequency_hz[band], distance_km)
        score += (pair_signs @ match).max(axis=1).clip(0) ** _CLARITY_EXPONENT

    if_reversed = np.where(is_turned, score[:, None], 0).max(axis=0)
    if_upright = np.where(is_turned, 0, score[:, None]).max(axis=0)
    is_reversed = if_reversed > _CLEAR_RATIO * if_upright
    is_upright = if_upright > _CLEAR_RATIO * if_reversed
    return is_reversed, ~(is_reversed | is_upright)


def _match_by_pair(real_spectra: Array, frequency_hz: Array, distance_km: Array) -> Array:
    """Return each pair's part in the correlation of a band with the Bessel function, shaped (pair, velocity)."""
    wavenumber = 2 * np.pi * np.outer(frequency_hz, 1 / _VELOCITY_KM_S)
    template = bessel_template(distance_km, wavenumber.ravel()).reshape(distance_km.size, *wavenumber.shape)
    data = real_spectra * np.sqrt(distance_km)[:, None]  # as in the template, √r undoes the spreading
    norms = np.linalg.norm(data) * np.sqrt(np.sum(template**2, axis=(0, 1)))
    return np.asarray(np.einsum("pf,pfc->pc", data, template) / norms.clip(_TINY))
