"""Dispersion curves that are known roughly beforehand, such as a region's means."""

import pandas as pd

from seawaves.io.columns import Column
from seawaves.io.tables import TableSource, read_table

#: No surface wave is faster. Greater numbers are in m/s.
_FASTEST_KM_S = 20

_COLUMNS = (
    Column("wave", "text", choices=("rayleigh", "love"), default="rayleigh", assumed=True),
    Column("mode", "integer", required=False, low=0, default=0),
    Column("period_s", positive=True),
    Column("phase_velocity_km_s", positive=True, high=_FASTEST_KM_S, hint="Is it in m/s?"),
)


def read_reference_curves(path: TableSource) -> pd.DataFrame:
    """Read a table of period_s and phase_velocity_km_s, and perhaps of wave and mode."""
    return read_table(path, _COLUMNS)
