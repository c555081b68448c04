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

    Returns
    -------
    Dataset
        ``spectrum`` and ``n_windows``. Each pair has the columns of `pairs` as coordinates, and also
        distance_km, azimuth_deg and back_azimuth_deg.
    """
    values = np.asarray(spectrum)
    if not np.iscomplexobj(values):
        values = values.astype(complex)
    if n_windows is None:
        n_windows = np.nan
    n_pairs, n_components, _ = values.shape
    counts = np.broadcast_to(n_windows, (n_pairs, n_components)).astype(float)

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
    """Store cross-spectra. netCDF has no complex type, so the file holds ``real`` and ``imaginary``.

    Parameters
    ----------
    spectra
        From `rotate` or `read_stacks`.
    path
        The netCDF file to write. The `dispersion` section of a config takes it as its input.
    settings
        The settings that made the spectra, to be recorded in the file.
    """
    spectrum = spectra["spectrum"]
    parts = spectra.assign(real=spectrum.real, imaginary=spectrum.imag).drop_vars("spectrum")
    write_netcdf(parts, path, kind="cross_spectra", settings=settings)


def read_cross_spectra(path: PathLike) -> xr.Dataset:
    """Read what `write_cross_spectra` or the `correlate` section of a config stored.

    Parameters
    ----------
    path
        The netCDF file, such as cross_spectra.nc in a folder of results.

    Returns
    -------
    Dataset
        The complex ``spectrum`` by pair, component and frequency_hz, as `rotate` describes it.

    Examples
    --------
    >>> import seawaves
    >>> import pandas as pd
    >>> stations = pd.DataFrame({"station": ["A", "B"], "latitude": [0.0, 0.95]})
    >>> stations = stations.assign(network="XX", longitude=0.0, h1_azimuth_deg=0.0)
    >>> wave = seawaves.noise.SimulatedBranch("rayleigh", lambda hz, deg: 3.5, band_s=(5, 30))
    >>> seawaves.noise.simulate_archive("array", stations, [wave], days=1)
    >>> correlations = seawaves.noise.correlate(seawaves.noise.scan_archive("array"), "store")
    >>> spectra = seawaves.noise.rotate(seawaves.noise.stack(correlations))
    >>> seawaves.noise.write_cross_spectra(spectra, "cross_spectra.nc")
    >>> stored = seawaves.noise.read_cross_spectra("cross_spectra.nc")
    >>> stored["component"].values.tolist(), stored["distance_km"].values.round().tolist()
    (['ZZ', 'RR', 'TT'], [105.0])
    """
    parts = read_netcdf(path, kind="cross_spectra")
    spectrum = parts["real"] + 1j * parts["imaginary"]
    return parts.assign(spectrum=spectrum).drop_vars(["real", "imaginary"])
