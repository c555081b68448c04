"""A folder of waveform files, sorted by station, day and component. No samples are read here."""

import datetime
import hashlib
import math
import os
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field, field_validator

import seawaves
from seawaves.display import result_html
from seawaves.errors import InputError, listing, warn
from seawaves.geodesy import geodesic
from seawaves.io.files import PathLike, find_files
from seawaves.io.stations import StationSource, as_metadata
from seawaves.io.waveform_index import WaveformIndex, scan_files
from seawaves.io.waveforms import DAY_S, Span
from seawaves.settings import Settings
from seawaves.tasks import Runner, serial
from seawaves.waveforms.channels import choose_channels
from seawaves.waveforms.orientation import forget_placeholders
from seawaves.waveforms.quality import best_copies
from seawaves.waveforms.recordings import (
    ArchiveMetadata,
    Recording,
    day_recordings,
    warn_of_mixed_responses,
    warn_of_remarks,
)
from seawaves.waveforms.selection import select_channels, select_days
from seawaves.waveforms.sites import site_on_day, usual_site

_RATE_STEPS_PER_HZ = 20
"""The working rate is a multiple of 0.05 Hz, so that a day holds a whole number of samples."""
_USUAL_RATE_HZ = 1.0
"""It keeps periods down to 2.5 s, which serves paths of tens to hundreds of kilometres."""
_SMALL_ARRAY_KM = 50.0
"""An array narrower than this needs shorter periods, for its paths to span whole wavelengths. Both this
width and the rate below are judgements."""
_SMALL_ARRAY_RATE_HZ = 5.0
_RATE_STEPS_PER_MEASURED_HZ = 20.02
"""For rounding the data's own rate down to a step. The extra 0.1 % keeps 0.9999 Hz from becoming 0.95 Hz."""

_PASSED_OVER = "another channel of the station serves for this component"


class ArchiveSettings(Settings):
    """Which records to use, and at what sample rate.

    Examples
    --------
    >>> import seawaves
    >>> settings = seawaves.waveforms.ArchiveSettings(channels="LH?", start="2012-03-01")
    >>> settings.channels, settings.start.year
    (('LH?',), 2012)
    """

    channels: tuple[str, ...] = ()
    """Patterns such as "LH?" or "00.BH*" for the channels to use. By default the best of each station."""
    exclude: tuple[str, ...] = ()
    """Stations to leave out, as names or patterns."""
    start: datetime.date | None = None
    """The first day to use."""
    end: datetime.date | None = None
    """The last day to use."""
    sampling_rate_hz: float | None = Field(None, ge=0.05, le=100)
    """The rate to work at. By default 1 Hz, or 5 Hz for an array under 50 km wide, or the data's if lower."""
    remove_response: bool = True
    """Remove the instrument responses where the metadata hold any. Turn it off for corrected records."""
    h2: Literal["clockwise", "counterclockwise"] = "clockwise"
    """Which way H2 lies from H1, seen from above, at stations whose metadata do not say."""

    @field_validator("channels", "exclude", mode="before")
    @classmethod
    def _one_is_a_list(cls, value: Any) -> Any:
        return [value] if isinstance(value, str | int) else value

    @field_validator("sampling_rate_hz")
    @classmethod
    def _fills_a_day(cls, rate_hz: float | None) -> float | None:
        if rate_hz is not None:
            n_steps = rate_hz * _RATE_STEPS_PER_HZ
            if abs(n_steps - round(n_steps)) > 1e-9:  # more than rounding
                raise ValueError("it must be a multiple of 0.05 Hz")
        return rate_hz


@dataclass(frozen=True)
class StationDay:
    """All that `load_day` needs to read one station on one day. It is small enough to send to a worker.

    Attributes
    ----------
    station
        Its name in `Archive.stations`.
    day
        Days since 1970, in UTC.
    rate_hz
        The rate to which the records will be brought.
    recordings
        By component: those of Z, 1, 2 and P that it has.
    water_depth_km
        NaN unless `Archive.with_depths` has set it, and 0 on land.
    """

    station: str
    day: int
    rate_hz: float
    recordings: Mapping[str, Recording]
    water_depth_km: float = math.nan

    def __repr__(self) -> str:
        return f"<StationDay of {self.station} on {date(self.day)}, with {', '.join(self.recordings)}>"

    @property
    def key(self) -> str:
        """A digest that changes whenever the samples might. Stored results are filed under it."""
        channels = []
        for role, recording in sorted(self.recordings.items()):
            # Without their folders, so that an archive can be moved.
            files = [(os.path.basename(span.path), span.version, span.channel) for span in recording.spans]
            channels.append((role, files, replace(recording, spans=())))
        facts = (self.day, self.rate_hz, float(self.water_depth_km), channels)
        return hashlib.sha1(repr(facts).encode()).hexdigest()[:16]


