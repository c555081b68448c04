"""Import correlations that another program has stacked, as cross-spectra."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray
from scipy.signal import zoom_fft

from seawaves.arrays import Array
from seawaves.errors import InputError, warn
from seawaves.io.files import PathLike, find_files
from seawaves.io.stacks.correlation import LIKE_COMPONENTS, SAME_PLACE_KM, Correlation, Station, distance_km
from seawaves.io.stacks.formats import read_correlations
from seawaves.io.stacks.positions import Positions
from seawaves.io.stations import StationSource
from seawaves.noise.cross_spectra import cross_spectra
from seawaves.noise.span_sums import Key, SpanSums
from seawaves.noise.substacks import MOST_SPANS, PackedSubstacks, most_spans
from seawaves.noise.zero_lag import check_zero_lag

_SHORT_FILE_SHARE = 0.5
"""A file whose lags end before this share of the usual length is warned of, since it shortens all the rest."""
_ROUNDING_SAMPLES = 1e-3
"""Headers are single precision, so a whole number of samples may come out a little short."""
_MIRRORED_WITHIN = 1e-5
"""Of the largest sample. Two sides that differ by less are one side twice, rounded to single precision."""
_LEAST_LIKENESS = 0.8
"""The correlation coefficient of a final stack and the mean of its days. With noise alone it is the square root
of the share of the days that they have in common, so below this the days are largely of another stack."""


def read_stacks(where: PathLike | Iterable[PathLike], stations: StationSource | None = None) -> xr.Dataset:
    """Read the correlations that another program has stacked, as cross-spectra.

    Each program's order of stations, sign of lag and zero lag are brought to ours. Nothing else is changed: a
    time derivative, a reversed polarity or a clock's error stays in the spectrum. Files that differ in sampling
    or length are cut to the band and lags that all share. A header that puts zero lag more than about 10 s from
    where the data show it is an `InputError`.

    Parameters
    ----------
    where
        Files, folders or glob patterns, of:

        - SAC, one file for each pair and component. The header b is the lag of the first sample. The first
          station is kevnm, at evla and evlo, and the second is kstnm, at stla and stlo. The component is kcmpnm,
          or else a word such as ZZ in the file's name.
        - NoisePy's folder STACK or CCF, as ASDF (.h5) or .tar.gz.
        - MSNoise's folder STACKS, or in it that of one filter, REF or 001_DAYS.
        - MATnoise's folder fullStack, dayStack or monthStack, or the one that holds them.
        - Text with the columns lag_s and amplitude, or frequency_hz, real and imaginary. The file's name holds
          the two stations and the component, as in A_B.ZZ.txt, unless columns or comments give them.
    stations
        What `seawaves.io.read_stations` takes or returns, for files that hold no positions.

    Returns
    -------
    Dataset
        The complex ``spectrum`` by pair, component and frequency_hz, as `rotate` describes it. That of a folded
        stack has an imaginary part of exactly zero. ``n_windows`` is NaN where the files do not record it.
        Stacks of days or months are attached for `substacks`, and their mean serves where there is no final one.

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
    positions = Positions(stations)
    stacks, spans = _usable(read_correlations(files, positions))
    if not stacks:
        raise InputError(f"{files[0].parent}: no file here correlates two stations on ZZ, RR, TT or PP.")
    _check_positions(list(stacks.values()), positions)
    check_zero_lag([stack for stack in stacks.values() if stack.first_lag_from])
    frequency_hz = _shared_frequencies_hz(list(stacks.values()))
    components = [name for name in LIKE_COMPONENTS if any(name == component for _, component in stacks)]

    # The first file of each pair decides which of its stations is station 1.
    first_files: dict[frozenset[str], Correlation] = {}
    for (pair, _), stack in stacks.items():
        first_files.setdefault(pair, stack)
    leaders = sorted(first_files.values(), key=lambda stack: stack.stations)
    row_of = {frozenset(leader.stations): row for row, leader in enumerate(leaders)}
    index_of = {key: (row_of[key[0]], components.index(key[1])) for key in stacks}
    stacks = {key: _in_order(stack, first_files[key[0]].stations) for key, stack in stacks.items()}

    spectrum = np.full((len(leaders), len(components), len(frequency_hz)), np.nan, dtype=complex)
    n_windows = np.full(spectrum.shape[:2], np.nan)
    for key, stack in stacks.items():
        spectrum[index_of[key]] = _spectrum(stack, frequency_hz)
        n_windows[index_of[key]] = stack.n_windows
    spectra = cross_spectra(_pair_table(leaders), components, frequency_hz, spectrum, n_windows)
    return _with_substacks(spectra, stacks, spans, index_of)


