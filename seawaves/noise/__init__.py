"""From an archive of records to cross-spectra, with the corrections that ocean-bottom data need."""

from seawaves.io.events import read_events
from seawaves.noise.arrivals import illumination
from seawaves.noise.corrections.cleaning import CleanSettings, clean_day, measure_cleaning
from seawaves.noise.corrections.clocks import ClockSettings, measure_clocks
from seawaves.noise.corrections.earthquakes import orient_from_earthquakes
from seawaves.noise.corrections.orientation import orient_from_noise, reconcile
from seawaves.noise.correlation import Correlations, correlate
from seawaves.noise.cross_spectra import read_cross_spectra, write_cross_spectra
from seawaves.noise.frequency_velocity import frequency_velocity
from seawaves.noise.simulation import Faults, SimulatedBranch, simulate_archive
from seawaves.noise.stacking import Stack, rotate, stack
from seawaves.noise.stacks import read_stacks
from seawaves.noise.windows import WindowSettings
from seawaves.waveforms.archive import Archive, ArchiveSettings, scan_archive
from seawaves.waveforms.days import load_day

__all__ = [
    "Archive",
    "ArchiveSettings",
    "CleanSettings",
    "ClockSettings",
    "Correlations",
    "Faults",
    "SimulatedBranch",
    "Stack",
    "WindowSettings",
    "clean_day",
    "correlate",
    "frequency_velocity",
    "illumination",
    "load_day",
    "measure_cleaning",
    "measure_clocks",
    "orient_from_earthquakes",
    "orient_from_noise",
    "read_cross_spectra",
    "read_events",
    "read_stacks",
    "reconcile",
    "rotate",
    "scan_archive",
    "simulate_archive",
    "stack",
    "write_cross_spectra",
]