@dataclass(frozen=True)
class Archive:
    """The usable records of an array. Make one with `scan_archive`.

    Attributes
    ----------
    stations
        Indexed by name: latitude, longitude, elevation_km, h1_azimuth_deg (NaN if unknown), h2_clockwise,
        and azimuth_from, which is "table", "metadata", "name" or empty.
    rate_hz
        The rate to which every record will be brought.
    days
        By day since 1970, in order, and then by station.
    skipped
        Why each file, station or channel that is not used was left out.
    n_files
        How many files were found, used or not.

    Examples
    --------
    ObsPy's example record is 30 s long:

    >>> import seawaves
    >>> import obspy
    >>> obspy.read().write("day.mseed", "MSEED")
    >>> obspy.read_inventory().write("stations.xml", "STATIONXML")
    >>> coverage = seawaves.waveforms.scan_archive("day.mseed", "stations.xml").coverage()
    >>> coverage["component"].tolist(), round(coverage["fraction"].mean() * 86400)
    (['Z', '1', '2'], 30)
    """

    stations: pd.DataFrame
    rate_hz: float
    days: Mapping[int, Mapping[str, StationDay]]
    skipped: Mapping[str, str]
    n_files: int

    def __repr__(self) -> str:
        return (
            f"<Archive of {len(self.stations)} stations on {len(self.days)} days at {self.rate_hz:g} Hz, "
            f"{len(self.skipped)} skipped>"
        )

    def _repr_html_(self) -> str:
        skipped = pd.DataFrame(self.skipped.items(), columns=["item", "reason"])
        return result_html(repr(self), {"Stations": self.stations, "Skipped": skipped})

    @property
    def used_files(self) -> set[str]:
        """The paths of the files from which any record is taken."""
        paths: set[str] = set()
        for station_day in self.station_days():
            for recording in station_day.recordings.values():
                paths.update(span.path for span in recording.spans)
        return paths

    def station_days(self) -> list[StationDay]:
        """Return every station's every day.

        Returns
        -------
        list of StationDay
            In order of day, and then of station. Each can be given to `load_day`.
        """
        return [station_day for of_day in self.days.values() for station_day in of_day.values()]

    def with_depths(self) -> "Archive":
        """Return the same archive, with each station's water depth in its days.

        Only cleaning depends on the depth. It is otherwise left out of each day's key, so that a corrected
        elevation does not make stored results stale.

        Returns
        -------
        Archive
            Its days have `water_depth_km`.
        """
        depth_km = (-self.stations["elevation_km"]).clip(lower=0)
        days = {}
        for day, of_day in self.days.items():
            days[day] = {name: replace(one, water_depth_km=depth_km[name]) for name, one in of_day.items()}
        return replace(self, days=days)

    def coverage(self) -> pd.DataFrame:
        """Return how much of each day each channel recorded, going by the headers.

        Returns
        -------
        DataFrame
            station, day (YYYY-MM-DD), component, channel, and the fraction of the day from 0 to 1.
        """
        rows = []
        for station_day in self.station_days():
            day = date(station_day.day)
            for role, recording in station_day.recordings.items():
                rows.append((station_day.station, day, role, recording.channel, recording.covered_s / DAY_S))
        return pd.DataFrame(rows, columns=["station", "day", "component", "channel", "fraction"])

    def to_dataframe(self) -> pd.DataFrame:
        """Return the archive as a table.

        Returns
        -------
        DataFrame
            What `coverage` returns.
        """
        return self.coverage()

    def plot(self, axes: Any = None) -> Any:
        """Draw a map of the stations, and their coverage by day.

        Parameters
        ----------
        axes
            Two Axes to draw on. By default a new figure is made.

        Returns
        -------
        ndarray of Axes
            What was drawn on.
        """
        return seawaves.plot.noise.plot_array(self, axes)


def date(day: int) -> str:
    """Return a day since 1970 as YYYY-MM-DD."""
    return str(np.datetime64(day, "D"))


