"""Fit every pair of a branch twice, the second time from the mean of the first fits.

This is the scheme of Russell et al. (2019, section 4.2), with two additions. The starting curve is rough, and may
be on another cycle, so a trial on a sample of the pairs puts it right first. And the second pass starts each pair from
the mean *plus* the anisotropy at its azimuth.

One pass is a Bessel fit of each pair (`pair_fit`), followed by the count of cycles (`cycles`).
"""

from dataclasses import dataclass, replace
from functools import partial
from math import ceil

import numpy as np
from scipy.ndimage import gaussian_filter1d

from seawaves.arrays import Array, Mask
from seawaves.dispersion.acceptance import LONE_SNR, above_noise, in_far_field, is_centred, is_steady
from seawaves.dispersion.band import Band
from seawaves.dispersion.counting.array_evidence import UNKNOWN_SIGMA, Expectation, settle, unsettled
from seawaves.dispersion.counting.cycles import CycleCount, count_cycles
from seawaves.dispersion.counting.notches import is_muddled
from seawaves.dispersion.counting.stretches import Phases
from seawaves.dispersion.limits import AROUND_REFERENCE, Limits
from seawaves.dispersion.mean_curve import CORRECTION_SIGMA, improved_curve, mean_departure
from seawaves.dispersion.pair_fit import PairFit, PairFitter, gather
from seawaves.dispersion.ridges import FASTEST_KM_S
from seawaves.dispersion.settings import Branch, DispersionSettings
from seawaves.dispersion.starting_curve import StartingCurve
from seawaves.tasks import Runner

#: The method's own error in ln c, from smoothing and interpolation, as seen on noise-free spectra.
METHOD_ERROR = 1e-4
#: The error in ln c that is ascribed to a reference curve. A judgement.
_REFERENCE_SIGMA = AROUND_REFERENCE / 5
#: A curve's move to another cycle is smoothed by a Gaussian of so many nodes, which is the width of the fit.
_SMOOTHING_NODES = 2.0
#: Enough work to be worth sending to another process.
_PAIRS_PER_TASK = 64


@dataclass(frozen=True)
class BranchFit:
    """One pass over the pairs.

    Attributes
    ----------
    band
        The spectra that were fitted.
    start
        The curve that the search over the array gave, and the other modes.
    limits
        Where the mode may lie.
    log_k
        The array's mean curve, which this pass started from.
    fits
        Each pair's Bessel fit.
    usable
        By pair and node: where its phase could be followed.
    count
        Each pair's curve, with the cycles counted.
    """

    band: Band
    start: StartingCurve
    limits: Limits
    log_k: Array
    fits: list[PairFit]
    usable: Mask
    count: CycleCount

    def gather(self, name: str) -> Array:
        """Return one field of the fits, with a row for each pair."""
        return gather(self.fits, name)


def fit_branch(
    band: Band,
    start: StartingCurve,
    limits: Limits,
    branch: Branch,
    settings: DispersionSettings,
    runner: Runner,
) -> BranchFit:
    """Fit each pair from the array's curve, then again from the mean and anisotropy of those fits."""
    fit_block = partial(_fit_block, settings.bandwidth, start, branch.group_velocity_km_s)

    def one_pass(name: str, pairs: Band, log_k: Array, anisotropy: Array | None = None) -> BranchFit:
        is_last = anisotropy is not None
        trial_curves = log_k + (np.zeros((pairs.n_pairs, 1)) if anisotropy is None else anisotropy)
        blocks = np.array_split(np.arange(pairs.n_pairs), ceil(pairs.n_pairs / _PAIRS_PER_TASK))
        tasks = [(pairs.select(block), trial_curves[block]) for block in blocks]
        fits: list[PairFit] = []
        for block_fits in runner(fit_block, tasks, label=f"{branch.label}, {name}"):
            fits += block_fits

        phases = phases_of(pairs, log_k, fits, settings, start.present)
        expected = settle(phases, limits.possible, _reference_expectation(pairs, log_k, limits))
        # A settled array shows it if a pair loses a cycle. Elsewhere, a phase is not followed where it could.
        # That is left to the last pass, since a rough curve makes misfits and troughs of its own.
        if is_last:
            stands_alone = ~is_muddled(pairs, fits) & above_noise(gather(fits, "snr"), settings, LONE_SNR)
            phases = replace(phases, usable=phases.usable & (expected.settled | stands_alone))
        count = count_cycles(phases, log_k, expected, limits.possible)
        return BranchFit(pairs, start, limits, log_k, fits, phases.usable, count)

    trial = one_pass("mean curve", band.sample(), start.log_k)
    if _is_on_another_cycle(trial):
        trial = one_pass("mean curve", band.sample(), _moved_to_counted_cycle(trial))
    first = one_pass("first pass", band, _mean_curve(trial, settings.bandwidth))
    return one_pass("second pass", band, _mean_curve(first, settings.bandwidth), first.count.anisotropy)


