"""The steps of one station's clock: a line with jumps, fitted to the likelihood of its delay in each epoch.

A search over all such lines proposes the steps, and skips no cycle. Least squares then gives their sizes and
sigmas, and those that are not clear are dropped one by one.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from seawaves.arrays import Array
from seawaves.noise.corrections.likelihood import LAGS_PER_SAMPLE, StationLikelihood

STEP_SIGMAS = 6.0
"""Stricter than for a drift, since every epoch of every station is tried, and real noise has long tails."""
STEP_PENALTY = STEP_SIGMAS**2 / 2
"""The log-likelihood that a step of that many sigmas gains."""
FEWEST_EPOCHS_AT_A_LEVEL = 2
"""One epoch that is out of line may as well be a storm or an earthquake."""

_LEAST_STEP_SAMPLES = 0.2
"""A change in the sources of the noise shifts the arrivals by up to about this. A judgement."""
_FIRST_REFERENCES = 3
"""A reference that straddles a step matches both of its sides. So each third of the record is tried as the first."""
_SEARCH_ROUNDS = 2
_NEWTON_STEPS = 4
"""Either settles in fewer. The numbers are judgements."""
_DRIFT_SPACING_LAGS = 2
"""Neighbouring trial drifts differ by so many tabulated delays over the whole record."""
_LARGEST_RISE_SAMPLES = 12
"""Over the record: how far a step may have pulled the first guess at the drift. A longer step pulls no more."""
_OUTLIER_SIGMAS = 3
"""An epoch that misses the fit by so many sigmas has its weight halved, as that with a step inside it may."""
_SIGMAS_PER_MEDIAN_RESIDUAL = 1.48
_FEWEST_EPOCHS_FOR_A_CURVE = 12
"""From so many on, a step must also stand out against a drift that changes steadily, as an ageing crystal's does."""
_TINY = 1e-30


@dataclass(frozen=True)
class Staircase:
    """A fitted error of a clock, beyond what the likelihood had taken out already."""

    first_after: NDArray[np.intp]
    """For each step, the place among the station's epochs of the first that is after it."""
    drift_s_per_day: float
    size_s: Array
    sigma_s: Array
    error_s: Array
    """In each epoch."""
    scatter: float
    """Of the epochs about the fit, over what their noise explains. It is at least 1."""
    sigmas_against_curve: Array
    """The size of each step over its sigma, if the drift may change steadily too."""
    drift_widening: float
    """How many times the steps widen the sigma of the drift."""


def find_staircase(likelihood: StationLikelihood, max_step_s: float) -> Staircase | None:
    """Return the clear steps of a station's clock, or None if it has none."""
    n_epochs = likelihood.epoch.size
    if n_epochs < 2 * FEWEST_EPOCHS_AT_A_LEVEL:
        return None
    drift_s_per_day, level_s = _search(likelihood, max_step_s)
    first_after = np.flatnonzero(np.diff(level_s)) + 1
    first_after, size_s = _without_short_levels(first_after, np.diff(level_s)[first_after - 1], n_epochs)

    while first_after.size:
        fit = fit_staircase(likelihood, first_after, drift_s_per_day, size_s)
        sigmas = np.minimum(np.abs(fit.size_s) / fit.sigma_s, fit.sigmas_against_curve)
        of_least_step = np.abs(fit.size_s) * likelihood.plan.rate_hz / _LEAST_STEP_SAMPLES
        clearness = np.minimum(sigmas / STEP_SIGMAS, of_least_step)
        if clearness.min() > 1:
            return fit
        is_kept = np.arange(first_after.size) != clearness.argmin()
        first_after, size_s, drift_s_per_day = first_after[is_kept], fit.size_s[is_kept], fit.drift_s_per_day
    return None


def fit_staircase(
    likelihood: StationLikelihood, first_after: NDArray[np.intp], drift_s_per_day: float, size_s: Array
) -> Staircase:
    """Improve a drift and the sizes of steps at known epochs, by Newton's method.

    Near the fit, epoch j has the delay δⱼ = slope / curvature, with the variance 1 / curvature. Those are fitted by

        δⱼ = a + b tⱼ + Σₖ sₖ H(j − jₖ),

    with Cauchy's weights, and the variances are scaled up by the scatter that is left.
    """
    n_epochs = likelihood.epoch.size
    time_days = likelihood.time_days - likelihood.time_days.mean()
    is_after = np.arange(n_epochs)[:, None] >= first_after
    design = np.column_stack([np.ones(n_epochs), time_days, is_after])
    model = np.r_[0, drift_s_per_day, size_s]
    residuals_per_error = np.sqrt(max(n_epochs - len(model), 1) / n_epochs)

    least_scatter = np.sqrt(likelihood.advanced(design @ model).overconfidence())
    robust_weight = np.ones(n_epochs)
    for _ in range(_NEWTON_STEPS):
        slope, curvature = likelihood.advanced(design @ model).slope_and_curvature()
        # An epoch's reference moves the other way, which makes its delay seem larger by this factor.
        delay_s = slope / curvature.clip(_TINY) * (n_epochs - 1) / n_epochs
        weight = np.where(curvature > 0, curvature, 0)
        delay_s = np.where(curvature > 0, delay_s, 0)
        change, _ = _least_squares(design, delay_s, weight * robust_weight)
        model += change

        residual_s = delay_s - design @ change
        misfit = np.abs(residual_s) * np.sqrt(weight)
        scatter = max(
            least_scatter, _SIGMAS_PER_MEDIAN_RESIDUAL * float(np.median(misfit)) / residuals_per_error
        )
        robust_weight = 1 / (1 + (misfit / (_OUTLIER_SIGMAS * scatter)) ** 2)

    error_s = design @ model
    weight *= robust_weight / scatter**2
    _, sigma = _least_squares(design, residual_s, weight)
    _, sigma_of_line = _least_squares(design[:, :2], residual_s, weight)
    if n_epochs >= _FEWEST_EPOCHS_FOR_A_CURVE:
        design = np.column_stack([design, time_days**2])
    curved, curved_sigma = _least_squares(design, error_s + residual_s, weight)
    against_curve = (np.abs(curved) / curved_sigma)[2 : len(model)]
    widening = sigma[1] / sigma_of_line[1]
    return Staircase(first_after, model[1], model[2:], sigma[2:], error_s, scatter, against_curve, widening)


