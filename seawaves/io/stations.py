"""Station positions, orientations and responses: from tables, StationXML, SEED or RESP."""

import hashlib
import math
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from seawaves.errors import InputError
from seawaves.io.columns import Column
from seawaves.io.files import PathLike, find_files
from seawaves.io.tables import read_table, row_error

STATION_COLUMNS = (
    Column("network", "text", required=False, aliases=("net",)),
    Column("station", "text", aliases=("sta",)),
    Column("latitude", "latitude", aliases=("lat",)),
    Column("longitude", "longitude", aliases=("lon",)),
    Column("elevation_km", required=False, low=-11.1, high=8.9, hint="Is it in metres? Give kilometres."),
    Column("h1_azimuth_deg", required=False, low=-360, high=360),
    Column("h2_azimuth_deg", required=False, low=-360, high=450),
)
_PRESSURE_UNITS = {"PA": 1.0, "PASCAL": 1.0, "PASCALS": 1.0, "HPA": 1e2, "MBAR": 1e2, "KPA": 1e3}
_TIME_DERIVATIVES = {"M": 0, "M/S": 1, "M/SEC": 1, "M/S**2": 2, "M/S/S": 2, "M/S2": 2}


@dataclass(frozen=True)
class Response:
    """Counts per m/s, or per pascal, tabulated so that it is cheap to send to a worker."""

    frequency_hz: NDArray[np.float64] = field(compare=False, repr=False)
    logarithm: NDArray[np.complex128] = field(compare=False, repr=False)
    """Of the complex response, with the phase unwrapped."""
    digest: str

    def at(self, frequency_hz: NDArray[np.float64]) -> NDArray[np.complex128]:
        """Interpolate the complex response."""
        wanted = np.log(np.maximum(frequency_hz, self.frequency_hz[0]))
        return np.exp(np.interp(wanted, np.log(self.frequency_hz), self.logarithm))


@dataclass(frozen=True)
class Epoch:
    """What is known of one channel over one span of time. What is not known is NaN."""

    channel: str
    """NET.STA.LOC.CHA. Where a file describes a station but none of its channels, NET.STA.."""
    start_s: float = -math.inf
    end_s: float = math.inf
    latitude: float = math.nan
    longitude: float = math.nan
    elevation_km: float = math.nan
    azimuth_deg: float = math.nan
    dip_deg: float = math.nan
    stages: Any = field(default=None, repr=False, compare=False)
    """ObsPy's description of the response."""

    def response(self, highest_hz: float) -> Response | None:
        """Tabulate the response, if there is one. Raises `ValueError` if it cannot be evaluated."""
        if self.stages is None or not (self.stages.response_stages or self.stages.instrument_sensitivity):
            return None
        frequency_hz = np.geomspace(2e-4 * highest_hz, highest_hz, 600)
        values = _evaluate(self.stages, frequency_hz)
        if not (np.isfinite(values).all() and np.abs(values).max() > 0):
            raise ValueError("it is zero or not finite")
        amplitude = np.maximum(np.abs(values), 1e-30)
        logarithm = np.log(amplitude) + 1j * np.unwrap(np.angle(values))
        digest = hashlib.sha1(logarithm.astype(np.complex64).tobytes()).hexdigest()[:16]
        return Response(frequency_hz, logarithm, digest)


def _evaluate(stages: Any, frequency_hz: NDArray[np.float64]) -> NDArray[np.complex128]:
    first = stages.response_stages[0] if stages.response_stages else stages.instrument_sensitivity
    unit = str(first.input_units).upper()
    if not stages.response_stages:
        if unit not in _PRESSURE_UNITS and unit not in _TIME_DERIVATIVES:
            raise ValueError(f"its input is in {unit}")
        to_velocity = (2j * np.pi * frequency_hz) ** (_TIME_DERIVATIVES.get(unit, 1) - 1)
        return np.asarray(first.value / _PRESSURE_UNITS.get(unit, 1.0) * to_velocity)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            values = stages.get_evalresp_response_for_frequencies(
                frequency_hz,
                output="DEF" if unit in _PRESSURE_UNITS else "VEL",
                hide_sensitivity_mismatch_warning=True,
            )
        except Exception as problem:  # evalresp's failures come as many classes
            raise ValueError(str(problem)) from None
    return np.asarray(values / _PRESSURE_UNITS.get(unit, 1.0))