def _usable(correlations: Iterable[Correlation]) -> tuple[dict[Key, Correlation], SpanSums]:
    """Return one stack for each pair and like component, and the sums of its spans. Say what is left out."""
    kept: dict[Key, Correlation] = {}
    spans = SpanSums(MOST_SPANS)
    left_out: dict[str, dict[Path, None]] = defaultdict(dict)
    for stack in correlations:
        key = (frozenset(stack.stations), stack.component)
        earlier = kept.get(key) if stack.span is None else spans.first_of.get(key)
        if stack.distance_km == 0:
            left_out["autocorrelations"][stack.path] = None
        elif stack.component not in LIKE_COMPONENTS:
            left_out["components other than ZZ, RR, TT and PP"][stack.path] = None
        elif earlier and earlier.stations != stack.stations:
            left_out["a pair again, in the other order"][stack.path] = None
        elif stack.span is not None:
            spans.add(key, stack)
        elif earlier:
            raise InputError(
                f"{stack.path}: {earlier.path} is also {'-'.join(stack.stations)} on {stack.component}. "
                "Give one stack for each pair and component."
            )
        else:
            kept[key] = stack
    for reason, paths in left_out.items():
        warn(f"{len(paths)} file(s) hold {reason}, such as {next(iter(paths))}. Those are not used.")
    for key in spans.first_of:
        if key not in kept:
            kept[key] = spans.whole(key)
    return kept, spans


def _check_positions(stacks: Sequence[Correlation], positions: Positions) -> None:
    """Raise an `InputError` if two files put one station in different places, and warn if the list does."""
    first_seen: dict[str, tuple[Path, Station]] = {}
    for stack in stacks:
        for station in (stack.station_1, stack.station_2):
            earlier_path, earlier = first_seen.setdefault(station.full_name, (stack.path, station))
            apart_km = distance_km(earlier.place, station.place)
            if apart_km > SAME_PLACE_KM:
                raise InputError(
                    f"{stack.path}: station {station.full_name} is {apart_km:.2f} km from where "
                    f"{earlier_path.name} puts it. Correct the coordinates, or give two stations different names."
                )
    for name, (path, station) in first_seen.items():
        listed = positions.find(station.code, station.network)
        apart_km = min((distance_km(one.place, station.place) for one in listed), default=0)
        if apart_km > SAME_PLACE_KM:
            warn(
                f"{path} puts {name} {apart_km:.2f} km from where the stations do. The file's position is used."
            )


def _in_order(stack: Correlation, stations: tuple[str, str]) -> Correlation:
    """Return a stack with its stations in this order. Exchanging them reverses the lags."""
    if stack.stations == stations:
        return stack
    return replace(
        stack,
        station_1=stack.station_2,
        station_2=stack.station_1,
        first_lag_s=-stack.lag_s[-1],
        samples=stack.samples[::-1],
    )


def _pair_table(stacks: Sequence[Correlation]) -> pd.DataFrame:
    """Return the names and positions of the pairs. A station goes by its code, unless another has that too."""
    ends = [(stack.station_1, stack.station_2) for stack in stacks]
    code_of = {station.full_name: station.code for pair in ends for station in pair}
    uses = Counter(code_of.values())
    name_of = {full_name: code if uses[code] == 1 else full_name for full_name, code in code_of.items()}
    return pd.DataFrame(
        [(name_of[one.full_name], name_of[two.full_name], *one.place, *two.place) for one, two in ends],
        columns=["station_1", "station_2", "latitude_1", "longitude_1", "latitude_2", "longitude_2"],
    )


def _with_substacks(
    spectra: xr.Dataset,
    stacks: Mapping[Key, Correlation],
    sums: SpanSums,
    index_of: Mapping[Key, tuple[int, int]],
) -> xr.Dataset:
    """Attach the stacks of the spans, as departures from their own mean on the scale of the final stack."""
    spans = sums.spans(most_spans(spectra.sizes["pair"]))
    if len(spans) < 2:
        return spectra
    frequency_hz = spectra["frequency_hz"].to_numpy()
    packed = PackedSubstacks(spectra, [(first_day, last_day) for _, first_day, last_day in spans])
    unlike = []
    for key, like in sums.first_of.items():
        order = stacks[key].stations
        final = spectra["spectrum"].to_numpy()[index_of[key]]
        mean = _spectrum(_in_order(sums.whole(key), order), frequency_hz)
        final_size, mean_size = np.linalg.norm(final), np.linalg.norm(mean)
        if not np.vdot(final, mean).real > _LEAST_LIKENESS * final_size * mean_size:
            unlike.append(stacks[key].path)
            continue
        for number, (bins, _, _) in enumerate(spans):
            samples, weight = sums.mean(key, bins)
            if weight > 0:
                part = _spectrum(_in_order(replace(like, samples=samples), order), frequency_hz)
                departure = (part - mean) * final_size / mean_size
                packed.put((*index_of[key], number), departure, round(weight))
    if unlike:
        warn(
            f"{len(unlike)} final stack(s) are unlike the mean of their days, such as in {unlike[0]}. Are they of "
            "other days? They are used without sub-stacks."
        )
    return packed.attached() if len(unlike) < len(sums.first_of) else spectra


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
    elif _is_mirrored(stack):
        values = values.real
    return np.asarray(values, dtype=complex)


def _is_mirrored(stack: Correlation) -> bool:
    """Say whether a correlation is the same at both signs of lag, as one that was folded and unfolded is."""
    zero_lag = -stack.first_lag_s / stack.interval_s
    if abs(zero_lag - round(zero_lag)) > _ROUNDING_SAMPLES:
        return False
    causal = stack.samples[round(zero_lag) :]
    acausal = stack.samples[round(zero_lag) :: -1]
    shared = min(len(causal), len(acausal))
    difference = np.abs(causal[:shared] - acausal[:shared]).max()
    has_all_lags = abs(len(causal) - len(acausal)) <= 1
    return has_all_lags and bool(difference <= _MIRRORED_WITHIN * np.abs(stack.samples).max())
