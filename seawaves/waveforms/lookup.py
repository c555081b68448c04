"""What is known of a channel at some time, gathered from every source. Days and events both ask here.

A value is taken from the first source that has it, in this order of trust:

1. the user's station table, which is where a position or an azimuth gets corrected;
2. the channel's own epoch in StationXML, SEED or RESP;
3. the station's other channels: any of them for the position, and one of the same direction for an angle;
4. the SAC header of the waveform file.

`seawaves.waveforms.orientation` says what the angles then mean.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from seawaves.io.responses import Response
from seawaves.io.sac import sac_epoch
from seawaves.io.stations import ChannelCode, Epoch, Metadata
from seawaves.waveforms.channels import direction, sensor


class TableRow(NamedTuple):
    """One row of a station table. An empty number is NaN."""

    network: str
    station: str
    latitude: float
    longitude: float
    elevation_km: float
    h1_azimuth_deg: float
    h2_azimuth_deg: float


class Position(NamedTuple):
    """Where a station is. What is not known is NaN."""

    latitude: float
    longitude: float
    elevation_km: float


def first_known(values: Iterable[float]) -> float:
    """Return the first value that is not NaN, from sources in order of trust."""
    for value in values:
        if math.isfinite(value):
            return float(value)
    return math.nan


@dataclass(frozen=True)
class ChannelMetadata:
    """All the sources that speak of one channel at one time."""

    code: ChannelCode
    row: TableRow | None
    """The station's, if the user's table has one."""
    own_epochs: Sequence[Epoch]
    station_epochs: Sequence[Epoch]
    """Those of all the station's channels, which fill in what its own leave out."""
    header: Epoch
    """What its SAC header says."""

    @property
    def azimuth_deg(self) -> float:
        """The azimuth that the metadata or the header state. The table is not consulted."""
        return first_known(epoch.azimuth_deg for epoch in self._sources_of_angles())

    @property
    def dip_deg(self) -> float:
        """The dip that the metadata or the header state: −90° is up."""
        return first_known(epoch.dip_deg for epoch in self._sources_of_angles())

    def _sources_of_angles(self) -> list[Epoch]:
        # Decimation changes a channel's first letter, and not the way that it points: BH1 speaks for LH1.
        own_direction = direction(self.code.name)
        alike = [epoch for epoch in self.station_epochs if direction(epoch.channel) == own_direction]
        # Another sensor points elsewhere. But if the metadata know only one, it is this under another location code.
        if (
            len(
                {
                    sensor(epoch.channel)
                    for epoch in self.station_epochs
                    if direction(epoch.channel) not in (None, "P")
                }
            )
            > 1
        ):
            alike = [epoch for epoch in alike if sensor(epoch.channel) == sensor(str(self.code))]
        return [*self.own_epochs, *alike, self.header]


def position(channels: Sequence[ChannelMetadata]) -> Position:
    """Return where a station is, from one or more of its channels.

    Each coordinate is looked for on its own, so a table without elevations still gets them from StationXML.
    """
    sources: list[TableRow | Epoch] = [channels[0].row] if channels[0].row else []
    for channel in channels:
        sources += [*channel.own_epochs, *channel.station_epochs, channel.header]
    return Position(
        latitude=first_known(source.latitude for source in sources),
        longitude=first_known(source.longitude for source in sources),
        elevation_km=first_known(source.elevation_km for source in sources),
    )


class MetadataLookup:
    """Finds the rows and epochs that belong to a channel, and tabulates each response once.

    Letter case is ignored, the location ``--`` is the empty one, and a waveform without a network belongs to any.
    """

    def __init__(self, metadata: Metadata) -> None:
        # The first two are by station code in capitals.
        self._rows: dict[str, list[TableRow]] = defaultdict(list)
        self._epochs: dict[str, list[tuple[ChannelCode, Epoch]]] = defaultdict(list)
        self._responses: dict[tuple[int, float], Response | None] = {}

        table = metadata.table.reindex(columns=list(TableRow._fields))
        for values in table.itertuples(index=False):
            row = TableRow(*values)
            self._rows[str(row.station).upper()].append(row)
        self.add(metadata.epochs)

    def add(self, epochs: Iterable[Epoch]) -> None:
        """Take in more epochs. They are trusted less than those that came before."""
        for epoch in epochs:
            code = _normalised(ChannelCode.parse(epoch.channel))
            self._epochs[code.station].append((code, epoch))

    def describe(self, code: ChannelCode, time_s: float, sac_header: Mapping[str, float]) -> ChannelMetadata:
        """Gather the sources for a channel at a POSIX time. `sac_header` is its file's, and may be empty."""
        own_epochs, station_epochs = self._matching_epochs(code, time_s)
        header = sac_epoch(str(code), sac_header)
        return ChannelMetadata(code, self._matching_row(code), own_epochs, station_epochs, header)

    def response(self, channel: ChannelMetadata, highest_hz: float) -> Response | None:
        """Return the channel's response, if any is known. Raises `ValueError` for a faulty one.

        Only its own epochs can give it, since another channel has other filters and another gain.
        """
        for epoch in channel.own_epochs:
            # By identity: epochs that differ only in their responses compare as equal.
            key = (id(epoch), highest_hz)
            if key not in self._responses:
                self._responses[key] = epoch.response(highest_hz)
            if self._responses[key] is not None:
                return self._responses[key]
        return None

    def _matching_epochs(self, code: ChannelCode, time_s: float) -> tuple[list[Epoch], list[Epoch]]:
        """Return the epochs in force for the channel itself, and those for its whole station."""
        wanted = _normalised(code)
        own_epochs = []
        station_epochs = []
        for found, epoch in self._epochs.get(wanted.station, ()):
            if not epoch.start_s <= time_s <= epoch.end_s:
                continue
            if not wanted.network or found.network == wanted.network:
                station_epochs.append(epoch)
                if found.location == wanted.location and found.name == wanted.name:
                    own_epochs.append(epoch)
        return own_epochs, station_epochs

    def _matching_row(self, code: ChannelCode) -> TableRow | None:
        """Return the station's row in the table, if it has one."""
        wanted = _normalised(code)
        rows = self._rows.get(wanted.station, [])
        # The network only matters where two stations share a code. A row that names none serves any.
        if len(rows) > 1:
            of_network = [row for row in rows if row.network.upper() == wanted.network]
            rows = of_network or [row for row in rows if not row.network]
        return rows[0] if rows else None


def _normalised(code: ChannelCode) -> ChannelCode:
    """Return a code in capitals, and with the empty location for ``--``, which is how data centres write it."""
    return ChannelCode(
        network=code.network.upper(),
        station=code.station.upper(),
        location=code.location.upper().strip("-"),
        name=code.name.upper(),
    )
