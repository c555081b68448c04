"""The real cross-spectra of one component, cut to a band and balanced for fitting."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy.fft import irfft, next_fast_len, rfft
from scipy.interpolate import CubicSpline

from seawaves.arrays import Array
from seawaves.dispersion.bessel import BesselKind, bessel_phase

#: Spacing in ln(frequency) of the nodes on which every curve is held.
NODE_STEP = 0.04
_PAIRS_PER_BLOCK = 256


@dataclass(frozen=True)
class Band:
    """Real cross-spectra on a uniform grid, and the nodes at which they are measured.

    A dispersion curve is an array ``log_k``: ln(wavenumber in rad/km) at each node.
    """

    frequency_hz: Array
    node_hz: Array
    spectrum: Array
    """Indexed by pair and frequency, with a root mean square near one."""
    distance_km: Array
    azimuth_deg: Array
    bessel: BesselKind
    max_lag_s: float
    spline: Array
    """The matrix that interpolates values at the nodes to `frequency_hz`."""

    def select(self, pairs: NDArray[np.intp]) -> Self:
        """Return the same band for some of the pairs."""
        return replace(
            self,
            spectrum=self.spectrum[pairs],
            distance_km=self.distance_km[pairs],
            azimuth_deg=self.azimuth_deg[pairs],
        )

    def phase(self, log_k: Array, distance_km: float | Array) -> Array:
        """Return the Bessel phase of a curve at each frequency, for one distance or many."""
        return bessel_phase(self.bessel, np.multiply.outer(distance_km, np.exp(self.spline @ log_k)))

    def phase_velocity_km_s(self, log_k: Array) -> Array:
        """Return a curve's phase velocity at each node."""
        return 2 * np.pi * self.node_hz * np.exp(-log_k)

    def group_velocity_km_s(self, log_k: Array) -> Array:
        """Return a curve's dω/dk at each node."""
        return self.phase_velocity_km_s(log_k) / np.maximum(np.gradient(log_k, NODE_STEP), 0.5)


def gaussian_weights(centre_hz: Array, frequency_hz: Array, width: float | Array) -> Array:
    """Return one row of weights per centre, with unit sum and a standard deviation of `width` times the centre."""
    offset = (frequency_hz - centre_hz[:, None]) / (width * centre_hz)[:, None]
    # The cap keeps denormal numbers, which are very slow, out of the matrix products.
    weights = np.exp(-0.5 * np.minimum(offset**2, 200.0))
    return weights / weights.sum(axis=1, keepdims=True)


def prepare_band(spectra: xr.DataArray, shortest_s: float, longest_s: float, bessel: BesselKind) -> Band:
    """Cut the spectra of one component to what is needed to measure between two periods.

    The band reaches further at its long-period end, where cycles are easiest to count. Lags far
    beyond the slowest arrival hold only noise, and leaving them out coarsens the grid.
    """
    frequency_hz = spectra["frequency_hz"].to_numpy()
    distance_km = spectra["distance_km"].to_numpy().clip(1e-6)  # two sensors may share a site
    interval_s = 0.5 / frequency_hz[-1]
    wanted_s = distance_km.max() / 0.7 + 80 * longest_s
    lags = min(len(frequency_hz) - 1, next_fast_len(int(wanted_s / interval_s), real=True))
    grid_hz = np.arange(lags + 1) / (2 * lags * interval_s)

    lowest_hz = max(1 / (1.7 * longest_s), 4 * grid_hz[1])
    highest_hz = min(1.4 / shortest_s, grid_hz[-1])
    count = int(np.log(highest_hz / lowest_hz) / NODE_STEP) + 1
    node_hz = highest_hz * np.exp(NODE_STEP * np.arange(1 - count, 1))
    inside = (grid_hz >= node_hz[0]) & (grid_hz <= highest_hz)

    values = spectra.transpose("pair", "frequency_hz").to_numpy().real
    blocks = [
        _shorten(values[start : start + _PAIRS_PER_BLOCK].astype(float), lags)[:, inside]
        for start in range(0, len(values), _PAIRS_PER_BLOCK)
    ]
    grid_hz = grid_hz[inside]
    return Band(
        frequency_hz=grid_hz,
        node_hz=node_hz,
        spectrum=_balance(np.concatenate(blocks), node_hz, grid_hz),
        distance_km=distance_km,
        azimuth_deg=spectra["azimuth_deg"].to_numpy().astype(float),
        bessel=bessel,
        max_lag_s=lags * interval_s,
        spline=CubicSpline(np.log(node_hz), np.eye(count), bc_type="natural")(np.log(grid_hz)),
    )


def _shorten(real_spectra: Array, lags: int) -> Array:
    """Return the spectra of the symmetric correlations, tapered to zero at so many samples of lag."""
    correlation = irfft(real_spectra)[:, : lags + 1]
    correlation *= np.sin(0.5 * np.pi * np.minimum(np.linspace(10, 0, lags + 1), 1)) ** 2
    return np.asarray(rfft(np.concatenate([correlation, correlation[:, -2:0:-1]], axis=1)).real)


def _balance(spectra: Array, node_hz: Array, frequency_hz: Array) -> Array:
    """Give the pairs equal power and flatten the array's mean spectrum. Neither moves a zero crossing."""
    weights = gaussian_weights(node_hz, frequency_hz, 0.06)
    for _ in range(2):
        spectra = spectra / np.sqrt(np.mean(spectra**2, axis=1, keepdims=True)).clip(1e-300)
        power = weights @ np.mean(spectra**2, axis=0)
        # A water level, so that an empty part of the band is not raised to look like data.
        log_power = np.log(power + 1e-4 * power.max() + 1e-300)
        spectra = spectra * np.exp(-0.5 * np.interp(frequency_hz, node_hz, log_power))
    return spectra


def pairs_with_data(spectra: xr.Dataset, component: str) -> NDArray[np.intp]:
    """Return the pairs whose spectrum on a component is finite and not flat zero."""
    values = spectra["spectrum"].sel(component=component).transpose("pair", "frequency_hz").to_numpy().real
    return np.flatnonzero(np.isfinite(values).all(axis=1) & values.any(axis=1))


def spread_of_pairs(distance_km: Array, most: int = 200) -> NDArray[np.intp]:
    """Return enough pairs to show an array's ridges, evenly through the order of distance."""
    order = np.argsort(distance_km, kind="stable")
    return np.sort(order[np.linspace(0, len(order) - 1, min(most, len(order))).round().astype(int)])
