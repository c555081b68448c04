"""The waveforms of earthquakes, gathered by event and station.

`index_events` finds which files belong to which earthquake, and `read_event` reads one earthquake's files
and attaches the metadata. `seawaves.waveforms.motion` then turns the records into ground motion.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
from numpy.typing import NDArray

import seawaves
from seawaves.display import result_html
from seawaves.errors import InputError, warn
from seawaves.io.event_files import read_header_origin, read_traces
from seawaves.io.events import Origin, read_events
from seawaves.io.files import PathLike, find_files
from seawaves.io.responses import Response
from seawaves.io.station_table import POSITION_COLUMNS
from seawaves.io.stations import StationSource, as_metadata
from seawaves.io.tables import TableSource
from seawaves.io.waveforms import Span, scan_file
from seawaves.waveforms.lookup import MetadataLookup, Position, position
from seawaves.waveforms.orientation import orient_channel

_LATEST_ARRIVAL_S = 2400.0
"""A file that begins later than this after an earthquake is not that earthquake's. The body waves in
common use have all arrived within 40 minutes."""
_ASSUMED_DEPTH_KM = 10.0
"""For an event that a catalogue gives no depth. Agencies fix that of a shallow event at the same value."""
_SAME_ORIGIN_WITHIN = 0.1
"""In seconds, degrees and kilometres. SAC headers are in single precision, so one event's differ a little
from file to file."""


@dataclass(frozen=True)
class Record:
    """One unbroken trace of an earthquake, with its metadata.

    Attributes
    ----------
    channel
        NET.STA.LOC.CHA. Its last part tells which component it is.
    start_s
        The time of the first sample, in POSIX seconds.
    rate_hz
        The sample rate.
    samples
        As they are in the file: usually counts.
    azimuth_deg
        Of positive motion, clockwise from north. NaN if it is not known.
    dip_deg
        Of positive motion, downward from the horizontal: −90° is up. NaN if it is not known.
    response
        The instrument's, which has not yet been removed. None if it is not known.
    """

    channel: str
    start_s: float
    rate_hz: float
    samples: NDArray[Any]
    azimuth_deg: float = math.nan
    dip_deg: float = math.nan
    response: Response | None = None

    def __repr__(self) -> str:
        return f"<Record of {self.channel}: {self.samples.size:,} samples at {self.rate_hz:g} Hz>"


@dataclass(frozen=True)
class EventRecords:
    """An earthquake, and its records at each station. Make one with `read_event`.

    Attributes
    ----------
    name
        What tables and messages call it. `read_event` gives its time, as in 2011-09-15T193104.
    time_s
        Of the origin, in POSIX seconds.
    latitude, longitude
        Of the epicentre, in degrees.
    depth_km
        Of the source.
    stations
        One row a station: network, station, latitude, longitude and elevation_km.
    records
        For each row of `stations`, that station's traces.
    """

    name: str
    time_s: float
    latitude: float
    longitude: float
    depth_km: float
    stations: pd.DataFrame
    records: list[list[Record]]

    def __repr__(self) -> str:
        n_records = sum(len(of_station) for of_station in self.records)
        return f"<EventRecords of {self.name}: {n_records} records at {len(self.stations)} stations>"

    def _repr_html_(self) -> str:
        return result_html(repr(self), {"Records": self.to_dataframe()})

    def to_dataframe(self) -> pd.DataFrame:
        """Return a table of the records, without their samples.

        Returns
        -------
        DataFrame
            One row a record: its station's columns, and channel, after_origin_s (when it begins),
            duration_s, rate_hz, azimuth_deg, dip_deg and has_response.
        """
        rows = []
        for station, of_station in zip(self.stations.to_dict("records"), self.records, strict=True):
            for record in of_station:
                facts = {
                    "channel": record.channel,
                    "after_origin_s": record.start_s - self.time_s,
                    "duration_s": record.samples.size / record.rate_hz,
                    "rate_hz": record.rate_hz,
                    "azimuth_deg": record.azimuth_deg,
                    "dip_deg": record.dip_deg,
                    "has_response": record.response is not None,
                }
                rows.append({**station, **facts})
        return pd.DataFrame(rows)

    def plot(self, ax: Any = None, *, component: str = "Z") -> Any:
        """Draw one component's raw records against distance.

        Parameters
        ----------
        ax
            The Axes to draw on. By default a new figure is made.
        component
            One of "Z", "1", "2" and "P".

        Returns
        -------
        Axes
            What was drawn on.
        """
        return seawaves.plot.waveforms.plot_event_records(self, ax, component=component)


def index_events(
    where: PathLike | Iterable[PathLike], catalogue: TableSource | None = None
) -> dict[Origin, list[Path]]:
    """Find which waveform files belong to which earthquake. Only the headers are read.

    Parameters
    ----------
    where
        Folders, files or glob patterns of SAC or miniSEED.
    catalogue
        What `seawaves.io.read_events` takes or returns. A file belongs to each event that began during it,
        or up to 40 minutes before it. Without a catalogue, the SAC headers evla, evlo, evdp and o serve.

    Returns
    -------
    dict
        The files of each `Origin`, in order of time. Give a key and its value to `read_event`.

    Examples
    --------
    >>> import seawaves
    >>> import obspy
    >>> import pandas as pd
    >>> obspy.read().write("quake.mseed", "MSEED")  # it begins at 00:20:03
    >>> times = ["2009-08-24T00:20:00", "2009-08-24T06:00:00"]
    >>> catalogue = pd.DataFrame({"time": times, "latitude": 47.6, "longitude": 12.9, "depth_km": 5.0})
    >>> list(seawaves.waveforms.index_events("quake.mseed", catalogue))
    [Origin(time_s=1251073200.0, latitude=47.6, longitude=12.9, depth_km=5.0)]
    """
    listed = None
    if catalogue is not None:
        listed = read_events(catalogue).fillna({"depth_km": _ASSUMED_DEPTH_KM})

    events: dict[Origin, list[Path]] = defaultdict(list)
    skipped = []
    for path in find_files(where):
        contents = scan_file(path)
        origins = _origins_of_file(path, contents.spans, listed)
        for origin in origins:
            events[_as_already_known(origin, events)].append(path)
        if not origins and not contents.has_metadata:
            skipped.append(f"{path.name} ({contents.problem or 'no event'})")

    if not events:
        raise InputError(
            f"No waveform has an event: {', '.join(skipped[:3])}. Set evla, evlo, evdp and o in the "
            "SAC headers, or give a catalogue."
        )
    if skipped:
        warn(f"Skipped {len(skipped)} files: {', '.join(skipped[:10])}.")
    return dict(sorted(events.items()))


def _origins_of_file(path: Path, spans: Sequence[Span], catalogue: pd.DataFrame | None) -> list[Origin]:
    """Return the earthquakes that a file may have recorded."""
    if not spans:
        return []
    if catalogue is None:
        origin = read_header_origin(path)
        return [origin] if origin else []
    start_s = min(span.start_s for span in spans)
    end_s = max(span.end_s for span in spans)
    in_time = catalogue[catalogue["time_s"].between(start_s - _LATEST_ARRIVAL_S, end_s)]
    return [Origin(*row) for row in in_time[list(Origin._fields)].itertuples(index=False)]


def _as_already_known(origin: Origin, known_origins: Iterable[Origin]) -> Origin:
    """Return the known origin from which this one differs only by rounding, or else this one."""
    for known in known_origins:
        if all(abs(old - new) < _SAME_ORIGIN_WITHIN for old, new in zip(known, origin, strict=True)):
            return known
    return origin


def read_event(
    origin: tuple[float, float, float, float],
    paths: Iterable[PathLike],
    metadata: StationSource | None = None,
) -> EventRecords:
    """Read the files of one earthquake, and give each record its position, orientation and response.

    Parameters
    ----------
    origin
        An `Origin`, or its four numbers: POSIX time in seconds, latitude, longitude and depth in km.
    paths
        Its SAC or miniSEED files.
    metadata
        What `seawaves.io.read_stations` takes or returns. They override the SAC headers.

    Returns
    -------
    EventRecords
        The records as they are in the files. A station without a position is left out, with a warning.

    Examples
    --------
    >>> import seawaves
    >>> import obspy
    >>> obspy.read().write("quake.mseed", "MSEED")
    >>> obspy.read_inventory().write("stations.xml", "STATIONXML")
    >>> origin = (obspy.UTCDateTime("2009-08-24T00:20:00").timestamp, 47.6, 12.9, 5.0)
    >>> event = seawaves.waveforms.read_event(origin, ["quake.mseed"], "stations.xml")
    >>> event.to_dataframe()[["channel", "azimuth_deg", "dip_deg", "has_response"]]
            channel  azimuth_deg  dip_deg  has_response
    0  BW.RJOB..EHZ          0.0    -90.0          True
    1  BW.RJOB..EHN          0.0      0.0          True
    2  BW.RJOB..EHE         90.0      0.0          True
    """
    origin = Origin(*origin)
    name = f"{pd.Timestamp(round(origin.time_s), unit='s'):%Y-%m-%dT%H%M%S}"
    lookup = MetadataLookup(as_metadata(metadata), literal=True)

    # Both are by network and station, in the order in which the stations are first met.
    positions: dict[tuple[str, str], Position] = {}
    records = defaultdict(list)
    unplaced = set()
    for path in paths:
        for trace in read_traces(path):
            channel = lookup.describe(trace.code, origin.time_s, trace.sac_header)
            place = position([channel])
            if math.isnan(place.latitude):
                unplaced.add(trace.code.station)
                continue
            record = Record(
                channel=str(trace.code),
                start_s=trace.start_s,
                rate_hz=trace.rate_hz,
                samples=trace.samples,
                azimuth_deg=orient_channel(channel),
                dip_deg=channel.dip_deg,
                response=lookup.response(channel, highest_hz=trace.rate_hz / 2),
            )
            station = (trace.code.network, trace.code.station)
            positions.setdefault(station, place)
            records[station].append(record)

    if not positions:
        raise InputError(f"Event {name}: no station has a position. Add a `stations` section.")
    if unplaced:
        names = ", ".join(sorted(unplaced))
        warn(f"Event {name}: nothing gives the position of {names}, so they are not used.")
    rows = [(*station, *place) for station, place in positions.items()]
    return EventRecords(name, *origin, pd.DataFrame(rows, columns=POSITION_COLUMNS), list(records.values()))
