"""Which of a seismometer's channels is its vertical, and which are its horizontals.

The names Z, N and E say so, but in SEED 1, 2 and 3 are any three square axes (SEED 2.4 manual, appendix A). So
the dips decide wherever they are stated, and the names only where they are not.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from seawaves.io.stations import ChannelCode
from seawaves.waveforms.channels import direction, sensor
from seawaves.waveforms.lookup import ChannelMetadata

_ALIGNED_WITHIN_DEG = 15.0
"""An axis this near to the vertical, or to the level, records 97 % of the motion that way. The axes of a
symmetric triaxial sensor dip by 35°, and record neither."""
_NAMED_VERTICAL = ("Z", "3")


class Axis(NamedTuple):
    """What a channel records."""

    direction: str | None
    """As `seawaves.waveforms.channels.direction` gives it, had the channel been named for its use."""
    dip_deg: float = math.nan
    """Of a vertical or a gauge: −90° if its samples are positive upward, or in compression, and else 90°."""
    remark: str = ""
    """Why it has no direction, or what had to be presumed of it."""


def station_axes(channels: Iterable[ChannelMetadata], is_on_land: bool) -> dict[str, Axis]:
    """Return the axis of each of a station's channels at one time, by NET.STA.LOC.CHA."""
    by_sensor = defaultdict(list)
    axes = {}
    for channel in channels:
        letter = direction(channel.code.name)
        if letter is None:
            axes[str(channel.code)] = Axis(None)
        elif letter == "P":
            axes[str(channel.code)] = Axis("P", _polarity_deg(channel.dip_deg))
        else:
            by_sensor[sensor(str(channel.code))].append(channel)
    for of_sensor in by_sensor.values():
        axes |= _sensor_axes(of_sensor, is_on_land)
    return axes


def _sensor_axes(channels: list[ChannelMetadata], is_on_land: bool) -> dict[str, Axis]:
    dips_deg = _stated_dips_deg(channels)
    directions = _directions(dips_deg)
    axes = {}
    for channel in channels:
        letter = str(direction(channel.code.name))
        dip_deg = channel.dip_deg
        used_as = directions.get(letter, letter)
        if _ALIGNED_WITHIN_DEG < abs(dip_deg) < 90 - _ALIGNED_WITHIN_DEG:
            axis = Axis(None, remark=f"its dip is {dip_deg:g}°, neither vertical nor level: rotate it first")
        elif used_as not in _NAMED_VERTICAL:
            axis = Axis(used_as)
        elif used_as == "3" and not _is_vertical(dip_deg) and not is_on_land:
            # The FDSN's standard for ocean-bottom data keeps the name 3 for a vertical that points down.
            axis = Axis(
                "3", 90.0, "no dip is stated, so it is taken to point down, as a 3 on the seafloor does"
            )
        else:
            axis = Axis(used_as, _polarity_deg(dip_deg))
        axes[str(channel.code)] = axis
    return axes


def _stated_dips_deg(channels: list[ChannelMetadata]) -> dict[str, float]:
    """Return a sensor's dips by the letters of their names, with those of channels that have no records."""
    first = channels[0]
    dips_deg = {}
    for epoch in first.station_epochs:
        letter = direction(ChannelCode.parse(epoch.channel).name)
        if letter not in (None, "P") and sensor(epoch.channel) == sensor(str(first.code)):
            dips_deg[str(letter)] = epoch.dip_deg
    return dips_deg | {str(direction(channel.code.name)): channel.dip_deg for channel in channels}


def _directions(dips_deg: Mapping[str, float]) -> dict[str, str]:
    """Return the directions that differ from the names, by the letter of the name.

    Dips that give a sensor two verticals were only filled in, as a SAC cmpinc of 0 on every channel is.
    """
    vertical = [letter for letter, dip_deg in dips_deg.items() if _is_vertical(dip_deg)]
    if len(vertical) != 1:
        return {}
    (letter,) = vertical
    is_3_level = abs(dips_deg.get("3", math.nan)) <= _ALIGNED_WITHIN_DEG
    if letter == "3":
        return {}
    if letter == "Z":
        # A level 3 beside the vertical is the horizontal that the sensor lacks.
        lacking = [one for one in "12" if one not in dips_deg]
        return _numbered({"1", "2", "3"} - set(lacking)) if is_3_level and len(lacking) == 1 else {}
    if letter in "12" and "Z" not in dips_deg:
        return {letter: "Z", **_numbered({"1", "2", "3"} - {letter})}
    return {letter: "Z", "Z": letter}


def _numbered(horizontals: set[str]) -> dict[str, str]:
    return dict(zip(sorted(horizontals), "12", strict=True))


def _is_vertical(dip_deg: float) -> bool:
    return abs(dip_deg) >= 90 - _ALIGNED_WITHIN_DEG


def _polarity_deg(dip_deg: float) -> float:
    """Return 90° for a stated downward dip, and else −90°. A dip that was never filled in reads 0°."""
    return 90.0 if _is_vertical(dip_deg) and dip_deg > 0 else -90.0
