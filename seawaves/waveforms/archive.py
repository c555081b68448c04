"""A folder of waveform files, sorted by station, day and component. No samples are read here."""

import datetime
import hashlib
import math
import os
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from fnmatch import fnmatchcase
from typing import Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field, field_validator

from seawaves.errors import InputError, warn
from seawaves.geodesy import geodesic
from seawaves.io.files import PathLike, find_files
from seawaves.io.stations import Metadata, Response, read_stations
from seawaves.io.waveform_index import WaveformIndex
from seawaves.io.waveforms import DAY_S, Span
from seawaves.settings import Settings
from seawaves.tasks import Runner, serial
from seawaves.waveforms.channels import COMPONENTS, choose_channels, component
from seawaves.waveforms.sites import Gazetteer, forget_placeholders, usual_site

_SLIVER_S = 10.0
"""A file that reaches less far than this into a day is not opened for that day's sake."""
_SMALL_ARRAY_KM = 50.0


class ArchiveSettings(Settings):
    """Which records to use, and at what sample rate."""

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
        if rate_hz and abs(rate_hz * 20 - round(rate_hz * 20)) > 1e-9:
            raise ValueError("it must be a multiple of 0.05 Hz")
        return rate_hz


@dataclass(frozen=True)
class Recording:
    """Where to find one channel on one day, and how to turn it into ground velocity or pressure."""

    spans: tuple[Span, ...]
    response: Response | None = None
    reversed: bool = False


@dataclass(frozen=True)
class StationDay:
    """All that a worker needs to read one station on one day."""

    station: str
    day: int
    """Days since 1970."""
    rate_hz: float
    recordings: Mapping[str, Recording]
    """By component: Z, 1, 2 and P."""
    water_depth_km: float = math.nan
    """Set only for cleaning, which alone depends on it. It is 0 on land."""

    @property
    def key(self) -> str:
        """A digest that changes whenever the samples might."""
        facts = [
            (
                role,
                [(os.path.basename(s.path), s.version, s.channel) for s in one.spans],
                one.response,
                one.reversed,
            )
            for role, one in sorted(self.recordings.items())
        ]
        return hashlib.sha1(
            repr((self.day, self.rate_hz, float(self.water_depth_km), facts)).encode()
        ).hexdigest()[:16]


@dataclass(frozen=True)
class Archive:
    """The usable records of an array. Make one with `scan_archive`."""

    stations: pd.DataFrame
    """Indexed by name: latitude, longitude, elevation_km, h1_azimuth_deg, h2_clockwise, azimuth_from."""
    rate_hz: float
    days: Mapping[int, Mapping[str, StationDay]]
    """By day since 1970, in order, and then by station."""
    skipped: Mapping[str, str]
    """Why each file, station or channel that is not used was left out."""
    n_files: int

    def __repr__(self) -> str:
        return (
            f"<Archive of {len(self.stations)} stations on {len(self.days)} days at {self.rate_hz:g} Hz, "
            f"{len(self.skipped)} skipped>"
        )

    def station_days(self) -> list[StationDay]:
        """Return every station's every day."""
        return [one for day in self.days.values() for one in day.values()]

    def with_depths(self) -> "Archive":
        """Return the same archive, with each station's water depth in its days."""
        depth_km = (-self.stations["elevation_km"]).clip(lower=0)
        days = {
            day: {name: replace(one, water_depth_km=depth_km[name]) for name, one in own.items()}
            for day, own in self.days.items()
        }
        return replace(self, days=days)

    def coverage(self) -> pd.DataFrame:
        """Return station, day, component, channel and the fraction of the day that the headers cover."""
        rows = [
            (one.station, date(one.day), role, found.spans[0].channel, _covered_s(found.spans) / DAY_S)
            for one in self.station_days()
            for role, found in one.recordings.items()
        ]
        return pd.DataFrame(rows, columns=["station", "day", "component", "channel", "fraction"])


def date(day: int) -> str:
    """Return a day since 1970 as YYYY-MM-DD."""
    return str(np.datetime64(day, "D"))


