"""Daily cross-spectra averaged over time, with each day's clock errors taken out first."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

import seawaves
from seawaves.arrays import Array
from seawaves.display import result_html
from seawaves.errors import InputError
from seawaves.geodesy import Geodesic, geodesic
from seawaves.io.noise_tables import read_clocks
from seawaves.io.tables import TableSource
from seawaves.noise.correlation import Correlations, DailySpectra
from seawaves.noise.cross_products import CHANNEL_PAIRS
from seawaves.noise.cross_spectra import cross_spectra
from seawaves.noise.plan import Plan
from seawaves.noise.time_used import warn_of_losses
from seawaves.waveforms.clock_errors import ClockError, pair_advances, significant_errors


@dataclass(frozen=True)
class Stack:
    """Cross-spectra in the instruments' own frames. `stack` makes them, and `rotate` gives ZZ, RR and TT.

    Attributes
    ----------
    stations
        In alphabetical order, with the columns of `Archive.stations`.
    plan
        How the records were cut and weighted.
    spectra
        The mean of conj(U₁) U₂, shaped (pair, channels, `frequency_hz`), and zero where there are no
        windows. The pairs are those of `ends`. The channels are ZZ, Z1, Z2, 1Z, 11, 12, 2Z, 21, 22 and PP.
    n_windows
        How many windows each spectrum is the mean of, shaped (pair, channels).
    """

    stations: pd.DataFrame
    plan: Plan
    spectra: NDArray[np.complex64]
    n_windows: NDArray[np.int64]

    def __repr__(self) -> str:
        return f"<Stack of {len(self.stations)} stations, with up to {self.n_windows.max()} windows>"

    def _repr_html_(self) -> str:
        pairs = pair_table(self)[["station_1", "station_2"]]
        pairs = pairs.assign(distance_km=self.paths.distance_km, n_windows=self.n_windows.max(axis=1))
        return result_html(repr(self), {"Pairs": pairs})

    @cached_property
    def ends(self) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """The rows in `stations` of each pair's first and second station."""
        return pair_ends(self.stations)

    @cached_property
    def paths(self) -> Geodesic:
        """The geodesic from each pair's first station to its second."""
        return pair_paths(self.stations)

    @property
    def frequency_hz(self) -> Array:
        """The frequencies of `spectra`. They begin with the first above zero."""
        return self.plan.kept_frequency_hz

    def to_xarray(self) -> xr.Dataset:
        """Label the cross-spectra as they are, without rotating them.

        Returns
        -------
        Dataset
            Laid out as `rotate` does it, but with every pair, and with the components ZZ, Z1, Z2, 1Z, 11,
            12, 2Z, 21, 22 and PP. A spectrum that has no window is NaN.
        """
        spectrum = np.zeros((*self.n_windows.shape, self.plan.frequency_hz.size), np.complex64)
        spectrum[..., 1 : self.plan.n_kept + 1] = self.spectra
        spectrum[self.n_windows == 0] = np.nan
        return cross_spectra(
            pair_table(self), CHANNEL_PAIRS, self.plan.frequency_hz, spectrum, self.n_windows
        )

    def plot(self, axes: Any = None) -> Any:
        """Draw ZZ, which needs no rotation, by distance and as a frequency-velocity picture.

        Parameters
        ----------
        axes
            Two Matplotlib Axes to draw on. By default those of a new figure.

        Returns
        -------
        ndarray of Axes
        """
        return seawaves.plot.noise.plot_cross_spectra(self.to_xarray(), "ZZ", axes)


def stack(correlations: Correlations, clocks: TableSource | None = None) -> Stack:
    """Average the daily cross-spectra, each by its number of windows.

    A clock that is ahead by e stamps every wave late, so it moves the correlation of a pair to later lags
    by e₂ − e₁. That is undone day by day:

        C(ω) = Σ N C_day(ω) exp(iω(e₂ − e₁)) / Σ N,    e = offset + drift × t + the steps up to t,

    where N is the day's number of windows, and t is the time from the start of first_day to that day's noon.
    A step within a day is allowed for by the share of the day on each side of it.

    Parameters
    ----------
    correlations
        From `correlate`.
    clocks
        A table like that of `measure_clocks`, or the path of one: see `read_clocks`. The errors that it
        marks as significant are removed. Stations that it does not list are taken to be right.

    Returns
    -------
    Stack
        For `rotate`, `orient_from_noise` and `illumination`.

    Warns
    -----
    DataWarning
        Of each station that has lost over a fifth of its time. See `Correlations.time_used`.

    Examples
    --------
    >>> import seawaves
    >>> import pandas as pd
    >>> stations = pd.DataFrame({"station": ["A", "B"], "latitude": [0.0, 0.95]})
    >>> stations = stations.assign(network="XX", longitude=0.0, h1_azimuth_deg=0.0)
    >>> wave = seawaves.noise.SimulatedBranch("rayleigh", lambda hz, deg: 3.5, band_s=(5, 30))
    >>> seawaves.noise.simulate_archive("array", stations, [wave], days=2)
    >>> correlations = seawaves.noise.correlate(seawaves.noise.scan_archive("array"), "store")
    >>> seawaves.noise.stack(correlations)
    <Stack of 2 stations, with up to 30 windows>
    """
    warn_of_losses(correlations.time_used())
    return require_windows(mean_of_days(correlations, clocks))