@dataclass(frozen=True)
class Metadata:
    """What some files say about stations. Where both speak, the table overrides the epochs."""

    table: pd.DataFrame = field(
        default_factory=lambda: pd.DataFrame(columns=[c.name for c in STATION_COLUMNS])
    )
    epochs: tuple[Epoch, ...] = ()

    def positions(self) -> pd.DataFrame:
        """Return network, station, latitude, longitude and elevation_km, one row a station."""
        names = ["network", "station", "latitude", "longitude", "elevation_km"]
        listed = set(self.table["station"])
        rows: list[Any] = [
            (*e.channel.split(".")[:2], e.latitude, e.longitude, e.elevation_km) for e in self.epochs
        ]
        rows = [row for row in rows if row[1] not in listed and math.isfinite(row[2])]
        table = pd.DataFrame([*self.table[names].itertuples(index=False), *rows], columns=names)
        return table.drop_duplicates(["network", "station"], ignore_index=True)


def read_stations(where: PathLike | Iterable[PathLike]) -> Metadata:
    """Read station tables, StationXML, dataless or full SEED, and RESP files, in any mixture."""
    tables, epochs = [], []
    for path in find_files(where):
        if _is_inventory(path):
            epochs += read_epochs(path)
        else:
            tables.append(_read_station_table(path))
    if not tables:
        return Metadata(epochs=tuple(epochs))
    table = pd.concat(tables, ignore_index=True).drop_duplicates(ignore_index=True)
    if (again := table.duplicated(["network", "station"])).any():
        files = " and ".join(one.attrs["path"] for one in tables)
        raise InputError(f"{files} disagree about station {table['station'][again].iloc[0]}. Keep one row.")
    return Metadata(table, tuple(epochs))


def _is_inventory(path: Path) -> bool:
    try:
        with open(path, "rb") as file:
            opening = file.read(4096)
    except OSError as problem:
        raise InputError(f"{path}: it could not be opened ({problem.strerror}).") from None
    is_seed = opening[:6].isdigit() and opening[6:7] == b"V"
    is_xml = opening.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \r\n\t").startswith(b"<")
    return is_seed or is_xml or b"B050F03" in opening


def _read_station_table(path: Path) -> pd.DataFrame:
    table = read_table(path, STATION_COLUMNS)
    distinct = table.drop_duplicates()
    for line in distinct.index[distinct.duplicated(["network", "station"])]:
        name = table["station"][line]
        raise row_error(table, line, f"station {name} is listed twice, with different values. Keep one row.")
    turn = (table["h2_azimuth_deg"] - table["h1_azimuth_deg"]) % 180
    for line in table.index[(turn - 90).abs() > 5]:
        raise row_error(table, line, "h2_azimuth_deg must be 90° from h1_azimuth_deg, one way or the other.")
    return table


def read_epochs(path: PathLike) -> list[Epoch]:
    """Read the channels of a StationXML, SEED or RESP file."""
    import obspy

    with warnings.catch_warnings(), open(path, "rb") as file:
        warnings.simplefilter("ignore")
        is_resp = b"B050F03" in file.read(4096)
        file.seek(0)
        try:
            inventory = obspy.read_inventory(file)
        except Exception:  # ObsPy tries every format that it knows, and each fails in its own way
            raise InputError(f"{path}: not StationXML, SEED or RESP, or damaged. Fetch it again.") from None
    epochs = []
    for network in inventory:
        for station in network:
            for item in station.channels or [station]:
                code = f"{item.location_code}.{item.code}" if station.channels else "."
                placed = item if item.latitude or item.longitude else station
                position = (placed.latitude, placed.longitude, placed.elevation / 1e3)
                angles = (getattr(item, name, None) for name in ("azimuth", "dip"))
                epochs.append(
                    Epoch(
                        f"{network.code}.{station.code}.{code}",
                        item.start_date.timestamp if item.start_date else -math.inf,
                        item.end_date.timestamp if item.end_date else math.inf,
                        *(math.nan if is_resp or x is None else float(x) for x in (*position, *angles)),
                        stages=getattr(item, "response", None),  # type: ignore[misc]
                    )
                )
    return epochs


def sac_epoch(channel: str, header: Any) -> Epoch:
    """Return what a SAC header says of its channel.

    stel should be in metres, but ocean-bottom archives often hold kilometres. No broadband instrument is
    moored in under 11 m of water, so a small negative value is taken for kilometres.
    """
    latitude, longitude, elevation, azimuth, inclination = (
        header.get(name, math.nan) for name in ("stla", "stlo", "stel", "cmpaz", "cmpinc")
    )
    if not (abs(latitude) <= 90 and abs(longitude) <= 360) or latitude == longitude == 0:
        latitude = longitude = math.nan
    if abs(longitude) > 180:
        longitude -= math.copysign(360, longitude)
    elevation_km = elevation if -11 < elevation < 0 else elevation / 1e3
    return Epoch(channel, -math.inf, math.inf, latitude, longitude, elevation_km, azimuth, inclination - 90)


def first_known(values: Iterable[float]) -> float:
    """Return the first value that is not NaN, from sources in order of trust."""
    return next((float(value) for value in values if math.isfinite(value)), math.nan)
