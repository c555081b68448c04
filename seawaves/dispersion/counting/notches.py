"""Where a pair's phase may lose a cycle, though its signal is loud.

Two waves that arrive close together cancel at some frequency, and leave a *notch* in the spectrum. The phase swings
by half a cycle through it, forward or back according to which wave is the stronger. If the stray wave is, the
phase comes out a whole cycle wrong. A trough in the sources' own spectrum does no such harm, and is told from a
notch by a group delay that holds steady.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import maximum_filter1d, median_filter

from seawaves.arrays import Array, Mask
from seawaves.dispersion.band import Band
from seawaves.dispersion.pair_fit import PairFit, gather

#: A trough is under this share of the lower of its two rims, which lie within so many nodes. Both are judgements.
_TROUGH_SHARE = 0.6
_RIM_NODES = 10
#: Half a cycle, gained within the width of the default Gaussian on either side, is a group delay that is out by
#: 1.5 durations. A quarter of that is a swing.
_SWING_DURATIONS = 1.5 / 4
#: A swing reaches so many nodes beyond where it is seen.
_SWING_MARGIN_NODES = 1
#: With a greater misfit, other waves beside the arrival are together stronger than it is.
_MUDDLED_MISFIT = 1.0


def is_muddled(band: Band, fits: list[PairFit]) -> Mask:
    """Mark, by pair and node, the notches and the nodes at which stray waves outweigh the arrival."""
    in_trough = _in_trough(gather(fits, "amplitude") / band.node_gain)
    swings = _swings(band, gather(fits, "phase"), gather(fits, "width"))
    return np.asarray((in_trough & swings) | (gather(fits, "misfit") > _MUDDLED_MISFIT))


def _in_trough(amplitude: Array) -> Mask:
    padded = np.pad(amplitude, ((0, 0), (_RIM_NODES, _RIM_NODES)))
    highest = sliding_window_view(padded, _RIM_NODES + 1, axis=1).max(axis=-1)
    lower_rim = np.minimum(highest[:, :-_RIM_NODES], highest[:, _RIM_NODES:])
    return np.asarray(amplitude < _TROUGH_SHARE * lower_rim)


def _swings(band: Band, phase: Array, width: Array) -> Mask:
    """Mark where the group delay dφ/dω leaves its running median. A duration is 1/(wω)."""
    omega = 2 * np.pi * band.node_hz
    delay_s = np.gradient(phase, omega, axis=1)
    usual_s = median_filter(delay_s, size=(1, 2 * _RIM_NODES + 1), mode="nearest")
    is_out = np.abs(delay_s - usual_s) * width * omega > _SWING_DURATIONS
    return np.asarray(maximum_filter1d(is_out, 2 * _SWING_MARGIN_NODES + 1, axis=1))
