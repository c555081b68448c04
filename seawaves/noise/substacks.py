"""Stacks of consecutive spans of days, whose scatter shows how well the whole stack is known.

The sources of noise move with the weather and the seasons, and each span sees its own. So the scatter of a
measurement between spans includes what uneven sources do, which the misfit of one stack does not.

Kept as they are, eight sub-stacks would take eight times the room of the stack. So only each one's departure
from the whole stack is kept, at the lags that can hold surface waves, and with one byte to a number.
"""

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray
from scipy import fft

from seawaves.errors import DataWarning, InputError
from seawaves.io.noise_tables import read_orientations
from seawaves.io.tables import TableSource
from seawaves.noise.correlation import Correlations
from seawaves.noise.rotation import rotate
from seawaves.noise.stacking import mean_of_days
from seawaves.waveforms.archive import date

MOST_SPANS = 8
"""They give a standard deviation to about a quarter of itself."""
_SPANS_OF_A_LARGE_ARRAY = 4
_LARGE_ARRAY_PAIRS = 1000
"""Beyond so many pairs memory matters, and the pairs can share what they show of the scatter."""

# The lags that are kept hold a wave as slow as the water mode on the longest path, and a long wavelet after it.
_SLOWEST_KM_S = 1.0
_SPARE_LAG_SAMPLES = 300

# A byte q stands for x = s sinh(q × step) / range, where s is the largest value in its spectrum. Every value
# above s / range is then kept to 3 % RMS, even if the spectra were not whitened. That adds 0.1 % to a variance.
_DYNAMIC_RANGE = 1e5
_LARGEST_BYTE = 127
_STEP = math.asinh(_DYNAMIC_RANGE) / _LARGEST_BYTE

_BY_SPAN = ("pair", "component", "substack")


def add_substacks(
    spectra: xr.Dataset,
    correlations: Correlations,
    clocks: TableSource | None = None,
    orientations: TableSource | None = None,
) -> xr.Dataset:
    """Add to stacked cross-spectra the stacks of up to eight consecutive spans of their days.

    Velocities that are measured on the result get errors that include the changes of the noise with time.

    Parameters
    ----------
    spectra
        From `rotate`.
    correlations
        The daily cross-spectra that were stacked.
    clocks
        What was given to `stack`.
    orientations
        What was given to `rotate`.

    Returns
    -------
    Dataset
        `spectra`, with variables whose names begin with ``substack``. `substacks` unpacks them. An archive of
        one day has none.

    Examples
    --------
    >>> import seawaves
    >>> import pandas as pd
    >>> stations = pd.DataFrame({"station": ["A", "B"], "latitude": [0.0, 0.95]})
    >>> stations = stations.assign(network="XX", longitude=0.0, h1_azimuth_deg=0.0)
    >>> wave = seawaves.noise.SimulatedBranch("rayleigh", lambda hz, deg: 3.5, band_s=(5, 30))
    >>> seawaves.noise.simulate_archive("array", stations, [wave], days=3)
    >>> correlations = seawaves.noise.correlate(seawaves.noise.scan_archive("array"), "store")
    >>> spectra = seawaves.noise.rotate(seawaves.noise.stack(correlations))
    >>> spectra = seawaves.noise.add_substacks(spectra, correlations)
    >>> parts = seawaves.noise.substacks(spectra.isel(pair=0).sel(component="ZZ"))
    >>> parts["first_day"].values.tolist()
    ['2012-01-01', '2012-01-02', '2012-01-03']
    """
    spans = _spans_of_days(correlations)
    if len(spans) < 2:
        return spectra

    whole = spectra["spectrum"].to_numpy()
    packed = PackedSubstacks(spectra, [(date(days[0]), date(days[-1])) for days in spans])
    orientations = None if orientations is None else read_orientations(orientations)
    row_of = {names: row for row, names in enumerate(_pair_names(spectra))}
    components = spectra["component"].to_numpy().tolist()
    for number, days in enumerate(spans):
        part = _stack_of(days, correlations, clocks, orientations, components)
        if part is None:
            continue
        for names, spectrum, count in zip(
            _pair_names(part), part["spectrum"].to_numpy(), part["n_windows"].to_numpy(), strict=True
        ):
            if names in row_of:
                row = row_of[names]
                packed.put(np.s_[row, :, number], spectrum - whole[row], count)
    return packed.attached()


class PackedSubstacks:
    """The sub-stacks of some cross-spectra as they are stored, given each span's first and last day."""

    def __init__(self, spectra: xr.Dataset, spans: Sequence[tuple[str, str]]) -> None:
        self._spectra = spectra
        self._spans = spans
        self._max_lag = _longest_kept_lag(spectra)
        shape = (spectra.sizes["pair"], spectra.sizes["component"], len(spans))
        self._bytes = np.zeros((*shape, 2 * (self._max_lag + 1)), np.int8)
        self._scale = np.zeros(shape, np.float32)
        self._n_windows = np.zeros(shape, np.int32)

    def put(self, index: Any, departure: NDArray[Any], n_windows: ArrayLike) -> None:
        """Keep some sub-stacks less their whole stacks, at an index of (pair, component, span)."""
        shortened = _with_max_lag(np.nan_to_num(departure), self._max_lag)
        self._bytes[index], self._scale[index] = _to_bytes(shortened)
        self._n_windows[index] = n_windows

    def attached(self) -> xr.Dataset:
        """Return the cross-spectra with all that was put."""
        return self._spectra.assign(
            substack_departure=((*_BY_SPAN, "substack_byte"), self._bytes),
            substack_scale=(_BY_SPAN, self._scale),
            substack_windows=(_BY_SPAN, self._n_windows),
            substack_first_day=("substack", [first for first, _ in self._spans]),
            substack_last_day=("substack", [last for _, last in self._spans]),
        )


