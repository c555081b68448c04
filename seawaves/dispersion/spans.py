"""The scatter of a phase between stacks of separate spans of time.

Span k of K has the share wₖ of the windows, and its envelope zₖ turns the phase of the whole by about
δₖ = Im(zₖ/z), where z = Σ wₖ zₖ. The variance of the whole stack's phase is then

    σ² = Σ wₖ δₖ² / (K − 1).
"""

import numpy as np
import xarray as xr

from seawaves.arrays import Array, Indices
from seawaves.dispersion.arrival import envelopes
from seawaves.dispersion.band import Band
from seawaves.dispersion.inspection.corrections import Corrections
from seawaves.dispersion.pair_fit import PairFit
from seawaves.noise.substacks import substacks

#: Unpacked sub-stacks are large, so only so many pairs' are in memory at once.
_PAIRS_PER_BLOCK = 64
#: Keeps 0/0 from a node without signal.
_TINY = 1e-30


def variance_between_spans(
    spectra: xr.Dataset,
    corrections: Corrections,
    pairs: Indices,
    component: str,
    band: Band,
    fits: list[PairFit],
) -> Array:
    """Return σ² in radians², by pair and node. It is zero for a pair that has fewer than two spans."""
    variance = np.zeros((len(pairs), len(band.node_hz)))
    frequency_hz = spectra["frequency_hz"].to_numpy()
    gain = np.interp(band.frequency_hz, band.node_hz, band.node_gain)
    for first in range(0, len(pairs), _PAIRS_PER_BLOCK):
        block = substacks(spectra.sel(component=component).isel(pair=pairs[first : first + _PAIRS_PER_BLOCK]))
        if block is None:
            break
        by_pair = zip(block["spectrum"].to_numpy(), block["n_windows"].to_numpy(), strict=True)
        for row, (spans, n_windows) in enumerate(by_pair, start=first):
            has_data = n_windows > 0
            if has_data.sum() > 1:
                same_pair = np.full(has_data.sum(), pairs[row])
                corrected = corrections.applied(spans[has_data], frequency_hz, same_pair, component)
                balanced = gain * band.resampled(corrected).real
                variance[row] = _variance(band, fits[row], balanced, n_windows[has_data] / n_windows.sum())
    return variance


def _variance(band: Band, fit: PairFit, spectra: Array, share: Array) -> Array:
    """Return one pair's σ² by node, from the real spectra of its spans."""
    z_by_span = envelopes(band, fit.trial_phase, fit.width, spectra)
    turn = (z_by_span / (share @ z_by_span + _TINY)).imag
    return np.asarray(share @ turn**2 / (len(share) - 1))
