"""Clock errors, from the time symmetry of the correlations (Stehly et al. 2007; Hable et al. 2018).

time_symmetry.py measures the difference between two clocks. This file chooses the pairs, and finds each
station's own error from their differences.
"""

import math

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import Field

from seawaves.arrays import Array
from seawaves.errors import listing, warn
from seawaves.inverse import independent_prior, solve_linear
from seawaves.noise.arrivals import Spectra, nearest_pairs
from seawaves.noise.corrections.time_symmetry import FEWEST_EPOCHS, pair_clock
from seawaves.noise.correlation import Correlations
from seawaves.noise.cross_products import ZZ
from seawaves.noise.stacking import pair_ends, pair_paths
from seawaves.settings import Settings
from seawaves.waveforms.archive import date

_MOST_EPOCHS = 60
"""A longer record is summed in spans of several days, which bounds the memory and the work."""
_NEIGHBOURS = 14
"""How many pairs of each station are used. A judgement: enough to outvote a few bad ones."""
_SIGNIFICANT_SIGMAS = 4.0
"""Strict, since many clocks are tested at once, and correcting a good one does harm."""
_LEAST_OFFSET_SAMPLES = 0.25
"""Uneven noise shifts the point of symmetry by a fraction of a sample, which is no clock's fault."""

_REWEIGHTINGS = 8
"""How often the robust fit is repeated. A judgement."""
_OUTLIER_SIGMAS = 3
"""A pair that misses the fit by so many sigmas has its weight halved."""
_SIGMAS_PER_MEDIAN_RESIDUAL = 1.48
"""A Gaussian's standard deviation over the median of its absolute values."""
_LEAST_SIGMA = 1e-9
"""Keeps a pair that happens to fit perfectly from an infinite weight."""
# The prior is there only to fix the error that all clocks share. Its width is so many times the typical sigma
# plus so many times the largest difference, so that it does not pull on anything that was measured.
_PRIOR_IN_SIGMAS = 1e3
_PRIOR_IN_DIFFERENCES = 10


class ClockSettings(Settings):
    """How clock errors are looked for."""

    max_drift_s_per_day: float = Field(0.2, gt=0, le=10)
    """The largest drift between two stations that is tried."""
    max_offset_s: float = Field(3.0, ge=0, le=100)
    """The largest error on the first day that is tried. Zero takes the clocks to be right then."""


def measure_clocks(correlations: Correlations, settings: ClockSettings | None = None) -> pd.DataFrame:
    """Measure each station's clock error from ZZ.

    A clock is taken to be ahead by

        e(t) = offset + drift × t,

    with t in days from the start of the archive. That moves a pair's arrivals at both positive and negative
    lag later by e₂ − e₁, whereas a change in the Earth moves them in opposite senses (Stehly et al. 2007;
    Hable et al. 2018). The drift is the rate of that common shift, and the offset is where the stack is
    symmetric. Only differences can be measured, so the median station is taken to be right.

    Parameters
    ----------
    correlations
        From `correlate`, with four days or more.
    settings
        The largest errors to try.

    Returns
    -------
    DataFrame
        The rows of clocks.csv, for `stack`: station, drift_s_per_day, sigma_s_per_day, offset_s,
        offset_sigma_s, first_day and significant. A positive error is a clock that is ahead. An error is
        significant beyond four sigmas, and an offset that is not is given as zero. A drift that cannot be
        measured is NaN.

    Examples
    --------
    >>> import seawaves
    >>> import pandas as pd
    >>> stations = pd.DataFrame({"station": list("ABC"), "latitude": [0, 0.5, 0], "longitude": [0, 0, 0.5]})
    >>> stations = stations.assign(network="XX", h1_azimuth_deg=0.0)
    >>> wave = seawaves.noise.SimulatedBranch("rayleigh", lambda hz, deg: 3.5, band_s=(3, 30))
    >>> faults = seawaves.noise.Faults(drift_s_per_day={"B": 0.1})
    >>> seawaves.noise.simulate_archive("array", stations, [wave], days=6, faults=faults)
    >>> correlations = seawaves.noise.correlate(seawaves.noise.scan_archive("array"), "store")
    >>> clocks = seawaves.noise.measure_clocks(correlations).set_index("station")
    >>> print(clocks.loc["B", "drift_s_per_day"].round(1), clocks.loc["B", "significant"])
    0.1 True
    """
    settings = settings or ClockSettings()
    plan = correlations.plan
    stations = correlations.archive.stations.sort_index()
    first, second = pair_ends(stations)
    distance_km = pair_paths(stations).distance_km
    pairs = nearest_pairs(first, second, distance_km, _NEIGHBOURS)

    time_days, epochs_by_pair = _sum_in_epochs(correlations, pairs)
    measured = [
        pair_clock(epochs, time_days, plan, path_km, settings.max_drift_s_per_day, settings.max_offset_s)
        for epochs, path_km in zip(epochs_by_pair, distance_km[pairs], strict=True)
    ]

    # A pair measures its second station less its first.
    identity = np.eye(len(stations))
    design = identity[second[pairs]] - identity[first[pairs]]
    drift, drift_sigma = _station_errors(
        design,
        np.array([pair.drift_s_per_day for pair in measured]),
        np.array([pair.drift_sigma_s_per_day for pair in measured]),
    )
    offset_s, offset_sigma_s = _station_errors(
        design,
        np.array([pair.offset_s for pair in measured]),
        np.array([pair.offset_sigma_s for pair in measured]),
    )

    is_drifting = np.abs(drift) > _SIGNIFICANT_SIGMAS * drift_sigma
    least_offset_s = np.maximum(_SIGNIFICANT_SIGMAS * offset_sigma_s, _LEAST_OFFSET_SAMPLES / plan.rate_hz)
    is_offset = np.abs(offset_s) > least_offset_s
    unchecked = stations.index[np.isnan(drift)]
    if len(unchecked) > 0:
        warn(
            f"The clock of {listing(unchecked)} cannot be checked: that takes "
            f"{FEWEST_EPOCHS} days of clear arrivals on ZZ."
        )
    return pd.DataFrame(
        {
            "station": stations.index,
            "drift_s_per_day": drift,
            "sigma_s_per_day": drift_sigma,
            "offset_s": np.where(is_offset, offset_s, 0.0),
            "offset_sigma_s": offset_sigma_s,
            "first_day": date(min(correlations.archive.days)),
            "significant": is_offset | is_drifting,
        }
    )