def most_spans(n_pairs: int) -> int:
    """Return into how many spans at most the record of an array is divided."""
    return _SPANS_OF_A_LARGE_ARRAY if n_pairs > _LARGE_ARRAY_PAIRS else MOST_SPANS


def substacks(spectra: xr.Dataset) -> xr.Dataset | None:
    """Unpack the sub-stacks of some pairs. They take eight times the memory of those pairs' stacks.

    If a measurement gives cₖ on the sub-stack k of K, which has the share wₖ of the windows, the variance of
    that measurement on the whole stack is

        σ² = Σ wₖ (cₖ − c̄)² / (K − 1),    c̄ = Σ wₖ cₖ.

    Parameters
    ----------
    spectra
        From `add_substacks`, `read_stacks` or `read_cross_spectra`: any of their pairs and components, with
        all frequencies.

    Returns
    -------
    Dataset or None
        ``spectrum`` and ``n_windows`` as `rotate` describes them, with the further dimension substack, along
        which lie first_day and last_day. A span in which a pair has no window is NaN. At lags later than a
        wave of 1 km/s across the array, every sub-stack is the whole stack. None if there are no sub-stacks.
    """
    if "substack_departure" not in spectra:
        return None
    whole = spectra["spectrum"].transpose(..., "frequency_hz")
    by_span = (*whole.dims[:-1], "substack")
    packed = spectra["substack_departure"].transpose(*by_span, ...).to_numpy()
    scale = spectra["substack_scale"].transpose(*by_span).to_numpy()
    n_windows = spectra["substack_windows"].transpose(*by_span).to_numpy()

    departure = _with_max_lag(_from_bytes(packed, scale), whole.sizes["frequency_hz"] - 1)
    spectrum = whole.to_numpy()[..., None, :] + departure
    spectrum[n_windows == 0] = np.nan
    return xr.Dataset(
        {"spectrum": ((*by_span, "frequency_hz"), spectrum), "n_windows": (by_span, n_windows)},
        coords={
            **whole.coords,
            "first_day": spectra["substack_first_day"].variable,
            "last_day": spectra["substack_last_day"].variable,
        },
    )


def _spans_of_days(correlations: Correlations) -> list[list[int]]:
    """Divide the days on which two stations or more recorded into runs of about equal number."""
    days = [day for day, stations in correlations.archive.days.items() if len(stations) > 1]
    n_spans = min(len(days), most_spans(len(correlations.pairs)))
    return [span.tolist() for span in np.array_split(days, n_spans)]


def _longest_kept_lag(spectra: xr.Dataset) -> int:
    """Return, in samples, the lag up to which a sub-stack's departure is kept."""
    rate_hz = 2 * float(spectra["frequency_hz"][-1])
    max_lag = spectra.sizes["frequency_hz"] - 1
    latest_arrival = float(spectra["distance_km"].max()) / _SLOWEST_KM_S * rate_hz
    return min(max_lag, int(fft.next_fast_len(int(latest_arrival) + _SPARE_LAG_SAMPLES, real=True)))


def _stack_of(
    days: list[int],
    correlations: Correlations,
    clocks: TableSource | None,
    orientations: TableSource | None,
    components: list[Any],
) -> xr.Dataset | None:
    """Return the rotated stack of some days, or None if they have no window."""
    archive = correlations.archive
    some_days = replace(correlations, archive=replace(archive, days={day: archive.days[day] for day in days}))
    stacked = mean_of_days(some_days, clocks)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)  # the whole stack has given them already
        try:
            return rotate(stacked, orientations, components)
        except InputError:  # no pair has any of these components on these days
            return None


def _pair_names(spectra: xr.Dataset) -> list[tuple[str, str]]:
    return list(zip(spectra["station_1"].to_numpy(), spectra["station_2"].to_numpy(), strict=True))


def _with_max_lag(spectra: NDArray[np.complex64], max_lag: int) -> NDArray[np.complex64]:
    """Return the spectra of the same correlations, cut or padded with zeros to ± `max_lag` samples."""
    correlations = fft.irfft(spectra)
    shared = min(max_lag, correlations.shape[-1] // 2)
    resized = np.zeros((*spectra.shape[:-1], 2 * max_lag), np.float32)
    # In the order of an FFT, the positive lags come first and the negative ones last.
    resized[..., :shared] = correlations[..., :shared]
    resized[..., -shared:] = correlations[..., -shared:]
    return np.asarray(fft.rfft(resized))


def _to_bytes(spectra: NDArray[np.complex64]) -> tuple[NDArray[np.int8], NDArray[np.float32]]:
    """Return one byte for each real and each imaginary part, in turn, and the scale of each spectrum."""
    parts = spectra.view(np.float32)
    scale = np.abs(parts).max(axis=-1, keepdims=True)
    relative = np.divide(parts, scale, out=np.zeros_like(parts), where=scale > 0)
    return np.rint(np.arcsinh(relative * _DYNAMIC_RANGE) / _STEP).astype(np.int8), scale[..., 0]


def _from_bytes(packed: NDArray[np.int8], scale: NDArray[np.float32]) -> NDArray[np.complex64]:
    """Undo `_to_bytes`."""
    relative = np.sinh(packed * np.float32(_STEP)) / _DYNAMIC_RANGE
    return np.ascontiguousarray(relative * scale[..., None], np.float32).view(np.complex64)
