"""Simulated archives of ambient noise, whose right answers are known.

diffuse_field.py gives the covariance of the ground's motion at the stations. Here each day is drawn from it,
given the faults of a real deployment, and written as miniSEED.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import fft

from seawaves.arrays import Array
from seawaves.errors import InputError
from seawaves.io.files import PathLike
from seawaves.io.noise_tables import read_stations_to_simulate
from seawaves.io.tables import TableSource, write_table
from seawaves.io.waveforms import DAY_S, Trace, write_miniseed
from seawaves.noise.diffuse_field import N_CHANNELS, SimulatedBranch, mixing_matrices
from seawaves.tasks import Runner, serial

FIRST_DAY = int(np.datetime64("2012-01-01").astype(int))
"""In days since 1970."""

_RATE_HZ = 1.0
"""At this rate a day has `DAY_S` samples, and a sample's number is its time in seconds."""
_N_FREQUENCIES = DAY_S // 2
"""Those of a day, from zero up to but without the Nyquist frequency."""
_BINS_PER_GROUP = 15
"""Neighbouring frequencies of a day that share one covariance. Lags of 600 s lose 2 % to it, and no phase."""
_COUNTS = 2000.0
"""The RMS in counts of white noise of level 1: so large that rounding to whole counts does no harm."""
_DAYS_PER_TASK = 2
"""Every task is sent the mixing matrices, so it does more than one day with them."""
_OFFSET_DECIMALS = 4
"""miniSEED stamps times to 0.1 ms."""

# Independent streams of random numbers, so that a day does not depend on how the days are shared out.
_OFFSET_STREAM = 0
_DAY_STREAM = 1

# What the faults are like. The values are only meant to be plausible.
_BURST_LENGTHS_S = (120, 600)
_BURST_STRENGTH = 100
"""At its onset, over the RMS of the noise."""
_BURST_DECAY = 4
"""A burst falls by so many factors of e over its length."""
_GAP_LENGTHS_S = (60, 1800)


@dataclass(frozen=True)
class Faults:
    """What is wrong with a simulated archive. By default nothing is.

    Attributes
    ----------
    hide_azimuths
        Leave h1_azimuth_deg out of stations.csv.
    gaps_per_day
        The mean number at each station. They last from one to thirty minutes.
    bursts_per_day
        The mean number at each station. They last a few minutes, and start a hundred times as strong as the
        noise.
    subsample_offsets
        Give each station's samples their own offset from the whole second.
    drift_s_per_day
        By station. A positive clock gains, from no error at the start.
    """

    hide_azimuths: bool = False
    gaps_per_day: float = 0.0
    bursts_per_day: float = 0.0
    subsample_offsets: bool = False
    drift_s_per_day: Mapping[str, float] = field(default_factory=dict)


