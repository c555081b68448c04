"""Terms that are small but for a few, such as those of instruments of which one is faulty.

One Gaussian prior cannot serve. If it is narrow, the model must explain the fault; if it is wide, every term is free
to take up true structure. So the ordinary terms share a standard deviation τ that their own scatter gives, and a
term that lies far outside that scatter is *freed*: it is given a prior as wide as itself.

A term is judged by what the data alone say of it. If its prior has the standard deviation p, the fit gives it the
value p z, and the data remove the share γ of its variance, then with no prior it would be (Tipping and Faul 2003)

    y = p z / γ,    with the error    e = p √((1 − γ) / γ).

That error includes all that the model and the other terms could mimic of it.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from seawaves.arrays import Array, Mask
from seawaves.inverse.robust import excess_scatter, huber_scale, median_scale

_FALSE_ALARM = 0.01
"""A term is freed if |y| / √(e² + τ²) is so large that one fit in a hundred would have such a term by chance."""
_HELD_AGAIN_SHARE = 0.75
"""It stays free down to this share of that limit, so that one at the edge does not go to and fro."""
_SHARE_OF_WORST = 0.5
"""A fault also shows, more weakly, in the terms that share its data. So only the worst are freed in one round."""
_SETTLED = 0.1
"""A prior has settled if it moves by under this share of √(e² + τ²), for the terms then hardly change."""
_LEAST_DETERMINED = 1e-9
"""Only to keep a division defined."""


@dataclass(frozen=True)
class WildTerms:
    """The priors of some terms. Arrays are by kind of term, and then by source, such as an instrument.

    Attributes
    ----------
    prior_sigma
        p.
    is_free
        Which terms are wild.
    least_sigma
        τ is no less, so that the fit still shows what the data say of each term.
    least_wild
        No smaller term is freed, however well it is known.
    has_settled
        Whether these priors are much the same as those that they came from.
    """

    prior_sigma: Array
    is_free: Mask
    least_sigma: float
    least_wild: float
    has_settled: bool = False

    def after(self, whitened: Array, determined: Array) -> "WildTerms":
        """Return the priors that a fit with these calls for, from its z and γ for each term."""
        if not whitened.size:
            return replace(self, has_settled=True)
        gamma = np.clip(determined, _LEAST_DETERMINED, 1 - _LEAST_DETERMINED)
        alone = self.prior_sigma * whitened / gamma  # y
        error = self.prior_sigma * np.sqrt((1 - gamma) / gamma)  # e

        limit = -ndtri(_FALSE_ALARM / 2 / alone.size)
        # The data may hardly fix what all the terms share, so that a few wild ones shift the rest. Each is
        # therefore judged by its departure from their median.
        departure = alone - np.median(alone, axis=1, keepdims=True)
        spread = np.hypot(error, self._usual_sizes(departure, error, limit))
        score = np.where(np.abs(departure) > self.least_wild, np.abs(departure) / spread, 0.0)
        stays_free = self.is_free & (score > _HELD_AGAIN_SHARE * limit)
        is_free = stays_free | _worst(np.where(self.is_free, 0.0, score), limit)

        prior_sigma = np.where(is_free, np.abs(departure), self._usual_sizes(alone, error, limit))
        has_moved = np.abs(prior_sigma - self.prior_sigma) > _SETTLED * np.median(
            spread, axis=1, keepdims=True
        )
        has_settled = np.array_equal(is_free, self.is_free) and not np.any(has_moved & ~is_free)
        return replace(self, prior_sigma=prior_sigma, is_free=is_free, has_settled=has_settled)

    def _usual_sizes(self, values: Array, errors: Array, limit: float) -> Array:
        """Return τ for each kind of term, as a column: first by the median, and then more finely."""
        sizes = []
        for value, error in zip(values, errors, strict=True):
            rough = excess_scatter(value, error, median_scale)
            ordinary = np.abs(value) < limit * np.hypot(error, rough)
            sizes.append([excess_scatter(value[ordinary], error[ordinary], huber_scale)])
        return np.maximum(sizes, self.least_sigma)


def _worst(score: Array, limit: float) -> Mask:
    """Flag the terms to free in this round. Two kinds may mimic each other, so a source gives only its worst."""
    is_worst_of_source = np.arange(len(score))[:, None] == score.argmax(axis=0)
    return np.asarray(is_worst_of_source & (score > max(limit, _SHARE_OF_WORST * score.max())))
