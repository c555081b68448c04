"""Import correlations that another program has stacked, as cross-spectra."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray
from scipy.signal import zoom_fft

from seawaves.arrays import Array
from seawaves.errors import InputError, warn
from seawaves.geodesy import geodesic
from seawaves.io.correlations import SAME_PLACE_KM, Correlation, read_correlation
from seawaves.io.files import PathLike, find_files
from seawaves.noise.cross_spectra import cross_spectra
from seawaves.noise.zero_lag import check_zero_lag

_COMPONENTS = ("ZZ", "RR", "TT", "PP")
_NOT_DATA = {".csv", ".txt", ".md", ".yaml", ".yml", ".json", ".log", ".png", ".pdf", ".xml"}
"""Files with these suffixes often lie beside the data, and are passed over."""
_SHORT_FILE_SHARE = 0.5
"""A file whose lags end before this share of the usual length is warned of, since it shortens all the rest."""
_ROUNDING_SAMPLES = 1e-3
"""Headers are single precision, so a whole number of samples may come out a little short."""


def read_stacks(where: PathLike | Iterable[PathLike]) -> xr.Dataset:
    """Read stacked SAC correlations, one file for each pair and component, as cross-spectra.

    They may be two-sided, or folded to start at zero lag. They must be correlations, and not their
    time derivatives (empirical Green's functions), which are a quarter of a cycle out. Files that
    differ in sampling or length are cut to the band and lags that all share. A header that puts
    zero lag where the data contradict it is an `InputError`.

    Parameters
    ----------
    where
        Files, folders or glob patterns. In each header, b is the lag of the first sample in seconds. The
        first station is kevnm, at evla and evlo, and the second is kstnm, at stla and stlo. The component is
        kcmpnm, or else a word such as ZZ in the file's name.

    Returns
    -------
    Dataset
        The complex ``spectrum`` by pair, component and frequency_hz, as `rotate` describes it. ``n_windows``
        is NaN, since SAC does not record it.

    Examples
    --------
    >>> import seawaves
    >>> import numpy as np
    >>> from obspy.io.sac import SACTrace
    >>> lag_s = np.arange(-200.0, 201.0)
    >>> arrivals = np.exp(-(((np.abs(lag_s) - 30) / 3) ** 2))
    >>> header = dict(kevnm="A", evla=0, evlo=0, kstnm="B", stla=0.95, stlo=0, kcmpnm="ZZ", b=-200, delta=1)
    >>> SACTrace(data=arrivals.astype("float32"), **header).write("A_B.sac")
    >>> spectra = seawaves.noise.read_stacks("*.sac")
    >>> spectra["distance_km"].values.round().tolist(), float(spectra["frequency_hz"].max())
    ([105.0], 0.5)
    """
    files = find_files(where)
    stacks = [read_correlation(path) for path in files if path.suffix.lower() not in _NOT_DATA]
    stacks = _usable(stacks)
    if not stacks:
        raise InputError(f"{files[0].parent}: no SAC file here correlates two stations on ZZ, RR, TT or PP.")
    check_zero_lag(stacks)
    frequency_hz = _shared_frequencies_hz(stacks)
    components = [name for name in _COMPONENTS if any(stack.component == name for stack in stacks)]

    # The first file of each pair decides which of its stations is station 1.
    first_files: dict[frozenset[str], Correlation] = {}
    for stack in stacks:
        first_files.setdefault(frozenset(stack.stations), stack)
    leaders = sorted(first_files.values(), key=lambda stack: stack.stations)
    row_of = {leader.stations: row for row, leader in enumerate(leaders)}

    spectrum = np.full((len(leaders), len(components), len(frequency_hz)), np.nan, dtype=complex)
    for stack in stacks:
        stations = first_files[frozenset(stack.stations)].stations
        values = _spectrum(stack, frequency_hz)
        if stack.stations != stations:
            values = values.conj()  # exchanging the stations reverses the lags
        spectrum[row_of[stations], components.index(stack.component)] = values

    pairs = pd.DataFrame(
        [(*leader.stations, *leader.place_1, *leader.place_2) for leader in leaders],
        columns=["station_1", "station_2", "latitude_1", "longitude_1", "latitude_2", "longitude_2"],
    )
    return cross_spectra(pairs, components, frequency_hz, spectrum)


def _usable(stacks: Sequence[Correlation]) -> list[Correlation]:
    """Return one stack for each pair and like component, and say what is left out."""
    _check_positions(stacks)
    kept: dict[tuple[frozenset[str], str], Correlation] = {}
    left_out = defaultdict(list)
    for stack in stacks:
        key = (frozenset(stack.stations), stack.component)
        if stack.distance_km == 0:
            left_out["are autocorrelations"].append(stack)
        elif stack.component not in _COMPONENTS:
            left_out["are not ZZ, RR, TT or PP"].append(stack)
        elif key not in kept:
            kept[key] = stack
        elif kept[key].stations != stack.stations:
            left_out["repeat a pair in the other order"].append(stack)
        else:
            raise InputError(
                f"{stack.path}: {kept[key].path} is also {'-'.join(stack.stations)} on {stack.component}. "
                "Give one stack for each pair and component."
            )
    for reason, unused in left_out.items():
        warn(f"{len(unused)} file(s) {reason} and are not used, such as {unused[0].path}.")
    return list(kept.values())


def _check_positions(stacks: Sequence[Correlation]) -> None:
    """Raise an `InputError` if two files put one station in different places."""
    first_seen: dict[str, tuple[Correlation, tuple[float, float]]] = {}
    for stack in stacks:
        for name, place in zip(stack.stations, (stack.place_1, stack.place_2), strict=True):
            earlier, earlier_place = first_seen.setdefault(name, (stack, place))
            if place == earlier_place:
                continue
            apart_km = float(geodesic(*earlier_place, *place).distance_km)
            if apart_km > SAME_PLACE_KM:
                raise InputError(
                    f"{stack.path}: station {name} is {apart_km:.2f} km from where {earlier.path.name} puts it. "
                    "Correct the coordinates, or give two stations different names in kevnm and kstnm."
                )


def _shared_frequencies_hz(stacks: Sequence[Correlation]) -> Array:
    """Return the frequencies of a two-sided correlation with the coarsest sampling and the shortest lags."""
    interval_s = max(stack.interval_s for stack in stacks)
    longest_lags_s = [np.abs(stack.lag_s).max() for stack in stacks]
    max_lag_s = min(longest_lags_s)
    if max_lag_s < _SHORT_FILE_SHARE * np.median(longest_lags_s):
        shortest = stacks[int(np.argmin(longest_lags_s))]
        warn(f"{shortest.path}: its lags end at {max_lag_s:g} s, so all stacks are cut there.")
    max_lag = int(max_lag_s / interval_s + _ROUNDING_SAMPLES)
    return np.fft.rfftfreq(2 * max_lag, interval_s).astype(float)


def _spectrum(stack: Correlation, frequency_hz: Array) -> NDArray[np.complex128]:
    """Return the Fourier transform of a correlation c, at frequencies that are evenly spaced from zero.

        C(f) = ∫ c(τ) exp(−2πi f τ) dτ

    is summed by the trapezoid rule, over the lags τ that the spacing of the frequencies allows. A folded
    correlation is one half of an even function, whose transform is twice the real part of that half's.
    """
    lag_s = stack.lag_s
    half_step_s = stack.interval_s / 2
    frequency_step_hz = frequency_hz[1]
    max_lag_s = 0.5 / frequency_step_hz
    samples = stack.samples - stack.samples.mean()
    samples = np.where(np.abs(lag_s) < max_lag_s + half_step_s, samples, 0)
    samples[[0, -1]] /= 2  # the trapezoid rule

    # The chirp z-transform gives just these frequencies, whatever the file's own sampling and length.
    band_hz = [0, frequency_hz[-1]]
    values = zoom_fft(samples, band_hz, len(frequency_hz), fs=1 / stack.interval_s, endpoint=True)
    # It counts time from the first sample, so the origin is moved to zero lag.
    values *= stack.interval_s * np.exp(-2j * np.pi * frequency_hz * stack.first_lag_s)

    is_folded = min(abs(lag_s[0]), abs(lag_s[-1])) < half_step_s
    if is_folded:
        values = 2 * values.real
    return np.asarray(values, dtype=complex)
