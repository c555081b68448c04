"""Which of an archive's stations, channels and days are asked for, and what each station is called."""

import datetime
from collections import defaultdict
from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase

from seawaves.errors import warn
from seawaves.io.stations import ChannelCode
from seawaves.io.waveforms import DAY_S, Span
from seawaves.waveforms.channels import component

_DAY_ZERO = datetime.date(1970, 1, 1)
_SLIVER_S = 10.0
"""Day files often run a few samples past midnight. One that reaches less far than this into a day is not
opened for that day's sake."""


def select_channels(
    channels: Iterable[str], patterns: Sequence[str], exclude: Sequence[str], skipped: dict[str, str]
) -> dict[str, str]:
    """Return the channels to use, each with the name of its station.

    A station goes by its code, or by NET.STA where two networks share the code. `patterns` picks channels
    and `exclude` leaves out stations, as in `ArchiveSettings`. A channel that is asked for, but is no
    component, is added to `skipped` with the reason.
    """
    codes = {channel: ChannelCode.parse(channel) for channel in sorted(channels)}
    networks_of_station = defaultdict(set)
    for code in codes.values():
        if code.network:
            networks_of_station[code.station].add(code.network)

    station_of_channel = {}
    for channel, code in codes.items():
        if patterns and not _matches(_channel_spellings(code), patterns):
            continue
        if _matches(_station_spellings(code), exclude):
            continue
        if not component(channel):
            skipped[channel] = "its name is not that of a vertical, a horizontal or pressure"
        elif len(networks_of_station[code.station]) > 1:
            station_of_channel[channel] = f"{code.network}.{code.station}"
        else:
            station_of_channel[channel] = code.station

    for pattern in exclude:
        if not any(_matches(_station_spellings(code), [pattern]) for code in codes.values()):
            warn(f"exclude names {pattern}, but the archive has no such station.")
    return station_of_channel


def select_days(spans: Iterable[Span], start: datetime.date | None, end: datetime.date | None) -> list[Span]:
    """Return the spans from the day `start` to the day `end`, both included. None leaves an end open."""
    first_day = ((start or datetime.date.min) - _DAY_ZERO).days
    last_day = ((end or datetime.date.max) - _DAY_ZERO).days
    return [span for span in spans if first_day <= span.day <= last_day and not _is_sliver(span)]


def _is_sliver(span: Span) -> bool:
    """Whether a span is only the overhang of a neighbouring day's file."""
    begins_at_midnight = span.start_s <= span.day * DAY_S
    ends_at_midnight = span.end_s >= (span.day + 1) * DAY_S
    return (begins_at_midnight or ends_at_midnight) and span.covered_s < _SLIVER_S


def _channel_spellings(code: ChannelCode) -> tuple[str, ...]:
    """Return the ways in which a user may write a channel: BHZ, 00.BHZ and XX.A01.00.BHZ."""
    return code.name, f"{code.location}.{code.name}", str(code)


def _station_spellings(code: ChannelCode) -> tuple[str, ...]:
    """Return the ways in which a user may write a station: A01 and XX.A01."""
    return code.station, f"{code.network}.{code.station}"


def _matches(spellings: Sequence[str], patterns: Iterable[str]) -> bool:
    """Whether any of the shell-style patterns fits any spelling, in any letter case."""
    return any(fnmatchcase(name.upper(), pattern.upper()) for pattern in patterns for name in spellings)
