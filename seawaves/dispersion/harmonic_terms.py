"""c0 and the 2θ and 4θ terms of one branch at one period, with their errors.

The velocities, divided by their median c̃, are fitted (see `robust_fit`) by the linear form

    c/c̃ = t0 + t1 cos 2θ + t2 sin 2θ + t3 cos 4θ + t4 sin 4θ,

which is equation 2 of Russell et al. (2019) with c0 = c̃ t0. Then a2 = √(t1² + t2²)/t0 and ψ2 = ½ atan2(t2, t1),
and likewise a4 and ψ4, with a quarter of the angle.

Each t is given the largest of three variances, since each misses something:

- a bootstrap over pairs, which takes the pairs to be independent;
- a jackknife over stations, which sees the errors that a station's pairs share, but needs many stations;
- the formal one, (Gᵀ W G)⁻¹, which holds even when the pairs are too few to resample.

The bootstrap's draws are stretched to those variances, and the errors of a and ψ are read from them.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from seawaves.arrays import Array, Mask
from seawaves.azimuths import azimuthal_basis, resolves
from seawaves.dispersion.harmonic_stations import faulty_stations
from seawaves.dispersion.path_stations import PathStations, stations_of
from seawaves.dispersion.robust_fit import RobustFit, biweight, fit_robustly, weighted_fits
from seawaves.dispersion.settings import HarmonicsSettings
from seawaves.inverse import circular_sigma, resampling_counts, to_polar
from seawaves.inverse.robust import believable_sigmas
from seawaves.inverse.screening import are_suspect, screening_table

#: Fewer velocities than this for each fitted term leave too few residuals to show their scatter. A judgement.
PAIRS_PER_TERM = 3
#: A judgement of the usual amplitude of each order. One that cannot be fitted may be this large, and shift c0.
_TYPICAL_AMPLITUDE = {2: 0.01, 4: 0.003}

#: The jackknife needs so many stations, with so many pairs for each, or leaving one out upsets the fit itself.
#: Both are judgements.
_FEWEST_STATIONS = 8
_FEWEST_PAIRS_PER_STATION = 2
#: Each resampling starts from the best fit, so a few reweightings settle its outliers.
_BOOTSTRAP_REWEIGHTINGS = 4
#: Draws are fitted in blocks of about so many weights, to bound the memory.
_WEIGHTS_PER_BLOCK = 200_000

#: Floors for exact data. An error must be above zero to serve as a weight.
_LEAST_SIGMA = 1e-12
_LEAST_ANGLE_SIGMA_DEG = 1e-9
_LEAST_VARIANCE = 1e-300

#: Where t0 stands among the terms.
_MEAN = 0


@dataclass(frozen=True)
class PeriodFit:
    """The fit at one period.

    Attributes
    ----------
    orders
        Those that could be fitted.
    row
        The numbers of harmonics.csv, by column.
    by_path
        The columns that `Harmonics.paths` adds, for each path.
    faulty_stations
        The names of those that lost all their paths, or many.
    """

    orders: list[int]
    row: dict[str, float]
    by_path: dict[str, np.ndarray]
    faulty_stations: list[str]


def fit_period(
    paths: pd.DataFrame, wanted: Sequence[int], settings: HarmonicsSettings, seed: int
) -> PeriodFit:
    """Fit c0, and as many of the `wanted` orders as the paths resolve, to one branch at one period."""
    azimuth_deg = paths["path_azimuth_deg"].to_numpy()
    velocity_km_s = paths["phase_velocity_km_s"].to_numpy()
    median_km_s = float(np.median(velocity_km_s))
    data = velocity_km_s / median_km_s
    given_km_s = paths["sigma_km_s"].to_numpy()
    sigma_km_s = believable_sigmas(given_km_s)
    sigma = _fill_missing(sigma_km_s / median_km_s)
    limit = settings.outlier_sigmas

    stations = stations_of(paths)
    _, basis, _ = _fit_resolved_orders(azimuth_deg, data, sigma, wanted, limit)
    faulty = faulty_stations(stations, basis, data, sigma, limit)
    sound = ~(np.isin(stations.first, faulty) | np.isin(stations.second, faulty))
    orders, basis, fit = _fit_resolved_orders(azimuth_deg[sound], data[sound], sigma[sound], wanted, limit)
    unfitted = [order for order in wanted if order not in orders]
    draws, mean_variance = _draw_terms(paths[sound], basis, data[sound], fit, unfitted, settings, seed)

    row = {
        "c0_km_s": median_km_s * fit.terms[_MEAN],
        "c0_sigma_km_s": median_km_s * np.sqrt(mean_variance),
        "n_pairs": len(data),
        "n_outliers": len(data) - np.count_nonzero(fit.kept),
        "scatter": fit.scatter,
    }
    for index, order in enumerate(orders):
        cos_and_sin = slice(1 + 2 * index, 3 + 2 * index)
        best_fractions = fit.terms[cos_and_sin] / fit.terms[_MEAN]
        drawn_fractions = draws[:, cos_and_sin] / draws[:, _MEAN, None]
        row |= _amplitude_and_direction(order, best_fractions, drawn_fractions)

    predicted = azimuthal_basis(azimuth_deg, orders) @ fit.terms
    total_sigma = np.hypot(sigma, fit.scatter)
    weights = np.zeros(len(data))
    weights[sound] = fit.biweight
    screening = screening_table(weights, (data - predicted) / total_sigma, given_km_s, sigma_km_s)
    named = _blame_stations(screening, stations, faulty, sound)
    by_path = {
        "predicted_km_s": median_km_s * predicted,
        "total_sigma_km_s": median_km_s * total_sigma,
        "outlier": weights == 0,
        **{name: column.to_numpy() for name, column in screening.items()},
    }
    return PeriodFit(orders, row, by_path, named)


def _blame_stations(
    screening: pd.DataFrame, stations: PathStations, faulty: list[int], sound: Mask
) -> list[str]:
    """Give the `faulty` stations' paths their reason. Return their names, and those of others that lost many."""
    names = stations.table["station"]
    for station in faulty:
        reason = f"set aside: most paths of station {names[station]} do not fit the rest"
        screening.loc[stations.paths_of(station), "reason"] = reason
    is_lost = sound & (screening["weight"] == 0).to_numpy()
    lost_many = are_suspect(stations.count(is_lost), stations.count(sound))
    return [*names[faulty], *names[lost_many]]


