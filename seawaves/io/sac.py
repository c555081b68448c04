"""SAC files, and what their headers say of the station and the earthquake."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from seawaves.io.events import DEEPEST_EVENT_KM, Origin
from seawaves.io.files import PathLike
from seawaves.io.miniseed import SLOWEST_HZ, is_data_record
from seawaves.io.stations import Epoch

_HEADER_BYTES = 632
_SAMPLE_BYTES = 4
_VERSION_FIELD = slice(304, 308)
"""The bytes of nvhdr, the version of the header."""
_VERSIONS = (6, 7)
_STATION_FIELDS = ("stla", "stlo", "stel", "cmpaz", "cmpinc")

_DEEPEST_OCEAN_KM = 11.0


@dataclass(frozen=True)
class SacFile:
    """One SAC file that is fit to use."""

    trace: Any
    """ObsPy's ``SACTrace``."""
    channel: str
    """NET.STA.LOC.CHA"""
    start_s: float
    """The time of the first sample, in POSIX seconds."""
    rate_hz: float

    def station_header(self) -> dict[str, float]:
        """Return those of stla, stlo, stel, cmpaz and cmpinc that are set."""
        header = {}
        for name in _STATION_FIELDS:
            value = getattr(self.trace, name)
            if value is not None:
                # By way of text, to get back the decimal that was meant: 9.1 and not 9.100000381.
                header[name] = float(str(np.float32(value)))
        return header


def is_sac(opening: bytes) -> bool:
    """Whether a file that begins with these bytes is SAC, in either byte order."""
    # The samples of a miniSEED record may by chance hold a 6 or a 7 where SAC keeps its version.
    if len(opening) < _HEADER_BYTES or is_data_record(opening):
        return False
    version = opening[_VERSION_FIELD]
    return int.from_bytes(version, "little") in _VERSIONS or int.from_bytes(version, "big") in _VERSIONS


def read_sac(path: PathLike, *, headonly: bool) -> SacFile:
    """Read a SAC file, or its header alone. Raises `ValueError`, with the reason, if it cannot be used."""
    from obspy.io.sac import SacError, SACTrace

    try:
        sac = SACTrace.read(str(path), headonly=headonly)
        start_s = sac.reftime.timestamp + (sac.b or 0.0)
    except (SacError, IndexError) as problem:
        raise ValueError(f"a damaged SAC file ({problem})") from None
    if not sac.delta or sac.delta < 0 or sac.leven is False or not math.isfinite(start_s + sac.delta):
        raise ValueError("its samples are not evenly spaced in time")
    if sac.delta > 1 / SLOWEST_HZ:
        raise ValueError(f"its samples are {sac.delta:g} s apart")
    if os.path.getsize(path) < _HEADER_BYTES + _SAMPLE_BYTES * (sac.npts or 0):
        raise ValueError("it is shorter than its header says")
    if not (sac.kstnm and sac.kcmpnm):
        raise ValueError("its header names no station (kstnm) or no channel (kcmpnm)")

    parts = (sac.knetwk, sac.kstnm, sac.khole, sac.kcmpnm)
    channel = ".".join((part or "").strip().replace(".", "_") for part in parts)
    return SacFile(sac, channel, start_s, _rate_hz(sac.delta))


def _rate_hz(delta_s: float) -> float:
    """Return the sample rate that a header's interval stands for.

    Single precision cannot hold 0.01 s, and the error adds up to milliseconds in a day. So if a round
    rate would have been stored as this very interval, that rate is the one meant.
    """
    round_hz = round(1 / delta_s, 2)
    if round_hz and np.float32(1 / round_hz) == delta_s:
        return float(round_hz)
    return float(1 / delta_s)


def sac_epoch(channel: str, header: Mapping[str, float]) -> Epoch:
    """Return what a SAC header says of its channel. An empty header says nothing."""
    latitude = header.get("stla", math.nan)
    longitude = header.get("stlo", math.nan)
    is_on_earth = abs(latitude) <= 90 and abs(longitude) <= 360
    is_unfilled = latitude == 0 and longitude == 0
    if is_unfilled or not is_on_earth:
        latitude = math.nan
        longitude = math.nan
    if abs(longitude) > 180:
        longitude -= math.copysign(360, longitude)

    # stel should be in metres, but ocean-bottom archives often hold kilometres. No broadband instrument
    # is moored in under 11 m of water, so a small negative value is taken for kilometres.
    elevation = header.get("stel", math.nan)
    is_in_km = -_DEEPEST_OCEAN_KM < elevation < 0
    elevation_km = elevation if is_in_km else elevation / 1e3

    # SAC's inclination is measured from straight up, and SEED's dip from the horizontal.
    dip_deg = header.get("cmpinc", math.nan) - 90
    return Epoch(
        channel,
        latitude=latitude,
        longitude=longitude,
        elevation_km=elevation_km,
        azimuth_deg=header.get("cmpaz", math.nan),
        dip_deg=dip_deg,
    )


def sac_origin(header: Mapping[str, float], start_s: float) -> Origin | None:
    """Return the earthquake that a SAC header names, if any, given the POSIX time of the first sample."""
    if not {"evla", "evlo", "evdp"} <= header.keys():
        return None
    # The first sample, b, and the origin, o, are both counted from the reference time. Unset, each is 0.
    reference_s = start_s - float(header.get("b", 0))
    time_s = reference_s + float(header.get("o", 0))
    # Older versions of SAC kept evdp in metres.
    depth = float(header["evdp"])
    depth_km = depth / 1e3 if depth > DEEPEST_EVENT_KM else depth
    return Origin(time_s, float(header["evla"]), float(header["evlo"]), depth_km)
