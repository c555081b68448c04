"""Fit every pair of a branch twice, the second time from the mean of the first fits.

This is the scheme of Russell et al. (2019, section 4.2), with two additions. The starting curve comes from a grid
search and is rough, so a trial on a sample of the pairs refines it first. And the second pass starts each pair from
the mean *plus* the anisotropy at its azimuth.

One pass is a Bessel fit of each pair (`pair_fit`), followed by the count of cycles (`cycles`).
"""

from dataclasses import dataclass
from functools import partial
from math import ceil

import numpy as np

from seawaves.arrays import Array
from seawaves.dispersion.acceptance import above_noise, in_far_field, is_centred
from seawaves.dispersion.band import Band
from seawaves.dispersion.cycles import CycleCount, count_cycles
from seawaves.dispersion.mean_curve import improved_curve
from seawaves.dispersion.pair_fit import PairFit, PairFitter, gather
from seawaves.dispersion.settings import Branch, DispersionSettings
from seawaves.dispersion.starting_curve import StartingCurve
from seawaves.tasks import Runner

#: The method's own error in ln c, from smoothing and interpolation, as seen on noise-free spectra.
METHOD_ERROR = 1e-4
#: Enough work to be worth sending to another process.
_PAIRS_PER_TASK = 64
#: Keeps a node without any measurement from being divided by zero.
_TINY = 1e-30


@dataclass(frozen=True)
class BranchFit:
    """One pass over the pairs.

    Attributes
    ----------
    band
        The spectra that were fitted.
    start
        The curve that the search over the array gave, and the other modes.
    log_k
        The array's mean curve, which this pass started from.
    fits
        Each pair's Bessel fit.
    count
        Each pair's curve, with the cycles counted.
    """

    band: Band
    start: StartingCurve
    log_k: Array
    fits: list[PairFit]
    count: CycleCount

    def gather(self, name: str) -> Array:
        """Return one field of the fits, with a row for each pair."""
        return gather(self.fits, name)


def fit_branch(
    band: Band, start: StartingCurve, branch: Branch, settings: DispersionSettings, runner: Runner
) -> BranchFit:
    """Fit each pair from the array's curve, then again from the mean and anisotropy of those fits."""
    fit_block = partial(_fit_block, settings.bandwidth, start, branch.group_velocity_km_s)

    def one_pass(name: str, pairs: Band, log_k: Array, anisotropy: Array | float = 0.0) -> BranchFit:
        trial_curves = np.broadcast_to(log_k + anisotropy, (pairs.n_pairs, len(log_k)))
        blocks = np.array_split(np.arange(pairs.n_pairs), ceil(pairs.n_pairs / _PAIRS_PER_TASK))
        tasks = [(pairs.select(block), trial_curves[block]) for block in blocks]
        fits: list[PairFit] = []
        for block_fits in runner(fit_block, tasks, label=f"{branch.label}, {name}"):
            fits += block_fits
        count = _count(pairs, log_k, start.sigma, fits, settings)
        return BranchFit(pairs, start, log_k, fits, count)

    trial = one_pass("mean curve", band.sample(), start.log_k)
    first = one_pass("first pass", band, _mean_curve(trial, settings.bandwidth))
    return one_pass("second pass", band, _mean_curve(first, settings.bandwidth), first.count.anisotropy)


def _fit_block(
    bandwidth: float, start: StartingCurve, group_km_s: tuple[float, float] | None, task: tuple[Band, Array]
) -> list[PairFit]:
    """Fit some pairs, each from its own trial curve. This is the task that a worker is given."""
    band, trial_curves = task
    fitter = PairFitter(band, bandwidth, start.interferers, group_km_s)
    return [fitter(pair, log_k) for pair, log_k in enumerate(trial_curves)]


def _count(
    band: Band, log_k: Array, curve_sigma: float, fits: list[PairFit], settings: DispersionSettings
) -> CycleCount:
    """Count cycles wherever a fit has signal. Paths that the user's cuts on distance reject still help."""
    loud = above_noise(gather(fits, "snr"), settings)
    centred = is_centred(gather(fits, "imbalance"))
    usable = loud & centred & in_far_field(band.path_radians(log_k))
    return count_cycles(band, log_k, curve_sigma, gather(fits, "phase"), gather(fits, "phase_sigma"), usable)


def _mean_curve(fit: BranchFit, bandwidth: float) -> Array:
    """Return the array's mean curve that a pass gives."""
    # A pair's error in ln k is its error in phase over x, and the inverse variances of the pairs add.
    x = fit.band.path_radians(fit.log_k)
    pair_precision = (x / fit.gather("phase_sigma")) ** 2
    precision = np.where(fit.count.certain, pair_precision, 0.0).sum(axis=0)
    variance = 1 / precision.clip(_TINY) + METHOD_ERROR**2
    sigma = np.where(precision > 0, np.sqrt(variance), np.inf)

    amplitude = np.median(fit.gather("amplitude"), axis=0)
    return improved_curve(fit.band, fit.log_k, fit.count.offset, sigma, amplitude, bandwidth)
