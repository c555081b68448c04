"""Where each station of an archive is and which way it points, from whatever metadata there are."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from seawaves.errors import InputError, warn
from seawaves.geodesy import geodesic
from seawaves.io.stations import Epoch, Metadata, Response, first_known, read_epochs, sac_epoch
from seawaves.io.waveforms import Contents, Span
from seawaves.waveforms.channels import component, direction

_MOVED_KM = 0.05
_TURNED_DEG = 2.0


@dataclass(frozen=True)
class Site:
    """A station's position and orientation. What is not known is NaN."""

    latitude: float
    longitude: float
    elevation_km: float
    h1_azimuth_deg: float
    h2_clockwise: bool
    """Whether H2 is 90° clockwise from H1, seen from above, as east is from north."""
    azimuth_from: str
    """One of "table", "metadata", "name" (the channel is called N), and "" for nowhere."""

    def same_as(self, other: "Site") -> bool:
        """Whether records from the two can be stacked together."""
        apart_km = geodesic(self.latitude, self.longitude, other.latitude, other.longitude).distance_km
        turned = abs((self.h1_azimuth_deg - other.h1_azimuth_deg + 180) % 360 - 180)
        return not (apart_km > _MOVED_KM or turned > _TURNED_DEG)


class Gazetteer:
    """Looks up metadata: first in what the user gave, then in the archive's own files and headers."""

    def __init__(self, given: Metadata, contents: Mapping[str, Contents], h2_clockwise: bool) -> None:
        self.problems: dict[str, str] = {}
        self._contents = contents
        self._h2_clockwise = h2_clockwise
        self._rows: dict[str, list[Any]] = defaultdict(list)
        self._epochs: dict[str, list[Epoch]] = defaultdict(list)
        self._responses: dict[int, Response | None] = {}
        for row in given.table.itertuples():
            self._rows[str(row.station).upper()].append(row)
        self._add(given.epochs)
        for path, found in contents.items():
            # A year of full SEED repeats its metadata 365 times, and ObsPy is slow to parse them.
            if found.has_metadata and not (found.spans and all(map(self._described, found.spans))):
                try:
                    self._add(read_epochs(path))
                except InputError:
                    self.problems[path] = "its station metadata are damaged"

    def _add(self, epochs: Iterable[Epoch]) -> None:
        for epoch in epochs:
            self._epochs[epoch.channel.split(".")[1].upper()].append(epoch)

    def _described(self, span: Span) -> bool:
        return not component(span.channel) or bool(self._matching(span)[0])

    def _matching(self, span: Span) -> tuple[list[Epoch], list[Epoch]]:
        """Return the epochs of the span's own channel, and those of its whole station, at its time."""
        network, station, location, name = span.channel.upper().split(".")
        middle_s = (span.start_s + span.end_s) / 2
        own, others = [], []
        for epoch in self._epochs.get(station, ()):
            codes = epoch.channel.upper().split(".")
            if epoch.start_s <= middle_s <= epoch.end_s and (codes[0] == network or not network):
                others.append(epoch)
                if codes[3] == name and codes[2].strip("-") == location.strip("-"):
                    own.append(epoch)
        return own, others

    def _sources(self, span: Span) -> tuple[list[Epoch], list[Epoch]]:
        """Return what speaks of the channel itself, and of its station, the more trusted first."""
        own, others = self._matching(span)
        header = [sac_epoch(span.channel, self._contents[span.path].sac_header)]
        # Decimation changes a channel's first letter, and not the way that it points.
        alike = [epoch for epoch in others if direction(epoch.channel) == direction(span.channel)]
        return own + alike + header, own + others + header

    def response(self, span: Span, highest_hz: float) -> Response | None:
        """Return the channel's response, if any is known. Raises `ValueError` for a faulty one."""
        for epoch in self._matching(span)[0]:
            if id(epoch) not in self._responses:
                self._responses[id(epoch)] = epoch.response(highest_hz)
            if response := self._responses[id(epoch)]:
                return response
        return None

    def points_down(self, span: Span) -> bool:
        """Whether a vertical channel counts downward motion as positive."""
        return first_known(epoch.dip_deg for epoch in self._sources(span)[0]) > 45

    def site(self, chosen: Mapping[str, Sequence[Span]]) -> Site:
        """Describe a station on a day, given that day's spans by component."""
        spans = {role: chosen[role][0] for role in "Z12P" if role in chosen}
        sources = {role: self._sources(span) for role, span in spans.items()}
        network, station = next(iter(spans.values())).channel.upper().split(".")[:2]
        rows = sorted(self._rows.get(station, ()), key=lambda row: row.network.upper() != network)
        rows = rows[:1] if len(rows) == 1 or (rows and rows[0].network.upper() in (network, "")) else []
        places = rows + [epoch for _, of_station in sources.values() for epoch in of_station]
        position = (
            first_known(getattr(p, name) for p in places)
            for name in ("latitude", "longitude", "elevation_km")
        )
        latitude, longitude, elevation_km = position

        h1, h2 = (
            first_known(e.azimuth_deg for e in sources[role][0]) if role in spans else math.nan
            for role in "12"
        )
        square = abs((h2 - h1) % 180 - 90) <= 5
        named = "1" in spans and direction(spans["1"].channel) == "N"
        clockwise = (h2 - h1) % 360 < 180 if square else named or self._h2_clockwise
        if rows and math.isfinite(rows[0].h1_azimuth_deg):
            h1, h2, origin = rows[0].h1_azimuth_deg, rows[0].h2_azimuth_deg, "table"
            clockwise = (h2 - h1) % 360 < 180 if math.isfinite(h2) else clockwise
        elif named and (not square or h1 == 0):
            h1, origin = 0.0, "name"
        else:
            h1, origin = (h1, "metadata") if square else (math.nan, "")
        return Site(latitude, longitude, elevation_km, h1 % 360, bool(clockwise), origin)


def usual_site(by_day: Mapping[int, Site]) -> tuple[Site | None, list[int]]:
    """Return a station's site on most days, and the days on which it lay or pointed elsewhere."""
    # NaN differs from itself, so sites are told apart by how they print.
    distinct = {repr(site): site for site in by_day.values() if math.isfinite(site.latitude + site.longitude)}
    counts = Counter(map(repr, by_day.values()))
    if not distinct:
        return None, []
    usual = distinct[max(distinct, key=lambda name: (bool(distinct[name].azimuth_from), counts[name]))]
    moved = {name for name, site in distinct.items() if not usual.same_as(site)}
    return usual, [day for day, site in by_day.items() if repr(site) in moved]


def forget_placeholders(stations: pd.DataFrame) -> pd.DataFrame:
    """Drop azimuths that a data centre only filled in: seafloor H1 channels that mostly point due north or east."""
    described = (stations["azimuth_from"] == "metadata") & ~(stations["elevation_km"] >= 0)
    placeholder = described & (stations["h1_azimuth_deg"] % 90 == 0)
    if not placeholder.any() or placeholder.sum() <= described.sum() / 2:
        return stations
    warn(
        f"The metadata point H1 at a multiple of 90° at {', '.join(stations.index[placeholder])}, as is usual "
        "for an instrument that was never oriented, so these azimuths count as unknown. If they are real, "
        "give them as h1_azimuth_deg in a station table."
    )
    return stations.assign(
        h1_azimuth_deg=np.where(placeholder, np.nan, stations["h1_azimuth_deg"]),
        azimuth_from=np.where(placeholder, "", stations["azimuth_from"]),
    )
