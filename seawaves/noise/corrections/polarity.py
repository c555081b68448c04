"""Verticals that are upside down, from the sign of their cross-spectra.

The real part of ZZ follows J₀(ωr/c) (Aki 1957). A vertical of the wrong polarity turns that into −J₀ in every
pair that it is in. Only a minority can be found so: turning over every vertical changes no ZZ.

The Bessel function is fitted to the same pairs, at each frequency on its own. In a small array it can bend to
suit the reversed ones, so small_array_polarity.py decides there.
"""

import numpy as np
from numpy.typing import NDArray

from seawaves.arrays import Array, Mask
from seawaves.noise.corrections.small_array_polarity import reversed_among_few
from seawaves.noise.cross_products import ZZ
from seawaves.noise.frequency_velocity import bessel_match, bessel_template
from seawaves.noise.stacking import Stack

HIGHEST_OVER_LOWEST_FREQUENCY = 45
"""Orientations are measured from the top of the band down to 1/45 of it: to 100 s, at a sample a second."""

_MOST_STATIONS_TRIED = 9
"""Up to so many, every choice of reversed verticals is tried: 256 of them."""
_FEWEST_STATIONS = 5
"""Among four stations, one reversed vertical is in half of the pairs, and there is no majority."""
_FREQUENCY_STEP = 2
"""Every second frequency is used, which halves the work."""
_CLARITY_EXPONENT = 4
"""A frequency counts by this power of its best match, so that those with no mode drop out. A judgement."""

# A vertical is called reversed only if three tests agree. Their limits are judgements, set to be cautious.
_LEAST_ARRAY_AGREEMENT = 0.2
"""The median pair must follow +J₀ at least this well, or the array gives nothing to compare with."""
_LEAST_SHARE_NEGATIVE = 0.7
"""More than this share of the station's pairs must follow −J₀."""
_LEAST_RELATIVE_STRENGTH = 0.3
"""They must do so at least this strongly, relative to the typical pair, which a dead channel does not."""
_TINY = 1e-300
"""Keeps 0/0 from a pair with no signal."""


def reversed_verticals(stacked: Stack, pairs: NDArray[np.intp]) -> tuple[Mask, Mask]:
    """Mark the stations whose vertical is reversed, by these pairs, and those of a small array that are in doubt."""
    is_reversed = _outvoted(stacked, pairs)
    is_in_doubt = np.zeros_like(is_reversed)
    present, ends = np.unique([end[pairs] for end in stacked.ends], return_inverse=True)
    if 0 < present.size <= _MOST_STATIONS_TRIED:
        band = slice(stacked.plan.n_kept // HIGHEST_OVER_LOWEST_FREQUENCY, None)
        real = stacked.spectra[pairs, ZZ, band].real.astype(float)
        first, second = ends.reshape(2, -1)
        clearly, undecided = reversed_among_few(
            real, stacked.frequency_hz[band], stacked.paths.distance_km[pairs], first, second
        )
        is_reversed[present] = clearly | (undecided & is_reversed[present])
        is_in_doubt[present] = undecided & ~is_reversed[present]
    return is_reversed, is_in_doubt


def _outvoted(stacked: Stack, pairs: NDArray[np.intp]) -> Mask:
    """Mark each station whose ZZ follow −J₀, among these pairs, where the rest of the array follows J₀."""
    is_reversed = np.zeros(len(stacked.stations), bool)
    first, second = stacked.ends
    first = first[pairs]
    second = second[pairs]
    if np.union1d(first, second).size < _FEWEST_STATIONS:
        return is_reversed

    agreement = _agreement_with_array(stacked, pairs)
    array_is_coherent = np.median(agreement) > _LEAST_ARRAY_AGREEMENT
    if not array_is_coherent:
        return is_reversed

    typical_strength = np.median(np.abs(agreement))
    for station in np.union1d(first, second):
        own_agreement = agreement[(first == station) | (second == station)]
        is_mostly_negative = np.mean(own_agreement < 0) > _LEAST_SHARE_NEGATIVE
        is_strongly_negative = np.median(own_agreement) < -_LEAST_RELATIVE_STRENGTH * typical_strength
        is_reversed[station] = is_mostly_negative and is_strongly_negative
    return is_reversed


def _agreement_with_array(stacked: Stack, pairs: NDArray[np.intp]) -> Array:
    """Return how well each pair follows the array's Bessel function, from −1 to 1.

    With ρ the real part of the pair's ZZ, B the `bessel_template` of the wavenumber that fits the whole
    array best, and w a weight, the sums over frequency give

        agreement = Σ w ρ B / √(Σ w ρ² × Σ w B²).
    """
    band = slice(stacked.plan.n_kept // HIGHEST_OVER_LOWEST_FREQUENCY, None, _FREQUENCY_STEP)
    frequency_hz = stacked.frequency_hz[band]
    real = stacked.spectra[pairs, ZZ, band].real.astype(float)
    distance_km = stacked.paths.distance_km[pairs]

    wavenumber, match = bessel_match(real, distance_km, frequency_hz)
    template = bessel_template(distance_km, wavenumber[match.argmax(axis=1)])
    # Long periods count most, since there a path's own velocity is least able to shift it by half a cycle.
    weight = match.max(axis=1) ** _CLARITY_EXPONENT / frequency_hz**2

    norms = np.sqrt((real**2 @ weight) * (template**2 @ weight))
    return np.asarray((real * template) @ weight / norms.clip(_TINY))
