"""The cost of each stage at ten times its usual size. Modes, correlation and teleseismic rays have their own topics."""

import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from measured import Figure, fastest
from support.arrays import BRANCHES, stations
from support.plates import START, TURNING, harmonics_of
from support.spectra import LAND, station_pairs, synthetic_spectra
from support.surveys import picks, scattered
from support.teleseisms import square_array

from seawaves import dispersion, noise, profile, tomography
from seawaves.io import write_table
from seawaves.waveforms.events import EventRecords, Record

STATIONS = {1: 14, 10: 43}  # 91 and 903 pairs


def reading_rows(size, folder):
    write_table(square_array(10, 200 * size), folder / "delays.csv")
    return partial(tomography.read_delays, folder / "delays.csv")


def orient_and_clocks_by_pairs(size, folder):
    noise.simulate_archive(folder, stations({1: 6, 10: 18}[size]), BRANCHES, days=5)
    days = noise.correlate(noise.scan_archive(folder / "archive", folder / "stations.csv"), folder / "store")
    return lambda: noise.orient_from_noise(noise.stack(days, noise.measure_clocks(days)))


def dispersion_by_pairs(size, _):
    spectra = synthetic_spectra(station_pairs(STATIONS[size]), [LAND])
    return partial(
        dispersion.measure_dispersion, spectra, [dispersion.Branch(wave="rayleigh", periods_s=[10, 20])]
    )


def velocities(size):
    pairs = station_pairs(STATIONS[size]).assign(wave="rayleigh", mode=0, period_s=20.0)
    return pairs.assign(phase_velocity_km_s=np.random.default_rng(0).normal(4, 0.01, len(pairs)))


def harmonics_by_pairs(size, _):
    return partial(dispersion.fit_harmonics, velocities(size))


def maps_by_pairs(size, _):
    return partial(dispersion.fit_maps, velocities(size))


def radial_and_azimuthal_by_periods(size, _):
    short_s = np.linspace(5, 7.5, 5 * size)
    periods = {
        ("rayleigh", 0): np.geomspace(15, 150, 12 * size),
        ("rayleigh", 1): short_s,
        ("love", 0): short_s,
    }
    table = harmonics_of(START, TURNING, periods=periods)
    return lambda: profile.invert_azimuthal(profile.invert_radial(START, table), table)


def delays_by_pairs(size, _):
    rng, count, time_s = np.random.default_rng(0), {1: 50, 10: 157}[size], np.arange(-100, 100, 0.05)
    table = pd.DataFrame(
        dict(
            network="XX",
            station=list(map(str, range(count))),
            latitude=50.0,
            longitude=rng.uniform(-1, 1, count),
            elevation_km=0.0,
        )
    )
    wave = np.sin(4 * time_s) * np.exp(-((time_s - 1) ** 2))
    records = [
        [Record(f"XX.{n}..BHZ", 434.0, 20.0, wave + rng.normal(0, 0.02, wave.size), np.nan)]
        for n in range(count)
    ]
    return partial(tomography.measure_delays, EventRecords("quake", 0.0, 0, 0, 10, table, records))


def refraction_by_picks(size, _):
    def times_s(instrument, shots, _):
        return 1.3 + np.hypot(*(shots - instrument).T[:2]) / 5.2

    table = picks(
        scattered(4, 5, 2, 0), scattered(200 * size, 10, 0, 1), lambda km: ["Pg"] * bool(km > 2), times_s
    )
    start = pd.DataFrame(dict(depth_km=[0, 5], vp_km_s=[4.8, 6]))
    return lambda: tomography.invert_refraction(tomography.refraction_problem(table, start))


def run():
    warnings.simplefilter("ignore")
    for make in (
        reading_rows,
        orient_and_clocks_by_pairs,
        dispersion_by_pairs,
        harmonics_by_pairs,
        maps_by_pairs,
        radial_and_azimuthal_by_periods,
        delays_by_pairs,
        refraction_by_picks,
    ):
        with tempfile.TemporaryDirectory() as small, tempfile.TemporaryDirectory() as large:
            usual_s = fastest(2, job=make(1, Path(small)))["job"]
            large_s = fastest(1, job=make(10, Path(large)))["job"]
        yield Figure(
            f"{make.__name__.replace('_', ' ').capitalize()}, from {usual_s:.2g} s",
            large_s / usual_s,
            at_most=15,
        )
