"""Tilt and compliance noise off the vertical (Crawford and Webb 2000; Bell et al. 2015).

The vertical is regressed on the horizontals and the pressure, frequency by frequency, in the windows that
hold no transient. A Rayleigh wave is coherent with those channels too, and must be left alone. So pressure
is used only where ocean waves reach the seafloor, and above that only the part of the horizontals that is
in phase with the vertical: tilt is, and a Rayleigh wave is a quarter of a cycle away.
"""

import hashlib
import json
import math
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from pydantic import Field
from scipy import fft
from scipy.ndimage import uniform_filter1d

from seawaves.arrays import Array
from seawaves.errors import warn
from seawaves.io.files import PathLike, write_text
from seawaves.settings import Settings
from seawaves.tasks import Runner, serial
from seawaves.waveforms.archive import Archive, StationDay, date, listing
from seawaves.waveforms.days import DayRecord, cosine_ramp, load_day

Spectra = NDArray[np.complex128]

_GRAVITY_KM_S2 = 9.81e-3
_ASSUMED_DEPTH_KM = 4.0
_FEWEST_WINDOWS = 24
_PERIODS_S: Array = np.logspace(0.3, 2.4, 43).round(2)


class CleanSettings(Settings):
    """Which noise to take off the vertical."""

    tilt: bool = True
    """Remove what the horizontals predict."""
    compliance: bool = True
    """Remove what the pressure predicts, at periods whose ocean waves reach the seafloor."""
    shortest_tilt_period_s: float = Field(9.0, gt=0)
    """Tilt is left in at shorter periods, where the microseism is far stronger."""
    window_s: float = Field(1000.0, ge=300, le=7200)
    """The length of the windows that are screened and averaged."""
    transient_sigmas: float = Field(3.0, gt=1)
    """A window holds a transient if its level in some band is so many robust sigmas above the day's."""


@dataclass(frozen=True)
class Cleaned:
    """A day's record after cleaning, and by how much the vertical fell in the windows without transients."""

    record: DayRecord
    period_s: Array
    reduction_db: Array
    """NaN if the day could not be cleaned."""