def _draw_terms(
    paths: pd.DataFrame,
    basis: Array,
    data: Array,
    fit: RobustFit,
    unfitted: Sequence[int],
    settings: HarmonicsSettings,
    seed: int,
) -> tuple[Array, float]:
    """Return draws of the terms, stretched to the largest of their three variances; and the variance of t0."""
    n_kept = np.count_nonzero(fit.kept)

    # Gᵀ W, for plain least squares on the data that are not outliers.
    weighted_basis = basis.T * np.where(fit.kept, 1 / fit.total_sigma**2, 0.0)
    formal_covariance = np.linalg.pinv(weighted_basis @ basis)

    draws = _bootstrap(basis, data, fit, settings, seed)
    # Resampling n residuals of a fit of p terms gives too little variance, by (n − p)/n.
    freedom = max(int(n_kept) - len(fit.terms), 1)
    bootstrap_variance = np.diag(np.atleast_2d(np.cov(draws.T))) * n_kept / freedom
    jackknife_variance = _station_jackknife(stations_of(paths), basis, data, fit)
    variance = np.max([bootstrap_variance, jackknife_variance, np.diag(formal_covariance)], axis=0)
    stretch = np.sqrt(variance / np.var(draws, axis=0).clip(_LEAST_VARIANCE))
    draws = fit.terms + (draws - draws.mean(axis=0)) * stretch

    # With one datum all draws are alike and cannot be stretched, so the formal variance is a floor once more.
    mean_variance = max(np.var(draws[:, _MEAN]), formal_covariance[_MEAN, _MEAN])
    share_in_mean = (formal_covariance @ weighted_basis)[_MEAN]
    mean_variance += _variance_from_unfitted(unfitted, paths["path_azimuth_deg"].to_numpy(), share_in_mean)
    return draws, mean_variance


def _fill_missing(sigma: Array) -> Array:
    """Give a missing sigma the median of the others. If all are missing they are zero, and the scatter is all."""
    if not np.isfinite(sigma).any():
        return np.zeros_like(sigma)
    return np.nan_to_num(sigma, nan=np.nanmedian(sigma))


def _fit_resolved_orders(
    azimuth_deg: Array, data: Array, sigma: Array, wanted: Sequence[int], limit: float
) -> tuple[list[int], Array, RobustFit]:
    """Drop the highest order until the paths resolve the rest. Return the orders, their basis and the fit."""
    for n_orders in range(len(wanted), 0, -1):
        orders = list(wanted[:n_orders])
        n_terms = 1 + 2 * n_orders
        if len(data) < PAIRS_PER_TERM * n_terms:
            continue
        basis = azimuthal_basis(azimuth_deg, orders)
        fit = fit_robustly(basis, data, sigma, limit)
        if resolves(basis[fit.kept]):
            return orders, basis, fit
    isotropic = azimuthal_basis(azimuth_deg, [])
    return [], isotropic, fit_robustly(isotropic, data, sigma, limit)


