"""Find the modes in an array's spectra one after another, subtracting each before the next is sought.

The search of `ridges` always returns a curve, even through pure noise. So every pair is fitted from that curve, and
the ridge counts as *seen* only at the nodes where the fits bear it out. With Δ a pair's measured phase less the
curve's, and w its weight, the two measures of that are

    coherence = Σ w cos Δ / Σ w,    significance = Σ w cos Δ / √(½ Σ w²).

Coherence is 1 if all pairs agree with the curve. Significance is in standard deviations of unrelated phases, for
which cos Δ has a mean of 0 and a variance of ½.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import binary_dilation, binary_opening, uniform_filter1d

from seawaves.arrays import Array, Mask
from seawaves.dispersion.acceptance import is_centred
from seawaves.dispersion.band import Band
from seawaves.dispersion.bessel import bessel_phase
from seawaves.dispersion.pair_fit import Interferer, PairFit, PairFitter, gather
from seawaves.dispersion.ridges import Corridor, RidgeSearch, pair_weights

#: Ridges closer than this in ln c are taken for one mode, spread by the structure under the array. A judgement.
DISTINCT_LOG_C = 0.12
#: Room for a fundamental mode, an overtone and one thing more.
_MOST_RIDGES = 3
#: The default bandwidth and min_snr. They are fixed here, so that a user's choice does not change the modes found.
_BANDWIDTH = 0.08
_LOUD_SNR = 3
#: The search picks the best of many curves, and so gets a significance of 3 from noise alone. This is clear of that.
_LEAST_SIGNIFICANCE = 4.5
#: A small array cannot reach that significance. It is then enough that this share of the pairs' weight is loud,
_LEAST_LOUD_SHARE = 0.5
#: and, for any ridge but the first, that the coherence is above this. Both are judgements.
_LEAST_COHERENCE = 0.8
#: Both measures are averaged over so many nodes, which is about the width of the fit's Gaussian.
_AVERAGED_NODES = 5
#: A ridge must be seen at so many nodes in a row, since fewer are within one Gaussian, and so may be one fluke.
_FEWEST_SEEN_NODES = 4
#: A mode is subtracted for so many nodes beyond where it is present: one standard deviation of the Gaussian.
_SUBTRACTED_MARGIN_NODES = 2
#: Keeps the weights from summing to zero where no pair has a measurable noise.
_TINY = 1e-30


@dataclass(frozen=True)
class Ridge:
    """A curve through the array's picture, and what the pairs' fits say of it.

    Attributes
    ----------
    log_k
        The curve.
    seen
        The nodes at which the fits bear it out.
    power
        The square of the pairs' median envelope, at each node.
    predicted
        The fitted spectra, by pair and frequency.
    """

    log_k: Array
    seen: Mask
    power: Array
    predicted: Array

    def interferer(self, where: Mask | bool = True) -> Interferer:
        """Return the ridge as a mode to subtract, at those of the nodes `where` at which it is seen."""
        return Interferer(self.log_k, self.seen & where)


def peel_ridges(band: Band, corridor: Corridor) -> list[Ridge]:
    """Return the strongest ridge, then those seen in what it leaves. Its side lobes leave with it."""
    ridges: list[Ridge] = []
    while len(ridges) < _MOST_RIDGES:
        is_first = not ridges
        ridge = strongest_ridge(band, corridor, is_first)
        if ridge is None:
            break
        # What is left of a mode after its subtraction is not a new mode.
        for earlier in ridges:
            repeats = earlier.seen & (np.abs(earlier.log_k - ridge.log_k) < DISTINCT_LOG_C)
            ridge = replace(ridge, seen=ridge.seen & ~repeats)
        if not is_first and not ridge.seen.any():
            break
        ridges.append(ridge)
        band = replace(band, spectrum=band.spectrum - ridge.predicted)
    return ridges


def strongest_ridge(band: Band, corridor: Corridor, is_first: bool = True) -> Ridge | None:
    """Return the strongest ridge in a corridor, or None if no curve fits in it.

    `is_first` is False if the spectra are what a stronger ridge has left.
    """
    log_k = RidgeSearch(band, corridor).best()
    if log_k is None:
        return None
    fits = fit_alone(band, log_k)
    return Ridge(
        log_k=log_k,
        seen=_where_seen(band, log_k, fits, is_first),
        power=np.median(gather(fits, "amplitude"), axis=0) ** 2,
        predicted=gather(fits, "predicted"),
    )


def subtract_modes(band: Band, modes: list[Interferer]) -> Band:
    """Return the band with these modes fitted and subtracted where they are present."""
    for mode in modes:
        predicted = gather(fit_alone(band, mode.log_k), "predicted")
        with_margin = binary_dilation(mode.present, iterations=_SUBTRACTED_MARGIN_NODES)
        fade = np.interp(band.frequency_hz, band.node_hz, with_margin)
        band = replace(band, spectrum=band.spectrum - fade * predicted)
    return band


def fit_alone(band: Band, log_k: Array) -> list[PairFit]:
    """Fit every pair from one curve, as if its mode were alone."""
    fitter = PairFitter(band, _BANDWIDTH)
    return [fitter(pair, log_k) for pair in range(band.n_pairs)]


def _where_seen(band: Band, log_k: Array, fits: list[PairFit], is_first: bool) -> Mask:
    """Mark the nodes at which the pairs' fits bear out a curve."""
    x = band.path_radians(log_k)
    snr = gather(fits, "snr")
    # A weak pair counts for less, but no loud one counts for more than another.
    weights = pair_weights(x) * np.minimum(snr, _LOUD_SNR) + _TINY
    phase_difference = gather(fits, "phase") - bessel_phase(band.bessel, x)
    agreement = (weights * np.cos(phase_difference)).sum(axis=0)
    chance_sigma = np.sqrt(0.5 * (weights**2).sum(axis=0))
    significance = uniform_filter1d(agreement / chance_sigma, _AVERAGED_NODES)
    coherence = uniform_filter1d(agreement / weights.sum(axis=0), _AVERAGED_NODES)

    loud = np.average(snr > _LOUD_SNR, weights=pair_weights(x), axis=0) > _LEAST_LOUD_SHARE
    if not is_first:
        # What follows a strong arrival can be loud without being a mode, so later ridges must also agree.
        loud &= coherence > _LEAST_COHERENCE
    centred = is_centred(np.median(gather(fits, "imbalance"), axis=0))
    seen = centred & ((significance > _LEAST_SIGNIFICANCE) | loud)
    return np.asarray(binary_opening(seen, np.ones(_FEWEST_SEEN_NODES, bool)))
