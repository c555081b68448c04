"""Which measurements are kept, and the reason for each that is not."""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from seawaves.arrays import Array, Mask
from seawaves.dispersion.band import label_stretches
from seawaves.dispersion.settings import DispersionSettings

#: In order of precedence: a measurement is given the first reason that applies.
REASONS = {
    "no data": "The pair has no cross-spectrum on this component.",
    "too close": "The path is shorter than min_distance_km, or than min_wavelengths at this period.",
    "too far": "The path is longer than max_distance_km.",
    "no signal": "No arrival of this mode stands above the noise across the array at this period.",
    "stack too short": "The correlation's lags end before the arrival and some noise beside it.",
    "low snr": "This pair's arrival is weaker than min_snr, or only just above it, as noise can be.",
    "band edge": "The signal that was fitted lies to one side of this period.",
    "no unique curve": "A curve one cycle away fits the array as well. More pairs, longer periods, "
    "phase_velocity_km_s or a starting model would settle it.",
    "same as a lower mode": "The only ridge is the one that a lower mode was measured on.",
    "cycle ambiguous": "Two counts of whole cycles agree about equally with the other pairs, or "
    "the pair is implausibly faster than at its longer periods.",
    "misfit": "The residual around the arrival is above max_misfit.",
}

#: The envelope of Gaussian noise exceeds s standard deviations with probability exp(−s²/2). So noise passes
#: the default min_snr of 3 once in 90 tries, but this threshold only once in 25,000.
_CONVINCING_SNR = 4.5
#: Where a smaller share of the pairs than this shows an arrival, those few may be chance. A judgement.
_LEAST_SHARE = 0.08
#: Signal that is centred more than one standard deviation of the Gaussian from a node is another period's.
_MOST_IMBALANCE = 1
#: About one wavelength. On a shorter path the arrivals at positive and negative lag overlap, and the phase
#: says little of velocity. The exact figure is a judgement.
_LEAST_WAVELENGTHS = 0.9


def above_noise(snr: Array, settings: DispersionSettings) -> Mask:
    """Mark, by pair and node, the stretches above `min_snr` that somewhere stand well clear of noise."""
    stretch, n_stretches = label_stretches(snr >= settings.min_snr)
    # Label 0 is all that lies outside the stretches, and keeps a peak of zero.
    peak_snr = np.zeros(n_stretches + 1)
    if n_stretches:
        peak_snr[1:] = ndimage.maximum(snr, stretch, np.arange(1, n_stretches + 1))
    return np.asarray(peak_snr[stretch] >= _CONVINCING_SNR)


def is_centred(imbalance: Array) -> Mask:
    """Mark where the fitted signal lies at the node itself, and is not the tail of a band to one side."""
    return imbalance < _MOST_IMBALANCE


def in_far_field(x: Array) -> Mask:
    """Mark the paths, of x = ωr/c radians, that are long enough for their phase to give a velocity."""
    return x > _LEAST_WAVELENGTHS * 2 * np.pi


def array_has_signal(loud: Mask, tested: Mask) -> Mask:
    """Tell, for each period, whether more of the tested pairs are loud than chance would make.

    Both masks are indexed by pair and period.
    """
    n_loud = (loud & tested).sum(axis=0)
    n_tested = tested.sum(axis=0)
    return np.asarray(n_loud >= _LEAST_SHARE * n_tested)


def first_reason(faults: dict[str, Mask | bool], shape: tuple[int, ...]) -> NDArray[np.object_]:
    """Return the first of `REASONS` that applies to each measurement, or an empty string."""
    reason = np.full(shape, "", dtype=object)
    # The last in precedence is written first, so that the others overwrite it.
    for name in sorted(faults, key=list(REASONS).index, reverse=True):
        reason[np.broadcast_to(faults[name], shape)] = name
    return reason
