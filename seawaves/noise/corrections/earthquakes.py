"""The azimuths of the horizontals, from the Rayleigh waves of earthquakes (Doran and Laske 2017)."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd
from scipy import fft

from seawaves.geodesy import geodesic
from seawaves.inverse import angle_difference, circular_mean, circular_sigma, resampling_counts, wrap_angle
from seawaves.io.waveforms import DAY_S
from seawaves.noise.corrections.orientation import LARGEST_SIGMA_DEG
from seawaves.tasks import Runner, serial
from seawaves.waveforms.archive import Archive, StationDay
from seawaves.waveforms.days import load_day

_FREQUENCIES_HZ = np.arange(0.010, 0.041, 0.005)
_GROUP_KM_S = (4.2, 3.2)
_CIRCUMFERENCE_KM = 40_030.0
_NEAREST_KM, _DEEPEST_KM = 550.0, 150.0
_LEAST_CORRELATION = 0.8
_LONE_EVENT_SIGMA_DEG = 8.0  # lateral refraction turns a single arrival by about this much


def orient_from_earthquakes(
    archive: Archive, events: pd.DataFrame, *, seed: int = 0, runner: Runner = serial
) -> pd.DataFrame:
    """Return what `orient_from_noise` does, from shallow events (time_s, latitude, longitude, depth_km).

    Both arcs are measured at 10 to 40 mHz, in windows of group velocity from 3.2 to 4.2 km/s. Arrivals
    that correlate by less than 0.8 are dropped, then outliers; the error is a bootstrap over events.
    """
    events = events[~(events["depth_km"] > _DEEPEST_KM)]
    tasks = [
        (site, {day: own[name] for day, own in archive.days.items() if name in own})
        for name, site in archive.stations.iterrows()
    ]
    rows = runner(partial(_orient_station, events, seed), tasks, label="Orienting by earthquakes")
    table = pd.DataFrame(rows, columns=["h1_azimuth_deg", "sigma_deg", "h2_clockwise", "n_events"])
    return table.assign(station=archive.stations.index, z_reversed=False)


def _orient_station(
    events: pd.DataFrame, seed: int, task: tuple[pd.Series, Mapping[int, StationDay]]
) -> tuple[float, float, bool, int]:
    site, days = task
    paths = geodesic(events["latitude"], events["longitude"], site["latitude"], site["longitude"])
    found = []
    for event, (time_s, near_km, back_deg) in enumerate(
        zip(events["time_s"], paths.distance_km, paths.back_azimuth_deg, strict=True)
    ):
        if _NEAREST_KM < near_km < _CIRCUMFERENCE_KM / 2 - _NEAREST_KM:
            for distance_km, travel_deg in (
                (near_km, back_deg + 180),
                (_CIRCUMFERENCE_KM - near_km, back_deg),
            ):
                start_s, end_s = time_s + distance_km / np.array(_GROUP_KM_S) + [-50, 50]
                found += [(event, travel_deg, angle) for angle in _polarisations_deg(days, start_s, end_s)]
    clockwise = bool(site["h2_clockwise"])
    if not found:
        return np.nan, np.nan, clockwise, 0
    event_of, travel, angle = np.array(found).T
    either = travel + angle, travel - angle
    if np.unique(event_of).size > 2 and circular_sigma(either[not clockwise], 360) < 0.5 * circular_sigma(
        either[clockwise], 360
    ):
        clockwise = not clockwise
    azimuth = either[clockwise]
    centre = azimuth[np.argmin(np.abs(angle_difference(azimuth[:, None], azimuth, 360)).sum(axis=0))]
    offset = angle_difference(azimuth, centre, 360)
    kept = np.abs(offset) <= max(5 * np.median(np.abs(offset)), 5)
    by_event = pd.Series(offset[kept]).groupby(event_of[kept]).mean().to_numpy()
    count = by_event.size
    sigma = float(np.std(resampling_counts(count, 2000, seed=seed) @ by_event / count)) * np.sqrt(
        count / max(count - 1, 1)
    )
    sigma = float(np.hypot(sigma, _LONE_EVENT_SIGMA_DEG / count))
    if sigma > LARGEST_SIGMA_DEG:
        return np.nan, np.nan, bool(site["h2_clockwise"]), count
    return float(wrap_angle(centre + circular_mean(by_event, 360))), sigma, clockwise, count


def _polarisations_deg(days: Mapping[int, StationDay], start_s: float, end_s: float) -> list[float]:
    """Return, for each clear frequency, the direction of travel as an angle from H1 toward H2."""
    margin_s = 400.0
    needed = range(int((start_s - margin_s) // DAY_S), int((end_s + margin_s) // DAY_S) + 1)
    if not all(day in days for day in needed):
        return []
    records = [load_day(days[day]) for day in needed]
    rate_hz = records[0].rate_hz
    first, stop = (
        round((time_s - needed[0] * DAY_S) * rate_hz) for time_s in (start_s - margin_s, end_s + margin_s)
    )
    if not np.hstack([record.valid[:3] for record in records])[:, first:stop].all():
        return []
    samples = np.hstack([record.samples()[:3] for record in records])[:, first:stop]
    edge = round(margin_s * rate_hz)
    taper = np.insert(np.hanning(2 * edge), edge, np.ones(samples.shape[1] - 2 * edge))
    spectrum, frequency_hz = fft.rfft(samples * taper), fft.rfftfreq(samples.shape[1], 1 / rate_hz)
    angles = []
    for centre_hz in _FREQUENCIES_HZ:
        band = np.exp(-np.minimum(((frequency_hz - centre_hz) / 0.005) ** 2, 50))
        turned, *horizontals = fft.irfft(spectrum * band * np.array([[1j], [1], [1]]))[:, edge:-edge]
        along = np.array(horizontals) @ turned
        radial = along @ horizontals
        if radial @ turned > _LEAST_CORRELATION * np.linalg.norm(radial) * np.linalg.norm(turned):
            angles.append(float(np.degrees(np.arctan2(along[1], along[0]))))
    return angles