def aperture_km(stations: pd.DataFrame) -> float:
    """Return the longest distance between two stations."""
    latitude = stations["latitude"].to_numpy(float)
    longitude = stations["longitude"].to_numpy(float)
    all_pairs = geodesic(latitude[:, None], longitude[:, None], latitude, longitude)
    return float(all_pairs.distance_km.max())


def scan_archive(
    where: PathLike | Iterable[PathLike],
    stations: StationSource | None = None,
    settings: ArchiveSettings | None = None,
    *,
    index: WaveformIndex | None = None,
    runner: Runner = serial,
) -> Archive:
    """Find the miniSEED, SEED and SAC files under some folders, whatever they are called.

    Only the headers are read. A file or a channel that cannot be used is named in a warning and in
    `Archive.skipped`, and stops nothing.

    Parameters
    ----------
    where
        Folders, files or glob patterns.
    stations
        What `seawaves.io.read_stations` takes or returns: tables, DataFrames or StationXML. They override
        the metadata in the archive itself. By default any stations.csv in the archive is read.
    settings
        Which records to use, and at what rate.
    index
        What earlier scans found, to save opening the same files again.
    runner
        Where the headers are read. By default in this process.

    Returns
    -------
    Archive
        The records, by day, station and component.

    Examples
    --------
    >>> import seawaves
    >>> import obspy
    >>> import pandas as pd
    >>> obspy.read().write("day.mseed", "MSEED")
    >>> stations = pd.DataFrame({"station": ["RJOB"], "latitude": [47.74], "longitude": [12.80]})
    >>> archive = seawaves.waveforms.scan_archive("day.mseed", stations)
    >>> archive
    <Archive of 1 stations on 1 days at 1 Hz, 0 skipped>
    >>> archive.station_days()
    [<StationDay of RJOB on 2009-08-24, with Z, 1, 2>]
    """
    settings = settings or ArchiveSettings()
    files = find_files(where)
    folder = os.path.commonpath([os.path.abspath(file) for file in files])
    station_tables = [file for file in files if file.name.lower() == "stations.csv"]
    other_files = [file for file in files if file not in station_tables]
    is_given = isinstance(stations, pd.DataFrame) or bool(stations)
    given = as_metadata(stations if is_given else station_tables)

    contents = scan_files(other_files, index or WaveformIndex(), runner)
    metadata = ArchiveMetadata(given, contents)
    # Each step from here on adds to `skipped` what it leaves out, and why.
    skipped = {path: found.problem for path, found in contents.items() if found.problem} | metadata.problems
    spans = [span for found in contents.values() for span in found.spans]
    if not spans:
        causes = listing((f"{os.path.basename(path)} ({why})" for path, why in skipped.items()), most=3)
        raise InputError(
            f"{folder}: no file holds waveforms. Give miniSEED, SEED or SAC. Found: {causes or 'metadata'}."
        )

    by_station = _wanted_by_station(spans, settings, skipped, folder)
    worse_copies: dict[str, str] = {}
    remarks: dict[str, str] = {}
    for name, of_station in by_station.items():
        by_station[name] = best_copies(of_station, worse_copies, remarks)
        metadata.find_axes(by_station[name], remarks)
    table, days_elsewhere = _locate(by_station, metadata, settings, skipped, folder)
    rate_hz = settings.sampling_rate_hz or _default_rate_hz(by_station, table)

    days: dict[int, dict[str, StationDay]] = defaultdict(dict)
    for name in table.index:
        chosen_by_day = choose_channels(by_station[name], rate_hz, metadata.direction)
        for channel in _unused_channels(by_station[name], chosen_by_day):
            skipped[channel] = remarks.pop(channel, _PASSED_OVER)
        for day, chosen in chosen_by_day.items():
            if day in days_elsewhere[name]:
                skipped[f"{name} on {date(day)}"] = "it lay or pointed elsewhere than on most days"
                continue
            recordings = day_recordings(chosen, metadata, rate_hz, settings.remove_response, skipped)
            if recordings:
                days[day][name] = StationDay(name, day, rate_hz, recordings)
    if not days:
        causes = listing((f"{item}: {why}" for item, why in skipped.items()), most=3)
        raise InputError(f"{folder}: no record can be used. {causes}.")

    _warn_of_skipped(skipped)
    warn_of_remarks(worse_copies | remarks)
    skipped |= worse_copies
    archive = Archive(table, rate_hz, dict(sorted(days.items())), skipped, len(files))
    used = [item for station_day in archive.station_days() for item in station_day.recordings.items()]
    warn_of_mixed_responses((role, recording.channel, recording.response) for role, recording in used)
    return archive


