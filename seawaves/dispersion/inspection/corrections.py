"""What is done to stacks to make them correlations with right clocks and normal polarity."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import xarray as xr
from scipy import fft

from seawaves.arrays import Array, Indices, Mask
from seawaves.dispersion.band import Complex

#: A side is empty if it has less than this share of the other's energy. Noise alone gives it far more.
_EMPTY_SHARE = 1e-6


def with_one_sided_folded(spectra: xr.Dataset) -> xr.Dataset:
    """Return the spectra with only the real part of those stacks that are padded with zeros on one side of zero lag."""
    spectrum = spectra["spectrum"].transpose("pair", "component", "frequency_hz")
    is_one_sided = np.zeros(spectrum.shape[:2], bool)
    for pair, values in enumerate(spectrum.to_numpy()):
        # The differences leave out a constant, and the trimming leaves out the step at zero lag.
        slopes = np.diff(fft.irfft(values))
        positive, negative = (
            np.sum(side[:, 1:-1] ** 2, axis=1) for side in np.array_split(slopes, 2, axis=1)
        )
        is_one_sided[pair] = np.minimum(positive, negative) < _EMPTY_SHARE * np.maximum(positive, negative)
    if not is_one_sided.any():
        return spectra
    return spectra.assign(spectrum=spectrum.where(~is_one_sided[..., None], spectrum.real))


@dataclass(frozen=True)
class Corrections:
    """The faults of some stacks. Arrays are by pair.

    Attributes
    ----------
    late_s, late_sigma_s
        By how much the clocks have moved each stack to later lags, and the error of that. Both are zero where
        nothing is corrected.
    are_odd
        True for two-sided time derivatives.
    outward_derivatives
        The components on which each side is a derivative with time counted outward from zero lag. Such a stack is even.
    is_flipped
        By component, the pairs whose sign is reversed.
    """

    late_s: Array
    late_sigma_s: Array
    are_odd: bool = False
    outward_derivatives: frozenset[str] = frozenset()
    is_flipped: dict[str, Mask] = field(default_factory=dict)

    def with_component(self, component: str, are_outward_derivatives: bool, is_flipped: Mask) -> Self:
        """Return these corrections, with those of one more component."""
        outward = self.outward_derivatives | ({component} if are_outward_derivatives else set())
        return replace(
            self, outward_derivatives=outward, is_flipped=self.is_flipped | {component: is_flipped}
        )

    def corrected(self, spectra: xr.Dataset, pairs: Indices, component: str) -> xr.DataArray:
        """Return some pairs' corrected spectra on one component, by pair and frequency."""
        chosen = (
            spectra["spectrum"].sel(component=component).isel(pair=pairs).transpose("pair", "frequency_hz")
        )
        return chosen.copy(
            data=self.applied(chosen.to_numpy(), chosen["frequency_hz"].to_numpy(), pairs, component)
        )

    def applied(self, spectra: Complex, frequency_hz: Array, pairs: Indices, component: str) -> Complex:
        """Return corrected spectra. Their rows are those of `pairs`, and their columns run from 0 Hz.

        A derivative multiplies a spectrum by iω. Only the i is undone, since the envelope is free.
        """
        is_folded = ~spectra.imag.any(axis=1, keepdims=True)
        late_s = self.late_s[pairs, None]
        if late_s.any():
            spectra = spectra * np.exp(2j * np.pi * frequency_hz * late_s)
        if self.are_odd:
            spectra = -1j * spectra
        if component in self.outward_derivatives:
            # Turning the negative side over makes it the derivative with lag.
            correlations = fft.irfft(spectra)
            spectra = -1j * fft.rfft(correlations * np.sign(fft.fftfreq(correlations.shape[-1])))
            spectra = np.where(is_folded, spectra.real, spectra)
        if component in self.is_flipped:
            spectra = np.where(self.is_flipped[component][pairs, None], -spectra, spectra)
        return spectra
