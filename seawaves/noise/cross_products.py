"""The cross-spectra of many pairs of channels on one day, by one matrix product for each frequency."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from seawaves.io.day_store import Rows
from seawaves.noise.plan import Plan, bins_averaged
from seawaves.noise.windows import WindowSpectra

CHANNEL_PAIRS = ("ZZ", "Z1", "Z2", "1Z", "11", "12", "2Z", "21", "22", "PP")
"""What is stored for a pair of stations: a channel of the first, then one of the second.

The first nine are a 3 × 3 matrix of Z, H1 and H2, row by row.
"""
ZZ = CHANNEL_PAIRS.index("ZZ")

Pair = tuple[str, str]
"""The names of two stations, in alphabetical order."""

_FREQUENCIES_PER_PRODUCT = 32
"""Few enough that the products are sorted into pairs while they are still in the processor's cache."""


def cross_products(
    pairs: Sequence[Pair], names: Sequence[str], windows: Mapping[str, WindowSpectra], plan: Plan
) -> tuple[Rows, NDArray[np.complex64]]:
    """Return the mean cross-spectrum of every two channels of these pairs that share a window.

    For channels i and j,

        Cᵢⱼ(f) = Σ conj(Uᵢ) Uⱼ / (m Nᵢⱼ),

    summed over the windows and over the m frequencies of a window that are nearest to f. Nᵢⱼ is the time
    that both channels recorded, to the nearest window; the gaps are zero, and add nothing. With a row of U for
    each channel, the sums of all pairs are the one matrix product conj(U) Uᵀ.

    Parameters
    ----------
    pairs
        The pairs of stations that are wanted.
    names
        The stations in those pairs, in alphabetical order.
    windows
        The spectra of each station's windows.
    plan
        How the windows were made.

    Returns
    -------
    rows : Rows
        What each spectrum is of. Stations are given by their positions in `names`.
    spectra : ndarray
        Shaped (row, kept frequency).
    """
    channels = [(name, component) for name in names for component in windows[name].components]
    rows, channel_1, channel_2 = _rows_with_windows(pairs, names, channels, windows)
    spectra = np.empty((channel_1.size, plan.n_kept), np.complex64)
    if channel_1.size == 0:
        return rows, spectra

    # Only the channels of first stations are needed on the left, and those of second stations on the right.
    first_stations = {first for first, _ in pairs}
    second_stations = {second for _, second in pairs}
    left_stop = 1 + max(i for i, (name, _) in enumerate(channels) if name in first_stations)
    right_start = min(i for i, (name, _) in enumerate(channels) if name in second_stations)
    n_columns = len(channels) - right_start
    place_in_product = channel_1 * n_columns + (channel_2 - right_start)

    for lowest in range(0, plan.n_kept, _FREQUENCIES_PER_PRODUCT):
        band = slice(lowest, lowest + _FREQUENCIES_PER_PRODUCT)
        all_channels = np.concatenate([windows[name].spectra[band] for name in names], axis=1)
        products = all_channels[:, :left_stop].conj() @ all_channels[:, right_start:].swapaxes(1, 2)
        flattened = products.reshape(len(products), -1)
        spectra[:, band] = flattened.take(place_in_product, axis=1).T

    # Scaling the real and imaginary parts as plain floats saves a complex multiplication.
    n_terms = bins_averaged(plan) * rows.n_windows[:, None]
    spectra.view(np.float32)[...] *= (1 / n_terms).astype(np.float32)
    return rows, spectra


def _rows_with_windows(
    pairs: Sequence[Pair],
    names: Sequence[str],
    channels: Sequence[tuple[str, str]],
    windows: Mapping[str, WindowSpectra],
) -> tuple[Rows, NDArray[np.intp], NDArray[np.intp]]:
    """List the cross-spectra that have a window, with the positions of their two channels in `channels`."""
    station_number = {name: number for number, name in enumerate(names)}
    channel_number = {channel: number for number, channel in enumerate(channels)}
    presence = np.concatenate([windows[name].presence for name in names], dtype=np.float32)
    shared = presence @ presence.T
    is_chopped = np.array([component in windows[name].chopped for name, component in channels], bool)
    shared[np.ix_(is_chopped, is_chopped)] = 0  # see gaps.py
    # Stacking multiplies the mean by the same count, so its rounding gives no day a wrong weight.
    n_shared = np.where(shared > 0, np.rint(shared).clip(1), 0).astype(int).tolist()

    rows = []
    channel_1 = []
    channel_2 = []
    for name_1, name_2 in pairs:
        for channel_pair, letters in enumerate(CHANNEL_PAIRS):
            i = channel_number.get((name_1, letters[0]))
            j = channel_number.get((name_2, letters[1]))
            if i is not None and j is not None and n_shared[i][j] > 0:
                rows.append((station_number[name_1], station_number[name_2], channel_pair, n_shared[i][j]))
                channel_1.append(i)
                channel_2.append(j)
    table = np.array(rows, np.int32).reshape(-1, len(Rows._fields))
    return Rows(*table.T), np.array(channel_1, np.intp), np.array(channel_2, np.intp)
