"""Which measurements are kept, and the reason for each that is not."""

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import label, maximum

from seawaves.arrays import Array, Mask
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

#: Noise passes a threshold of 3 now and then, but next to never this one.
_CONVINCING_SNR = 4.5
#: Where fewer of the pairs than this show an arrival, those few may be chance.
_LEAST_SHARE = 0.08


def above_noise(snr: Array, settings: DispersionSettings) -> Mask:
    """Mark, by pair and node, the stretches above `min_snr` that somewhere stand well clear of noise."""
    stretch, count = label(snr >= settings.min_snr, structure=[[0, 0, 0], [1, 1, 1], [0, 0, 0]])
    peak = np.r_[0, maximum(snr, stretch, np.arange(1, count + 1))] if count else np.zeros(1)
    return np.asarray(peak[stretch] >= _CONVINCING_SNR)


def array_has_signal(loud: Mask, tested: Mask) -> Mask:
    """Tell, for each column, whether more of the tested pairs are loud than chance would make."""
    return np.asarray((loud & tested).sum(axis=0) >= _LEAST_SHARE * tested.sum(axis=0))


def first_reason(faults: dict[str, Mask | bool], shape: tuple[int, ...]) -> NDArray[np.object_]:
    """Return the first of `REASONS` that applies to each measurement, or an empty string."""
    reason = np.full(shape, "", dtype=object)
    for name in sorted(faults, key=list(REASONS).index, reverse=True):
        reason[np.broadcast_to(faults[name], shape)] = name
    return reason
