"""The azimuths of the horizontals, from the Rayleigh waves of earthquakes (Doran and Laske 2017)."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import fft

from seawaves.arrays import Array
from seawaves.geodesy import geodesic
from seawaves.inverse import angle_difference, circular_mean, circular_sigma, resampling_counts, wrap_angle
from seawaves.io.events import read_events
from seawaves.io.tables import TableSource
from seawaves.io.waveforms import DAY_S
from seawaves.noise.corrections.orientation import LARGEST_SIGMA_DEG
from seawaves.tasks import Runner, serial
from seawaves.waveforms.archive import Archive, StationDay
from seawaves.waveforms.days import load_day

_SEISMOMETER = slice(0, 3)
"""The rows of Z, H1 and H2 in a day's record."""
_CIRCUMFERENCE_KM = 40_030.0
"""Of a sphere of 6371 km. It gives the length of the major arc."""
_DEEPEST_KM = 150.0
"""Deeper earthquakes excite the fundamental mode poorly."""
_NEAREST_KM = 550.0
"""About 5°. Nearer to the source or its antipode, the waves have no clear direction of travel."""

_FREQUENCIES_HZ = np.arange(0.010, 0.041, 0.005)
"""From 100 to 25 s, below the microseism."""
_BANDWIDTH_HZ = 0.005
"""Each band is a Gaussian that falls to 1/e at the next frequency."""
_LARGEST_EXPONENT = 50
"""The Gaussian is held at exp(−50), which is as good as zero and does not underflow."""
_FASTEST_GROUP_KM_S = 4.2
_SLOWEST_GROUP_KM_S = 3.2
"""The fundamental Rayleigh mode travels between these at those periods, on most paths."""
_PADDING_S = 50
"""The window is widened at each end by half of the longest period."""
_TAPER_S = 400.0
"""So much more is read at each end, tapered, and dropped after filtering, with the filter's ringing."""
_LEAST_CORRELATION = 0.8
"""Between the radial and the shifted vertical. Less is taken for noise, or for a mixture of waves."""

_FEWEST_EVENTS_FOR_HANDEDNESS = 3
_OTHER_HAND_SCATTER = 0.5
"""The metadata's side for H2 is overruled if so many events halve their scatter on the other. A judgement."""
_OUTLIER_MEDIANS = 5
_LEAST_OUTLIER_DEG = 5
"""An azimuth is dropped beyond both so many median deviations (3.4 sigmas of a Gaussian) and this angle."""
_BOOTSTRAP_DRAWS = 2000
"""Enough to know a sigma to 2 %."""
_LONE_EVENT_SIGMA_DEG = 8.0
"""Lateral refraction turns a single arrival by about this much."""


class _Arrival(NamedTuple):
    """One Rayleigh wave at a station, by the minor or the major arc."""

    event: int
    start_s: float
    end_s: float
    travel_azimuth_deg: float


class _Orientation(NamedTuple):
    """One station's row of the result."""

    h1_azimuth_deg: float
    sigma_deg: float
    h2_clockwise: bool
    n_events: int


def orient_from_earthquakes(
    archive: Archive, events: TableSource, *, seed: int = 0, runner: Runner = serial
) -> pd.DataFrame:
    """Measure the azimuth of each station's H1 from the Rayleigh waves of shallow earthquakes.

    The radial motion of a retrograde wave is the vertical advanced by a quarter of a cycle. With z̃ that
    shifted vertical, the wave travels at the angle

        α = atan2(Σ h₂ z̃, Σ h₁ z̃)

    from H1 toward H2, summed over the samples of the arrival. If its great circle has the azimuth θ at the
    station, and H2 is clockwise from H1, the azimuth of H1 is θ − α.

    As in Doran and Laske (2017), both arcs are measured at 10 to 40 mHz. The windows span group velocities
    from 3.2 to 4.2 km/s. Arrivals whose radial and z̃ correlate by less than 0.8 are dropped, and then
    outliers. The error is a bootstrap over events.

    Parameters
    ----------
    archive
        The records, from `scan_archive`.
    events
        A catalogue or its path, as `read_events` takes it. Events below 150 km are not used.
    seed
        For the bootstrap.
    runner
        What runs the tasks, one for each station.

    Returns
    -------
    DataFrame
        For `reconcile` or `rotate`: station, h1_azimuth_deg (clockwise from north), sigma_deg, h2_clockwise,
        z_reversed and n_events. An azimuth that cannot be measured to 10° is NaN. z_reversed is always
        false, since at one station a reversed vertical looks the same as horizontals turned by 180°.
    """
    catalogue = read_events(events)
    is_deep = catalogue["depth_km"] > _DEEPEST_KM  # an unknown depth is taken to be shallow
    tasks = []
    for name, site in archive.stations.iterrows():
        days = {day: sources[name] for day, sources in archive.days.items() if name in sources}
        tasks.append((site, days))
    orient = partial(_orient_station, catalogue[~is_deep], seed)
    rows = runner(orient, tasks, label="Orienting by earthquakes")
    table = pd.DataFrame(list(rows), columns=list(_Orientation._fields))
    return table.assign(station=archive.stations.index, z_reversed=False)


