"""Which way a channel points, and so the sign and the azimuth of the motion that it records.

Azimuths are clockwise from north, seen from above. Dips are downward from the horizontal, as in SEED.

The polarity has one rule, `is_reversed`. The azimuths have two, because they are wanted in two forms.
Noise is stacked before it is rotated, so a station needs one H1 and a square H2 (`orient_pair`), which may
be unknown and measured later. An earthquake's records are rotated at once, each by its own azimuth
(`orient_channel`).
"""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from seawaves.errors import warn
from seawaves.io.station_table import SQUARE_WITHIN_DEG
from seawaves.waveforms.channels import direction
from seawaves.waveforms.lookup import ChannelMetadata, TableRow, first_known

_DOWNWARD_DIP_DEG = 45.0
"""Halfway between down (90°) and level (0°), which is also what a dip that was never filled in reads."""

_CLOCKWISE_FROM_H1_DEG = {"1": 0.0, "N": 0.0, "2": 90.0, "E": 90.0}
"""By the last letter of a channel's name."""
_COMPASS_DEG = {"N": 0.0, "E": 90.0}


def is_reversed(component: str, dip_deg: float) -> bool:
    """Whether a channel's samples must change sign: it is a vertical that counts downward as positive."""
    return component == "Z" and dip_deg > _DOWNWARD_DIP_DEG


class PairOrientation(NamedTuple):
    """Which way a station's two horizontals point."""

    h1_azimuth_deg: float
    """From 0 to 360°, or NaN if it is not known."""
    h2_clockwise: bool
    """Whether H2 is 90° clockwise from H1, seen from above, as east is from north."""
    azimuth_from: str
    """One of "table", "metadata", "name" (the channel is called N), and "" for nowhere."""


def orient_pair(
    h1: ChannelMetadata | None, h2: ChannelMetadata | None, row: TableRow | None, presume_clockwise: bool
) -> PairOrientation:
    """Return the orientation of a station's horizontals, either of which may be absent.

    H1's azimuth comes from the station's `row` in the table; or else from the metadata, if they make the
    two channels square; or else from the name N. `presume_clockwise` holds where nothing places H2.
    """
    h1_deg = h1.azimuth_deg if h1 else math.nan
    h2_deg = h2.azimuth_deg if h2 else math.nan
    # Azimuths that are not square were not measured: 0° and 0° is a common way to say "unknown".
    is_square = abs((h2_deg - h1_deg) % 180 - 90) <= SQUARE_WITHIN_DEG
    is_called_north = h1 is not None and direction(h1.code.name) == "N"

    if is_square:
        h2_clockwise = _is_clockwise(h1_deg, h2_deg)
    elif is_called_north:
        h2_clockwise = True
    else:
        h2_clockwise = presume_clockwise

    if row and math.isfinite(row.h1_azimuth_deg):
        if math.isfinite(row.h2_azimuth_deg):
            h2_clockwise = _is_clockwise(row.h1_azimuth_deg, row.h2_azimuth_deg)
        return PairOrientation(row.h1_azimuth_deg % 360, h2_clockwise, "table")
    if is_called_north and (h1_deg == 0 or not is_square):
        return PairOrientation(0.0, h2_clockwise, "name")
    if is_square:
        return PairOrientation(h1_deg % 360, h2_clockwise, "metadata")
    return PairOrientation(math.nan, h2_clockwise, "")


def _is_clockwise(h1_deg: float, h2_deg: float) -> bool:
    return bool((h2_deg - h1_deg) % 360 < 180)


def orient_channel(channel: ChannelMetadata) -> float:
    """Return the azimuth of one channel in degrees, or NaN if nothing gives it.

    It comes from the table, where H2 lies 90° clockwise from H1 unless it has a column of its own; or else
    from the metadata; or else from the name N or E.
    """
    last_letter = channel.code.name[-1:]
    from_h1_deg = _CLOCKWISE_FROM_H1_DEG.get(last_letter, math.nan)

    in_order_of_trust = []
    if last_letter in ("2", "E"):
        in_order_of_trust += [row.h2_azimuth_deg for row in channel.rows]
    in_order_of_trust += [row.h1_azimuth_deg + from_h1_deg for row in channel.rows]
    in_order_of_trust.append(channel.azimuth_deg)
    in_order_of_trust.append(_COMPASS_DEG.get(last_letter, math.nan))
    return first_known(in_order_of_trust)


def forget_placeholders(stations: pd.DataFrame) -> pd.DataFrame:
    """Return an archive's table of stations, less the azimuths that a data centre only filled in.

    An instrument that falls to the seafloor lands at any azimuth. So if most of those that the metadata
    orient are said to point exactly north, east, south or west, those azimuths were never measured.
    """
    may_be_on_seafloor = ~(stations["elevation_km"] >= 0)  # true also where the elevation is unknown
    from_metadata = may_be_on_seafloor & (stations["azimuth_from"] == "metadata")
    is_placeholder = from_metadata & (stations["h1_azimuth_deg"] % 90 == 0)
    if is_placeholder.sum() <= from_metadata.sum() / 2:
        return stations
    warn(
        f"The metadata point H1 at a multiple of 90° at {', '.join(stations.index[is_placeholder])}, as is "
        "usual for an instrument that was never oriented, so these azimuths count as unknown. If they are "
        "real, give them as h1_azimuth_deg in a station table."
    )
    return stations.assign(
        h1_azimuth_deg=np.where(is_placeholder, np.nan, stations["h1_azimuth_deg"]),
        azimuth_from=np.where(is_placeholder, "", stations["azimuth_from"]),
    )
