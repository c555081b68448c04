"""Station positions, orientations and responses: from tables, StationXML, FDSN text, SEED or RESP.

This file only reads what each source says. `seawaves.waveforms.lookup` decides which one to believe.
"""

import math
import os
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import pandas as pd

import seawaves
from seawaves.display import result_html
from seawaves.errors import InputError
from seawaves.io.fdsn_text import is_fdsn_text, read_fdsn_text
from seawaves.io.files import PathLike, find_files, is_xml, open_input, opening_bytes
from seawaves.io.miniseed import is_seed_volume
from seawaves.io.responses import Response, tabulate_response
from seawaves.io.station_table import (
    POSITION_COLUMNS,
    STATION_COLUMNS,
    merge_station_tables,
    read_station_table,
)
from seawaves.io.tables import TableSource

_RESP_MARK = b"B050F03"
"""The label of the station's code (blockette 50, field 3), near the top of every RESP file."""


class ChannelCode(NamedTuple):
    """The four parts of NET.STA.LOC.CHA."""

    network: str
    station: str
    location: str
    name: str

    @classmethod
    def parse(cls, channel: str) -> "ChannelCode":
        """Split NET.STA.LOC.CHA at its dots."""
        return cls(*channel.split(".", 3))

    def __str__(self) -> str:
        return ".".join(self)


@dataclass(frozen=True)
class Epoch:
    """What one source says of one channel over one span of time. What it does not say is NaN.

    Attributes
    ----------
    channel
        NET.STA.LOC.CHA. Where a file describes a station but none of its channels, the last two are empty.
    start_s, end_s
        When it holds, in POSIX seconds. An open end is infinite.
    latitude, longitude
        In degrees.
    elevation_km
        Above sea level, so negative on the seafloor.
    azimuth_deg
        The direction of positive motion, clockwise from north.
    dip_deg
        The direction of positive motion, downward from the horizontal as in SEED: −90° is up.
    stages
        ObsPy's description of the response, or None.
    """

    channel: str
    start_s: float = -math.inf
    end_s: float = math.inf
    latitude: float = math.nan
    longitude: float = math.nan
    elevation_km: float = math.nan
    azimuth_deg: float = math.nan
    dip_deg: float = math.nan
    stages: Any = field(default=None, repr=False, compare=False)

    def response(self, highest_hz: float) -> Response | None:
        """Tabulate the instrument's response.

        Parameters
        ----------
        highest_hz
            The top of the table: usually the Nyquist frequency.

        Returns
        -------
        Response or None
            None if the source gives no response.

        Raises
        ------
        ValueError
            If it gives one that cannot be evaluated.
        """
        return tabulate_response(self.stages, highest_hz)


def _no_stations() -> pd.DataFrame:
    return pd.DataFrame(columns=[column.name for column in STATION_COLUMNS])


@dataclass(frozen=True)
class Metadata:
    """What some files say about stations. Make one with `read_stations`.

    Attributes
    ----------
    table
        The rows of the station tables: network, station, latitude, longitude, elevation_km,
        h1_azimuth_deg and h2_azimuth_deg. Where both speak, the table overrides the epochs.
    epochs
        The channels of the StationXML, SEED and RESP files.

    Examples
    --------
    The gain at 1 Hz, in counts per m/s, of a channel in ObsPy's example inventory:

    >>> import seawaves
    >>> import obspy
    >>> obspy.read_inventory().write("stations.xml", "STATIONXML")
    >>> metadata = seawaves.io.read_stations("stations.xml")
    >>> epoch = next(one for one in metadata.epochs if one.channel == "GR.FUR..BHZ")
    >>> epoch.dip_deg
    -90.0
    >>> print(f"{abs(epoch.response(10.0).at(1.0)):.0e}")
    1e+09
    """

    table: pd.DataFrame = field(default_factory=_no_stations)
    epochs: tuple[Epoch, ...] = ()

    def __repr__(self) -> str:
        return f"<Metadata of {len(self.positions())} stations, with {len(self.epochs)} channel epochs>"

    def _repr_html_(self) -> str:
        return result_html(repr(self), {"Stations": self.positions()})

    def positions(self) -> pd.DataFrame:
        """Return where each station is.

        Returns
        -------
        DataFrame
            One row a station: network, station, latitude, longitude and elevation_km. A station that is
            in no table has the position of its first epoch.
        """
        rows: list[Any] = list(self.table[POSITION_COLUMNS].itertuples(index=False))
        in_table = set(self.table["station"])
        for epoch in self.epochs:
            code = ChannelCode.parse(epoch.channel)
            if code.station not in in_table and math.isfinite(epoch.latitude):
                rows.append((code.network, code.station, epoch.latitude, epoch.longitude, epoch.elevation_km))
        positions = pd.DataFrame(rows, columns=POSITION_COLUMNS)
        return positions.drop_duplicates(["network", "station"], ignore_index=True)

    def to_dataframe(self) -> pd.DataFrame:
        """Return the stations as a table.

        Returns
        -------
        DataFrame
            What `positions` returns.
        """
        return self.positions()

    def plot(self, ax: Any = None) -> Any:
        """Draw a map of the stations.

        Parameters
        ----------
        ax
            The Axes to draw on. By default a new figure is made.

        Returns
        -------
        Axes
            What was drawn on.
        """
        return seawaves.plot.stations.plot_stations(self, ax)


StationSource: TypeAlias = Metadata | TableSource | Iterable[TableSource]
"""What `read_stations` takes, or what it returns."""


