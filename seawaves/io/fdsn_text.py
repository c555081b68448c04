"""The text that an FDSN station service gives, at the level of stations or of channels.

Its columns and units are fixed by the fdsnws-station specification: elevations are in metres, and the dip is
positive downward, as in StationXML.
"""

import math
import re
from dataclasses import replace

import pandas as pd

from seawaves.io.columns import CellError, Column
from seawaves.io.files import PathLike
from seawaves.io.station_table import STATION_COLUMNS
from seawaves.io.tables import read_sheet, table_of_sheet
from seawaves.io.times import parse_times

_HEADER = re.compile(rb"^(?:\xef\xbb\xbf)?# *network *\| *station *\|.*\| *elevation *\|", re.I | re.M)
_NETWORK, _STATION, _LATITUDE, _LONGITUDE, _ELEVATION = STATION_COLUMNS[:5]
_COLUMNS = (
    _NETWORK,
    _STATION,
    Column("location", "text", required=False),
    Column("channel", "text", required=False),
    _LATITUDE,
    _LONGITUDE,
    _ELEVATION,
    Column("azimuth_deg", required=False, low=-360, high=360),
    Column("dip_deg", required=False, low=-90, high=90),
    Column("scale", required=False),
    Column("scale_units", "text", required=False),
    Column("start_time", "text", required=False),
    Column("end_time", "text", required=False),
)
_LAST_YEAR = "2099"
"""Data centres end an open epoch in some far year, such as 2599."""


def is_fdsn_text(opening: bytes) -> bool:
    """Whether a file that opens with these bytes is from a station service."""
    return _HEADER.search(opening) is not None


def read_fdsn_text(path: PathLike) -> pd.DataFrame:
    """Return a row for each epoch of a station or a channel, with start_s and end_s in POSIX seconds."""
    sheet = read_sheet(path, _COLUMNS)
    headings = ["elevation_m" if heading.lower() == "elevation" else heading for heading in sheet.headings]
    # The other columns only describe the site and the sensor.
    table = table_of_sheet(replace(sheet, headings=headings), _COLUMNS, ignore_others=True)
    for side, open_end in (("start", -math.inf), ("end", math.inf)):
        instants = []
        for row, cell in enumerate(table[f"{side}_time"]):
            if not cell or cell[:4] > _LAST_YEAR:
                instants.append(open_end)
                continue
            try:
                instants.append(
                    parse_times([cell if "T" in cell or ":" in cell else f"{cell}T00:00"])[0].posix_s
                )
            except CellError as problem:
                raise sheet.error(row, str(problem)) from None
        table[f"{side}_s"] = instants
    return table
