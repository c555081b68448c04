"""Daily cross-spectra summed over time, and turned into the frame of each pair's path."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, get_args

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from seawaves.errors import InputError, warn
from seawaves.geodesy import Geodesic, geodesic
from seawaves.noise.correlation import CHANNEL_PAIRS, Correlations, DailySpectra
from seawaves.noise.cross_spectra import cross_spectra
from seawaves.noise.windows import Plan
from seawaves.waveforms.archive import listing

Component = Literal["ZZ", "RR", "TT", "PP", "ZR", "RZ", "ZT", "TZ", "RT", "TR"]
_USUAL: tuple[Component, ...] = ("ZZ", "RR", "TT", "PP")


@dataclass(frozen=True)
class Stack:
    """Cross-spectra in the instruments' own frames. `rotate` gives ZZ, RR and TT."""

    stations: pd.DataFrame
    """In alphabetical order, with the columns of `Archive.stations`."""
    plan: Plan
    spectra: NDArray[np.complex64]
    """Shaped (pair, `CHANNEL_PAIRS`, kept frequency), and zero where there are no windows."""
    n_windows: NDArray[np.int64]

    def __repr__(self) -> str:
        return f"<Stack of {len(self.stations)} stations, with up to {self.n_windows.max()} windows>"

    @cached_property
    def ends(self) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """The rows in `stations` of each pair's first and second station."""
        first, second = np.triu_indices(len(self.stations), 1)
        return first, second

    @cached_property
    def paths(self) -> Geodesic:
        positions = self.stations[["latitude", "longitude"]].to_numpy(float)
        return geodesic(*positions[self.ends[0]].T, *positions[self.ends[1]].T)

    @property
    def frequency_hz(self) -> NDArray[np.float64]:
        """The kept frequencies."""
        return self.plan.frequency_hz[1 : self.plan.n_kept + 1]


def delayed(daily: DailySpectra, delay_s: NDArray[np.float64], plan: Plan) -> NDArray[np.complex64]:
    """Return a day's spectra with each pair's correlation moved to later lags by its `delay_s`."""
    pairs, row = np.unique(daily.pair, return_inverse=True)
    omega = (2 * np.pi * plan.frequency_hz[1 : plan.n_kept + 1]).astype(np.float32)
    phase = np.outer(-delay_s[pairs].astype(np.float32), omega)
    return daily.spectra * np.stack([np.cos(phase), np.sin(phase)], axis=-1).view(np.complex64)[row, :, 0]


def clock_errors_s(clocks: pd.DataFrame, names: Sequence[str], day: int) -> NDArray[np.float64]:
    """Return how far ahead each station's clock is at noon, by a table from `measure_clocks`."""
    known = clocks.set_index("station").reindex(names)
    since = (np.datetime64(day, "D") - pd.to_datetime(known["first_day"]).to_numpy()) / np.timedelta64(1, "D")
    error_s = known["offset_s"] + known["drift_s_per_day"] * (since + 0.5)
    return np.asarray(error_s.where(known["significant"].eq(True), 0.0), float)


def stack(correlations: Correlations, clocks: pd.DataFrame | None = None) -> Stack:
    """Average the days, each by its number of windows. With `clocks`, their significant errors are removed."""
    stations, plan = correlations.archive.stations.sort_index(), correlations.plan
    first, second = np.triu_indices(len(stations), 1)
    total = np.zeros((first.size * len(CHANNEL_PAIRS), plan.n_kept), np.complex64)
    n_windows = np.zeros(len(total), np.int64)
    for daily in correlations.daily():
        spectra = daily.spectra
        if clocks is not None:
            ahead_s = clock_errors_s(clocks, list(stations.index), daily.day)
            spectra = delayed(daily, ahead_s[first] - ahead_s[second], plan)
        rows = daily.pair * len(CHANNEL_PAIRS) + daily.channels
        spectra.view(np.float32)[...] *= daily.n_windows[:, None].astype(np.float32)
        for row, spectrum in zip(rows.tolist(), spectra, strict=True):  # twice as fast as total[rows] +=
            total[row] += spectrum
        n_windows[rows] += daily.n_windows
    if not n_windows.any():
        raise InputError(
            f"no two stations share a window of {plan.length / plan.rate_hz:g} s that is free of gaps and faults. "
            "Use a shorter window_s."
        )
    total.view(np.float32)[...] /= np.maximum(n_windows, 1)[:, None].astype(np.float32)
    return Stack(
        stations, plan, total.reshape(first.size, -1, plan.n_kept), n_windows.reshape(first.size, -1)
    )