def listing(items: Iterable[str], most: int = 6) -> str:
    """Join the first few of some names for a message."""
    names = list(items)
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def aperture_km(stations: pd.DataFrame) -> float:
    """Return the longest distance between two stations."""
    latitude, longitude = stations[["latitude", "longitude"]].to_numpy(float).T
    return float(geodesic(latitude[:, None], longitude[:, None], latitude, longitude).distance_km.max())


def scan_archive(
    where: PathLike | Iterable[PathLike],
    stations: Metadata | PathLike | Iterable[PathLike] | None = None,
    settings: ArchiveSettings | None = None,
    *,
    index: WaveformIndex | None = None,
    runner: Runner = serial,
) -> Archive:
    """Find the miniSEED, SEED and SAC files under some folders, whatever they are called.

    Parameters
    ----------
    where
        Folders, files or glob patterns.
    stations
        Station tables or StationXML. They override the metadata found in the archive itself.
    index
        What earlier scans found, to save opening the same files again.
    """
    settings, files = settings or ArchiveSettings(), find_files(where)
    place = os.path.commonpath([os.path.abspath(file) for file in files])
    tables = [file for file in files if file.name.lower() == "stations.csv"]
    if not isinstance(stations, Metadata):
        stations = read_stations(stations or tables) if stations or tables else Metadata()
    contents = (index or WaveformIndex()).scan([file for file in files if file not in tables], runner)
    gazetteer = Gazetteer(stations, contents, settings.h2 == "clockwise")
    skipped = {path: one.problem for path, one in contents.items() if one.problem} | gazetteer.problems
    spans = [span for one in contents.values() for span in one.spans]
    if not spans:
        causes = listing((f"{os.path.basename(path)} ({why})" for path, why in skipped.items()), 3)
        raise InputError(
            f"{place}: no file holds waveforms. Give miniSEED, SEED or SAC. Found: {causes or 'metadata'}."
        )
    by_station = _selected(spans, settings, skipped, place)

    sites, moved = {}, {}
    for name, own in by_station.items():
        days = choose_channels(own, settings.sampling_rate_hz or 1.0)
        site, moved[name] = usual_site({day: gazetteer.site(chosen) for day, chosen in days.items()})
        if site:
            sites[name] = asdict(site)
        else:
            skipped[name] = "neither the station files nor the headers give its position"
    if not sites:
        raise InputError(
            f"{place}: nothing gives the position of {listing(by_station)}. Add `stations:` with StationXML, or "
            "a table of station, latitude, longitude and elevation_km that uses these names."
        )
    table = forget_placeholders(pd.DataFrame.from_dict(sites, orient="index").rename_axis("station"))
    rate_hz = settings.sampling_rate_hz or _default_rate_hz([by_station[name] for name in sites], table)

    by_day: dict[int, dict[str, StationDay]] = defaultdict(dict)
    for name in sites:
        days = choose_channels(by_station[name], rate_hz)
        used = {own[0].channel for chosen in days.values() for own in chosen.values()}
        for channel in sorted({span.channel for span in by_station[name]} - used):
            skipped[channel] = "another channel of the station serves for this component"
        for day, chosen in days.items():
            if day in moved[name]:
                skipped[f"{name} on {date(day)}"] = "it lay or pointed elsewhere than on most days"
            elif recordings := _recordings(chosen, gazetteer, settings, rate_hz, skipped):
                by_day[day][name] = StationDay(name, day, rate_hz, recordings)
    if not by_day:
        raise InputError(
            f"{place}: no record can be used. {listing((f'{k}: {v}' for k, v in skipped.items()), 3)}."
        )
    archive = Archive(table, rate_hz, dict(sorted(by_day.items())), skipped, len(files))
    _warn_of_faults(archive)
    return archive


def _covered_s(spans: Sequence[Span]) -> float:
    """Duplicates and overlaps count once."""
    total, reached = 0.0, -np.inf
    for span in sorted(spans, key=lambda span: span.start_s):
        new = max(0.0, span.end_s - max(span.start_s, reached)) / (span.end_s - span.start_s)
        total, reached = (
            total + new * min(span.covered_s, span.end_s - span.start_s),
            max(reached, span.end_s),
        )
    return total


