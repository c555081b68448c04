"""R-hat and the effective sample size of Vehtari et al. (2021), for many quantities at once.

They are ArviZ's, which the tests check. ArviZ takes one quantity at a time, and seconds to import.
"""

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray
from scipy import fft
from scipy.special import ndtri

from seawaves.arrays import Array


def diagnose(posterior: xr.Dataset) -> pd.DataFrame:
    """Return, for each variable, its largest rank-normalised R-hat and its least bulk effective sample size."""
    rows = {}
    for name, variable in posterior.items():
        # By quantity, chain and draw.
        draws = variable.transpose(..., "chain", "draw").to_numpy()
        halves = _split(draws.reshape(-1, *draws.shape[-2:]))
        if not halves.size or not np.isfinite(halves).all():
            rows[name] = (np.nan, np.nan)
            continue
        bulk = _normal_scores(halves)
        tails = _normal_scores(np.abs(halves - np.median(halves, axis=(1, 2), keepdims=True)))
        with np.errstate(invalid="ignore", divide="ignore"):  # A constant has neither.
            rows[name] = (
                float(np.maximum(_r_hat(bulk), _r_hat(tails)).max()),
                float(_effective_size(bulk).min()),
            )
    return pd.DataFrame.from_dict(rows, orient="index", columns=["r_hat", "ess_bulk"]).rename_axis("variable")


def _split(draws: Array) -> Array:
    """Return each half of a chain as a chain, so that a drift shows as a difference between chains."""
    half = draws.shape[2] // 2
    return np.concatenate([draws[..., :half], draws[..., -half:]], axis=1)


def _normal_scores(draws: Array) -> Array:
    """Return the normal quantile of each draw's rank among all S of its quantity, Φ⁻¹((rank − 3/8) / (S + 1/4))."""
    count = draws[0].size
    # Tied draws share a rank, which may be a half, so the table has a row for each half.
    scores = ndtri((np.arange(2, 2 * count + 1) / 2 - 3 / 8) / (count + 1 / 4))
    return np.asarray(scores[_twice_rank(draws.reshape(len(draws), count)) - 2]).reshape(draws.shape)


def _twice_rank(values: Array) -> NDArray[np.intp]:
    """Return twice the rank of each value in its row, from 1. SciPy's `rankdata` takes three times as long."""
    rows, length = values.shape
    # The places of each row's values, from its least up, in the rows laid end to end.
    order = np.argsort(values, axis=1) + length * np.arange(rows)[:, None]
    ordered = values.ravel()[order]
    begins_a_tie = np.ones(values.shape, bool)
    begins_a_tie[:, 1:] = ordered[:, 1:] != ordered[:, :-1]
    first = np.flatnonzero(begins_a_tie)
    tied = np.diff(first, append=values.size)

    # n equal values, with k less than them, share the mean of the ranks k + 1 to k + n.
    less = first % length
    twice_rank = np.empty(values.size, np.intp)
    twice_rank[order.ravel()] = np.repeat(2 * less + tied + 1, tied)
    return twice_rank.reshape(values.shape)


def _variances(draws: Array) -> tuple[Array, Array]:
    """Return W, the mean variance within a chain of n draws, and (n − 1)/n W + the variance of the chains' means."""
    length = draws.shape[2]
    within = draws.var(axis=2, ddof=1).mean(axis=1)
    return within, (length - 1) / length * within + draws.mean(axis=2).var(axis=1, ddof=1)


def _r_hat(draws: Array) -> Array:
    within, total = _variances(draws)
    return np.sqrt(total / within)


def _effective_size(draws: Array) -> Array:
    """Return S / τ, with τ = −1 + 2 Σ (ρ₂ₖ + ρ₂ₖ₊₁).

    The pairs are summed while they are positive, and are made to fall (Geyer 1992).
    """
    _, chains, length = draws.shape
    padded = fft.next_fast_len(2 * length, real=True)
    spectrum = fft.rfft(draws - draws.mean(axis=2, keepdims=True), padded)
    autocovariance = fft.irfft((np.abs(spectrum) ** 2).mean(axis=1), padded)[:, :length] / length
    within, total = _variances(draws)
    correlation = 1 - (within[:, None] - autocovariance) / total[:, None]
    correlation[:, 0] = 1

    last = 2 * ((length - 1) // 2)
    even = correlation[:, 0:last:2]
    pairs = even + correlation[:, 1:last:2]
    is_summed = np.logical_and.accumulate(pairs > 0, axis=1)
    is_summed[:, -1] = False
    summed = np.sum(np.minimum.accumulate(pairs, axis=1), axis=1, where=is_summed)
    # The first even lag beyond the sum counts once, if it is positive.
    beyond = even[np.arange(len(even)), is_summed.sum(axis=1)].clip(0)
    count = chains * length
    return np.asarray(count / np.maximum(2 * summed - 1 + beyond, 1 / np.log10(count)))
