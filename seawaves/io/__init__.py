"""Tables, stations, waveforms and result files: the only package that parses.

=====================  ==========================================================
Any file
``files``              Finding inputs, and writing so that no file is half done
``tables``             The one reader and writer of tables
``workbooks``          The cells of an .xlsx file
``headings``           Which column a heading names, by ``vocabulary`` and ``units``
``sheet``              From the columns as written to those that were asked for
``columns``            What a column of a table may hold
``coordinates``        Degrees, minutes and hemispheres
``times``              Dates as catalogues write them
``netcdf``             Arrays, with the version and settings that made them
``format_version``     Which formats of results this release reads

Stations and events
``stations``           StationXML, SEED and RESP, with ``station_table`` and ``fdsn_text``
``responses``          Instrument responses, evaluated and tabulated
``events``             Catalogues of earthquakes

Waveforms
``waveforms``          What a file holds on each day, and reading one such span
``waveform_index``     What many files hold, remembered between runs
``event_files``        An earthquake's file in another format, through ObsPy
``record_sections``    The shots at one instrument, through ObsPy
``miniseed``           The records of miniSEED and SEED, and their time stamps
``miniseed3``          Those of miniSEED 3
``compiled``           The inner loops of ``miniseed``
``sac``                SAC files, and what their headers mean

Measurements
``stacks``             Correlations that other programs stacked
``day_store``          The store of daily cross-spectra
``pair_velocities``    Phase velocities between pairs of stations
``harmonics``          c0 and the 2θ and 4θ terms
``node_harmonics``     The same at each node of a map
``noise_tables``       Clocks, orientations and the gains of cleaning
``invswani``           The MATLAB data set of invSWani-GBHE
``body_waves``         Delays, picks and splitting
``line_picks``         Picks along a line: tomo2d, rayinvr, and tables in km

Earth models
``models``             Any Earth model, through ``model_tables`` and ``model_formats``
``sites``              Water depth, sediment and age from place to place
``bathymetry``         The depth of the seafloor
``tensors``            Elastic tensors
``samples``            A rock's tensor, by name or from a file

Results
``depth_profiles``     Profiles against depth, and their fit to the data
``result_tables``      Any table that a stage wrote
=====================  ==========================================================
"""

from typing import TYPE_CHECKING

from seawaves.lazy import on_first_use

if TYPE_CHECKING:
    from seawaves.io.columns import Column
    from seawaves.io.depth_profiles import read_fit, read_profile
    from seawaves.io.events import read_events
    from seawaves.io.files import atomic_path, find_files
    from seawaves.io.harmonics import read_harmonics
    from seawaves.io.models import read_model
    from seawaves.io.netcdf import read_netcdf, write_netcdf
    from seawaves.io.responses import Response
    from seawaves.io.samples import read_sample
    from seawaves.io.stations import Epoch, Metadata, read_stations
    from seawaves.io.tables import read_table, row_error, write_table
else:
    __getattr__, __dir__ = on_first_use(__name__)

__all__ = [
    "Column",
    "Epoch",
    "Metadata",
    "Response",
    "atomic_path",
    "find_files",
    "read_events",
    "read_fit",
    "read_harmonics",
    "read_model",
    "read_netcdf",
    "read_profile",
    "read_sample",
    "read_stations",
    "read_table",
    "row_error",
    "write_netcdf",
    "write_table",
]