def simulate_archive(
    folder: PathLike,
    stations: TableSource,
    branches: Sequence[SimulatedBranch],
    *,
    days: int = 20,
    seed: int = 0,
    local_noise: float = 0.3,
    faults: Faults | None = None,
    runner: Runner = serial,
) -> None:
    """Write records of ambient noise whose velocities, orientations and clock errors are known.

    The noise is a sum of uncorrelated plane waves from all directions. Each day is one random draw.

    Parameters
    ----------
    folder
        It gets stations.csv, and three-component 1 Hz miniSEED day files in its subfolder archive.
    stations
        A table, or its path, of network, station, latitude, longitude, h1_azimuth_deg and optionally
        elevation_km. H2 is 90° clockwise from H1.
    branches
        The modes in the noise.
    days
        How many, from 1 January 2012. A day's samples do not depend on how many days follow.
    seed
        For all that is random.
    local_noise
        The level of white noise that no two channels share, in the unit of the branches' amplitudes.
    faults
        What to spoil the records with.
    runner
        What runs the tasks, of two days each.

    Examples
    --------
    >>> import seawaves
    >>> import pandas as pd
    >>> stations = pd.DataFrame({"station": ["A", "B"], "latitude": [9.0, 10.0]})
    >>> stations = stations.assign(network="XX", longitude=-146.0, elevation_km=-5.0, h1_azimuth_deg=0.0)
    >>> wave = seawaves.noise.SimulatedBranch("rayleigh", lambda hz, deg: 4.2 - 3 * hz, band_s=(8, 30))
    >>> seawaves.noise.simulate_archive("array", stations, [wave], days=2)
    >>> seawaves.noise.scan_archive("array")
    <Archive of 2 stations on 2 days at 1 Hz, 0 skipped>
    """
    table = read_stations_to_simulate(stations)
    faults = faults or Faults()
    unknown = set(faults.drift_s_per_day) - set(table["station"])
    if unknown:
        raise InputError(f"drift_s_per_day names {', '.join(sorted(unknown))}, which stations does not list.")

    # The covariance is found at the middle frequency of each group.
    middle_bins = np.arange(_N_FREQUENCIES // _BINS_PER_GROUP) * _BINS_PER_GROUP + _BINS_PER_GROUP // 2
    mixing = mixing_matrices(table, branches, middle_bins / DAY_S, local_noise)

    write_days = partial(_write_days, Path(folder) / "archive", table, mixing, faults, seed)
    tasks = [range(first, min(first + _DAYS_PER_TASK, days)) for first in range(0, days, _DAYS_PER_TASK)]
    list(runner(write_days, tasks, label="Simulating noise"))  # a runner works only as its results are taken

    if faults.hide_azimuths:
        table = table.drop(columns="h1_azimuth_deg")
    write_table(table, Path(folder) / "stations.csv")


def _write_days(
    folder: Path,
    stations: pd.DataFrame,
    mixing: NDArray[np.complex64],
    faults: Faults,
    seed: int,
    days: range,
) -> None:
    """Draw some days, counted from the first, and write one file for each station and day."""
    offsets_s = _first_sample_offsets_s(len(stations), faults, seed)
    for day in days:
        random = np.random.default_rng([seed, _DAY_STREAM, day])
        spectra = _draw_spectra(mixing, random)
        date = np.datetime64(FIRST_DAY + day, "D").item()
        for site, spectrum, offset_s in zip(stations.itertuples(), spectra, offsets_s, strict=True):
            drift_s_per_day = faults.drift_s_per_day.get(str(site.station), 0.0)
            samples = _sample_by_clock(spectrum, day, offset_s, drift_s_per_day)
            _add_bursts(samples, faults.bursts_per_day, random)
            stretches = _stretches_between_gaps(faults.gaps_per_day, random)

            name = f"{site.network}.{site.station}"
            start_s = (FIRST_DAY + day) * DAY_S + offset_s
            traces = []
            for letter, counts in zip("Z12", np.rint(samples).astype(np.int32), strict=True):
                whole_day = Trace.starting(start_s, _RATE_HZ, counts)
                traces += [(f"{name}..LH{letter}", whole_day.cut(first, stop)) for first, stop in stretches]
            write_miniseed(traces, folder / f"{name}.{date:%Y.%j}.mseed")


def _first_sample_offsets_s(n_stations: int, faults: Faults, seed: int) -> Array:
    """Return how long after midnight each station stamps its first sample. It is the same every day."""
    if not faults.subsample_offsets:
        return np.zeros(n_stations)
    return np.random.default_rng([seed, _OFFSET_STREAM]).random(n_stations).round(_OFFSET_DECIMALS)


def _draw_spectra(mixing: NDArray[np.complex64], random: np.random.Generator) -> NDArray[np.complex64]:
    """Return one day of the ground's motion, in counts, shaped (station, channel, frequency)."""
    n_groups, n_all_channels, _ = mixing.shape
    # Each two real Gaussians are seen as one complex one.
    real_parts = random.standard_normal((n_groups, n_all_channels, 2 * _BINS_PER_GROUP), np.float32)
    correlated = mixing @ real_parts.view(np.complex64)
    spectra = correlated.transpose(1, 0, 2).reshape(-1, N_CHANNELS, _N_FREQUENCIES)
    # By Parseval's theorem, N samples of variance 1 have coefficients of power N. These have a power of 2.
    spectra *= _COUNTS * (DAY_S / 2) ** 0.5
    return spectra


def _sample_by_clock(
    spectrum: NDArray[np.complex64], day: int, offset_s: float, drift_s_per_day: float
) -> NDArray[np.float32]:
    """Return a station's samples of a day, as a recorder with an offset and a drifting clock takes them.

    A clock that is ahead by e(t) takes each sample early, so sample n holds the ground's motion

        u(n + offset − e) ≈ u(n + offset − e_noon) − (e − e_noon) du/dt.

    The first term is an exact shift of phase. The second is small, as a clock drifts little in half a day.
    """
    omega = (2 * np.pi * np.arange(_N_FREQUENCIES) / DAY_S).astype(np.float32)
    error_at_noon_s = drift_s_per_day * (day + 0.5)
    shift_s = float(offset_s - error_at_noon_s)
    if shift_s != 0:
        spectrum = spectrum * np.exp(1j * omega * shift_s)
    samples = fft.irfft(spectrum, DAY_S)
    if drift_s_per_day != 0:
        error_since_noon_s = np.linspace(-drift_s_per_day / 2, drift_s_per_day / 2, DAY_S)
        time_derivative = fft.irfft(1j * omega * spectrum, DAY_S)
        samples -= error_since_noon_s * time_derivative
    return np.asarray(samples)


def _add_bursts(samples: NDArray[np.float32], per_day: float, random: np.random.Generator) -> None:
    """Add decaying bursts of white noise at random times, in place."""
    if per_day == 0:
        return
    onset_level = _BURST_STRENGTH * samples.std()
    for _ in range(random.poisson(per_day)):
        length = random.integers(*_BURST_LENGTHS_S)
        first = random.integers(DAY_S - length)
        decay = np.exp(-_BURST_DECAY * np.arange(length) / length)
        samples[:, first : first + length] += (
            onset_level * decay * random.standard_normal((N_CHANNELS, length))
        )


def _stretches_between_gaps(per_day: float, random: np.random.Generator) -> list[tuple[int, int]]:
    """Draw a day's gaps, and return the first and one past the last sample of each stretch that is left."""
    n_gaps = random.poisson(per_day)
    gap_starts = np.sort(random.integers(DAY_S, size=n_gaps))
    stretches = []
    resumes_at = 0
    for gap_start in gap_starts.tolist():
        if gap_start > resumes_at:
            stretches.append((resumes_at, gap_start))
        resumes_at = gap_start + int(random.integers(*_GAP_LENGTHS_S))
    if resumes_at < DAY_S:
        stretches.append((resumes_at, DAY_S))
    return stretches
