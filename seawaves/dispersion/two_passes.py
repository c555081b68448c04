"""Fit every pair of a branch twice, as Russell et al. (2019) do, and read off the wanted periods."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline

from seawaves.arrays import Array, Mask
from seawaves.dispersion.acceptance import above_noise, array_has_signal, first_reason
from seawaves.dispersion.band import Band, spread_of_pairs
from seawaves.dispersion.cycles import CycleCount, count_cycles
from seawaves.dispersion.mean_curve import improved_curve
from seawaves.dispersion.pair_fit import PairFit, PairFitter
from seawaves.dispersion.settings import Branch, DispersionSettings
from seawaves.dispersion.starting_curve import StartingCurve
from seawaves.tasks import Runner

_PAIRS_PER_TASK = 64
#: The method's own error in ln c, from smoothing and interpolation, as seen on noise-free spectra.
_METHOD_ERROR = 1e-4


@dataclass(frozen=True)
class BranchFit:
    """The second pass: each pair's fit, and its curve with the cycles counted."""

    band: Band
    start: StartingCurve
    log_k: Array
    """The array's mean curve."""
    fits: list[PairFit]
    count: CycleCount

    def gather(self, name: str) -> Array:
        """Return one field of the fits, with a row for each pair."""
        return _gather(self.fits, name)


def fit_branch(
    band: Band, start: StartingCurve, branch: Branch, settings: DispersionSettings, runner: Runner
) -> BranchFit:
    """Fit each pair from the array's curve, then again from the mean and anisotropy of those fits."""
    fit_block = partial(_fit_block, settings.bandwidth, start, branch.group_velocity_km_s)

    def one_pass(band: Band, log_k: Array, anisotropy: Array | float, name: str) -> BranchFit:
        size = len(band.distance_km)
        curves = np.broadcast_to(log_k + anisotropy, (size, len(log_k)))
        blocks = np.array_split(np.arange(size), -(-size // _PAIRS_PER_TASK))
        tasks = [(band.select(block), curves[block]) for block in blocks]
        fits = [fit for done in runner(fit_block, tasks, label=f"{branch.label}, {name}") for fit in done]
        # Whatever the user's cuts, every path of a wavelength or more helps to count cycles.
        usable = above_noise(_gather(fits, "snr"), settings) & (_gather(fits, "imbalance") < 1)
        usable &= np.outer(band.distance_km, np.exp(log_k)) > 0.9 * 2 * np.pi
        count = count_cycles(
            band, log_k, start.sigma, _gather(fits, "phase"), _gather(fits, "phase_sigma"), usable
        )
        return BranchFit(band, start, log_k, fits, count)

    def mean_of(fit: BranchFit) -> Array:
        x = np.outer(fit.band.distance_km, np.exp(fit.log_k))
        precision = (fit.count.certain * (x / fit.gather("phase_sigma")) ** 2).sum(axis=0)
        sigma = np.where(precision > 0, np.sqrt(1 / precision.clip(1e-30) + _METHOD_ERROR**2), np.inf)
        amplitude = np.median(fit.gather("amplitude"), axis=0)
        return improved_curve(fit.band, fit.log_k, fit.count.offset, sigma, amplitude, settings.bandwidth)

    trial = one_pass(band.select(spread_of_pairs(band.distance_km)), start.log_k, 0.0, "mean curve")
    first = one_pass(band, mean_of(trial), 0.0, "first pass")
    return one_pass(band, mean_of(first), first.count.anisotropy, "second pass")


def _gather(fits: list[PairFit], name: str) -> Array:
    return np.array([getattr(fit, name) for fit in fits])


def _fit_block(
    bandwidth: float, start: StartingCurve, group_km_s: tuple[float, float] | None, task: tuple[Band, Array]
) -> list[PairFit]:
    band, curves = task
    fitter = PairFitter(band, bandwidth, start.interferers, group_km_s)
    return [fitter(pair, log_k) for pair, log_k in enumerate(curves)]


def read_periods(
    fit: BranchFit, branch: Branch, settings: DispersionSettings
) -> dict[str, NDArray[np.generic]]:
    """Return velocity, sigma, signal-to-noise ratio, misfit and reason, each by pair and period."""
    band, count = fit.band, fit.count
    log_node, log_frequency = np.log(band.node_hz), -np.log(branch.periods_s)
    above = np.clip(np.searchsorted(log_node, log_frequency), 1, len(log_node) - 1)
    share = (log_frequency - log_node[above - 1]) / (log_node[above] - log_node[above - 1])

    def between(values: Array) -> Array:
        return np.asarray((1 - share) * values[:, above - 1] + share * values[:, above])

    def both(flags: Mask) -> Mask:
        return flags[:, above - 1] & flags[:, above]

    mean = CubicSpline(log_node, fit.log_k)(log_frequency)
    log_k = mean + between(count.log_k - fit.log_k)
    velocity_km_s = 2 * np.pi * np.exp(log_frequency - log_k)
    distance_km = band.distance_km[:, None]
    x = distance_km * np.exp(log_k)
    # RR and TT hold J0 + J2 of the other wave, 1/x the size of their own, at a phase that is not known.
    phase_variance = between(fit.gather("phase_sigma")) ** 2 + branch.horizontal * 0.5 / x**2
    sigma_km_s = velocity_km_s * np.sqrt(phase_variance / x**2 + _METHOD_ERROR**2)

    snr, misfit = fit.gather("snr"), between(fit.gather("misfit"))
    loud, centred, measurable = (
        both(above_noise(snr, settings)),
        both(fit.gather("imbalance") < 1),
        both(snr > 0),
    )
    # By the array's wavelength, not the pair's own, which would favour slow measurements near the cut.
    wavelengths = distance_km * np.exp(mean) / (2 * np.pi)
    in_far_field = both(np.outer(band.distance_km, np.exp(fit.log_k)) > 0.9 * 2 * np.pi)
    too_close = (wavelengths < settings.min_wavelengths) | (distance_km < settings.min_distance_km)
    silent = ~array_has_signal(loud & centred, in_far_field & measurable)
    reason = first_reason(
        {
            "too close": (too_close | ~in_far_field) & ~silent,
            "too far": distance_km > (settings.max_distance_km or np.inf),
            "no signal": silent,
            "stack too short": ~measurable,
            "low snr": ~loud,
            "band edge": ~centred,
            "no unique curve": not fit.start.unique,
            "cycle ambiguous": ~both(count.certain),
            "misfit": misfit > settings.max_misfit,
        },
        x.shape,
    )
    known = both(count.certain) & ~silent & fit.start.unique
    return {
        "phase_velocity_km_s": np.where(known, velocity_km_s, np.nan),
        "sigma_km_s": np.where(known, sigma_km_s, np.nan),
        "reason": reason,
        "snr": between(snr),
        "misfit": np.where(loud, misfit, np.nan),
    }
