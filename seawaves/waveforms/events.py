"""The waveforms of earthquakes, gathered by event and station."""

import math
import warnings
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
from numpy.typing import NDArray

from seawaves.errors import InputError, warn
from seawaves.io.files import PathLike, find_files
from seawaves.io.stations import Metadata, Response, first_known, sac_epoch
from seawaves.io.waveforms import scan_file

_DEEPEST_EVENT_KM = 800.0
_LATEST_ARRIVAL_S = 2400.0

Origin = tuple[float, float, float, float]


@dataclass(frozen=True)
class Record:
    """One unbroken trace. What is not known is NaN."""

    channel: str
    start_s: float
    rate_hz: float
    samples: NDArray[Any]
    azimuth_deg: float = math.nan
    dip_deg: float = math.nan
    response: Response | None = None


@dataclass(frozen=True)
class EventRecords:
    """An earthquake, its stations (network, station, latitude, longitude, elevation_km) and each one's traces."""

    name: str
    time_s: float
    latitude: float
    longitude: float
    depth_km: float
    stations: pd.DataFrame
    records: list[list[Record]]


def index_events(
    where: PathLike | Iterable[PathLike], catalogue: pd.DataFrame | None = None
) -> dict[Origin, list[Path]]:
    """Return the files of each origin (time, latitude, longitude, depth), by SAC headers or by a catalogue."""
    events: dict[Origin, list[Path]] = defaultdict(list)
    skipped = []
    for path in find_files(where):
        contents = scan_file(path)
        origins: list[Origin] = []
        if contents.spans and catalogue is not None:
            start_s, end_s = (
                min(span.start_s for span in contents.spans),
                max(span.end_s for span in contents.spans),
            )
            near = catalogue[catalogue["time_s"].between(start_s - _LATEST_ARRIVAL_S, end_s)].fillna(
                {"depth_km": 10.0}
            )
            origins = list(
                near[["time_s", "latitude", "longitude", "depth_km"]].itertuples(index=False, name=None)
            )
        elif contents.spans:
            origins = _header_origin(_read(path, headonly=True)[0])
        for origin in origins:  # headers are single precision, so one event's differ a little
            same = (
                known for known in events if all(abs(a - b) < 0.1 for a, b in zip(known, origin, strict=True))
            )
            events[next(same, origin)].append(path)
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


def read_event(origin: Origin, paths: Iterable[Path], metadata: Metadata | None = None) -> EventRecords:
    """Read the files of one origin. `metadata` override the headers."""
    metadata = metadata or Metadata()
    sites: dict[tuple[str, str], tuple[float, ...]] = {}
    records, unplaced = defaultdict(list), set()
    for trace in (trace for path in paths for trace in _read(path)):
        stats = trace.stats
        epochs = [
            one
            for one in metadata.epochs
            if one.channel == trace.id and one.start_s <= origin[0] <= one.end_s
        ]
        rows = list(metadata.table[metadata.table["station"] == stats.station].itertuples())
        sources = [*epochs, sac_epoch(trace.id, stats.get("sac", {}))]
        place = tuple(
            first_known(getattr(one, name) for one in (*rows, *sources))
            for name in ("latitude", "longitude", "elevation_km")
        )
        if math.isnan(place[0]):
            unplaced.add(stats.station)
            continue
        turn = {"1": 0, "N": 0, "2": 90, "E": 90}.get(stats.channel[-1:], math.nan)
        azimuths = [*(row.h1_azimuth_deg + turn for row in rows), *(one.azimuth_deg for one in sources)]
        azimuths = [
            *(row.h2_azimuth_deg for row in rows if turn == 90),
            *azimuths,
            turn if stats.channel[-1:] in "NE" else math.nan,
        ]
        response = epochs[0].response(stats.sampling_rate / 2) if epochs else None
        dip_deg = first_known(one.dip_deg for one in sources)
        sites.setdefault((stats.network, stats.station), place)
        record = Record(
            trace.id,
            stats.starttime.timestamp,
            stats.sampling_rate,
            trace.data,
            first_known(azimuths),
            dip_deg,
            response,
        )
        records[stats.network, stats.station].append(record)
    name = f"{pd.Timestamp(round(origin[0]), unit='s'):%Y-%m-%dT%H%M%S}"
    if not sites:
        raise InputError(f"Event {name}: no station has a position. Add a `stations` section.")
    if unplaced:
        warn(
            f"Event {name}: nothing gives the position of {', '.join(sorted(unplaced))}, so they are not used."
        )
    table = pd.DataFrame(
        [(*key, *place) for key, place in sites.items()],
        columns=["network", "station", "latitude", "longitude", "elevation_km"],
    )
    return EventRecords(name, *origin, table, list(records.values()))


def _read(path: Path, headonly: bool = False) -> Any:
    import obspy

    with warnings.catch_warnings(), open(path, "rb") as file:
        warnings.simplefilter("ignore")
        try:
            return obspy.read(file, headonly=headonly)
        except Exception:  # ObsPy raises many kinds
            raise InputError(f"{path}: it is damaged. Replace or remove it.") from None


def _header_origin(trace: Any) -> list[Origin]:
    header = trace.stats.get("sac", {})
    if not {"evla", "evlo", "evdp"} <= header.keys():
        return []
    depth = float(header["evdp"])
    time_s = trace.stats.starttime.timestamp - float(header.get("b", 0)) + float(header.get("o", 0))
    return [
        (
            time_s,
            float(header["evla"]),
            float(header["evlo"]),
            depth / 1e3 if depth > _DEEPEST_EVENT_KM else depth,
        )
    ]
