"""Simulated archives of ambient noise, whose right answers are known.

A diffuse field is Gaussian, so its covariance says everything about it. That of each pair of stations is
summed here over plane waves from all directions, along the pair's own WGS84 geodesic, so no map projection
distorts it. Each day is then one random draw.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import fft

from seawaves.arrays import Array
from seawaves.errors import InputError
from seawaves.geodesy import geodesic
from seawaves.io.files import PathLike
from seawaves.io.tables import write_table
from seawaves.io.waveforms import DAY_S, Trace, write_miniseed
from seawaves.tasks import Runner, serial

FIRST_DAY = int(np.datetime64("2012-01-01").astype(int))
_BINS = 15
"""Neighbouring frequencies of a day that share one covariance. Lags of 600 s lose 2 % to it, and no phase."""
_FLANK = 1.25
_COUNTS = 2000.0


@dataclass(frozen=True)
class SimulatedBranch:
    """One surface-wave mode in the noise."""

    wave: Literal["rayleigh", "love"]
    phase_velocity_km_s: Callable[[Array, Array], Any]
    """A function of frequency in Hz and azimuth of travel in degrees, which are arrays that broadcast."""
    band_s: tuple[float, float]
    """The spectrum is flat between these periods, and dies away within a factor of 1.25 beyond them."""
    amplitude: float | Callable[[Array], Any] = 1.0
    """The spectral level of vertical (Rayleigh) or transverse (Love) motion, or a function of frequency."""
    ellipticity: float | Callable[[Array], Any] = 0.8
    """Rayleigh H/V, positive if retrograde, or a function of frequency."""
    illumination: Callable[[Array], Any] | None = None
    """Relative power as a function of the azimuth of travel in degrees. Even, if None."""


@dataclass(frozen=True)
class Faults:
    """What is wrong with a simulated archive."""

    hide_azimuths: bool = False
    """Leave h1_azimuth_deg out of stations.csv."""
    gaps_per_day: float = 0.0
    """At each station, of one to thirty minutes."""
    bursts_per_day: float = 0.0
    """At each station, a few minutes long and a hundred times as strong as the noise."""
    subsample_offsets: bool = False
    """Give each station's samples their own offset from the whole second."""
    drift_s_per_day: Mapping[str, float] = field(default_factory=dict)
    """By station. A positive clock gains, from none at the start."""


