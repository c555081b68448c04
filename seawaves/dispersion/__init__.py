"""From cross-spectra to phase velocities between stations, and on to their azimuthal terms and maps."""

from seawaves.dispersion.harmonics import Harmonics, HarmonicsSettings, fit_harmonics
from seawaves.dispersion.maps import Maps, MapSettings, fit_maps
from seawaves.dispersion.measure import Dispersion, measure_dispersion
from seawaves.dispersion.settings import Branch, DispersionSettings
from seawaves.io.pair_velocities import read_pair_velocities

__all__ = [
    "Branch",
    "Dispersion",
    "DispersionSettings",
    "Harmonics",
    "HarmonicsSettings",
    "MapSettings",
    "Maps",
    "fit_harmonics",
    "fit_maps",
    "measure_dispersion",
    "read_pair_velocities",
]
