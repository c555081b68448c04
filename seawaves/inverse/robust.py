"""The robust misfit: what keeps a few wild values, or wild sigmas, from ruling a fit to many data.

**Wild sigmas.** A datum weighs 1/σ², so one σ that is far too small makes the fit pass through its datum, which
then shows no residual. Such sigmas are raised beforehand, by `believable_sigmas`.

**Wild values.** Let u be a residual over its σ, divided by the usual size of those ratios. The fit is least
squares with the weights w(u)/σ², and since u depends on the fit, the two are found in turn (Holland and Welsch
1977). The weight is Tukey's biweight (Beaton and Tukey 1974), with a flat top:

    w(u) = [1 − x²]²,    x = (|u| − core) / (limit − core), held between 0 and 1.

A datum within the core counts in full, as in plain least squares. One beyond the limit is *set aside*. If over
a fifth of the data are wild in the same way, they may draw the fit and widen the usual size enough to hide.
"""

from collections.abc import Callable, Iterator

import numpy as np
import scipy  # it loads its slow optimisers at their first use
from numpy.typing import ArrayLike

from seawaves.arrays import Array, Mask

MAD_TO_SIGMA = 1.4826
"""The standard deviation of a Gaussian, over its median absolute deviation."""
CORE = 2.5
"""All but 1 % of Gaussian errors lie within so many standard deviations, so clean data keep their weights."""
LIMIT = 5.0
"""Under one Gaussian error in a million reaches this."""

_HUBER_LIMIT = 2.5
"""In Huber's scale a residual counts as at most so many standard deviations."""
_HUBER_MEAN_SQUARE = 0.9776
"""The mean square of standard normal values that are clipped so."""

_BEST_SHARE = 0.1
"""Sigmas are compared with that of the best tenth of the data, since good ones may well be far under the median."""
_MOST_TIMES_BETTER = 4
"""A sigma is wild if it is so many times smaller still. Of sigmas that scatter by a factor of two, 0.06 % are."""
_MOST_TIMES_UNDER_MEDIAN = 30
"""Sigmas so far under the median are in the wrong unit, or stand for zero. However many, they set no standard."""
_FEWEST_IN_GROUP = 10
"""A smaller group cannot show what is usual for it, and is judged by all the data."""

_SETTLED_WEIGHT = 0.1
"""A weight that changes by less moves its datum's pull by under half a sigma."""
_UNSETTLED_SHARE = 1e-3
"""Among many data a few are always on the slope of w. So small a share of them does not move the fit."""
_MOST_ROUNDS = 15
"""Of each kind of weight, in `reweigh`. Two to six are usual."""

_LEAST_SCATTER = 1e-7
"""Stands for no scatter, but keeps a total error above zero."""
_GREATEST_LOG_SCATTER = 10
"""No data reach this."""
_LOG_SCATTER_TOLERANCE = 1e-3


def believable_sigmas(sigma: Array, groups: ArrayLike | None = None) -> Array:
    """Return the sigmas, with each that is wildly small raised to that of the best tenth of the data.

    Parameters
    ----------
    sigma
        One standard deviation of each datum. NaN stays NaN.
    groups
        A label for each datum, if there are kinds of data whose errors may rightly differ.

    Returns
    -------
    ndarray
        Equal to `sigma` wherever that is believable.
    """
    believable = np.array(sigma, float)
    for members, peers in _members_and_peers(np.isfinite(sigma), groups):
        of_peers = sigma[peers]
        plausible = of_peers[of_peers >= np.median(of_peers) / _MOST_TIMES_UNDER_MEDIAN]
        # Rounding the rank upward keeps the smallest of a few sigmas from being its own standard.
        standard = np.quantile(plausible, _BEST_SHARE, method="higher")
        believable[members & (sigma < standard / _MOST_TIMES_BETTER)] = standard
    return believable


def biweight(scaled_residual: Array, limit: float = LIMIT, core: float = CORE) -> Array:
    """Return w(u): 1 within `core` standard deviations, falling smoothly to 0 at `limit`."""
    along_slope = np.clip((np.abs(scaled_residual) - core) / (limit - core), 0, 1)
    return np.square(1 - along_slope**2)