def _least_squares(design: Array, data: Array, weight: Array) -> tuple[Array, Array]:
    """Return the weighted fit and its sigmas. What the data do not fix comes out as zero, with a huge sigma."""
    normal = design.T @ (weight[:, None] * design)
    floor = np.diag(normal) * np.finfo(np.float32).eps ** 2 + _TINY
    covariance = np.linalg.inv(normal + np.diag(floor))
    return covariance @ (design.T @ (weight * data)), np.sqrt(np.abs(np.diag(covariance)))


def _search(likelihood: StationLikelihood, max_step_s: float) -> tuple[float, Array]:
    """Return the drift, and each epoch's level about it, under which the epochs agree best."""
    time_days = likelihood.time_days - likelihood.time_days.mean()
    epochs = np.arange(time_days.size)

    def worth(path: tuple[float, Array]) -> float:
        drift, level_s = path
        n_steps = np.count_nonzero(np.diff(level_s))
        return likelihood.advanced(drift * time_days + level_s).total() - STEP_PENALTY * n_steps

    thirds = [np.isin(epochs, third) for third in np.array_split(epochs, _FIRST_REFERENCES)]
    no_error_s = np.zeros(time_days.size)
    path = max(
        (_best_path(likelihood, likelihood.table(third), no_error_s, max_step_s) for third in thirds),
        key=worth,
    )
    for _ in range(_SEARCH_ROUNDS):
        if not np.diff(path[1]).any():
            break
        error_s = path[0] * time_days + path[1]
        aligned = likelihood.advanced(error_s)
        path = _best_path(
            likelihood, aligned.table() / np.float32(aligned.overconfidence()), error_s, max_step_s
        )
    return path


def _best_path(
    likelihood: StationLikelihood, table: NDArray[np.float32], removed_s: Array, max_step_s: float
) -> tuple[float, Array]:
    """Return the drift and the levels that have the most log-likelihood, less a penalty for each step.

    For each trial drift, the best score of any path that ends at the level l in epoch j is (Viterbi's recursion)

        Vⱼ(l) = Lⱼ(l + drift × tⱼ) + max[Vⱼ₋₁(l), max over l′ of Vⱼ₋₁(l′) − penalty].

    `table` has L about the error `removed_s` of each epoch. Delays are counted here in its columns.
    """
    spacing_s = 1 / (LAGS_PER_SAMPLE * likelihood.plan.rate_hz)
    time_days = likelihood.time_days - likelihood.time_days.mean()
    largest_rise = _LARGEST_RISE_SAMPLES * LAGS_PER_SAMPLE
    drifts = np.arange(-largest_rise, largest_rise + 1, _DRIFT_SPACING_LAGS) * spacing_s / np.ptp(time_days)
    largest_level = math.ceil(max_step_s / spacing_s)
    levels = np.arange(-largest_level, largest_level + 1)
    shifts = np.rint((drifts[:, None] * time_days - removed_s) / spacing_s).astype(int)

    scores = []
    so_far = np.zeros((drifts.size, levels.size), np.float32)
    for row, shift in zip(table, shifts.T, strict=True):
        after_a_step = so_far.max(axis=1, keepdims=True) - np.float32(STEP_PENALTY)
        so_far = row.take(shift[:, None] + levels, mode="wrap") + np.maximum(so_far, after_a_step)
        scores.append(so_far)
    best = int(scores[-1].max(axis=1).argmax())

    # Going back in time, the path keeps its level unless a step from the best one scores more.
    path = [int(scores[-1][best].argmax())]
    for score in reversed(scores[:-1]):
        stays = score[best, path[-1]] >= score[best].max() - STEP_PENALTY
        path.append(path[-1] if stays else int(score[best].argmax()))
    return float(drifts[best]), np.asarray(levels[path[::-1]] * spacing_s, float)


def _without_short_levels(
    first_after: NDArray[np.intp], size_s: Array, n_epochs: int
) -> tuple[NDArray[np.intp], Array]:
    """Join the steps on both sides of a level that is too short, and drop those too near an end."""
    kept: dict[int, float] = {}
    last = 0
    for epoch, step_s in zip(first_after.tolist(), size_s.tolist(), strict=True):
        if epoch - last < FEWEST_EPOCHS_AT_A_LEVEL:
            if kept:
                kept[last] += step_s
        elif n_epochs - epoch >= FEWEST_EPOCHS_AT_A_LEVEL:
            kept[epoch] = step_s
            last = epoch
    return np.array(list(kept), np.intp), np.array(list(kept.values()))
