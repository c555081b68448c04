"""Stacked cross-spectra of station pairs: the labelled array that passes from noise to dispersion."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike
from pydantic import BaseModel

from seawaves.geodesy import geodesic
from seawaves.io.files import PathLike
from seawaves.io.netcdf import read_netcdf, write_netcdf

_POSITIONS = ("latitude_1", "longitude_1", "latitude_2", "longitude_2")


def cross_spectra(
    pairs: pd.DataFrame,
    components: Sequence[str],
    frequency_hz: ArrayLike,
    spectrum: ArrayLike,
    n_windows: ArrayLike | None = None,
) -> xr.Dataset:
    """Label stacked cross-spectra with their pairs, components and WGS84 geometry.

    Parameters
    ----------
    pairs
        One row a pair: station_1, station_2, latitude_1, longitude_1, latitude_2, longitude_2.
    components
        Such as ``["ZZ", "RR", "TT"]``. R points from station 1 toward station 2 and on beyond it, and T
        is 90° clockwise from R, so that every like pair of components tends to +1 at zero distance.
    frequency_hz
        Evenly spaced from 0 Hz, so that ``numpy.fft.irfft`` gives the correlation with zero lag first.
    spectrum
        The mean of conj(U₁) U₂, shaped (pair, component, frequency): a wave from station 1 to station 2
        has a positive lag. NaN where a pair lacks a component. The scale is arbitrary.
    n_windows
        How many windows were stacked, shaped (pair, component). NaN where that is not known.
    """
    values = np.asarray(spectrum)
    values = values if np.iscomplexobj(values) else values.astype(complex)
    counts = np.broadcast_to(np.nan if n_windows is None else n_windows, values.shape[:2]).astype(float)
    positions = {name: pairs[name].to_numpy(dtype=float) for name in _POSITIONS}
    path = geodesic(**positions)
    by_pair = {
        "station_1": pairs["station_1"].to_numpy(dtype=str),
        "station_2": pairs["station_2"].to_numpy(dtype=str),
        **positions,
        "distance_km": path.distance_km,
        "azimuth_deg": path.azimuth_deg,
        "back_azimuth_deg": path.back_azimuth_deg,
    }
    return xr.Dataset(
        {
            "spectrum": (("pair", "component", "frequency_hz"), values),
            "n_windows": (("pair", "component"), counts),
        },
        coords={
            "component": list(components),
            "frequency_hz": np.asarray(frequency_hz, dtype=float),
            **{name: ("pair", column) for name, column in by_pair.items()},
        },
    )


def write_cross_spectra(spectra: xr.Dataset, path: PathLike, settings: BaseModel | None = None) -> None:
    """Store cross-spectra. netCDF has no complex type, so the file holds ``real`` and ``imaginary``."""
    parts = spectra.assign(real=spectra["spectrum"].real, imaginary=spectra["spectrum"].imag)
    write_netcdf(parts.drop_vars("spectrum"), path, kind="cross_spectra", settings=settings)


def read_cross_spectra(path: PathLike) -> xr.Dataset:
    """Read what `write_cross_spectra` stored."""
    parts = read_netcdf(path, kind="cross_spectra")
    return parts.assign(spectrum=parts["real"] + 1j * parts["imaginary"]).drop_vars(["real", "imaginary"])