def lenient_weight(scaled_residual: Array) -> Array:
    """Return the weight that brings a residual back to the edge of the core. It is never zero."""
    return (CORE / np.maximum(np.abs(scaled_residual), CORE)) ** 2


def weighted_sigmas(sigma: Array, weights: Array) -> Array:
    """Return σ/√w, with which plain least squares gives those weights. It is infinite for what is set aside."""
    with np.errstate(divide="ignore"):
        return np.asarray(sigma / np.sqrt(weights))


def median_scale(residual: Array) -> float:
    """Return the size of residuals by their median, which outliers in under half cannot upset."""
    return float(MAD_TO_SIGMA * np.median(np.abs(residual)))


def huber_scale(scaled_residual: Array) -> float:
    """Return the size of residuals near one, as a root mean square that no single one can raise by much."""
    clipped_squares = np.minimum(scaled_residual**2, _HUBER_LIMIT**2)
    return float(np.sqrt(np.mean(clipped_squares) / _HUBER_MEAN_SQUARE))


def excess_scatter(residual: Array, sigma: Array, scale: Callable[[Array], float]) -> float:
    """Return the s for which residual / √(σ² + s²) has a `scale` of one: the error that the sigmas leave out."""

    def excess(log_scatter: float) -> float:
        return scale(residual / np.hypot(sigma, np.exp(log_scatter))) - 1

    if excess(np.log(_LEAST_SCATTER)) <= 0:
        return _LEAST_SCATTER
    log_scatter = scipy.optimize.brentq(
        excess, np.log(_LEAST_SCATTER), _GREATEST_LOG_SCATTER, xtol=_LOG_SCATTER_TOLERANCE
    )
    return float(np.exp(log_scatter))


def times_usual(in_sigmas: Array, least_scale: float, groups: ArrayLike | None = None) -> Array:
    """Return u: residuals as multiples of their usual size.

    Parameters
    ----------
    in_sigmas
        Each residual over its sigma. NaN stands for a datum that has no prediction, whose u is zero.
    least_scale
        The usual size is no less, or exact data would be wild for their rounding.
    groups
        A label for each datum. Each group has its own usual size.

    Returns
    -------
    ndarray
    """
    scaled = np.zeros(len(in_sigmas))
    for members, peers in _members_and_peers(np.isfinite(in_sigmas), groups):
        scaled[members] = in_sigmas[members] / max(median_scale(in_sigmas[peers]), least_scale)
    return scaled


def have_settled(before: Array, after: Array) -> bool:
    """Tell whether new weights are so like the old ones that another fit would show nothing new."""
    # A residual of 1000 pulls hard with a weight of 0.01, so small weights are compared by their ratio.
    has_shrunk = (after == 0) & (before > _SETTLED_WEIGHT**2) | (after > 0) & (after < before / 2)
    has_moved = np.abs(after - before) > _SETTLED_WEIGHT
    return bool(np.mean(has_moved | has_shrunk) <= _UNSETTLED_SHARE)


def reweigh(
    fit: Callable[[Array], Array], weights: Array, is_ready: Callable[[], bool] = lambda: True
) -> Array:
    """Fit and weigh in turn, until the weights settle.

    The first rounds set nothing aside. Good data may lie far from a fit that wild ones have drawn away, and with
    no weight they could never draw it back.

    Parameters
    ----------
    fit
        Takes a weight for each datum, fits the data, and returns their u.
    weights
        To start from, such as the `lenient_weight` of the data's departures from their median.
    is_ready
        Tells whether all else that `fit` improves as it goes has settled too.

    Returns
    -------
    ndarray
        The `biweight` of each datum in the last fit.
    """
    scaled_residual = fit(weights)
    for weight_of in (lenient_weight, biweight):
        for _ in range(_MOST_ROUNDS):
            better = weight_of(scaled_residual)
            if have_settled(weights, better) and is_ready():
                break
            weights = better
            scaled_residual = fit(weights)
    return biweight(scaled_residual)


def _members_and_peers(usable: Mask, groups: ArrayLike | None) -> Iterator[tuple[Mask, Mask]]:
    """Yield the usable data of each group, and those that show what is usual for it."""
    labels = np.zeros(len(usable)) if groups is None else np.asarray(groups)
    for label in np.unique(labels[usable]):
        members = usable & (labels == label)
        yield members, members if members.sum() >= _FEWEST_IN_GROUP else usable