def require_windows(stacked: Stack) -> Stack:
    """Return a stack, or raise an `InputError` if it is of nothing."""
    if not stacked.n_windows.any():
        raise InputError(
            "no two stations have usable records of the same time, so there is nothing to stack. "
            "time_used.csv, or Correlations.time_used(), says what became of each."
        )
    return stacked


def mean_of_days(correlations: Correlations, clocks: TableSource | None) -> Stack:
    """Do what `stack` does, but warn of nothing, and give zeros if there is no window at all."""
    stations = correlations.archive.stations.sort_index()
    plan = correlations.plan
    first, second = pair_ends(stations)
    n_pairs = first.size
    errors = [] if clocks is None else significant_errors(read_clocks(clocks), list(stations.index))

    # One row for each pair of stations and pair of channels.
    total = np.zeros((n_pairs * len(CHANNEL_PAIRS), plan.n_kept), np.complex64)
    n_windows = np.zeros(len(total), np.int64)
    for daily in _read_ahead(correlations.daily()):
        spectra = daily.spectra
        if any(error != ClockError() for error in errors):
            # A pair's ten rows share one factor, so it is computed once.
            pairs, pair_of_row = np.unique(daily.pair, return_inverse=True)
            spectra *= pair_advances(errors, daily.day, first[pairs], second[pairs], plan.kept_frequency_hz)[
                pair_of_row
            ]
        # Scaling the real and imaginary parts as plain floats saves a complex multiplication.
        spectra.view(np.float32)[...] *= daily.n_windows[:, None].astype(np.float32)
        rows = daily.pair * len(CHANNEL_PAIRS) + daily.channels
        for row, spectrum in zip(rows.tolist(), spectra, strict=True):  # twice as fast as total[rows] +=
            total[row] += spectrum
        n_windows[rows] += daily.n_windows

    total.view(np.float32)[...] /= np.maximum(n_windows, 1)[:, None].astype(np.float32)
    return Stack(stations, plan, total.reshape(n_pairs, -1, plan.n_kept), n_windows.reshape(n_pairs, -1))


def _read_ahead(files: Iterator[DailySpectra]) -> Iterator[DailySpectra]:
    """Yield the same, while a thread reads the next file. Reading takes as long as summing."""
    with ThreadPoolExecutor(1) as reader:
        coming = reader.submit(lambda: next(files, None))
        while (daily := coming.result()) is not None:
            coming = reader.submit(lambda: next(files, None))
            yield daily


def pair_ends(stations: pd.DataFrame) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Return the rows of each pair's first and second station, in the order (0, 1), (0, 2) ... (1, 2) ..."""
    first, second = np.triu_indices(len(stations), 1)
    return first, second


def pair_paths(stations: pd.DataFrame) -> Geodesic:
    """Return the geodesics of the pairs of `pair_ends`."""
    first, second = pair_ends(stations)
    latitude = stations["latitude"].to_numpy(float)
    longitude = stations["longitude"].to_numpy(float)
    return geodesic(latitude[first], longitude[first], latitude[second], longitude[second])


def pair_table(stacked: Stack) -> pd.DataFrame:
    """Return the station, latitude and longitude of both ends of each pair, with the suffixes _1 and _2."""
    places = stacked.stations.reset_index()[["station", "latitude", "longitude"]]
    first, second = stacked.ends
    end_1 = places.iloc[first].reset_index(drop=True).add_suffix("_1")
    end_2 = places.iloc[second].reset_index(drop=True).add_suffix("_2")
    return end_1.join(end_2)
