"""Tables, stations, waveforms and result files: the only package that parses."""

from seawaves.io.columns import Column
from seawaves.io.files import atomic_path, find_files
from seawaves.io.harmonics import read_harmonics
from seawaves.io.models import read_model
from seawaves.io.netcdf import read_netcdf, write_netcdf
from seawaves.io.stations import read_stations
from seawaves.io.tables import read_table, row_error, write_table

__all__ = [
    "Column",
    "atomic_path",
    "find_files",
    "read_harmonics",
    "read_model",
    "read_netcdf",
    "read_stations",
    "read_table",
    "row_error",
    "write_netcdf",
    "write_table",
]
