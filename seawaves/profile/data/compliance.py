"""From the compliance of some stations to that of the array's mean plate, with correlated errors.

A station's logarithm of compliance, at the wavenumber k, is taken to be

    y(k) = m(k) + g + s(k) + noise.

m belongs to the mean plate. g is the error of the gauge's gain: one unknown for each station, with a Gaussian prior.
s is how that station's own sediments and crust differ from the mean. It is smooth in ln k, and its size, at the
longest and at the shortest waves, is estimated from how far the stations differ. All are linear in y, so g and s are
integrated out exactly. That leaves m at a dozen wavenumbers, and its covariance.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy  # it loads each of its slow subpackages at its first use

from seawaves.arrays import Array
from seawaves.errors import warn

_MOST_NODES = 12
_CLOSEST_NODES = 0.08
"""In ln k. Compliance averages over depths of about 1/k, so it is smooth over far more than this."""
_CORRELATION_LENGTH = 1.0
"""Of s, in ln k. A thin layer changes the compliance over about a factor of e to each side."""
_USUAL_SCATTER = np.array([0.05, 0.15])
"""The prior of s at the longest and the shortest waves: what 2.5 % in the crust's Vs gives, and a third in the
thickness of thin sediments."""
_SCATTER_PRIOR_WIDTH = np.log(2)
_UNLIKE_P = 0.05
_LARGEST_SCATTER = 0.4
"""Sediments that differ by a factor of two give about this. The mean's compliance is then not the compliances' mean."""
_LEAST_SIGMA = 0.01
"""Of each value of m. Density and Q are held, and the interpolation between the nodes is not exact."""


class MeanCompliance(NamedTuple):
    """The mean plate's compliance."""

    wavenumber_per_km: Array
    logarithm: Array
    covariance: Array
    scatter: Array
    """The size of s at the longest and at the shortest waves."""


def mean_compliance(table: pd.DataFrame, scatter: float | None) -> MeanCompliance:
    """Average a table of `read_compliance` that has wavenumber_per_km. A scatter of None is estimated."""
    log_k = np.log(table["wavenumber_per_km"].to_numpy())
    nodes = _nodes(log_k)
    basis = (
        scipy.interpolate.CubicSpline(nodes, np.eye(nodes.size))(log_k)
        if nodes.size > 1
        else np.ones((log_k.size, 1))
    )
    stations = [
        _Station(table.iloc[rows], log_k, rows, basis) for rows in table.groupby("station").indices.values()
    ]

    def improbability(log_scatter: Array) -> float:
        from_prior = np.sum(((log_scatter - np.log(_USUAL_SCATTER)) / _SCATTER_PRIOR_WIDTH) ** 2)
        return float(_fit(stations, np.exp(log_scatter))[2] + from_prior)

    if scatter is None:
        sizes = np.exp(
            scipy.optimize.minimize(improbability, np.log(_USUAL_SCATTER), method="Nelder-Mead", tol=1e-2).x
        )
    else:
        sizes = np.full(2, scatter)
    logarithm, covariance, _ = _fit(stations, sizes)
    _warn_of_unlike_stations(stations, logarithm, sizes)
    return MeanCompliance(np.exp(nodes), logarithm, covariance + _LEAST_SIGMA**2 * np.eye(nodes.size), sizes)


def _nodes(log_k: Array) -> Array:
    """Return some of the measured ln k, from the least to the greatest, no two of them close."""
    spacing = max(np.ptp(log_k) / _MOST_NODES, _CLOSEST_NODES)
    nodes = [log_k.min()]
    for value in np.sort(log_k):
        if value >= nodes[-1] + spacing:
            nodes.append(value)
    if len(nodes) > 1:
        nodes[-1] = log_k.max()
    return np.array(nodes)


class _Station:
    """One station's y, and the parts of its covariance."""

    def __init__(self, own: pd.DataFrame, all_log_k: Array, rows: np.ndarray, basis: Array) -> None:
        log_k = all_log_k[rows]
        self.basis = basis[rows]
        self.logarithm = np.log(own["compliance_per_pa"] * own["gain"]).to_numpy()
        noise = (own["sigma_per_pa"] / own["compliance_per_pa"]).to_numpy()
        gain_sigma = own["gain_sigma"].to_numpy()
        self.correlation = np.exp(-0.5 * (np.subtract.outer(log_k, log_k) / _CORRELATION_LENGTH) ** 2)
        # A stated error may be random, or may be a gauge's smooth one that no average lessens. Both are allowed for.
        of_noise = np.outer(noise, noise) * (np.eye(noise.size) + self.correlation)
        self.of_instrument = of_noise + np.outer(gain_sigma, gain_sigma)
        self.shortness = (log_k - all_log_k.min()) / max(np.ptp(all_log_k), _CLOSEST_NODES)

    def covariance(self, scatter: Array) -> Array:
        """Return the covariance of g + s + noise."""
        size = scatter[0] + (scatter[1] - scatter[0]) * self.shortness
        return np.asarray(self.of_instrument + np.outer(size, size) * self.correlation)


def _fit(stations: list[_Station], scatter: Array) -> tuple[Array, Array, float]:
    """Return m, its covariance, and −2 ln of the likelihood of the scatter with m integrated out."""
    whitened = []
    log_determinant = 0.0
    for station in stations:
        root = np.linalg.cholesky(station.covariance(scatter))
        whitened.append(np.linalg.solve(root, np.column_stack([station.basis, station.logarithm])))
        log_determinant += 2 * np.log(np.diag(root)).sum()
    basis, data = np.vstack(whitened)[:, :-1], np.vstack(whitened)[:, -1]
    normal = basis.T @ basis
    mean = np.linalg.solve(normal, basis.T @ data)
    chi2 = np.sum((data - basis @ mean) ** 2)
    return mean, np.linalg.inv(normal), float(chi2 + log_determinant + np.linalg.slogdet(normal)[1])


def _warn_of_unlike_stations(stations: list[_Station], mean: Array, scatter: Array) -> None:
    """Warn if the stations' levels differ by more than their gains and ordinary ground explain."""
    if len(stations) < 2:
        return
    level = np.array([np.mean(one.logarithm - one.basis @ mean) for one in stations])
    weight = np.array([1 / one.covariance(np.maximum(scatter, _USUAL_SCATTER)).mean() for one in stations])
    chi2 = np.sum(weight * (level - np.average(level, weights=weight)) ** 2)
    if scipy.stats.chi2.sf(chi2, len(stations) - 1) < _UNLIKE_P or scatter.max() > _LARGEST_SCATTER:
        warn(
            f"The stations' compliances differ by up to a factor of {np.exp(np.ptp(level)):.1f}, and their shapes by "
            f"{scatter.max():.0%}. Either a gauge is far off, or they do not lie on one kind of seafloor, and their "
            "mean may be that of none. Invert them apart."
        )
