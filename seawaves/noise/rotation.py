"""Stacked cross-spectra turned from the instruments' channels into the frame of each pair's path."""

from collections.abc import Sequence
from typing import Literal, get_args

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from seawaves.arrays import Array
from seawaves.errors import InputError, listing, warn
from seawaves.io.noise_tables import ORIENTATION_FIELDS, read_orientations
from seawaves.io.tables import TableSource
from seawaves.noise.cross_products import CHANNEL_PAIRS
from seawaves.noise.cross_spectra import cross_spectra
from seawaves.noise.stacking import Stack, pair_table

Component = Literal["ZZ", "RR", "TT", "PP", "ZR", "RZ", "ZT", "TZ", "RT", "TR"]

_USUAL: tuple[Component, ...] = ("ZZ", "RR", "TT", "PP")
_PP = CHANNEL_PAIRS.index("PP")
_SEISMOMETER_PAIRS = slice(0, _PP)
"""The nine pairs of Z, H1 and H2."""


def rotate(
    stacked: Stack, orientations: TableSource | None = None, components: Sequence[Component] | None = None
) -> xr.Dataset:
    """Turn each pair's channels into the frame of its path, each station by its own end of the geodesic.

    R points from station 1 toward station 2, and at station 2 on beyond it. T is 90° clockwise from R, seen
    from above, and Z is up. If R lies α clockwise from H1, and H2 lies 90° clockwise from H1,

        R =  H1 cos α + H2 sin α,
        T = −H1 sin α + H2 cos α.

    With M₁ and M₂ the matrices of these rotations at the two stations, the 3 × 3 matrix C of cross-spectra
    becomes M₁ C M₂ᵀ. That is exact after stacking, since H1 and H2 were always given the same weight.

    Parameters
    ----------
    stacked
        From `stack`.
    orientations
        A table like that of `reconcile`, or the path of one: see `read_orientations`. Its h1_azimuth_deg,
        h2_clockwise and z_reversed replace what the archive's metadata say of the stations that it lists.
    components
        Any of ZZ, RR, TT, PP, ZR, RZ, ZT, TZ, RT and TR. By default those of the first four that any pair
        has.

    Returns
    -------
    Dataset
        ``spectrum`` is the mean of conj(U₁) U₂ by pair, component and frequency_hz, and ``n_windows`` is by
        pair and component. Frequencies are evenly spaced from zero, so ``numpy.fft.irfft`` gives the
        correlation with zero lag first. Each pair has its stations, their positions, distance_km,
        azimuth_deg and back_azimuth_deg. A component that a pair lacks is NaN, and pairs that share no
        window are left out.

    Examples
    --------
    A Love wave shows on TT, however the sensors were turned. It takes 30 s over these 105 km.

    >>> import seawaves
    >>> import numpy as np
    >>> import pandas as pd
    >>> stations = pd.DataFrame({"station": ["A", "B"], "latitude": [0.0, 0.95]})
    >>> stations = stations.assign(network="XX", longitude=0.0, h1_azimuth_deg=[40.0, 250.0])
    >>> wave = seawaves.noise.SimulatedBranch("love", lambda hz, deg: 3.5, band_s=(5, 30))
    >>> seawaves.noise.simulate_archive("array", stations, [wave], days=1)
    >>> correlations = seawaves.noise.correlate(seawaves.noise.scan_archive("array"), "store")
    >>> spectra = seawaves.noise.rotate(seawaves.noise.stack(correlations))
    >>> transverse = np.fft.irfft(spectra["spectrum"].sel(component="TT", pair=0).to_numpy())
    >>> lag_s = int(np.argmax(transverse[:100]))  # one sample a second
    >>> round(lag_s, -1)
    30
    """
    unknown = set(components or ()) - set(get_args(Component))
    if unknown:
        raise InputError(
            f"there is no component {listing(sorted(unknown))}. Choose from {get_args(Component)}."
        )
    wanted = components or _USUAL
    stations = _oriented_stations(stacked.stations, orientations)
    first, second = stacked.ends
    rotation_1 = _rotation_rows(stations.iloc[first], stacked.paths.azimuth_deg)
    rotation_2 = _rotation_rows(stations.iloc[second], stacked.paths.back_azimuth_deg + 180)

    weights = {}
    counts = {}
    for name in wanted:
        weight = _channel_weights(name, rotation_1, rotation_2)
        count = _count_windows(stacked, name, weight)
        # A component that was asked for by name is kept even if no pair has it.
        if components or count.any():
            weights[name] = weight
            counts[name] = count
    _warn_of_unoriented(stacked, stations, wanted)

    n_windows = np.array(list(counts.values())).T  # by pair and component
    if not n_windows.any():
        raise InputError(
            f"no pair of stations has any of {', '.join(wanted)}. R and T need two horizontals and "
            "their azimuth, which `orient` can find, and P needs a pressure channel."
        )
    pairs = np.flatnonzero(n_windows.any(axis=1))
    spectrum = _combine_channels(stacked, pairs, np.stack(list(weights.values()), axis=1))
    spectrum[n_windows[pairs] == 0] = np.nan
    table = pair_table(stacked).iloc[pairs]
    return cross_spectra(table, list(weights), stacked.plan.frequency_hz, spectrum, n_windows[pairs])