def _bootstrap(basis: Array, data: Array, fit: RobustFit, settings: HarmonicsSettings, seed: int) -> Array:
    """Return the terms of each balanced resampling of the pairs, outliers being judged afresh in each."""
    times_drawn = resampling_counts(len(data), settings.draws, "balanced", seed)
    n_blocks = 1 + times_drawn.size // _WEIGHTS_PER_BLOCK
    draws = []
    for block in np.array_split(times_drawn, n_blocks):
        terms = np.tile(fit.terms, (len(block), 1))
        for _ in range(_BOOTSTRAP_REWEIGHTINGS):
            scaled_residual = (data - terms @ basis.T) / fit.total_sigma
            weights = block * biweight(scaled_residual, settings.outlier_sigmas) / fit.total_sigma**2
            terms = weighted_fits(basis, data, weights)
        draws.append(terms)
    return np.concatenate(draws)


def _station_jackknife(stations: PathStations, basis: Array, data: Array, fit: RobustFit) -> Array:
    """Return each term's variance from leaving out each of n stations in turn; zero if they are too few.

    The jackknife's variance is n − 1 times the mean squared departure of those fits from their mean.
    """
    n_stations = len(stations.table)
    if n_stations < _FEWEST_STATIONS or len(data) < _FEWEST_PAIRS_PER_STATION * n_stations:
        return np.zeros(len(fit.terms))

    left_out = np.arange(n_stations)[:, None]
    remains = (stations.first != left_out) & (stations.second != left_out)
    weights = np.where(remains, fit.biweight / fit.total_sigma**2, 0.0)
    terms = weighted_fits(basis, data, weights)
    return np.diag(np.atleast_2d(np.cov(terms.T, bias=True))) * (n_stations - 1)


def _variance_from_unfitted(orders: Sequence[int], azimuth_deg: Array, share_in_mean: Array) -> float:
    """Return the variance that anisotropy which could not be fitted adds to t0.

    t0 is Σ hᵢ dᵢ, where h is `share_in_mean`. So a term a cos n(θ − ψ) shifts it by

        a cos nψ Σ hᵢ cos nθᵢ + a sin nψ Σ hᵢ sin nθᵢ,

    and for an unknown ψ, cos² nψ and sin² nψ each have a mean of ½.
    """
    shifts = []
    for order in orders:
        cos_and_sin = azimuthal_basis(azimuth_deg, [order])[:, 1:]
        shifts.append((_TYPICAL_AMPLITUDE[order] * share_in_mean) @ cos_and_sin)
    return float(0.5 * np.sum(np.square(shifts)))


def _amplitude_and_direction(order: int, best: Array, draws: Array) -> dict[str, float]:
    """Return one order's columns of harmonics.csv, from its cosine and sine terms and their draws.

    The errors of the two terms are given as well, since they stay true when the amplitude is near zero.
    """
    cos_term, sin_term = best
    amplitude, fast_deg = to_polar(cos_term, sin_term, order)
    # The amplitude's error is the spread along the best fit's own direction in the plane of the two terms. The
    # spread of the draws' lengths would be too small near zero, since a length cannot be negative.
    angle = order * np.radians(fast_deg)
    amplitude_sigma = np.std(draws @ np.array([np.cos(angle), np.sin(angle)]))

    cos_draws, sin_draws = draws.T
    _, drawn_fast_deg = to_polar(cos_draws, sin_draws, order)
    fast_sigma_deg = circular_sigma(drawn_fast_deg, 360 / order)

    cos_sigma, sin_sigma = draws.std(axis=0).clip(_LEAST_SIGMA)
    cos_sin_covariance = np.cov(draws.T, bias=True)[0, 1]
    return {
        f"a{order}": float(amplitude),
        f"a{order}_sigma": max(float(amplitude_sigma), _LEAST_SIGMA),
        f"psi{order}_deg": float(fast_deg),
        f"psi{order}_sigma_deg": max(float(fast_sigma_deg), _LEAST_ANGLE_SIGMA_DEG),
        f"cos{order}_sigma": cos_sigma,
        f"sin{order}_sigma": sin_sigma,
        f"correlation{order}": float(cos_sin_covariance / (cos_sigma * sin_sigma)),
    }
