"""Finding the stations whose paths disagree with the harmonics of all the others.

A wrong clock or polarity spoils all the paths of one station. In a small array those are so large a share that they
draw the fit toward them and widen its scatter, and then none of them looks wild alone. So each suspect is left out
in turn, and its paths are compared with the fit of the rest. Its paths are set aside and not corrected, since the
harmonics have no map by which to tell a station's error from the structure around it.
"""

import numpy as np
from scipy import stats

from seawaves.arrays import Array, Mask
from seawaves.azimuths import resolves
from seawaves.dispersion.path_stations import PathStations
from seawaves.dispersion.robust_fit import fit_robustly
from seawaves.inverse.robust import CORE

#: Two paths may be wild by chance. Their station is not blamed, and they are judged singly.
_FEWEST_PATHS = 3
#: The other paths must outnumber the terms by so many, or they show no scatter to judge by.
_LEAST_FREEDOM = 3
#: Ordinary structure near a station may change its paths by this fraction of velocity, however well the others fit.
_LATERAL_STRUCTURE = 0.02
#: Only so many stations, those that fit worst, are tried at a time. Each costs a fit.
_MOST_SUSPECTS = 8


def faulty_stations(
    stations: PathStations, basis: Array, data: Array, sigma: Array, limit: float
) -> list[int]:
    """Return the stations of which most paths are far from the fit of the others, the worst first.

    The arguments after `stations` are those of `fit_robustly`.
    """
    faulty: list[int] = []
    in_use = np.ones(len(data), bool)
    while True:
        suspects = _suspects(stations, in_use, basis, data, sigma, limit)
        disagreement = [
            _disagreement(stations.paths_of(station) & in_use, in_use, basis, data, sigma, limit)
            for station in suspects
        ]
        if max(disagreement, default=0) <= 1:
            return faulty
        faulty.append(suspects[int(np.argmax(disagreement))])
        in_use &= ~stations.paths_of(faulty[-1])


def _suspects(
    stations: PathStations, in_use: Mask, basis: Array, data: Array, sigma: Array, limit: float
) -> list[int]:
    """Return the stations with the greatest median residuals, in the fit of the paths that are in use."""
    fit = fit_robustly(basis[in_use], data[in_use], sigma[in_use], limit)
    size = np.abs(data - basis @ fit.terms) / np.hypot(sigma, fit.scatter)
    candidates = np.flatnonzero(stations.count(in_use) >= _FEWEST_PATHS).tolist()
    candidates.sort(key=lambda station: -np.median(size[stations.paths_of(station) & in_use]))
    return list(candidates[:_MOST_SUSPECTS])


def _disagreement(own: Mask, in_use: Mask, basis: Array, data: Array, sigma: Array, limit: float) -> float:
    """Return the median distance of a station's `own` paths from the fit of the rest, over the most that it may be."""
    rest = in_use & ~own
    n_terms = basis.shape[1]
    if rest.sum() < n_terms + _LEAST_FREEDOM:
        return 0.0
    fit = fit_robustly(basis[rest], data[rest], sigma[rest], limit)
    kept_basis = basis[rest][fit.kept]
    freedom = len(kept_basis) - n_terms
    if freedom < _LEAST_FREEDOM or not resolves(kept_basis):
        return 0.0

    # A path differs from the fit by its own error, and by that of the fit at its azimuth.
    weighted_basis = kept_basis / fit.total_sigma[fit.kept, None]
    covariance = np.linalg.inv(weighted_basis.T @ weighted_basis)
    fit_variance = np.sum((basis[own] @ covariance) * basis[own], axis=1)
    spread = np.sqrt(sigma[own] ** 2 + fit.scatter**2 + fit_variance)
    residual = np.abs(data[own] - basis[own] @ fit.terms)
    if np.median(residual) < _LATERAL_STRUCTURE:
        return 0.0
    # A few paths show their scatter poorly, so the core is widened to the same chance in Student's t.
    return float(np.median(residual / spread) / stats.t.isf(stats.norm.sf(CORE), freedom))