def _oriented_stations(stations: pd.DataFrame, orientations: TableSource | None) -> pd.DataFrame:
    """Return the archive's stations, with whatever the table of orientations says in place of the metadata."""
    # A vertical that the metadata say points down was turned over when it was read.
    stations = stations.assign(z_reversed=False)
    if orientations is not None:
        given = read_orientations(orientations).set_index("station")
        listed = given.index.intersection(stations.index)
        for column in given.columns.intersection(ORIENTATION_FIELDS):
            stations.loc[listed, column] = given.loc[listed, column]
    return stations


def _rotation_rows(stations: pd.DataFrame, radial_azimuth_deg: Array) -> dict[str, NDArray[np.float32]]:
    """Return how much of Z, H1 and H2 goes into each of Z, R and T, at one end of every path.

    Each entry is shaped (pair, channel). R and T are NaN where the azimuth of H1 is not known.
    """
    alpha = np.radians(radial_azimuth_deg - stations["h1_azimuth_deg"].to_numpy(float))
    z_sign = np.where(stations["z_reversed"], -1.0, 1.0)
    h2_sign = np.where(stations["h2_clockwise"], 1.0, -1.0)
    zero = np.zeros(alpha.size)
    rows = {
        "Z": (z_sign, zero, zero),
        "R": (zero, np.cos(alpha), h2_sign * np.sin(alpha)),
        "T": (zero, -np.sin(alpha), h2_sign * np.cos(alpha)),
    }
    return {letter: np.column_stack(row).astype(np.float32) for letter, row in rows.items()}


def _channel_weights(
    component: str, rotation_1: dict[str, NDArray[np.float32]], rotation_2: dict[str, NDArray[np.float32]]
) -> NDArray[np.float32]:
    """Return how much of each of `CHANNEL_PAIRS` goes into a component, shaped (pair, channels)."""
    n_pairs = len(rotation_1["Z"])
    weight = np.zeros((n_pairs, len(CHANNEL_PAIRS)), np.float32)
    if component == "PP":
        weight[:, _PP] = 1
    else:
        # Element ab of M₁ C M₂ᵀ is the sum over i and j of M₁[a, i] M₂[b, j] C[i, j].
        row_1 = rotation_1[component[0]]
        row_2 = rotation_2[component[1]]
        weight[:, _SEISMOMETER_PAIRS] = (row_1[:, :, None] * row_2[:, None, :]).reshape(n_pairs, -1)
    return weight


def _count_windows(stacked: Stack, component: str, weight: NDArray[np.float32]) -> NDArray[np.int64]:
    """Return each pair's number of windows on a component, or zero if an azimuth that it needs is unknown."""
    # H1 and H2 have the same windows, so H1 stands for both R and T.
    channels = component.replace("R", "1").replace("T", "1")
    is_oriented = np.isfinite(weight).all(axis=1)
    return np.where(is_oriented, stacked.n_windows[:, CHANNEL_PAIRS.index(channels)], 0)


def _combine_channels(
    stacked: Stack, pairs: NDArray[np.intp], weights: NDArray[np.float32]
) -> NDArray[np.complex64]:
    """Apply weights shaped (pair, component, channels) to some pairs, and pad the frequencies with zeros."""
    n_components = weights.shape[1]
    spectrum = np.zeros((pairs.size, n_components, stacked.plan.frequency_hz.size), np.complex64)
    kept_frequencies = slice(1, stacked.plan.n_kept + 1)
    for row, pair in enumerate(pairs):
        # The weights are real, so the real and imaginary parts can be combined as plain floats.
        rotated = weights[pair] @ stacked.spectra[pair].view(np.float32)
        spectrum[row, :, kept_frequencies] = rotated.view(np.complex64)
    return spectrum


def _warn_of_unoriented(stacked: Stack, stations: pd.DataFrame, components: Sequence[str]) -> None:
    """Name the stations whose horizontals were recorded and are wanted, but cannot be rotated."""
    needs_horizontals = any("R" in name or "T" in name for name in components)
    first, second = stacked.ends
    has_horizontals = stacked.n_windows[:, CHANNEL_PAIRS.index("11")] > 0
    recorded = stations.iloc[np.union1d(first[has_horizontals], second[has_horizontals])]
    unoriented = recorded.index[recorded["h1_azimuth_deg"].isna()]
    if needs_horizontals and len(unoriented) > 0:
        warn(
            f"The azimuth of H1 is not known at {listing(unoriented)}, so pairs with them have no R or T. "
            "Give h1_azimuth_deg in the station table, or have an `orient` section measure it."
        )