def clean_day(record: DayRecord, water_depth_km: float, settings: CleanSettings | None = None) -> Cleaned:
    """Clean one station's day. A depth that is NaN is taken for that of the deep ocean."""
    settings = settings or CleanSettings()
    period_s = _PERIODS_S[(2.5 / record.rate_hz < _PERIODS_S) & (settings.window_s / 3.9 > _PERIODS_S)]
    shared = (record.valid & record.valid[0]).sum(axis=1) > 0.5 * record.valid[0].sum()
    rows = np.flatnonzero(shared & [True, settings.tilt, settings.tilt, settings.compliance])
    length = round(settings.window_s * record.rate_hz)
    whole: Any = sliding_window_view(record.valid[rows].all(axis=0), length)[:: length // 3].all(axis=1)
    if rows.size < 2 or whole.sum() < _FEWEST_WINDOWS:
        return Cleaned(record, period_s, np.full(period_s.size, np.nan))
    frequency_hz = fft.rfftfreq(length, 1 / record.rate_hz)
    depth_km = _ASSUMED_DEPTH_KM if math.isnan(water_depth_km) else water_depth_km
    # An ocean wave as long as the water is deep is the shortest that presses on the seafloor.
    ocean_hz = math.sqrt(_GRAVITY_KM_S2 / (2 * np.pi * depth_km)) if depth_km > 0 else 1e-9
    tilt_hz = 1 / settings.shortest_tilt_period_s
    windows = _windows(record.samples()[rows], length, whole)
    band = (frequency_hz > 3 / settings.window_s) & (frequency_hz < max(ocean_hz, tilt_hz))
    calm = _calm(windows[..., band], settings.transient_sigmas)
    for _ in range(2):
        transfer = _transfer(windows[:, calm], rows[1:] == 3, frequency_hz, ocean_hz, tilt_hz)
        left = windows[0] - np.einsum("cf,cwf->wf", transfer, windows[1:])
        calm = _calm(np.concatenate([windows, left[None]])[..., band], settings.transient_sigmas)
    spectrum = record.spectrum.copy()
    for row, values in zip(rows[1:], transfer, strict=True):
        spectrum[0] -= np.interp(record.frequency_hz, frequency_hz, values) * spectrum[row]
    cleaned = replace(record, spectrum=spectrum)
    after = _windows(fft.irfft(spectrum[:1], record.valid.shape[1]), length, whole)[0]
    near = np.exp(-np.minimum((np.log(frequency_hz[1:] * period_s[:, None]) / 0.08) ** 2, 50))
    ratio = np.mean(np.abs(windows[0, calm, 1:]) ** 2, axis=0) / np.mean(np.abs(after[calm, 1:]) ** 2, axis=0)
    return Cleaned(cleaned, period_s, near @ (10 * np.log10(ratio)) / near.sum(axis=1))


def _windows(samples: NDArray[Any], length: int, whole: NDArray[np.bool_]) -> Spectra:
    """The taper keeps a noise that is 60 dB stronger from leaking into the next band."""
    return np.asarray(
        fft.rfft(
            sliding_window_view(samples, length, axis=1)[:, :: length // 3][:, whole] * np.kaiser(length, 8)
        )
    )


def _calm(windows: Spectra, sigmas: float) -> NDArray[np.bool_]:
    """Mark the windows whose level is ordinary on every channel and in each of three bands."""
    power = np.abs(windows) ** 2
    power /= np.median(power, axis=1, keepdims=True).clip(1e-300)
    edges = np.unique(np.r_[0, np.geomspace(12, max(power.shape[-1], 13), 3)[:-1]].astype(int))
    level = np.log(np.add.reduceat(power, edges[edges < power.shape[-1]], axis=-1).clip(1e-300))
    # The quiet side alone gives the scale, since transients may fill up to half of the day.
    low, middle = np.percentile(level, [8, 35], axis=1, keepdims=True)
    excess = ((level - middle) / (middle - low).clip(1e-9) - 0.4).max(axis=(0, 2))
    return np.asarray(excess <= max(sigmas, np.sort(excess)[_FEWEST_WINDOWS // 2]))


def _transfer(
    windows: Spectra, pressure: NDArray[np.bool_], frequency_hz: Array, ocean_hz: float, tilt_hz: float
) -> Spectra:
    """Return, by channel and frequency, the factors that predict the vertical."""
    matrix = np.einsum("awf,bwf->fab", windows.conj(), windows)

    def regress(values: NDArray[Any], used: NDArray[np.bool_]) -> Spectra:
        scale = used / np.sqrt(np.einsum("faa->fa", values).real[:, 1:]).clip(1e-150)
        normal = values[:, 1:, 1:] * scale[:, :, None] * scale[:, None] + 1e-9 * np.eye(used.size)
        factors = scale * np.linalg.solve(normal, (scale * values[:, 1:, 0])[..., None])[..., 0]
        # What chance alone explains is not removed: that would only add the other channels' noise.
        explained = np.einsum("fa,fa->f", values[:, 0, 1:], factors).real / values[:, 0, 0].real.clip(1e-300)
        chance = 2 * used.sum() / windows.shape[1]
        return np.asarray(factors.T * np.clip(uniform_filter1d(explained, 3) / max(chance, 1e-9) - 1, 0, 1))

    ocean = cosine_ramp(frequency_hz, 1.15 * ocean_hz, ocean_hz)
    tilt = (1 - ocean) * cosine_ramp(frequency_hz, 1.15 * tilt_hz, tilt_hz)
    return ocean * regress(matrix, np.ones_like(pressure)) + tilt * regress(matrix.real, ~pressure)


def measure_cleaning(
    archive: Archive,
    settings: CleanSettings | None = None,
    *,
    store: PathLike | None = None,
    runner: Runner = serial,
) -> pd.DataFrame:
    """Return the rows of cleaning.csv. `correlate` does the same cleaning when it is given these settings.

    With a `store`, a folder, each station's day is kept there and is not done twice.
    """
    settings, sources = settings or CleanSettings(), archive.with_depths().station_days()
    if unknown := list(archive.stations.index[archive.stations["elevation_km"].isna()]):
        warn(
            f"The depth of {listing(unknown)} is not known, so {_ASSUMED_DEPTH_KM:g} km is assumed. Give elevation_km."
        )
    results = runner(partial(_reduction, settings, store), sources, label="Cleaning days")
    tables = [
        pd.DataFrame({"station": one.station, "day": date(one.day), **found})
        for one, found in zip(sources, results, strict=True)
    ]
    table = pd.concat(tables, ignore_index=True)
    passed = table[table["reduction_db"].isna()].drop_duplicates(["station", "day"])
    if len(passed):
        warn(
            f"Not cleaned, for lack of hours with both a vertical and another channel: "
            f"{listing(passed['station'] + ' on ' + passed['day'])}."
        )
    return table


def _reduction(settings: CleanSettings, store: PathLike | None, source: StationDay) -> dict[str, list[float]]:
    facts = repr((source.key, settings.model_dump_json())).encode()
    path = Path(store or "") / f"{hashlib.sha1(facts).hexdigest()[:20]}.json"
    if store and path.is_file():
        return dict(json.loads(path.read_text("utf-8")))
    cleaned = clean_day(load_day(source), source.water_depth_km, settings)
    found = {"period_s": cleaned.period_s.tolist(), "reduction_db": cleaned.reduction_db.round(2).tolist()}
    if store:
        write_text(json.dumps(found), path)
    return found