def _path_frames(stations: pd.DataFrame, travel_deg: NDArray[np.float64]) -> NDArray[np.float32]:
    """Return the matrices that take Z, H1 and H2 to Z, R and T. R and T are NaN without an azimuth."""
    angle = np.radians(travel_deg - stations["h1_azimuth_deg"].to_numpy(float))
    hand = np.where(stations["h2_clockwise"], 1.0, -1.0)
    frames = np.zeros((angle.size, 3, 3), np.float32)
    frames[:, 0, 0] = np.where(stations["z_reversed"], -1, 1)
    frames[:, 1, 1], frames[:, 1, 2] = np.cos(angle), hand * np.sin(angle)
    frames[:, 2, 1], frames[:, 2, 2] = -np.sin(angle), hand * np.cos(angle)
    return frames


def rotate(
    stacked: Stack, orientations: pd.DataFrame | None = None, components: Sequence[Component] | None = None
) -> xr.Dataset:
    """Turn each pair's channels into the frame of its path, each station by its own end of the geodesic.

    Parameters
    ----------
    orientations
        station and h1_azimuth_deg, and optionally h2_clockwise and z_reversed, as `reconcile` gives them.
        They replace what the archive's metadata say.
    components
        By default those of ZZ, RR, TT and PP that any pair has.

    Returns
    -------
    Cross-spectra, as `cross_spectra` describes them. Pairs that share no window are left out.
    """
    if unknown := set(components or ()) - set(get_args(Component)):
        raise InputError(
            f"there is no component {listing(sorted(unknown))}. Choose from {get_args(Component)}."
        )
    stations = stacked.stations.assign(z_reversed=False)
    if orientations is not None:
        given = orientations.set_index("station")
        listed = given.index.intersection(stations.index)
        for column in given.columns.intersection(["h1_azimuth_deg", "h2_clockwise", "z_reversed"]):
            stations.loc[listed, column] = given.loc[listed, column]
    one, two = (stations.iloc[rows] for rows in stacked.ends)
    frames = (
        _path_frames(one, stacked.paths.azimuth_deg),
        _path_frames(two, stacked.paths.back_azimuth_deg + 180),
    )

    weights, counts = {}, {}
    for name in components or _USUAL:
        weight = np.zeros(stacked.n_windows.shape, np.float32)
        if name == "PP":
            weight[:, -1] = 1
        else:
            row_1, row_2 = (frame[:, "ZRT".index(letter)] for frame, letter in zip(frames, name, strict=True))
            weight[:, :9] = (row_1[:, :, None] * row_2[:, None, :]).reshape(-1, 9)
        count = stacked.n_windows[:, CHANNEL_PAIRS.index(name.replace("R", "1").replace("T", "1"))]
        count = count * np.isfinite(weight).all(axis=1)
        if components or count.any():
            weights[name], counts[name] = weight, count
    _warn_of_unoriented(stacked, stations, components or _USUAL)
    n_windows = np.array(list(counts.values())).T
    if not n_windows.any():
        raise InputError(
            f"no pair of stations has any of {', '.join(components or _USUAL)}. R and T need two horizontals and "
            "their azimuth, which `orient` can find, and P needs a pressure channel."
        )
    kept = np.flatnonzero(n_windows.any(axis=1))
    spectrum = np.zeros((kept.size, len(weights), stacked.plan.frequency_hz.size), np.complex64)
    by_pair = np.stack(list(weights.values()), axis=1)
    for row, pair in enumerate(kept):
        turned = by_pair[pair] @ stacked.spectra[pair].view(np.float32)
        spectrum[row, :, 1 : stacked.plan.n_kept + 1] = turned.view(np.complex64)
    spectrum[n_windows[kept] == 0] = np.nan
    ends = [end.iloc[kept].reset_index()[["station", "latitude", "longitude"]] for end in (one, two)]
    pairs = ends[0].add_suffix("_1").join(ends[1].add_suffix("_2"))
    return cross_spectra(pairs, list(weights), stacked.plan.frequency_hz, spectrum, n_windows[kept])


def _warn_of_unoriented(stacked: Stack, stations: pd.DataFrame, components: Sequence[str]) -> None:
    recorded = stacked.n_windows[:, CHANNEL_PAIRS.index("11")] > 0
    rows = np.union1d(*(end[recorded] for end in stacked.ends))
    lost = stations.iloc[rows]["h1_azimuth_deg"].isna()
    if lost.any() and set("RT") & set("".join(components)):
        warn(
            f"The azimuth of H1 is not known at {listing(lost.index[lost])}, so pairs with them have no R or T. "
            "Give h1_azimuth_deg in the station table, or have an `orient` section measure it."
        )