def _fit_block(
    bandwidth: float, start: StartingCurve, group_km_s: tuple[float, float] | None, task: tuple[Band, Array]
) -> list[PairFit]:
    """Fit some pairs, each from its own trial curve. This is the task that a worker is given."""
    band, trial_curves = task
    fitter = PairFitter(band, bandwidth, start.interferers, group_km_s)
    return [fitter(pair, log_k) for pair, log_k in enumerate(trial_curves)]


def phases_of(
    band: Band, log_k: Array, fits: list[PairFit], settings: DispersionSettings, present: Mask | bool = True
) -> Phases:
    """Return the phases of some fits, usable wherever they have signal. The user's cuts on distance play no part."""
    loud = above_noise(gather(fits, "snr"), settings)
    centred = is_centred(gather(fits, "imbalance"))
    steady = is_steady(gather(fits, "lateness"))
    usable = present & loud & centred & steady & in_far_field(band.path_radians(log_k))
    return Phases(band, gather(fits, "phase"), gather(fits, "phase_sigma"), usable)


def _reference_expectation(band: Band, log_k: Array, limits: Limits) -> Expectation:
    """Return the user's reference where there is one, and elsewhere the curve in hand, which is not believed."""
    reference_log_k = np.log(2 * np.pi * band.node_hz / limits.reference_km_s)
    has_reference = np.isfinite(reference_log_k)
    return unsettled(
        np.where(has_reference, reference_log_k, log_k),
        np.where(has_reference, _REFERENCE_SIGMA, UNKNOWN_SIGMA),
    )


def _is_on_another_cycle(fit: BranchFit) -> bool:
    """Tell whether the counted pairs lie, anywhere, too far from the curve for `improved_curve` to move it."""
    return bool((np.abs(fit.count.offset[fit.count.certain.any(axis=0)]) > CORRECTION_SIGMA).any())


def _moved_to_counted_cycle(fit: BranchFit) -> Array:
    """Return the curve of the counted pairs, with the old curve's group delay beyond the last of them.

    A constant that is added to k leaves dk/dω as it is.
    """
    nodes = np.arange(len(fit.log_k))
    counted = fit.count.certain.any(axis=0)
    wavenumber = np.exp(fit.log_k)
    added = np.interp(nodes, nodes[counted], (wavenumber * np.expm1(fit.count.offset))[counted])
    # Below the counted nodes the same fraction is added, since the same amount could take k through zero.
    lowest = nodes[counted][0]
    added[:lowest] = wavenumber[:lowest] * added[lowest] / wavenumber[lowest]
    moved = wavenumber + gaussian_filter1d(added, _SMOOTHING_NODES, mode="nearest")
    return np.asarray(np.log(np.maximum(moved, 2 * np.pi * fit.band.node_hz / FASTEST_KM_S)))


def _mean_curve(fit: BranchFit, bandwidth: float) -> Array:
    """Return the array's mean curve that a pass gives."""
    count = fit.count
    # A pair's error in ln k is its error in phase over x.
    x = fit.band.path_radians(fit.log_k)
    departure = count.log_k - count.anisotropy - fit.log_k
    offset, sigma = mean_departure(departure, fit.gather("phase_sigma"), x, count.certain, count.offset)
    amplitude = np.median(fit.gather("amplitude"), axis=0)
    return improved_curve(fit.band, fit.log_k, offset, np.hypot(sigma, METHOD_ERROR), amplitude, bandwidth)