def read_stations(where: TableSource | Iterable[TableSource]) -> Metadata:
    """Read station tables, StationXML, FDSN text, dataless or full SEED, and RESP files, in any mixture.

    Parameters
    ----------
    where
        Files, folders, glob patterns or DataFrames. A table needs station, latitude and longitude. It may
        have network, elevation_km (negative on the seafloor), h1_azimuth_deg and h2_azimuth_deg.

    Returns
    -------
    Metadata
        The tables' rows, and the other files' channels.

    Examples
    --------
    >>> import seawaves
    >>> import pandas as pd
    >>> table = pd.DataFrame({"sta": ["B01", "B02"], "lat": [9.0, 9.5], "lon": [214.0, -146.5]})
    >>> seawaves.io.read_stations(table).positions()["longitude"].tolist()
    [-146.0, -146.5]
    >>> seawaves.io.read_stations(table.assign(elevation_km=-5100))
    Traceback (most recent call last):
    seawaves.errors.InputError: The DataFrame, row 0: elevation_km is -5100, ... Is it in metres? ...
    """
    is_single = isinstance(where, str | os.PathLike | pd.DataFrame)
    sources: list[Any] = [where] if is_single else list(where)  # type: ignore[arg-type]
    frames = [source for source in sources if isinstance(source, pd.DataFrame)]
    places = [source for source in sources if not isinstance(source, pd.DataFrame)]

    tables = [read_station_table(frame) for frame in frames]
    epochs: list[Epoch] = []
    for path in find_files(places):
        opening = opening_bytes(path)
        if _is_inventory(opening):
            epochs += read_epochs(path)
        elif is_fdsn_text(opening):
            rows = read_fdsn_text(path)
            if _is_station_list(rows):
                tables.append(read_station_table(rows[POSITION_COLUMNS].drop_duplicates()))
            else:
                epochs += map(_fdsn_epoch, rows.itertuples())
        else:
            tables.append(read_station_table(path))
    if not tables:
        return Metadata(epochs=tuple(epochs))
    return Metadata(merge_station_tables(tables), tuple(epochs))


def as_metadata(source: StationSource | None) -> Metadata:
    """Return `source` if it is read already, and else read it. None says nothing of any station."""
    if source is None:
        return Metadata()
    if isinstance(source, Metadata):
        return source
    return read_stations(source)


def _is_inventory(opening: bytes) -> bool:
    """Whether a file is StationXML, SEED or RESP, by its first bytes and whatever its name."""
    return is_xml(opening) or is_seed_volume(opening) or _RESP_MARK in opening


def _is_station_list(rows: pd.DataFrame) -> bool:
    """Whether FDSN text says no more than a station table can: it has no channels, and no station moved."""
    places = rows[POSITION_COLUMNS].drop_duplicates()
    return not rows["channel"].any() and not places.duplicated(["network", "station"]).any()


def _fdsn_epoch(row: Any) -> Epoch:
    """Convert a row of FDSN text. Of a response, it has only the gain."""
    from obspy.core import inventory

    stages = None
    if row.scale_units and math.isfinite(row.scale):
        gain = inventory.InstrumentSensitivity(row.scale, math.nan, row.scale_units, "COUNTS")
        stages = inventory.Response(instrument_sensitivity=gain)
    code = ChannelCode(row.network, row.station, row.location, row.channel)
    place = (row.latitude, row.longitude, row.elevation_km)
    return Epoch(str(code), row.start_s, row.end_s, *place, row.azimuth_deg, row.dip_deg, stages)


def _read_inventory(path: PathLike) -> Any:
    import obspy

    with warnings.catch_warnings(), open_input(path) as file:
        warnings.simplefilter("ignore")
        try:
            return obspy.read_inventory(file)
        except Exception:  # ObsPy tries every format that it knows, and each fails in its own way
            raise InputError(f"{path}: not StationXML, SEED or RESP, or damaged. Fetch it again.") from None


def read_epochs(path: PathLike) -> list[Epoch]:
    """Read the channels of a StationXML, SEED or RESP file."""
    inventory = _read_inventory(path)
    is_resp = _RESP_MARK in opening_bytes(path)
    epochs = []
    for network in inventory:
        for station in network:
            for channel in station.channels:
                code = ChannelCode(network.code, station.code, channel.location_code, channel.code)
                epochs.append(_epoch(code, channel, station, is_resp))
            if not station.channels:
                code = ChannelCode(network.code, station.code, "", "")
                epochs.append(_epoch(code, station, station, is_resp))
    return epochs


def _epoch(code: ChannelCode, item: Any, station: Any, is_resp: bool) -> Epoch:
    """Convert `item`, which is ObsPy's ``Channel`` or, if there is none, the ``Station`` itself."""
    start_s = item.start_date.timestamp if item.start_date else -math.inf
    end_s = item.end_date.timestamp if item.end_date else math.inf
    stages = getattr(item, "response", None)
    if is_resp:
        # RESP holds no position and no orientation: those that ObsPy gives are only its defaults.
        return Epoch(str(code), start_s, end_s, stages=stages)

    # A channel at 0° N, 0° E is one whose position was never filled in.
    placed = item if item.latitude or item.longitude else station
    return Epoch(
        str(code),
        start_s,
        end_s,
        latitude=_number(placed.latitude),
        longitude=_number(placed.longitude),
        elevation_km=_number(placed.elevation) / 1e3,
        azimuth_deg=_number(getattr(item, "azimuth", None)),
        dip_deg=_number(getattr(item, "dip", None)),
        stages=stages,
    )


def _number(value: float | None) -> float:
    return math.nan if value is None else float(value)