def _wanted_by_station(
    spans: Sequence[Span], settings: ArchiveSettings, skipped: dict[str, str], folder: str
) -> dict[str, list[Span]]:
    """Return the spans that the settings ask for, by the name of their station."""
    channels = dict.fromkeys(span.channel for span in spans)  # each once, in the order found
    station_of_channel = select_channels(channels, settings.channels, settings.exclude, skipped)
    by_station = defaultdict(list)
    for span in select_days(spans, settings.start, settings.end):
        if span.channel in station_of_channel:
            by_station[station_of_channel[span.channel]].append(span)
    if not by_station:
        days = [span.day for span in spans]
        raise InputError(
            f"{folder}: none of its records is wanted. It has {listing(channels)}, from {date(min(days))} to "
            f"{date(max(days))}. Check channels, exclude, start and end."
        )
    return dict(sorted(by_station.items()))


def _locate(
    by_station: Mapping[str, Sequence[Span]],
    metadata: ArchiveMetadata,
    settings: ArchiveSettings,
    skipped: dict[str, str],
    folder: str,
) -> tuple[pd.DataFrame, dict[str, list[int]]]:
    """Return the table of the stations that have a position, and the days on which each was elsewhere."""
    # The default rate depends on the size of the array, which is not known yet. The rate hardly matters
    # here, since a sensor has the same site at every rate.
    rate_hz = settings.sampling_rate_hz or _USUAL_RATE_HZ
    presume_clockwise = settings.h2 == "clockwise"
    rows = {}
    days_elsewhere = {}
    for name, spans in by_station.items():
        site_by_day = {}
        for day, chosen in choose_channels(spans, rate_hz, metadata.direction).items():
            site_by_day[day] = site_on_day(chosen, metadata, presume_clockwise)
        site, days_elsewhere[name] = usual_site(site_by_day)
        if site:
            rows[name] = asdict(site)
        elif not site_by_day:
            skipped[name] = "none of its channels is vertical or level"
        else:
            skipped[name] = "neither the station files nor the headers give its position"
    if not rows:
        raise InputError(
            f"{folder}: nothing gives the position of {listing(by_station)}. Add `stations:` with StationXML, "
            "or a table of station, latitude, longitude and elevation_km that uses these names."
        )
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("station")
    return forget_placeholders(table), days_elsewhere


def _default_rate_hz(by_station: Mapping[str, Sequence[Span]], stations: pd.DataFrame) -> float:
    """Return the rate that suits the size of the array, or the typical station's if that is lower."""
    is_small = len(stations) > 1 and aperture_km(stations) < _SMALL_ARRAY_KM
    wanted_hz = _SMALL_ARRAY_RATE_HZ if is_small else _USUAL_RATE_HZ
    fastest_hz = [max(span.rate_hz for span in by_station[name]) for name in stations.index]
    n_steps = max(np.floor(np.median(fastest_hz) * _RATE_STEPS_PER_MEASURED_HZ), 1)
    return float(min(wanted_hz, n_steps / _RATE_STEPS_PER_HZ))


def _unused_channels(
    spans: Sequence[Span], chosen_by_day: Mapping[int, Mapping[str, list[Span]]]
) -> list[str]:
    """Return a station's channels that were chosen on no day."""
    unused = {span.channel for span in spans}
    for chosen in chosen_by_day.values():
        unused -= {of_channel[0].channel for of_channel in chosen.values()}
    return sorted(unused)


def _warn_of_skipped(skipped: Mapping[str, str]) -> None:
    """Warn once for each reason. A channel that only lost to a better one is no cause for concern."""
    by_reason = defaultdict(list)
    for item, reason in skipped.items():
        if reason != _PASSED_OVER:
            by_reason[reason].append(os.path.basename(item))
    for reason, items in by_reason.items():
        # A file that ends early, or whose metadata are damaged, still gives its sound records.
        is_partly_used = "cut short" in reason or "metadata" in reason
        verb = "Used in part" if is_partly_used else "Skipped"
        warn(f"{verb}: {listing(items)} ({reason}).")