def _sum_in_epochs(correlations: Correlations, pairs: NDArray[np.intp]) -> tuple[Array, Spectra]:
    """Sum the ZZ of some pairs, which are in ascending order, over equal spans of days.

    Returns
    -------
    time_days : ndarray
        The middle of each epoch, from the start of the archive.
    spectra : ndarray
        Shaped (pair, epoch, kept frequency).
    """
    first_day = min(correlations.archive.days)
    n_days = max(correlations.archive.days) + 1 - first_day
    days_per_epoch = math.ceil(n_days / _MOST_EPOCHS)
    time_days = np.arange(0, n_days, days_per_epoch, dtype=float) + days_per_epoch / 2

    total = np.zeros((pairs.size, time_days.size, correlations.plan.n_kept), np.complex64)
    for daily in correlations.daily():
        is_wanted = (daily.channels == ZZ) & np.isin(daily.pair, pairs)
        rows = np.searchsorted(pairs, daily.pair[is_wanted])
        epoch = (daily.day - first_day) // days_per_epoch
        total[rows, epoch] += daily.spectra[is_wanted] * daily.n_windows[is_wanted, None]
    return time_days, total


def _station_errors(design: Array, difference: Array, sigma: Array) -> tuple[Array, Array]:
    """Return each station's drift or offset about the median, and its sigma, from the pairs' differences.

    The equations e₂ − e₁ = difference are solved by least squares. A pair may have skipped a cycle, so the
    fit is repeated with Cauchy's weights: each σ becomes

        σ s √(1 + (r / 3s)²),

    where r is the pair's residual over σ, and s, which is at least 1, is the robust scatter of all r.
    A station that is in no measured pair gets NaN.
    """
    is_measured = np.isfinite(difference)
    design = design[is_measured]
    difference = difference[is_measured]
    sigma = sigma[is_measured].clip(_LEAST_SIGMA)
    n_pairs, n_stations = design.shape
    is_in_a_pair = design.any(axis=0)
    if not is_in_a_pair.any():
        return np.full(n_stations, np.nan), np.full(n_stations, np.nan)

    prior_sigma = _PRIOR_IN_SIGMAS * np.median(sigma) + _PRIOR_IN_DIFFERENCES * np.abs(difference).max()
    prior = independent_prior(prior_sigma, n_stations)
    # Residuals are smaller than errors, by what the unknowns absorb. Differences fix all of them but one.
    n_unknowns = is_in_a_pair.sum() - 1
    error_per_residual = np.sqrt(n_pairs / max(n_pairs - n_unknowns, 1))
    widened_sigma = sigma
    for _ in range(_REWEIGHTINGS):
        solution = solve_linear(design, difference, widened_sigma, prior)
        residual = np.abs(solution.residual) / sigma
        scatter = max(1.0, _SIGMAS_PER_MEDIAN_RESIDUAL * np.median(residual) * error_per_residual)
        widened_sigma = sigma * scatter * np.sqrt(1 + (residual / (_OUTLIER_SIGMAS * scatter)) ** 2)

    # The error that all clocks share is as wide as the prior, and is taken out of the values and the sigmas.
    about_median = solution.model - np.median(solution.model[is_in_a_pair])
    root = solution.covariance_root()
    sigma_about_mean = np.linalg.norm(root - root[is_in_a_pair].mean(axis=0), axis=1)
    return np.where(is_in_a_pair, about_median, np.nan), np.where(is_in_a_pair, sigma_about_mean, np.nan)
