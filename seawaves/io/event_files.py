"""The waveform file of an earthquake, read whole.

Such a file is minutes or hours long, so one time stamp serves a trace and ObsPy can do the reading.
Continuous archives are read a day at a time by `seawaves.io.waveforms`, which keeps every stamp.
"""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from seawaves.errors import InputError
from seawaves.io.events import Origin
from seawaves.io.files import PathLike
from seawaves.io.sac import sac_origin
from seawaves.io.stations import ChannelCode


@dataclass(frozen=True)
class FileTrace:
    """One unbroken trace, as its file has it."""

    code: ChannelCode
    start_s: float
    """The time of the first sample, in POSIX seconds."""
    rate_hz: float
    samples: NDArray[Any]
    sac_header: Mapping[str, float]
    """The fields that are set. It is empty for miniSEED."""


def read_traces(path: PathLike, *, headonly: bool = False) -> list[FileTrace]:
    """Return the traces of a SAC or miniSEED file. A damaged file is an `InputError`."""
    import obspy

    with warnings.catch_warnings(), open(path, "rb") as file:
        warnings.simplefilter("ignore")
        try:
            stream = obspy.read(file, headonly=headonly)
        except Exception:  # ObsPy raises many kinds
            raise InputError(f"{path}: it is damaged. Replace or remove it.") from None

    traces = []
    for trace in stream:
        stats = trace.stats
        code = ChannelCode(stats.network, stats.station, stats.location, stats.channel)
        start_s = stats.starttime.timestamp
        traces.append(FileTrace(code, start_s, stats.sampling_rate, trace.data, stats.get("sac", {})))
    return traces


def read_header_origin(path: PathLike) -> Origin | None:
    """Return the earthquake that a file's header names. Only SAC headers can name one."""
    first = read_traces(path, headonly=True)[0]
    return sac_origin(first.sac_header, first.start_s)