def _orient_station(
    events: pd.DataFrame, seed: int, task: tuple[pd.Series, Mapping[int, StationDay]]
) -> _Orientation:
    site, days = task
    stated_clockwise = bool(site["h2_clockwise"])
    measurements = [
        (arrival.event, arrival.travel_azimuth_deg, angle_deg)
        for arrival in _arrivals(events, site)
        for angle_deg in _angles_from_h1_deg(days, arrival)
    ]
    if not measurements:
        return _Orientation(np.nan, np.nan, stated_clockwise, 0)
    event, travel_deg, from_h1_deg = np.array(measurements).T

    # With H2 on the wrong side, events from different directions disagree on H1.
    clockwise = stated_clockwise
    if np.unique(event).size >= _FEWEST_EVENTS_FOR_HANDEDNESS:
        stated_scatter = circular_sigma(_h1_azimuths_deg(travel_deg, from_h1_deg, stated_clockwise), 360)
        other_scatter = circular_sigma(_h1_azimuths_deg(travel_deg, from_h1_deg, not stated_clockwise), 360)
        if other_scatter < _OTHER_HAND_SCATTER * stated_scatter:
            clockwise = not stated_clockwise

    azimuths_deg = _h1_azimuths_deg(travel_deg, from_h1_deg, clockwise)
    mean_deg, sigma_deg, n_events = _mean_over_events(azimuths_deg, event, seed)
    if sigma_deg > LARGEST_SIGMA_DEG:
        return _Orientation(np.nan, np.nan, stated_clockwise, n_events)
    return _Orientation(mean_deg, sigma_deg, clockwise, n_events)


def _h1_azimuths_deg(travel_deg: Array, from_h1_deg: Array, h2_clockwise: bool) -> Array:
    """Return θ − α, or θ + α if α, the angle from H1 toward H2, runs anticlockwise."""
    return travel_deg - from_h1_deg if h2_clockwise else travel_deg + from_h1_deg


def _arrivals(events: pd.DataFrame, site: pd.Series) -> Iterator[_Arrival]:
    """Yield when each event's Rayleigh waves pass a station, and which way they travel."""
    paths = geodesic(events["latitude"], events["longitude"], site["latitude"], site["longitude"])
    farthest_km = _CIRCUMFERENCE_KM / 2 - _NEAREST_KM
    for event, origin_s in enumerate(events["time_s"]):
        minor_arc_km = paths.distance_km[event]
        if not _NEAREST_KM < minor_arc_km < farthest_km:
            continue
        # R1 passes the station heading away from the source. R2 has gone the long way, and heads toward it.
        toward_source_deg = paths.back_azimuth_deg[event]
        minor_arc = (minor_arc_km, toward_source_deg + 180)
        major_arc = (_CIRCUMFERENCE_KM - minor_arc_km, toward_source_deg)
        for distance_km, travel_deg in (minor_arc, major_arc):
            start_s = origin_s + distance_km / _FASTEST_GROUP_KM_S - _PADDING_S
            end_s = origin_s + distance_km / _SLOWEST_GROUP_KM_S + _PADDING_S
            yield _Arrival(event, start_s, end_s, travel_deg)