def _matches(names: Iterable[str], patterns: Iterable[str]) -> bool:
    return any(fnmatchcase(name.upper(), pattern.upper()) for pattern in patterns for name in names)


def _selected(
    spans: list[Span], settings: ArchiveSettings, skipped: dict[str, str], place: str
) -> dict[str, list[Span]]:
    """Apply the settings, and group spans by station: by its code, or NET.STA where networks share a code."""
    channels = {span.channel: span.channel.split(".") for span in spans}
    networks = defaultdict(set)
    for network, station, *_ in channels.values():
        networks[station].update([network] if network else [])
    names = {}
    for channel, (network, station, location, code) in sorted(channels.items()):
        wanted = not settings.channels or _matches((code, f"{location}.{code}", channel), settings.channels)
        if wanted and not _matches((station, f"{network}.{station}"), settings.exclude):
            if component(channel):
                names[channel] = f"{network}.{station}" if len(networks[station]) > 1 else station
            else:
                skipped[channel] = "its name is not that of a vertical, a horizontal or pressure"
    for pattern in settings.exclude:
        if not any(_matches((codes[1], ".".join(codes[:2])), [pattern]) for codes in channels.values()):
            warn(f"exclude names {pattern}, but the archive has no such station.")
    epoch = datetime.date(1970, 1, 1)
    first, last = (
        ((settings.start or datetime.date.min) - epoch).days,
        ((settings.end or datetime.date.max) - epoch).days,
    )
    by_station = defaultdict(list)
    for span in spans:
        at_midnight = span.start_s <= span.day * DAY_S or span.end_s >= (span.day + 1) * DAY_S
        sliver = at_midnight and span.covered_s < _SLIVER_S
        if span.channel in names and first <= span.day <= last and not sliver:
            by_station[names[span.channel]].append(span)
    if not by_station:
        days = [span.day for span in spans]
        raise InputError(
            f"{place}: none of its records is wanted. It has {listing(channels)}, from {date(min(days))} to "
            f"{date(max(days))}. Check channels, exclude, start and end."
        )
    return dict(sorted(by_station.items()))


def _default_rate_hz(spans_by_station: list[list[Span]], stations: pd.DataFrame) -> float:
    usual_hz = np.median([max(span.rate_hz for span in spans) for spans in spans_by_station])
    wanted_hz = 5.0 if len(stations) > 1 and aperture_km(stations) < _SMALL_ARRAY_KM else 1.0
    return float(min(wanted_hz, max(np.floor(usual_hz * 20.02), 1) / 20))


def _recordings(
    chosen: Mapping[str, list[Span]],
    gazetteer: Gazetteer,
    settings: ArchiveSettings,
    rate_hz: float,
    skipped: dict[str, str],
) -> dict[str, Recording]:
    recordings = {}
    for role in (role for role in COMPONENTS if role in chosen):
        spans = tuple(sorted(chosen[role], key=lambda span: (span.start_s, span.path)))
        longest = max(spans, key=lambda span: span.covered_s)
        try:
            response = gazetteer.response(longest, rate_hz / 2) if settings.remove_response else None
        except ValueError as problem:
            skipped[longest.channel] = f"its response cannot be evaluated ({problem})"
            continue
        recordings[role] = Recording(spans, response, role == "Z" and gazetteer.points_down(longest))
    return recordings


def _warn_of_faults(archive: Archive) -> None:
    by_reason = defaultdict(list)
    for item, reason in archive.skipped.items():
        if not reason.startswith("another channel"):
            by_reason[reason].append(os.path.basename(item))
    for reason, items in by_reason.items():
        verb = "Used in part" if "cut short" in reason or "metadata" in reason else "Skipped"
        warn(f"{verb}: {listing(items)} ({reason}).")
    for kind, roles in (("seismometer", "Z12"), ("pressure", "P")):
        found = [
            one for day in archive.station_days() for role, one in day.recordings.items() if role in roles
        ]
        bare = sorted({one.spans[0].channel for one in found if not one.response})
        if bare and any(one.response for one in found):
            warn(
                f"Responses are removed from some {kind} channels, but on some or all days none is known for "
                f"{listing(bare)}. Unless those are corrected already, their phase will bias the velocities. "
                "Add their metadata, or exclude them."
            )