def simulate_archive(
    folder: PathLike,
    stations: pd.DataFrame,
    branches: Sequence[SimulatedBranch],
    *,
    days: int = 20,
    seed: int = 0,
    local_noise: float = 0.3,
    faults: Faults | None = None,
    runner: Runner = serial,
) -> None:
    """Write `folder`/stations.csv, and three-component 1 Hz miniSEED day files in `folder`/archive.

    Parameters
    ----------
    stations
        network, station, latitude, longitude, elevation_km and h1_azimuth_deg. H2 is 90° clockwise from H1.
    days
        From 1 January 2012. A day's samples do not depend on how many days follow.
    local_noise
        The level of white noise that no two channels share, in the unit of the branches' amplitudes.
    """
    faults = faults or Faults()
    if unknown := set(faults.drift_s_per_day) - set(stations["station"]):
        raise InputError(f"drift_s_per_day names {', '.join(sorted(unknown))}, which stations does not list.")
    frequency_hz = (np.arange(DAY_S // 2 // _BINS) * _BINS + _BINS // 2) / DAY_S
    covariance = np.zeros((frequency_hz.size, len(stations), 3, len(stations), 3), np.complex64)
    for branch in branches:
        _add_covariance(covariance, branch, stations, frequency_hz)
    mixing = _square_root(covariance.reshape(frequency_hz.size, 3 * len(stations), -1), local_noise)
    write_days = partial(_write_days, Path(folder) / "archive", stations, mixing, faults, seed)
    for _ in runner(
        write_days, [range(d, min(d + 2, days)) for d in range(0, days, 2)], label="Simulating noise"
    ):
        pass
    hidden = ["h1_azimuth_deg"] if faults.hide_azimuths else []
    write_table(stations.drop(columns=hidden), Path(folder) / "stations.csv")


def _at(value: float | Callable[[Array], Any], frequency_hz: Array) -> Array:
    return np.broadcast_to(value(frequency_hz) if callable(value) else value, frequency_hz.shape)


def _add_covariance(
    covariance: NDArray[np.complex64], branch: SimulatedBranch, stations: pd.DataFrame, frequency_hz: Array
) -> None:
    """Add the mean of U conj(U) for components Z, H1 and H2, for each station with itself and later ones."""
    beyond = np.maximum(np.log(frequency_hz * min(branch.band_s)), -np.log(frequency_hz * max(branch.band_s)))
    band = np.flatnonzero(beyond < np.log(_FLANK))
    frequency_hz, flank = frequency_hz[band], np.cos(np.pi / 2 * beyond[band].clip(0) / np.log(_FLANK)) ** 2
    latitude, longitude, h1_deg = stations[["latitude", "longitude", "h1_azimuth_deg"]].to_numpy(float).T
    paths = geodesic(latitude[:, None], longitude[:, None], latitude, longitude)

    def wavenumber(azimuth_deg: Array) -> Array:
        velocity = branch.phase_velocity_km_s(frequency_hz[:, None], azimuth_deg[None, :])
        return np.broadcast_to(2 * np.pi * frequency_hz[:, None] / velocity, (band.size, azimuth_deg.size))

    # The sum over directions is exact once they outnumber the radians of phase across the array.
    n_directions = int(1.2 * wavenumber(np.arange(0.0, 360.0, 10.0)).max() * paths.distance_km.max()) + 64
    azimuth_deg = np.arange(n_directions) * 360 / n_directions
    power = np.ones(n_directions) if branch.illumination is None else branch.illumination(azimuth_deg)
    k = wavenumber(azimuth_deg).astype(np.float32)
    gain = np.empty((band.size, 3), complex)
    gain[:, 0] = branch.wave == "rayleigh"
    gain[:, 1:] = 1j * _at(branch.ellipticity, frequency_hz)[:, None] if branch.wave == "rayleigh" else 1
    gain *= (flank * _at(branch.amplitude, frequency_hz))[:, None]
    gains = gain[:, :, None] * gain[:, None, :].conj()

    def projections(from_h1_deg: Array) -> Array:
        angle = np.radians(from_h1_deg + (90 if branch.wave == "love" else 0))
        return np.stack([np.ones_like(angle), np.cos(angle), np.sin(angle)], axis=1)

    for i, j in zip(*np.triu_indices(len(stations)), strict=True):
        off_path = azimuth_deg - paths.middle_azimuth_deg[i, j]
        here = projections(off_path + paths.azimuth_deg[i, j] - h1_deg[i])
        there = here if i == j else projections(off_path + paths.back_azimuth_deg[i, j] + 180 - h1_deg[j])
        weights = (
            np.einsum("d,da,db->dab", power / power.sum(), here, there).reshape(-1, 9).astype(np.float32)
        )
        phase = k * (paths.distance_km[i, j] * np.cos(np.radians(off_path))).astype(np.float32)
        mean = np.cos(phase) @ weights + 1j * (np.sin(phase) @ weights)
        covariance[band, i, :, j, :] += gains * mean.reshape(-1, 3, 3)


def _square_root(upper: NDArray[np.complex64], local_noise: float) -> NDArray[np.complex64]:
    """Factor Hermitian matrices, given by their upper triangles, with the local noise added."""
    root = np.broadcast_to(local_noise * np.eye(upper.shape[1], dtype=np.complex64), upper.shape).copy()
    lit = upper.any(axis=(1, 2))
    values, vectors = np.linalg.eigh(upper[lit], UPLO="U")
    scaled = vectors * np.sqrt(np.maximum(values + local_noise**2, 0))[:, None, :]
    root[lit] = scaled @ vectors.conj().swapaxes(1, 2)  # unlike the eigenvectors, this root is unique
    return root


def _write_days(
    folder: Path,
    stations: pd.DataFrame,
    mixing: NDArray[np.complex64],
    faults: Faults,
    seed: int,
    days: range,
) -> None:
    offsets_s = np.random.default_rng([seed, 0]).random(len(stations)).round(4) * faults.subsample_offsets
    omega = (2 * np.pi * np.arange(DAY_S // 2) / DAY_S).astype(np.float32)
    for day in days:
        random = np.random.default_rng([seed, 1, day])
        white = random.standard_normal((*mixing.shape[:2], 2 * _BINS), np.float32).view(np.complex64)
        spectra = (mixing @ white).transpose(1, 0, 2).reshape(len(stations), 3, -1)
        spectra *= _COUNTS * (DAY_S / 2) ** 0.5
        date = np.datetime64(FIRST_DAY + day, "D").item()
        for row, spectrum, offset_s in zip(stations.itertuples(), spectra, offsets_s, strict=True):
            drift = faults.drift_s_per_day.get(str(row.station), 0.0)
            if ahead_s := float(offset_s - drift * (day + 0.5)):
                spectrum = spectrum * np.exp(1j * omega * ahead_s)
            samples = fft.irfft(spectrum, DAY_S)
            if drift:
                samples -= np.linspace(-drift / 2, drift / 2, DAY_S) * fft.irfft(1j * omega * spectrum, DAY_S)
            _add_bursts(samples, faults.bursts_per_day, random)
            kept = _between_gaps(faults.gaps_per_day, random)
            start_s = (FIRST_DAY + day) * DAY_S + offset_s
            traces = [
                (f"{row.network}.{row.station}..LH{letter}", Trace.starting(start_s, 1.0, counts).cut(*ends))
                for letter, counts in zip("Z12", np.rint(samples).astype(np.int32), strict=True)
                for ends in kept
            ]
            write_miniseed(traces, folder / f"{row.network}.{row.station}.{date:%Y.%j}.mseed")


def _add_bursts(samples: NDArray[np.float32], per_day: float, random: np.random.Generator) -> None:
    level = samples.std() if per_day else 0.0
    for _ in range(random.poisson(per_day)):
        length = random.integers(120, 600)
        first = random.integers(DAY_S - length)
        decay = np.exp(-4 * np.arange(length) / length)
        samples[:, first : first + length] += 100 * level * decay * random.standard_normal((3, length))


def _between_gaps(per_day: float, random: np.random.Generator) -> list[tuple[int, int]]:
    starts = np.sort(random.integers(DAY_S, size=random.poisson(per_day)))
    gaps = [(0, 0), *((int(s), int(s + random.integers(60, 1800))) for s in starts), (DAY_S, DAY_S)]
    return [(end, start) for (_, end), (start, _) in pairwise(gaps) if start > end]