def _angles_from_h1_deg(days: Mapping[int, StationDay], arrival: _Arrival) -> list[float]:
    """Return, for each frequency that is clear, the direction of travel as an angle from H1 toward H2."""
    found = _read_span(days, arrival.start_s - _TAPER_S, arrival.end_s + _TAPER_S)
    if found is None:
        return []
    samples, rate_hz = found
    n_samples = samples.shape[1]
    n_tapered = round(_TAPER_S * rate_hz)
    # The two halves of a Hann window, with ones between them.
    taper = np.insert(np.hanning(2 * n_tapered), n_tapered, np.ones(n_samples - 2 * n_tapered))
    spectrum = fft.rfft(samples * taper)
    frequency_hz = fft.rfftfreq(n_samples, 1 / rate_hz)
    # A factor of i advances Z by a quarter of a cycle. H1 and H2 stay as they are.
    phase_shift = np.array([[1j], [1], [1]])

    angles_deg = []
    for centre_hz in _FREQUENCIES_HZ:
        exponent = ((frequency_hz - centre_hz) / _BANDWIDTH_HZ) ** 2
        band = np.exp(-np.minimum(exponent, _LARGEST_EXPONENT))
        shifted_z, h1, h2 = fft.irfft(spectrum * band * phase_shift)[:, n_tapered:-n_tapered]
        horizontals = np.array([h1, h2])
        # Of all horizontal directions, this one has the greatest covariance with the shifted vertical.
        direction = horizontals @ shifted_z
        radial = direction @ horizontals
        if radial @ shifted_z > _LEAST_CORRELATION * np.linalg.norm(radial) * np.linalg.norm(shifted_z):
            along_h1, along_h2 = direction
            angles_deg.append(float(np.degrees(np.arctan2(along_h2, along_h1))))
    return angles_deg


def _read_span(
    days: Mapping[int, StationDay], start_s: float, end_s: float
) -> tuple[NDArray[np.float32], float] | None:
    """Return Z, H1 and H2 between two POSIX times, with their rate in Hz, or None if any of them has a gap."""
    first_day = int(start_s // DAY_S)
    last_day = int(end_s // DAY_S)
    needed = range(first_day, last_day + 1)
    if not all(day in days for day in needed):
        return None
    records = [load_day(days[day]) for day in needed]
    rate_hz = records[0].rate_hz
    midnight_s = first_day * DAY_S
    span = slice(round((start_s - midnight_s) * rate_hz), round((end_s - midnight_s) * rate_hz))

    valid = np.hstack([record.valid[_SEISMOMETER] for record in records])
    if not valid[:, span].all():
        return None
    samples = np.hstack([record.samples()[_SEISMOMETER] for record in records])
    return samples[:, span], rate_hz


def _mean_over_events(azimuths_deg: Array, event: Array, seed: int) -> tuple[float, float, int]:
    """Return the mean of some azimuths without their outliers, its sigma, and the number of events in it."""
    # The circular median is the azimuth whose summed distance from all the others is least.
    apart_deg = np.abs(angle_difference(azimuths_deg[:, None], azimuths_deg, 360))
    median_deg = azimuths_deg[np.argmin(apart_deg.sum(axis=0))]
    deviation_deg = angle_difference(azimuths_deg, median_deg, 360)
    limit_deg = max(_OUTLIER_MEDIANS * np.median(np.abs(deviation_deg)), _LEAST_OUTLIER_DEG)
    is_kept = np.abs(deviation_deg) <= limit_deg

    # The measurements of one event are not independent, so each event counts once.
    by_event_deg = pd.Series(deviation_deg[is_kept]).groupby(event[is_kept]).mean().to_numpy()
    n_events = by_event_deg.size
    mean_deg = float(wrap_angle(median_deg + circular_mean(by_event_deg, 360)))

    # A bootstrap of n values understates the variance of their mean by (n − 1)/n.
    resampled_means = resampling_counts(n_events, _BOOTSTRAP_DRAWS, seed=seed) @ by_event_deg / n_events
    bootstrap_sigma_deg = float(np.std(resampled_means)) * np.sqrt(n_events / max(n_events - 1, 1))
    # One event has no scatter, and a few may agree by chance. This term fades as the bootstrap becomes sound.
    sigma_deg = float(np.hypot(bootstrap_sigma_deg, _LONE_EVENT_SIGMA_DEG / n_events))
    return mean_deg, sigma_deg, n_events
